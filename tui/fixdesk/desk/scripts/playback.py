"""`send --replay`: one side's requests from a log, sent again under fresh ids."""

import contextlib
import re
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from fixdesk.desk.desk import Desk
from fixdesk.desk.outbox import IdSource
from fixdesk.desk.scripts.burst import MOST_LINES, Burst, is_awaited
from fixdesk.desk.scripts.script import Line, Unattended
from fixdesk.desk.statement import blotter_from_journal
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import ORDERS, Raw
from fixdesk.lines.templates import NOW
from fixdesk.logs.read.reader import Coverage, LogEntry, read_log
from fixdesk.orders.events import RequestKind
from fixdesk.profile.profile import Profile
from fixdesk.text import counted, did_you_mean, printable

# The ids that a client makes up: of orders, lists, crosses, quotes, trades and other requests.
# Each kind is counted apart, so list 1 and order 1 have nothing to do with each other.
_ORDER = "ClOrdID"
_IDS = {
    **dict.fromkeys((11, 41, 526), _ORDER),
    **dict.fromkeys((548, 551), "CrossID"),
    **dict.fromkeys((571, 572), "TradeReportID"),
    **{number: str(number) for number in (66, 117, 131, 262, 320, 324, 335, 583, 584, 710, 790)},
}
_NAME_OF_AN_ID = re.compile(r"(?:Cl(?:Ord|List)|^\w+Req(?:uest)?)ID$")
_OPEN_SEVERAL = frozenset({"E", "s"})
_OF_THAT_SENDING = tag.SET_BY_SESSION | {43, 89, 93, 97, 122, 369, tag.SECONDARY_ORDER_ID}
_ORDER_REQUESTS = frozenset({"D", "E", "F", "G", "H", "AB", "AC", "s"})
_ANSWERS = {"8", "9", "N", "Y", "b", "d", "f", "h", "j", "r", "y", "AO", "AP", "AQ", "BF", "BZ"}
_NEVER_SENT = msgtype.ADMIN | msgtype.MARKET_DATA | _ANSWERS | {"BE", ""}
_REQUEST = (tag.SENDER_COMP_ID, tag.TARGET_COMP_ID, tag.MSG_TYPE, tag.CL_ORD_ID)
_IDENTITY = (*_REQUEST, tag.MSG_SEQ_NUM)
_ADDRESS = (tag.TARGET_COMP_ID, tag.TARGET_SUB_ID)
_CHANGES = (RequestKind.NEW, RequestKind.AMEND, RequestKind.CANCEL)


@dataclass
class _Cue:
    """When a request went out, and what its order had been told by then."""

    at: datetime | None
    order: str  # by its fresh ClOrdID
    was_answered: bool


