import json

import pytest

from fixdesk.cert.from_log.attempts import Hints, judge_log
from fixdesk.cert.judge.results import Outcome, Verdict, failure_lines
from fixdesk.fix.message import Message
from tests.support.certifying import as_log, practice_run, rejudged, with_value
from tests.support.command import write_profile

MANDATORY = [
    *(f"ADM-0{n}" for n in range(1, 6)),
    *("ORD-02", "ORD-13", "CXL-01", "CXL-02", "CXL-03"),
    *(f"MOD-0{n}" for n in range(1, 5)),
    *("IIT-01", "TRD-01", "BO-03", "TPT-03"),
]


def test_the_list_has_58_cases_of_which_18_are_mandatory(fixdesk):
    cases = fixdesk("certify", "sola", "--list", "--json").json["cases"]
    assert len(cases) == 58
    assert [case["id"] for case in cases if case["mandatory"]] == MANDATORY


async def test_the_cases_pass_backwards_and_in_another_market(fixdesk):
    ids = [case["id"] for case in fixdesk("certify", "sola", "--list", "--json").json["cases"]]
    run = await practice_run("sola", ids[::-1], ["INST1.bid=7.10", "INST1.ask=7.90"])
    results = [run.result(case) for case in run.cases]
    assert [(r.summary, failure_lines(r, "en")) for r in results if r.summary != "pass"] == []


def test_the_report_shows_the_controls_and_what_was_not_agreed(fixdesk, tmp_path):
    profile = write_profile(
        1, "sola", tables="[limits]\nmax_quantity = 30\nmessages_per_second = 3"
    )
    arguments = ("ORD-17", "ORD-20", "--without", "ORD-20", "--report", tmp_path)
    run = fixdesk("certify", profile, "--practice", "--auto", "--json", *arguments)
    outcomes = [(case["result"], case["agreed"]) for case in run.json["cases"]]
    assert (run.code, outcomes) == (0, [("pass", True), ("not run", False)])
    rate, quantity, *unset = run.json["controls"]
    assert (rate["result"], rate["order"][:9]) == ("pass", "4 at once")
    assert "quantity 31 is above max_quantity 30" in quantity["effect"]
    assert [each["result"] for each in unset] == ["not checked"] * 3
    page = (tmp_path / "report.html").read_text()
    assert "not agreed" in page
    assert "waives a check of fixdesk" in page

    log = ("certify", "sola", "ORD-17", "--from-log", tmp_path / "messages.log", "--json")
    for flags, result in (([], "not checked"), (["--confirm-controls"], "confirmed")):
        again = json.loads(fixdesk(*log, *flags).out)
        assert [each["result"] for each in again["controls"]] == [result] * 3
        assert (again["cases"][0]["result"], again["cases"][0]["unchecked"]) == ("pass", 1)


def test_a_mandatory_case_cannot_be_left_out(fixdesk):
    run = fixdesk("certify", "sola", "--practice", "--auto", "--without", "ORD-02")
    assert (run.code, "ORD-02: mandatory" in run.err) == (2, True)


@pytest.mark.parametrize("name", ["ORD-15", "ORD-09"])
async def test_a_message_that_the_feed_must_not_have_fails_the_case(name):
    run = await practice_run("sola", [name])
    (case,) = run.asked_cases()
    request, last = run.result(case).steps[0].request, run.recording.feed.records[-1]
    listing = run.result(case).scope.slots[case.steps[0].feed[-1].slot]
    stray = type(last.message)(1, "C", instrument=dict(listing.fields))
    run.attempts[-1].feed_end = None
    run.recording.feed.records.append(
        type(last)(request.position + 1, request.at, stray, b"", {"type": "C"}, False)
    )
    assert rejudged(run, case) is Verdict.FAIL


async def test_what_a_gap_in_the_feed_may_have_swallowed_is_not_checked():
    run = await practice_run("sola", ["ORD-02"])
    (case,) = run.asked_cases()
    records = run.recording.feed.records
    lost = next(item.feed for item in reversed(run.result(case).steps[0].items))
    del records[index := records.index(lost)]
    run.attempts[-1].feed_end -= 1
    assert rejudged(run, case) is Verdict.FAIL
    records[index].follows_gap = True
    run.save(run.attempts[-1])
    assert run.result(case).count(Outcome.NOT_CHECKED) == 3


async def test_a_wrong_value_in_another_programs_log_fails_its_own_case_only():
    run = await practice_run("sola", ["MOD-01", "ORD-05", "CXL-02"], faults=["wrong-qty"])
    log = as_log(each.message for each in run.recording.records)
    judged = judge_log(log, run.cases, run.profile, Hints(run.asked))
    verdicts = [judged.attempts_at(case)[-1].verdict for case in run.asked_cases()]
    assert verdicts == ["pass", "pass", "fail"]


async def test_a_replace_may_say_partly_filled_but_no_other_status_may_hide_its_kind():
    run = await practice_run("sola", ["MOD-03"])
    (case,) = run.asked_cases()
    ack, fill, replaced, _ = run.recording.received["8"]

    def verdict(record, number, value):
        return rejudged(run, case, {record.position: with_value(record.message, number, value)})

    assert verdict(replaced, 39, "1") is Verdict.PASS
    assert verdict(ack, 150, "8") is verdict(fill, 20, "1") is Verdict.FAIL


@pytest.mark.parametrize(("name", "status", "wrong"), [("CXL-01", "4", "8"), ("CXL-03", "M", "4")])
async def test_in_a_log_a_wrong_ending_is_blamed_on_its_own_case(name, status, wrong):
    run = await practice_run("sola", [name])
    messages = [each.message for each in run.recording.records]
    messages = [with_value(m, 39, wrong) if m.get(39) == status else m for m in messages]
    judged = judge_log(as_log(messages), run.cases, run.profile, Hints([name]))
    assert judged.attempts_at(run.asked_cases()[0])[-1].verdict is Verdict.FAIL


@pytest.mark.parametrize(("name", "kind", "number"), [("ORD-14", "s", 47), ("BO-01", "AE", 624)])
async def test_each_entry_must_have_a_required_tag_whichever_comes_first(name, kind, number):
    run = await practice_run("sola", [name])
    (request,) = run.recording.sent[kind]
    fields = list(request.message.fields)
    first, second = (place for place, pair in enumerate(fields) if pair[0] == number)
    for place in (first, second):
        changes = {request.position: Message(fields[:place] + fields[place + 1 :])}
        assert rejudged(run, *run.asked_cases(), changes) is Verdict.FAIL
