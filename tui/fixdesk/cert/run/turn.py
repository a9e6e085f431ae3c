"""Where the case in progress stands, and how long each side is given."""

from dataclasses import dataclass
from enum import Enum, auto

from fixdesk.cert.cases.case import Case
from fixdesk.cert.run.state import Attempt

ANALYST_SECONDS = 300


class Phase(Enum):
    PREREQUISITES = auto()
    PREPARING = auto()
    AWAITS_LOGON = auto()
    CLIENTS_TURN = auto()
    WAITING = auto()
    WATCHING = auto()
    NEEDS_WORD = auto()
    AWAITS_CLOSE = auto()


AWAITING_A_WORD = (Phase.PREREQUISITES, Phase.NEEDS_WORD, Phase.AWAITS_CLOSE)


@dataclass
class Pace:
    """`guided` leaves the client's steps to a person, or to another program."""

    guided: bool
    reply_seconds: float
    venue_seconds: float
    pause_seconds: float = 0
    asks_user: bool = False


@dataclass
class Turn:
    """The case in progress."""

    case: Case
    attempt: Attempt | None = None
    index: int = 0
    phase: Phase = Phase.PREPARING
    deadline: float | None = None
    go_on: bool = False
    # The client leaves out the optional steps up to this one.
    skips_to: int = 0
