"""What a dictionary says of a tag, a value or a message, for people and for scripts."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary, codes_named
from fixdesk.fix.layouts import Layout
from fixdesk.fix.message import Message
from fixdesk.text import did_you_mean, squeezed

_FIELDS_TOLD = 60
_LINES_OF_TEXT = 33


@dataclass
class Found:
    """With `in_full`, a field comes with its values, and a message with its fields."""

    dictionary: Dictionary
    tags: list[int] = field(default_factory=list)
    values: list[tuple[int, str]] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    in_full: bool = True

    def __bool__(self) -> bool:
        return bool(self.tags or self.values or self.messages)

    def as_json(self) -> dict[str, Any]:
        known = self.dictionary
        return {
            "fields": [
                self._field_json(number)
                | {"values": _values(number, known), "messages": _holders(number, known)}
                for number in self.tags
            ],
            "values": [
                {"tag": n, "field": known.name(n), "value": code, "name": known.meaning(n, code)}
                for n, code in self.values
            ],
            "messages": [
                {"type": kind, "name": known.meaning(tag.MSG_TYPE, kind)}
                | ({"fields": self._layout_json(known.layout(kind))} if self.in_full else {})
                for kind in self.messages
            ],
        }

    def _field_json(self, number: int) -> dict[str, Any]:
        known = self.dictionary
        return {"tag": number, "name": known.name(number), "type": known.type(number)}

    def _layout_json(self, layout: Layout | None) -> list[dict[str, Any]]:
        return [
            self._field_json(each.tag)
            | {"required": each.required}
            | ({"fields": self._layout_json(each.entry)} if each.entry is not None else {})
            for each in layout or ()
        ]

    def lines(self) -> Iterator[str]:
        known = self.dictionary
        for number in self.tags:
            yield f"{known.label(number)}  {known.type(number)}"
            if self.in_full:
                yield from self._about(number)
        for number, code in self.values:
            unlisted = "" if code in _values(number, known) else ", which this venue does not list"
            yield f"{known.label(number)} = {known.describe(number, code)}{unlisted}"
        for kind in self.messages:
            name = f"{known.meaning(tag.MSG_TYPE, kind)} (35={kind})"
            layout = known.layout(kind) if self.in_full else None
            yield f"{name}; * is required" if layout else name
            yield from self._layout_lines(layout or Layout(), 0)

    def _about(self, number: int) -> Iterator[str]:
        known = self.dictionary
        values = _values(number, known)
        width = max(map(len, values), default=0)
        yield from (f"  {code:<{width}}  {name}" for code, name in values.items())
        if number not in known.defined_tags:
            yield "  A standard tag that this venue's dictionary lacks."
        elif number in known.header.tags | known.trailer.tags:
            yield f"  In every message's {'header' if number in known.header.tags else 'trailer'}."
        elif holders := _holders(number, known):
            yield f"  In {', '.join(known.describe(tag.MSG_TYPE, each) for each in holders)}."

    def _layout_lines(self, layout: Layout, depth: int) -> Iterator[str]:
        known = self.dictionary
        for each in layout:
            name = f"{'  ' * depth}{known.name(each.tag)}"
            kind = "group" if each.entry is not None else known.type(each.tag)
            yield f"{'*' if each.required else ' '} {each.tag:>5}  {name:<36} {kind}"
            yield from self._layout_lines(each.entry or Layout(), depth + 1)


def _values(number: int, dictionary: Dictionary) -> dict[str, str]:
    codes = dictionary.message_types() if number == tag.MSG_TYPE else dictionary.codes(number)
    return {c: name for c, name in dictionary.meanings(number).items() if c in codes or not codes}


def _holders(number: int, dictionary: Dictionary) -> list[str]:
    kinds = dictionary.message_types()
    return [kind for kind in kinds if number in (dictionary.layout(kind) or Layout()).tags]


def look_up(term: str, dictionary: Dictionary) -> Found:
    """What is called just that, or else all whose name holds it. No term lists the messages."""
    if not (term := term.strip()):
        return Found(dictionary, messages=dictionary.message_types(), in_full=False)
    name, equals, value = (each.strip() for each in term.partition("="))
    if equals:
        return _value_of(dictionary.number(name), value, dictionary)
    found = _named(term, dictionary) or _holding(squeezed(term), dictionary)
    if not found:
        names = [*dictionary.names(), *dictionary.meanings(tag.MSG_TYPE).values()]
        hint = "" if term.isdigit() else did_you_mean(term, names)
        raise InputError(f'the dictionary has no tag, value or message "{term}".{hint}')
    return found


def message_type(term: str, dictionary: Dictionary) -> str:
    """By its code or its name."""
    term = term.removeprefix("35=")
    if kinds := _messages_named(term, dictionary):
        return kinds[0]
    names = [dictionary.meaning(tag.MSG_TYPE, each) for each in dictionary.message_types()]
    hint = did_you_mean(term, names, '"dict" lists them.')
    raise InputError(f'the dictionary has no message "{term}".{hint}')


def _messages_named(term: str, dictionary: Dictionary) -> list[str]:
    return [
        kind
        for kind in dictionary.message_types()
        if kind == term
        or squeezed(dictionary.meaning(tag.MSG_TYPE, kind)) == (squeezed(term) or None)
    ]


def _value_of(number: int, value: str, dictionary: Dictionary) -> Found:
    if not dictionary.name(number):
        raise InputError(f"the dictionary has no tag {number}.")
    if number == tag.MSG_TYPE and value:
        return Found(dictionary, messages=[message_type(value, dictionary)])
    if not (value and (meanings := dictionary.meanings(number))):
        return Found(dictionary, [number])
    codes = [each for each in dict.fromkeys([value, *value.split()]) if each in meanings]
    codes = codes or codes_named(meanings, value)
    if not codes:
        hint = did_you_mean(value, meanings.values(), f'"dict {number}" lists its values.')
        raise InputError(f'"{value}" is no value of {dictionary.label(number)}.{hint}')
    return Found(dictionary, values=[(number, code) for code in codes])


def _named(term: str, dictionary: Dictionary) -> Found:
    found = Found(dictionary, messages=_messages_named(term, dictionary))
    with contextlib.suppress(InputError):
        found.tags = [number for number in [dictionary.number(term)] if dictionary.name(number)]
    if not (found or term.isdigit()):
        found.values = [x[:2] for x in _every_value(dictionary) if squeezed(x[2]) == squeezed(term)]
    return found


def _holding(part: str, dictionary: Dictionary) -> Found:
    if not part or part.isdigit():
        return Found(dictionary)
    names = dictionary.meanings(tag.MSG_TYPE)
    return Found(
        dictionary,
        [n for n in sorted(dictionary.defined_tags) if part in squeezed(dictionary.name(n))],
        [each[:2] for each in _every_value(dictionary) if part in squeezed(each[2])],
        [kind for kind in dictionary.message_types() if part in squeezed(names.get(kind, ""))],
        in_full=False,
    )


def _every_value(dictionary: Dictionary) -> Iterator[tuple[int, str, str]]:
    for number in sorted(dictionary.defined_tags - {tag.MSG_TYPE}):
        for code, name in _values(number, dictionary).items():
            yield number, code, name


def in_words(message: Message, dictionary: Dictionary) -> str:
    """A message's name and content, on one line that starts with any text that it has."""
    texts = (tag.HEADLINE, tag.TEXT)
    unsaid = {*tag.HEADER, *dictionary.header.tags, tag.CHECKSUM, _LINES_OF_TEXT}
    unsaid.update(texts if len(message.all(tag.SYMBOL)) < 2 else ())
    fields = [pair for pair in message.fields if pair[0] not in unsaid]
    parts = [" ".join(text for n in texts if n in unsaid for text in message.all(n))]
    parts += [
        f"{dictionary.name(number) or number} {dictionary.describe(number, value)}"
        for number, value in fields[:_FIELDS_TOLD]
    ]
    if len(fields) > _FIELDS_TOLD:
        parts.append(f"and {len(fields) - _FIELDS_TOLD:,} more fields")
    name, content = dictionary.describe(tag.MSG_TYPE, message.type), ", ".join(filter(None, parts))
    return f"{name}: {content}" if content else name
