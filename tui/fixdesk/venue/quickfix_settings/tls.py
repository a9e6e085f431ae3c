"""The TLS keys of the four engines. In doubt TLS is on, since off would send a Logon in clear."""

from fixdesk.venue.placeholders import placeholder
from fixdesk.venue.quickfix_settings.sections import Section, is_file

_SWITCHES = ("SocketUseSSL", "SSLEnable", "UseSSL")
_FILES = {
    "ca_file": ("SocketCAFile", "SSLCAFile", "CertificationAuthoritiesFile", "SSLCACertificate"),
    "cert_file": ("SocketCertificateFile", "ClientCertificateFile", "SSLCertificate"),
    "key_file": ("SocketPrivateKeyFile", "ClientCertificateKeyFile"),
}
_STORES = {"ca_file": "SocketTrustStore", "cert_file": "SocketKeyStore"}
_NOT_PEM = (".pfx", ".p12", ".jks", ".keystore")
_SERVER_NAMES = ("SocketServerName", "SSLServerName", "SNIHostName")
_UNVERIFIED_WHEN = {
    "SocketInsecureSkipVerify": True,
    "SSLValidateCertificates": False,
    "SSLVerifyCertificates": False,
}


def tls_table(section: Section) -> dict[str, str] | None:
    if not _is_on(section):
        if hint := section.peek("SSLProtocol", "SSLProtocols", "SSLCipherSuite", *_STORES.values()):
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
    if name := section.take(*_SERVER_NAMES):
        table["server_name"] = name
    for key, unverified in _UNVERIFIED_WHEN.items():
        if section.flag(key) is unverified:
            section.notes.append(
                f"{key} was not carried over: certificates are always verified. For a private "
                "authority, set ca_file in [session.tls]."
            )
    return table


def _is_on(section: Section) -> bool:
    switches = [section.flag(key) for key in _SWITCHES if section.take(key)]
    if switches:
        return any(each is not False for each in switches)
    return bool(section.peek(*(name for names in _FILES.values() for name in names)))
