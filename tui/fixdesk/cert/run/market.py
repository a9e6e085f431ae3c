"""The instruments and prices of a case's slots: as set by the user, else as the feed has them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from fixdesk.cert.cases.case import SLOT_FIGURES, Case
from fixdesk.cert.cases.expressions import Value, names_in
from fixdesk.cert.run.state import Run
from fixdesk.errors import InputError
from fixdesk.lines.numbers import read_number
from fixdesk.marketdata.book import Book
from fixdesk.profile.profile import Profile
from fixdesk.text import did_you_mean, plain

SIDE_NAMES = {"bid": "bid", "ask": "offer"}
# In practice, where nothing says better, a step that a script's round prices are multiples of.
SCRIPTS_TICK = Decimal("0.05")


def read_settings(pairs: Iterable[str], cases: Sequence[Case], profile: Profile) -> dict[str, str]:
    """`K=V` pairs, checked against the names that the cases use."""
    slots = [slot for case in cases for slot in case.slots]
    prices = [f"{slot}.{figure}" for slot in slots for figure in SLOT_FIGURES]
    names = dict.fromkeys([*slots, *(name for case in cases for name in case.values)])
    known = {key.lower(): key for key in (*names, *prices)}
    settings = {}
    for pair in pairs:
        typed, equals, value = (part.strip() for part in pair.partition("="))
        if not (equals and value):
            raise InputError(f'"{pair}" needs a value, as in {next(iter(slots), "NAME")}=SYMBOL.')
        if not (key := known.get(typed.lower())):
            listing = f"They use {', '.join(names) or 'none'}."
            raise InputError(
                f'the cases have no "{typed}".{did_you_mean(typed, known.values(), listing)}'
            )
        if key in prices:
            try:
                number = read_number(value, profile.decimal_mark)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
            if key.endswith(".tick") and number <= 0:
                raise InputError(f"{key} must be above 0.")
            value = plain(number)
        elif not value.isprintable() or (key in slots and set(value) & set(' ";')):
            raise InputError(f"{key} must be one word, with no quote or semicolon.")
        settings[key] = value
    for slot in slots:
        bid, ask = settings.get(f"{slot}.bid"), settings.get(f"{slot}.ask")
        if bid and ask and Decimal(bid) >= Decimal(ask):
            raise InputError(
                f"{slot}.bid {bid} must be below {slot}.ask {ask}. Swap or correct them."
            )
    return settings


class Market:
    """At a venue, every figure is one that the feed or the user gave.

    `is_practice` means a practice exchange, whose books are set up to fit rather than read.
    `start` is the market that an attempt began with. Prices typed before `old_before` are old.
    """

    def __init__(
        self,
        case: Case,
        run: Run,
        book_of: Callable[[str], Book | None],
        *,
        is_practice: bool,
        old_before: datetime,
        start: Mapping[str, str] | None = None,
    ) -> None:
        self.case, self._run, self._settings, self._profile = case, run, run.settings, run.profile
        self._book_of, self._is_practice = book_of, is_practice
        self._old_before, self._start = old_before, start or {}

    def symbol(self, slot: str) -> str:
        """A slot that is named after its instrument has that one at a real venue too, and so has
        one for an instrument that a public venue always lists.

        One with no practice symbol is for an instrument that the case itself creates.
        """
        usual = self.case.slots[slot]
        is_there = usual == slot or usual in self._profile.venue.connection.symbols
        return self._settings.get(slot) or (usual if self._is_practice or is_there else "")

    def symbols(self) -> dict[str, str]:
        return {slot: symbol for slot in self.case.slots if (symbol := self.symbol(slot))}

    def figure(self, slot: str, name: str) -> Decimal | None:
        if slot not in self.case.slots or name not in SLOT_FIGURES:
            return None
        if self._is_practice:
            return self._in_practice(slot)[name]
        symbol, typed = self.symbol(slot), self._stated(slot, name)
        if name == "tick":
            return typed or self._profile.instruments[symbol].tick or self._run.tick_of(symbol)
        if price := self._start.get(f"{slot}.{name}"):
            return Decimal(price)
        if self._takes_typed(slot, name):
            return typed
        book = self.book(slot)
        return (book.best_bid if name == "bid" else book.best_ask) if book else None

    def book(self, slot: str) -> Book | None:
        """If a feed has it, and it can be trusted."""
        book = self._book_of(self.symbol(slot))
        return book if book and not book.mark else None

    def has_feed(self, slot: str) -> bool:
        return self._book_of(self.symbol(slot)) is not None

    def _takes_typed(self, slot: str, name: str) -> bool:
        """A starting market is checked on the feed, which then has the last word on its prices."""
        key = f"{slot}.{name}"
        typed_at = self._run.typed_at.get(key)
        if key not in self._settings or not typed_at or typed_at < self._old_before:
            return False
        return not (slot in self.case.market and self.book(slot))

    def typed(self) -> list[str]:
        """The typed prices in use, each with its age."""
        if self._is_practice:
            return []
        return [
            f"{self.symbol(slot)} {SIDE_NAMES[name]} {self.as_last_typed(f'{slot}.{name}')}"
            for slot, name in self._needed()
            if name != "tick" and self._takes_typed(slot, name)
            if self.figure(slot, name) == self._stated(slot, name)
        ]

    def as_last_typed(self, key: str) -> str:
        if key not in self._settings:
            return ""
        if not (at := self._run.typed_at.get(key)):
            return f"{self._settings[key]}, typed in an earlier run"
        minutes = (datetime.now(UTC) - at) // timedelta(minutes=1)
        return f"{self._settings[key]}, typed {f'{minutes} min ago' if minutes else 'just now'}"

    def starting_prices(self) -> dict[str, str]:
        """A case's later steps are priced from these, as its own orders move the book."""
        return {
            f"{slot}.{name}": plain(price)
            for slot in (() if self._is_practice else self.case.market)
            for name in SIDE_NAMES
            if (price := self.figure(slot, name)) is not None
        }

    def _stated(self, slot: str, name: str) -> Decimal | None:
        text = self._settings.get(f"{slot}.{name}")
        return Decimal(text) if text else None

    def _in_practice(self, slot: str) -> dict[str, Decimal | None]:
        bid, ask, tick = (self._stated(slot, each) for each in SLOT_FIGURES)
        chosen, usual = (
            self._profile.instruments[each] for each in (self.symbol(slot), self.case.slots[slot])
        )
        quote = self.case.market.get(slot)
        if bid is None and ask is None and not (quote and (quote.bid or quote.ask)):
            price = chosen.reference_price
            price = usual.reference_price if price is None else price
            bid = price // tick * tick if price and tick else price
        if quote:
            bid, ask = _around(price_in(quote.bid), price_in(quote.ask), bid, ask)
        tick = tick or chosen.tick or usual.tick or (SCRIPTS_TICK if quote else None)
        if tick is None and bid is not None and ask is not None:
            tick = ask - bid
        if tick and bid is None and ask is not None:
            bid = ask - tick
        if tick and ask is None and bid is not None:
            ask = bid + tick
        return {"bid": bid, "ask": ask, "tick": tick}

    def value(self, name: str) -> str:
        usual = self.case.values[name]
        return self._settings.get(name) or (
            self.case.practice_values.get(name, usual) if self._is_practice else usual
        )

    def values(self) -> dict[str, Value]:
        return {name: self.value(name) for name in self.case.values}

    def setup(self) -> list[str]:
        """Operator lines that give the practice books the market that the case starts from."""
        # A case's own set-up lists and clears an instrument that the exchange may not know yet.
        own = [slot for slot in self.case.market if f"clear {{{slot}}}" in self.case.setup]
        lines = [f"clear {self.symbol(slot)} all" for slot in self.case.market if slot not in own]
        for slot, quote in self.case.market.items():
            for side, name, stated in (("buy", "bid", quote.bid), ("sell", "ask", quote.ask)):
                if stated and (price := self.figure(slot, name)) is not None:
                    lines.append(f"{side} {stated.split()[0]} {self.symbol(slot)} @ {plain(price)}")
        return lines

    def _needed(self, first_step: int = 0) -> list[tuple[str, str]]:
        """The figures that the client's lines are made from."""
        steps = self.case.steps[first_step:]
        paths = {p for step in steps if step.by_client for line in step.do for p in names_in(line)}
        return [
            (slot, name)
            for slot in self.case.slots
            for name in SLOT_FIGURES
            if (slot, name) in paths
        ]

    def missing(self, first_step: int = 0) -> list[str]:
        """What the client's lines need, and nobody has said or said lately."""
        slots = [slot for slot, usual in self.case.slots.items() if usual and not self.symbol(slot)]
        return slots + [
            f"{slot}.{name}"
            for slot, name in self._needed(first_step)
            if self.figure(slot, name) is None
        ]

    def to_type(self, first_step: int = 0) -> list[str]:
        """Not the prices of a starting market that the feed shows: those are waited for."""
        return [
            key
            for key in self.missing(first_step)
            for slot, _, name in [key.partition(".")]
            if first_step
            or not (name in SIDE_NAMES and slot in self.case.market and self.book(slot))
        ]

    def proposed(self, key: str) -> str:
        """A price for the user to confirm or correct: the script's, or else the last one typed."""
        slot, _, name = key.partition(".")
        if name in SIDE_NAMES and (quote := self.case.market.get(slot)):
            return getattr(quote, name).partition(" @ ")[2] or self._settings.get(key, "")
        return self._settings.get(key, "")


def price_in(quote: str) -> Decimal | None:
    return Decimal(quote.split()[-1]) if quote else None


def _around(
    scripts_bid: Decimal | None,
    scripts_ask: Decimal | None,
    bid: Decimal | None,
    ask: Decimal | None,
) -> tuple[Decimal | None, Decimal | None]:
    """A side that is not known keeps the script's distance from the one that is."""
    if scripts_bid is None or scripts_ask is None:
        return bid, ask
    spread = scripts_ask - scripts_bid
    if bid is None:
        bid = scripts_bid if ask is None else ask - spread
    return bid, bid + spread if ask is None else ask
