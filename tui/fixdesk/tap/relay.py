"""The process that passes the bytes on.

It reads no FIX, and only copies what it has passed to its parent. If the parent falls behind, the
copies wait and are then dropped. The traffic never waits for them.
"""

import asyncio
import pickle
import socket
import ssl
import struct
import sys
import time
from enum import IntEnum
from itertools import count
from typing import Any, NamedTuple, cast

from fixdesk.address import Address
from fixdesk.errors import Finding
from fixdesk.session.faults import Fault
from fixdesk.tls import TlsConfig, UnusableFile, client_context

LENGTH = struct.Struct("!I")
DIAL_SECONDS = 10
COPY_SECONDS = 0.01
MOST_BYTES_BEHIND = 64 * 1024 * 1024
_PARTING_SECONDS = 2


class Route(NamedTuple):
    venue: Address
    tls: TlsConfig | None = None
    most_behind: int = MOST_BYTES_BEHIND


class Kind(IntEnum):
    """What an event's last item is."""

    ACCEPTED = 0  # the program's address
    JOINED = 1  # the version of TLS, if any
    BYTES = 2
    UNSEEN = 3  # how many bytes were passed on with no copy
    FAILED = 4  # a Finding
    CLOSED = 5  # the error, if it did not close in order


# Its kind, the connection's number, whether it is the program's doing, and the time.
Event = tuple[int, int, bool, float, Any]
_BYTES = int(Kind.BYTES)


