"""Sessions, orders, positions and findings of one or more logs."""

import heapq
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.message import SOH
from fixdesk.logs.dialects import Dialects
from fixdesk.logs.findings import Findings, Group, Rows, Spot
from fixdesk.logs.orders import REPORT_TYPES, OrderFlow, copies, positions_of
from fixdesk.logs.plain_order import PlainOrder
from fixdesk.logs.reader import Coverage, LogEntry, entry_from, scan_batches
from fixdesk.logs.secrets import Secrets
from fixdesk.logs.session import SKIMMED_TYPES, Party, Session, is_cut_short
from fixdesk.logs.sifting import fold_together
from fixdesk.logs.skim import Layouts
from fixdesk.logs.wire import split_plain
from fixdesk.text import did_you_mean
from fixdesk.trading.order import Order
from fixdesk.trading.statement import Statement, order_json

MAX_SESSIONS = 10_000


@dataclass
class Summary:
    messages: int
    sessions: list[dict[str, Any]]
    statement: Statement
    session_of: dict[Order | PlainOrder, str]
    findings: list[Group]
    coverage: Sequence[Coverage]

    def as_json(self) -> dict[str, Any]:
        document: dict[str, Any] = json.loads(self.json_text())
        return document

    def json_text(self) -> str:
        """The orders are nearly all of it, and a plain one writes its own text."""
        head = {"messages": self.messages, "sessions": self.sessions}
        tail = {
            "positions": Statement(positions=self.statement.positions).as_json()["positions"],
            "findings": [self._finding_json(group) for group in self.findings],
            "not_understood": {
                "lines": sum(each.skipped.lines for each in self.coverage),
                "bytes": sum(each.skipped.bytes for each in self.coverage),
            },
        }
        orders = ", ".join(map(self._order_text, self.statement.orders))
        return f'{json.dumps(head)[:-1]}, "orders": [{orders}], {json.dumps(tail)[1:]}'

    def _order_text(self, order: Order | PlainOrder) -> str:
        if isinstance(order, PlainOrder):
            return order.json_text(self.session_of[order])
        return json.dumps(order_json(order) | {"session": self.session_of[order]})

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


def in_time_order(logs: Sequence[Iterable[LogEntry]]) -> Iterable[LogEntry]:
    """Interleaves files, such as one for each direction. Each keeps its own order."""

    def timed(entries: Iterable[LogEntry]) -> Iterator[tuple[tuple[datetime, bool], LogEntry]]:
        at = datetime.min.replace(tzinfo=UTC)
        for entry in entries:
            at = entry.at or at
            yield (at, entry.message.type in REPORT_TYPES), entry

    if len(logs) == 1:
        return logs[0]
    return (entry for _, entry in heapq.merge(*map(timed, logs), key=lambda each: each[0]))


