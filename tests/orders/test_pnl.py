"""Profit, loss and fees."""

import itertools
import random
from datetime import date, timedelta
from decimal import Decimal
from unittest import mock

import pytest

from fixdesk.desk.marketdata.prices import pricing
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.orders.events import Missed, PositionSet
from fixdesk.orders.export import fill_rows
from fixdesk.orders.positions import pnl_text
from fixdesk.orders.positions.pnl import totals
from fixdesk.orders.positions.pnl_text import describe_holdings
from fixdesk.orders.positions.position import Trade
from fixdesk.orders.statement import Statement, holding_json
from tests.support.tape import Tape

DOLLARS = '[instruments.XYZ]\nmultiplier = 50\ncurrency = "USD"'
_numbers = itertools.count(1)


def fill(size, price, more="", symbol="XYZ", exec_id=None):
    """A whole order's, which sells if `size` is below 0."""
    n, side, size = exec_id or next(_numbers), 1 if size > 0 else 2, abs(size)
    terms = f"55={symbol} 54={side} 38={size} 32={size} 31={price} 14={size} 151=0"
    return f"< 35=8 11=C{n} 37=O{n} 17={n} 150=F 39=2 {terms} {more}".strip()


def holdings(tape):
    return tape.blotter.holdings(pricing(tape.profile, tape.blotter, tape.books))


def row(tape):
    (holding,) = holdings(tape)
    return holding_json(holding)


def quote(tape, bid, ask, **more):
    levels = {Side.BUY: {Decimal(bid): Decimal(1)}, Side.SELL: {Decimal(ask): Decimal(1)}}
    tape.books["XYZ"] = Book(levels, updated=tape.now, **more)


def test_a_holding_says_what_it_made_and_what_is_unknown():
    tape = Tape(fill(10, 100, "1=A1 12=0.25 13=3"), fill(-4, 105, "1=A1 136=1 137=0.15 139=4"))
    assert row(tape) == {
        **{"symbol": "XYZ", "account": "A1", "quantity": "6", "avg_price": "100"},
        **{"realized": "20", "unrealized": None, "mark": None, "fees": "0.4", "currency": ""},
    }


def test_a_trade_through_flat_realizes_only_what_it_closes():
    tape = Tape(fill(-2, 100), fill(-2, 102), fill(10, 99), tables=DOLLARS)
    quote(tape, 97, 99)
    figures = [row(tape)[key] for key in ("avg_price", "realized", "mark", "unrealized", "fees")]
    assert figures == ["99", "400", "98", "-300", None]


def test_once_flat_the_profit_is_exactly_what_was_received_less_what_was_paid():
    chance = random.Random(1)
    for _ in range(30):
        trades = [(chance.choice([-7, -3, 1, 6]), chance.randint(-5, 9) or 1) for _ in range(9)]
        trades.append((-sum(size for size, _ in trades), 3))
        tape = Tape(*(fill(*trade) for trade in trades if trade[0]))
        paid = sum(size * price for size, price in trades)
        assert (row(tape)["realized"], row(tape)["unrealized"]) == (str(-paid), "0")


def test_a_marked_book_gives_no_mark_and_one_with_no_quotes_its_last_trade():
    tape = Tape(fill(1, 100))
    quote(tape, 101, 103, stale="the link is down")
    assert (row(tape)["mark"], row(tape)["unrealized"]) == (None, None)
    tape.books["XYZ"] = Book(last_trade=Trade(Decimal(104), tape.now))
    assert (row(tape)["unrealized"], row(tape)["mark_time"][:19]) == ("4", "2027-03-02T14:00:00")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("150=H 39=4 14=0", ["6", "100", "-800", "3"]),
        ("150=G 39=2 32=10 31=104 14=10", ["16", "102", "-1200", "4"]),
        ("150=G 39=2 32=5 31=100 14=5 12=7", ["11", "100", "-800", "10"]),
    ],
)
def test_a_bust_or_correction_works_the_figures_out_again(change, expected):
    trades = [
        fill(10, 100, "12=1"),
        fill(10, 106, "12=0.1 13=1", exec_id="B"),
        fill(-4, 96, "12=2"),
    ]
    tape = Tape(*trades, f"< 35=8 11=CB 37=OB 17=X 19=B {change}", tables=DOLLARS)
    assert [row(tape)[key] for key in ("quantity", "avg_price", "realized", "fees")] == expected


