import contextlib
import os
import sqlite3
from datetime import UTC, datetime
from pathlib import Path

import pytest

from fixdesk.fix.message import Message
from fixdesk.session.diagnosis import refusal
from fixdesk.session.session_id import SessionId, venue_of
from tests.logs.samples import ACK, FILL, LOGONS, ORDER, conversation, summarize, write
from tests.session.test_timeline import timeline_of
from tests.support.command import write_profile
from tests.support.venue import pairs

VENUE = venue_of(SessionId("FIX.4.4", "CLIENT", "VENUE"))
TEN_O_CLOCK = datetime(2030, 1, 2, 10, tzinfo=UTC)


@pytest.mark.parametrize(
    ("logon", "reply", "codes", "words"),
    [
        ("34=1", "58=Sequence number 1 is less than expected (58)", "sequence-too-low", "out 58"),
        ("34=1", "58=Invalid MsgSeqNum. Expected 58", "sequence-too-low", "out 58"),
        ("34=1", "58=Too low, expecting 58 but received 1", "sequence-too-low", "out 58"),
        ("34=1", "58=MsgSeqNum too small", "sequence-too-low", "Ask the venue which number"),
        ("34=1", "1409=9 789=58", "sequence-too-low", "out 58"),
        ("34=1 141=Y", "58=MsgSeqNum too low", "sequence-too-low reset-ignored", "did not reset"),
        ("34=9", "58=MsgSeqNum too high, expected 1", "logon-refused sequence-too-high", "out 1"),
        ("34=1", "58=HeartBtInt too low, expecting 30", "logon-refused", "HeartBtInt"),
        ("34=1", "1409=6 789=2", "logon-refused", "the account is locked"),
        ("34=1", "789=58", "sequence-too-low", "out 58"),
        ("34=1", "1409=5 789=58", "logon-refused sequence-too-low", "password is wrong"),
        ("34=1 141=Y", "58=Wrong password 789=58", "logon-refused", "Check the username"),
        (
            "34=1",
            "52=20300105-10:00:00 373=10",
            "logon-refused clock-skew",
            "about 3 days",
        ),
        ("34=1", "58=Unknown SenderCompID", "logon-refused comp-id-mismatch", '"CLIENT"'),
        ("34=1", "49=REAL 58=Bad CompID", "logon-refused comp-id-mismatch", 'target = "REAL"'),
        ("34=1", "58=Incorrect BeginString", "logon-refused version-mismatch", "FIX.4.4"),
        ("34=1", "8=FIXT.1.1", "logon-refused version-mismatch", '"FIXT.1.1", not "FIX.4.4"'),
        ("34=1", "52=20300102-15:30:00 373=10", "logon-refused clock-skew", "(5.5 h) ahead of"),
    ],
)
def test_a_refusal_is_understood_however_it_is_worded(logon, reply, codes, words):
    found = refusal(VENUE, Message(pairs(f"35=5 {reply}")), Message(pairs(logon)), TEN_O_CLOCK)
    assert [each.code for each in found] == codes.split()
    assert words in " ".join(each.message for each in found)


TOO_LOW = [
    "58=Sequence_number_is_lower_than_expected",
    "58=MsgSeqNum_too_small",
    "1409=9",
    "58=Goodbye 1409=9",
    "58=Expected_sequence_number_58_is_greater_than_received_1",
    "58=Too_low_a_SeqNum",
]
NOT_ABOUT_NUMBERS = [
    "58=Account_balance_too_low",
    "58=Margin_too_low,_expected_5000_but_got_34",
    "58=Balance_too_low_for_subsequent_orders",
    "58=NextExpectedMsgSeqNum_too_high 1409=10",
    "58=Closed_at_5_o'clock_for_SenderCompID_CLIENT",
    "58=Invalid_password_for_SenderCompID_CLIENT",
]


def codes_in(result):
    return [each["code"] for each in result["findings"]]


@pytest.mark.parametrize("reason", TOO_LOW + NOT_ABOUT_NUMBERS)
@pytest.mark.parametrize("before", [("> A",), (*LOGONS, "> 0")], ids=["at-logon", "later"])
def test_a_log_and_the_timeline_agree_about_a_logout(tmp_path, before, reason):
    lines = (*before, f"< 5 {reason}")
    otherwise = "logon-refused" if len(before) == 1 else "logout"
    found = codes_in(summarize(tmp_path, conversation(*lines)))
    assert found == ["sequence-too-low" if reason in TOO_LOW else otherwise]
    mismatch = timeline_of(*lines).mismatch
    assert (mismatch and mismatch.finding.code) == (
        "sequence-too-low" if reason in TOO_LOW else None
    )


@pytest.mark.parametrize(
    ("lines", "codes"),
    [
        (("> A", "< 5 58=Wrong_password 789=58"), ["logon-refused", "sequence-too-low"]),
        (("> A 141=Y", "< 5 58=Wrong_password 789=58"), ["logon-refused"]),
        (("> A", "< j 372=A 380=6 58=Not_authorized"), ["logon-refused"]),
    ],
)
def test_a_log_and_the_timeline_agree_about_a_refusal_for_another_reason(tmp_path, lines, codes):
    assert codes_in(summarize(tmp_path, conversation(*lines))) == codes
    timeline = timeline_of(*lines)
    assert timeline.moments[-1].what == "logon refused"
    assert bool(timeline.mismatch) == ("sequence-too-low" in codes)


