"""Fees in the coin that was bought, and a mass cancel of other programs' orders."""

import contextlib
from decimal import Decimal

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fixdesk.desk.pricing import pricing
from fixdesk.errors import RefusedError
from tests.binance.test_sessions import FEED, profile_at, write_key
from tests.support.desk import trading
from tests.support.tape import Tape
from tests.support.venue import ScriptedVenue


def holding_after(*trades):
    it = Tape(venue="binance")
    for n, (side, size, fee) in enumerate(trades, 1):
        it.type(f"{side} {size} BTCUSDT mkt")
        amount, asset = fee.split()
        fill = f"150=F 39=2 14={size} 32={size} 31=100 136=1 137={amount} 138={asset}"
        it.play(f"< 35=8 11=C{n} 37={n} 17={n} {fill}")
    (held,) = it.blotter.holdings(pricing(it.profile, it.blotter, {}))
    return held


def test_a_position_says_what_fees_have_left_of_it():
    held = holding_after(("buy", 2, "0.002 BTC"), ("buy", 1, "0.5 BNB"), ("sell", 1, "0.1 USDT"))
    assert (held.quantity, held.doubt) == (2, "fees took 0.002 BTC of it, which leaves 1.998")


def test_the_fees_of_an_earlier_position_do_not_count():
    held = holding_after(("buy", 2, "0.002 BTC"), ("sell", 2, "1 USDT"), ("buy", 1, "0.001 BTC"))
    assert held.paid_in_fees == Decimal("0.001")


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
        listing = "146=1 55=BNBUSDT 969=0.01 25039=0.00100000 25042=0.00000000"
        prices.on["x"] = lambda ask: prices.send(f"35=y 320={ask[320]} 393=1 {listing}")
        tables = FEED.format(port=prices.port)
        async with at_binance(home, venue, tables) as trader:
            said = await trader.do("buy 1.5 BNBUSDT mkt", "flatten BNBUSDT")
            assert said == "BNBUSDT is flat: sold 1.498 at 600, 0.0005 is left, too little to trade"
            await trader.do("flatten all")
            assert trader.desk.blotter.positions()["BNBUSDT"].quantity == Decimal("0.0005")
    assert [each[38] for each in venue.of_type("D")] == ["1.5", "1.498"]


async def test_flatten_in_parts_leaves_the_fees_out_too(home, venue):
    async with at_binance(home, venue, "[limits]\nmax_quantity = 1") as trader:
        await trader.do("buy 1 BNBUSDT mkt", "buy 1 BNBUSDT mkt", "flatten all")
        assert trader.desk.blotter.positions()["BNBUSDT"].quantity == 0
    assert [Decimal(each[38]) for each in venue.of_type("D")[2:]] == [1, Decimal("0.998")]
    assert "size step of BNBUSDT is not known" in trader.warnings[0]


async def test_a_mass_cancel_tells_of_other_orders_and_of_a_refusal(home, venue):
    done, refused = "531=1 533=3", "531=0 532=99 58="
    answers = iter([done, f"{refused}Unknown order sent.", f"{refused}Market is closed."])
    venue.on["q"] = lambda q: venue.send(f"35=r 11={q[11]} 55=BNBUSDT 530=1 {next(answers)}")
    async with at_binance(home, venue) as trader:
        await trader.do("cancel all BNBUSDT", "cancel all BNBUSDT")
        with pytest.raises(RefusedError, match="Market is closed"):
            await trader.do("cancel all BNBUSDT")
    (warning,) = trader.warnings
    assert "took 3 orders that this desk did not place" in warning