@pytest.mark.parametrize(
    ("told", "fees", "by_currency"),
    [
        ("12=0.5 13=1", "5", None),
        ("12=0.001 13=2", "50", None),
        ("12=-2", "-2", None),
        ("12=1 136=2 137=2 138=USD 139=4 137=0.001 139=2 891=2", "53", None),
        ("12=1 13=6", None, None),
        ("12=lots", None, None),
        ("12=1 136=1 137=2 138=BNB 139=4", None, {"BNB": "2", "USD": "1"}),
        ("12=1 479=EUR", None, {"EUR": "1"}),
        ("136=1 137=0.001 138=EUR 891=2", None, {"EUR": None}),
    ],
)
def test_fees_are_read_by_their_basis_and_never_added_across_currencies(told, fees, by_currency):
    found = row(Tape(fill(10, 100, told), tables=DOLLARS))
    assert (found["fees"], found.get("fees_by_currency")) == (fees, by_currency)


def test_a_fee_counts_once_for_a_repeat_an_echo_a_list_of_fills_and_a_spread():
    once = fill(10, 100, "12=1", exec_id="A")
    assert row(Tape(once, once, "< 35=8 11=CA 37=OA 17=S 150=I 39=2 14=10 12=1"))["fees"] == "1"
    listed = "12=1 1362=2 1363=a 1364=9 1365=4 1363=b 1364=9 1365=6"
    assert row(Tape(fill(10, 100, listed)))["fees"] == "1"
    legs = "12=0.5 13=1 442=3 555=2 600=A 624=1 637=5 600=B 624=2 637=4"
    found = {each.symbol: each.pnl.fees for each in holdings(Tape(fill(10, 1, legs, "A-B")))}
    assert found == {"A": None, "B": None, "A-B": 5}


def test_a_calculated_report_restates_the_orders_fees():
    part = "< 35=8 11=Z 37=OZ 55=XYZ 54=1 38=3"
    fills = [f"{part} 17={n} 150=F 39=1 32=1 31=10 14={n} 12=1" for n in (1, 2)]
    assert row(Tape(*fills, f"{part} 17=9 150=B 39=B 14=2 12=1.5"))["fees"] == "1.5"


@pytest.mark.parametrize(
    ("then", "fees"),
    [
        (["17=3 150=F 39=2 32=1 31=10 14=3 12=1", "17=4 150=G 19=3 32=1 31=11 14=3"], "2.5"),
        (["17=3 150=H 19=2 39=1 14=1"], None),
        (["17=3 150=G 19=2 39=1 32=1 31=10 14=2 12=4"], None),
        (["17=3 150=H 19=2 39=1 14=1", "17=4 150=B 39=B 14=1 12=0.8"], "0.8"),
    ],
)
def test_restated_fees_are_only_for_the_fills_as_they_then_stood(then, fees):
    told = [f"17={n} 150=F 39=1 32=1 31=10 14={n} 12=1" for n in (1, 2)]
    told += ["17=9 150=B 39=1 14=2 12=1.5", *then]
    assert row(Tape(*(f"< 35=8 11=Z 37=OZ 55=XYZ 54=1 38=3 {x}" for x in told)))["fees"] == fees


