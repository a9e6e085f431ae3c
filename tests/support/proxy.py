"""An HTTP and SOCKS 5 proxy on loopback. It leads only to the ports that a test gives it."""

import base64
import contextlib
import re
import select
import socket
import socketserver
import threading


class Proxy(socketserver.ThreadingTCPServer):
    """`routes` has the local port behind each "host:port". `asked` has what clients asked for."""

    daemon_threads = True

    def __init__(self, routes, login=""):
        super().__init__(("127.0.0.1", 0), _Tunnel)
        self.routes, self.login, self.asked = routes, login, []
        self.address = f"127.0.0.1:{self.server_address[1]}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Tunnel(socketserver.BaseRequestHandler):
    def handle(self):
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            if port := self._socks() if self._read(1) == b"\x05" else self._http():
                with socket.create_connection(("127.0.0.1", port)) as venue:
                    self._carry(venue)

    def _read(self, size):
        return self.request.recv(size, socket.MSG_WAITALL) if size else b""

    def _route(self, address, login):
        self.server.asked.append(address)
        return self.server.routes.get(address) if login == self.server.login else None

    def _http(self):
        head = self.request.recv(4096).decode()
        login = re.search(r"Proxy-Authorization: Basic (\S+)", head)
        port = self._route(head.split()[1], base64.b64decode(login[1]).decode() if login else "")
        self.request.sendall(b"HTTP/1.0 200 OK\r\n" if port else b"HTTP/1.0 403 Forbidden\r\n")
        # The rest of the answer comes apart, unless the client talks too soon.
        select.select([self.request], [], [], 0.05)
        self.request.sendall(b"Proxy-agent: test\r\n\r\n")
        return port

    def _socks(self):
        login = ""
        if 2 in self._read(self._read(1)[0]):
            self.request.sendall(b"\x05\x02")
            user = self._read(self._read(2)[1])
            login = f"{user.decode()}:{self._read(self._read(1)[0]).decode()}"
            self.request.sendall(b"\x01\x00")
        else:
            self.request.sendall(b"\x05\x00")
        is_a_name = self._read(4)[3] == 3
        host = self._read(self._read(1)[0] if is_a_name else 4)
        host = host.decode() if is_a_name else socket.inet_ntoa(host)
        port = self._route(f"{host}:{int.from_bytes(self._read(2))}", login)
        self.request.sendall(bytes([5, 0 if port else 2, 0, 1, *bytes(6)]))
        return port

    def _carry(self, venue):
        other = {venue: self.request, self.request: venue}
        while True:
            for source in select.select(list(other), [], [])[0]:
                if not (chunk := source.recv(65536)):
                    return
                other[source].sendall(chunk)
