"""The exchange plays a venue that has nothing but its dictionary."""

import os
import re
import shutil
from pathlib import Path

import pytest

from fixdesk import paths
from fixdesk.desk.signal import Listener
from fixdesk.errors import RefusedError
from fixdesk.fix.dictionary import stock_dictionary
from fixdesk.fix.validation import violations
from fixdesk.profile.load import load_profile
from fixdesk.session.signing import PRACTICE_KEY
from fixdesk.venue import catalog
from fixdesk.venue.new import new_folder, read_source, write_venue
from tests.exchange.client import picks, practice
from tests.support.command import write_profile
from tests.support.desk import practising, trading

PUBLIC = {
    "binance-spot-fix-oe.xml": [],
    "coinbase-prime-FIX42.xml": ["instruments"],
    "ctrader-FIX44-CSERVER.xml": ["instruments", "positions venue"],
    "tt-FIX44.xml": ["instruments"],
}
STANDARD = {
    "FIX40.xml": [],
    "FIX44.xml": ["instruments", "positions venue"],
    "FIX50SP1.xml": ["instruments", "positions venue"],
}
SIGNED = '[logon.signature]\ntag = 96\nalgorithm = "hmac-sha256"\nvalues = [52, 34, 49]\n'


def make_venue(dictionary, tmp_path, more=""):
    folder = new_folder("mine")
    write_venue(folder, read_source([Path(shutil.copy(dictionary, tmp_path))]), None)
    with (folder / "venue.toml").open("a") as file:
        file.write(more)


def write_venue_file(text):
    (folder := paths.user_venues() / "mine").mkdir(parents=True)
    (folder / "venue.toml").write_text(f'extends = "fix44"\n{text}')


@pytest.mark.parametrize(("name", "questions"), [*PUBLIC.items(), *STANDARD.items()])
async def test_a_day_of_trading_draws_no_reject_and_fits_the_dictionary(name, questions, tmp_path):
    if name in STANDARD:
        make_venue(stock_dictionary(name), tmp_path)
    elif folder := os.environ.get("FIXDESK_PUBLIC_DATA"):
        make_venue(Path(folder) / "corpus" / "dict" / name, tmp_path)
    else:
        pytest.skip("FIXDESK_PUBLIC_DATA is not set")
    profile, heard = load_profile("mine", practice=True), []
    async with trading(profile, log_on=False) as trader:
        trader.desk.subscribe(Listener(heard.append))
        await trader.desk.log_on(seconds=20)
        if "positions venue" in questions:
            assert "agrees" in await trader.do("positions venue")
        await trader.do("buy 5 XYZ @ 99 as A", "amend A price 98", "cancel A")
        await trader.do("buy 2 XYZ @ 101 as B")
        await trader.until(lambda: trader.order("B").filled == 2)
        answers = [await trader.do(line) for line in questions]
        assert not trader.order("A").is_open
        assert [each.message.type for each in heard if each.message.type in "39jY"] == []
        with pytest.raises(RefusedError):
            await trader.do("buy 1 XYZ @ 99.001 force")
        with pytest.raises(RefusedError, match="7654"):
            await trader.do("buy 1 XYZ @ 99 7654=stray")
    assert all("lists 2 instruments" in each or "agrees" in each for each in answers)
    received = [each.message for each in heard if not each.outgoing]
    assert [(m.type, x.text) for m in received for x in violations(m, profile.dictionary)] == []


async def test_instruments_that_share_a_symbol_have_a_book_each(tmp_path):
    listed = "".join(
        f'ES{month} = {{ tags = {{ 55 = "ES", 200 = "20270{month}" }}, tick = 0.25 }}\n'
        for month in (3, 6)
    )
    make_venue(stock_dictionary("FIX44.xml"), tmp_path, f"[instruments]\n{listed}")
    async with practice("mine") as venue:
        client = await venue.logged_on()
        await client.order("55=ES|200=202703|44=10")
        sold = await client.order("11=B|55=ES|200=202706|54=2|44=10")
        assert picks(sold, 200, 39) == ["202706 0"]
        await venue.operate("sell 1 ES3 mkt")
        assert picks(await client.news(), 11, 39) == ["A 2"]
        (answer,) = await client.ask("x", "320=R|559=0|55=ES")
        assert answer.group(146) == ["ES 202703", "ES 202706"]


