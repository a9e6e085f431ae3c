"""What `certify` and `exchange --certify` print."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from fixdesk.cert.cases.case import Case, groups_of, localized, refusal_of
from fixdesk.cert.judge.results import (
    CaseResult,
    Control,
    binding_lines,
    departure_lines,
    failure_lines,
    slot_lines,
)
from fixdesk.cert.judge.verdict import to_show
from fixdesk.cert.report.document import document, group_listing, listing
from fixdesk.cert.report.evidence import Evidence, credentials_in
from fixdesk.cert.report.files import prepare_folder, write_report
from fixdesk.cert.run.runner import Runner, mandatory_failures
from fixdesk.cert.run.turn import Phase, Turn
from fixdesk.cli.output import print_json, print_table, report_failure, say
from fixdesk.errors import FixdeskError, InputError
from fixdesk.profile.profile import Profile


def print_cases(profile: Profile, cases: Sequence[Case], language: str, *, as_json: bool) -> None:
    about = profile.venue.certification.about
    groups = [group_listing(group, language) for group in groups_of(cases)]
    if as_json:
        untried = {"result": "not run", "unchecked": 0, "confirmed": 0}
        rows = [
            listing(CaseResult(case), language) | untried | {"steps": _steps(case, language)}
            for case in cases
        ]
        print_json({"about": about, "groups": groups, "cases": rows})
        return
    say(f"{profile.venue.title}. {about}\n")
    print_table(
        ("case", "class", "assisted", "steps", "title"),
        [
            (
                " or ".join([case.id, *case.aliases]),
                "mandatory" if case.mandatory else "optional",
                "yes" if case.assisted else "no",
                str(len(case.steps)),
                localized(case.title, language),
            )
            for case in cases
        ],
    )
    for group in groups:
        say(f"\nGroup {group['name']}: {group['title']}")
        for line in filter(None, (" ".join(group["cases"]), group["note"])):
            say(f"  {line}")


def _steps(case: Case, language: str) -> list[dict[str, str]]:
    return [
        {
            "id": step.id,
            "by": "client" if step.by_client else "venue",
            "instruction": case.spelled_out(localized(step.say, language)),
        }
        for step in case.steps
    ]


class Verdicts:
    """With `as_json`, words go to standard error."""

    def __init__(self, language: str, folder: Path | None, *, as_json: bool) -> None:
        self.language, self.folder, self._as_json = language, folder, as_json

    def prepare(self) -> None:
        """So that a wrong --report shows before the run."""
        if self.folder:
            prepare_folder(self.folder)

    def say(self, text: str) -> None:
        say(text, aside=self._as_json)

    def prompt(self, runner: Runner, turn: Turn, *, for_client: bool) -> None:
        case, step = turn.case, turn.case.steps[turn.index]
        place = f"{case.id}, step {turn.index + 1} of {len(case.steps)}"
        if turn.phase is Phase.PREREQUISITES:
            self._prerequisites(runner, case)
        elif turn.phase is Phase.AWAITS_LOGON:
            why = " The first step is the venue's." * (turn.index == 0 and not step.by_client)
            self.say(f"{case.id}: Log on.{why}")
        elif turn.phase is Phase.AWAITS_CLOSE:
            self.say(f"{place}: {runner.setup.text(case, step.say)} It is parked until then.")
        elif not step.by_client and case.practice_only:
            self.say(f"{place}: {runner.setup.text(case, step.say)}")
            if step.shows and (scope := runner.result(case).scope):
                shown = ", ".join(f"{name} {value}" for name, value in to_show(step, scope).items())
                self.say(f"  the program should now show: {shown}")
        elif not step.by_client and runner.driver.operate:
            self.say(
                f"{place}, played for the venue: {'; '.join(runner.setup.lines(case, turn.index))}"
            )
        elif for_client or not step.by_client:
            place += ", optional" * case.may_skip(turn.index)
            self.say(f"{place}: {runner.setup.text(case, step.say)}")
            if step.by_client:
                self._request(runner, turn)

    def _prerequisites(self, runner: Runner, case: Case) -> None:
        market, needs = runner.setup.market(case), runner.setup.needs(case)
        marks = {True: "set", False: "ask for", None: "not checked"}
        lines = [runner.setup.text(case, case.prerequisites)] if case.prerequisites else []
        lines += [f"{marks[need.is_met]}: {need}" for need in needs]
        is_waiting = any(need.is_met is False for need in needs)
        if not (runner.driver.is_outside or is_waiting):
            lines += [f"waiting for the feed to show {key}" for key in market.missing()]
        if lines:
            self.say("\n  ".join([f"{case.id} starts from:", *lines]))
        for each in market.typed():
            say(f"{case.id} is priced from {each}.", aside=True)

    def _request(self, runner: Runner, turn: Turn) -> None:
        case, step = turn.case, turn.case.steps[turn.index]
        is_opening = turn.index == 0 and not case.sessions_at_start()[step.session]
        if is_opening and not step.optional and runner.driver.is_logged_on():
            self.say("  if that session is logged on, log out first")
        # At a venue, nothing may say yet which instrument or price the program will use.
        with contextlib.suppress(InputError):
            for line in runner.setup.lines(case, turn.index):
                self.say(f"  send next, as an order line: {line}")
        for item in runner.result(case).steps[turn.index].items[: len(step.sent)]:
            fields = ", ".join(f"{check.name} {check.expected}" for check in item.checks)
            self.say(f"  with {fields}")

    def announce(self, result: CaseResult, *, with_orders: bool = False) -> None:
        title = localized(result.case.title, self.language)
        summary, details = result.summary, failure_lines(result, self.language)
        if result.scope is None and result.left_because:
            summary, details = result.verdict, [result.left_because]
        elif result.scope and details:
            details = credentials_in(result.scope.used, result.scope.profile).hidden_in(details)
        self.say(f"{result.case.id:<18} {summary:<8} {title}")
        if with_orders and (orders := binding_lines(result)):
            details.insert(0, f"orders: {', '.join(orders)}")
        if with_orders and len(slots := slot_lines(result)) > 1:
            details.insert(0, f"instruments: {', '.join(slots)}")
        for line in (*details, *departure_lines(result)):
            self.say(f"    {line}")

    def announce_controls(self, shown: Sequence[Control]) -> None:
        for control in shown:
            self.say(f"{'control':<18} {control.result:<8} {control.setting or control.name}")

    def conclude(self, evidence: Evidence, failure: FixdeskError | None = None) -> int:
        """Returns the exit code."""
        where = " on the practice exchange, not at the venue" if evidence.practice else ""
        if not failure or any(result.scope for result in evidence.results):
            self.say(f"\n{evidence.tally}{where}.")
            if failed := mandatory_failures(evidence.results):
                self.say(failed)
            if self.folder:
                self.say(f"Report: {write_report(evidence, self.folder)}")
        if failure := failure or refusal_of(evidence.refused):
            return report_failure(failure, as_json=self._as_json, document=document(evidence))
        if self._as_json:
            print_json(document(evidence))
        return 0 if evidence.all_pass else 1
