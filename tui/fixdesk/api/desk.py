"""A desk for a program to drive."""

import contextlib
from collections.abc import AsyncIterator, Iterator
from dataclasses import replace

from fixdesk.api.arguments import PathName, profile_reference, seconds, warn
from fixdesk.api.background import Background
from fixdesk.api.exchange import PracticeExchange
from fixdesk.api.statement import Order, Statement, order_from, statement_from
from fixdesk.desk import desk as internal
from fixdesk.desk.passwords import find_passwords
from fixdesk.desk.scripts.script import Unattended
from fixdesk.desk.storage import location
from fixdesk.errors import InputError
from fixdesk.orders.statement import order_json
from fixdesk.profile.load import load_profile, means_a_venue
from fixdesk.profile.profile import Profile
from fixdesk.profile.warnings import warnings_about


class Desk:
    """A desk that is logged on. Get one from `open_desk`."""

    def __init__(self, background: Background[Unattended]) -> None:
        self._background = background

    def send(self, *lines: str) -> str:
        """Run order lines in turn, each until its answer, and raise at the first that fails.

        Nothing is sent unless all can be read, and pass the checks that can be made beforehand.
        It returns what `fixdesk send` prints for them.
        """
        return self._background.call(lambda held: held.send("\n".join(lines)))

    def order(self, reference: str) -> Order:
        """An order as it is now: by name, number, or any ClOrdID or OrderID that it has had."""

        def look(held: Unattended) -> Order:
            return order_from(order_json(held.desk.blotter.index.find(str(reference))))

        return self._background.read(look)

    def statement(self) -> Statement:
        """The orders that this desk sent, named or heard of, with positions and findings."""
        return self._background.read(lambda held: statement_from(held.statement().as_json()))


@contextlib.contextmanager
def open_desk(
    profile: PathName,
    *,
    practice: bool | PracticeExchange = False,
    live: bool = False,
    timeout: float = 10,
) -> Iterator[Desk]:
    """Log on, and log out at the end of the block. Orders that were sent keep working.

    `practice` is True for a practice exchange of the desk's own, or a running one to trade on.
    A live profile needs `live=True`. `timeout` is seconds, for each thing that is waited for.
    """
    opening = _opened(profile_reference(profile), practice, live, seconds(timeout))
    background = Background(opening, "desk")
    with background.running():
        background.call(Unattended.log_on)
        yield Desk(background)


@contextlib.asynccontextmanager
async def _opened(
    reference: str, practice: bool | PracticeExchange, live: bool, timeout: float
) -> AsyncIterator[Unattended]:
    if not practice and means_a_venue(reference):
        raise InputError(
            f'"{reference}" is a venue, so it has no host to connect to. Pass practice=True, or '
            "name a profile."
        )
    profile = load_profile(reference, practice=bool(practice))
    if profile.live and live is not True:
        raise InputError(f"{profile.name} is live: its orders are real. Pass live=True to open it.")
    for warning in warnings_about(profile):
        warn(warning)
    passwords = find_passwords(profile, timeout, warn, may_ask=False)
    if isinstance(practice, PracticeExchange):
        profile = _pointed_at(practice, profile)
    async with internal.open_desk(profile, passwords, timeout=timeout, still=True) as desk:
        unattended = Unattended(desk, warn)
        yield unattended
        await unattended.finish()
    for finding in desk.blotter.local_lists.left_unprotected():
        warn(finding.message)


def _pointed_at(exchange: PracticeExchange, profile: Profile) -> Profile:
    """A practice profile with a fresh journal, that starts no exchange of its own."""
    if profile.settings.venue != exchange.venue:
        raise InputError(
            f"{profile.name} trades on {profile.settings.venue}, but this exchange plays "
            f"{exchange.venue}. Use one venue for both."
        )
    # The exchange keeps each sender's numbers and orders, and lets it connect only once.
    profile.use_port(exchange.port, exchange.feed_port or 0)
    settings, own = profile.settings, {"sender": f"DESK{next(exchange._desk_numbers):02}"}
    feed = settings.market_data
    if feed and feed.session:
        feeds = {"sender": profile.venue.connection.market_data_sender(own["sender"])}
        feed = feed.model_copy(update={"session": feed.session.model_copy(update=feeds)})
    changes = {"session": settings.session.model_copy(update=own), "market_data": feed}
    journal, lock = location.claim(profile)
    lock.release()
    return replace(
        profile,
        settings=settings.model_copy(update=changes),
        practice=False,
        folder=journal.parent,
        instruments_file=journal.with_name("instruments.toml"),
    )
