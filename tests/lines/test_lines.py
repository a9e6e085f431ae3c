from datetime import date
from decimal import Decimal

import pytest

from fixdesk.lines import commands as c
from fixdesk.lines.parser import parse_line
from fixdesk.lines.words import LineError, quote

BUY, SELL = c.Side.BUY, c.Side.SELL
MARKET, LIMIT = c.NewOrder(BUY, 1, "XYZ"), c.NewOrder(BUY, 1, "XYZ", price=99)


@pytest.mark.parametrize(
    ("line", "command"),
    [
        ("BUY 5 Xyz @100.25 # why", c.NewOrder(BUY, 5, "Xyz", Decimal("100.25"))),
        ("sell\t1\u00a0XYZ MKT", c.NewOrder(SELL, 1, "XYZ")),
        ("sell 9 XYZ stop 3 @ 2", c.NewOrder(SELL, 9, "XYZ", price=2, stop=3)),
        ("buy 1 XYZ stop 101 qts 100", c.NewOrder(BUY, 1, "XYZ", stop=101, qts=100)),
        ("buy 100 XYZ @ -2 show 10", c.NewOrder(BUY, 100, "XYZ", -2, show=10)),
        (
            "buy 30 XYZ @ 2 ioc min 10",
            c.NewOrder(BUY, 30, "XYZ", 2, minimum=10, time_in_force="ioc"),
        ),
        (
            "buy 1 XYZ mkt gtd 2027-06-05",
            c.NewOrder(BUY, 1, "XYZ", time_in_force="gtd", expires=date(2027, 6, 5)),
        ),
        ("buy 5 XYZ @ 9 account A1 as A", c.NewOrder(BUY, 5, "XYZ", 9, account="A1", name="A")),
        (
            'buy 1 XYZ mkt 58="two ; words" Rule80A=F 21= force',
            c.NewOrder(
                BUY,
                1,
                "XYZ",
                tags=(("58", "two ; words"), ("Rule80A", "F"), ("21", "")),
                force=True,
            ),
        ),
        ("oco buy 1 XYZ mkt ; buy 1 XYZ @ 99", c.NewList("oco", (MARKET, LIMIT))),
        ("opo buy 1 XYZ @ 99;buy 1 XYZ mkt", c.NewList("opo", (LIMIT, MARKET))),
        ("amend A qty 90 price 2 show 15", c.Amend("A", quantity=90, price=2, show=15)),
        ("amend A leaves 15", c.Amend("A", leaves=15)),
        ("cancel A", c.Cancel("A")),
        ("Cancel ALL", c.CancelAll()),
        ("cancel all XYZ", c.CancelAll("XYZ")),
        ("cancel all XYZ sell", c.CancelAll("XYZ", c.Side.SELL)),
        ('cancel all "BUY"', c.CancelAll("BUY")),
        ("amend A qty 1,5M", c.Amend("A", quantity=1_500_000)),
        ("unwatch A B", c.Watch(("A", "B"), on=False)),
        ("halt", c.Halt(True)),
        ("unhalt", c.Halt(False)),
        ("wait A cancelled", c.WaitFor("A", c.Status.CANCELED)),
        ("wait 2s", c.Pause(2)),
        ("wait 500ms", c.Pause(0.5)),
        ("raw 35=R|131=Q 1|", c.Raw((("35", "R"), ("131", "Q 1")))),
        ("raw 35=D\x0138=5 force", c.Raw((("35", "D"), ("38", "5")), force=True)),
        ("raw 35=B|58=by force", c.Raw((("35", "B"), ("58", "by force")))),
        ("show A", c.Show("A")),
        ("status A", c.AskStatus("A")),
        ("status all", c.AskStatus(None)),
        ("resolve A canceled “by phone”", c.Resolve("A", c.Status.CANCELED, "by phone")),
        (
            "instrument FIB1 55=FIB tick 5 reference 34000",
            c.DefineInstrument("FIB1", (("55", "FIB"),), tick=5, reference=34000),
        ),
        *[
            (a, c.SessionAction(a))
            for a in ("logout", "logon", "logon reset", "disconnect", "ping")
        ],
        ("resend 12 15", c.Resend(12, 15)),
        ("seq", c.SetSequence()),
        ("seq out 58 in 40", c.SetSequence(58, 40)),
        ("  # only a comment", None),
    ],
)
def test_a_line_means_what_it_says(line, command):
    assert parse_line(line) == command


@pytest.mark.parametrize(
    ("typed", "mark", "price"),
    [
        ("0,05", "", "0.05"),
        ("0,050", "", "0.05"),
        ("1.000", "", "1"),
        ("1,000", ",", "1"),
        ("1,000", ".", "1000"),
        ("1,234.5", "", "1234.5"),
        ("1.234,5", "", "1234.5"),
    ],
)
def test_a_price_may_be_typed_with_a_comma(typed, mark, price):
    assert parse_line(f"buy 1 XYZ @ {typed}", mark).price == Decimal(price)


@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("biy 1 XYZ mkt", 1, 'Did you mean "buy"'),
        ("buy 1,000 XYZ mkt", 5, "could be 1000 or 1."),
        ("buy 0 XYZ mkt", 5, "above 0"),
        ("buy 1e3 XYZ mkt", 5, "not a number"),
        ("buy NaN XYZ mkt", 5, "not a number"),
        ("buy 1 XYZ", 10, "the price is missing"),
        ("buy 1 XYZ @", 12, "the price is missing"),
        ("buy 1 XYZ @ 1 000", 15, "not an option"),
        ("buy 1 XYZ @ 1 mkt", 15, "contradicts"),
        ("buy 1 XYZ @ 1 ioc gtc", 19, "contradicts"),
        ("buy 1 XYZ @ 1 qts 5", 19, "belongs to a stop"),
        ("buy 1 XYZ @ 1 show 5", 20, "more than the quantity"),
        ("buy 1 XYZ @ 1 gtd 05/06/27", 19, "2027-06-05"),
        ("buy 1 XYZ mkt as 7", 18, "cannot name"),
        ('buy 1 XYZ mkt 58="open', 18, "never closed"),
        ("buy 1 XYZ mkt 58=a\x0138=9", 19, "control character"),
        ("buy 1 XYZ mkt ; buy 1 XYZ mkt", 15, "should end"),
        ("oco buy 1 XYZ mkt", 18, "needs two orders"),
        ("amend A", 8, "say what to change"),
        ("amend A qty 1 leaves 1", 22, "not both"),
        ("wait 2", 6, '"wait 2s"'),
        ("resend 5 2", 10, "Swap them"),
        ("raw hello", 5, "as in 55=XYZ"),
    ],
)
def test_a_wrong_line_is_refused_with_the_place_and_the_fix(line, column, words):
    with pytest.raises(LineError) as refused:
        parse_line(line)
    assert (refused.value.column, words in refused.value.reason) == (column, True)


@pytest.mark.parametrize("symbol", ["XYZ", "A B", 'say "x"', "#1", "@ES", "EUR=", "a;b"])
def test_any_symbol_can_be_written_as_one_word(symbol):
    assert parse_line(f"buy 1 {quote(symbol)} mkt").symbol == symbol
