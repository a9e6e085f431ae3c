"""The tap's Certify tab: what the other program should do next, and how it has fared."""

import time
from collections.abc import Callable, Hashable, Sequence

from textual.app import ComposeResult
from textual.containers import Container, Vertical
from textual.widgets import Input

from fixdesk.cert.cases.case import Case
from fixdesk.cert.judge.results import failure_lines
from fixdesk.errors import InputError
from fixdesk.tap.certification import TappedProgram
from fixdesk.ui.certify.cases import CaseList
from fixdesk.ui.certify.checks import Checks
from fixdesk.ui.keys.table import BY_ID
from fixdesk.ui.tap.tabs import TapTab
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, wrapped

_ENTRIES_SHOWN = 300


class _InView:
    """The case in progress, unless the user has since moved to another."""

    is_running = False

    def __init__(self, program: TappedProgram) -> None:
        self.run, self.runner = program.run, program.runner
        self.listed = program.run.asked_cases()
        self.case: Case | None = self.listed[0]
        self._followed: Case | None = None

    def follow(self) -> None:
        if (turn := self.runner.turn) and turn.case is not self._followed:
            self.case = self._followed = turn.case
            self.listed += [turn.case] * (turn.case not in self.listed)

    @property
    def revision(self) -> Hashable:
        turn, attempts = self.runner.turn, self.run.attempts
        states = tuple((each.end, len(each.confirmed)) for each in attempts)
        place = turn and (turn.index, turn.phase)
        settings = tuple(self.run.settings.items())
        return self.case and self.case.id, states, place, settings, self.run.recording.revision


class _Cases(CaseList):
    BINDINGS = [BY_ID["cases.start"].binding()]

    def __init__(self, view: _InView, run_line: Callable[[str], None]) -> None:
        super().__init__(view, "tap-cases")
        self._run_line = run_line

    def action_open(self) -> None:
        if self.selected:
            self._run_line(f"retry {self.selected.id}")


class _Guidance(Rows[Cells]):
    """What the console would have printed. The latest instruction stands out."""

    def __init__(self, transcript: Sequence[str]) -> None:
        super().__init__("Guidance", "guidance")
        self._transcript = transcript

    def state(self) -> Hashable:
        return len(self._transcript), self.size.height

    def build(self) -> Sequence[Cells]:
        lines = [line for text in self._transcript[-_ENTRIES_SHOWN:] for line in text.split("\n")]
        heads = [n for n, line in enumerate(lines) if line and not line.startswith(" ")]
        latest = heads[-1] if heads else 0
        rows: list[Cells] = []
        top = 0
        for number, line in enumerate(lines):
            top = len(rows) if number == latest else top
            style = Style.STRONG if number == latest else Style.PLAIN
            indent = "   " if line.startswith(" ") else " "
            for piece in wrapped(line.strip(), self.width - len(indent) - 1) if line else ():
                rows.append([(indent + piece, style if number >= latest else Style.QUIET)])
        self.call_after_refresh(self.scroll_to, y=top, animate=False)
        return rows

    def cells(self, row: Cells, width: int) -> Cells:
        return row


class CertifyTab(TapTab):
    def __init__(
        self, program: TappedProgram, transcript: Sequence[str], say: Callable[[str, Style], None]
    ) -> None:
        super().__init__(id="certify")
        self._program, self._say, self._view = program, say, _InView(program)
        self._guidance, self._language = _Guidance(transcript), program.runner.language
        self._failed: list[Case] = []
        hint = "retry [CASE], skip [why], confirm, extend 5m, set K=V, report [DIR]"
        self.line = Input(placeholder=hint, id="tap-line", compact=True)

    def compose(self) -> ComposeResult:
        with Container(id="tap-case-layout"):
            yield _Cases(self._view, self.run_line)
            yield Vertical(Checks(self._view), self._guidance, id="tap-work")
        yield self.line

    def on_entering(self) -> None:
        self.line.focus()

    def tick(self) -> None:
        self._view.follow()
        super().tick()
        turn, caption = self._program.runner.turn, ""
        if turn and turn.deadline:
            minutes, seconds = divmod(max(round(turn.deadline - time.monotonic()), 0), 60)
            caption = f"waiting for the venue, {minutes}:{seconds:02} left"
        elif self._program.runner.awaits_client():
            caption = "waiting for your program"
        self._guidance.caption(caption)
        if (failed := self._program.failed()) != self._failed:
            # The next case's instructions push a verdict out of view at once.
            for case in (each for each in failed if each not in self._failed):
                _, why, *_ = *failure_lines(self._program.run.result(case), self._language), ""
                self._say(f'{case.id} failed. {why}. "retry" takes it again.', Style.BAD)
            self._failed = failed

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        self.line.clear()
        if event.value.strip():
            self.run_line(event.value)

    def run_line(self, line: str) -> None:
        self._say("", Style.PLAIN)
        try:
            self._program.command(line)
        except InputError as error:
            self._say(str(error), Style.BAD)
