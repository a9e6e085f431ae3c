"""Asking a port whether it speaks TLS, with no Logon."""

import contextlib
import socket
import ssl
from dataclasses import replace

from fixdesk.engine.protocol import Cause, Finished, SessionConfig
from fixdesk.engine.tcp import connect
from fixdesk.engine.transport import HANDSHAKE_RECORD, SERVER_HELLO, dial
from fixdesk.session.faults import Fault

PROBE_SECONDS = 1.5

_ALERT_RECORD = 21
_MOST_GREETINGS = 30


def speaks_tls(config: SessionConfig) -> bool:
    """Opens a handshake on a connection of its own, and sends nothing after the greeting."""
    with (
        contextlib.suppress(Finished),
        connect(config.address, config.proxy, PROBE_SECONDS) as probe,
    ):
        return _answers_greeting(probe, config.address.host)
    return False


def check_without_logon(config: SessionConfig, seconds: float) -> str:
    """Returns the encryption, or raises Finished."""
    if config.tls:
        with contextlib.closing(dial(replace(config, dial_seconds=seconds))) as channel:
            return channel.encryption
    with connect(config.address, config.proxy, seconds) as probe:
        if _answers_greeting(probe, config.address.host):
            raise Finished(Cause.REFUSED, Fault.TLS_EXPECTED(**config.facts))
    return ""


def _answers_greeting(probe: socket.socket, host: str) -> bool:
    probe.settimeout(PROBE_SECONDS)
    try:
        probe.sendall(_greeting(host))
        with probe.makefile("rb") as reader:
            start = reader.read(6)
    except OSError:
        return False
    if len(start) < 6 or start[1] != 3:
        return False
    return start[0] == _ALERT_RECORD or (start[0], start[5]) == (HANDSHAKE_RECORD, SERVER_HELLO)


def _greeting(host: str) -> bytes:
    """A ClientHello whose random bytes hold no "=", which could upset a FIX parser."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for _ in range(_MOST_GREETINGS):
        outgoing = ssl.MemoryBIO()
        with contextlib.suppress(ssl.SSLWantReadError):
            context.wrap_bio(ssl.MemoryBIO(), outgoing, server_hostname=host).do_handshake()
        if b"=" not in (greeting := outgoing.read()):
            break
    return greeting
