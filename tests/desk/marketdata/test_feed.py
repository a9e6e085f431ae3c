"""A desk keeps its books right, or marks them and fetches them again."""

import itertools
import random
from datetime import UTC, datetime
from typing import get_args

import pytest

from fixdesk.cli.exchange import BOOK_UPDATES
from fixdesk.desk.marketdata.subscription import Subscription
from fixdesk.desk.signal import Listener
from fixdesk.errors import InputError, RefusedError, StoppedError
from fixdesk.fix.message import parse
from fixdesk.lines.commands import Side
from fixdesk.marketdata.updates import BookKeeper
from fixdesk.profile.load import load_profile
from fixdesk.venue.model import MarketData
from fixdesk.venue.practice import BookUpdates
from tests.exchange.client import practice
from tests.support.command import run_fixdesk, write_profile
from tests.support.desk import trading, trading_at
from tests.support.feed import shown, snapshot, update
from tests.support.venue import ScriptedVenue, lose

FEED = '[market_data]\nsymbols = ["A"]'
BID, ASK = "269=0 270=100 271=5", "269=1 270=101 271=6"


@pytest.fixture
def venue():
    with ScriptedVenue() as scripted:
        yield scripted


def answer_with(venue, *entries):
    def answer(request):
        if request[263] == "1":
            venue.send(snapshot(*entries, head=f"262={request[262]} 55={request[55]}"))

    venue.on["V"] = answer


async def sees(trader, levels, mark="", symbol="A"):
    books = trader.desk.books
    await trader.until(
        lambda: symbol in books and (shown(books[symbol]), books[symbol].mark) == (levels, mark)
    )
    return books[symbol]


def kinds(venue):
    return [request[263] for request in venue.of_type("V")]


async def test_the_depth_that_we_asked_for_holds(venue):
    answer_with(venue, BID, ASK)
    async with trading_at(venue, tables=f"{FEED}\ndepth = 1") as trader:
        await sees(trader, "100x5 / 101x6")
        venue.send(update("279=0 269=0 270=97 271=1", "279=0 269=1 270=98 271=1"))
        await sees(trader, "97x1 / 98x1")


@pytest.mark.parametrize(
    ("entry", "state"),
    [
        ("279=1 269=0 278=what 271=1", ("100x5 / 101x6", "STALE")),
        ("279=0 269=0 270=102 271=1", ("102x1 100x5 / 101x6", "CROSSED")),
    ],
)
async def test_a_marked_book_is_fetched_again_under_a_new_id(venue, entry, state):
    answer_with(venue, BID, ASK)
    async with trading_at(venue, tables=FEED) as trader:
        await sees(trader, "100x5 / 101x6")
        venue.ignore("V")
        venue.send(update(entry))
        await sees(trader, *state)
        last = await venue.arrival("V", 3)
        venue.send(snapshot(BID, head=f"262={last[262]} 55=A"))
        await sees(trader, "100x5 /")
    first, ending, _ = venue.of_type("V")
    assert ending.has(f"262={first[262]} 263=2 55=A") and last[262] != first[262]


@pytest.mark.parametrize("refusal", ["35=Y 262={id}", "35=j 372=V 379={id} 380=0", "35=3 45={seq}"])
async def test_a_quiet_book_is_marked_until_the_feed_speaks_and_a_refusal_does_no_harm(
    venue, refusal
):
    def refuse(request):
        venue.send(refusal.format(id=request[262], seq=request[34]) + " 58=Duplicate")

    answer_with(venue, BID, ASK)
    async with trading_at(venue, session="heartbeat = 2", tables=FEED) as trader:
        first = await venue.arrival("V")
        venue.on["V"] = refuse
        book = await sees(trader, "100x5 / 101x6", "STALE")
        await trader.until(lambda: "Duplicate" in book.reason)
        venue.send(update("279=1 269=0 270=100 271=7", head=f"262={first[262]}"))
        await sees(trader, "100x7 / 101x6")
        answer_with(venue, ASK)
        await sees(trader, "/ 101x6")
        assert (trader.desk.feed.refusals, trader.codes) == ({}, [])


async def test_a_silent_feed_marks_its_book(venue):
    answer_with(venue, BID)
    async with trading_at(venue, session="heartbeat = 2", tables=FEED) as trader:
        await venue.arrival("V")
        venue.ignore("V")
        assert "quiet" in (await sees(trader, "100x5 /", "STALE")).reason


