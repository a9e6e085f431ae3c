"""Failures that a user can act on, each with the exit code that scripts rely on."""


class FixdeskError(Exception):
    exit_code = 2
    code = "error"


class InputError(FixdeskError):
    """A wrong command, order line, profile or file."""

    code = "bad-input"


class StoppedError(FixdeskError):
    """Our own checks kept a message from being sent."""

    code = "not-sent"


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

    def __init__(self) -> None:
        super().__init__("interrupted. Orders that were sent may still be working.")
