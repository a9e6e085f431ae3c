"""Where in a long log a case might begin, by a quick look at values that need no judging."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from heapq import merge
from typing import NamedTuple

from fixdesk.cert.cases.case import Case, Pattern, Step
from fixdesk.cert.cases.conditions import Condition
from fixdesk.cert.cases.expressions import UnknownValue
from fixdesk.cert.judge.comparing import holds, message_types
from fixdesk.cert.judge.invalid_messages import is_given
from fixdesk.cert.judge.reactions import NEARBY
from fixdesk.cert.judge.recording import Record, Recording, position_of
from fixdesk.cert.judge.scope import Scope
from fixdesk.cert.judge.verdict import MOST_CANDIDATES
from fixdesk.fix import msgtype, tag

_BUST = "H"

_OF_A_REPORT = (tag.MSG_TYPE, tag.EXEC_TYPE, tag.ORD_STATUS, tag.CUM_QTY, tag.LEAVES_QTY)


class Opening(NamedTuple):
    """`misses` counts its own wrong values, and `gaps` what should have followed it and did not."""

    misses: int
    gaps: int
    record: Record


class Openings:
    def __init__(self, case: Case, recording: Recording, scope: Scope) -> None:
        self._case, self._recording, self._lookup = case, recording, scope.lookup()
        self._known: dict[tuple[int, str], bool] = {}

    def __iter__(self) -> Iterator[Opening]:
        steps = [step for step in self._case.steps if step.sent]
        if not steps:
            yield from self._unsolicited()
        for index, step in enumerate(steps):
            yield from self._of(
                step, [each.sent[0] for each in steps[index + 1 :] if not each.optional]
            )
            if not step.optional:
                break

    def _unsolicited(self) -> Iterator[Opening]:
        for pattern in [each for step in self._case.steps for each in step.expect][:1]:
            for kind in message_types(pattern):
                for record in self._recording.received[kind]:
                    if not (record.answers or self._misses(pattern.where, record)):
                        yield Opening(0, 0, record)

    def _of(self, step: Step, later: list[Pattern]) -> Iterator[Opening]:
        first, name = step.sent[0], step.sent[0].order
        records = [(self._misses(first.fields, each), each) for each in self._like(first)]
        right = [record.position for misses, record in records if not misses]
        on_the_order = [each for each in later if name and each.order == name]
        elsewhere = [
            [r.position for r in self._like(each) if not self._misses(each.fields, r)]
            for each in later
            if each not in on_the_order
        ]
        elsewhere += self._busts()
        # A script that is played word for word is told from its like by each report.
        telling = _OF_A_REPORT if self._case.practice_only else [tag.ORD_STATUS]
        statuses = [
            {number: each.fields[number] for number in telling if number in each.fields}
            for any_step in self._case.steps
            for each in any_step.expect
            if name and each.order == name and tag.ORD_STATUS in each.fields
            if not (each.optional or each.absent)
        ]
        answers = [kind for each in step.expect[:1] for kind in message_types(each)]
        for misses, record in records:
            gaps = sum(not _follows_soon(each, record.position, right) for each in elsewhere)
            for chain in record.chains[:1]:
                asked = {request.message.type for request in chain.requests}
                replies = [each for session in chain.replies.values() for each in session]
                gaps += sum(asked.isdisjoint(message_types(each)) for each in on_the_order)
                gaps += sum(all(self._misses(each, r) for r in replies) for each in statuses)
            if record.reply and answers:
                gaps += record.reply.message.type not in answers
            yield Opening(misses, gaps, record)

    def _busts(self) -> list[list[int]]:
        """Where they are, if the case needs one. Few days have any, which rules out most orders."""
        expected = (each for step in self._case.steps for each in step.expect if not each.optional)
        kinds = (each.fields.get(tag.EXEC_TYPE) for each in expected if not each.absent)
        if not any(kind and {term.operand for term in kind.terms} == {_BUST} for kind in kinds):
            return []
        reports = self._recording.received[msgtype.EXECUTION_REPORT]
        return [[each.position for each in reports if each.message.get(tag.EXEC_TYPE) == _BUST]]

    def _like(self, pattern: Pattern) -> Iterator[Record]:
        sent = merge(
            *(self._recording.sent[kind] for kind in message_types(pattern)), key=position_of
        )
        return (record for record in sent if not self._misses(pattern.where, record))

    def _misses(self, fields: Mapping[int, Condition], record: Record) -> int:
        get = record.message.get
        return sum(
            not self._may_hold(each, get(n)) for n, each in fields.items() if n != tag.SYMBOL
        )

    def _may_hold(self, condition: Condition, value: str) -> bool:
        key = id(condition), value
        if key not in self._known:
            try:
                self._known[key] = condition.holds(value, self._lookup, {})
            except UnknownValue:
                self._known[key] = True
        return self._known[key]


def _follows_soon(positions: list[int], start: int, openings: list[int]) -> bool:
    """Whether one of the positions comes after `start`, with few other openings between."""
    index = bisect_left(positions, start + 1)
    if index == len(positions):
        return False
    return bisect_left(openings, positions[index]) - bisect_left(openings, start) <= MOST_CANDIDATES


def openings_of(case: Case, recording: Recording, scope: Scope) -> Iterator[int]:
    """Where in a log with no marks the case could begin, the latest first."""
    step = next(each for each in case.steps if each.reaction)
    assert step.reaction
    first, *_ = step.sent or step.reaction.given or step.reaction.answer
    types, is_the_venues = message_types(first), bool(step.reaction.given and not step.sent)
    for record in _silences_of(case, recording) if step.reaction.quiet else recording.records[::-1]:
        if record.message.type in types and (
            is_given(first, record, scope)
            if is_the_venues
            else record.outgoing and holds(first.where, record.message, scope, {})
        ):
            # A request that prepares the ground belongs to the attempt.
            nearby = recording.records[max(record.position - NEARBY, 0) : record.position]
            kinds = [message_types(x) for x in case.steps[0].sent if case.steps[0] is not step]
            earlier = [r for r in nearby if r.outgoing and [r.message.type] in kinds]
            yield (earlier or [record])[-1].position
    if step.reaction.quiet:
        yield from (logon.position for logon in recording.sent[msgtype.LOGON][-1:])


def _silences_of(case: Case, recording: Recording) -> Iterator[Record]:
    """The client's messages, the latest first, less the Heartbeats that would crowd out the rest.

    One may open a case if nothing asked for it, and no other lies between it and the venue's turn.
    """
    given = (pattern for step in case.steps if step.reaction for pattern in step.reaction.given)
    types = {kind for pattern in given for kind in message_types(pattern)}
    asked = {each.message.get(tag.TEST_REQ_ID) for each in recording.received[msgtype.TEST_REQUEST]}
    asked, is_followed = asked - {""}, False
    for record in reversed(recording.records):
        message = record.message
        if not record.outgoing:
            is_followed |= message.type in types
        elif message.type != msgtype.HEARTBEAT:
            yield record
        elif (is_followed or not types) and message.get(tag.TEST_REQ_ID) not in asked:
            is_followed = False
            yield record
