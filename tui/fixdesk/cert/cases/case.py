"""A certification case, as its file states it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from fixdesk.cert.cases.conditions import Condition
from fixdesk.cert.cases.expressions import UnknownValue, fill_in
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.hsvf import INDICATORS
from fixdesk.tomlfile import Table, WireText

DEFAULT_LANGUAGE = "en"

# A raw line fills these in by itself, as it leaves.
RAW_BLANKS = ("id", "now")
# In a step with `given`: the number that was due from the venue.
DUE = "DUE"
# The value that names the steps at which a client departs from the standard on purpose.
DEPARTS = "DEPARTS"
# In that value, all steps that say why the desk does.
THE_DESK = "fixdesk"

# The figures that a case can ask about.
SLOT_FIGURES = ("bid", "ask", "tick")
PROFILE_FIGURES = ("account", "firm", "heartbeat")
ORDER_FIGURES = (
    *("quantity", "price", "stop", "show", "qts", "minimum", "filled", "leaves"),
    *("symbol", "cl_ord_id", "order_id", "tick"),
)
BOOK_FIGURES = (
    *("bid", "bid_size", "ask", "ask_size", "last", "last_size"),
    *("implied_bid", "implied_bid_size", "implied_ask", "implied_ask_size"),
)
SHOWN_FIGURES = ("status", "quantity", "filled", "leaves", "avg_price")
FEED_FIGURES = (
    *("type", "price", "volume", "size", *INDICATORS),
    *("bid", "bid_size", "ask", "ask_size"),
)


def in_languages(value: str | dict[str, str]) -> dict[str, str]:
    return {DEFAULT_LANGUAGE: value} if isinstance(value, str) else value


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Text = Annotated[dict[str, str], BeforeValidator(in_languages)]
Lines = Annotated[list[str], BeforeValidator(_as_list)]
Quote = Annotated[str, Field(pattern=r"^\d{1,9} @ -?\d{1,9}(\.\d{1,9})?$")]
Name = Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")]
Fault = Literal[
    "", "any", "too-high", "too-low", "lowers", "stands-still",
    "garbled", "body-length", "checksum", "type-not-third", "stray-soh",
    "begin-string", "comp-id", "sending-time", "orig-time", "no-orig-time",
    "after-a-drop", "for-a-logon", "unasked",
    "unknown-type", "unknown-tag", "missing", "not-in-this-message", "empty", "unlisted-value",
    "wrong-format", "out-of-order", "repeated", "wrong-count", "group-out-of-order",
]  # fmt: skip


def localized(text: dict[str, str], language: str) -> str:
    chosen = text.get(language) or text.get(DEFAULT_LANGUAGE) or next(iter(text.values()), "")
    return " ".join(chosen.split())


class FieldsTable(Table):
    """Any other key is a tag, by name or number, with the condition that its value must meet."""

    model_config = ConfigDict(extra="allow")


class MessageTable(FieldsTable):
    order: Name | Literal[""] = ""
    where: dict[str, Any] = {}
    entries: list[dict[str, Any]] = []


class SentTable(MessageTable):
    among: list[Name] = []


class ExpectTable(MessageTable):
    session: str = ""
    optional: bool = False
    repeat: bool = False
    any_order: bool = False
    resent: bool = False
    absent: bool = False
    label: str = ""
    after: str = ""


class GivenTable(MessageTable):
    fault: Fault = ""


class AnswerTable(MessageTable):
    optional: bool = False
    repeat: bool = False
    absent: bool = False


class ShowsTable(FieldsTable):
    order: str


class BookTable(FieldsTable):
    slot: Name
    optional: bool = False


class FeedTable(FieldsTable):
    slot: Name
    optional: bool = False
    absent: bool = False


class QuoteTable(Table):
    """A market to start from, such as `bid = "10 @ 2.00"`. With neither side, an empty one.

    With `exact`, no other prices will do. `last_above` is an expression.
    """

    bid: Quote | Literal[""] = ""
    ask: Quote | Literal[""] = ""
    exact: bool = False
    last_above: str = ""

    def __str__(self) -> str:
        sides = f"bid {self.bid or 'none'}, offered {self.ask or 'none'}"
        return sides if self.bid or self.ask else "empty"


class LogonsTable(Table):
    """Limits on the client's latest Logon, each an expression. All but `retries` are seconds."""

    apart: WireText = ""
    clocks: WireText = ""
    retries: WireText = ""
    quiet: WireText = "65"


