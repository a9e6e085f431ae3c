"""The Session tab's layout, and its keys."""

from typing import Literal

from textual.app import ComposeResult
from textual.containers import Container, Vertical
from textual.widgets import Static

from fixdesk.desk.lines.execute import Executor
from fixdesk.desk.monitor import Monitor
from fixdesk.engine.supervisor import Link
from fixdesk.lines.commands import ORDERS, Command, SessionAction, SetSequence
from fixdesk.text import counted
from fixdesk.ui.controller import Controller
from fixdesk.ui.header import Tab
from fixdesk.ui.keys.table import KEYS, bindings
from fixdesk.ui.session import numbers
from fixdesk.ui.session.health import health
from fixdesk.ui.session.panes import Moments, Sessions
from fixdesk.ui.widgets.dialogs import YES, Question
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.styles import Style, fit, styled


class SessionTab(Tab):
    BINDINGS = bindings("Sessions")
    placeholder = "type a line, such as: ping, resend 12 15, seq out 58"

    def __init__(self, controller: Controller) -> None:
        super().__init__(id="session")
        self._controller, self._desk = controller, controller.desk
        self._monitor = Monitor(controller.desk)
        self.sessions = Sessions(controller.desk.links)
        self._health = Notice(id="health", classes="pane")
        self._moments = Moments(self._monitor.timelines[ORDERS])

    def compose(self) -> ComposeResult:
        keys = Static(id="session-keys", classes="pane")
        keys.border_title = "Keys"
        width = max(len(key.shown) for key in KEYS["Sessions"]) + 2
        rows = [
            [(fit(key.shown, width), Style.MINE), (f"{key.help}\n", Style.PLAIN)]
            for key in KEYS["Sessions"]
        ]
        keys.update(styled(self, [cell for row in rows for cell in row]))
        left = Vertical(self.sessions, self._health, keys, id="session-state")
        layout = Container(left, self._moments, id="session-layout")
        # Never drawn, but it names the footer's keys while the timeline has the focus.
        layout.border_title = "Sessions"
        yield layout

    @property
    def _link(self) -> Link:
        return self.sessions.selected or self._desk.link

    @property
    def _session(self) -> str:
        """A line that names no session is about them all, which for one comes to the same."""
        return self._link.config.name if len(self.sessions.rows) > 1 else ""

    def tick(self) -> None:
        link = self._link
        name = link.config.name
        self._moments.timeline = timeline = self._monitor.timelines[name]
        if self._health.border_title != (title := f"Health of {name}"):
            self._health.border_title, self._moments.border_title = title, f"Timeline of {name}"
            self._moments.go_to(0)
        width = self._health.content_size.width
        self._health.show(health(link, self._monitor.latencies[name], timeline.mismatch, width))
        self.sessions.tick()
        self._moments.tick()

    def on_entering(self) -> None:
        self.sessions.focus()

    def on_empty_line(self) -> None:
        self.sessions.focus()

    async def allows(self, command: Command) -> bool:
        """Asked of each line that is typed or pasted, on any tab."""
        if question := numbers.question_before(command, self._desk):
            if await self._controller.ask(question) != YES:
                self._controller.say("The sequence numbers are as they were.", Style.QUIET)
                return False
            if isinstance(command, SetSequence):
                self._note(command)
        return True

    def _note(self, change: SetSequence) -> None:
        link = self._desk.link_of(change.via)
        sides = (("out", link.next_out, change.next_out), ("in", link.next_in, change.next_in))
        words = ", ".join(f"next {side} from {old} to {new}" for side, old, new in sides if new)
        self._monitor.renumbered(link.config.name, words)

    def action_act(self, action: Literal["logon", "logon reset", "ping"]) -> None:
        self._controller.press(SessionAction(action, self._session))

    def action_leave(self, action: Literal["logout", "disconnect"]) -> None:
        self._controller.spawn(self._leave(SessionAction(action, self._session)))

    async def _leave(self, command: SessionAction) -> None:
        """One stray key must not take a trader off the market."""
        words = "Log out" if command.action == "logout" else "Disconnect"
        cells = [("No report arrives on it until you log on again.", Style.PLAIN)]
        if orders := self._desk.blotter.open_orders():
            cells.append((f"\n{counted(len(orders), 'order')} may go on working.", Style.WARNING))
        answers = [(YES, words), ("n", "Stay")]
        title, live = f"{words}: {self._link.config.name}?", self._desk.profile.live
        if await self._controller.ask(Question(title, cells, answers, live=live)) == YES:
            self._controller.do(command)

    def _offer(self, line: str) -> None:
        name = self._link.config.name
        self._controller.offer(line if name == ORDERS else f"{line} via {name}")

    def action_resend(self) -> None:
        self._offer(f"resend {max(self._link.next_in - 1, 1)}")

    def action_renumber(self) -> None:
        self._offer(f"seq out {self._link.next_out} in {self._link.next_in}")

    def action_fix(self) -> None:
        self._controller.spawn(self._fix(self._link, self._session))

    async def _fix(self, link: Link, session: str) -> None:
        if not (mismatch := self._monitor.timelines[link.config.name].mismatch):
            self._controller.say(
                "Neither side has refused the other's sequence number.", Style.QUIET
            )
            return
        fixes = numbers.choice_of_fixes(mismatch, link, live=self._desk.profile.live)
        answer = await self._controller.ask(fixes)
        executor = Executor(self._desk, self._controller.warn)
        if answer == numbers.SET:
            if not (fix := numbers.fix_for(mismatch, link.config.name)):
                self.action_renumber()
                return
            self._note(fix)
            await executor.execute(fix)
        elif answer != numbers.RESET:
            return
        logon = SessionAction("logon" if answer == numbers.SET else "logon reset", session)
        with self._controller.busy("Logging on"):
            outcome = await executor.execute(logon)
        self._controller.say(outcome)
