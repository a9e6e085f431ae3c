"""A certification case, as its file states it."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from fixdesk.cert.conditions import Condition
from fixdesk.tomlfile import Table, WireText

DEFAULT_LANGUAGE = "en"


def _in_languages(value: object) -> object:
    return {DEFAULT_LANGUAGE: value} if isinstance(value, str) else value


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Text = Annotated[dict[str, str], BeforeValidator(_in_languages)]
Lines = Annotated[list[str], BeforeValidator(_as_list)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")]


def localized(text: dict[str, str], language: str) -> str:
    chosen = text.get(language) or text.get(DEFAULT_LANGUAGE) or next(iter(text.values()), "")
    return " ".join(chosen.split())


class FieldsTable(Table):
    """Any other key is a tag, by name or number, with the condition that its value must meet."""

    model_config = ConfigDict(extra="allow")


class SentTable(FieldsTable):
    order: Name | Literal[""] = ""


class ExpectTable(SentTable):
    session: str = ""
    where: dict[str, Any] = {}
    optional: bool = False
    repeat: bool = False
    any_order: bool = False
    resent: bool = False
    label: str = ""
    after: str = ""


class BookTable(FieldsTable):
    slot: Name
    optional: bool = False


class StepTable(Table):
    by: Literal["client", "venue"]
    id: str = ""
    say: Text = {}
    why: Text = {}
    note: Text = {}
    session: str = "orders"
    do: Lines = []
    sent: Annotated[list[SentTable], BeforeValidator(_as_list)] = []
    expect: Annotated[list[ExpectTable], BeforeValidator(_as_list)] = []
    book: Annotated[list[BookTable], BeforeValidator(_as_list)] = []


class CaseTable(Table):
    id: Annotated[str, Field(pattern=r"^\w[\w.-]*$")]
    aliases: list[str] = []
    title: Text
    mandatory: bool = True
    prerequisites: Text = {}
    note: Text = {}
    starts_with: str = ""
    slots: dict[Name, WireText] = {}
    values: dict[Name, WireText] = {}
    setup: Lines = []
    step: Annotated[list[StepTable], Field(min_length=1)]


@dataclass(frozen=True)
class Pattern:
    """What one message must look like."""

    fields: dict[int, Condition]
    order: str = ""
    session: str = ""
    where: dict[int, Condition] = field(default_factory=dict)
    optional: bool = False
    repeat: bool = False
    any_order: bool = False
    resent: bool = False
    label: str = ""
    after: str = ""


@dataclass(frozen=True)
class BookPattern:
    slot: str
    figures: dict[str, Condition]
    optional: bool


@dataclass(frozen=True)
class Step:
    id: str
    by_client: bool
    say: dict[str, str]
    why: dict[str, str]
    note: dict[str, str]
    session: str
    do: list[str]
    sent: list[Pattern]
    expect: list[Pattern]
    book: list[BookPattern]


@dataclass(frozen=True)
class Case:
    id: str
    aliases: list[str]
    title: dict[str, str]
    mandatory: bool
    prerequisites: dict[str, str]
    note: dict[str, str]
    slots: dict[str, str]
    values: dict[str, str]
    setup: list[str]
    steps: list[Step]

    @property
    def assisted(self) -> bool:
        return any(not step.by_client for step in self.steps)

    def answers_to(self, name: str) -> bool:
        return name.upper() in (each.upper() for each in (self.id, *self.aliases))
