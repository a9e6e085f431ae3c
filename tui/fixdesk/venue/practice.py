"""The `[practice]` table of a venue's file: how the practice exchange plays that venue."""

from decimal import Decimal

from fixdesk.tomlfile import Table, WireText


class PracticeInstrument(Table):
    tick: Decimal
    price: Decimal
    multiplier: Decimal = Decimal(1)


class Practice(Table):
    account: WireText = ""
    instruments: dict[str, PracticeInstrument]
