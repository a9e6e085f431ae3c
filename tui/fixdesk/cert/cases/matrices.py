"""The order state matrices as cases: written once, and put in each FIX version's form here."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.text import trimmed
from fixdesk.tomlfile import Table

# A kind of report: its ExecType from FIX 4.3 on, its ExecTransType before, and what to call it.
_KINDS = {
    "pending-new": ("A", "0", "a Pending New"),
    "new": ("0", "0", "a New"),
    "rejected": ("8", "0", "a rejection"),
    "fill": ("F", "0", "a fill"),
    "stopped": ("7", "0", "a guaranteed price, which is not a fill"),
    "pending-cancel": ("6", "0", "a Pending Cancel"),
    "canceled": ("4", "0", "a cancellation"),
    "pending-replace": ("E", "0", "a Pending Replace"),
    "replaced": ("5", "0", "a Replaced"),
    "restated": ("D", "0", "a restatement"),
    "done": ("3", "0", "a Done for Day"),
    "status": ("I", "3", "a status report"),
    "bust": ("H", "1", "the cancellation of a fill"),
    "correction": ("G", "2", "the correction of a fill"),
}
_TRADES = ("fill", "stopped", "bust", "correction")
_ENDINGS = {"4": "canceled", "8": "rejected", "A": "pending"}
_TIMES_IN_FORCE = {"gtc": "1", "ioc": "3", "fok": "4"}
_USUAL_PRICE = "100"
_NO_ID = "-"

Row = dict[str, Any]


class Matrix(Table):
    """With a `price` the order must have that limit, since the fills' prices are the point."""

    title: str
    note: str = ""
    price: str = ""
    flow: list[str]


class Matrices(Table):
    openings: dict[str, list[str]]
    matrix: dict[str, Matrix]


def cases_of(matrices: Matrices, dictionary: Dictionary) -> Iterator[Row]:
    """Each is what a case file would hold."""

    def rows(flow: list[str]) -> Iterator[str]:
        for row in flow:
            yield from rows(matrices.openings[row]) if row in matrices.openings else [row]

    for name, matrix in matrices.matrix.items():
        writer = _Writer(has_trans_type(dictionary), matrix.price)
        steps = [writer.step(row) for row in rows(matrix.flow)]
        yield {
            "id": f"STATE-{name}",
            "title": matrix.title,
            "section": name,
            "note": matrix.note or {},
            "mandatory": False,
            "practice_only": True,
            "slots": {"INST": "XYZ"},
            "setup": ["clear {INST}", "ignore D F G H"],
            "teardown": ["withdraw"],
            "step": steps,
        }


def has_trans_type(dictionary: Dictionary) -> bool:
    """Until FIX 4.3, ExecTransType (20) told a fill from its correction and from a status."""
    layout = dictionary.layout(msgtype.EXECUTION_REPORT)
    return bool(layout and tag.EXEC_TRANS_TYPE in layout.required)


@dataclass
class _Order:
    """`fills` has the size and price of each that stands, by its ExecID."""

    name: str
    first_id: str
    quantity: str
    price: str
    words: list[str] = field(default_factory=list)
    fills: dict[str, tuple[Decimal, str]] = field(default_factory=dict)
    shows: Row = field(default_factory=dict)

    @property
    def order_id(self) -> str:
        return "{ORDER}" if self.first_id == _NO_ID else f"O-{{{self.first_id}}}"

    @property
    def average_price(self) -> str:
        prices = {price for _, price in self.fills.values()}
        if len(prices) < 2:
            return next(iter(prices), "0")
        value = sum((size * Decimal(price) for size, price in self.fills.values()), Decimal(0))
        return trimmed(value / sum(size for size, _ in self.fills.values()))


