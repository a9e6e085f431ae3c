"""Numbers as people type them."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.text import trimmed

MAX_DIGITS = 20
SIGNS = ("-", "−", "+")

_SIMPLE = re.compile(r"\d+[.,]?\d*|[.,]\d+", re.ASCII)
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_DEAR_COIN = re.compile(r"(?:BTC|XBT|ETH)(?:[-/_]?[A-Z]{3,5})?")


class Notation:
    """How one text writes its numbers. `1.200` has no safe reading beside `99,5`.

    `is_decimal` says whether a tag, as it was typed, holds a number.
    """

    def __init__(
        self, decimal_mark: str = "", is_decimal: Callable[[str], bool] = lambda _: False
    ) -> None:
        self.place = ""
        self.is_decimal = is_decimal
        self._decimal_mark = decimal_mark
        self._doubtful: tuple[str, str] | None = None
        self._other_mark: tuple[str, str] | None = None
        self._has_read_a_point = False

    def read(self, text: str) -> Decimal:
        number = read_number(text, self._decimal_mark)
        digits = text.lstrip("".join(SIGNS))
        if has_two_readings(digits):
            self._doubtful = self._doubtful or (text, self.place)
        elif decimal_mark_in(digits) not in ("", self._decimal_mark or "."):
            self._other_mark = self._other_mark or (text, self.place)
        self._has_read_a_point = self._has_read_a_point or _shows_a_point(digits)
        if self._doubtful and self._other_mark:
            doubtful = self._doubtful[0].replace("−", "-")
            whole = Decimal(re.sub("[.,]", "", doubtful))
            fraction = trimmed(Decimal(doubtful.replace(",", ".")))
            mark = "point" if self._decimal_mark == "," else "comma"
            raise InputError(
                f"{self._quoted(*self._doubtful)} could be {whole} or {fraction}, since "
                f"{self._quoted(*self._other_mark)} is written for a decimal {mark}. "
                "Use one decimal mark throughout, and no mark for thousands."
            )
        return number

    def check_size(self, text: str, beside: Iterable[str]) -> None:
        """A price of 1.200 is common, but as a size it is a fraction only if something says so."""
        if self._decimal_mark or self._has_read_a_point or not has_two_readings(text):
            return
        if not any(_shows_a_point(each) or trades_in_fractions(each) for each in beside):
            raise point_or_thousands(text)

    def _quoted(self, text: str, place: str) -> str:
        return f'"{text}"' if place == self.place else f'"{text}" ({place})'


def trades_in_fractions(symbol: str) -> bool:
    """Nobody means 1,250 bitcoins or ethers by `1.250`."""
    return bool(_DEAR_COIN.fullmatch(symbol))


def point_or_thousands(text: str) -> InputError:
    whole = text.replace(".", "")
    fraction = text.rstrip("0").rstrip(".") if text.endswith("0") else f"{text}0"
    return InputError(
        f'"{text}" could be {whole} or {fraction}. Write the one you mean, or set '
        'decimal_mark = "," or "." in the profile.'
    )


def _shows_a_point(text: str) -> bool:
    is_a_number = _SIMPLE.fullmatch(text) or _GROUPED.fullmatch(text)
    return bool(is_a_number) and decimal_mark_in(text) == "." and not has_two_readings(text)


def has_two_readings(text: str) -> bool:
    return bool(_TWO_READINGS.fullmatch(text.lstrip("".join(SIGNS))))


def decimal_mark_in(digits: str) -> str:
    """The mark that a number with one reading shows its writer to use, if it shows any."""
    marks = re.findall("[.,]", digits)
    if len(marks) > 1 and marks[0] == marks[-1]:
        return "." if marks[0] == "," else ","
    return marks[-1] if marks else ""


def read_number(text: str, decimal_mark: str = "") -> Decimal:
    """`decimal_mark` is the one that the profile says its user types, if it says."""
    sign = "-" if text.startswith(("-", "−")) else ""
    digits = text[1:] if text.startswith(SIGNS) else text
    if sum(map(str.isdigit, digits)) > MAX_DIGITS:
        raise InputError(f'"{text[:30]}" has more than {MAX_DIGITS} digits.')
    if found := _TWO_READINGS.fullmatch(digits):
        as_fraction = Decimal(sign + digits.replace(",", "."))
        as_thousands = Decimal(sign + digits.replace(found[1], ""))
        if found[1] == (decimal_mark or "."):
            return as_fraction
        if decimal_mark == ".":
            return as_thousands
        fraction = trimmed(as_fraction).replace(".", decimal_mark or ".")
        setting = "" if decimal_mark else ', or set decimal_mark = "," or "." in the profile'
        raise InputError(
            f'"{text}" could be {as_thousands} or {fraction}. Type the one you mean{setting}.'
        )
    if _SIMPLE.fullmatch(digits):
        return Decimal(sign + digits.replace(",", "."))
    if found := _GROUPED.fullmatch(digits):
        return Decimal(sign + digits.replace(found[1], "").replace(",", "."))
    raise InputError(f'"{text}" is not a number. Write plain digits, such as 5 or 100.25.')
