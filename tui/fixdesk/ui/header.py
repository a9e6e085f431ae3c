"""What stands above each tab: the session's state, the tabs' names, and lasting alerts."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime

from rich.cells import cell_len
from textual import events
from textual.containers import Horizontal
from textual.widgets import Static

from fixdesk.desk.desk import Desk
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import Finding
from fixdesk.lines.commands import DROP_COPY
from fixdesk.text import counted
from fixdesk.ui.base_app import WIDE_COLUMNS
from fixdesk.ui.completion import has_inbox
from fixdesk.ui.keys.table import ANYWHERE, KEYS, key_of
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.styles import Style, cut, fit, wrapped

_ALERT_ROWS = 4
_HALT_UNCONFIRMED = "halt-unconfirmed"
_LASTING = (_HALT_UNCONFIRMED, "journal-failed", "list-oversize")
_THE_REST = ' (type "alerts")'
_STATE_STYLES = {
    LinkState.LOGGED_ON: Style.GOOD,
    LinkState.OFFLINE: Style.BAD,
    LinkState.CONNECTING: Style.WARNING,
    LinkState.RECOVERING: Style.WARNING,
}


class Tab(Horizontal):
    placeholder = ""
    key_section = "Command bar"

    def tick(self) -> None:
        """Draw what has changed. Called on a timer while the tab is in view."""

    def on_entering(self) -> None:
        """The tab has come into view."""

    def on_leaving(self) -> None:
        """Another tab is about to take its place."""

    def on_empty_line(self) -> None:
        """Enter was pressed in an empty command bar."""


class Header(Notice):
    def __init__(self, desk: Desk) -> None:
        super().__init__(id="header")
        self._desk = desk

    def tick(self) -> None:
        desk, link = self._desk, self._desk.link
        profile = desk.profile
        kind = "LIVE: REAL ORDERS" if profile.live else "PRACTICE" if profile.practice else "TEST"
        state = f"● {link.state}"
        if link.retry_at:
            state += f", logon in {max(link.retry_at - time.monotonic(), 0):.0f} s"
        held, local = desk.messages_held, len(desk.blotter.local_lists.needing_the_desk())
        # Each part with its rank; the highest ranks give way on a narrow screen.
        parts = [
            (3, "fixdesk", Style.STRONG),
            (1, cut(profile.name, 24), Style.PLAIN),
            (0, kind, Style.STRONG if profile.live else Style.ACCENT),
            (0, state, Style.STRONG if profile.live else _STATE_STYLES[link.state]),
            (0, "HALTED" if desk.blotter.halted else "", Style.MINE),
            (0, f"{held} held" if held else "", Style.MINE),
            (0, f"{local} local" if local else "", Style.MINE),
            (5, f"{link.config.sender}→{link.config.target}", Style.QUIET),
            (2, f"out {link.next_out}  in {link.next_in}", Style.QUIET),
            (4, f"{datetime.now(UTC):%H:%M:%S} UTC", Style.QUIET),
        ]
        for most in range(5, -1, -1):
            cells = [(f" {text} ", style) for rank, text, style in parts if text and rank <= most]
            if sum(cell_len(text) for text, _ in cells) <= self.size.width:
                break
        self.show(cells)


class TabName(Static):
    def on_click(self, _: events.Click) -> None:
        self.call_later(self.app.run_action, f"tab('{self.name}')")


def tab_strip(names: Sequence[str], *beside: Horizontal) -> Horizontal:
    keys = {key.action: key for key in KEYS[ANYWHERE]}
    labels = [(name, keys[f"tab('{name}')"]) for name in names]
    return Horizontal(
        *(TabName(f"{key.shown} {key.label}", name=name) for name, key in labels),
        *beside,
        id="tabs",
    )


class Alerts(Notice):
    """Why the link is down, and findings that may mean a wrong position."""

    def __init__(self, desk: Desk) -> None:
        super().__init__(id="alerts")
        self._desk = desk
        self._dismissed: set[Finding] = set()
        self._revision = -1
        self.standing: list[Finding] = []

    @property
    def why_offline(self) -> str:
        link = self._desk.link
        if not (link.last_end and link.last_end.reason):
            return ""
        retry = "" if link.is_trying else ' It is not retried; type "logon" to try again.'
        return f"Offline: {link.last_end.reason.rstrip('.')}.{retry}"

    def _unattended(self) -> str:
        links, lists = self._desk.links, self._desk.blotter.local_lists.needing_the_desk()
        labels = [x.label for x in lists if not (x.via in links and links[x.via].is_up)]
        return counted(len(labels), "local list") if len(labels) > 1 else "".join(labels)

    def dismiss(self) -> None:
        """But for those that tell of a danger that goes on: they go when it does."""
        self._dismissed |= {each for each in self.standing if each.code not in _LASTING}
        self.standing = [each for each in self.standing if each.code in _LASTING]

    def tick(self) -> None:
        desk, today = self._desk, self._desk.today
        if desk.blotter.revision != self._revision:
            self._revision = desk.blotter.revision
            lasting = desk.blotter.standing_list_alerts()
            self.standing = [
                finding
                for finding in desk.blotter.alerts()
                if finding not in self._dismissed
                if not finding.origin or finding.origin.day >= today or finding in lasting
            ]
            self.standing.sort(key=lambda finding: finding.code == _HALT_UNCONFIRMED)
        texts = [self.why_offline] if self.why_offline else []
        if unattended := self._unattended():
            texts.append(f"Nothing follows {unattended} until this desk is logged on.")
        if self.standing:
            texts.append(f'Alert 1 of {len(self.standing)} ("alerts"): {self.standing[-1].message}')
        self.display = bool(texts)
        width = self.app.size.width - self.styles.gutter.width
        lines = [line for text in texts for line in _cut(text, width, _ALERT_ROWS // len(texts))]
        self.show([("\n".join(lines), Style.STRONG)])


def _cut(text: str, width: int, rows: int) -> list[str]:
    lines = wrapped(text, width)
    if len(lines) > rows:
        lines[rows - 1 :] = [fit(f"{lines[rows - 1]} …", width - len(_THE_REST)) + _THE_REST]
    return lines


class PaneLink(Notice):
    def point(self, words: str) -> None:
        self.show([(f"{key_of(f'desk.{self.name}')} {words}", Style.PLAIN)])

    def on_click(self) -> None:
        self.call_later(self.app.run_action, f"pane('{self.name}')")


class PaneLinks(Horizontal):
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._inbox, self._drop_copy = PaneLink(name="inbox"), PaneLink(name=DROP_COPY)
        self._inbox.display = has_inbox(desk)
        self._drop_copy.display = DROP_COPY in desk.links
        self._watchlist = PaneLink(name="watchlist")
        super().__init__(self._watchlist, self._inbox, self._drop_copy)

    def tick(self) -> None:
        waiting = sum(item.awaits_us for item in self._desk.blotter.inbox.items)
        self._inbox.point(f"Inbox: {waiting} waiting" if waiting else "Inbox")
        self._inbox.set_class(bool(waiting), "-waiting")
        self._drop_copy.point("Drop copy")
        self._watchlist.point("Watchlist")
        has_room = self.app.size.width >= WIDE_COLUMNS or not self._inbox.display
        self._watchlist.display = has_room and bool(self._desk.watchlist)
