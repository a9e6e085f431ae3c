import random

import pytest

from fixdesk.engine.child.recovery import resend_request
from fixdesk.fix.message import Message
from fixdesk.session.sequence import IncomingSequence, Numbering
from fixdesk.session.session_id import SessionId, sender_in_a_log
from tests.support.venue import pairs


def messages(*texts):
    return [Message(pairs(each if isinstance(each, str) else f"35=0 34={each}")) for each in texts]


@pytest.mark.parametrize(
    ("seen", "expected", "has_gap"),
    [
        ((5, 6), 7, False),
        ((5, 7, 8), 6, True),
        ((5, 7, 8, 6), 9, False),
        ((3,), 5, False),
        ((8, "35=4 34=5 123=Y 36=8"), 9, False),
        ((8, "35=4 34=6 123=Y 36=8"), 5, True),
        ((7, "35=4 34=1 36=20"), 20, False),
        (("35=4 34=5 36=2",), 5, False),
        ((9, "35=A 34=1 141=Y"), 2, False),
    ],
)
def test_the_number_expected_never_passes_a_gap(seen, expected, has_gap):
    incoming = IncomingSequence(5)
    for message in messages(*seen):
        incoming.see(message)
    assert (incoming.expected, incoming.has_gap) == (expected, has_gap)


def test_in_any_order_the_number_expected_is_the_lowest_not_seen():
    chance = random.Random(1)
    for _ in range(100):
        incoming, seen = IncomingSequence(1), set()
        for message in messages(*chance.choices(range(1, 9), k=14)):
            incoming.see(message)
            seen.add(message.seq)
            assert incoming.expected == min(set(range(1, 10)) - seen)


@pytest.mark.parametrize(
    ("seen", "words"),
    [
        ((1, 3, 2), []),
        ((1, 4, "35=8 34=2 43=Y"), ["mart's number 4 came when 2 was due, and 1 message never"]),
        ((1, 3, "35=8 34=2 43=Y"), ["A resend closed"]),
        ((1, 3, "35=4 34=2 123=Y 36=3"), ["A gap fill closed"]),
        ((1, 3, "35=4 34=4 36=9"), ["A SequenceReset closed"]),
        ((1, 2, 3, 2), ["mart sent number 2 when 4 was due"]),
        ((7, 8, "35=A 34=1", 2), []),
    ],
)
def test_an_onlooker_says_what_became_of_each_gap(seen, words):
    found = []
    side = sender_in_a_log(SessionId("FIX.4.4", "mart", "desk"))
    numbering = Numbering(side, lambda finding, *_, like="": found.append(finding.message))
    for row, message in enumerate(messages(*seen)):
        numbering.take(message, row)
    numbering.finish()
    assert all(part in text for part, text in zip(words, found, strict=True))


@pytest.mark.parametrize(("version", "end"), [("FIX.4.1", "999999"), ("FIX.4.2", "0")])
def test_all_that_follow_is_asked_for_in_the_way_of_the_version(version, end):
    assert resend_request(version, 7) == [(35, "2"), (7, "7"), (16, end)]


def test_the_stored_key_of_a_session_has_no_sub_ids():
    assert SessionId("FIX.4.4", "DESK", "MART", "ANN", "TRADE").key == "FIX.4.4:DESK->MART"
