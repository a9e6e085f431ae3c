"""The `[practice]` table of a venue's file: how the practice exchange plays that venue."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, field_validator

from fixdesk.tomlfile import Table, WireText

Positive = Annotated[Decimal, Field(gt=0)]
ImpliedRule = Literal["continuous", "withdrawn-after-trade"]


class PracticeInstrument(Table):
    """`legs` makes it a spread: the near leg, which its buyer sells, then the far one.

    `tags` name it on the wire, where a symbol alone does not.
    """

    tick: Annotated[Positive, Field(lt=10**12, decimal_places=10)]
    price: Annotated[Decimal, Field(gt=-(10**12), lt=10**12, decimal_places=10)]
    multiplier: Positive = Decimal(1)
    legs: Annotated[list[str], Field(min_length=2, max_length=2)] = []
    tags: dict[int, WireText] = {}


class Practice(Table):
    account: WireText = ""
    parties: dict[int, WireText] = {}
    market_data_target: Annotated[WireText, Field(min_length=1)] = "MARKETDATA"
    instruments: dict[str, PracticeInstrument]

    # How it matches.
    implied_orders: ImpliedRule = "continuous"
    zero_show_ends_iceberg: bool = False

    # What is refused.
    symbol_pattern: str = ".+"
    max_quantity: Positive | None = None
    max_id_length: int | None = None
    listed_values: dict[int, list[WireText]] = {}
    refuses_unused_prices: bool = False

    # How it reports.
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
