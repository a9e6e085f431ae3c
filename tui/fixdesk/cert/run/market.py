"""The instruments and prices of a case's slots: as set by the user, else as the feed has them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal

from fixdesk.cert.cases.case import SLOT_FIGURES, Case
from fixdesk.cert.cases.expressions import names_in
from fixdesk.errors import InputError
from fixdesk.lines.numbers import read_number
from fixdesk.marketdata.book import Book
from fixdesk.profile.load import Profile
from fixdesk.text import did_you_mean, plain

# Where nothing says better, a step that a script's round prices are multiples of.
SCRIPTS_TICK = Decimal("0.05")


def read_settings(pairs: Iterable[str], cases: Sequence[Case], profile: Profile) -> dict[str, str]:
    """`K=V` pairs, checked against the names that the cases use."""
    slots = [slot for case in cases for slot in case.slots]
    prices = [f"{slot}.{figure}" for slot in slots for figure in SLOT_FIGURES]
    known = {key.lower(): key for key in (*slots, *prices, *(v for c in cases for v in c.values))}
    settings = {}
    for pair in pairs:
        typed, equals, value = (part.strip() for part in pair.partition("="))
        if not (equals and value):
            raise InputError(f'"{pair}" needs a value, as in {next(iter(slots), "NAME")}=SYMBOL.')
        if not (key := known.get(typed.lower())):
            listing = f"They use {', '.join(dict.fromkeys(slots)) or 'none'}."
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
    """`is_practice` means a practice exchange, whose books are set up to fit rather than read."""

    def __init__(
        self,
        case: Case,
        settings: Mapping[str, str],
        profile: Profile,
        book_of: Callable[[str], Book | None],
        *,
        is_practice: bool,
    ) -> None:
        self._case, self._settings, self._profile = case, settings, profile
        self._book_of, self._is_practice = book_of, is_practice

    def symbol(self, slot: str) -> str:
        """A slot that is named after its instrument has that one at a real venue too.

        One with no practice symbol is for an instrument that the case itself creates.
        """
        usual = self._case.slots[slot]
        return self._settings.get(slot) or (usual if self._is_practice or usual == slot else "")

    def symbols(self) -> dict[str, str]:
        return {slot: symbol for slot in self._case.slots if (symbol := self.symbol(slot))}

    def figure(self, slot: str, name: str) -> Decimal | None:
        if slot not in self._case.slots or name not in SLOT_FIGURES:
            return None
        bid, ask, tick = (self._stated(slot, each) for each in SLOT_FIGURES)
        if bid is None and ask is None:
            bid, ask = self._quoted(slot)
        if quote := self._case.market.get(slot):
            bid, ask = _around(_price_in(quote.bid), _price_in(quote.ask), bid, ask)
        tick = tick or self._profile.instruments[self.symbol(slot)].tick
        if tick is None and self._is_practice:
            tick = self._profile.instruments[self._case.slots[slot]].tick
        if tick is None and slot in self._case.market:
            tick = SCRIPTS_TICK
        if tick is None and bid is not None and ask is not None and ask > bid:
            # A spread is a whole number of ticks, so prices made from it are valid.
            tick = ask - bid
        if tick and bid is None and ask is not None:
            bid = ask - tick
        if tick and ask is None and bid is not None:
            ask = bid + tick
        return {"bid": bid, "ask": ask, "tick": tick}[name]

    def _stated(self, slot: str, name: str) -> Decimal | None:
        text = self._settings.get(f"{slot}.{name}")
        return Decimal(text) if text else None

    def _quoted(self, slot: str) -> tuple[Decimal | None, Decimal | None]:
        instruments = self._profile.instruments
        if (
            self._is_practice
            and (quote := self._case.market.get(slot))
            and (quote.bid or quote.ask)
        ):
            return None, None
        if self._is_practice:
            price = instruments[self.symbol(slot)].reference_price
            usual = instruments[self._case.slots[slot]].reference_price
            price = usual if price is None else price
            tick = self._stated(slot, "tick")
            return (price // tick * tick if price and tick else price), None
        book = self._book_of(self.symbol(slot))
        return (book.best_bid, book.best_ask) if book and not book.stale else (None, None)

    def value(self, name: str) -> str:
        usual = self._case.values[name]
        return self._settings.get(name) or (
            self._case.practice_values.get(name, usual) if self._is_practice else usual
        )

    def setup(self) -> list[str]:
        """Operator lines that give the practice books the market that the case starts from."""
        # A case's own set-up lists and clears an instrument that the exchange may not know yet.
        own = [slot for slot in self._case.market if f"clear {{{slot}}}" in self._case.setup]
        lines = [f"clear {self.symbol(slot)} all" for slot in self._case.market if slot not in own]
        for slot, quote in self._case.market.items():
            for side, name, stated in (("buy", "bid", quote.bid), ("sell", "ask", quote.ask)):
                if stated and (price := self.figure(slot, name)) is not None:
                    lines.append(f"{side} {stated.split()[0]} {self.symbol(slot)} @ {plain(price)}")
        return lines

    def missing(self) -> list[str]:
        """What the client's lines need and nobody has said."""
        lines = [line for step in self._case.steps if step.by_client for line in step.do]
        needed = {path for line in lines for path in names_in(line) if path[0] in self._case.slots}
        lacking = [
            slot for slot, usual in self._case.slots.items() if usual and not self.symbol(slot)
        ]
        for slot, *figure in sorted(needed, key=lambda path: (path[0], path[-1] == "tick")):
            if figure and self.figure(slot, figure[0]) is None:
                lacking.append(f"{slot}.{figure[0]}")
        return list(dict.fromkeys(lacking))


def _price_in(quote: str) -> Decimal | None:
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
