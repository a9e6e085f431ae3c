"""The feed's listening socket and its subscribers."""

import asyncio
from collections.abc import Callable
from typing import cast

from fixdesk import hsvf
from fixdesk.exchange.acceptor.server import HOST, MAX_UNREAD_BYTES, until


class FeedServer:
    def __init__(self, snapshot: Callable[[], list[bytes]]) -> None:
        self.snapshot = snapshot
        self.port = 0
        self.connections: set[Subscriber] = set()
        self._server: asyncio.Server | None = None

    async def listen(self) -> None:
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(lambda: Subscriber(self), HOST, 0)
        self.port = int(self._server.sockets[0].getsockname()[1])

    def write(self, raw: bytes) -> None:
        for each in self.connections:
            each.write(raw)

    async def flush(self) -> None:
        await until(lambda: not any(each.unwritten for each in self.connections), seconds=2)

    async def close(self) -> None:
        if self._server:
            self._server.close()
        for each in self.connections:
            each.transport.abort()
        await until(lambda: not self.connections, seconds=0.5)


class Subscriber(asyncio.Protocol):
    """It gets nothing until it has sent a connection request, whose filters are ignored."""

    transport: asyncio.Transport

    def __init__(self, server: FeedServer) -> None:
        self._server = server
        self._framer = hsvf.Framer()
        self.has_asked = False

    @property
    def unwritten(self) -> int:
        return self.transport.get_write_buffer_size()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._server.connections.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self)

    def data_received(self, data: bytes) -> None:
        if self.has_asked or not (frames := self._framer.feed(data)):
            return
        if (request := hsvf.read_request(frames[0])) is None:
            self.transport.close()
            return
        snapshot = [] if request.live_only else self._server.snapshot()
        self.has_asked = True
        self.write(b"".join(snapshot))

    def write(self, raw: bytes) -> None:
        if self.unwritten > MAX_UNREAD_BYTES:
            self.transport.abort()
        elif self.has_asked and not self.transport.is_closing():
            self.transport.write(raw)
