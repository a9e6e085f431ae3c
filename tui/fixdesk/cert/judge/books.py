"""Judging books: each must come to the expected state before the client's next request."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from fixdesk.cert.cases.case import MarketPattern
from fixdesk.cert.cases.conditions import Condition
from fixdesk.cert.cases.expressions import Lookup, UnknownValue, Value, written
from fixdesk.cert.judge.comparing import failures
from fixdesk.cert.judge.feed import Top
from fixdesk.cert.judge.recording import Record, Recording
from fixdesk.cert.judge.results import Check, Difference, Item, Outcome, Source
from fixdesk.cert.judge.scope import Scope

# A conflated feed runs behind the reports, so one update may trail the next request.
FEED_LAG = timedelta(seconds=1)


@dataclass
class Books:
    recording: Recording
    position: int
    end: int
    missing: Outcome

    def judge(self, pattern: MarketPattern, scope: Scope, until: Record | None) -> Item:
        listing = scope.slots.get(pattern.slot)
        title = f"Book of {listing.symbol if listing else pattern.slot}"
        if scope.request:
            self.position = max(self.position, scope.request.position)
        seen: list[Item] = []
        for position, top in self._moments(pattern, scope, until):
            checks = compare_figures(pattern.figures, top.figures, self._lookup(scope, position))
            item = Item(Source.BOOK, title, checks, self.recording.records[top.position])
            if not item.outcome.is_failure:
                self.position = position
                return item
            seen.append(item)
        if not seen:
            return without_feed(Source.BOOK, title, pattern, self._lookup(scope, self.position))
        if pattern.optional:
            # The nearest: the first is from before the step, and the last may be a later step's.
            return min([*seen[1:], seen[0]], key=lambda each: failures(each.checks))
        item = seen[-1]
        if until is None and self.missing is Outcome.WAITING:
            for check in item.checks:
                check.outcome = Outcome.WAITING if check.outcome.is_failure else check.outcome
        return item

    def _moments(
        self, pattern: MarketPattern, scope: Scope, until: Record | None
    ) -> Iterator[tuple[int, Top]]:
        """The slot's top whenever any book of the case changed, as its figures may be expected."""
        tops = self.recording.tops
        if not (listing := scope.slots.get(pattern.slot)):
            return
        changes = {
            max(top.position, self.position): top.at
            for each in scope.slots.values()
            for top in tops.since(each.symbol, self.position)
            if top.position < self.end
        }
        for position in sorted(changes):
            is_late = until is not None and position > until.position
            if until and is_late and changes[position] > until.at + FEED_LAG:
                return
            if top := tops.at(listing.symbol, position):
                yield position, top
                if is_late and top.position == position and not pattern.optional:
                    return

    def _lookup(self, scope: Scope, position: int) -> Lookup:
        def market(slot: str, figure: str) -> Decimal | None:
            listing = scope.slots.get(slot)
            top = self.recording.tops.at(listing.symbol, position) if listing else None
            return top.figures.get(figure) if top else None

        return scope.lookup(market=market)


def excused(item: Item) -> Difference | None:
    """An optional book is the venue's own doing, so one that differs fails nobody."""
    if not (item.record and (wrong := [each for each in item.checks if each.outcome.is_failure])):
        return None
    for check in item.checks:
        check.outcome = Outcome.LEFT_OUT
    figures = "; ".join(f"{x.name} {x.received}, where the script has {x.expected}" for x in wrong)
    return Difference(f"{item.title}: {figures}", item.record)


def without_feed(source: Source, title: str, pattern: MarketPattern, lookup: Lookup) -> Item:
    outcome = (
        Outcome.LEFT_OUT if pattern.optional and source is Source.BOOK else Outcome.NOT_CHECKED
    )
    checks = [
        Check(_label(name), "no " * pattern.absent + each.describe(lookup, {}), "no feed", outcome)
        for name, each in pattern.figures.items()
    ]
    return Item(source, title, checks)


def compare_figures(
    conditions: Mapping[str, Condition], figures: Mapping[str, Value], lookup: Lookup
) -> list[Check]:
    checks = []
    for name, condition in conditions.items():
        found = written(figures.get(name, ""))
        try:
            outcome = Outcome.PASS if condition.holds(found, lookup, {}) else Outcome.FAIL
        except UnknownValue:
            outcome = Outcome.NOT_CHECKED
        checks.append(Check(_label(name), condition.describe(lookup, {}), found or "none", outcome))
    return checks


def _label(figure: str) -> str:
    return figure.replace("_", " ")
