"""Masking a log's secrets: in their own tags, in nested messages, and where text quotes them."""

import re

from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import MASK, secret_tags
from fixdesk.fix.message import Field, Message, frame

_TAGS = "|".join(map(str, sorted(secret_tags(msgtype.LOGON))))
# A delimiter such as \u0001 ends in a digit, and a nested secret may hold any other delimiter.
_NESTED = re.compile(
    rf"((?:(?<!\d)|(?<=01))(?:{_TAGS})(?: ?\(\w+\))?=|pass(?:word|wd)=)[^\x01]+",
    re.IGNORECASE,
)
_FREE_TEXT = frozenset({tag.TEXT, 147, 148, 444, 927, 1328, *tag.DATA_AFTER_LENGTH.values()})
_SHORTEST_MASKED_ANYWHERE = 6
_MOST_REMEMBERED = 256


def may_quote_a_secret(number: int) -> bool:
    return number in _FREE_TEXT or number >= 5000


class Secrets:
    """Remembers the secrets that it has seen, since a venue may quote one back in a Logout."""

    def __init__(self) -> None:
        self.known: list[str] = []
        self._encoded: list[bytes] = []

    def are_quoted_in(self, raw: bytes) -> bool:
        for secret in self._encoded:  # noqa: SIM110 - twice as fast as any()
            if secret in raw:
                return True
        return False

    def masked(self, raw: bytes, message: Message) -> tuple[bytes, Message]:
        """Sound bytes stay sound. The message keeps the log's own BodyLength and CheckSum."""
        hidden = secret_tags(message.type if not message.problems else msgtype.LOGON)
        for number in hidden:
            for secret in message.all(number) if number in message else ():
                self._learn(secret)
        fields = [
            (number, MASK if number in hidden else self._hide(number, value))
            for number, value in message.fields
        ]
        if tuple(fields) == message.fields:
            return raw, message
        for index, (number, _) in enumerate(fields[:-1]):
            if tag.DATA_AFTER_LENGTH.get(number) == fields[index + 1][0]:
                fields[index] = (number, str(len(fields[index + 1][1].encode())))
        if message.problems:
            return _joined(fields), Message(fields, message.problems)
        return frame(fields[0][1].encode(), _joined(fields[2:-1])), Message(fields)

    def _learn(self, secret: str) -> None:
        if secret.strip("*") and secret not in self.known:
            self.known = sorted([*self.known[: _MOST_REMEMBERED - 1], secret], key=len)[::-1]
            self._encoded = [each.encode() for each in self.known]

    def _hide(self, number: int, value: str) -> str:
        if "=" in value:
            value = _NESTED.sub(rf"\1{MASK}", value)
        for secret in self.known if may_quote_a_secret(number) else ():
            if len(secret) >= _SHORTEST_MASKED_ANYWHERE:
                value = value.replace(secret, MASK)
            elif number in _FREE_TEXT and secret in value:
                value = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", MASK, value)
        return value


def _joined(fields: list[Field]) -> bytes:
    return "".join(f"{number}={value}\x01" for number, value in fields).encode()
