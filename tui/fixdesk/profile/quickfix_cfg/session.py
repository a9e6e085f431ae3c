"""The settings of the four engines that decide where a session goes and what it sends.

One that cannot be kept as it is meant becomes a placeholder, so that nothing connects.
"""

import re
from typing import Any
from urllib.parse import quote

from pydantic import ValidationError

from fixdesk.address import Address
from fixdesk.fix.values import DECIMALS
from fixdesk.profile.placeholders import is_placeholder, placeholder
from fixdesk.profile.quickfix_cfg.sections import Section, marked
from fixdesk.profile.settings import SessionSettings

_REQUIRED = {"sender": ("SenderCompID",), "target": ("TargetCompID",)}
_OPTIONAL = {
    "heartbeat": ("HeartBtInt",),
    "sender_sub": ("SenderSubID",),
    "target_sub": ("TargetSubID",),
    "username": ("Username", "User", "LogonUsername"),
    "resend_chunk": ("MaxMessagesInResendRequest", "ResendRequestChunkSize"),
}
_NUMBERS = ("port", "heartbeat", "resend_chunk")
_HEADER_TAGS = {
    "SenderLocationID": 142,
    "TargetLocationID": 143,
    "OnBehalfOfCompID": 115,
    "OnBehalfOfSubID": 116,
    "OnBehalfOfLocationID": 144,
    "DeliverToCompID": 128,
    "DeliverToSubID": 129,
    "DeliverToLocationID": 145,
}
# Each makes its engine start at 1 and send 141=Y.
_RESETS = ("ResetOnLogon", "ResetOnLogout", "ResetOnDisconnect", "SendResetSeqNumFlag")
_NEXT_EXPECTED = ("EnableNextExpectedMsgSeqNum", "SendNextExpectedMsgSeqNum")
_PRECISION_WORDS = {"s": "second", "ms": "milli", "us": "micro", "ns": "nano"}
# A chunk that no gap fills, so that each request names its last message.
_CLOSED_RANGE = 999_999
_SOCKS_VERSIONS = {"": "socks5", "5": "socks5", "4": "socks4", "4a": "socks4a"}
# Each changes the route or the messages, and a profile has nothing like it: unless it is off,
_WITH_NO_EQUAL = re.compile(
    r"(?i)EnableLastMsgSeqNumProcessed|SocketLocal(Host|Port)\d*|SocketConnectSource(Host|Port)\d*"
    r"|(Enable)?ResetSeqTime|(Reset|Disconnect)OnError|EncryptMethod|SocketConnectProtocol\d*"
    r"|CertificateRevocationList(File|Directory)|Encoding|DefaultCstmApplVerID"
    r"|SendRedundantResendRequests|IgnorePossDupResendRequests|ResendSessionLevelRejects"
    r"|SendLogoutBeforeDisconnectFromTimeout|CmeEnhancedResend|AllowPosDup|RejectGarbledMessage"
    r"|DisableHeartBeatCheck"
)
# or unless it is on.
_ALWAYS_ON = (
    *("CheckCompID", "ValidateSequenceNumbers", "ValidateChecksum", "ValidateLengthAndChecksum"),
)
_AS_OURS = re.compile(r"(?i)TCP|SOCKET|UTF-?8|(US-)?ASCII|NONE|0\.0\.0\.0")
# These are carried over, and left only if their value could not be read.
_UNREAD = re.compile(
    r"(?i)LogonTag\d*|NonStopSession|UseLocalTime|ClosedResendInterval|MillisecondsInTimeStamp"
)


def session_table(section: Section) -> dict[str, Any]:
    (host, port), *backups = _addresses(section)
    written = {"host": host, "port": port}
    for key, names in (_REQUIRED | _OPTIONAL).items():
        if (value := marked(section.take(*names))) or key in _REQUIRED:
            written[key] = value or placeholder(names[0])
    session: dict[str, Any] = {
        key: int(value) if key in _NUMBERS and re.fullmatch(r"[0-9]{1,9}", value) else value
        for key, value in written.items()
    }
    if section.flag("ClosedResendInterval") and not session.get("resend_chunk"):
        session["resend_chunk"] = _CLOSED_RANGE
    more = {
        "failover": [f"[{h}]:{p}" if ":" in h else f"{h}:{p}" for h, p in backups],
        "proxy": _proxy(section),
        "reset_on_logon": _reset(section),
        "next_expected": _switch(section, *_NEXT_EXPECTED),
        "time_precision": _precision(section),
        "secret_tags": _secret_tags(section),
    }
    session |= {key: value for key, value in more.items() if value not in (None, "", [])}
    return _with_placeholders(session)