@pytest.mark.parametrize(
    ("after", "codes"),
    [
        ((), ["no-logon-reply"]),
        (("> A", "< A"), ["no-logon-reply"]),
        (("< 0",), []),
        (("> 0",), []),
    ],
)
def test_in_a_log_another_message_answers_a_logon_only_if_the_session_does_not_go_on(
    tmp_path, after, codes
):
    assert codes_in(summarize(tmp_path, conversation("> A", "< B 58=Closed", *after))) == codes


def test_a_heartbeat_of_an_earlier_connection_is_no_answer_to_a_logon(tmp_path):
    assert codes_in(summarize(tmp_path, conversation(*LOGONS, "> A", "< 0"))) == []


def test_an_answer_that_is_no_logon_is_quoted():
    news = Message(pairs("35=B 58=Closed for maintenance"))
    [found] = refusal(VENUE, news, Message(pairs("34=1")), None)
    assert "with 35=B: Closed for maintenance" in found.message


@pytest.mark.parametrize(
    ("reply", "codes", "words"),
    [
        ("35=5 58=Sequence number lower than expected", "sequence-too-low", "lower than"),
        ("35=5 58=MsgSeqNum too small", "sequence-too-low", "too small"),
        ("35=5 1409=9", "sequence-too-low", "a higher one"),
        ("35=5 58=Account balance too low", "logon-refused", "balance"),
        ("35=5 34=7 58=Account locked", "logon-refused", "locked"),
        ("35=j 45=1 372=A 380=6 58=Not authorized", "logon-refused", "Not authorized"),
        ("35=B 58=Closed for maintenance", "no-logon-reply", "35=B: Closed for maintenance"),
        ("35=2 7=43 16=0", "no-logon-reply sequence-too-low", "seq out 43"),
    ],
)
def test_the_doctor_agrees_with_the_summary_of_its_journal(fixdesk, venue, reply, codes, words):
    venue.on["A"] = lambda _: venue.send(reply)
    write_profile(venue.port)
    told = fixdesk("doctor", "uat", "--json").json
    assert codes_in(told) == codes.split() and words in told["findings"][-1]["message"]
    assert {each["name"]: each["result"] for each in told["checks"]}["Logon"] == "problem"
    assert codes_in(fixdesk("log", journal(), "--summary", "--json").json) == codes.split()


@pytest.mark.parametrize("reply", ["35=j 372=A", "35=B"])
def test_a_password_in_the_answer_to_a_logon_is_masked(fixdesk, venue, monkeypatch, reply):
    monkeypatch.setenv("PASSWORD", "hunter2-secret")
    venue.on["A"] = lambda logon: venue.send(f"{reply} 58=Wrong: {logon[554]}")
    write_profile(venue.port, session='password_env = "PASSWORD"')
    told = fixdesk("doctor", "uat", "--json")
    assert "Wrong: ***" in told.out and "hunter2" not in told.out + told.err


def test_the_doctor_does_not_deny_a_logon_that_was_accepted(fixdesk, venue):
    venue.on["1"] = lambda _: venue.send("35=5 58=End of day")
    write_profile(venue.port)
    run = fixdesk("doctor", "uat")
    assert run.code == 3
    assert "The Logon is accepted, but" in run.out


def test_a_resend_request_in_place_of_a_logon_says_what_is_expected(tmp_path):
    lines = ("> A 34=50", "< 2 7=43 16=0")
    result = summarize(tmp_path, conversation(*lines))
    assert codes_in(result) == ["no-logon-reply", "sequence-too-high"]
    assert "expects 43" in result["findings"][0]["message"]
    assert timeline_of(*lines).mismatch.expected == 43
    assert codes_in(summarize(tmp_path, conversation(*lines, "< A"))) == ["sequence-gap"]
    assert not timeline_of(*lines, "< A").mismatch


def with_sub_ids(sub, *lines):
    ids = {">": f"50=DESK1 57={sub}", "<": f"50={sub} 57=DESK1"}
    return conversation(*(f"{line} {ids[line[0]]}" for line in lines))


@pytest.mark.parametrize("interleaved", [True, False])
def test_sessions_with_the_same_comp_ids_are_told_apart_by_their_logons(
    fixdesk, tmp_path, interleaved
):
    quote = with_sub_ids("QUOTE", *LOGONS, "< W", "< W", "< W", "> 5", "< 5")
    trade = with_sub_ids("TRADE", *LOGONS, ORDER, ACK, FILL, "> 5", "< 5")
    lines = [raw for pair in zip(quote, trade, strict=True) for raw in pair]
    result = summarize(tmp_path, lines if interleaved else quote + trade)
    names = [f"FIX.4.4 DESK:DESK1/MART:{sub}" for sub in ("QUOTE", "TRADE")]
    assert [(each["name"], each["messages"]) for each in result["sessions"]] == [
        (name, 7) for name in names
    ]
    assert (result["findings"], result["orders"][0]["session"]) == ([], names[1])
    table = fixdesk("log", tmp_path / "session.log", "--summary").out
    assert "DESK1       QUOTE" in table


