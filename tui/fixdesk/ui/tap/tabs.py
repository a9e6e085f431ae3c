"""The tap's tabs. None of them can send anything."""

from collections.abc import Callable, Hashable, Sequence

from textual.app import ComposeResult
from textual.containers import Container, Vertical

from fixdesk.logs.browse.live_store import LiveStore
from fixdesk.logs.browse.store import Kind
from fixdesk.orders.narration import describe_order
from fixdesk.orders.order import Order
from fixdesk.session.session_id import SessionId, venue_of
from fixdesk.session.timeline import Timeline
from fixdesk.tap.session import TappedSession
from fixdesk.tap.tap import Tap
from fixdesk.text import counted, rounded, trimmed
from fixdesk.ui.header import Tab
from fixdesk.ui.keys.table import BY_ID
from fixdesk.ui.session.health import in_rows, last_heard, measurements
from fixdesk.ui.session.panes import Moments
from fixdesk.ui.widgets.dialogs import TextDialog
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import SIDE_STYLES, STATUS_STYLES, Cells, Style, fit, wrapped
from fixdesk.ui.wire.viewer import Viewer


class TapTab(Tab):
    def tick(self) -> None:
        for pane in self.query(Rows):
            pane.tick()

    def on_entering(self) -> None:
        self.query(Rows).first().focus()


class WireTab(TapTab):
    BINDINGS = [BY_ID["messages.market_data"].binding()]

    def __init__(self, tap: Tap, say: Callable[[str, Style], None]) -> None:
        super().__init__(id="wire")
        self._tap, store = tap, LiveStore()
        tap.on_message.append(store.add)
        self.viewer = Viewer(store, tap.dialects, say, following=True)
        waiting = f" No messages yet. Point your program at {tap.address}, without TLS."
        self.viewer.messages.with_no_messages = waiting

    def compose(self) -> ComposeResult:
        yield self.viewer

    def on_mount(self) -> None:
        self.viewer.hide(Kind.MARKET_DATA, hidden=True)

    def tick(self) -> None:
        self.viewer.messages.names_sources = len(self._tap.sessions) > 1
        self.viewer.tick()

    def on_entering(self) -> None:
        self.viewer.show_list()

    def action_market_data(self) -> None:
        self.viewer.hide(Kind.MARKET_DATA, Kind.MARKET_DATA not in self.viewer.messages.view.hidden)


class _Sessions(Rows[TappedSession]):
    when_empty = " None yet. Each shows from its first message."

    def __init__(self, tap: Tap) -> None:
        super().__init__("Sessions", "tap-sessions")
        self._tap = tap

    def state(self) -> Hashable:
        return self._tap.messages, self._tap.notices

    def build(self) -> Sequence[TappedSession]:
        return list(self._tap.sessions.values())

    def cells(self, row: TappedSession, width: int) -> Cells:
        links = [each for each in self._tap.connections.values() if each.session is row]
        if any(each.is_accepted and not each.has_logout for each in links):
            state = (fit("● logged on", 15), Style.GOOD)
        else:
            words, style = ("connected", Style.WARNING) if links else ("offline", Style.BAD)
            state = (fit(f"● {words}", 15), style)
        ours, theirs = (number or "?" for number in row.next_numbers)
        numbers = f"{f'out {ours}':<9} {f'in {theirs}':<8} "
        return [(" ", Style.PLAIN), state, (numbers, Style.PLAIN), (row.name, Style.STRONG)]


class SessionTab(TapTab):
    def __init__(self, tap: Tap) -> None:
        super().__init__(id="session")
        self._tap, self._sessions = tap, _Sessions(tap)
        self._health = Notice(id="health", classes="pane")
        self._health.border_title = "Health"
        self._moments = Moments(Timeline(venue_of(SessionId("", "", ""))))
        self._moments.when_empty = " Logons, gaps, resends and disconnects show up here."

    def compose(self) -> ComposeResult:
        state = Vertical(self._sessions, self._health, id="session-state")
        yield Container(state, self._moments, id="session-layout")

    def tick(self) -> None:
        self._sessions.tick()
        self._health.display = bool(session := self._sessions.selected)
        if session:
            self._moments.timeline = session.timeline
            self._moments.caption('"we" is your program')
            timings = measurements(
                session.latency, self._health.size.width, "timed from the program's TestRequest"
            )
            self._health.show(in_rows([("Heartbeat", _heartbeat(session)), *timings]))
        self._moments.tick()


def _heartbeat(session: TappedSession) -> Cells:
    cells = [(f"every {session.heartbeat} s" if session.heartbeat else "not stated", Style.PLAIN)]
    latency = session.latency
    for who, at in (("program", latency.last_sent), ("venue", latency.last_heard)):
        if at and session.connections:
            cells.append(last_heard(who, at, session.heartbeat))
    return cells


