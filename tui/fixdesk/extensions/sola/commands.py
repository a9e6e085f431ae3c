"""What SOLA's order lines ask for."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from fixdesk.lines.commands import (
    ExtensionRequest,
    InboxAnswer,
    NewOrder,
    PlainWords,
    Side,
    TypedTags,
)

CPI = "cpi"


class ProposalKind(StrEnum):
    BUNDLE = "bundle"
    THIRD_PARTY = "thirdparty"

    @property
    def noun(self) -> str:
        return "bundle" if self is ProposalKind.BUNDLE else "third-party trade"


@dataclass(frozen=True)
class CrossSide:
    side: Side
    account: str = ""
    name: str = ""
    words: PlainWords = ()
    tags: TypedTags = ()


@dataclass(frozen=True)
class Cross(ExtensionRequest):
    """`account`, `words` and `tags` hold for both sides, unless a side has its own."""

    feature = "crosses"

    quantity: Decimal
    symbol: str
    price: Decimal
    sides: tuple[CrossSide, ...]
    special: str | None = None
    account: str = ""
    words: PlainWords = ()
    tags: TypedTags = ()

    @property
    def parts(self) -> tuple[object, ...]:
        return (self, *self.sides)

    @property
    def symbols(self) -> tuple[str, ...]:
        return (self.symbol,)


@dataclass(frozen=True)
class Interest(ExtensionRequest):
    feature = "indications of interest"

    symbol: str
    quantity: Decimal | None = None
    tags: TypedTags = ()


@dataclass(frozen=True)
class StrategyLeg:
    side: Side
    ratio: int
    symbol: str


@dataclass(frozen=True)
class NewStrategy(ExtensionRequest):
    feature = "strategies of one's own"

    name: str
    legs: tuple[StrategyLeg, ...]
    tags: TypedTags = ()

    @property
    def parts(self) -> tuple[object, ...]:
        return self.legs

    @property
    def name_to_come(self) -> str:
        return self.name

    @property
    def defines(self) -> str:
        return self.name


@dataclass(frozen=True)
class Propose(ExtensionRequest):
    kind: ProposalKind
    legs: tuple[NewOrder, ...]

    @property
    def feature(self) -> str:
        return f"{self.kind.noun}s"

    @property
    def parts(self) -> tuple[object, ...]:
        return self.legs

    @property
    def symbols(self) -> tuple[str, ...]:
        return tuple(leg.symbol for leg in self.legs)

    @property
    def name_to_come(self) -> str:
        return next((leg.name for leg in self.legs if leg.name), "")


@dataclass(frozen=True)
class AnswerProposal(InboxAnswer):
    feature = "proposals"

    accepts: bool
    account: str = ""
    words: PlainWords = ()
    tags: TypedTags = ()
