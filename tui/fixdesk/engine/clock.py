"""The engine's time: how long a request has waited, and where a session is in its hours."""

import time
from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import Protocol

from fixdesk.errors import Finding
from fixdesk.session.faults import Fault

# An order that has waited this long for a frozen or sleeping process is no longer wanted.
STALE_SECONDS = 5
# Timers stand still while a laptop sleeps, so the clock is read again this often.
LONGEST_NAP_SECONDS = 5.0
CLOSING_SECONDS = 300


class Schedule(Protocol):
    def is_open(self, moment: datetime) -> bool: ...
    def next_start(self, moment: datetime) -> datetime: ...
    def next_end(self, moment: datetime) -> datetime: ...
    def next_reset(self, moment: datetime) -> datetime | None: ...
    def is_reset_due(self, last_used: datetime, now: datetime) -> bool: ...


def now() -> datetime:
    return datetime.now(UTC)


def elapsed() -> float:
    """The same in every process. It cannot be set, and it runs on while the machine sleeps."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Timetable:
    """With no schedule the session is always open."""

    def __init__(
        self, schedule: Schedule | None, day_of: Callable[[datetime], date] | None = None
    ) -> None:
        """`day_of` gives the trading day at a venue whose numbers return to 1 daily."""
        self._schedule, self._day_of = schedule, day_of

    def is_new_day(self, last_logon: float) -> bool:
        if not (self._day_of and last_logon):
            return False
        return self._day_of(datetime.fromtimestamp(last_logon, UTC)) < self._day_of(now())

    def why_closed(self) -> Finding | None:
        moment = now()
        if not self._schedule or self._schedule.is_open(moment):
            return None
        reset = ", with sequence numbers at 1" if self._schedule.next_reset(moment) else ""
        return Fault.OUTSIDE_HOURS(start=_spoken(self._schedule.next_start(moment)), reset=reset)

    def is_reset_due(self, last_logon: float) -> bool:
        if not (self._schedule and last_logon):
            return False
        return self._schedule.is_reset_due(datetime.fromtimestamp(last_logon, UTC), now())

    def is_over(self, began: datetime) -> bool:
        """Whether a connection made at `began` has outlived its session."""
        if not self._schedule:
            return False
        return bool(self.why_closed()) or self._schedule.is_reset_due(began, now())

    def is_closing(self) -> bool:
        """A venue's clock is not ours, so it may shut the door a little early."""
        if not self._schedule:
            return False
        end = self._schedule.next_end(moment := now())
        closes = not self._schedule.is_open(end) or bool(self._schedule.next_reset(moment))
        is_near = (end - moment).total_seconds() < CLOSING_SECONDS
        return (closes and is_near) or not self._schedule.is_open(moment)

    def nap_seconds(self) -> float | None:
        if not self._schedule:
            return None
        moment = now()
        change = min(self._schedule.next_start(moment), self._schedule.next_end(moment))
        return min((change - moment).total_seconds(), LONGEST_NAP_SECONDS)

    def outlook(self) -> str:
        """When the session ends and when the numbers are next reset; empty with no schedule."""
        if not self._schedule:
            return ""
        moment = now()
        end, reset = self._schedule.next_end(moment), self._schedule.next_reset(moment)
        hours = f"the session ends on {_spoken(end)}"
        if not self._schedule.is_open(moment):
            hours = f"the next session starts on {_spoken(self._schedule.next_start(moment))}"
        elif self._schedule.is_open(end):
            hours = "the session runs round the clock"
        if reset:
            return f"{hours}, and the next sequence reset is due on {_spoken(reset)}"
        return f"{hours}, and the schedule resets no sequence number"


def _spoken(moment: datetime) -> str:
    return f"{moment:%a %Y-%m-%d at %H:%M:%S} UTC"
