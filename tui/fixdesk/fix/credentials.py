"""Keeping API keys out of what is made to be passed on: reports, exports and printed messages.

They are no secrets to the journal, where a CompID tells one session from another.
"""

import hashlib
import re
from collections.abc import Iterable
from typing import Any

from fixdesk.fix import tag
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message, decode, join_fields, parse, split_fields
from fixdesk.fix.secret_tags import BOOKED

_COMP_IDS = (tag.SENDER_COMP_ID, tag.TARGET_COMP_ID)
_KEPT = BOOKED - {*_COMP_IDS}
_ALIAS = "masked-"
# A shorter one could be any word or figure.
_SHORTEST = 4
_LONGEST_DIGEST = 8
_SHAPED_LIKE_A_KEY = re.compile(r"[0-9a-f]{32}")


class Credentials:
    """Each has the same alias anywhere, so that logs can still be read, joined and compared."""

    def __init__(self, tags: Iterable[int] = (), venue: str = "") -> None:
        """`tags` hold the client's key, where the other side's CompID is `venue`."""
        tags = tuple(tags)
        self._read = (*_COMP_IDS, *(each for each in tags if each not in _COMP_IDS))
        self._venue = venue if tag.SENDER_COMP_ID in tags else ""
        self._aliases: dict[str, str] = {}
        self._pattern = re.compile("(?!)")
        self._seen: set[tuple[str, ...]] = set()

    def add(self, values: Iterable[str], *, numbers_too: bool = False) -> None:
        """A number is no key, but a login that names an account."""
        for each in values:
            is_hidden = MASK in each or each.startswith(_ALIAS)
            if len(each) >= _SHORTEST and not is_hidden and (numbers_too or not each.isdecimal()):
                self._aliases[each] = _alias_of(each)
        if either := "|".join(map(re.escape, sorted(self._aliases, key=len, reverse=True))):
            self._pattern = re.compile(rf"(?<![^\W_])(?<!\d\.(?=\d))({either})(?![^\W_]|\.\d)")

    def _learn(self, sender: str, target: str, *others: str) -> None:
        ids = {sender, target}
        is_at_the_venue = self._venue and self._venue in ids
        keys = ids - {self._venue} if is_at_the_venue else filter(_SHAPED_LIKE_A_KEY.fullmatch, ids)
        self.add([*keys, *others])

    def comp_id(self, comp_id: str) -> str:
        """As a message of its session shows it."""
        self._learn(comp_id, self._venue)
        return self._aliases.get(comp_id, comp_id)

    def hidden_in(self, data: Any) -> Any:
        """A text, or plain data with texts in it."""
        if not self._aliases:
            return data
        if isinstance(data, dict):
            return {key: self.hidden_in(value) for key, value in data.items()}
        if isinstance(data, list | tuple):
            return [self.hidden_in(each) for each in data]
        if isinstance(data, str) and self._pattern.search(data):
            return self._pattern.sub(lambda found: self._aliases[found[0]], data)
        return data

    def hidden(self, raw: bytes, message: Message) -> tuple[bytes, Message]:
        """It learns the keys that the message states. A sound message stays sound."""
        if (stated := message.pick(self._read)) not in self._seen:
            self._seen.add(stated)
            self._learn(*stated)
        if not (self._aliases and any(each.encode() in raw for each in self._aliases)):
            return raw, message
        garbled, fields = bool(message.problems), []
        for number, content in split_fields(raw):
            text = decode(content)
            if number == tag.USERNAME and text in self._aliases:
                shown = MASK
            else:
                shown = text if number in _KEPT and not garbled else self.hidden_in(text)
            fields.append((number, content if shown == text else shown.encode()))
        raw = join_fields(fields, garbled=garbled)
        return raw, Message(parse(raw).fields, message.problems)


def _alias_of(value: str) -> str:
    """Too little of a digest to find a short login by trying them all."""
    digest = hashlib.sha256(value.encode()).hexdigest()
    return _ALIAS + digest[: min(len(value) // 2, _LONGEST_DIGEST)]
