"""The one gate. It reads the finished message, so no typed tag or raw line slips past."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import TypeVar

from fixdesk.desk.position_checks import Outlook, Piece, PositionLimit
from fixdesk.errors import StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import strict_decimal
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
    SpecialType,
)
from fixdesk.lines.words import quote
from fixdesk.marketdata.book import Book
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Terms
from fixdesk.orders.limits import Depth, Exposure, Market, blind_spots, breaches, with_live_defaults
from fixdesk.orders.order import Order
from fixdesk.orders.positions.position import Trade
from fixdesk.orders.requests import Draft
from fixdesk.profile.profile import Profile
from fixdesk.text import plain
from fixdesk.venue import groups, security_list
from fixdesk.venue.decode.terms import UNPRICED, TermsReader, read_side
from fixdesk.venue.encode.terms import typed_fields
from fixdesk.venue.instrument_rules import is_spread, listed_alike, near_miss, rules_for, unnamed
from fixdesk.venue.instruments import Instrument, Instruments

CANCELS = frozenset({msgtype.CANCEL, "K", "q", "u", "Z"})
_ASKS_ONLY = msgtype.ADMIN | {msgtype.STATUS_REQUEST, msgtype.MARKET_DATA_REQUEST, "AF", "AN", "M"}
_QUANTITIES = (tag.ORDER_QTY, tag.LAST_QTY, 134, 135, 192, 685, 687)
_QUOTE_PRICES = {132: Side.BUY, 133: Side.SELL}
_OTHER_PRICES = (tag.LAST_PX, *_QUOTE_PRICES, tag.LEG_PRICE)
# What a funari order (I) has left at the close becomes a market order.
_AT_MARKET = frozenset("15AIK")
_AT_MARKET_TYPES = frozenset(
    {OrderType.MARKET, SpecialType.THROUGH, SpecialType.STOP_THROUGH, SpecialType.MARKET_TO_LIMIT}
)
_STOP_TYPES = frozenset({OrderType.STOP, OrderType.STOP_LIMIT, SpecialType.STOP_THROUGH})
# QtyType: a unit may be more than a contract.
_IN_UNITS = (854, "0")
_NEW = Terms(), Message(())
_MOST_NAMED = 4
FRESH = timedelta(minutes=15)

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
        self._planned = planned
        self._profile, self._blotter, self._books = profile, blotter, books
        self._prices = Prices(profile.instruments, blotter, books)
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
        return self._profile.instruments[request.symbol].fields | dict(typed)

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
            orders = [order for piece in pieces for order in self._exposures(piece)]
            broken = [miss for piece in pieces for miss in self._near_misses(piece)]
            broken = broken or [breach for order in orders for breach in breaches(order)]
            broken += [f"{text}. Name one" for text, is_meant in unclear.items() if not is_meant]
            if self._position_limit.is_set and not (broken or closes or is_leg):
                parts = [Piece(x, self._exposures(x)[0], self._amended(x)) for x in pieces]
                broken += self._position_limit.breaches(message, parts)
        except StoppedError as unreadable:
            orders, broken = [], [str(unreadable)]
        warnings = _unless_forced(broken, force)
        warnings += [text for text, is_meant in unclear.items() if is_meant]
        warnings += dict.fromkeys(spot for order in orders for spot in blind_spots(order))
        reused = [each for each in message.all(tag.CL_ORD_ID) if self._blotter.index.knows(each)]
        if self._profile.venue.orders.changes == "name-the-order-id" and self._amended(message):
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
            parts = [Piece(each, self._exposures(each)[0], None) for each in orders]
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
        low, high = sorted(_known([target.price, stop.stop]))
        if (at := self._prices.of(contract).facing(entry.side)) and not low < at.figure < high:
            return [f"the {at.name} {plain(at.figure)} is beyond an exit, which may trade at once"]
        return []

    def _exits_crossed(self, amend: Message) -> Iterator[str]:
        """By the entry of a local bracket, whose next fill would then be closed at once."""
        order = self._amended(amend)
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

    def _amended(self, message: Message) -> Order | None:
        orders = self._profile.venue.orders
        is_amend = message.type in (msgtype.REPLACE, "AC", *orders.own_amend_types)
        if (rule := orders.cancel_and_new) and message.type == rule.type:
            # Otherwise the new order may come to stand beside the old.
            is_amend = message.all(rule.only_if_canceled.tag) == [rule.only_if_canceled.value]
        if not is_amend:
            return None
        ids = self._read.ids(message)
        planned = self._planned.index.for_ids(ids) if self._planned else None
        return planned or self._blotter.index.for_ids(ids)

    def _exposures(self, message: Message) -> list[Exposure]:
        stated = self._profile.instruments.contract_in(message)
        if not (order := self._amended(message)):
            return [self._exposure(message, stated, None)]
        own = order.stated
        contracts = [own, stated] if stated.contradicts(own) else [own]
        return [self._exposure(message, contract, order) for contract in contracts]

    def _exposure(self, message: Message, contract: Contract, amended: Order | None) -> Exposure:
        """What an amend leaves out stays as it was, and still counts."""
        standing, earlier = (amended.terms, Message(amended.sent_fields)) if amended else _NEW
        leg_tags = self._profile.extension.leg_tags
        legs = groups.legs_of(message, leg_tags) or groups.legs_of(earlier, leg_tags)
        rules = rules_for(self._profile, contract, map(self._profile.instruments.contract_in, legs))
        self._require_a_multiplier(contract, rules)
        quantities = self._quantities(message, amended)
        prices = self._numbers(message, [tag.PRICE]) or _known([standing.price])
        orders = self._profile.venue.orders
        stops = self._numbers(message, {tag.STOP_PX, orders.stop_price_tag})
        stops = stops or _known([standing.stop])
        types = {self._read.terms(each).type for each in _each(message, tag.ORD_TYPE)}
        types = types or {standing.type}
        if message.all(tag.PRICE) == [orders.unused_price] and types <= {*UNPRICED}:
            prices = ()
        at_market = bool(types & _AT_MARKET_TYPES or _AT_MARKET & set(message.all(tag.ORD_TYPE)))
        is_stop = stops and types <= _STOP_TYPES and not self._is_if_touched(message, earlier)

        currency = message.get(tag.CURRENCY) or standing.currency or ""
        in_second_currency = bool(currency) and currency.upper() == contract.second_currency()
        in_cash = in_second_currency and contract.is_currency_pair()
        in_units = _IN_UNITS in (*message.fields, *earlier.fields)
        sides = _sides(message, amended, reverse=in_cash)
        bounds = () if at_market or OrderType.STOP in types else prices
        bounds += self._numbers(message, [tag.LAST_PX])
        limit_prices = [(side, price) for side in sides for price in bounds]
        for number, side in _QUOTE_PRICES.items():
            limit_prices += [(side, price) for price in self._numbers(message, [number])]
        return Exposure(
            contract.name or contract.spelled_out,
            sides,
            quantities,
            (*prices, *stops, *self._numbers(message, _OTHER_PRICES)),
            tuple(limit_prices),
            self._prices.of(contract, rules.reference_price),
            with_live_defaults(rules.limits) if self._profile.live else rules.limits,
            at_market=at_market,
            stop=stops[0] if is_stop else None,
            is_stop_new=stops != (standing.stop,),
            # Whether a coin's size is in its second currency is up to the venue, so both count.
            cash_amounts=self._numbers(message, [tag.CASH_ORDER_QTY])
            + quantities * (in_second_currency and not in_cash),
            is_sized_in_cash=in_cash,
            is_spread=bool(rules.legs) or is_spread(contract),
            tick=rules.tick,
            multiplier=max(rules.multiplier, Decimal(1)) if in_units else rules.multiplier,
            is_inverse=self._blotter.contracts.is_inverse(contract),
            rate=self._rate(contract, rules),
        )

    def _rate(self, contract: Contract, rules: Instrument) -> Decimal:
        """The profile's max_value is money, and an instrument's own is in what it is priced in."""
        profile, limit = self._profile, rules.limits.max_value
        if not limit or limit != profile.limits.max_value:
            return Decimal(1)
        usual = profile.venue.terms_of(contract.identity.get(tag.SYMBOL, ""))
        if not usual.valued_by:
            return Decimal(1)
        coin = profile.instruments[usual.valued_by].contract
        market = self._prices.of(coin, rules_for(profile, coin).reference_price)
        if not (price := market.facing(Side.BUY)) or price.figure <= 0:
            raise StoppedError(
                f"max_value cannot be checked, as {contract.symbol} is priced in {usual.currency} "
                f"and {usual.valued_by} has no fresh price. Watch that or set its reference_price, "
                f"or give {contract.symbol} a max_value of its own, in {usual.currency}"
            )
        return price.figure

    def _require_a_multiplier(self, contract: Contract, rules: Instrument) -> None:
        symbol, profile = contract.identity.get(tag.SYMBOL, ""), self._profile
        if not rules.limits.max_value or rules.multiplier != 1:
            return
        if not profile.venue.terms_of(symbol).needs_multiplier:
            return
        own = profile.settings.instruments.get(contract.symbol)
        is_given = own is not None and "multiplier" in own.model_fields_set
        if not (is_given or symbol in profile.instruments.listed.by_name):
            raise StoppedError(
                f"max_value cannot be checked, as the multiplier of {symbol} is not known. Type "
                '"instruments" to fetch it, or set multiplier in the profile'
            )

    def _quantities(self, message: Message, amended: Order | None) -> tuple[Decimal, ...]:
        if any(quantity <= 0 for quantity in self._numbers(message, [tag.ORDER_QTY])):
            raise StoppedError("the quantity must be above 0")
        filled = amended.filled if amended and self._read.states_remainder(message) else 0
        quantities = tuple(filled + each for each in self._numbers(message, _QUANTITIES))
        return quantities or _known([amended.terms.quantity if amended else None])

    def _is_if_touched(self, *messages: Message) -> bool:
        """Such a stop waits on the other side of the market."""
        trigger = self._profile.venue.orders.words.get("trigger")
        words = trigger.values.items() if trigger else ()
        touched = {(trigger.tag, code) for word, code in words if trigger and "touched" in word}
        if way := self._profile.venue.orders.stop_direction:
            touched.add((way.tag, way.sell if read_side(messages[0]) is Side.BUY else way.buy))
        return any(
            touched & set(each.fields)
            or "Touched" in self._profile.dictionary.meaning(tag.EXEC_INST, each.get(tag.EXEC_INST))
            for each in messages
        )

    def _near_misses(self, message: Message) -> list[str]:
        """Under another spelling, an instrument would trade with none of its limits."""
        known = self.known_symbols()
        if order := self._amended(message):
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
        if not instruments.listed.by_name or self._amended(message):
            return
        contract = instruments.contract_in(message)
        if names := listed_alike(self._profile, contract):
            some = ", ".join(names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)
            text = f"the venue lists {contract.spelled_out} as {len(names)} contracts: {some}"
            yield text, closes or bool(contract.name) or self._blotter.contracts.has_met(contract)

    def _numbers(self, message: Message, tags: Iterable[int]) -> tuple[Decimal, ...]:
        numbers = []
        for number in filter(message.shape.places.__contains__, tags):
            for text in message.all(number):
                if (value := strict_decimal(text)) is None:
                    label = self._profile.dictionary.label(number)
                    raise StoppedError(f'{label} is "{text}". Write plain digits and a point')
                numbers.append(value)
        return tuple(numbers)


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


def _each(message: Message, number: int) -> list[Message]:
    """A raw message may repeat a tag, and the venue may take any of its values."""
    values = message.all(number)
    return [message] if len(values) == 1 else [Message([(number, value)]) for value in values]


def _sides(message: Message, amended: Order | None, *, reverse: bool) -> tuple[Side, ...]:
    """Both, where it is not clear which. To sell a pair's second currency is to buy the pair."""
    stated = {read_side(each) for each in _each(message, tag.SIDE)}
    stated |= {amended.side} if amended else set()
    if len(stated) != 1 or None in stated:
        return tuple(Side)
    return tuple(side for side in Side if (side in stated) != reverse)


