"""The desk at a scripted Coinbase Exchange."""

import re
from decimal import Decimal

import pytest

from fixdesk.errors import InputError, RefusedError, StoppedError
from fixdesk.lines.commands import Side, Status
from fixdesk.orders.statement import holding_json, order_json
from fixdesk.profile.load import load_profile
from tests.cert.logs import written
from tests.dialects.coinbase.peer import PASSPHRASE, SECRET, Gateway, write_profile_for
from tests.support.desk import trading
from tests.support.published import published_messages, write_log


@pytest.fixture
def gateway(monkeypatch):
    monkeypatch.setenv("PHRASE", PASSPHRASE)
    monkeypatch.setenv("SECRET", SECRET)
    with Gateway() as scripted:
        yield scripted


def trading_there(*gateways, session=""):
    write_profile_for(*gateways, session=session)
    return trading(load_profile("uat"))


async def test_a_post_only_order_is_amended_to_a_new_total_and_survives_a_cancel_reject(gateway):
    async with trading_there(gateway) as trader:
        await trader.do("buy 2 BTC-USD @ 60000 post as A")
        order = trader.order("A")
        gateway.tell(order.order_id, "150=F 39=1 14=0.5 32=0.5 31=60000")
        await trader.until(lambda: order.filled)
        await trader.do("amend A qty 1.5 price 60001")
        assert (order.status, order.leaves) == (Status.PARTIAL, 1)
        gateway.tell(order.order_id, "150=D 378=5 39=1 38=1.25")
        gateway.on["F"] = lambda x: gateway.send(f"35=9 11={x[11]} 41={x[41]} 39=8 102=2 434=1")
        with pytest.raises(RefusedError):
            await trader.do("cancel A")
        assert (order.status, order.leaves) == (Status.PARTIAL, Decimal("0.75"))
        for terms in ("@ 1 day", "stop 80000", "@ 1 show 0.1", "mkt post"):
            with pytest.raises(StoppedError):
                await trader.do(f"buy 1 BTC-USD {terms}")
    assert gateway.expect("D").has("18=A 59=1")
    assert gateway.expect("G").has("38=1.5 44=60001")


@pytest.mark.parametrize("session", ["reset_on_logon = false", 'logon_tags = { 141 = "N" }'])
def test_a_profile_that_would_resume_a_session_is_refused(gateway, session):
    with pytest.raises(InputError, match="cannot resume a session at Coinbase"):
        trading_there(gateway, session=session)


async def test_a_logon_that_would_keep_the_numbers_is_refused_and_the_session_stays(gateway):
    async with trading_there(gateway) as trader:
        with pytest.raises(InputError, match="cannot resume"):
            await trader.do("logon keep")
        assert trader.desk.link.is_up


def test_a_fee_that_is_a_rate_is_counted_on_the_fills_value(gateway, fixdesk):
    write_profile_for(gateway)
    [held] = fixdesk("send", "uat", "buy 0.5 BTC-USD mkt as A", "wait A filled", "--json").json[
        "holdings"
    ]
    assert (held["fees"], held["currency"]) == ("210", "USD")
    assert gateway.expect("D")[59] == "3"


@pytest.mark.parametrize(
    ("seen", "stated", "average"),
    [("", "6=59990", "59990"), ("14=0.5 32=0.5 31=59000", "6=59750", "59750"), ("", "", None)],
)
async def test_what_filled_while_offline_is_priced_by_avgpx(gateway, seen, stated, average):
    async with trading_there(gateway) as trader:
        await trader.do("buy 2 BTC-USD @ 60000 as A")
        order = trader.order("A")
        if seen:
            gateway.tell(order.order_id, f"150=F 39=1 {seen}")
        await trader.do("ping", "disconnect")
        gateway.on["H"] = lambda _: gateway.tell(order.order_id, f"150=I 39=2 14=2 {stated}")
        await trader.do("logon")
        await trader.until(lambda: order.status is Status.FILLED)
        [held] = trader.desk.blotter.holdings()
    assert order_json(order)["avg_price"] == holding_json(held)["avg_price"] == average


