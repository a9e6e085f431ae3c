"""Answers that are not about orders, and the list of instruments."""

import threading
from decimal import Decimal

import pytest

from fixdesk.errors import NoAnswerError, RefusedError, StoppedError
from fixdesk.profile.load import load_profile
from tests.support.command import write_profile
from tests.support.desk import practising, trading_at
from tests.support.venue import ScriptedVenue, pairs


def answering(venue, kind, *bodies):
    def answer(request):
        for body in bodies:
            venue.send([(35, kind), (320, request[320]), *pairs(body)])

    return answer


def test_send_prints_a_late_quote_once_and_lists_it_with_the_news(venue, fixdesk):
    def quote(request):
        venue.send("35=B 148=Open 33=1 58=Good morning")
        threading.Timer(0.2, venue.send, [f"35=S 131={request[131]} 117=Q 55=X 132=9.5"]).start()

    venue.on["R"] = quote
    write_profile(venue.port)
    run = fixdesk("send", "uat", "--json", "raw 35=R|131={id}|146=1|55=X|60={now}")
    assert [each["type"] for each in run.json["messages"]] == ["B", "S"]
    assert [132, "9.5"] in run.json["messages"][1]["fields"]
    assert run.err.count("Symbol X, BidPx 9.5") == run.err.count("Open Good morning") == 1
    assert "{" not in repr(venue.expect("R"))


async def test_a_list_in_parts_names_each_contract_and_keeps_the_users_limits(venue):
    venue.on["x"] = answering(
        venue,
        "y",
        "393=3 146=2 55=ES 48=1 200=202703 231=50 969=0.25 55=ES 48=2 200=202706 969=0.25",
        "393=3 146=1 55=CL 48=3 107=Crude oil",
    )
    async with trading_at(venue, tables="[instruments.CL]\nmax_quantity = 2") as trader:
        assert (await trader.do("instruments crude")).splitlines()[1:] == [
            "CL  tick ?         55=CL 48=3  Crude oil"
        ]
        await trader.do("buy 1 ES-202706 @ 10 as A", "amend A up 1", "buy 2 CL @ 10")
        for line, why in (("buy 3 CL @ 10", "max_quantity"), ("buy 1 es-202703 @ 10", "did you")):
            with pytest.raises(StoppedError, match=why):
                await trader.do(line)
    assert venue.expect("G").has("55=ES 48=2 200=202706 44=10.25")
    assert venue.expect("D", 2).has("48=3")
    assert trader.order("A").symbol == "ES-202706"
    assert load_profile("uat").instruments["ES-202703"].multiplier == Decimal(50)
    path = write_profile(venue.port)
    path.write_text(path.read_text().replace("CLIENT", "ELSEWHERE"))
    assert load_profile("uat").instruments["ES-202703"].tags == ()


async def test_a_listed_contract_has_its_multiplier_and_tick_however_it_is_spelled(venue):
    listed = [
        "55=ES 48=1 200=202703 231=50 969=0.25",
        "55=ES 48=2 200=202706 231=5 969=0.25",
        "55=CL 231=1000 1205=2 1206=0 1208=0.05 1206=10 1208=0.050",
        "55=GC 1205=2 1206=0 1208=0.05 1206=10 1208=0.1",
    ]
    venue.on["x"] = answering(venue, "y", f"146=4 {' '.join(listed)}")
    tables = "[limits]\nmax_value = 1000\n[instruments.CL]\nmultiplier = 1"
    async with trading_at(venue, tables=tables) as trader:
        await trader.do("instruments")
        for line, why in (
            ("buy 1 ES @ 100", "x 50"),
            ("buy 1 ES-202703 @ 100", "x 50"),
            ("buy 1 ES @ 100 200=202703", "x 50"),
            ("buy 1 ES @ 100 200=202709", "x 50"),
            ("raw 35=D|11=R|55=ES|200=202703|54=1|38=1|40=2|44=100", "x 50"),
            ("buy 1 ES @ 1.1", "tick 0.25"),
            ("buy 1 CL @ 1.01", "tick 0.05"),
        ):
            with pytest.raises(StoppedError, match=why):
                await trader.do(line)
        await trader.do("buy 1 ES @ 100 200=202706", "buy 1 CL @ 100", "buy 1 GC @ 1.01")
    assert len(venue.of_type("D")) == 3


