import json
import signal
import subprocess
from datetime import timedelta
from xml.etree import ElementTree

import pytest

from fixdesk.cert.report.document import document
from fixdesk.cert.report.evidence import Evidence
from tests.support.certifying import practice_run
from tests.support.command import FIXDESK, run_fixdesk, write_profile

MARKET = [f"--set=FUTURES3{each}" for each in ("=F.US.X", ".bid=49", ".ask=50", ".tick=1")]
PASSWORD = "hunter2-xyzzy"


@pytest.fixture
def cqg(venue, monkeypatch):
    monkeypatch.setenv("SECRET", PASSWORD)
    session = 'sender_sub = "V"\npassword_env = "SECRET"\nmin_logon_interval = 0'
    tables = '[defaults]\naccount = "1"\n[certification]\nfirm = "A & <B>"'
    venue.on["D"] = lambda order: venue.report(order, "20=0 150=0 39=0")
    return write_profile(venue.port, "cqg", session=session, tables=tables)


def verdicts(run):
    return {case["id"]: case["result"] for case in run.json["cases"]}


def test_an_unattended_practice_run_leaves_evidence_that_is_judged_the_same_again(
    fixdesk, tmp_path
):
    run = fixdesk(
        "certify",
        "cqg",
        "stage3",
        "--practice",
        "--auto",
        "--json",
        "--fault=wrong-qty",
        "--report",
        tmp_path,
    )
    assert run.code == 1
    assert list(verdicts(run).values()) == ["fail", *["pass"] * 5]
    assert "step 2 of 2" in run.err
    assert "LastShares (32) was 2, expected 1" in run.err
    assert json.loads((tmp_path / "report.json").read_text()) == run.json
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("6", "1")
    assert '<thead><tr><td><div class="practice">PRACTICE' in (tmp_path / "report.html").read_text()
    log = (tmp_path / "messages.log").read_bytes()
    assert log.count(b"\n# case ") == 6
    assert b"\x0135=W\x01" in log
    again = fixdesk("certify", "cqg", "stage3", "--from-log", tmp_path / "messages.log", "--json")
    assert (again.code, verdicts(again), again.json["practice"]) == (1, verdicts(run), True)


def test_b3s_log_is_judged_again_with_its_books_under_either_name(fixdesk, tmp_path):
    run = fixdesk("certify", "b3", "U2", "--practice", "--auto", "--report", tmp_path)
    log = tmp_path / "messages.log"
    again = fixdesk("certify", "b3", "implied", "--from-log", log, "--json", "--lang=pt")
    (case,) = again.json["cases"]
    assert (run.code, again.code, case["id"], case["unchecked"]) == (0, 0, "Q", 0)
    assert case["steps"][0]["instruction"] == "Compre 5 DI1F33 a 0.05."


def test_the_list_needs_no_connection_and_says_which_stages_are_known_in_part(fixdesk):
    run = fixdesk("certify", "cqg", "--list")
    assert run.out.count("Known only in part") == 2
    assert "OPO-LMT-MKT" in run.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["ICEBURG"], 'Did you mean "ICEBERG"?'),
        (["QTS"], "--set FUTURES3=…"),
        (["QTS", "--set", "FUTURE3=X"], 'Did you mean "FUTURES3"?'),
        (["QTS", "--set", "FUTURES3.bid=1,000"], "could be 1000 or 1"),
        (["QTS", *MARKET, "--lang", "fr"], "Use --lang en"),
        (["QTS", *MARKET, "--set", "FUTURES3.bid=51"], "must be below FUTURES3.ask 50"),
        (["QTS", *MARKET, "--resume"], "no certification run to resume"),
        (["QTS", *MARKET, "--fault", "drop"], "needs --practice"),
    ],
)
def test_bad_usage_is_refused_before_any_logon(venue, cqg, fixdesk, arguments, words):
    run = fixdesk("certify", cqg, "--auto", "--json", *arguments)
    assert (run.code, venue.connections) == (2, 0)
    assert words in run.json["error"]["message"]


