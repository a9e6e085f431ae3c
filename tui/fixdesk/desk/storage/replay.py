"""Follows the journal by row, and folds it into a blotter."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from fixdesk.engine.journal import Entry, EntryKind, Journal, JournalError, damaged
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import shown
from fixdesk.fix.message import Message, Traffic
from fixdesk.lines.commands import DROP_COPY, ORDERS, SECOND, NewList, NewOrder, Status
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import (
    Compared,
    Event,
    FlattenNote,
    GaveUp,
    Halted,
    Ids,
    LegChanged,
    ListEnded,
    ListHeld,
    ListRequest,
    Named,
    Origin,
    PositionsCompared,
    PositionSet,
    Remark,
    Report,
    Resolved,
)
from fixdesk.orders.index import Archive, Records
from fixdesk.orders.snapshot import Snapshot
from fixdesk.profile.profile import Profile
from fixdesk.profile.settings import SessionSettings
from fixdesk.session.session_id import SessionId
from fixdesk.venue.decode.continuity import Continuity
from fixdesk.venue.decode.interpreter import Interpreter, SessionState
from fixdesk.venue.decode.trades import PRIVATE_RANGE
from fixdesk.venue.encode.lists import from_note
from fixdesk.venue.instruments import SERIES_TAGS

_OTHER_SYMBOLS = (tag.LEG_SYMBOL, tag.LEG_SYMBOL + PRIVATE_RANGE, tag.UNDERLYING_SYMBOL)
# A Symbol, its series, and the definitions that could name it when it was read.
_Definitions = tuple[str, tuple[str, ...], str]
_FREE_TEXT = {"text", "reason"}
_OF_ONE_SESSION = (
    "link-ended",
    "resolve",
    "flatten",
    "skipped",
    "left-with-a-gap",
    "position",
    "positions-compared",
)


@dataclass
class ReplayState:
    """All that a replay needs to go on from `row`, on any day after `last_day`."""

    row: int
    last_day: date
    carried: Snapshot
    sessions: dict[str, SessionState]
    continuity: dict[str, Continuity]
    contracts: Contracts
    in_another_session: bool
    read_with: set[_Definitions]


class Replay:
    def __init__(
        self,
        profile: Profile,
        journal: Journal,
        on_message: Callable[[Traffic], None] = lambda _: None,
    ) -> None:
        self.blotter = Blotter(profile.instruments.contracts, inbox=profile.extension.new_inbox())
        self.row = 0
        self.last_day = date.min
        self.mirrors_the_journal = True
        self._on_message = on_message
        self._profile, self._journal = profile, journal
        session = profile.settings.session
        self._session_id = SessionId(
            profile.venue.protocol.begin_string, session.sender, session.target
        )
        self._in_another_session = False
        self._read_with: set[_Definitions] = set()
        self._sessions_left_out: set[tuple[str, ...]] = set()
        self._readers = {name: Interpreter(profile, name) for name in (ORDERS, SECOND, DROP_COPY)}
        self.continuity = {
            name: Continuity(name, resets_routinely(profile, name), profile.venue)
            for name in (ORDERS, SECOND)
        }
        self.sent_on = Counter[tuple[str, date, str]]()

    @property
    def today(self) -> date:
        return self._profile.venue.day.of(datetime.now(UTC))

    def close_the_day(self) -> tuple[ReplayState, list[Records]]:
        carried, closed = self.blotter.close_the_day()
        sessions = {name: reader.state for name, reader in self._readers.items()}
        rest = (sessions, self.continuity, self.blotter.contracts, self._in_another_session)
        return ReplayState(self.row, self.last_day, carried, *rest, self._read_with), closed

    def resume(self, state: ReplayState, archive: Archive) -> None:
        profile = self._profile
        self.row, self.last_day, self.continuity = state.row, state.last_day, state.continuity
        self.blotter = Blotter(state.contracts, state.carried, archive)
        self._readers = {n: Interpreter(profile, n, each) for n, each in state.sessions.items()}
        profile.instruments.go_on_with(state.contracts)
        self._in_another_session, self._read_with = state.in_another_session, state.read_with

    def catch_up(self, through: int | None = None, at_hand: Sequence[tuple[Any, ...]] = ()) -> None:
        """`at_hand` are rows that end at `through`. They serve if nobody wrote others meanwhile."""
        if through is not None and through <= self.row:
            return
        serve = at_hand and at_hand[0][0] == self.row + 1 and self.row + len(at_hand) == through
        entries = map(Entry._make, at_hand) if serve else self._journal.entries(self.row, through)
        for entry in entries:
            self.row = entry.id
            try:
                for event in self._events(entry):
                    self.blotter.apply(event)
            except BaseException as error:
                self.mirrors_the_journal = False
                # The replay stays before a row that it cannot read, and books nothing past it.
                self.row -= isinstance(error, JournalError)
                raise

    def end_sessions(self) -> None:
        """Once no desk runs. One that was killed has left no end in the journal."""
        now = Origin(self.row, datetime.now(UTC), self.today)
        for continuity in self.continuity.values():
            for event in continuity.ended(now):
                self.blotter.apply(event)

    def message_at(self, row: int) -> Message | None:
        entry = self._journal.entry(row)
        if not entry or entry.kind == EntryKind.NOTE:
            return None
        return entry.traffic(self._profile.masker).message

    def _events(self, entry: Entry) -> list[Event]:
        traffic = None if entry.kind == EntryKind.NOTE else entry.traffic(self._profile.masker)
        at = traffic.at if traffic else entry.at
        self.last_day = max(self.last_day, self._profile.venue.day.of(at))
        if not traffic:
            try:
                return self._noted(
                    json.loads(entry.content), entry.session, self._origin(entry, at)
                )
            except (ValueError, KeyError, TypeError, ArithmeticError):
                raise self._damage_in(entry) from None
        outgoing, message = traffic.outgoing, traffic.message
        if message.problems and not (entry.problem or _has_its_checksum(entry.content)):
            raise self._damage_in(entry)
        self._on_message(traffic)
        if outgoing and entry.session == ORDERS and message.type == msgtype.LOGON:
            # A journal that named no owner was kept through a change of CompIDs.
            self._in_another_session = SessionId.of(message).address != self._session_id.address
        if self._in_another_session:
            is_an_order = outgoing and message.type == msgtype.NEW_ORDER
            return self._left_out(message, self._origin(entry, at)) if is_an_order else []
        if entry.problem:
            return [_unusable(message, entry.problem, self._origin(entry, at))]
        if not (reader := self._readers.get(entry.session)):
            return []
        events = (reader.sent if outgoing else reader.received)(message, entry.id, at)
        if events:
            self._note_definitions_used(message)
        if entry.session == DROP_COPY:
            # A copy of a refusal or of news for the inbox is not addressed to us.
            return [event for event in events if isinstance(event, Report)]
        continuity = self.continuity[entry.session]
        if outgoing:
            origin = self._origin(entry, at)
            self.sent_on[entry.session, origin.day, message.type] += 1
            events += continuity.sent(message, origin)
            if self._profile.venue.logon.daily_reset and _opens_a_day(message):
                # With messages waiting for us, the venue's Logon may show no step back.
                reader.state.incoming.restart()
        elif message.type in msgtype.ADMIN:
            resets = reader.state.incoming.resets
            events += continuity.received(message, self._origin(entry, at), resets)
        else:
            continuity.count(message)
        return events

    def _note_definitions_used(self, message: Message) -> None:
        symbols = message.all(tag.SYMBOL) or [""]
        for number in _OTHER_SYMBOLS:
            if number in message.shape.places:
                symbols += message.all(number)
        series = message.pick(SERIES_TAGS) if len(symbols) == 1 else ()
        for symbol in symbols:
            then = self._profile.instruments.definitions_under(symbol, series)
            self._read_with.add((symbol, series, then))

    def _left_out(self, order: Message, origin: Origin) -> list[Event]:
        if (session := SessionId.of(order).address) in self._sessions_left_out:
            return []
        self._sessions_left_out.add(session)
        text = (
            "The journal also has orders of session {}:{}->{}. They are left out here, and show "
            "when the profile has those CompIDs."
        )
        return [Remark(origin, text.format(*session), "other-session")]

    def _noted(self, note: dict[str, Any], session: str, origin: Origin) -> list[Event]:
        if self._in_another_session and note["note"] in _OF_ONE_SESSION:
            return []
        note |= {key: self._profile.masker.text(note[key]) for key in note.keys() & _FREE_TEXT}
        match note["note"]:
            case "left-with-a-gap":
                if session in self.continuity:
                    self.continuity[session].left_with_a_gap()
                return []
            case "list":
                asked, hedges = from_note(NewList, note["asked"]), self._profile.venue.orders.hedges
                return [ListHeld(origin, note["list_id"], asked, note["contracts"], hedges)]
            case "link-ended":
                return self.continuity[note["session"]].ended(origin)
            case "skipped":
                return [self.continuity[note["session"]].skipped(origin)]
            case "position":
                price = None if note["price"] is None else Decimal(note["price"])
                word = (note["account"], Decimal(note["quantity"]), price, note["reason"])
                by_the_user = note.get("by_the_user", True)
                return [PositionSet(origin, self._contract_in(note), *word, by_the_user)]
            case "positions-compared":
                return [PositionsCompared(origin, tuple(map(self._compared, note["rows"])))]
        return [_read_note(note, origin)]

    def _compared(self, row: dict[str, Any]) -> Compared:
        ours, venues = Decimal(row["ours"]), Decimal(row["venue"])
        return Compared(self._contract_in(row), row["account"], ours, venues)

    def _contract_in(self, note: dict[str, Any]) -> Contract:
        """Named as a message with its tags would be, since the user's names can change."""
        message = Message((int(number), str(value)) for number, value in note["tags"].items())
        self._note_definitions_used(message)
        return self._profile.instruments.contract_in(message)._replace(legs=note["legs"])

    def _damage_in(self, entry: Entry) -> JournalError:
        return damaged(self._journal.path, f"row {entry.id} is not as it was written")

    def _origin(self, entry: Entry, at: datetime) -> Origin:
        return Origin(entry.id, at, self._profile.venue.day.of(at))


