import pytest

from tests.exchange.client import NOW, S, picks, trading

MARKET = (f"clear {S}", f"buy 50 {S} @ 6012", f"sell 50 {S} @ 6012.25")
OCO, OPO = 1, 2


async def test_a_market_order_is_acknowledged_and_filled():
    async with trading("cqg") as (_, client):
        new, fill = await client.order("40=1|38=2|59=0")
    tags = (20, 150, 39, 32, 31, 14, 151, 6)
    assert picks([new, fill], *tags) == ["0 0 0 - - 0 2 0", "0 2 2 2 6012.25 2 0 6012.25"]
    assert fill.pick(1, 11, 40, 59, 55, 54, 38, 57) == f"100 A 1 0 {S} 1 2 VENDOR"
    assert new[37] == fill[37] == fill[20029]
    assert new[17] != fill[17]


async def test_a_market_order_with_no_other_side_is_accepted_and_canceled():
    async with trading("cqg") as (_, client):
        reports = await client.order("40=1|55=C.US.EPH276000")
    assert picks(reports, 150, 58) == ["0 -", "4 Nothing to trade with in the book."]


async def test_a_qts_fires_only_once_the_size_at_its_stop_is_down_to_its_trigger():
    async with trading("cqg", *MARKET) as (venue, client):
        reports = await client.order("40=3|99=6012.50|18=q|20004=100")
        assert picks(reports, 39, 18, 99, 20004) == ["0 q 6012.50 100"]
        await venue.operate(f"clear {S}", f"sell 150 {S} @ 6012.50", f"buy 20 {S} @ 6012.50")
        assert await client.news() == []
        await venue.operate(f"buy 40 {S} @ 6012.50")
        assert picks(await client.news(), 150, 39, 32, 31, 151) == ["2 2 1 6012.5 0"]


async def test_an_iceberg_is_amended_and_fills_slice_by_slice():
    tags = (150, 39, 11, 41, 38, 210, 32, 151)
    async with trading("cqg", f"clear {S}") as (venue, client):
        (new,) = await client.order("38=100|44=6011.75|18=i|210=10")
        pending, replaced = await client.change("G", new, "11=B|210=15")
        assert picks([pending, replaced], *tags) == [
            "E E B A 100 10 - 100",
            "5 5 B A 100 15 - 100",
        ]
        assert pending[37] == new[37] == replaced[20029] != replaced[37]
        _, replaced = await client.change("G", replaced, "11=C|38=90")
        await venue.operate(f"sell 20 {S} @ 6011.75 ioc")
        assert picks(await client.news(), *tags) == ["1 1 C - 90 15 15 75", "1 1 C - 90 15 5 70"]
        reports = await client.change("G", replaced, "11=D|38=95")
        assert picks(reports, *tags) == ["E E D C 90 15 - 70", "5 1 D C 95 15 - 75"]
        await venue.operate(f"sell 200 {S} @ 6011.75 ioc")
        assert (await client.news())[-1].pick(150, 39, 14, 151, 44, 18) == "2 2 95 0 6011.75 i"


async def test_a_cancel_is_pending_first_and_a_second_one_is_too_late():
    async with trading("cqg") as (_, client):
        (new,) = await client.order("44=6000")
        reports = await client.change("F", new, "11=B")
        assert picks(reports, 150, 39, 11, 41, 151) == ["6 6 B A 1", "4 4 B A 0"]
        refusals = await client.change("F", reports[-1], "11=C")
    assert picks(refusals, 35, 11, 41, 39, 434, 102) == ["9 C B 4 1 0"]


