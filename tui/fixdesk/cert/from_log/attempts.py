"""Finding each case's attempts in a log, with or without fixdesk's own case marks."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from urllib.parse import parse_qsl, urlencode

from fixdesk.cert.cases.case import SHOWN_FIGURES, Case
from fixdesk.cert.cases.loading import choose_case
from fixdesk.cert.from_log.search import Search
from fixdesk.cert.judge.recording import REFERENCES, Record, Recording
from fixdesk.cert.judge.results import CaseResult, Outcome, Verdict
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.logs.filters import Period
from fixdesk.logs.read.reader import LogEntry
from fixdesk.profile.profile import Profile

_ONLY_CLIENTS_SEND = frozenset({*"DEFGHVsx", "AB", "AC", "AF", "UAF"})
_ONLY_VENUES_SEND = frozenset("89NWXy")
_MARK = re.compile(
    r"# case (?P<case>\S+), attempt \d+(?P<practice>, practice)?(?:, with (?P<values>[^ ,]+))?"
    r"(?:, showing (?P<blotter>[^ ,]+))?"
    r"(?:, skipping (?P<skipped>\d{1,9}(?:\.\d{1,9})?) s between Logons)?"
    r"(?:, over after (?P<length>\d{1,9}) messages)?(?:, left: (?P<left>.*))?"
)


@dataclass
class JudgedLog:
    recording: Recording
    attempts: dict[str, list[CaseResult]]
    practice: bool = False

    def attempts_at(self, case: Case) -> list[CaseResult]:
        """In the log's order. The last one counts."""
        return self.attempts.get(case.id) or [CaseResult(case)]


@dataclass
class Hints:
    """What the user says about a log.

    `named` cases were asked for by name. `settings` are those of `--set`. `orders` has the ids of
    a case's own orders. The point of a `confirmed` case was seen at the venue.
    """

    named: Collection[str] = ()
    settings: Mapping[str, str] = field(default_factory=dict)
    orders: Mapping[str, Sequence[str]] = field(default_factory=dict)
    confirmed: Collection[str] = ()
    period: Period | None = None

    def window(self, case: Case) -> Window:
        points = [step.id for step in case.steps if step.point and case.id in self.confirmed]
        return Window(
            symbols={slot: self.settings[slot] for slot in case.slots if slot in self.settings},
            values={name: self.settings[name] for name in case.values if name in self.settings},
            confirmed=points,
        )


def judge_log(
    entries: Iterable[LogEntry], cases: Sequence[Case], profile: Profile, hints: Hints | None = None
) -> JudgedLog:
    hints = hints or Hints()
    recording, marks, is_cut = _read(list(entries), profile, hints.period)
    windows = {case.id: hints.window(case) for case in cases}
    pinned = {name: _requests_called(ids, recording) for name, ids in hints.orders.items()}
    named = {*hints.named, *pinned}
    sought = [case for case in cases if not hints.named or case.id in named]
    if marks:
        sought = [case for case in sought if case.id in pinned]
    attempts = _marked_attempts(marks, cases, recording, profile, windows, is_cut=is_cut)
    attempts |= Search(recording, profile, windows, named, pinned).attempts(sought)
    for case in sought:
        if case.id in pinned and case.id not in attempts:
            ids = ", ".join(hints.orders[case.id])
            attempts[case.id] = [CaseResult(case, left_because=f"it sends nothing like {ids}")]
    return JudgedLog(recording, attempts, any(mark["practice"] for _, mark in marks))


def _read(
    entries: list[LogEntry], profile: Profile, period: Period | None
) -> tuple[Recording, list[tuple[int, re.Match[str]]], bool]:
    """The recording, its marks with their positions, and whether the period ends before the log."""
    recording, clients = Recording(profile), _clients([each.message for each in entries], profile)
    marks: list[tuple[int, re.Match[str]]] = []
    at, comment, is_cut = None, "", False
    resent = {_number(each.message) for each in entries if each.message.flag(tag.POSS_DUP_FLAG)}
    for entry, following in zip(entries, _next_from_its_sender(entries), strict=True):
        message, at = entry.message, entry.at or at
        mark = _MARK.fullmatch(entry.comment) if entry.comment != comment else None
        comment, moment = entry.comment, at or datetime.fromtimestamp(0, UTC)
        if is_cut := bool(period and not period.holds(at)):
            recording.pass_over(message, moment)
            continue
        if mark:
            marks.append((len(recording), mark))
        # Edited logs are full of wrong checksums; only a message that was sent again was garbled.
        garbled = bool(message.problems) and not message.flag(tag.POSS_DUP_FLAG)
        is_uncounted = bool(following and following.seq == message.seq and not following.problems)
        garbled &= _number(message) in resent or is_uncounted
        recording.add(_is_from_client(message, clients), message, entry.raw, moment, garbled)
    if entries and not recording:
        times = [each.at for each in entries if each.at]
        span = (
            f"runs from {min(times):%F %T} to {max(times):%F %T} UTC" if times else "has no times"
        )
        raise InputError(f"no message lies between --since and --until. The log {span}.")
    return recording, marks, is_cut


def _next_from_its_sender(entries: list[LogEntry]) -> list[Message | None]:
    """Only for a message with a problem."""
    return [
        next((m for e in entries[n + 1 : n + 9] if _ends(m := e.message) == _ends(message)), None)
        if (message := entry.message).problems
        else None
        for n, entry in enumerate(entries)
    ]


