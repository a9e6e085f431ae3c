"""The desk's screen: a header, the tabs, and one command bar."""

import asyncio
from collections.abc import Iterable
from typing import Any

from textual import events
from textual.app import ComposeResult, SystemCommand
from textual.binding import Binding
from textual.screen import Screen
from textual.widgets import ContentSwitcher, Input, TextArea

from fixdesk.desk.desk import Desk
from fixdesk.desk.lines.execute import Executor
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError, StoppedError
from fixdesk.lines.commands import CancelAll, Halt, Request
from fixdesk.orders.requests import Draft
from fixdesk.profile.warnings import warnings_about
from fixdesk.ui import questions
from fixdesk.ui.base_app import BaseApp
from fixdesk.ui.certify.guide import CertifyRequest
from fixdesk.ui.certify.tab import CertifyTab
from fixdesk.ui.command_bar import CommandBar
from fixdesk.ui.controller import Controller
from fixdesk.ui.header import Alerts, Header, PaneLinks, Tab, TabName, tab_strip
from fixdesk.ui.help import help_dialog, palette_commands
from fixdesk.ui.keys.keystrokes import TYPING_PAUSE_SECONDS, Keystroke, StrayLine
from fixdesk.ui.keys.table import ANYWHERE, CONFIRM, KEYS, VENUE_PANES, bindings
from fixdesk.ui.message_form import DictionaryVerbs
from fixdesk.ui.pacing import Pacing
from fixdesk.ui.screen_verbs import ScreenVerbs
from fixdesk.ui.session.tab import SessionTab
from fixdesk.ui.settings import Settings
from fixdesk.ui.templates import TemplateVerbs
from fixdesk.ui.trade.tab import TradeTab
from fixdesk.ui.widgets.dialogs import YES, Question
from fixdesk.ui.widgets.form import Choice
from fixdesk.ui.widgets.key_help import Footer, section_in_focus
from fixdesk.ui.widgets.styles import BANNER, Style
from fixdesk.ui.wire.tab import WireTab

REPAINT_SECONDS = 0.1
_QUESTION_SECONDS = 2


