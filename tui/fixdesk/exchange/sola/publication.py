"""When the market learns of a trade: at once, at the close, or once the operator accepts it."""

from dataclasses import dataclass

from fixdesk.exchange.matching.events import Event, MechanismEvent, Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Trade, TradeKind


@dataclass(frozen=True)
class Published(MechanismEvent):
    """A trade that the market may now know of."""

    trade: Trade


class Publication:
    def __init__(self, market: Market) -> None:
        self.manual_symbols: set[str] = set()
        self._market = market
        self._unaccepted: list[Trade] = []
        self._deferred: list[Trade] = []
        market.listeners.append(self._on_event)
        market.at_close.append(self._release_deferred)

    @property
    def unaccepted(self) -> list[Trade]:
        return [trade for trade in self._unaccepted if trade.quantity]

    def accept(self, trade: Trade) -> None:
        if trade not in self.unaccepted:
            raise Refusal('that trade does not wait for acceptance. See "manual SYMBOL on".')
        self._unaccepted.remove(trade)
        self._publish_or_defer(trade)

    def _on_event(self, event: Event) -> None:
        if not isinstance(event, Trade):
            return
        if event.kind is not TradeKind.BOOK and event.symbol in self.manual_symbols:
            self._unaccepted.append(event)
        else:
            self._publish_or_defer(event)

    def _publish_or_defer(self, trade: Trade) -> None:
        is_asked = any(order.terms.deferred for order in trade.orders)
        if is_asked and trade.kind is not TradeKind.BOOK and self._market.is_open:
            self._deferred.append(trade)
        else:
            self._market.emit(Published(trade))

    def _release_deferred(self) -> None:
        trades, self._deferred = self._deferred, []
        for trade in trades:
            if trade.quantity:
                self._market.emit(Published(trade))
