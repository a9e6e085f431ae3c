"""The connection to the venue: TLS where the profile asks for it, and the venue's compression."""

import contextlib
import select
import socket
import ssl
import time
import zlib
from dataclasses import replace
from typing import Any

from fixdesk.engine.protocol import Cause, Finished, SessionConfig
from fixdesk.engine.tcp import SEND_TIMEOUT_SECONDS, connect
from fixdesk.engine.tls import (
    client_certificate_fault,
    handshake_fault,
    is_about_us,
    may_want_other_ciphers,
)
from fixdesk.session.faults import Fault
from fixdesk.tls import UnusableFile, client_context

VERDICT_SECONDS = 0.5

_CHUNK = 65536
_EVERY_CIPHER = "ALL:@SECLEVEL=1"
HANDSHAKE_RECORD = 22
SERVER_HELLO, _CERTIFICATE_REQUEST = 2, 13


class Channel:
    def __init__(self, config: SessionConfig, connected: socket.socket) -> None:
        self._config, self._socket = config, connected
        self._early = b""
        self.encryption = self.cipher = ""
        if isinstance(connected, ssl.SSLSocket):
            self.encryption = connected.version() or ""
            self.cipher, *_ = connected.cipher() or ("",)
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


class Inflater:
    """Opens a venue's zlib stream (RFC 1950), and passes any other as it is.

    No FIX message starts with a zlib header, so the first two bytes tell which it is.
    """

    def __init__(self) -> None:
        self._opening: bytes | None = b""
        self._stream: zlib._Decompress | None = None

    def feed(self, chunk: bytes) -> bytes:
        """Raises zlib.error."""
        if self._opening is not None:
            chunk = self._opening = self._opening + chunk
            if len(chunk) < 2:
                return b""
            self._opening = None
            if chunk[0] & 0x8F == zlib.DEFLATED and int.from_bytes(chunk[:2]) % 31 == 0:
                self._stream = zlib.decompressobj()
        if not self._stream:
            return chunk
        pieces = [self._stream.decompress(chunk)]
        while self._stream.eof:
            rest, self._stream = self._stream.unused_data, zlib.decompressobj()
            pieces.append(self._stream.decompress(rest))
        return b"".join(pieces)


def dial(config: SessionConfig) -> Channel:
    """Raises Finished. With TLS in the profile, it never returns a channel in clear text."""
    deadline = time.monotonic() + config.dial_seconds
    if not config.tls:
        return Channel(config, connect(config.address, config.proxy, config.dial_seconds))
    try:
        context = client_context(config.tls)
    except UnusableFile as error:
        raise Finished(Cause.REFUSED, Fault.TLS_FILE(why=error)) from None
    connected = connect(config.address, config.proxy, config.dial_seconds)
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
        if not greeted and may_want_other_ciphers(error):
            _try_every_cipher(config)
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


def _try_every_cipher(config: SessionConfig) -> None:
    """A handshake and nothing more. Raises Finished if it shows why the venue refused ours."""
    if not config.tls or config.tls.ciphers == _EVERY_CIPHER:
        return
    wide = replace(config, tls=replace(config.tls, ciphers=_EVERY_CIPHER))
    try:
        with contextlib.closing(dial(wide)) as channel:
            found = Fault.NO_SHARED_CIPHER(cipher=channel.cipher, **config.facts)
    except Finished as failure:
        if failure.ended.findings[0].code == Fault.UNTRUSTED.code:
            raise
    else:
        raise Finished(Cause.REFUSED, found)
