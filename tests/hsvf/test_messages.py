import os
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fixdesk import hsvf
from fixdesk.hsvf.layouts import layouts

CAPTURES = Path(os.environ.get("FIXDESK_PUBLIC_DATA", "absent"), "venues", "data", "hsvf")
needs_captures = pytest.mark.skipif(
    not CAPTURES.is_dir(), reason="FIXDESK_PUBLIC_DATA has no HSVF captures"
)
PAYLOAD_OFFSET = 82
NOON = datetime(2027, 1, 4, 12)
FUTURE = {167: "FUT", 55: "FIB", 200: "202703", 205: "19"}
PUT = {167: "OPT", 55: "ENI", 200: "202712", 201: "0", 202: "14.5"}
STRATEGY = {167: "STR", 55: "FIB_SPREAD"}


def captured(name):
    payload = (CAPTURES / f"{name}Message.pcap").read_bytes()[PAYLOAD_OFFSET:]
    return [hsvf.decode(raw) for raw in hsvf.Framer().feed(payload)]


def round_trip(kind, instrument, rows=(), **fields):
    return hsvf.decode(hsvf.encode(7, kind, NOON, fields, instrument, rows))


@needs_captures
def test_every_captured_message_fits_its_layout_or_is_skipped():
    names = [path.name.removesuffix("Message.pcap") for path in sorted(CAPTURES.glob("*.pcap"))]
    messages = [message for name in names for message in captured(name)]
    assert " ".join(each.type for each in messages) == "H C H MS OS JS NS HS CS C C"
    assert [each.problem for each in messages] == [""] * 11
    assert [each.type for each in messages if not each.instrument] == ["MS", "OS"]


@needs_captures
def test_captured_depth_gives_the_option_and_its_best_prices():
    (message,) = captured("OptionMarketDepth")
    assert message.sequence == 674046
    assert message.instrument == {
        167: "OPT",
        55: "BNS",
        200: "202506",
        201: "1",
        202: "71",
        205: "6",
    }
    figures = hsvf.Figures()
    figures.apply(message)
    assert (figures.bids, figures.asks) == ([(Decimal("7.85"), 10)], [(Decimal("8.15"), 10)])


@needs_captures
def test_a_captured_strategy_trade_is_the_difference_of_its_legs():
    whole, first, second = (each.fields["price"] for each in captured("StrategyTrade"))
    assert whole == first - second == Decimal("-0.024")
    assert len(captured("StrategyInstrumentKey")[0].legs) == 2


def test_bodies_have_their_published_lengths():
    lengths = {"C": 60, "CF": 52, "CS": 72, "I": 51, "IF": 43, "IS": 62, "F": 47, "FF": 39}
    lengths |= {"FS": 60, "D": 29, "DF": 21, "DS": 40, "J": 146, "JF": 149, "JS": 132}
    lengths |= {"N": 128, "NF": 125, "NS": 113, "H": 22, "HF": 14, "HS": 33}
    found = {kind: sum(each.width for each in layouts()[kind].columns) for kind in lengths}
    assert found == lengths


@pytest.mark.parametrize("instrument", [FUTURE, PUT, STRATEGY])
@pytest.mark.parametrize("price", ["0.0001", "99999.5", "-2.5", "340000000", "0"])
def test_instruments_and_prices_survive_the_wire(instrument, price):
    trade = round_trip(hsvf.type_for("C", instrument), instrument, price=Decimal(price))
    assert (trade.family, trade.instrument) == ("C", instrument)
    assert trade.fields["price"] == Decimal(price)
    assert round_trip("NR", instrument).instrument == instrument


def test_a_large_size_takes_a_multiplier():
    raw = hsvf.encode(1, "FF", NOON, {"bid_size": Decimal(120_500)}, FUTURE)
    assert b"1205C" in raw
    assert hsvf.decode(raw).fields["bid_size"] == 120_500


def test_a_level_of_zeros_empties_only_that_level():
    figures = hsvf.Figures()
    rows = [{"level": name, "bid_price": Decimal(2), "bid_size": Decimal(5)} for name in "12A"]
    figures.apply(round_trip("HS", STRATEGY, rows))
    figures.apply(round_trip("HS", STRATEGY, [{"level": "2", "bid_price": Decimal(0)}]))
    assert (figures.bids, figures.implied_bid, figures.asks) == ([(2, 5)], (2, 5), [])


def test_frames_are_found_however_the_stream_is_cut():
    raw, framer = hsvf.connection_request(), hsvf.Framer()
    stream = b"noise" + raw + b"\x02torn" + raw
    assert [frame for byte in stream for frame in framer.feed(bytes([byte]))] == [raw, raw]
    assert hsvf.read_request(raw) == hsvf.Request(live_only=False)


def test_a_body_of_another_width_is_a_problem():
    raw = hsvf.encode(1, "FF", NOON, {}, FUTURE)
    assert hsvf.decode(raw[:-2]).problem == "its body has 38 bytes, and its layout 39"


def test_the_day_tells_instruments_apart_only_where_both_give_it():
    assert hsvf.is_same_instrument(PUT, PUT | {202: "14.50", 205: "17"})
    assert not hsvf.is_same_instrument(FUTURE, FUTURE | {205: "18"})


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(0, 90), st.binary(min_size=1, max_size=3))
@example(10, b"0C")
@example(11, b"F")
@example(11, b"N")
def test_damaged_bytes_never_raise(position, damage):
    raw = hsvf.encode(1, "H", NOON, {}, PUT, [{"level": "1", "bid_price": Decimal(2)}])
    message = hsvf.decode(raw[:position] + damage + raw[position + len(damage) :])
    hsvf.Figures().apply(message)
    assert not (message.problem and message.fields)
