"""The list of cases."""

from collections.abc import Hashable, Sequence

from fixdesk.cert.cases.case import Case, localized
from fixdesk.cert.judge.results import CaseResult, Verdict
from fixdesk.ui.certify.guide import Guide
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit


def verdict_style(result: CaseResult) -> Style:
    if result.verdict is Verdict.PASS:
        return Style.WARNING if result.caveats else Style.GOOD
    return Style.BAD if result.verdict is Verdict.FAIL else Style.QUIET


class Cases(Rows[Case]):
    BINDINGS = bindings("Cases")
    always_shows_cursor = True
    when_empty = "None. To make one, type: record NAME"

    def __init__(self, controller: Controller, guide: Guide) -> None:
        super().__init__("Cases", "cases")
        self._controller, self._guide = controller, guide

    def state(self) -> Hashable:
        return self._guide.revision

    def build(self) -> Sequence[Case]:
        run = self._guide.run
        results = [self._guide.runner.result(case) for case in run.asked_cases()]
        passed = sum(result.verdict is Verdict.PASS for result in results)
        agreed = sum(result.agreed for result in results)
        self.caption(f"{passed} of {agreed} passed" if run.cases else "")
        ids = [case.id for case in run.cases]
        if self._guide.case and self._guide.case.id in ids:
            self.cursor = ids.index(self._guide.case.id)
            # A key may move the cursor again before the pane has its size.
            self.call_after_refresh(lambda: Rows.go_to(self, self.cursor))
        return run.cases

    def go_to(self, index: int) -> None:
        super().go_to(index)
        if not self._guide.is_running:
            self._guide.case = self.selected

    def cells(self, row: Case, width: int) -> Cells:
        guide, turn = self._guide, self._guide.runner.turn
        result = guide.runner.result(row)
        mark = {Verdict.PASS: "✓", Verdict.FAIL: "✗"}.get(
            result.verdict, "·" if result.agreed else "-"
        )
        words, style = result.summary, verdict_style(result)
        if turn and turn.case.id == row.id:
            mark, words, style = "▸", f"step {turn.index + 1} of {len(row.steps)}", Style.ACCENT
        id_width = max(len(case.id) for case in self.rows)
        cells = [(f"{mark} ", style), (f"{fit(row.id, id_width)} ", Style.STRONG)]
        if width > 50:
            title = localized(row.title, guide.runner.language)
            kind = "" if row.mandatory else " optional"
            room = width - id_width - 4 - min(max(len(words), 7), width // 2) - len(kind)
            cells += [(fit(title, room), Style.PLAIN), (f"{kind} ", Style.QUIET)]
        return [*cells, (words, style)]

    def action_open(self) -> None:
        if self.selected:
            self._controller.spawn(self._guide.start(self.selected))

    def action_agree(self) -> None:
        if self.selected:
            self._guide.toggle_agreed(self.selected)
