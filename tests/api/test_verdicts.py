from decimal import Decimal

import pytest

from fixdesk import InputError, judge_log, open_desk, practice_exchange


def results(verdicts):
    return {case.id: case.result for case in verdicts.cases}


def test_cases_pass_fail_or_are_not_run_and_their_log_says_the_same(tmp_path):
    cases = ["QTS", "ICEBERG", "OCO-MKT-LMT"]
    settings = {"FUTURES3.bid": Decimal("6E+3")}
    with (
        practice_exchange("cqg", certify=cases, settings=settings) as exchange,
        open_desk("cqg", practice=exchange) as desk,
    ):
        desk.send("buy 1 F.US.ENQH27 stop 21501 qts 100 as A", "wait A filled")
        desk.send("buy 100 F.US.EPH27 @ 5990")
        live = exchange.verdicts(timeout=1, report=tmp_path)
        desk.send("buy 1 F.US.EPH27 @ 5990")
        assert exchange.verdicts() == live
    assert results(live) == {"QTS": "pass", "ICEBERG": "fail", "OCO-MKT-LMT": "not run"}
    assert (live.passed, bool(live), list(map(bool, live.cases))) == (False, False, [1, 0, 0])
    assert "MaxShow (210)" in live.cases[1].reason
    assert live.cases[1].steps[0].result == "fail"

    log = tmp_path / "messages.log"
    assert results(judge_log("cqg", log, cases=cases)) == results(live)
    alone = judge_log("cqg", str(log), cases="qts")
    assert (bool(alone), alone.practice, results(alone)) == (True, True, {"QTS": "pass"})


def test_nothing_to_judge_is_an_error_and_never_a_pass(tmp_path):
    (log := tmp_path / "empty.log").write_text("no FIX here\n")
    with pytest.raises(InputError, match="no FIX message"):
        judge_log("cqg", log)
    with practice_exchange("cqg") as exchange, pytest.raises(InputError, match="certify=True"):
        exchange.verdicts()
    with practice_exchange("cqg", certify=True) as exchange:
        verdicts = exchange.verdicts(timeout=0.01)
    assert (verdicts.passed, set(results(verdicts).values())) == (False, {"not run"})
