from datetime import UTC, datetime
from decimal import Decimal

import pytest

from fixdesk.desk.pretrade.checks import Gate
from fixdesk.errors import StoppedError
from fixdesk.marketdata.book import Book
from fixdesk.orders.positions.position import Trade
from tests.support.tape import Tape

LIMITS = """
[limits]
max_quantity = 100
max_value = 9000
static_band_percent = 10
dynamic_band_percent = 3
[instruments.XYZ]
tick = 0.25
reference_price = 100
[instruments.BIG]
multiplier = 50
"""
ROUTES = {
    "order": "buy {0} XYZ @ {1}",
    "stop": "buy {0} XYZ stop {1}",
    "typed tags": "buy 1 XYZ @ 100 38={0} Price={1}",
    "amend": "amend A qty {0} price {1}",
    "amend by tags": "amend A 38={0} 44={1}",
    "list": "oco buy 1 XYZ @ 100 ; buy {0} XYZ @ {1}",
    "raw order": "raw 35=D|11=R|55=XYZ|54=1|038={0}|40=2|44={1}",
    "raw with repeats": "raw 35=D|55=ABC|38=1|44=100|55=XYZ|38={0}|44={1}",
    "raw amend": "raw 35=G|11=R|41=C1|38={0}|44={1}",
    "raw list": "raw 35=E|73=2|11=a|55=XYZ|38={0}|44={1}|11=b|55=ABC|38=1|44=1",
    "raw cross": "raw 35=s|552=2|54=1|38=1|54=2|38={0}|55=XYZ|44={1}",
    "raw quote": "raw 35=S|55=XYZ|132={1}|134={0}",
}


@pytest.fixture
def tape():
    tape = Tape(venue="fix50sp1", tables=LIMITS)
    tape.books["XYZ"] = Book(last_trade=Trade(Decimal(100), datetime.now(UTC)))
    tape.type("buy 50 XYZ @ 100 as A")
    return tape


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("quantity", "price", "words"),
    [
        (101, 100, "quantity 101 is above max_quantity 100"),
        (91, 100, "value 9100 (91 x 100) is above max_value 9000"),
        (1, "100.1", "100.1 is not a multiple of the tick 0.25; the nearest are 100.00 and 100.25"),
        (1, 89, "89 is outside static_band_percent 10, which allows 90 to 110"),
        (1, 105, "105 is outside dynamic_band_percent 3, which allows 97 to 103"),
    ],
)
def test_no_route_gets_past_a_limit(tape, route, quantity, price, words):
    with pytest.raises(StoppedError) as refused:
        tape.type(ROUTES[route].format(quantity, price))
    assert words in str(refused.value)


@pytest.mark.parametrize("route", ROUTES)
def test_an_order_at_the_limit_passes(tape, route):
    assert (44 in dict(tape.type(ROUTES[route].format(90, 100)).fields)) == (
        route not in ("stop", "raw quote")
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("buy 91 XYZ mkt", "(91 x 100)"),
        ("buy 1 ABC mkt", "cannot be checked"),
        ("buy 2 BIG @ 100", "(2 x 100 x 50)"),
        ("buy 2 BIG @ -100", "(2 x 100 x 50)"),
        ("raw 35=G|11=R|41=C1|38=95", "(95 x 100)"),
        ("raw 35=D|55=XYZ|152=9001", "value 9001"),
        ("raw 35=D|55=XYZ|38=1e9|44=100", "plain digits"),
        ("raw 35=D|55=XYZ|38=-500|44=100", "above 0"),
    ],
)
def test_value_is_worked_out_from_whatever_is_known_or_else_refused(tape, line, words):
    with pytest.raises(StoppedError) as refused:
        tape.type(line)
    assert words in str(refused.value)


def test_a_market_order_with_no_trade_yet_is_valued_at_the_reference_price():
    with pytest.raises(StoppedError, match=r"\(91 x 100\)"):
        Tape(tables=LIMITS).type("buy 91 XYZ mkt")


def test_a_band_with_nothing_to_measure_from_says_so():
    (warning,) = Tape(tables=LIMITS).type("buy 1 XYZ @ 100").warnings
    assert warning.startswith("dynamic_band_percent was not checked")


def test_force_passes_a_limit_on_a_test_profile_only(tape):
    assert "max_quantity" in tape.type("buy 500 XYZ @ 100 force").warnings[0]
    with pytest.raises(StoppedError, match="test profiles only"):
        Tape(top='environment = "live"', tables=LIMITS).type("buy 1 XYZ @ 100 force")


@pytest.mark.parametrize("line", [*ROUTES.values(), "buy 1 XYZ @ 100 force"])
def test_a_halt_stops_all_but_cancels_and_questions(tape, line):
    tape.blotter.halted = True
    with pytest.raises(StoppedError, match="halted"):
        tape.type(line.format(1, 100))
    assert [tape.type(each).fields[0][1] for each in ("status A", "cancel A")] == ["H", "F"]


def test_an_orders_own_multiplier_counts_where_the_profile_has_none(tape):
    for line in ("buy 1 XYZ @ 100 231=100", "buy 2 BIG @ 100 231=1"):
        with pytest.raises(StoppedError, match=r"value 10000 .* is above max_value 9000"):
            tape.type(line)


@pytest.mark.parametrize("tags", ["63=M3", "64=20990105"])
def test_a_forward_is_not_priced_from_the_spot_book(tags):
    tape = Tape(venue="fix44")
    tape.books["EUR/USD"] = Book(last_trade=Trade(Decimal("1.1"), datetime.now(UTC)))
    gate, parse = Gate(tape.profile, tape.blotter, tape.books), tape.profile.language.parse
    assert gate.priced(parse("buy 1000 EUR/USD @ last", None)).price == Decimal("1.1")
    with pytest.raises(StoppedError, match="no fresh last price"):
        gate.priced(parse(f"buy 1000 EUR/USD @ last {tags}", None))
