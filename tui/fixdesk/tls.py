"""A profile's TLS settings, made into a context that always verifies."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn


@dataclass(frozen=True)
class TlsConfig:
    server_name: str
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    ciphers: str = field(default="", kw_only=True)


class UnusableFile(Exception):
    def __init__(self, key: str, path: Path, problem: str) -> None:
        super().__init__(f"the TLS {key} {path} {problem}")
        self.key = key


def client_context(config: TlsConfig) -> ssl.SSLContext:
    # Not `create_default_context`, which would write the session's keys to $SSLKEYLOGFILE.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    # Venues often hand out an intermediate, or their own certificate, as the one to trust.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if config.ciphers:
        _set_ciphers(context, config.ciphers)
    if config.ca_file:
        _load_certificates(context, "ca_file", config.ca_file)
    else:
        context.load_default_certs()
    if config.cert_file:
        _load_identity(context, config.cert_file, config.key_file)
    elif config.key_file:
        raise UnusableFile("key_file", config.key_file, "has no certificate. Add cert_file")
    return context


def usable_ciphers(ciphers: str) -> str:
    try:
        _set_ciphers(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ciphers)
    except (ssl.SSLError, ValueError):
        raise ValueError(
            'names no usable TLS 1.2 cipher. Write OpenSSL\'s names, such as "AES256-GCM-SHA384"'
        ) from None
    return ciphers


def _set_ciphers(context: ssl.SSLContext, ciphers: str) -> None:
    # The first kind has no certificate to verify, and the second no encryption.
    context.set_ciphers(f"{ciphers}:!aNULL:!eNULL")


def _require_readable(key: str, path: Path) -> None:
    try:
        if path.exists() and not path.is_file():
            raise UnusableFile(key, path, "is not a file. Name a PEM file")
        path.open("rb").close()
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", error)
        problem = f"cannot be read: {why}. Check the path, which is relative to the profile"
        raise UnusableFile(key, path, problem) from None


def _load_certificates(context: ssl.SSLContext, key: str, path: Path) -> None:
    _require_readable(key, path)
    try:
        context.load_verify_locations(path)
    except OSError:
        problem = (
            "holds no certificate in PEM form. Convert a DER file with "
            '"openssl x509 -inform der", or a .p12 or .pfx with "openssl pkcs12"'
        )
        raise UnusableFile(key, path, problem) from None


def _load_identity(context: ssl.SSLContext, certificate: Path, private_key: Path | None) -> None:
    _load_certificates(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), "cert_file", certificate)
    key, path = ("key_file", private_key) if private_key else ("cert_file", certificate)
    _require_readable(key, path)

    def refuse_to_prompt() -> NoReturn:
        problem = 'has a passphrase. Write a copy without one, using "openssl pkey"'
        raise UnusableFile(key, path, problem)

    try:
        context.load_cert_chain(certificate, private_key, refuse_to_prompt)
    except OSError as error:
        reason = str(getattr(error, "reason", ""))
        if "MISMATCH" in reason or reason == "NO_CERTIFICATE_ASSIGNED":
            problem = f"is not the key of {certificate.name}. Name the pair that belong together"
        elif "TOO_" in reason:
            problem = "is too weak to be used. Ask the venue for a new certificate"
        else:
            problem = "holds no private key in PEM form. Name the key's file in key_file"
        raise UnusableFile(key, path, problem) from None
