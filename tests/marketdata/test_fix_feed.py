from datetime import UTC, datetime
from decimal import Decimal

import pytest

from fixdesk.errors import InputError
from fixdesk.exchange.embedded import serve
from fixdesk.fix.message import Message, parse
from fixdesk.lines.commands import Side
from fixdesk.marketdata.fix_feed import MarketBooks
from fixdesk.profile.instrument_file import save_instrument
from fixdesk.profile.load import load_profile
from fixdesk.venue.instruments import Instrument, Leg
from tests.dialects.b3.wire import SPREAD, b3
from tests.exchange.client import Client
from tests.support.command import write_profile

AT = datetime(2027, 1, 5, tzinfo=UTC)
LIST = "35=y|146=2|55=AAA|48=1|22=8|55=BBB|48=2|22=8"
THREE_BIDS = "35=W|48=1|268=3|" + "|".join(f"269=0|270={10 - n}|271={n}|290={n}" for n in (1, 2, 3))


def books(venue, *texts):
    market = MarketBooks(load_profile(venue, practice=venue != "uat"))
    for text in texts:
        pairs = (piece.split("=") for piece in text.split("|"))
        market.take(Message((int(number), value) for number, value in pairs), AT)
    return market.books


def test_updates_by_price_keep_implied_size_apart():
    book = books(
        "fix44",
        "35=W|55=A|268=3|269=0|270=9|271=5|269=1|270=11|271=2|269=1|270=11|271=4|276=A K",
        "35=X|268=3|279=2|269=1|55=A|270=11|279=0|269=0|270=10|271=1|276=K|279=0|269=2|270=9|271=1",
    )["A"]
    assert book.levels == {Side.BUY: {9: 5}, Side.SELL: {}}
    assert book.implied == {Side.BUY: {10: 1}, Side.SELL: {11: 4}}
    assert (book.best_bid, book.best_ask, book.last_trade.price) == (10, 11, 9)


def test_updates_by_id_need_not_repeat_what_stays():
    book = books(
        "fix44",
        "35=V|262=R|146=1|55=A",
        "35=W|262=R|268=2|269=0|278=a|270=9|271=5|269=0|278=b|270=9|271=2",
        "35=X|262=R|268=2|279=1|278=a|271=1|279=2|278=b",
    )["A"]
    assert book.levels[Side.BUY] == {9: 1}


@pytest.mark.parametrize(
    ("entries", "bids"),
    [
        (["279=0|290=2|270=8.5|271=9", "279=2|290=3"], {9: 1, Decimal("8.5"): 9, 7: 3}),
        (["279=2|290=1", "279=1|290=1|271=6"], {8: 6, 7: 3}),
        (["279=5|290=1|270=10|271=4"], {10: 4, 8: 2, 7: 3}),
        (["279=3|290=1"], {}),
        (["279=4|290=2", "279=1|290=1|271=6"], {7: 6}),
    ],
)
def test_updates_by_position_shift_the_rows_below(entries, bids):
    updates = [f"35=X|268=1|{entry}|269=0|48=1" for entry in entries]
    book = books("b3", LIST, THREE_BIDS, *updates)["AAA"]
    assert (book.levels[Side.BUY], book.stale) == (bids, "")


def test_an_insert_pushes_the_last_row_out_of_a_limited_depth():
    snapshot = THREE_BIDS.replace("269=0", "269=0|264=3")
    book = books("b3", snapshot, "35=X|268=1|279=0|269=0|48=1|270=10|271=1|290=1")["1"]
    assert set(book.levels[Side.BUY]) == {10, 9, 8}


def test_a_snapshot_may_come_in_fragments():
    first = THREE_BIDS.replace("35=W", "35=W|893=N")
    book = books("b3", first, "35=W|893=Y|48=1|268=1|269=0|270=6|271=1|290=4")["1"]
    assert set(book.levels[Side.BUY]) == {9, 8, 7, 6}


