"""The feed's listening socket and its subscribers."""

from collections.abc import Callable

from fixdesk import hsvf
from fixdesk.exchange.acceptor.tcp import MAX_UNREAD_BYTES, TcpConnection, TcpServer


class FeedServer(TcpServer["Subscriber"]):
    def __init__(self, snapshot: Callable[[], list[bytes]]) -> None:
        super().__init__(lambda: Subscriber(self))
        self.snapshot = snapshot

    def write(self, raw: bytes) -> None:
        for each in self.connections:
            each.write(raw)


class Subscriber(TcpConnection):
    """It gets nothing until it has sent a connection request, whose filters are ignored."""

    def __init__(self, server: FeedServer) -> None:
        super().__init__(server)
        self._server = server
        self._framer = hsvf.Framer()
        self.has_asked = False

    def data_received(self, data: bytes) -> None:
        if self.has_asked or not (frames := self._framer.feed(data)):
            return
        if (request := hsvf.read_request(frames[0])) is None:
            self._transport.close()
            return
        snapshot = [] if request.live_only else self._server.snapshot()
        self.has_asked = True
        self.write(b"".join(snapshot))

    def write(self, raw: bytes) -> None:
        if self.unwritten > MAX_UNREAD_BYTES:
            self._transport.abort()
        elif self.has_asked and not self._transport.is_closing():
            self._transport.write(raw)
