"""The statement of one run, or of a profile's journal."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from fixdesk.desk.marketdata.prices import pricing
from fixdesk.desk.storage import location
from fixdesk.desk.storage.checkpoints import Checkpoints
from fixdesk.desk.storage.replay import Replay
from fixdesk.engine.backlog import JournalWithBacklog
from fixdesk.engine.sidecar_files import SidecarFiles
from fixdesk.errors import Finding, Place
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.events import GaveUp, Origin
from fixdesk.orders.order import Order
from fixdesk.orders.positions.pnl import PricingOf
from fixdesk.orders.statement import Statement
from fixdesk.profile.profile import Profile


def statement_since(
    blotter: Blotter, first_row: int, named: Iterable[Order], pricing_of: PricingOf
) -> Statement:
    """The orders that a run sent, named or heard of."""
    touched = {*named, *(order for order in blotter.orders if order.last_row >= first_row)}
    findings = _findings(blotter, lambda origin: origin.row >= first_row)
    orders = [order for order in blotter.orders if order in touched]
    inbox = [each for each in blotter.inbox.items if each.is_open or each.last_row >= first_row]
    held = (blotter.holdings(pricing_of), blotter.halted, pricing_of)
    return Statement(orders, blotter.positions(), findings, inbox, *held)


def _findings(blotter: Blotter, is_recent: Callable[[Place], bool]) -> list[Finding]:
    standing = blotter.standing_list_alerts()
    return [f for f in blotter.findings() if not f.origin or is_recent(f.origin) or f in standing]


def statement_from_journal(profile: Profile, *, every_day: bool) -> Statement:
    path = location.latest_journal(profile)
    if path is None:
        return Statement(findings=location.left_behind(profile), halted=_is_halted_aside(profile))
    with _replayed(profile, path, every_day=every_day) as (replay, journal):
        statement = _statement_of(replay, every_day, pricing(profile, replay.blotter, {}))
        if not (location.is_in_use(path.parent) or statement.halted):
            statement.findings += replay.blotter.local_lists.left_unprotected()
        if journal.failure or journal.sidecar_files.has_numbers:
            text = (
                "The journal could not be written, so reports may be missing until the next logon."
            )
            statement.findings.append(Finding("journal-failed", text, alert=True))
        return statement


@contextlib.contextmanager
def blotter_from_journal(profile: Profile) -> Iterator[Blotter]:
    """As the profile's next desk would find it. Each practice run starts with an empty one."""
    if profile.practice or not (path := location.latest_journal(profile)):
        blotter = Blotter(profile.instruments.contracts, inbox=profile.extension.new_inbox())
        blotter.halted = _is_halted_aside(profile)
        yield blotter
        return
    with _replayed(profile, path, every_day=False) as (replay, _):
        yield replay.blotter


@contextlib.contextmanager
def _replayed(
    profile: Profile, path: Path, *, every_day: bool
) -> Iterator[tuple[Replay, JournalWithBacklog]]:
    abandoned = not location.is_in_use(path.parent)
    with contextlib.closing(JournalWithBacklog(path)) as journal:
        replay = Replay(profile, journal)
        with contextlib.closing(Checkpoints(profile, journal, replay, may_write=False)) as earlier:
            (replay if every_day else earlier).catch_up()
            blotter, today = replay.blotter, replay.today
            blotter.halted |= journal.sidecar_files.halted
            if abandoned:
                now = Origin(replay.row, datetime.now(UTC), today)
                blotter.apply(GaveUp(now, "fixdesk ended before an answer came"))
                replay.end_sessions()
            blotter.start_day(today)
            yield replay, journal


def _is_halted_aside(profile: Profile) -> bool:
    return not profile.practice and SidecarFiles(location.journal_of(profile)).halted


def _statement_of(replay: Replay, every_day: bool, pricing_of: PricingOf) -> Statement:
    blotter, today = replay.blotter, replay.today
    return Statement(
        blotter.orders if every_day else blotter.current_orders(today),
        blotter.positions(),
        _findings(blotter, lambda origin: every_day or origin.day >= today),
        [each for each in blotter.inbox.items if every_day or each.origin.day >= today],
        blotter.holdings(pricing_of),
        blotter.halted,
        pricing_of,
    )
