"""The desk at a scripted cTrader."""

import json
from decimal import Decimal

import pytest

from fixdesk.errors import RefusedError, StoppedError
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Message
from fixdesk.fix.validation import violations
from fixdesk.lines.commands import Status
from fixdesk.profile.load import load_profile
from tests.dialects.ctrader.peer import Server, profile_for, trading_there
from tests.support.feed import shown
from tests.support.published import published
from tests.support.venue import encode, pairs


@pytest.fixture
def server():
    with Server() as scripted:
        yield scripted


def held(trader, name="EURUSD"):
    return trader.desk.blotter.positions()[name].quantity


async def test_a_fresh_profile_trades_by_name_and_keeps_the_numbers(server):
    async with trading_there(server) as trader:
        await trader.do("buy 2000 EURUSD @ 1.05 as A", "amend A up 1", "cancel A")
        assert (trader.order("A").status, trader.order("A").leaves) == (Status.CANCELED, 0)
        with pytest.raises(StoppedError, match='lists no instrument "EURUSX"'):
            await trader.do("buy 1000 EURUSX mkt")
    assert server.expect("D").has("55=7 59=1")
    assert server.expect("G")[44] == "1.05001"
    assert all(each.has("50=TRADE 57=TRADE") for each in server.received)
    assert load_profile("uat").instruments["XAUUSD"].fields == {55: "41"}


async def test_prices_come_by_number_on_the_quote_session(server):
    def answer(_):
        quotes.send("35=W 55=7 268=2 269=1 270=1.2 271=5 278=1 269=0 270=1.1 271=3 278=2")
        quotes.send("35=X 268=2 279=0 269=0 278=3 55=7 270=1.1 271=4 279=2 278=2 55=7")

    with Server() as quotes:
        quotes.on["V"] = answer
        tables = '[market_data]\nsymbols = ["EURUSD", "NOPE"]\ndepth = 5'
        async with trading_there(server, quotes, tables) as trader:
            books = trader.desk.books
            await trader.until(lambda: books and shown(books["EURUSD"]) == "1.1x4 / 1.2x5")
            assert "does not have it" in trader.desk.source_of("NOPE").refusal
    [request] = quotes.of_type("V")
    assert request.has("50=QUOTE 57=QUOTE 55=7 264=0 267=2")


@pytest.mark.parametrize(
    "terms", ["@ 1.1 ioc", "@ 1.1 fok", "@ 1.1 day", "@ 1.1 59=3", "stop 1.2 ioc", "mkt gtc"]
)
def test_a_time_in_force_that_it_would_ignore_is_refused(fixdesk, terms):
    run = fixdesk("send", "ctrader", "--practice", "--dry-run", f"buy 1000 EURUSD {terms}")
    assert run.code == StoppedError.exit_code
    assert "cTrader" in run.err


async def test_fills_are_priced_by_the_totals_and_a_business_reject_is_a_refusal(server):
    async with trading_there(server) as trader:
        await trader.do("buy 3000 EURUSD @ 1.2 as A")
        for totals in ("32=1000 14=1000 6=1.1", "32=1000 14=2000 6=1.15", "32=1000 14=2000 6=1.15"):
            server.tell(server.working["101"], f"150=F 39=1 {totals}")
        server.on["F"] = lambda cancel: server.refuse(cancel[11], "MARKET_CLOSED:Closed.")
        server.on["D"] = lambda order: server.refuse(order[11], "NOT_ENOUGH_MONEY:No.")
        for line, code in (("cancel A", "MARKET_CLOSED"), ("buy 1 XAUUSD mkt as B", "NOT_ENOUGH")):
            with pytest.raises(RefusedError, match=code):
                await trader.do(line)
        prices = [fill.price for fill in trader.order("A").fills.standing]
        assert prices == [Decimal("1.1"), Decimal("1.2")]
        assert [trader.order(x).status for x in "AB"] == [Status.PARTIAL, Status.REJECTED]


async def test_flatten_closes_each_hedged_position_even_where_they_net_to_nothing(server):
    async with trading_there(server) as trader:
        await trader.do("buy 1000 EURUSD mkt", "sell 1000 EURUSD mkt", "buy 1 XAUUSD mkt")
        assert "position 102: EURUSD -1000 at 1.1" in await trader.do("positions venue")
        await trader.do("flatten EURUSD")
        assert (server.positions, held(trader)) == ({"103": ("41", 1)}, 0)


async def test_flatten_goes_by_the_venues_positions(server):
    async with trading_there(server) as trader:
        await trader.do("buy 1000 EURUSD mkt as A", "wait A filled")
        server.positions = {"77": ("41", Decimal(-3))}
        await trader.do("flatten all")
        assert [x[721] for x in server.of_type("D")] == [None, "77"]
        assert (server.positions, held(trader), held(trader, "XAUUSD")) == ({}, 0, 0)
        assert "the venue has EURUSD flat, and we had +1000" in trader.warnings


async def test_a_stop_loss_that_overtakes_flatten_brings_no_second_order(server):
    def too_late(order):
        server.positions.clear()
        server.take_order(order)

    async with trading_there(server) as trader:
        await trader.do("buy 1000 EURUSD mkt")
        server.on["D"] = too_late
        await trader.do("flatten EURUSD")
        assert (len(server.of_type("D")), held(trader)) == (2, 0)


