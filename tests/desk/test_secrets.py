"""Secrets, from the profile and the wire to every file and screen."""

import pytest

from fixdesk import open_desk
from fixdesk.cert.cases.conditions import read_condition
from fixdesk.cert.judge.comparing import compare
from fixdesk.cert.judge.results import Outcome
from fixdesk.cert.judge.scope import Scope
from fixdesk.engine.journal import EntryKind, Journal
from fixdesk.fix.message import Message
from fixdesk.profile.load import load_profile
from tests.support.command import write_profile
from tests.support.screen import on_screen
from tests.support.venue import encode, pairs

DICTIONARY = """<fix><fields>
<field number="7002" name="ApiSecret" type="STRING"/>
<field number="7003" name="Passphrase" type="STRING"/>
<field number="7004" name="TokenSymbol" type="STRING"/>
</fields></fix>"""
SESSION = """
logon_tags = { 9407 = "hush-phrase", 9408 = { env = "KEY" }, 35002 = 1 }
secret_tags = [7001]
dictionary = "own.xml"
"""


@pytest.fixture
def profile(venue, home, monkeypatch):
    monkeypatch.setenv("KEY", "hush-key")

    def write(tables="", dialect="fix44"):
        path = write_profile(venue.port, dialect, session=SESSION, tables=tables)
        path.with_name("own.xml").write_text(DICTIONARY)
        return path

    return write


def leaks(folder):
    files = [each for each in folder.rglob("*") if each.is_file() and each.suffix != ".toml"]
    assert files
    return [each.name for each in files if b"hush" in each.read_bytes()]


def test_no_secret_reaches_the_journal_or_the_output(venue, profile, fixdesk, home):
    profile("[dialect.logon]\nsecret_tags = [7005]")
    venue.on["A"] = lambda logon: venue.send(
        [pair for pair in logon.fields if pair[0] > 90 or pair[0] == 35]
    )
    venue.on["D"] = lambda order: venue.report(
        order, f"150=8 39=8 58=hush-phrase, hush-key or {order[7001]} is wrong 9999={order[7002]}"
    )
    line = "buy 1 XYZ @ 10 7001=hush-one ApiSecret=hush-two 7005=hush-three"
    run = fixdesk("send", "uat", line)
    assert venue.expect("A").has("9407=hush-phrase 9408=hush-key")
    assert venue.expect("D").has("7001=hush-one 7002=hush-two 7005=hush-three")
    assert "***, *** or *** is wrong" in run.err
    slip = fixdesk("send", "uat", "buy 1 XYZ @ ten 7001=hush-one")
    assert "hush" not in f"{run}{slip}{fixdesk('orders', 'uat', '--json')}" and not leaks(home)


def test_the_doctor_reads_a_refusal_without_its_secrets(venue, profile, fixdesk, home):
    profile()
    venue.on["A"] = lambda logon: venue.send(f"35=5 58=Unknown {logon[9407]}/{logon[9408]}")
    run = fixdesk("doctor", "uat")
    assert "Unknown ***/***" in run.out and not leaks(home)


def test_a_certification_report_holds_no_secret(venue, profile, fixdesk, home):
    profile(dialect="sola")
    case = ("ADM-06", "--set", "INST1=XYZ", "--auto")
    fixdesk("certify", "uat", *case, "--timeout", "2", "--report", home / "report")
    log = (home / "report" / "messages.log").read_bytes()
    assert b"9407=***\x019408=***\x0135002=1" in log and not leaks(home)


@pytest.mark.parametrize(
    ("wanted", "outcome"),
    [("*", Outcome.PASS), ("absent", Outcome.FAIL), ("=ABCD", Outcome.NOT_CHECKED)],
)
def test_a_case_can_check_that_a_secret_was_sent_but_not_its_value(wanted, outcome):
    fields = {9407: read_condition(wanted, {}, numeric=False)}
    scope = Scope(load_profile("fix44", practice=True))
    [check] = compare(fields, Message([(35, "A"), (9407, "***")]), scope, {})
    assert check.outcome is outcome


def test_a_report_on_another_programs_log_holds_no_secret(profile, fixdesk, tmp_path):
    profile(dialect="sola")
    lines = ("35=A 49=CLIENT 56=VENUE 34=1 108=30 9999=hush", "35=0 49=CLIENT 56=VENUE 7001=hush1")
    stamped = (encode(pairs(f"{each} 52=20270101-10:00:00"), "FIX.4.2") for each in lines)
    (log := tmp_path / "their.log").write_bytes(b"\n".join(stamped))
    fixdesk("certify", "uat", "--from-log", log, "--report", tmp_path / "report")
    assert b"7001=***" in (tmp_path / "report" / "messages.log").read_bytes()
    assert not leaks(tmp_path / "report")


