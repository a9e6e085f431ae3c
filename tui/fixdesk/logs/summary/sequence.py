"""One sender's sequence numbers: gaps, steps back, and requests to resend."""

from collections import defaultdict, deque

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.logs.summary.findings import Report
from fixdesk.text import counted

_GAPS_WATCHED = 21


class _Gap:
    __slots__ = ("first", "last", "open_ranges", "resent", "row")

    def __init__(self, first: int, last: int, row: int) -> None:
        self.first, self.last, self.row = first, last, row
        self.open_ranges: list[range] | None = None
        self.resent = False

    @property
    def missing(self) -> int:
        ranges = self.open_ranges
        return self.last + 1 - self.first if ranges is None else sum(map(len, ranges))

    def close(self, start: int, stop: int) -> bool:
        before = self.open_ranges
        if before is None:
            before = [range(self.first, self.last + 1)]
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
    def __init__(self, name: str, report: Report) -> None:
        self.expected = 0
        self.resets = 0
        self._name, self._report = name, report
        self._gaps: list[_Gap] = []
        self._watched: deque[_Gap] = deque(maxlen=_GAPS_WATCHED)
        self._asked: dict[tuple[int, int, int], list[int]] = defaultdict(list)

    def take(self, message: Message, row: int) -> None:
        seq, kind = message.seq, message.type
        resent = message.flag(tag.POSS_DUP_FLAG)
        following = seq + 1
        if kind == msgtype.SEQUENCE_RESET and (new := message.integer(tag.NEW_SEQ_NO)):
            following = new
            if not message.flag(tag.GAP_FILL_FLAG):
                self._close(0, new, resent=True)
                self.expected = new
                return
            resent = True
            if new <= seq:
                text = f"{self._name} sent a gap fill from {seq} to {new}, which goes nowhere."
                self._report("bad-gap-fill", f"{text} NewSeqNo (36) must be higher than 34.", row)
        if not seq:
            return
        starts_again = seq == 1 and kind in (msgtype.LOGON, msgtype.LOGOUT) and not resent
        if starts_again or (kind == msgtype.LOGON and message.flag(tag.RESET_SEQ_NUM_FLAG)):
            self.resets += self.expected > 0
            self.expected = following
            self._watched.clear()
        elif self.expected and seq > self.expected:
            self.skip_to(seq, row)
            self.expected = max(following, seq + 1)
        elif self._close(seq, following, resent) or resent or seq >= self.expected:
            self.expected = max(self.expected, following)
        else:
            self._report(
                "sequence-too-low",
                f"{self._name} sent number {seq} when {self.expected} was due, and not as a "
                f"resend. Set its next number to {self.expected}, or reset both sides.",
                row,
                like=self._name,
            )
            self.expected = following

    def skip_to(self, seq: int, row: int) -> None:
        self._gaps.append(gap := _Gap(self.expected, seq - 1, row))
        self._watched.append(gap)

    def _close(self, start: int, stop: int, resent: bool) -> bool:
        closed = [gap for gap in self._watched if gap.close(start, stop)]
        for gap in closed:
            gap.resent |= resent
        return bool(closed)

    def asked_again(self, request: Message, row: int) -> None:
        """The other side wants some of this sender's messages again."""
        first, last = request.integer(tag.BEGIN_SEQ_NO), request.integer(tag.END_SEQ_NO)
        rows = self._asked[self.resets, first, last]
        rows.append(row)
        if len(rows) == 1 and not any(gap.first <= first <= gap.last for gap in self._watched):
            self._report(
                "sequence-gap",
                f"{self._name} was asked to resend {_span(first, last)}, so its peer saw a gap.",
                row,
                like=(self._name, "asked"),
            )

    def finish(self) -> None:
        alike: dict[bool, list[_Gap]] = defaultdict(list)
        for gap in self._gaps:
            if (missing := gap.missing) or gap.resent:
                alike[missing > 0].append(gap)
        for gaps in alike.values():
            gap, rows = gaps[0], [each.row for each in gaps]
            missing = gap.missing
            outcome = (
                f"{counted(missing, 'message')} never came in this log; ask for a resend"
                if missing
                else "A resend closed the gap"
            )
            text = f"{self._name} skipped {_span(gap.first, gap.last)}. {outcome}."
            self._report("sequence-gap", text, *rows, like=(self._name, bool(missing)))
        for (_, first, last), rows in self._asked.items():
            if len(rows) > 1:
                self._report(
                    "resend-loop",
                    f"{self._name} was asked {len(rows)} times to resend {_span(first, last)}. It "
                    "must answer with those messages, or a gap fill, before asking for any.",
                    *rows,
                    like=(self._name, first, last),
                )


def _span(first: int, last: int) -> str:
    if last in (0, 999999):
        return f"numbers {first} onward"
    return f"number {first}" if first == last else f"numbers {first} to {last}"
