"""What has traded at each price, of the trades that a feed has told while we listened."""

from collections import Counter, OrderedDict
from decimal import Decimal

from fixdesk.fix import tag
from fixdesk.marketdata.entries import CHANGE, DELETE, NEW, Entry

_TRADES_KEPT = 1000


class Volume:
    def __init__(self, at_price: dict[Decimal, Decimal]) -> None:
        self._at_price = at_price
        self._by_id = OrderedDict[str, tuple[Decimal, Decimal]]()
        self._in_last_snapshot = Counter[tuple[object, ...]]()
        self._comes_by_update = False

    def take_update(self, trade: Entry) -> None:
        self._comes_by_update = True
        price, size = trade.price, trade.size
        if trade.action == NEW:
            self._count(trade.id, price, size)
        elif known := self._by_id.pop(trade.ref_id or trade.id, None):
            add_volume(self._at_price, known[0], -known[1])
            if trade.action == CHANGE:
                self._count(trade.id, known[0] if price is None else price, size or known[1])
        elif trade.action == DELETE and not trade.id and price is not None and size:
            add_volume(self._at_price, price, -size)

    def take_snapshot(self, trades: list[Entry], *, is_answer: bool) -> None:
        """Snapshots repeat their trades, and the answer to a request has old ones."""
        told = Counter[tuple[object, ...]]()
        for each in trades:
            key = (each.id, each.price, each.size, each.tags.get(tag.MD_ENTRY_TIME))
            told[key] += 1
            if told[key] > self._in_last_snapshot[key] and not (is_answer or self._comes_by_update):
                self._count("", each.price, each.size)
        self._in_last_snapshot = told

    def _count(self, id: str, price: Decimal | None, size: Decimal | None) -> None:
        if price is None or not size or size < 0:
            return
        add_volume(self._at_price, price, size)
        if id:
            self._by_id[id] = price, size
            if len(self._by_id) > _TRADES_KEPT:
                self._by_id.popitem(last=False)


def add_volume(at_price: dict[Decimal, Decimal], price: Decimal, size: Decimal) -> None:
    if (total := at_price.pop(price, 0) + size) > 0:
        at_price[price] = total
