"""Cutting a byte stream into messages, so that a garbled one costs no other."""

import re

from fixdesk.fix import tag

MAX_MESSAGE_BYTES = 1024 * 1024
KEPT_OF_OVERSIZED = 1024
STRAY_SOH = re.compile(rb"\x01(?!\d+=|\Z)")

_START = re.compile(rb"8=FIXT?\.\d\.\d\x01")
_LONGEST_START = len(b"8=FIXT.1.1\x01")
_LENGTH = re.compile(rb"9=(\d{1,7})\x01")
_TRAILER = re.compile(rb"\x0110=[^\x01]{0,3}\x01")
_DATA_LENGTH = re.compile(
    rb"\x01(?:%b)=(\d{1,7})\x01\d+=" % b"|".join(b"%d" % n for n in tag.DATA_AFTER_LENGTH)
)


class Framer:
    def __init__(self, longest: int = MAX_MESSAGE_BYTES) -> None:
        self._longest, self._buffer = longest, b""

    @property
    def unfinished(self) -> bytes:
        return self._buffer

    def feed(self, chunk: bytes) -> list[bytes]:
        """The frames that `chunk` completes. Bytes between messages come out as frames too."""
        buffer = self._buffer + chunk
        frames, position = [], 0
        start, trailer = _START.search(buffer), _TRAILER.search(buffer)
        while end := _frame_end(buffer, position, start, trailer):
            if end - position > self._longest:
                frames.append(buffer[position : position + KEPT_OF_OVERSIZED])
            elif buffer[position:end].strip():
                frames.append(buffer[position:end])
            position = end
            # Each is looked for again only once passed, or junk would cost quadratic time.
            if start and start.start() < position:
                start = _START.search(buffer, position)
            if trailer and trailer.start() < position:
                trailer = _TRAILER.search(buffer, position)
        if len(buffer) - position > self._longest:
            frames.append(buffer[position : position + KEPT_OF_OVERSIZED])
            position = len(buffer) - _LONGEST_START
        self._buffer = buffer[position:]
        return frames


def _frame_end(
    buffer: bytes, position: int, start: re.Match[bytes] | None, trailer: re.Match[bytes] | None
) -> int | None:
    """`start` and `trailer` are the first of each from `position` on."""
    if not start:
        return trailer.end() if trailer else None
    if start.start() > position:
        return trailer.end() if trailer and trailer.end() <= start.start() else start.start()
    if not trailer:
        return None
    following = _START.search(buffer, start.end(), trailer.start())
    if length := _LENGTH.match(buffer, start.end()):
        body_end = length.end() + int(length[1]) - 1
        if trailer.start() == body_end:
            return trailer.end()
        own_fields = (position, following.start() if following else trailer.start())
        if _is_inside_data(buffer, own_fields, trailer.start(), body_end):
            if real_trailer := _TRAILER.match(buffer, body_end):
                return real_trailer.end()
            if len(buffer) < body_end + len(b"\x0110=000\x01"):
                return None
    return following.start() if following else trailer.end()


def _is_inside_data(buffer: bytes, fields: tuple[int, int], point: int, body_end: int) -> bool:
    return any(
        point < field.end() + int(field[1]) <= body_end
        for field in _DATA_LENGTH.finditer(buffer, *fields)
    )
