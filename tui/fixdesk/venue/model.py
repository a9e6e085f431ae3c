"""What a venue's file can say. Code offers these behaviours, and a venue picks among them."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from fixdesk.fix import msgtype
from fixdesk.lines.commands import Status
from fixdesk.tomlfile import Table, TagNumber, WireText
from fixdesk.venue.logon import Connection, Logon
from fixdesk.venue.orders import Orders, TagValue
from fixdesk.venue.practice import Positive, Practice


class Protocol(Table):
    begin_string: Literal["FIX.4.0", "FIX.4.1", "FIX.4.2", "FIX.4.3", "FIX.4.4", "FIXT.1.1"]
    appl_ver_id: WireText = ""
    dictionaries: list[str]
    milliseconds: bool = True
    max_message_mib: Annotated[int, Field(ge=1, le=8)] = 1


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


class MessageRules(Table):
    """The body tags of one message type. `tags` holds values that are always sent."""

    required: list[TagNumber] = []
    optional: list[TagNumber] = []
    tags: dict[TagNumber, WireText] = {}
    refused_values: dict[TagNumber, dict[str, str]] = {}

    def lists(self, number: int) -> bool:
        return number in self.required or number in self.optional or number in self.tags


class Reports(Table):
    chain_id_tag: TagNumber | None = None
    cumulative_cost_tag: TagNumber | None = None
    statuses: dict[WireText, Status] = {}
    parks_orders: bool = False
    trade_cancels: Literal["restate-the-order", "spare-the-order", "never"] = "restate-the-order"
    ids: Literal["standard", "swapped"] = "standard"
    news_as_status: bool = False
    zero_is_an_order_id: bool = False
    states_fees: bool = True
    fees_for: Literal["unstated", "the-fill", "the-order-so-far"] = "unstated"
    routine_texts: list[str] = []
    unknown_order: list[str] = []
    unknown_outcome: list[str] = []
    amended_trade: TagValue | None = None
    lost_messages: TagValue | None = None
    remarks: dict[TagNumber, dict[str, str]] = {}


class Phases(Table):
    tag: TagNumber
    values: dict[str, str]


class MarketData(Table):
    own_session: bool = False
    request: Literal["by-symbol", "by-security-id"] = "by-symbol"
    exchange: WireText = ""
    updates: Literal["by-price", "by-position", "by-order"] = "by-price"
    update_ids: bool = False
    trades_apart: bool = False
    limited_books: Literal["updates", "snapshots"] = "updates"
    phases: Phases | None = None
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