def test_the_exported_fills_add_up_to_the_positions_and_the_fees():
    legs = "12=0.5 13=1 442=3 555=2 600=A 624=1 637=5 600=B 624=2 637=4"
    spread = "< 35=8 11=S 37=OS 150=F 39=2 38=1 32=1 14=1 12=1"
    tape = Tape(
        fill(-1250, "1.25", "15=USD", "EUR/USD"),
        fill(10, 1, legs, "A-B"),
        f"{spread} 17=s 442=3 55=C-D 54=1 31=2",
        f"{spread} 17=c 442=2 55=C 54=1 31=9",
        f"{spread} 17=d 442=2 55=D 54=2 31=7",
    )
    rows = fill_rows(Statement(tape.blotter.orders), date.min)
    assert [" ".join(x[c] for c in ("side", "quantity", "symbol", "fee")) for x in rows] == [
        *("buy 1000 EUR/USD ", "buy 10 A ", "sell 10 B ", "buy 0 A-B 5"),
        *("buy 1 C 1", "sell 1 D 1"),
    ]
    held = {name: size for name, size in tape.json["positions"].items() if size != "0"}
    assert held == {"EUR/USD": "1000", "A": "10", "B": "-10", "C": "1", "D": "-1"}


def test_a_fill_that_was_never_reported_leaves_the_figures_unknown():
    lost = "< 35=8 11=Z 37=OZ 17=Z 150=I 39=2 55=XYZ 54=2 38=4 14=4"
    found = row(Tape(fill(10, 100, "12=1"), lost))
    assert (found["quantity"], found["realized"], found["fees"]) == ("6", None, None)


def test_a_report_can_give_the_multiplier_and_the_currency():
    found = row(Tape(fill(1, 100, "231=20 15=EUR"), fill(-1, 101)))
    assert (found["realized"], found["currency"]) == ("20", "EUR")


@pytest.mark.parametrize(
    ("told", "table", "realized", "in_points", "fees"),
    [
        ("167=FUT", "", "3", True, None),
        ("200=202703", "", "3", True, None),
        ("167=FUT 231=50", "", "150", None, "51.5"),
        ("200=202703", "multiplier = 1", "3", None, "1.03"),
        ("167=CS", "", "3", None, "1.03"),
    ],
)
def test_a_future_with_no_multiplier_is_marked_as_points_and_is_in_no_sum_of_money(
    told, table, realized, in_points, fees
):
    trades = fill(1, 100, told), fill(-1, 103, f"{told} 12=0.01 13=2")
    tape = Tape(*trades, tables=f'[instruments.XYZ]\ncurrency = "USD"\n{table}')
    assert [row(tape).get(x) for x in ("realized", "in_points", "fees")] == [
        realized,
        in_points,
        fees,
    ]
    (total,) = totals(each.pnl for each in holdings(tape))
    assert total.realized == (None if in_points else Decimal(realized))
    assert ("+3 pts" in describe_holdings(holdings(tape), tape.now)[0]) == bool(in_points)


def test_at_a_futures_venue_a_bare_symbol_needs_a_multiplier_too():
    assert row(Tape(fill(1, 100), venue="cqg"))["in_points"]


def test_today_stands_beside_the_whole_journal_once_they_can_differ():
    tape = Tape(fill(10, 100, "12=1"), fill(-1, 101)).next_day()
    assert row(tape)["today"] == {"realized": "0", "fees": None}
    found = row(tape.play(fill(-2, 105, "12=2")))
    assert (found["realized"], found["fees"]) == ("11", "3")
    assert found["today"] == {"realized": "10", "fees": "2"}


def test_a_total_is_of_one_known_currency_and_is_unknown_if_any_part_is():
    symbols = ("EUR/USD", "GBP/USD", "USD/JPY", "XYZ")
    tape = Tape(*(fill(*trade, symbol=each) for each in symbols for trade in ((2, 1), (-2, 2))))
    tape.play(fill(1, 1, symbol="USD/JPY"))
    found = totals(each.pnl for each in holdings(tape))
    assert [(x.currency, x.realized, x.unrealized) for x in found] == [
        ("JPY", 2, None),
        ("USD", 4, 0),
    ]


def by_hand(tape, quantity, price=None):
    contract, price = tape.profile.instruments["XYZ"].contract, price and Decimal(price)
    tape.now += timedelta(seconds=1)
    tape.blotter.apply(PositionSet(tape.origin(), contract, "", Decimal(quantity), price, ""))
    return tape


