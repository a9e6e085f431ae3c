"""The list of messages, one a row."""

import time
from bisect import bisect_left
from collections.abc import Hashable, Sequence

from textual.content import Content
from textual.message import Message

from fixdesk.fix import msgtype, tag
from fixdesk.logs.browse.headline import gist, marks, type_name
from fixdesk.logs.browse.reject_links import RejectLinks
from fixdesk.logs.browse.store import Kind, Store
from fixdesk.logs.browse.view import Query, View
from fixdesk.logs.check import INVALID, Checker
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry
from fixdesk.text import printable
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, cut, fit

READING_SECONDS = 0.02
_ROOMY_COLUMNS = 90
_HIDDEN = {
    Kind.HEARTBEAT: ("heartbeats", "messages.heartbeats"),
    Kind.MARKET_DATA: ("market data", "messages.market_data"),
}


class MessageList(Rows[int]):
    """Its rows are numbers on the store."""

    always_shows_cursor = True

    class Opened(Message):
        pass

    def __init__(self, store: Store, dialects: Dialects, query: Query, *, following: bool) -> None:
        super().__init__("Messages", "messages")
        self.store, self.dialects, self.links = store, dialects, RejectLinks(store)
        self.checker = Checker(dialects)
        self.view = View(store, query, [Kind.HEARTBEAT])
        self.following = self.is_live = following
        self.compared: int | None = None
        self.names_sources = False
        self.with_no_messages = " No messages yet."
        self._sought: int | None = None

    def read_on(self) -> bool:
        """A slice of indexing and filtering, short enough not to be felt. True if more is due."""
        deadline = time.monotonic() + READING_SECONDS
        while self.store.advance() | self.view.advance():
            if time.monotonic() > deadline:
                return True
        return False

    def change_view(self, view: View, at: int | None = None) -> None:
        """The cursor stays on its message, or goes to the nearest that is left."""
        if at is not None:
            self.following = False
        self._sought = at if at is not None else self._sought or self.selected
        self.view = view
        self.read_on()
        self.tick()

    def state(self) -> Hashable:
        view = self.view
        progress = int(view.progress * 100)
        return view, view.examined, len(self.store.kinds), progress, self.following, self.compared

    def build(self) -> Sequence[int]:
        return self.view.numbers

    def show(self, rows: Sequence[int]) -> None:
        super().show(rows)
        if self.following:
            self._sought = None
            self._place(len(rows))
        elif self._sought is not None and self.view.examined > self._sought:
            sought, self._sought = self._sought, None
            self._place(bisect_left(rows, sought))
        self._label()

    def _place(self, index: int) -> None:
        super().go_to(index)
        # The new height is only known to the scrollbar after a refresh.
        self.call_after_refresh(lambda: Rows.go_to(self, self.cursor))

    def go_to(self, index: int) -> None:
        """As the user moves: leaving the last row stops following, and going past it follows."""
        self.following = self.is_live and index >= len(self.rows)
        self._sought = None
        super().go_to(index)
        self.tick()

    def on_mouse_scroll_up(self) -> None:
        self.following = False

    def action_open(self) -> None:
        self.post_message(self.Opened())

    def _label(self) -> None:
        view, total = self.view, len(self.store.kinds)
        title = f"Messages matching {view.query.text}" if view.query.text else "Messages"
        is_busy = view.progress < 1
        reading = "reading" if self.store.progress < 1 else "filtering"
        # Nobody knows the size of a pipe.
        done = f" {int(view.progress * 100)}%" if view.progress else ""
        hidden = ", ".join(
            f"{words} ({key_of(id)})"
            for kind, (words, id) in _HIDDEN.items()
            if kind in view.hidden
        )
        notes = [
            f"{reading}{done}" if is_busy else "",
            f"{len(view.numbers):,} of {total:,}"
            if len(view.numbers) < total
            else f"all {total:,}",
            f"{hidden} hidden" if hidden else "",
            ("following" if self.following else "paused") if self.is_live else "",
        ]
        self.border_title = Content(printable(title))
        self.caption(" · ".join(filter(None, notes)))
        self.when_empty = " Reading…" if is_busy else self._why_empty()

    def _why_empty(self) -> str:
        if self.view.query.text:
            key = key_of("messages.filter")
            return f" Nothing matches. {key} changes the filter, and Esc drops it."
        if self.store.kinds:
            return f" Only heartbeats so far. {key_of('messages.heartbeats')} shows them."
        return self.with_no_messages

    def cells(self, row: int, width: int) -> Cells:
        entry = self.store[row]
        message, at = entry.message, entry.at
        dictionary = self.dialects.dictionary_for(message)
        is_admin, is_reject = message.type in msgtype.ADMIN, self.links.is_reject(row)
        words = [
            (mark, Style.BAD if mark == "garbled" else Style.WARNING) for mark in marks(message)
        ]
        if not message.problems and self.checker.is_invalid(message):
            words.append((INVALID, Style.WARNING))
        if self.links.reject_of(row) is not None:
            words.append(("rejected", Style.BAD))
        name_style = Style.BAD if is_reject else Style.PLAIN if is_admin else Style.STRONG
        return [
            ("◆" if row == self.compared else " ", Style.MINE),
            (fit(f"{at:%H:%M:%S.%f}"[:12] if at else "", 12), Style.QUIET),
            *self._direction(entry, width),
            (f"{cut(message.get(tag.MSG_SEQ_NUM), 12):>4} ", Style.QUIET),
            (f"{fit(type_name(message, dictionary), 15)} ", name_style),
            *((f"[{mark}] ", style) for mark, style in words),
            (gist(message, dictionary), Style.QUIET if is_admin and not is_reject else Style.PLAIN),
        ]

    def _direction(self, entry: LogEntry, width: int) -> Cells:
        sender = entry.message.get(tag.SENDER_COMP_ID)
        target = entry.message.get(tag.TARGET_COMP_ID)
        if entry.outgoing is None:
            style = Style.BUY if sender < target else Style.GOOD
            if width < _ROOMY_COLUMNS:
                return [(f" {fit(sender, 9)}→", style)]
            return [(f" {fit(f'{sender}→{target}', 21)} ", style)]
        cells = [(" out→ ", Style.BUY) if entry.outgoing else (" ←in  ", Style.GOOD)]
        if self.names_sources:
            cells.append(
                (f"{fit(entry.source, 6 if width < _ROOMY_COLUMNS else 11)} ", Style.QUIET)
            )
        return cells
