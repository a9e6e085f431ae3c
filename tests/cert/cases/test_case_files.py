import json
import re
from decimal import Decimal
from pathlib import Path

import pytest

from fixdesk import judge_log
from fixdesk.cert.cases.expressions import evaluate, names_in
from fixdesk.cert.cases.loading import read_cases
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.run.external_run import planned_run
from fixdesk.errors import InputError
from fixdesk.profile.load import load_profile
from fixdesk.venue.new import new_folder, read_source, write_venue
from tests.cert.logs import written
from tests.support.certifying import load_cases, practice_run
from tests.support.command import write_profile

DOC = Path(__file__).parents[3] / "docs" / "reference" / "case-files.md"
GOOD = """\
id = "MINE"
title = "Mine"
slots = { INST = "XYZ" }

[[step]]
by = "client"
do = "buy 1 {INST} @ {INST.bid - 2 ticks} as A"
sent = { order = "A", MsgType = "NewOrderSingle" }
expect = [
  { order = "A", OrdStatus = "New" },
  { order = "A", LeavesQty = "{A.quantity}" },
]
"""


def save(home, text):
    path = home / "venues" / "fix44" / "cases" / "mine.toml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())


def load(home, text):
    save(home, text)
    cases = load_cases(load_profile("fix44", practice=True))
    return [case for case in cases if not case.practice_only]


@pytest.mark.parametrize(
    ("old", "new", "line", "hint"),
    [
        ("title", "titel", 2, 'Did you mean "title"?'),
        ('"client"', '"me"', 6, "'client' or 'venue'"),
        ("buy 1", "bye 1", 7, 'Did you mean "buy"?'),
        ("INST.bid", "INST.bd", 7, 'Did you mean "bid"?'),
        ("{INST} @", "{INTS} @", 7, 'Did you mean "INST"?'),
        ("2 ticks}", "2 ticks", 7, "do not pair up"),
        (', MsgType = "NewOrderSingle"', "", 8, "add MsgType"),
        ("OrdStatus", "OrdStaus", 10, 'Did you mean "OrdStatus"?'),
        ('"New" }', '"Filed" }', 10, 'Did you mean "Filled"?'),
        ('"A", Leaves', '"B", Leaves', 11, 'no step has sent "B"'),
        ('"{A.quantity}"', '"A.quantity"', 11, "Put an expression in braces"),
        ("A.quantity", "__import__('os').getcwd()", 11, "cannot read"),
        ('"Mine"', '"Mine', 2, "not valid TOML"),
        ('id = "MINE"', 'format = 2\nid = "MINE"', 1, "Upgrade"),
        ('title = "Mine"', 'title = "Mine"\nstarts_with = "MINE"', 3, "cannot start with"),
    ],
)
def test_a_broken_case_is_reported_with_its_line_and_the_fix(home, old, new, line, hint):
    with pytest.raises(InputError) as error:
        load(home, GOOD.replace(old, new, 1))
    assert f"mine.toml:{line}: " in str(error.value)
    assert hint in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_case_saved_on_windows_reads_like_a_clean_one(home, encoding):
    assert load(home, GOOD.replace("\n", "\r\n").encode(encoding)) == load(home, GOOD)


def test_expressions_are_exact():
    known = {("X", "bid"): Decimal("0.3"), ("X", "tick"): Decimal("0.1")}
    assert evaluate("{X.bid - 2 ticks + 0.1}", known.__getitem__) == Decimal("0.2")
    assert evaluate("at {max(X.bid, 7 // 2)}", known.__getitem__) == "at 3"


@pytest.mark.parametrize(
    "text", ["2 ** 99999", "[1]", "'a'", "X()", "1e9", "(" * 200 + "1" + ")" * 200]
)
def test_an_expression_can_only_do_arithmetic(text):
    with pytest.raises(InputError):
        names_in(f"{{{text}}}")


async def test_the_manuals_example_passes_in_practice(home):
    save(home, re.search(r"```toml\n(.*?)```", DOC.read_text(), re.DOTALL)[1])
    run = await practice_run("fix44", group=["CANCEL-PARTIAL"])
    (case,) = run.cases
    assert run.result(case).summary == "pass"
    assert len(run.result(case).steps) == 3


@pytest.mark.parametrize(
    ("line", "passes"),
    [("buy 1 XYZ @ 99 21=", True), ("raw 35=D 11=A 55=XYZ", True), ("buy 1 XYZ @ 99", False)],
)
def test_a_case_may_ask_for_an_invalid_request(home, tmp_path, line, passes):
    steps = 'sent = { MsgType = "D" }\nexpect = { MsgType = "Reject" }'
    text = f'id = "BAD"\ntitle = "Bad"\n[[step]]\nby = "client"\ndo = "{line}"\n{steps}'
    (path := home / "venues" / "fix42" / "cases" / "bad.toml").parent.mkdir(parents=True)
    path.write_text(text)
    script = "> 35=D 11=A 55=XYZ 54=1 38=1 40=2 44=99 60=20270104-10:00:00\n< 35=3 45=1 371=21"
    (log := tmp_path / "router.log").write_text(written(script, "FIX.4.2", {}))
    assert bool(judge_log("fix42", log, cases=["BAD"])) is passes


OTHER = """id = "OTHER"
title = "Other"
[[step]]
by = "client"
do = "buy 1 XYZ @ 9"
sent = { order = "A", MsgType = "D" }
expect = { order = "A", OrdStatus = "New" }
"""