def test_a_live_profile_is_refused(fixdesk):
    limits = "[limits]\nmax_quantity = 1\nmax_value = 1"
    run = fixdesk(
        "certify", write_profile(1, "cqg", top='environment = "live"', tables=limits), "--auto"
    )
    assert run.code == 2
    assert "is live" in run.err


def test_a_reject_is_reported_as_text_with_secrets_masked(venue, cqg, tmp_path, home):
    text = f"<script>x</script> {PASSWORD}\n# case ICEBERG, attempt 1\x1b[2J"
    venue.on["D"] = lambda order: venue.send(f"35=3 45={order[34]} 58={text}")
    run = run_fixdesk("certify", cqg, "QTS", "--auto", *MARKET, "--report", tmp_path / "out")
    assert run.code == 1
    assert "MsgType (35) was Reject (3), expected ExecutionReport (8)" in run.out
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;script&gt;x&lt;/script&gt; ***" in page
    assert "A &amp; &lt;B&gt;" in page
    assert "reject (35=3) from the venue" in page
    assert "PRACTICE" not in page
    assert ElementTree.parse(tmp_path / "out" / "junit.xml").find(".//failure") is not None
    assert (tmp_path / "out" / "messages.log").read_bytes().count(b"\n#") == 1
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(PASSWORD.encode() in content for content in written)
    assert PASSWORD not in run.out + run.err
    assert "\x1b" not in run.out + page


def test_a_step_that_the_venue_never_plays_fails_and_its_order_is_cleaned_up(fixdesk, venue, cqg):
    run = fixdesk("certify", cqg, "QTS", "--auto", "--timeout=0.5", "--json", *MARKET)
    assert (run.code, verdicts(run)) == (1, {"QTS": "fail"})
    assert [step["result"] for step in run.json["cases"][0]["steps"]] == ["pass", "timed out"]
    assert venue.expect("D").has("99=51 20004=100 18=q")
    assert len(venue.of_type("F")) == 1


def test_after_a_crash_resume_goes_on_from_the_same_step(fixdesk, venue, cqg):
    command = [*FIXDESK, "certify", str(cqg), "QTS", "--auto", *MARKET]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as first:
        assert "step 2 of 2" in first.stdout.readline()
        first.send_signal(signal.SIGKILL)

    def fill_after_logon(logon):
        venue.accept_logon(logon)
        venue.report(venue.expect("D"), "20=0 150=2 39=2 32=1 31=51 151=0")

    venue.on["A"] = fill_after_logon
    run = fixdesk("certify", cqg, "--auto", "--resume", "--json")
    assert (run.code, verdicts(run), run.json["cases"][0]["attempts"]) == (0, {"QTS": "pass"}, 1)
    assert len(venue.of_type("D")) == 1
    assert [each["what"] for each in run.json["incidents"]].count("Logout from the client") == 2


def test_in_practice_resume_keeps_passes_and_starts_the_interrupted_case_again(fixdesk, home):
    fixdesk("certify", "cqg", "QTS", "ICEBERG", "--practice", "--auto")
    (stored,) = home.glob("data/*/certification/*.jsonl")
    content = stored.read_bytes()
    stored.write_bytes(content[: content.rindex(b"\\u000139=1")])
    run = fixdesk("certify", "cqg", "--practice", "--auto", "--resume", "--json")
    qts, iceberg = run.json["cases"]
    assert (run.code, qts["attempts"], iceberg["attempts"]) == (0, 1, 2)
    assert iceberg["earlier_attempts"][0]["summary"] == "not run (interrupted)"


async def test_a_run_over_two_days_is_flagged():
    run = await practice_run("cqg", ["QTS"])
    for record in run.recording.records:
        record.at = run.recording.records[0].at
    assert not document(Evidence.of_run(run, "en"))["spans_two_days"]
    run.recording.records[-1].at += timedelta(days=1)
    assert document(Evidence.of_run(run, "en"))["spans_two_days"]
