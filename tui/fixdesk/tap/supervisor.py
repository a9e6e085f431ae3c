"""Opening the tap's port, and running the relay in a process of its own."""

import asyncio
import contextlib
import errno
import ipaddress
import os
import pickle
import socket
import sys
from collections.abc import AsyncIterator

from fixdesk.address import Address
from fixdesk.errors import InputError, LinkError
from fixdesk.tap.relay import LENGTH, Event, Route


def listen(address: Address, venue: Address) -> socket.socket:
    try:
        (family, *_, place), *_ = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
        listener = socket.create_server(place, family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        why = os.strerror(number) if number > 0 else "its name was not found"
        fix = "Stop what has that port, or choose" if number == errno.EADDRINUSE else "Choose"
        raise InputError(f"cannot listen on {address}: {why}. {fix} another --listen.") from None
    if _leads_back(venue, listener):
        listener.close()
        raise InputError(f"--to {venue} is the tap's own port. Name the venue's.")
    return listener


def _leads_back(venue: Address, listener: socket.socket) -> bool:
    host, port, *_ = listener.getsockname()
    if port != venue.port:
        return False
    with contextlib.suppress(OSError, UnicodeError):
        for *_, (found, *_) in socket.getaddrinfo(*venue, listener.family):
            if found == host or ipaddress.ip_address(found).is_unspecified:
                return True
            if ipaddress.ip_address(host).is_unspecified:
                # Only an address of this machine can be bound.
                with socket.socket(listener.family) as probe:
                    probe.bind((found, 0))
                return True
    return False


class RelayProcess:
    def __init__(self, child: asyncio.subprocess.Process) -> None:
        self._child, self._is_stopping = child, False

    def stop(self) -> None:
        """It closes the connections, and hands over the copies that are left."""
        assert self._child.stdin
        self._is_stopping = True
        self._child.stdin.close()

    async def next_batch(self) -> list[Event] | None:
        assert self._child.stdout
        try:
            (size,) = LENGTH.unpack(await self._child.stdout.readexactly(LENGTH.size))
            return list(pickle.loads(await self._child.stdout.readexactly(size)))
        except asyncio.IncompleteReadError:
            if self._is_stopping:
                return None
            raise LinkError("the tap's relay ended, and its connections with it.") from None


@contextlib.asynccontextmanager
async def relaying(listener: socket.socket, route: Route) -> AsyncIterator[RelayProcess]:
    """Takes the socket over. In a session of its own, the relay goes on through a Ctrl-Z."""
    with listener:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "fixdesk.tap"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
        assert child.stdin
        child.stdin.write(pickle.dumps((listener.fileno(), route)))
    relay = RelayProcess(child)
    try:
        await relay.next_batch()
        yield relay
    finally:
        if child.stdout and not child.stdout.at_eof():
            with contextlib.suppress(ProcessLookupError):
                child.kill()
        await child.communicate()
