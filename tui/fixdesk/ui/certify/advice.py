"""What to do now, and why."""

import time

from fixdesk.cert.cases.case import Case, localized
from fixdesk.cert.judge.results import Outcome, Verdict, failure_lines
from fixdesk.cert.run.runner import Phase, Turn
from fixdesk.desk.desk import Desk
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.text import plain, printable, trimmed
from fixdesk.ui.certify.cases import verdict_style
from fixdesk.ui.certify.guide import Guide
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.widgets.styles import Cells, Style

_ASKED = {"bid": "best bid", "ask": "best offer", "tick": "tick size"}


def advice(guide: Guide, desk: Desk) -> tuple[str, Cells]:
    """A title, and the text under it."""
    case, turn = guide.case, guide.runner.turn
    if guide.problem:
        return "A case file is broken", [(guide.problem, Style.BAD)]
    if desk.profile.live:
        return "Not on a live profile", [
            ("Certification sends orders. Use a test profile.", Style.BAD)
        ]
    if case is None:
        text = f'{desk.profile.venue.title} has no cases. Try "fixdesk certify cqg --practice".'
        return "Certify", [(text, Style.PLAIN)]
    if turn is None:
        return f"{case.id}: {localized(case.title, guide.runner.language)}", _between_cases(
            guide, case
        )
    if turn.phase is Phase.NEEDS_VALUES:
        return case.id, _question(guide, case)
    if turn.phase is Phase.PREPARING:
        return case.id, [("Setting the market up…", Style.QUIET)]
    whose = "yours" if case.steps[turn.index].by_client else "the venue's"
    return f"{case.id}, step {turn.index + 1} of {len(case.steps)}: {whose}", _step(
        guide, turn, desk
    )


def _between_cases(guide: Guide, case: Case) -> Cells:
    runner, result, following = guide.runner, guide.runner.result(case), guide.next_case()
    cells: Cells = []
    if result.scope is None or following is case:
        kind = "Mandatory" if case.mandatory else "Optional"
        cells.append(
            (f"{kind}{', with steps by the venue' if case.assisted else ''}. ", Style.PLAIN)
        )
        cells += _texts(guide, case, (case.prerequisites, Style.PLAIN), (case.note, Style.QUIET))
    else:
        where = " in practice" if runner.driver.operate and result.verdict is Verdict.PASS else ""
        cells.append(
            (f"{result.summary[:1].upper()}{result.summary[1:]}{where}. ", verdict_style(result))
        )
        details = [line for line in failure_lines(result, runner.language) if "|" not in line]
        cells += [(f"{printable(line)}\n", Style.PLAIN) for line in details[:4]]
    if failed := result.failed_step:
        more = ', "extend 1m" waits longer' if failed.outcome is Outcome.TIMED_OUT else ""
        cells.append((f'"retry" takes it again{more}. ', Style.ACCENT))
    if following:
        verb = "goes on with" if runner.can_resume(following) else "starts"
        return [*cells, (f"Enter {verb} {following.id}.", Style.ACCENT)]
    if guide.owes_controls:
        return [*cells, ("Enter shows your limits at work, which the report needs.", Style.ACCENT)]
    ending = f"No case is left to try. {key_of('certify.report')} writes the report."
    return [*cells, (ending, Style.ACCENT)]


def _question(guide: Guide, case: Case) -> Cells:
    market = guide.runner.market(case)
    slot, _, figure = next(iter(market.missing()), "").partition(".")
    if not slot:
        return [("Asking for prices…", Style.QUIET)]
    if figure:
        question = f"No feed has {market.symbol(slot)}. What is its {_ASKED[figure]} now?"
    else:
        question = (
            f"Which instrument did the venue give you for {slot}? Such as {case.slots[slot]}."
        )
    return [
        (f"{question}\n", Style.STRONG),
        ("Finish the line below, and press Enter.", Style.ACCENT),
    ]


def _step(guide: Guide, turn: Turn, desk: Desk) -> Cells:
    case, step = turn.case, turn.case.steps[turn.index]
    cells = _texts(
        guide, case, (step.say, Style.STRONG), (step.why, Style.PLAIN), (step.note, Style.QUIET)
    )
    if step.waives:
        waived = printable(guide.runner.text(case, step.waives))
        cells.append((f"Waives a check of ours: {waived}\n", Style.WARNING))
    for symbol in list(guide.runner.market(case).symbols().values())[-1:]:
        if book := desk.books.get(symbol):
            cells.append(
                (
                    f"{printable(symbol)}: {_top(book)}\n",
                    Style.WARNING if book.stale else Style.QUIET,
                )
            )
    if turn.phase is Phase.CLIENTS_TURN:
        todo = 'Enter sends the line below; ← edits it. Or: retry, skip "why", cleanup.'
    elif turn.phase is Phase.NEEDS_WORD:
        todo = 'No feed shows this. Type "confirm" if you saw it, or Enter to go on.'
    elif turn.deadline is None:
        todo = "The practice exchange plays this step for you…"
    else:
        minutes, seconds = divmod(max(round(turn.deadline - time.monotonic()), 0), 60)
        todo = f'Waiting for the venue, {minutes}:{seconds:02} left. Or: extend 5m, skip "why".'
    return [*cells, (todo, Style.ACCENT)]


def _texts(guide: Guide, case: Case, *texts: tuple[dict[str, str], Style]) -> Cells:
    return [
        (f"{'Note: ' * (style is Style.QUIET)}{printable(guide.runner.text(case, text))}\n", style)
        for text, style in texts
        if text
    ]


def _top(book: Book) -> str:
    parts = []
    for name, side, best in (("bid", Side.BUY, max), ("offer", Side.SELL, min)):
        for kind, levels in (("", book.levels[side]), ("implied ", book.implied[side])):
            if levels:
                parts.append(
                    f"{kind}{name} {trimmed(levels[best(levels)])} @ {plain(best(levels))}"
                )
    return (", ".join(parts) or "empty") + (" (stale)" if book.stale else "")
