"""Sequence numbers: which are safely in the journal, and which a conversation shows missing."""

from collections import defaultdict, deque

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, is_sequence_reset
from fixdesk.session.faults import Fault, Report
from fixdesk.session.session_id import Side
from fixdesk.text import counted

_GAPS_WATCHED = 21
_ALL_BEFORE_FIX_42 = 999999
# The TestReqID that the practice exchange sends a client which has logged out and not hung up.
STILL_CONNECTED = "still-connected"


def number_after(message: Message, due: int) -> int:
    """The sender's next number, if `due` was that before. A step back leaves it as it is."""
    new = message.integer(tag.NEW_SEQ_NO) if message.type == msgtype.SEQUENCE_RESET else 0
    if is_sequence_reset(message):
        return max(new, due)
    return due if message.seq < due else max(new, message.seq + 1)


class IncomingSequence:
    """`expected` never passes a gap, so the next logon asks again for whatever is missing."""

    def __init__(self, expected: int) -> None:
        self.expected = expected
        self._above_gap: dict[int, int] = {}

    @property
    def has_gap(self) -> bool:
        return bool(self._above_gap)

    @property
    def last_missing(self) -> int:
        """Where the first gap ends."""
        return min(self._above_gap, default=self.expected + 1) - 1

    def restart_at(self, expected: int) -> None:
        self.expected = expected
        self._above_gap.clear()

    def see(self, message: Message) -> None:
        following = message.seq + 1
        if message.type == msgtype.LOGON and message.flag(tag.RESET_SEQ_NUM_FLAG):
            self.restart_at(1)
        if message.type == msgtype.SEQUENCE_RESET:
            following = max(message.integer(tag.NEW_SEQ_NO), message.seq)
            if not message.flag(tag.GAP_FILL_FLAG):
                self._advance(max(message.integer(tag.NEW_SEQ_NO), self.expected))
                return
        if message.seq == self.expected:
            self._advance(following)
        elif message.seq > self.expected:
            self._above_gap[message.seq] = max(following, message.seq + 1)

    def _advance(self, following: int) -> None:
        while following > self.expected:
            if following > self.expected + 1:
                self._above_gap = {n: to for n, to in self._above_gap.items() if n >= following}
            self.expected = following
            following = self._above_gap.pop(following, following)


class _Gap:
    __slots__ = ("closed_by", "first", "last", "open_ranges", "row")

    def __init__(self, first: int, last: int, row: int) -> None:
        self.first, self.last, self.row = first, last, row
        self.open_ranges = [range(first, last + 1)]
        self.closed_by = ""

    @property
    def missing(self) -> int:
        return sum(map(len, self.open_ranges))

    def close(self, start: int, stop: int) -> bool:
        before = self.open_ranges
        pieces = (
            piece
            for each in before
            for piece in (
                range(each.start, min(start, each.stop)),
                range(max(stop, each.start), each.stop),
            )
        )
        self.open_ranges = [piece for piece in pieces if piece]
        return self.open_ranges != before


class Numbering:
    """One sender's numbers as an onlooker sees them: gaps, steps back, and requests to resend.

    `expected` follows the highest, and is 0 until one is seen. With `is_partial`, some messages
    are left out on purpose, so a jump is no gap.
    """

    def __init__(self, who: Side, report: Report) -> None:
        self.expected = self.resets = 0
        self.is_partial = False
        self._who, self._report = who, report
        self._gaps: list[_Gap] = []
        self._watched: deque[_Gap] = deque(maxlen=_GAPS_WATCHED)
        self._asked: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        self._wanted_from = self._resent_from = 0
        self._asked_though_resent: set[tuple[int, int, int]] = set()

    def take(self, message: Message, row: int) -> None:
        seq, kind = message.seq, message.type
        recovery = "resend" if message.flag(tag.POSS_DUP_FLAG) else ""
        following = seq + 1
        if kind == msgtype.SEQUENCE_RESET and (new := message.integer(tag.NEW_SEQ_NO)):
            following = new
            if not message.flag(tag.GAP_FILL_FLAG):
                self._close(0, new, "SequenceReset")
                self.expected = new
                return
            recovery = "gap fill"
            if new <= seq:
                self._report(Fault.BAD_GAP_FILL(who=self._who, first=seq, new=new), row)
        if not seq:
            return
        if recovery and seq == self._wanted_from < following:
            self._resent_from = seq
        starts_again = seq == 1 and kind in (msgtype.LOGON, msgtype.LOGOUT) and not recovery
        if starts_again or (kind == msgtype.LOGON and message.flag(tag.RESET_SEQ_NUM_FLAG)):
            self.resets += self.expected > 0
            self.expected = following
            self._watched.clear()
        elif self.expected and seq > self.expected:
            if not self.is_partial:
                self._gaps.append(gap := _Gap(self.expected, seq - 1, row))
                self._watched.append(gap)
            self.expected = max(following, seq + 1)
        elif self._close(seq, following, recovery) or recovery or seq >= self.expected:
            self.expected = max(self.expected, following)
        else:
            found = Fault.STEP_BACK(who=self._who, sent=seq, due=self.expected)
            self._report(found, row, like=self._who)
            self.expected = following

    def _close(self, start: int, stop: int, recovery: str) -> bool:
        closed = [gap for gap in self._watched if gap.close(start, stop)]
        for gap in closed:
            if recovery and gap.closed_by != "resend":
                gap.closed_by = recovery
        return bool(closed)

    def asked_again(self, request: Message, row: int) -> None:
        """The other side wants some of this sender's messages again."""
        first, last = request.integer(tag.BEGIN_SEQ_NO), request.integer(tag.END_SEQ_NO)
        rows = self._asked[key := (self.resets, first, last)]
        if rows and first == self._resent_from:
            self._asked_though_resent.add(key)
        rows.append(row)
        self._wanted_from, self._resent_from = first, 0
        if len(rows) == 1 and not any(gap.first <= first <= gap.last for gap in self._watched):
            fault = Fault.VENUE_ASKED_TO_RESEND if self._who.is_us else Fault.ASKED_TO_RESEND
            found = fault(who=self._who.peer, numbers=span(first, last))
            self._report(found, row, like=(self._who, "asked"))

    def finish(self) -> None:
        who = self._who
        for gap in self._gaps:
            values = {"who": who, "due": gap.first, "seen": gap.last + 1}
            if missing := gap.missing:
                found = Fault.OPEN_GAP(**values, missing=counted(missing, "message"))
            elif gap.closed_by:
                found = Fault.CLOSED_GAP(**values, recovery=gap.closed_by)
            else:
                continue  # The lines were only out of order.
            self._report(found, gap.row, like=(who, bool(missing)))
        for key, rows in self._asked.items():
            if len(rows) > 1:
                _, first, last = key
                was_answered = key in self._asked_though_resent
                fault = Fault.ANSWERED_RESEND_LOOP if was_answered else Fault.RESEND_LOOP
                found = fault(who=who.peer, count=len(rows), numbers=span(first, last))
                self._report(found, *rows, like=(who, first, last))


def span(first: int, last: int) -> str:
    """A `last` of 0 or 999999 means all that follow, as in a ResendRequest."""
    if last in (0, _ALL_BEFORE_FIX_42):
        return f"messages {first} onwards"
    return f"message {first}" if first == last else f"messages {first} to {last}"