async def test_orders_that_a_disconnect_canceled_are_found_to_be_so(gateway):
    async with trading_there(gateway, session='logon_tags = { 8013 = "S" }') as trader:
        await trader.do("sell 1 BTC-USD stop 60000 @ 59000 as A", "disconnect")
        assert trader.order("A").status is Status.UNKNOWN
        gateway.orders[trader.order("A").order_id][39] = "4"
        await trader.do("logon cancel disconnect")
        await trader.until(lambda: trader.order("A").status is Status.CANCELED)
    assert [each[8013] for each in gateway.of_type("A")] == ["S", "S"]
    assert gateway.expect("D")[1109] == "D"


@pytest.mark.parametrize(
    ("tags", "last", "status"),
    [
        ('8013 = "Y"', "ping", "unknown"),
        ('8013 = "S"', "disconnect", "unknown"),
        ("", "ping", "working"),
    ],
)
def test_an_order_that_ends_with_its_session_is_in_doubt(gateway, fixdesk, tags, last, status):
    write_profile_for(gateway, session=f"logon_tags = {{ {tags} }}")
    sent = fixdesk("send", "uat", "buy 1 BTC-USD @ 5", last, "--json")
    runs = sent, fixdesk("orders", "uat", "--json")
    assert [(x.code, x.json["orders"][0]["status"]) for x in runs] == [(0, status)] * 2


async def test_a_typed_resend_has_an_end_and_spans_no_more_than_it_takes(gateway):
    async with trading_there(gateway) as trader:
        await trader.do("buy 1 BTC-USD @ 5", "resend 1", "resend 2 5000")
    assert [(x[7], x[16]) for x in gateway.of_type("2")] == [("1", "2"), ("2", "1001")]
    assert "again from 1002" in trader.warnings[-1]


async def test_a_gap_is_asked_for_with_an_end(gateway):
    async with trading_there(gateway):
        gateway.next_out += 1
        gateway.send("35=0")
        request = await gateway.arrival("2")
    assert 0 <= int(request[16]) - int(request[7]) < 1000


async def test_the_list_and_the_book_come_in_parts_on_the_other_session(gateway):
    with Gateway() as prices:
        async with trading_there(gateway, prices) as trader:
            assert "2 instruments" in await trader.do("instruments")
            await trader.do("watch BTC-USD", "buy 1 BTC-USD @ bid as A", "amend A down 1")
    assert gateway.expect("G")[44] == "69998.99"


async def test_a_status_that_comes_in_one_piece_with_updates_keeps_its_turn(gateway):
    update = "35=X 268=1 279=0 269=0 278={0} 83={0} 55=BTC-USD 270=69999 271=1".format
    with Gateway() as prices:
        async with trading_there(gateway, prices) as trader:
            await trader.do("watch BTC-USD")
            book, piece = trader.desk.feed.books["BTC-USD"], []
            for text in (update(11), "35=f 83=12 55=BTC-USD", update(13)):
                prices.send(text, spoil=lambda raw: piece.append(raw) or b"")
            prices.send_bytes(b"".join(piece))
            await trader.until(lambda: book.levels[Side.BUY].get(69999) == 3)
            assert not book.stale


async def test_a_subscription_that_is_refused_by_a_code_alone_says_why(gateway):
    with Gateway() as prices:
        prices.on["V"] = lambda request: prices.send(f"35=Y 262={request[262]} 281=0")
        async with trading_there(gateway, prices) as trader:
            with pytest.raises(RefusedError, match=r"(?i)unknown.?symbol"):
                await trader.do("watch NO-PE")


def test_doctor_names_the_secret_when_the_signature_is_refused(gateway, fixdesk, monkeypatch):
    monkeypatch.setenv("SECRET", "b3RoZXI=")
    write_profile_for(gateway)
    run = fixdesk("doctor", "uat")
    assert run.code
    assert "Check that the secret" in " ".join((run.out + run.err).split())


def test_the_smoke_cases_pass_and_their_report_has_no_secret(gateway, fixdesk, tmp_path):
    with Gateway() as prices:
        write_profile_for(gateway, prices)
        run = fixdesk("certify", "uat", "smoke", "--auto", "--report", tmp_path / "report")
    assert run.code == 0, run.out + run.err
    report = b"".join(x.read_bytes() for x in (tmp_path / "report").rglob("*") if x.is_file())
    assert b"BTC-USD" in report
    hidden = (PASSPHRASE, SECRET, gateway.expect("A")[96], "CLIENT", "KEY2")
    assert not any(x.encode() in report for x in hidden)
    log = tmp_path / "report" / "messages.log"
    assert len(set(re.findall(rb"49=masked-\w+", log.read_bytes()))) == 2
    assert fixdesk("certify", "uat", "smoke", "--from-log", log).code == 0


