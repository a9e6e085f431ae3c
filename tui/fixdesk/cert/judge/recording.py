"""Recorded messages, indexed for the judge. It does not know where they came from."""

from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import takewhile
from typing import NamedTuple

from fixdesk.cert.judge.feed import FeedRecording, Tops
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Ranking, Traffic, is_sequence_reset
from fixdesk.fix.values import read_timestamp
from fixdesk.marketdata.fix_feed import MarketBooks
from fixdesk.profile.profile import Profile
from fixdesk.session.sequence import IncomingSequence, number_after
from fixdesk.session.session_id import SessionId
from fixdesk.venue.model import Venue

_AS_IN_AN_ORDER = {600: 55, 609: 167, 610: 200, 1358: 201, 612: 202}
_AS_IN_AN_ORDER |= {311: 55, 310: 167, 313: 200, 315: 201, 316: 202}
_STARTS_ORDERS = (msgtype.NEW_ORDER, msgtype.NEW_LIST, "s", "AB")
CHANGES = (msgtype.REPLACE, msgtype.CANCEL)
ANSWERS_TO_A_LOGON = frozenset({msgtype.LOGON, msgtype.LOGOUT})
# What a request that is no order goes by. Its answers repeat it.
REFERENCES = (tag.LIST_ID, tag.QUOTE_REQ_ID, tag.SECURITY_REQ_ID, 1041)
# What a reject may call the message that it is about.
_NAMES = (tag.EXEC_ID, tag.TRADE_REPORT_ID, tag.CL_ORD_ID, tag.ORDER_ID, *REFERENCES)
_MOST_OVERTAKING = 10
_IDS = (tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID)
_SAME_REPORT = (
    *(tag.EXEC_ID, tag.EXEC_TRANS_TYPE, tag.EXEC_TYPE, tag.ORD_STATUS, tag.CL_ORD_ID, tag.SYMBOL),
    *(tag.SIDE, tag.MULTI_LEG_REPORTING_TYPE, tag.LAST_QTY, tag.CUM_QTY, tag.EXEC_REF_ID),
    *(tag.ORD_TYPE, tag.PRICE, tag.ORIG_CL_ORD_ID),
)


@dataclass(eq=False)
class Chain:
    """One order of the client's: its requests, and what came back, in the venue's own order."""

    cl_ord_id: str
    requests: list["Record"] = field(default_factory=list)
    replies: dict[str, list["Record"]] = field(default_factory=lambda: defaultdict(list))


class Moment(NamedTuple):
    position: int
    at: datetime
    sending_time: str


@dataclass(eq=False, slots=True)
class Record(Traffic):
    """A message as the client sent or received it, with its place among the others of a run.

    `refusal` is the other side's reject of it, and `answers` the request whose reference it
    repeats. Of the client's, `previous` is when it last sent, and `interval` its HeartBtInt.
    Of the venue's, `previous` is when that last sent, `due` the number that it should have had,
    and `occasion` what was amiss with its address or its turn.
    A request `is_skipped` if the client has filled a gap over it, in place of a resend.
    A Logon has the venue's Logon or Logout as its `reply`, and the seconds since the one before.
    """

    position: int = 0
    rank: tuple[int, int] = (0, 0)
    chains: tuple[Chain, ...] = ()
    refusal: "Record | None" = None
    answers: "Record | None" = None
    previous: Moment | None = None
    interval: int | None = None
    due: int = 0
    occasion: str = ""
    reply: "Record | None" = None
    logon_gap: float | None = None
    is_skipped: bool = False

    @property
    def moment(self) -> Moment:
        return Moment(self.position, self.at, self.message.get(tag.SENDING_TIME))

    @property
    def is_answered(self) -> bool:
        its_ids = self.message.all(tag.CL_ORD_ID)
        return self.refusal is not None or any(
            reply.position > self.position and reply.message.get(tag.CL_ORD_ID) in its_ids
            for chain in self.chains
            for reply in chain.replies.get(self.session, ())
        )

    @property
    def is_lost(self) -> bool:
        return self.is_skipped and not self.is_answered

    def seconds_since(self, earlier: Moment) -> float:
        """As recorded, or by the sender's own clock if that says more: either may be coarse."""
        spans = [self.at - earlier.at]
        start, end = map(read_timestamp, (earlier.sending_time, self.moment.sending_time))
        spans += [end - start] if start and end else []
        return max(spans).total_seconds()

    @classmethod
    def alone(cls, request: Message) -> "Record":
        """A request that is not recorded yet, for a look at its shape."""
        chains = tuple(Chain(each.get(tag.CL_ORD_ID)) for each in parts_of(request) or [request])
        return cls("", True, request, b"", datetime.now(UTC), chains=chains)


