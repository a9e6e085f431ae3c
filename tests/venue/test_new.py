"""Venues made from a dictionary, against a peer that holds each message to it."""

import json
import os
import re
import uuid
from pathlib import Path

import pytest
from defusedxml import ElementTree

from fixdesk.desk.outbox import IdSource
from fixdesk.errors import InputError
from fixdesk.fix.dictionary import Dictionary, stock_dictionary
from fixdesk.fix.message import Message
from fixdesk.fix.validation import violations
from fixdesk.marketdata.fix_feed import subscription
from fixdesk.profile.load import load_profile
from fixdesk.venue import catalog
from fixdesk.venue.dictionary_rules import fitted_subscription
from fixdesk.venue.instruments import Instrument
from fixdesk.venue.orders import IdStyle
from fixdesk.venue.security_list import list_requests
from tests.project.examples import ROOT
from tests.support.command import write_profile
from tests.support.desk import practising, trading
from tests.support.strict_venue import StrictVenue
from tests.support.venue import encode, pairs

ACME = ROOT / "docs" / "examples" / "acme.xml"
PUBLIC = Path(os.environ.get("FIXDESK_PUBLIC_DATA", "absent"))
PARTIES = 'parties = [{ id = "F", role = 7 }, { id = "T", role = 36 }]'


@pytest.fixture
def planned(fixdesk):
    def plan(*lines):
        run = fixdesk("send", "uat", "--dry-run", "--json", *lines)
        assert run.code == 0, run.err
        return [(each["fix"][0], each["warnings"]) for each in run.json["dry_run"]]

    return plan


def tags_in(fix):
    return [int(each) for each in re.findall(r"(?:^|\|)(\d+)=", fix)]


@pytest.mark.parametrize(
    ("name", "symbol", "amends"),
    [
        ("corpus/dict/ctrader-FIX44-CSERVER.xml", "1", True),
        ("corpus/dict/tt-FIX44.xml", "ES 207=CME 48=12", True),
        ("corpus/dict/coinbase-prime-FIX42.xml", "BTC-USD", True),
        ("corpus/dict/binance-spot-fix-oe.xml", "BTCUSDT", False),
        ("venues/data/b3/FIX44Entrypoint.xml", "PETR4", True),
    ],
)
async def test_a_public_dictionary_takes_an_order_amend_and_cancel(
    name, symbol, amends, fixdesk, tmp_path
):
    if not (dictionary := PUBLIC / name).exists():
        pytest.skip("needs FIXDESK_PUBLIC_DATA")
    assert fixdesk("venue", "new", "own", "--dictionary", dictionary).code == 0
    with StrictVenue(_loadable(dictionary, tmp_path)) as venue:
        venue._order_ids = _Numbered()
        write_profile(venue.port, "own", tables=f'[defaults]\naccount = "11"\n{PARTIES}')
        async with trading(load_profile("uat")) as trader:
            await trader.do(f"buy 2 {symbol} @ 10 as A", *["amend A qty 3 price 11"] * amends)
            assert "canceled" in await trader.do("cancel A")
    assert (venue.rejects, trader.warnings) == ([], [])


def _loadable(dictionary, folder):
    """One of these defines a field twice, which QuickFIX's C++ engine refuses."""
    tree = ElementTree.parse(dictionary)
    fields = tree.find("fields")
    fields[:] = {each.get("name"): each for each in fields}.values()
    tree.write(folder / "loadable.xml")
    return folder / "loadable.xml"


class _Numbered(dict):
    """One of these dictionaries has OrderID as a number."""

    def setdefault(self, key, order_id):
        return super().setdefault(key, order_id.removeprefix("O"))


