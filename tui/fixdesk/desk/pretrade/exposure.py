"""What a finished message could trade: its sides, sizes and prices, with its market and limits."""

from collections.abc import Iterable
from decimal import Decimal

from fixdesk.desk.marketdata.prices import Prices
from fixdesk.errors import StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import strict_decimal
from fixdesk.lines.commands import (
    OrderType,
    Side,
    SpecialType,
)
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Terms
from fixdesk.orders.limits import Exposure, with_live_defaults
from fixdesk.orders.order import Order
from fixdesk.profile.profile import Profile
from fixdesk.venue import groups
from fixdesk.venue.decode.terms import UNPRICED, TermsReader, read_side
from fixdesk.venue.instrument_rules import is_spread, rules_for
from fixdesk.venue.instruments import Instrument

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


class Exposures:
    """Ahead of a line's turn, an amend may be of a `planned` order."""

    def __init__(
        self, profile: Profile, blotter: Blotter, prices: Prices, planned: Blotter | None
    ) -> None:
        self._profile, self._blotter, self._planned = profile, blotter, planned
        self._prices, self._read = prices, TermsReader(profile)

    def of(self, message: Message) -> list[Exposure]:
        stated = self._profile.instruments.contract_in(message)
        if not (order := self.amended(message)):
            return [self._exposure(message, stated, None)]
        own = order.stated
        contracts = [own, stated] if stated.contradicts(own) else [own]
        return [self._exposure(message, contract, order) for contract in contracts]

    def amended(self, message: Message) -> Order | None:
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
        multipliers = [rules.multiplier, Decimal(1)] if in_units else [rules.multiplier]
        if rules.multiplier == 1 and not rules.states_multiplier:
            for each in (message, earlier):
                multipliers += self._numbers(each, [tag.CONTRACT_MULTIPLIER])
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
            multiplier=max(multipliers),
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

    def _numbers(self, message: Message, tags: Iterable[int]) -> tuple[Decimal, ...]:
        numbers = []
        for number in filter(message.shape.places.__contains__, tags):
            for text in message.all(number):
                if (value := strict_decimal(text)) is None:
                    label = self._profile.dictionary.label(number)
                    raise StoppedError(f'{label} is "{text}". Write plain digits and a point')
                numbers.append(value)
        return tuple(numbers)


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
