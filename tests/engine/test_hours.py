import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from fixdesk.engine import supervisor
from fixdesk.errors import LinkError
from tests.support.command import write_profile
from tests.support.desk import trading_at
from tests.support.screen import on_screen

OFFICE_HOURS = '[session.schedule]\nstart = "08:00"\nend = "17:00"\n'

# Sets the engine's wall clock to 23:50 UTC, and a quarter of an hour later once a file exists.
LATE_CLOCK = """
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>
int clock_gettime(clockid_t clock, struct timespec *now) {
    int result = syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_REALTIME)
        now->tv_sec += atol(getenv("SHIFT")) + (access(getenv("LATER"), F_OK) ? 0 : 900);
    return result;
}
int gettimeofday(struct timeval *now, void *zone) {
    struct timespec exact;
    clock_gettime(CLOCK_REALTIME, &exact);
    *now = (struct timeval){exact.tv_sec, exact.tv_nsec / 1000};
    return 0;
}
time_t time(time_t *out) {
    struct timespec exact;
    clock_gettime(CLOCK_REALTIME, &exact);
    return out ? (*out = exact.tv_sec) : exact.tv_sec;
}
"""


class Clock:
    def __init__(self):
        self.set(12)

    def set(self, hour, minute=0, *, day=0):
        midnight = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        self.now = midnight + timedelta(days=day, hours=hour, minutes=minute)


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr("fixdesk.engine.clock.now", lambda: clock.now)
    monkeypatch.setattr("fixdesk.engine.clock.LONGEST_NAP_SECONDS", 0.01)
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)
    return clock


async def until_closed(trader):
    orders = trader.desk.link
    await trader.until(lambda: orders.last_end and "outside session" in orders.last_end.reason)


@pytest.mark.parametrize("command", [("send", "uat", "ping"), ("doctor", "uat")])
def test_outside_its_hours_nothing_connects(fixdesk, venue, clock, command):
    clock.set(7)
    write_profile(venue.port, tables=OFFICE_HOURS)
    run = fixdesk(*command, "--json")
    finding = run.json["findings"][0]
    assert (run.code, finding["code"], venue.connections) == (3, "outside-session-hours", 0)
    assert f"{clock.now:%Y-%m-%d} at 08:00:00 UTC" in finding["message"]


@pytest.mark.parametrize(("reset", "second_logon"), [("false", "34=3"), ("true", "34=1 141=Y")])
async def test_the_desk_keeps_the_hours_and_resets_only_if_told(venue, clock, reset, second_logon):
    clock.set(7)
    async with trading_at(venue, tables=f"{OFFICE_HOURS}reset = {reset}", log_on=False) as trader:
        with pytest.raises(LinkError, match="outside session hours"):
            await trader.do("logon reset")
        clock.set(8)
        await trader.until_logged_on()
        assert ("reset is due on" in await trader.do("seq")) == (reset == "true")
        clock.set(17)
        await until_closed(trader)
        assert [message.type for message in venue.received] == ["A", "5"]
        clock.set(8, day=2)
        await trader.until_logged_on(2)
    assert venue.expect("A")[141] is None and venue.expect("A", 2).has(second_logon)


async def test_a_venue_that_closes_a_little_early_is_called_again_next_session(venue, clock):
    clock.set(16, 59)
    async with trading_at(venue, tables=OFFICE_HOURS) as trader:
        venue.on["A"] = lambda _: venue.send("35=5 58=Closed")
        venue.hang_up()
        orders = trader.desk.link
        await trader.until(lambda: orders.last_end and "Closed" in orders.last_end.reason)
        venue.on["A"] = venue.accept_logon
        clock.set(17)
        await until_closed(trader)
        clock.set(8, day=1)
        await trader.until_logged_on(2)
    assert len(venue.of_type("A")) == 3


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD")
@pytest.mark.unforked
async def test_with_no_schedule_midnight_resets_nothing(venue, tmp_path, monkeypatch):
    library, later = tmp_path / "late.so", tmp_path / "later"
    build = ["cc", "-shared", "-fPIC", "-o", library, "-x", "c", "-"]
    subprocess.run(build, input=LATE_CLOCK, text=True, check=True)
    now = datetime.now(UTC)
    shift = now.replace(hour=23, minute=50) - now
    monkeypatch.setenv("SHIFT", str(int(shift.total_seconds())))
    monkeypatch.setenv("LATER", str(later))
    monkeypatch.setenv("LD_PRELOAD", str(library))
    async with trading_at(venue, session="heartbeat = 3600") as trader:
        later.touch()
        await trader.do("ping", "ping", "logout", "logon")
    assert "-23:5" in venue.expect("A")[52] and "-00:0" in venue.expect("1")[52]
    sent = [(message.type, message[34], message[141]) for message in venue.received]
    assert sent == [(kind, str(number), None) for number, kind in enumerate("A115A5", 1)]


async def test_hours_round_the_clock_reset_at_their_start_if_told(venue, clock):
    hours = '[session.schedule]\nstart = "00:00"\nend = "00:00"\nreset = true'
    async with trading_at(venue, tables=hours) as trader:
        clock.set(0, day=2)
        await trader.until_logged_on(2)
        assert [message.type for message in venue.received] == ["A", "5", "A"]
    assert venue.expect("A", 2).has("34=1 141=Y")


async def test_the_screen_says_when_the_next_session_starts(venue, clock):
    clock.set(7)
    async with on_screen(write_profile(venue.port, tables=OFFICE_HOURS), ready="Offline") as screen:
        await screen.sees("outside session hours", f"{clock.now:%Y-%m-%d}")
    assert venue.connections == 0