def figures(tape):
    return [row(tape).get(key) for key in ("quantity", "avg_price", "realized", "doubt")]


def test_a_position_that_is_set_by_hand_is_traded_on_from():
    assert figures(by_hand(Tape(), 10, 99).play(fill(-4, 100))) == ["6", "99", "4", None]
    assert figures(by_hand(Tape(), -10).play(fill(4, 100))) == ["-6", None, None, None]
    assert figures(by_hand(Tape(fill(10, 100), fill(-1, 102)), 3)) == ["3", "100", "2", None]
    assert figures(by_hand(Tape(fill(10, 100)), 0)) == ["0", None, "0", None]


def test_a_bust_moves_a_position_that_was_set_since_and_says_so():
    tape = by_hand(Tape(fill(3, 100, exec_id="B")), 10, 99)
    tape.play("< 35=8 11=CB 37=OB 17=X 19=B 150=H 39=4 14=0")
    assert figures(tape) == ["7", "99", "0", "see the finding position-set-earlier"]
    assert figures(by_hand(tape, 10, 99)) == ["10", "99", "0", None]


def test_the_users_figure_includes_a_fill_whose_report_comes_later():
    about = "11=Z 37=OZ 55=XYZ 54=1 38=4 39=2 14=4"
    tape = by_hand(Tape(f"< 35=8 34=2 17=S 150=I {about}"), 10, 99)
    assert figures(tape) == ["10", "99", "0", None]
    assert row(tape.play(f"< 35=8 34=1 43=Y 17=F 150=F 32=4 31=98 {about}"))["quantity"] == "10"


def test_a_daily_reset_marks_nothing_and_has_only_the_last_days_contracts_checked():
    def reset():
        tape.blotter.apply(Missed(tape.origin(), "orders", "a reset", is_routine=True))
        return [each.symbol for each in tape.blotter.unchecked_since_a_reset()[0]]

    tape = Tape(fill(1, 100)).next_day()
    assert (reset(), tape.blotter.doubts()) == (["XYZ"], {})
    tape.play(fill(1, 5, symbol="ABC"))
    assert (reset(), list(tape.blotter.doubts())) == (["ABC"], ["ABC"])
    tape.next_day()
    assert (reset(), tape.blotter.doubts()) == (["ABC"], {})
    tape.next_day()
    assert reset() == []


def test_pence_are_not_pounds():
    tape = Tape()
    tape.play(fill(100, 1000, "15=GBp 12=5 13=3 479=gbp"), fill(-100, 1010, "15=GBp"))
    held = row(tape)
    assert (held["realized"], held["currency"]) == ("1000", "GBp")
    assert (held["fees"], held["fees_by_currency"]) == (None, {"GBP": "5"})


def test_pence_add_up_however_they_are_spelled():
    tape = Tape(fill(10, 100, "15=GBp 12=3 13=3"), fill(-10, 110, "15=GBX 12=0.01 13=2 479=GBX"))
    assert [row(tape)[key] for key in ("realized", "fees", "currency")] == ["100", "14", "GBp"]
    for symbol, currency in (("ABC", "GBX"), ("DEF", "GBP")):
        tags = f"15={currency} 12=1 13=3"
        tape.play(fill(1, 10, tags, symbol), fill(-1, 15, tags, symbol))
    sums = [(x.currency, x.realized, x.fees) for x in totals(x.pnl for x in holdings(tape))]
    assert sums == [("GBP", 5, 2), ("GBp", 105, 16)]


@pytest.mark.parametrize(("multiplier", "made"), [(1, ("1000", "GBX")), (0.01, ("10", "GBP"))])
def test_an_instrument_in_pounds_that_trades_in_pence(multiplier, made):
    tables = f'[instruments.XYZ]\nmultiplier = {multiplier}\ncurrency = "GBP"'
    held = row(Tape(fill(100, 1000, "15=GBX"), fill(-100, 1010, "15=GBX"), tables=tables))
    assert (held["realized"], held["currency"]) == made


