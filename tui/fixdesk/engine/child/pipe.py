"""The engine child's pipes to the desk."""

import contextlib
import os
from typing import Any

from fixdesk.engine.protocol import LENGTH, Ended, Progress, Send, pack, unpack


class Parent:
    """Standard input and output. Standard output is moved aside, so a stray print does no harm."""

    input = 0

    def __init__(self) -> None:
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)

    def read(self) -> Any:
        """None once the parent is gone."""
        prefix = self._read_exactly(LENGTH.size)
        body = prefix and self._read_exactly(LENGTH.unpack(prefix)[0])
        return unpack(body, Send) if body else None

    def _read_exactly(self, size: int) -> bytes:
        content = b""
        while len(content) < size:
            if not (chunk := os.read(self.input, size - len(content))):
                return b""
            content += chunk
        return content

    def tell(self, news: Progress | Ended) -> None:
        with contextlib.suppress(OSError):
            self._output.write(pack(news))
            self._output.flush()