def refusals(home, venue, step, client="this desk"):
    (path := home / "venues" / venue / "cases" / "mine.toml").parent.mkdir(
        parents=True, exist_ok=True
    )
    path.write_text(f"{GOOD}[[step]]\n{step}")
    loaded = read_cases(load_profile(venue, practice=True), client)
    return "\n".join(each.reason for each in loaded.refused)


@pytest.mark.parametrize(
    ("venue", "line", "why"),
    [
        ("bare", "instruments", "does not offer a list of instruments"),
        ("bare", "watch XYZ", "has no MarketDataRequest"),
        ("bare", "status A", "does not offer status requests"),
        ("bare", "positions venue", "does not offer a request for positions"),
        ("bare", "logon cancel disconnect", "on a Logon"),
        ("bare", "buy 1 XYZ mkt via second", 'no session "second"'),
        ("bare", "ping drop_copy", 'no session "drop_copy"'),
        ("bare", "buy 1 XYZ mkt account {profile.firm}", "has no firm"),
        ("binance", "resend 1", "does not offer resends"),
        ("binance", "buy 1 BTCUSDT @ 1 stp sideways", 'has no stp "sideways"'),
    ],
)
def test_a_line_that_the_desk_cannot_send_there_is_refused(home, tmp_path, venue, line, why):
    text = (DOC.parents[1] / "examples" / "acme.xml").read_text()
    (path := tmp_path / "bare.xml").write_text(text.replace('msgtype="x"', 'msgtype="U1"'))
    write_venue(new_folder("bare"), read_source([path]), None)
    step = f'by = "client"\ndo = "{line}"'
    assert re.search(rf"mine\.toml:15: .*{why}", refusals(home, venue, step))
    assert refusals(home, venue, step, "another program") == ""


def test_an_operator_line_about_an_unlisted_symbol_is_refused(home):
    assert 'unknown symbol "nope"' in refusals(home, "cqg", 'by = "venue"\ndo = "clear nope"')


@pytest.mark.parametrize(
    "step",
    [
        'by = "client"\ndo = ["cancel A", "cancel {A}", "amend A up 1", "buy 1 XYZ @ bid"]',
        'by = "client"\ndo = ["logout", "buy 99999999 XYZ @ 1"]',
        'by = "client"\nsent = { order = "B", MsgType = "D" }\n[[step]]\nby = "client"\n'
        'do = "cancel B"',
        'by = "venue"\ndo = ["sell 1 {INST} @ {A.price} as S", "cancel S", "fill next"]',
    ],
)
def test_a_line_that_only_its_turn_can_judge_is_taken(home, step):
    assert refusals(home, "fix44", step) == ""


@pytest.mark.parametrize("broken", [GOOD.replace("buy", "bye"), 'id = "MINE"', "["])
def test_a_refused_case_leaves_the_others(home, fixdesk, venue, broken):
    save(home, broken)
    (home / "venues/fix44/cases/other.toml").write_text(OTHER)
    write_profile(venue.port)
    refused = fixdesk("certify", "uat", "MINE", "--auto")
    assert refused.code == 2 and "mine.toml:" in refused.err and not venue.connections
    listed = fixdesk("certify", "uat", "--list")
    assert listed.code == 2 and "mine.toml:" in listed.err and "OTHER" in listed.out
    taken = fixdesk("certify", "uat", "OTHER", "--auto")
    assert taken.code == 0 and "mine.toml:" in taken.err


def test_a_report_is_written_without_a_refused_case_and_counts_it(home, fixdesk, venue, tmp_path):
    save(home, GOOD.replace("buy", "bye"))
    (home / "venues/fix44/cases/other.toml").write_text(OTHER)
    write_profile(venue.port)
    assert fixdesk("certify", "uat", "OTHER", "--auto").code == 0
    assert fixdesk("certify", "uat", "--auto", "--resume", "--report", str(tmp_path)).code == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["summary"] == "1 of 1 passed" and "MINE" in report["mandatory"]["not_run"]

    log, again = tmp_path / "messages.log", tmp_path / "again"
    judged = fixdesk("certify", "uat", "--from-log", str(log), "--report", str(again))
    assert judged.code == 2 and "mine.toml:" in judged.err
    assert 'errors="1"' in (again / "junit.xml").read_text()
    assert "cannot run</th><td>MINE" in (again / "report.html").read_text()


def test_a_resumed_run_does_not_pass_once_a_file_of_it_cannot_be_read(home, fixdesk, venue):
    save(home, OTHER.replace("OTHER", "MINE"))
    (home / "venues/fix44/cases/other.toml").write_text(OTHER)
    write_profile(venue.port)
    assert fixdesk("certify", "uat", "OTHER", "MINE", "--auto").code == 0
    save(home, "[")
    resumed = fixdesk("certify", "uat", "--auto", "--resume")
    assert resumed.code == 2 and "1 of 2 passed" in resumed.out


def test_another_program_is_judged_without_a_refused_case_and_does_not_pass(home):
    save(home, "[")
    run = planned_run(load_profile("fix44", practice=True), (), (), "en", mandatory=False)
    assert run.asked
    run.asked = []
    evidence = Evidence.of_external_client(run)
    assert evidence.tally == "0 of 1 passed" and not evidence.all_pass
