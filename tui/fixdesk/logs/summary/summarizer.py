"""From the messages of one or more logs to their summary."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import Coverage, LogEntry
from fixdesk.logs.summary.findings import Findings, Group, Rows, Spot
from fixdesk.logs.summary.flow import OrderFlow
from fixdesk.logs.summary.session import Sessions
from fixdesk.logs.summary.totals import copies, positions_of
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.order_row import OrderRow
from fixdesk.orders.positions.position import Holding, Position
from fixdesk.orders.statement import holding_json, order_json
from fixdesk.text import did_you_mean, trimmed

_ORDERS_AT_A_TIME = 2000
_ADDRESS = (tag.BEGIN_STRING, tag.SENDER_COMP_ID, tag.TARGET_COMP_ID)


@dataclass
class Summary:
    """`orders` has a session's name and its orders, for each side that sent or was told of any."""

    messages: int
    sessions: list[dict[str, Any]]
    orders: list[tuple[str, list[OrderRow]]]
    positions: dict[str, Position]
    holdings: list[Holding]
    findings: list[Group]
    coverage: Sequence[Coverage]

    @property
    def filtered_out(self) -> int:
        return sum(each.messages for each in self.coverage) - self.messages

    def json_pieces(self) -> Iterator[str]:
        """The orders are nearly all of it, and are written a few at a time."""
        head = {
            "messages": self.messages,
            "filtered_out": self.filtered_out,
            "sessions": self.sessions,
        }
        yield f'{json.dumps(head)[:-1]}, "orders": ['
        comma = ""
        for session, orders in self.orders:
            for start in range(0, len(orders), _ORDERS_AT_A_TIME):
                yield comma + _orders_json(orders[start : start + _ORDERS_AT_A_TIME], session)
                comma = ", "
        tail = {
            "positions": {name: trimmed(each.quantity) for name, each in self.positions.items()},
            "holdings": list(map(holding_json, self.holdings)),
            "findings": [self._finding_json(group) for group in self.findings],
            "not_understood": {
                "lines": sum(each.skipped.lines for each in self.coverage),
                "bytes": sum(each.skipped.bytes for each in self.coverage),
            },
        }
        yield f"], {json.dumps(tail)[1:]}"

    def _finding_json(self, group: Group) -> dict[str, Any]:
        files = {"files": [spot.source for spot in group.spots]} if len(self.coverage) > 1 else {}
        return {
            "code": group.code,
            "message": group.message,
            "session": group.session,
            "count": group.count,
            "lines": [spot.line for spot in group.spots],
            **files,
        }


def _orders_json(orders: list[OrderRow], session: str) -> str:
    return json.dumps([order_json(order) | {"session": session} for order in orders])[1:-1]


class Summarizer:
    """`ours` is a CompID whose sessions alone count. `whole` is false after a filter."""

    def __init__(self, dialects: Dialects, ours: str = "", *, whole: bool = True) -> None:
        self._ours = ours
        self._contracts, self._rows = Contracts(), Rows()
        self._findings = Findings(self._rows)
        self._sessions = Sessions(dialects, self._contracts, self._findings, ours, whole)

    def read(self, entries: Iterable[LogEntry]) -> None:
        lines, sources, senders = self._rows.lines, self._rows.sources, self._sessions.senders
        for row, entry in enumerate(entries, len(lines)):
            lines.append(entry.line)
            sources.append(entry.source)
            parties = senders.get(entry.message.pick(_ADDRESS))
            if parties and len(parties) == 1 and entry.message.type != msgtype.LOGON:
                parties[0].session.take(parties[0], entry, row)
            elif party := self._sessions.sender_of(entry):
                party.session.take(party, entry, row)

    def finish(self, coverage: Sequence[Coverage]) -> Summary:
        if self._sessions.strangers and not self._sessions:
            names = sorted(self._sessions.strangers)
            hint = did_you_mean(self._ours, names, f"Its senders are {', '.join(names[:10])}.")
            raise InputError(f'the log has no session of "{self._ours}".{hint}')
        flows = self._finished_flows()
        doubts = {name: why for flow in flows for name, why in flow.blotter.doubts().items()}
        for flow in filter(attrgetter("goes_back_in_time"), flows):
            traded = {fill.contract for order in flow.orders for fill in order.fills.held}
            doubts |= {self._contracts.name(x): "see the finding out-of-order" for x in traded}
        doubts |= self._take_out_copies(flows)
        positions = positions_of(flows, self._contracts)
        return Summary(
            len(self._rows.lines),
            [session.as_json(self._ours) for session in self._sessions],
            [(flow.session, flow.orders) for flow in flows],
            dict(sorted(positions.by_name().items())),
            sorted(positions.holdings(doubts), key=attrgetter("symbol")),
            [*self._findings.groups(), *_unread_parts(coverage)],
            coverage,
        )

    def _finished_flows(self) -> list[OrderFlow]:
        flows = []
        for session in self._sessions:
            self._sessions.check_version(session)
            session.finish()
            for party in (session.one, session.other):
                if party.flow:
                    party.flow.finish(self._findings, venue_is_heard=bool(party.peer.messages))
                    flows.append(party.flow)
        return [flow for flow in flows if flow.client == self._ours] or flows

    def _take_out_copies(self, flows: list[OrderFlow]) -> dict[str, str]:
        """Returns why a contract's position is in doubt, where the sessions disagree."""
        originals, doubts = copies(flows), {}
        for flow in flows if originals else ():
            for copy in filter(originals.__contains__, flow.orders):
                order, row = originals[copy], copy.last_row
                text = f"Order {copy.order_id} is in another session too, and counts once."
                self._findings.add(flow.session, "copied-order", text, row)
                if copy.filled != order.filled:
                    text = (
                        f"Order {copy.order_id} has {trimmed(copy.filled)} filled here, and "
                        f"{trimmed(order.filled)} in another session, which is what counts."
                    )
                    self._findings.add(flow.session, "copy-mismatch", text, row)
                    doubts[order.symbol] = f"two sessions disagree about order {copy.order_id}"
            flow.orders = [order for order in flow.orders if order not in originals]
        return doubts


def _unread_parts(coverage: Sequence[Coverage]) -> Iterator[Group]:
    """Event lines between messages are usual. These are signs that messages were lost."""
    for each in coverage:
        if each.skipped.fragments or each.damage or not each.messages:
            spots = [Spot(each.name, line) for line in each.skipped.first_lines]
            yield Group("not-understood", each.shortfall(), spots=spots)
