"""The `[practice]` table of a venue's file: how the practice exchange plays that venue."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, field_validator

from fixdesk.tomlfile import Table, WireText

Positive = Annotated[Decimal, Field(gt=0)]


class PracticeInstrument(Table):
    tick: Positive
    price: Decimal
    multiplier: Decimal = Decimal(1)


class Practice(Table):
    account: WireText = ""
    instruments: dict[str, PracticeInstrument]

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

    @field_validator("symbol_pattern")
    @classmethod
    def _compiles(cls, pattern: str) -> str:
        try:
            re.compile(pattern)
        except re.error as error:
            raise ValueError(f"is no regular expression: {error}") from None
        return pattern