class _Orders(Rows[int]):
    """Newest first."""

    BINDINGS = [BY_ID["tap.history"].binding()]
    when_empty = " The program's orders show here."

    def __init__(self, tap: Tap) -> None:
        super().__init__("Orders", "tap-orders")
        self._tap = tap
        self._orders: list[tuple[TappedSession, Order]] = []
        self._listed: dict[TappedSession, int] = {}
        self._id_width = 1

    def state(self) -> Hashable:
        return tuple(each.blotter.revision for each in self._tap.sessions.values())

    def build(self) -> Sequence[int]:
        sessions, before = self._tap.sessions.values(), len(self._orders)
        for session in sessions:
            for order in session.blotter.orders[self._listed.get(session, 0) :]:
                self._orders.append((session, order))
                self._id_width = max(self._id_width, len(order.cl_ord_id or order.order_id))
            self._listed[session] = len(session.blotter.orders)
        if self.cursor:
            self.keep_cursor_on(self.cursor + len(self._orders) - before)
        working = sum(session.blotter.working.count() for session in sessions)
        self.caption(f"{working:,} open of {len(self._orders):,} · read-only")
        return range(len(self._orders) - 1, -1, -1)

    def cells(self, row: int, width: int) -> Cells:
        session, order = self._orders[row]
        average = order.fills.average_price
        remarks = [
            f"{trimmed(order.filled)} done" if 0 < order.filled != order.quantity else "",
            "" if average is None else f"avg {rounded(average)}",
            order.doubt or order.text,
            session.name if len(self._listed) > 1 else "",
        ]
        name = fit(order.cl_ord_id or order.order_id, min(self._id_width + 1, width // 4))
        return [
            (f" {name} ", Style.STRONG if order.is_open else Style.QUIET),
            (fit(order.status, 10), STATUS_STYLES[order.status]),
            (describe_order(order), SIDE_STYLES[order.side] if order.is_open else Style.PLAIN),
            *((f"  {words}", Style.QUIET) for words in remarks if words),
        ]

    def action_open(self) -> None:
        if self.selected is None:
            return
        session, order = self._orders[self.selected]
        cells: Cells = [(f"{describe_order(order)}\n", Style.STRONG)]
        for each in session.blotter.history.get(order, ()):
            cells.append((f"\n{each.origin.at:%H:%M:%S} ", Style.QUIET))
            cells.append((f"{each.what} {each.detail}", Style.PLAIN))
        self.app.push_screen(TextDialog(f"Order {order.cl_ord_id or order.order_id}", cells))


class _Positions(Rows[Cells]):
    when_empty = " No fills yet."

    def __init__(self, tap: Tap) -> None:
        super().__init__("Positions", "tap-positions")
        self._sessions = tap.sessions

    def state(self) -> Hashable:
        return tuple(each.blotter.revision for each in self._sessions.values())

    def build(self) -> Sequence[Cells]:
        self.caption("only fills that passed the tap")
        rows = []
        for session in self._sessions.values():
            for held in session.blotter.holdings():
                size = (
                    f"{'+' * (held.quantity > 0)}{trimmed(held.quantity)}{'?' * bool(held.doubt)}"
                )
                remarks = [
                    "" if held.average_price is None else f"avg {rounded(held.average_price)}",
                    held.account,
                    session.name if len(self._sessions) > 1 else "",
                ]
                rows.append(
                    [
                        (f" {held.symbol} ", Style.STRONG),
                        (
                            size,
                            Style.BUY
                            if held.quantity > 0
                            else Style.SELL
                            if held.quantity
                            else Style.QUIET,
                        ),
                        (held.doubt and f"  {held.doubt}", Style.BAD),
                        *((f"  {words}", Style.QUIET) for words in remarks if words),
                    ]
                )
        return rows

    def cells(self, row: Cells, width: int) -> Cells:
        return row


class OrdersTab(TapTab):
    def __init__(self, tap: Tap) -> None:
        super().__init__(_Orders(tap), _Positions(tap), id="orders")


class _Findings(Rows[Cells]):
    """Newest first, and like ones counted."""

    when_empty = " Nothing wrong so far."

    def __init__(self, tap: Tap) -> None:
        super().__init__("Findings", "tap-findings")
        self._tap = tap

    def state(self) -> Hashable:
        return self._tap.notices

    def build(self) -> Sequence[Cells]:
        rows: list[Cells] = []
        for each in reversed(self._tap.findings.values()):
            times = f", {counted(each.times, 'time')}" if each.times > 1 else ""
            heading = (f" {each.at:%H:%M:%S} ", Style.QUIET), (each.code, Style.BAD)
            rows.append([*heading, (f"  {each.about}{times}", Style.QUIET)])
            rows += [[(f"   {line}", Style.PLAIN)] for line in wrapped(each.text, self.width - 4)]
        return rows

    def cells(self, row: Cells, width: int) -> Cells:
        return row


class FindingsTab(TapTab):
    def __init__(self, tap: Tap) -> None:
        super().__init__(_Findings(tap), id="findings")