def _known(numbers: Iterable[Decimal | None]) -> tuple[Decimal, ...]:
    return tuple(number for number in numbers if number is not None)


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


class Prices:
    """Those that an order is checked against: fresh, and of its very contract."""

    def __init__(
        self, instruments: Instruments, blotter: Blotter, books: Mapping[str, Book]
    ) -> None:
        self._instruments, self._blotter, self._books = instruments, blotter, books

    def of(self, contract: Contract, reference: Decimal | None = None) -> Market:
        book = self.book(contract)
        held = self._blotter.position(contract)
        trades = filter(None, (book.last_trade, held.last_trade if held else None))
        newest = max((x for x in trades if _is_fresh(x.at)), key=lambda x: x.at, default=None)
        last = newest.price if newest else None
        if not _is_fresh(book.updated):
            return Market(last=last, reference=reference)
        return Market(_depth(book, Side.BUY), _depth(book, Side.SELL), last, reference)

    def last_known(self, symbol: str) -> Decimal | None:
        """The newest trade by the feed or our own fill, however old. To show, never to check by."""
        known = (self._books.get(symbol), self._blotter.positions().get(symbol))
        trades = [each.last_trade for each in known if each and each.last_trade]
        return max(trades, key=lambda trade: trade.at).price if trades else None

    def book(self, contract: Contract) -> Book:
        """An empty one, unless just one is that contract's and it can be trusted."""
        stated, traded = unnamed(contract), self._blotter.contracts.find(contract)
        exact, same = [], []
        for name, book in self._books.items():
            asked = unnamed(self._instruments[name].contract)
            told = unnamed(book.contract or asked)
            if told.has_other_terms(stated):
                continue
            if stated.key in (asked.key, told.key):
                exact.append(book)
            elif told.is_same(stated) or (traded and asked.key in traded.members):
                same.append(book)
        sound = [book for book in exact or same * (len(same) == 1) if not book.mark]
        return sound[0] if sound else Book()


def _is_fresh(moment: datetime | None) -> bool:
    """A time far ahead is as little to be trusted as one far behind."""
    return moment is not None and abs(datetime.now(UTC) - moment) <= FRESH


def _depth(book: Book, side: Side) -> Depth:
    direct, implied = book.levels[side], book.implied[side]
    return [(at, direct.get(at, Decimal(0)) + implied.get(at, 0)) for at in book.prices(side)]
