"""Ways for a message's bytes to go wrong on the wire."""

import re


def _with_length(change):
    def spoil(raw):
        return re.sub(rb"\x019=(\d+)", lambda n: b"\x019=%b" % change(int(n[1])), raw, count=1)

    return spoil


GARBLINGS = {
    "checksum": lambda raw: raw[:-4] + b"%03d\x01" % ((int(raw[-4:-1]) + 1) % 256),
    "short length": _with_length(lambda length: b"%d" % (length - 9)),
    "long length": _with_length(lambda length: b"%d" % (length + 5000)),
    "no length": _with_length(lambda _: b"abc"),
    "cut short": lambda raw: raw[:-12],
    "no start": lambda raw: raw[5:],
    "junk": lambda _: b"\xff\x00GET / HTTP/1.1",
}
