"""The order-line language."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Any

from fixdesk.lines import session_lines
from fixdesk.lines.commands import (
    ORDERS,
    Amend,
    AskStatus,
    Cancel,
    CancelAll,
    CancelSeveral,
    Command,
    DefineInstrument,
    ExportLog,
    Flatten,
    Halt,
    ListInstruments,
    ListKind,
    NewList,
    NewOrder,
    OrderType,
    Pause,
    Raw,
    Resolve,
    ScreenWord,
    SetPosition,
    Show,
    ShowPositions,
    Side,
    SpecialType,
    Status,
    TimeInForce,
    Unlink,
    WaitFor,
    Watch,
)
from fixdesk.lines.numbers import Notation
from fixdesk.lines.options import (
    AMEND_OPTIONS,
    BOOKING_WORDS,
    BRACKET_OPTIONS,
    INSTRUMENT_OPTIONS,
    ORDER_OPTIONS,
    Options,
    order_options,
    read_options,
    read_via,
    type_options,
)
from fixdesk.lines.words import LineError, OwnWords, Words, check_typable

_RAW = re.compile(
    r"\s*raw(?:\s+via\s+(orders|second|drop_copy|market_data))?(\s+|$)", re.IGNORECASE
)
_RAW_FIELD = re.compile(r"\s*(\w+)=(.*)", re.ASCII)
_AN_ORDER = "the order's name or number"


def _order(side: Side, words: Words) -> NewOrder:
    quantity = words.size("the quantity")
    symbol = words.take("the symbol")
    values = read_options(words, {**ORDER_OPTIONS, **type_options(words.order_types)})
    return _finished(side, quantity, symbol, values, words)


def _finished(
    side: Side, quantity: Decimal, symbol: str, values: dict[str, Any], words: Words
) -> NewOrder:
    if "price" not in values and "stop" not in values:
        raise words.error_ahead('the price is missing. Add "@ PRICE", "mkt" or "stop PRICE".')
    order = NewOrder(side, quantity, symbol, **values)
    if order.at and order.stop is not None:
        raise words.error(f"a stop's limit is a number, since the {order.at} will have moved.")
    if order.qts is not None and order.stop is None:
        raise words.error('"qts" belongs to a stop order. Add "stop PRICE".')
    for keyword, size in (("show", order.show), ("min", order.minimum)):
        if size is not None and size > quantity:
            raise words.error(f"{keyword} {size} is more than the quantity, {quantity}. Lower it.")
    return replace(order, special=_special_type(order, words))


def _special_type(order: NewOrder, words: Words) -> str | None:
    plain = dict(order.words)
    special = order.special or (SpecialType.COMMITTED if "with" in plain else None)
    if "trigger" in plain and order.stop is None:
        raise words.error('"trigger" belongs to a stop order. Add "stop PRICE".')
    if special == SpecialType.THROUGH:
        if order.price is not None or order.at or "with" in plain:
            raise words.error('"through" takes every level, so it goes with "mkt" or "stop" alone.')
        return special if order.stop is None else SpecialType.STOP_THROUGH
    if special == SpecialType.MARKET_TO_LIMIT:
        if order.stop is not None or "with" in plain:
            raise words.error('"mtl" trades at the best price now. Drop "stop" and "with".')
        return special
    if special and order.type is not OrderType.LIMIT:
        raise words.error(f'a {special} order has a limit price and no stop. Use "@ PRICE".')
    return special


def _list(kind: ListKind, words: Words) -> NewList:
    local = words.accept("local")
    orders = [_order(Side(words.choice("a side", Side)), words)]
    while words.accept(";"):
        orders.append(_order(Side(words.choice("a side", Side)), words))
    if len(orders) < 2:
        raise words.error_ahead(f'an {kind.upper()} needs two orders with ";" between them.')
    names = [order.name for order in orders if order.name]
    if len(set(names)) < len(names):
        raise words.error("two orders of this list have the same name. Rename one.")
    return NewList(kind, tuple(orders), local)


def _bracket(words: Words) -> NewList:
    """Of two stops, the first is the entry's."""
    local, side = words.accept("local"), Side(words.choice("a side", Side))
    quantity, symbol = words.size("the quantity"), words.take("the symbol")
    stops: list[Decimal] = []

    def read_stop(words: Words) -> dict[str, Any]:
        if len(stops) == 2:
            raise words.error("a bracket has one stop to exit, and perhaps one to enter.")
        stops.append(words.number("the stop price"))
        return {}

    options = {**BRACKET_OPTIONS, **type_options(words.order_types), "stop": read_stop}
    values = read_options(words, options)
    if "target" not in values or not stops:
        raise words.error_ahead('a bracket needs both exits. Add "target PRICE stop PRICE".')
    target, limit, stop = values.pop("target"), values.pop("limit", None), stops.pop()
    entry = _finished(side, quantity, symbol, values | ({"stop": stops[0]} if stops else {}), words)
    lasts = entry.time_in_force not in (TimeInForce.IOC, TimeInForce.FOK)
    an_exit = partial(
        NewOrder,
        *(Side.SELL if side is Side.BUY else Side.BUY, quantity, symbol),
        time_in_force=entry.time_in_force if lasts else None,
        expires=entry.expires,
        account=entry.account,
        force=entry.force,
        via=entry.via,
    )
    exits = (
        an_exit(price=target, name=entry.name and f"{entry.name}.target"),
        an_exit(price=limit, stop=stop, name=entry.name and f"{entry.name}.stop"),
    )
    return NewList(ListKind.BRACKET, (entry, *exits), local)