@pytest.mark.parametrize(
    ("ordered", "told", "is_marked"),
    [("GBP", "GBp", True), ("GBX", "GBP", True), ("GBX", "GBp", False), ("GBP", "GBP", False)],
)
def test_an_order_in_pounds_that_fills_in_pence_is_marked(ordered, told, is_marked):
    order = f"> 35=D 11=CE 55=XYZ 54=1 38=100 40=1 15={ordered}"
    assert ("doubt" in row(Tape(order, fill(100, 1000, f"15={told}", exec_id="E")))) is is_marked


@pytest.mark.parametrize(
    ("symbol", "tags", "currency"),
    [("USDJPY.m", "15=USD", ""), ("BTCUSDT", "15=BTC", ""), ("EURONAV", "15=EUR 167=CS", "EUR")],
)
def test_the_currency_of_a_size_is_not_that_of_the_profit(symbol, tags, currency):
    assert row(Tape(fill(1, 150, tags, symbol)))["currency"] == currency


def filled_in_parts(*parts, fees_for="unstated"):
    """Each part is a size and its commission."""
    tape, total = Tape(), 0
    for number, (size, fee) in enumerate(parts):
        total += size
        terms = f"17={number} 150=F 39=1 32={size} 31=100 14={total} 12={fee} 13=3"
        with mock.patch.dict(vars(tape.profile.venue.reports), fees_for=fees_for):
            tape.play(f"< 35=8 11=Z 37=OZ 55=XYZ 54=1 38=5000 {terms}")
    return tape


def is_doubted(tape):
    return "fees-unclear" in [each.code for each in tape.blotter.findings()]


@pytest.mark.parametrize(
    "parts",
    [
        [(40, "0.40"), (60, "1.00")],
        [(1, "2"), (1, "4")],
        [(10, "0.10"), (1000, "10.10")],
        [(7, "0.23"), (3, "0.33"), (5, "0.50")],
        [(10, "1.10"), (10, "1.20"), (10, "1.30")],
    ],
)
def test_fees_that_follow_cumqty_are_unknown_until_the_venues_file_or_a_report_says(parts):
    tape = filled_in_parts(*parts)
    assert row(tape)["fees"] is None and is_doubted(tape)
    tape.play("< 35=8 11=Z 37=OZ 55=XYZ 54=1 17=B 150=B 39=B 12=9")
    assert row(tape)["fees"] == "9"
    running = filled_in_parts(*parts, fees_for="the-order-so-far")
    assert Decimal(row(running)["fees"]) == Decimal(parts[-1][1]) and not is_doubted(running)
    each = filled_in_parts(*parts, fees_for="the-fill")
    assert Decimal(row(each)["fees"]) == sum(Decimal(fee) for _, fee in parts)


@pytest.mark.parametrize(
    "parts",
    [
        [(40, "0.40"), (60, "0.60"), (100, "1.00")],
        [(40, "1"), (60, "1"), (1, "1")],
        [(1, "0.01"), (1, "0.02")],
        [(10, "1.00"), (500, "2.50"), (900, "4.50")],
        [(10, "0.20"), (10, "0.30")],
        [(10, "0.20"), (10, "0.70")],
        [(10, "-0.20"), (10, "0.30"), (10, "-0.20")],
        [(10, "5"), (10, "0"), (10, "0")],
    ],
)
def test_fees_by_size_flat_with_a_minimum_or_at_two_rates_are_added_up(parts):
    tape = filled_in_parts(*parts)
    assert Decimal(row(tape)["fees"]) == sum(Decimal(fee) for _, fee in parts)
    assert not is_doubted(tape)


