"""Answers to requests for positions, which the exchange adds up from its own trades."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.ledger import Entry, Ledger
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.order import Firm, Trade
from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import Side
from fixdesk.text import trimmed
from fixdesk.venue.orders import PositionRequests

_POSITIONS, _TRADES = "0", "1"
_VALID, _INVALID, _NONE_FOUND = "012"
_COMPLETED, _REJECTED = "0", "2"


class _Fill(NamedTuple):
    entry: Entry
    trade: Trade
    account: str
    quantity: Decimal


def _fills_of(firm: Firm, ledger: Ledger) -> Iterator[_Fill]:
    """A spread is held as its legs, and a busted trade has no size."""
    for order, entry in ledger.entries.items():
        for trade in entry.last_exec_ids if order.firm == firm else ():
            buys = order.terms.side is Side.BUY
            buys = buys if trade.symbol == order.terms.symbol else buys == (trade.ratio > 0)
            if trade.quantity and not trade.legs:
                quantity = trade.quantity if buys else -trade.quantity
                yield _Fill(entry, trade, entry.fields.get(tag.ACCOUNT, ""), quantity)


def give_a_position(entry: Entry, ledger: Ledger) -> None:
    """On a hedging account, an order opens one of its own, unless it names one that is open."""
    if tag.POS_MAINT_RPT_ID not in entry.fields:
        entry.fields[tag.POS_MAINT_RPT_ID] = entry.order_id
        return
    named, symbol = entry.fields[tag.POS_MAINT_RPT_ID], entry.order.terms.symbol
    fills = _fills_of(entry.order.firm, ledger)
    own = (
        x
        for x in fills
        if (x.entry.fields[tag.POS_MAINT_RPT_ID], x.trade.symbol) == (named, symbol)
    )
    if not sum(each.quantity for each in own):
        raise Refusal(f"no position {named} is open in {symbol}.", Reason.UNKNOWN_POSITION)


class PositionReports:
    def __init__(self, parts: Parts, rule: PositionRequests) -> None:
        self._parts, self._rule = parts, rule
        self._ids = count(parts.ledger.first_id)

    def request(self, session: Session, message: Message) -> None:
        rule, request = self._rule, self._parts.syntax.read(message)
        kind = request.get(tag.POS_REQ_TYPE + rule.tag_offset, _POSITIONS)
        account, dictionary = request.get(tag.ACCOUNT, ""), self._parts.dictionary
        echo = [
            (n + rule.tag_offset, message.get(n + rule.tag_offset))
            for n in (tag.POS_REQ_ID, tag.POS_REQ_TYPE)
        ]
        fills = [
            x for x in _fills_of(session.firm, self._parts.ledger) if account in ("", x.account)
        ]
        if rule.hedging:
            reports = list(self._of_hedged_positions(fills, request.get(tag.POS_MAINT_RPT_ID, "")))
        elif _TRADES in rule.kinds:
            # The clearer has confirmed nothing yet: every trade here is today's.
            reports = list(map(self._of_a_fill, fills)) if kind == _TRADES else []
        else:
            reports = list(self._of_positions(fills, message)) if kind == _POSITIONS else []
        result = _INVALID if kind not in rule.kinds else _VALID if reports else _NONE_FOUND
        outcome = [(tag.POS_REQ_RESULT + rule.tag_offset, result)]
        if not rule.ack_comes_last:
            outcome.insert(0, (tag.TOTAL_NUM_POS_REPORTS, str(len(reports))))
        if dictionary.is_the_venues_own and dictionary.layout(rule.ack_type) is None:
            # With no acknowledgement to say that there is nothing, an empty report does.
            for report in reports or [[]]:
                own_id = [] if rule.hedging else [self._new_id()]
                session.send(rule.report_type, [*echo, *own_id, *outcome, *report])
            return
        if not rule.ack_comes_last:
            status = [(tag.POS_REQ_STATUS, _REJECTED if result == _INVALID else _COMPLETED)]
            owner = [(tag.ACCOUNT, account), (tag.ACCOUNT_TYPE, message.get(tag.ACCOUNT_TYPE))]
            session.send(rule.ack_type, [self._new_id(), echo[0], *outcome, *status, *owner])
        for report in reports:
            own_id = [] if rule.hedging else [self._new_id()]
            counted = [] if rule.ack_comes_last else [*own_id, *outcome]
            session.send(rule.report_type, [*echo, *counted, *report])
        if rule.ack_comes_last:
            session.send(rule.ack_type, [*echo, *outcome])

    def _new_id(self) -> Field:
        return tag.POS_MAINT_RPT_ID, f"P{next(self._ids)}"

    def _of_hedged_positions(self, fills: list[_Fill], only: str) -> Iterator[list[Field]]:
        held: dict[str, list[_Fill]] = {}
        for fill in fills:
            held.setdefault(fill.entry.fields[tag.POS_MAINT_RPT_ID], []).append(fill)
        for position_id, own in held.items():
            net = sum((each.quantity for each in own), Decimal(0))
            if net and only in ("", position_id):
                opening = [each for each in own if (each.quantity > 0) == (net > 0)]
                cost = sum((each.quantity * each.trade.price for each in opening), Decimal(0))
                yield [
                    (tag.POS_MAINT_RPT_ID, position_id),
                    *self._parts.blocks.fields_of(own[0].trade.symbol),
                    (730, trimmed(round(cost / sum(each.quantity for each in opening), 10))),
                    (702, "1"),
                    (704, trimmed(max(net, Decimal(0)))),
                    (705, trimmed(max(-net, Decimal(0)))),
                ]

    def _of_a_fill(self, fill: _Fill) -> list[Field]:
        return [
            (tag.ACCOUNT, fill.account),
            (tag.AVG_PX, trimmed(fill.trade.price)),
            (tag.CL_ORD_ID, fill.entry.name),
            (tag.EXEC_ID, fill.entry.last_exec_ids[fill.trade]),
            (tag.LAST_QTY, trimmed(abs(fill.quantity))),
            (tag.ORDER_ID, fill.entry.order_id),
            (tag.SIDE, "1" if fill.quantity > 0 else "2"),
            *self._parts.blocks.fields_of(fill.trade.symbol),
        ]

    def _of_positions(self, fills: list[_Fill], request: Message) -> Iterator[list[Field]]:
        held: dict[tuple[str, str], list[_Fill]] = {}
        for fill in fills:
            held.setdefault((fill.account, fill.trade.symbol), []).append(fill)
        for (account, symbol), own in held.items():
            if net := sum((each.quantity for each in own), Decimal(0)):
                # FIX requires settlement prices. The last fill's stands in, as theoretical (731=2).
                price, long, short = (
                    own[-1].trade.price,
                    max(net, Decimal(0)),
                    max(-net, Decimal(0)),
                )
                yield [
                    (tag.CLEARING_BUSINESS_DATE, request.get(tag.CLEARING_BUSINESS_DATE)),
                    *((tag.ACCOUNT, account), (tag.ACCOUNT_TYPE, request.get(tag.ACCOUNT_TYPE))),
                    *self._parts.blocks.fields_of(symbol),
                    *((730, trimmed(price)), (731, "2"), (734, trimmed(price))),
                    *((702, "1"), (703, "FIN"), (704, trimmed(long)), (705, trimmed(short))),
                ]