def _amend(words: Words) -> Amend:
    order, values = words.take(_AN_ORDER), read_options(words, AMEND_OPTIONS)
    if "account" in values:
        values["tags"] += (("1", values.pop("account")),)
    amend = Amend(order, **values)
    if amend.special and (amend.ticks or amend.stop is not None):
        raise words.error('"mtl" takes its price from the market. Give no other.')
    if amend == Amend(amend.order, force=amend.force):
        raise words.error_ahead('say what to change, such as "qty 90" or "price 2.25".')
    if amend.quantity is not None and amend.leaves is not None:
        raise words.error('give "qty" or "leaves", not both.')
    prices = [price for price in (amend.price, amend.stop) if price is not None]
    if amend.ticks and (prices or amend.at):
        raise words.error('give a new price, or "up" or "down", not both.')
    return replace(amend, has_minus=any(price.is_signed() for price in prices))


def _cancel(words: Words) -> Cancel | CancelSeveral | CancelAll:
    if words.accept("all"):
        own, side = words.accept("own"), _side_if_any(words)
        own = own or words.accept("own")
        symbol = words.take("the symbol") if words else ""
        return CancelAll(symbol, side or _side_if_any(words), own or words.accept("own"))
    names = [words.take(f'{_AN_ORDER}, or "all",')]
    while words and "=" not in words.peek():
        names.append(words.take(_AN_ORDER))
    tags = tuple(iter(words.tag, None))
    cancels = tuple(Cancel(name, tags) for name in dict.fromkeys(names))
    return CancelSeveral(cancels) if len(cancels) > 1 else cancels[0]


def _side_if_any(words: Words) -> Side | None:
    return next((side for side in Side if words.accept(side)), None)


def _watch(words: Words, *, on: bool) -> Watch:
    symbols = [words.take("a symbol")]
    while words:
        symbols.append(words.take("a symbol"))
    return Watch(tuple(dict.fromkeys(symbols)), on)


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


def _status(words: Words) -> AskStatus:
    if not words.accept("all"):
        return AskStatus(words.take(_AN_ORDER))
    return AskStatus(None, **read_via(words)) if words.accept("via") else AskStatus(None)


def _instrument(words: Words) -> DefineInstrument:
    return DefineInstrument(words.take("the symbol"), **read_options(words, INSTRUMENT_OPTIONS))