async def test_the_exchange_honours_a_profiles_dialect():
    write_profile(
        tables='[dialect.orders]\ntypes = { limit = "I" }\nreplace_quantity = "remaining"'
    )
    async with practising("uat") as trader:
        await trader.do("buy 5 NEW @ 99 as A")
        await trader.desk.exchange.operate("sell 2 NEW mkt")
        await trader.until(lambda: trader.order("A").filled == 2)
        await trader.do("amend A qty 10")
        assert "buy 10 NEW @ 99" in await trader.desk.exchange.operate("orders")


async def test_a_signed_logon_is_verified():
    write_venue_file(SIGNED)
    async with practising("mine") as trader:
        assert trader.desk.link.is_up
    async with practice("mine") as venue:
        for more, why in (("", "is missing"), ("95=4|96=AAAA", "is wrong")):
            assert why in (await venue.new_client(why[3:]).log_on(more=more))[58]


@pytest.mark.parametrize(
    "change",
    [{}, {"secret_encoding": "hex"}, {"secret_encoding": "base64"}, {"algorithm": "ed25519"}],
)
def test_the_printed_key_is_the_one_that_verifies(change):
    write_venue_file(SIGNED)
    recipe = catalog.load_venue("mine").logon.signature.model_copy(update=change).recipe
    assert recipe.read_key(recipe.written(PRACTICE_KEY).encode()) == PRACTICE_KEY


async def statuses_after(trader, *lines):
    for line in lines:
        await trader.desk.exchange.operate(line)
    await trader.desk.settle(20)
    return " ".join(str(order.status) for order in trader.desk.blotter.orders[-2:])


async def test_a_dictionarys_lists_and_crosses_trade_and_can_be_held(tmp_path):
    make_venue(stock_dictionary("FIX50SP1.xml"), tmp_path)
    oco, opo = (f"{kind} buy 2 XYZ @ 90 ; sell 2 XYZ @ 110" for kind in ("oco", "opo"))
    cross = "cross 5 XYZ @ 100"
    answers = [
        (cross, "hold off", [], "filled filled"),
        (cross, "hold on", [], "pending pending"),
        (None, "", ["accept next", "fill next 2"], "partial partial"),
        (None, "", ["hold off"], "filled filled"),
        (cross, "hold silent", ["reject next"], "rejected rejected"),
        (oco, "hold on", [], "pending pending"),
        (None, "", ["fill next"], "filled canceled"),
        (oco, "hold on", ["reject next"], "rejected rejected"),
        (opo, "hold silent", ["accept all"], "working suspended"),
        (None, "", ["fill next"], "filled working"),
        (None, "", ["fill next"], "filled filled"),
        ("opo buy 2 XYZ @ 101 ; sell 2 XYZ @ 110", "hold on", ["hold off"], "filled working"),
        ("cross 5 XYZ @ 102", "hold off", [], "rejected rejected"),
    ]
    profile, heard = load_profile("mine", practice=True), []
    async with trading(profile) as trader:
        trader.desk.subscribe(Listener(heard.append))
        for line, hold, lines, statuses in answers:
            if line:
                await trader.desk.exchange.operate(hold)
                assert (await trader.desk.submit(trader.read(line))).warnings == []
                await trader.desk.settle(20)
            assert await statuses_after(trader, *lines) == statuses, (line, lines)
    assert [x.text for each in heard for x in violations(each.message, profile.dictionary)] == []


def test_a_dictionary_that_cannot_link_a_list_has_no_oco(tmp_path):
    text = stock_dictionary("FIX50SP1.xml").read_text()
    (path := tmp_path / "own.xml").write_text(re.sub(r"<field name=.ContingencyType.*?>", "", text))
    assert catalog.load_venue("fix50sp1", [path]).orders.lists is None


async def test_a_logon_is_held_to_the_dictionary_and_the_desks_own_passes(tmp_path):
    text = stock_dictionary("FIX44.xml").read_text()
    text = re.sub(r"(name=.(Username|Password|MaxMessageSize). required=.)N", r"\1Y", text)
    (path := tmp_path / "stock" / "own.xml").parent.mkdir()
    path.write_text(text)
    make_venue(path, tmp_path)
    whole = "553=ann|554=hush|383=9000"
    faults = {"553=ann|383=9000": "554", f"{whole}|7654=1": "7654", f"{whole}|464=hush": "464"}
    async with practice("mine") as venue:
        for more, named in faults.items():
            answer = await venue.new_client(f"C{named}").log_on(more=more)
            assert answer[35] == "5" and named in answer[58] and "hush" not in answer[58]
        assert (await venue.new_client("GOOD").log_on(more=whole))[35] == "A"
    async with practising("mine") as trader:
        assert trader.desk.link.is_up
