"""What the encoder and the decoder need of a user's profile."""

from typing import Protocol

from fixdesk.extensions.base import Extension
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Field
from fixdesk.fix.values import Precision
from fixdesk.lines.parser import Language
from fixdesk.orders.limits import Limits
from fixdesk.venue.instruments import Instruments
from fixdesk.venue.model import Venue


class TradingProfile(Protocol):
    venue: Venue
    dictionary: Dictionary
    instruments: Instruments

    def dictionary_of(self, session: str) -> Dictionary: ...

    def header_of(self, session: str) -> dict[int, str]:
        """What that session adds to each message, beside the tags that any session does."""

    @property
    def extension(self) -> Extension: ...

    @property
    def language(self) -> Language: ...

    @property
    def live(self) -> bool: ...

    @property
    def decimal_mark(self) -> str: ...

    @property
    def time_precision(self) -> Precision: ...

    @property
    def masker(self) -> Masker: ...

    @property
    def limits(self) -> Limits: ...

    @property
    def firm(self) -> str: ...

    @property
    def default_account(self) -> str: ...

    @property
    def default_tags(self) -> tuple[Field, ...]: ...

    @property
    def default_parties(self) -> list[Field]:
        """The whole Parties group, beginning with its count."""
