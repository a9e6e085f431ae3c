"""Market data written as text, and the books that it makes."""

from datetime import UTC, datetime

from fixdesk.fix.message import Message
from fixdesk.lines.commands import Side
from fixdesk.marketdata.fix_feed import MarketBooks
from fixdesk.profile.load import load_profile
from tests.support.venue import pairs

AT = datetime(2027, 1, 5, 12, tzinfo=UTC)


def group(head, *entries):
    return f"{head} 268={len(entries)} {' '.join(entries)}".strip()


def snapshot(*entries, head="55=A"):
    return group(f"35=W {head}", *entries)


def update(*entries, head="55=A"):
    return group(f"35=X {head}".strip(), *entries)


def request(depth=0, name="R", instrument="55=A"):
    return f"35=V 262={name} 263=1 264={depth} 146=1 {instrument}"


def shown(book):
    """Such as `100x5 99x1 / 101x2`, each side's best first."""
    sides = (sorted(book.levels[side].items(), reverse=side is Side.BUY) for side in Side)
    return " / ".join(" ".join(f"{price}x{size}" for price, size in side) for side in sides).strip()


class Market:
    def __init__(self, *texts, profile=None):
        self._market = MarketBooks(profile or load_profile("fix44", practice=True))
        self.books = self._market.books
        self.take(*texts)

    def take(self, *texts, at=AT):
        for text in texts:
            self._market.take(Message(pairs(text)), at)
        return self

    def state(self, symbol="A"):
        return shown(self.books[symbol]), self.books[symbol].mark
