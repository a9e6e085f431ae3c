"""Keeping secrets out of files and off the screen."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import SOH, Field, frame, split_fields
from fixdesk.text import printable

MASK = "***"

_ALWAYS_SECRET = frozenset({tag.PASSWORD, 925, 1402, 1404, 20030})
_SECRET_AT_LOGON = _ALWAYS_SECRET | {tag.RAW_DATA}
_LOGON_TYPES = (msgtype.LOGON, "BE")
_FREE_TEXT = (tag.TEXT, tag.ENCODED_TEXT, tag.LIST_STATUS_TEXT, 147, 148, 359, 927, 1328)
_TAG_ALTERNATIVES = "|".join(map(str, sorted(_SECRET_AT_LOGON)))
_SECRET_TAG = re.compile(rf"\x010*(?:{_TAG_ALTERNATIVES})=".encode())
_TYPED_SECRET = re.compile(
    rf"(?<!\w)(0*(?:{_TAG_ALTERNATIVES})|\w*password|rawdata)=[^|\x01]*", re.IGNORECASE
)


@dataclass(frozen=True)
class Secret:
    """A value that no traceback or log line can print."""

    value: str = field(repr=False)


def secret_tags(message_type: str) -> frozenset[int]:
    return _SECRET_AT_LOGON if message_type in _LOGON_TYPES else _ALWAYS_SECRET


def shown(fields: Iterable[Field]) -> str:
    """Fields on one line, fit for the screen."""
    fields = list(fields)
    hidden = secret_tags(dict(fields).get(tag.MSG_TYPE, ""))
    return printable("|".join(f"{n}={MASK if n in hidden else value}" for n, value in fields))


def mask_typed(line: str) -> str:
    """An order line without the secrets that were typed into it."""
    return _TYPED_SECRET.sub(rf"\1={MASK}", line)


class Masker:
    """Hides secret tags, and known secrets wherever a venue quotes them back."""

    def __init__(self, secrets: Iterable[str] = (), tags: Iterable[int] = ()) -> None:
        self._secrets = {secret.encode() for secret in secrets if secret}
        self._tags = frozenset(tags)

    def mask(self, raw: bytes, *, garbled: bool = False) -> bytes:
        """A sound message stays sound: its length and checksum are worked out again."""
        # A fragment of a message can start with the secret's tag.
        has_secret_tag = _SECRET_TAG.search(SOH + raw)
        if not (self._tags or has_secret_tag or any(s in raw for s in self._secrets)):
            return raw
        fields = split_fields(raw)
        message_type = dict(fields).get(tag.MSG_TYPE, b"").decode("latin-1")
        hidden = secret_tags(msgtype.LOGON if garbled else message_type)
        if garbled or message_type in _LOGON_TYPES:
            hidden |= self._tags
        masked = [(number, self._hide(number, value, hidden)) for number, value in fields]
        if garbled:
            return self._hide_quoted(_joined(masked))
        if masked == fields:
            return raw
        for index, (number, _) in enumerate(masked[:-1]):
            if tag.DATA_AFTER_LENGTH.get(number) == masked[index + 1][0]:
                masked[index] = (number, b"%d" % len(masked[index + 1][1]))
        return frame(masked[0][1], _joined(masked[2:-1]))

    def learn(self, fields: Iterable[Field]) -> None:
        """Remember the secrets in a message that is about to be sent."""
        fields = list(fields)
        hidden = secret_tags(dict(fields).get(tag.MSG_TYPE, ""))
        self._secrets |= {value.encode() for number, value in fields if value and number in hidden}

    def _hide(self, number: int, value: bytes, hidden: frozenset[int]) -> bytes:
        if number in hidden:
            return MASK.encode()
        return self._hide_quoted(value) if number in _FREE_TEXT else value

    def _hide_quoted(self, text: bytes) -> bytes:
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, MASK.encode())
        return text


def _joined(fields: Iterable[tuple[int, bytes]]) -> bytes:
    return b"".join(b"%d=%b\x01" % pair for pair in fields)
