"""Failures that a user can act on, each with the exit code that scripts rely on."""

from collections.abc import Sequence
from typing import NamedTuple


class Diagnosis(NamedTuple):
    """What is wrong with a session. `seen` gives the values; neither text ends in a full stop."""

    code: str
    seen: str
    fix: str

    @property
    def clause(self) -> str:
        return f"{self.seen}. {self.fix}" if self.fix else self.seen

    @property
    def message(self) -> str:
        return f"{self.clause[:1].upper()}{self.clause[1:]}."


def explained(findings: Sequence[Diagnosis]) -> str:
    """All of them as one text, to follow a colon."""
    texts = [each.message if n else f"{each.clause}." for n, each in enumerate(findings)]
    return " ".join(texts).removesuffix(".")


class FixdeskError(Exception):
    exit_code = 2
    code = "error"
    findings: tuple[Diagnosis, ...] = ()

    @classmethod
    def because(cls, *findings: Diagnosis) -> "FixdeskError":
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
