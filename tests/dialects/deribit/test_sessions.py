"""A real desk at a scripted Deribit."""

import asyncio
import re
import time
from decimal import Decimal

import pytest

from fixdesk.errors import NoAnswerError, RefusedError, StoppedError
from fixdesk.fix.values import read_timestamp
from tests.dialects.deribit.peer import SECRET, Deribit
from tests.support.command import write_profile
from tests.support.desk import trading_at
from tests.support.venue import encode, pairs

CREDENTIALS = 'username = "Xy12AbCd"\nsecret_env = "DERIBIT_SECRET"'
PERPETUAL = "BTC-PERPETUAL"
FEED = f'[market_data]\nsymbols = ["{PERPETUAL}"]\n'
FAST = "[limits]\nmessages_per_second = 100\n"


@pytest.fixture
def deribit(venue, monkeypatch):
    monkeypatch.setenv("DERIBIT_SECRET", SECRET)
    return Deribit(venue)


async def test_orders_fills_and_positions(venue, deribit, home):
    async with trading_at(venue, "deribit", session=CREDENTIALS, tables=FAST + FEED) as trader:
        await trader.do(f"watch {PERPETUAL}", f"buy 5 {PERPETUAL} @ bid post as A")
        await trader.do("amend A price 49000", "amend A qty 7", "cancel A")
        await trader.do(f"buy 100 {PERPETUAL} mkt as B", f"sell 9 {PERPETUAL} stop 40000 as C")
        await trader.do(
            f"oco local sell 1 {PERPETUAL} @ 60000 as D ; sell 1 {PERPETUAL} @ 61000 as E"
        )
        await trader.until(lambda: len(deribit.orders) == 5)
        deribit.fill(trader.order("D").order_id, 1, 60000)
        deribit.report(trader.order("D").order_id)
        await trader.do("wait E canceled", f"cancel all {PERPETUAL}")
        assert "99" in await trader.do("positions venue")
        blotter = trader.desk.blotter
        (held,) = blotter.holdings(trader.desk.pricing_of)
    states = [(order.name, order.status, order.filled) for order in blotter.orders]
    assert states == [
        *(("A", "canceled", 0), ("B", "filled", 100), ("C", "canceled", 0)),
        *(("D", "filled", 1), ("E", "canceled", 0)),
    ]
    assert (trader.codes, held.doubt) == ([], "")
    assert ["a mass cancel takes all" in each for each in trader.warnings] == [True]
    made = 10 / Decimal(50001) - 10 / Decimal(60000)
    assert (held.pnl.realized, held.pnl.currency, held.pnl.fees) == (round(made, 12), "BTC", None)
    assert venue.expect("V").has("265=1 264=0")
    assert venue.expect("G", 2).has("41=1001 38=7 44=49000 18=6A")
    secrets = (SECRET.encode(), venue.expect("A")[554].encode())
    assert not [
        x for x in home.rglob("*") if x.is_file() and any(s in x.read_bytes() for s in secrets)
    ]


async def test_after_an_outage_it_asks_about_the_orders_that_have_ended(venue, deribit):
    async with trading_at(venue, "deribit", session=CREDENTIALS, tables=FAST) as trader:
        await trader.do(f"buy 5 {PERPETUAL} @ 100 as A", f"buy 5 {PERPETUAL} @ 90 as B")
        deribit.fill("1001", 5, 100)
        venue.hang_up()
        await trader.until(lambda: trader.order("A").status == "filled")
        assert (trader.order("B").status, trader.codes) == ("working", [])
        assert trader.order("A").fills.average_price == 100
    assert [(each[585], each[584] == "1001") for each in venue.of_type("AF")] == [
        ("7", False),
        ("1", True),
    ]


async def test_an_order_that_filled_as_the_link_broke_is_asked_for_by_our_id(venue, deribit):
    def fill_in_silence(request):
        deribit.orders["7"] = dict(request.fields) | {14: Decimal(0), "fills": []}
        deribit.fill("7", 5, 100)
        venue.hang_up()

    venue.on["D"] = fill_in_silence
    async with trading_at(venue, "deribit", session=CREDENTIALS, tables=FAST) as trader:
        await trader.do(f"buy 5 {PERPETUAL} @ 100 as A")
        assert trader.order("A").status == "filled"


def test_a_burst_is_timed_by_its_orders_and_may_end_with_its_session(venue, deribit, fixdesk):
    def place_slowly(request, place=venue.on["D"]):
        time.sleep(0.2)
        place(request)

    venue.on["D"] = place_slowly
    write_profile(venue.port, "deribit", session=CREDENTIALS)
    lines = ("logon cancel both", f"buy 1 {PERPETUAL} @ 5")
    figures = fixdesk("send", "uat", *lines, "--repeat", "1", "--json").json
    assert figures["latency_ms"]["p50"] >= 100
    assert (venue.expect("A")[9001], figures["orders"][0]["status"]) == ("Y", "unknown")


async def test_a_mass_cancel_that_is_refused_by_a_code_alone_says_why(venue, deribit):
    venue.on["q"] = lambda request: venue.send(f"35=r 11={request[11]} 530=1 531=0 532=1")
    async with trading_at(venue, "deribit", session=CREDENTIALS) as trader:
        with pytest.raises(RefusedError, match=r"(?i)unknown.?security"):
            await trader.do("cancel all BTC-NONE")


