"""Cancels go out when the journal cannot be written, and nothing is lost by it."""

import contextlib
import os
import resource
import shutil
import subprocess

import pytest

from fixdesk.desk.statement import statement_from_journal
from fixdesk.desk.storage import location
from fixdesk.engine.child.recorder import Recorder
from fixdesk.engine.journal import SessionRecord
from fixdesk.engine.sidecar_files import SidecarFiles
from fixdesk.errors import StoppedError
from fixdesk.profile.load import load_profile
from tests.support.command import FIXDESK, Run, run_fixdesk, write_profile
from tests.support.desk import trading_at
from tests.support.screen import on_screen
from tests.support.venue import lose

SECOND = '[sessions.second]\nhost = "127.0.0.1"\nport = {}\nsender = "TWO"\ntarget = "VENUE"'
LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 9\nmax_value = 99"}
WITH_NO_ROOM = ("sh", "-c", 'ulimit -f 0; TMPDIR=$FIXDESK_HOME exec "$@"', "sh")

needs_prlimit = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")


@pytest.fixture(autouse=True)
def own_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))


@contextlib.contextmanager
def no_room_to_write(*pids):
    """To SQLite, a limit on the size of a process's files is much like a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def journal():
    return location.latest_journal(load_profile("uat"))


def on_a_full_disk(*arguments):
    command = [*WITH_NO_ROOM, *FIXDESK, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100, check=False)
    assert "Traceback" not in done.stderr, done.stderr
    return Run(done.returncode, done.stdout, done.stderr)


def while_read_only(*arguments):
    before = journal().read_bytes()
    journal().chmod(0o400)
    run = run_fixdesk(*arguments)
    journal().chmod(0o600)
    assert journal().read_bytes() == before
    return run


def numbers_run_on(venue):
    return [int(each[34]) for each in venue.received] == list(range(1, len(venue.received) + 1))


def statuses(run):
    return [order["status"] for order in run.json["orders"]]


@needs_prlimit
@pytest.mark.parametrize("desk_too", [True, False])
async def test_a_full_disk_stops_orders_but_no_cancel_and_loses_no_fill(venue, desk_too):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A", "buy 5 XYZ @ 9 as B")
        with no_room_to_write(trader.desk.link._child.pid, *[os.getpid()] * desk_too):
            for line in ("buy 1 XYZ @ 11", "buy 1 XYZ @ 11 as C", "amend A qty 6"):
                with pytest.raises(StoppedError, match=r"nothing was sent.*free space"):
                    await trader.do(line)
            assert [alert.code for alert in trader.desk.blotter.alerts()] == ["journal-failed"]
            venue.fill(venue.expect("D"))
            await trader.do("wait A filled", "cancel B")
            assert venue.connections == 1
        await trader.do("logon", "buy 1 XYZ @ 11")
    statement = statement_from_journal(trader.desk.profile, every_day=True)
    assert [order.status for order in statement.orders] == ["filled", "canceled", "working"]
    assert (len(venue.of_type("D", "G")), numbers_run_on(venue)) == (3, True)
    assert not list(journal().parent.glob("journal.sqlite-[nb]*"))


@needs_prlimit
async def test_an_engine_that_can_still_write_keeps_its_place_among_the_held_entries(venue):
    with type(venue)() as other:
        async with trading_at(venue, tables=SECOND.format(other.port)) as trader:
            await trader.until(lambda: trader.desk.links["second"].is_up)
            await trader.do("buy 5 XYZ @ 10 as A", "buy 5 XYZ @ 9 via second as B")
            with no_room_to_write(trader.desk.link._child.pid):
                venue.fill(venue.expect("D"))
                await trader.do("wait A filled", "cancel B")
            rows = [request.sent.origin.row for request in trader.order("B").requests]
        assert numbers_run_on(other)
    filled, canceled = statement_from_journal(trader.desk.profile, every_day=True).orders
    assert (filled.status, canceled.status) == ("filled", "canceled")
    assert [request.sent.origin.row for request in canceled.requests] == rows


@pytest.mark.parametrize("unwritable", [on_a_full_disk, while_read_only])
def test_a_desk_that_starts_without_its_journal_cancels_and_the_next_goes_on(
    fixdesk, venue, unwritable
):
    write_profile(venue.port)
    fixdesk("send", "uat", "buy 5 XYZ @ 10 as A", "buy 5 XYZ @ 9 as B", "buy 1 XYZ @ 8 as C")
    venue.fill(venue.expect("D"), spoil=lose)
    assert statuses(unwritable("orders", "uat", "--json")) == ["working"] * 3
    run = unwritable("send", "uat", "cancel B", "buy 1 XYZ @ 1", "--json")
    assert (run.code, statuses(run)) == (2, ["filled", "canceled"])
    assert unwritable("send", "uat", "cancel C").code == 0
    assert fixdesk("send", "uat", "buy 1 XYZ @ 1").code == 0
    run = fixdesk("orders", "uat", "--json")
    assert statuses(run) == ["filled", "canceled", "canceled", "working"]
    assert [fill["price"] for fill in run.json["orders"][0]["fills"]] == ["10"]
    assert (len(venue.of_type("D")), numbers_run_on(venue)) == (4, True)


async def test_the_screen_opens_on_a_read_only_journal_and_cancels(venue):
    path = write_profile(venue.port)
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
    journal().chmod(0o400)
    async with on_screen(path) as screen:
        await screen.sees("Alert 1 of 1")
        await screen.type("cancel A")
        await screen.until(lambda: not screen.desk.blotter.open_orders())
        journal().chmod(0o600)
        await screen.type("logon")
        await screen.sees("logged on: next out")
        await screen.type("buy 1 XYZ @ 10")
        await venue.arrival("D", 2)
    assert numbers_run_on(venue)


def test_a_fill_outlives_a_read_only_journal_at_a_venue_that_resets(fixdesk, venue):
    venue.on["F"] = lambda _: venue.fill(venue.expect("D"))
    write_profile(venue.port, session="reset_on_logon = true")
    fixdesk("send", "uat", "buy 5 XYZ @ 10 as A")
    assert while_read_only("send", "uat", "cancel A").code == 1
    assert fixdesk("send", "uat", "--json").json["positions"] == {"XYZ": "5"}


def test_a_fill_that_could_be_kept_nowhere_leaves_its_order_in_doubt_after_a_reset(fixdesk, venue):
    venue.on["F"] = lambda _: venue.fill(venue.expect("D"))
    venue.ignore("H")
    write_profile(venue.port, session="reset_on_logon = true")
    fixdesk("send", "uat", "buy 5 XYZ @ 10 as A")
    assert on_a_full_disk("send", "uat", "cancel A").code == 1
    assert statuses(fixdesk("send", "uat", "--json")) == ["unknown"]


async def test_what_a_killed_desk_left_in_the_write_ahead_log_is_read_on_a_full_disk(venue, home):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10")
        folder = journal().parent
        # By another process, since closing a file here would drop SQLite's locks on it.
        subprocess.run(["cp", "-R", folder, home / "copy"], check=True)
    shutil.rmtree(folder)
    (home / "copy").rename(folder)
    assert statuses(on_a_full_disk("orders", "uat", "--json")) == ["working"]
    assert statuses(run_fixdesk("orders", "uat", "--json")) == ["working"]


def test_a_folder_that_takes_nothing_has_its_sidecar_files_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    (tmp_path / "no folder").touch()
    one, other = (SidecarFiles(tmp_path / "no folder" / "journal.sqlite") for _ in range(2))
    one.halt()
    for number in (9, 10):
        one.keep_numbers("orders", SessionRecord(number, 4, 1))
    assert (other.halted, other.numbers("orders")) == (True, SessionRecord(10, 4, 1))


@pytest.mark.parametrize(("parts", "is_synced"), [(LIVE, True), ({}, False)])
async def test_on_a_live_profile_an_order_is_on_disk_before_it_leaves(venue, parts, is_synced):
    async with trading_at(venue, log_on=False, **parts) as trader:
        recorder, statements = Recorder(trader.desk.link.config), []
        recorder._journal._db.set_trace_callback(statements.append)
        recorder.try_to_commit(durable=trader.desk.link.config.durable)
        recorder._journal.close()
    assert (statements[0] == "PRAGMA synchronous = FULL") is is_synced
