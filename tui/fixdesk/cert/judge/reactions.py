"""Judging how the client's engine reacts to the venue: what it answers, and whether it stays.

"Ignored" and "counted" show only in the answer to a TestRequest that follows.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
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
from fixdesk.cert.judge.recording import Record, Recording
from fixdesk.cert.judge.results import Check, Item, Outcome, Source, StepResult
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, is_sequence_reset
from fixdesk.fix.validation import violations
from fixdesk.fix.values import read_timestamp, strict_decimal
from fixdesk.profile.load import Profile
from fixdesk.session.sequence import STILL_CONNECTED

# What engines usually allow a SendingTime to be off by.
CLOCK_TOLERANCE = timedelta(minutes=2)
# In a log with no marks, how many messages may lie between two that belong together.
NEARBY = 10

_OBJECTIONS = (
    msgtype.RESEND_REQUEST,
    msgtype.REJECT,
    msgtype.LOGOUT,
    msgtype.BUSINESS_REJECT,
    msgtype.DONT_KNOW_TRADE,
)
# What a request must still say when it is sent again.
_TERMS = (
    *(tag.ORIG_CL_ORD_ID, tag.ACCOUNT, tag.SYMBOL, tag.SIDE, tag.ORDER_QTY),
    *(tag.ORD_TYPE, tag.PRICE, tag.STOP_PX, tag.TIME_IN_FORCE),
)
_PIECE_WITH_NO_TAG = re.compile(rb"\x01[^=\x01]+\x01")


def faults_of(record: Record, profile: Profile) -> set[str]:
    """What the standard has against a message of the venue's. The names are those of `Fault`."""
    message = record.message
    if record.problem and (problem := "".join(message.problems[:1])):
        kinds = {"BodyLength": "body-length", "CheckSum": "checksum"}
        return {kinds.get(problem.split()[0], "garbled")}
    if tag.BODY_LENGTH in message and message.shape.type_at != 2:
        return {"type-not-third"}
    sent, first_sent = (
        read_timestamp(message.get(n)) for n in (tag.SENDING_TIME, tag.ORIG_SENDING_TIME)
    )
    before = record.previous and read_timestamp(record.previous.sending_time)
    is_numbered, is_again = not is_sequence_reset(message), message.flag(tag.POSS_DUP_FLAG)
    version = profile.venue.protocol.begin_string
    found = {
        "too-high": is_numbered and message.seq > record.due,
        "too-low": is_numbered and message.seq < record.due,
        "begin-string": message.get(tag.BEGIN_STRING, version) != version,
        record.occasion: record.occasion,
        "sending-time": sent and before and before - sent > CLOCK_TOLERANCE,
        "no-orig-time": is_again and tag.ORIG_SENDING_TIME not in message,
        "orig-time": is_again and sent and first_sent and first_sent > sent,
        "stray-soh": _PIECE_WITH_NO_TAG.search(record.raw),
    }
    if message.type == msgtype.SEQUENCE_RESET:
        new = message.integer(tag.NEW_SEQ_NO)
        found["lowers"] = new <= message.seq if is_numbered else new < record.due
        found["stands-still"] = not is_numbered and new == record.due
    standard = (
        x for x in violations(message, profile.dictionary) if x.tag < tag.FIRST_USER_DEFINED
    )
    invalid = {each.reason.name for each in standard}
    return {name for name, is_so in found.items() if is_so} | {
        name.lower().replace("_", "-") for name in invalid
    }


