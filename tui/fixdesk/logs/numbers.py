"""Sizes and prices, read and written once for the many orders that share them."""

from collections.abc import Callable
from decimal import Decimal
from typing import Generic, TypeVar

from fixdesk.fix.values import STRICT_NUMBER
from fixdesk.text import rounded, trimmed

ZERO = Decimal(0)

_KEPT = 100_000
# Together they fit Decimal's 28 digits, so the average price of one fill is just its price.
_LONGEST_SIZE, _LONGEST_PRICE = 9, 19

Key = TypeVar("Key")
Value = TypeVar("Value")


class _Memo(dict[Key, Value], Generic[Key, Value]):
    """Looking up a key costs half of what a call through `lru_cache` does."""

    def __init__(self, make: Callable[[Key], Value]) -> None:
        self._make = make

    def __missing__(self, key: Key) -> Value:
        if len(self) == _KEPT:
            self.clear()
        self[key] = value = self._make(key)
        return value


def is_number(text: str) -> bool:
    """As `STRICT_NUMBER`, and twice as quick for the usual ones."""
    is_usual = len(text) <= 20 and text.isascii() and text.replace(".", "", 1).isdigit()
    return is_usual or bool(STRICT_NUMBER.fullmatch(text))


def _number(text: str, longest: int) -> Decimal | None:
    if not text:
        return None
    if not STRICT_NUMBER.fullmatch(text) or len(trimmed(number := Decimal(text))) > longest:
        raise KeyError(text)
    return number


def _size(text: str) -> Decimal | None:
    if text.startswith("-"):
        raise KeyError(text)
    return _number(text, _LONGEST_SIZE)


# None for no text, and a KeyError for a number that FIX does not allow.
SIZES = _Memo[str, Decimal | None](_size)
PRICES = _Memo[str, Decimal | None](lambda text: _number(text, _LONGEST_PRICE))
TRIMMED = _Memo[Decimal, str](trimmed)
ROUNDED = _Memo[Decimal, str](rounded)
