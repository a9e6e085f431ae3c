"""The list of cases."""

from collections.abc import Hashable, Sequence
from typing import Protocol

from fixdesk.cert.cases.case import Case, localized
from fixdesk.cert.judge.results import CaseResult, Verdict
from fixdesk.cert.run.runner import Runner
from fixdesk.cert.run.state import Run
from fixdesk.ui.certify.guide import Guide
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, cut, fit


def verdict_style(result: CaseResult) -> Style:
    if result.verdict is Verdict.PASS:
        return Style.WARNING if result.caveats else Style.GOOD
    return Style.BAD if result.verdict is Verdict.FAIL else Style.QUIET


def _kinds(case: Case, *, is_short: bool) -> str:
    if is_short:
        return f"{'mand.' if case.mandatory else 'opt.':5} {'asst.' * case.assisted:5}"
    return f"{'mandatory' if case.mandatory else 'optional':9} {'assisted' * case.assisted:8}"


def heading(guide: Guide, width: int) -> Cells:
    """What the script or the chosen group is, and how far each group has got."""
    chosen, language = guide.group, guide.runner.language
    cells: Cells = []
    column = 0
    for group in guide.groups:
        agreed = [c for c in guide.run.cases if c.id in set(group.cases) - guide.run.left_out]
        passed = sum(guide.run.result(case).verdict is Verdict.PASS for case in agreed)
        is_chosen = group == chosen
        style = Style.ACCENT if is_chosen else Style.GOOD if passed == len(agreed) else Style.PLAIN
        text = f"{'▸' * is_chosen}{group.name} {passed}/{len(agreed)}"
        if column and column + len(text) > width:
            cells.append(("\n", style))
            column = 0
        cells.append((f"{text}  ", style))
        column += len(text) + 2
    if not chosen:
        about = guide.run.profile.venue.certification.about
        hint = [("Pick one: group NAME\n", Style.QUIET)] if cells else []
        return [*cells, *hint, (about, Style.QUIET)]
    title, note = localized(chosen.title, language), localized(chosen.note, language)
    return [*cells, (f"\n{title}. ", Style.QUIET), (note, Style.WARNING)]


class RunInView(Protocol):
    """What the list of cases and the checks show. Each means what it does on `Guide`."""

    run: Run
    runner: Runner
    case: Case | None

    @property
    def listed(self) -> list[Case]: ...
    @property
    def is_running(self) -> bool: ...
    @property
    def revision(self) -> Hashable: ...


class CaseList(Rows[Case]):
    always_shows_cursor = True

    def __init__(self, guide: RunInView, id: str) -> None:
        super().__init__("Cases", id)
        self._guide = guide

    def state(self) -> Hashable:
        return self._guide.revision

    def build(self) -> Sequence[Case]:
        run = self._guide.run
        results = [self._guide.runner.result(case) for case in run.asked_cases()]
        passed = sum(result.verdict is Verdict.PASS for result in results)
        agreed = sum(result.agreed for result in results)
        caption = f"{passed} of {agreed} passed"
        mandatory = [each.verdict is Verdict.PASS for each in results if each.case.mandatory]
        if 0 < len(mandatory) < agreed:
            caption += f", {sum(mandatory)} of {len(mandatory)} mandatory"
        self.caption(caption if run.cases else "")
        listed = self._guide.listed
        ids = [case.id for case in listed]
        if self._guide.case and self._guide.case.id in ids:
            self.cursor = ids.index(self._guide.case.id)
            # A key may move the cursor again before the pane has its size.
            self.call_after_refresh(lambda: Rows.go_to(self, self.cursor))
        return listed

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
        if row in guide.run.parked():
            mark, words, style = "…", "parked", Style.WARNING
        if turn and turn.case.id == row.id:
            mark, words, style = "▸", f"step {turn.index + 1} of {len(row.steps)}", Style.ACCENT
        id_width = max(len(case.id) for case in self.rows)
        is_short = width - id_width < 60
        kinds = _kinds(row, is_short=is_short)
        room = width - id_width - len(kinds) - 4
        # A title says more than words that only repeat the mark.
        is_plain = mark == "·" and not result.scope
        is_plain |= is_short and mark in "·▸✓✗" and not (mark == "✓" and result.caveats)
        words = "" if is_plain else cut(f" {words}", room * 2 // 3)
        return [
            (f"{mark} ", style),
            (f"{fit(row.id, id_width)} ", Style.STRONG),
            (fit(localized(row.title, guide.runner.language), room - len(words)), Style.PLAIN),
            (words, style),
            (f" {kinds}", Style.QUIET),
        ]


class Cases(CaseList):
    BINDINGS = bindings("Cases")
    when_empty = "None. To make one, type: record NAME"
    _guide: Guide

    def __init__(self, controller: Controller, guide: Guide) -> None:
        super().__init__(guide, "cases")
        self._controller = controller

    def action_open(self) -> None:
        if self.selected:
            self._controller.spawn(self._guide.start(self.selected))

    def action_next_group(self) -> None:
        choices = [None, *self._guide.groups]
        group = choices[(choices.index(self._guide.group) + 1) % len(choices)]
        if self._guide.groups:
            self._controller.run(f"group {group.name if group else 'all'}")

    def action_agree(self) -> None:
        if self.selected:
            self._guide.toggle_agreed(self.selected)
