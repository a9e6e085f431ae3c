"""The body of an execution report, whatever it is about, and which sessions get it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.syntax import Fields
from fixdesk.exchange.ledger import Entry, Ledger
from fixdesk.exchange.matching.market import Clock
from fixdesk.exchange.matching.order import Firm, Order, OrderList, State
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.fix.values import Precision, timestamp
from fixdesk.lines.commands import OrderType, SpecialType
from fixdesk.text import trimmed
from fixdesk.venue.model import Venue
from fixdesk.venue.practice import Practice

TRANS_NEW, TRANS_CANCEL, TRANS_CORRECT, TRANS_STATUS = "0123"
NEW, PARTLY_FILLED, FILLED, CANCELED = "0124"

_BEFORE_4_3 = ("2", "3", "4")  # as ApplVerID
_STATUSES = {
    State.PROPOSED: "A",
    State.PENDING: "A",
    State.SUSPENDED: "9",
    State.WORKING: NEW,
    State.FILLED: FILLED,
    State.CANCELED: CANCELED,
    State.EXPIRED: "C",
    State.REJECTED: "8",
}


def side_tags(venue: Venue) -> tuple[int, ...]:
    """Those of one side of a cross, in their order."""
    purpose = [word.tag for name, word in venue.orders.words.items() if name == "purpose"]
    return (tag.SIDE, tag.CL_ORD_ID, tag.ACCOUNT, *purpose, 77, tag.TEXT, 47)


def status_of(order: Order) -> str:
    partly_filled = order.state is State.WORKING and order.filled
    return PARTLY_FILLED if partly_filled else _STATUSES[order.state]


class Delivery:
    """To a message's owner, and for an execution report to each drop copy."""

    def __init__(
        self,
        sessions: Mapping[str, Session],
        drop_copy_prefix: str,
        clock: Clock,
        precision: Precision,
    ) -> None:
        self._precision: Precision = precision
        self._sessions = sessions
        self._prefix = drop_copy_prefix
        self._clock = clock

    @property
    def trading_sessions(self) -> list[Session]:
        """In the order of their first Logon."""
        return [each for each in self._sessions.values() if not self.is_drop_copy(each)]

    @property
    def drop_copies(self) -> list[Session]:
        return list(filter(self.is_drop_copy, self._sessions.values()))

    def is_drop_copy(self, session: Session) -> bool:
        return bool(self._prefix) and session.firm.name.startswith(self._prefix)

    def moment(self) -> datetime:
        return self._clock()

    def now(self) -> str:
        return timestamp(self._clock(), self._precision)

    def send(self, firm: Firm, message_type: str, body: list[Field]) -> None:
        self._sessions[firm.name].send(message_type, body)

    def report(
        self,
        firm: Firm,
        sub_id: str,
        body: list[Field],
        *,
        copied: bool,
        routing: Iterable[Field] = (),
    ) -> None:
        self.send(firm, msgtype.EXECUTION_REPORT, [(tag.TARGET_SUB_ID, sub_id), *routing, *body])
        for session in self.drop_copies if copied else ():
            session.send(msgtype.EXECUTION_REPORT, body)


class Executions:
    def __init__(
        self, venue: Venue, practice: Practice, ledger: Ledger, delivery: Delivery
    ) -> None:
        self._venue = venue
        self._practice = practice
        self._side_tags = side_tags(venue)
        self._ledger = ledger
        self._delivery = delivery
        # FIX 4.3 folded ExecTransType into ExecType, and dropped the status Replaced.
        protocol = venue.protocol
        self.before_4_3 = protocol.begin_string < "FIX.4.3" or protocol.appl_ver_id in _BEFORE_4_3
        plain, special = venue.orders.types, venue.orders.special_types
        self._types_once_triggered = {
            plain.get(OrderType.STOP): plain.get(OrderType.MARKET),
            plain.get(OrderType.STOP_LIMIT): plain.get(OrderType.LIMIT),
            special.get(SpecialType.STOP_THROUGH): special.get(SpecialType.THROUGH),
        }

    def kind(self, trans_type: str, exec_type: str) -> list[Field]:
        trans_type = trans_type if self.before_4_3 else ""
        return [(tag.EXEC_TRANS_TYPE, trans_type), (tag.EXEC_TYPE, exec_type)]

    def send(
        self,
        entry: Entry,
        exec_id: str,
        kind: list[Field],
        status: str,
        extra: Iterable[Field],
        sides: Sequence[Entry] = (),
    ) -> None:
        """A field of `extra` takes the place of the order's own. `sides` are those of a cross."""
        order, practice, added = entry.order, self._practice, dict(extra)
        added |= {number: "" for number in self._side_tags if sides}
        added |= dict.fromkeys(practice.left_out.get(dict(kind)[tag.EXEC_TYPE], ()), "")
        if practice.leaves_after_cancel and order.state is State.CANCELED:
            added[tag.LEAVES_QTY] = trimmed(order.terms.quantity - order.filled)
        stated = self._stated(entry)
        echoed = dict.fromkeys([tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, *practice.echoed_tags])
        secondary_id = f"{entry.order_id}{entry.placings:05}"
        own = [
            (tag.ORDER_ID, entry.order_id),
            (tag.SECONDARY_ORDER_ID, secondary_id if practice.secondary_order_ids else ""),
            (tag.CL_ORD_ID, entry.name),
            *entry.parties,
            (tag.EXEC_ID, exec_id),
            *kind,
            (tag.ORD_STATUS, status),
            *((number, stated.get(number, "")) for number in echoed),
            (tag.LEAVES_QTY, trimmed(order.leaves)),
            (tag.CUM_QTY, trimmed(order.filled)),
            (tag.AVG_PX, "0" if practice.zero_average_price else trimmed(order.average_price)),
            (tag.TRANSACT_TIME, self._delivery.now()),
        ]
        body = [(number, added.pop(number, value)) for number, value in own]
        body += [*added.items(), *self.chain_id(entry)]
        if order.order_list:
            body += self.list_ids(order.order_list)
        if sides:
            body.append((tag.NO_SIDES, str(len(sides))))
            body += [
                (number, side.fields.get(number, ""))
                for side in sides
                for number in self._side_tags
            ]
        is_news = (tag.EXEC_TRANS_TYPE, TRANS_STATUS) not in kind
        self._delivery.report(order.firm, entry.sub_id, body, copied=is_news, routing=entry.routing)

    def chain_id(self, entry: Entry) -> list[Field]:
        number = self._venue.reports.chain_id_tag
        return [(number, entry.order_ids[0])] if number else []

    def list_ids(self, order_list: OrderList) -> list[Field]:
        ids = [(tag.LIST_ID, self._ledger.entries[order_list.orders[0]].fields[tag.LIST_ID])]
        if number := self._practice.list_id_tag:
            ids.append((number, self._ledger.venue_list_ids[order_list]))
        return ids

    def _stated(self, entry: Entry) -> Fields:
        """The order's tags, with the type of a stop that has fired and a market order's price."""
        order, stated = entry.order, dict(entry.fields)
        if order.triggered and self._practice.acknowledges_triggers:
            order_type = stated[tag.ORD_TYPE]
            stated[tag.ORD_TYPE] = self._types_once_triggered.get(order_type) or order_type
        if order.terms.to_limit and order.terms.price is not None:
            stated[tag.ORD_TYPE] = self._venue.orders.types[OrderType.LIMIT]
        if order.terms.price is not None:
            stated.setdefault(tag.PRICE, trimmed(order.terms.price))
        return stated
