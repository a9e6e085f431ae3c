"""The doctor's findings, and how each of its checks came out."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

from fixdesk.errors import Finding
from fixdesk.fix.credentials import Credentials


class Topic(StrEnum):
    PROFILE = "profile"
    HOURS = "hours"
    NAME = "name"
    TCP = "TCP"
    TLS = "TLS"
    LOGON = "Logon"
    COMP_IDS = "CompIDs"
    VERSION = "version"
    NUMBERS = "sequence numbers"
    CLOCK = "clock"


_CODES = {
    Topic.PROFILE: ("profile",),
    Topic.HOURS: ("outside-session-hours",),
    Topic.NAME: ("name-not-found",),
    Topic.TCP: ("connection-refused", "connection-timeout", "connection-failed", "proxy-failed"),
    Topic.TLS: ("tls-expected", "tls-not-offered", "tls-failed", "certificate"),
    Topic.COMP_IDS: ("comp-id-mismatch",),
    Topic.VERSION: ("version-mismatch",),
    Topic.NUMBERS: (
        *("sequence-too-low", "sequence-too-high", "sequence-gap"),
        *("reset-ignored", "reset-unasked", "resend-loop", "bad-gap-fill"),
    ),
    Topic.CLOCK: ("clock-skew",),
}


def topic_of(finding: Finding) -> Topic:
    return next((topic for topic, codes in _CODES.items() if finding.code in codes), Topic.LOGON)


class Check(NamedTuple):
    name: str
    result: str
    detail: str


@dataclass
class Report:
    """`seen` holds the topics that were checked, each with what it showed."""

    ok: bool = False
    came_up: bool = False
    was_refused: bool = False
    findings: list[Finding] = field(default_factory=list)
    seen: dict[Topic, str] = field(default_factory=dict)

    def add(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            # Each message shows a skew afresh, with other times.
            is_told = topic_of(finding) is Topic.CLOCK and self.about(Topic.CLOCK)
            if finding not in self.findings and not is_told:
                self.findings.append(finding)

    def hide(self, credentials: Credentials) -> None:
        """It is what a user sends to the venue's support."""
        hidden = credentials.hidden_in
        self.seen = hidden(self.seen)
        self.findings = [
            replace(x, message=hidden(x.message), fix=hidden(x.fix)) for x in self.findings
        ]

    def about(self, topic: Topic) -> list[Finding]:
        return [each for each in self.findings if topic_of(each) is topic]

    @property
    def failure(self) -> str:
        if self.came_up:
            return "The Logon is accepted, but the session does not work."
        return "The session does not come up."

    def checks(self) -> list[Check]:
        return [self._check(topic) for topic in Topic]

    def _check(self, topic: Topic) -> Check:
        if codes := dict.fromkeys(each.code for each in self.about(topic)):
            return Check(topic, "warning" if self.ok else "problem", ", ".join(codes))
        if topic is Topic.LOGON and self.was_refused:
            return Check(topic, "problem", "refused")
        if topic in self.seen:
            return Check(topic, "ok", self.seen[topic])
        return Check(topic, "not checked", "")

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "findings": [{"code": each.code, "message": each.message} for each in self.findings],
            "checks": [check._asdict() for check in self.checks()],
        }
