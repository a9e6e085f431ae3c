"""The `[practice]` table of a venue's file: how the practice exchange plays that venue."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, field_validator

from fixdesk.lines.commands import CancelOn
from fixdesk.tomlfile import Table, WireText

Positive = Annotated[Decimal, Field(gt=0)]
ImpliedRule = Literal["continuous", "withdrawn-after-trade"]
BookUpdates = Literal[
    "by-price",
    "by-id",
    "by-new-id",
    "by-reference",
    "by-order",
    "by-position",
    "by-level",
    "snapshots",
]
TradeKindName = Literal["book", "cross", "committed", "proposed", "cpi-cross", "cpi-improvement"]

RefusalName = Literal[
    "other",
    "unknown_symbol",
    "unknown_order",
    "unknown_position",
    "too_late",
    "closed",
    "odd_lot",
    "no_opposite_order",
    "lapsed",
    "buy_stop_reached",
    "sell_stop_reached",
    "not_for_auction",
    "amend_in_auction",
    "cancel_in_auction",
]


class PracticeInstrument(Table):
    """`legs` makes it a spread: the near leg, which its buyer sells, then the far one.

    `tags` name it on the wire, where a symbol alone does not. Each size is a multiple of `lot`.
    """

    tick: Annotated[Positive, Field(lt=10**12, decimal_places=10)]
    price: Annotated[Decimal, Field(gt=-(10**12), lt=10**12, decimal_places=10)]
    multiplier: Positive = Decimal(1)
    currency: WireText = ""
    legs: Annotated[list[str], Field(min_length=2, max_length=2)] = []
    tags: dict[int, WireText] = {}
    quote_step: Positive | None = None
    lot: Positive | None = None


class Practice(Table):
    account: WireText = ""
    parties: dict[int, WireText] = {}
    market_data_target: Annotated[WireText, Field(min_length=1)] = "MARKETDATA"
    instruments: dict[str, PracticeInstrument]
    unlisted_tick: Positive | None = None

    gateway: Literal["standard", "binance"] = "standard"

    # Who takes part.
    client_firm: WireText = ""
    own_firm: WireText = ""
    sender_length: tuple[int, int] | None = None
    allows_no_heartbeat: bool = False
    ignores_body_length: bool = False
    drop_copy_prefix: WireText = ""
    feed: Literal["fix", "hsvf"] = "fix"
    feed_exchange: Annotated[str, Field(pattern="^[A-Z]$")] = "I"

    # How it publishes books over FIX.
    book_updates: BookUpdates | None = None
    book_depth: Annotated[int, Field(ge=0)] = 0
    top_as_bare_prices: bool = False

    # How it matches.
    market_orders: Literal["sweep", "best-level-then-rest"] = "sweep"
    price_improvement_seconds: Annotated[int, Field(gt=0, le=24 * 3600)] = 20
    implied_orders: ImpliedRule = "continuous"
    zero_show_ends_iceberg: bool = False
    ignores_time_in_force: bool = False
    auctions: bool = False
    busts_keep_leaves: bool = False

    # What is refused.
    symbol_pattern: str = ".+"
    max_quantity: Positive | None = None
    max_id_length: int | None = None
    listed_values: dict[int, list[WireText]] = {}
    refuses_unused_prices: bool = False
    max_lengths: dict[int, int] = {}
    empty_as_absent: list[int] = []
    strict_terms: bool = False
    refuses_reached_stops: bool = False
    resent_orders: Literal["ignored", "status-report"] = "ignored"

    # How it reports.
    refusals: Literal["reports", "business-rejects"] = "reports"
    left_out: dict[WireText, list[int]] = {}
    leaves_after_cancel: bool = False
    pending_reports: bool = False
    fill_exec_type: Literal["1/2", "F"] = "1/2"
    new_order_id_on_replace: bool = False
    echoed_tags: list[int] = [1, 40, 44, 99, 59, 432, 126, 110, 111]
    list_id_tag: int | None = None
    mass_status_result_tag: int | None = None
    unknown_order_status: Literal["report", "business-reject"] = "report"
    replaced_status: bool = False
    zero_average_price: bool = False
    secondary_order_ids: bool = False
    trade_id_tag: int | None = None
    links_leg_reports: bool = False
    implied_fill_tags: dict[int, WireText] = {}
    implied_event_tag: int | None = None
    echoes_sub_ids: bool = False
    lone_cancels: bool = False
    acknowledges_triggers: bool = False
    replaced_status_after_fills: bool = False
    rejects_without_order_id: bool = False
    cancel_reject_reasons: bool = True
    counts_mass_status: bool = True
    operator_cancel_status: Annotated[WireText, Field(min_length=1)] = "4"
    price_setter_tags: dict[int, WireText] = {}
    outright_fill_tags: dict[int, WireText] = {}
    strategy_symbol_tag: int | None = None
    trade_kind_tag: int | None = None
    trade_kinds: dict[TradeKindName, WireText] = {}
    reject_codes: dict[RefusalName, WireText] = {}
    ended_status_on_bust: WireText = ""
    working_indicator: bool = False
    disconnect_reasons: dict[CancelOn, WireText] = {}
    numbers_while_away: bool = False
    cross_reports: Literal["each-side", "one-with-both-sides"] = "each-side"

    @field_validator("instruments")
    @classmethod
    def _legs_are_listed(
        cls, instruments: dict[str, PracticeInstrument]
    ) -> dict[str, PracticeInstrument]:
        outrights = {symbol for symbol, each in instruments.items() if not each.legs}
        for symbol, each in instruments.items():
            if each.legs and len(outrights.intersection(each.legs)) != 2:
                raise ValueError(f"must list both legs of {symbol}, as two outright instruments")
        return instruments

    @field_validator("symbol_pattern")
    @classmethod
    def _compiles(cls, pattern: str) -> str:
        try:
            re.compile(pattern)
        except re.error as error:
            raise ValueError(f"is no regular expression: {error}") from None
        return pattern
