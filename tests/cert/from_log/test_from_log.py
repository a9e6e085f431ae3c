"""Logs that fixdesk did not write: no marks, other ids, and other business in between."""

from itertools import count

import pytest

from fixdesk.cert.from_log.attempts import judge_log
from fixdesk.cert.judge.results import binding_lines, failure_lines
from fixdesk.fix.message import Message
from tests.support.certifying import as_log, with_value
from tests.support.venue import pairs


@pytest.fixture
async def runs(full_run):
    return {venue: await full_run(venue) for venue in ("cqg", "b3")}


def messages_of(run, case_id, prefix="X"):
    """One attempt's messages, under ids of another program's."""
    (attempt,) = [each for each in run.attempts if each.case == case_id]
    return [
        Message(
            (n, prefix + v if n in (11, 41, 37, 17, 66) else v) for n, v in record.message.fields
        )
        for record in run.recording.records[attempt.start : attempt.end]
        if record.message.type not in "WX"
    ]


def numbered(messages):
    numbers = {}
    for message in messages:
        counter = numbers.setdefault((message.get(49), message.get(56)), count(1))
        yield with_value(message, 34, str(next(counter)))


def results(run, messages):
    judged = judge_log(as_log(numbered(messages)), run.cases, run.profile)
    return {case.id: judged.attempts_at(case) for case in run.cases}


def verdicts(run, messages):
    found = results(run, messages)
    return {name: each[-1].summary for name, each in found.items() if each[-1].scope}


def find(messages, text, skip=0):
    wanted = pairs(text)
    return [n for n, m in enumerate(messages) if all(pair in m.fields for pair in wanted)][skip]


def unrelated(template, number, symbol):
    """A plain limit order, its acknowledgement, and a heartbeat."""
    client, venue = template.get(49), template.get(56)
    order = f"11=U{number} 55={symbol} 54=1 38=7 40=2 44=3"
    out, back = f"8=FIX.4.2 34=1 49={client} 56={venue}", f"8=FIX.4.2 34=1 49={venue} 56={client}"
    texts = (
        f"35=D {out} {order}",
        f"35=8 {back} {order} 37=O{number} 20=0 39=0 150=0",
        f"35=0 {back}",
    )
    return [Message(pairs(text)) for text in texts]


def with_noise(messages, symbol):
    request = next(each for each in messages if each.type in "DE")
    return [m for n, each in enumerate(messages) for m in (*unrelated(request, n, symbol), each)]


def test_each_case_finds_its_own_orders_among_unrelated_ones(runs):
    run = runs["cqg"]
    # The noise would break a silence, and renumber a Logon.
    names = [case.id for case in run.cases if case.slots]
    messages = [m for name in reversed(names) for m in messages_of(run, name)]
    found = results(run, with_noise(messages, "F.US.EPH27"))
    assert {name: [each.summary for each in found[name]] for name in names} == {
        name: ["pass"] for name in names
    }
    iceberg = messages_of(run, "ICEBERG")[0]
    assert binding_lines(found["ICEBERG"][0]) == [f"A = {iceberg.get(11)} (F.US.EPH27)"]


def test_a_case_with_no_attempt_is_not_run(runs):
    run = runs["cqg"]
    assert verdicts(run, messages_of(run, "ICEBERG-MODIFY")) == {"ICEBERG-MODIFY": "pass"}
    assert verdicts(run, messages_of(run, "ICEBERG")) == {"ICEBERG": "pass"}
    assert verdicts(runs["b3"], unrelated(messages_of(runs["b3"], "Q")[0], 1, "DI1F33")) == {}


@pytest.mark.parametrize(
    ("venue", "case_id", "report"),
    [("cqg", "QTS", "39=2"), ("cqg", "ICEBERG-MODIFY", "150=1"), ("b3", "Q", "150=F")],
)
def test_the_last_attempt_counts(runs, venue, case_id, report):
    run = runs[venue]
    good, bad = messages_of(run, case_id, "G"), messages_of(run, case_id, "B")
    spoiled = find(bad, f"35=8 {report}")
    bad[spoiled] = with_value(bad[spoiled], 32, "77")
    for failed in (bad, bad[: spoiled + 1]):
        assert [e.verdict for e in results(run, failed + good)[case_id]] == ["fail", "pass"]
        assert [e.verdict for e in results(run, good + failed)[case_id]] == ["pass", "fail"]


