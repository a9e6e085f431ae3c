"""What the desk and its engine child say to each other, over the child's own pipes."""

import contextlib
import os
import pickle
import struct
from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum, auto
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from fixdesk.address import Address, Proxy
from fixdesk.engine.journal import SessionRecord
from fixdesk.errors import Finding, explained
from fixdesk.fix import tag
from fixdesk.fix.credentials import Credentials
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Field
from fixdesk.fix.values import Precision
from fixdesk.session.session_id import SessionId, Side, venue_of
from fixdesk.session.signing import Key, Recipe
from fixdesk.tls import TlsConfig

LENGTH = struct.Struct("!I")
JOURNAL_FAILED = "journal-failed"


class LinkState(StrEnum):
    OFFLINE = "offline"
    CONNECTING = "connecting"
    RECOVERING = "recovering"
    LOGGED_ON = "logged on"


class Gateway(NamedTuple):
    address: Address
    tls: TlsConfig | None


@dataclass(frozen=True)
class SessionConfig:
    """`address` and `tls` are those of the one of `gateways` that is in use."""

    name: str
    journal: Path
    gateways: tuple[Gateway, ...]
    address: Address
    begin_string: str
    appl_ver_id: str
    sender: str
    target: str
    heartbeat: int
    reset: bool
    min_logon_interval: float
    header: tuple[Field, ...]
    logon: tuple[Field, ...] = field(repr=False)
    masker: Masker = field(repr=False, compare=False)
    tls: TlsConfig | None = None
    table: str = "session"
    proxy: Proxy | None = None
    signing: tuple[Recipe, Key] | None = None
    # What to check, by a text that the venue's refusal of a Logon holds.
    refusals: tuple[tuple[str, str], ...] = ()
    ignores_case: bool = False
    next_expected: bool = False
    resends: bool = True
    confirms_resets: bool = False
    max_message_mib: int = 1
    resend_chunk: int = 0
    time_precision: Precision = "ms"
    dial_seconds: float = 10
    logon_seconds: float = 30
    # Then the old numbers are void, whether or not the venue accepts this Logon.
    reset_by_schedule: bool = False
    # The venue has returned to 1 by itself, so the Logon does not ask it to.
    new_day: bool = False
    types_without_sub_ids: tuple[str, ...] = ()
    durable: bool = False
    # While the desk holds this session's entries and numbers in place of the journal.
    journal_failure: str = ""
    numbers: SessionRecord | None = None

    def at(self, gateway: Gateway) -> "SessionConfig":
        return replace(self, address=gateway.address, tls=gateway.tls)

    @property
    def facts(self) -> dict[str, str]:
        """What a diagnosis may quote."""
        sender = Credentials().comp_id(self.sender)
        ids = {"sender": sender, "target": self.target, "version": self.begin_string}
        is_signed_in = self.signing or {tag.USERNAME, tag.PASSWORD} & dict(self.logon).keys()
        ids["credentials"] = ", the credentials" if is_signed_in else ""
        return {"address": str(self.address), "table": self.table, **ids}

    @property
    def id(self) -> SessionId:
        stated = dict(self.header + self.logon)
        sub_ids = (stated.get(each, "") for each in (tag.SENDER_SUB_ID, tag.TARGET_SUB_ID))
        return SessionId(self.begin_string, self.sender, self.target, *sub_ids)

    @property
    def venue(self) -> Side:
        return venue_of(self.id, self.table)

    @cached_property
    def identity(self) -> str:
        """Sequence numbers belong to a pair of CompIDs, not to an address."""
        return f"{self.name} {self.id.key}"


class Send(NamedTuple):
    ticket: int
    fields: tuple[Field, ...]
    issued: float
    only_if_journalled: bool

    def __repr__(self) -> str:
        """A field may hold a password."""
        return f"<Send {self.ticket}>"


@dataclass(frozen=True)
class Renumber:
    ticket: int
    next_out: int | None
    next_in: int | None


@dataclass(frozen=True)
class Stop:
    log_out: bool


Instruction = Send | Renumber | Stop


class Progress(NamedTuple):
    """`done` maps a ticket to its journal row, or to None when it was not carried out.

    `written` repeats the rows that are new in the journal, which saves the desk a query. After a
    `journal_failure` it is the only copy, and `numbers` are those that go with it.
    """

    row: int
    state: str
    next_out: int
    next_in: int
    market_data: tuple[bytes, ...]
    done: dict[int, int | None]
    written: list[tuple[Any, ...]]
    encryption: str = ""
    journal_failure: str = ""
    numbers: SessionRecord | None = None

    def in_parts(self, most: int) -> list["Progress"]:
        """Of no more messages than that. Tickets come last, once their rows have been told."""
        rows, prices = self.written, self.market_data
        if len(rows) + len(prices) <= most or self.journal_failure:
            return [self]
        bare = self._replace(market_data=(), done={}, written=[])
        runs = (rows[at : at + most] for at in range(0, len(rows), most))
        parts = [bare._replace(row=run[-1][0], written=run) for run in runs]
        parts += [
            bare._replace(market_data=prices[at : at + most]) for at in range(0, len(prices), most)
        ]
        return [*parts[:-1], parts[-1]._replace(row=self.row, done=self.done)]


class Cause(Enum):
    STOPPED = auto()
    UNREACHABLE = auto()
    REFUSED = auto()
    IGNORED = auto()
    DROPPED = auto()
    CRASHED = auto()
    OUT_OF_HOURS = auto()


@dataclass(frozen=True)
class Ended:
    cause: Cause
    findings: tuple[Finding, ...] = ()

    @property
    def reason(self) -> str:
        return explained(self.findings)

    @property
    def by_the_journal(self) -> bool:
        return any(each.code == JOURNAL_FAILED for each in self.findings)

    def following(self, earlier: "Ended | None") -> "Ended":
        """Keeps the reason for a Logout in view through the failed attempts that come after."""
        if not (earlier and self.findings):
            return self
        kept = [each for each in earlier.findings if each.code == "logged-out"]
        return Ended(self.cause, tuple(dict.fromkeys([*kept, *self.findings])))


class Finished(Exception):
    def __init__(self, cause: Cause, *findings: Finding) -> None:
        self.ended = Ended(cause, findings)
        super().__init__(self.ended.reason)


def pack(message: SessionConfig | Instruction | Progress | Ended) -> bytes:
    """What goes with every order goes as a plain tuple, since a class is slow to pickle."""
    body = pickle.dumps(tuple(message) if isinstance(message, tuple) else message)
    return LENGTH.pack(len(body)) + body


def unpack(body: bytes, usual: type[Send | Progress]) -> Any:
    message = pickle.loads(body)
    return usual._make(message) if isinstance(message, tuple) else message


class Parent:
    """The child's end of the pipes. Standard output is moved aside, against a stray print."""

    input = 0

    def __init__(self) -> None:
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)

    def read(self) -> Any:
        """None once the parent is gone."""
        prefix = self._read_exactly(LENGTH.size)
        body = prefix and self._read_exactly(LENGTH.unpack(prefix)[0])
        return unpack(body, Send) if body else None

    def _read_exactly(self, size: int) -> bytes:
        content = b""
        while len(content) < size:
            if not (chunk := os.read(self.input, size - len(content))):
                return b""
            content += chunk
        return content

    def tell(self, news: Progress | Ended) -> None:
        with contextlib.suppress(OSError):
            self._output.write(pack(news))
            self._output.flush()
