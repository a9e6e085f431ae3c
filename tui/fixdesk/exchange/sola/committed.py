"""Committed orders: each names a firm, and waits outside the book for that firm's opposite."""

from dataclasses import dataclass
from enum import StrEnum

from fixdesk.exchange.matching.events import Change, Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Order, State, Terms
from fixdesk.lines.commands import SpecialType
from fixdesk.venue.practice import Practice

CPI = "cpi"


class DealKind(StrEnum):
    """How a trade came about outside the book, as `trade_kinds` names it."""

    COMMITTED = "committed"
    PROPOSED = "proposed"
    CPI_CROSS = "cpi-cross"
    CPI_IMPROVEMENT = "cpi-improvement"


@dataclass(frozen=True)
class FirmIds:
    """All clients are of one firm. The operator plays the exchange's own, and every other."""

    client: str
    own: str

    @classmethod
    def of(cls, practice: Practice) -> "FirmIds":
        return cls(practice.client_firm, practice.own_firm)


def find_opposite(firms: FirmIds, order: Order, among: list[Order]) -> Order | None:
    return next((each for each in among if _are_a_pair(firms, order, each)), None)


def _are_a_pair(firms: FirmIds, one: Order, other: Order) -> bool:
    deals = {
        (terms.arrangement, terms.symbol, terms.quantity, terms.price)
        for terms in (one.terms, other.terms)
    }
    if len(deals) > 1 or one.terms.side is other.terms.side:
        return False
    named = [order.terms.counterparty for order in (one, other) if order.firm.is_client]
    if len(named) == 2:
        # Another program knows its firm by an id of its own, which need not be `firms.client`.
        return named[0] == named[1] != firms.own
    return len(named) == 1 and named[0] != firms.client


class Committed:
    def __init__(self, market: Market, firms: FirmIds) -> None:
        self._market = market
        self._firms = firms
        market.off_book[SpecialType.COMMITTED] = self
        market.at_close.append(self._cancel_unmatched)

    def check(self, terms: Terms) -> None:
        if not terms.counterparty:
            raise Refusal("Opposite firm must be filled for committed order")

    def submit(self, order: Order) -> None:
        """The order that completes a pair gets its fill and no acknowledgement."""
        market = self._market
        assert order.terms.price is not None
        if waiting := find_opposite(self._firms, order, market.live_orders(order.terms.symbol)):
            market.trade_off_book((order, waiting), order.terms.price, DealKind.COMMITTED)
        else:
            market.admit(order, State.WORKING, Change.ACCEPTED)

    def _cancel_unmatched(self) -> None:
        for order in self._market.live_orders():
            if order.terms.arrangement in (SpecialType.COMMITTED, CPI):
                self._market.cancel(order, "The market closed.")
