"""A log without its identities: firms, accounts and people each get one alias throughout."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message, decode, join_fields, parse, split_fields
from fixdesk.fix.secret_tags import FREE_TEXT, is_flag_or_small_number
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
_CONTEXT = 30
_NAMED_LIKE_TEXT = re.compile(r"(?i)(text|memo|notes?|comments?|remarks?|reason|message)\d*$")
_ALIAS = r"anon-(?:comp|account|name|word)-\d+"
_TIME = r"(?:\d{8}-|\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:\.\d+)?|FIXT?\.\d\.\d"
_WORD = re.compile(rf"{_ALIAS}|{_TIME}|(?P<word>(?:(?!{_ALIAS})[^\W_])+(?:\.\d+)*)")
_DECIMAL = re.compile(r"\d+\.\d+")
_BEFORE_A_SEQ_NUM = re.compile(r"(?i)(expect\w*|received|got|seq_?(num|no)|sequence number)\W*$")
_BEFORE_A_NAME = re.compile(
    r"(?i)(acc(oun)?t|user|trader|firm|broker|client|customer|member|party|desk|operator)"
    r"\W*(id|code|number|no)?\W*$"
)
# No rule tells a name from another word, so free text keeps only words that are known to be none.
_VOCABULARY = """
    about above accept access account accuracy accurate ack acknowledge action active actual add
    after again against all allow already also amend amount an and another any api appear
    application approve are as ask at attempt auction authentication authorize available bad balance
    band be because been before begin behind being below between bid block body book bot both bought
    breach broker business bust busy but buy by can cancel cancellation cannot change check checksum
    clear client clock close code collar comp complete condition conditionally confirm connect
    connection contact contract correct correction could count credential credit cross cumulative
    currency current customer daily data date day decimal define delay deny description desk
    destination detect deviate did disable disconnect do does done down due duplicate during empty
    enable end enough enter entry equal error exceed exchange execute execution exist expect
    expiration expire expiry fail failure false fee field fill firm first fix flag fok for format
    found from full fund future gap good goodbye got greater group gtc gtd halt has have header
    heartbeat high hold hour iceberg id if illegal immediate immediately in inactive incorrect
    increment initiate instrument insufficient internal interval invalid ioc is it its key kill
    large last late leave leg length less level limit liquidity list lock log login logon logout lot
    low maintenance manual margin market match max maximum may member memo message min minimum
    minute mismatch miss mode modify more msg multiple must name need negative net new next no none
    normal not notional now num number of off offer ok old on once one only open operator option or
    order original other our out outside over partial partially party password pay pct pend per
    percent permission permit place please position positive possible prevention previous price
    problem process product profile properly protocol qty quantity quote range rate reach reason
    receive reference reject rejection remain remove repeat replace report request require resend
    resent reset resolve response rest restrict resync retry risk route rule same schedule second
    security self sell send sender sent seq sequence serious server session set short should
    shutdown side signature since size small sold specify spread stale start state status stop
    strategy subscription success successful successfully support suspend symbol system tag target
    terminate test than that the this throttle tick time timeout to too total trade trader trigger
    true try type unable unauthorized unavailable unexpected unknown unrecognized unsolicited
    unsupported until up update use user username valid validation value venue version violation
    volume wait was we welcome were when while with within without work would wrong yes yet you your
    zero
