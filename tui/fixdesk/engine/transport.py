"""The connection to the venue: its name, TCP, and TLS where the profile asks for it."""

import contextlib
import queue
import select
import socket
import ssl
import threading
import time
from typing import Any

from fixdesk.engine.protocol import Cause, Finished, SessionConfig
from fixdesk.engine.tls import client_certificate_fault, handshake_fault, is_about_us
from fixdesk.session.faults import Fault
from fixdesk.tls import UnusableFile, client_context

SEND_TIMEOUT_SECONDS = 10
VERDICT_SECONDS = 0.5

_CHUNK = 65536
HANDSHAKE_RECORD = 22
SERVER_HELLO, _CERTIFICATE_REQUEST = 2, 13


class Channel:
    def __init__(self, config: SessionConfig, connected: socket.socket) -> None:
        self._config, self._socket = config, connected
        self._early = b""
        self.encryption = ""
        if isinstance(connected, ssl.SSLSocket):
            self.encryption = connected.version() or ""
        connected.settimeout(SEND_TIMEOUT_SECONDS)

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def send(self, content: bytes) -> None:
        self._socket.sendall(content)

    def receive(self) -> bytes | None:
        """Empty once the venue has closed. None when what came was only TLS's own business."""
        chunk = self._read()
        if self._early:
            chunk, self._early = self._early + (chunk or b""), b""
        return chunk

    def _read(self) -> bytes | None:
        source = self._socket
        try:
            if not isinstance(source, ssl.SSLSocket):
                return source.recv(_CHUNK)
            # Readable may mean half a record or a session ticket, so this must not block.
            source.setblocking(False)
            chunk = source.recv(_CHUNK)
            # `select` cannot see what is already decrypted.
            while source.pending():
                chunk += source.recv(_CHUNK)
        except (ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return None
        except OSError as error:
            if is_about_us(error):
                raise client_certificate_fault(self._config, error) from None
            return b""
        finally:
            if self.encryption:
                source.settimeout(SEND_TIMEOUT_SECONDS)
        return chunk

    def await_verdict(self) -> None:
        """In TLS 1.3 our side of the handshake is over before the venue has judged us."""
        if select.select([self], [], [], VERDICT_SECONDS)[0]:
            if (chunk := self._read()) == b"":
                raise client_certificate_fault(self._config, None)
            self._early = chunk or b""


def dial(config: SessionConfig) -> Channel:
    """Raises Finished. With TLS in the profile, it never returns a channel in clear text."""
    deadline = time.monotonic() + config.dial_seconds
    if not config.tls:
        return Channel(config, connect(config, config.dial_seconds))
    try:
        context = client_context(config.tls)
    except UnusableFile as error:
        raise Finished(Cause.REFUSED, Fault.TLS_FILE(why=error)) from None
    connected = connect(config, config.dial_seconds)
    connected.settimeout(max(deadline - time.monotonic(), min(config.dial_seconds, 1)))
    steps: set[tuple[int, int]] = set()
    # Many servers hang up on a missing certificate with no alert, and only this hook tells that
    # one was asked for. It is not public; without it the diagnosis is merely less exact.
    hooked: Any = context
    hooked._msg_callback = lambda _conn, _way, _version, record, kind, _data: steps.add(
        (record, kind)
    )
    try:
        secured = context.wrap_socket(connected, server_hostname=config.tls.server_name)
    except (OSError, UnicodeError) as error:
        asked = (HANDSHAKE_RECORD, _CERTIFICATE_REQUEST) in steps
        greeted = (HANDSHAKE_RECORD, SERVER_HELLO) in steps
        raise handshake_fault(config, error, greeted=greeted, asked_for_ours=asked) from None
    finally:
        hooked._msg_callback = None
    channel = Channel(config, secured)
    if (HANDSHAKE_RECORD, _CERTIFICATE_REQUEST) in steps and channel.encryption != "TLSv1.2":
        try:
            channel.await_verdict()
        except Finished:
            channel.close()
            raise
    return channel


def connect(config: SessionConfig, seconds: float) -> socket.socket:
    deadline = time.monotonic() + seconds
    addresses, errors = _look_up(config, seconds), list[OSError]()
    for position, address in enumerate(addresses):
        share = max(deadline - time.monotonic(), 0.1) / (len(addresses) - position)
        try:
            connected = socket.create_connection((address, config.port), share)
        except OSError as error:
            errors.append(error)
        else:
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if option := getattr(socket, "TCP_USER_TIMEOUT", None):
                # Or the kernel would deliver an order whenever a dead network came back.
                connected.setsockopt(socket.IPPROTO_TCP, option, SEND_TIMEOUT_SECONDS * 1000)
            return connected
    # A name's IPv6 address often has no route, which would hide the telling error.
    if any(isinstance(error, ConnectionRefusedError) for error in errors):
        found = Fault.CONNECTION_REFUSED(**config.facts)
    elif any(isinstance(error, TimeoutError) for error in errors):
        found = Fault.CONNECTION_TIMEOUT(seconds=seconds, **config.facts)
    else:
        found = Fault.NO_ROUTE(why=errors[0].strerror, **config.facts)
    raise Finished(Cause.UNREACHABLE, found)


def _look_up(config: SessionConfig, seconds: float) -> list[str]:
    answers = queue.SimpleQueue[list[str]]()

    def ask() -> None:
        try:
            found = socket.getaddrinfo(config.host, config.port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            found = []
        answers.put([str(address[0]) for *_, address in found])

    # The resolver takes no timeout.
    threading.Thread(target=ask, daemon=True).start()
    with contextlib.suppress(queue.Empty):
        if addresses := answers.get(timeout=max(seconds, 1)):
            return addresses
    raise Finished(Cause.UNREACHABLE, Fault.NAME_NOT_FOUND(host=config.host))
