"""What the desk and its engine child say to each other, over the child's own pipes."""

import pickle
import struct
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from pathlib import Path

from fixdesk.fix.message import Field

LENGTH = struct.Struct("!I")


class LinkState(StrEnum):
    OFFLINE = "offline"
    CONNECTING = "connecting"
    RECOVERING = "recovering"
    LOGGED_ON = "logged on"


@dataclass(frozen=True)
class SessionConfig:
    name: str
    journal: Path
    host: str
    port: int
    begin_string: str
    appl_ver_id: str
    sender: str
    target: str
    heartbeat: int
    reset: bool
    min_logon_interval: float
    header: tuple[Field, ...]
    logon: tuple[Field, ...] = field(repr=False)
    password_tag: int

    @property
    def identity(self) -> str:
        """Sequence numbers belong to a pair of CompIDs, not to an address."""
        return f"{self.name} {self.begin_string}:{self.sender}->{self.target}"


@dataclass(frozen=True)
class Send:
    ticket: int
    fields: tuple[Field, ...] = field(repr=False)


@dataclass(frozen=True)
class Renumber:
    ticket: int
    next_out: int | None
    next_in: int | None


@dataclass(frozen=True)
class Stop:
    log_out: bool


Instruction = Send | Renumber | Stop


@dataclass(frozen=True)
class Progress:
    """`done` maps a ticket to its journal row, or to None when it was not carried out."""

    row: int
    state: LinkState
    next_out: int
    next_in: int
    market_data: tuple[bytes, ...]
    done: dict[int, int | None]


class Cause(Enum):
    STOPPED = auto()
    UNREACHABLE = auto()
    REFUSED = auto()
    IGNORED = auto()
    DROPPED = auto()
    CRASHED = auto()


@dataclass(frozen=True)
class Ended:
    cause: Cause
    reason: str


def pack(message: SessionConfig | Instruction | Progress | Ended) -> bytes:
    body = pickle.dumps(message)
    return LENGTH.pack(len(body)) + body