def header_tags(section: Section) -> dict[str, str]:
    values = {str(number): marked(section.take(key)) for key, number in _HEADER_TAGS.items()}
    return {number: value for number, value in values.items() if value}


def with_no_equal(section: Section) -> list[str]:
    """The keys whose meaning is lost. It is asked last, when all else has been taken."""
    if section.flag("EnableResetSeqTime") is False:
        section.pass_over("ResetSeqTime")
    elif section.flag("EnableResetSeqTime"):
        section.cannot_keep("EnableResetSeqTime")
    for key in section.left_over():
        if _WITH_NO_EQUAL.fullmatch(key):
            if section.flag(key) is not False and not _AS_OURS.fullmatch(section.take(key)):
                section.cannot_keep(key)
        elif _UNREAD.fullmatch(key):
            section.cannot_keep(key)
    for key in _ALWAYS_ON:
        if not section.flag(key):
            section.cannot_keep(key)
    return section.unkept


def _with_placeholders(session: dict[str, Any]) -> dict[str, Any]:
    try:
        SessionSettings.model_validate(session, strict=True)
    except ValidationError as error:
        locs = {problem["loc"][:2] for problem in error.errors()}
        for key, *place in {loc if loc[0] == "failover" else loc[:1] for loc in locs}:
            holder: Any = session[str(key)] if key == "failover" else session
            at = place[0] if key == "failover" else key
            # An address written as a URL may carry a password.
            holder[at] = placeholder(str(holder[at]).rpartition("@")[2])
    return session


def _addresses(section: Section) -> list[tuple[str, str]]:
    found = (re.fullmatch(r"socketconnect(?:host|port)([0-9]{0,4})", k) for k in section.settings)
    suffixes = sorted({each[1] for each in found if each}, key=lambda suffix: int(suffix or -1))
    keys = [(f"SocketConnectHost{suffix}", f"SocketConnectPort{suffix}") for suffix in suffixes]
    keys = [pair for pair in keys if section.peek(*pair)]

    def value(key: str) -> str:
        return marked(section.take(key)) or placeholder(key)

    return [(value(h), value(p)) for h, p in keys or [("SocketConnectHost", "SocketConnectPort")]]


def _proxy(section: Section) -> str:
    kind, version = (section.take(key).lower() for key in ("ProxyType", "ProxyVersion"))
    host, port, user = (marked(section.take(f"Proxy{key}")) for key in ("Host", "Port", "User"))
    section.take("ProxyPassword")
    if section.flag("SocketIgnoreProxy") is False and not host:
        return placeholder('the system\'s proxy, as http://HOST:PORT, or else "direct"')
    if others := [key for key in section.left_over() if "proxy" in key.lower()]:
        return placeholder(f"http://HOST:PORT or socks5://HOST:PORT, for {', '.join(others)}")
    if kind in ("", "none") and not (host or port):
        return ""
    scheme = _SOCKS_VERSIONS.get(version) if kind == "socks" else kind
    host = host.rpartition("@")[2].strip("[]")
    if not (scheme and port.isdecimal()) or is_placeholder(user):
        return placeholder(f"http:// or socks5:// and {host or 'ProxyHost'}:{port or 'ProxyPort'}")
    return f"{scheme}://{quote(user, safe='')}{'@' if user else ''}{Address(host, int(port[:9]))}"


def _switch(section: Section, *keys: str) -> bool | str | None:
    """True if any of them is on, and None if none is there."""
    flags = {key: section.flag(key) for key in keys if section.peek(key)}
    if any(flags.values()):
        return True
    if unclear := [key for key, flag in flags.items() if flag is None]:
        return placeholder(f"true or false, for {unclear[0]}={section.take(unclear[0])}")
    return False if flags else None


def _reset(section: Section) -> bool | str | None:
    reset = _switch(section, *_RESETS)
    if section.flag("ResetSeqNumFlag") and reset is not True:
        return placeholder("true or false: no engine reads ResetSeqNumFlag, but your program may")
    return reset


def _secret_tags(section: Section) -> list[int] | str:
    written = section.take("RedactFieldsInLogs")
    tags = written.replace(",", " ").split()
    is_readable = all(re.fullmatch(r"[0-9]{1,9}", each) for each in tags)
    return [*map(int, tags)] if is_readable else placeholder(written)


def _precision(section: Section) -> str:
    written = section.take("TimeStampPrecision").lower()
    if section.flag("MillisecondsInTimeStamp") is False and not written:
        return "s"
    if not written or section.value_of("BeginString").upper() in ("FIX.4.0", "FIX.4.1"):
        return ""
    for precision, decimals in DECIMALS.items():
        if written == str(decimals) or written.startswith(_PRECISION_WORDS[precision]):
            return precision
    return placeholder(f"s, ms, us or ns, for {written}")
