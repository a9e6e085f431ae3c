"""What a failed TLS handshake means. Only a venue that merely hung up is ever tried again."""

import ssl
from datetime import UTC, datetime

from fixdesk.engine.protocol import Cause, Finished, SessionConfig
from fixdesk.errors import Finding
from fixdesk.profile.placeholders import is_this_machine
from fixdesk.session.faults import Fault

# OpenSSL's X509_V_ERR numbers.
_OUT_OF_DATE = {9, 10}
_WRONG_NAME = {62, 64}


def _reason(error: Exception | None) -> str:
    """OpenSSL's name for the error, in words. Empty when the connection simply ended."""
    name = str(getattr(error, "reason", None) or "")
    return "" if "EOF" in name else name.lower().replace("_", " ")


def is_about_us(error: Exception) -> bool:
    """Whether the venue sent an alert about the client certificate."""
    reason = _reason(error)
    return "alert" in reason and ("certificate" in reason or "unknown ca" in reason)


def may_want_other_ciphers(error: Exception) -> bool:
    """A venue that shares no cipher with us sends one of these alerts, or just hangs up."""
    alerts = ("handshake failure", "insufficient security")
    reason = _reason(error)
    return reason.endswith(alerts) or not (reason or isinstance(error, TimeoutError))


def client_certificate_fault(config: SessionConfig, error: Exception | None) -> Finished:
    if config.tls and (file := config.tls.cert_file):
        why = _reason(error) or "it closed the connection"
        found = Fault.CLIENT_CERTIFICATE_REFUSED(file=file, why=why, **config.facts)
    else:
        found = Fault.CLIENT_CERTIFICATE_MISSING(**config.facts)
    return Finished(Cause.REFUSED if _reason(error) else Cause.IGNORED, found)


def handshake_fault(
    config: SessionConfig, error: Exception, *, greeted: bool, asked_for_ours: bool
) -> Finished:
    reason, timed_out = _reason(error), isinstance(error, TimeoutError)
    if isinstance(error, ssl.SSLCertVerificationError):
        return Finished(Cause.REFUSED, _their_certificate(config, error))
    if is_about_us(error) or (asked_for_ours and not timed_out):
        return client_certificate_fault(config, error)
    how = "it answered our handshake with something else" if reason else "it hung up"
    if timed_out:
        how = f"it did not answer our handshake in {config.dial_seconds:.3g} s"
    if greeted or "alert" in reason or reason == "unsupported protocol":
        found = Fault.TLS_FAILED(why=reason or how, **config.facts)
    elif is_this_machine(config.address.host) and not config.proxy:
        found = Fault.TLS_NOT_OFFERED_HERE(how=how, **config.facts)
    else:
        found = Fault.TLS_NOT_OFFERED(how=how, **config.facts)
    return Finished(Cause.REFUSED if reason else Cause.IGNORED, found)


def _their_certificate(config: SessionConfig, error: ssl.SSLCertVerificationError) -> Finding:
    assert config.tls
    if error.verify_code in _WRONG_NAME:
        return Fault.WRONG_NAME(name=config.tls.server_name, **config.facts)
    if error.verify_code in _OUT_OF_DATE:
        now = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
        return Fault.OUT_OF_DATE(now=now, why=error.verify_message, **config.facts)
    trusted = config.tls.ca_file or "this machine's authorities"
    return Fault.UNTRUSTED(trusted=trusted, why=error.verify_message, **config.facts)
