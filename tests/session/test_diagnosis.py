from datetime import UTC, datetime
from pathlib import Path

import pytest

from fixdesk.desk.sessions import session_config
from fixdesk.fix.message import Message
from fixdesk.profile.load import load_profile
from fixdesk.session.diagnosis import refusal
from tests.support.command import write_profile
from tests.support.venue import pairs

TEN_O_CLOCK = datetime(2030, 1, 2, 10, tzinfo=UTC)


@pytest.mark.parametrize(
    ("logon", "reply", "codes", "words"),
    [
        ("34=1", "58=Sequence number 1 is less than expected (58)", "sequence-too-low", "out 58"),
        ("34=1", "58=Invalid MsgSeqNum. Expected 58", "sequence-too-low", "out 58"),
        ("34=1", "58=Too low, expecting 58 but received 1", "sequence-too-low", "out 58"),
        ("34=1", "1409=9 789=58", "sequence-too-low", "out 58"),
        ("34=1 141=Y", "58=MsgSeqNum too low", "sequence-too-low reset-ignored", "did not reset"),
        ("34=9", "58=MsgSeqNum too high, expected 1", "logon-refused sequence-too-high", "out 1"),
        ("34=1", "58=HeartBtInt too low, expecting 30", "logon-refused", "HeartBtInt"),
        ("34=1", "1409=6 789=2", "logon-refused", "the account is locked"),
        ("34=1", "58=Unknown SenderCompID", "logon-refused comp-id-mismatch", '"CLIENT"'),
        ("34=1", "49=REAL 58=Bad CompID", "logon-refused comp-id-mismatch", 'target = "REAL"'),
        ("34=1", "58=Incorrect BeginString", "logon-refused version-mismatch", "FIX.4.4"),
        ("34=1", "8=FIXT.1.1", "logon-refused version-mismatch", '"FIXT.1.1", not "FIX.4.4"'),
        ("34=1", "52=20300102-15:30:00 373=10", "logon-refused clock-skew", "(5.5 h) ahead of"),
    ],
)
def test_a_refusal_is_understood_however_it_is_worded(logon, reply, codes, words):
    write_profile()
    profile = load_profile("uat")
    config = session_config(profile, "orders", profile.settings.session, Path(), None)
    found = refusal(Message(pairs(reply)), Message(pairs(logon)), config, TEN_O_CLOCK)
    assert [each.code for each in found] == codes.split()
    assert words in " ".join(each.message for each in found)
