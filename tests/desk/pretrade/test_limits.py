"""An order is valued at what it could trade for, and held to its own instrument's limits."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from fixdesk.errors import InputError, StoppedError
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.orders.contract import Contract
from fixdesk.orders.positions.position import Trade
from tests.support.tape import Tape

XYZ = "[instruments.XYZ]\nreference_price = 500\n"
ESH7 = '[instruments.ESH7]\nmultiplier = 50\ntags = { 55 = "ES", 167 = "FUT", 200 = "202703" }\n'
MONTH = timedelta(days=30)


def live(tables=XYZ, limits="", **more):
    limits = f"[limits]\nmax_quantity = 1000\nmax_value = 50000\n{limits}\n"
    return Tape(top='environment = "live"', tables=limits + tables, **more)


def refusal(tape, line):
    with pytest.raises(StoppedError) as refused:
        tape.type(line)
    return str(refused.value)


def book(bids=(), asks=(), last=None, age=timedelta(), **more):
    """Each level is a price and a size."""
    at = datetime.now(UTC) - age
    sides = {Side.BUY: bids, Side.SELL: asks}
    levels = {side: {Decimal(p): Decimal(q) for p, q in each} for side, each in sides.items()}
    return Book(levels=levels, last_trade=last and Trade(Decimal(last), at), updated=at, **more)


def fill(tape, instrument, price, age=timedelta()):
    tape.now = datetime.now(UTC) - age
    number = len(tape.blotter.orders)
    return tape.play(
        f"> 35=D 11=F{number} {instrument} 54=1 38=1 40=1",
        f"< 35=8 11=F{number} 37=O{number} 17=E{number} 150=F 39=2 32=1 31={price} 14=1 151=0",
    )


@pytest.mark.parametrize(
    ("line", "working"),
    [
        ("sell 1000 XYZ @ 5", "1000 x 500"),
        ("sell 500 XYZ @ 50", "500 x 500"),
        ("sell 101 XYZ @ 490", "101 x 500"),
        ("sell 101 XYZ @ 490 54=5", "101 x 500"),
        ("buy 1000 XYZ stop 5", "1000 x 500"),
        ("buy 1000 XYZ stop 5 44=5", "1000 x 500"),
        ("sell 1000 XYZ stop 6 @ 5", "1000 x 500"),
        ("buy 1000 XYZ @ 5 40=1", "1000 x 500"),
        ("buy 1000 XYZ @ 5 40=I", "1000 x 500"),
        ("buy 1000 XYZ @ 5 44=", "1000 x 500"),
        ("sell 1000 XYZ @ 5 207=XNYS", "1000 x 500"),
        ("amend A qty 1000 price 5", "1000 x 500"),
        ("raw 35=G|11=R|41=C1|38=1000|44=5", "1000 x 500"),
        ("raw 35=D|55=XYZ|54=1|54=2|38=1000|44=5", "1000 x 500"),
        ("raw 35=S|55=XYZ|133=5|135=1000", "1000 x 500"),
        ("oco buy 1 XYZ @ 499 ; sell 1000 XYZ @ 5", "1000 x 500"),
    ],
)
def test_an_order_is_worth_what_it_could_trade_for(line, working):
    tape = live(venue="fix50sp1")
    tape.type("sell 1 XYZ @ 501 as A")
    assert f"({working}) is above max_value" in refusal(tape, line)


@pytest.mark.parametrize(
    "line",
    [
        *("buy 1000 XYZ @ 5", "sell 5 XYZ @ 5000", "buy 1 XYZ @ 549.99", "sell 1 XYZ @ 450.01"),
        *("sell 10 XYZ stop 300", "buy 10 XYZ stop 700 @ 701", "buy 100 XYZ mkt"),
    ],
)
def test_a_passive_order_or_one_near_the_market_passes_with_no_warning(line):
    assert live().type(line).warnings == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("buy 1 XYZ @ 550", "550 is 50 through the reference price 500"),
        ("sell 1 XYZ @ 450", "through_band_percent 10 ends at 450"),
        ("sell 1 XYZ @ -500", "through the reference price"),
        ("buy 1 XYZ stop 5", "stop price 5 is 495 through"),
        ("sell 1 XYZ stop 550", "stop price 550 is 50 through"),
        ("sell 1 XYZ stop 400 @ 40", "through the stop price 400"),
        ("sell 1 ABC stop 400 @ 40", "through the stop price 400"),
    ],
)
def test_a_live_profile_refuses_a_price_far_through_the_market(line, words):
    assert words in refusal(live(), line)
    assert Tape(tables=XYZ).type(line).warnings == []


@pytest.mark.parametrize("key", ["through", "static", "dynamic"])
@pytest.mark.parametrize("table", ["limits", "instrument"])
def test_any_wider_band_widens_the_default(key, table):
    band = f"{key}_band_percent = 30"
    tape = live(limits=band) if table == "limits" else live(XYZ + band)
    tape.type("buy 1 XYZ @ 640")
    assert "percent 30" in refusal(tape, "buy 1 XYZ @ 660")


def test_a_band_with_no_centre_leaves_the_default_on():
    tape = live("", limits="static_band_percent = 5")
    tape.books["XYZ"] = book([(499, 9)], [(501, 9)])
    assert "through the bid 499" in refusal(tape, "sell 1 XYZ @ 5")


def test_a_fresh_book_comes_before_the_reference_price_and_is_swept():
    tape = live()
    tape.books["XYZ"] = book([(600, 50)], [(601, 50), (700, 50), (900, 50)])
    tape.type("buy 50 XYZ mkt")
    tape.type("buy 1 XYZ @ 620")
    assert "(80 x 700)" in refusal(tape, "buy 80 XYZ mkt")
    assert "through the bid 600" in refusal(tape, "sell 1 XYZ @ 500")


@pytest.mark.parametrize(
    "doubtful",
    [
        {"bids": [(39, 9999)], "asks": [(40, 9999)], "last": 40, "age": MONTH},
        {"bids": [(39, 9999)], "asks": [(40, 9999)], "last": 40, "stale": "the feed is down"},
        {"bids": [(41, 9999)], "asks": [(40, 9999)], "last": 40},
    ],
)
def test_an_old_or_marked_book_is_no_price(doubtful):
    tape = live()
    tape.books["XYZ"] = book(**doubtful)
    assert "(1000 x 500)" in refusal(tape, "buy 1000 XYZ mkt")


def test_our_own_fill_is_a_price_only_while_it_is_fresh():
    assert "(1000 x 500)" in refusal(fill(live(), "55=XYZ", 40, MONTH), "buy 1000 XYZ mkt")
    assert "cannot be checked" in refusal(fill(live(""), "55=XYZ", 40, MONTH), "buy 1 XYZ mkt")
    assert "(1000 x 60)" in refusal(fill(live(), "55=XYZ", 60), "buy 1000 XYZ mkt")


def test_an_old_fill_does_not_keep_a_position_from_being_closed():
    tape = fill(live(limits="dynamic_band_percent = 5"), "55=XYZ", 40, MONTH)
    (warning,) = tape.type("sell 1 XYZ @ 500").warnings
    assert warning.startswith("dynamic_band_percent was not checked")


def test_another_expirys_book_or_fill_is_no_price():
    tape = fill(live(ESH7), "55=CL 167=FUT 200=202703", 40)
    tape.books["ESH7"] = book([(39, 9)], [(40, 9)])
    for line in ("buy 1 ESH7 mkt", "raw 35=D|55=ES|200=202703|54=1|38=1|40=1"):
        tape.type(line)
    tape.type("buy 1 CL mkt 200=202703")
    assert "cannot be checked" in refusal(tape, "buy 1 ESH7 mkt 200=202706")
    assert "cannot be checked" in refusal(tape, "buy 1 CL mkt 167=FUT 200=202706")


def test_a_book_prices_the_contract_that_its_feed_names_even_with_no_sizes():
    tape = live("")
    march = Contract(((55, "ES"), (200, "202703")))
    tape.books["ES"] = book([(59, 0)], [(60, 0)], contract=march)
    for line in ("buy 1000 ES mkt", "buy 1000 ES mkt 167=FUT 200=202703"):
        assert "(1000 x 60)" in refusal(tape, line)
    assert "cannot be checked" in refusal(tape, "buy 1 ES mkt 200=202706")


def test_a_limit_order_with_no_price_to_check_it_by_goes_with_a_warning():
    (warning,) = live().type("sell 10 ABC @ 5").warnings
    assert "ABC has no fresh price" in warning


@pytest.mark.parametrize(
    "line",
    [
        "buy {} ESH7 @ {}",
        "buy {} ESH7 @ {} 207=XCME",
        "buy {} ESH7 @ {} 200=202706",
        "buy {} ESH7 @ {} 167=",
        "buy {} ES @ {}",
        "buy {} ABC @ {} 55=ES",
        "raw 35=D|55=ESH7|54=1|38={}|44={}",
        "raw 35=D|55=ES|200=202703|54=1|38={}|44={}",
        "raw 35=D|48=7|22=8|54=1|38={}|44={}",
        "raw 35=AB|55=[N/A]|54=1|38={}|44={}|555=2|600=ES|610=202703|600=ES|610=202706",
        "amend A qty {} price {} 55=ES",
    ],
)
def test_no_spelling_escapes_an_instruments_multiplier_or_limits(line):
    tape = live(ESH7.replace(" }", ', 48 = "7", 22 = "8" }') + "max_quantity = 5")
    tape.type("buy 1 ABC @ 1 as A")
    assert "above max_quantity 5" in refusal(tape, line.format(6, 1))
    assert "(1 x 5000 x 50)" in refusal(tape, line.format(1, 5000))


def test_an_amend_cannot_turn_a_live_order_around():
    tape = live()
    tape.type("sell 1 XYZ @ 501 as A")
    with pytest.raises(InputError, match=r"order A is a sell, and this Side \(54\) says buy"):
        tape.type("amend A 54=1")
    assert (54, "5") in tape.type("amend A 54=5").fields


def test_a_contracts_limits_come_before_its_symbols_and_those_before_the_profiles():
    tape = live(
        "[instruments.ES]\nmultiplier = 2\nmax_quantity = 2000\nmax_value = 9000\n"
        '[instruments.H7]\nmax_quantity = 5\ntags = { 55 = "ES", 200 = "202703" }'
    )
    tape.type("buy 2000 ES @ 1 200=202706")
    assert "max_quantity 5" in refusal(tape, "buy 6 H7 @ 1")
    assert "(5 x 1000 x 2) is above max_value 9000" in refusal(tape, "buy 5 H7 @ 1000")
    assert "max_quantity 1000" in refusal(tape, "buy 2000 ABC @ 1")
    assert "test profiles only" in refusal(tape, "buy 6 H7 @ 1 force")


def test_a_wider_limit_is_for_its_own_contract_alone():
    tape = live(ESH7 + "max_quantity = 2000")
    tape.type("buy 2000 ESH7 @ 0.1")
    assert "max_quantity 1000" in refusal(tape, "buy 2000 ESH7 @ 0.1 200=202706")


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("buy 9 esh7 @ 5000", "ESH7"),
        ("buy 9 ＥＳＨ７ @ 5000", "ESH7"),
        ("buy 9 ESH7, @ 5000", "ESH7"),
        ("buy 9 'ESH7' @ 5000", "ESH7"),
        ("buy 9 ESH7\u200b @ 5000", "ESH7"),
        ("buy 9 EURUSD @ 1", "EUR/USD"),
        ("raw 35=D|55=es|54=1|38=9|44=5000", "ES"),
    ],
)
def test_a_near_miss_of_a_known_instrument_is_refused(line, meant):
    assert f'did you mean "{meant}"?' in refusal(live(ESH7 + '[instruments."EUR/USD"]'), line)


def test_the_next_expiry_and_a_defined_twin_are_no_near_miss():
    tape = live(ESH7 + "[instruments.esh7]")
    assert [dict(tape.type(f"buy 1 {x} @ 5").fields)[55] for x in ("ESM7", "esh7")] == [
        "ESM7",
        "esh7",
    ]


def test_a_spread_near_zero_has_a_band_of_ticks_and_is_valued_without_its_sign():
    tape = live('[instruments.R]\nlegs = ["A", "B"]\ntick = 0.05\nreference_price = 0')
    for line in ("buy 1 R @ 0.10", "sell 1 R @ -0.45", "buy 1 R @ -20"):
        tape.type(line)
    assert "ends at -0.5" in refusal(tape, "sell 1 R @ -5")
    tape.books["R"] = book([(-61, 9)], [(-60, 9)])
    assert "(900 x 60)" in refusal(tape, "buy 900 R @ -55")


def test_an_order_sized_in_a_pairs_second_currency_is_worth_its_size_and_is_the_other_side():
    tape = live(
        '[instruments."EUR/GBP"]\nreference_price = 0.8\nmax_quantity = 100000\n'
        '[instruments."USD/JPY"]\nreference_price = 150\nmax_quantity = 100000\n'
        '[instruments."NZD/GBP"]\nreference_price = 0.5'
    )
    tape.type("buy 50000 USD/JPY mkt 15=JPY")
    tape.type("buy 55000 EUR/GBP mkt 15=EUR")
    tape.type("buy 1 EUR/GBP @ 0.9 15=GBP")
    assert "value 55000 is above" in refusal(tape, "buy 55000 EUR/GBP mkt 15=GBP")
    assert "through the reference price" in refusal(tape, "sell 1 EUR/GBP @ 0.9 15=GBP")
    assert "first currency" in refusal(tape, "buy 600 NZD/GBP mkt 15=GBP")


def test_an_if_touched_order_waits_on_the_other_side():
    tape = live(XYZ + '[defaults]\naccount = "1"', venue="cqg")
    assert tape.type("buy 1 XYZ stop 400 18=t").warnings == []


def test_a_cancel_passes_whatever_the_order_was():
    tape = live(ESH7).play("> 35=D 11=X 55=esh7 54=2 38=9999 40=2 44=1")
    assert tape.type("cancel X").warnings == []
