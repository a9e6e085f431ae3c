"""Checking a message against a dictionary, as a strict QuickFIX would."""

import re
from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.layouts import Layout
from fixdesk.fix.message import Field, Message

_DATE = r"\d{4}(?!023|0[469]31|1131)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_TIME = r"([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d{1,12})?"
_FORMS = {
    "INT LONG": (r"-?\d+", "a whole number"),
    "LENGTH SEQNUM NUMINGROUP TAGNUM": (r"\d+", "a whole number of 0 or more"),
    "DAYOFMONTH": (r"0?[1-9]|[12]\d|3[01]", "a day of the month"),
    "FLOAT DOUBLE PRICE PRICEOFFSET QTY AMT PERCENTAGE": (r"-?(\d+\.?\d*|\.\d+)", "a number"),
    "CHAR": (r".", "one character"),
    "BOOLEAN": (r"[YN]", "Y or N"),
    "UTCTIMESTAMP TIME": (f"{_DATE}-{_TIME}", "a time like 20270605-14:30:00"),
    "UTCTIMEONLY": (_TIME, "a time like 14:30:00"),
    "UTCDATE UTCDATEONLY LOCALMKTDATE DATE": (_DATE, "a date like 20270605"),
    "MONTHYEAR": (r"\d{4}(0[1-9]|1[0-2])(\d\d|w[1-5])?", "a month like 202706"),
}
_FORM_OF = {
    name: (re.compile(pattern, re.ASCII), words)
    for names, (pattern, words) in _FORMS.items()
    for name in names.split()
}
_TAKE_SEVERAL = {"MULTIPLEVALUESTRING", "MULTIPLESTRINGVALUE", "MULTIPLECHARVALUE"}
_OTHER = "99"
_STAND_INS = ("PRACTICE", "0", "1", "N", "20991231-00:00:00", "00:00:00", "20991231", "209912")
_CODES_LISTED = 8
_LONGEST_QUOTE = 40


class Reason(StrEnum):
    """Values of SessionRejectReason (373)."""

    UNKNOWN_TAG = "0"
    MISSING = "1"
    NOT_IN_THIS_MESSAGE = "2"
    EMPTY = "4"
    UNLISTED_VALUE = "5"
    WRONG_FORMAT = "6"
    UNKNOWN_TYPE = "11"
    REPEATED = "13"
    OUT_OF_ORDER = "14"
    GROUP_OUT_OF_ORDER = "15"
    WRONG_COUNT = "16"


class Violation(NamedTuple):
    """What a Reject would carry in RefTagID (371), SessionRejectReason (373) and Text (58)."""

    tag: int
    reason: Reason
    text: str


def violations(message: Message, dictionary: Dictionary) -> list[Violation]:
    """Everything that the dictionary has against a message, in wire order, then what is missing.

    A message with no BeginString has yet to be sent, and need not have what the session adds.
    A masked value passes as any type.
    """
    if (body := dictionary.layout(message.type)) is None:
        name = dictionary.describe(tag.MSG_TYPE, message.type)
        text = f"the dictionary has no message {name}" if message.type else "it has no MsgType (35)"
        return [Violation(tag.MSG_TYPE, Reason.UNKNOWN_TYPE, text)]
    return list(dict.fromkeys(_Check(message, dictionary, body).run()))


def wrong_value(number: int, value: str, dictionary: Dictionary) -> Violation | None:
    if not value:
        return _violation(dictionary, number, Reason.EMPTY, "has no value")
    codes = dictionary.codes(number)
    if value in codes or number == tag.MSG_TYPE or not value.strip("*"):
        return None
    if (form := _form(number, dictionary)) and not form[0].fullmatch(value):
        text = f'is "{_short(value)}", not {form[1]}'
        return _violation(dictionary, number, Reason.WRONG_FORMAT, text)
    if not codes or (dictionary.type(number) in _TAKE_SEVERAL and {*value.split(" ")} <= codes):
        return None
    listed = [code for code in dictionary.meanings(number) if code in codes]
    choices = f": it has {', '.join(listed)}" if len(listed) <= _CODES_LISTED else ""
    text = f'is "{_short(value)}", which the dictionary does not list{choices}'
    return _violation(dictionary, number, Reason.UNLISTED_VALUE, text)


def _violation(dictionary: Dictionary, number: int, reason: Reason, text: str) -> Violation:
    return Violation(number, reason, f"{dictionary.label(number)} {text}")


def stand_in(number: int, dictionary: Dictionary) -> str:
    """A value that the dictionary takes, for a required tag that has no true one."""
    if codes := [code for code in dictionary.meanings(number) if code in dictionary.codes(number)]:
        return _OTHER if _OTHER in codes else codes[0]
    if dictionary.type(number) == "CURRENCY":
        return "USD"
    return next(each for each in _STAND_INS if not wrong_value(number, each, dictionary))


def sole_values(layout: Layout, dictionary: Dictionary) -> dict[int, str]:
    """The required tags for which the dictionary leaves no choice."""
    codes = {number: dictionary.codes(number) for number in layout.required}
    return {number: min(listed) for number, listed in codes.items() if len(listed) == 1}


def expected_form(number: int, dictionary: Dictionary) -> str:
    """In words, such as "a whole number". Empty where any text will do."""
    return form[1] if (form := _form(number, dictionary)) else ""


def _form(number: int, dictionary: Dictionary) -> tuple[re.Pattern[str], str] | None:
    kind = dictionary.type(number)
    # Before FIX 4.2, CHAR is the type of all text.
    is_text = kind == "CHAR" and dictionary.type(tag.SENDER_COMP_ID) == "CHAR"
    return None if is_text else _FORM_OF.get(kind)


class _Check:
    def __init__(self, message: Message, dictionary: Dictionary, body: Layout) -> None:
        self._message, self._dictionary, self._body = message, dictionary, body
        self._fields: Sequence[Field] = message.fields
        self._label = dictionary.label
        self._place = 0

    def run(self) -> Iterator[Violation]:
        header, trailer, body = self._dictionary.header, self._dictionary.trailer, self._body
        seen, in_body = set[int](), False
        while self._place < len(self._fields):
            number = self._fields[self._place][0]
            part = body if number in body else header if number in header else trailer
            if number in part:
                if number in seen:
                    yield self._violation(number, Reason.REPEATED, "appears twice")
                elif part is header and in_body:
                    yield self._violation(number, Reason.OUT_OF_ORDER, "belongs in the header")
                seen.add(number)
                in_body |= part is body and number not in header
                yield from self._member(part)
            elif body:
                yield self._stray()
            else:
                self._place += 1
        if tag.BEGIN_STRING not in seen:
            seen |= tag.SET_BY_SESSION
        for number in (*header.required, *body.required, *trailer.required):
            if number not in seen:
                yield self._violation(number, Reason.MISSING, "is required, and missing")

    def _member(self, layout: Layout) -> Iterator[Violation]:
        number, value = self._fields[self._place]
        self._place += 1
        if wrong := wrong_value(number, value, self._dictionary):
            yield wrong
        if entry := layout.groups.get(number):
            yield from self._group(number, value, entry)

    def _group(self, count_tag: int, count: str, layout: Layout) -> Iterator[Violation]:
        found, group = 0, self._label(count_tag)
        while self._place < len(self._fields) and self._fields[self._place][0] in layout:
            if count.strip("0") == "" and self._fields[self._place][0] in self._body:
                break
            found += 1
            yield from self._entry(layout, group)
        if count.isascii() and count.isdigit() and count.lstrip("0") != str(found).lstrip("0"):
            follow = "1 entry follows" if found == 1 else f"{found} entries follow"
            yield self._violation(
                count_tag, Reason.WRONG_COUNT, f"is {_short(count)}, but {follow}"
            )

    def _entry(self, layout: Layout, group: str) -> Iterator[Violation]:
        seen, furthest = set[int](), layout.first
        while self._place < len(self._fields):
            number = self._fields[self._place][0]
            if number in seen:
                break
            if number not in layout:
                if self._has_a_place(number):
                    break
                yield self._stray()
                continue
            if layout.places[number] < layout.places[furthest]:
                text = f"must come before {self._label(furthest)} in {group}"
                yield self._violation(number, Reason.GROUP_OUT_OF_ORDER, text)
            else:
                furthest = number
            seen.add(number)
            yield from self._member(layout)
        for number in (layout.first, *layout.required):
            if number not in seen:
                text = f"is required in each entry of {group}"
                yield self._violation(number, Reason.MISSING, text)

    def _has_a_place(self, number: int) -> bool:
        parts = (self._body, self._dictionary.header, self._dictionary.trailer)
        return any(number in each.tags for each in parts)

    def _stray(self) -> Violation:
        number, dictionary = self._fields[self._place][0], self._dictionary
        self._place += 1
        if number not in dictionary.defined_tags:
            return self._violation(number, Reason.UNKNOWN_TAG, "is not in the dictionary")
        groups = self._body.groups.items()
        group = next((count for count, entry in groups if number in entry.tags), 0)
        name = dictionary.describe(tag.MSG_TYPE, self._message.type)
        text = f"stands outside its group, {self._label(group)}" if group else f"is not in {name}"
        return self._violation(number, Reason.NOT_IN_THIS_MESSAGE, text)

    def _violation(self, number: int, reason: Reason, text: str) -> Violation:
        return _violation(self._dictionary, number, reason, text)


def _short(value: str) -> str:
    return value if len(value) <= _LONGEST_QUOTE else f"{value[:_LONGEST_QUOTE]}…"
