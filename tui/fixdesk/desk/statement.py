"""The statement of one run, or of a profile's journal."""

import contextlib
from collections.abc import Iterable
from datetime import UTC, datetime

from fixdesk.desk import storage
from fixdesk.desk.checkpoints import Checkpoints
from fixdesk.desk.ledger import Ledger
from fixdesk.engine.journal import Journal
from fixdesk.trading.blotter import Blotter
from fixdesk.trading.events import GaveUp, Origin
from fixdesk.trading.order import Order
from fixdesk.trading.statement import Statement
from fixdesk.venue.profile import Profile


def statement_since(blotter: Blotter, first_row: int, named: Iterable[Order]) -> Statement:
    """The orders that a run sent, named or heard of."""
    touched = {*named, *(order for order in blotter.orders if order.last_row >= first_row)}
    findings = [f for f in blotter.findings() if not f.origin or f.origin.row >= first_row]
    orders = [order for order in blotter.orders if order in touched]
    proposals = [each for each in blotter.proposals if each.is_open or each.last_row >= first_row]
    return Statement(orders, blotter.positions(), findings, proposals, blotter.holdings())


def statement_from_journal(profile: Profile, *, every_day: bool) -> Statement:
    path = storage.latest_journal(profile)
    if path is None:
        return Statement()
    abandoned = not storage.is_in_use(path.parent)
    with contextlib.closing(Journal(path, read_only=True)) as journal:
        ledger = Ledger(profile, journal)
        with contextlib.closing(Checkpoints(profile, journal, ledger, may_write=False)) as earlier:
            (ledger if every_day else earlier).catch_up()
            return _statement_of(ledger, abandoned, every_day)


def _statement_of(ledger: Ledger, abandoned: bool, every_day: bool) -> Statement:
    blotter, today = ledger.blotter, ledger.today
    if abandoned:
        now = Origin(ledger.row, datetime.now(UTC), today)
        blotter.apply(GaveUp(now, "fixdesk ended before an answer came"))
    blotter.start_day(today)
    return Statement(
        blotter.orders if every_day else blotter.current_orders(today),
        blotter.positions(),
        [f for f in blotter.findings() if every_day or not f.origin or f.origin.day >= today],
        [each for each in blotter.proposals if every_day or each.origin.day >= today],
        blotter.holdings(),
    )
