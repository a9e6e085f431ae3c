"""Forms that spell out an order line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from fixdesk.errors import InputError
from fixdesk.lines.words import quote


@dataclass(frozen=True)
class FormField:
    """In the line, `keyword` stands before the value. A flag that is set is its keyword alone."""

    key: str
    label: str
    kind: Literal["quantity", "price", "symbol", "text", "choice", "flag"]
    keyword: str = ""
    required: bool = False
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class LineForm:
    """A form has `fields` once, and `part_fields` for each of its sides or legs."""

    name: str
    title: str
    verb: str
    fields: tuple[FormField, ...] = ()
    part_name: str = ""
    part_fields: tuple[FormField, ...] = ()
    parts: tuple[int, int] = (0, 0)
    layout: Literal["parts fields", "fields parts", "fields ; parts"] = "parts fields"

    def line(
        self, values: Mapping[str, str], parts: Sequence[Mapping[str, str]] = (), via: str = ""
    ) -> str:
        own, via = _spelled(self.fields, values), via and f"via {via}"
        rest = " ; ".join(_spelled(self.part_fields, part) for part in parts)
        pieces = {
            "parts fields": [rest, own, via],
            "fields parts": [own, rest, via],
            "fields ; parts": [own, via, rest and f"; {rest}"],
        }
        return " ".join(filter(None, [self.verb, *pieces[self.layout]]))


def _spelled(fields: Sequence[FormField], values: Mapping[str, str]) -> str:
    words = []
    for field in fields:
        value = values.get(field.key, "").strip()
        if field.kind == "flag":
            words += [field.keyword] if value or field.required else []
        elif value:
            words += [field.keyword, quote(value)]
        elif field.required:
            raise InputError(f"{field.label} is empty. Fill it in.")
    return " ".join(filter(None, words))


def booking_fields(words: Mapping[str, Sequence[str]]) -> tuple[FormField, ...]:
    """The account and the plain words that any order may have, given the values of each word."""
    keywords = {"capacity": "capacity", "position": "", "purpose": ""}
    choices = (
        FormField(name, name.title(), "choice", keyword, choices=tuple(words[name]))
        for name, keyword in keywords.items()
        if name in words
    )
    account = FormField("account", "Account", "text", "account")
    return (account, *choices, FormField("text", "Text", "text", "text"))
