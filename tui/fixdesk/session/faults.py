"""Everything that can be wrong with a session: its code, what was seen, and the fix.

The engine, the blotter, the doctor, the screen and a log's summary all take their words from this
table. The first text claims only what was seen, and any guess at a cause belongs in the fix. `who`
is the side that sent the message. A second fix is for a log, where the profile is not the reader's.
"""

from collections.abc import Hashable
from enum import Enum
from typing import Protocol

from fixdesk.errors import Finding
from fixdesk.session.session_id import Side

_OR_RESET = 'or "logon reset" to start both at 1, which loses any reports that were missed'
_CHECK_THE_SESSION = (
    "Check the sender ({sender}), the target ({target}){credentials} and the version ({version}) "
    "with the venue, its hours, and that no other program is logged on"
)
_MISMATCH = "{who.peer} sent number {sent}, and {who} expected {expected}{reason}"
_SET_THE_NUMBER = (
    "Set the next number of {who.peer} to {number}, or reset both sides, which gives up "
    "any missed messages"
)
_ASK_FOR_THE_NUMBER = (
    'Ask the venue which number it expects and use "seq out N", ' + _OR_RESET,
    "Ask {who} which number it expects, or reset both sides, which gives up any missed messages",
)
_REFUSED = "{who} refused the Logon{because}"
_NOT_A_LOGON = "{who} answered {who.peer.whose} Logon with {what}"
_SKEW = "{whose} clock is {size} {direction} {of}{evidence}"
_ASKED = "{who} asked for {who.peer.whose} {numbers}"
_REJECTED = "{who} rejected {what}: {cause}"


class Report(Protocol):
    """Takes a finding with its rows. Those with one code and an equal `like` are of one kind."""

    def __call__(self, finding: Finding, /, *rows: int, like: Hashable = "") -> None: ...