class _Writer:
    def __init__(self, has_trans_type: bool, price: str) -> None:
        self._has_trans_type, self._price = has_trans_type, price
        self._orders: dict[str, _Order] = {}
        self._asked: dict[str, str] = {}
        self._in_force: dict[str, str] = {}
        self._last_name, self._reports = "", 0

    def step(self, row: str) -> Row:
        words = [word for word in row.split() if "=" not in word]
        pairs = (word.split("=") for word in row.split() if "=" in word)
        tags = {int(number): value.replace("_", " ") for number, value in pairs}
        direction, kind, ids, *figures = words
        own, _, original = ids.partition("/")
        if direction == "<" and kind == "refused":
            return self._refusal(own, original, figures[0], tags)
        if direction == "<":
            return self._report(kind, own, original, figures, tags)
        if kind == "order":
            return self._order(own, figures, tags)
        return self._request(kind, own, original, figures)

    def _order(self, own: str, figures: list[str], tags: dict[int, str]) -> Row:
        (quantity, *words), is_again = figures, own in self._orders
        name = self._last_name = "ABC"[list(self._asked.values()).count(msgtype.NEW_ORDER)]
        self._asked[name] = msgtype.NEW_ORDER
        price = self._price or "{PRICE}"
        if not is_again:
            self._orders[own] = _Order(name, own, quantity, price, words)
        sent = {"order": name, "MsgType": msgtype.NEW_ORDER, "Symbol": "{INST}", "Side": "Buy"}
        sent |= {"OrderQty": quantity, "OrdType": "Limit", "Price": self._price or "$PRICE"}
        sent |= {"ClOrdID": f"{{{own}}}" if is_again else f"${own}"}
        sent |= {"TimeInForce": _TIMES_IN_FORCE[words[0]] if words else "optional 0"}
        sent |= {str(number): value for number, value in tags.items()}
        limit = self._price or _USUAL_PRICE
        line = " ".join([f"buy {quantity} {{INST}} @ {limit}", *words, f"as {name}"])
        if is_again or tags:
            fields = {tag.CL_ORD_ID: f"{{{own}}}" if is_again else "{id}", tag.ORDER_QTY: quantity}
            line = _raw(msgtype.NEW_ORDER, tags | fields | _terms(price))
        say = f"Bid for {quantity} {{INST}} at {self._price or 'any limit'}"
        say += "".join(f", {word.upper()}" for word in words)
        say += f", under the ClOrdID {{{own}}} again" * is_again + ", with 97=Y" * bool(tags)
        return {"by": "client", "say": f"{say}.", "sent": sent, "do": line}

    def _request(self, kind: str, own: str, original: str, figures: list[str]) -> Row:
        """With "raw", it is one that the desk would not send by itself."""
        order = self._orders.get(original or own)
        sent: Row = {"order": order.name} if order else {}
        if kind == "status":
            sent |= {"MsgType": msgtype.STATUS_REQUEST}
            sent |= {"ClOrdID": f"{{{own}}}" if order else f"${own}"}
            fields = {tag.CL_ORD_ID: f"{{{own}}}" if order else "{id}", **_instrument()}
            line = _raw(msgtype.STATUS_REQUEST, fields)
            what = f"the order {{{own}}}" if order else "an order that was never sent"
            if order and "raw" not in figures:
                line = f"status {{{order.name}}}"
            say = f"Ask for the status of {what}."
            return {"by": "client", "say": say, "sent": sent, "do": line}
        assert order
        self._orders[own] = order
        self._asked[own] = msgtype.CANCEL if kind == "cancel" else msgtype.REPLACE
        sent |= {"MsgType": self._asked[own], "ClOrdID": f"${own}"}
        sent |= {"OrigClOrdID": f"{{{original}}}"}
        say, line = "Cancel the order.", f"cancel {{{order.name}}}"
        if kind == "reprice":
            sent["Price"] = "!= {PRICE}"
            say, line = "Change its price.", f"amend {{{order.name}}} price {{PRICE + 1}}"
        elif kind == "amend":
            quantity = sent["OrderQty"] = figures[0]
            say, line = f"Amend its total to {quantity}.", f"amend {{{order.name}}} qty {quantity}"
            if "raw" in figures:
                ids = {tag.CL_ORD_ID: "{id}", tag.ORIG_CL_ORD_ID: f"{{{original}}}"}
                line = _raw(msgtype.REPLACE, ids | {tag.ORDER_QTY: quantity} | _terms(order.price))
        return {"by": "client", "say": say, "sent": sent, "do": line}

    def _refusal(self, own: str, original: str, status: str, tags: dict[int, str]) -> Row:
        order = self._orders[own]
        if not self._has_trans_type:
            # Later versions name the order as it was last accepted.
            original = self._in_force.get(order.name, order.first_id)
        is_a_cancel = self._asked[own] == msgtype.CANCEL
        checked = {tag.CL_ORD_ID: f"{{{own}}}", tag.ORIG_CL_ORD_ID: f"{{{original}}}"}
        checked |= {tag.ORD_STATUS: status, tag.CXL_REJ_RESPONSE_TO: "1" if is_a_cancel else "2"}
        line = _raw(msgtype.CANCEL_REJECT, {tag.ORDER_ID: order.order_id} | checked | tags)
        expect = {"order": order.name, "MsgType": msgtype.CANCEL_REJECT}
        say = f"The venue refuses the {'cancel' if is_a_cancel else 'amend'}."
        return _venue_step(say, line, expect | _named(checked | tags), order)

    def _report(
        self, kind: str, own: str, original: str, figures: list[str], tags: dict[int, str]
    ) -> Row:
        status, filled, leaves = figures
        self._reports += 1
        is_unknown = own not in self._orders and own != _NO_ID
        is_first = own == _NO_ID and own not in self._orders
        order = _Order("", own, "0", self._price or _USUAL_PRICE)
        order = order if is_unknown else self._orders.setdefault(own, order)
        order.quantity = tags.pop(tag.ORDER_QTY, order.quantity)
        order.price = tags.pop(tag.PRICE, order.price)
        exec_id = tags.pop(tag.EXEC_ID, str(self._reports))
        corrected = tags.pop(tag.EXEC_REF_ID, "")
        price = tags.get(tag.LAST_PX, order.price)
        order.fills.pop(corrected, None)
        if kind in ("fill", "correction"):
            order.fills[exec_id] = Decimal(tags[tag.LAST_QTY]), price
        if tag.AVG_PX in tags:
            order.fills = {exec_id: (Decimal(filled), tags[tag.AVG_PX])}
        if kind == "replaced":
            self._in_force[order.name] = own
        checked = self._kind(kind, status, filled == order.quantity)
        checked |= {tag.CL_ORD_ID: f"{{{own}}}"} if own != _NO_ID else {}
        checked |= {tag.ORIG_CL_ORD_ID: f"{{{original}}}"} if original else {}
        checked |= {tag.ORDER_QTY: order.quantity, tag.CUM_QTY: filled, tag.LEAVES_QTY: leaves}
        checked |= tags
        prefix = order.order_id.removeprefix("O-")
        fields = {tag.ORDER_ID: "NONE" if is_unknown else "{id}" if is_first else order.order_id}
        fields |= {tag.EXEC_ID: "{id}" if is_first else f"{prefix}-{exec_id}"}
        fields |= {tag.EXEC_REF_ID: f"{prefix}-{corrected}"} if corrected else {}
        fields |= checked | {tag.LAST_PX: price} if tag.LAST_QTY in tags else checked
        fields |= _instrument() | {tag.AVG_PX: order.average_price, tag.TRANSACT_TIME: "{now}"}
        expect = _named(checked | ({tag.EXEC_REF_ID: "*"} if corrected else {}))
        if is_unknown:
            expect |= {"MsgType": msgtype.EXECUTION_REPORT, "where": {"ClOrdID": f"{{{own}}}"}}
            order = next(iter(self._orders.values()))
        else:
            fields |= {tag.ORD_TYPE: "2", tag.PRICE: order.price}
            fields |= {tag.TIME_IN_FORCE: _TIMES_IN_FORCE[order.words[0]]} if order.words else {}
            expect |= self._about(order, is_first)
            order.shows = _shown(order, status, filled, leaves)
        say = f"The venue sends {_KINDS[kind][2]}"
        say += f": {tags[tag.LAST_QTY]} at {price}." if tags.get(tag.LAST_QTY, "0") != "0" else "."
        return _venue_step(say, _raw(msgtype.EXECUTION_REPORT, fields), expect, order)

    def _about(self, order: _Order, is_first: bool) -> Row:
        if order.name:
            # A ClOrdID that is used again means the later request.
            return {"order": self._last_name, "Price": f"optional {order.price}"}
        where = {"ClOrdID": "none"} if is_first else {"OrderID": "{ORDER}"}
        return {"MsgType": msgtype.EXECUTION_REPORT, "where": where, "OrderID": "$ORDER"}

    def _kind(self, kind: str, status: str, is_full: bool) -> dict[int, str]:
        exec_type, trans_type, _ = _KINDS[kind]
        if not self._has_trans_type:
            return {tag.EXEC_TYPE: exec_type, tag.ORD_STATUS: "0" if status == "5" else status}
        if kind in _TRADES:
            exec_type = "2" if is_full else "1"
        exec_type = status if kind == "status" else exec_type
        return {tag.EXEC_TRANS_TYPE: trans_type, tag.EXEC_TYPE: exec_type, tag.ORD_STATUS: status}


