"""The `[orders]` table of a venue's file: what it takes, and in which tags and messages."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from fixdesk.fix import msgtype, tag
from fixdesk.fix.tag import LIST_ID
from fixdesk.lines.commands import ListKind, OrderType, SpecialType, TimeInForce
from fixdesk.lines.options import AMEND_OPTIONS, ORDER_OPTIONS, PLAIN_WORDS
from fixdesk.lines.parser import Language
from fixdesk.tomlfile import Table, TagNumber, WireText

# What a venue's file can ask of an extension: its verbs, and its kinds of limit order.
FamilyName = Literal["cross", "interest", "strategy", "bundle", "thirdparty"]
EXTENSION_TYPES = ("cpi",)
OFF_BOOK_TYPES = (SpecialType.COMMITTED, *EXTENSION_TYPES)

# A line must not say one side, size or price while a word of it sends another.
_NOT_FOR_A_WORD = tag.SET_BY_SESSION | {
    *(tag.MSG_TYPE, tag.POSS_DUP_FLAG, tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID),
    *(tag.SIDE, tag.SYMBOL, tag.ORDER_QTY, tag.PRICE, tag.STOP_PX),
}


def _word_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_-]{0,31}", name):
        raise ValueError('cannot be a word. Use lower-case letters, digits and "-"')
    taken = {
        *ORDER_OPTIONS,
        *AMEND_OPTIONS,
        *Language({}).verbs,
        *get_args(FamilyName),
        *EXTENSION_TYPES,
    }
    if name in taken and name not in PLAIN_WORDS:
        raise ValueError("is already a word of the order line. Pick another")
    return name


def _special_type(name: str) -> str:
    if name not in (known := (*SpecialType, *EXTENSION_TYPES)):
        raise ValueError(f"should be one of {', '.join(known)}")
    return name


WordName = Annotated[str, AfterValidator(_word_name)]
SpecialTypeName = Annotated[str, AfterValidator(_special_type)]


class Modifier(Table):
    """An order feature that is one quantity tag, perhaps with an ExecInst value."""

    tag: TagNumber
    exec_inst: WireText = ""
    types: list[OrderType] = list(OrderType)
    time_in_force: list[TimeInForce] = list(TimeInForce)


class Lists(Table):
    tag: TagNumber
    kinds: dict[ListKind, WireText]
    id_tag: TagNumber = LIST_ID
    links: Literal["by-kind", "by-trigger-instructions"] = "by-kind"
    canceled_whole: bool = False
    release_actions: dict[ListKind, WireText] = {}
    warnings: dict[ListKind, str] = {}

    def kind_of(self, code: str, orders: int) -> ListKind | None:
        """Where an OPO and a bracket share a code, it is a bracket that has three orders."""
        kinds = [kind for kind, its_code in self.kinds.items() if its_code == code]
        fitting = [kind for kind in kinds if (kind is ListKind.BRACKET) == (orders == 3)]
        return next(iter(fitting or kinds), None)


class TagValue(Table):
    tag: TagNumber
    value: WireText


class BySide(Table):
    tag: TagNumber
    buy: WireText
    sell: WireText


class Reduction(Table):
    """A message that only lowers an order's quantity."""

    type: WireText
    reject_type: WireText = msgtype.CANCEL_REJECT


class CancelAndNew(Table):
    """A message that cancels an order and places another, each with an answer of its own."""

    type: WireText
    cancel_id_tag: TagNumber
    only_if_canceled: TagValue
    only_if_unfilled: TagValue | None = None


class MassStatus(Table):
    type: WireText
    id_tag: TagNumber
    done_type: WireText = ""
    refuses_sub_ids: bool = False
    rejects_when_empty: bool = False
    per_day: int | None = None
    one_order: TagValue | None = None
    by_cl_ord_id: TagValue | None = None


class PositionRequests(Table):
    type: WireText = "AN"
    report_type: WireText = "AP"
    ack_type: WireText = "AO"
    ack_comes_last: bool = False
    tag_offset: Annotated[int, Field(ge=0, lt=10**8)] = 0
    kinds: Annotated[list[WireText], Field(min_length=1)] = ["0"]
    by_account: bool = True
    hedging: bool = False
    after_an_outage: bool = False
    after_flatten: bool = False
    one_report: bool = False