def test_a_sub_id_that_varies_within_a_session_does_not_split_it(tmp_path):
    lines = (f"{LOGONS[0]} 50=ANN", LOGONS[1], f"{ORDER} 50=BOB", f"{ACK} 57=BOB", "> 5", "< 5")
    result = summarize(tmp_path, conversation(*lines, f"{LOGONS[0]} 50=CAT", LOGONS[1], FILL))
    assert (len(result["sessions"]), result["findings"]) == (1, [])


@pytest.mark.parametrize("whole_seconds", [False, True])
def test_two_copies_of_a_log_have_its_findings_and_no_others(fixdesk, tmp_path, whole_seconds):
    lines = (*LOGONS, ORDER, f"{ACK} 34=3", "> 2 7=2 16=0", "< 4 34=2 43=Y 123=Y 36=3", FILL, "> 5")
    stamped = (f"{line} 52=20270305-10:00:0{n // 3}" for n, line in enumerate(lines))
    log = conversation(*(stamped if whole_seconds else lines))
    copies = [write(tmp_path, log, name) for name in ("a.log", "b.log")]
    result = fixdesk("log", *copies, "--summary", "--json").json
    alone = summarize(tmp_path, log)
    assert set(codes_in(result)) == {*codes_in(alone), "repeated-message"}
    assert (result["sessions"][0]["logons"], result["positions"]) == (1, {"KIWI": "4"})


@pytest.mark.parametrize("is_one_file", [False, True])
def test_a_copy_moves_no_position_though_numbers_and_ids_are_reused(fixdesk, tmp_path, is_one_file):
    def visit(orders):
        yield from ("> A 34=1 141=Y", "< A 34=1 141=Y")
        for n in range(2, 2 + orders):
            yield f"{ORDER} 34={n}"
            yield f"{FILL} 34={n} 37=V{n} 17=E{n} 39=2 32=10 14=10 151=0"

    lines = enumerate([*visit(3), *visit(1)])
    log = conversation(*(f"{line} 52=20270305-10:00:{n:02}.250" for n, line in lines))
    contents = [log + log] if is_one_file else [log, log]
    paths = [write(tmp_path, each, f"{n}.log") for n, each in enumerate(contents)]
    result = fixdesk("log", *paths, "--summary", "--json").json
    assert (len(result["orders"]), result["positions"]) == (4, {"KIWI": "40"})


def test_a_report_that_was_cut_short_is_booked_from_its_copy(tmp_path):
    *opening, fill = conversation(*LOGONS, ORDER, FILL)
    result = summarize(tmp_path, [*opening, fill[:-12], fill])
    assert result["positions"] == {"KIWI": "4"}


def journal():
    [path] = Path(os.environ["FIXDESK_HOME"]).rglob("journal.sqlite")
    return path


def test_a_journal_is_read_as_one_and_its_market_data_leaves_no_gaps(fixdesk, venue):
    venue.on["D"] = lambda order: (venue.send("35=W 55=XYZ 268=0"), venue.fill(order))
    write_profile(venue.port)
    assert fixdesk("send", "uat", "buy 5 XYZ @ 10").code == 0
    result = fixdesk("log", journal(), "--summary", "--json").json
    assert (result["findings"], result["positions"]) == ([], {"XYZ": "5"})


def test_orders_are_read_from_a_folder_that_takes_no_writes(fixdesk, venue):
    venue.on["D"] = venue.fill
    write_profile(venue.port)
    assert fixdesk("send", "uat", "buy 5 XYZ @ 10").code == 0
    folder = journal().parent
    modes = {path: path.stat().st_mode for path in (*folder.iterdir(), folder)}
    for path, mode in modes.items():
        path.chmod(mode & 0o555)
    try:
        assert fixdesk("orders", "uat", "--json").json["positions"] == {"XYZ": "5"}
        assert {*folder.iterdir(), folder} == set(modes)
    finally:
        for path, mode in modes.items():
            path.chmod(mode)


@pytest.mark.parametrize("locking", ["NORMAL", "EXCLUSIVE"])
def test_a_lock_on_the_journal_is_named_as_the_cause(fixdesk, venue, monkeypatch, locking):
    write_profile(venue.port)
    assert fixdesk("send", "uat", "ping").code == 0
    with contextlib.closing(sqlite3.connect(journal(), isolation_level=None)) as other:
        other.execute(f"PRAGMA locking_mode = {locking}")
        other.execute("BEGIN IMMEDIATE")
        monkeypatch.setattr("fixdesk.engine.journal.LOCK_SECONDS", 0.05)
        run = fixdesk("send", "uat", "buy 5 XYZ @ 10")
    assert run.code == 2 and not venue.of_type("D")
    assert "another program holds its lock" in run.err and "space" not in run.err
