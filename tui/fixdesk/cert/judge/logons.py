"""A client's Logons: how far apart they come, whether they stop, and what time they tell."""

from bisect import bisect_left
from dataclasses import dataclass
from decimal import Decimal
from itertools import takewhile

from fixdesk.cert.cases.case import LogonsTable
from fixdesk.cert.cases.expressions import UnknownValue, fill_in
from fixdesk.cert.judge.recording import Record, Recording, position_of
from fixdesk.cert.judge.results import Check, Item, Outcome, Source
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.values import read_timestamp, strict_decimal


@dataclass
class Logons:
    """In a `guessed` attempt, Logons outside the case's own steps count too.

    `skipped` is the wait between Logons that the desk keeps at a venue, and in practice skips.
    """

    recording: Recording
    end: int
    guessed: bool
    skipped: float

    def judge(self, rules: LogonsTable, scope: Scope, *, is_over: bool) -> list[Item]:
        """About the client's latest request. Until the step `is_over`, retries may yet come."""
        logon = scope.request
        if not (logon and logon.message.type == msgtype.LOGON):
            return []
        items = []
        if rules.clocks:
            items.append(_clocks(logon, _limit(rules.clocks, scope)))
        if rules.apart:
            items.append(self._spacing(logon, _limit(rules.apart, scope)))
        if rules.retries:
            items.append(self._retries(logon, _limit(rules.retries, scope), is_over))
        return items

    def _spacing(self, logon: Record, least: Decimal | None) -> Item:
        name, expected = "time since the Logon before", f"over {least} s"
        among = self.recording.logons[logon.session] if self.guessed else [logon]
        gaps = [(each.logon_gap, each) for each in among if each.logon_gap is not None]
        if not gaps:
            check = Check(name, expected, "no earlier Logon was seen", Outcome.NOT_CHECKED)
            return Item(Source.SENT, "Logon rate", [check], logon)
        real, closest = min(gaps, key=lambda each: each[0])
        seconds = max(real, self.skipped)
        received = _seconds(seconds)
        if seconds > real:
            received += f", of which the practice clock skipped {_seconds(seconds - real)}"
        holds = least is not None and seconds > least
        check = _check(name, expected, received, least, holds)
        return Item(Source.SENT, "Logon rate", [check], logon if holds else closest)

    def _retries(self, logon: Record, most: Decimal | None, is_over: bool) -> Item:
        logons = self.recording.logons[logon.session]
        index = bisect_left(logons, logon.position, key=position_of)
        later = logons[index + 1 : bisect_left(logons, self.end, key=position_of)]
        before = [*takewhile(_got_nowhere, reversed(logons[:index]))] if self.guessed else []
        retries = [*takewhile(_got_nowhere, later)]
        tries = [*reversed(before), logon, *retries]
        count = len(tries) - 1
        name, expected = "Logons after the refusal", f"at most {most}"
        check = _check(name, expected, str(count), most, most is not None and count <= most)
        if check.outcome is Outcome.PASS and not (is_over or len(retries) < len(later)):
            check.outcome = Outcome.WAITING
        checks = [check, *self._step_back(tries[0])]
        return Item(Source.SENT, "retries", checks, logon)

    def _step_back(self, logon: Record) -> list[Check]:
        """A Logon that is refused for its number shows nothing about a wrong password."""
        last = logon.previous and self.recording.records[logon.previous.position].message
        if not last or last.type == msgtype.LOGON or not 1 < logon.message.seq <= last.seq:
            return []
        expected = f"1, or {last.seq + 1} to carry on"
        return [Check("its number", expected, str(logon.message.seq), Outcome.FAIL)]


def _got_nowhere(logon: Record) -> bool:
    return logon.reply is None or logon.reply.message.type != msgtype.LOGON


def _clocks(logon: Record, most: Decimal | None) -> Item:
    """A Logon and its answer are sent at nearly one moment, each by its own side's clock."""
    name, expected = "SendingTime (52) against the venue's", f"within {most} s"
    own, theirs = (
        read_timestamp(each.message.get(tag.SENDING_TIME)) if each else None
        for each in (logon, logon.reply)
    )
    if own is None:
        check = Check(name, expected, "not a time", Outcome.FAIL)
    elif theirs is None:
        check = Check(name, expected, "the venue has told no time", Outcome.NOT_CHECKED)
    else:
        lead = (own - theirs).total_seconds()
        received = f"{_seconds(abs(lead))} {'ahead' if lead > 0 else 'behind'}"
        check = _check(name, expected, received, most, most is not None and abs(lead) <= most)
    return Item(Source.SENT, "clocks", [check], logon)


def _limit(expression: str, scope: Scope) -> Decimal | None:
    try:
        return strict_decimal(fill_in(expression, scope.lookup()))
    except UnknownValue:
        return None


def _check(name: str, expected: str, received: str, limit: Decimal | None, holds: bool) -> Check:
    if limit is None:
        return Check(name, "a limit, which is not set to a number", received, Outcome.FAIL)
    return Check(name, expected, received, Outcome.PASS if holds else Outcome.FAIL)


def _seconds(span: float) -> str:
    return f"{span:.3f}".rstrip("0").rstrip(".") + " s"