def parts_of(message: Message) -> list[Message]:
    """The orders of a list or the sides of a cross."""
    return message.entries(tag.NO_ORDERS) or message.entries(tag.NO_SIDES)


def legs_of(message: Message) -> list[Message]:
    """The legs of a trade or of a strategy, each also in an order's own instrument tags."""
    entries = message.entries(tag.NO_LEGS) or message.entries(tag.NO_RELATED_SYM)
    return [
        Message(
            [*((_AS_IN_AN_ORDER[n], v) for n, v in leg.fields if n in _AS_IN_AN_ORDER), *leg.fields]
        )
        for leg in entries
    ]


def session_name(venue: Venue, clients: SessionId) -> str:
    """By its CompIDs, and by its sub id where that alone tells the session for market data."""
    if venue.logon.is_target(clients.target):
        clients = clients._replace(target=venue.logon.target)
    is_feed = clients.target_sub == venue.market_data.header_tags.get(tag.TARGET_SUB_ID)
    return clients.comp_ids + f":{clients.target_sub}" * is_feed


@dataclass
class _Link:
    """Where one client's session with one venue stands. `awaits` is a Logon's or Logout's type."""

    due: int = 0
    is_up: bool = False
    awaits: str = ""
    last: Moment | None = None
    recent: deque[Record] = field(default_factory=lambda: deque(maxlen=_MOST_OVERTAKING))

    def hear(self, record: Record) -> None:
        message, kind = record.message, record.message.type
        record.due, record.previous = self.due or message.seq, self.last
        if kind in msgtype.MARKET_DATA and message.seq < self.due:
            self._put_back(message.seq)
            return
        self.recent.append(record)
        if record.problem and message.problems:
            return
        if self.awaits == msgtype.LOGON and kind not in (msgtype.LOGON, msgtype.LOGOUT):
            record.occasion = "for-a-logon"
        elif kind == msgtype.LOGON and self.is_up:
            record.occasion = "after-a-drop"
        elif kind == msgtype.LOGOUT and not self.awaits:
            record.occasion = "unasked"
        self.is_up = kind != msgtype.LOGOUT and self.awaits != msgtype.LOGOUT
        self.awaits = "" if self.awaits == msgtype.LOGON else self.awaits
        self.due = number_after(message, record.due)
        self.last = record.moment

    def _put_back(self, number: int) -> None:
        """The desk hears market data after the other messages that came with it."""
        for record in self.recent:
            is_reset = is_sequence_reset(record.message)
            reaches = record.message.integer(tag.NEW_SEQ_NO) if is_reset else record.message.seq
            record.due += record.due == number < reaches

    def say(self, message: Message) -> None:
        if message.type in (msgtype.LOGON, msgtype.LOGOUT):
            self.awaits = message.type
            self.is_up &= message.type == msgtype.LOGON
        if message.type == msgtype.LOGON and message.seq == 1:
            self.due = 1


