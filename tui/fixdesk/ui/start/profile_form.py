"""A form that makes a profile, has the doctor test it, and opens its desk."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Button
from textual.worker import Worker

from fixdesk.desk.desk import DEFAULT_TIMEOUT
from fixdesk.desk.passwords import sessions_of
from fixdesk.doctor.examination import examine
from fixdesk.doctor.report import Report
from fixdesk.errors import FixdeskError, InputError
from fixdesk.fix.masking import Secret
from fixdesk.lines.commands import ORDERS
from fixdesk.profile.profile import Profile
from fixdesk.ui.keys.table import FORM, KEYS, bindings, key_of
from fixdesk.ui.start.draft import Draft, FieldError
from fixdesk.ui.start.profile_fields import ProfileFields
from fixdesk.ui.widgets.dialogs import Question
from fixdesk.ui.widgets.form import Field
from fixdesk.ui.widgets.notice import Notice, progress
from fixdesk.ui.widgets.styles import Cells, Style


@dataclass(frozen=True)
class Destination:
    """`passwords` are those typed into the form, so that they need not be asked for again."""

    reference: str
    practice: bool = False
    passwords: Mapping[str, Secret] | None = None


class ProfileForm(ModalScreen[Destination | None]):
    BINDINGS = [
        *bindings(FORM),
        Binding("escape,ctrl+q", "back"),
        Binding("down", "app.focus_next", priority=True),
        Binding("up", "app.focus_previous", priority=True),
        Binding("pageup", "scroll_results(-1)", priority=True),
        Binding("pagedown", "scroll_results(1)", priority=True),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.entered, self._draft = ProfileFields(), Draft()
        self._help, self._outcome = Notice(id="field-help"), Notice()
        self._results = VerticalScroll(self._outcome, id="results", classes="pane", can_focus=False)
        self._results.border_title = "Test"
        self._test: Worker[None] | None = None
        self._is_refused = False

    def compose(self) -> ComposeResult:
        yield Horizontal(self.entered, self._results, id="profile-panes")
        yield self._help
        with Horizontal(classes="answers"):
            for key in KEYS[FORM]:
                yield Button(Content(f"{key.shown} {key.label}"), id=key.action, compact=True)
            yield Button("Esc Back", id="back", compact=True)

    def on_mount(self) -> None:
        self._introduce()

    def on_input_changed(self) -> None:
        if self._is_refused:
            self._introduce()

    def _introduce(self) -> None:
        todo = f"Fill in what your venue gave you, and press {key_of('form.test')}.\n\n"
        what = "That saves the profile, connects, and logs on once. No order is sent."
        self._show([(todo, Style.PLAIN), (what, Style.QUIET)])

    def _show(self, cells: Cells) -> None:
        self._is_refused = False
        self._outcome.show(cells)
        self.call_after_refresh(self._say_if_there_is_more)

    def _say_if_there_is_more(self) -> None:
        self._results.border_subtitle = "PgDn more" if self._results.max_scroll_y else ""

    def action_scroll_results(self, pages: int) -> None:
        self._results.scroll_relative(y=pages * (self._results.size.height - 1), animate=False)

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        self._explain()

    def on_choice_changed(self) -> None:
        self.set_class(self.entered.is_live, "-live")
        self.entered.border_title = "New LIVE profile" if self.entered.is_live else "New profile"
        self._explain()
        self.on_input_changed()

    def _explain(self) -> None:
        field = self.focused.parent if self.focused else None
        words = self.entered.help_for(field) if isinstance(field, Field) else ""
        self._help.show([(words, Style.QUIET)])

    def on_key(self, event: events.Key) -> None:
        if event.key == "enter" and self.entered.has_focus_within:
            event.stop()
            self.focus_next()

    async def on_button_pressed(self, event: Button.Pressed) -> None:
        await self.run_action(event.button.id or "")

    @property
    def _is_testing(self) -> bool:
        return self._test is not None and not self._test.is_finished

    def _saved(self) -> Profile | None:
        try:
            profile = self._draft.save(self.entered["name"], self.entered.text())
        except InputError as error:
            self._show([(f"Not saved. {error}", Style.BAD)])
            self._is_refused = True
            if isinstance(error, FieldError) and error.key in self.entered.fields:
                self.entered.fields[error.key].control.focus()
            return None
        # Sequence numbers and the time of the last Logon are kept under the name.
        self.entered.fields["name"].control.disabled = True
        return profile

    def _passwords(self, profile: Profile) -> dict[str, Secret]:
        password = self.entered.password
        return dict.fromkeys(sessions_of(profile), password) if password else {}

    def action_test(self) -> None:
        if not self._is_testing and (profile := self._saved()):
            self._test = self.run_worker(self._examine(profile))

    async def _examine(self, profile: Profile) -> None:
        session = profile.settings.session
        where = f"{session.host}:{session.port}"
        saved = (f"\n\nSaved as {self._draft.path}", Style.QUIET)
        if profile.live and await self.app.push_screen_wait(_before_a_live_logon(where)) != "y":
            self._show([("Not tested.", Style.PLAIN), saved])
            return
        self._results.scroll_home(animate=False)
        try:
            with progress(
                lambda text: self._show([(text, Style.PLAIN), ("\nEsc stops it.", Style.QUIET)]),
                f"Testing {where}",
            ):
                passwords = self._passwords(profile)
                report = await examine(profile, passwords, ORDERS, DEFAULT_TIMEOUT, log_on=True)
        except FixdeskError as error:
            self._show([(f"Not tested: {error}", Style.BAD), saved])
        except asyncio.CancelledError:
            if self.is_attached and self.app.is_running:
                self._show([("The test was stopped.", Style.PLAIN), saved])
            raise
        else:
            self._show([*findings(report, profile), saved])
            if report.ok and not profile.live:
                self.query_one("#open").focus()

    def action_open(self) -> None:
        if not self._is_testing and (profile := self._saved()) and self.is_current:
            self.dismiss(Destination(profile.name, passwords=self._passwords(profile)))

    def action_back(self) -> None:
        if self._test and self._is_testing:
            # Once only: a second cancel would cut its Logout short.
            if not self._test.is_cancelled:
                self._test.cancel()
        elif self._draft.path is None and self.entered["host"]:
            answers = [("y", "Discard it"), ("n", "Go on")]
            question = Question(
                "Discard this profile?", [("It is not saved.", Style.PLAIN)], answers
            )
            self.app.push_screen(question, self._leave_if)
        else:
            self._leave_if("y")

    def _leave_if(self, answer: str | None) -> None:
        if answer == "y":
            self.dismiss(None)


_MARKS = {"ok": ("✓", Style.GOOD), "warning": ("!", Style.WARNING), "problem": ("✗", Style.BAD)}


def _before_a_live_logon(where: str) -> Question:
    words = "No order is sent. A venue may drop another program that is logged on as this sender."
    answers = [("y", "Log on"), ("n", "Do not")]
    return Question(f"LIVE: log on to {where}?", [(words, Style.PLAIN)], answers, live=True)


def findings(report: Report, profile: Profile) -> Cells:
    if report.ok:
        cells = [("The session works.\n", Style.GOOD), (_next_logon(profile), Style.PLAIN)]
    else:
        again = f"Correct the fields, and {key_of('form.test')} tests again.\n"
        cells = [(f"{report.failure}\n", Style.BAD), (again, Style.ACCENT)]
    for finding in report.findings:
        cells.append((f"\n{finding.seen[:1].upper()}{finding.seen[1:]}.\n", Style.WARNING))
        cells.append((f"Fix: {finding.fix}.\n" * bool(finding.fix), Style.PLAIN))
    for check in report.checks():
        if check.result in _MARKS:
            mark, style = _MARKS[check.result]
            cells += [(f"\n{mark} {check.name} ", style), (check.detail, Style.QUIET)]
    return cells


def _next_logon(profile: Profile) -> str:
    own = profile.settings.session.min_logon_interval
    seconds = profile.venue.logon.min_interval if own is None else own
    return f"The desk waits until {seconds:g} s after this Logon, as the venue asks.\n" * bool(
        seconds
    )
