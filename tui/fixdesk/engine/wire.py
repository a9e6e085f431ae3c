"""Sockets and pipes of the engine child."""

import contextlib
import os
import pickle
import socket
from pathlib import Path
from typing import Any

from fixdesk.engine.protocol import LENGTH, Cause, Ended, Progress, SessionConfig, pack

CONNECT_TIMEOUT_SECONDS = 10
SEND_TIMEOUT_SECONDS = 10


class Finished(Exception):
    def __init__(self, cause: Cause, reason: str) -> None:
        super().__init__(reason)
        self.ended = Ended(cause, reason)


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
        return pickle.loads(body) if body else None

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


def dial(config: SessionConfig) -> socket.socket:
    address = f"{config.host}:{config.port}"
    try:
        venue = socket.create_connection((config.host, config.port), CONNECT_TIMEOUT_SECONDS)
    except (socket.gaierror, UnicodeError):
        reason = f'the name "{config.host}" was not found. Check the host in the profile'
    except ConnectionRefusedError:
        reason = f"{address} refused the connection. Check the port, and the venue's hours"
    except TimeoutError:
        reason = f"{address} did not answer. Check the address, the VPN and the firewall"
    except OSError as error:
        reason = f"{address} cannot be reached: {error.strerror}"
    else:
        venue.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        venue.settimeout(SEND_TIMEOUT_SECONDS)
        return venue
    raise Finished(Cause.UNREACHABLE, reason)


def accept_own(listener: socket.socket) -> socket.socket:
    """Any local user can reach a loopback port, so only a socket of this process is let in."""
    listener.settimeout(CONNECT_TIMEOUT_SECONDS)
    while True:
        peer, address = listener.accept()
        if _holds_socket_at(address):
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.settimeout(SEND_TIMEOUT_SECONDS)
            return peer
        peer.close()


def _holds_socket_at(address: tuple[str, int]) -> bool:
    for descriptor in list(Path("/dev/fd").iterdir()):
        with contextlib.suppress(OSError):
            if descriptor.is_socket():
                with socket.fromfd(int(descriptor.name), socket.AF_INET, socket.SOCK_STREAM) as own:
                    if own.getsockname() == address:
                        return True
    return False
