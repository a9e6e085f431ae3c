"""The checks of the case in view."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from textual.content import Content

from fixdesk.cert.judge.results import Check, Item, Outcome, Source, StepResult
from fixdesk.text import printable
from fixdesk.ui.certify.cases import RunInView
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit
from fixdesk.ui.wire.tree import MessageDialog

MARKS = {
    Outcome.PASS: ("✓", Style.GOOD),
    Outcome.FAIL: ("✗", Style.BAD),
    Outcome.TIMED_OUT: ("✗", Style.BAD),
    Outcome.CONFIRMED: ("!", Style.WARNING),
    Outcome.DECLINED: ("!", Style.WARNING),
    Outcome.NOT_CHECKED: ("?", Style.WARNING),
    Outcome.WAITING: ("·", Style.QUIET),
    Outcome.NOT_REACHED: ("·", Style.QUIET),
    Outcome.LEFT_OUT: ("-", Style.QUIET),
}


@dataclass(frozen=True)
class Line:
    step: StepResult
    words: str = ""
    item: Item | None = None
    check: Check | None = None
    mark: tuple[str, Style] = MARKS[Outcome.WAITING]


def step_mark(step: StepResult, steps_ahead: int) -> tuple[str, Style]:
    if steps_ahead == 0:
        return "▸", Style.ACCENT
    return MARKS[Outcome.WAITING if steps_ahead > 0 else step.outcome]


class Checks(Rows[Line]):
    """Expected beside received, field by field."""

    BINDINGS = bindings("Checks")
    when_empty = "A case's steps show here, with what was expected beside what came."

    def __init__(self, guide: RunInView) -> None:
        super().__init__("Checks", "checks")
        self._guide = guide
        self._newest: Hashable = None

    def state(self) -> Hashable:
        return self._guide.revision, self.size.height

    def build(self) -> Sequence[Line]:
        guide, case = self._guide, self._guide.case
        if case is None:
            return []
        self.border_title = Content(printable(f"Checks of {case.id}"))
        result, turn = guide.runner.result(case), guide.runner.turn
        now = turn.index if turn and turn.case.id == case.id else len(case.steps)
        lines = []
        for index, step in enumerate(
            result.steps or [StepResult(s, reached=False) for s in case.steps]
        ):
            words = f"{step.step.id} {guide.runner.setup.text(case, step.step.say)}"
            lines.append(Line(step, words, mark=step_mark(step, index - now)))
            if step.reached and index <= now:
                for item in step.items:
                    lines.append(Line(step, item=item))
                    if item.record or item.outcome is not Outcome.LEFT_OUT:
                        lines += [Line(step, item=item, check=check) for check in item.checks]
        self._follow(lines)
        return lines

    def _follow(self, lines: list[Line]) -> None:
        """Keep the first failure in view, or else the newest check."""
        failed = [n for n, line in enumerate(lines) if line.check and line.check.outcome.is_failure]
        judged = [
            n for n, line in enumerate(lines) if line.check and line.item and line.item.has_evidence
        ]
        target = failed[0] if failed else judged[-1] if judged else 0
        if (target, self.border_title, self.size) != self._newest:
            self._newest = target, self.border_title, self.size
            self.call_after_refresh(self._reveal, target)

    def _reveal(self, index: int) -> None:
        self.scroll_to(y=max(index + 3 - self.size.height, 0), animate=False, immediate=True)
        self.go_to(index)

    def cells(self, row: Line, width: int) -> Cells:
        name_width = min(24, width // 3)
        value_width = (width - name_width - 6) // 2
        if check := row.check:
            mark, style = MARKS[check.outcome]
            came = check.received if check.outcome is not Outcome.CONFIRMED else "confirmed by you"
            return [
                (f"  {mark} ", style),
                (f"{fit(check.name, name_width)} ", Style.QUIET),
                (f"{fit(check.expected, value_width)} ", Style.PLAIN),
                (fit(came, value_width), style),
            ]
        if item := row.item:
            if item.outcome is Outcome.LEFT_OUT and not item.record:
                return [(f"  {item.title}", Style.QUIET)]
            if len(item.title) > name_width + 2:
                return [(f"  {item.title}", Style.STRONG)]
            came = {Source.SENT: "sent", Source.CLIENT: "found"}.get(item.source, "received")
            heads = f"{fit('expected', value_width)} {came}"
            return [(f"  {fit(item.title, name_width + 2)} ", Style.STRONG), (heads, Style.QUIET)]
        mark, style = row.mark
        return [
            (f"{mark} ", style),
            (row.words, Style.PLAIN if style is Style.QUIET else Style.ACCENT),
        ]

    def action_open(self) -> None:
        line = self.selected
        if line and line.item and line.item.record:
            check = line.check
            lead = f"{check.name}: expected {check.expected}; got {check.received}" if check else ""
            self.app.push_screen(
                MessageDialog(line.item.record.message, self._guide.run.profile, printable(lead))
            )