def test_with_no_market_data_the_books_are_not_checked(runs):
    messages = with_noise(messages_of(runs["b3"], "Q"), "WINJ27")
    assert verdicts(runs["b3"], messages) == {"Q": "pass (14 checks not checked)"}


def test_b3s_four_fills_may_come_in_any_order_but_share_one_event(runs):
    run, messages = runs["b3"], messages_of(runs["b3"], "Q")
    first = find(messages, "35=8 150=F")
    messages[first : first + 4] = reversed(messages[first : first + 4])
    assert verdicts(run, messages)["Q"].startswith("pass")
    messages[first + 2] = with_value(messages[first + 2], 35540, "other")
    assert (
        "ImpliedEventID (35540) was other"
        in failure_lines(results(run, messages)["Q"][-1], "en")[1]
    )


def moved(messages, what, ahead_of):
    messages = list(messages)
    message = messages.pop(find(messages, what))
    messages.insert(find(messages, ahead_of), message)
    return messages


def test_two_orders_reports_may_interleave_but_an_effect_follows_its_cause(runs):
    run = runs["cqg"]
    oco = messages_of(run, "OCO-MKT-LMT")
    early_new = moved(oco, "35=8 39=0 40=2", "35=8 39=0 40=1")
    assert verdicts(run, [*early_new, oco[find(oco, "35=N")]]) == {"OCO-MKT-LMT": "pass"}
    result = results(run, moved(early_new, "35=8 39=6", "35=8 39=2"))["OCO-MKT-LMT"][-1]
    assert "sequence was before it, expected after the fill of A" in failure_lines(result, "en")[1]


def test_the_rulings_on_opo_children_and_pending_replace_hold(runs):
    run = runs["cqg"]
    opo = messages_of(run, "OPO-MKT-MKT")
    del opo[find(opo, "35=8 39=A", skip=1)]
    for report in ("35=8 39=0 54=2", "35=8 39=2 54=2"):
        opo[find(opo, report)] = with_value(opo[find(opo, report)], 40, "2")
    modify = messages_of(run, "ICEBERG-MODIFY")
    modify[find(modify, "150=E")] = with_value(modify[find(modify, "150=E")], 210, "15")
    assert verdicts(run, opo + modify) == {"OPO-MKT-MKT": "pass", "ICEBERG-MODIFY": "pass"}


def test_a_missing_reply_and_a_fill_too_many_both_fail(runs):
    run, qts = runs["cqg"], messages_of(runs["cqg"], "QTS")
    fill = find(qts, "35=8 39=2")
    assert (
        "A: Fill did not come in time"
        in failure_lines(results(run, qts[:fill])["QTS"][-1], "en")[1]
    )
    assert verdicts(run, [*qts, qts[fill]]) == {"QTS": "pass"}
    assert verdicts(run, [*qts, with_value(qts[fill], 17, "again")]) == {"QTS": "fail"}


@pytest.mark.parametrize(
    ("case_id", "report", "number", "wrong"),
    [
        ("OPO-LMT-MKT", "39=2 40=2", 31, "99999"),
        ("ICEBERG", "39=0", 210, "11"),
        ("ICEBERG", "39=0", 44, "1"),
        ("ICEBERG", "39=0", 151, "99"),
        ("QTS", "39=2", 20004, "5"),
        ("QTS", "39=2", 38, "2"),
        ("QTS", "39=2", 14, "2"),
        ("QTS", "39=2", 54, "2"),
        ("OCO-MKT-LMT", "39=4", 55, "OTHER"),
    ],
)
def test_a_report_must_agree_with_its_order_where_the_script_is_silent(
    runs, case_id, report, number, wrong
):
    run = runs["cqg"]
    messages = messages_of(run, case_id)
    index = find(messages, f"35=8 {report}")
    messages[index] = with_value(messages[index], number, wrong)
    assert f"({number}) was" in failure_lines(results(run, messages)[case_id][-1], "en")[1]


def test_a_sixth_b3_report_and_a_list_rejected_late_both_fail(runs):
    q = messages_of(runs["b3"], "Q")
    leg = find(q, "35=8 442=2")
    q.insert(leg + 3, with_value(q[leg], 17, "again"))
    assert verdicts(runs["b3"], q) == {"Q": "fail"}
    oco = messages_of(runs["cqg"], "OCO-MKT-LMT")
    oco.append(with_value(oco[find(oco, "35=N")], 431, "7"))
    assert verdicts(runs["cqg"], oco) == {"OCO-MKT-LMT": "fail"}
