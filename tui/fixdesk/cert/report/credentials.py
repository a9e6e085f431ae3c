"""Keeping API keys and logins out of a report, which is made to be sent to others.

They are no secrets to the journal: a CompID tells one session from another.
"""

import re
from typing import Any

from fixdesk.cert.report.evidence import Evidence
from fixdesk.fix import tag
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import decode, join_fields, split_fields
from fixdesk.fix.secret_tags import BOOKED
from fixdesk.profile.checks import sessions_by_table

_KEPT = BOOKED - {tag.SENDER_COMP_ID, tag.TARGET_COMP_ID}
# A shorter one could be any word or figure.
_SHORTEST = 4


class Credentials:
    """Each has one alias throughout, so that the report's log can still be read and judged."""

    def __init__(self, evidence: Evidence) -> None:
        found = dict.fromkeys(x for x in _stated(evidence) if len(x) >= _SHORTEST and MASK not in x)
        self._aliases = {each: f"masked-{number}" for number, each in enumerate(found, 1)}
        either = "|".join(map(re.escape, sorted(found, key=len, reverse=True)))
        self._pattern = re.compile(rf"(?<![^\W_])(?<!\d\.(?=\d))({either})(?![^\W_]|\.\d)")

    def hidden_in(self, data: Any) -> Any:
        """A text, or plain data with texts in it."""
        if not self._aliases:
            return data
        if isinstance(data, dict):
            return {key: self.hidden_in(value) for key, value in data.items()}
        if isinstance(data, list | tuple):
            return [self.hidden_in(each) for each in data]
        if isinstance(data, str) and self._pattern.search(data):
            return self._pattern.sub(lambda found: self._aliases[found[0]], data)
        return data

    def hidden_in_message(self, raw: bytes, *, garbled: bool) -> bytes:
        if not any(each.encode() in raw for each in self._aliases):
            return raw
        fields = []
        for number, content in split_fields(raw):
            text = decode(content)
            hidden = text if number in _KEPT and not garbled else self.hidden_in(text)
            fields.append((number, content if hidden == text else hidden.encode()))
        return join_fields(fields, garbled=garbled)


def _stated(evidence: Evidence) -> list[str]:
    """By the profile, and by the client, which may be another program with keys of its own."""
    settings, tags = evidence.profile.settings, evidence.profile.venue.logon.credential_tags
    # A profile that only reads a log has no session.
    sessions = sessions_by_table(settings).values() if hasattr(settings, "session") else ()
    own = [{tag.SENDER_COMP_ID: each.sender, tag.USERNAME: each.username} for each in sessions]
    sent = [record.message for record in evidence.recording.records if record.outgoing]
    found = [each.get(number, "") for each in own for number in tags]
    return found + [message.get(number) for message in sent for number in tags]