def test_a_profiles_dictionary_decides_what_a_plain_venue_fills_in(planned):
    write_profile(session=f'dictionary = "{ACME}"', tables=f'[defaults]\naccount = "A"\n{PARTIES}')
    order, amend, cancel = planned("buy 2 X @ 10 day as A", "amend A price 11", "cancel A")
    assert sorted(tags_in(order[0])) == [11, 35, 38, 40, 44, 54, 55, 59, 60, 9002]
    assert sorted(tags_in(amend[0])) == [11, 35, 37, 38, 41, 44]
    assert sorted(tags_in(cancel[0])) == [11, 35, 37, 41]
    assert order[1] == amend[1] == cancel[1] == []


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("buy 2 X @ 10 gtc", 'TimeInForce (59) is "1", which the dictionary does not list'),
        ("buy 2 X @ 10 account A", "Account (1)"),
        ("buy 2 X @ 10 9002=", "OrderSource (9002) is required"),
        ("raw 35=R|131=Q|146=2|55=X", "NoRelatedSym (146) is 2, but 1 entry follows"),
        ("raw 35=B|148=Hello", "no message News (B)"),
    ],
)
def test_what_the_venue_would_reject_is_named_and_still_planned(line, warning, planned):
    write_profile(session=f'dictionary = "{ACME}"')
    ((_, warnings),) = planned(line)
    assert len(warnings) == 1
    assert warning in warnings[0]


def test_a_logon_that_the_dictionary_would_reject_is_named_beforehand(fixdesk):
    write_profile(session=f'dictionary = "{ACME}"\nusername = "me"')
    assert "Logon: Username (553) is not in" in fixdesk("profile", "check", "uat").err
    write_profile(session=f'dictionary = "{ACME}"')
    assert fixdesk("profile", "check", "uat").err == ""


def test_a_subscription_asks_only_for_what_the_dictionary_has(tmp_path):
    xml = stock_dictionary("FIX44.xml").read_text()
    xml = re.sub(
        r"<field name=.MDUpdateType. [^>]*>|<value enum=.2. description=.TRADE. ?/>", "", xml
    )
    (path := tmp_path / "own.xml").write_text(xml)
    asked = subscription("R", Instrument("X"), 0, ["0", "1", "2"])
    fitted = Message(fitted_subscription(asked, catalog.load_venue("fix44"), Dictionary([path])))
    assert (fitted.get(267), fitted.all(269), 265 in fitted) == ("2", ["0", "1"], False)


def with_own_tags(tmp_path, version, *names):
    """These messages require a tag with one value, a free one, and a group."""
    xml = stock_dictionary(version).read_text()
    members = (
        '<field name="Segment" required="Y"/><field name="Desk" required="Y"/>'
        '<group name="NoTraders" required="Y"><field name="Trader" required="Y"/></group>'
    )
    xml = re.sub(rf"(<message name=.({'|'.join(names)})['\"][^>]*>)", rf"\1{members}", xml)
    fields = (
        '<field number="7001" name="Segment" type="CHAR"><value enum="M" description="MAIN"/>'
        '</field><field number="7002" name="Desk" type="STRING"/>'
        '<field number="7003" name="NoTraders" type="INT"/>'
        '<field number="7004" name="Trader" type="STRING"/></fields>'
    )
    (path := tmp_path / "own.xml").write_text(xml.replace("</fields>", fields))
    return path


@pytest.mark.parametrize(
    ("version", "name", "kind"),
    [("FIX42.xml", "SecurityDefinitionRequest", "c"), ("FIX44.xml", "SecurityListRequest", "x")],
)
def test_requests_for_instruments_and_prices_carry_the_venues_tags(
    fixdesk, tmp_path, version, name, kind
):
    path = with_own_tags(tmp_path, version, name, "MarketDataRequest")
    told = fixdesk("venue", "new", "own", "--dictionary", path).out
    assert "NoTraders (7003) with its Trader (7004)" in told and "Segment" not in told
    with (catalog.venue_folder("own") / "venue.toml").open("a") as file:
        for each in (kind, "V"):
            assert f"Set tags in [messages.{each}]" in told
            file.write(f'[messages.{each}]\ntags = {{ 7002 = "DK", 7003 = "1", 7004 = "T" }}\n')
    profile = load_profile("own", practice=True)
    venue, dictionary = profile.venue, profile.dictionary
    listing = [*list_requests(dictionary, venue)[0], (320, "R")]
    prices = fitted_subscription(subscription("R", Instrument("X"), 0, ["0"]), venue, dictionary)
    assert [violations(Message(each), dictionary) for each in (listing, prices)] == [[], []]


