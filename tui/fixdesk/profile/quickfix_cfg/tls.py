"""The TLS keys of the four engines. In doubt TLS is on, since off would send a Logon in clear."""

import re

from fixdesk.profile.placeholders import placeholder
from fixdesk.profile.quickfix_cfg.sections import TLS_SWITCH, Section, is_file, marked
from fixdesk.tls import usable_ciphers

_FILES = {
    "ca_file": ("SocketCAFile", "SSLCAFile", "CertificationAuthoritiesFile", "SSLCACertificate"),
    "cert_file": ("SocketCertificateFile", "ClientCertificateFile", "SSLCertificate"),
    "key_file": ("SocketPrivateKeyFile", "ClientCertificateKeyFile"),
}
_AUTHORITIES = "CertificationAuthoritiesDirectory"
_STORES = {"ca_file": "SocketTrustStore", "cert_file": "SocketKeyStore"}
# QuickFIX/Go can hold the PEM text itself, which is never quoted.
_INLINE = {
    "ca_file": "SocketCABytes",
    "cert_file": "SocketCertificateBytes",
    "key_file": "SocketPrivateKeyBytes",
}
# With one of these its engine uses TLS, unless the switch that it heeds is off.
_ENGINES = {
    "QuickFIX/Go": (
        (
            "SocketCertificateFile",
            "SocketPrivateKeyFile",
            _INLINE["cert_file"],
            _INLINE["key_file"],
        ),
        "",
    ),
    "QuickFIX/n": (("SSLCertificate",), "SSLEnable"),
    "QuickFIX C++": (
        (
            *("ClientCertificateFile", "ClientCertificateKeyFile"),
            *("CertificationAuthoritiesFile", _AUTHORITIES),
        ),
        "",
    ),
}
# QuickFIX C++ has no switch: its program chooses, and these may be all that shows it.
_HINTS = (
    *("SSLProtocol", "SSLCipherSuite", "TLSCipherSuites", "CertificateVerifyLevel"),
    *("CertificateRevocationListFile", "CertificateRevocationListDirectory"),
    *("ServerCertificateFile", "ServerCertificateKeyFile"),
)
_NOT_PEM = (".pfx", ".p12", ".jks", ".keystore")
_SERVER_NAMES = ("SocketServerName", "SSLServerName", "SNIHostName")
_UNVERIFIED_WHEN = {
    "SocketInsecureSkipVerify": True,
    "SSLValidateCertificates": False,
    "SSLVerifyCertificates": False,
    "CertificateVerifyLevel": False,
}
_VERSIONS = ("SSLProtocol", "SSLProtocols", "EnabledProtocols")


def tls_table(section: Section, *, is_local: bool) -> dict[str, str] | None:
    if not _is_on(section, is_local):
        if hint := section.peek(*_HINTS, "SSLProtocols", *_STORES.values()):
            section.notes.append(
                f"{hint.key} does not turn TLS on by itself, so TLS is off. If the venue uses TLS, "
                "add a [session.tls] table."
            )
        return None
    table = {}
    for key, names in _FILES.items():
        store = section.take(_STORES[key]) if key in _STORES else ""
        written = section.take(*names)
        if written.lower().endswith(_NOT_PEM) or (store and not written):
            table[key] = placeholder(f"{written or store} as a PEM file")
        elif written:
            path = section.file(written)
            table[key] = str(path) if is_file(path) else placeholder(f"path of {written}")
        elif section.take(_INLINE[key]):
            table[key] = placeholder(f"{_INLINE[key]} as a PEM file")
    if "ca_file" in table:
        section.cannot_keep(_AUTHORITIES)
    elif folder := section.take(_AUTHORITIES):
        table["ca_file"] = placeholder(f"the authorities in {folder} as one PEM file")
    if name := section.take(*_SERVER_NAMES):
        table["server_name"] = marked(name)
    if ciphers := _ciphers(section):
        table["ciphers"] = ciphers
    for key, unverified in _UNVERIFIED_WHEN.items():
        if section.flag(key) is unverified:
            section.cannot_keep(key)
            section.notes.append(
                f"{key} was not carried over: certificates are always verified. For a private "
                "authority, set ca_file in [session.tls]."
            )
    _refuse_other_handshakes(section)
    return table


def _refuse_other_handshakes(section: Section) -> None:
    """Ours offers TLS 1.2 and 1.3 with the usual 1.3 suites, and names the server."""
    for key in _VERSIONS:
        if not _allows_tls_12(section.take(key)):
            section.cannot_keep(key)
    if not re.fullmatch(r"(?i)|SSL\w+|TLS1[012]", section.take("SocketMinimumTLSVersion")):
        section.cannot_keep("SocketMinimumTLSVersion")
    if "_WITH_" not in section.value_of("CipherSuites"):
        section.cannot_keep("CipherSuites")
    section.cannot_keep("TLSCipherSuites")
    if section.flag("SSLCheckCertificateRevocation") is not False:
        section.cannot_keep("SSLCheckCertificateRevocation")


def _allows_tls_12(versions: str) -> bool:
    """A list, as in Tls12 or "TLSv1.2,TLSv1.3", or changes to one, as in "all -SSLv3"."""
    words = re.findall(r"([+-]?)([a-z]\w*)", re.sub(r"[._]", "", versions.lower()))
    is_allowed = all(sign == "-" for sign, _ in words)
    for sign, name in words:
        if name in ("tlsv12", "tls12", "all", "default", "none"):
            is_allowed = sign != "-"
    return is_allowed


def _ciphers(section: Section) -> str:
    """QuickFIX C++ has OpenSSL's names, and QuickFIX/J those of the standard."""
    suites = re.findall(r"\w+_WITH_\w+", section.take("CipherSuites"))
    ciphers = section.take("SSLCipherSuite") or ":".join(map(_openssl_name, suites))
    try:
        return ciphers and usable_ciphers(ciphers)
    except ValueError:
        return placeholder(ciphers)


def _openssl_name(suite: str) -> str:
    name = re.sub(r"^(TLS|SSL)_(RSA_(?=WITH))?|WITH_|_CBC|(?<=POLY1305)_SHA256", "", suite)
    return name.replace("AES_", "AES").replace("_", "-")


def _is_on(section: Section, is_local: bool) -> bool:
    """A file does not say which engine reads it, so TLS is off only if it is off in all four."""
    keys = [key for key in section.settings if TLS_SWITCH.fullmatch(key) and section.take(key)]
    switches = {key: section.flag(key) for key in keys}
    host = section.peek("SocketConnectHost", "SocketConnectHost1")
    if set(switches.values()) - {False} or (host and re.match(r"(?i)\S*(ssl|tls)://", host.value)):
        return True
    for engine, (certificates, switch) in _ENGINES.items():
        if (found := section.peek(*certificates)) and switch.lower() not in switches:
            if switches:
                section.notes.append(
                    f"TLS is on although a switch says N: with {found.key}, {engine} uses it all "
                    "the same. For clear text, remove [session.tls]."
                )
            return True
    hint = None if is_local else section.peek(*_HINTS)
    if hint:
        section.notes.append(
            f"TLS is on, since {hint.key} is set and in QuickFIX C++ the program decides. For "
            "clear text, remove [session.tls]."
        )
    return bool(hint or (not switches and section.peek(*_FILES["ca_file"], _INLINE["ca_file"])))
