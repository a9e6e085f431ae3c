"""The one interface between fixdesk and the messages that only some venue has."""

from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime
from typing import ClassVar, Protocol

from fixdesk.fix.message import Message
from fixdesk.lines.commands import ExtensionRequest, Side
from fixdesk.lines.forms import LineForm
from fixdesk.lines.parser import Verb
from fixdesk.orders.events import Event, Origin, RequestKind, Sent
from fixdesk.orders.inbox import Inbox
from fixdesk.orders.requests import Draft


class Completer(Protocol):
    """What the desk has to offer for a half-typed line."""

    def symbols(self) -> list[str]: ...

    def options(self, options: Iterable[str], typed: list[str]) -> list[str]: ...

    def to_answer(self) -> list[str]: ...


class Extension:
    """Each profile has one. As it stands it adds nothing, which suits most venues.

    An extension composes and reads messages, and never sends one: what it composes goes through
    the pre-trade checks like any order. To add one, derive it and list it in `registry`.
    """

    # Known at every venue, so that a line is read alike everywhere and refused by name.
    verbs: ClassVar[Mapping[str, Verb]] = {}
    # Likewise: kinds of limit order, each by its word and its key in `special_types`, and in words.
    order_types: ClassVar[Mapping[str, str]] = {}
    # Those under which a cross is an auction, so that one side can trade without the other.
    auction_types: ClassVar[Collection[str]] = ()
    # Private tags: of one side of a cross, and those of a leg by the instrument's tag they replace.
    side_tags: ClassVar[Collection[int]] = ()
    leg_tags: ClassVar[Mapping[int, int]] = {}
    # By MsgType, for a reject that names nothing else.
    request_kinds: ClassVar[Mapping[str, RequestKind]] = {}

    def offered_verbs(self) -> Collection[str]:
        return ()

    def forms(self) -> list[LineForm]:
        """For the ticket, in the order of its menu."""
        return []

    def next_words(
        self, verb: str, words: list[str], is_first: bool, offer: Completer
    ) -> Iterable[str]:
        """`words` are those since the verb if `is_first`, and else since the last semicolon."""
        return []

    def compose(
        self, request: ExtensionRequest, inbox: Inbox, next_id: Callable[[], str], now: datetime
    ) -> Draft | None:
        """None if the venue does not offer it."""
        return None

    def new_inbox(self) -> Inbox:
        return Inbox()

    def sent(self, message: Message, plain: Sent) -> list[Event]:
        """`plain` is the message as it is read with no extension."""
        return [plain]

    def received(self, message: Message, origin: Origin) -> Event | None:
        """For an application message that is no report and no reject."""
        return None

    def expect_instrument(self, name: str, request: Message) -> None:
        """This request is going out, and its answer defines the instrument of that name."""

    def define_instrument(self, answer: Message) -> str:
        """The name of the instrument that this message has just defined in the profile, if any."""
        return ""

    def split_for_checks(self, message: Message, inbox: Inbox) -> list[Message]:
        """The message, less any legs that trade by themselves; then each of those as an order."""
        return [message]

    def declines(self, message: Message) -> bool:
        """Whether it only turns a trade down, and so may go out during a halt."""
        return False

    def orders_in(self, message: Message) -> list[Message] | None:
        """What to show of it as orders. None leaves that to the standard's groups."""
        return None

    def describe(self, message: Message) -> list[tuple[Side | None, str]]:
        """What to say before those orders when asking to confirm: a heading, then any legs."""
        return []
