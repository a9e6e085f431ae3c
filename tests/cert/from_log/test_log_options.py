"""What a user can say about another program's log, and the published logs with known verdicts."""

import csv
import os
from pathlib import Path

import pytest

from fixdesk import judge_log
from tests.cert.logs import QTS, cqg_log, sola_log

VERDICTS = Path(os.environ.get("FIXDESK_PUBLIC_DATA", "missing")) / "faults" / "verdicts"
needs_the_logs = pytest.mark.skipif(not VERDICTS.is_dir(), reason="needs FIXDESK_PUBLIC_DATA")

TWO_OFFERS = """
> 35=D 11=FIRST 40=2 44=2.4 54=2 38=4 1=ACC 58=memo
< 35=8 11=FIRST 37=71 39=0 150=0
+60
> 35=D 11=SECOND 40=2 44=2.4 54=2 38=4 1=ACC 58=memo
< 35=8 11=SECOND 37=72 39=0 150=0
"""
DEFERRED = """
> 35=D 11=A 40=C 44=2.5 54=1 38=20 337=0101 1390=2
< 35=8 11=A 37=1 39=0 150=0 38=20 337=0101 1390=2
> 35=D 11=B 40=C 44=2.5 54=2 38=20 337=0101 1390=2
< 35=8 11=B 37=2 39=2 150=2 38=20 32=20 31=2.5 337=0101 1390=2
< 35=8 11=A 37=1 39=2 150=2 38=20 32=20 31=2.5 337=0101 1390=2
"""


@pytest.fixture
def certify(fixdesk, tmp_path):
    def run(venue, text, *arguments):
        (log := tmp_path / "router.log").write_text(text)
        return fixdesk("certify", venue, "--from-log", log, "--json", *arguments)

    return run


def orders_of(run):
    passed = (case for case in run.json["cases"] if case["result"] == "pass")
    return {case["id"]: case["orders"]["A"]["cl_ord_id"] for case in passed}


def test_since_and_until_narrow_the_log(certify):
    log = sola_log(TWO_OFFERS)
    assert orders_of(certify("sola", log, "ORD-06", "--until", "10:00:30")) == {"ORD-06": "FIRST"}
    assert orders_of(certify("sola", log, "ORD-06", "--since", "10:00:30")) == {"ORD-06": "SECOND"}
    run = certify("sola", log, "--since", "2027-01-05")
    assert (run.code, "runs from 2027-01-04 10:00:00" in run.out + run.err) == (2, True)


def test_the_heartbeat_interval_is_known_from_a_logon_before_since(certify):
    log = sola_log("> 35=A 108=30\n< 35=A 108=30\n+60\n> 35=1\n+30\n> 35=0\n< 35=0")
    assert certify("sola", log, "ADM-04", "--since", "10:00:30").code == 0


@pytest.mark.parametrize(("mine", "other"), [("FIRST", "SECOND"), ("SECOND", "FIRST")])
def test_the_user_says_which_order_belongs_to_which_case(certify, mine, other):
    run = certify("sola", sola_log(TWO_OFFERS), "--order", f"ord-07={mine}")
    assert orders_of(run) == {"ORD-07": mine, "ORD-06": other}


def test_an_order_that_is_given_to_a_case_is_judged_however_far_off(certify):
    run = certify("sola", sola_log(TWO_OFFERS), "--order", "ORD-17=71")
    (case,) = (each for each in run.json["cases"] if each["result"] == "fail")
    assert (case["id"], "OrdType (40) was Limit" in case["reason"]) == ("ORD-17", True)


@pytest.mark.parametrize(
    ("option", "words"),
    [("ORD-06=THIRD", "has no order"), ("FIRST", "needs a case"), ("ORD-99=FIRST", "no case")],
)
def test_a_wrong_order_option_is_refused(certify, option, words):
    run = certify("sola", sola_log(TWO_OFFERS), "--order", option)
    assert (run.code, words in run.out + run.err) == (2, True)


def test_a_point_that_was_not_seen_is_not_run_until_it_is_confirmed(certify):
    (case,) = certify("sola", sola_log(DEFERRED), "ORD-23").json["cases"]
    assert (case["result"], "not seen or confirmed" in case["reason"]) == ("not run", True)
    assert certify("sola", sola_log(DEFERRED), "ORD-23", "--confirm", "ORD-23").code == 0


def test_agreed_sizes_pass_and_stay_in_the_evidence(certify, fixdesk, tmp_path):
    log, agreed = cqg_log(QTS.replace("20004=100", "20004=50")), ("--set", "TRIGGER_SIZE=50")
    assert (certify("cqg", log, "QTS").code, certify("cqg", log, "QTS", *agreed).code) == (1, 0)
    practice = ("certify", "cqg", "QTS", "--practice", "--auto", "--report", tmp_path)
    assert fixdesk(*practice, *agreed).code == 0
    assert certify("cqg", (tmp_path / "messages.log").read_text(), "QTS").code == 0


def test_the_report_notes_a_harmless_difference(certify, tmp_path):
    log = cqg_log(QTS.replace("< 35=8", "< 35=8 11=Q1 37=71 39=A 150=A\n< 35=8", 1))
    (case,) = certify("cqg", log, "QTS", "--report", tmp_path).json["cases"]
    assert case["steps"][0]["differences"] == ["A: an extra PendingNew report"]
    assert "an extra PendingNew report" in (tmp_path / "report.html").read_text()


@needs_the_logs
def test_the_published_logs_get_their_verdicts():
    rows = list(
        csv.DictReader((VERDICTS / "expected.tsv").read_text().splitlines(), delimiter="\t")
    )
    found = [judge_log(r["venue"], VERDICTS / r["file"], cases=[r["case"]]).cases[0] for r in rows]
    assert [case.result for case in found] == [row["result"] for row in rows]
    cases = judge_log("sola", VERDICTS / "one-order.log").cases
    assert [case.result for case in cases if case.result != "not run"] == ["pass", "pass"]
