"""From a message as a log spells it back to the bytes that crossed the wire."""

import contextlib
import html
import json
import re
from collections.abc import Iterator

from fixdesk.fix import tag
from fixdesk.fix.framing import STRAY_SOH
from fixdesk.fix.message import SOH, Message, decode, parse

_BYTE_ESCAPE = re.compile(rb"\\(?:x([0-9a-fA-F]{2})|(['\"\\]))")
_WIRE_ENCODINGS = ("utf-8", "latin-1", "cp1252")


def restore(text: bytes, delimiter: bytes, prefix: bytes) -> tuple[bytes, Message, bool]:
    """The wire bytes, the message, and whether the log had changed its character encoding."""
    if delimiter.strip() and text.endswith(delimiter.rstrip()):
        text = text.removesuffix(delimiter.rstrip())
    text = text.removesuffix(delimiter)
    split_everywhere = text.replace(delimiter, SOH) + SOH
    raw = split_everywhere
    if delimiter != SOH and STRAY_SOH.search(raw):
        raw = STRAY_SOH.sub(lambda _: delimiter, raw)
    if b"\\" in raw and (delimiter.endswith(b"u0001") or prefix.lstrip().startswith(b"{")):
        raw, split_everywhere = _json_unescaped(raw), _json_unescaped(split_everywhere)
    message = parse(raw)
    if not message.problems:
        return raw, message, False
    if raw != split_everywhere:
        other = parse(split_everywhere)
        if any(number in other for number in tag.DATA_AFTER_LENGTH):
            raw, message = split_everywhere, other
        elif not other.problems:
            return split_everywhere, Message(message.fields), False
    for candidate in (raw, *_unescaped(raw)) if message.problems else ():
        attempt = message if candidate is raw else parse(candidate)
        if not attempt.problems:
            return candidate, attempt, False
        for recoded in _as_sent(candidate):
            if not parse(recoded).problems:
                return recoded, Message(attempt.fields), True
    return raw, _with_data_whole(message), False


def _json_unescaped(raw: bytes) -> bytes:
    with contextlib.suppress(ValueError):
        return str(json.loads(f'"{decode(raw)}"', strict=False)).encode(errors="replace")
    return raw


def _unescaped(raw: bytes) -> Iterator[bytes]:
    """As a JSON string, Python's or C's bytes, XML or CSV would have escaped it."""
    if b"\\" in raw:
        yield _json_unescaped(raw)
        yield _BYTE_ESCAPE.sub(lambda found: found[2] or bytes.fromhex(found[1].decode()), raw)
    if b"&" in raw:
        yield html.unescape(decode(raw)).encode()
    if b'""' in raw:
        yield raw.replace(b'""', b'"')


def _as_sent(raw: bytes) -> Iterator[bytes]:
    """The checksum counts the venue's bytes, which a log in another encoding no longer has."""
    for encoding in () if raw.isascii() else _WIRE_ENCODINGS:
        yield decode(raw).encode(encoding, "replace")


def _with_data_whole(message: Message) -> Message:
    """A message in a data field whose length was spoiled must not lend the outer its fields."""
    fields = list(message.fields)
    for index, (number, value) in enumerate(fields):
        if number in tag.DATA_AFTER_LENGTH.values() and "8=FIX" in value and "10=" not in value:
            trailers = [at for at in range(index, len(fields) - 1) if fields[at][0] == tag.CHECKSUM]
            if trailers:
                inner = "".join(f"\x01{n}={v}" for n, v in fields[index + 1 : trailers[-1] + 1])
                fields[index : trailers[-1] + 1] = [(number, f"{value}{inner}\x01")]
                return Message(fields, message.problems)
    return message
