"""Recorded HSVF messages, each with the figures that a case can ask about."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from fixdesk.cert.cases.expressions import Value
from fixdesk.hsvf import HEARTBEAT, Figures, HsvfMessage

FEED_FIGURES = (
    *("type", "price", "volume", "size", "marker", "status", "cpi_status"),
    *("bid", "bid_size", "ask", "ask_size"),
)


@dataclass(eq=False, slots=True)
class FeedRecord:
    """`position` is how many FIX messages had been recorded when it came."""

    position: int
    at: datetime
    message: HsvfMessage
    raw: bytes
    figures: dict[str, Value]
    follows_gap: bool


class FeedRecording:
    def __init__(self) -> None:
        self.records: list[FeedRecord] = []
        self._books: dict[tuple[tuple[int, str], ...], Figures] = {}
        self._sequence: int | None = None

    def pass_over(self, message: HsvfMessage) -> Figures:
        """Keeps only what the message did to its book, and returns that book."""
        self._sequence = message.sequence or self._sequence
        book = self._books.setdefault(tuple(sorted(message.instrument.items())), Figures())
        book.apply(message)
        return book

    def add(self, message: HsvfMessage, raw: bytes, at: datetime, position: int) -> None:
        expected = (self._sequence or 0) + (message.type != HEARTBEAT)
        is_gap = bool(message.problem) or (
            self._sequence is not None and message.sequence > expected
        )
        book = self.pass_over(message)
        figures: dict[str, Value] = {
            name: value.strip() if isinstance(value, str) else Decimal(value)
            for name, value in message.fields.items()
            if name in FEED_FIGURES and not name.startswith(("bid", "ask"))
        }
        for side, levels in (("bid", book.bids), ("ask", book.asks)):
            if levels:
                figures[side], figures[f"{side}_size"] = levels[0]
        figures["type"] = message.family
        self.records.append(FeedRecord(position, at, message, raw, figures, is_gap))