class Summarizer:
    """`ours` is a CompID whose sessions alone count. `whole` is false after a filter."""

    def __init__(self, dialects: Dialects, ours: str = "", *, whole: bool = True) -> None:
        self._dialects, self._ours, self._whole = dialects, ours, whole
        self._rows = Rows()
        self._findings = Findings(self._rows)
        self._sessions: list[Session] = []
        self._senders: dict[tuple[str, ...], tuple[Session, Party]] = {}
        self._sifts = False
        self._strangers: set[str] = set()

    def read(self, entries: Iterable[LogEntry]) -> None:
        lines, sources, senders = self._rows.lines, self._rows.sources, self._senders
        for row, entry in enumerate(entries, len(lines)):
            lines.append(entry.line)
            sources.append(entry.source)
            get = entry.message.get
            key = (get(tag.BEGIN_STRING), get(tag.SENDER_COMP_ID), get(tag.TARGET_COMP_ID))
            if not (known := senders.get(key) or self._open_session(key, entry)):
                continue
            session, party = known
            if key[1] == key[2] and key[1]:
                party = session.sender_among_namesakes(entry)
            if entry.message.problems:
                _report_garbled(session, entry, row)
            session.take(party, entry, row)

    def skim(self, path: Path, coverage: Coverage) -> None:
        """As `read` of one whole log and with the same result, but several times as fast."""
        self._sifts = True
        lines, sources, senders = self._rows.lines, self._rows.sources, self._senders
        layouts, secrets = Layouts(), Secrets()
        for found in chain.from_iterable(scan_batches(path, coverage)):
            text, delimiter = found[0], found[1]
            raw = (text if delimiter == SOH else text.replace(delimiter, SOH)) + SOH
            if (parts := split_plain(raw)) and (layout := layouts["=".join(parts[::2])]):
                header = layout.header(parts)
                known = senders.get(header[:3])
                is_usual = header[3] in SKIMMED_TYPES and header[1] != header[2]
                if known and is_usual and not (layout.has_free_text and secrets.are_quoted_in(raw)):
                    row = len(lines)
                    lines.append(found[2])
                    sources.append(coverage.name)
                    known[0].take_skimmed(known[1], found, raw, layout, parts, header, row)
                    continue
            self.read([entry_from(found, coverage.name, secrets)])

    def _open_session(
        self, key: tuple[str, str, str], entry: LogEntry
    ) -> tuple[Session, Party] | None:
        version, sender, target = key
        if self._ours and self._ours not in (sender, target):
            if len(self._strangers) < MAX_SESSIONS:
                self._strangers.add(sender)
            return None
        if len(self._sessions) == MAX_SESSIONS:
            raise InputError(
                f"{entry.source}:{entry.line}: more than the limit of {MAX_SESSIONS} sessions in "
                "a summary. Choose some with --as or --where."
            )
        session = Session(entry, self._dialects, self._findings, self._whole, self._sifts)
        self._sessions.append(session)
        self._senders[version, target, sender] = (session, session.other)
        self._senders[key] = (session, session.one)
        return self._senders[key]

    def finish(self, coverage: Sequence[Coverage]) -> Summary:
        if self._strangers and not self._sessions:
            names = sorted(self._strangers)
            hint = did_you_mean(self._ours, names, f"Its senders are {', '.join(names[:10])}.")
            raise InputError(f'the log has no session of "{self._ours}".{hint}')
        flows = self._finished_flows()
        repeated = copies(flows) if len(flows) > 1 else set()
        session_of: dict[Order | PlainOrder, str] = {}
        orders = []
        for flow in flows:
            for order in flow.numbered_orders():
                if order in repeated:
                    text = f"Order {order.order_id} is in another session too, and counts once."
                    self._findings.add(flow.session, "copied-order", text, order.last_row)
                else:
                    session_of[order] = flow.session
                    orders.append(order)
        if len(flows) == 1 and not flows[0].plain:
            positions = flows[0].blotter.positions()
        else:
            positions = positions_of(orders, by_rank=len(flows) == 1)
        return Summary(
            len(self._rows.lines),
            [session.as_json(self._ours) for session in self._sessions],
            Statement(orders, positions),
            session_of,
            [*self._findings.groups(), *_unread_parts(coverage)],
            coverage,
        )

    def _finished_flows(self) -> list[OrderFlow]:
        parties = [party for each in self._sessions for party in (each.one, each.other)]
        fold_together([party.flow for party in parties if party.flow])
        flows = []
        for session in self._sessions:
            self._check_version(session)
            session.finish()
            for party in (session.one, session.other):
                if party.flow:
                    party.flow.finish(session.report, venue_is_heard=bool(party.peer.messages))
                    flows.append(party.flow)
        return [flow for flow in flows if flow.client == self._ours] or flows

    def _check_version(self, session: Session) -> None:
        if not (asked := session.logons.waiting) or session.other.messages:
            return
        for minor in range(6):
            version = f"FIX.4.{minor}" if minor < 5 else "FIXT.1.1"
            other, peer = self._senders.get((version, asked.target, asked.sender), (None, None))
            if other and other is not session and peer is other.one and not other.other.messages:
                text = f"{asked.sender} speaks {session.version}, but {asked.target} {version}."
                session.report("version-mismatch", f"{text} Use one version.", asked.row)


def _report_garbled(session: Session, entry: LogEntry, row: int) -> None:
    problems = entry.message.problems
    cut = is_cut_short(entry)
    outcome = (
        "It is cut short, so it was not booked"
        if cut
        else "It was read all the same; editing a log has this effect too"
    )
    like = (cut, *(problem[:12] for problem in problems))
    session.report(
        "garbled-message", f"In a message, {'; '.join(problems)}. {outcome}.", row, like=like
    )


def _unread_parts(coverage: Sequence[Coverage]) -> Iterator[Group]:
    """Event lines between messages are usual. These are signs that messages were lost."""
    for each in coverage:
        if each.skipped.fragments or each.damage or not each.messages:
            spots = [Spot(each.name, line) for line in each.skipped.first_lines]
            yield Group("not-understood", each.shortfall(), "", 1, spots)