async def test_a_local_brackets_exits_name_the_entrys_position(server):
    async with trading_there(server) as trader:
        await trader.do("bracket local buy 1000 EURUSD mkt target 1.2 stop 1.05")
        await server.arrival("D", 3)
    assert [each[721] for each in server.of_type("D")] == [None, "101", "101"]


async def test_a_fill_during_an_outage_shows_in_the_positions(server):
    async with trading_there(server) as trader:
        await trader.do("buy 1000 EURUSD @ 1.05 as A", "disconnect")
        server.fill_whole("101")
        await trader.do("logon")
        await trader.until(trader.desk.blotter.contradictions)
        assert trader.order("A").status is Status.UNKNOWN
        assert "had 1000" in trader.desk.blotter.contradictions()["EURUSD"]


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("InternalError: RET_INVALID_DATA", "Check the password"),
        ("RET_NO_SUCH_LOGIN", "may have expired"),
        ("RET_ACCOUNT_DISABLED", "Ask the broker"),
        ("", "the credentials"),
    ],
)
def test_doctor_knows_its_refusals(server, fixdesk, monkeypatch, text, fix):
    monkeypatch.setenv("CTRADER_PASSWORD", "made-up-password")
    server.on["A"] = lambda _: server.send(f"35=5 58={text}") if text else server.hang_up()
    profile_for(server)
    run = fixdesk("doctor", "uat")
    assert run.code
    assert fix in " ".join((run.out + run.err).split())


def test_a_log_is_one_session_however_the_server_spells_its_name(fixdesk, tmp_path):
    order = "11=A 55=1 54=1 38=1000 40=1"
    texts = (
        f"35=D 49=demo.b.1 56=cServer 34=1 {order}",
        f"35=8 49=CSERVER 56=demo.b.1 34=1 {order} 37=9 150=F 39=2 32=1000 14=1000 6=1.1",
    )
    (log := tmp_path / "a.log").write_bytes(b"\n".join(encode(pairs(x)) for x in texts))
    summary = fixdesk("log", log, "--venue", "ctrader", "--summary", "--json").json
    assert (len(summary["sessions"]), summary["findings"]) == (1, [])
    assert [(x["status"], x["avg_price"]) for x in summary["orders"]] == [("filled", "1.1")]


def test_the_published_messages_read_as_published(fixdesk):
    log = published("venues", "data", "ctrader", "spec-examples.txt")
    summary = fixdesk("log", log, "--venue", "ctrader", "--summary", "--json").json
    orders = {x["order_id"]: (x["status"], x["filled"], x["avg_price"]) for x in summary["orders"]}
    assert orders["101"] == ("filled", "10000", "1.0674")
    assert orders["102"] == ("filled", "10000", "1.06735")
    assert [orders[each][0] for each in ("104", "205", "635")] == ["working"] * 3
    assert summary["positions"] == {"1": "20000"}
    checked = fixdesk("log", log, "--venue", "ctrader", "--check", "--json").out.splitlines()
    problems = {each for line in checked for each in json.loads(line)["problems"]}
    assert all(each.startswith(("BodyLength", "CheckSum")) for each in problems)


async def test_what_the_desk_sends_fits_spotwares_dictionary(server):
    dictionary = Dictionary([published("corpus", "dict", "ctrader-FIX44-CSERVER.xml")])
    with Server() as quotes:
        async with trading_there(server, quotes, '[market_data]\nsymbols = ["EURUSD"]') as trader:
            await trader.do("buy 1000 EURUSD stop 1.3 gtd 2099-01-05 label x as A", "status all")
            await trader.do("amend A stop 1.4", "sell 1000 EURUSD mkt", "flatten all")
            await quotes.arrival("V")
    sent = [Message(each.fields) for each in server.received + quotes.received]
    # The dictionary requires a Symbol on a request for the list, where the venue does not.
    assert [x.text for each in sent if each.type != "x" for x in violations(each, dictionary)] == []
    assert server.expect("G")[126] == "20990105-23:59:59"


async def test_a_local_bracket_follows_its_fills_and_cancel_all_ends_the_rest(server):
    def exits_are(*sizes):
        return lambda: [x.leaves for x in trader.desk.blotter.orders[1:] if x.order_id] == [*sizes]

    async with trading_there(server) as trader:
        await trader.do("bracket local buy 5000 EURUSD @ 1.1 target 1.2 stop 1.05 as A")
        server.positions["101"] = "7", Decimal(5000)
        server.tell(server.working["101"], "150=F 39=1 32=2000 14=2000 151=3000 6=1.1")
        await trader.until(exits_are(2000, 2000))
        server.tell(server.working["101"], "150=F 39=2 32=3000 14=5000 151=0 6=1.1")
        await trader.until(exits_are(5000, 5000))
        server.fill_whole(trader.order("A.target").order_id)
        await trader.do("wait A.stop canceled", "buy 1000 EURUSD @ 1", "sell 1000 EURUSD @ 2")
        assert await trader.do("cancel all EURUSD") == "2 orders canceled"
        assert (held(trader), trader.codes) == (0, [])
    assert server.expect("D", 2).has("40=3 54=2 99=1.05 38=2000 721=101")


async def test_profit_in_a_numbered_currency_pair_assumes_no_multiplier():
    with Server() as server:
        async with trading_there(server) as trader:
            await trader.do("buy 1000 EURUSD mkt as A", "wait A filled")
            (held,) = trader.desk.blotter.holdings()
            assert not trader.desk.pricing_of(held.contract).assumes_one_with(None)
