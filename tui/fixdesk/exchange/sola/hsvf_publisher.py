"""From the market's events to numbered HSVF messages."""

from collections.abc import Callable
from datetime import datetime
from time import monotonic
from zoneinfo import ZoneInfo

from fixdesk import hsvf
from fixdesk.errors import InputError
from fixdesk.exchange.faults import FEED_GAP, Faults
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.matching.events import (
    Change,
    Event,
    LastPriceSet,
    OrderEvent,
    TradeChange,
)
from fixdesk.exchange.matching.order import Arrangement, Trade, TradeKind
from fixdesk.exchange.sola.committed import DealKind
from fixdesk.exchange.sola.hsvf_content import Content, Listing, best_quote
from fixdesk.exchange.sola.hsvf_server import FeedServer
from fixdesk.exchange.sola.improvement import WindowOpened
from fixdesk.exchange.sola.interest import Interest
from fixdesk.exchange.sola.publication import Published

IDLE_SECONDS = 1

_MARKERS: dict[str, str] = {
    TradeKind.BOOK: "",
    TradeKind.CROSS: "D",
    DealKind.COMMITTED: "T",
    DealKind.PROPOSED: "B",
    DealKind.CPI_CROSS: "x",
    DealKind.CPI_IMPROVEMENT: "c",
}
_STRATEGY, _IMPLIED, _AMENDED = "P", "I", "t"
_UPDATED, _TRADE_CANCELED = "U", "C"
_BOTH_SIDES = "2"
_KEY_TAGS = {"FUT": {200}, "OPT": {200, 201, 202}, "STR": set()}
_IMPROVEMENT_NOTICE = "NR"


class Publisher:
    def __init__(self, parts: Parts, faults: Faults, tap: Callable[[bytes], None] | None) -> None:
        _check_blocks(parts.venue.orders.instrument_blocks)
        self.server = FeedServer(self._snapshot)
        self._parts = parts
        self._market = parts.market
        self._faults = faults
        self._tap = tap
        self._zone = ZoneInfo(parts.venue.day.zone)
        self._listings: dict[str, Listing] = {}
        self._depths: dict[str, Content] = {}
        # Books that a client's order has entered or changed in, if only below the shown levels.
        self._touched: set[str] = set()
        self._sequence = 0
        self._last_sent = monotonic()
        parts.market.listeners.append(self._on_event)

    def publish(self) -> None:
        self._announce_new_books()
        touched, self._touched = self._touched, set()
        for symbol, listing in self._listings.items():
            before, depth = self._depths[symbol], listing.depth()
            self._depths[symbol] = depth
            if depth != before or symbol in touched:
                self._send(depth)
            if best_quote(depth) != best_quote(before):
                self._send(best_quote(depth))

    def keep_alive(self, now: float) -> None:
        if now - self._last_sent >= IDLE_SECONDS:
            self._last_sent, moment = now, self._moment()
            fields = {"time": f"{moment:%H%M%S}"}
            self.server.write(hsvf.encode(self._sequence, hsvf.HEARTBEAT, moment, fields))

    def _on_event(self, event: Event) -> None:
        match event:
            case OrderEvent(change=Change.ACCEPTED | Change.REPLACED, order=order):
                if order.firm.is_client and order.terms.arrangement is Arrangement.BOOK:
                    self._touched.add(order.terms.symbol)
            case Published(trade=trade):
                self._send_trade(trade)
            case TradeChange():
                self._send_change(event)
            case LastPriceSet(symbol=symbol):
                self._listing(symbol).last_price = event.price
                self._send(self._listing(symbol).summary(_UPDATED))
            case Interest(symbol=symbol):
                self._announce_new_books()
                self._send(Content("D", symbol, {"size": event.quantity, "side": _BOTH_SIDES}))
            case WindowOpened(orders=orders):
                self._announce_new_books()
                self._send(Content(_IMPROVEMENT_NOTICE, orders[0].terms.symbol, {}))

    def _send_trade(self, trade: Trade) -> None:
        """An implied match shows only as its legs' trades, which are published one by one."""
        if not (trade.implied_event and trade.legs):
            for part in (trade, *trade.legs):
                self._send(self._listing(part.symbol).trade(part, _marker(part)))

    def _send_change(self, change: TradeChange) -> None:
        for part in (*change.trade.legs, change.trade):
            listing = self._listing(part.symbol)
            if part not in listing.trades:
                continue
            quantity, price = change.old_quantity * abs(part.ratio), change.old_prices[part]
            self._send(listing.trade_cancel(part, quantity, price, _marker(part)))
            self._send(listing.summary(_TRADE_CANCELED))
            if part.quantity:
                self._send(listing.trade(part, _AMENDED))

    def _listing(self, symbol: str) -> Listing:
        self._announce_new_books()
        return self._listings[symbol]

    def _announce_new_books(self) -> None:
        new = list(self._market.books.values())[len(self._listings) :]
        for book in new:
            self._listings[book.symbol] = Listing(self._market, book, len(self._listings) + 1)
        for book in new:
            key, summary, self._depths[book.symbol] = self._state(book.symbol)
            for content in (key, summary, self._depths[book.symbol]):
                self._send(content)

    def _state(self, symbol: str) -> tuple[Content, Content, Content]:
        listing, legs = self._listings[symbol], self._market.strategies.legs.get(symbol, ())
        key = listing.key([(self._listings[leg.symbol], leg.ratio) for leg in legs])
        return key, listing.summary(_UPDATED), listing.depth()

    def _snapshot(self) -> list[bytes]:
        """Numbered to end at the feed's latest number, so that a new subscriber sees no gap."""
        self.publish()
        contents = [content for symbol in self._listings for content in self._state(symbol)]
        first = self._sequence - len(contents) + 1
        return [self._encode(number, each) for number, each in enumerate(contents, first)]

    def _send(self, content: Content) -> None:
        self._sequence += 2 if self._faults.strike([FEED_GAP], "the feed") else 1
        self._last_sent = monotonic()
        raw = self._encode(self._sequence, content)
        self.server.write(raw)
        if self._tap:
            self._tap(raw)

    def _encode(self, sequence: int, content: Content) -> bytes:
        block, kind = self._parts.blocks.tags[content.symbol], content.family
        if kind != _IMPROVEMENT_NOTICE:
            kind = hsvf.type_for(kind, block)
        fields = {"exchange": self._parts.practice.feed_exchange, **content.fields}
        return hsvf.encode(sequence, kind, self._moment(), fields, block, content.rows)

    def _moment(self) -> datetime:
        return self._parts.delivery.moment().astimezone(self._zone)


def _check_blocks(blocks: dict[str, list[int]]) -> None:
    if not blocks or any(_KEY_TAGS.get(kind) != set(tags) for kind, tags in blocks.items()):
        raise InputError(
            'feed = "hsvf" needs this in the venue\'s [orders]: '
            "instrument_blocks = { FUT = [200], OPT = [200, 201, 202], STR = [] }"
        )


def _marker(trade: Trade) -> str:
    if trade.implied_event:
        return _IMPLIED
    if trade.spread or (trade.legs and trade.kind is TradeKind.BOOK):
        return _STRATEGY
    return _MARKERS[trade.kind]