class StepTable(Table):
    by: Literal["client", "venue"]
    id: str = ""
    script: str = ""
    say: Text = {}
    why: Text = {}
    note: Text = {}
    session: str = "orders"
    do: Lines = []
    sent: Annotated[list[SentTable], BeforeValidator(_as_list)] = []
    expect: Annotated[list[ExpectTable], BeforeValidator(_as_list)] = []
    book: Annotated[list[BookTable], BeforeValidator(_as_list)] = []
    feed: Annotated[list[FeedTable], BeforeValidator(_as_list)] = []
    given: Annotated[list[GivenTable], BeforeValidator(_as_list)] = []
    answer: Annotated[list[AnswerTable], BeforeValidator(_as_list)] = []
    then: Literal["stays", "leaves", "either"] = "stays"
    quiet: Literal["", "client", "venue"] = ""
    logs: str = ""
    may_decline: bool = False
    desk: str = ""
    shows: ShowsTable | None = None
    waives: Text = {}
    idle: str = ""
    silence: bool = False
    logons: LogonsTable | None = None
    disconnects: bool = False
    no_new_orders: bool = False
    point: bool = False
    optional: bool = False


class CaseTable(Table):
    id: Annotated[str, Field(pattern=r"^\w[\w.-]*$")]
    aliases: list[str] = []
    title: Text
    section: str = ""
    mandatory: bool = True
    assisted: bool | None = None
    practice_only: bool = False
    prerequisites: Text = {}
    note: Text = {}
    starts_with: str = ""
    slots: dict[Name, WireText] = {}
    values: dict[Name, WireText] = {}
    practice_values: dict[Name, WireText] = {}
    market: dict[Name, QuoteTable] = {}
    setup: Lines = []
    teardown: Lines = []
    step: Annotated[list[StepTable], Field(min_length=1)]


@dataclass(frozen=True)
class Pattern:
    """What one message must look like."""

    fields: dict[int, Condition]
    order: str = ""
    session: str = ""
    where: dict[int, Condition] = field(default_factory=dict)
    entries: list[dict[int, Condition]] = field(default_factory=list)
    optional: bool = False
    repeat: bool = False
    any_order: bool = False
    resent: bool = False
    absent: bool = False
    label: str = ""
    after: str = ""
    among: list[str] = field(default_factory=list)
    fault: str = ""


@dataclass(frozen=True)
class Reaction:
    """What the client's engine must do by itself about the venue's messages, or a silence."""

    given: list[Pattern]
    answer: list[Pattern]
    then: str
    quiet: str
    logs: str
    may_decline: bool


@dataclass(frozen=True)
class MarketPattern:
    """A state of a slot's book, or a message about it on the feed."""

    slot: str
    figures: dict[str, Condition]
    optional: bool = False
    absent: bool = False


@dataclass(frozen=True)
class Step:
    """Of its own order line: the tags that it `changes` and has `typed`, and its `raw_types`."""

    id: str
    script: str
    by_client: bool
    say: dict[str, str]
    why: dict[str, str]
    note: dict[str, str]
    session: str
    do: list[str]
    sent: list[Pattern]
    expect: list[Pattern]
    book: list[MarketPattern]
    feed: list[MarketPattern]
    waives: dict[str, str]
    idle: str
    silence: bool
    logons: LogonsTable | None
    disconnects: bool
    no_new_orders: bool
    point: bool
    optional: bool
    changes: frozenset[int]
    typed: frozenset[int]
    raw_types: tuple[str, ...]
    reaction: Reaction | None
    desk: str
    shown_order: str
    shows: dict[str, Condition]

    @property
    def is_raw(self) -> bool:
        return bool(self.raw_types)

    @property
    def awaits_close(self) -> bool:
        return not self.by_client and self.do == ["close"]