@pytest.mark.parametrize("delimiter", [b"\x01", b"|", b"^A", b";"])
def test_a_log_is_shown_and_exported_without_what_its_dictionary_calls_secret(
    fixdesk, tmp_path, delimiter
):
    lines = (
        "35=A 49=C 56=V 34=1 9407=hush-phrase",
        "35=D 49=C 56=V 34=2 90=5 91=hush1 11=A 7002=hush-two 7003=hush3 7004=DOGE 93=5 89=hush4",
        "35=5 49=V 56=C 34=1 58=hush-phrase or hush-two is wrong",
    )
    log, out, own = tmp_path / "their.log", tmp_path / "out.log", tmp_path / "own.xml"
    log.write_bytes(b"\n".join(encode(pairs(each)).replace(b"\x01", delimiter) for each in lines))
    own.write_text(DICTIONARY)
    for form in ((), ("--raw",), ("--json",), ("--summary",), ("--order", "A"), ("--export", out)):
        run = fixdesk("log", log, "--dictionary", own, *form)
        assert run.out and "hush" not in f"{run}"
    assert b"hush" not in out.read_bytes() and b"7004=DOGE" in out.read_bytes()


def test_an_echo_is_masked_though_its_logon_is_in_a_later_file(fixdesk, tmp_path):
    (incoming := tmp_path / "in.log").write_bytes(encode(pairs("35=5 58=Bad hush-phrase")))
    (outgoing := tmp_path / "out.log").write_bytes(encode(pairs("35=A 9407=hush-phrase")))
    assert "58=Bad ***|" in fixdesk("log", incoming, outgoing, "--raw").out


def test_an_amend_carries_the_secret_that_its_order_did(venue, profile, home):
    profile('[defaults]\ntags = { 7001 = "hush-usual" }')
    with open_desk("uat") as desk:
        desk.send(
            "buy 1 XYZ @ 10 as A 7001=hush-own 7002=hush-two", "amend A qty 2", "amend A qty 3"
        )
    assert venue.expect("G", 2).has("7001=hush-own 7002=hush-two") and not leaks(home)


def test_a_later_run_never_sends_a_mask_or_another_value(venue, profile, fixdesk):
    profile('[defaults]\ntags = { 7001 = "hush-usual" }')
    fixdesk("send", "uat", "buy 1 XYZ @ 10 as A", "buy 1 XYZ @ 10 as B 7001=hush-own")
    assert fixdesk("send", "uat", "amend A qty 2").code == 0
    assert venue.expect("G").has("7001=hush-usual")
    refused = fixdesk("send", "uat", "amend B qty 2")
    assert refused.code and "7001=" in refused.err and len(venue.of_type("G")) == 1
    assert fixdesk("send", "uat", "amend B qty 2 7001=hush-own").code == 0
    assert venue.expect("G", 2).has("7001=hush-own")
    assert fixdesk("send", "uat", "cancel B").code == 0 and "***" not in str(venue.received)


def test_a_secret_account_is_still_right_on_an_amend_and_a_cancel(venue, fixdesk, home):
    write_profile(
        venue.port, session="secret_tags = [1]", tables='[defaults]\naccount = "hush-acct"'
    )
    for line in ("buy 1 XYZ @ 10 as A", "amend A qty 2", "cancel A"):
        assert fixdesk("send", "uat", line).code == 0
    assert [each[1] for each in venue.of_type("D", "G", "F")] == ["hush-acct"] * 3
    assert not leaks(home)


@pytest.fixture
def old_journal(profile):
    """As it was written when only a password was masked."""
    path = profile()
    folder = load_profile("uat").folder
    folder.mkdir(parents=True)
    journal = Journal(folder / "journal.sqlite")
    ours, theirs = "49=CLIENT 56=VENUE", "49=VENUE 56=CLIENT"
    for kind, text in (
        (EntryKind.OUT, f"35=A {ours} 34=1 9407=hush-old"),
        (EntryKind.OUT, f"35=D {ours} 34=2 11=A 55=XYZ 54=1 38=1 40=1 7001=hush-one"),
        (EntryKind.IN, f"35=8 {theirs} 34=2 11=A 37=O 17=E 150=8 39=8 58=No hush-one here"),
        (EntryKind.IN, f"35=5 {theirs} 34=3 58=Bad hush-old"),
    ):
        journal.append("orders", kind, encode(pairs(text)))
    journal.note("orders", {"note": "remark", "text": "Offline: Bad hush-old.", "alert": True})
    journal.close()
    return path


def test_an_old_journals_clear_values_are_not_printed(old_journal, fixdesk):
    run = fixdesk("orders", "uat", "--json")
    assert "No *** here" in run.out and "hush" not in run.out


async def test_an_old_journals_clear_values_are_not_on_the_screen(old_journal):
    async with on_screen(old_journal, (200, 50)) as screen:
        await screen.sees("No *** here")
        assert "hush" not in screen.text
        for tab in ("f8", "f9"):
            await screen.press(tab)
            await screen.sees("Bad ***")
            assert "hush" not in screen.text


async def test_a_profiles_secret_tag_is_in_no_preview_history_or_template(venue, profile, home):
    line = "buy 1 XYZ @ 10 7001=hush-one"
    async with on_screen(profile(), (200, 50)) as screen:
        screen.app.bar.input.focus()
        await screen.write(line)
        await screen.sees("7001=***")
        await screen.type(line)
        await venue.arrival("D")
        await screen.type(f"template save mine {line}")
        await screen.sees("template holds no password")
    assert not leaks(home) and not list(home.rglob("templates.toml"))


def test_an_error_in_a_raw_user_request_is_masked_and_can_still_be_read(profile, fixdesk):
    profile()
    run = fixdesk("send", "uat", "raw 35=BE|923=1|9600=hush-one|oops")
    assert 'as in 55=XYZ, with "|" between them' in run.err and "hush" not in run.err
