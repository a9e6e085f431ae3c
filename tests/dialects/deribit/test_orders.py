"""What the desk sends to Deribit and makes of its reports."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest

from fixdesk.desk.marketdata.prices import pricing
from fixdesk.errors import StoppedError
from fixdesk.fix.message import Message
from fixdesk.marketdata.book import Book
from fixdesk.marketdata.fix_feed import MarketBooks
from fixdesk.orders.positions.position import Trade
from tests.support.feed import shown
from tests.support.published import published_messages, write_log
from tests.support.tape import Tape, body, profile_of

NOTICE = "< 35=8 37=900 11=900 41=C1 150=I 55=XYZ 54=1 38=10 40=2 44=99 103=0"
FIRST, SECOND = "1363=XYZ#1 1364=98 1365=4", "1363=XYZ#2 1364=99 1365=6"


def with_an_order(*lines):
    it = Tape(venue="deribit")
    it.type("buy 10 XYZ @ 99 as A")
    return it.play(*lines)


@pytest.mark.parametrize(
    ("words", "terms"),
    [
        ("mkt", "40=1 44=0"),
        ("@ 9 day", "40=2 44=9 59=0"),
        ("@ 9 post reduce", "40=2 44=9 59=1 18=6AE"),
        ("@ 9 show 2", "40=2 44=9 59=1 1138=2"),
        ("stop 9", "40=S 44=0 99=9 5127=2"),
        ("stop 9 @ 10 trigger mark", "40=4 44=10 59=1 99=9 5127=1"),
    ],
)
def test_each_kind_of_order(words, terms):
    limits = "[limits]\nstatic_band_percent = 20\n[instruments.XYZ]\nreference_price = 9"
    draft = Tape(venue="deribit", tables=limits).type(f"buy 5 XYZ {words}")
    assert set(body(draft).split()) == set(f"35=D 11=C1 55=XYZ 54=1 38=5 {terms}".split())
    assert not draft.warnings


def test_an_amend_does_not_restate_reported_contracts_as_units():
    it = Tape(venue="deribit")
    it.type("buy 100 XYZ @ 99 854=0 as A")
    it.play(f"{NOTICE} 39=0 14=0 151=10")
    with pytest.raises(StoppedError, match="reported in contracts"):
        it.type("amend A price 98")


def test_fills_count_once_and_a_late_answer_undoes_nothing():
    it = with_an_order(
        f"{NOTICE} 39=1 14=4 151=6 58=notification 1362=1 {FIRST}",
        f"{NOTICE} 39=2 14=10 151=0 58=notification 1362=2 {FIRST} {SECOND}",
        f"{NOTICE} 39=1 14=4 151=6 58=success 1362=1 {FIRST}",
        f"{NOTICE} 39=0 14=0 151=10 58=success",
    )
    assert (it.state, it.position, it.codes) == ("filled 10/0", "10", [])
    assert (it.json["orders"][0]["avg_price"], it.order.text) == ("98.6", "")


@pytest.mark.parametrize("ids", ["11=900 41=C1", "11=C1 41=900", "41=900"])
def test_the_short_report_of_a_cancel_may_have_its_ids_either_way(ids):
    it = with_an_order(f"{NOTICE} 39=0 14=0 151=10")
    assert dict(it.type("cancel A").fields) == {35: "F", 11: "C1", 41: "900", 55: "XYZ"}
    assert it.play(f"< 35=8 {ids} 150=4 39=4 58=success").state == "canceled 0/0"
    assert it.play(f"{NOTICE} 39=4 14=0 151=10").state == "canceled 0/0"
    assert (it.codes, it.blotter.waiting_requests()) == ([], [])


def test_an_order_that_is_not_found_is_unknown_and_asked_about_by_its_id():
    it = with_an_order(f"{NOTICE} 39=0 14=0 151=10")
    it.type("cancel A")
    assert it.play("< 35=9 41=900 11=C1 39=8 58=not_found").order.status == "unknown"
    assert dict(it.type("status A").fields) == {35: "AF", 584: "900", 585: "1"}


def test_an_inverse_contract_is_valued_with_no_price():
    it = Tape(venue="deribit", tables="[limits]\nmax_value = 1000")
    it.type("buy 100 BTC-PERPETUAL @ 50000")
    it.type("buy 1000 ETH-26MAR27 mkt")
    for line in (
        "buy 101 BTC-27DEC27 @ 0.5",
        "buy 1 BTC_USDC @ 50000",
        "buy 1 XRP_USDC-PERPETUAL @ 2",
    ):
        with pytest.raises(StoppedError, match="max_value"):
            it.type(line)


def test_an_inverse_contract_makes_its_profit_in_the_coin():
    it = Tape(venue="deribit")
    for n, (side, size, price) in enumerate([(1, 100, 10000), (1, 100, 40000), (2, 50, 20000)]):
        order = f"37={n + 1} 55=BTC-PERPETUAL 54={side} 38={size} 39=2 14={size}"
        it.play(f"< 35=8 150=I {order} 1362=1 1363=F{n} 1364={price} 1365={size}")
    books = {"BTC-PERPETUAL": Book(last_trade=Trade(Decimal(8000), datetime.now(UTC)))}
    (held,) = it.blotter.holdings(pricing(it.profile, it.blotter, books))
    # 2000 USD bought 0.125 BTC.
    assert (held.average_price, held.pnl.currency) == (16000, "BTC")
    assert (held.pnl.realized, held.pnl.unrealized) == (Decimal("0.00625"), Decimal("-0.09375"))


def test_the_captured_reports_read_as_their_orders(fixdesk, tmp_path):
    messages = [
        m for name in ("captured", "edited") for m in published_messages("deribit", f"{name}.txt")
    ]
    log = write_log(tmp_path / "fix.log", messages)
    read = fixdesk("log", log, "--venue", "deribit", "--summary", "--json").json
    orders = [
        (o["cl_ord_id"][:8], o["order_id"], o["status"], o["avg_price"]) for o in read["orders"]
    ]
    assert orders == [
        ("123", "2831903667", "canceled", "0"),
        ("roq:0000", "3026811591", "filled", "9593.5"),
        ("6b5c1fe2", "14020845373", "filled", "0.077"),
    ]
    assert read["positions"] == {"BTC-19AUG22-21000-C": "0.1", "BTC-27DEC19": "1"}
    run = fixdesk("log", log, "--venue", "deribit", "--check")
    assert run.code == 0, run.out


def test_the_captured_books_are_read():
    market = MarketBooks(profile_of("deribit"))
    for fields in published_messages("deribit", "captured.txt"):
        market.take(Message(fields), datetime.now(UTC))
    book = market.books["BTC-28OCT22-32000-P"]
    assert (shown(book), book.mark) == ("0.4005x12.0000 / 0.4545x12.0000", "")
    assert market.books["ETH-PERPETUAL"].last_trade.price == Decimal("170.15")


@pytest.mark.parametrize("ids", ["11=C1", "41=C1", "37=9 11=9 41=C1"])
def test_a_rejection_finds_its_order_by_either_id(ids):
    it = Tape(venue="deribit")
    it.type("buy 1 BTC-PERPETUAL @ 10")
    assert it.play(f"< 35=8 {ids} 150=8 39=8 58=not_enough_funds").state == "rejected 0/0"


def test_its_commission_of_0_is_no_fee():
    it = Tape(venue="deribit")
    it.type("buy 1 BTC-PERPETUAL @ 10")
    it.play("< 35=8 37=9 11=9 41=C1 150=F 39=2 14=1 32=1 31=10 12=0")
    assert [fill.fees for fill in it.order.fills.standing] == [()]


@pytest.mark.parametrize(
    ("symbol", "prices", "average"),
    [
        ("BTC-PERPETUAL", (40000, 60000), "48000"),
        ("BTC-PERPETUAL", (9593.5, 9593.5), "9593.5"),
        ("BTC_USDC", (40000, 60000), "50000"),
    ],
)
def test_an_orders_average_is_its_positions(symbol, prices, average):
    it = Tape(venue="deribit")
    it.type(f"buy 14 {symbol} mkt")
    fills = " ".join(f"1363=F{n} 1364={price} 1365=7" for n, price in enumerate(prices))
    it.play(f"< 35=8 37=9 11=9 41=C1 150=I 39=2 55={symbol} 54=1 38=14 14=14 1362=2 {fills}")
    assert it.json["orders"][0]["avg_price"] == it.json["holdings"][0]["avg_price"] == average


def test_an_inverse_fill_with_no_price_has_the_one_that_its_harmonic_average_implies():
    it = Tape(venue="deribit")
    it.type("buy 2 BTC-PERPETUAL mkt")
    report = "< 35=8 37=9 11=9 41=C1 150=F 55=BTC-PERPETUAL 54=1 38=2 32=1"
    it.play(f"{report} 17=1 39=1 14=1 6=40000", f"{report} 17=2 39=2 14=2 6=48000")
    assert [fill.price for fill in it.order.fills.standing] == [40000, 60000]