async def test_flatten_only_reduces_and_is_not_flat_until_the_venue_agrees(venue, deribit):
    async with trading_at(venue, "deribit", session=CREDENTIALS, tables=FAST) as trader:
        assert "is flat" in await trader.do(f"buy 5 {PERPETUAL} mkt", "flatten all")
        assert venue.expect("D", 2).has("54=2 38=5 18=E")
        deribit.orders["elsewhere"] = {54: "2", 14: Decimal(40), 39: 2}
        assert "flat" in await trader.do("flatten ETH-PERPETUAL")
        with pytest.raises(RefusedError, match=f"not flat: the venue has {PERPETUAL} -40"):
            await trader.do(f"flatten {PERPETUAL}")
    assert len(venue.of_type("D")) == 2


async def test_a_listed_option_has_its_multiplier_and_is_ordered_by_its_name_alone(venue, deribit):
    tables = f"{FAST}max_value = 100"
    async with trading_at(venue, "deribit", session=CREDENTIALS, tables=tables) as trader:
        await trader.do("instruments", "buy 2 SOL_USDC-26MAR27-200-C @ 5")
        with pytest.raises(StoppedError, match="value 150"):
            await trader.do("buy 3 SOL_USDC-26MAR27-200-C @ 5")
    assert (venue.expect("D")[202], trader.warnings) == (None, [])


async def test_a_list_of_over_a_mebibyte_is_read_and_a_garbled_one_is_not(venue, deribit):
    entries = " ".join(f"55=BTC-{n}-C 107={'x' * 1100} 969=0.1" for n in range(1000))
    spoilers = [None, lambda raw: raw.replace(b"969=0.1", b"969=0.7")]

    def answer(request):
        text = f"35=y 320={request[320]} 322=1 560=0 146=1000 {entries}"
        venue.send(text, spoil=spoilers.pop(0))

    venue.on["x"] = answer
    async with trading_at(venue, "deribit", session=CREDENTIALS) as trader:
        assert re.search("1,?000 instruments", await trader.do("instruments"))
        trader.desk.timeout = 1
        with pytest.raises(NoAnswerError):
            await trader.do("instruments")


async def test_its_confirmation_of_a_gap_fill_gets_no_second_one(venue, deribit):
    venue.on["4"] = lambda reset: venue.send(f"35=2 7={reset[36]} 16={reset[36]}")
    async with trading_at(venue, "deribit", session=CREDENTIALS) as trader:
        await trader.do("ping")
        venue.send("35=2 7=2 16=0")
        await venue.arrival("4")
        await trader.do("ping", "ping")
    assert len(venue.of_type("4")) == 1


async def test_its_rate_limit_holds_with_none_in_the_profile(venue, deribit):
    tables = f"{FEED}depth = 5"
    async with trading_at(venue, "deribit", session=CREDENTIALS, tables=tables) as trader:
        assert (await venue.arrival("V")).has("265=0 264=10")
        await asyncio.gather(*(trader.do(f"buy 1 {PERPETUAL} @ {n + 1}") for n in range(6)))
    first, *_, sixth = (read_timestamp(each[52]) for each in venue.of_type("D"))
    assert (sixth - first).total_seconds() >= 1


def test_the_doctor_says_what_to_check(venue, deribit, monkeypatch, fixdesk):
    monkeypatch.setenv("DERIBIT_SECRET", "another-secret")
    write_profile(venue.port, "deribit", session=CREDENTIALS)
    run = fixdesk("doctor", "uat")
    assert run.code
    assert "the key's client id" in " ".join((run.out + run.err).split())


def test_the_smoke_cases_pass_and_their_report_has_no_secret(venue, deribit, fixdesk, tmp_path):
    write_profile(venue.port, "deribit", session=CREDENTIALS, tables=FAST + FEED)
    run = fixdesk("certify", "uat", "smoke", "--auto", "--report", folder := tmp_path / "report")
    assert run.code == 0, run.out + run.err
    report = b"".join(each.read_bytes() for each in folder.rglob("*") if each.is_file())
    assert b"BTC-PERPETUAL" in report
    assert not any(venue.expect("A")[number].encode() in report for number in (553, 554))
    assert "POST" in fixdesk("certify", "deribit", "--list").out


async def test_a_local_bracket_follows_its_fills_and_cancel_all_ends_the_rest(venue, deribit):
    def fill(name, size, price):
        deribit.fill(order_id := trader.order(name).order_id, size, price)
        deribit.report(order_id)

    def exits_are(*sizes):
        return lambda: [x.leaves for x in trader.desk.blotter.orders[1:] if x.order_id] == [*sizes]

    async with trading_at(venue, "deribit", session=CREDENTIALS, tables=FAST) as trader:
        await trader.do(f"bracket local buy 10 {PERPETUAL} @ 49000 target 51000 stop 48000 as A")
        fill("A", 4, 49000)
        await trader.until(exits_are(4, 4))
        fill("A", 6, 49000)
        await trader.until(exits_are(10, 10))
        fill("A.target", 3, 51000)
        await trader.until(exits_are(7, 7))
        assert await trader.do("cancel all") == "2 orders canceled"
    assert venue.expect("D", 2).has("40=S 54=2 99=48000 38=4")
    assert (trader.codes, venue.of_type("q")) == ([], [])


def test_a_logon_answer_needs_no_encrypt_method(fixdesk, tmp_path):
    header = "35=A 49=DERIBITSERVER 56=CLIENT 34=1 52=20250101-00:00:00"
    log = tmp_path / "fix.log"
    log.write_bytes(encode(pairs(f"{header} 108=30 95=3 96=1.a 553=id 554=b 9001=Y")))
    assert "none with faults" in fixdesk("log", log, "--venue", "deribit", "--check").out