async def test_after_a_gap_the_old_subscription_is_ended_and_after_a_logon_there_is_none(venue):
    answer_with(venue, BID)
    async with trading_at(venue, tables=FEED) as trader:
        await sees(trader, "100x5 /")
        answer_with(venue, ASK)
        venue.send(update("279=2 269=0 270=100"), spoil=lose)
        venue.send(update(f"279=0 {ASK}"))
        await venue.arrival("V", 3)
        await sees(trader, "/ 101x6")
        answer_with(venue, BID, ASK)
        venue.hang_up()
        await sees(trader, "100x5 / 101x6")
    assert kinds(venue) == ["1", "2", "1", "1"]


async def test_an_update_that_may_be_a_repeat_brings_a_snapshot(venue):
    answer_with(venue, BID)
    async with trading_at(venue, tables=FEED) as trader:
        await sees(trader, "100x5 /")
        answer_with(venue, ASK)
        venue.send(update(f"279=0 {ASK}", head="97=Y 55=A"))
        await sees(trader, "/ 101x6")


async def test_a_name_that_is_defined_anew_loses_the_book_of_its_old_contract(venue):
    answer_with(venue, BID)
    async with trading_at(venue, tables=FEED) as trader:
        await sees(trader, "100x5 /")
        answer_with(venue, ASK)
        await trader.do("instrument A 55=B")
        await sees(trader, "/ 101x6")
    assert [request[55] for request in venue.of_type("V")] == ["A", "A", "B"]


async def test_a_symbol_that_the_list_has_twice_is_not_subscribed_to_by_chance(venue):
    listed = "146=2 55=A 48=1 200=202703 55=A 48=2 200=202706"
    venue.on["x"] = lambda request: venue.send(f"35=y 320={request[320]} {listed}")
    tables = (
        '[market_data]\nsymbols = ["A", "H"]\n[instruments.H]\ntags = { 55 = "A", 200 = 202703 }\n'
        '[dialect.market_data]\nrequest = "by-security-id"'
    )
    async with trading_at(venue, tables=tables) as trader:
        request = await venue.arrival("V")
        venue.send(snapshot(BID, head=f"262={request[262]} 48=1"))
        await sees(trader, "100x5 /", symbol="H")
        assert "2 contracts" in trader.desk.feed.refusals["A"]
    assert [request[48] for request in venue.of_type("V")] == ["1"]


async def test_the_list_is_asked_for_its_depth_even_where_the_profile_has_the_id(venue):
    venue.on["x"] = lambda request: venue.send(f"35=y 320={request[320]} 146=1 55=X 48=1 264=2")
    tables = (
        f"{FEED}\n[instruments.A]\ntags = {{ 48 = 1 }}\n"
        '[dialect.market_data]\nrequest = "by-security-id"'
    )
    async with trading_at(venue, tables=tables) as trader:
        await venue.arrival("V")
        venue.send(snapshot(BID, "269=0 270=99 271=1", head="48=1"))
        venue.send(update("279=0 269=0 48=1 290=1 270=101 271=2", head=""))
        await sees(trader, "101x2 100x5 /")


def test_a_book_that_stays_marked_is_asked_for_ever_more_rarely():
    keeper, subscription, times = BookKeeper(MarketData()), Subscription(30), []
    keeper.take_snapshot({}, [], datetime.now(UTC), is_last=True)
    keeper.lose("it is broken")
    for tick in range(4 * 300):
        subscription.review([keeper], tick / 4)
        if subscription.is_due or not tick:
            subscription.replace([(262, str(tick))], {}, tick / 4)
            times.append(tick / 4)
    pauses = [later - earlier for earlier, later in itertools.pairwise(times)]
    assert pauses == [0.5, 1, 2, 4, 8, 16, 32, 60, 60, 60]


@pytest.mark.parametrize("way", get_args(BookUpdates))
@pytest.mark.parametrize(("asked", "published"), [(0, 0), (1, 0), (0, 3)])
async def test_the_desk_follows_the_practice_exchange_in_each_way(way, asked, published):
    dice, depth = random.Random(way), asked or published or None
    async with practice("fix44", book_updates=way, book_depth=published) as running:
        write_profile(running.port, tables=f'[market_data]\nsymbols = ["XYZ"]\ndepth = {asked}')
        async with trading(load_profile("uat")) as trader:
            desk, truth = trader.desk, running.exchange.market.books["XYZ"]
            await trader.until(desk.feed.has_answered)
            book, sent = desk.books["XYZ"], []
            desk.subscribe(Listener(lambda traffic: sent.append(traffic.message.type)))
            for _ in range(40):
                side, price = dice.choice(list(Side)), dice.randint(9994, 10006) / 100
                await running.operate(f"{side} {dice.randint(1, 90)} XYZ @ {price}")
                levels = {each: dict(truth.levels(each, depth)) for each in Side}
                await trader.until(lambda levels=levels: book.levels == levels and not book.mark)
    assert "V" not in sent and ("W" if way == "snapshots" else "X") in sent


