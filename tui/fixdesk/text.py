"""Numbers and foreign text, made fit for people to read."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

_EXACT_DIGITS, _ROUNDED_DIGITS = 14, 9
# A FIX log, with its SOH, scores about 1. UTF-16 that is read a byte at a time scores 4.
_CHAOS_OF_NO_TEXT = 3
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]",
)


def plain(number: Decimal) -> str:
    """All the digits, never an exponent."""
    return format(number, "f")


def trimmed(number: Decimal) -> str:
    """Like `plain`, without trailing zeros."""
    digits = plain(number)
    if "." in digits:
        digits = digits.rstrip("0").rstrip(".")
    return "0" if digits == "-0" else digits


def printable(text: str) -> str:
    """Spell out control characters, so that no text can steer the terminal."""
    if text.isprintable():
        return text
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def csv_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    text = printable(text)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula and not re.fullmatch(r"-\d+(\.\d+)?", text) else text


@lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    """For comparing names, whatever their case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).casefold()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def detect(content: bytes, encodings: list[str]) -> "CharsetMatch | None":
    """The first of `encodings` that `content` can be in, or else UTF-16 with no byte order mark.

    The library's own favourite goes by how much the text looks like a language. It would read a
    minus sign or a password in UTF-8 as Windows-1252.
    """
    # Imported late, since it takes longer to load than --help takes to print.
    from charset_normalizer import from_bytes

    matches = from_bytes(
        content,
        cp_isolation=[*encodings, "utf_16_le", "utf_16_be"],
        threshold=_CHAOS_OF_NO_TEXT,
        preemptive_behaviour=False,
        enable_fallback=False,
    )
    order = {name: place for place, name in enumerate(encodings)}
    return min(matches, key=lambda match: order.get(match.encoding, len(order)), default=None)


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest spelling, with a leading space."""
    from difflib import get_close_matches

    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f' Did you mean "{by_lower_case[nearest[0]]}"?'
    return f" {otherwise}" if otherwise else ""


def rounded(average: Decimal) -> str:
    """An average: exact if that is short enough to read, and else marked, as in ≈1.08502167."""
    if len(average.normalize().as_tuple().digits) <= _EXACT_DIGITS:
        return trimmed(average)
    return f"≈{average:.{max(4, _ROUNDED_DIGITS - 1 - average.adjusted())}f}"
