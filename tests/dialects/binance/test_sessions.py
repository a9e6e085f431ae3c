"""A real desk, at the practice exchange and at a scripted peer."""

import base64
from decimal import Decimal

import pytest
import quickfix
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fixdesk.api.exchange import practice_exchange
from fixdesk.errors import InputError, LinkError, RefusedError, StoppedError
from fixdesk.exchange.embedded import serve
from fixdesk.fix.message import parse
from fixdesk.profile.load import load_profile
from fixdesk.session.signing import PRACTICE_KEY
from tests.support.command import write_profile
from tests.support.desk import trading, trading_at
from tests.support.published import PUBLIC, published
from tests.support.venue import lose

CREDENTIALS = 'username = "KEY"\nsigning_key = "key.pem"\nmin_logon_interval = 0'
FEED = """
[market_data]
symbols = ["BNBUSDT"]
[market_data.session]
host = "127.0.0.1"
port = {port}
sender = "CLIENTMD"
target = "SPOT"
"""


def write_key(home, key):
    form = (serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (home / "profiles").mkdir(parents=True, exist_ok=True)
    (home / "profiles" / "key.pem").write_bytes(
        key.private_bytes(serialization.Encoding.PEM, *form)
    )


def profile_at(port, tables=""):
    path = write_profile(port, "binance", session=CREDENTIALS, tables=tables)
    path.write_text(path.read_text().replace('"VENUE"', '"SPOT"'))
    return load_profile("uat")


async def test_a_day_at_the_practice_exchange_fits_binances_dictionaries(home, fixdesk):
    write_key(home, Ed25519PrivateKey.from_private_bytes(PRACTICE_KEY.material))
    wire = []
    async with (
        serve("binance", 0, tap=lambda *crossing: wire.append(crossing)) as exchange,
        trading(profile_at(exchange.port, FEED.format(port=exchange.port))) as trader,
    ):
        desk = trader.desk
        await trader.do("watch BNBUSDT", "instruments", "buy 2 BNBUSDT @ bid show 1 as A")
        await trader.do("amend A qty 1.5", "amend A down 100", "amend A qty 3 show 2")
        await trader.do("sell 1 BNBUSDT @ 610 post as B", "sell 1 BNBUSDT stop 590 @ 589 as C")
        with pytest.raises(RefusedError, match=r"order B is canceled, and nothing.*immediately"):
            await trader.do("amend B price 500")
        await trader.do(
            "amend C stop 591", "oco sell 1 BNBUSDT @ 620 as D ; sell 1 BNBUSDT stop 580"
        )
        await trader.do("cancel D", "opo buy 1 BNBUSDT @ 500 ; sell 1 BNBUSDT mkt as E")
        await trader.do("bracket buy 1 BNBUSDT @ 600.01 target 600.02 stop 550 as F")
        await exchange.operate("buy 500 BNBUSDT @ 600.02 ioc")
        book = desk.books["BNBUSDT"]
        await trader.until(lambda: book.last_trade and str(book.last_trade.price) == "600.02")
        await trader.until(lambda: not desk.blotter.positions()["BNBUSDT"].quantity)
        await trader.until(lambda: book.best_ask is None)
        assert (book.mark, str(book.best_bid), trader.order("E").status) == (
            "",
            "599",
            "suspended",
        )
        assert (await trader.do("cancel all BNBUSDT")).startswith("4 orders canceled")
        (pnl,) = (each.pnl for each in desk.blotter.holdings(desk.pricing_of))
    fees = {currency: float(fee) for currency, fee in pnl.fees_by_currency.items()}
    assert (float(pnl.realized), pnl.currency, fees) == (
        0.01,
        "USDT",
        {"BNB": 0.001, "USDT": 0.60002},
    )
    assert trader.codes == ["amend-left-no-order"]
    of_the_list, of_the_account = (x for x in trader.warnings if "entry" not in x)
    assert of_the_list.endswith("also cancels sell 1 BNBUSDT stop 580")
    assert of_the_account.startswith("a mass cancel takes all")

    (log := home / "fix.log").write_bytes(b"\n".join(raw for _, raw in wire))
    read = fixdesk("log", log, "--venue", "binance", "--summary", "--json").json["orders"]
    live = [(order.cl_ord_id, order.status, order.filled) for order in desk.blotter.orders]
    assert [(x["cl_ord_id"], x["status"], Decimal(x["filled"])) for x in read] == live

    orders = next(PUBLIC.glob("corpus/**/binance-spot-fix-oe.xml"), None) or published("corpus")
    prices = published("venues", "data", "binance", "spot-fix-md.xml")
    dictionaries = [quickfix.DataDictionary(str(each)) for each in (orders, prices)]
    sent = [raw for from_client, raw in wire if from_client]
    assert {parse(raw).type for raw in sent} >= {"A", "D", "E", "F", "XAK", "XCN", "q", "V", "x"}
    for raw in sent:
        dictionary = dictionaries[b"=CLIENTMD\x01" in raw]
        dictionary.validate(quickfix.Message(raw.decode(), dictionary))


async def test_a_lost_report_brings_a_new_connection_and_no_question(home, venue):
    write_key(home, key := Ed25519PrivateKey.generate())

    def accept(_):
        venue.next_out = 1
        venue.send("35=A 98=0 108=30 25037=4392a152")

    venue.on["A"] = accept
    async with trading_at(venue, "binance", session=CREDENTIALS) as trader:
        await trader.do("buy 1 XYZ @ 9 as A")
        venue.fill(venue.expect("D"), spoil=lose)
        venue.send("35=0")
        await trader.until_logged_on(connection=2)
        await trader.desk.finish_asking(5)
        assert trader.order("A").status == "unknown"
        assert "XYZ" in trader.desk.blotter.doubts()
        for line in ("status A", "resend 1"):
            with pytest.raises(StoppedError, match="does not offer"):
                await trader.do(line)
    assert {each.type for each in venue.received} <= set("AD015")
    for logon in venue.of_type("A"):
        assert logon.has("34=1 141=Y 95=88 553=KEY 25035=2")
        signed = "\x01".join(logon[number] for number in (35, 49, 56, 34, 52))
        key.public_key().verify(base64.b64decode(logon[96]), signed.encode())


@pytest.mark.parametrize("refusal", ["35=3 45=1 372=A 25016=-2015", "35=5 58=Invalid API-key, IP"])
def test_the_doctor_says_what_to_check(home, venue, fixdesk, refusal):
    write_key(home, Ed25519PrivateKey.generate())
    venue.on["A"] = lambda _: venue.send(refusal)
    write_profile(venue.port, "binance", session=CREDENTIALS)
    run = fixdesk("doctor", "uat")
    assert run.code
    assert "permission FIX_API" in " ".join((run.out + run.err).split())


def test_the_smoke_cases_pass_in_practice(fixdesk):
    run = fixdesk("certify", "binance", "smoke", "--practice", "--auto")
    assert (run.code, "6 of 6 passed" in run.out) == (0, True), run.out + run.err


def test_the_smoke_cases_leave_no_order_working(home, fixdesk):
    write_key(home, Ed25519PrivateKey.from_private_bytes(PRACTICE_KEY.material))
    with practice_exchange("binance") as exchange:
        profile_at(exchange.port, FEED.format(port=exchange.port))
        run = fixdesk("certify", "uat", "REPRICE", "BRACKET", "--auto")
    assert (run.code, "also cancels" in run.out + run.err) == (0, False), run.out + run.err
    orders = fixdesk("orders", "uat", "--json").json["orders"]
    assert [each["status"] for each in orders] == ["canceled"] * 5


def test_the_doctor_calls_an_order_in_doubt_no_news(home, venue, fixdesk):
    write_key(home, Ed25519PrivateKey.generate())
    profile_at(venue.port)
    assert fixdesk("send", "uat", "buy 1 BNBUSDT @ 500").code == 0
    run = fixdesk("doctor", "uat")
    assert ("accepted" in run.out, "reports-booked" in run.out) == (True, False)


async def test_the_practice_exchange_refuses_another_keys_signature(home):
    write_key(home, Ed25519PrivateKey.generate())
    async with serve("binance", 0, tap=lambda *_: None) as exchange:
        with pytest.raises(LinkError, match="signing_key is the private key"):
            async with trading(profile_at(exchange.port)):
                pass


async def test_a_new_profile_pointed_at_the_practice_exchange_is_told_to_drop_its_tls(home):
    write_key(home, Ed25519PrivateKey.from_private_bytes(PRACTICE_KEY.material))
    async with serve("binance", 0, tap=lambda *_: None) as exchange:
        with pytest.raises(LinkError, match=r"something else.*remove the \[session.tls\] table"):
            async with trading(profile_at(exchange.port, "[session.tls]")):
                pass


@pytest.mark.parametrize("name", ["binance", "ctrader"])
def test_a_new_profile_can_practise_before_its_keys_are_filled_in(fixdesk, name):
    fixdesk("profile", "new", "mine", "--venue", name)
    session = load_profile("mine", practice=True).settings.session
    assert (session.host, "<" in session.sender + session.username) == ("127.0.0.1", False)
    with pytest.raises(InputError, match="still the placeholder"):
        load_profile("mine")
