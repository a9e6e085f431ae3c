"""The timings and the timeline of each of a desk's sessions."""

import contextlib
from datetime import UTC, datetime

from fixdesk.desk.desk import Desk
from fixdesk.desk.signal import Listener
from fixdesk.engine.journal import Journal
from fixdesk.engine.protocol import Cause, Ended
from fixdesk.fix.message import Traffic
from fixdesk.orders.narration import Tone
from fixdesk.session.latency import Latency
from fixdesk.session.timeline import Timeline

EARLIER_ROWS = 1000


class Monitor:
    def __init__(self, desk: Desk) -> None:
        self.latencies = {name: Latency() for name in desk.links}
        self.timelines = {name: Timeline(link.config.venue) for name, link in desk.links.items()}
        self._recall(desk)
        desk.subscribe(Listener(on_message=self._hear, on_end=self._on_end))

    def _recall(self, desk: Desk) -> None:
        row, masker = desk.last_row, desk.profile.masker
        with contextlib.closing(Journal(desk.journal, read_only=True)) as journal:
            for traffic in journal.messages(masker, max(row - EARLIER_ROWS, 0), row):
                if traffic.session in self.timelines:
                    self.timelines[traffic.session].hear(traffic)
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
        timeline, why = self.timelines[session], ended.reason or "by us"
        if timeline.mismatch:
            why = "the sequence numbers disagree"
        timeline.add(datetime.now(UTC), what, why, tone)

    def renumbered(self, session: str, change: str) -> None:
        timeline = self.timelines[session]
        timeline.mismatch = None
        timeline.add(datetime.now(UTC), "set by hand", change)
