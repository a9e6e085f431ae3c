"""Telling that the two sides of a session disagree about the time."""

from datetime import datetime, timedelta

from fixdesk.errors import Finding
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import TOLERATED_SKEW, read_timestamp
from fixdesk.session.faults import Fault, Report
from fixdesk.session.session_id import Side

_HALF_AN_HOUR = 1800


def time_zone_hours(ahead: timedelta) -> float:
    """The offset of the time zone that would explain it, or 0."""
    seconds = abs(ahead.total_seconds())
    halves = round(seconds / _HALF_AN_HOUR)
    return halves / 2 if 2 <= halves <= 28 and abs(seconds - halves * _HALF_AN_HOUR) < 60 else 0


def _roughly(seconds: int) -> str:
    for unit, length in (("days", 86400), ("h", 3600)):
        if seconds >= 2 * length:
            return f"about {round(seconds / length)} {unit}"
    return f"{round(seconds / 60)} min"


def skew(whose: str, ahead: timedelta, of: str, evidence: str = "") -> Finding | None:
    if abs(ahead) <= TOLERATED_SKEW:
        return None
    seconds, hours = round(abs(ahead.total_seconds())), time_zone_hours(ahead)
    size = f"{seconds} s ({f'{hours:g} h' if hours else _roughly(seconds)})"
    direction = "ahead of" if ahead > timedelta() else "behind"
    fault = Fault.TIME_ZONE if hours else Fault.CLOCK_SKEW
    return fault(whose=whose, size=size, direction=direction, of=of, evidence=evidence)


def venue_skew(message: Message, now: datetime) -> Finding | None:
    """Of a message that reached the desk `now`."""
    stamped = read_timestamp(message.get(tag.SENDING_TIME))
    if not stamped or abs(stamped - now) <= TOLERATED_SKEW or message.flag(tag.POSS_DUP_FLAG):
        return None
    evidence = f": its 52 said {stamped:%Y-%m-%d %H:%M:%S} at our {now:%Y-%m-%d %H:%M:%S} UTC"
    return skew("the venue's", stamped - now.replace(microsecond=0), "ours", evidence)


class Clocks:
    """A log's own timestamps may be in any zone, so the sides are compared with each other."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._ahead_of_log: dict[Side, tuple[timedelta, int]] = {}
        self._reported = False

    def logged_on(self) -> None:
        self._reported = False

    def sample(self, who: Side, ahead_of_log: timedelta, row: int) -> None:
        self._ahead_of_log[who] = (ahead_of_log, row)
        if who.peer in self._ahead_of_log:
            self.compare(who, ahead_of_log - self._ahead_of_log[who.peer][0], row)

    def compare(self, who: Side, ahead: timedelta, row: int, of: str = "") -> None:
        if not self._reported and (found := skew(who.whose, ahead, of or who.peer.whose)):
            self._reported = True
            self._report(found, row)

    def finish(self) -> None:
        if len(self._ahead_of_log) == 1:
            [(who, (ahead, row))] = self._ahead_of_log.items()
            self.compare(who, ahead, row, of="the log's")