@pytest.mark.parametrize(("second", "is_learnt"), [("ann", True), ("bob", False)])
def test_a_log_gives_a_required_group_that_never_changes(
    fixdesk, tmp_path, planned, second, is_learnt
):
    order = "55=7 54=1 38=1 40=1 7001=M 7002=DK 7003=1 7004="
    (log := tmp_path / "client.log").write_bytes(
        log_of(f"D 11=1 {order}ann", f"D 11=2 {order}{second}")
    )
    path = with_own_tags(tmp_path, "FIX44.xml", "NewOrderSingle")
    fixdesk("venue", "new", "own", "--dictionary", path, "--from-log", log)
    write_profile(venue="own")
    ((fix, warnings),) = planned("buy 1 7 @ 10")
    assert ("|7003=1|7004=ann" in fix, "|7003=" in fix, not warnings) == (is_learnt,) * 3


def test_a_warning_does_not_quote_a_secret(planned):
    write_profile(session="secret_tags = [168]")
    ((_, warnings),) = planned("buy 2 X @ 10 168=hunter2 9999=1")
    assert warnings == ["the venue may reject this: tag 9999 is not in the dictionary"]


@pytest.mark.parametrize(
    ("words", "field"),
    [("@ 10", "44=10"), ("@ 10 min 2", "110=2"), ("@ 10 show 2", "111=2"), ("stop 10", "99=10")],
)
def test_a_term_that_the_dictionary_lacks_goes_with_a_warning(words, field, tmp_path, planned):
    gap = re.sub('<field name="Price" required="."/>', "", ACME.read_text())
    (path := tmp_path / "gap.xml").write_text(gap)
    write_profile(session=f'dictionary = "{path}"')
    for fix, warnings in planned(f"buy 5 X {words} as A", "amend A qty 6"):
        assert field in fix.split("|")
        assert any(f"({field.partition('=')[0]})" in each for each in warnings)


def test_an_amends_shown_size_is_never_dropped(fixdesk, planned):
    write_profile(
        session=f'dictionary = "{ACME}"', tables="[dialect.messages.D]\noptional = [111, 44, 55]"
    )
    lines = ("buy 5 X @ 10 show 2 as A", "amend A show 3")
    assert "111=3" in planned(*lines)[1][0]
    write_profile(tables="[dialect.messages.G]\noptional = [44]")
    assert "does not offer MaxFloor (111)" in fixdesk("send", "uat", "--dry-run", *lines).err


def test_a_groups_fields_go_in_the_dictionarys_order(planned):
    lists = '[dialect.orders]\nlists = { tag = 1385, kinds = { oco = "1" } }'
    write_profile(venue="fix50sp2", tables=f"{lists}\n[dialect.messages.E]\ntags = {{ 394 = 3 }}")
    order, oco = planned("buy 1 X mkt 453=1 452=3 447=D 448=F", "oco buy 1 X @ 9 ; sell 1 X @ 11")
    assert "453=1|448=F|447=D|452=3" in order[0]
    assert tags_in(oco[0])[-9:] == [11, 67, 21, 55, 54, 60, 38, 40, 44]
    assert order[1] == oco[1] == []


def log_of(*texts):
    lines = []
    for number, text in enumerate(texts, 1):
        kind, _, body = text.partition(" ")
        ends = "49=ACME 56=ME" if kind in "3y" else "49=ME 56=ACME 57=TRADE 142=LDN"
        lines.append(encode(pairs(f"35={kind} {ends} 34={number} {body}")))
    return b"\n".join(lines)


