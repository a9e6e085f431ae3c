"""The timings and the timeline of each of a connection's sessions."""

import contextlib
from datetime import UTC, datetime

from fixdesk.desk.connection import Connection
from fixdesk.engine.journal import EntryKind, Journal
from fixdesk.engine.protocol import Cause, Ended
from fixdesk.fix.message import Traffic, parse
from fixdesk.orders.narration import Tone
from fixdesk.session.latency import Latency
from fixdesk.session.timeline import Timeline

EARLIER_ROWS = 1000


class Monitor:
    def __init__(self, connection: Connection) -> None:
        self.latencies = {name: Latency() for name in connection.links}
        self.timelines = {
            name: Timeline(link.config.venue) for name, link in connection.links.items()
        }
        self._recall(connection)
        connection.ledger.listeners.append(self._hear)
        connection.end_listeners.append(self._on_end)

    def _recall(self, connection: Connection) -> None:
        row, masker = connection.ledger.row, connection.link.config.masker
        with contextlib.closing(Journal(connection.link.config.journal, read_only=True)) as journal:
            for entry in journal.entries(max(row - EARLIER_ROWS, 0), row):
                if entry.kind != EntryKind.NOTE and entry.session in self.timelines:
                    at = datetime.fromtimestamp(entry.at_ns / 1e9, UTC)
                    raw, message = masker.masked(entry.content, parse(entry.content))
                    outgoing = entry.kind == EntryKind.OUT
                    self.timelines[entry.session].hear(
                        Traffic(entry.session, outgoing, message, raw, at, entry.id, entry.problem)
                    )
        for timeline in self.timelines.values():
            timeline.mismatch = None
            if timeline.moments:
                timeline.add(datetime.now(UTC), "fixdesk starts", "", Tone.QUIET)

    def _hear(self, traffic: Traffic) -> None:
        self.latencies[traffic.session].hear(traffic)
        self.timelines[traffic.session].hear(traffic)

    def _on_end(self, session: str, ended: Ended) -> None:
        what = "cannot connect" if ended.cause is Cause.UNREACHABLE else "disconnected"
        tone = Tone.TROUBLE if ended.reason else Tone.PLAIN
        timeline, why = self.timelines[session], ended.reason or "at our own wish"
        if timeline.mismatch:
            why = "the sequence numbers disagree"
        timeline.add(datetime.now(UTC), what, why, tone)

    def renumbered(self, session: str, change: str) -> None:
        timeline = self.timelines[session]
        timeline.mismatch = None
        timeline.add(datetime.now(UTC), "set by hand", change)
