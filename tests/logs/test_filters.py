from datetime import UTC, datetime

import pytest

from fixdesk.errors import InputError
from fixdesk.fix.message import parse
from fixdesk.logs.filters import OrderTrail, Period, Where
from tests.logs.samples import ACK, DIALECTS, FILL, ORDER, conversation

MESSAGES = [
    parse(raw)
    for raw in conversation(
        ORDER,
        ACK,
        "> D 11=B1 55=PEAR 54=2 44=12 58=Margin_call",
        "> G 11=A2 41=A1",
        "< 3 45=3",
        "> F 11=A3 41=A2",
        "< 9 11=A3 41=A2 37=V1",
        FILL.replace("11=A1", ""),
        "< j 379=B1",
        "< 8 11=B1 37=V2 17=A3",
    )
]


def chosen(test):
    return [number for number, each in enumerate(MESSAGES) if test(each)]


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("35=D", [0, 2]),
        ("msgtype=executionreport", [1, 7, 9]),
        ("MsgType = NewOrderSingle, F", [0, 2, 5]),
        ("Side=Sell", [2]),
        ("49!=MART", [0, 2, 3, 5]),
        ("44=5.250", [0]),
        ("44>6", [2]),
        ("58~MARGIN", [2]),
        ("LastShares=*", [7]),
        ("pear", [2]),
    ],
)
def test_a_term_chooses_messages(term, expected):
    assert chosen(Where(term, DIALECTS).matches) == expected


@pytest.mark.parametrize(
    ("term", "hint"), [("Symbl=X", '"Symbol"'), ("35=ExecutonReport", '"ExecutionReport"')]
)
def test_a_misspelt_term_gets_the_nearest_name(term, hint):
    with pytest.raises(InputError, match=hint):
        Where(term, DIALECTS)


@pytest.mark.parametrize("wanted", ["A1", "A2", "A3", "V1", "E0"])
def test_any_id_of_an_order_finds_its_whole_chain_with_its_rejects(wanted):
    trail = OrderTrail(wanted)
    for each in MESSAGES:
        trail.learn(each)
    assert chosen(trail.matches) == [0, 1, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("since", "until", "inside"),
    [
        ("9:30", "", True),
        ("", "10:00:00", True),
        ("22:00", "06:00", False),
        ("2027-03-05", "2027-03-05", True),
        ("20270305-10:00:01", "", False),
        ("2027-03-05T10:59+01:00", "", True),
    ],
)
def test_a_period_holds_both_its_ends(since, until, inside):
    assert Period(since, until).holds(datetime(2027, 3, 5, 10, 0, 0, 500, UTC)) is inside


def test_a_date_that_reads_two_ways_is_refused():
    with pytest.raises(InputError, match="2027-03-05"):
        Period("03/05/2027")