def test_a_log_adds_constants_headers_ids_and_instruments_but_no_secret(fixdesk, tmp_path, planned):
    order = "1=ACC 453=1 448=FIRM 447=D 452=1 55=7 54=1 38=1 40=1 59=3 60=20270101-00:00:00"
    (log := tmp_path / "client.log").write_bytes(
        log_of(
            "A 98=0 108=30 141=Y 553=me 554=hunter2",
            "D 11=wrong-id 55=7 54=1 38=1 40=1",
            "3 45=2",
            f"D 11=100000000001 {order} 9005=K 9006=a",
            f"D 11=100000000002 {order} 9005=K 9006=b",
            "y 320=1 146=2 55=7 48=77 969=0.5 55=8",
        )
    )
    run = fixdesk(
        "venue", "new", "own", "--dictionary", _copy_of("FIX44.xml", tmp_path), "--from-log", log
    )
    assert "TimeInForce 59=3" in run.out
    assert "hunter2" not in (catalog.venue_folder("own") / "venue.toml").read_text()
    write_profile(venue="own")
    ((fix, warnings),) = planned("buy 1 7 @ 10.5")
    assert re.search(r"\|11=\d{9,12}\|", fix)
    assert {"1=ACC", "448=FIRM", "9005=K", "48=77"} <= {*fix.split("|")}
    assert ({59, 9006} & {*tags_in(fix)}, warnings) == (set(), [])
    profile = load_profile("uat")
    assert profile.header_of("orders") == {57: "TRADE", 142: "LDN"}
    assert profile.venue.logon.reset
    assert "tick" in fixdesk("send", "uat", "--dry-run", "buy 1 7 @ 10.2").err


def _copy_of(name, folder):
    (path := folder / name).write_bytes(stock_dictionary(name).read_bytes())
    return path


@pytest.mark.parametrize(
    ("file", "standard"), [("FIX40.xml", "fix40"), ("FIX50SP1.xml", "fix50sp1")]
)
def test_the_version_comes_from_the_dictionary(file, standard, fixdesk, tmp_path, planned):
    assert fixdesk("venue", "new", "own", "--dictionary", _copy_of(file, tmp_path)).code == 0
    assert catalog.load_venue("own").protocol == catalog.load_venue(standard).protocol
    write_profile(venue="own")
    lines = planned("buy 1 X @ 1 as A", "amend A qty 2", "cancel A")
    assert [warnings for _, warnings in lines] == [[], [], []]


@pytest.mark.parametrize("has_a_transport", [True, False])
async def test_fixt_carries_a_fix_44_dictionary(has_a_transport, fixdesk, tmp_path):
    transport = ["--dictionary", _copy_of("FIXT11.xml", tmp_path)] * has_a_transport
    assert fixdesk("venue", "new", "own", "--dictionary", ACME, *transport).code == 0
    settings = ACME.with_name("uat.cfg").read_text()
    fixt = "BeginString=FIXT.1.1\nDefaultApplVerID=6"
    (path := tmp_path / "uat.cfg").write_text(settings.replace("BeginString=FIX.4.4", fixt))
    assert fixdesk("profile", "import", path, "--venue", "own").code == 0
    made = catalog.load_venue("own") if has_a_transport else load_profile("uat").venue
    assert (made.protocol.begin_string, made.protocol.appl_ver_id) == ("FIXT.1.1", "6")
    async with practising("uat") as trader:
        assert "working" in await trader.do("buy 1 XYZ @ 90")


def test_a_fix_50_dictionary_needs_no_header_and_may_start_with_a_blank_line(
    fixdesk, tmp_path, planned
):
    xml = re.sub(r"(?s)<\?xml.*?\?>|<(header|trailer)>.*?</\1>", "", ACME.read_text())
    xml = xml.replace('major="4" minor="4"', 'major="5" minor="0"')
    (path := tmp_path / "app.xml").write_text(f'\n<?xml version="1.0"?>{xml}')
    assert fixdesk("venue", "new", "own", "--dictionary", path).code == 0
    write_profile(venue="own")
    ((fix, warnings),) = planned("buy 1 7 @ 9")
    assert ("9002=M" in fix, 21 in tags_in(fix), warnings) == (True, False, [])


