"""From the key that opens a message to the FIX tags that name the instrument, and back."""

from collections.abc import Mapping
from decimal import Decimal, InvalidOperation

from fixdesk.hsvf.values import Value
from fixdesk.text import trimmed

SYMBOL, SECURITY_TYPE, MATURITY, PUT_OR_CALL, STRIKE, DAY = 55, 167, 200, 201, 202, 205

_SUFFIXES = {"OPT": "", "FUT": "F", "STR": "S"}
_FUTURE_MONTHS = "FGHJKMNQUVXZ"
_OPTION_MONTHS = {"1": "ABCDEFGHIJKL", "0": "MNOPQRSTUVWX"}


def type_for(letter: str, instrument: Mapping[int, str]) -> str:
    """A trade, "C", is "CF" for a future and "CS" for a strategy."""
    return letter + _SUFFIXES[instrument[SECURITY_TYPE]]


def is_same_instrument(one: Mapping[int, str], other: Mapping[int, str]) -> bool:
    """The day of expiry counts only where both give it. Other tags than the key's do not."""
    numbers = [MATURITY, PUT_OR_CALL, STRIKE, *([DAY] if DAY in one and DAY in other else [])]
    return (
        SYMBOL in one
        and all(one.get(each) == other.get(each) for each in (SECURITY_TYPE, SYMBOL))
        and all(_number(one.get(each, "")) == _number(other.get(each, "")) for each in numbers)
    )


def read_key(fields: Mapping[str, Value]) -> dict[int, str]:
    symbol = str(fields.get("symbol") or fields.get("root", ""))
    if "month_code" not in fields or fields.get("security_type") == "STR":
        return {SECURITY_TYPE: "STR", SYMBOL: symbol} if "symbol" in fields else {}
    code, strike = str(fields["month_code"]), fields.get("strike")
    tags, months = {SECURITY_TYPE: "FUT", SYMBOL: symbol}, _FUTURE_MONTHS
    if isinstance(strike, Decimal):
        kind = "1" if code in _OPTION_MONTHS["1"] else "0"
        tags |= {SECURITY_TYPE: "OPT", PUT_OR_CALL: kind, STRIKE: trimmed(strike)}
        months = _OPTION_MONTHS[kind]
    if not code or code not in months:
        raise ValueError(f"{code!a} is no month code")
    tags[MATURITY] = f"20{fields['year']}{months.index(code) + 1:02}"
    if day := str(fields["day"]).lstrip("0"):
        tags[DAY] = day
    return tags


def write_key(instrument: Mapping[int, str]) -> dict[str, Value]:
    kind, symbol = instrument[SECURITY_TYPE], instrument[SYMBOL]
    key: dict[str, Value] = {"security_type": kind, "symbol": symbol, "root": symbol}
    if kind == "STR":
        return key
    months, maturity = _FUTURE_MONTHS, instrument[MATURITY]
    if kind == "OPT":
        months = _OPTION_MONTHS[instrument[PUT_OR_CALL]]
        key["strike"] = Decimal(instrument[STRIKE])
    day = instrument.get(DAY, "").zfill(2)
    return key | {"month_code": months[int(maturity[4:]) - 1], "year": maturity[2:4], "day": day}


def _number(text: str) -> Value:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return text
    return number if number.is_finite() else text
