"""A listening socket and its connections, for FIX and for a feed alike."""

import asyncio
import os
from collections.abc import Callable
from time import monotonic
from typing import Any, Generic, TypeVar, cast

from fixdesk.errors import InputError

HOST = "127.0.0.1"
MAX_UNREAD_BYTES = 32 * 1024 * 1024


class TcpConnection(asyncio.Protocol):
    _transport: asyncio.Transport

    def __init__(self, server: "TcpServer[Any]") -> None:
        self._connections = server.connections

    @property
    def unwritten(self) -> int:
        return self._transport.get_write_buffer_size()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._connections.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.discard(self)

    def say_goodbye(self) -> None:
        self.abort()

    def abort(self) -> None:
        self._transport.abort()


_Connection = TypeVar("_Connection", bound=TcpConnection)


class TcpServer(Generic[_Connection]):
    def __init__(self, accept: Callable[[], _Connection]) -> None:
        self.port = 0
        self.connections: set[_Connection] = set()
        self._accept = accept
        self._server: asyncio.Server | None = None

    async def listen(self, port: int) -> int:
        if not 0 <= port <= 65535:
            raise InputError(f"{port} is not a port. Use 1 to 65535, or 0 for any free one.")
        try:
            self._server = await asyncio.get_running_loop().create_server(self._accept, HOST, port)
        except OSError as error:
            raise InputError(
                f"cannot listen on {HOST}:{port}: {os.strerror(error.errno or 0).lower()}. "
                "Choose another port with --port, or --port 0 for any free one."
            ) from None
        self.port = int(self._server.sockets[0].getsockname()[1])
        return self.port

    async def flush(self) -> None:
        await until(lambda: not any(each.unwritten for each in self.connections), seconds=2)

    async def close(self) -> None:
        if self._server:
            self._server.close()
        for connection in list(self.connections):
            connection.say_goodbye()
        await until(lambda: not self.connections, seconds=0.5)
        for connection in list(self.connections):
            connection.abort()
        await until(lambda: not self.connections, seconds=0.5)


async def until(condition: Callable[[], bool], seconds: float) -> None:
    deadline = monotonic() + seconds
    while not condition() and monotonic() < deadline:
        await asyncio.sleep(0.005)
