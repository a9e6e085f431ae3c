from datetime import UTC, datetime

import pytest

from fixdesk.fix.message import Traffic, parse
from fixdesk.orders.narration import Tone
from fixdesk.session.session_id import SessionId, venue_of
from fixdesk.session.timeline import MOMENTS_KEPT, Timeline
from tests.logs.samples import LOGONS, conversation

NOON = datetime(2027, 3, 5, 12, tzinfo=UTC)


def timeline_of(*lines):
    timeline = Timeline(venue_of(SessionId("FIX.4.4", "DESK", "MART")))
    for line, raw in zip(lines, conversation(*lines), strict=True):
        timeline.hear(Traffic("orders", line[0] == ">", parse(raw), raw, NOON))
    return timeline


def after_logon(*lines):
    return [f"{each.what}: {each.why}" for each in timeline_of(*LOGONS, *lines).moments][2:]


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        (("> 5", "< 5"), ["logout sent: ", "logged out: the venue confirmed"]),
        (("< 5 58=End_of_day", "> 5"), ["venue logs out: End of day", "logged out: we confirmed"]),
    ],
)
def test_a_normal_logout_is_told_in_plain_words_and_is_no_trouble(lines, told):
    assert after_logon(*lines) == told
    assert Tone.TROUBLE not in [each.tone for each in timeline_of(*LOGONS, *lines).moments]


def test_a_gap_is_followed_until_it_closes_and_its_resends_are_one_moment():
    resends = ("< 8 34=2 43=Y", "< 4 34=3 43=Y 123=Y 36=5")
    assert after_logon("< 0 34=5", "> 2 7=2 16=0", *resends) == [
        "gap: expected 2 but 5 came, so we asked for messages 2 onwards",
        "venue resends: its messages 2 to 4: 1 sent again, 2 skipped by gap fill",
        "gap closed: messages 2 to 4 accounted for",
    ]


def test_a_request_by_hand_is_no_gap():
    assert after_logon("< 0", "> 2 7=2 16=2") == ["resend asked: we asked for message 2"]


def test_a_reject_of_another_number_than_34_is_no_mismatch():
    assert not timeline_of(*LOGONS, "< 3 45=2 371=36 58=NewSeqNo_too_low").mismatch


def test_our_own_logout_says_that_the_venue_is_behind_until_the_next_logon():
    lines = ("> A", "< A", "> 5 58=MsgSeqNum_too_low,_expecting_4_but_received_1")
    mismatch = timeline_of(*lines).mismatch
    assert (mismatch.by.is_us, mismatch.expected, mismatch.sent) == (True, 4, 1)
    assert not timeline_of(*lines, "> A").mismatch


def test_repeats_are_counted_and_old_moments_are_dropped():
    timeline = timeline_of()
    for why in [*map(str, range(MOMENTS_KEPT)), "refused", "refused"]:
        timeline.add(NOON, "cannot connect", why)
    assert (timeline.moments[0].why, timeline.moments[-1].times) == ("1", 2)
