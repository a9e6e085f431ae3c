"""Keeping secrets out of files and off the screen."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from fixdesk.fix import msgtype, tag
from fixdesk.fix.framing import STRAY_SOH
from fixdesk.fix.message import SOH, Field, Message, decode, join_fields, split_fields
from fixdesk.fix.secret_tags import (
    ALWAYS_SECRET,
    BOOKED,
    FREE_TEXT,
    LOGON_TYPES,
    NAMES,
    is_flag_or_small_number,
    is_harmless_at_logon,
    is_named_like_a_secret,
)
from fixdesk.text import printable

Key = TypeVar("Key")
Value = TypeVar("Value")

MASK = "***"
# Where a request overrode the profile's value, which its amend must then not fall back on.
_MASK_OF_AN_OVERRIDE = "****"
_AMENDABLE = (msgtype.NEW_ORDER, msgtype.NEW_LIST, msgtype.REPLACE)

# A secret that is shorter could stand in such a field by chance.
_SHORTEST_IN_ANY_FIELD = 6
_SHORTEST_IN_A_NAME = 12
_SHORTEST_GUESS = 4
_MOST_TAGS_LEARNED = 64
_MOST_SECRETS_OF_A_TAG = 256
_MOST_GUESSES_OF_A_TAG = 32

# As in 554=, Password= and 554 (Password)=, also after a delimiter that ends in a letter or digit.
_KEY = re.compile(r"(?:\^A|\\(?:u00|x|0)01|#001|%01|(?<!\w))(\w{1,64})(?: ?\((\w{1,64})\))?=")
_WORD = re.compile(r"[^\s|;,^\\<\x01]*")
_NUMBERS_BY_NAME = {
    "msgtype": tag.MSG_TYPE,
    "rawdata": tag.RAW_DATA,
    "securedata": 91,
    "text": tag.TEXT,
    "username": tag.USERNAME,
    "userrequestid": 923,
}


@dataclass(frozen=True)
class Secret:
    """A value that no traceback or log line can print."""

    value: str = field(repr=False)


class Masker:
    """Hides secrets in their own tags, in nested messages, and wherever a venue quotes them.

    It learns those that it meets, so one masker should see a session's messages in their order.
    """

    def __init__(
        self,
        secrets: Iterable[str] = (),
        tags: Iterable[int] = (),
        *,
        logon_tags: Iterable[int] = (),
        names: Mapping[int, str] | None = None,
        defaults: Iterable[Field] = (),
        signature: str = "",
    ) -> None:
        """`tags` are secret on any message, and `logon_tags` on a Logon, whatever their values.

        `names` is what a user may type for a tag, and `defaults` what a profile puts on orders.
        A text is searched for the pattern `signature`, since it may quote an earlier Logon's.
        """
        self.tags = ALWAYS_SECRET | (frozenset(tags) - BOOKED)
        self._logon_tags = self.tags | {tag.RAW_DATA} | (frozenset(logon_tags) - BOOKED)
        self._numbers = _NUMBERS_BY_NAME | {name.lower(): n for n, name in (names or {}).items()}
        self._defaults = [pair for pair in defaults if pair[1]]
        numbers = "|".join(map(str, sorted(self.tags | {tag.RAW_DATA})))
        self._telltale = re.compile(
            rf"\x010*(?:(?:{numbers})=|35=(?:{'|'.join(LOGON_TYPES)})\x01)".encode()
        )
        # A Logon that lacks a delimiter, as in 553=jo554=secret.
        self._run_together = re.compile(rf"(?s)((?:{numbers})=)[^=].*")
        self._signature = re.compile(signature) if signature else None
        if signature and not signature.endswith("="):
            self._telltale = re.compile(b"%b|%b" % (self._telltale.pattern, signature.encode()))
        self._given: set[str] = set()
        # By tag. True where the value is surely a secret, and not just some Logon's value.
        self._learned: dict[int, dict[str, bool]] = {}
        self._known: list[tuple[str, bool]] = []
        self._encoded: set[bytes] = set()
        self._sent: dict[str, list[Field]] = {}
        self.add(*secrets, *(value for n, value in self._defaults if self._is_telling(n, value)))

    def add(self, *secrets: str) -> None:
        self._given.update(filter(None, secrets))
        self._index()

    def learn(self, fields: Iterable[Field]) -> None:
        fields = list(fields)
        found = [(n, value, True) for n, value in fields if self._is_telling(n, value)]
        if _type_of(fields) in LOGON_TYPES:
            found += self._guesses(fields)
        is_new = False
        for number, value, is_sure in found[:_MOST_TAGS_LEARNED]:
            values = _kept_fresh(self._learned, number, {}, _MOST_TAGS_LEARNED)
            is_new |= value not in values
            most = _MOST_SECRETS_OF_A_TAG if is_sure else _MOST_GUESSES_OF_A_TAG
            _kept_fresh(values, value, is_sure, most)
        if is_new:
            self._index()

    def _is_telling(self, number: int, value: str) -> bool:
        """A 1 or a Y is not worth looking for in every text, nor is each message's signature."""
        is_secret = number in self.tags and number != tag.SIGNATURE
        return is_secret and value.strip("*") != "" and not is_flag_or_small_number(value)

    def _guesses(self, logon: Sequence[Field]) -> list[tuple[int, str, bool]]:
        hidden = [pair for pair in logon if self._hides(*pair, msgtype.LOGON)]
        public = {value for number, value in logon if number in BOOKED or number in NAMES}
        return [
            (number, value, number in self._logon_tags)
            for number, value in hidden
            if len(value.strip("*")) >= _SHORTEST_GUESS
            and (value not in public or number in self._logon_tags or number in NAMES)
        ]

    def _index(self) -> None:
        learned = [pair for values in self._learned.values() for pair in values.items()]
        known = {*learned, *((secret, True) for secret in self._given)}
        self._known = sorted(known, key=lambda pair: (-len(pair[0]), pair))
        self._encoded = {
            secret.encode(encoding, "replace")
            for secret, _ in known
            for encoding in ("utf-8", "latin-1")
        }

    def is_quoted_in(self, raw: bytes) -> bool:
        for secret in self._encoded:  # noqa: SIM110 - twice as fast as any()
            if secret in raw:
                return True
        return False

    def may_hide(self, raw: bytes) -> bool:
        """A quick test for a sound message, and false for most."""
        has_nested_pairs = raw.count(b"=") != raw.count(SOH)
        return bool(has_nested_pairs or self._telltale.search(raw) or self.is_quoted_in(raw))

    def mask(self, raw: bytes, *, garbled: bool = False) -> bytes:
        """A sound message stays sound: its length and checksum are worked out again."""
        if not (garbled or self.may_hide(raw)):
            return raw
        pieces = split_fields(raw)
        fields = [(number, decode(value)) for number, value in pieces]
        self.learn(fields)
        hidden = self.hide(fields, garbled=garbled)
        if hidden == fields and not self._may_hide_between(raw, fields, garbled):
            return raw
        # An untouched field keeps its bytes, whatever their encoding.
        kept = zip(pieces, fields, hidden, strict=True)
        return join_fields(
            [was if old == new else _encoded(new) for was, old, new in kept], garbled=garbled
        )

    def masked(self, raw: bytes, message: Message) -> tuple[bytes, Message]:
        """As `mask`, for what is parsed already. The message keeps its BodyLength and CheckSum."""
        garbled = bool(message.problems)
        if not (garbled or self.may_hide(raw) or not raw.isascii()):
            return raw, message
        fields = list(message.fields)
        self.learn(fields)
        hidden = self.hide(fields, garbled=garbled)
        if hidden == fields and not self._may_hide_between(raw, fields, garbled):
            return raw, message
        return join_fields(list(map(_encoded, hidden)), garbled=garbled), Message(
            hidden, message.problems
        )

    def _may_hide_between(self, raw: bytes, fields: Sequence[Field], garbled: bool) -> bool:
        """What is no field may hold a secret too."""
        if garbled and self.is_quoted_in(raw):
            return True
        return bool(STRAY_SOH.search(raw)) and _type_of(fields) in LOGON_TYPES

    def hide(self, fields: Sequence[Field], *, garbled: bool = False) -> list[Field]:
        """Learns nothing, so it also serves for a line that is still being typed."""
        # A fragment with no type may be the rest of a Logon.
        kind = _type_of(fields) or (msgtype.LOGON if garbled else "")
        hidden = [
            (number, self._mask_for(number, value, kind))
            if self._hides(number, value, kind) or (garbled and number == tag.RAW_DATA)
            else (number, self._within(number, value))
            for number, value in fields
        ]
        if kind in LOGON_TYPES:
            hidden = [
                (n, value if n in FREE_TEXT else self._run_together.sub(rf"\1{MASK}", value))
                for n, value in hidden
            ]
        for index, (number, _) in enumerate(hidden[:-1]):
            data = hidden[index + 1]
            if tag.DATA_AFTER_LENGTH.get(number) == data[0] and data != fields[index + 1]:
                hidden[index] = (number, str(len(_encoded(data)[1])))
        return hidden

    def shown(self, fields: Iterable[Field]) -> str:
        """Fields on one line, fit for the screen."""
        return printable("|".join(f"{number}={value}" for number, value in self.hide([*fields])))

    def text(self, text: str) -> str:
        """Prose that may quote a secret, such as a venue's reason."""
        return self._within(tag.TEXT, text)

    def typed(self, line: str) -> str:
        """An order line, or an error about one, without the secrets that were typed into it."""
        line = self._hide_pairs(line, "\x01" if "\x01" in line else "|")
        return self._hide_quoted(line, _SHORTEST_IN_ANY_FIELD, sure_only=True)

    def _hides(self, number: int, value: str, kind: str) -> bool:
        if kind in LOGON_TYPES:
            return number in self._logon_tags or not is_harmless_at_logon(number, value)
        return number in self.tags

    def _mask_for(self, number: int, value: str, kind: str) -> str:
        usual = [each for n, each in self._defaults if n == number] if kind in _AMENDABLE else []
        is_override = bool(usual) and value not in (*usual, MASK)
        return _MASK_OF_AN_OVERRIDE if is_override else MASK

    def _within(self, number: int, value: str) -> str:
        if number in NAMES:
            value = self._hide_quoted(value, _SHORTEST_IN_A_NAME, sure_only=True)
        elif number not in BOOKED:
            value = self._hide_quoted(value, 1 if number in FREE_TEXT else _SHORTEST_IN_ANY_FIELD)
        if self._signature and number in FREE_TEXT:
            value = self._signature.sub(MASK, value)
        # An id may hold an "=". With a delimiter too, it is fields that a log has run together.
        if "=" not in value or (number in BOOKED and _WORD.fullmatch(value)):
            return value
        return self._hide_pairs(value, "\x01")

    def _hide_quoted(self, text: str, shortest: int, *, sure_only: bool = False) -> str:
        for secret, is_sure in self._known:
            if len(secret) < shortest or secret not in text or (sure_only and not is_sure):
                continue
            if len(secret) < _SHORTEST_IN_ANY_FIELD:
                text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", MASK, text)
            elif secret.isdecimal():
                text = re.sub(rf"(?<!\d)(?<!\d\.){secret}(?!\.?\d)", MASK, text)
            else:
                text = text.replace(secret, MASK)
        return text

    def _hide_pairs(self, text: str, delimiter: str) -> str:
        """A secret may hold any other character, so all is hidden up to `delimiter`."""
        keys = [
            (key, self._number_of(key), _WORD.findall(text, key.end(), key.end() + 64)[0])
            for key in _KEY.finditer(text)
        ]
        types = {value.upper() for _, number, value in keys if number == tag.MSG_TYPE}
        is_logon = not types.isdisjoint((*LOGON_TYPES, "LOGON", "USERREQUEST"))
        parts, position = [], 0
        for key, number, value in keys:
            is_secret = key.start() >= position and (
                number == tag.RAW_DATA
                or self._hides(number, value, msgtype.LOGON if is_logon else "")
                or any(is_named_like_a_secret(name) for name in key.groups(""))
            )
            end = text.find(delimiter, key.end()) % (len(text) + 1) if is_secret else 0
            if end > key.end():
                parts += [text[position : key.end()], MASK]
                position = end
        return "".join([*parts, text[position:]])

    def _number_of(self, key: re.Match[str]) -> int:
        names = key.groups("")
        numbers = (int(n) if n.isdecimal() else self._numbers.get(n.lower(), 0) for n in names)
        return next(filter(None, numbers), 0)

    def remember(self, fields: Sequence[Field]) -> None:
        """Keeps in memory what the journal will not, of a request that is about to be sent."""
        self.learn(fields)
        cl_ord_id = dict(reversed(fields)).get(tag.CL_ORD_ID, "")
        for pair, hidden in zip(fields, self.hide(fields), strict=True):
            cl_ord_id = pair[1] if pair[0] == tag.CL_ORD_ID else cl_ord_id
            if cl_ord_id and MASK in hidden[1]:
                self._sent.setdefault(cl_ord_id, []).append(pair)

    def restored(self, journalled: Sequence[Field], defaults: Sequence[Field]) -> list[Field]:
        """A request as it was sent: from memory, or else from what the profile gives its order.

        What neither can tell stays masked.
        """
        sent = self._sent.get(dict(journalled).get(tag.CL_ORD_ID, ""))
        fields, seen = [], Counter[int]()
        for number, value in journalled:
            if MASK in value and (sent or value != _MASK_OF_AN_OVERRIDE):
                values = [each for n, each in sent or defaults if n == number]
                values = [each for each in values if MASK in self.hide([(number, each)])[0][1]]
                fields.append((number, next(iter(values[seen[number] :]), value)))
                seen[number] += 1
            else:
                fields.append((number, value))
        return fields


def shown(fields: Iterable[Field]) -> str:
    """For a message from a journal or a log, which a profile's masker has seen already."""
    return _PLAIN.shown(fields)


def _type_of(fields: Sequence[Field]) -> str:
    """A Logon that has run into another message is still a Logon."""
    types = [value for number, value in fields if number == tag.MSG_TYPE]
    return next((each for each in types if each in LOGON_TYPES), types[0] if types else "")


def _kept_fresh(table: dict[Key, Value], key: Key, default: Value, most: int) -> Value:
    """The entry for `key`, now the newest. The oldest makes way."""
    table[key] = table.pop(key, default)
    if len(table) > most:
        del table[next(iter(table))]
    return table[key]


def _encoded(pair: Field) -> tuple[int, bytes]:
    return pair[0], pair[1].encode(errors="replace")


_PLAIN = Masker()
