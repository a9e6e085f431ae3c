"""The operator's lines for committed orders and price improvement."""

from dataclasses import replace
from datetime import timedelta

from fixdesk.errors import InputError
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.matching.checks import check_live, check_new
from fixdesk.exchange.matching.order import OPERATOR, Arrangement, Order, opposite
from fixdesk.exchange.operator.lines import Verb
from fixdesk.exchange.operator.narration import describe_entry
from fixdesk.exchange.sola.improvement import PriceImprovement
from fixdesk.lines.words import Words


class OperatorDeals:
    def __init__(self, parts: Parts, improvement: PriceImprovement | None) -> None:
        self._parts = parts
        self._market = parts.market
        self.verbs = [
            Verb("match ORDERID", "Take the other side of a committed or CPI order", self._match)
        ]
        if improvement:
            self._improvement = improvement
            self.verbs += [
                Verb("window TIME", "Set the length of later CPI periods", self._window),
                Verb("advance [TIME]", "Move the clock on, or end the CPI periods", self._advance),
            ]

    def _match(self, words: Words) -> str:
        order_id = words.take("the OrderID")
        words.finish()
        entry = self._parts.ledger.by_order_id.get(order_id)
        if not (entry and entry.order.firm.is_client and entry.order.terms.counterparty):
            raise InputError(
                f'no client\'s committed order has the OrderID "{order_id}". Try "orders".'
            )
        check_live(entry.order)
        terms, client = entry.order.terms, self._parts.practice.client_firm
        if terms.arrangement is Arrangement.BOOK or terms.counterparty == client:
            raise InputError(f"order {order_id} is not committed to another firm.")
        terms = replace(terms, side=opposite(terms.side), counterparty=client)
        check_new(self._market, terms)
        entry = self._parts.ledger.add(Order(OPERATOR, terms))
        self._market.submit(entry.order)
        return describe_entry(entry)

    def _window(self, words: Words) -> str:
        seconds = words.duration()
        words.finish()
        self._improvement.length = timedelta(seconds=seconds)
        return f"A CPI period now lasts {seconds:g} s."

    def _advance(self, words: Words) -> str:
        now = self._parts.clock()
        last_end = max([now, *(window.ends for window in self._improvement.windows.values())])
        span = timedelta(seconds=words.duration()) if words else last_end - now
        words.finish()
        with self._market.one_event():
            self._parts.clock.advance(span)
        return f"The market's clock moved on by {span.total_seconds():.0f} s."
