"""Frames in a stream of bytes, and the request that opens a TCP feed."""

import re
from dataclasses import dataclass

STX, ETX = b"\x02", b"\x03"
MAX_FRAME_BYTES = 8192

_FRAME = re.compile(rb"\x02[^\x02\x03]*\x03")
_REQUEST = re.compile(rb"\x02\d{9}RS(\d{10})[ -~]{8}\d{3}[ -~]*\x03")
_LIVE_ONLY = b"9" * 10


class Framer:
    """Frames keep their STX and ETX. Bytes between frames are dropped."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        data = self._unfinished + data
        start = data.rfind(STX)
        is_open = start > data.rfind(ETX) and len(data) - start <= MAX_FRAME_BYTES
        self._unfinished = data[start:] if is_open else b""
        return _FRAME.findall(data)


@dataclass(frozen=True)
class Request:
    live_only: bool


def connection_request(*, live_only: bool = False) -> bytes:
    """Asks for depth with implied prices, trades and strategies, in all classes."""
    since = _LIVE_ONLY if live_only else b"0" * 10
    return b"%b000000001RS%bYNIYN0C7000%b" % (STX, since, ETX)


def read_request(raw: bytes) -> Request | None:
    found = _REQUEST.fullmatch(raw)
    return Request(live_only=found[1] == _LIVE_ONLY) if found else None
