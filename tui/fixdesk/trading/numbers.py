"""Numbers as people type them."""

import re
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.text import trimmed

MAX_DIGITS = 20

_SIMPLE = re.compile(r"\d+[.,]?\d*|[.,]\d+", re.ASCII)
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)


def read_number(text: str, decimal_mark: str = "") -> Decimal:
    """`decimal_mark` is the one that the profile says its user types, if it says."""
    sign = "-" if text.startswith(("-", "−")) else ""
    digits = text[1:] if text.startswith(("-", "−", "+")) else text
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
