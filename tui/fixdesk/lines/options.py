"""The keywords and tags that may follow the fixed words of a line, in any order."""

import re
from collections.abc import Callable, Container, Iterable, Mapping
from functools import partial
from typing import Any

from fixdesk.lines.commands import ORDERS, SECOND, Quote, SpecialType, TimeInForce
from fixdesk.lines.numbers import SIGNS
from fixdesk.lines.words import Words

Options = Mapping[str, Callable[[Words], dict[str, Any]]]

PLAIN_WORDS = ("capacity", "position", "purpose", "trigger", "publication", "with", "text")
# Read at every venue, so that one whose file lacks it refuses it by name.
POST_ONLY = "post"
# Of these a line has only the value, such as "open".
LONE_VALUES = ("position", "purpose", "publication")


def read_options(words: Words, options: Options) -> dict[str, Any]:
    """Keywords and tags in any order, each keyword once."""
    own = {POST_ONLY: False, **words.own_words} if takes_own_words(options) else {}
    options = {**options, **{word: partial(_own_word, word, own[word]) for word in own}}
    values: dict[str, Any] = {}
    tags = []
    while words and words.peek() != ";":
        if pair := words.tag():
            tags.append(pair)
            continue
        keyword = words.choice("an option of this line", options)
        found = options[keyword](words)
        if found.keys() & values.keys():
            raise words.error(f'"{keyword}" repeats or contradicts an earlier word. Remove one.')
        values |= found
    plain = tuple((word, values.pop(word)) for word in PLAIN_WORDS if word in values)
    plain += tuple((word, values.pop(f"own {word}")) for word in own if f"own {word}" in values)
    if plain:
        values["words"] = plain
    return values | {"tags": tuple(tags)}


def takes_own_words(options: Container[str]) -> bool:
    """A venue's own words may stand wherever the booking words do."""
    return all(word in options for word in BOOKING_WORDS)


def _own_word(word: str, takes_a_value: bool, words: Words) -> dict[str, Any]:
    return {f"own {word}": words.take(f'the value of "{word}"') if takes_a_value else ""}


def type_options(names: Iterable[str]) -> Options:
    """For order types that a line asks for by their bare name."""
    return {name: partial(_special, name) for name in names}


def _special(name: str, words: Words) -> dict[str, Any]:
    return {"special": name}


def read_name(words: Words) -> dict[str, Any]:
    name = words.take("a name")
    if not re.fullmatch(r"[\w.-]{1,40}", name) or name.isdigit() or name.lower() == "all":
        raise words.error(f'"{name}" cannot name an order. Use a word such as A or hedge1.')
    return {"name": name}


def _time_in_force(value: TimeInForce, words: Words) -> dict[str, Any]:
    expires = words.date("the last day") if value is TimeInForce.GTD else None
    return {"time_in_force": value, "expires": expires}


def _new_size(key: str, what: str, words: Words) -> dict[str, Any]:
    if (text := words.next_text()).startswith(SIGNS):
        raise words.error_ahead(
            f'"{text}" could be a change or {what}. Give {what} with no sign. '
            'Only a price moves by steps, with "up" and "down".'
        )
    return {key: words.size(what)}


def _new_price(key: str, what: str, words: Words) -> dict[str, Any]:
    if (text := words.next_text()).startswith("+"):
        raise words.error_ahead(signed_price(text, f"{key} {text[1:]}"))
    return {key: words.number(what)}


def _price(words: Words) -> dict[str, Any]:
    return {"price": words.number("the price")}


def _quote_or(read: Callable[[Words], dict[str, Any]], words: Words) -> dict[str, Any]:
    if words.peek() not in list(Quote):
        return read(words)
    return {"price": None, "at": Quote(words.choice("a price", Quote))}


def signed_price(text: str, as_a_price: str) -> str:
    return (
        f'"{text}" could be a change or the new price. To move the order by ticks, type '
        f'"up N" or "down N". For that very price, type "{as_a_price}".'
    )


def read_via(words: Words) -> dict[str, Any]:
    return {"via": words.choice("a session that takes orders", (ORDERS, SECOND))}


BOOKING_WORDS: Options = {
    "capacity": lambda words: {"capacity": words.take("the capacity, such as house,").lower()},
    "open": lambda _: {"position": "open"},
    "close": lambda _: {"position": "close"},
    "hedge": lambda _: {"purpose": "hedge"},
    "speculation": lambda _: {"purpose": "speculation"},
    "text": lambda words: {"text": words.take("the text")},
}
_SHARED_OPTIONS: Options = {
    "mtl": lambda _: {"price": None, "special": SpecialType.MARKET_TO_LIMIT},
    "account": lambda words: {"account": words.take("the account")},
    **{value.value: partial(_time_in_force, value) for value in TimeInForce},
    "force": lambda _: {"force": True},
    "trigger": lambda words: {"trigger": words.take("what triggers the stop").lower()},
    **BOOKING_WORDS,
}
ORDER_OPTIONS: Options = {
    "mkt": lambda _: {"price": None},
    "@": partial(_quote_or, _price),
    "stop": lambda words: {"stop": words.number("the stop price")},
    "qts": lambda words: {"qts": words.size("the trigger quantity")},
    "show": lambda words: {"show": words.size("the size to show")},
    **_SHARED_OPTIONS,
    "min": lambda words: {"minimum": words.size("the minimum quantity")},
    "as": read_name,
    **type_options([SpecialType.THROUGH, SpecialType.COMMITTED]),
    "with": lambda words: {"with": words.take("the other firm")},
    "deferred": lambda _: {"publication": "deferred"},
    "via": read_via,
}
BRACKET_OPTIONS: Options = {
    **ORDER_OPTIONS,
    "target": lambda words: {"target": words.number("the target price")},
    "limit": lambda words: {"limit": words.number("the stop's limit price")},
}
AMEND_OPTIONS: Options = {
    "qty": partial(_new_size, "quantity", "the new total"),
    "leaves": partial(_new_size, "leaves", "the quantity to remain"),
    "price": partial(_quote_or, partial(_new_price, "price", "the price")),
    "up": lambda words: {"ticks": words.whole("the number of ticks")},
    "down": lambda words: {"ticks": -words.whole("the number of ticks")},
    "@": partial(_quote_or, partial(_new_price, "price", "the price")),
    "stop": partial(_new_price, "stop", "the stop price"),
    "qts": partial(_new_size, "qts", "the trigger quantity"),
    "show": partial(_new_size, "show", "the size to show"),
    **_SHARED_OPTIONS,
}
INSTRUMENT_OPTIONS: Options = {
    "tick": lambda words: {"tick": words.positive("the tick")},
    "reference": lambda words: {"reference": words.number("the reference price")},
    "multiplier": lambda words: {"multiplier": words.positive("the multiplier")},
}


def order_options(*keywords: str) -> Options:
    """For a venue's own lines, whose price is always a number."""
    return {word: _price if word == "@" else ORDER_OPTIONS[word] for word in keywords}
