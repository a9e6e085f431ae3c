"""How long fixdesk takes to start on a journal with a long past."""

import contextlib
import itertools
import sqlite3
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fixdesk.desk.storage.location import journal_of
from fixdesk.engine.journal import Journal
from fixdesk.profile.load import load_profile
from tests.bench.rig import Result, cost_of, desk_in_a_terminal, fresh_profile
from tests.bench.venue import framed, report, running_venue, stamp

MESSAGES, DAYS, RUNS = 1_000_000, 50, 5
RELEASE, DAYS_REPLAYED, REPLAYS = "c15f5bc", 10, 3
ROOT = Path(__file__).parents[2]


def _a_days_messages(day, now):
    yield "out", "A", "98=0|108=30|141=Y|"
    yield "in", "A", "98=0|108=30|141=Y|"
    for number in range((MESSAGES // DAYS - 4) // 4):
        name, step = f"D{day}-{number}", (day * MESSAGES + number) * 3
        symbol, side = f"S{number % 7}", number % 2 + 1
        yield "out", "D", f"11={name}|1=A1|55={symbol}|54={side}|60={now}|38=2|40=2|44=105.00|59=0|"
        for filled in range(3):
            last = min(filled, 1)
            yield (
                "in",
                "8",
                report(name, 2, filled, last, step + filled, now, "105.00", symbol, side),
            )
    yield "out", "5", ""
    yield "in", "5", ""


def _past_rows(days):
    parties = {"out": "49=CLIENT|56=VENUE", "in": "49=VENUE|56=CLIENT"}
    for day in range(days):
        at = time.time() - (days + 1 - day) * 86400
        now, numbers = stamp(at), {"out": itertools.count(1), "in": itertools.count(1)}
        for way, kind, body in _a_days_messages(day, now):
            text = f"35={kind}|{parties[way]}|34={next(numbers[way])}|52={now}|{body}"
            yield int(at * 1e9), way, framed(text.replace("|", "\x01"))


def write_a_long_past(days=DAYS):
    folder = load_profile("uat").folder
    folder.mkdir(parents=True, exist_ok=True)
    Journal(path := folder / "journal.sqlite").close()
    with contextlib.closing(sqlite3.connect(path)) as journal, journal:
        journal.executemany(
            "INSERT INTO entries VALUES (NULL, ?, 'orders', ?, ?, '')", _past_rows(days)
        )


def _until_logged_on():
    began = time.perf_counter()
    with desk_in_a_terminal():
        return time.perf_counter() - began


def long_past():
    with running_venue() as venue:
        with fresh_profile(venue.port):
            empty = min(_until_logged_on() for _ in range(RUNS))
        with fresh_profile(venue.port):
            write_a_long_past()
            assert journal_of(load_profile("uat")).stat().st_size > 100 * MESSAGES
            rebuilding = _until_logged_on()
            full = min(_until_logged_on() for _ in range(RUNS))
    figures = f"{full:.2f} s against {empty:.2f} s; {rebuilding:.0f} s once, with no checkpoint"
    yield Result(f"Start-up on {MESSAGES:,} messages", figures, full / empty, at_most=1.5)


def _replaying(source, port):
    fixdesk = ("env", f"PYTHONPATH={source}/tui", sys.executable, "-m", "fixdesk")
    ping = (*fixdesk, "send", "uat", "ping")
    with fresh_profile(port):
        empty, _ = cost_of(*ping)
    with fresh_profile(port):
        write_a_long_past(DAYS_REPLAYED)
        seconds, _ = cost_of(*ping)
    return seconds - empty


def replay():
    """The first start after an upgrade, against the release's on the same journal."""
    with running_venue() as venue, tempfile.TemporaryDirectory() as released:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=released, check=True)
        runs = [[_replaying(each, venue.port) for each in (ROOT, released)] for _ in range(REPLAYS)]
    ours, theirs = map(min, zip(*runs, strict=True))
    count = MESSAGES // DAYS * DAYS_REPLAYED
    figures = f"{count / ours:,.0f} a second against {count / theirs:,.0f}"
    yield Result("Replay with no checkpoint", figures, theirs / ours, at_least=2)
