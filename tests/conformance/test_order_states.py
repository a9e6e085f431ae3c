"""The situations of the order state change matrices, each in FIX 4.2 and in FIX 4.4."""

import pytest

from tests.conformance.matrix import play

SENT = "> new X 100 => pending 100 0 100"
WORKING = f"""{SENT}
    < new X new 100 0 100 => working 100 0 100"""
PARTIAL = f"""{WORKING}
    < fill X partial 100 10 90 32=10 => partial 100 10 90"""
OVERNIGHT = """> new X 100 59=1
    < new X new 100 0 100
    < fill X partial 100 20 80 32=20
    < done X done 100 20 80 => suspended 100 20 80
    tomorrow"""

STORIES = {
    "filled in parts": f"""{PARTIAL}
        < fill X partial 100 30 70 32=20 => partial 100 30 70
        < fill X filled 100 100 0 32=70 => filled 100 100 0""",
    "rejected at once": f"""{SENT}
        < rejected X rejected 100 0 0 => rejected 100 0 0""",
    "rejected after its acknowledgement": f"""{WORKING}
        < rejected X rejected 100 0 0 => rejected 100 0 0""",
    "pending new first": f"""{SENT}
        < accepting X accepting 100 0 100 => pending 100 0 100
        < new X new 100 0 100 => working 100 0 100""",
    "a day order is done for the day": f"""{PARTIAL}
        < done X done 100 10 0 => expired 100 10 0""",
    "calculated after the last fill": f"""{PARTIAL}
        < fill X filled 100 100 0 32=90
        < calculated X calculated 100 100 0 => filled 100 100 0""",
    "canceled with no fill": f"""{WORKING}
        > cancel Y/X 100 => working 100 0 100
        < canceling Y/X canceling 100 0 100 => working 100 0 100
        < canceled Y/X canceled 100 0 0 => canceled 100 0 0""",
    "a cancel is refused after it was pending": f"""{WORKING}
        > cancel Y/X 100
        < canceling Y/X canceling 100 0 100
        < refused Y/X new => working 100 0 100""",
    "fills cross a cancel": f"""{PARTIAL}
        > cancel Y/X 100
        < fill X partial 100 40 60 32=30 => partial 100 40 60
        < canceling Y/X canceling 100 40 60 => partial 100 40 60
        < fill X canceling 100 50 50 32=10 => partial 100 50 50
        < canceled Y/X canceled 100 50 0 => canceled 100 50 0""",
    "filled while a cancel is pending": f"""{PARTIAL}
        > cancel Y/X 100
        < canceling Y/X canceling 100 10 90
        < fill X canceling 100 100 0 32=90 => filled 100 100 0
        < refused Y/X filled 102=0 => filled 100 100 0""",
    "canceled before its acknowledgement": f"""{SENT}
        > cancel Y/X 100
        < canceling Y/X canceling 100 0 100
        < new X canceling 100 0 100 => working 100 0 100
        < canceled Y/X canceled 100 0 0 => canceled 100 0 0""",
    "canceled and never acknowledged": f"""{SENT}
        > cancel Y/X 100
        < canceled Y/X canceled 100 0 0 => canceled 100 0 0""",
    "a cancel of an order that the venue does not know": f"""{WORKING}
        > cancel Y/X 100
        < refused Y/X rejected 37=NONE 102=1 => unknown 100 0 100""",
    "raised with no fill": f"""{WORKING}
        > amend Y/X 110 => working 100 0 100
        < replacing Y/X replacing 100 0 100 => working 100 0 100
        < replaced Y/X replaced 110 0 110 => working 110 0 110
        < fill Y partial 110 10 100 32=10 => partial 110 10 100""",
    "raised while a fill comes": f"""{PARTIAL}
        > amend Y/X 120
        < replacing Y/X replacing 100 10 90
        < fill X replacing 100 11 89 32=1 => partial 100 11 89
        < replaced Y/X partial 120 11 109 => partial 120 11 109
        < fill Y filled 120 120 0 32=109 => filled 120 120 0""",
    "a filled order is raised": f"""{WORKING}
        < fill X filled 100 100 0 32=100
        > amend Y/X 120 => filled 100 100 0
        < replacing Y/X replacing 100 100 0 => filled 100 100 0
        < replaced Y/X partial 120 100 20 => partial 120 100 20
        < fill Y filled 120 120 0 32=20 => filled 120 120 0""",
    "a new price comes too late": f"""{PARTIAL}
        > amend Y/X 100 44=11
        < fill X filled 100 100 0 32=90
        < refused Y/X filled 102=0 => filled 100 100 0""",
    "lowered to above what has filled": f"""{PARTIAL}
        > amend Y/X 80
        < fill X partial 100 15 85 32=5
        < replacing Y/X replacing 100 15 85
        < fill X replacing 100 16 84 32=1 => partial 100 16 84
        < replaced Y/X partial 80 16 64 => partial 80 16 64
        < fill Y filled 80 80 0 32=64 => filled 80 80 0""",
    "lowered to what has filled": f"""{WORKING}
        > amend Y/X 70
        < fill X partial 100 70 30 32=70 => partial 100 70 30
        < replaced Y/X filled 70 70 0 => filled 70 70 0""",
    "lowered to below what has filled": f"""{WORKING}
        > amend Y/X 70
        < fill X partial 100 80 20 32=80
        < replaced Y/X filled 80 80 0 => filled 80 80 0""",
    "two amends, one after the other": f"""{PARTIAL}
        > amend Y/X 80
        < replacing Y/X replacing 100 10 90
        < replaced Y/X partial 80 10 70
        > amend Z/Y 60
        < replacing Z/Y replacing 80 10 70 => partial 80 10 70
        < replaced Z/Y partial 60 10 50 => partial 60 10 50
        < fill Z filled 60 60 0 32=50 => filled 60 60 0""",
    "an amend is refused at once, and the next accepted": f"""{PARTIAL}
        > amend Y/X 80
        < refused Y/X partial => partial 100 10 90
        > amend Z/X 60
        < replaced Z/X partial 60 10 50 => partial 60 10 50""",
    "an amend is refused when pending, and the next accepted": f"""{PARTIAL}
        > amend Y/X 80
        < replacing Y/X replacing 100 10 90
        < fill X replacing 100 15 85 32=5
        < refused Y/X partial => partial 100 15 85
        > amend Z/X 60
        < replacing Z/X replacing 100 15 85
        < replaced Z/X partial 60 15 45 => partial 60 15 45""",
    "two amends in flight are taken in turn": f"""{PARTIAL}
        > amend Y/X 80
        > amend Z/Y 70
        < replacing Y/X replacing 100 10 90
        < replaced Y/X partial 80 10 70 => partial 80 10 70
        < replacing Z/Y replacing 80 10 70
        < replaced Z/Y partial 70 10 60 => partial 70 10 60""",
    "two amends in flight are pending together": f"""{PARTIAL}
        > amend Y/X 80
        > amend Z/Y 70
        < replacing Y/X replacing 100 10 90
        < replacing Z/X replacing 100 10 90 => partial 100 10 90
        < replaced Y/X replacing 80 10 70 => partial 80 10 70
        < replaced Z/Y partial 70 10 60 => partial 70 10 60
        < fill Z filled 70 70 0 32=60 => filled 70 70 0""",
    "of two amends in flight, the second is refused": f"""{PARTIAL}
        > amend Y/X 80
        > amend Z/Y 70
        < replacing Y/X replacing 100 10 90
        < refused Z/X replacing 102=3 => partial 100 10 90
        < replaced Y/X partial 80 10 70 => partial 80 10 70
        < fill Y partial 80 30 50 32=20 => partial 80 30 50""",
    "of two amends in flight, the first is refused": f"""{PARTIAL}
        > amend Y/X 80
        > amend Z/Y 70
        < refused Y/X partial => partial 100 10 90
        < replacing Z/X replacing 100 10 90
        < replaced Z/X partial 70 10 60 => partial 70 10 60""",
    "of two amends in flight, both are refused": f"""{PARTIAL}
        > amend Y/X 80
        > amend Z/Y 70
        < replacing Y/X replacing 100 10 90
        < refused Y/X partial
        < refused Z/X partial => partial 100 10 90""",
    "a cancel follows an amend in flight": f"""{PARTIAL}
        > amend Y/X 80
        > cancel Z/Y 80
        < replacing Y/X replacing 100 10 90
        < canceling Z/X canceling 100 10 90
        < replaced Y/X canceling 80 10 70 => partial 80 10 70
        < canceled Z/Y canceled 80 10 0 => canceled 80 10 0""",
    "canceled by the venue": f"""{PARTIAL}
        < canceled X canceled 100 10 0 => canceled 100 10 0""",
    "changed by word of mouth": f"""{WORKING}
        < restated X new 110 0 110 378=2 => working 110 0 110
        < fill X partial 110 10 100 32=10
        < restated X partial 120 10 110 378=2 => partial 120 10 110""",
    "cut by the venue": f"""{WORKING}
        < restated X new 90 0 90 378=5 => working 90 0 90
        < fill X filled 90 90 0 32=90 => filled 90 90 0""",
    "a ClOrdID is used twice": f"""{PARTIAL}
        > new X 50
        < rejected X partial 100 10 90 103=6 => partial 100 10 90""",
    "sent again as a possible resend": f"""{WORKING}
        > new X 100 97=Y
        < status X new 100 0 100 => working 100 0 100""",
    "a possible resend is refused as a duplicate": f"""{WORKING}
        > new X 100 97=Y
        < rejected X new 100 0 100 103=6 => working 100 0 100""",
    "a possible resend that the venue had not seen": """> new X 100 97=Y
        < new X new 100 0 100 => working 100 0 100""",
    "placed by telephone": """< new - new 100 0 100 => working 100 0 100
        < fill - partial 100 20 80 32=20 => partial 100 20 80
        < fill - filled 100 100 0 32=80 => filled 100 100 0""",
    "status of an order that the venue does not know": f"""{PARTIAL}
        > status Y
        < status Y rejected 0 0 0 37=NONE 103=5 => partial 100 10 90""",
    "status at each stage": f"""{SENT}
        > status X
        < status X accepting 100 0 100 => pending 100 0 100
        < new X new 100 0 100
        > status X
        < status X new 100 0 100 => working 100 0 100
        < fill X partial 100 20 80 32=20
        > status X
        < status X partial 100 20 80 => partial 100 20 80
        < fill X filled 100 100 0 32=80
        > status X
        < status X filled 100 100 0 => filled 100 100 0
        > amend Y/X 120
        < replacing Y/X replacing 100 100 0
        > status X
        < status Y/X replacing 100 100 0 => filled 100 100 0
        < replaced Y/X partial 120 100 20
        > status X
        < status Y/X partial 120 100 20 => partial 120 100 20""",
    "renewed the next day": f"""{OVERNIGHT}
        < restated X partial 100 20 80 378=1 => partial 100 20 80
        < fill X partial 100 30 70 32=10 => partial 100 30 70""",
    "renewed and raised the next day": f"""{OVERNIGHT}
        < restated X partial 100 20 80 378=1
        > amend Y/X 150 59=1
        < replacing Y/X replacing 100 20 80
        < fill X replacing 100 30 70 32=10
        < replaced Y/X partial 150 30 120 => partial 150 30 120""",
    "canceled overnight": f"""{OVERNIGHT}
        > cancel Y/X 100
        < canceling Y/X canceling 100 20 80
        < canceled Y/X canceled 100 20 0 => canceled 100 20 0""",
    "a stock split overnight": f"""{OVERNIGHT}
        < restated X partial 200 40 160 378=0 => partial 200 40 160
        < fill X partial 200 90 110 32=50 => partial 200 90 110""",
    "fill or kill, killed": """> new X 100 59=4
        < new X new 100 0 100
        < canceled X canceled 100 0 0 => canceled 100 0 0""",
    "immediate or cancel, partly filled": """> new X 100 59=3
        < new X new 100 0 100
        < fill X partial 100 10 90 32=10
        < canceled X canceled 100 10 0 => canceled 100 10 0""",
    "a bust, then a correction, on a filled order": f"""{PARTIAL}
        < fill X filled 100 100 0 32=90
        < bust X partial 100 90 10 19=E3 => partial 100 90 10
        < correct X partial 100 40 60 19=E4 32=40 => partial 100 40 60
        < fill X filled 100 100 0 32=60 => filled 100 100 0
        > amend Y/X 120
        < replacing Y/X replacing 100 100 0
        < replaced Y/X partial 120 100 20
        < correct Y partial 120 105 15 19=E7 32=65 => partial 120 105 15""",
    "a bust and a new fill on a canceled order": f"""{PARTIAL}
        > cancel Y/X 100
        < canceled Y/X canceled 100 10 0
        < bust Y canceled 100 0 0 19=E3 => canceled 100 0 0
        < fill Y canceled 100 4 0 32=4 => canceled 100 4 0""",
    "yesterday's fill is corrected, twice": f"""{OVERNIGHT}
        < restated X partial 100 20 80 378=1
        < fill X partial 100 30 70 32=10
        < correct X partial 100 25 75 19=E3 32=15 17=K1 => partial 100 25 75
        < correct X partial 100 22 78 19=K1 32=12 => partial 100 22 78""",
    "a price is guaranteed before the fill": f"""{SENT}
        < stopped X stopped 100 0 100 32=10 31=10 => working 100 0 100
        < fill X stopped 100 10 90 32=10 => partial 100 10 90""",
    "suspended and released": f"""{WORKING}
        < suspended X suspended 100 0 100 => suspended 100 0 100
        < restated X new 100 0 100 => working 100 0 100""",
    "expired": f"""{PARTIAL}
        < expired X expired 100 10 0 => expired 100 10 0""",
}
FINDINGS = {
    "a ClOrdID is used twice": ["duplicate-order"],
    "a possible resend is refused as a duplicate": ["duplicate-order"],
    "placed by telephone": ["unsolicited-order"],
    "lowered to below what has filled": ["quantity-changed"],
    "changed by word of mouth": ["quantity-changed"],
    "cut by the venue": ["quantity-changed"],
    # The fills keep their sizes from before the split, so the rest counts as not reported.
    "a stock split overnight": ["missing-fill", "quantity-changed"],
}
OTHER_ORDERS = {"a ClOrdID is used twice": ["rejected"]}


@pytest.mark.parametrize("venue", ["fix42", "fix44"])
@pytest.mark.parametrize("name", STORIES)
def test_the_blotter_follows_the_story(name, venue):
    tape = play(STORIES[name], venue)
    assert tape.codes == FINDINGS.get(name, [])
    assert [order["status"] for order in tape.json["orders"][1:]] == OTHER_ORDERS.get(name, [])
    assert tape.position == tape.json["orders"][0]["filled"]
