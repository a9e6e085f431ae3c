"""What a case's names stand for in one attempt: its slots, its orders and captured values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from fixdesk.cert.cases.expressions import Lookup, UnknownValue, Value
from fixdesk.cert.judge.recording import Chain, Record
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import is_same_value, lenient_decimal
from fixdesk.orders.events import Terms
from fixdesk.profile.profile import Profile

_IDENTIFYING = (tag.SYMBOL, 167, 200, 201, 202, 205, 206)

# A figure of a slot, such as ("FUTURES4", "bid"), where it is known.
MarketLookup = Callable[[str, str], Decimal | None]


@dataclass(frozen=True)
class Listing:
    """The instrument in a slot."""

    symbol: str
    fields: Mapping[int, str]

    @classmethod
    def of(cls, message: Message, profile: Profile) -> "Listing":
        fields = {number: message.get(number) for number in _IDENTIFYING if number in message}
        return cls(profile.instruments.symbol_in(message), fields)

    @classmethod
    def named(cls, symbol: str, profile: Profile) -> "Listing":
        return cls(symbol, profile.instruments[symbol].fields)

    def is_in(self, message: Message) -> bool:
        """Either side may add tags that the other leaves out."""
        shared = [number for number in self.fields if number in message]
        return bool(shared) and all(is_same_value(self.fields[n], message.get(n)) for n in shared)


@dataclass(frozen=True)
class BoundOrder:
    """An order as the client asked for it, and as its reports so far add up."""

    chain: Chain
    session: str
    listing: Listing
    side: str
    sent: Message
    terms: Terms
    old: Terms
    stated_quantity: Decimal | None
    filled: Decimal = Decimal(0)
    order_id: str = ""
    is_over: bool = False
    was_adjusted: bool = False

    def figure(self, name: str, terms: Terms) -> Value | None:
        match name:
            case "filled":
                return self.filled
            case "leaves":
                return None if terms.quantity is None else terms.quantity - self.filled
            case "symbol":
                return self.listing.symbol
            case "cl_ord_id":
                return self.sent.get(tag.CL_ORD_ID)
            case "order_id":
                return self.order_id or None
            case "":
                return self.chain.cl_ord_id
        value: Value | None = getattr(terms, name, None)
        return value


@dataclass
class Scope:
    profile: Profile
    slots: dict[str, Listing] = field(default_factory=dict)
    sessions: dict[str, str] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)
    orders: dict[str, BoundOrder] = field(default_factory=dict)
    labels: dict[str, Record] = field(default_factory=dict)
    used: set[Record] = field(default_factory=set)
    request: Record | None = None
    # Of a case that tests the session: the last step's `given`, and where the next one's may be.
    given: Message | None = None
    cursor: int = 0
    # What the desk showed after each step.
    blotter: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    is_trial: bool = False

    def copy(self) -> "Scope":
        other = Scope(**vars(self))
        other.slots, other.sessions = self.slots.copy(), self.sessions.copy()
        other.values, other.orders = self.values.copy(), self.orders.copy()
        other.labels, other.used = self.labels.copy(), self.used.copy()
        return other

    def trial(self) -> "Scope":
        """A copy for seeing how a message would fare. Nobody reads its checks' words."""
        other = self.copy()
        other.is_trial = True
        return other

    def bind_slot(self, slot: str, message: Message) -> bool:
        """Whether the message is about the slot's instrument. An empty slot takes a new one."""
        if slot not in self.slots:
            taken = any(listing.is_in(message) for listing in self.slots.values())
            if taken or not (listing := Listing.of(message, self.profile)).symbol:
                return False
            self.slots[slot] = listing
        return self.slots[slot].is_in(message)

    def allows_session(self, name: str, key: str) -> bool:
        is_free = name not in self.sessions and key not in self.sessions.values()
        return is_free or self.sessions.get(name) == key

    def bind_session(self, name: str, key: str) -> bool:
        return self.allows_session(name, key) and self.sessions.setdefault(name, key) == key

    def lookup(self, report: Message | None = None, market: MarketLookup | None = None) -> Lookup:
        def find(path: tuple[str, ...]) -> Value:
            value = self._find(path, report, market or (lambda _slot, _figure: None))
            if value is None:
                raise UnknownValue(path)
            return value

        return find

    def _find(
        self, path: tuple[str, ...], report: Message | None, market: MarketLookup
    ) -> Value | None:
        first, *rest = path
        if first in ("report", "sent"):
            request = self.request.message if self.request else None
            return self._field(report if first == "report" else request, rest[0])
        if first == "given":
            return self._field(self.given, rest[0])
        if first == "profile":
            settings = self.profile.settings
            stated = {"account": settings.defaults.account, "firm": settings.defaults.firm}
            return stated.get(rest[0], Decimal(settings.session.heartbeat)) or None
        if order := self.orders.get(first):
            return self._of_order(order, rest, market)
        if rest:
            return market(first, rest[0])
        return self.slots[first].symbol if first in self.slots else self.values.get(first)

    def _of_order(self, order: BoundOrder, rest: list[str], market: MarketLookup) -> Value | None:
        match rest:
            case ["sent", name]:
                return self._field(order.sent, name)
            case ["old", name]:
                return order.figure(name, order.old)
            case ["tick"]:
                slots = [name for name, each in self.slots.items() if each.is_in(order.sent)]
                return market(slots[0], "tick") if slots else None
        return order.figure("".join(rest), order.terms)

    def _field(self, message: Message | None, name: str) -> Value | None:
        number = self.profile.dictionary.number(name)
        text = message.get(number) if message else ""
        return lenient_decimal(text) if self.profile.dictionary.is_decimal(number) else text or None
