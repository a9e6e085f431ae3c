"""What to do now, and why."""

import time

from fixdesk.cert.cases.case import Case, localized
from fixdesk.cert.judge.results import Outcome, Verdict, failure_lines
from fixdesk.cert.run.runner import Runner, mandatory_failures
from fixdesk.cert.run.turn import Phase, Turn
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.text import plain, printable, trimmed
from fixdesk.ui.certify.cases import verdict_style
from fixdesk.ui.certify.guide import Guide
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.widgets.styles import Cells, Style

_ASKED = {"bid": "best bid", "ask": "best offer", "tick": "tick size"}
# At 80 columns the start of a longer line, with its size and price, scrolls out of the bar.
_ROOM_IN_THE_BAR = 74
_MARKS = {True: ("✓", Style.GOOD), False: ("✗", Style.BAD), None: ("?", Style.WARNING)}


def advice(guide: Guide, offered: str) -> tuple[str, Cells]:
    """A title, and the text under it."""
    case, turn = guide.case, guide.runner.turn
    if guide.problem and case is None:
        return "A case file is broken", [(guide.problem, Style.BAD)]
    if guide.run.profile.live:
        return "Not on a live profile", [
            ("Certification sends orders. Use a test profile.", Style.BAD)
        ]
    if case is None:
        text = (
            f'{guide.run.profile.venue.title} has no cases. Try "fixdesk certify cqg --practice".'
        )
        return "Certify", [(text, Style.PLAIN)]
    if turn is None:
        title = f"{case.id}: {localized(case.title, guide.runner.language)}"
        left_out = [(f"Left out: {guide.problem}\n", Style.BAD)] * bool(guide.problem)
        return title, [*left_out, *_between_cases(guide, case)]
    if turn.phase is Phase.PREREQUISITES:
        return f"{case.id}, before it begins", _prerequisites(guide, turn)
    if turn.phase is Phase.PREPARING:
        return case.id, [("Getting the case ready…", Style.QUIET)]
    whose = "yours" if case.steps[turn.index].by_client else "the venue's"
    return f"{case.id}, step {turn.index + 1} of {len(case.steps)}: {whose}", _step(
        guide, turn, offered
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
        symbol = runner.setup.market(case).symbol
        if books := [f"{symbol(slot) or slot} {quote}" for slot, quote in case.market.items()]:
            cells.append((f"Starts from {printable('; '.join(books))}.\n", Style.PLAIN))
    else:
        where = " in practice" if runner.driver.operate and result.verdict is Verdict.PASS else ""
        cells.append(
            (f"{result.summary[:1].upper()}{result.summary[1:]}{where}. ", verdict_style(result))
        )
        details = [line for line in failure_lines(result, runner.language) if "|" not in line]
        details += ["The report says why it declined."] * bool(result.count(Outcome.DECLINED))
        cells += [(f"{printable(line)}\n", Style.PLAIN) for line in details[:4]]
    if failed := result.failed_step:
        more = ' "extend 1m" waits longer.' if failed.outcome is Outcome.TIMED_OUT else ""
        if guide.offers_retry:
            todo = f'Enter cancels its orders and retries.{more} "skip" leaves it failed.'
            return [*cells, (todo, Style.ACCENT), *([] if following else _ending(guide))]
        cells.append((f'"retry" takes it again.{more} ', Style.ACCENT))
    if following:
        verb = "goes on with" if runner.can_resume(following) else "starts"
        return [*cells, (f"Enter {verb} {following.id}.", Style.ACCENT)]
    todo = f"No case is left to try. {key_of('certify.report')} writes the report."
    if guide.owes_controls:
        todo = "Enter shows your limits at work, which the report needs."
    return [*cells, (todo, Style.ACCENT), *_ending(guide)]


def _ending(guide: Guide) -> Cells:
    run, cells = guide.run, Cells()
    if failed := mandatory_failures(map(run.result, run.cases)):
        cells.append((f"\n{failed}", Style.BAD))
    if parked := ", ".join(case.id for case in run.parked()):
        cells.append((f"\nParked until the close: {parked}.", Style.WARNING))
    return cells


def keys_to_ask(runner: Runner, turn: Turn) -> list[str]:
    """The next that the user must type: one, or a slot's prices where both are proposed."""
    market = runner.setup.market(turn.case)
    if turn.phase is Phase.PREREQUISITES:
        keys = market.to_type()
    elif turn.phase is Phase.CLIENTS_TURN:
        keys = market.to_type(turn.index)
    else:
        return []
    slot = keys[0].partition(".")[0] if keys else ""
    proposed = [key for key in keys if key.startswith(f"{slot}.") and market.proposed(key)]
    return proposed if proposed[:1] == keys[:1] else keys[:1]


def _prerequisites(guide: Guide, turn: Turn) -> Cells:
    runner, case = guide.runner, turn.case
    cells, needs = _texts(guide, case, (case.prerequisites, Style.PLAIN)), runner.setup.needs(case)
    for need in needs:
        mark, style = _MARKS[need.is_met]
        cells += [(f"{mark} ", style), (f"{printable(str(need))}\n", Style.PLAIN)]
    if keys := keys_to_ask(runner, turn):
        return [*cells, *_question(guide, case, keys)]
    if runner.setup.left_working(case):
        todo = 'Enter cancels those orders. Or: confirm, to begin regardless; skip "why".'
    elif any(need.is_met is False for need in needs):
        cells.append(("Ask the analyst for what is marked ✗.\n", Style.STRONG))
        todo = 'It begins once that is so. Or: confirm, to begin regardless; skip "why".'
    else:
        todo = "Enter begins, once all this is so."
    return [*cells, *_typed(runner, case), (todo, Style.ACCENT)]


def _typed(runner: Runner, case: Case) -> Cells:
    return [(f"{printable(each)}\n", Style.WARNING) for each in runner.setup.market(case).typed()]


def _question(guide: Guide, case: Case, keys: list[str]) -> Cells:
    market = guide.runner.setup.market(case)
    slot, _, figure = keys[0].partition(".")
    asked = " and ".join(_ASKED.get(key.partition(".")[2], "") for key in keys)
    question = f"No feed says this of {market.symbol(slot)}. What is its {asked} now?"
    todo = "Finish the line below, and press Enter."
    if not figure:
        question = (
            f"Which instrument did the venue give you for {slot}? Such as {case.slots[slot]}."
        )
    elif market.proposed(keys[0]):
        todo = "Enter says that it is as below; ← edits it."
        if slot in case.market:
            question = f"Ask the analyst for that market in {market.symbol(slot)}. Is it set?"
        else:
            question += f" It was {market.as_last_typed(keys[0])}."
    return [(f"{printable(question)}\n", Style.STRONG), (todo, Style.ACCENT)]


def _step(guide: Guide, turn: Turn, offered: str) -> Cells:
    case, step = turn.case, turn.case.steps[turn.index]
    cells = _texts(
        guide, case, (step.say, Style.STRONG), (step.why, Style.PLAIN), (step.note, Style.QUIET)
    )
    if step.waives:
        waived = printable(guide.runner.setup.text(case, step.waives))
        cells.append((f"Waives a check of ours: {waived}\n", Style.WARNING))
    for symbol in list(guide.runner.setup.market(case).symbols().values())[-1:]:
        if book := guide.runner.driver.book_of(symbol):
            cells.append(
                (
                    f"{printable(symbol)}: {_top(book)}\n",
                    Style.WARNING if book.stale else Style.QUIET,
                )
            )
    if keys := keys_to_ask(guide.runner, turn):
        return [*cells, *_question(guide, case, keys)]
    if turn.phase is Phase.CLIENTS_TURN:
        cells += _typed(guide.runner, case) if turn.index == 0 else []
        if len(offered) > _ROOM_IN_THE_BAR:
            cells.append((f"{printable(offered)}\n", Style.STRONG))
        if guide.runner.setup.has_moved(turn):
            cells.append(('The market is no longer as it began. Type "retry".\n', Style.BAD))
        todo = 'Enter sends the line below; ← edits it. Or: retry, skip "why", cleanup.'
        if case.may_skip(turn.index):
            todo = 'Optional: Enter sends the line below, and "skip step" leaves it out.'
    elif turn.phase is Phase.NEEDS_WORD:
        todo = 'No feed shows this. Type "confirm" if you saw it, or Enter to go on.'
        if step.reaction:
            todo = 'The wire does not show a log. Type "confirm" if you saw it, or Enter to go on.'
    elif turn.phase is Phase.AWAITS_CLOSE:
        todo = "Enter parks it, to be judged at the close while you take other cases."
        if guide.runner.result(case).steps[turn.index].outcome is Outcome.NOT_CHECKED:
            todo = 'No feed shows this. Type "confirm" once you have seen it; Enter parks it.'
    elif turn.deadline is None:
        todo = "The practice exchange plays this step for you…"
    else:
        minutes, seconds = divmod(max(round(turn.deadline - time.monotonic()), 0), 60)
        todo = f'Waiting for the venue, {minutes}:{seconds:02} left. Or: extend 5m, skip "why".'
    return [*cells, (todo, Style.ACCENT)]


def _texts(guide: Guide, case: Case, *texts: tuple[dict[str, str], Style]) -> Cells:
    filled = guide.runner.setup.text
    return [
        (f"{'Note: ' * (style is Style.QUIET)}{printable(filled(case, text))}\n", style)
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