class Copies(asyncio.Protocol):
    """Sent in batches, so that a message costs no second system call."""

    def __init__(self, most_behind: int) -> None:
        self.sent = asyncio.Event()
        self._most_behind = most_behind
        self._batch: list[Event] = []
        self._unseen: dict[tuple[int, bool], int] = {}
        self._is_due = self._is_behind = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._pipe = cast(asyncio.WriteTransport, transport)
        self._pipe.set_write_buffer_limits(self._most_behind, self._most_behind // 2)
        self._flush()

    def pause_writing(self) -> None:
        self._is_behind = True

    def resume_writing(self) -> None:
        self._is_behind = False
        self._own_up()

    def connection_lost(self, exc: Exception | None) -> None:
        self._is_behind = True
        self.sent.set()

    def copy(self, number: int, from_client: bool, data: bytes) -> None:
        if self._is_behind:
            self._unseen[number, from_client] = self._unseen.get((number, from_client), 0) + len(
                data
            )
        else:
            self._add((_BYTES, number, from_client, time.time(), data))

    def tell(self, kind: Kind, number: int, from_client: bool, detail: object) -> None:
        self._own_up()
        self._add((int(kind), number, from_client, time.time(), detail))

    def _own_up(self) -> None:
        for (number, from_client), size in self._unseen.items():
            self._add((int(Kind.UNSEEN), number, from_client, time.time(), size))
        self._unseen.clear()

    def _add(self, event: Event) -> None:
        self._batch.append(event)
        if not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_later(COPY_SECONDS, self._flush)

    def _flush(self) -> None:
        content, self._batch, self._is_due = pickle.dumps(self._batch), [], False
        if not self._pipe.is_closing():
            self._pipe.write(LENGTH.pack(len(content)) + content)

    def close(self) -> None:
        self._own_up()
        self._flush()
        self._pipe.close()


class End(asyncio.Protocol):
    """One of a connection's two sockets."""

    peer: "End"
    transport: asyncio.Transport

    def __init__(self, relay: "Relay", number: int, *, is_client: bool) -> None:
        self._relay, self._copies = relay, relay.copies
        self.number, self.is_client = number, is_client
        self.is_joined = self.has_ended = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        # Asyncio sets this only on sockets that it has made itself.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._relay.opened(self)

    def data_received(self, data: bytes) -> None:
        if not self.peer.transport.is_closing():
            self.peer.transport.write(data)
        self._copies.copy(self.number, self.is_client, data)

    def pause_writing(self) -> None:
        self.peer.transport.pause_reading()

    def resume_writing(self) -> None:
        self.peer.transport.resume_reading()

    def eof_received(self) -> bool:
        """A side that has stopped sending may still be listening, but TLS cannot say so."""
        self.has_ended, other = True, self.peer.transport
        if self.peer.has_ended or not (other.can_write_eof() and self.transport.can_write_eof()):
            return False
        try:
            other.write_eof()
        except OSError:
            return False
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._relay.ends.discard(self)
        self._relay.changed.set()
        if self.is_joined:
            by = self.peer if self.peer.has_ended else self
            self.is_joined = self.peer.is_joined = False
            self.peer.transport.close()
            self._copies.tell(Kind.CLOSED, self.number, by.is_client, _in_words(exc) if exc else "")


class Relay:
    def __init__(self, route: Route, copies: Copies) -> None:
        self.copies, self.ends, self.changed = copies, set[End](), asyncio.Event()
        self._route, self._numbers = route, count(1)
        self._dialling: set[asyncio.Task[None]] = set()

    def accept(self) -> End:
        return End(self, next(self._numbers), is_client=True)

    def opened(self, end: End) -> None:
        self.ends.add(end)
        if end.is_client:
            end.transport.pause_reading()
            host, port, *_ = end.transport.get_extra_info("peername") or ("", 0)
            self.copies.tell(Kind.ACCEPTED, end.number, True, str(Address(host, port)))
            self._dialling.add(task := asyncio.create_task(self._dial(end)))
            task.add_done_callback(self._dialling.discard)
        else:
            secured = end.transport.get_extra_info("ssl_object")
            self.copies.tell(Kind.JOINED, end.number, False, secured.version() if secured else "")
            end.is_joined = end.peer.is_joined = True
            end.peer.transport.resume_reading()

    async def _dial(self, client: End) -> None:
        venue, tls = End(self, client.number, is_client=False), self._route.tls
        client.peer, venue.peer = venue, client
        try:
            async with asyncio.timeout(DIAL_SECONDS):
                await asyncio.get_running_loop().create_connection(
                    lambda: venue,
                    *self._route.venue,
                    ssl=await asyncio.to_thread(client_context, tls) if tls else None,
                    server_hostname=tls.server_name if tls else None,
                    happy_eyeballs_delay=0.25,
                )
        except (OSError, ValueError, UnusableFile) as error:
            self.copies.tell(Kind.FAILED, client.number, False, _why_not(self._route, error))
            client.transport.close()

    async def close(self) -> None:
        for task in self._dialling:
            task.cancel()
        for end in list(self.ends):
            end.is_joined = False
            end.transport.close()
        try:
            async with asyncio.timeout(_PARTING_SECONDS):
                while self.ends:
                    await self.changed.wait()
                    self.changed.clear()
        except TimeoutError:
            return


def _in_words(error: Exception) -> str:
    if isinstance(error, ssl.SSLError) and error.reason:
        return f"TLS: {error.reason.lower().replace('_', ' ')}"
    return getattr(error, "strerror", "") or str(error) or "it hung up"


def _why_not(route: Route, error: Exception) -> Finding:
    address = route.venue
    if isinstance(error, ssl.SSLCertVerificationError):
        seen = f"The certificate of {address} is refused: {error.verify_message.rstrip('.')}."
        fix = "Name the venue's authority in --ca-file, or its certificate's name in --server-name."
        return Finding(Fault.UNTRUSTED.code, f"{seen} Nothing was passed on. {fix}")
    if isinstance(error, UnusableFile):
        return Fault.TLS_FILE(why=error)
    if isinstance(error, socket.gaierror | ValueError):
        text = f'The name "{address.host}" was not found. Check --to, and the venue\'s VPN.'
        return Finding(Fault.NAME_NOT_FOUND.code, text)
    if isinstance(error, TimeoutError) and route.tls:
        seen = f"No TLS handshake with {address} came about in {DIAL_SECONDS} s."
        fix = "Check the address and the firewall, and that this port takes TLS."
        return Finding(Fault.CONNECTION_TIMEOUT.code, f"{seen} {fix}")
    if isinstance(error, TimeoutError):
        return Fault.CONNECTION_TIMEOUT(address=address, seconds=DIAL_SECONDS)
    if isinstance(error, ConnectionRefusedError):
        return Fault.CONNECTION_REFUSED(address=address)
    if route.tls and isinstance(error, ssl.SSLError | ConnectionError):
        seen = f"The handshake with {address} failed ({_in_words(error)}). Nothing was passed on."
        fix = "Check that this port takes TLS, and whether it needs --cert-file."
        return Finding(Fault.TLS_FAILED.code, f"{seen} {fix}")
    return Fault.NO_ROUTE(address=address, why=_in_words(error))


async def _serve(listener: socket.socket, route: Route) -> None:
    """Until standard input ends, as it also does if the parent dies."""
    loop, copies, parent = (
        asyncio.get_running_loop(),
        Copies(route.most_behind),
        asyncio.StreamReader(),
    )
    relay = Relay(route, copies)
    await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(parent), sys.stdin)
    await loop.connect_write_pipe(lambda: copies, sys.stdout)
    server = await loop.create_server(relay.accept, sock=listener)
    await parent.read()
    server.close()
    await relay.close()
    copies.close()
    await copies.sent.wait()


def main() -> None:
    descriptor, route = pickle.load(sys.stdin.buffer)
    asyncio.run(_serve(socket.socket(fileno=descriptor), route))
