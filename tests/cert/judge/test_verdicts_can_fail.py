"""Every bundled case passes in practice, and fails when any value that it checks is spoiled."""

from decimal import Decimal

import pytest

from fixdesk.cert.from_log.attempts import Hints, judge_log
from fixdesk.cert.judge.recording import Recording
from fixdesk.cert.judge.results import Outcome, Source, Verdict, failure_lines
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.fix.message import Message
from fixdesk.fix.values import lenient_decimal
from tests.cert.tampering import VENUES, attempts_in
from tests.support.certifying import as_log, practice_run, rejudged, with_value


def wrong_values(value):
    number = lenient_decimal(value)
    wrong = ["Z9"] if number is None else [str(number + 1), str(-abs(number) - 1), "Z9"]
    return [*wrong, None]


def spoiled_books(message, check):
    """The sizes or the prices of a market data message, or all that it says."""
    number = 271 if check.name.endswith("size") else 270
    fields = [(n, str(Decimal(v) + 3) if n == number else v) for n, v in message.fields]
    return [Message(fields), Message([pair for pair in message.fields if pair[0] < 268])]


def spoiled_feed(item, check):
    """Each message of that kind, or another would stand in for the spoiled one."""
    figure, like = check.name.replace(" ", "_"), item.feed.message

    def changed(value):
        def change(record):
            is_like = record.message.instrument == like.instrument
            return record.figures | {figure: value} if is_like else record.figures

        return change

    return [changed(value) for value in (Decimal(-7), Decimal(10**7), "Z")]


def can_fail(run, case, item, check):
    if item.source is Source.FEED:
        return any_fails(rejudged(run, case, feed_change=f) for f in spoiled_feed(item, check))
    message = item.record.message
    if item.source is Source.BOOK:
        spoiled = spoiled_books(message, check)
    else:
        is_a_legs_symbol = check.tag == 55 and check.name.startswith("leg")
        number = (600 if 600 in message else 311) if is_a_legs_symbol else check.tag
        wrong = wrong_values(message.get(number))
        spoiled = [with_value(message, number, value) for value in wrong]
    # Among messages of no order, such as heartbeats, another would stand in for the spoiled one.
    alike = [each for each in run.recording.records if each.message.type == message.type]
    alike = alike if check.tag == 35 and not item.record.chains else []
    positions = [each.position for each in alike or [item.record]]
    return any_fails(rejudged(run, case, dict.fromkeys(positions, each)) for each in spoiled)


def any_fails(verdicts):
    return any(verdict is Verdict.FAIL for verdict in verdicts)


def judged_checks(result):
    for step, item in ((each.step, item) for each in result.steps for item in each.items):
        for check in item.checks:
            # An optional message of another type is simply absent, which is allowed.
            is_optional_type = check.tag == 35 and (step.optional or "(optional" in item.title)
            is_a_value = check.tag and check.received != "nothing" and not is_optional_type
            # A reject's code is only shown.
            is_a_value = is_a_value and (check.tag, check.expected) != (103, "any value, if sent")
            must_be_published = item.feed and not all(each.optional for each in step.feed)
            must_hold = item.source is Source.BOOK and not all(x.optional for x in step.book)
            if check.outcome is Outcome.PASS and (is_a_value or must_hold or must_be_published):
                yield item, check


@pytest.mark.parametrize("venue", VENUES)
async def test_each_checked_value_decides_the_verdict(full_run, venue):
    run = await full_run(venue)
    assert [c.id for c in run.cases if run.result(c).summary != "pass"] == []
    checks = [(case, *each) for case in run.cases for each in judged_checks(run.result(case))]
    assert len(checks) > 10 * len(run.cases)
    assert [case.id for case in run.cases if rejudged(run, case) is not Verdict.PASS] == []
    harmless = [
        (c.id, item.title, check.name)
        for c, item, check in checks
        if not can_fail(run, c, item, check)
    ]
    assert harmless == []

    log = as_log(each.message for each in run.recording.records)
    hints = Hints(confirmed=[case.id for case in run.cases])
    without_marks = judge_log(log, run.cases, run.profile, hints)
    assert [c.id for c in run.cases if without_marks.attempts_at(c)[-1].verdict != "pass"] == []