class Fault(Enum):
    OUTSIDE_HOURS = (
        "outside-session-hours",
        "it is outside session hours, and the next session starts on {start}{reset}",
        "Wait until then, or change the profile's schedule",
    )
    TOO_SOON = (
        "logon-interval",
        "the venue allows a Logon every {interval:g} s, and the next is due in {wait:.0f} s",
        "Try again then, or allow a longer --timeout",
    )

    NAME_NOT_FOUND = (
        "name-not-found",
        'the name "{host}" was not found',
        "Check the host in the profile, and whether it needs the venue's VPN",
    )
    CONNECTION_REFUSED = (
        "connection-refused",
        "the host at {address} refused the connection",
        "Check the port, and the venue's hours",
    )
    CONNECTION_TIMEOUT = (
        "connection-timeout",
        "the host at {address} did not answer in {seconds:.3g} s",
        "Check the address, the VPN and the firewall, and that the venue allows your address",
    )
    NO_ROUTE = (
        "connection-failed",
        "the host at {address} cannot be reached: {why}",
        "Check the address, the network and the VPN",
    )
    PROXY_UNREACHABLE = (
        "proxy-failed",
        "the proxy {proxy} cannot be used: {why}",
        "Check proxy in the profile. The venue is never dialled without it",
    )
    PROXY_REFUSED = (
        "proxy-failed",
        "the proxy {proxy} did not connect us to {address}: {why}",
        "Check the venue's address, the proxy's user and password, and that it allows this port",
    )
    FAILING_OVER = ("failover", "the next address to try is {address}", "")

    TLS_EXPECTED = (
        "tls-expected",
        "the port at {address} expects TLS, and the profile connects in clear text",
        "Add a [{table}.tls] table, with ca_file if the venue has its own authority",
    )
    TLS_NOT_OFFERED = (
        "tls-not-offered",
        "the port at {address} does not seem to offer TLS: {how}. No Logon was sent",
        "Use the venue's TLS port, or remove [{table}.tls] if it really takes clear text",
    )
    TLS_NOT_OFFERED_HERE = (
        "tls-not-offered",
        "the profile asks for TLS, which the port at {address} does not seem to offer: {how}. No "
        "Logon was sent",
        "A practice exchange or a tunnel on this machine takes clear text, so remove the "
        "[{table}.tls] table from the profile",
    )
    TLS_FAILED = (
        "tls-failed",
        "the TLS handshake with {address} failed: {why}",
        "Ask the venue whether it takes TLS 1.2 or later, and for its server_name and ciphers",
    )
    NO_SHARED_CIPHER = (
        "tls-failed",
        "the venue at {address} takes none of the ciphers that we offer, but it takes {cipher}",
        'To allow that one, set ciphers = "{cipher}" in [{table}.tls]',
    )
    TLS_FILE = ("certificate", "{why}", "")
    UNTRUSTED = (
        "certificate",
        "the certificate of {address} is not trusted by {trusted}: {why}",
        "Get the certificate of the venue's authority, and name it in ca_file in [{table}.tls]",
    )
    WRONG_NAME = (
        "certificate",
        'the certificate of {address} is for another host name than "{name}"',
        "Check the host, or set server_name in [{table}.tls] to the name in the certificate",
    )
    OUT_OF_DATE = (
        "certificate",
        "the certificate of {address} cannot be used at {now}: {why}",
        "Check this machine's clock, and if it is right ask the venue for a valid certificate",
    )
    CLIENT_CERTIFICATE_MISSING = (
        "certificate",
        "the venue at {address} requires a client certificate, and the profile has none",
        "Set cert_file and key_file in [{table}.tls]",
    )
    CLIENT_CERTIFICATE_REFUSED = (
        "certificate",
        "the venue at {address} did not accept our client certificate {file}: {why}",
        "Check that cert_file is the one that the venue knows, and that it has not expired",
    )

    HUNG_UP = (
        "no-logon-reply",
        "the venue at {address} closed the connection without answering our Logon",
        _CHECK_THE_SESSION,
    )
    SILENT = (
        "no-logon-reply",
        "the venue at {address} did not answer our Logon in {seconds:.3g} s",
        _CHECK_THE_SESSION,
    )
    NOT_FIX = (
        "no-logon-reply",
        "the port at {address} answered our Logon with {what}",
        "Check that this is the venue's FIX port",
    )
    UNANSWERED = (
        "no-logon-reply",
        "the log has no answer from {who} to the Logon of {who.peer}{step_back}",
        "Check both CompIDs, the version ({who.id.begin_string}), the port, TLS and the hours",
    )
    NOT_A_LOGON = (
        "no-logon-reply",
        _NOT_A_LOGON,
        "Ask {who} whether it still holds an earlier connection of this session",
    )
    NOT_A_LOGON_FOR_A_CAUSE = ("no-logon-reply", _NOT_A_LOGON, "")
    GARBLED_REPLY = (
        "no-logon-reply",
        "the reply to our Logon cannot be used: {problem}",
        "Tell the venue, and check for a proxy that changes the bytes",
    )
    LOGON_REFUSED = (
        "logon-refused",
        _REFUSED,
        "Check the username, the password and the Logon's tags, or ask {who}",
    )
    KNOWN_REFUSAL = ("logon-refused", _REFUSED, "{fix}")
    LOGON_REFUSED_FOR_A_CAUSE = ("logon-refused", _REFUSED, "")

    OTHER_COMP_ID = (
        "comp-id-mismatch",
        '{who.whose} {name} ({tag}) is "{seen}", not "{expected}"',
        'Set {key} = "{seen}" in [{who.table}] if that is your session, or else check the port',
    )
    COMP_ID_REFUSED = (
        "comp-id-mismatch",
        "{who} objects to {who.peer.whose} CompIDs, "
        'sender (49) "{who.id.target}" and target (56) "{who.id.sender}"',
        "Check both in [{who.table}], their letter case, and that they are not swapped",
        "Check both, their letter case, and that they are not swapped",
    )
    COMMENT_IN_COMP_ID = (
        "comp-id-mismatch",
        'the {key} ({tag}) is "{value}", and all of that goes on the wire',
        'If its end is a comment, write {key} = "{bare}"',
        "If its end is a comment in a settings file, move that to a line of its own",
    )
    OTHER_VERSION = (
        "version-mismatch",
        '{who.whose} {name} ({tag}) is "{seen}", not "{expected}"',
        "Check the port, or name a venue of that version in the profile{example}",
        "Use one version",
    )
    VERSION_REFUSED = (
        "version-mismatch",
        "{who} objects to {who.peer.whose} version, {who.id.begin_string}",
        "Ask which version the session has, and set venue in the profile to match",
        "Ask which version the session has",
    )

    TOO_LOW = (
        "sequence-too-low",
        "{who.peer.whose} numbers are behind: " + _MISMATCH,
        'Use "seq out {number}" to go on from there, ' + _OR_RESET,
        _SET_THE_NUMBER,
    )
    TOO_HIGH = (
        "sequence-too-high",
        "{who.peer.whose} numbers are ahead: " + _MISMATCH,
        'Use "seq out {number}" to go on from its number, ' + _OR_RESET,
        _SET_THE_NUMBER,
    )
    TOO_LOW_UNNAMED = (TOO_LOW[0], TOO_LOW[1], *_ASK_FOR_THE_NUMBER)
    TOO_HIGH_UNNAMED = (TOO_HIGH[0], TOO_HIGH[1], *_ASK_FOR_THE_NUMBER)
    VENUE_IS_BEHIND = (
        "sequence-too-low",
        "the venue's numbers are behind ours: we were expecting {expected} but received {sent}",
        'Use "seq in {following}" to expect its next number, ' + _OR_RESET,
    )
    STEP_BACK = (
        "sequence-too-low",
        "{who} sent number {sent} when {due} was due, and not as a resend",
        "Set its next number to {due}, or reset both sides",
    )
    RESET_IGNORED = (
        "reset-ignored",
        "{who.peer} asked for a reset (141=Y), but {who} did not reset: {how}",
        "Set reset_on_logon = false, or ask the venue to reset its side",
        "Agree on when both sides reset",
    )
    RESET_UNASKED = (
        "reset-unasked",
        "{who} reset its numbers (141=Y), but {who.peer} had not asked, and sent number {sent}",
        "If it does so at each Logon, set reset_on_logon = true",
        "Agree on when both sides reset",
    )
    JUMP = ("sequence-gap", "{who.whose} number {seen} came when {due} was due", "")
    CLOSED_GAP = (
        "sequence-gap",
        "{who.whose} number {seen} came when {due} was due. A {recovery} closed the gap",
        "",
    )
    OPEN_GAP = (
        "sequence-gap",
        "{who.whose} number {seen} came when {due} was due, and {missing} never came",
        "Ask for a resend",
        "If this log is complete, ask for a resend",
    )
    ASKED_TO_RESEND = ("sequence-gap", _ASKED, "")
    VENUE_ASKED_TO_RESEND = (
        "sequence-gap",
        _ASKED,
        "Orders are never sent again, so look for unknown ones in fixdesk orders",
    )
    BAD_GAP_FILL = (
        "bad-gap-fill",
        "{who} sent a gap fill from {first} to {new}, which goes nowhere",
        "NewSeqNo (36) must be higher than 34",
    )
    NOT_RESENT = (
        "sequence-gap",
        "the venue did not resend message {missing}",
        'Ask the venue to resend it. "seq in N" gives the gap up, with any reports in it',
    )
    RESEND_LOOP = (
        "resend-loop",
        "{who} asked {count} times for {numbers}",
        'Agree both numbers with the venue and use "seq out N in N", ' + _OR_RESET,
        "{who.peer} must answer with those messages, or a gap fill, before asking for any",
    )
    ANSWERED_RESEND_LOOP = (
        RESEND_LOOP[0],
        RESEND_LOOP[1] + ", though {who.peer} had answered",
        RESEND_LOOP[2],
        "Check whether {who} drops what is resent, or sets its number back on purpose",
    )

    CLOCK_SKEW = ("clock-skew", _SKEW, "Set both clocks by NTP")
    TIME_ZONE = (
        "clock-skew",
        _SKEW,
        "That looks like a time zone: check it at both ends, since tag 52 must be UTC",
    )
    TIME_REFUSED = (
        "clock-skew",
        "{who} objects to {who.peer.whose} SendingTime (52){ours}",
        "Set both clocks by NTP, and send UTC in tag 52",
    )

    SESSION_REJECT = ("session-reject", _REJECTED, "{fix}")
    BUSINESS_REJECT = ("business-reject", _REJECTED, "{fix}")
    ORDER_REJECTED = ("order-rejected", _REJECTED, "{fix}")
    CANCEL_REJECTED = ("cancel-rejected", _REJECTED, "{fix}")
    MARKET_DATA_REJECTED = ("market-data-rejected", _REJECTED, "{fix}")

    LOGOUT = ("logout", '{who} logged out: "{reason}"', "")
    LOGGED_OUT = ("logged-out", "{who} logged out{because}", "")
    REPORTS_BOOKED = (
        "reports-booked",
        "news of {orders} came, and is booked",
        "See fixdesk orders",
    )
    LINK_LOST = ("connection-lost", "{how}", "")
    ENGINE_FAILED = ("engine-crashed", "{how}", "")
    JOURNAL_FAILED = (
        "journal-failed",
        "{how}",
        "Until then nothing is sent, not even a cancel, and open orders work on at the venue",
    )
    NOT_RESTARTED = (
        "engine-crashed",
        "it failed {times} times in a row, and is not started again",
        'Open orders work on at the venue. Type "logon" to try once more',
    )

    @property
    def code(self) -> str:
        return str(self.value[0])

    def __call__(self, **values: object) -> Finding:
        code, template, *fixes = self.value
        who = values.get("who")
        is_a_log = isinstance(who, Side) and not who.table
        seen = template.format(**values).rstrip(". ")
        fix = fixes[-1 if is_a_log else 0].format(**values)
        # A CompID keeps its letter case.
        if not (template.startswith("{who") and not seen.startswith(("the ", "we ", "our "))):
            seen = seen[:1].upper() + seen[1:]
        return Finding(code, f"{seen}. {fix}." if fix else f"{seen}.", fix=fix)