async def test_a_symbol_that_the_venue_lists_twice_is_refused_unless_it_was_meant(venue):
    listed = "146=6 55=ES 200=202703 55=ES 200=202706 55=VOD 207=XLON 55=VOD 207=BATE"
    listed += " 55=BP 207=XLON 55=BP 207=BATE"
    venue.on["x"] = answering(venue, "y", listed)
    async with trading_at(venue, tables='[instruments.ANY]\ntags = { 55 = "VOD" }') as trader:
        await trader.do("instruments")
        for line in ("buy 1 ES @ 10", "raw 35=D|11=R|55=ES|54=1|38=1|40=1"):
            with pytest.raises(StoppedError, match="ES as 2 contracts: ES-202703, ES-202706"):
                await trader.do(line)
        await trader.do("buy 1 ES @ 10 200=202706", "buy 1 ES-202703 @ 10")
        with pytest.raises(StoppedError, match="BP as 2 contracts"):
            await trader.do("buy 1 BP @ 10 100=SMART")
        with pytest.raises(StoppedError, match="2 contracts"):
            await trader.do("buy 1 ES @ 10")
        await trader.do("buy 1 BP @ 10 100=XLON")
        assert not trader.warnings
        await trader.do("buy 1 ANY @ 10", "buy 1 ES @ 10 force as A", "sell 1 ES stop 5")
        assert len([each for each in trader.warnings if "2 contracts" in each]) == 3
        await trader.do("amend A price 9")


async def test_a_currency_pair_is_spot_unless_the_order_names_a_value_date(venue):
    listed = "146=6 55=EUR/USD 541=20270104 55=EUR/USD 541=20270204"
    listed += " 55=GBP/USD 207=XA 55=GBP/USD 207=XB"
    listed += " 55=USD/JPY 167=FUT 541=20270315 55=USD/JPY 167=FUT 541=20270614"
    venue.on["x"] = answering(venue, "y", listed)
    async with trading_at(venue) as trader:
        await trader.do("instruments", "buy 1m EUR/USD @ 1.1", "buy 1m EUR/USD @ 1.1 63=6")
        assert (venue.expect("D")[541], trader.warnings) == (None, [])
        for pair in ("GBP/USD", "USD/JPY"):
            with pytest.raises(StoppedError, match="2 contracts"):
                await trader.do(f"buy 1 {pair} @ 1.1")


async def test_a_refused_way_of_asking_gives_way_and_a_broken_list_is_not_taken(venue):
    def by_symbol_only(request):
        body = "560=0 146=1 55=X 969=0.5" if request[559] == "0" else "560=1"
        answering(venue, "y", body)(request)

    async with trading_at(venue) as trader:
        venue.on["x"] = by_symbol_only
        assert "1 instrument" in await trader.do("halt", "instruments")
        venue.on["x"] = lambda request: venue.send(f"35=j 45={request[34]} 380=3 58=Not here")
        with pytest.raises(RefusedError, match="Not here"):
            await trader.do("instruments")
        venue.on["x"], trader.desk.timeout = answering(venue, "y", "893=N 146=1 55=Y"), 0.5
        with pytest.raises(NoAnswerError):
            await trader.do("instruments")
        assert list(trader.desk.profile.instruments.listed.by_name) == ["X"]


async def test_before_fix_43_the_list_is_a_definition_for_each(venue):
    venue.on["c"] = answering(venue, "d", "393=2 55=A", "393=2 55=B")
    async with trading_at(venue, "fix42") as trader:
        assert "2 instruments" in await trader.do("instruments")
    assert (venue.expect("c")[321], trader.warnings) == ("3", [])


async def test_the_list_comes_from_the_feed_where_the_venue_keeps_it_there():
    async with practising("b3") as trader:
        first = (await trader.do("instruments")).splitlines()[1].split()[0]
        assert "filled" in await trader.do(f"buy 5 {first} mkt as A", "wait A filled")


async def test_a_venue_has_its_own_way_to_ask_for_definitions():
    async with practising("sola") as trader:
        first = (await trader.do("instruments")).splitlines()[1].split()[0]
        assert "filled" in await trader.do(f"buy 1 {first} mkt as A", "wait A filled")


def test_a_venue_with_no_list_is_not_asked(fixdesk):
    write_profile(venue="cqg")
    run = fixdesk("send", "uat", "--dry-run", "instruments")
    assert run.code == 2 and "does not offer a list of instruments" in run.err


async def test_a_raw_message_on_the_feeds_session_is_answered_in_the_stream(venue):
    with ScriptedVenue() as feed:
        feed.on["V"] = lambda ask: feed.send(f"35=W 262={ask[262]} 55=X 268=1 269=0 270=9.5")
        feed.on["R"] = lambda ask: feed.send(f"35=3 45={ask[34]} 58=No quotes")
        session = f'host = "127.0.0.1"\nport = {feed.port}\nsender = "CLIENT"\ntarget = "FEED"'
        async with trading_at(venue, tables=f"[market_data.session]\n{session}") as trader:
            ask = "raw via market_data 35=V|262={id}|263=0|264=1|267=1|269=0|146=1|55=X"
            assert "MDEntryPx 9.5" in await trader.do(ask)
            stream = trader.desk.blotter.activities
            await trader.until(lambda: any("MDEntryPx 9.5" in each.detail for each in stream))
            with pytest.raises(RefusedError, match="No quotes"):
                await trader.do("raw via market_data 35=R|131=Q|146=1|55=X")
            with pytest.raises(StoppedError, match="not followed"):
                await trader.do("raw via market_data 35=D|11=1|55=X|54=1|38=1|40=1")
