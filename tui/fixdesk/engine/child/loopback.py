"""The loopback port between QuickFIX and the relay, which any local user could reach."""

import contextlib
import queue
import socket
import threading
from pathlib import Path

WAIT_SECONDS = 10


class Loopback:
    """Admits one socket of this process, and hangs up on everyone else.

    It stays open to the end, or a stranger could take the port and be sent a Logon.
    """

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=socket.SOMAXCONN)
        self.port: int = self._listener.getsockname()[1]
        self._admitted = queue.SimpleQueue[socket.socket]()
        threading.Thread(target=self._keep, daemon=True).start()

    def own_connection(self) -> socket.socket:
        peer = self._admitted.get(timeout=WAIT_SECONDS)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        peer.settimeout(WAIT_SECONDS)
        return peer

    def _keep(self) -> None:
        is_taken = False
        while True:
            with contextlib.suppress(ConnectionError):
                peer, address = self._listener.accept()
                if not is_taken and _holds_socket(address, peer.getsockname()):
                    is_taken = True
                    self._admitted.put(peer)
                else:
                    peer.close()


def _holds_socket(near: tuple[str, int], far: tuple[str, int]) -> bool:
    """Both ends count: a stranger may share a local port with our connection to the venue."""
    for descriptor in list(Path("/dev/fd").iterdir()):
        with contextlib.suppress(OSError):
            if descriptor.is_socket():
                with socket.fromfd(int(descriptor.name), socket.AF_INET, socket.SOCK_STREAM) as own:
                    if (own.getsockname(), own.getpeername()) == (near, far):
                        return True
    return False