@pytest.mark.parametrize(
    ("fields", "reason", "text"),
    [
        ("41=NOPE|37={new}|11=C", "1", "No order has the ClOrdID NOPE"),
        ("41=A|37={new}|11=C", "2", "must be the last accepted, B"),
        ("41=B|37={old}|11=C", "2", "OrderID (37) must be the latest"),
        ("41=B|37={new}|11=A", "2", "Duplicate ClOrdID"),
        ("41=B|37={new}|11=C|38=3", "2", "below the 4 already filled"),
        ("41=B|37={new}|11=C|38=101", "2", "size limit"),
        ("41=B|37={new}|11=C|44=6000.1", "2", "tick"),
        ("41=B|37={new}|11=C|54=2", "2", "cannot change the symbol or the side"),
        ("41=B|37={new}|11=C|99=6000", "2", "Tag 99 is not allowed"),
        ("41=B|37={new}|11=C|210=2", "2", "needs both 18=i and tag 210"),
    ],
)
async def test_a_refused_amend_leaves_the_order_as_it_was(fields, reason, text):
    async with trading("cqg", f"sell 4 {S} @ 6000") as (_, client):
        new, _ = await client.order("38=10|44=6000")
        _, replaced = await client.change("G", new, "11=B|38=9")
        fields = fields.format(old=new[37], new=replaced[37])
        (refusal,) = await client.ask("G", f"1=100|60={NOW}|{fields}")
        status = await client.ask("H", f"1=100|37={new[37]}")
    assert refusal.pick(35, 434, 102) == f"9 2 {reason}"
    assert text in refusal[58]
    assert picks(status, 20, 39, 11, 38, 44, 151) == ["3 1 B 9 6000 5"]


@pytest.mark.parametrize(
    ("fields", "tag_and_reason"),
    [
        ("44=6000|1=", "1 1"),
        ("44=", "44 1"),
        ("40=3", "99 1"),
        ("40=1|44=6000", "44 2"),
        ("40=3|99=6100|44=6000", "44 2"),
        ("44=6000|110=1", "110 2"),
        ("44=6000|54=9", "54 5"),
        ("44=6000|18=i z", "18 5"),
        (f"44=6000|11={'x' * 65}", "11 5"),
        ("44=6e3", "44 6"),
        ("44=6000|60=today", "60 6"),
    ],
)
async def test_a_malformed_order_gets_a_session_reject(fields, tag_and_reason):
    async with trading("cqg") as (_, client):
        replies = await client.order(fields)
    assert picks(replies, 35, 45, 372, 371, 373) == [f"3 2 D {tag_and_reason}"]


@pytest.mark.parametrize(
    ("fields", "reason", "text"),
    [
        ("38=101", "3", "above the size limit of 100"),
        ("38=1.5", "0", "not a whole number"),
        ("38=0", "0", "must be above 0"),
        ("55=XYZ", "1", 'Unknown symbol "XYZ"'),
        ("44=6000.1", "0", "not a multiple of the tick, 0.25"),
        (f"44={'9' * 20}", "0", "more than 12 digits"),
        ("38=10|18=i|210=11", "0", "above the quantity"),
        ("38=10|18=i|210=5|59=1", "0", "must be a day order"),
        ("38=10|18=i|210=5|40=1|44=", "0", "must be a limit order"),
        ("38=10|18=i", "0", "needs both"),
        ("18=q|20004=5", "0", "must be a stop or stop limit order"),
        ("59=6", "0", "needs ExpireDate"),
        ("59=6|432=20200101", "0", "expiry has passed"),
        ("18=R", "0", "does not simulate 18=R"),
    ],
)
async def test_an_order_against_the_rules_is_rejected(fields, reason, text):
    async with trading("cqg") as (_, client):
        (report,) = await client.order(f"44=6000|{fields}")
    assert report.pick(35, 11, 150, 39, 151, 103) == f"8 A 8 8 0 {reason}"
    assert text in report[58]


async def test_a_duplicate_cl_ord_id_is_rejected_and_the_first_order_stands():
    async with trading("cqg") as (venue, client):
        (new,) = await client.order("44=6000")
        assert picks(await client.order("44=6001"), 39, 103) == ["8 6"]
        assert picks(await client.change("F", new, "11=B"), 39, 44) == ["6 6000", "4 6000"]
        other = await venue.logged_on("OTHER")
        assert picks(await other.order("44=6000"), 39) == ["0"]


