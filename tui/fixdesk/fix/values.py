"""Numbers and times as FIX writes them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal

Precision = Literal["s", "ms", "us", "ns"]
DECIMALS: dict[Precision, int] = {"s": 0, "ms": 3, "us": 6, "ns": 9}
TOLERATED_SKEW = timedelta(seconds=30)

STRICT_NUMBER = re.compile(r"-?(\d{1,20}(\.\d{0,24})?|\.\d{1,24})", re.ASCII)
_LENIENT = re.compile(r"[-+]?(\d{1,20}([.,]\d{0,40})?|[.,]\d{1,40})([eE][-+]?\d{1,2})?", re.ASCII)
_MINOR_UNITS = ("GBX", "ILA", "USX", "ZAC")
_TIMESTAMP = re.compile(r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):(\d\d)", re.ASCII)


@lru_cache(maxsize=256)
def currency_code(text: str) -> str:
    """In capitals, unless it is a minor unit: GBp is pence, and ZAc is cents."""
    return text if re.fullmatch("[A-Z]{2}[a-z]", text) else text.upper()


def _is_minor(code: str) -> bool:
    return code[2:].islower() or code in _MINOR_UNITS


def is_same_currency(one: str, other: str) -> bool:
    """GBp and GBX are both pence."""
    return one == other or (one[:2] == other[:2] and _is_minor(one) and _is_minor(other))


def spelled_as(currency: str, known: Iterable[str]) -> str:
    """The first of `known` that is the same currency, or else itself."""
    return next((each for each in known if is_same_currency(each, currency)), currency)


def is_minor_unit(unit: str, currency: str) -> bool:
    """As GBp and GBX are of GBP."""
    return _is_minor(unit) and not _is_minor(currency) and unit[:2] == currency[:2]


def whole_number(text: str) -> int:
    """A count or a sequence number; 0 when blank or unreadable."""
    return int(text) if text.isdigit() and text.isascii() and len(text) < 19 else 0


@lru_cache(maxsize=1024)
def strict_decimal(text: str) -> Decimal | None:
    """A number written as FIX allows, else None."""
    return Decimal(text) if STRICT_NUMBER.fullmatch(text) else None


@lru_cache(maxsize=1024)
def lenient_decimal(text: str) -> Decimal | None:
    """Also what careless peers send: a decimal comma, an exponent, padding."""
    text = text.strip()
    return Decimal(text.replace(",", ".")) if _LENIENT.fullmatch(text) else None


def is_same_value(one: str, other: str) -> bool:
    """As text, or as numbers if either has a decimal point: 007 may be an id, and is not 7."""
    if one == other:
        return True
    number = lenient_decimal(one) if "." in one + other else None
    return number is not None and number == lenient_decimal(other)


def timestamp(moment: datetime, precision: Precision = "ms") -> str:
    text = moment.astimezone(UTC).isoformat("-", "microseconds").replace("-", "", 2)
    return f"{text[:24]}000"[: 18 + DECIMALS[precision]].rstrip(".")


def sending_time(text: str) -> datetime | None:
    """A FIX timestamp, to the microsecond."""
    if len(text) < 17 or text[8] != "-":
        return None
    try:
        moment = datetime.fromisoformat(text + "Z")
    except ValueError:
        return None
    return moment if 1970 <= moment.year < 9000 else None


def read_timestamp(text: str) -> datetime | None:
    """To the whole second."""
    return _read_second(text[: len("20000101-00:00:00")])


@lru_cache(maxsize=16)
def _read_second(text: str) -> datetime | None:
    if not (found := _TIMESTAMP.match(text)):
        return None
    year, month, day, hour, minute, second = map(int, found.groups())
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None
    return moment if 1970 <= year < 9000 else None
