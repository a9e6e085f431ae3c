"""What a venue's file can say. Code offers these behaviours, and a venue picks among them."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from fixdesk.fix import msgtype, tag
from fixdesk.fix.secret_tags import BOOKED
from fixdesk.fix.tag import LIST_ID
from fixdesk.lines.commands import CancelOn, ListKind, OrderType, SpecialType, Status, TimeInForce
from fixdesk.lines.options import AMEND_OPTIONS, ORDER_OPTIONS, PLAIN_WORDS
from fixdesk.lines.parser import Language
from fixdesk.lines.session_lines import SESSIONS
from fixdesk.session import signing
from fixdesk.tomlfile import Table, WireText
from fixdesk.venue.practice import Positive, Practice

TagNumber = Annotated[int, Field(gt=0, lt=10**9)]
FamilyName = Literal["cross", "interest", "strategy", "bundle", "thirdparty"]

# A line must not say one side, size or price while a word of it sends another.
_NOT_FOR_A_WORD = tag.SET_BY_SESSION | {
    *(tag.MSG_TYPE, tag.POSS_DUP_FLAG, tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID),
    *(tag.SIDE, tag.SYMBOL, tag.ORDER_QTY, tag.PRICE, tag.STOP_PX),
}


def _word_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_-]{0,31}", name):
        raise ValueError('cannot be a word. Use lower-case letters, digits and "-"')
    taken = {*ORDER_OPTIONS, *AMEND_OPTIONS, *Language({}).verbs, *get_args(FamilyName)}
    if name in taken and name not in PLAIN_WORDS:
        raise ValueError("is already a word of the order line. Pick another")
    return name


WordName = Annotated[str, AfterValidator(_word_name)]


class Protocol(Table):
    begin_string: Literal["FIX.4.0", "FIX.4.1", "FIX.4.2", "FIX.4.3", "FIX.4.4", "FIXT.1.1"]
    appl_ver_id: WireText = ""
    dictionaries: list[str]
    milliseconds: bool = True


class TradingDay(Table):
    roll: time = time(0)
    zone: str = "UTC"

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('is no time zone. Write one like "America/Chicago"') from None
        return zone

    def of(self, moment: datetime) -> date:
        """A day that starts in the evening carries the next morning's date."""
        return _day_at(int(moment.timestamp()), self.zone, self.roll)


@lru_cache(maxsize=16)
def _day_at(second: int, zone: str, roll: time) -> date:
    local = datetime.fromtimestamp(second, ZoneInfo(zone))
    started = local.date() - timedelta(days=local.time() < roll)
    return started + timedelta(days=roll >= time(12))


def _template(*names: str) -> AfterValidator:
    def checked(template: str) -> str:
        for name in signing.blanks_in(template):
            if not (name in names or re.fullmatch("[1-9][0-9]{0,8}", name)):
                known = ", ".join(f"{{{each}}}" for each in ("TAG NUMBER", *names))
                raise ValueError(f"cannot use {{{name}}}. It takes {known}")
        return template

    return AfterValidator(checked)


SignedValue = Annotated[
    str,
    BeforeValidator(lambda value: f"{{{value}}}" if type(value) is int else value),
    _template(signing.SECRET),
]
FreshValue = Annotated[WireText, _template(*signing.FRESH_VALUES)]


class Signature(Table):
    tag: TagNumber
    algorithm: signing.Algorithm
    values: Annotated[list[SignedValue], Field(min_length=1)]
    separator: str = "SOH"
    fields: dict[TagNumber, FreshValue] = {}
    prehash: signing.Hash | None = None
    secret_encoding: Literal["text", "base64", "hex"] = "text"
    encoding: Literal["base64", "hex"] = "base64"
    unsigned_sessions: list[str] = []

    @model_validator(mode="after")
    def _can_be_verified(self) -> Self:
        read = {name for each in self.values for name in signing.blanks_in(each)}
        if self.algorithm in get_args(signing.Hash) and signing.SECRET not in read:
            raise ValueError('is a plain hash, so its values need "{secret}"')
        if str(self.tag) in read or self.tag in self.fields:
            raise ValueError(f"puts the signature in tag {self.tag}, which it cannot also sign")
        if taken := {self.tag, *self.fields} & BOOKED:
            raise ValueError(f"cannot set tag {min(taken)}, which sessions or orders go by")
        if not set(self.unsigned_sessions) <= set(SESSIONS):
            raise ValueError(f"has unsigned_sessions other than {', '.join(SESSIONS)}")
        return self

    @property
    def recipe(self) -> signing.Recipe:
        separator, fields = self.separator.replace("SOH", "\x01"), tuple(self.fields.items())
        forms = (self.prehash, self.secret_encoding, self.encoding)
        return signing.Recipe(self.tag, self.algorithm, (*self.values,), separator, fields, *forms)


