"""Every pre-trade check, on the finished message, so that no typed tag or raw line slips past."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import TypeVar

from fixdesk.desk.marketdata.prices import Prices
from fixdesk.desk.pretrade.exposure import Exposures
from fixdesk.desk.pretrade.positions import Outlook, Piece, PositionLimit
from fixdesk.errors import StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import timestamp
from fixdesk.lines.commands import (
    Amend,
    AskStatus,
    Cancel,
    ListKind,
    NewList,
    NewOrder,
    OrderType,
    Quote,
    Request,
    Side,
)
from fixdesk.lines.words import quote
from fixdesk.marketdata.book import Book
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contract import Contract
from fixdesk.orders.limits import blind_spots, breaches
from fixdesk.orders.positions.position import Trade
from fixdesk.orders.requests import Draft
from fixdesk.profile.profile import Profile
from fixdesk.text import plain
from fixdesk.venue import security_list
from fixdesk.venue.decode.terms import TermsReader
from fixdesk.venue.encode.terms import typed_fields
from fixdesk.venue.instrument_rules import listed_alike, near_miss

CANCELS = frozenset({msgtype.CANCEL, "K", "q", "u", "Z"})
_ASKS_ONLY = msgtype.ADMIN | {msgtype.STATUS_REQUEST, msgtype.MARKET_DATA_REQUEST, "AF", "AN", "M"}
_MOST_NAMED = 4

_Priced = TypeVar("_Priced", bound=NewOrder | Amend)


class Gate:
    """Ahead of a line's turn there is an `outlook`, and an amend may be of a `planned` order."""

    def __init__(
        self,
        profile: Profile,
        blotter: Blotter,
        books: Mapping[str, Book],
        outlook: Callable[[], Outlook | None] | None = None,
        planned: Blotter | None = None,
    ) -> None:
        self._profile, self._blotter, self._books = profile, blotter, books
        self._prices = Prices(profile.instruments, blotter, books)
        self._exposures = Exposures(profile, blotter, self._prices, planned)
        self._read = TermsReader(profile)
        self._position_limit = PositionLimit(profile, blotter, outlook)
        questions = (profile.venue.orders.mass_status, profile.venue.orders.positions)
        self._harmless = CANCELS | _ASKS_ONLY | {rule.type for rule in questions if rule}

    def last_price(self, symbol: str) -> Decimal | None:
        return self._prices.last_known(symbol)

    def priced(self, request: Request) -> Request:
        """With the market's price of this moment for each `@ bid`, `@ ask` and `@ last`."""
        if isinstance(request, NewList):
            return replace(request, orders=tuple(map(self._priced, request.orders)))
        return self._priced(request) if isinstance(request, NewOrder | Amend) else request

    def _priced(self, request: _Priced) -> _Priced:
        if not (request.at and request.awaits_price):
            return request
        # Typed tags may make it another contract than its symbol's.
        instruments, message = self._profile.instruments, Message(self._naming(request).items())
        if (price := self._quoted(instruments.contract_in(message), request.at)) is not None:
            return replace(request, price=price)
        symbol = instruments.symbol_in(message)
        book = self._books.get(symbol)
        why = f": its book is {book.mark}" if book and book.mark else ""
        watch = "" if book else f', or type "watch {quote(symbol)}" first'
        raise StoppedError(
            f"{symbol} has no fresh {request.at} price{why}. Give the price as a number{watch}."
        )

    def _naming(self, request: NewOrder | Amend) -> dict[int, str]:
        if isinstance(request, Amend):
            return dict(self._blotter.index.find(request.order).stated.tags)
        typed = typed_fields(self._profile, request.tags)
        # How far off a SettlDate lies tells a forward from spot.
        now = {tag.MSG_TYPE: msgtype.NEW_ORDER, tag.TRANSACT_TIME: timestamp(datetime.now(UTC))}
        return now | self._profile.instruments[request.symbol].fields | dict(typed)

    def _quoted(self, contract: Contract, which: Quote) -> Decimal | None:
        market = self._prices.of(contract)
        if which is Quote.LAST:
            return market.last
        return next((at for at, _ in (market.bids if which is Quote.BID else market.asks)), None)

    def known_symbols(self) -> list[str]:
        feed = self._profile.settings.market_data
        known = [
            name for x in self._profile.instruments for name in (x.symbol, x.fields[tag.SYMBOL])
        ]
        known += self._profile.instruments.listed.by_name
        known += feed.symbols if feed else ()
        known += [name for name, book in self._books.items() if book.updated]
        return known + [name for name, held in self._blotter.positions().items() if held.quantity]

    def adds_risk(self, message: Message) -> bool:
        if security_list.asks_for_the_list(message, self._profile.venue):
            return False
        return not (message.type in self._harmless or self._profile.extension.declines(message))

    def check(
        self, message: Message, *, force: bool = False, closes: bool = False, is_leg: bool = False
    ) -> list[str]:
        """Raises StoppedError, or returns warnings. An order that `closes` adds to no position.

        For a leg of a local list, the position limit is left to the list as a whole.
        """
        if force and self._profile.live:
            raise StoppedError('"force" is for test profiles only, and this one is live.')
        if not self.adds_risk(message):
            return []
        if self._blotter.halted:
            raise StoppedError('trading is halted. Type "unhalt" to allow new orders.')
        pieces = self._pieces(message)
        unclear = dict(each for piece in pieces for each in self._unclear(piece, closes))
        try:
            orders = [order for piece in pieces for order in self._exposures.of(piece)]
            broken = [miss for piece in pieces for miss in self._near_misses(piece)]
            broken = broken or [breach for order in orders for breach in breaches(order)]
            broken += [f"{text}. Name one" for text, is_meant in unclear.items() if not is_meant]
            if self._position_limit.is_set and not (broken or closes or is_leg):
                parts = [
                    Piece(x, self._exposures.of(x)[0], self._exposures.amended(x)) for x in pieces
                ]
                broken += self._position_limit.breaches(message, parts)
        except StoppedError as unreadable:
            orders, broken = [], [str(unreadable)]
        warnings = _unless_forced(broken, force)
        warnings += [text for text, is_meant in unclear.items() if is_meant]
        warnings += dict.fromkeys(spot for order in orders for spot in blind_spots(order))
        reused = [each for each in message.all(tag.CL_ORD_ID) if self._blotter.index.knows(each)]
        if self._profile.venue.orders.changes == "name-the-order-id" and self._exposures.amended(
            message
        ):
            reused = []
        return warnings + [f"ClOrdID {each} was used before" for each in reused]

    def check_draft(self, request: Request, draft: Draft) -> list[str]:
        """With the orders that it may set off, which meet the market that it has traded in."""
        force = is_forced(request)
        passed = self._exits_passed(request) if isinstance(request, NewList) else []
        if isinstance(request, Amend) and self._blotter.local_lists:
            passed = _unless_forced(list(self._exits_crossed(Message(draft.fields))), force)
        if not (isinstance(request, NewList) and draft.held):
            closes = isinstance(request, NewOrder) and request.closes
            return self.check(Message(draft.fields), force=force, closes=closes) + passed
        warnings = self.check(Message(draft.fields), force=force, is_leg=True) + passed
        first, then = request.orders[0], self
        price = first.price if first.stop is None else first.stop
        if price is not None and request.kind is not ListKind.OCO:
            book = Book(last_trade=Trade(price, datetime.now(UTC)))
            then = Gate(self._profile, self._blotter, {**self._books, first.symbol: book})
        for fields in draft.held:
            try:
                warnings += then.check(Message(fields), force=force, is_leg=True)
            except StoppedError as refusal:
                raise refusal.reworded(f"an order that the desk would hold: {refusal}") from None
        if self._position_limit.is_set:
            orders = map(Message, [draft.fields, *draft.held])
            parts = [Piece(each, self._exposures.of(each)[0], None) for each in orders]
            # All the orders of a local OCO can fill, and so can both exits of a bracket.
            kind = "" if request.kind is ListKind.OCO else ListKind.OPO
            broken = list(self._position_limit.breaches(Message([]), parts, kind))
            warnings += _unless_forced(broken, force)
        return list(dict.fromkeys(warnings))

    def _exits_passed(self, bracket: NewList) -> list[str]:
        """Those of a bracket whose entry has no price to set them against."""
        if bracket.kind is not ListKind.BRACKET or bracket.orders[0].type is not OrderType.MARKET:
            return []
        entry, target, stop = bracket.orders
        contract = self._profile.instruments[entry.symbol].contract
        low, high = sorted(each for each in (target.price, stop.stop) if each is not None)
        if (at := self._prices.of(contract).facing(entry.side)) and not low < at.figure < high:
            return [f"the {at.name} {plain(at.figure)} is beyond an exit, which may trade at once"]
        return []

    def _exits_crossed(self, amend: Message) -> Iterator[str]:
        """By the entry of a local bracket, whose next fill would then be closed at once."""
        order = self._exposures.amended(amend)
        held, leg = (order and self._blotter.local_lists.of(order)) or (None, None)
        if not (order and held and leg is held.entry and held.kind is ListKind.BRACKET):
            return
        was, now = (
            x.price if x.stop is None else x.stop for x in (order.terms, self._read.terms(amend))
        )
        if held.ended or was is None or now is None:
            return
        _, target, stop = held.legs
        for name, its_leg, price in (
            ("target", target, target.as_moved.price),
            ("stop", stop, stop.as_moved.stop),
        ):
            is_above = (name == "target") == (order.side is Side.BUY)
            if price is None or its_leg.is_over:
                continue
            if was < price <= now if is_above else now <= price < was:
                yield (
                    f"at {plain(now)}, the entry of {held.label} would reach its {name}, "
                    f"{plain(price)}, which would close each fill at once: move the {name} first"
                )

    def _pieces(self, message: Message) -> list[Message]:
        rest, *legs = self._profile.extension.split_for_checks(message, self._blotter.inbox)
        return [*_orders_in(rest), *legs]

    def _near_misses(self, message: Message) -> list[str]:
        """Under another spelling, an instrument would trade with none of its limits."""
        known = self.known_symbols()
        if order := self._exposures.amended(message):
            known.append(dict(order.stated.tags).get(tag.SYMBOL, ""))
        return [
            misspelled(symbol, meant)
            for symbol in message.all(tag.SYMBOL)
            if (meant := near_miss(symbol, known))
        ]

    def _unclear(self, message: Message, closes: bool) -> Iterator[tuple[str, bool]]:
        """An order that leaves the choice of contract to the venue, and whether that is meant.

        It is if the user has defined its tags, or has traded so and may now need an exit.
        """
        instruments = self._profile.instruments
        if not instruments.listed.by_name or self._exposures.amended(message):
            return
        contract = instruments.contract_in(message)
        if names := listed_alike(self._profile, contract, message.get(tag.EX_DESTINATION)):
            some = ", ".join(names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)
            text = f"the venue lists {contract.spelled_out} as {len(names)} contracts: {some}"
            yield text, closes or bool(contract.name) or self._blotter.contracts.has_met(contract)


