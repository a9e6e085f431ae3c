"""A log without its identities: firms, accounts and people each get one alias throughout."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message, decode, join_fields, parse, split_fields
from fixdesk.fix.secret_tags import FREE_TEXT
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry

# By tag, since a log may be of an older version than its tags. Others are known by their names.
_KINDS = {
    **dict.fromkeys((49, 56, 115, 128, 628, 930), "comp"),
    **dict.fromkeys((1, 79, 440, 671), "account"),
    **dict.fromkeys((50, 57, 116, 129, 142, 143, 144, 145, 931), "name"),
    **dict.fromkeys((76, 92, 109, 282, 288, 289, 337, 375, 439, 448, 523, 553, 1117), "name"),
    # Agents, holders, their addresses and cards, and the firm's own software.
    **dict.fromkeys((171, 176, 177, 182, 183, 474, 488, 489, 498, 499, 509, 1603, 1605), "name"),
}
_NAMES_SOMEBODY = re.compile(
    r"(?i)(comp|sub|location|party\d?|client|customer|desk|operator|member|participant)_?(id|code)$"
    r"|(acc(oun)?t|trader|firm|broker|user|owner|investor|customer|client|contact)"
    r"_?(id|name|number|num|no|code|alias|mnemonic)?$|e_?mail(address)?$|phone(no|number)?$"
)
# What a message trades, and what frames it, stays even where a firm has the same name.
_KEPT = tag.FRAMING | {tag.MSG_TYPE, tag.SYMBOL, tag.SECURITY_ID, 309, 311, 600, 602}
_NOBODY = frozenset({"", "N/A", "NONE", "[N/A]"})
_SHORTEST_IN_TEXT, _SHORTEST_IN_AN_ID, _SHORTEST_IN_A_WORD = 2, 3, 4
_LEI_LENGTH = 20
_PAIR = re.compile(r"(?<![^\W_])(\d{1,9})=([^\x01|]+)")


class Anonymizer:
    """`learn` the whole log first, since a text may name somebody before any tag does."""

    def __init__(self, dialects: Dialects) -> None:
        self._dialects = dialects
        self._aliases: dict[str, str] = {}
        self._counts = Counter[str]()
        self._by_start: dict[str, list[str]] = defaultdict(list)

    def learn(self, message: Message) -> None:
        dictionary = self._dialects.dictionary_for(message)
        for number, value in message.fields:
            nested = _PAIR.findall(value) if message.problems or "8=FIX" in value else ()
            for each, name in ((number, value), *((int(n), name) for n, name in nested)):
                if kind := _kind_of(each, dictionary) or "name" * _is_an_lei(name):
                    self._give_an_alias(name, kind)

    def _give_an_alias(self, name: str, kind: str) -> None:
        if name not in self._aliases and name not in _NOBODY and MASK not in name:
            self._counts[kind] += 1
            self._aliases[name] = f"anon-{kind}-{self._counts[kind]}"
            alike = self._by_start[name[:_SHORTEST_IN_TEXT].lower()]
            alike.append(name)
            alike.sort(key=len, reverse=True)

    def alias_of(self, name: str) -> str:
        return self._aliases.get(name, name)

    def anonymized(self, entry: LogEntry) -> LogEntry:
        """A sound message stays sound. A garbled one keeps its wrong length or checksum."""
        # A log may have grown since it was learned.
        self.learn(entry.message)
        dictionary, problems = self._dialects.dictionary_for(entry.message), entry.message.problems
        fields: list[tuple[int, bytes]] = []
        for number, content in split_fields(entry.raw):
            value = decode(content)
            if (new := self._replaced(number, value, dictionary)) != value:
                content = new.encode()
                if fields and tag.DATA_AFTER_LENGTH.get(fields[-1][0]) == number:
                    fields[-1] = (fields[-1][0], b"%d" % len(content))
            fields.append((number, content))
        raw = join_fields(fields, garbled=bool(problems) or not fields)
        return replace(entry, raw=raw, message=Message(parse(raw).fields, problems), comment="")

    def _replaced(self, number: int, value: str, dictionary: Dictionary) -> str:
        if _kind_of(number, dictionary):
            return self.alias_of(value)
        if not _may_hold_a_name(number, value, dictionary):
            return value
        shortest = _SHORTEST_IN_TEXT if number in FREE_TEXT else _SHORTEST_IN_AN_ID
        return "".join(self._pieces(value, shortest, is_text=number in FREE_TEXT))

    def _pieces(self, text: str, shortest: int, *, is_text: bool) -> Iterator[str]:
        done = 0
        for start in range(len(text)):
            for name in self._by_start.get(text[start : start + _SHORTEST_IN_TEXT].lower(), ()):
                end = start + len(name)
                is_there = start >= done and text[start:end].lower() == name.lower()
                if is_there and len(name) >= shortest and _stands_out(text, start, end, is_text):
                    yield text[done:start] + self._aliases.get(text[start:end], self._aliases[name])
                    done = end
        yield text[done:]


@lru_cache(maxsize=4096)
def _kind_of(number: int, dictionary: Dictionary) -> str:
    name = dictionary.name(number)
    if number in _KINDS or not (dictionary.is_text(number) and _NAMES_SOMEBODY.search(name)):
        return _KINDS.get(number, "")
    return "account" if re.search("(?i)acc(oun)?t", name) else "name"


def _may_hold_a_name(number: int, value: str, dictionary: Dictionary) -> bool:
    if "=" in value and re.search(r"\d=", value):
        return True  # With a delimiter lost, it holds the next field too.
    if number in _KEPT:
        return False
    if number in FREE_TEXT or dictionary.is_text(number):
        return True
    # Such as a destination, or a name that was put in the wrong tag.
    is_a_code = dictionary.meaning(number, value) or dictionary.type(number) == "CURRENCY"
    return not is_a_code and any(map(str.isalpha, value))


def _is_an_lei(value: str) -> bool:
    """A Legal Entity Identifier is known by its check digits, whichever tag holds it."""
    if not (len(value) == _LEI_LENGTH and value.isascii() and value.isalnum() and value.isupper()):
        return False
    return int("".join(str(int(each, 36)) for each in value)) % 97 == 1 and value[-2:].isdigit()


def _stands_out(text: str, start: int, end: int, is_text: bool) -> bool:
    """ACME is in ACME0017, but account 12 is not in 3127 or 12.5, nor MART in "smart"."""
    before, name, after = text[max(start - 1, 0) : start], text[start:end], text[end : end + 2]
    if name.isdigit():
        is_decimal = re.match(r"\.\d", after) or re.search(r"\d\.$", text[:start][-2:])
        return not (before.isdigit() or after[:1].isdigit() or (is_text and is_decimal))
    if is_text and name.islower():
        return not (before.isalpha() or after[:1].isalpha())
    return len(name) >= _SHORTEST_IN_A_WORD or not (before.isalnum() or after[:1].isalnum())
