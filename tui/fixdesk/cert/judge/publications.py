"""Judging what the market feed published: each expected message, once, within its step."""

from bisect import bisect_left
from dataclasses import dataclass, field

from fixdesk.cert.cases.case import MarketPattern
from fixdesk.cert.cases.expressions import written
from fixdesk.cert.judge.books import FEED_LAG, compare_figures, without_feed
from fixdesk.cert.judge.feed import FeedRecord
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.results import Check, Item, Outcome, Source
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix.message import Message


@dataclass
class Publications:
    records: list[FeedRecord]
    start: int
    missing: Outcome
    _used: set[FeedRecord] = field(default_factory=set)

    def judge(self, pattern: MarketPattern, scope: Scope, until: Record | None) -> Item:
        listing = scope.slots.get(pattern.slot)
        title = f"Feed of {listing.symbol if listing else pattern.slot}"
        if not (listing and self.records):
            return without_feed(Source.FEED, title, pattern, scope.lookup())
        during = self._during(scope.request, until, lag=not pattern.absent)
        kind = {"type": pattern.figures["type"]}
        candidates = [
            Item(Source.FEED, title, checks, feed=record)
            for record in during
            if record not in self._used
            and listing.is_in(Message(record.message.instrument.items()))
            if compare_figures(kind, record.figures, scope.lookup())[0].outcome is Outcome.PASS
            if (checks := compare_figures(pattern.figures, record.figures, scope.lookup()))
        ]
        found = next((item for item in candidates if not item.outcome.is_failure), None)
        if pattern.absent:
            return _absence(title, pattern, found, scope)
        if found and found.feed:
            self._used.add(found.feed)
            return found
        item = (
            candidates[-1]
            if candidates
            else without_feed(Source.FEED, title, pattern, scope.lookup())
        )
        has_gap = any(record.follows_gap for record in during)
        is_late = until is not None and self.records[-1].at > until.at + FEED_LAG
        for check in item.checks:
            if check.outcome is not Outcome.PASS:
                check.received = check.received if item.feed else "lost in a gap" if has_gap else ""
                check.outcome = self._unmet(item, has_gap, is_late)
            if pattern.optional and check.outcome.is_failure:
                check.received, check.outcome = "not seen", Outcome.NOT_CHECKED
        return item

    def _unmet(self, item: Item, has_gap: bool, is_late: bool) -> Outcome:
        if has_gap:
            return Outcome.NOT_CHECKED
        if self.missing is Outcome.WAITING and not is_late:
            return Outcome.WAITING
        return Outcome.FAIL if item.feed else Outcome.TIMED_OUT

    def _during(
        self, request: Record | None, until: Record | None, *, lag: bool
    ) -> list[FeedRecord]:
        """By the clock, since the feed and the FIX session are read by different processes."""
        first = bisect_left(self.records, self.start, key=lambda record: record.position)
        return [
            record
            for record in self.records[first:]
            if request is None or record.at >= request.at
            if until is None or record.at < until.at + FEED_LAG * lag
        ]


def _absence(title: str, pattern: MarketPattern, found: Item | None, scope: Scope) -> Item:
    expected = f"no {pattern.figures['type'].describe(scope.lookup(), {})}"
    if found and found.feed:
        check = Check("type", expected, written(found.feed.figures["type"]), Outcome.FAIL)
        return Item(Source.FEED, title, [check], feed=found.feed)
    return Item(Source.FEED, title, [Check("type", expected, "none", Outcome.PASS)])