def _opens_a_day(sent: Message) -> bool:
    return (sent.type, sent.seq) == (msgtype.LOGON, 1) and not sent.flag(tag.RESET_SEQ_NUM_FLAG)


def contract_note(profile: Profile, contract: Contract) -> dict[str, Any]:
    """For a note in the journal."""
    defined = profile.instruments[contract.name].fields if contract.name else {}
    tags = defined | dict(contract.tags)
    return {"tags": {str(number): value for number, value in tags.items()}, "legs": contract.legs}


def _has_its_checksum(content: bytes) -> bool:
    return content[-7:] == b"10=%03d\x01" % (sum(content[:-7]) % 256)


def resets_at_logon(profile: Profile, session: SessionSettings) -> bool:
    reset = profile.venue.logon.reset if session.reset_on_logon is None else session.reset_on_logon
    return reset or profile.written_logon_tags(session).get(tag.RESET_SEQ_NUM_FLAG) == "Y"


def resets_routinely(profile: Profile, name: str) -> bool:
    settings = profile.settings
    session = settings.sessions.by_name().get(name, settings.session)
    by_schedule = bool(session.schedule and session.schedule.reset)
    return by_schedule or profile.venue.logon.daily_reset or resets_at_logon(profile, session)


def _unusable(message: Message, problem: str, origin: Origin) -> Remark:
    text = f"A message was not booked. It is {problem}."
    # A garbled report is asked for again. A sound one under the wrong CompIDs never comes back.
    if message.type != msgtype.EXECUTION_REPORT or message.problems:
        return Remark(origin, text, "unusable-message")
    text += f" Positions may be wrong, so check it with the venue: {shown(message.fields)}"
    return Remark(origin, text, "report-rejected", alert=True)


def _read_note(note: dict[str, Any], origin: Origin) -> Event:
    match note["note"]:
        case "name":
            return Named(origin, note["cl_ord_id"], note["name"])
        case "resolve":
            ids = Ids(note["cl_ord_id"], order_id=note["order_id"])
            return Resolved(origin, ids, Status(note["status"]), note["reason"])
        case "flatten":
            orders = tuple(Ids(own, order_id=venues) for own, venues in note["orders"])
            return FlattenNote(origin, note["scope"], orders)
        case "halt":
            return Halted(origin, note["on"])
        case "list-request":
            about = (note["leg"], note["cl_ord_id"], note["is_new"])
            return ListRequest(origin, note["list_id"], *about)
        case "list-leg":
            leg = from_note(NewOrder, note["asked"]) if "asked" in note else None
            return LegChanged(origin, note["list_id"], note["leg"], leg, note.get("refusal", ""))
        case "list-ended":
            return ListEnded(origin, note["list_id"], note["reason"])
        case "gave-up":
            return GaveUp(origin, note["reason"], note.get("row"), note.get("session"))
    return Remark(origin, note["text"], note.get("code", ""), note.get("alert", False))
