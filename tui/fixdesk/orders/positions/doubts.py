"""Why a position may be wrong, and what the venue or the user has since said to settle that."""

from collections.abc import Iterable, Iterator
from datetime import date
from operator import itemgetter

from fixdesk.errors import Finding
from fixdesk.lines.commands import Status
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import Compared, Report
from fixdesk.orders.history import History
from fixdesk.orders.order import Order
from fixdesk.orders.running_fees import RunningFees
from fixdesk.text import trimmed

_AFTER_A_RESET = "a sequence reset may have lost a bust or correction"


class Doubts:
    """`overnight` are the contracts that traded between the last two resets, but not today."""

    def __init__(self, contracts: Contracts) -> None:
        self.overnight: list[Contract] = []
        self._contracts = contracts
        self._differences: list[Compared] = []
        self._confirmed: dict[Contract, int] = {}
        self._accepted: dict[int, list[Finding]] = {}
        self._reset_on = date.min
        self._unheard: dict[int, set[Contract]] = {}
        self._unclear_fees: dict[Contract, dict[int, date]] = {}
        self._fees_have_fallen = False

    def by_name(self, history: History, unknown: list[Order], today: date | None) -> dict[str, str]:
        """Of several reasons, the gravest."""
        name = self._contracts.name
        doubts = {name(c): _AFTER_A_RESET for n in self.unheard(today) for c in self._unheard[n]}
        for contract, finding in history.alerted.items():
            origin = finding.origin
            is_todays = origin and origin.day >= (today or date.min)
            if origin and is_todays and origin.row > self._confirmed_at(contract):
                doubts[name(contract)] = f"see the finding {finding.code}"
        doubts |= {order.symbol: f"order {order.label} is unknown" for order in unknown}
        return doubts | self._in_words(self._at_odds(history))

    def contradictions(self, history: History) -> dict[str, str]:
        """Where the venue has given another quantity than the one that a position counts."""
        return self._in_words(order for order in self._at_odds(history) if _is_miscounted(order))

    def findings(self) -> list[Finding]:
        return [
            Finding(
                "position-mismatch",
                f"{self._contracts.name(each.contract)}: {_difference(each)}. If the venue is "
                'right, use "positions set".',
                alert=True,
            )
            for each in self._differences
        ]

    def take_fees(self, order: Order, fees: RunningFees, day: date) -> None:
        """Once any order's fee has fallen, the venue is known to send no running totals."""
        if self._fees_have_fallen:
            return
        if fees.have_fallen:
            self._fees_have_fallen, self._unclear_fees = True, {}
        elif fees.are_unclear:
            self._unclear_fees.setdefault(order.contract, {})[order.number] = day

    def take_restated_fees(self, order: Order) -> None:
        if not order.fills.fees_may_be_totals:
            for orders in self._unclear_fees.values():
                orders.pop(order.number, None)

    def about_fees(self) -> dict[str, date]:
        """The last day on which a fee may have been counted twice, by the contract's name."""
        days = ((max(x.values()), contract) for contract, x in self._unclear_fees.items() if x)
        return {self._contracts.name(x): day for day, x in sorted(days, key=itemgetter(0))}

    def take_reset(
        self, day: date, traded_today: list[Order], last_traded: Iterable[tuple[Contract, date]]
    ) -> None:
        """A planned one. What the venue would have sent between the two connections is gone."""
        self.overnight = [contract for contract, on in last_traded if self._reset_on <= on < day]
        earlier = self._unheard if day == self._reset_on else {}
        self._unheard = earlier | {order.number: order.contracts_held for order in traded_today}
        self._reset_on = day

    def unheard(self, today: date | None) -> list[int]:
        """The numbers of today's orders whose fills nothing has borne out since a reset."""
        return list(self._unheard) if today == self._reset_on else []

    def unchecked(self, today: date | None) -> list[Contract]:
        unheard = (each for number in self.unheard(today) for each in self._unheard[number])
        return list(dict.fromkeys([*self.overnight, *unheard]))

    def hear(self, order: Order, report: Report) -> None:
        if self._unheard and report.cumulative is not None and report.status is not Status.REJECTED:
            self._unheard.pop(order.number, None)

    def take_comparison(self, rows: Iterable[Compared], row: int, history: History) -> None:
        name, by_contract = self._contracts.name, dict[Contract, list[Compared]]()
        for each in rows:
            by_contract.setdefault(each.contract, []).append(each)
        for contract, own in by_contract.items():
            self._differences = [x for x in self._differences if name(x.contract) != name(contract)]
            self.confirm(contract, None, row, history)
            self._differences += [each for each in own if each.ours != each.venues]

    def confirm(self, contract: Contract, account: str | None, row: int, history: History) -> None:
        """What was in doubt before `row` no longer is. With no `account`, in any of them."""
        name = self._contracts.name
        own = name(contract)
        self._confirmed[contract] = row
        self._differences = [
            each
            for each in self._differences
            if name(each.contract) != own
            or (account is not None and each.account not in ("", account))
        ]
        self.overnight = [each for each in self.overnight if name(each) != own]
        left = ((n, {c for c in held if name(c) != own}) for n, held in self._unheard.items())
        self._unheard = {number: held for number, held in left if held}
        for order, found in history.discrepancies.items():
            is_its_account = account is None or order.terms.account in (None, account)
            if is_its_account and own in map(name, order.contracts_held):
                self._accepted[order.number] = found

    def _confirmed_at(self, contract: Contract) -> int:
        name = self._contracts.name
        return max(
            (row for c, row in self._confirmed.items() if name(c) == name(contract)), default=-1
        )

    def _at_odds(self, history: History) -> Iterator[Order]:
        for order, found in sorted(history.discrepancies.items(), key=lambda x: x[0].number):
            if any(each.alert for each in found) and found != self._accepted.get(order.number):
                yield order

    def _in_words(self, orders: Iterable[Order]) -> dict[str, str]:
        name = self._contracts.name
        doubts = {
            name(contract): f"order {order.label} does not add up"
            for order in orders
            for contract in order.contracts_held
        }
        return doubts | {name(each.contract): _difference(each) for each in self._differences}


def _is_miscounted(order: Order) -> bool:
    """An overfill is counted, and so is a fill that only CumQty tells of."""
    is_short = order.status is Status.FILLED and order.filled < order.quantity
    is_counted = order.unreported > 0 or 0 < order.quantity < order.filled
    return bool(order.fills.orphans) or order.is_overstated or is_short or not is_counted


def _difference(row: Compared) -> str:
    where = f" in {row.account}" if row.account else ""
    return f"the venue had {trimmed(row.venues)}{where} when we had {trimmed(row.ours)}"