def _shown(order: _Order, status: str, filled: str, leaves: str) -> Row:
    """A pending request or a guarantee leaves the order as its fills have made it."""
    word = "filled" if leaves == "0" else "working" if filled == "0" else "partial"
    if status == "3":
        word = "expired" if leaves == "0" else "suspended"
    shows = {"status": _ENDINGS.get(status, word), "quantity": order.quantity}
    shows |= {"filled": filled, "leaves": leaves}
    return shows | ({"avg_price": order.average_price} if order.fills else {})


def _venue_step(say: str, line: str, expect: Row, order: _Order) -> Row:
    shows = {"order": order.order_id, **order.shows}
    return {"by": "venue", "say": say, "do": line, "expect": expect, "shows": shows, "point": True}


def _instrument() -> dict[int, str]:
    return {tag.SYMBOL: "{INST}", tag.SIDE: "1"}


def _terms(price: str) -> dict[int, str]:
    limit = {tag.ORD_TYPE: "2", tag.PRICE: price, tag.TRANSACT_TIME: "{now}"}
    return {tag.HANDL_INST: "1"} | _instrument() | limit


def _raw(message_type: str, fields: dict[int, str]) -> str:
    return "|".join([f"raw 35={message_type}", *(f"{n}={value}" for n, value in fields.items())])


def _named(fields: dict[int, str]) -> Row:
    return {str(number): value for number, value in fields.items()}