@pytest.mark.parametrize(
    ("venue", "groups", "settings"),
    [
        ("cqg", ["stage3"], ["FUTURES3=F.US.CLEG27", "FUTURES4.bid=4321.75"]),
        (
            "cqg",
            ["stage3"],
            [
                f"FUTURES{n}{pair}"
                for n in "34"
                for pair in ("=F.US.EU6", ".ask=1.08255", ".tick=0.00005")
            ],
        ),
        (
            "b3",
            ["Q"],
            ["DI1F33=N", "DI1G34=F", "DIIF33G34=NF", "NEAR_PRICE=12.40", "FAR_PRICE=12.31"],
        ),
        ("b3", ["required", "B4"], ["INST=WINJ27", "INST.tick=0.5", "PRICE=1305.5", "LOT=1"]),
    ],
)
async def test_the_cases_pass_at_other_prices(venue, groups, settings):
    run = await practice_run(venue, groups, settings)
    assert {run.result(case).summary for case in run.asked_cases()} == {"pass"}
    sent = {record.message.get(55) for record in run.recording.sent["D"]}
    assert settings[0].partition("=")[2] in sent


@pytest.mark.parametrize("fault", ["drop", "repeat", "delay", "garble", "skip-seq", "cut"])
@pytest.mark.parametrize(("venue", "name"), [("cqg", "OCO-MKT-LMT"), ("b3", "Q")])
async def test_a_fault_that_fix_recovers_from_does_not_fail_a_case(venue, name, fault):
    run = await practice_run(venue, [name], faults=[fault])
    assert run.result(run.asked_cases()[0]).summary == "pass"


@pytest.mark.parametrize(
    ("venue", "name", "step"),
    [
        ("cqg", "QTS", "2"),
        ("cqg", "ICEBERG-MODIFY", "4"),
        ("cqg", "OPO-MKT-MKT", "1"),
        ("b3", "Q", "Q.5"),
    ],
)
async def test_a_wrong_quantity_fails_the_step_that_it_belongs_to(venue, name, step):
    run = await practice_run(venue, [name], faults=["wrong-qty"])
    failed = run.result(run.asked_cases()[0]).failed_step
    assert failed.step.id == step
    assert 32 in [check.tag for check in failed.checks() if check.outcome is Outcome.FAIL]


async def test_a_long_day_of_trading_before_a_case_is_forgotten_but_its_books_are_not(monkeypatch):
    monkeypatch.setattr("fixdesk.cert.run.state.MOST_MESSAGES_BEFORE_A_CASE", 3)
    run = await practice_run("b3", ["Q"])
    assert run.attempts[0].start <= 3
    assert run.result(run.asked_cases()[0]).summary == "pass"


@pytest.mark.parametrize("venue", VENUES)
async def test_no_case_seems_to_fail_while_its_reports_are_still_arriving(full_run, venue):
    some = ["TRD-03", "ORD-26", "BO-01", "DC-01"]
    run = await (practice_run(venue, some) if venue == "sola" else full_run(venue))
    for attempt, case in zip(run.attempts, run.asked_cases(), strict=True):
        window = Window(
            attempt.start,
            None,
            attempt.symbols,
            attempt.values,
            attempt.sessions,
            skipped=attempt.skipped,
        )
        so_far = Recording(run.profile)
        for record in run.recording.records[: attempt.end]:
            so_far.add(record.outgoing, record.message, record.raw, record.at)
            if record.position >= attempt.start:
                assert failure_lines(judge(case, so_far, run.profile, window), "en") == []


@pytest.mark.parametrize("venue", VENUES)
async def test_with_no_marks_no_other_case_takes_the_orders_of_one_that_was_taken(full_run, venue):
    run = await full_run(venue)
    attempts = attempts_in(run)
    hints = Hints(confirmed=[case.id for case in run.cases])
    mandatory = [each for each in attempts if each.case.mandatory]
    for taken in (mandatory, *([each] for each in attempts if not each.case.mandatory)):
        log = as_log(line.message for each in taken for line in each.lines)
        judged = judge_log(log, run.cases, run.profile, hints)
        assert [e.case.id for e in taken if judged.attempts_at(e.case)[-1].verdict != "pass"] == []