def test_a_code_goes_only_for_what_the_dictionary_means_by_it(fixdesk, tmp_path, planned):
    values = '<value enum="0" description="GTC"/><value enum="D" description="DAY"/>'
    values += '<value enum="3" description="Fill or Kill"/>'
    xml = re.sub(r'(?s)(<field number="59"[^>]*>).*?(</field>)', rf"\1{values}\2", ACME.read_text())
    xml = xml.replace('"TimeInForce" required="N"', '"TimeInForce" required="Y"')
    (path := tmp_path / "codes.xml").write_text(xml)
    write_profile(session=f'dictionary = "{path}"')
    lines = planned("buy 1 X @ 1", "buy 2 X @ 1 gtc", "buy 3 X @ 1 fok")
    assert [re.search(r"\|59=(\w)", fix)[1] for fix, _ in lines] == ["D", "0", "3"]
    assert "does not offer ioc" in fixdesk("send", "uat", "--dry-run", "buy 1 X @ 1 ioc").err


def test_an_order_states_the_time_in_force_that_its_amend_requires(tmp_path, planned):
    member = '<field name="TimeInForce" required="Y"/>'
    (path := tmp_path / "own.xml").write_text(
        re.sub(r'(msgtype="G"[^>]*>)', rf"\1{member}", ACME.read_text())
    )
    write_profile(session=f'dictionary = "{path}"')
    lines = planned("buy 1 X @ 1 as A", "amend A price 2")
    assert [("|59=0" in fix, warnings) for fix, warnings in lines] == [(True, [])] * 2


async def test_a_reject_names_its_tag_once(fixdesk):
    fixdesk("venue", "new", "own", "--dictionary", ACME)
    async with practising("own") as trader:
        await trader.desk.submit(trader.read("buy 1 XYZ @ 90 21=1 as A"))
        await trader.desk.settle(20)
        order = trader.desk.blotter.index.find("A")
        assert order.text == "HandlInst (21) is not in the dictionary"


def test_a_venue_that_cannot_be_made_leaves_nothing_behind(fixdesk, tmp_path):
    (part := tmp_path / "part.xml").write_text("<fix><fields/></fix>")
    for name, dictionary, why in (
        ("own", part, "not a whole dictionary"),
        ("own", stock_dictionary("FIXT11.xml"), "only the FIXT session"),
        ("cqg", ACME, "bundled venue"),
        ("../own", ACME, "cannot name a venue"),
    ):
        run = fixdesk("venue", "new", name, "--dictionary", dictionary)
        assert (run.code, why in run.err) == (2, True), run.err
    with pytest.raises(InputError):
        catalog.venue_folder("own")
    assert [fixdesk("venue", "new", "own", "--dictionary", ACME).code for _ in "12"] == [0, 2]


def test_ids_take_the_venues_form_and_skip_those_in_use():
    assert uuid.UUID(IdSource(IdStyle(format="uuid")).take())
    assert re.fullmatch("[0-9A-Z]{1,9}", IdSource(IdStyle(format="alphanumeric", length=9)).take())
    first = IdSource(short := IdStyle(format="digits", length=9))
    used = {first.take() for _ in range(1000)}
    second = IdSource(short, used.__contains__)
    foreseen = second.preview()()
    assert second.take() == foreseen
    assert foreseen not in used
    assert len(foreseen) == 9


@pytest.mark.parametrize(
    ("term", "text"),
    [
        ("39", "  2  Filled"),
        ("ordstatus=filled", "OrdStatus (39) = Filled (2)"),
        ("GoodTillCancel", "TimeInForce (59) = GoodTillCancel (1)"),
        ("35=V", "MDEntryType"),
        ("8", "ExecutionReport (35=8)"),
        ("massstatus", "OrderMassStatusRequest (35=AF)"),
        ("1128", "ApplVerID (1128)"),
        ("", "NewOrderSingle (35=D)"),
    ],
)
def test_dict_finds_a_tag_a_value_or_a_message(term, text, fixdesk):
    assert text in fixdesk("dict", term).out


def test_dict_keeps_to_the_venues_own_dictionary(fixdesk):
    def found(term):
        return json.loads(fixdesk("dict", term, "--dictionary", ACME, "--json").out)

    assert found("OrdType")["fields"][0]["values"] == {"1": "Market", "2": "Limit"}
    assert found("R")["messages"][0]["fields"][1]["fields"][0]["tag"] == 55
    assert 'Did you mean "OrderSource"' in found("OrdreSource")["error"]["message"]
