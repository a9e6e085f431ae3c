"""What the client should show after a step. Only the desk's own blotter can be read."""

from fixdesk.cert.cases.case import Step
from fixdesk.cert.judge.comparing import NOTHING
from fixdesk.cert.judge.results import Check, Item, Outcome, Source, StepResult
from fixdesk.cert.judge.scope import Scope


def to_show(step: Step, scope: Scope) -> dict[str, str]:
    return {name: each.describe(scope.lookup(), scope.values) for name, each in step.shows.items()}


def blotter_item(result: StepResult, scope: Scope) -> Item:
    step, checks = result.step, []
    shown = scope.blotter.get(step.id)
    is_early = result.outcome in (Outcome.WAITING, Outcome.TIMED_OUT)
    for name, expected in to_show(step, scope).items():
        if is_early:
            received, outcome = "", Outcome.NOT_REACHED
        elif shown is None:
            received, outcome = "to be confirmed", Outcome.NOT_CHECKED
        else:
            is_right = step.shows[name].holds(shown.get(name, ""), scope.lookup(), {})
            wrong = Outcome.DECLINED if name in step.shown_otherwise else Outcome.FAIL
            received, outcome = shown.get(name, NOTHING), Outcome.PASS if is_right else wrong
        checks.append(Check(name, expected, received, outcome))
    return Item(Source.CLIENT, "the client shows", checks)
