"""Failover and proxies. Every address here is a port of this machine that the test holds."""

import asyncio
import socket

import pytest

from fixdesk.engine import supervisor
from fixdesk.errors import LinkError
from fixdesk.profile.load import load_profile
from tests.engine.tls_venue import TlsVenue, server_context, tls_table
from tests.support.command import write_profile
from tests.support.desk import trading, trading_at
from tests.support.proxy import Proxy
from tests.support.venue import PATIENCE_SECONDS, ScriptedVenue


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def failover(*ports):
    return f"failover = {[f'127.0.0.1:{port}' for port in ports]}\n"


async def test_the_backup_carries_on_the_session_when_the_first_host_goes(venue, monkeypatch):
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)
    with ScriptedVenue() as backup:
        async with trading_at(venue, session=failover(backup.port)) as trader:
            assert backup.connections == 0
            backup.next_out = venue.next_out
            await asyncio.to_thread(venue.stop_listening)
            await trader.until_logged_on(2)
            await trader.do("buy 5 XYZ @ 10")
            assert trader.desk.link.config.address.port == backup.port
        assert backup.expect("A")[34] == "2" and backup.of_type("D")


async def test_a_host_that_is_down_or_hangs_up_is_passed_over(venue, closed_port):
    with ScriptedVenue() as standby:
        standby.on["A"] = lambda _: standby.hang_up()
        write_profile(closed_port, session=failover(standby.port, venue.port))
        async with trading(load_profile("uat")) as trader:
            await trader.do("buy 5 XYZ @ 10")
    assert len(standby.of_type("A")) == 1 and venue.of_type("D")


async def test_a_silent_host_is_passed_over(venue):
    with ScriptedVenue() as silent:
        silent.ignore("A")
        async with trading_at(silent, session=failover(venue.port), log_on=False) as trader:
            await trader.desk.log_on(seconds=2)
    assert venue.of_type("A")


def test_a_refused_logon_is_not_tried_at_the_backup(fixdesk, venue):
    venue.on["A"] = lambda _: venue.send("35=5 58=Bad password")
    with ScriptedVenue() as backup:
        write_profile(venue.port, session=failover(backup.port))
        assert fixdesk("send", "uat", "buy 5 XYZ @ 10").code == 3
    assert backup.connections == 0


def test_the_doctor_names_a_host_that_is_down_and_goes_on(fixdesk, venue, closed_port):
    write_profile(closed_port, session=failover(venue.port))
    run = fixdesk("doctor", "uat", "--json")
    [finding] = run.json["findings"]
    assert (run.code, finding["code"]) == (0, "connection-refused")
    assert str(closed_port) in finding["message"] and len(venue.of_type("A")) == 1


@pytest.mark.parametrize("scheme", ["http", "socks5"])
async def test_tls_and_failover_go_through_the_proxy_by_name(scheme, venue, monkeypatch, home):
    monkeypatch.setenv("PROXY_PASSWORD", "hush:hush")
    with (
        TlsVenue(server_context("localhost")) as backup,
        Proxy({f"localhost:{venue.port}": backup.port}, "ann:hush:hush") as proxy,
    ):
        keys = (
            f'proxy = "{scheme}://ann@{proxy.address}"\nproxy_password_env = "PROXY_PASSWORD"\n'
            f'failover = ["localhost:{venue.port}"]'
        )
        async with trading_at(venue, session=keys, tables=tls_table()) as trader:
            await trader.do("buy 5 XYZ @ 10")
    assert proxy.asked == [f"127.0.0.1:{venue.port}", f"localhost:{venue.port}"]
    assert backup.of_type("D") and venue.connections == 0
    assert not any(b"hush" in each.read_bytes() for each in home.rglob("*") if each.is_file())


@pytest.mark.parametrize("options", [(), ("--no-logon",)])
def test_a_proxy_that_is_down_is_never_bypassed(fixdesk, venue, closed_port, options):
    write_profile(venue.port, session=f'proxy = "http://ann:hush@127.0.0.1:{closed_port}"')
    run = fixdesk("doctor", "uat", "--json", *options)
    assert (run.code, run.json["findings"][-1]["code"]) == (3, "proxy-failed")
    assert venue.connections == 0 and "hush" not in run.out + run.err


async def test_the_probe_for_tls_goes_through_the_proxy(venue):
    with TlsVenue() as secure, Proxy({f"127.0.0.1:{venue.port}": secure.port}) as proxy:
        keys = f'proxy = "http://{proxy.address}"'
        async with trading_at(venue, session=keys, log_on=False) as trader:
            with pytest.raises(LinkError, match="expects TLS"):
                await trader.do("logon")
    assert venue.connections == 0


@pytest.mark.parametrize(
    "table",
    ['[market_data.session]\nsender = "C"\ntarget = "MD"', "[market_data.hsvf]"],
)
async def test_a_feed_takes_the_proxy_of_the_order_session(venue, table):
    with ScriptedVenue() as feed, Proxy({f"127.0.0.1:{venue.port}": venue.port}) as proxy:
        tables = f'{table}\nhost = "127.0.0.1"\nport = {feed.port}'
        keys = f'proxy = "socks5://{proxy.address}"'
        async with (
            trading_at(venue, session=keys, tables=tables),
            asyncio.timeout(PATIENCE_SECONDS),
        ):
            while f"127.0.0.1:{feed.port}" not in proxy.asked:
                await asyncio.sleep(0.02)
    assert feed.connections == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('proxy = "ftp://ann:hush@127.0.0.1:21"', "socks5://HOST:PORT"),
        ('proxy = "http://127.0.0.1"', "socks5://HOST:PORT"),
        ('failover = ["127.0.0.1"]', "a host and a port"),
        ('failover = ["backup.example:1"]', "backup.example is not this machine"),
        ('proxy = "http://proxy.example:1"', "proxy.example is not this machine"),
        ("header_tags = { 34 = 7 }", "set by the session"),
        ('header_tags = { 55 = "XYZ" }', "cannot go on every message"),
        ('tls = { ciphers = "aNULL" }', "no usable TLS 1.2 cipher"),
    ],
)
def test_profile_check_refuses_an_unusable_key(fixdesk, keys, words):
    write_profile(session=keys)
    run = fixdesk("profile", "check", "uat")
    assert run.code == 2 and words in run.err and "hush" not in run.err
