"""The operator as the sell side, who answers clients' orders by hand."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.ledger import Entry
from fixdesk.exchange.matching.checks import check_amend, check_digits, check_live
from fixdesk.exchange.matching.events import Change, OrderEvent, Refusal
from fixdesk.exchange.matching.order import (
    OPERATOR,
    Order,
    State,
    Terms,
    Trade,
    TradeKind,
    opposite,
)
from fixdesk.exchange.operator.lines import Verb, read_figures
from fixdesk.exchange.operator.narration import describe_entry
from fixdesk.fix import tag
from fixdesk.lines.words import Words
from fixdesk.text import counted, plain, trimmed

_AN_ORDER = 'an OrderID, a ClOrdID or "next"'
# Values of ExecRestatementReason (378).
_REPRICED, _BROKER_OPTION, _PARTLY_DECLINED = "345"


class SellSide:
    """`other_accept` is the venue's own line of that name, which gets all that is no held order."""

    def __init__(self, parts: Parts, other_accept: Verb | None) -> None:
        self._market, self._ledger, self._venue = parts.market, parts.ledger, parts.venue
        self._other_accept = other_accept
        accept = Verb("accept ORDER|all", "Acknowledge a held order", self._accept)
        if other := other_accept:
            usage = other.usage.replace("accept ", "accept ORDER|", 1)
            accept = Verb(usage, f"{other.summary}, or a held order", self._accept)
        self.verbs = [
            Verb("hold on|silent|off", "Keep clients' new orders for you to answer", self._hold),
            accept,
            Verb("reject ORDER [REASON]", "Reject a client's order", self._reject),
            Verb("fill ORDER [QTY] [@ PRICE]", "Fill a client's order", self._fill),
            Verb("restate ORDER [qty Q] [price P]", "Change a client's order", self._restate),
        ]

    def _hold(self, words: Words) -> str:
        way = words.choice("on, silent or off", ("on", "silent", "off")) if words else "on"
        words.finish()
        market = self._market
        market.holds_orders, market.holds_in_silence = way != "off", way == "silent"
        if market.holds_orders:
            return "New orders now wait for accept, reject, fill or restate."
        orders = list(market.held)
        for order in orders:
            market.release(order)
        return f"New orders go to the book again, as did {counted(len(orders), 'held order')}."

    def _accept(self, words: Words) -> str:
        name, waiting = words.next_text(), self._unanswered()
        is_held = any(each.order in self._market.held for each in self._named(name))
        other = self._other_accept and self._other_accept.run
        if other and not (is_held or (waiting and name.lower() in ("all", "next"))):
            return other(words)
        name = words.take(_AN_ORDER)
        words.finish()
        entries = waiting if name.lower() == "all" else [self._find(name)]
        for entry in entries:
            if entry not in waiting:
                raise InputError(f'order {name} is not waiting for an answer. Try "orders".')
            self._acknowledge(entry.order)
        return "\n".join(map(describe_entry, entries)) or "No order is waiting."

    def _reject(self, words: Words) -> str:
        entry = self._find(words.take(_AN_ORDER))
        if entry.order.filled:
            raise InputError(
                f'it has fills, so it cannot be rejected. Try "cancel {entry.order_id}".'
            )
        market, order_list = self._market, entry.order.order_list
        refusal = Refusal(words.rest() or "Rejected by the exchange.")
        with market.one_event():
            if order_list and order_list in market.lists.unanswered:
                market.lists.reject(order_list, refusal)
            else:
                for order in self._sides(entry.order):
                    market.reject(order, refusal)
        return describe_entry(entry)

    def _fill(self, words: Words) -> str:
        name = words.take(_AN_ORDER)
        quantity = words.size("the quantity") if words and words.peek() != "@" else None
        price = words.number("the price") if words.accept("@") else None
        words.finish()
        entry = self._find(name)
        order, market = entry.order, self._market
        quantity = quantity or order.leaves
        price = self._usual_price(order.terms) if price is None else price
        check_digits("quantity", quantity)
        check_digits("price", price)
        if market.lists.is_waiting(order):
            raise InputError(f"order {name} waits for the first order of its list.")
        if quantity > order.leaves:
            raise InputError(f"order {name} has only {trimmed(order.leaves)} left.")
        if not all(side.terms.accepts(price) for side in self._sides(order)):
            raise InputError(f"{plain(price)} is beyond the limit of order {name}.")
        symbol, other, kind = order.terms.symbol, market.held_crosses.get(order), TradeKind.CROSS
        if other is None:
            other = Order(OPERATOR, Terms(symbol, opposite(order.terms.side), quantity, price))
            other.state, kind = State.WORKING, TradeKind.BOOK
            self._ledger.add(other)
        with market.one_event():
            self._acknowledge(order)
            legs = market.strategies.leg_trades(symbol, quantity, price)
            market.trade(Trade(symbol, quantity, price, (order, other), legs, kind=kind))
        return describe_entry(entry)

    def _usual_price(self, terms: Terms) -> Decimal:
        last = self._market.book(terms.symbol).last_trade
        facing = self._market.best_price(terms.symbol, opposite(terms.side))
        for price in (terms.price, terms.stop, facing, last.price if last else None):
            if price is not None:
                return price
        raise InputError(f"{terms.symbol} has no price yet. Add one, as in: @ 100")

    def _restate(self, words: Words) -> str:
        name, changes = words.take(_AN_ORDER), read_figures(words, "what to restate")
        entry = self._find(name)
        order, old = entry.order, entry.order.terms
        if "price" in changes and old.price is None:
            raise InputError(f"order {name} has no limit price to change.")
        quantity, price = changes.get("qty", old.quantity), changes.get("price", old.price)
        terms = replace(old, quantity=quantity, price=price)
        check_amend(self._market, order, terms)
        reason = _PARTLY_DECLINED if quantity < old.quantity else _BROKER_OPTION
        entry.restated_for = _REPRICED if price != old.price else reason
        with self._market.one_event():
            self._acknowledge(order)
            states_the_rest = self._venue.orders.replace_quantity == "remaining"
            stated = {"qty": quantity - order.filled * states_the_rest, "price": price}
            for word, number in (("qty", tag.ORDER_QTY), ("price", tag.PRICE)):
                if word in changes and (figure := stated[word]) is not None:
                    entry.fields[number] = plain(figure)
            self._market.amend(order, terms, Change.RESTATED)
        return describe_entry(entry)

    def _sides(self, order: Order) -> list[Order]:
        """A held cross is answered as one."""
        other = self._market.held_crosses.get(order)
        return [order, other] if other else [order]

    def _acknowledge(self, order: Order) -> None:
        self._market.lists.acknowledge(order.order_list)
        for side in self._sides(order):
            if side in self._market.held and side.state is State.PENDING:
                side.state = State.WORKING
                self._market.emit(OrderEvent(Change.ACCEPTED, side))

    def _unanswered(self) -> list[Entry]:
        return [self._ledger.entries[x] for x in self._market.held if x.state is State.PENDING]

    def _named(self, name: str) -> list[Entry]:
        ledger = self._ledger
        by_id = [ledger.by_order_id[name]] if name in ledger.by_order_id else []
        by_name = [entry for (_, each), entry in ledger.by_name.items() if each == name]
        # A client's ClOrdID may look like the OrderID of another order, long ended.
        found = [each for each in dict.fromkeys(by_id + by_name) if each.order.firm.is_client]
        live = [each for each in found if each.order.is_live] or found
        return by_id if by_id and by_id[0] in live else live

    def _find(self, name: str) -> Entry:
        if name.lower() == "next":
            held = self._unanswered() or [self._ledger.entries[x] for x in self._market.held]
            if not held:
                raise InputError('no order is held. "hold on" keeps the next ones.')
            return held[0]
        if not (found := self._named(name)):
            raise InputError(
                f'no client\'s order has the OrderID or ClOrdID "{name}". Try "orders".'
            )
        if len(found) > 1:
            raise InputError(f'several clients have an order "{name}". Use its OrderID.')
        check_live(found[0].order)
        return found[0]