class CancelOnDisconnect(Table):
    """`window_tag` has the milliseconds that a client may be away, if it has any."""

    tag: TagNumber
    values: dict[CancelOn, WireText]
    window_tag: Annotated[int, Field(ge=0, lt=10**9)] = 0
    longest_window: int = 0


Hosts = dict[Literal["test", "live"], str]


class Connection(Table):
    """Where a venue that is open to anyone listens, and what it asks of every profile."""

    hosts: Hosts = {}
    port: int = 0
    tls: bool = False
    market_data_hosts: Hosts = {}
    market_data_port: int = 0
    market_data_suffix: WireText = ""
    messages_per_second: Annotated[int, Field(gt=0)] | None = None
    host: str = ""
    sender: str = ""
    username: str = ""
    live_senders: str = ""
    key_for_each_session: bool = False
    symbols: list[str] = []

    def market_data_sender(self, sender: str) -> str:
        """No longer than the longer of `sender` and 8 characters."""
        suffix = self.market_data_suffix
        return sender[: max(len(sender), 8) - len(suffix)] + suffix


class Logon(Table):
    target: WireText = ""
    reset: bool = False
    daily_reset: bool = False
    resends: bool = True
    resend_chunk: Annotated[int, Field(ge=0)] = 0
    ignores_case: bool = False
    min_interval: float = 0
    min_heartbeat: int = 1
    max_heartbeat: int | None = None
    password_tag: TagNumber = tag.PASSWORD
    password_required: bool = False
    secret_tags: list[TagNumber] = []
    sender_sub: Literal["every-message", "required-on-logon"] = "every-message"
    signature: Signature | None = None
    refusals: dict[str, str] = {}
    cancel_on_disconnect: CancelOnDisconnect | None = None
    tags: dict[TagNumber, WireText] = {}
    header_tags: dict[TagNumber, WireText] = {}

    @field_validator("tags", "header_tags")
    @classmethod
    def _not_the_sessions(cls, tags: dict[int, str]) -> dict[int, str]:
        if taken := tags.keys() & {*tag.SET_BY_SESSION, tag.MSG_TYPE, tag.POSS_DUP_FLAG}:
            raise ValueError(f"cannot set tag {min(taken)}, which the session sets")
        return tags

    def is_target(self, comp_id: str) -> bool:
        is_respelled = self.ignores_case and comp_id.lower() == self.target.lower()
        return is_respelled or comp_id == self.target

    def recipe_for(self, session: str) -> signing.Recipe | None:
        if self.signature and session not in self.signature.unsigned_sessions:
            return self.signature.recipe
        return None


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
    special_types: dict[SpecialType, WireText] = {}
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


class MessageRules(Table):
    """The body tags of one message type. `tags` holds values that are always sent."""

    required: list[TagNumber] = []
    optional: list[TagNumber] = []
    tags: dict[TagNumber, WireText] = {}

    def lists(self, number: int) -> bool:
        return number in self.required or number in self.optional or number in self.tags


class Reports(Table):
    chain_id_tag: TagNumber | None = None
    statuses: dict[WireText, Status] = {}
    parks_orders: bool = False
    trade_cancels: Literal["restate-the-order", "spare-the-order", "never"] = "restate-the-order"
    ids: Literal["standard", "swapped"] = "standard"
    news_as_status: bool = False
    routine_texts: list[str] = []
    unknown_order: list[str] = []
    unknown_outcome: list[str] = []
    amended_trade: TagValue | None = None
    lost_messages: TagValue | None = None
    remarks: dict[TagNumber, dict[str, str]] = {}