"""
_COMMON_WORDS = frozenset(
    form
    for word in _VOCABULARY.split()
    for stem in [word.removesuffix("e")]
    for form in (word, f"{word}s", f"{stem}ed", f"{stem}ing", f"{stem}er")
    if form == word or len(word) > 3
) | {"added", "cancelled", "denied", "logged", "lower", "permitted", "specified", "used"}
_PAIR = re.compile(r"(?<![^\W_])(\d{1,9})=([^\x01|]+)")


class _Role(NamedTuple):
    """Of a tag: the kind of name that it holds, if any, and whether it may say anything at all."""

    kind: str
    is_free: bool


class Anonymizer:
    """`learn` the whole log first, since a text may name somebody before any tag does."""

    def __init__(self, dialects: Dialects) -> None:
        self._dialects = dialects
        self._aliases: dict[str, str] = {}
        self._counts = Counter[str]()
        self._by_start: dict[str, list[str]] = defaultdict(list)
        self._word_aliases: dict[str, str] = {}
        self._shown_anyway: set[str] = set()
        self._roles: dict[tuple[int, Dictionary], _Role] = {}

    def learn(self, message: Message) -> None:
        dictionary = self._dialects.dictionary_for(message)
        for number, value in message.fields:
            nested = _PAIR.findall(value) if message.problems or "8=FIX" in value else ()
            for each, name in ((number, value), *((int(n), name) for n, name in nested)):
                if kind := self._role(each, dictionary).kind or "name" * _is_an_lei(name):
                    self._give_an_alias(name, kind)
        self._learn_what_texts_repeat(message, dictionary)

    def _learn_what_texts_repeat(self, message: Message, dictionary: Dictionary) -> None:
        """The message's own symbol, ids and figures, which hiding in a text would not hide."""
        texts, others = [], []
        for number, value in message.fields:
            if self._is_free(number, value, message, dictionary):
                texts.append(value)
            elif not (self._role(number, dictionary).kind or number in tag.FRAMING):
                others.append(value)
        if words := set(_WORD.findall(" ".join(texts))):
            self._shown_anyway |= words.intersection(_WORD.findall(" ".join(others)))

    def _role(self, number: int, dictionary: Dictionary) -> _Role:
        if (role := self._roles.get((number, dictionary))) is None:
            later = self._dialects.dictionaries() if number < tag.FIRST_USER_DEFINED else ()
            knows = next((x for x in chain([dictionary], later) if x.name(number)), dictionary)
            is_free = knows.is_text(number) and (
                number >= tag.FIRST_USER_DEFINED
                or bool(_NAMED_LIKE_TEXT.search(knows.name(number)))
            )
            is_free |= number in FREE_TEXT or not knows.name(number)
            role = self._roles[number, dictionary] = _Role(_kind_of(number, knows), is_free)
        return role

    def _is_free(self, number: int, value: str, message: Message, dictionary: Dictionary) -> bool:
        role = self._role(number, dictionary)
        is_torn = bool(message.problems and _PAIR.search(value))
        return not role.kind and (role.is_free or is_torn)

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
            if (new := self._replaced(number, value, entry.message, dictionary)) != value:
                content = new.encode()
                if fields and tag.DATA_AFTER_LENGTH.get(fields[-1][0]) == number:
                    fields[-1] = (fields[-1][0], b"%d" % len(content))
            fields.append((number, content))
        raw = join_fields(fields, garbled=bool(problems) or not fields)
        return replace(entry, raw=raw, message=Message(parse(raw).fields, problems), comment="")

    def _replaced(self, number: int, value: str, message: Message, dictionary: Dictionary) -> str:
        if self._role(number, dictionary).kind:
            return self.alias_of(value)
        if self._is_free(number, value, message, dictionary):
            is_text = number in FREE_TEXT or not value.isalnum()
            shortest = (
                _SHORTEST_IN_TEXT if is_text or value in self._aliases else _SHORTEST_IN_AN_ID
            )
            text = "".join(self._pieces(value, shortest, is_text=is_text))
            return _WORD.sub(self._word_or_alias, text)
        if not _may_hold_a_name(number, value, dictionary):
            return value
        return "".join(self._pieces(value, _SHORTEST_IN_AN_ID, is_text=False))

    def _word_or_alias(self, found: re.Match[str]) -> str:
        word = found["word"]
        if not word or self._names_nobody(found):
            return found[0]
        alias = f"anon-word-{len(self._word_aliases) + 1}"
        return self._word_aliases.setdefault(word.lower(), alias)

    def _names_nobody(self, found: re.Match[str]) -> bool:
        word, before = found[0], found.string[max(found.start() - _CONTEXT, 0) : found.start()]
        if word.lower() in _COMMON_WORDS or word in self._field_names or _DECIMAL.fullmatch(word):
            return True
        if _BEFORE_A_NAME.search(before):
            return False
        is_a_tag = found.string.startswith("=", found.end()) or before.lower().endswith("tag ")
        if word.isdigit() and (is_a_tag or _BEFORE_A_SEQ_NUM.search(before)):
            return True
        return word in self._shown_anyway or is_flag_or_small_number(word)

    @cached_property
    def _field_names(self) -> set[str]:
        """Such as MsgSeqNum. One of a single word might be somebody's name too."""
        names = next(self._dialects.dictionaries()).names()
        return {name for name in names if not name.istitle()}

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
    if dictionary.is_text(number):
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