class Word(Table):
    """The tag behind a word of an order line.

    It takes one of `values`, or stands alone and sets `value`, or else takes any text.
    """

    tag: TagNumber
    values: dict[str, WireText] = {}
    value: Annotated[WireText, Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.tag in _NOT_FOR_A_WORD:
            raise ValueError(f"cannot set tag {self.tag}, which the line or the session sets")
        if self.values and self.value:
            raise ValueError('has both "values" and "value". Keep one')
        return self


class IdStyle(Table):
    """How a ClOrdID looks. Any shorter, and ids could not be kept from repeating."""

    format: Literal["digits", "alphanumeric", "uuid"]
    length: Annotated[int, Field(ge=9)] = 18


class Orders(Table):
    types: dict[OrderType, WireText]
    special_types: dict[SpecialTypeName, WireText] = {}
    time_in_force: dict[TimeInForce, WireText]
    time_in_force_by_type: dict[OrderType, list[TimeInForce]] = {}
    fill_or_kill: Literal["time-in-force", "ioc-with-minimum"] = "time-in-force"
    replace_quantity: Literal["total", "remaining"] = "total"
    stop_tags: dict[TagNumber, WireText] = {}
    stop_price_tag: TagNumber = tag.STOP_PX
    stop_direction: BySide | None = None
    unused_price: WireText = ""
    size_or_amount: bool = False
    post_only_has_time_in_force: bool = True
    joins_instructions: bool = False
    changes: Literal["have-their-own-ids", "name-the-order-id"] = "have-their-own-ids"
    reduction: Reduction | None = None
    cancel_and_new: CancelAndNew | None = None
    mass_cancel: bool = False
    words: dict[WordName, Word] = {}
    families: list[FamilyName] = []
    instrument_blocks: dict[WireText, list[TagNumber]] = {}
    max_lengths: dict[TagNumber, int] = {}
    expire_tag: Literal[126, 432] = 432
    whole_quantities: bool = False
    only_derivatives: bool = False
    numeric_symbols: bool = False
    list_request_type: WireText = "3"
    iceberg: Modifier | None = None
    qts: Modifier | None = None
    lists: Lists | None = None
    mass_status: MassStatus | None = None
    positions: PositionRequests | None = None
    refuses_unlisted_tags: bool = False
    sends_unlisted_terms: bool = False
    party_roles: dict[int, str] = {}
    ids: IdStyle | None = None

    @field_validator("words")
    @classmethod
    def _only_own_words_are_bare(cls, words: dict[str, Word]) -> dict[str, Word]:
        if name := next((n for n in PLAIN_WORDS if n in words and words[n].value), None):
            raise ValueError(f'gives "{name}" a fixed value, which only a word of your own has')
        return words

    @model_validator(mode="after")
    def _has_a_code_for_each(self) -> Self:
        for name in (each for some in self.time_in_force_by_type.values() for each in some):
            if name not in self.time_in_force:
                raise ValueError(f'has "{name}" in time_in_force_by_type, but not in time_in_force')
        return self

    def usual_time_in_force(self, order_type: OrderType | None) -> TimeInForce | None:
        """What goes on an order that names none."""
        allowed = self.time_in_force_by_type.get(order_type) if order_type else None
        return allowed[0] if allowed else None

    @property
    def amend_type(self) -> str:
        """The MsgType of an amend that does more than lower the quantity."""
        return self.cancel_and_new.type if self.cancel_and_new else msgtype.REPLACE

    @property
    def own_amend_types(self) -> set[str]:
        return {rule.type for rule in (self.reduction, self.cancel_and_new) if rule}

    @property
    def hedges(self) -> bool:
        return bool(self.positions and self.positions.hedging)

    @property
    def own_words(self) -> dict[str, Word]:
        """Those that the language does not have by itself."""
        return {name: word for name, word in self.words.items() if name not in PLAIN_WORDS}

    @property
    def word_values(self) -> dict[str, list[str]]:
        return {name: list(word.values) for name, word in self.words.items()}
