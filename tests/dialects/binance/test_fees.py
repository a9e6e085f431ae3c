"""Fees in the coin that was bought."""

import contextlib
import re
from decimal import Decimal

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fixdesk.desk.marketdata.prices import pricing
from tests.dialects.binance.test_sessions import FEED, profile_at, write_key
from tests.support.desk import trading
from tests.support.tape import Tape
from tests.support.venue import ScriptedVenue


def holding_after(*trades):
    it = Tape(venue="binance")
    for n, (side, size, fee, *symbol) in enumerate(trades, 1):
        it.type(f"{side} {size} {symbol[0] if symbol else 'BTCUSDT'} mkt")
        amount, asset = fee.split()
        fill = f"150=F 39=2 14={size} 32={size} 31=100 136=1 137={amount} 138={asset}"
        it.play(f"< 35=8 11=C{n} 37={n} 17={n} {fill}")
    return min(it.blotter.holdings(pricing(it.profile, it.blotter, {})), key=lambda x: x.symbol)


def test_a_position_says_what_fees_have_left_of_it():
    held = holding_after(("buy", 2, "0.002 BTC"), ("buy", 1, "0.5 BNB"), ("sell", 1, "0.1 USDT"))
    assert (held.quantity, held.doubt) == (2, "fees took 0.002 BTC of it, which leaves 1.998")


def test_the_fees_of_an_earlier_position_do_not_count():
    held = holding_after(("buy", 2, "0.002 BTC"), ("sell", 2, "1 USDT"), ("buy", 1, "0.001 BTC"))
    assert held.paid_in_fees == Decimal("0.001")


def test_fees_in_a_coin_on_other_pairs_mark_what_was_held_of_it_by_then():
    bnb, btc = ("buy", 2, "0.002 BNB", "BNBUSDT"), ("buy", 1, "0.5 BNB")
    assert holding_after(bnb, btc).doubt == (
        "fees took 0.002 BNB of it, which leaves at most 1.998; "
        "fees on other pairs may have taken up to 0.5 BNB"
    )
    assert not holding_after(btc, bnb).further_fees
    assert not holding_after(("buy", 1, "1 USDT"), ("sell", 1, "0.001 BTC", "ETHBTC")).doubt


def test_the_fee_of_a_lost_fill_leaves_no_sure_figure():
    it = Tape(venue="binance")
    it.type("buy 2 BTCUSDT @ 100")
    it.play("< 35=8 11=C1 37=1 17=1 150=F 39=2 14=2 32=1 31=100 136=1 137=0.001 138=BTC")
    (held,) = it.blotter.holdings(pricing(it.profile, it.blotter, {}))
    assert "leaves at most 1.999; some fees are unknown" in held.doubt


def test_a_list_that_sells_all_that_it_buys_is_warned_of():
    (warning,) = Tape(venue="binance").type("opo buy 1 BTCUSDT @ 9 ; sell 1 BTCUSDT mkt").warnings
    assert "fee is taken in BTC" in warning
    assert not Tape(venue="binance").type("opo buy 1 BTCUSDT @ 9 ; sell 0.9 BTCUSDT mkt").warnings


@contextlib.asynccontextmanager
async def at_binance(home, venue, tables=""):
    def fill(order):
        size, asset = Decimal(order[38]), "BNB" if order[54] == "1" else "USDT"
        fee = f"136=1 137={size / 1000} 138={asset}"
        venue.report(order, f"150=F 39=2 14={size} 32={size} 31=600 {fee}")

    venue.on["D"] = fill
    write_key(home, Ed25519PrivateKey.generate())
    async with trading(profile_at(venue.port, tables)) as trader:
        yield trader


async def test_flatten_sells_what_fees_have_left_in_the_venues_steps(home, venue):
    with ScriptedVenue() as prices:
        listing = "146=1 55=BNBUSDT 969=0.01000000 25039=0.00100000 25042=0.00000000"
        prices.on["x"] = lambda ask: prices.send(f"35=y 320={ask[320]} 393=1 {listing}")
        tables = FEED.format(port=prices.port)
        async with at_binance(home, venue, tables) as trader:
            said = await trader.do("buy 1.5 BNBUSDT mkt", "flatten BNBUSDT")
            assert said == "BNBUSDT is flat: sold 1.498 at 600, 0.0005 is left, too little to trade"
            assert str(trader.desk.profile.instruments["BNBUSDT"].tick) == "0.01"
            (told,) = [x for x in trader.desk.blotter.activities if x.what == "position set"]
            assert told.detail == "BNBUSDT from +0.002 to +0.0005: fees took 0.0015"
            await trader.do("flatten all")
            assert trader.desk.blotter.positions()["BNBUSDT"].quantity == Decimal("0.0005")
    assert [each[38] for each in venue.of_type("D")] == ["1.5", "1.498"]


async def test_flatten_in_parts_leaves_the_fees_out_too(home, venue):
    async with at_binance(home, venue, "[limits]\nmax_quantity = 1") as trader:
        await trader.do("buy 1 BNBUSDT mkt", "buy 1 BNBUSDT mkt", "flatten all")
        assert trader.desk.blotter.positions()["BNBUSDT"].quantity == 0
    assert [Decimal(each[38]) for each in venue.of_type("D")[2:]] == [1, Decimal("0.998")]
    assert "size step of BNBUSDT is not known" in trader.warnings[0]


REPORT = "< 35=8 55=BTCUSDT"
FILL = f"{REPORT} 11=C1 37=1 17=F 54=1 150=F 39=2 14=1 32=1 31=90 136=1 137=0.001 138=BTC"
BALANCE = "58=Account has insufficient balance for requested action."


def exits(status, text=""):
    told = f"54=2 150={status} 39={status} {text}"
    return [f"{REPORT} 11=C{n} 37={n} 17={status}{n} {told}".strip() for n in (2, 3)]


def bracket(*lines):
    it = Tape(venue="binance")
    ids = [v for n, v in it.type("bracket buy 1 BTCUSDT @ 90 target 99 stop 80").fields if n == 11]
    held = [x.replace("150=A", "150=0") for x in exits("A")]
    for line in (f"{REPORT} 11=C1 37=1 17=A 54=1 150=0 39=0", *held, *lines):
        it.play(re.sub(r"11=C(\d)", lambda found: f"11={ids[int(found[1]) - 1]}", line))
    return it


@pytest.mark.parametrize(
    "lines",
    [
        (FILL, *exits("8", BALANCE)),
        (FILL, *exits("C")),
        (FILL, *exits("4")),
        (*exits("C"), FILL),
    ],
)
def test_exits_that_fail_as_the_entry_fills_raise_one_alert(lines):
    (alert,) = bracket(*lines).blotter.alerts()
    assert alert.code == "unprotected"
    assert "That leaves 1 BTCUSDT without it" in alert.message


@pytest.mark.parametrize(
    "lines",
    [
        (FILL, *exits("0"), *exits("4")),
        (FILL, *exits("0"), exits("C")[0], f"{REPORT} 11=C3 37=3 17=G 150=F 39=2 14=1 32=1 31=99"),
        exits("C"),
    ],
    ids=["mass cancel", "target filled", "nothing traded"],
)
def test_exits_that_end_as_they_should_raise_none(lines):
    assert bracket(*lines).codes == []
