"""The scripted venue behind real TLS, with certificates from an authority of its own."""

import contextlib
import socket
import ssl
from datetime import datetime

import simplefix
import trustme

from tests.support.command import write_profile
from tests.support.venue import Received, ScriptedVenue

AUTHORITY = trustme.CA()
LONG_AGO = datetime(2020, 1, 1)


def server_context(name="127.0.0.1", *, wants_client=False, newest=None, **certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    AUTHORITY.issue_cert(name, **certificate).configure_cert(context)
    context.maximum_version = newest or ssl.TLSVersion.MAXIMUM_SUPPORTED
    if wants_client:
        AUTHORITY.configure_trust(context)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def tls_table(*lines, client_of=None):
    """Writes the files beside the profile, and returns the table that names them."""
    folder = write_profile().parent
    AUTHORITY.cert_pem.write_to_path(folder / "ca.pem")
    if client_of:
        ours = client_of.issue_cert("client.example")
        ours.cert_chain_pems[0].write_to_path(folder / "me.pem")
        ours.private_key_pem.write_to_path(folder / "me.key")
        lines += ('cert_file = "me.pem"', 'key_file = "me.key"')
    return "\n".join(["[session.tls]", 'ca_file = "ca.pem"', *lines])


class _Secured:
    """TLS over memory, so that a test can cut records up and hold alerts back."""

    def __init__(self, peer, context, lock):
        self.raw, self._lock = peer, lock
        self.shutdown = peer.shutdown
        self._in, self._out = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._in, self._out, server_side=True)

    def sealed(self, content):
        self._tls.write(content)
        return self._out.read()

    def sendall(self, content):
        self.raw.sendall(self.sealed(content))

    def opened(self, chunk, alerts):
        content = b""
        with self._lock:
            self._in.write(chunk)
            try:
                while piece := self._tls.read():
                    content += piece
            except ssl.SSLWantReadError:
                self.raw.sendall(self._out.read())
            except ssl.SSLError:
                self.raw.sendall(self._out.read() if alerts else b"")
                raise
        return content


class TlsVenue(ScriptedVenue):
    def __init__(self, context=None, *, alerts=True):
        super().__init__()
        self._context, self._alerts = context or server_context(), alerts
        self.wire = b""

    def sealed(self, text):
        with self._changed:
            held = []
            self._peer.sendall, send = held.append, self._peer.sendall
            self.send(text)
            self._peer.sendall = send
            return self._peer.sealed(held[0])

    def send_records(self, records):
        self._peer.raw.sendall(records)

    def _serve(self):
        while not self._closing:
            peer, _ = self._listener.accept()
            with peer, contextlib.suppress(OSError):
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._peer = _Secured(peer, self._context, self._changed)
                self.connections += not self._closing
                parser = simplefix.FixParser()
                while chunk := peer.recv(65536):
                    self.wire += chunk
                    parser.append_buffer(self._peer.opened(chunk, self._alerts))
                    while parsed := parser.get_message():
                        self._take(Received(parsed))