class Playback(Burst):
    """With no `speed`, each request follows the answer to the one before."""

    option = "--replay"

    def __init__(
        self, log: Path, sender: str, speed: float | None, warn: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._log, self._sender, self._speed, self._warn = log, sender, speed, warn
        self._cues: dict[int, _Cue] = {}
        self._first_at: datetime | None = None

    def plan(self, profile: Profile, lines: list[Line]) -> list[Line]:
        self._require_a_test_profile(profile)
        if lines:
            raise InputError("--replay sends the log's requests, so it takes no lines or --file.")
        entries = self._read(profile)
        sender = self._choose_the_sender(entries)
        entries = self._without_other_sessions(entries, sender)
        with blotter_from_journal(profile) as blotter:
            ids = IdSource(profile.venue.orders.ids, blotter.index.knows)
            chains = _Chains(ids, profile.dictionary)
            lines = list(self._lines(_once_each(entries), sender, chains, profile))
        if not lines:
            raise InputError(f"{self._log}: {sender} sent no request. Name the client with --as.")
        if chains.strangers:
            self._warn(
                f"{counted(chains.strangers, 'request')} quoted an order that the log does not "
                "place. Under a fresh id, the venue will not know it."
            )
        return lines

    def _read(self, profile: Profile) -> list[LogEntry]:
        coverage, entries = Coverage(), []
        for entry in read_log(self._log, coverage, profile.masker):
            if entry.message.type not in (msgtype.HEARTBEAT, *msgtype.MARKET_DATA):
                entries.append(entry)
            if len(entries) > MOST_LINES:
                raise InputError(
                    f"{coverage.name}: more than the limit of {MOST_LINES:,} messages to replay. "
                    "Cut a part out with: fixdesk log FILE --since T --until T --export PART"
                )
        if not coverage.messages:
            raise InputError(coverage.shortfall())
        return entries

    def _choose_the_sender(self, entries: list[LogEntry]) -> str:
        senders = {each.message.get(tag.SENDER_COMP_ID) for each in entries}
        clients = {each.message.get(tag.SENDER_COMP_ID) for each in filter(_is_a_request, entries)}
        if self._sender and self._sender not in senders:
            hint = did_you_mean(self._sender, senders, f"It has {', '.join(sorted(senders))}.")
            raise InputError(f'{self._log} has no request of "{self._sender}".{hint}')
        if not self._sender and len(clients) != 1:
            names = ", ".join(sorted(clients or senders))
            raise InputError(f"{self._log}: say whose requests to send, with --as. It has {names}.")
        return self._sender or clients.pop()

    def _without_other_sessions(self, entries: list[LogEntry], sender: str) -> list[LogEntry]:
        """What went on a session for market data or drop copies has no place on that for orders."""
        sent = [each.message for each in entries if each.message.get(tag.SENDER_COMP_ID) == sender]
        logons = {each.pick(_ADDRESS) for each in sent if each.type == msgtype.LOGON}

        def session_of(message: Message) -> tuple[str, ...]:
            address = message.pick(_ADDRESS)
            is_one_of_several = address in logons and sum(address[0] == t for t, _ in logons) > 1
            return address if is_one_of_several else address[:1]

        trading = {session_of(each) for each in sent if tag.CL_ORD_ID in each}
        others = [
            each
            for each in sent
            if trading and each.type not in _NEVER_SENT and session_of(each) not in trading
        ]
        if others:
            names = printable(", ".join(sorted({"/".join(session_of(each)) for each in others})))
            self._warn(f"{counted(len(others), 'request')} to {names} left out: it takes no orders")
        left_out = set(map(id, others))
        return [each for each in entries if id(each.message) not in left_out]

    def _lines(
        self, entries: Iterable[LogEntry], sender: str, chains: "_Chains", profile: Profile
    ) -> Iterator[Line]:
        for entry in entries:
            message = entry.message
            if message.type in msgtype.REPORTS and message.get(tag.TARGET_COMP_ID) == sender:
                chains.hear(message)
            elif message.get(tag.SENDER_COMP_ID) != sender:
                continue
            elif message.type == msgtype.LOGON:
                chains.note_a_logon()
            elif message.type not in _NEVER_SENT:
                yield self._line(entry, chains, profile)

    def _line(self, entry: LogEntry, chains: "_Chains", profile: Profile) -> Line:
        message, place = entry.message, f"{entry.source}:{entry.line}"
        if message.problems and tag.CHECKSUM not in message:
            raise InputError(f"{place}: the message is cut short. Mend the line, or take it out.")
        left_out = _OF_THAT_SENDING | profile.header_of(ORDERS).keys()
        if masked := [number for number, value in message.fields if MASK in value]:
            self._warn(f"{place}: {profile.dictionary.label(masked[0])} is masked, and left out")
        kept = [pair for pair in message.fields if pair[0] not in left_out | {*masked}]
        order, was_answered = chains.order_of(message)
        fields = list(chains.with_fresh_ids(message, kept))
        shown = printable(" ".join(f"{n}={message.get(n)}" for n in (35, 11, 41) if n in message))
        line = Line(place, shown, Raw(tuple((str(number), value) for number, value in fields)))
        self._cues[id(line)] = _Cue(entry.at, order, was_answered)
        return line

    async def step(self, unattended: Unattended, line: Line) -> str:
        desk, cue = unattended.desk, self._cues[id(line)]
        self._began = self._began or time.monotonic()
        self._first_at = self._first_at or cue.at
        if self._speed and cue.at and self._first_at:
            await self._until((cue.at - self._first_at).total_seconds() / self._speed)
        elif not self._speed and self._requests:
            await desk.until(lambda: not is_awaited(self._requests[-1]), desk.timeout)
        return await super().step(unattended, await _with_todays_order_id(desk, line, cue))


async def _with_todays_order_id(desk: Desk, line: Line, cue: _Cue) -> Line:
    assert isinstance(line.command, Raw)
    order_id = ""
    with contextlib.suppress(InputError):
        order = desk.blotter.index.find(cue.order)
        if cue.was_answered:
            await desk.until(
                lambda: not (order.is_open and order.awaiting(*_CHANGES)), desk.timeout
            )
        order_id = order.order_id
    tags = (
        (n, order_id or value if n == str(tag.ORDER_ID) else value)
        for n, value in line.command.tags
    )
    return replace(line, command=Raw(tuple(tags)))


class _Chains:
    """A log's ids and the fresh ones in their place. None of the old may reach a real order."""

    def __init__(self, ids: IdSource, dictionary: Dictionary) -> None:
        self.strangers, self._ids, self._dictionary = 0, ids, dictionary
        self._fresh: dict[tuple[str, str], str] = {}
        self._since_logon: set[tuple[str, str]] = set()
        self._by_order_id: dict[str, str] = {}
        self._answered: set[str] = set()

    def note_a_logon(self) -> None:
        """A client may start its ids again with each session."""
        self._since_logon.clear()

    def hear(self, report: Message) -> None:
        if fresh := self._fresh.get((_ORDER, report.get(tag.CL_ORD_ID))):
            self._answered.add(fresh)
            self._by_order_id[report.get(tag.ORDER_ID)] = fresh

    def order_of(self, request: Message) -> tuple[str, bool]:
        """The fresh ClOrdID of the order that it is about, and whether that had been answered."""
        number = tag.CL_ORD_ID if request.type == msgtype.STATUS_REQUEST else tag.ORIG_CL_ORD_ID
        if number not in request and tag.ORDER_ID not in request:
            return "", False
        order = self._fresh.get((_ORDER, request.get(number)), "")
        if not order and request.get(tag.ORDER_ID):
            order = self._by_order_id.get(request.get(tag.ORDER_ID), "")
        self.strangers += not order
        return order, order in self._answered

    def with_fresh_ids(self, message: Message, fields: Iterable[Field]) -> Iterator[Field]:
        for number, value in fields:
            if number == tag.TRANSACT_TIME:
                yield number, NOW
            elif number == tag.ORDER_ID and value != "NONE":
                yield number, self._ids.take()
            elif (kind := self._kind_of_id(number)) and value not in ("", "NONE"):
                yield number, self._in_place_of((kind, value), _is_new(number, value, message))
            else:
                yield number, value

    def _kind_of_id(self, number: int) -> str:
        """A venue's own tags are known by their names, such as OrigClListID."""
        if number in _IDS:
            return _IDS[number]
        found = _NAME_OF_AN_ID.search(self._dictionary.name(number))
        return found[0] if found and self._dictionary.is_text(number) else ""

    def _in_place_of(self, old: tuple[str, str], is_new: bool) -> str:
        if old not in self._fresh or (is_new and old not in self._since_logon):
            self._fresh[old] = self._ids.take()
            self._since_logon.add(old)
        return self._fresh[old]


def _is_new(number: int, value: str, message: Message) -> bool:
    """As against an id that quotes an earlier request."""
    if message.type in _OPEN_SEVERAL:
        return number != tag.ORIG_CL_ORD_ID
    is_quoted = message.type == msgtype.STATUS_REQUEST or value == message.get(tag.ORIG_CL_ORD_ID)
    return number == tag.CL_ORD_ID and not is_quoted


def _is_a_request(entry: LogEntry) -> bool:
    return entry.message.type in _ORDER_REQUESTS


def _once_each(entries: list[LogEntry]) -> Iterator[LogEntry]:
    """A resend, and a line that was logged twice, are the message that they repeat."""
    seen = set[tuple[str, ...]]()
    sound_resends = {
        each.message.pick(_IDENTITY)
        for each in entries
        if each.message.flag(tag.POSS_DUP_FLAG) and not each.message.problems
    }
    for entry in entries:
        message = entry.message
        identity = message.pick(_IDENTITY)
        if message.problems and identity in sound_resends:
            continue
        sending = (*identity, message.get(tag.SENDING_TIME))
        request = message.pick(_REQUEST)
        is_a_request = tag.CL_ORD_ID in message and message.type not in _ANSWERS
        if is_a_request and message.flag(tag.POSS_RESEND):
            is_a_repeat = request in seen  # It has a number of its own.
        else:
            is_a_repeat = (identity if message.flag(tag.POSS_DUP_FLAG) else sending) in seen
        if not is_a_repeat:
            yield entry
        seen.update((identity, sending, request))
