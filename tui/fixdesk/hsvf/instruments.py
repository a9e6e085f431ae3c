"""From the key that opens a message to the FIX tags that name the instrument, and back."""

from collections.abc import Mapping
from decimal import Decimal, InvalidOperation

from fixdesk.fix import tag
from fixdesk.hsvf.values import Value
from fixdesk.text import trimmed

_SUFFIXES = {"OPT": "", "FUT": "F", "STR": "S"}
_FUTURE_MONTHS = "FGHJKMNQUVXZ"
_OPTION_MONTHS = {"1": "ABCDEFGHIJKL", "0": "MNOPQRSTUVWX"}


def type_for(letter: str, instrument: Mapping[int, str]) -> str:
    """A trade, "C", is "CF" for a future and "CS" for a strategy."""
    return letter + _SUFFIXES[instrument[tag.SECURITY_TYPE]]


def is_same_instrument(one: Mapping[int, str], other: Mapping[int, str]) -> bool:
    """The day of expiry counts only where both give it. Other tags than the key's do not."""
    numbers = [
        tag.MATURITY_MONTH_YEAR,
        tag.PUT_OR_CALL,
        tag.STRIKE_PRICE,
        *([tag.MATURITY_DAY] if tag.MATURITY_DAY in one and tag.MATURITY_DAY in other else []),
    ]
    return (
        tag.SYMBOL in one
        and all(one.get(each) == other.get(each) for each in (tag.SECURITY_TYPE, tag.SYMBOL))
        and all(_number(one.get(each, "")) == _number(other.get(each, "")) for each in numbers)
    )


def read_key(fields: Mapping[str, Value]) -> dict[int, str]:
    symbol = str(fields.get("symbol") or fields.get("root", ""))
    if "month_code" not in fields or fields.get("security_type") == "STR":
        return {tag.SECURITY_TYPE: "STR", tag.SYMBOL: symbol} if "symbol" in fields else {}
    code, strike = str(fields["month_code"]), fields.get("strike")
    tags, months = {tag.SECURITY_TYPE: "FUT", tag.SYMBOL: symbol}, _FUTURE_MONTHS
    if isinstance(strike, Decimal):
        kind = "1" if code in _OPTION_MONTHS["1"] else "0"
        tags |= {tag.SECURITY_TYPE: "OPT", tag.PUT_OR_CALL: kind, tag.STRIKE_PRICE: trimmed(strike)}
        months = _OPTION_MONTHS[kind]
    if not code or code not in months:
        raise ValueError(f"{code!a} is no month code")
    tags[tag.MATURITY_MONTH_YEAR] = f"20{fields['year']}{months.index(code) + 1:02}"
    if day := str(fields["day"]).lstrip("0"):
        tags[tag.MATURITY_DAY] = day
    return tags


def write_key(instrument: Mapping[int, str]) -> dict[str, Value]:
    kind, symbol = instrument[tag.SECURITY_TYPE], instrument[tag.SYMBOL]
    key: dict[str, Value] = {"security_type": kind, "symbol": symbol, "root": symbol}
    if kind == "STR":
        return key
    months, maturity = _FUTURE_MONTHS, instrument[tag.MATURITY_MONTH_YEAR]
    if kind == "OPT":
        months = _OPTION_MONTHS[instrument[tag.PUT_OR_CALL]]
        key["strike"] = Decimal(instrument[tag.STRIKE_PRICE])
    day = instrument.get(tag.MATURITY_DAY, "").zfill(2)
    return key | {"month_code": months[int(maturity[4:]) - 1], "year": maturity[2:4], "day": day}


def _number(text: str) -> Value:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return text
    return number if number.is_finite() else text