def _requests_called(ids: Sequence[str], recording: Recording) -> list[Record]:
    """The messages that opened the orders with these ids, or that go by them."""
    found = []
    for name in ids:
        numbers = (tag.CL_ORD_ID, tag.ORDER_ID, tag.TRADE_REPORT_ID, *REFERENCES)
        carriers = [r for r in recording.records if any(name in r.message.all(n) for n in numbers)]
        if not carriers:
            raise InputError(
                f'--order: the log has no order "{name}". Give a ClOrdID (11) or an OrderID (37).'
            )
        for record in carriers:
            found += [chain.requests[0] for chain in record.chains] or [record.answers or record]
    return list(dict.fromkeys(found))


def _ends(message: Message) -> tuple[str, str]:
    return message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)


def _number(message: Message) -> tuple[str, str, int]:
    return *_ends(message), message.seq


def _clients(messages: Sequence[Message], profile: Profile) -> set[tuple[str, str]]:
    """The (sender, target) pairs that are a client's.

    Where no type of message tells, it is who addresses the venue's CompID, or else who logs on.
    """
    certain: set[tuple[str, str]] = set()
    seen: set[tuple[str, str]] = set()
    first: dict[frozenset[str], tuple[str, str]] = {}
    venue = {profile.venue.logon.target, profile.settings.session.target}
    for message in messages:
        ends = _ends(message)
        seen.add(ends)
        first.setdefault(frozenset(ends), ends[::-1] if ends[0] in venue else ends)
        if message.type in _ONLY_CLIENTS_SEND:
            certain.add(ends)
        elif message.type in _ONLY_VENUES_SEND:
            certain.add(ends[::-1])
    clients = certain | {ends for ends in first.values() if ends[::-1] not in certain}
    # A stranger's message to a client, which nobody answered, is the venue's under a wrong name.
    senders = {ends[0] for ends in clients if ends[::-1] in seen}
    return {ends for ends in clients if ends[::-1] in seen or ends[1] not in senders} | certain


def _is_from_client(message: Message, clients: set[tuple[str, str]]) -> bool:
    if message.type in _ONLY_CLIENTS_SEND | _ONLY_VENUES_SEND:
        return message.type in _ONLY_CLIENTS_SEND
    sender, target = _ends(message)
    if sender == target:
        return False
    return (sender, target) in clients


def _marked_attempts(
    marks: list[tuple[int, re.Match[str]]],
    cases: Sequence[Case],
    recording: Recording,
    profile: Profile,
    windows: Mapping[str, Window],
    *,
    is_cut: bool,
) -> dict[str, list[CaseResult]]:
    attempts: dict[str, list[CaseResult]] = defaultdict(list)
    by_id = {case.id: case for case in cases}
    for index, (start, mark) in enumerate(marks):
        if case := by_id.get(mark["case"]):
            end = marks[index + 1][0] if index + 1 < len(marks) else len(recording)
            # One that waited for the close goes on past the marks of later cases.
            end = min(start + int(mark["length"]), len(recording)) if mark["length"] else end
            values = dict(parse_qsl(mark["values"] or "")) | dict(windows[case.id].values)
            window = replace(windows[case.id], start=start, end=end, values=values)
            window = replace(window, blotter=_blotter_in(mark["blotter"] or ""))
            if mark["practice"] and mark["skipped"]:
                window = replace(window, skipped=float(mark["skipped"]))
            result = judge(
                case, recording, profile, replace(window, left_because=mark["left"] or "")
            )
            is_missing = result.failed_step and result.failed_step.outcome is Outcome.TIMED_OUT
            if is_cut and is_missing and end == len(recording):
                result = judge(
                    case, recording, profile, replace(window, left_because="cut by --until")
                )
            attempts[case.id].append(result)
    return dict(attempts)


def _blotter_in(text: str) -> dict[str, dict[str, str]]:
    shown = parse_qsl(text)
    return {step: dict(zip(SHOWN_FIGURES, row.split(" "), strict=False)) for step, row in shown}


def mark(result: CaseResult, attempt: int, practice: bool) -> str:
    """The line that starts an attempt in messages.log.

    An attempt that did not pass says where it ended, so that no late reply rescues it.
    """
    start, end = result.span
    parts = [f"# case {result.case.id}", f"attempt {attempt}", *["practice"] * practice]
    values = result.scope.values if result.scope else {}
    usual = result.case.values
    if agreed := {
        name: values[name] for name in usual if values.get(name, usual[name]) != usual[name]
    }:
        parts.append(f"with {urlencode(agreed)}")
    if result.scope and (blotter := result.scope.blotter):
        rows = {step: " ".join(shown.values()) for step, shown in blotter.items()}
        parts.append(f"showing {urlencode(rows)}")
    if result.skipped:
        parts.append(f"skipping {round(result.skipped, 3):g} s between Logons")
    if result.verdict is not Verdict.PASS or any(step.awaits_close for step in result.case.steps):
        parts.append(f"over after {end - start} messages")
    if result.verdict is Verdict.NOT_RUN:
        parts.append(f"left: {' '.join(result.left_because.split()) or 'interrupted'}")
    return ", ".join(parts)


def read_orders(pairs: Iterable[str], cases: Sequence[Case], venue: str) -> dict[str, list[str]]:
    """`CASE=ID` pairs, as the ids of each case's orders."""
    orders: dict[str, list[str]] = defaultdict(list)
    for pair in pairs:
        name, _, ids = (part.strip() for part in pair.partition("="))
        if not (name and ids.strip(", ")):
            example = cases[0].id if cases else "CASE"
            raise InputError(f'--order "{pair}" needs a case and a ClOrdID, as in {example}=A17.')
        case = choose_case(cases, name, venue)
        orders[case.id] += filter(None, map(str.strip, ids.split(",")))
    return dict(orders)
