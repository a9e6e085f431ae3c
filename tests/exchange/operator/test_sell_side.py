import pytest

from tests.exchange.client import picks, trading


@pytest.mark.parametrize(("name", "fill"), [("fix44", "F"), ("fix42", "1")])
async def test_a_held_order_is_accepted_filled_and_restated_by_hand(name, fill):
    async with trading(name, "hold on") as (venue, client):
        assert picks(await client.order("38=10|44=101"), 150, 39) == ["A A"]
        await venue.operate("accept A", "fill A 4 @ 100.5", "restate A qty 8")
        assert picks(await client.news(), 150, 39, 38, 32, 31, 151, 378) == [
            "0 0 10 - - 10 -",
            f"{fill} 1 10 4 100.5 6 -",
            "D 1 8 - - 4 5",
        ]
        await venue.operate("restate next price 102", "fill next")
        assert picks(await client.news(), 39, 44, 31, 14) == ["1 102 - 4", "2 102 102 8"]


async def test_a_held_order_stays_out_of_the_book_until_the_hold_ends():
    async with trading("fix44", "hold silent") as (venue, client):
        assert await client.order("44=101") == []
        await venue.operate("accept all")
        (accepted,) = await client.news()
        assert picks(await client.change("G", accepted, "11=B|44=102"), 150) == ["5"]
        await client.order("11=C|44=90")
        await venue.operate("hold off")
        assert picks(await client.news(), 11, 39) == ["B 2", "C 0"]


async def test_a_reject_carries_the_operators_reason_and_ends_the_order():
    async with trading("fix44", "hold on") as (venue, client):
        await client.order("44=99")
        await venue.operate("reject next no credit")
        assert picks(await client.news(), 39, 151, 58) == ["8 0 No credit"]
        assert await venue.operate("orders") == "No live orders."


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("fill A 10", "has only 9 left"),
        ("fill A @ 99.5", "beyond the limit"),
        ("fill Z", "no client's order"),
        ("reject A", "it has fills"),
        ("accept A", "not waiting"),
        ("restate A qty 0.5", "below the 1 already filled"),
        ("raw 131=Q1", "one MsgType"),
        ("raw 35=S|Bid=1", "no tag of this venue"),
        ("ignore Heartbeat", "belongs to the session"),
    ],
)
async def test_a_wrong_line_sends_nothing(line, why):
    async with trading("fix44") as (venue, client):
        await client.order("38=10|44=99")
        await venue.operate("fill A 1")
        await client.news()
        answer = await venue.exchange.operate(line)
        assert (answer.ok, await client.news()) == (False, [])
        assert why in answer.text


async def test_the_operator_answers_a_request_that_the_engine_lacks():
    request, told = "131=Q1|146=1|55=XYZ", []
    async with trading("fix44", "ignore QuoteRequest", log=told.append) as (venue, client):
        assert await client.ask("R", request) == []
        assert told[-1].endswith("QuoteRequest (R) 131=Q1 55=XYZ")
        await venue.operate('raw MsgType=Quote|131=Q1|117={id}|55=XYZ|BidPx=99|58=6" nail|57=D1')
        (quote,) = await client.news()
        assert quote.pick(35, 131, 117, 132, 58, 57) == 'S Q1 1001 99 6" nail D1'
        await venue.operate("ignore none")
        assert picks(await client.ask("R", request), 35) == ["j"]
        assert picks(await client.ask("U1", "58=ours"), 35) == ["j"]
        assert picks(await client.ask("ZZ", "58=none"), 373) == ["11"]


MULTILEG = "11=M|55=SPREAD|54=B|555=2|600=XYZ|624=1|600=ABC|624=2|60=20270104-10:00:00|38=5|40=2"


async def test_a_multileg_order_comes_in_only_to_be_answered_by_hand():
    async with trading("fix44") as (venue, client):
        assert picks(await client.ask("AB", f"{MULTILEG}|44=75"), 35) == ["j"]
        await venue.operate("hold on")
        assert picks(await client.ask("AB", f"{MULTILEG}|44=75"), 11, 55, 39) == ["M SPREAD A"]
        await venue.operate("accept M")
        await client.news()
        amend = MULTILEG.replace("11=M", "11=N|41=M")
        assert picks(await client.ask("AC", f"{amend}|44=76"), 150) == ["5"]
        await venue.operate("fill N")
        assert picks(await client.news(), 11, 39, 32, 31) == ["N 2 5 76"]