def test_a_row_that_does_not_exist_makes_the_book_stale_until_a_snapshot():
    beyond = "35=X|268=1|279=2|269=0|48=1|290=4"
    assert "row" in books("b3", THREE_BIDS, beyond)["1"].stale
    assert not books("b3", THREE_BIDS, beyond, THREE_BIDS)["1"].stale


@pytest.mark.parametrize("link", [LIST, "35=8|55=AAA|48=1", "35=V|262=R|146=1|55=AAA|48=1"])
def test_a_security_id_gets_its_symbol_from_any_message_before_or_after(link):
    assert list(books("b3", link, THREE_BIDS)) == list(books("b3", THREE_BIDS, link)) == ["AAA"]


def test_the_venues_list_outranks_an_id_that_an_order_made_up():
    assert list(books("b3", "35=D|55=ZZZ|48=1", LIST, "35=8|55=YYY|48=1", THREE_BIDS)) == ["AAA"]


def test_a_resent_snapshot_is_ignored():
    assert books("b3", THREE_BIDS, "35=W|43=Y|48=1|268=0")["1"].best_bid == 9


def test_a_book_goes_by_the_users_name_for_it():
    write_profile(venue="b3", tables="[instruments.MINE]\ntags = { 55 = 'AAA', 48 = 1 }")
    assert list(books("uat", THREE_BIDS)) == ["MINE"]


async def test_books_rebuilt_by_position_match_a_moving_exchange():
    market = MarketBooks(load_profile("b3", practice=True))
    async with b3("traders on") as (running, _, feed):
        exchange = running.exchange
        exchange.acceptor.tap = lambda _, raw: market.take(parse(raw), AT)
        await feed.ask("x", "320=L|263=1")
        await feed.ask("V", "262=M|263=1")
        for turn in range(60):
            side, symbol = list(Side)[turn % 2], list(exchange.market.books)[turn % 3]
            await running.operate(f"{side} {turn + 20} {symbol} @ 13.5{turn % 7}", "traders on")
            for name, book in exchange.market.books.items():
                assert market.books[name].levels == {s: dict(book.levels(s)) for s in Side}
            for each in Side:
                best = exchange.market.implieds.best(SPREAD, each)
                assert market.books[SPREAD].implied[each] == (
                    {best.price: best.size} if best else {}
                )


async def test_books_are_rebuilt_from_the_wire_of_another_program():
    market = MarketBooks(load_profile("fix44", practice=True))
    async with serve("fix44", 0, tap=lambda _, raw: market.take(parse(raw), AT)) as exchange:
        client = Client("fix44", exchange.port)
        await client.log_on()
        await client.subscribe("XYZ")
        await exchange.operate("sell 3 XYZ @ 101")
        client.close()
    assert market.books["XYZ"].levels == {Side.BUY: {}, Side.SELL: {101: 3}}


def test_legs_are_read_in_both_forms_and_survive_saving():
    path = write_profile(tables='[instruments.CAL]\nlegs = ["N", "F"]')
    legs = (Leg("A", Side.BUY), Leg("B", Side.SELL, Decimal(2)))
    save_instrument(path, Instrument("RATIO", legs=legs))
    instruments = load_profile("uat").instruments
    assert instruments["CAL"].legs == (Leg("N", Side.SELL), Leg("F", Side.BUY))
    assert instruments["RATIO"].legs == legs


@pytest.mark.parametrize("legs", ['["N"]', '["N", "N"]', '["N", 1]', '"N"', "[{ side = 1 }]"])
def test_wrong_legs_are_reported_with_their_line(legs):
    path = write_profile(tables=f"[instruments.CAL]\nlegs = {legs}")
    line = path.read_text().split("\n").index(f"legs = {legs}") + 1
    with pytest.raises(InputError, match=rf"uat\.toml:{line}: "):
        load_profile("uat")
