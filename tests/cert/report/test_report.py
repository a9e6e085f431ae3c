"""What the report says, from made-up logs and runs."""

import json
import re
from datetime import UTC, datetime
from html import unescape
from xml.etree import ElementTree

import pytest

from fixdesk.cert.report.document import document
from fixdesk.cert.report.evidence import Evidence, naming_applicant
from fixdesk.cert.report.files import write_report
from fixdesk.cert.run.state import Run
from fixdesk.fix.message import Traffic, parse
from fixdesk.profile.load import load_profile
from tests.cert.logs import QTS, cqg_log, sola_log
from tests.support.certifying import load_cases


def words_of(page):
    return " ".join(unescape(re.sub(r"<style>.*?</style>|<.*?>", " ", page, flags=re.S)).split())


def run_of(venue, *parts):
    """Each part is a script, or the id of a case that begins there, or None where it ends."""
    profile = load_profile(venue, practice=True)
    run = Run(profile, load_cases(profile))
    run.asked = [part for part in parts if part and "35=" not in part]
    scripts = "\n".join(part for part in parts if part and "35=" in part)
    lines = iter({"cqg": cqg_log, "sola": sola_log}[venue](scripts).encode().splitlines())
    for part in parts:
        if part is None:
            run.end(run.attempts[-1])
        elif part in run.asked:
            run.begin(next(case for case in run.cases if case.id == part))
        for way in re.findall(r"^\s*([<>])", part or "", re.M):
            raw = next(lines)
            run.record(Traffic("", way == ">", parse(raw), raw, datetime.now(UTC)))
    return run


def test_a_reply_that_came_after_a_wrong_request_is_shown_and_never_called_timed_out(tmp_path):
    order, new, _fill = QTS.replace(" 18=q", "").strip().splitlines()
    evidence = Evidence.of_run(run_of("cqg", "QTS", order, None, new), "en")
    (case,) = document(evidence)["cases"]
    request, *replies = case["steps"][0]["messages"]
    assert (case["result"], request["result"]) == ("fail", "fail")
    assert {each["result"] for each in replies} == {"not reached"}
    (late,) = case["other_messages"]
    assert late["late"] and "|39=0|" in late["raw"]
    words = words_of(write_report(evidence, tmp_path).read_text())
    assert "timed out" not in words and "after the case had ended" in words
    assert "QTS , step 1-3 of the script" in words


def test_a_reply_that_never_came_has_timed_out():
    run = run_of("cqg", "QTS", QTS.strip().splitlines()[0], None)
    (case,) = document(Evidence.of_run(run, "en"))["cases"]
    assert case["steps"][0]["messages"][-1]["result"] == "timed out"


def test_the_first_page_counts_all_the_scripts_mandatory_cases(fixdesk, tmp_path):
    (log := tmp_path / "router.log").write_text(cqg_log(QTS))
    named = ["--software", "Router <2>", "--software-version", "4.10", "--firm", "A & B"]
    fixdesk("certify", "cqg", "QTS", "ICEBERG", "--from-log", log, "--report", tmp_path, *named)
    first = words_of((tmp_path / "report.html").read_text().partition("<h2")[0])
    total = sum(case.mandatory for case in load_cases(load_profile("cqg", practice=True)))
    assert f"1 of {total} mandatory cases passed" in first
    assert "Firm A & B Software Router <2> Version 4.10" in first
    assert "Signed for the firm" in first
    assert json.loads((tmp_path / "report.json").read_text())["cases"][0]["section"] == "Stage 3"

    root = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert root.attrib == {"tests": "2", "failures": "0", "errors": "0"}
    assert root.find("testsuite").get("skipped") == "1"
    assert root.find(".//skipped").attrib == {}


@pytest.mark.parametrize(
    ("stated", "shown"), [({"software": "New"}, ("New", "")), ({"version": "2"}, ("Old", "2"))]
)
def test_one_programs_version_is_not_put_to_anothers_name(stated, shown):
    run = run_of("cqg")
    old = naming_applicant(run.profile, software="Old", version="1")
    run.profile = naming_applicant(old, **stated)
    assert Evidence.of_run(run, "en").software == shown


def test_incidents_name_their_case_and_say_whether_it_asked_for_them():
    orders = "\n".join(
        f"> 35=D 11=O{n} 21=1 54=1 38=1 40=2 44=1\n< 35=8 11=O{n} 37={n} 39=0 150=0 54=1"
        for n in (1, 2, 3)
    )
    logon, logout = "> 35=A 98=0 108=30\n< 35=A 98=0 108=30", "> 35=5\n< 35=5"
    rejected = "> 35=D 11=R 21=1 54=1 38=10 40=2 44=2.2\n< 35=8 11=R 37=9 39=8 150=8 58=No"
    run = run_of(
        *("sola", logon, "ADM-02", orders, logout, None, logon, "CXL-01", rejected, None),
        *(logout, logon, "< 35=5 58=Go away\n> 35=5"),
    )
    found = [
        (e.case, e.what.split()[0], e.expected) for e in Evidence.of_run(run, "en").incidents()
    ]
    assert found == [
        *[("ADM-02", "Logout", True)] * 2,
        ("CXL-01", "rejection", False),
        *[("", "Logout", True)] * 2,
        *[("", "Logout", False)] * 2,
    ]


def test_the_setup_sheet_has_books_and_assisted_steps_before_any_run(fixdesk, tmp_path):
    arguments = ["CXL-03", "TRD-01", "--list", "--set", "INST1=FIB7C", "--report", tmp_path / "out"]
    assert fixdesk("certify", "sola", *arguments).code == 0
    (sheet,) = (tmp_path / "out").iterdir()
    in_order = r"CXL-03 4\.7\.3.*FIB7C 10 @ 2\.00 / 10 @ 2\.50.*2\. Venue:.*TRD-01.*Venue:"
    assert re.search(in_order, words_of(sheet.read_text()))