class MarketData(Table):
    own_session: bool = False
    request: Literal["by-symbol", "by-security-id"] = "by-symbol"
    exchange: WireText = ""
    updates: Literal["by-price", "by-position", "by-order"] = "by-price"
    update_ids: bool = False
    trades_apart: bool = False
    limited_books: Literal["updates", "snapshots"] = "updates"
    entry_types: Annotated[list[WireText], Field(min_length=1)] = ["0", "1", "2"]
    header_tags: dict[TagNumber, WireText] = {}
    depths: list[Annotated[int, Field(ge=0)]] = []

    def depth_for(self, wanted: int) -> int:
        """The least that the venue offers which has those levels. 0 is the whole book."""
        if not self.depths or wanted in self.depths:
            return wanted
        enough = [each for each in self.depths if each > wanted > 0]
        return min(enough, default=0 if 0 in self.depths else max(self.depths))


class CaseGroup(Table):
    title: str | dict[str, str]
    note: str | dict[str, str] = ""
    cases: list[str]


class Certification(Table):
    about: str = ""
    shows_controls: bool = False
    standard_cases: bool = False
    cases: list[str] = []
    groups: dict[str, CaseGroup] = {}


class PracticeClient(Table):
    firm: WireText = ""
    tags: dict[TagNumber, WireText] = {}
    second_sender: WireText = ""
    drop_copy_sender: WireText = ""


class Party(Table):
    id: WireText
    role: int
    source: WireText = "D"


class OrderDefaults(Table):
    """For a profile whose `[defaults]` have none."""

    account: WireText = ""
    parties: list[Party] = []


class ListedInstrument(Table):
    tags: dict[TagNumber, WireText] = {}
    tick: Positive | None = None
    multiplier: Positive = Decimal(1)


class ContractTerms(Table):
    """Those of each contract whose whole Symbol matches. A text may have its groups, as in \\1."""

    symbols: re.Pattern[str]
    multiplier: Positive = Decimal(1)
    currency: str = ""
    inverse: bool = False
    needs_multiplier: bool = False
    valued_by: str = ""
    fee_coin: str = ""
    closing_tags: dict[TagNumber, WireText] = {}

    @model_validator(mode="after")
    def _has_its_groups(self) -> Self:
        for key in _MAY_HAVE_GROUPS:
            try:
                self.symbols.sub(getattr(self, key), "")
            except (re.error, IndexError):
                raise ValueError(f"has a {key} that names no group of its symbols") from None
        return self


_MAY_HAVE_GROUPS = ("currency", "valued_by", "fee_coin")
_NO_TERMS = ContractTerms(symbols=re.compile(""))


class Venue(Table):
    title: str
    protocol: Protocol
    day: TradingDay = TradingDay()
    connection: Connection = Connection()
    logon: Logon = Logon()
    orders: Orders
    messages: dict[str, MessageRules]
    defaults: OrderDefaults = OrderDefaults()
    instruments: dict[str, ListedInstrument] = {}
    contracts: list[ContractTerms] = []
    reports: Reports = Reports()
    market_data: MarketData = MarketData()
    certification: Certification = Certification()
    practice: Practice | None = None
    practice_client: PracticeClient = PracticeClient()

    @property
    def tells_of_one_order(self) -> bool:
        """Whether it can be asked for the status of an order, even one that has ended."""
        rule = self.orders.mass_status
        return msgtype.STATUS_REQUEST in self.messages or bool(rule and rule.one_order)

    @property
    def inverse_symbols(self) -> tuple[re.Pattern[str], ...]:
        return tuple(each.symbols for each in self.contracts if each.inverse)

    def terms_of(self, symbol: str) -> ContractTerms:
        """Those that a Symbol tells by itself."""
        for each in self.contracts:
            if found := each.symbols.fullmatch(symbol):
                texts = {key: found.expand(getattr(each, key)) for key in _MAY_HAVE_GROUPS}
                return each.model_copy(update=texts)
        return _NO_TERMS

    @field_validator("messages")
    @classmethod
    def _takes_orders(cls, messages: dict[str, MessageRules]) -> dict[str, MessageRules]:
        if msgtype.NEW_ORDER not in messages:
            raise ValueError("needs a table for new orders, [messages.D]")
        return messages
