"""Telling from a log that the two sides of a session disagree about the time."""

from datetime import datetime, timedelta

from fixdesk.fix.values import TOLERATED_SKEW
from fixdesk.logs.read.stamps import logged_time
from fixdesk.logs.summary.findings import Report


class Clocks:
    """A log's own timestamps may be in any zone, so the sides are compared with each other."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._ahead_of_log: dict[str, tuple[timedelta, int]] = {}
        self._reported = False

    def logged_on(self) -> None:
        self._reported = False

    def sample(self, sent: datetime, prefix: bytes, row: int, name: str, peer: str) -> bool:
        """False when the line's prefix has no time to go by."""
        if not (logged := logged_time(prefix, sent)):
            return False
        self._ahead_of_log[name] = (sent - logged, row)
        if peer in self._ahead_of_log:
            self._judge(name, peer, sent - logged - self._ahead_of_log[peer][0], row)
        return True

    def compare(self, sent: datetime, row: int, name: str, peer: str, at: datetime | None) -> None:
        """`at` is when the peer, by its own clock, sent what came just before."""
        if at:
            self._judge(name, peer, sent - at, row)

    def finish(self) -> None:
        if len(self._ahead_of_log) == 1:
            [(name, (ahead, row))] = self._ahead_of_log.items()
            self._judge(name, "the log", ahead, row)

    def _judge(self, name: str, peer: str, ahead: timedelta, row: int) -> None:
        if self._reported or abs(ahead) <= TOLERATED_SKEW:
            return
        self._reported = True
        seconds = round(abs(ahead).total_seconds())
        hours = round(seconds / 3600)
        advice = "Set both clocks by NTP."
        if hours and abs(seconds - hours * 3600) <= TOLERATED_SKEW.total_seconds():
            advice = (
                f"That is {hours} h, so one of them uses a local time zone. Tag 52 must be UTC."
            )
        direction = "ahead of" if ahead > timedelta() else "behind"
        text = f"The clock of {name} is {seconds} s {direction} that of {peer}. {advice}"
        self._report("clock-skew", text, row)
