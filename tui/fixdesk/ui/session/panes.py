"""The list of sessions, and the marked one's timeline."""

from collections.abc import Hashable, Mapping, Sequence
from datetime import UTC, datetime

from fixdesk.engine.protocol import LinkState
from fixdesk.engine.supervisor import Link
from fixdesk.orders.narration import Tone
from fixdesk.session.timeline import Timeline
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit, wrapped

_STATE_STYLES = {LinkState.LOGGED_ON: Style.GOOD, LinkState.OFFLINE: Style.BAD}
_TONE_STYLES = {Tone.QUIET: Style.QUIET, Tone.TRADE: Style.GOOD, Tone.TROUBLE: Style.BAD}
_WHAT_WIDTH = 15


class Sessions(Rows[Link]):
    def __init__(self, links: Mapping[str, Link]) -> None:
        super().__init__("Sessions", "sessions")
        self.rows = list(links.values())
        self.always_shows_cursor = len(links) > 1

    def state(self) -> Hashable:
        return tuple((link.state, link.next_out, link.next_in) for link in self.rows)

    def cells(self, row: Link, width: int) -> Cells:
        config = row.config
        return [
            (f" {fit(config.name, 12)}", Style.STRONG),
            (fit(f"● {row.state}", 14), _STATE_STYLES.get(row.state, Style.WARNING)),
            (f"{f'out {row.next_out}':<9} {f'in {row.next_in}':<8} ", Style.PLAIN),
            (f"{config.sender}→{config.target}", Style.QUIET),
        ]


class Moments(Rows[Cells]):
    """Newest first. A long reason wraps, since it is what the user came for."""

    def __init__(self, timeline: Timeline) -> None:
        super().__init__("Timeline", "timeline")
        self.timeline = timeline
        self.when_empty = (
            " Logons, gaps, resends and disconnects show up here.\n"
            f" {key_of('sessions.logon')} logs on."
        )

    def state(self) -> Hashable:
        moments = self.timeline.moments
        return self.timeline, len(moments), moments[-1] if moments else None

    def cells(self, row: Cells, width: int) -> Cells:
        return row

    def build(self) -> Sequence[Cells]:
        rows: list[Cells] = []
        day = datetime.now(UTC).date()
        for moment in reversed(self.timeline.moments):
            if day != (day := moment.at.date()):
                rows.append([(f" {day}", Style.STRONG)])
            lead = [
                (f" {moment.at:%H:%M:%S} ", Style.QUIET),
                (fit(moment.what, _WHAT_WIDTH), _TONE_STYLES.get(moment.tone, Style.STRONG)),
            ]
            margin = sum(len(text) for text, _ in lead)
            why = moment.why + (f" ({moment.times} times)" if moment.times > 1 else "")
            for piece in wrapped(why, self.width - margin):
                rows.append(
                    [*lead, (piece, Style.QUIET if moment.tone is Tone.QUIET else Style.PLAIN)]
                )
                lead = [(" " * margin, Style.PLAIN)]
        return rows
