"""The practice exchange as cTrader, and the smoke cases."""

import pytest

from fixdesk.desk.signal import Listener
from fixdesk.errors import RefusedError
from fixdesk.lines.commands import ORDERS
from tests.dialects.ctrader.peer import Server, profile_for
from tests.support.desk import practising


async def test_it_reports_refuses_and_hedges_as_the_venue_does():
    async with practising("ctrader") as trader:
        heard = []
        trader.desk.subscribe(Listener(lambda x: x.session == ORDERS and heard.append(x.message)))
        await trader.do("buy 150k EURUSD mkt as A", "wait A filled", "sell 1000 EURUSD mkt")
        assert (await trader.do("positions venue")).count("\nposition ") == 2
        assert all(fill.price == round(fill.price, 5) for fill in trader.order("A").fills.standing)
        for line, code in (
            ("buy 1200 EURUSD mkt", "TRADING_BAD_VOLUME"),
            ("buy 1000 EURUSD mkt posid 5", "POSITION_NOT_FOUND"),
            ("buy 1000 EURUSD mkt 55=EURUSD force", "SYMBOL_NOT_FOUND"),
        ):
            with pytest.raises(RefusedError, match=code):
                await trader.do(line)
        await trader.do("buy 1000 EURUSD @ 1 ioc force as B")
        assert trader.order("B").terms.time_in_force == "gtc"
        await trader.do("flatten all")
        assert "nothing is held" in await trader.do("positions venue")
    assert len([each for each in heard if each.type == "j"]) == 3
    assert not any(17 in each or 31 in each for each in heard)


def test_a_pair_is_in_its_second_currency_and_the_desks_own_list_is_no_answer(fixdesk):
    lines = ("buy 1000 USDJPY mkt", "buy 1000 EURUSD mkt as A", "wait A filled")
    result = fixdesk("send", "ctrader", "--practice", "--json", *lines).json
    assert [each["currency"] for each in result["holdings"]] == ["JPY", "USD"]
    assert result["messages"] == []


def test_the_smoke_cases_pass_in_practice(fixdesk):
    run = fixdesk("certify", "ctrader", "smoke", "--practice", "--auto")
    assert (run.code, "3 of 3 passed" in run.out) == (0, True), run.out


def test_the_smoke_cases_pass_at_a_server_that_respells_its_name(fixdesk, monkeypatch, tmp_path):
    monkeypatch.setenv("CTRADER_PASSWORD", "made-up-password")
    with Server() as server, Server() as quotes:
        quotes.on["V"] = lambda _: quotes.send("35=W 55=7 268=2 269=0 270=1.1 269=1 270=1.1001")
        profile_for(server, quotes, '[market_data]\nsymbols = ["EURUSD"]')
        run = fixdesk("certify", "uat", "smoke", "--auto", "--report", tmp_path / "report")
    assert (run.code, server.positions, server.working) == (0, {}, {}), run.out + run.err
    files = [each for each in (tmp_path / "report").rglob("*") if each.is_file()]
    assert files
    assert not any(b"made-up-password" in each.read_bytes() for each in files)


def test_a_new_profile_has_both_sessions_and_keeps_a_live_account_from_being_a_test(fixdesk, home):
    fixdesk("profile", "new", "fx", "--venue", "ctrader", "--host", "h1.example.com")
    path = home / "profiles" / "fx.toml"
    text = 'environment = "test"\n' + path.read_text().replace("<the account number>", "7")
    assert text.index("port = 5212") < text.index("port = 5211")
    path.write_text(text.replace("<demo.BROKER.ACCOUNT>", "demo.b.7"))
    assert "over TLS" in fixdesk("profile", "check", "fx").out
    path.write_text(text.replace("<demo.BROKER.ACCOUNT>", "live.b.7"))
    assert "trades real money" in fixdesk("profile", "check", "fx").err