def misspelled(symbol: str, meant: str) -> str:
    alike = "" if symbol.isascii() else f" (it is spelled {symbol!a})"
    return (
        f'"{symbol}" is no known instrument{alike}: did you mean "{meant}"? If it is another one, '
        f'define it with "instrument {quote(symbol)}"'
    )


def _unless_forced(broken: list[str], force: bool) -> list[str]:
    if broken and not force:
        raise StoppedError("; ".join(dict.fromkeys(broken)) + ".")
    return [f"forced past our checks: {breach}" for breach in broken]


def is_forced(request: Request) -> bool:
    return not isinstance(request, Cancel | AskStatus) and request.force


def _orders_in(message: Message) -> list[Message]:
    """Each order of a list, and whatever stands before them; else the message as a whole."""
    entries = message.entries(tag.NO_ORDERS) if message.type == msgtype.NEW_LIST else []
    if not entries and len(message.all(tag.SYMBOL)) < 2:
        return [message]
    head = Message(message.fields[: len(message.fields) - sum(len(e.fields) for e in entries)])
    orders = [head, *entries]
    # With several symbols in one piece, any size or price may belong to any of them.
    return [
        Message([(tag.SYMBOL, symbol), *order.fields]) if symbol else order
        for order in orders
        for symbol in dict.fromkeys(order.all(tag.SYMBOL) or [""])
    ]
