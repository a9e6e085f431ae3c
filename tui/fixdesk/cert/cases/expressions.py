"""The `{…}` expressions of a case. They are parsed and walked, never run as Python."""

import ast
import operator
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from fixdesk.errors import InputError
from fixdesk.text import plain

MAX_LENGTH = 300
STAND_IN = "3000"

Value = Decimal | str
Lookup = Callable[[tuple[str, ...]], Value]

_BRACES = re.compile(r"\{([^{}]*)\}")
_TICKS = re.compile(r"\b(\d+) ticks?\b")
_OPERATORS: dict[type, Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
}
_AS_WORD_PROCESSORS_WRITE = str.maketrans("–−\u00a0", "-- ")
_FUNCTIONS = ("min", "max", "first", "date", "early_date", "inside")


class UnknownValue(Exception):
    """The expression needs something that nobody has said or sent yet."""

    def __init__(self, path: tuple[str, ...]) -> None:
        super().__init__(".".join(path))
        self.path = path


@lru_cache(maxsize=4096)
def names_in(template: str) -> tuple[tuple[str, ...], ...]:
    """Raises InputError for a template that cannot be read."""
    if re.search(r"[{}]", _BRACES.sub("", template)):
        raise InputError(f'the braces in "{template}" do not pair up.')
    return tuple(name for found in _BRACES.findall(template) for name in _names(_parse(found)))


def evaluate(template: str, lookup: Lookup) -> Value:
    """A template that is one expression keeps that expression's type."""
    if "{" not in template:
        return template
    if whole := _BRACES.fullmatch(template):
        return _value(_parse(whole[1]), lookup)
    return fill_in(template, lookup)


def fill_in(template: str, lookup: Lookup, *, lenient: bool = False) -> str:
    """When lenient, what is still unknown stays as its expression, without the braces."""

    def replacement(found: re.Match[str]) -> str:
        try:
            return written(_value(_parse(found[1]), lookup))
        except UnknownValue:
            if lenient:
                return _in_words(found[1])
            raise

    return _BRACES.sub(replacement, template)


@lru_cache(maxsize=4096)
def _in_words(expression: str) -> str:
    return re.sub(r"\b([A-Z]\w*)\.", r"\1's ", expression.replace("report.", ""))


def with_stand_ins(template: str) -> str:
    """A line of the right form, for checking its syntax before any value is known."""
    return _BRACES.sub(lambda found: "2030-01-01" if "date(" in found[1] else STAND_IN, template)


def written(value: Value) -> str:
    return plain(value) if isinstance(value, Decimal) else value


@lru_cache(maxsize=4096)
def _parse(text: str) -> ast.expr:
    text = text.translate(_AS_WORD_PROCESSORS_WRITE).strip()
    owner = re.search(r"[A-Za-z_]\w*(?=\.)", text)
    source = _TICKS.sub(rf"(\1 * {owner[0]}.tick)", text) if owner else text
    try:
        if len(text) > MAX_LENGTH or not text.isascii():
            raise ValueError
        tree = ast.parse(source, mode="eval").body
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant):
                # From its own digits, so that 0.1 never passes through a float.
                node.value = source[node.col_offset : node.end_col_offset]
        list(_names(tree))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"cannot read {{{text[:60]}}}. Use names such as A.price, numbers, + - * / //, "
            f'"2 ticks", and {", ".join(_FUNCTIONS)}.'
        ) from None
    return tree


@lru_cache(maxsize=4096)
def _path(node: ast.expr) -> tuple[str, ...]:
    match node:
        case ast.Name(name):
            return (name,)
        case ast.Attribute(owner, name):
            return (*_path(owner), name)
    raise ValueError


def _names(node: ast.expr) -> Iterator[tuple[str, ...]]:
    """Raises ValueError for anything but the forms that `_value` knows."""
    match node:
        case ast.Constant(str(digits)) if re.fullmatch(r"\d{1,20}(\.\d{1,20})?", digits):
            return
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            yield from _names(left)
            yield from _names(right)
        case ast.UnaryOp(ast.USub(), operand):
            yield from _names(operand)
        case ast.Call(ast.Name("inside"), [ast.Name(slot), percent], []):
            yield from ((slot, "bid"), (slot, "ask"), (slot, "tick"), *_names(percent))
        case ast.Call(ast.Name("inside")):
            raise ValueError
        case ast.Call(ast.Name(name), [_, *_] as arguments, []) if name in _FUNCTIONS:
            for argument in arguments:
                yield from _names(argument)
        case _:
            yield _path(node)


def _value(node: ast.expr, lookup: Lookup) -> Value:
    if isinstance(node, (ast.Attribute, ast.Name)):
        return lookup(_path(node))
    match node:
        case ast.Constant(str(digits)):
            return Decimal(digits)
        case ast.BinOp(left, sign, right):
            try:
                return _OPERATORS[type(sign)](_number(left, lookup), _number(right, lookup))
            except ArithmeticError:
                raise UnknownValue((ast.unparse(node),)) from None
        case ast.UnaryOp(_, operand):
            return -_number(operand, lookup)
        case ast.Call(ast.Name("first"), [*choices, last]):
            for choice in choices:
                try:
                    return _value(choice, lookup)
                except UnknownValue:
                    continue
            return _value(last, lookup)
        case ast.Call(ast.Name("date" | "early_date" as name), [days, *_]):
            ahead = timedelta(days=max(min(int(_number(days, lookup)), 36500), -36500))
            day = datetime.now(UTC).date() + ahead
            while name == "early_date" and (
                day.day >= 12 or day.day == day.month or day.weekday() > 4
            ):
                day += timedelta(days=1)
            return day.isoformat()
        case ast.Call(ast.Name("inside"), [slot, percent]):
            bid, ask, tick = (
                _number(ast.Attribute(slot, each), lookup) for each in ("bid", "ask", "tick")
            )
            try:
                share = _number(percent, lookup) / 100
                price = bid + (ask - bid) * share // tick * tick
                if share > 1:
                    price = max(price, ask + tick)
                elif share > 0 and bid + tick < ask:
                    price = max(price, bid + tick)
                return price.quantize(bid) if price == price.quantize(bid) else price.normalize()
            except ArithmeticError:
                raise UnknownValue((ast.unparse(node),)) from None
        case ast.Call(ast.Name(name), arguments):
            return (min if name == "min" else max)(_number(each, lookup) for each in arguments)
    raise ValueError


def _number(node: ast.expr, lookup: Lookup) -> Decimal:
    value = _value(node, lookup)
    if isinstance(value, Decimal):
        return value
    if re.fullmatch(r"-?\d{1,20}(\.\d{1,20})?", value):
        return Decimal(value)
    raise UnknownValue((ast.unparse(node),))
