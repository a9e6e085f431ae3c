"""Failures that a user can act on, each with the exit code that scripts rely on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol


class Place(Protocol):
    """The journal row, and the trading day, of the message that showed something."""

    @property
    def row(self) -> int: ...
    @property
    def day(self) -> date: ...


@dataclass(frozen=True)
class Finding:
    """Something wrong, in whole sentences: what was seen, and then the `fix`, if one is known.

    An `alert` means that positions may be wrong, and stays on screen.
    """

    code: str
    message: str
    alert: bool = False
    origin: Place | None = None
    fix: str = field(default="", kw_only=True)

    @property
    def seen(self) -> str:
        return _as_a_clause(self.message.removesuffix(f" {self.fix}."))


def explained(findings: Sequence[Finding]) -> str:
    """All of them as one text, to follow a colon."""
    return _as_a_clause(" ".join(each.message for each in findings))


def _as_a_clause(text: str) -> str:
    first = text[:1] if text[1:2].isupper() else text[:1].lower()
    return first + text[1:].removesuffix(".")


class FixdeskError(Exception):
    exit_code = 2
    code = "error"
    findings: tuple[Finding, ...] = ()

    @classmethod
    def because(cls, *findings: Finding) -> "FixdeskError":
        error = cls(f"{explained(findings)}.")
        error.findings = findings
        return error

    def reworded(self, text: str) -> "FixdeskError":
        """The same failure, with the same findings."""
        error = type(self).__new__(type(self))
        error.args = (text,)
        vars(error).update(vars(self))
        return error


class InputError(FixdeskError):
    """A wrong command, order line, profile or file."""

    code = "bad-input"


class StoppedError(FixdeskError):
    """Our own checks kept a message from being sent."""

    code = "not-sent"


class NotOfferedError(StoppedError):
    """The venue has no such thing, whatever the state of the desk."""


class RecoveringError(StoppedError):
    """The session is catching up on missed messages, so a second try may succeed."""


class RefusedError(FixdeskError):
    """The venue said no."""

    exit_code = 1
    code = "refused"


class LinkError(FixdeskError):
    """Could not connect or log on."""

    exit_code = 3
    code = "no-connection"


class NoAnswerError(FixdeskError):
    """Nothing came in time, so the outcome is unknown."""

    exit_code = 4
    code = "no-answer"


class Interrupted(FixdeskError):
    exit_code = 130
    code = "interrupted"

    def __init__(self, outcome: str = "Orders that were sent may still be working.") -> None:
        super().__init__(f"interrupted. {outcome}")
