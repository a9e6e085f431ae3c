"""A dying engine, a failing journal, and time that jumps."""

import asyncio
import contextlib
import os
import signal
import socket
import sqlite3
from datetime import datetime, timedelta

import pytest

from fixdesk.desk import desk
from fixdesk.desk.statement import statement_from_journal
from fixdesk.desk.storage import replay
from fixdesk.engine import clock, supervisor, tcp
from fixdesk.engine.journal import EntryKind, Journal
from fixdesk.errors import InputError, LinkError, NoAnswerError, StoppedError
from tests.support.desk import trading_at
from tests.support.venue import encode, pairs


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)


async def test_an_engine_that_keeps_dying_is_given_up_with_a_lasting_alert(venue, monkeypatch):
    monkeypatch.setattr(supervisor, "MOST_FAILURES_IN_A_ROW", 1)
    async with trading_at(venue) as trader:
        for connection in (1, 2):
            await trader.until_logged_on(connection)
            trader.desk.link._child.kill()
        await trader.until(lambda: not trader.desk.link.is_trying)
        assert venue.connections == 2
        await trader.do("logon", "buy 1 XYZ @ 10")
    findings = statement_from_journal(trader.desk.profile, every_day=True).findings
    assert findings[-1].alert and "2 times in a row" in findings[-1].message


@pytest.mark.unforked
async def test_a_frozen_engine_is_replaced_and_its_order_never_goes_out(venue, monkeypatch):
    async with trading_at(venue) as trader:
        os.kill(engine := trader.desk.link._child.pid, signal.SIGSTOP)
        os.waitpid(engine, os.WUNTRACED)
        with monkeypatch.context() as patch, pytest.raises(NoAnswerError, match="engine died"):
            patch.setattr(supervisor, "FROZEN_AFTER_SECONDS", 0.05)
            await trader.do("buy 1 XYZ @ 10")
        await trader.until_logged_on(2)
        await trader.do("ping")
        assert (venue.of_type("D"), trader.desk.blotter.orders) == ([], [])


async def test_an_order_from_before_a_sleep_is_not_sent_after_it(venue, monkeypatch):
    real, slept = clock.elapsed, 0
    monkeypatch.setattr(clock, "elapsed", lambda: real() + slept)
    async with trading_at(venue, tables="[limits]\nmessages_per_second = 1") as trader:
        outbox = trader.desk.outbox
        slept = -3600
        with pytest.raises(StoppedError, match="stalled, so nothing was sent"):
            await trader.do("buy 1 XYZ @ 9")
        slept = 0
        await trader.do("buy 1 XYZ @ 10")
        monkeypatch.setattr(outbox, "seconds_to_wait", lambda: 0.01)
        held = asyncio.create_task(trader.do("buy 1 XYZ @ 11"))
        await trader.until(lambda: outbox.held)
        await asyncio.sleep(0)
        slept = 3600
        with pytest.raises(StoppedError, match="slept or stalled"):
            await held
    assert [order[44] for order in venue.of_type("D")] == ["10"]


@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="needs Linux")
async def test_the_kernel_is_told_not_to_keep_retrying_an_order(venue):
    async with trading_at(venue, log_on=False) as trader:
        with tcp.connect(trader.desk.link.config.address, None, 30) as connected:
            assert connected.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 10_000


async def test_a_day_roll_or_a_clock_set_wrong_loses_nothing(venue, monkeypatch):
    shift = timedelta()

    class Shifted(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + shift

    monkeypatch.setattr(replay, "datetime", Shifted)
    monkeypatch.setattr(desk, "DAY_CHECK_SECONDS", 0.01)
    venue.ignore("H")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as Day", "buy 5 XYZ @ 9 gtc as Gtc")
        day, gtc = trader.order("Day"), trader.order("Gtc")
        shift = timedelta(days=2)
        assert (await venue.arrival("H"))[11] == day.cl_ord_id
        assert (day.status, gtc.status) == ("unknown", "working")
        shift = timedelta(days=-2)
        await trader.until(lambda: day.status == "working")
        venue.fill(venue.expect("D"))
        await trader.do("cancel Gtc")
        assert (day.status, trader.desk.blotter.positions()["XYZ"].quantity) == ("filled", 5)
    assert venue.connections == 1


async def test_a_journal_that_was_deleted_is_not_begun_again_behind_the_desk(venue):
    async with trading_at(venue, log_on=False) as trader:
        (path := trader.desk.journal).unlink()
        with pytest.raises(LinkError, match="journal cannot be used"):
            await trader.do("logon")
        assert not path.exists() and not venue.received


def overwrite(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new))


def another_programs(path):
    path.unlink()
    with contextlib.closing(sqlite3.connect(path)) as other:
        other.execute("CREATE TABLE recipes (name)")


HARMS = {
    "cut short": lambda path: os.truncate(path, 5000),
    "pages zeroed": lambda path: overwrite(path, path.read_bytes()[-4096:], bytes(4096)),
    "a changed digit": lambda path: overwrite(path, b"32=5", b"32=7"),
    "a broken note": lambda path: overwrite(path, b'{"note"', b'?"note"'),
    "another program's": another_programs,
}


@pytest.mark.parametrize("harm", HARMS)
async def test_an_unusable_journal_is_refused_and_left_as_it_was(venue, harm):
    async with trading_at(venue, log_on=False) as trader:
        await trader.do("halt")
    path = trader.desk.journal
    with contextlib.closing(Journal(path)) as journal:
        journal.append("orders", EntryKind.IN, encode(pairs("35=8 34=2 150=F 32=5 31=10")))
    HARMS[harm](path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"journal.sqlite: .*it is damaged"):
        await trading_at(venue).__aenter__()
    assert (path.read_bytes(), venue.received) == (before, [])