class DeskApp(BaseApp[None]):
    TITLE = "fixdesk"
    CSS_PATH = ["desk.tcss", "wire/wire.tcss", "session/session.tcss"]
    AUTO_FOCUS = None
    BINDINGS = [
        *bindings(ANYWHERE, priority=True),
        *bindings(VENUE_PANES, priority=True),
        *bindings("Certify"),
        Binding("escape", "to_the_bar", show=False),
    ]

    def __init__(
        self,
        desk: Desk,
        request: CertifyRequest | None = None,
        settings: Settings | None = None,
        pacing: Pacing | None = None,
    ) -> None:
        super().__init__(settings)
        self.desk = desk
        self.set_class(desk.profile.live, "-live", update=False)
        self._request = request
        self._one_question_at_a_time = asyncio.Lock()
        self._awaited_question: Question | None = None
        self._is_quitting = False
        self._stray_line, self._is_typing_astray = StrayLine(), False
        self._stray_key = ""
        self._typed_on: Screen[object] | None = None
        self._pacing = pacing or Pacing()

    def compose(self) -> ComposeResult:
        desk, request = self.desk, self._request
        self.header, self.alerts, self.footer = Header(desk), Alerts(desk), Footer(id="footer")
        self.bar = CommandBar(
            desk.profile.folder / "history",
            desk.profile.masker,
            lambda: self.controller,
            lambda: self.tab.on_empty_line(),
        )
        self.controller: Controller = Controller(
            self,
            desk,
            self.bar,
            lambda symbol: self.trade.show_symbol(symbol),
            lambda: self.trade.show_watchlist(),
            self._confirm,
            lambda command: self._session.allows(command),
        )
        self.trade, self.certify = TradeTab(self.controller), CertifyTab(self.controller, request)
        self.tabs: dict[str, Tab] = {"trade": self.trade, "certify": self.certify}
        self._session: SessionTab = SessionTab(self.controller)
        self.tabs |= {"wire": WireTab(self.controller), "session": self._session}
        self.tab: Tab = self.certify if request else self.trade
        verbs = ScreenVerbs(self.controller, self.trade, self.certify, self.alerts)
        table = verbs.table() | self.certify.verbs() | TemplateVerbs(self.controller).table()
        table |= DictionaryVerbs(self.controller).table()
        self.controller.verbs.update(table.items())
        self.header.set_class(desk.profile.live, BANNER)
        yield self.header
        self.pane_links = PaneLinks(desk)
        yield tab_strip(list(self.tabs), self.pane_links)
        yield self.alerts
        yield ContentSwitcher(*self.tabs.values(), initial=self.tab.id)
        yield self.bar
        yield self.footer

    def on_mount(self) -> None:
        self._enter(self.tab)
        self.desk.connect()
        if warnings := warnings_about(self.desk.profile):
            self.controller.warn(" ".join(warnings))
        else:
            self.controller.spawn(self._show_connecting())
        self.set_interval(REPAINT_SECONDS, self._tick_when_due)
        self.call_after_refresh(self.tick)

    async def _show_connecting(self) -> None:
        """Until the first attempt ends. From then on the alerts say how the link stands."""
        link = self.desk.link
        with self.controller.busy(f"Connecting to {link.config.address}"):
            await self.desk.until(lambda: link.state is not LinkState.CONNECTING or link.last_end)

    def say(self, text: str, style: Style) -> None:
        self.controller.say(text, style)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.InputEvent | events.Paste | events.Resize):
            self._pacing.hear_the_user()
        if isinstance(event, events.Key):
            self._pacing.hear_key()
        await super().on_event(event)

    def post_display_hook(self) -> None:
        # One that is drawn while a key is still being dealt with does not show that key.
        if not self._current_key:
            self._pacing.hear_picture()

    def intercepts(self, stroke: Keystroke) -> bool:
        in_a_field = isinstance(self.focused, Input | TextArea | Choice)
        if self._typed_on is not self.screen:
            self._typed_on = self.screen
            self._stray_line.clear()
        if in_a_field and not (self.focused and self.trade.ticket in self.focused.ancestors):
            self._stray_line.clear()
        elif self._stray_line.completes("halt", stroke):
            self._is_typing_astray = False
            self.controller.spawn(self._halt())
            return True
        if len(self.screen_stack) > 1:
            self._is_typing_astray = False
            return False
        if self.desk.profile.live and stroke.key in CONFIRM.keys:
            # Meant for a question that did not come or has gone: what was said instead must stay.
            return stroke.gap < _QUESTION_SECONDS and (stroke.follows_text or stroke.is_same_again)
        self._is_typing_astray &= not in_a_field
        return not in_a_field and self._is_stray_text(stroke)

    def _is_stray_text(self, stroke: Keystroke) -> bool:
        """From a letter that the pane has no use for, until a key that types nothing.

        However slow the typing, a pause ends it only after Enter.
        """
        is_typed = stroke.is_text or stroke.key == "delete"
        has_paused = stroke.gap >= TYPING_PAUSE_SECONDS
        has_ended = has_paused and (self._stray_key == "enter" or stroke.key == "delete")
        goes_on = self._is_typing_astray and is_typed and not has_ended
        self._is_typing_astray, self._stray_key = goes_on or self.has_no_use_for(stroke), stroke.key
        if self._is_typing_astray:
            self.controller.warn("Typing does nothing here. Esc goes to the command bar.")
        return self._is_typing_astray

    async def _halt(self) -> None:
        self.controller.do(Halt(on=True))
        while len(self.screen_stack) > 1:
            await self.screen.dismiss()
        self.bar.input.focus()

    def _tick_when_due(self) -> None:
        desk, links = self.desk, self.desk.links.values()
        standing = desk.blotter.revision, desk.books_revision, [link.state for link in links]
        if self._pacing.is_time_to_draw(sum(link.next_in for link in links), standing):
            self.tick()

    def tick(self) -> None:
        if self.is_running and self.header.is_attached:
            self.header.tick()
            self.alerts.tick()
            self.pane_links.tick()
            self.tab.tick()
            self.controller.tick()
            question = self._awaited_question
            if self.desk.blotter.halted and question and question.is_active:
                question.dismiss()
            if len(self.screen_stack) == 1:
                self.footer.list_keys(self._section(), in_bar=self.bar.input.has_focus)

    def _section(self) -> str:
        return section_in_focus(self.focused, self.tab.key_section)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Behind a dialog, the desk's own keys rest."""
        own = {key.action.partition("(")[0] for key in (*KEYS[ANYWHERE], *KEYS["Certify"])}
        if action in own | {"to_the_bar"} and len(self.screen_stack) > 1:
            return action == "quit" and not self._is_quitting
        return self.tab is self.certify if action in ("line", "scroll_checks") else True

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        yield from palette_commands(self, self.controller)
        yield from super().get_system_commands(screen)

    def on_paste(self, event: events.Paste) -> None:
        if len(self.screen_stack) == 1 and "\n" in event.text.strip().replace("\r", "\n"):
            self.controller.paste(event.text)

    def action_tab(self, name: str) -> None:
        if (tab := self.tabs[name]) is not self.tab:
            self.bar.withdraw()
            self.controller.say("")
            self.tab.on_leaving()
            self._enter(tab)

    def _enter(self, tab: Tab) -> None:
        self.tab = tab
        self.query_one(ContentSwitcher).current = tab.id
        for label in self.query(TabName):
            label.set_class(label.name == tab.id, "-current")
        self.bar.input.placeholder = tab.placeholder
        self.bar.input.focus()
        tab.on_entering()

    def action_next_tab(self) -> None:
        names = list(self.tabs)
        self.action_tab(names[(names.index(self.tab.id or "") + 1) % len(names)])

    def action_ticket(self) -> None:
        self.action_tab("trade")
        if not self.trade.toggle_ticket():
            self.bar.input.focus()

    def action_pane(self, name: str) -> None:
        self.action_tab("trade")
        self.trade.focus_pane(name)

    def action_to_the_bar(self) -> None:
        if self.bar.input.has_focus:
            self.bar.input.take()
        self.trade.close_ticket()
        self.bar.input.focus()

    def action_line(self, line: str) -> None:
        self.controller.run(line)

    def action_scroll_checks(self, pages: int) -> None:
        self.certify.checks.action_page(pages)

    def action_help(self) -> None:
        self.push_screen(help_dialog(self._section(), self.trade.books.symbol, self.controller))

    async def _confirm(self, request: Request, draft: Draft) -> bool:
        async with self._one_question_at_a_time:
            self._awaited_question = question = questions.OrderQuestion(self.desk, draft, request)
            answer = None if self.desk.blotter.halted else await self.controller.ask(question)
        if self.desk.blotter.halted:
            raise StoppedError("trading was halted.")
        return answer == YES

    async def action_quit(self) -> None:
        if not self._is_quitting:
            self._is_quitting = True
            self.run_worker(self._quit())

    async def _quit(self) -> None:
        try:
            question = questions.before_quitting(self.desk)
            answer = await self.controller.ask(question) if question else questions.LEAVE_THEM
            if answer == questions.CANCEL_THEM:
                before = questions.positions_held(self.desk)
                with self.controller.busy("Canceling"):
                    await Executor(self.desk, self.controller.warn).execute(CancelAll())
                if (now := questions.positions_held(self.desk)) != before:
                    held = ", ".join(now) or "nothing"
                    text = f"Still here, as an order traded before it was canceled. Held: {held}."
                    self.controller.say(text, Style.BAD)
                    return
            if answer in (questions.CANCEL_THEM, questions.LEAVE_THEM):
                self.exit()
        except FixdeskError as error:
            self.controller.say(f"Still here, as orders may be working: {error}", Style.BAD)
        finally:
            self._is_quitting = False