@pytest.mark.parametrize(
    ("way", "after_a_push", "after_a_move"),
    [
        ("by-price", ["279=2 270=8", "279=0 270=10"], ["279=2 270=10", "279=0 270=11"]),
        ("by-id", ["279=2 278=2", "279=0 278=3 270=10"], ["279=2 278=3", "279=0 278=4 270=11"]),
        ("by-reference", ["279=2 278=2", "279=0 278=3 270=10"], ["279=1 278=4 280=3 270=11"]),
        ("by-position", ["279=0 270=10 290=1"], ["279=2 270=10 290=1", "279=0 270=11 290=1"]),
        ("by-level", ["279=0 270=10 1023=1"], ["279=1 270=11 1023=1"]),
    ],
)
async def test_each_way_names_entries_as_it_says(way, after_a_push, after_a_move):
    def last_update():
        entries = parse(sent[-1]).entries(268)
        tags = (279, 278, 280, 270, 290, 1023)
        return [" ".join(f"{n}={each.get(n)}" for n in tags if n in each) for each in entries]

    sent = []
    async with practice("fix44", book_updates=way, tap=lambda _, raw: sent.append(raw)) as running:
        await running.operate("buy 5 A @ 9", "buy 2 A @ 8")
        write_profile(running.port, tables=f"{FEED}\ndepth = 2")
        async with trading(load_profile("uat")) as trader:
            await sees(trader, "9x5 8x2 /")
            await running.operate("buy 1 A @ 10 as B")
            assert last_update() == after_a_push
            await running.operate("amend B price 11")
            assert last_update() == after_a_move


def test_the_command_offers_each_way_and_refuses_it_for_hsvf():
    assert get_args(BookUpdates) == BOOK_UPDATES
    run = run_fixdesk("exchange", "sola", "--port", 0, "--book-updates", "by-id")
    assert run.code == 2 and "HSVF" in run.err


async def test_watch_subscribes_with_no_table_in_the_profile_and_unwatch_ends_it(venue):
    answer_with(venue, BID, ASK)
    async with trading_at(venue) as trader:
        trader.desk.watch("C")
        assert await trader.do("watch A B") == "watching A, B"
        assert [request[55] for request in venue.of_type("V")] == ["A", "B"]
        with pytest.raises(InputError, match='did you mean "A"'):
            await trader.do("watch a")
        await trader.do("unwatch A")
        await sees(trader, "100x5 / 101x6", "STALE")
        await trader.do("ping", "watch A")
        await sees(trader, "100x5 / 101x6")
        assert (kinds(venue), trader.desk.watchlist) == (["1", "1", "2", "1"], ["B", "A"])


async def test_a_refused_symbol_is_not_watched_and_can_be_asked_for_again(venue):
    venue.on["V"] = lambda request: venue.send(f"35=Y 262={request[262]} 58=Not entitled")
    async with trading_at(venue) as trader:
        with pytest.raises(RefusedError, match="no prices for A: Not entitled"):
            await trader.do("watch A")
        assert not trader.desk.watchlist
        answer_with(venue, BID, ASK)
        assert await trader.do("watch A") == "watching A"


async def test_a_price_is_read_from_a_fresh_book_or_nothing_is_sent(venue):
    answer_with(venue, BID, ASK)
    async with trading_at(venue) as trader:
        with pytest.raises(StoppedError, match=r'no fresh bid price.*"watch A"'):
            await trader.do("buy 1 A @ bid")
        await trader.do("watch A", "buy 1.5k A @ bid as B", "amend B price ask")
        assert (await venue.arrival("D")).has("38=1500 40=2 44=100")
        assert (await venue.arrival("G")).has("44=101")
        for line in ("buy 1 A @ last", "buy 1 A @ bid 200=202709"):
            with pytest.raises(StoppedError, match="no fresh"):
                await trader.do(line)
        await trader.do("unwatch A")
        with pytest.raises(StoppedError, match="its book is STALE"):
            await trader.do("sell 1 A @ ask")
        assert len(venue.of_type("D")) == 1