@pytest.mark.parametrize(
    ("parts", "is_marked"),
    [
        ([(10, "1.10"), (10, "1.20")], True),  # 1 for the order, and a rate
        ([(10, "0.30"), (10, "0.50")], True),  # a taker's rate, and then a maker's
        ([(10, "1"), (50, "2")], True),  # 1 for each fill
        ([(10, "0.20"), (10, "0.70"), (10, "0.20")], False),
        ([(40, "0.40"), (60, "0.60")], False),
        ([(7, "0.23"), (20, "0.67")], False),
        ([(40, "1"), (60, "1")], False),
    ],
)
def test_a_sum_of_fees_that_may_be_running_totals_is_marked(parts, is_marked):
    tape = filled_in_parts(*parts)
    assert Decimal(row(tape)["fees"]) == sum(Decimal(fee) for _, fee in parts)
    assert row(tape).get("fees_in_doubt", False) == is_marked
    assert pnl_text.fees(holdings(tape)[0].pnl).endswith("?") == is_marked
    assert "fees_in_doubt" not in row(filled_in_parts(*parts, fees_for="the-fill"))


@pytest.mark.parametrize(
    "later",
    [
        ["11=Z 37=OZ 17=B 150=B 39=B 12=0.5"],
        [f"11=Y 37=OY 38=9 17=Y{n} 150=F 39=1 32=1 31=100 14={n} 12={3 - n}" for n in (1, 2)],
    ],
)
def test_that_mark_goes_with_a_restatement_or_with_any_fee_that_falls(later):
    tape = filled_in_parts((10, "0.30"), (10, "0.50"))
    tape.play(*(f"< 35=8 55=XYZ 54=1 {each}" for each in later))
    assert "fees_in_doubt" not in row(tape)


def test_that_mark_is_not_on_a_later_days_fees():
    tape = filled_in_parts((10, "0.30"), (10, "0.50")).next_day().play(fill(1, 100, "12=1 13=3"))
    (holding,) = holdings(tape)
    assert (pnl_text.fees(holding.pnl), pnl_text.fees(holding.today)) == ("1.8?", "1")


@pytest.mark.parametrize(
    ("seen", "average", "price"), [(1000, "100.00", ""), (1, "100.008", "100.012")]
)
def test_a_lost_fill_has_no_price_that_is_mostly_the_rounding_of_avgpx(seen, average, price):
    order = f"< 35=8 37=O1 55=XYZ 54=1 38={seen + 1}"
    tape = Tape(f"{order} 17=1 150=F 39=1 32={seen} 31=100.004 14={seen}")
    tape.play(f"{order} 17=2 150=I 39=2 14={seen + 1} 6={average}")
    statement = Statement(tape.blotter.orders)
    assert fill_rows(statement, tape.now.date())[-1]["price"] == price


def test_a_running_total_is_unknown_after_a_bust_and_no_other_report_adds_to_it():
    tape = filled_in_parts((1, "2"), (1, "4"), fees_for="the-order-so-far")
    order = "< 35=8 11=Z 37=OZ 55=XYZ 54=1"
    tape.play(f"{order} 17=S 150=I 39=1 14=2 12=4", f"{order} 17=D 150=3 39=3 14=2 12=4")
    assert row(tape)["fees"] == "4"
    tape.play(f"{order} 17=H 150=H 19=0 39=1 14=1")
    assert row(tape)["fees"] is None


@pytest.mark.parametrize(
    ("symbol", "told", "table", "is_assumed"),
    [
        ("ESH7", "", "", True),
        ("ESH7", "15=USD", "", True),
        ("ESH7", "231=50", "", False),
        ("BOND", "231=1 423=1", "", True),
        ("BOND", "231=1 423=2", "", False),
        ("ESH7", "167=FUT", "", False),
        ("XYZ", "", "[instruments.XYZ]\nmultiplier = 1", False),
        ("XYZ", "167=CS", "", False),
        ("EUR/USD", "", "", False),
    ],
)
def test_a_multiplier_that_nothing_tells_is_said_to_be_assumed(symbol, told, table, is_assumed):
    held = holdings(Tape(fill(2, 100, told, symbol), fill(-1, 101, told, symbol), tables=table))
    assert Statement(holdings=held).as_json().get("multiplier_assumed") == (
        [symbol] if is_assumed else None
    )
    assert ("multiplier 1 assumed" in describe_holdings(held, None)[0]) is is_assumed
    assert all(x.multiplier_assumed is is_assumed for x in totals(each.pnl for each in held))
