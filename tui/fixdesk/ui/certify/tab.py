"""The Certify tab's layout, and the line that it puts in the command bar."""

import contextlib
from collections.abc import Hashable

from textual.app import ComposeResult
from textual.containers import Container, Vertical
from textual.content import Content

from fixdesk.cert.run.turn import Phase
from fixdesk.errors import InputError
from fixdesk.lines.commands import ScreenWord
from fixdesk.text import printable
from fixdesk.ui.certify.advice import advice, keys_to_ask
from fixdesk.ui.certify.cases import Cases, heading
from fixdesk.ui.certify.checks import Checks
from fixdesk.ui.certify.guide import CertifyRequest, Guide
from fixdesk.ui.certify.verbs import CertifyVerbs
from fixdesk.ui.controller import Controller, ScreenVerb
from fixdesk.ui.header import Tab
from fixdesk.ui.trade.books import Books
from fixdesk.ui.widgets.notice import Notice


class CertifyTab(Tab):
    placeholder = "Enter goes on; Tab goes to the list of cases"
    key_section = "Certify"

    def __init__(self, controller: Controller, request: CertifyRequest | None) -> None:
        super().__init__(id="certify")
        self._controller = controller
        self.guide = Guide(controller, request)
        self.run = self.guide.run
        self.cases, self.checks = Cases(controller, self.guide), Checks(self.guide)
        self._about = Notice(id="about")
        self._advice = Notice(id="advice", classes="pane")
        self._books = Books(controller, "", id="case-books")
        self._offered: Hashable = None
        self._headed: Hashable = None
        self._line_in_bar = ""

    def compose(self) -> ComposeResult:
        with Container(id="case-layout"):
            yield Vertical(self._about, self.cases, id="case-list")
            yield Vertical(self._books, self.checks, self._advice, id="case-work")

    def verbs(self) -> dict[ScreenWord, ScreenVerb]:
        return CertifyVerbs(self._controller, self.guide).table()

    def reload_cases(self) -> None:
        self.guide.reload_cases()
        self.guide.case = self.guide.case or next(iter(self.guide.listed), None)

    def tick(self) -> None:
        guide = self.guide
        guide.judge_the_closed()
        self.set_class(guide.is_running or guide.offers_retry, "-running")
        width = self._about.size.width or self.app.size.width
        if (state := (guide.revision, self.app.theme, width)) != self._headed:
            self._headed = state
            self._about.show(heading(guide, width))
        title, cells = advice(guide, self._line_in_bar)
        if self._advice.border_title != (title := printable(title)):
            self._advice.border_title = Content(title)
        self._advice.show(cells)
        if guide.case and (
            symbols := list(guide.runner.setup.market(guide.case).symbols().values())
        ):
            self._books.show_symbol(symbols[-1])
        for pane in (self.cases, self.checks, self._books):
            pane.tick()
        if (wanted := self._wanted()) != self._offered:
            self._offered = wanted
            self._offer()

    def _wanted(self) -> Hashable:
        """Changes when another line is due. A price is not moved under the user's hand."""
        runner, turn = self.guide.runner, self.guide.runner.turn
        if turn and turn.phase is Phase.CLIENTS_TURN and not keys_to_ask(runner, turn):
            return len(self.run.attempts), turn.index, tuple(self.run.settings.items())
        return self._line()

    def _line(self) -> str:
        """What the user should be offered now."""
        runner, turn = self.guide.runner, self.guide.runner.turn
        if turn is None:
            return "retry" if self.guide.offers_retry else ""
        if keys := keys_to_ask(runner, turn):
            market = runner.setup.market(turn.case)
            return f"set {' '.join(f'{key}={market.proposed(key)}' for key in keys)}"
        if turn.phase is Phase.PREREQUISITES and runner.setup.left_working(turn.case):
            return "cleanup"
        if turn.phase is Phase.CLIENTS_TURN:
            with contextlib.suppress(InputError):
                return next(iter(runner.setup.lines(turn.case, turn.index)), "")
        return ""

    def _offer(self) -> None:
        self._line_in_bar = line = self._line() if self._controller.bar.withdraw() else ""
        if line:
            self._controller.offer(line, selected=not line.endswith("="))

    def on_entering(self) -> None:
        self._offered = None

    def on_leaving(self) -> None:
        self._controller.spawn(self.guide.wake_the_market())

    def on_empty_line(self) -> None:
        self.guide.go_on()
        self._offer()

    async def on_unmount(self) -> None:
        await self.guide.pause()
        self.guide.runner.judge_the_closed()