async def test_an_oco_with_a_market_leg_reports_in_cqgs_order():
    async with trading("cqg", *MARKET) as (_, client):
        replies = await client.order_list(OCO, "11=A|40=1", "11=B|44=6011")
    assert picks(replies, 35, 11, 39, 150) == [
        *("8 A A 0", "N - - -", "8 B A 0", "8 A 0 0", "8 A 2 2"),
        *("8 B 0 0", "8 B 6 6", "8 B 4 4"),
    ]
    assert replies[1].pick(429, 431, 51385) == "1 2 1"
    assert replies[1].group(73) == [f"1 {replies[0][20029]}", f"2 {replies[2][20029]}"]
    assert set(picks(replies, 66, 20036)) == {f"L {replies[1][20036]}"}


async def test_an_opo_child_is_placed_when_its_parent_fills():
    async with trading("cqg", *MARKET) as (venue, client):
        replies = await client.order_list(OPO, "11=A|38=2|44=6011.75", "11=B|40=1")
        assert picks(replies, 35, 11, 39, 150) == ["8 A A 0", "N - - -", "8 B 9 9", "8 A 0 0"]
        await venue.operate(f"sell 51 {S} @ 6011.75")
        assert picks(await client.news(), 11, 39) == ["A 1"]
        await venue.operate(f"sell 1 {S} @ 6011.75")
        replies = await client.news()
    assert picks(replies, 35, 11, 39, 150, 431) == [
        *("8 A 2 2 -", "N - - - 3"),
        *("8 B A 0 -", "8 B 0 0 -", "8 B 2 2 -"),
    ]


async def test_cancelling_an_opo_parent_cancels_its_child():
    async with trading("cqg") as (_, client):
        replies = await client.order_list(OPO, "11=A|44=6000", "11=B|40=1")
        reports = await client.change("F", replies[-1], "11=C")
    assert picks(reports, 11, 41, 39) == ["C A 6", "C A 4", "B - 6", "B - 4"]


async def test_one_bad_leg_rejects_the_whole_list():
    async with trading("cqg") as (_, client):
        replies = await client.order_list(OCO, "11=A|40=1", "11=B|44=6000|38=101")
        assert picks(replies, 35, 39, 431) == ["8 8 -", "8 8 -", "N - 7"]
        replies = await client.order_list(OCO, "11=C|40=1", "11=D|40=1")
        assert "Duplicate ListID" in replies[-1][444]
        replies = await client.order_list(OCO, "11=E|40=1", "11=F|40=1|44=1", list_id="M")
        assert picks(replies, 35, 371) == ["3 44"]


async def test_a_lists_own_tags_may_follow_its_group_whose_count_must_be_right():
    async with trading("cqg") as (_, client):
        legs = "|".join(client.order_fields(f"11={name}|44=6000") for name in "AB")
        assert picks(await client.ask("E", f"66=L|73=3|{legs}|394=3|51385=1"), 35, 371) == ["3 73"]
        replies = await client.ask("E", f"66=L|73=2|{legs}|394=3|51385=1")
    assert picks(replies[-2:], 11, 39) == ["A 0", "B 0"]


async def test_a_mass_status_request_covers_only_the_clients_working_orders():
    async with trading("cqg") as (venue, client):
        await client.order("11=DONE|40=1")
        placed = await client.order_list(OPO, "11=A|44=6000", "11=B|40=1")
        replies = await client.ask("UAF", "50584=M")
        assert picks(replies, 35, 11, 20, 39, 429, 50584, 20022) == [
            *("8 A 3 0 - M -", "8 B 3 9 - M -"),
            *("N - - - 2 - -", "UBR - - - - M 0"),
        ]
        assert picks(await client.ask("UAF", "50584=N|54=2"), 35, 20022) == ["UBR 2"]
        other = await venue.logged_on("OTHER")
        assert picks(await other.ask("UAF", "50584=M"), 35, 20022) == ["UBR 2"]
        assert picks(await other.ask("H", f"1=100|37={placed[0][37]}"), 35, 380) == ["j 1"]


async def test_an_unsupported_message_gets_a_business_reject():
    async with trading("cqg") as (_, client):
        assert picks(await client.ask("R", "131=Q"), 35, 45, 372, 380) == ["j 2 R 3"]
