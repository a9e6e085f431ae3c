"""What a case stands on in this run: its market, and its lines and texts filled in."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from fixdesk.cert.cases.case import RAW_BLANKS, Case, localized
from fixdesk.cert.cases.expressions import Lookup, UnknownValue, Value, fill_in
from fixdesk.cert.cases.practice import verb_of
from fixdesk.cert.judge.scope import Scope
from fixdesk.cert.run.driver import Driver
from fixdesk.cert.run.market import Market
from fixdesk.cert.run.prerequisites import Need, needs_of
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import Pace, Turn
from fixdesk.errors import InputError
from fixdesk.lines.session_lines import on_session

# How long a typed price is good for.
PRICE_LIFE = timedelta(minutes=2)


class Setup:
    def __init__(self, run: Run, driver: Driver, pace: Pace, language: str) -> None:
        self.run, self.driver, self.pace, self.language = run, driver, pace, language
        self._made = datetime.now(UTC)

    def market(self, case: Case, *, as_it_stands: bool = False) -> Market:
        """With an attempt open, the market that it started from."""
        attempt = None if as_it_stands else self.run.open_attempt(case)
        return Market(
            case,
            self.run,
            self.driver.book_of,
            is_practice=self.driver.operate is not None,
            old_before=self._old_before(case),
            start=attempt.prices if attempt else None,
        )

    def _old_before(self, case: Case) -> datetime:
        """With nobody to ask again, what was typed for a run lasts through it."""
        if not self.pace.asks_user:
            return self._made - PRICE_LIFE
        # Each case has the venue set its market anew.
        earlier = [a for a in self.run.attempts if a.prices and (a.end is not None or a.is_parked)]
        since = [datetime.fromisoformat(each.began) for each in earlier[-1:] if case.market]
        return max([datetime.now(UTC) - PRICE_LIFE, *since])

    def needs(self, case: Case) -> list[Need]:
        """The case's starting market, held against the one that there is."""
        needs = needs_of(self.market(case, as_it_stands=True), self.run.profile)
        if orders := self.left_working(case):
            labels = ", ".join(sorted(map(self.driver.reference, orders)))
            needs.append(Need("no order of an earlier case", False, f"still working: {labels}"))
        return needs

    def has_moved(self, turn: Turn) -> bool:
        """Whether the feed shows another market than the case began with, before its first step."""
        if not (turn.attempt and turn.attempt.prices and turn.index == 0):
            return False
        market = self.market(turn.case, as_it_stands=True)
        return any(
            market.book(slot) and market.figure(slot, name) != Decimal(price)
            for key, price in turn.attempt.prices.items()
            for slot, name in [key.split(".")]
        )

    def left_working(self, case: Case) -> set[str]:
        """Earlier attempts' orders in the case's books. Logged out, nobody could cancel them."""
        if not all(case.sessions_at_start().values()):
            return set()
        symbols, by_id = self.market(case).symbols().values(), {c.id: c for c in self.run.cases}
        ended = [a for a in self.run.attempts if a.end is not None and a.case in by_id]
        return {
            order.chain.cl_ord_id
            for attempt in ended
            if (scope := self.run.result_of(by_id[attempt.case], attempt).scope)
            for order in scope.orders.values()
            if order.listing.symbol in symbols and self.driver.is_working(order.chain.cl_ord_id)
        }

    def _lookup(self, case: Case, *, for_client: bool) -> Lookup:
        market = self.market(case)
        scope = self.run.result(case).scope or Scope(self.run.profile)
        known = scope.lookup(market=market.figure)

        def find(path: tuple[str, ...]) -> Value:
            if len(path) == 1 and path[0] in case.slots and market.symbol(path[0]):
                return market.symbol(path[0])
            if len(path) == 1 and path[0] in case.values:
                return market.value(path[0])
            if len(path) == 1 and path[0] in RAW_BLANKS and path[0] not in scope.values:
                return f"{{{path[0]}}}"
            value = known(path)
            is_order = len(path) == 1 and path[0] in scope.orders
            return self.driver.reference(str(value)) if is_order and for_client else value

        return find

    def lines(self, case: Case, index: int) -> list[str]:
        """A step's lines, filled in."""
        step = case.steps[index]
        lines = self.filled(step.do, case, for_client=step.by_client)
        return [
            on_session(line, step.session) if step.by_client or verb_of(line) == "raw" else line
            for line in lines
        ]

    def filled(self, lines: list[str], case: Case, *, for_client: bool = False) -> list[str]:
        try:
            return [fill_in(line, self._lookup(case, for_client=for_client)) for line in lines]
        except UnknownValue as unknown:
            raise InputError(f"{case.id} needs {unknown}, which is not known yet.") from None

    def text(self, case: Case, text: dict[str, str]) -> str:
        lookup = self._lookup(case, for_client=True)
        return fill_in(localized(text, self.language), lookup, lenient=True)
