"""Fixed-width prices, sizes and text. A field with no value is the empty string."""

from decimal import Decimal

from fixdesk.hsvf.layouts import Column

Value = str | Decimal

# Each fraction indicator, with the sign and the power of ten that it stands for.
_INDICATORS = {
    **{str(places): (1, -places) for places in range(10)},
    **{letter: (-1, -places) for places, letter in enumerate("ABCDEFG")},
    **{letter: (1, power) for power, letter in enumerate("ZYXWVU", 1)},
}
_MULTIPLIERS = {letter: 10**power for power, letter in enumerate("CDEFGHIJ", 2)}
# In place of a price's digits: an order at the opening price, and the name of a tick table.
_PRICE_WORDS = ("OUV", "TT=")


def read(column: Column, text: str) -> Value:
    if column.kind == "text" or not text.strip():
        return text.rstrip()
    if column.kind == "size":
        multiplier = _MULTIPLIERS.get(text[-1])
        return _digits(text[:-1]) * multiplier if multiplier else _digits(text)
    if column.kind == "price":
        return _read_price(text)
    if text[0] not in "+- ":
        raise ValueError(f'"{text[0]}" is no sign')
    price = _read_price(text[1:])
    return -price if text[0] == "-" and isinstance(price, Decimal) else price


def write(column: Column, value: Value) -> str:
    """A number with too many digits loses its last ones, or becomes the largest that fits."""
    width = column.width
    if isinstance(value, str):
        if len(value) > width or not (value.isascii() and value.isprintable()):
            raise ValueError(f"{column.name} must be {width} printable ASCII characters at most")
        return ("0" * width if column.kind == "size" and not value else value).ljust(width)
    if column.kind == "size":
        return _write_size(int(value), width)
    if column.kind == "signed":
        return ("-" if value < 0 else "+") + _write_price(abs(value), width - 2)
    return _write_price(value, width - 1)


def _digits(text: str) -> Decimal:
    if not (text.isascii() and text.isdigit()):
        raise ValueError(f"{text!a} is no number")
    return Decimal(text)


def _read_price(text: str) -> Value:
    if any(word in text for word in _PRICE_WORDS):
        return text[:-1].lstrip("0").strip()
    if text[-1] == " ":
        return ""
    if text[-1] not in _INDICATORS:
        raise ValueError(f"{text[-1]!a} is no fraction indicator")
    sign, power = _INDICATORS[text[-1]]
    digits = sign * _digits(text[:-1])
    return digits * 10**power if power > 0 else digits.scaleb(power)


def _write_size(size: int, width: int) -> str:
    forms = [str(size), *(f"{size // each}{letter}" for letter, each in _MULTIPLIERS.items())]
    return next((form for form in forms if len(form) <= width), "9" * width).zfill(width)


def _write_price(price: Decimal, width: int) -> str:
    wanted = -1 if price < 0 else 1
    fitting = [
        (abs(abs(price) - Decimal(digits).scaleb(power)), abs(power), digits, indicator)
        for indicator, (sign, power) in _INDICATORS.items()
        if sign == wanted and (digits := round(abs(price).scaleb(-power))) < 10**width
    ]
    if not fitting:
        return "9" * width + ("A" if price < 0 else "U")
    *_, digits, indicator = min(fitting)
    return f"{digits:0{width}}{indicator}"