@pytest.mark.parametrize("profile", ["uat", "coinbase"])
def test_a_case_that_fails_prints_no_api_key(gateway, fixdesk, tmp_path, profile):
    write_profile_for(gateway)
    script = """
    > 35=D 49=THEKEY 56=Coinbase 11=A 55=BTC-USD 54=1 38=1 40=1
    < 35=8 49=Coinbase 56=THEKEY 11=A 39=8 150=8 58=THEKEY?
    """
    (tmp_path / "a.log").write_text(written(script, "FIXT.1.1", {}))
    run = fixdesk("certify", profile, "FILL", "--from-log", tmp_path / "a.log")
    assert "the venue says: masked-" in run.out and "THEKEY" not in run.out + run.err


def test_the_api_key_is_in_nothing_that_is_printed_or_exported(gateway, fixdesk, home, tmp_path):
    write_profile_for(gateway)
    key, path, log = "0123456789abcdef" * 2, home / "profiles" / "uat.toml", tmp_path / "a.log"
    path.write_text(path.read_text().replace("CLIENT", key))
    runs = [fixdesk("send", "uat", "buy 1 BTC-USD mkt", "instruments", f"export {log}", "--json")]
    runs += [fixdesk("doctor", "uat", "--json"), fixdesk("profile", "check", "uat")]
    runs += [fixdesk("log", "--profile", "uat", *x) for x in ([], ["--summary", "--as", key])]
    for text in (log.read_text(), *(run.out + run.err for run in runs)):
        assert key not in text and "masked-" in text
    assert fixdesk("log", log, "--summary", "--json").json["positions"] == {"BTC-USD": "1"}


def test_a_new_profile_has_the_sandbox_and_a_key_for_each_session(fixdesk, home):
    fixdesk("profile", "new", "cb", "--venue", "coinbase")
    path = home / "profiles" / "cb.toml"
    path.write_text(path.read_text().replace("<your API key>", "K").replace("<a second", "K2"))
    settings = load_profile("cb").settings
    sessions = (settings.session, settings.market_data.session)
    assert [(x.host.split(".")[:2], x.port, x.secret_env, bool(x.tls)) for x in sessions] == [
        (["fix-ord", "sandbox"], 6121, "VENUE_SECRET", True),
        (["fix-md", "sandbox"], 6121, "FEED_SECRET", True),
    ]


def test_the_published_fill_reads_as_published(fixdesk, tmp_path):
    messages = published_messages("coinbase", "doc-examples.txt")
    log = write_log(tmp_path / "a.log", messages, "FIXT.1.1")
    summary = fixdesk("log", log, "--venue", "coinbase", "--summary", "--json").json
    assert [(x["status"], x["avg_price"]) for x in summary["orders"]] == [("filled", "70000")]
    assert summary["positions"] == {"BTC-USD": "-0.01428"}
    assert fixdesk("log", log, "--venue", "coinbase", "--check").code == 0


async def test_a_local_bracket_follows_its_fills_and_cancel_all_ends_the_rest(gateway):
    def exits_are(*sizes):
        return lambda: [x.leaves for x in trader.desk.blotter.orders[1:] if x.order_id] == [*sizes]

    line = "bracket local buy 10 BTC-USD @ 60000 target 61000 stop 59000"
    async with trading_there(gateway) as trader:
        with pytest.raises(StoppedError, match="stop P limit LIMIT"):
            await trader.do(line)
        await trader.do(f"{line} limit 58900 as A")
        gateway.tell(trader.order("A").order_id, "150=F 39=1 14=4 32=4 31=60000")
        await trader.until(exits_are(4, 4))
        gateway.tell(trader.order("A").order_id, "150=F 39=2 14=10 32=6 31=60000")
        await trader.until(exits_are(10, 10))
        gateway.tell(trader.order("A.target").order_id, "150=F 39=1 14=3 32=3 31=61000")
        await trader.until(exits_are(7, 7))
        assert await trader.do("cancel all BTC-USD") == "2 orders canceled"
    assert gateway.expect("D", 2).has("40=4 54=2 99=59000 44=58900 1109=D 38=4")
    assert (trader.codes, gateway.of_type("q")) == ([], [])
