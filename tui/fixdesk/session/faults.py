"""Everything that can be wrong with a session: its code, what was seen, and the fix.

The link, `send`, the screen and the doctor all take their words from this table.
"""

from enum import Enum

from fixdesk.errors import Finding

_OR_RESET = 'or "logon reset" to start both at 1, which loses any reports that were missed'
_CHECK_THE_SESSION = (
    "Check the sender ({sender}), the target ({target}) and the version ({version}) with the "
    "venue, its hours, and that no other program is logged on"
)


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
    TLS_FAILED = (
        "tls-failed",
        "the TLS handshake with {address} failed: {why}",
        "Ask the venue whether it takes TLS 1.2 or later, and for its server_name",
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
    NOT_A_LOGON = (
        "no-logon-reply",
        "the venue answered our Logon with 35={type}",
        "It may still hold an earlier connection: wait a minute, or ask it to drop that one",
    )
    GARBLED_REPLY = (
        "no-logon-reply",
        "the reply to our Logon cannot be used: {problem}",
        "Tell the venue, and check for a proxy that changes the bytes",
    )
    LOGON_REFUSED = (
        "logon-refused",
        "the venue refused the Logon: {reason}",
        "Check the username, the password and the Logon's tags, or ask the venue",
    )
    LOGON_REFUSED_FOR_A_CAUSE = ("logon-refused", "the venue refused the Logon: {reason}", "")

    OTHER_COMP_ID = (
        "comp-id-mismatch",
        'the venue\'s {name} ({tag}) is "{seen}", not "{expected}"',
        'Set {key} = "{seen}" in [{table}] if that is your session, or else check the port',
    )
    COMP_ID_REFUSED = (
        "comp-id-mismatch",
        'the venue objects to our CompIDs, sender (49) "{sender}" and target (56) "{target}"',
        "Check both in [{table}], their letter case, and that they are not swapped",
    )
    COMMENT_IN_COMP_ID = (
        "comp-id-mismatch",
        'the {key} ({tag}) is "{value}", and what follows " #" goes on the wire too',
        'If that is a comment, write {key} = "{bare}"',
    )
    OTHER_VERSION = (
        "version-mismatch",
        'the venue\'s {name} ({tag}) is "{seen}", not "{expected}"',
        "{fix}",
    )
    VERSION_REFUSED = (
        "version-mismatch",
        "the venue objects to our version, {version}",
        "Ask which version the session has, and set venue in the profile to match",
    )

    WE_ARE_BEHIND = (
        "sequence-too-low",
        "the venue logged out: {reason}. Our numbers are behind: we sent {sent}{expected}",
        'Use "seq out {number}" to go on from there, ' + _OR_RESET,
    )
    VENUE_IS_BEHIND = (
        "sequence-too-low",
        "the venue's numbers are behind ours: we were expecting {expected} but received {seen}",
        'Use "seq in {following}" to expect its next number, ' + _OR_RESET,
    )
    WE_ARE_AHEAD = (
        "sequence-too-high",
        "the venue expects a lower number than our {sent}, so it may have reset",
        'Use "seq out {number}" to go on from its number, ' + _OR_RESET,
    )
    RESET_IGNORED = (
        "reset-ignored",
        "we asked for a reset (141=Y, 34=1), but the venue did not reset: {how}",
        "Set reset_on_logon = false, or ask the venue to reset its side",
    )
    RESET_UNASKED = (
        "reset-unasked",
        "the venue reset its numbers (141=Y). We had not asked, and sent number {sent}",
        "If it does so at each Logon, set reset_on_logon = true",
    )
    WE_MISSED = (
        "sequence-gap",
        "we were behind: we expected {expected}, and the venue's Logon had number {seen}",
        "The gap is closed and any reports in it are booked: see fixdesk orders",
    )
    VENUE_MISSED = (
        "sequence-gap",
        "the venue was behind: it asked for our messages from {first}, and got a gap fill",
        "Orders are never sent again, so look for unknown ones in fixdesk orders",
    )
    NOT_RESENT = (
        "sequence-gap",
        "the venue did not resend message {missing}",
        'Ask the venue to resend it. "seq in N" gives the gap up, with any reports in it',
    )
    RESEND_LOOP = (
        "resend-loop",
        "{who} asked {count} times for messages {first} to {last}",
        'Agree both numbers with the venue and use "seq out N in N", ' + _OR_RESET,
    )

    CLOCK_SKEW = (
        "clock-skew",
        "the venue's clock is {size} {direction} ours: its 52 said {theirs} at our {ours} UTC",
        "{fix}",
    )
    TIME_REFUSED = (
        "clock-skew",
        "the venue objects to our SendingTime (52), and our clock said {ours} UTC",
        "Set this machine's clock by NTP, and ask the venue to check its own",
    )

    REJECTED = ("session-reject", "the venue rejected our message {number}: {reason}", "{fix}")
    LOGGED_OUT = ("logged-out", "the venue logged out: {reason}", "")
    WE_LOGGED_OUT = ("logged-out", "we logged out: {reason}", "")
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

    def __call__(self, **values: object) -> Finding:
        code, seen, fix = self.value
        seen, fix = seen.format(**values).rstrip(". "), fix.format(**values)
        message = f"{seen[:1].upper()}{seen[1:]}." + (f" {fix}." if fix else "")
        return Finding(code, message, fix=fix)
