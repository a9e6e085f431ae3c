"""Judging how the client's engine reacts to the venue: what it answers, and whether it stays.

"Ignored" and "counted" show only in the answer to a TestRequest that follows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from fixdesk.cert.cases.case import DEPARTS, DUE, THE_DESK, Case, Pattern, Reaction, Step
from fixdesk.cert.cases.conditions import Condition
from fixdesk.cert.judge.comparing import (
    NOTHING,
    compare,
    holds,
    message_types,
    title_of,
    unmet,
)
from fixdesk.cert.judge.conduct import (
    HEARTBEAT_LATENESS,
    HEARTBEAT_SLACK,
    as_checks,
    session_faults,
)
from fixdesk.cert.judge.invalid_messages import faults_of, is_given
from fixdesk.cert.judge.recording import Record, Recording
from fixdesk.cert.judge.resends import judge_resend
from fixdesk.cert.judge.results import Check, Item, Outcome, Source, StepResult
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.values import read_timestamp
from fixdesk.session.sequence import STILL_CONNECTED

# In a log with no marks, how many messages may lie between two that belong together.
NEARBY = 10

_OBJECTIONS = msgtype.OBJECTIONS | {msgtype.RESEND_REQUEST, msgtype.LOGOUT}


def awaited(step: Step, scope: Scope, outcome: Outcome) -> list[Item]:
    """What a step will look for first."""
    if step.reaction is None:
        return []
    patterns = [(Source.RECEIVED, each) for each in step.reaction.given]
    return [
        Item(source, _title(pattern, scope), unmet(pattern.fields, scope, outcome))
        for source, pattern in patterns or [(Source.SENT, each) for each in step.reaction.answer]
    ]


@dataclass
class _Aftermath:
    """The messages from a step's first on, for as long as they are about it.

    `answered` is the Heartbeat that showed the session to be in step again.
    """

    records: list[Record]
    answered: Record | None
    is_over: bool

    @property
    def clients(self) -> list[Record]:
        return [each for each in self.records[1:] if each.outgoing and not each.problem]

    @property
    def logout(self) -> Record | None:
        return next((each for each in self.in_time if each.message.type == msgtype.LOGOUT), None)

    @property
    def in_time(self) -> list[Record]:
        last = self.answered or self.records[-1]
        return [each for each in self.clients if each.position <= last.position]


@dataclass
class Reactions:
    """`missing` is the outcome of what is not there. Steps before `steps_done` are over."""

    case: Case
    recording: Recording
    end: int
    missing: Outcome
    steps_done: int
    is_guessed: bool
    is_stuck: bool = False

    def is_over(self, step: Step) -> bool:
        index = next(n for n, each in enumerate(self.case.steps) if each is step)
        return self.missing is Outcome.TIMED_OUT or index < self.steps_done

    def judge(self, result: StepResult, scope: Scope) -> StepResult:
        """It moves `scope.cursor` past the messages that were about the step."""
        for item in self._judge(result, scope).items:
            if item.record and item.record.outgoing:
                faults = session_faults(item.record.message, scope.profile)
                item.checks += as_checks(faults, item.checks, scope.profile)
        return result

    def _judge(self, result: StepResult, scope: Scope) -> StepResult:
        step, reaction = result.step, result.step.reaction
        assert reaction
        start = max(scope.cursor, scope.request.position + 1 if scope.request else 0)
        if reaction.quiet:
            result.items += self._after_a_silence(step, reaction, start, scope)
            return result
        given = self._given(reaction, start, scope)
        if len(given) < len(reaction.given):
            self.is_stuck = True
            result.items += awaited(step, scope, self.missing)
            return result
        for pattern, record in zip(reaction.given, given, strict=True):
            checks = compare(pattern.fields, record.message, scope, {})
            result.items.append(Item(Source.RECEIVED, _title(pattern, scope), checks, record))
        causes = given or [each for each in [result.request] if each]
        scope.given, scope.values[DUE] = causes[-1].message, Decimal(causes[0].due)
        aftermath = self._aftermath(step, causes, scope)
        result.items += _Judgement(step, reaction, aftermath, scope).items()
        if given and given[-1].message.type == msgtype.RESEND_REQUEST and not given[-1].problem:
            before = (self.recording.records[n] for n in reversed(range(given[-1].position)))
            earlier = (each for each in before if each.outgoing and _is_ours(each, scope))
            resend = judge_resend(
                given[-1], earlier, aftermath.clients, scope, is_over=aftermath.is_over
            )
            result.items.append(resend)
        scope.used.update(each for each in aftermath.records if not each.chains)
        last = aftermath.answered or aftermath.logout or causes[-1]
        scope.cursor = max(last.position, causes[-1].position) + 1
        self.is_stuck = result.outcome is Outcome.WAITING
        return result

    def _records(self, start: int) -> Iterator[Record]:
        return (self.recording.records[position] for position in range(start, self.end))

    def _given(self, reaction: Reaction, start: int, scope: Scope) -> list[Record]:
        records, found = self._records(start), []
        for pattern in reaction.given:
            fitting = (r for r in records if _is_ours(r, scope) and is_given(pattern, r, scope))
            if (record := next(fitting, None)) is None:
                break
            found.append(record)
            records = islice(records, NEARBY)
        for record in found[:1]:
            if not scope.sessions and record.session:
                scope.bind_session("orders", record.session)
        return found

    def _aftermath(self, step: Step, causes: Sequence[Record], scope: Scope) -> _Aftermath:
        """Until the client's next Logon, or the venue's next message that is not routine."""
        found, last = _Aftermath([], None, self.is_over(step)), causes[-1]
        assert step.reaction
        is_a_probe = any(each.fault == "" for each in step.reaction.given[-1:])
        asked = set[str]()
        for record in self._records(causes[0].position):
            message, is_later = record.message, record.position > last.position
            if not _is_ours(record, scope):
                continue
            is_news = found.answered and not (record.outgoing or _is_routine(record, scope))
            if is_later and (is_news or message.type == msgtype.LOGON):
                found.is_over = True
                break
            found.records.append(record)
            name = message.get(tag.TEST_REQ_ID)
            if not record.outgoing and message.type == msgtype.TEST_REQUEST:
                asked |= {name} if is_later or is_a_probe else set()
            elif record.outgoing and message.type == msgtype.HEARTBEAT and name in asked:
                found.answered = found.answered or record
        return found

    def _after_a_silence(
        self, step: Step, reaction: Reaction, start: int, scope: Scope
    ) -> list[Item]:
        """A Heartbeat may be early. A TestRequest that is was sent for some other reason."""
        (pattern,), is_the_clients = reaction.answer, reaction.quiet == "client"
        earlier = (self.recording.records[position] for position in reversed(range(start)))
        heard = next(
            (each for each in earlier if not each.outgoing and _is_ours(each, scope)), None
        )
        # Some engines put a TestReqID of their own in every Heartbeat.
        asked = {heard.message.get(tag.TEST_REQ_ID)} if heard else set()
        for record in self._records(start):
            if not _is_ours(record, scope):
                continue
            if not record.outgoing:
                heard = record
                asked.add(record.message.get(tag.TEST_REQ_ID))
            elif is_the_clients and record.message.get(tag.TEST_REQ_ID) in asked - {""}:
                continue
            elif holds(pattern.fields, record.message, scope, {}):
                check = _silence(record, heard, is_the_clients)
                if check:
                    scope.cursor = record.position + 1
                    checks = [*compare(pattern.fields, record.message, scope, {}), check]
                    return [Item(Source.SENT, title_of(pattern, scope), checks, record)]
        self.is_stuck = not self.is_over(step)
        outcome = Outcome.WAITING if self.is_stuck else Outcome.FAIL
        if self.is_guessed and not self._was_quiet(start, is_the_clients):
            outcome = Outcome.NOT_CHECKED
        return [_missing(pattern, scope, outcome)]

    def _was_quiet(self, start: int, is_the_clients: bool) -> bool:
        """Whether a log has a silence within one connection that was too long to let pass."""
        interval = 0
        for record in self._records(start):
            interval = record.interval or interval
            limit = interval + HEARTBEAT_SLACK if is_the_clients else longest_silence(interval)
            is_within = record.outgoing == is_the_clients and record.message.type != msgtype.LOGON
            before = record.previous
            if interval and is_within and before and record.seconds_since(before) > limit:
                return True
        return False


@dataclass
class _Judgement:
    step: Step
    reaction: Reaction
    aftermath: _Aftermath
    scope: Scope

    def items(self) -> list[Item]:
        reaction, aftermath = self.reaction, self.aftermath
        items, left = list[Item](), aftermath.clients
        lacking = [each for each in reaction.answer if not self._take(each, left, items)]
        unasked = [r for r in left if r in aftermath.in_time and r.message.type in _OBJECTIONS]
        if lacking and aftermath.answered and not unasked and self._may_decline:
            declined = [_missing(each, self.scope, Outcome.DECLINED) for each in lacking]
            return [*declined, self._staying()]
        outcome = Outcome.FAIL if aftermath.is_over or unasked else Outcome.WAITING
        items += [self._unasked(each) for each in unasked[:1]]
        items += [_missing(each, self.scope, outcome) for each in lacking]
        leaves = reaction.then == "leaves" or (reaction.then == "either" and aftermath.logout)
        items.append(self._leaving() if leaves else self._staying())
        if reaction.logs:
            unseen = Check("its log", reaction.logs, "not seen on the wire", Outcome.NOT_CHECKED)
            items.append(Item(Source.CLIENT, "what the client logs", [unseen]))
        return items

    @property
    def _may_decline(self) -> bool:
        declared = str(self.scope.values.get(DEPARTS, "")).replace(",", " ").split()
        is_the_desks = THE_DESK in declared and bool(self.step.desk)
        return self.reaction.may_decline or is_the_desks or self.step.id in declared

    def _take(self, pattern: Pattern, left: list[Record], items: list[Item]) -> bool:
        """False if a message that must come has not. One that is taken leaves `left`."""
        scope = self.scope
        fitting = [
            record
            for record in left
            if record.message.type in message_types(pattern)
            if holds(pattern.where, record.message, scope, {})
            if record in self.aftermath.in_time or not pattern.optional
        ]
        if pattern.absent:
            items += [self._unasked(each, "no answer to it") for each in fitting[:1]]
            return True
        for record in fitting[: None if pattern.repeat else 1]:
            left.remove(record)
            checks = compare(self._required(pattern), record.message, scope, {})
            checks += _stale_time(record, scope)
            items.append(Item(Source.SENT, title_of(pattern, scope), checks, record))
        return bool(fitting) or pattern.optional

    def _required(self, pattern: Pattern) -> dict[int, Condition]:
        """FIX 4.2 has no code for the later reasons, so its Reject may state any or none."""
        reason = pattern.fields.get(tag.SESSION_REJECT_REASON)
        codes = self.scope.profile.dictionary.codes(tag.SESSION_REJECT_REASON)
        if reason and all(term.operand not in codes for term in reason.terms):
            return {n: each for n, each in pattern.fields.items() if each is not reason}
        return pattern.fields

    def _unasked(self, record: Record, expected: str = "") -> Item:
        message, dictionary = record.message, self.scope.profile.dictionary
        is_a_reject = message.type not in (msgtype.RESEND_REQUEST, msgtype.LOGOUT)
        expected = expected or ("no reject" if is_a_reject else "no such message")
        received = dictionary.describe(tag.MSG_TYPE, message.type)
        check = Check(dictionary.label(tag.MSG_TYPE), expected, received, Outcome.FAIL)
        return Item(Source.SENT, "unasked message", [check], record)

    def _staying(self) -> Item:
        answered, expected = self.aftermath.answered, "a Heartbeat with its TestReqID (112)"
        if answered:
            received, outcome = answered.message.get(tag.TEST_REQ_ID), Outcome.PASS
        else:
            is_over = self.aftermath.is_over
            received, outcome = (NOTHING, Outcome.FAIL) if is_over else ("", Outcome.WAITING)
        check = Check("answer to a TestRequest", expected, received, outcome)
        return Item(Source.SENT, "it carries on", [check], answered)

    def _leaving(self) -> Item:
        """Nothing is sent on a closed connection, so the lack of a message is the evidence."""
        aftermath = self.aftermath
        stayed = (r for r in aftermath.records if r.message.get(tag.TEST_REQ_ID) == STILL_CONNECTED)
        proof = next(stayed, None if aftermath.logout else aftermath.answered)
        received, outcome = ("still open", Outcome.FAIL) if proof else ("closed", Outcome.PASS)
        source = Source.RECEIVED if proof and not proof.outgoing else Source.SENT
        check = Check("the connection", "closed", received, outcome)
        return Item(source if proof else Source.CLIENT, "it disconnects", [check], proof)


def _is_ours(record: Record, scope: Scope) -> bool:
    """A faulty message may be in no session, or in one that does not exist."""
    is_astray = bool(record.problem) or record.occasion == "comp-id"
    return is_astray or scope.sessions.get("orders", record.session) == record.session


def _is_routine(record: Record, scope: Scope) -> bool:
    kinds = (msgtype.HEARTBEAT, msgtype.TEST_REQUEST)
    return record.message.type in kinds and not faults_of(record, scope.profile)


def _title(pattern: Pattern, scope: Scope) -> str:
    fault = "" if pattern.fault in ("", "any") else f" ({pattern.fault})"
    return title_of(pattern, scope) + fault


def _missing(pattern: Pattern, scope: Scope, outcome: Outcome) -> Item:
    check, *_ = unmet(pattern.fields, scope, outcome)
    check.received = "" if outcome is Outcome.WAITING else NOTHING
    return Item(Source.SENT, title_of(pattern, scope), [check])


def _stale_time(record: Record, scope: Scope) -> list[Check]:
    """A message that waited in a queue must say when it really left."""
    stated = record.message.get(tag.SENDING_TIME)
    before = record.previous.sending_time if record.previous else ""
    sent, earlier = read_timestamp(stated), read_timestamp(before)
    if record.message.type in msgtype.ADMIN or not (sent and earlier and sent < earlier):
        return []
    label = scope.profile.dictionary.label(tag.SENDING_TIME)
    return [Check(label, f"when it was sent, so {before} or later", stated, Outcome.FAIL)]


def _silence(record: Record, heard: Record | None, may_be_early: bool) -> Check | None:
    """Since the client last sent, or else since the venue was `heard`. None if too early."""
    name, interval = "silence before it", record.interval
    before = record.previous if may_be_early else heard.moment if heard else None
    if interval is None or before is None:
        unseen = Check(name, "the heartbeat interval", "no Logon was seen", Outcome.NOT_CHECKED)
        return unseen if may_be_early else None
    # Two clocks are not compared unless the log has no times of its own.
    seconds = (record.at - before.at).total_seconds() or record.seconds_since(before)
    if seconds <= interval - HEARTBEAT_SLACK and not may_be_early:
        return None
    outcome = Outcome.PASS if seconds <= longest_silence(interval) else Outcome.FAIL
    return Check(name, f"about {interval} s, the HeartBtInt (108)", f"{seconds:.1f} s", outcome)


def longest_silence(interval: int) -> int:
    return 2 * interval + HEARTBEAT_LATENESS
