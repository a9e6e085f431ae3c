"""The one way that fixdesk opens a TCP connection. With a proxy, nothing else is dialled."""

import contextlib
import queue
import socket
import threading
import time
from typing import Any

from fixdesk.address import Address, Proxy
from fixdesk.engine.protocol import Cause, Finished
from fixdesk.session.faults import Fault
from fixdesk.text import printable

SEND_TIMEOUT_SECONDS = 10

_LONGEST_HTTP_HEAD = 16384


def connect(address: Address, proxy: Proxy | None, seconds: float) -> socket.socket:
    """Raises Finished."""
    return _tunnel(address, proxy, seconds) if proxy else _connect(address, seconds)


def _connect(address: Address, seconds: float) -> socket.socket:
    deadline = time.monotonic() + seconds
    hosts, errors = _look_up(address, seconds), list[OSError]()
    for position, host in enumerate(hosts):
        share = max(deadline - time.monotonic(), 0.1) / (len(hosts) - position)
        try:
            connected = socket.create_connection((host, address.port), share)
        except OSError as error:
            errors.append(error)
        else:
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # With no heartbeats, nothing else would show that the network has gone.
            connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            if option := getattr(socket, "TCP_USER_TIMEOUT", None):
                # Or the kernel would deliver an order whenever a dead network came back.
                connected.setsockopt(socket.IPPROTO_TCP, option, SEND_TIMEOUT_SECONDS * 1000)
            return connected
    # A name's IPv6 address often has no route, which would hide the telling error.
    if any(isinstance(error, ConnectionRefusedError) for error in errors):
        found = Fault.CONNECTION_REFUSED(address=address)
    elif any(isinstance(error, TimeoutError) for error in errors):
        found = Fault.CONNECTION_TIMEOUT(seconds=seconds, address=address)
    else:
        found = Fault.NO_ROUTE(why=errors[0].strerror, address=address)
    raise Finished(Cause.UNREACHABLE, found)


def _look_up(address: Address, seconds: float) -> list[str]:
    answers = queue.SimpleQueue[list[str]]()

    def ask() -> None:
        try:
            found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            found = []
        answers.put([str(each[0]) for *_, each in found])

    # The resolver takes no timeout.
    threading.Thread(target=ask, daemon=True).start()
    with contextlib.suppress(queue.Empty):
        if hosts := answers.get(timeout=max(seconds, 1)):
            return hosts
    raise Finished(Cause.UNREACHABLE, Fault.NAME_NOT_FOUND(host=address.host))


def _tunnel(address: Address, proxy: Proxy, seconds: float) -> socket.socket:
    """The proxy looks the venue's name up, except that plain SOCKS 4 cannot."""
    from python_socks import ProxyError, ProxyType, sync

    try:
        connected = _connect(proxy.address, seconds)
    except Finished as failure:
        found = Fault.PROXY_UNREACHABLE(proxy=proxy, why=failure.ended.findings[0].seen)
        raise Finished(Cause.UNREACHABLE, found) from None
    connected.settimeout(seconds)
    kind = ProxyType[proxy.scheme.rstrip("ah").upper()]
    way: Any = _WayToProxy(connected, speaks_http=kind is ProxyType.HTTP)
    credentials = (proxy.user or None, proxy.password or None)
    client = sync.Proxy(kind, *proxy.address, *credentials, proxy.scheme != "socks4", forward=way)
    try:
        client.connect(*address, timeout=seconds)
    except (ProxyError, OSError, ValueError) as error:
        connected.close()
        why = f"no answer in {seconds:.3g} s" if isinstance(error, TimeoutError) else str(error)
        why = printable(why.replace(proxy.password, "***") if proxy.password else why)
        found = Fault.PROXY_REFUSED(proxy=proxy, address=address, why=why[:200])
        raise Finished(Cause.UNREACHABLE, found) from None
    return connected


class _WayToProxy:
    """Lends the library our socket.

    It reads an HTTP answer in one call, and some proxies write theirs line by line.
    """

    def __init__(self, connected: socket.socket, *, speaks_http: bool) -> None:
        self._socket, self._speaks_http = connected, speaks_http
        self.sendall, self.close = connected.sendall, connected.close

    def connect(self, **_: object) -> "_WayToProxy":
        return self

    def recv(self, size: int) -> bytes:
        if not self._speaks_http:
            return self._socket.recv(size)
        head = b""
        while not head.endswith((b"\n\r\n", b"\n\n")) and len(head) < _LONGEST_HTTP_HEAD:
            if not (byte := self._socket.recv(1)):
                break
            head += byte
        return head