def _instruments(words: Words) -> ListInstruments:
    text = words.take("part of a name") if words and words.peek() != "via" else ""
    via = words.choice("a session", session_lines.SESSIONS) if words.accept("via") else ""
    return ListInstruments(text, via)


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
            raise LineError('write each field as in 55=XYZ, with "|" between them.', start + 1)
        start += len(piece) + 1
    if not tags:
        raise LineError("the fields are missing. Try: raw 35=R|131=Q1", len(line) + 1)
    return Raw(tuple(tags), force)


def _raw_out_of_place(words: Words) -> Raw:
    raise words.error('put a space after "raw", then the fields.')


@dataclass(frozen=True)
class Verb:
    """With `order_options`, its line is orders with ";" between them, which take those."""

    usage: str
    summary: str
    read: Callable[[Words], Command]
    order_options: Options | None = None


_ORDER_USAGE = "QTY SYMBOL @ PRICE|mkt|stop PRICE [qts N] [show N] [gtc] [as NAME]"

_ORDER_VERBS = {
    "buy": Verb(f"buy {_ORDER_USAGE}", "Place a buy order", partial(_order, Side.BUY)),
    "sell": Verb(f"sell {_ORDER_USAGE}", "Place a sell order", partial(_order, Side.SELL)),
    "oco": Verb(
        "oco [local] ORDER ; ORDER",
        "One cancels the other",
        partial(_list, ListKind.OCO),
        ORDER_OPTIONS,
    ),
    "opo": Verb(
        "opo [local] ORDER ; ORDER",
        "One places the other",
        partial(_list, ListKind.OPO),
        ORDER_OPTIONS,
    ),
    "bracket": Verb(
        "bracket [local] ORDER target PRICE stop PRICE [limit PRICE]",
        "An entry, then a target and a stop that cancel each other",
        _bracket,
        BRACKET_OPTIONS,
    ),
    "amend": Verb(
        "amend ORDER [qty TOTAL|leaves N] [price P|up N|down N] [stop P] [show N]",
        "Change an order",
        _amend,
    ),
    "cancel": Verb("cancel ORDER…|all [own] [buy|sell] [SYMBOL]", "Cancel orders", _cancel),
}
FLATTEN_OPTIONS = order_options("account", "force", "via", *BOOKING_WORDS)


def _read_flatten(words: Words) -> Flatten:
    symbol = "" if words.accept("all") else words.take('the symbol, or "all",')
    return Flatten(symbol, **read_options(words, FLATTEN_OPTIONS))


def _read_positions(words: Words) -> ShowPositions | SetPosition:
    if not words:
        return ShowPositions()
    action = words.choice('a word that follows "positions"', ("venue", "set", "clear"))
    if action == "venue":
        return ShowPositions(of_the_venue=True)
    symbol = words.take("the symbol")
    quantity = (
        words.signed_size("the quantity (below 0 if short)") if action == "set" else Decimal(0)
    )
    price = account = None
    while words.peek():
        if words.accept("@"):
            price = words.number("the price")
        elif words.accept("account"):
            account = "" if words.accept("none") else words.take("the account")
        else:
            raise words.error_ahead('only "@ PRICE", "account ID" and a reason in quotes fit here.')
    reason = words.take("the reason") if words else ""
    return SetPosition(symbol, quantity, price, account, reason)