@dataclass(frozen=True)
class Group:
    """A name that stands for several cases, such as a stage of the venue's script."""

    name: str
    title: dict[str, str]
    note: dict[str, str]
    cases: list[str]


@dataclass(frozen=True)
class Case:
    """`starts_with` has the ids of the cases whose steps come first in this one."""

    id: str
    aliases: list[str]
    title: dict[str, str]
    section: str
    mandatory: bool
    assisted: bool
    practice_only: bool
    prerequisites: dict[str, str]
    note: dict[str, str]
    starts_with: list[str]
    slots: dict[str, str]
    values: dict[str, str]
    practice_values: dict[str, str]
    market: dict[str, QuoteTable]
    setup: list[str]
    teardown: list[str]
    steps: list[Step]
    groups: list[Group]

    @property
    def opening(self) -> int:
        """The first step, past any in which the venue only sets the market."""
        is_silent = (not (s.by_client or s.expect or s.book or s.feed) for s in self.steps)
        return next((index for index, each in enumerate(is_silent) if not each), 0)

    def may_skip(self, index: int) -> bool:
        """An optional step about the order of an earlier optional one goes with that one."""
        step, earlier = self.steps[index], self.steps[:index]
        begun = {each.sent[0].order for each in earlier if each.optional and each.sent} - {""}
        return step.optional and not (step.sent and step.sent[0].order in begun)

    def required_request_after(self, index: int) -> Step | None:
        return next(
            (step for step in self.steps[index + 1 :] if step.sent and not step.optional), None
        )

    @cached_property
    def tests_the_session(self) -> bool:
        """Such a case goes on past a failure, since each step stands alone."""
        return any(step.reaction for step in self.steps)

    def sessions_at_start(self) -> dict[str, bool]:
        """Each session that the case uses, and whether it must be logged on at the start."""
        states: dict[str, bool] = {}
        for step in self.steps:
            kinds = step.sent[0].fields[tag.MSG_TYPE].terms if step.sent else []
            states.setdefault(step.session, all(k.operand != msgtype.LOGON for k in kinds))
        return states

    @property
    def opens_with_a_refusal(self) -> bool:
        """Whether the venue is to refuse the Logon that is its first step."""
        step = self.steps[0]
        kinds = (each.fields.get(tag.MSG_TYPE) for each in (*step.sent[:1], *step.expect[:1]))
        types = [[term.operand for term in each.terms] for each in kinds if each]
        return types == [[msgtype.LOGON], [msgtype.LOGOUT]]

    def spelled_out(self, template: str) -> str:
        """A text with the script's own values in it, and slots by their names."""

        def lookup(path: tuple[str, ...]) -> str:
            if path[0] not in self.values:
                raise UnknownValue(path)
            return self.values[path[0]]

        return fill_in(template, lookup, lenient=True)

    def answers_to(self, name: str) -> bool:
        return name.upper() in (each.upper() for each in (self.id, *self.aliases))


@dataclass(frozen=True)
class Refused:
    """A case that cannot run, by its id or else its file's name. `asked`: it is of this run."""

    id: str
    reason: str
    mandatory: bool = True
    asked: bool = True


def refusal_of(refused: Iterable[Refused]) -> InputError | None:
    reasons = dict.fromkeys(each.reason for each in refused if each.asked)
    return InputError("\n".join(reasons)) if reasons else None


def groups_of(cases: Iterable[Case]) -> list[Group]:
    return list({group.name: group for case in cases for group in case.groups}.values())


def mandatory_first(cases: Iterable[Case]) -> list[Case]:
    """The order in which to take them."""
    return sorted(cases, key=lambda case: not case.mandatory)
