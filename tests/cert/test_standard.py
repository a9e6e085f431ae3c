"""The FIX standard's own groups, at the desk, from logs and for another program."""

import asyncio
from dataclasses import replace

import pytest

from fixdesk.cert.from_log.attempts import Hints, judge_log
from fixdesk.cert.judge.results import Outcome, Verdict, departure_lines, failure_lines
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import write_report
from fixdesk.cert.run import steps
from fixdesk.cert.run.external_client import ExternalClientRun
from fixdesk.cert.run.external_run import ExternalRun, planned_run
from fixdesk.cert.run.turn import Pace
from fixdesk.fix.validation import violations
from fixdesk.logs.read.reader import Coverage, read_log
from fixdesk.profile.load import load_profile
from fixdesk.venue import catalog
from tests.cert.tampering import Attempt
from tests.support.certifying import as_log, load_cases
from tests.support.session_clients import NaiveClient, failed_steps, naive_client, taken_by

RUNS = ["fix42 states", "fix44 states", "fix44 session"]


def summaries(judged, cases):
    return {case.id: judged.attempts_at(case)[-1].summary for case in cases}


def case_of(run, name):
    return next(case for case in run.cases if case.id == name)


@pytest.mark.parametrize("name", RUNS)
async def test_the_desk_passes_and_its_own_log_is_judged_alike(full_run, name, tmp_path):
    run = await full_run(name)
    live = {case.id: run.result(case).summary for case in run.cases}
    assert [line for case in run.cases for line in failure_lines(run.result(case), "en")] == []
    assert len(live) == (37 if "states" in name else 17)
    assert all(summary.startswith("pass") for summary in live.values())

    page = write_report(Evidence.of_run(run, "en"), tmp_path).read_text()
    entries = list(read_log(tmp_path / "messages.log", Coverage(), run.profile.masker))
    assert summaries(judge_log(entries, run.cases, run.profile), run.cases) == live
    assert ("Departures from the standard" in page) == ("states" not in name)

    hints = Hints(settings={"DEPARTS": "fixdesk"}, confirmed=live.keys())
    bare = judge_log([replace(x, comment="") for x in entries], run.cases, run.profile, hints)
    assert [n for n, each in summaries(bare, run.cases).items() if "pass" not in each] == []


async def test_the_desks_departures_are_named_and_fail_a_client_that_has_not_declared_them(
    full_run,
):
    run = await full_run("fix44 session")
    said = [line for case in run.cases for line in departure_lines(run.result(case))]
    # Step 20 asks for the desk's last message, which now and then is a request.
    said = [line for line in said if not (line.startswith("Step 20,") and "a gap fill" in line)]
    assert [line.split()[1].rstrip(",") for line in said] == [
        *("2f", "2g", "2o", "2q", "2r", "8"),
        *(f"14{letter}" for letter in "abcdefghijkm"),
        "16",
    ]
    assert all("fixdesk" in line for line in said)

    case = case_of(run, "SESSION-14")
    result = judge(case, run.recording, run.profile, Window(*run.result(case).span))
    declined = [each.step.id for each in result.steps if not each.outcome.is_failure]
    assert declined == ["14a", "14c", "14e"]


@pytest.mark.parametrize("name", RUNS[:2])
async def test_each_figure_on_the_blotter_decides_the_verdict(full_run, name):
    run = await full_run(name)
    case = case_of(run, "STATE-D34")
    attempt = run.attempts_at(case)[-1]
    assert [row["filled"] for row in attempt.blotter.values()] == [
        *("0", "1000", "10000", "9000", "9000", "10000", "10000", "10000", "10000", "10500")
    ]
    assert [row.get("avg_price") for row in attempt.blotter.values()][2:7] == [
        *("109", "110", "100", "102", "120")
    ]
    for step, row in attempt.blotter.items():
        for figure in row:
            window = Window(
                attempt.start, attempt.end, blotter=attempt.blotter | {step: row | {figure: "7"}}
            )
            result = judge(case, run.recording, run.profile, window)
            assert f"{figure} was 7" in failure_lines(result, "en")[1]


@pytest.mark.parametrize(
    ("name", "forms", "original"),
    [
        (RUNS[0], {("0", "1", "1"), ("1", "1", "1"), ("3", "A", "A"), ("0", "5", "5")}, 1),
        (RUNS[1], {("", "F", "1"), ("", "H", "1"), ("", "I", "A"), ("", "5", "0")}, 0),
    ],
)
async def test_each_version_has_its_own_form(full_run, name, forms, original):
    run = await full_run(name)
    reports = [each.message for kind in "89" for each in run.recording.received[kind]]
    assert {report.pick((20, 150, 39)) for report in reports} >= forms
    assert [
        fault for report in reports for fault in violations(report, run.profile.dictionary)
    ] == []
    chain = run.result(case_of(run, "STATE-D17")).scope.orders["A"].chain
    assert chain.requests[2].refusal.message.get(41) == chain.requests[original].message.get(11)