_OTHER_VERBS = {
    "watch": Verb("watch SYMBOL…", "Subscribe, and add to the watchlist", partial(_watch, on=True)),
    "unwatch": Verb("unwatch SYMBOL…", "End the subscription", partial(_watch, on=False)),
    "positions": Verb(
        "positions [venue|set SYMBOL QTY [@ PRICE]|clear SYMBOL]",
        "Show profit and loss, compare with the venue, or set by hand",
        _read_positions,
    ),
    "flatten": Verb(
        "flatten SYMBOL|all [account ID]",
        "Cancel its orders, then close at market",
        _read_flatten,
    ),
    "unlink": Verb(
        "unlink ORDER", "Let go of a local list", lambda words: Unlink(words.take(_AN_ORDER))
    ),
    "halt": Verb("halt", "Cancel all and block new orders", lambda _: Halt(on=True)),
    "unhalt": Verb("unhalt", "Allow new orders again", lambda _: Halt(on=False)),
    "wait": Verb("wait ORDER STATUS|2s", "Wait for a status, or for a time", _wait),
    "raw": Verb("raw 35=R|131=Q1|…", "Send any message, with pre-trade checks", _raw_out_of_place),
    "export": Verb(
        "export FILE",
        "Save this profile's messages, masked",
        lambda w: ExportLog(w.take("the file's name")),
    ),
    "show": Verb("show ORDER", "An order's whole history", lambda w: Show(w.take(_AN_ORDER))),
    "status": Verb("status ORDER|all", "Ask the venue about orders", _status),
    "resolve": Verb('resolve ORDER STATUS "why"', "Settle an unknown order by hand", _resolve),
    "instrument": Verb(
        "instrument SYMBOL [TAG=VALUE…] [tick T] [reference P] [multiplier M]",
        "Define an instrument and save it",
        _instrument,
    ),
    "instruments": Verb("instruments [TEXT]", "Ask the venue for its list", _instruments),
    "logon": Verb(
        "logon [SESSION] [reset|keep|seq N] [heartbeat N] [sub ID] [cancel WHEN [after T]]",
        "Log on; with reset, both numbers start at 1",
        session_lines.read_logon,
    ),
    "logout": Verb("logout [SESSION]", "Log out", partial(session_lines.read_action, "logout")),
    "disconnect": Verb(
        "disconnect [SESSION]", "Drop the link", partial(session_lines.read_action, "disconnect")
    ),
    "ping": Verb(
        "ping [SESSION]", "Send a TestRequest", partial(session_lines.read_action, "ping")
    ),
    "resend": Verb(
        "resend FIRST [LAST]", "Ask the venue to send messages again", session_lines.read_resend
    ),
    "seq": Verb(
        "seq [out N] [in N]", "Show or set the sequence numbers", session_lines.read_sequence
    ),
}


class Language:
    """What every venue has, with the extensions' verbs and order types, and one venue's words."""

    def __init__(
        self,
        extension_verbs: Mapping[str, Verb],
        order_types: Iterable[str] = (),
        own_words: OwnWords | None = None,
    ) -> None:
        self.extension_verbs, self.own_words = extension_verbs, own_words or {}
        self.order_types = tuple(order_types)
        self.verbs: Mapping[str, Verb] = {**_ORDER_VERBS, **extension_verbs, **_OTHER_VERBS}

    def parse(self, line: str, decimal_mark: str = "") -> Command | None:
        """One line by itself, with no dictionary to say which of its tags hold numbers."""
        return LineReader(self, Notation(decimal_mark)).read(line)


class LineReader:
    """Reads the lines of one text, whose numbers must agree on their decimal mark."""

    def __init__(self, language: Language, notation: Notation) -> None:
        self._language, self._notation = language, notation

    def read(self, line: str, place: str = "") -> Command | None:
        """None for a blank line or a comment."""
        if start := _RAW.match(line):
            return replace(_raw(line.rstrip(), start.end()), via=(start[1] or ORDERS).lower())
        self._notation.place = place
        language, verbs = self._language, self._language.verbs
        words = Words(line, self._notation, language.own_words, language.order_types)
        if not words:
            return None
        if (first := words.peek()) not in verbs and first in list(ScreenWord):
            raise words.error_ahead(
                f'"{first}" works on the screen only, typed by itself in the command bar.'
            )
        command = verbs[words.choice("a command", verbs)].read(words)
        words.finish()
        return command


def parse_line(line: str, decimal_mark: str = "") -> Command | None:
    """A line that is no extension's, and has no venue's own word."""
    return Language({}).parse(line, decimal_mark)
