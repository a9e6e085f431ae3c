"""The prices that an order is checked against: fresh, and of its very contract."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contract import Contract
from fixdesk.orders.limits import Depth, Market
from fixdesk.venue.instrument_rules import unnamed
from fixdesk.venue.instruments import Instruments

FRESH = timedelta(minutes=15)


class Prices:
    def __init__(
        self, instruments: Instruments, blotter: Blotter, books: Mapping[str, Book]
    ) -> None:
        self._instruments, self._blotter, self._books = instruments, blotter, books

    def of(self, contract: Contract, reference: Decimal | None = None) -> Market:
        book = self._book(contract)
        held = self._blotter.position(contract)
        trades = filter(None, (book.last_trade, held.last_trade if held else None))
        newest = max((x for x in trades if _is_fresh(x.at)), key=lambda x: x.at, default=None)
        last = newest.price if newest else None
        if not _is_fresh(book.updated):
            return Market(last=last, reference=reference)
        return Market(_depth(book, Side.BUY), _depth(book, Side.SELL), last, reference)

    def last_known(self, symbol: str) -> Decimal | None:
        """The newest trade by the feed or our own fill, however old. To show, never to check by."""
        known = (self._books.get(symbol), self._blotter.positions().get(symbol))
        trades = [each.last_trade for each in known if each and each.last_trade]
        return max(trades, key=lambda trade: trade.at).price if trades else None

    def _book(self, contract: Contract) -> Book:
        """An empty one, unless just one is that contract's and it can be trusted."""
        stated, traded = unnamed(contract), self._blotter.contracts.find(contract)
        exact, same = [], []
        for name, book in self._books.items():
            asked = unnamed(self._instruments[name].contract)
            told = unnamed(book.contract or asked)
            if told.has_other_terms(stated):
                continue
            if stated.key in (asked.key, told.key):
                exact.append(book)
            elif told.is_same(stated) or (traded and asked.key in traded.members):
                same.append(book)
        return next((book for book in exact or same * (len(same) == 1) if not book.mark), Book())


def _is_fresh(moment: datetime | None) -> bool:
    """A time far ahead is as little to be trusted as one far behind."""
    return moment is not None and abs(datetime.now(UTC) - moment) <= FRESH


def _depth(book: Book, side: Side) -> Depth:
    direct, implied = book.levels[side], book.implied[side]
    prices = sorted({*direct, *implied}, reverse=side is Side.BUY)
    return [(each, direct.get(each, Decimal(0)) + implied.get(each, 0)) for each in prices]
