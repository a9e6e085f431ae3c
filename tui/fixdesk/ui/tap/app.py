"""The tap's screen: a header, the latest finding, and the tabs."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from textual.app import ComposeResult, SystemCommand
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import ContentSwitcher

from fixdesk.tap.certification import TappedProgram
from fixdesk.tap.tap import Notice as TapNotice
from fixdesk.tap.tap import Tap
from fixdesk.text import counted
from fixdesk.ui.base_app import BaseApp
from fixdesk.ui.header import TabName
from fixdesk.ui.keys.table import BY_ID, KEYS, TAP, Key, key_of, labelled
from fixdesk.ui.tap.certify import CertifyTab
from fixdesk.ui.tap.tabs import FindingsTab, OrdersTab, SessionTab, TapTab, WireTab
from fixdesk.ui.widgets.dialogs import YES, Question
from fixdesk.ui.widgets.key_help import Footer, help_of, key_command, key_rows
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.styles import Style

REPAINT_SECONDS = 0.1


class TapApp(BaseApp[None]):
    TITLE = "fixdesk tap"
    CSS_PATH = ["../desk.tcss", "../wire/wire.tcss", "../session/session.tcss", "tap.tcss"]
    AUTO_FOCUS = None
    BINDINGS = [key.binding(priority=True) for key in KEYS[TAP] if key.id != "tap.history"]

    def __init__(
        self, tap: Tap, program: TappedProgram | None = None, transcript: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self._tap = tap
        self._header, self._finding = Notice(id="header"), Notice(id="tap-finding")
        self._status, self._footer = Notice(id="tap-status"), Footer(id="footer")
        self._wire = WireTab(tap, self.say)
        self._certify = CertifyTab(program, transcript, self.say) if program else None
        tabs = [FindingsTab(tap), OrdersTab(tap), self._certify, self._wire, SessionTab(tap)]
        self._tabs = {str(tab.id): tab for tab in tabs if tab is not None}
        self.tab: TapTab = self._wire if self._certify is None else self._certify
        self._latest: TapNotice | None = None
        tap.on_notice.append(self._hear)

    def compose(self) -> ComposeResult:
        keys = {name: BY_ID[f"tap.{name}"] for name in self._tabs}
        names = [TabName(f"{key.shown} {key.label}", name=name) for name, key in keys.items()]
        yield from (self._header, Horizontal(*names, id="tabs"), self._finding)
        yield ContentSwitcher(*self._tabs.values(), initial=self.tab.id)
        yield from (self._status, self._footer)

    def on_mount(self) -> None:
        self.action_tab(str(self.tab.id))
        self.set_interval(REPAINT_SECONDS, self.tick)
        self.call_after_refresh(self.tick)

    def say(self, text: str, style: Style) -> None:
        self._status.show([(text, style)])

    def _hear(self, notice: TapNotice) -> None:
        if not notice.code:
            self._latest = notice

    def tick(self) -> None:
        if not (self.is_running and self._footer.is_attached):
            return
        tap = self._tap
        behind = tap.seconds_behind
        is_secured = any(each.encryption for each in tap.connections.values())
        state = f" ● {counted(len(tap.connections), 'connection')} "
        self._header.show(
            [
                (" fixdesk tap ", Style.STRONG),
                (state, Style.GOOD if tap.connections else Style.WARNING),
                (f" view {behind:.0f} s behind " * (behind >= 1), Style.MINE),
                (f" {tap.address} → {tap.venue} ", Style.PLAIN),
                ("TLS" * is_secured, Style.GOOD),
            ]
        )
        self._finding.display = bool(tap.findings) and self.tab.id != "findings"
        if newest := next(reversed(tap.findings.values()), None):
            count = f"{counted(len(tap.findings), 'finding')} ({key_of('tap.findings')}): "
            self._finding.show([(count, Style.BAD), (newest.text, Style.PLAIN)])
        if notice := self._latest:
            self._latest = None
            self.say(f"{notice.at:%H:%M:%S} {notice.about} {notice.text}", Style.QUIET)
        self.tab.tick()
        always = labelled(BY_ID[name] for name in ("tap.help", "tap.quit"))
        self._footer.show_pairs(labelled(key for key in self._keys() if key.in_footer), always)

    def _keys(self) -> list[Key]:
        """Those of the tab in view."""
        if self.tab is self._wire:
            return _viewer_keys("Fields" if self._wire.viewer.fields.has_focus else "Messages")
        own = {"orders": "tap.history", "certify": "tap.report"}.get(str(self.tab.id))
        return [BY_ID[own]] if own else []

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        own = ("tab", "next_tab", "help", "report", "quit", "command_palette")
        return action not in own or len(self.screen_stack) == 1

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for name in self._tabs:
            yield key_command(BY_ID[f"tap.{name}"], partial(self.action_tab, name))
        yield from super().get_system_commands(screen)

    def action_tab(self, name: str) -> None:
        if name not in self._tabs:
            self.say("To take a venue's cases, start the tap with --certify VENUE.", Style.WARNING)
            return
        self.tab = self._tabs[name]
        self.query_one(ContentSwitcher).current = name
        for label in self.query(TabName):
            label.set_class(label.name == name, "-current")
        self.tab.on_entering()

    def action_next_tab(self) -> None:
        names = list(self._tabs)
        self.action_tab(names[(names.index(str(self.tab.id)) + 1) % len(names)])

    def action_report(self) -> None:
        self.action_tab("certify")
        if self._certify is not None:
            self._certify.run_line("report")

    def action_help(self) -> None:
        cells = key_rows(TAP, KEYS[TAP])
        for section in ("Messages", "Fields"):
            cells += key_rows(section, _viewer_keys(section))
        self.push_screen(help_of(cells))

    async def action_quit(self) -> None:
        if not (count := len(self._tap.connections)):
            self.exit()
            return
        text = f"That cuts {counted(count, 'connection')} to the venue, with no Logout."
        answers = [(YES, "Cut and quit"), ("n", "Stay")]
        question = Question("Stop the tap?", [(text, Style.WARNING)], answers)
        self.push_screen(question, lambda answer: self.exit() if answer == YES else None)


def _viewer_keys(section: str) -> list[Key]:
    return [key for key in KEYS[section] if key.action != "edit"]
