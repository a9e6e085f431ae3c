"""The one gate. It reads the finished message, so no typed tag or raw line slips past."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from fixdesk.errors import StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import strict_decimal
from fixdesk.trading.blotter import Blotter
from fixdesk.trading.book import Book
from fixdesk.trading.events import Terms
from fixdesk.trading.limits import Exposure, blind_spots, breaches
from fixdesk.venue import groups
from fixdesk.venue.profile import Profile
from fixdesk.venue.terms import UNPRICED, TermsReader

CANCELS = frozenset({msgtype.CANCEL, "K", "q", "u", "Z"})
_ASKS_ONLY = msgtype.ADMIN | {msgtype.STATUS_REQUEST, msgtype.MARKET_DATA_REQUEST, "AF", "AN", "M"}
_QUANTITIES = (tag.ORDER_QTY, tag.LAST_QTY, 134, 135, 192, 685, 687)
_PRICES = (tag.PRICE, tag.STOP_PX, tag.LAST_PX, 132, 133, 566)
_AT_MARKET = frozenset("15AK")


class Gate:
    def __init__(self, profile: Profile, blotter: Blotter, books: Mapping[str, Book]) -> None:
        self._profile, self._blotter, self._books = profile, blotter, books
        self._read = TermsReader(profile)
        special = profile.venue.orders.special_types
        self._at_market = _AT_MARKET | {special[each] for each in special if each in UNPRICED}
        mass_status = profile.venue.orders.mass_status
        self._harmless = CANCELS | _ASKS_ONLY | ({mass_status.type} if mass_status else set())

    def last_price(self, symbol: str) -> Decimal | None:
        """The newest trade that we know of, from the feed or our own fill."""
        known = (self._books.get(symbol), self._blotter.positions().get(symbol))
        trades = [each.last_trade for each in known if each and each.last_trade]
        return max(trades, key=lambda trade: trade.at).price if trades else None

    def adds_risk(self, message: Message) -> bool:
        is_answer = message.type == groups.PROPOSAL_ANSWER
        declines = is_answer and message.all(groups.ANSWER_TYPE) == [groups.DECLINE]
        return not (declines or message.type in self._harmless)

    def check(self, message: Message, *, force: bool = False) -> list[str]:
        """Raises StoppedError, or returns warnings."""
        if force and self._profile.live:
            raise StoppedError('"force" is for test profiles only, and this one is live.')
        if not self.adds_risk(message):
            return []
        if self._blotter.halted:
            raise StoppedError('trading is halted. Type "unhalt" to allow new orders.')
        limits = self._profile.settings.limits
        try:
            orders = [self._exposure(each) for each in self._pieces(message)]
            broken = [breach for order in orders for breach in breaches(order, limits)]
        except StoppedError as unreadable:
            orders, broken = [], [str(unreadable)]
        if broken and not force:
            raise StoppedError("; ".join(dict.fromkeys(broken)) + ".")
        warnings = [f"forced past our checks: {breach}" for breach in broken]
        warnings += [spot for order in orders for spot in blind_spots(order, limits)]
        reused = [each for each in message.all(tag.CL_ORD_ID) if self._blotter.index.knows(each)]
        return warnings + [f"ClOrdID {each} was used before" for each in reused]

    def _pieces(self, message: Message) -> list[Message]:
        """Each leg of a proposal has an instrument of its own, listed in the answer or not."""
        if message.type not in (groups.PROPOSAL, groups.PROPOSAL_ANSWER):
            return _orders_in(message)
        if groups.PROPOSAL_TYPE not in message:
            return _orders_in(message)
        legs = groups.proposal_legs(message)
        named = [
            x for x in self._blotter.proposals if x.venue_id in message.all(groups.PROPOSAL_ID)
        ]
        if named and not (legs and all(tag.ORDER_QTY in leg and tag.PRICE in leg for leg in legs)):
            legs += [Message(leg.fields) for leg in named[-1].legs]
        return [*_orders_in(groups.head_of(message, groups.NO_LEGS)), *legs]

    def _exposure(self, message: Message) -> Exposure:
        symbol = self._profile.instruments.symbol_in(message)
        instrument = self._profile.instruments.rules_for(message)
        standing, filled = Terms(), Decimal(0)
        is_amend = message.type in (msgtype.REPLACE, "AC")
        if is_amend and (order := self._blotter.index.for_ids(self._read.ids(message))):
            # What an amend leaves out stays as it was, and still counts.
            symbol, standing = order.symbol, order.terms
            instrument = self._profile.instruments.as_met(symbol)
            filled = order.filled if self._read.states_remainder(message) else filled
        quantities = tuple(filled + each for each in self._numbers(message, _QUANTITIES))
        quantities = quantities or _known([standing.quantity])
        prices = self._numbers(message, _PRICES)
        prices += _known(
            price
            for number, price in ((tag.PRICE, standing.price), (tag.STOP_PX, standing.stop))
            if number not in message
        )
        if any(quantity <= 0 for quantity in self._numbers(message, [tag.ORDER_QTY])):
            raise StoppedError("the quantity must be above 0")
        return Exposure(
            symbol,
            quantities,
            prices,
            at_market=bool(self._at_market & set(message.all(tag.ORD_TYPE))),
            cash_amounts=self._numbers(message, [tag.CASH_ORDER_QTY]),
            tick=instrument.tick,
            multiplier=instrument.multiplier,
            reference_price=instrument.reference_price,
            last_price=self.last_price(symbol),
        )

    def _numbers(self, message: Message, tags: Iterable[int]) -> tuple[Decimal, ...]:
        numbers = []
        for number in filter(message.__contains__, tags):
            for text in message.all(number):
                if (value := strict_decimal(text)) is None:
                    label = self._profile.dictionary.label(number)
                    raise StoppedError(f'{label} is "{text}". Write plain digits and a point')
                numbers.append(value)
        return tuple(numbers)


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