async def test_trading_that_is_no_matrix_and_no_scenario_fails_no_case(full_run):
    run = await full_run("fix44 states")
    start, end = run.result(case_of(run, "STATE-D13")).span
    records = run.recording.records
    messages = [each.message for each in (*records[:2], *records[start : end - 8])]
    cases = load_cases(run.profile)
    judged = judge_log(as_log(messages), cases, run.profile)
    assert [name for name, each in summaries(judged, cases).items() if each == "fail"] == []


async def test_a_naive_client_fails_each_condition_that_it_ignores(monkeypatch):
    monkeypatch.setattr(steps, "LEAVING_SECONDS", 0)
    names = ["SESSION-3", "SESSION-5", "SESSION-7", "SESSION-10", "SESSION-20"]
    run = await taken_by(naive_client, names)
    assert failed_steps(run) == ["3b", "3e", "10a", "10d", "10e", "20"]


async def test_what_another_program_shows_is_listed_and_must_be_confirmed():
    program = ExternalClientRun(load_profile("fix44", practice=True), ["STATE-D18"], ())
    async with program.serving(0, ()) as exchange:
        client = asyncio.create_task(NaiveClient(exchange.port, 30).run())
        await program.take_cases()
        client.cancel()
    (case,) = program.unconfirmed()
    result = program.run.result(case)
    assert result.summary.startswith("not run (what the client shows")
    listed = {
        x.name: x.expected for x in result.steps[1].checks() if x.outcome is Outcome.NOT_CHECKED
    }
    assert listed == {
        **{"status": "partial", "quantity": "10000", "filled": "2000", "leaves": "8000"},
        "avg_price": "100",
    }
    program.command("confirm states")
    assert program.run.result(case).summary == "pass (19 checks confirmed)"


async def test_no_case_of_the_standards_is_taken_at_a_real_venue():
    run = planned_run(load_profile("fix44", practice=True), ["STATE-D1"], (), "en", mandatory=False)
    program = ExternalRun(run, Pace(True, 1, 1), "en", None, print)
    await program.take_cases()
    assert "played by the practice exchange alone" in run.result(run.asked_cases()[0]).summary


def test_a_venue_that_extends_the_standard_does_not_inherit_its_cases():
    assert catalog.load_venue("fix44").certification.standard_cases
    assert catalog.load_venue("fix50").certification == catalog.load_venue("fix40").certification


async def attempt_at(full_run, name):
    run = await full_run("fix44 session")
    return Attempt(run, case_of(run, name))


async def test_a_gap_fill_may_not_cover_numbers_that_are_still_to_be_used(full_run):
    attempt = await attempt_at(full_run, "SESSION-8")
    fill = [line for line in attempt.lines if line.outgoing and line[35] == "4"][-1]
    result = attempt.live(attempt.swapped(fill, fill.changed({36: 9000})))
    assert f"(36) was 9000, expected at most {fill[36]}" in failure_lines(result, "en")[1]


@pytest.mark.parametrize(
    ("size", "words"), [("1", ""), ("1.0", ""), ("7", "OrderQty (38) 7"), (None, "(38) left out")]
)
async def test_an_order_is_resent_as_it_was(full_run, size, words):
    attempt = await attempt_at(full_run, "SESSION-8")
    order = next(line for line in attempt.requests if line[35] == "D")
    number, lines = order.message.seq, []
    for line in attempt.lines:
        if line.outgoing and line[35] == "4" and line.message.seq <= number < int(line[36]):
            again = order.changed({43: "Y", 122: order[52], 38: size})
            lines += [line.changed({36: number}), again, line.changed({34: number + 1})]
        else:
            lines.append(line)
    result = attempt.live(lines)
    assert (result.verdict is Verdict.FAIL) == bool(words)
    assert words in "".join(failure_lines(result, "en"))


async def test_a_heartbeat_test_is_found_in_a_log_that_goes_on_idling(full_run):
    attempt = await attempt_at(full_run, "SESSION-4")
    last = [line for line in attempt.lines if line.outgoing][-1]
    beats = [last.changed({35: "0", 34: last.message.seq + n, 112: None}) for n in range(1, 200)]
    assert attempt.in_a_log([*attempt.lines, *beats]).verdict is Verdict.PASS