class Recording:
    def __init__(self, profile: Profile) -> None:
        self.records: list[Record] = []
        self.sent: dict[str, list[Record]] = defaultdict(list)
        self.received: dict[str, list[Record]] = defaultdict(list)
        self.resent: list[Record] = []
        self.logons: dict[str, list[Record]] = defaultdict(list)
        self.tops = Tops()
        self.feed = FeedRecording()
        self._venue, self._books = profile.venue, MarketBooks(profile)
        self._chains: dict[tuple[str, bool, str], Chain] = {}
        self._rankings: dict[tuple[str, bool], Ranking] = defaultdict(Ranking)
        self._sequences: dict[str, IncomingSequence] = {}
        self._by_number: dict[tuple[str, bool, int], Record] = {}
        self._by_name: dict[tuple[str, bool, int, str], Record] = {}
        self._last_sent: dict[str, Moment] = {}
        self._intervals: dict[str, int] = {}
        self._links: dict[str, dict[str, _Link]] = defaultdict(dict)
        self._seen: set[tuple[object, ...]] = set()

    def __len__(self) -> int:
        return len(self.records)

    @property
    def revision(self) -> int:
        return len(self.records) + len(self.feed.records)

    @property
    def has_gap(self) -> bool:
        """Some message of the venue's is missing, and may yet be resent."""
        return any(sequence.has_gap for sequence in self._sequences.values())

    def forgive_gaps(self) -> None:
        """One from before an attempt, which the user may have stepped over, is not its concern."""
        self._sequences = {key: each for key, each in self._sequences.items() if not each.has_gap}

    def pass_over(self, message: Message, at: datetime) -> None:
        """From before the recording starts. Only the books and a Logon's interval are kept."""
        self._books.take(message, at)
        if message.type == msgtype.LOGON:
            session = session_name(self._venue, SessionId.of(message))
            self._intervals[session] = message.integer(tag.HEART_BT_INT)

    def add(
        self, from_client: bool, message: Message, raw: bytes, at: datetime, garbled: bool = False
    ) -> Record:
        problem = "garbled" if garbled else ""
        record = Record("", from_client, message, raw, at, problem=problem, position=len(self))
        self.records.append(record)
        self._follow_the_link(record)
        if garbled:
            return record
        stated = SessionId.of(message)
        record.session = session_name(self._venue, stated if from_client else stated.reversed())
        record.rank = self._rankings[record.session, from_client].rank(message)
        if from_client:
            self._add_sent(record)
        else:
            self._add_received(record)
        self._books.take(message, at)
        if message.type in msgtype.MARKET_DATA or not record.position:
            for symbol, book in self._books.books.items():
                self.tops.note(symbol, book, record.position, at)
        return record

    def _follow_the_link(self, record: Record) -> None:
        sender, target = record.message.pick((tag.SENDER_COMP_ID, tag.TARGET_COMP_ID))
        client, venue = (sender, target) if record.outgoing else (target, sender)
        links = self._links[client]
        if record.outgoing:
            (links.get(venue) or links.setdefault(venue, _Link())).say(record.message)
        elif venue in links or not links:
            (links.get(venue) or links.setdefault(venue, _Link())).hear(record)
        else:
            next(iter(links.values())).hear(record)
            record.occasion = "comp-id"

    def _add_sent(self, record: Record) -> None:
        message, session = record.message, record.session
        if message.type == msgtype.LOGON:
            self._intervals[session] = message.integer(tag.HEART_BT_INT)
            if earlier := self.logons[session]:
                record.logon_gap = record.seconds_since(earlier[-1].moment)
            earlier.append(record)
        record.previous, record.interval = (
            self._last_sent.get(session),
            self._intervals.get(session),
        )
        self._last_sent[session] = record.moment
        if message.type == msgtype.SEQUENCE_RESET and message.flag(tag.GAP_FILL_FLAG):
            self._note_the_skipped(record)
        if message.flag(tag.POSS_DUP_FLAG) and self._is_repeat(record):
            return
        self._seen.add((record.session, True, record.rank))
        self.sent[message.type].append(record)
        self._index(record)
        if message.type in msgtype.OBJECTIONS:
            if refused := self._refused_by(record):
                refused.refusal = record
        elif message.type in _STARTS_ORDERS:
            orders = parts_of(message) or [message]
            record.chains = tuple(Chain(order.get(tag.CL_ORD_ID)) for order in orders)
            for chain, order in zip(record.chains, orders, strict=True):
                chain.requests.append(record)
                self._link(chain, order, record.session)
        elif known := self._chain_asked_about(message, record.session):
            record.chains = (known,)
            known.requests.append(record)
            self._link(known, message, record.session)

    def _note_the_skipped(self, gap_fill: Record) -> None:
        end = gap_fill.rank[0], gap_fill.message.integer(tag.NEW_SEQ_NO)
        for kind in (*_STARTS_ORDERS, *CHANGES):
            own = (x for x in reversed(self.sent.get(kind, [])) if x.session == gap_fill.session)
            for request in takewhile(lambda each: each.rank >= gap_fill.rank, own):
                request.is_skipped |= request.rank < end

    def _add_received(self, record: Record) -> None:
        message = record.message
        self._follow_sequence(record)
        if message.flag(tag.POSS_DUP_FLAG):
            self.resent.append(record)
        if message.type in msgtype.MARKET_DATA:
            return
        self._index(record)
        if self._is_repeat(record):
            return
        self._seen.add((record.session, False, record.rank))
        record.answers = self._named(record, REFERENCES)
        if message.type in ANSWERS_TO_A_LOGON:
            for logon in self.logons[record.session][-1:]:
                logon.reply = logon.reply or record
        request = self._named(record, [tag.CL_ORD_ID])
        if message.type == msgtype.CANCEL_REJECT and request and request.message.type in CHANGES:
            request.refusal = record
        if message.type in msgtype.MESSAGE_REJECTS:
            if refused := self._refused_by(record):
                refused.refusal, record.chains = record, refused.chains
        elif message.type in msgtype.ORDER_ANSWERS and (
            chain := self._chain_of(message, record.session)
        ):
            if request and not request.chains and request.message.type in CHANGES:
                # It named no order of ours, but the venue found one.
                request.chains = (chain,)
                insort(chain.requests, request, key=position_of)
            content = (record.session, chain, *(message.get(number) for number in _SAME_REPORT))
            if content in self._seen and tag.EXEC_ID in message:
                return
            self._seen.add(content)
            record.chains = (chain,)
            self._link(chain, message, record.session)
        self.received[message.type].append(record)
        for chain in record.chains:
            insort(chain.replies[record.session], record, key=lambda each: each.rank)

    def _index(self, record: Record) -> None:
        message, side = record.message, (record.session, record.outgoing)
        self._by_number[*side, message.seq] = record
        if message.type not in msgtype.OBJECTIONS:
            for number in _NAMES:
                for value in message.all(number):
                    self._by_name[*side, number, value] = record

    def _named(self, record: Record, numbers: Iterable[int], value: str = "") -> Record | None:
        """The other side's last message with that value, or this one's own, in one of the tags."""
        for number in numbers:
            key = record.session, not record.outgoing, number, value or record.message.get(number)
            if key[-1] and (found := self._by_name.get(key)):
                return found
        return None

    def _refused_by(self, refusal: Record) -> Record | None:
        message = refusal.message
        number = message.integer(tag.REF_SEQ_NUM)
        if number and (
            found := self._by_number.get((refusal.session, not refusal.outgoing, number))
        ):
            return found
        if reference := message.get(tag.BUSINESS_REJECT_REF_ID):
            found = self._named(refusal, _NAMES, reference)
            if found or not refusal.outgoing:
                return found
        if message.type not in msgtype.MESSAGE_REJECTS:
            return self._named(refusal, (tag.EXEC_ID, tag.ORDER_ID))
        return None if number else self._last_before(refusal)

    def _last_before(self, refusal: Record) -> Record | None:
        """A reject that names no message is about the last of its type, or the last of all."""
        others = self.received if refusal.outgoing else self.sent
        kinds = refusal.message.all(tag.REF_MSG_TYPE)
        if not kinds and refusal.outgoing:
            kinds = [kind for kind in others if kind not in msgtype.ADMIN]
        latest = (
            next((r for r in reversed(others.get(kind, [])) if r.session == refusal.session), None)
            for kind in kinds
        )
        return max(filter(None, latest), key=position_of, default=None)

    def _chain_asked_about(self, request: Message, session: str) -> Chain | None:
        """By the order that it names, before its own ClOrdID, which may have been used before."""
        named = self._chains.get((session, False, request.get(tag.ORIG_CL_ORD_ID)))
        return named or self._chain_of(request, session)

    def _follow_sequence(self, record: Record) -> None:
        message, sequence = record.message, self._sequences.get(record.session)
        starts_again = (
            message.type == msgtype.LOGON and sequence and message.seq < sequence.expected
        )
        if sequence is None or starts_again:
            sequence = self._sequences[record.session] = IncomingSequence(message.seq)
        sequence.see(message)

    def _is_repeat(self, record: Record) -> bool:
        return (record.session, record.outgoing, record.rank) in self._seen

    def _chain_of(self, message: Message, session: str) -> Chain | None:
        """A drop copy reports the orders of another session, so the last look is across all."""
        for scope in (session, ""):
            for number in _IDS:
                if chain := self._chains.get((scope, number == tag.ORDER_ID, message.get(number))):
                    return chain
        return None

    def _link(self, chain: Chain, message: Message, session: str) -> None:
        for number in (tag.CL_ORD_ID, tag.ORDER_ID):
            # A client may count its ids from 0; only a venue means "none" by it.
            placeholders = ("NONE", "0", "") if number == tag.ORDER_ID else ("NONE", "")
            if message.get(number) not in placeholders:
                for scope in (session, ""):
                    self._chains[scope, number == tag.ORDER_ID, message.get(number)] = chain


def since(records: list[Record], start: int, end: int) -> Iterator[Record]:
    """Those of a list in recorded order that stand from `start` up to `end`."""
    first, last = (bisect_left(records, each, key=position_of) for each in (start, end))
    return (records[index] for index in range(first, last))


def position_of(record: Record) -> int:
    return record.position
