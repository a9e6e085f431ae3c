"""Every bundled case passes in practice, and fails when any value that it checks is spoiled."""

from decimal import Decimal

import pytest

from fixdesk.cert.judge import Window, judge
from fixdesk.cert.results import Outcome, Source, Verdict
from fixdesk.fix.message import Message
from fixdesk.fix.values import lenient_decimal
from fixdesk.paths import bundled_venues
from tests.support.certifying import practice_run, rerecorded, with_value

VENUES = sorted({path.parents[1].name for path in bundled_venues().glob("*/cases/*.toml")})


def wrong_values(value):
    number = lenient_decimal(value)
    wrong = ["Z9"] if number is None else [str(number + 1), str(-abs(number) - 1), "Z9"]
    return [*wrong, None]


def spoiled_books(message, check):
    """The sizes or the prices of a market data message, or all that it says."""
    number = 271 if check.name.endswith("size") else 270
    fields = [(n, str(Decimal(v) + 3) if n == number else v) for n, v in message.fields]
    return [Message(fields), Message([pair for pair in message.fields if pair[0] < 268])]


def verdict_with(run, case, changes):
    attempt = run.attempts_at(case)[-1]
    window = Window(attempt.start, attempt.end, attempt.symbols, attempt.values, attempt.sessions)
    return judge(case, rerecorded(run, changes, attempt.end), run.profile, window).verdict


def spoilings(item, check):
    message = item.record.message
    if item.source is Source.BOOK:
        return spoiled_books(message, check)
    return [with_value(message, check.tag, wrong) for wrong in wrong_values(message.get(check.tag))]


@pytest.mark.parametrize("venue", VENUES)
async def test_each_checked_value_decides_the_verdict(venue):
    run = await practice_run(venue)
    spoiled = 0
    for case in run.cases:
        result = run.result(case)
        assert (case.id, result.summary) == (case.id, "pass")
        assert verdict_with(run, case, {}) is Verdict.PASS
        for item in (item for step in result.steps for item in step.items if item.record):
            for check in item.checks:
                if check.outcome is Outcome.PASS and (check.tag or item.source is Source.BOOK):
                    spoiled += 1
                    assert any(
                        verdict_with(run, case, {item.record.position: message}) is Verdict.FAIL
                        for message in spoilings(item, check)
                    ), f"{case.id}: {item.title}: {check.name} cannot fail"
    assert spoiled > 10 * len(run.cases)


@pytest.mark.parametrize(
    ("venue", "settings"),
    [
        ("cqg", ["FUTURES3=F.US.CLEG27", "FUTURES4.bid=4321.75"]),
        (
            "cqg",
            [
                f"FUTURES{n}{pair}"
                for n in "34"
                for pair in ("=F.US.EU6", ".ask=1.08255", ".tick=0.00005")
            ],
        ),
        ("b3", ["DI1F33=N", "DI1G34=F", "DIIF33G34=NF", "NEAR_PRICE=12.40", "FAR_PRICE=12.31"]),
    ],
)
async def test_the_cases_pass_at_other_prices(venue, settings):
    run = await practice_run(venue, settings=settings)
    assert {run.result(case).summary for case in run.cases} == {"pass"}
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
