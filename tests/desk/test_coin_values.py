"""max_value, where a price is in a coin."""

import pytest

from fixdesk.desk.marketdata.prices import pricing
from fixdesk.errors import StoppedError
from tests.support.tape import Tape

LIMIT = "[limits]\nmax_value = 5000\n"
PRICED_IN_A_COIN = [
    ("deribit", "BTC-26MAR27-32000-P", "BTC-PERPETUAL"),
    ("deribit", "BTC-CS-26MAR27-32000_34000", "BTC-PERPETUAL"),
    ("deribit", "ETH_BTC", "BTC-PERPETUAL"),
    ("binance", "ETHBTC", "BTCUSDT"),
    ("coinbase", "ETH-BTC", "BTC-USD"),
]


@pytest.mark.parametrize(("venue", "symbol", "coin"), PRICED_IN_A_COIN)
def test_the_profiles_limit_is_in_dollars(venue, symbol, coin):
    it = Tape(venue=venue, tables=f"{LIMIT}[instruments.{coin}]\nreference_price = 50000")
    it.type(f"buy 1 {symbol} @ 0.1")
    with pytest.raises(StoppedError, match=r"value 10000 \(2 x 0.1 x 50000\)"):
        it.type(f"buy 2 {symbol} @ 0.1")
    with pytest.raises(StoppedError, match=f"{coin} has no fresh price"):
        Tape(venue=venue, tables=LIMIT).type(f"buy 1 {symbol} @ 0.1")


def test_an_instruments_own_limit_is_in_the_coin():
    it = Tape(venue="binance", tables=f"{LIMIT}[instruments.ETHBTC]\nmax_value = 0.1")
    it.type("buy 1 ETHBTC @ 0.1")
    with pytest.raises(StoppedError, match=r"value 0\.2 "):
        it.type("buy 2 ETHBTC @ 0.1")


def test_a_size_in_units_is_not_taken_for_small_contracts():
    it = Tape(
        venue="deribit", tables=f"{LIMIT}[instruments.BTC_USDC-PERPETUAL]\nmultiplier = 0.001"
    )
    it.type("buy 1 BTC_USDC-PERPETUAL @ 50000")
    with pytest.raises(StoppedError, match="value 50000"):
        it.type("buy 1 BTC_USDC-PERPETUAL @ 50000 854=0")


def test_a_linear_contract_of_unknown_size_has_its_profit_in_points():
    it = Tape(venue="deribit")
    it.type("buy 1 BTC_USDC-PERPETUAL @ 5")
    it.play("< 35=8 37=7 11=7 41=C1 150=I 39=2 14=1 1362=1 1363=F 1364=5 1365=1")
    (held,) = it.blotter.holdings(pricing(it.profile, it.blotter, {}))
    assert held.pnl.in_points