def is_given(pattern: Pattern, record: Record, scope: Scope) -> bool:
    if record.outgoing or record.message.type not in message_types(pattern):
        return False
    if not holds(pattern.fields, record.message, scope, {}):
        return False
    if pattern.fault == "any":
        return True
    faults = faults_of(record, scope.profile)
    return pattern.fault in faults if pattern.fault else not faults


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
            result.items.append(self._resends(given[-1], aftermath, scope))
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

    def _resends(self, request: Record, aftermath: _Aftermath, scope: Scope) -> Item:
        """Each number that was asked for must come again, or be covered by a gap fill."""
        first, last = (request.message.integer(n) for n in (tag.BEGIN_SEQ_NO, tag.END_SEQ_NO))
        originals: dict[int, Message] = {}
        for position in reversed(range(request.position)):
            record = self.recording.records[position]
            if record.outgoing and _is_ours(record, scope) and not _is_again(record.message):
                if record.message.seq >= first:
                    originals.setdefault(record.message.seq, record.message)
                if record.message.seq <= first or record.message.type == msgtype.LOGON:
                    break
        again = [each for each in aftermath.clients if _is_again(each.message)]
        checks = [
            _resend_check(number, originals[number], [each.message for each in again], scope)
            for number in sorted(originals)
            if not last or number <= last
        ]
        checks += _overshoots(aftermath.clients, scope)
        # An engine may read its store while it answers later messages.
        for check in (
            each for each in checks if each.received == NOTHING and not aftermath.is_over
        ):
            check.received, check.outcome = "", Outcome.WAITING
        unseen = Check("messages", "those asked for", "none was seen before", Outcome.NOT_CHECKED)
        return Item(Source.SENT, "the resend", checks or [unseen], next(iter(again), None))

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


def _is_again(message: Message) -> bool:
    return message.flag(tag.POSS_DUP_FLAG)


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


def _resend_check(number: int, original: Message, again: list[Message], scope: Scope) -> Check:
    """FIX lets a sender pass over an order that is stale, so that is reported and fails nobody."""
    is_admin = original.type in msgtype.ADMIN - {msgtype.REJECT}
    kind = scope.profile.dictionary.describe(tag.MSG_TYPE, original.type)
    name, expected = f"message {number}, {kind}", "a gap fill" if is_admin else "itself, with 43=Y"
    for message in again:
        if message.type == msgtype.SEQUENCE_RESET:
            covers = message.seq <= number < message.integer(tag.NEW_SEQ_NO)
            if covers and message.flag(tag.GAP_FILL_FLAG):
                is_usual = original.type in (*msgtype.ADMIN, msgtype.MARKET_DATA_REQUEST)
                outcome = Outcome.PASS if is_usual else Outcome.DECLINED
                return Check(name, expected, "a gap fill", outcome)
        elif message.seq == number:
            same = (tag.MSG_TYPE, tag.CL_ORD_ID)
            if is_admin or message.pick(same) != original.pick(same):
                return Check(name, expected, f"35={message.type} with 43=Y", Outcome.FAIL)
            if changed := [n for n in _TERMS if not _is_same(original.get(n), message.get(n))]:
                label = scope.profile.dictionary.label(changed[0])
                stated = f"with {label} {message.get(changed[0]) or 'left out'}"
                return Check(name, expected, stated, Outcome.FAIL)
            if tag.ORIG_SENDING_TIME not in message:
                return Check(name, expected, "without OrigSendingTime (122)", Outcome.FAIL)
            return Check(name, expected, expected, Outcome.PASS)
    return Check(name, expected, NOTHING, Outcome.FAIL)


def _is_same(first: str, again: str) -> bool:
    """An engine may write a stored number in another form."""
    number = strict_decimal(first)
    return first == again or (number is not None and number == strict_decimal(again))


def _overshoots(sent: list[Record], scope: Scope) -> list[Check]:
    """A gap fill that covers numbers still to be used has the venue drop those messages."""
    label, messages = scope.profile.dictionary.label(tag.NEW_SEQ_NO), [r.message for r in sent]
    for index, message in enumerate(messages):
        following = next((each for each in messages[index + 1 :] if not _is_again(each)), None)
        is_a_fill = message.type == msgtype.SEQUENCE_RESET and message.flag(tag.GAP_FILL_FLAG)
        if is_a_fill and following and following.seq < message.integer(tag.NEW_SEQ_NO):
            expected = f"at most {following.seq}, its next message's number"
            return [Check(label, expected, message.get(tag.NEW_SEQ_NO), Outcome.FAIL)]
    return []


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
