"""The start screen's answer."""

from collections.abc import Mapping
from dataclasses import dataclass

from fixdesk.fix.masking import Secret


@dataclass(frozen=True)
class Destination:
    """`passwords` are those typed into the form, so that they need not be asked for again."""

    reference: str
    practice: bool = False
    passwords: Mapping[str, Secret] | None = None
