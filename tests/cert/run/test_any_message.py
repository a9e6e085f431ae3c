"""Cases for flows that the matching engine lacks."""

import asyncio

import pytest

from fixdesk.cert.judge.results import Verdict
from fixdesk.cert.run import recorder as recording
from fixdesk.desk.signal import Listener
from fixdesk.errors import InputError
from tests.cert.cases.test_case_files import load, save
from tests.support.certifying import practice_run
from tests.support.desk import practising

QUOTE = """\
id = "RFQ"
title = "Trade on a quote"
slots = { INST = "XYZ" }
setup = "clear {INST}"

[[step]]
by = "client"
do = "raw 35=R|131={id}|146=1|55={INST}"
sent = { MsgType = "QuoteRequest" }

[[step]]
by = "venue"
do = ["raw 35=S|131={sent.QuoteReqID}|117={id}|55={INST}|133=101|60={now}", "hold silent"]
expect = { MsgType = "Quote", QuoteReqID = "{sent.QuoteReqID}", QuoteID = "$QUOTE" }

[[step]]
by = "client"
do = "buy 5 {INST} @ 101 40=D 117={QUOTE} as A"
sent = { order = "A", MsgType = "NewOrderSingle", QuoteID = "$QUOTE" }

[[step]]
by = "venue"
do = "fill {A}"
expect = [{ order = "A", OrdStatus = "New" }, { order = "A", OrdStatus = "Filled", LastPx = 101 }]
"""


def types_received(run):
    received = (each.message.type for each in run.recording.records if not each.outgoing)
    return [kind for kind in received if kind in "SB83j"]


async def test_a_venue_step_answers_a_quote_request_which_draws_no_reject(home):
    save(home, QUOTE)
    run = await practice_run("fix44", group=["RFQ"])
    assert run.result(run.cases[0]).verdict is Verdict.PASS
    assert types_received(run) == ["S", "8", "8"]
    assert run.cases[0].teardown == ["hold off", "ignore none"]


@pytest.mark.parametrize(
    ("old", "new", "line", "why"),
    [
        ('"fill {A}"', '"fil {A}"', 23, 'Did you mean "fill"'),
        ('"fill {A}"', '"restate {A}"', 23, "what to restate is missing"),
        ('"fill {A}"', '"sell 5 {INST} @ bid"', 23, "as a number"),
        ('"fill {A}"', '"fill {report.OrderID}"', 23, "not known yet"),
        ('"fill {A}"', '"fill {A}"\nsession = "quotes"', 24, "no session"),
        ('"fill {A}"', '"fill {A}"\nidle = "long"', 24, "number of seconds"),
        ("raw 35=S|", "raw ", 13, "one MsgType"),
        ("133=101", "Offer=101", 13, "no tag of this venue"),
        ("133=101", "37={A.order_id}", 13, "not known yet"),
        ("raw 35=R|", "raw ", 8, "one MsgType"),
        ("40=D 117={QUOTE}", "stop 99 qts 2", 18, "does not offer quantity-triggered stops"),
        ("raw 35=R|131={id}|146=1|55={INST}", "oco buy 1 X @ 1 ; sell 1 X @ 2", 8, "not offer OCO"),
        ('"fill {A}"', '"fill A"', 23, "Write {A}"),
        ('"fill {A}"', '"cancel B"', 23, 'no earlier line places an order "B"'),
        ('"fill {A}"', '"fill {A} @ {INST.last}"', 23, 'only a "book" has'),
        ('"fill {A}"', '"fill {given.OrderID}"', 23, "not known yet"),
        ("clear {INST}", "instrument NEW", 4, "the tick is missing"),
        ("raw 35=R|", "raw 35=A|", 8, "would derail the session"),
        ("raw 35=R|", "raw 35=QuoteRequst|", 8, 'Did you mean "QuoteRequest"'),
        ("40=D 117={QUOTE}", "59=Forever", 18, "no value of TimeInForce"),
        ("40=D 117={QUOTE}", "34=7", 18, "set by the session"),
        ("40=D 117={QUOTE}", "post", 18, "does not offer post-only"),
        ("raw 35=R|131={id}|146=1|55={INST}", "cancel B", 8, 'no order "B"'),
        ("raw 35=R|131={id}|146=1|55={INST}", "use rfq", 8, '"use"'),
        ("clear {INST}", "empty {INST}", 4, "not an operator's command"),
    ],
)
def test_a_case_that_cannot_run_is_refused_with_its_line(home, old, new, line, why):
    with pytest.raises(InputError, match=rf"(?s)mine\.toml:{line}:.*{why}"):
        load(home, QUOTE.replace(old, new))


async def test_a_recorded_quote_and_a_reject_by_hand_replay_with_fresh_ids(monkeypatch):
    monkeypatch.setattr(recording, "_AT_ONCE_SECONDS", 0)
    async with practising("fix44") as trader:
        desk, operate = trader.desk, trader.desk.exchange.operate
        recorder = recording.Recorder(desk.profile, "MINE")
        desk.subscribe(Listener(recorder.hear))
        await operate("ignore R")
        await operate("hold on")
        await desk.submit(trader.read("raw 35=R|131=ASKED|146=1|55=XYZ"))
        await desk.settle(20)
        await operate("raw 35=S|131=ASKED|117=QUOTED|55=XYZ|133=99")
        await operate("raw 35=B|148=Quotes {are} firm|33=1|58=Until noon")
        await desk.settle(20)
        await trader.do("instruments", "positions venue")
        await desk.submit(trader.read("buy 5 XYZ @ 99 40=D 117=QUOTED as A"))
        await desk.settle(20)
        await operate("reject next stale quote")
        await trader.until(lambda: not trader.order("A").is_open)
        text = await asyncio.to_thread(recorder.save().read_text)
    assert "ASKED" not in text
    assert "QUOTED" not in text
    run = await practice_run("fix44", group=["MINE"])
    assert run.result(run.cases[0]).verdict is Verdict.PASS, text
    assert types_received(run) == ["S", "B", "8"]
    (quote,), (order,) = run.recording.received["S"], run.recording.sent["D"]
    assert order.message.pick((40, 117)) == ("D", quote.message.get(117))
