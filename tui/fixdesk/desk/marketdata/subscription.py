"""One symbol's subscription, and when to ask for it again."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from fixdesk.fix import tag
from fixdesk.fix.message import Field
from fixdesk.marketdata.fix_feed import (
    unsubscription,
)
from fixdesk.marketdata.updates import IN_PARTS, BookKeeper

FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 60
# The longest pause while the venue answers and the book is only quiet, and the time for an answer.
SHORT_PAUSE_SECONDS = 5
STEADY_AFTER_SECONDS = 10
# A quiet book is asked for this early in a heartbeat, so that a healthy one is never marked.
QUIET_SHARE = 0.8


class Subscription:
    """`is_lapsed` asks for a new one at once, and `is_due` for one in its turn."""

    def __init__(self, heartbeat: float) -> None:
        self.request_id = ""
        self.instrument: Mapping[int, str] = {}
        self.is_lapsed = self.is_due = False
        self._heartbeat = heartbeat
        self._standing: list[Field] = []
        self._before: list[Field] = []
        self._asked_at, self._pause = 0.0, FIRST_PAUSE_SECONDS
        self._was_marked = self._is_refused = self._is_given_up = False

    @property
    def turn(self) -> tuple[bool, float]:
        """A marked book goes before one that is only getting old."""
        return not self._was_marked, self._asked_at

    def replace(
        self, request: list[Field], instrument: Mapping[int, str], now: float
    ) -> list[Field]:
        """Returns the request that may still stand at the venue."""
        if self.request_id:
            self._pause = min(self._pause * 2, LONGEST_PAUSE_SECONDS)
        self._before, self._standing = self._standing, request
        self.request_id, self.instrument = dict(request)[tag.MD_REQ_ID], instrument
        self._asked_at = now
        self.is_lapsed = self.is_due = self._is_refused = self._is_given_up = False
        return self._before

    @property
    def ending(self) -> list[list[Field]]:
        return [unsubscription(self._standing)] if self._standing else []

    def renew(self) -> None:
        self.is_lapsed = True

    def refuse(self, *, for_good: bool) -> None:
        """It may have been refused as a duplicate of the one before."""
        self._standing, self._is_refused, self._is_given_up = self._before, True, for_good

    def review(self, keepers: Sequence[BookKeeper], now: float) -> None:
        waited, books = now - self._asked_at, [keeper.book for keeper in keepers]
        moment = datetime.now(UTC)
        ages = [(moment - book.updated).total_seconds() for book in books if book.updated]
        is_quiet = any(age > self._heartbeat * QUIET_SHARE for age in ages)
        is_marked = any(
            book.is_in_doubt and book.stale not in filter(None, (IN_PARTS, keeper.silence))
            for keeper, book in zip(keepers, books, strict=True)
        )
        is_answered = not any(keeper.is_awaited for keeper in keepers)
        pause = self._pause
        if not (is_answered or self._is_refused):
            pause = max(pause, min(self._heartbeat, SHORT_PAUSE_SECONDS))
        elif not (is_marked or self._is_refused):
            if waited > STEADY_AFTER_SECONDS:
                self._pause = FIRST_PAUSE_SECONDS
            pause = min(pause, SHORT_PAUSE_SECONDS)
        # A book may be crossed or out of order between two messages, so a mark must last a while.
        is_wanted = is_quiet or (is_marked and self._was_marked) or any(k.silence for k in keepers)
        self.is_due = is_wanted and waited >= pause and not self._is_given_up
        self._was_marked = is_marked
