"""The order-line language."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from fixdesk.trading.commands import (
    Amend,
    AskStatus,
    Cancel,
    CancelAll,
    Command,
    DefineInstrument,
    Halt,
    ListKind,
    NewList,
    NewOrder,
    Pause,
    Raw,
    Resend,
    Resolve,
    SessionAction,
    SetSequence,
    Show,
    Side,
    Status,
    TimeInForce,
    WaitFor,
)
from fixdesk.trading.words import LineError, Words, check_typable

Options = Mapping[str, Callable[[Words], dict[str, Any]]]

_RAW = re.compile(r"\s*raw(\s+|$)", re.IGNORECASE)
_RAW_FIELD = re.compile(r"\s*(\w+)=(.*)", re.ASCII)
_AN_ORDER = "the order's name or number"


def parse_line(line: str, decimal_mark: str = "") -> Command | None:
    """None for a blank line or a comment."""
    if start := _RAW.match(line):
        return _raw(line.rstrip(), start.end())
    words = Words(line, decimal_mark)
    if not words:
        return None
    command = VERBS[words.choice("a command", VERBS)].read(words)
    words.finish()
    return command


def _options(words: Words, options: Options) -> dict[str, Any]:
    """Keywords and tags in any order, each keyword once."""
    values: dict[str, Any] = {}
    tags = []
    while words and words.peek() != ";":
        if pair := words.tag():
            tags.append(pair)
            continue
        keyword = words.choice("an option of this line", options)
        found = options[keyword](words)
        if found.keys() & values.keys():
            raise words.error(f'"{keyword}" repeats or contradicts an earlier word. Remove one.')
        values |= found
    return values | {"tags": tuple(tags)}


def _name(words: Words) -> dict[str, Any]:
    name = words.take("a name")
    if not re.fullmatch(r"[\w.-]{1,40}", name) or name.isdigit() or name.lower() == "all":
        raise words.error(f'"{name}" cannot name an order. Use a word such as A or hedge1.')
    return {"name": name}


def _time_in_force(value: TimeInForce, words: Words) -> dict[str, Any]:
    expires = words.date("the last day") if value is TimeInForce.GTD else None
    return {"time_in_force": value, "expires": expires}


_SHARED_OPTIONS: Options = {
    "@": lambda words: {"price": words.number("the price")},
    "stop": lambda words: {"stop": words.number("the stop price")},
    "qts": lambda words: {"qts": words.positive("the trigger quantity")},
    "show": lambda words: {"show": words.positive("the size to show")},
    **{value.value: partial(_time_in_force, value) for value in TimeInForce},
    "force": lambda _: {"force": True},
}
ORDER_OPTIONS: Options = {
    "mkt": lambda _: {"price": None},
    **_SHARED_OPTIONS,
    "min": lambda words: {"minimum": words.positive("the minimum quantity")},
    "account": lambda words: {"account": words.take("the account")},
    "as": _name,
}
AMEND_OPTIONS: Options = {
    "qty": lambda words: {"quantity": words.positive("the new total")},
    "leaves": lambda words: {"leaves": words.positive("the quantity to remain")},
    "price": _SHARED_OPTIONS["@"],
    **_SHARED_OPTIONS,
}
INSTRUMENT_OPTIONS: Options = {
    "tick": lambda words: {"tick": words.positive("the tick")},
    "reference": lambda words: {"reference": words.number("the reference price")},
    "multiplier": lambda words: {"multiplier": words.positive("the multiplier")},
}


def _order(side: Side, words: Words) -> NewOrder:
    quantity = words.positive("the quantity")
    symbol = words.take("the symbol")
    values = _options(words, ORDER_OPTIONS)
    if "price" not in values and "stop" not in values:
        raise words.error_ahead('the price is missing. Add "@ PRICE", "mkt" or "stop PRICE".')
    order = NewOrder(side, quantity, symbol, **values)
    if order.qts is not None and order.stop is None:
        raise words.error('"qts" belongs to a stop order. Add "stop PRICE".')
    for keyword, size in (("show", order.show), ("min", order.minimum)):
        if size is not None and size > quantity:
            raise words.error(f"{keyword} {size} is more than the quantity, {quantity}. Lower it.")
    return order


def _list(kind: ListKind, words: Words) -> NewList:
    orders = [_order(Side(words.choice("a side", Side)), words)]
    while words.accept(";"):
        orders.append(_order(Side(words.choice("a side", Side)), words))
    if len(orders) < 2:
        raise words.error_ahead(f'an {kind.upper()} needs two orders with ";" between them.')
    names = [order.name for order in orders if order.name]
    if len(set(names)) < len(names):
        raise words.error("two orders of this list have the same name. Rename one.")
    return NewList(kind, tuple(orders))


def _amend(words: Words) -> Amend:
    amend = Amend(words.take(_AN_ORDER), **_options(words, AMEND_OPTIONS))
    if amend == Amend(amend.order, force=amend.force):
        raise words.error_ahead('say what to change, such as "qty 90" or "price 2.25".')
    if amend.quantity is not None and amend.leaves is not None:
        raise words.error('give "qty" or "leaves", not both.')
    return amend


def _cancel(words: Words) -> Cancel | CancelAll:
    if words.accept("all"):
        return CancelAll(words.take("the symbol") if words else "")
    return Cancel(words.take(f'{_AN_ORDER}, or "all",'), tuple(iter(words.tag, None)))


def _status_word(words: Words, choices: list[Status]) -> Status:
    if words.accept("cancelled"):
        return Status.CANCELED
    return Status(words.choice("a status that fits here", choices))


def _wait(words: Words) -> WaitFor | Pause:
    if words.has_duration():
        return Pause(words.duration())
    order = words.take(f"{_AN_ORDER}, or a time such as 2s,")
    if not words and order.isdigit():
        raise words.error(f'write "wait {order}s" for a time, or "wait {order} filled".')
    return WaitFor(order, _status_word(words, list(Status)))


def _resolve(words: Words) -> Resolve:
    order = words.take(_AN_ORDER)
    settled = [status for status in Status if status.is_final or status is Status.WORKING]
    return Resolve(order, _status_word(words, settled), words.rest())


def _instrument(words: Words) -> DefineInstrument:
    return DefineInstrument(words.take("the symbol"), **_options(words, INSTRUMENT_OPTIONS))


def _resend(words: Words) -> Resend:
    first = words.whole("the first number")
    last = words.whole("the last number", least=0) if words else 0
    if 0 < last < first:
        raise words.error(f"the last number is below the first, {first}. Swap them.")
    return Resend(first, last)


def _sequence(words: Words) -> SetSequence:
    numbers = {}
    while words:
        direction = words.choice("a direction", ("out", "in"))
        numbers[f"next_{direction}"] = words.whole("the next sequence number")
    return SetSequence(**numbers)


def _raw(line: str, start: int) -> Raw:
    check_typable(line.replace("\x01", "|"))
    body = line[start:]
    # A last word "force" inside free text is part of the text.
    forced = re.search(r"[|\x01\s]\s*force$", body, re.IGNORECASE)
    force = bool(forced and not re.search(r"(?i)(^|[|\x01])(58|text)=[^|\x01]*$", body))
    if forced and force:
        body = body[: forced.start()]
    tags = []
    for piece in body.split("\x01" if "\x01" in body else "|"):
        if found := _RAW_FIELD.fullmatch(piece):
            tags.append((found[1], found[2].rstrip() or found[2]))
        elif piece.strip():
            raise LineError('write each field as tag=value, with "|" between them.', start + 1)
        start += len(piece) + 1
    if not tags:
        raise LineError("the fields are missing. Try: raw 35=R|131=Q1", len(line) + 1)
    return Raw(tuple(tags), force)


def _raw_out_of_place(words: Words) -> Raw:
    raise words.error('put a space after "raw", then the fields.')


@dataclass(frozen=True)
class Verb:
    usage: str
    summary: str
    read: Callable[[Words], Command]


_ORDER_USAGE = "QTY SYMBOL @ PRICE|mkt|stop PRICE [qts N] [show N] [gtc] [as NAME]"

VERBS: Mapping[str, Verb] = {
    "buy": Verb(f"buy {_ORDER_USAGE}", "Place a buy order", partial(_order, Side.BUY)),
    "sell": Verb(f"sell {_ORDER_USAGE}", "Place a sell order", partial(_order, Side.SELL)),
    "oco": Verb("oco ORDER ; ORDER", "One cancels the other", partial(_list, ListKind.OCO)),
    "opo": Verb("opo ORDER ; ORDER", "One places the other", partial(_list, ListKind.OPO)),
    "amend": Verb(
        "amend ORDER [qty TOTAL|leaves N] [price P] [stop P] [show N]", "Change an order", _amend
    ),
    "cancel": Verb("cancel ORDER|all [SYMBOL]", "Cancel orders", _cancel),
    "halt": Verb("halt", "Cancel all and block new orders", lambda _: Halt(on=True)),
    "unhalt": Verb("unhalt", "Allow new orders again", lambda _: Halt(on=False)),
    "wait": Verb("wait ORDER STATUS|2s", "Wait for a status, or for a time", _wait),
    "raw": Verb("raw 35=R|131=Q1|…", "Send any message, through the gate", _raw_out_of_place),
    "show": Verb("show ORDER", "An order's whole history", lambda w: Show(w.take(_AN_ORDER))),
    "status": Verb(
        "status ORDER|all",
        "Ask the venue about orders",
        lambda words: AskStatus(None if words.accept("all") else words.take(_AN_ORDER)),
    ),
    "resolve": Verb('resolve ORDER STATUS "why"', "Settle an unknown order by hand", _resolve),
    "instrument": Verb(
        "instrument SYMBOL [TAG=VALUE…] [tick T] [reference P] [multiplier M]",
        "Define an instrument and save it",
        _instrument,
    ),
    "logon": Verb(
        "logon [reset]",
        "Log on; with reset, both numbers start at 1",
        lambda words: SessionAction("logon reset" if words.accept("reset") else "logon"),
    ),
    "logout": Verb("logout", "Log out", lambda _: SessionAction("logout")),
    "disconnect": Verb("disconnect", "Drop the link", lambda _: SessionAction("disconnect")),
    "ping": Verb("ping", "Send a TestRequest", lambda _: SessionAction("ping")),
    "resend": Verb("resend FIRST [LAST]", "Ask the venue to send messages again", _resend),
    "seq": Verb("seq [out N] [in N]", "Show or set the sequence numbers", _sequence),
}
