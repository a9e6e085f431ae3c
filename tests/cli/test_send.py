import codecs
import csv
import json
import signal
import subprocess

import pytest

from tests.support.command import FIXDESK, run_fixdesk, write_profile
from tests.support.venue import lose

CQG = 'password_env = "VENUE_PASSWORD"\nsender_sub = "VENDOR"\nmin_logon_interval = 0'
LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 9\nmax_value = 99"}


def start(*arguments):
    return subprocess.Popen(
        [*FIXDESK, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )


def test_send_and_orders_print_the_same_order_as_json_csv_and_text(fixdesk, venue):
    def fill_in_part(order):
        venue.report(order, "150=F 39=1 32=4 31=100.25 14=4 151=6 58==SUM(1)\x1b[2J")

    venue.on["D"] = fill_in_part
    write_profile(venue.port)
    sent = fixdesk("send", "uat", "sell 10 XYZ @ 100 as A", "wait A partial", "--json")
    assert sent.code == 0
    assert sent.json["orders"][0] == {
        **{"name": "A", "number": 1, "cl_ord_id": venue.expect("D")[11], "order_id": "O1"},
        **{"symbol": "XYZ", "side": "sell", "status": "partial", "quantity": "10", "price": "100"},
        **{"filled": "4", "leaves": "6", "avg_price": "100.25", "text": "=SUM(1)\x1b[2J"},
        "fills": [{"exec_id": "E1", "quantity": "4", "price": "100.25"}],
    }
    assert (sent.json["positions"], sent.json["findings"]) == ({"XYZ": "-4"}, [])
    assert fixdesk("orders", "uat", "--json").json | {"messages": []} == sent.json
    (row,) = csv.DictReader(fixdesk("orders", "uat", "--csv").out.splitlines())
    assert (row["position"], row["text"]) == ("-4", "'=SUM(1)\\x1b[2J")
    text = fixdesk("orders", "uat", "--all").out
    assert "sell 10 XYZ @ 100" in text and "\x1b" not in text
    assert (venue.connections, venue.received[-1].type) == (1, "5")
    assert fixdesk("send", "uat", "ping", "--json").json["orders"] == []


def test_a_last_fill_that_was_lost_is_fetched_before_logging_out(fixdesk, venue):
    venue.on["D"] = lambda order: (venue.acknowledge(order), venue.fill(order, spoil=lose))
    write_profile(venue.port)
    assert fixdesk("send", "uat", "buy 5 XYZ @ 10", "--json").json["positions"] == {"XYZ": "5"}


@pytest.mark.parametrize(
    ("answer", "code", "error", "status"),
    [("150=8 39=8 58=No", 1, "refused", "rejected"), ("", 4, "no-answer", "unknown")],
)
def test_send_stops_at_the_first_line_that_fails(fixdesk, venue, answer, code, error, status):
    venue.on["D"] = lambda order: answer and venue.report(order, answer)
    write_profile(venue.port)
    run = fixdesk("send", "uat", "buy 1 XYZ mkt", "buy 2 XYZ mkt", "--timeout", 1.5, "--json")
    assert (run.code, run.json["error"]["code"], len(venue.of_type("D"))) == (code, error, 1)
    assert [order["status"] for order in run.json["orders"]] == [status]
    assert "line 1 (buy 1 XYZ mkt)" in run.err


def test_the_reason_for_a_logout_or_a_stray_reject_is_shown(fixdesk, venue):
    def close_the_market(order):
        venue.acknowledge(order)
        venue.send("35=3 45=99 58=Who are you")
        venue.send("35=5 58=Market closed")

    venue.on["D"] = close_the_market
    write_profile(venue.port)
    run = fixdesk("send", "uat", "buy 1 XYZ @ 1")
    assert "Who are you" in run.err and "Market closed" in run.err


def test_an_order_stopped_by_a_limit_is_not_sent(fixdesk, venue):
    write_profile(venue.port, **LIVE)
    run = fixdesk("send", "uat", "buy 1 XYZ @ 1", "buy 10 XYZ @ 1", "--yes", "--json")
    assert (run.code, len(run.json["orders"]), len(venue.of_type("D"))) == (2, 0, 0)
    assert "quantity 10 is above max_quantity 9" in run.json["findings"][-1]["message"]


def test_no_connection_is_3_and_a_silent_venue_is_4(fixdesk, venue):
    write_profile(venue.port)
    venue.ignore("A")
    run = fixdesk("send", "uat", "buy 1 XYZ mkt", "--timeout", 0.5, "--json")
    assert (run.code, run.json["orders"]) == (4, [])
    venue.stop_listening()
    run = fixdesk("send", "uat", "buy 1 XYZ mkt", "--json")
    assert (run.code, run.json["error"]["code"]) == (3, "no-connection")


@pytest.mark.parametrize(
    ("profile", "arguments", "words"),
    [
        ({}, ["uat", "buy 1 XYZ mkt", "by 1 XYZ mkt"], 'line 2, column 1: "by" is not a command'),
        ({}, ["uat", "buy 1 XYZ mkt", "Book XYZ"], '"book" works on the screen only'),
        ({}, ["uat", "template list"], '"template" works on the screen only'),
        ({}, ["uat", "buy 1 XYZ mkt", "buy 1 XYZ mkt Nosuch=1"], "no tag of this venue"),
        ({}, ["uat", "--file", "missing.txt"], "missing.txt: cannot read it"),
        ({}, ["uat", "--timeout", "nan"], "above 0"),
        ({}, ["uat", "--nosuch"], "--help"),
        ({}, ["uta", "ping"], 'Did you mean "uat"'),
        ({}, ["fix44", "ping"], "--practice"),
        (LIVE, ["uat", "buy 1 XYZ @ 1"], "--yes"),
        ({"tables": '[session.tls]\nca_file = "no.pem"'}, ["uat", "ping"], "TLS"),
        ({"session": 'password_env = "NOT_SET"'}, ["uat", "ping"], "Set NOT_SET"),
    ],
)
def test_bad_input_is_2_and_opens_no_connection(fixdesk, venue, profile, arguments, words):
    write_profile(venue.port, **profile)
    run = fixdesk("send", *arguments, "--json")
    assert (run.code, venue.connections) == (2, 0)
    assert words in run.err and words in run.json["error"]["message"]


def test_a_script_saved_by_windows_runs_and_its_errors_name_the_line(fixdesk, venue, tmp_path):
    write_profile(venue.port)
    script = tmp_path / "orders.txt"
    script.write_bytes(codecs.BOM_UTF16_LE + "# é\r\n\r\nbuy 1 XYZ @\r\n".encode("utf-16-le"))
    assert f"{script}:3, column 12" in fixdesk("send", "uat", "--file", script).err
    run = run_fixdesk("send", "uat", "--file", "-", stdin="\ufeffbuy 1 XYZ @ 0,5 58=é\r\n")
    assert run.code == 0 and venue.expect("D").has("44=0.5 58=é")


def test_every_session_key_reaches_the_wire(fixdesk, venue, monkeypatch):
    monkeypatch.setenv("VENUE_PASSWORD", "p#ss word")
    path = write_profile(
        venue.port,
        session='heartbeat = 17\nsender_sub = "T1"\ntarget_sub = "GW"\nusername = "u1"\n'
        'password_env = "VENUE_PASSWORD"\nreset_on_logon = true\nlogon_tags = { 35002 = 1 }\n'
        'dictionary = "own.xml"',
        tables='[certification]\nfirm = "Firm"\nsoftware = "Router"\nversion = "1.0"',
    )
    path.with_name("own.xml").write_text(
        '<fix><fields><field number="9001" name="Desk" type="STRING"/></fields></fix>'
    )
    assert fixdesk("send", path, "buy 1 XYZ mkt Desk=7").code == 0
    assert venue.expect("A").has("108=17 50=T1 57=GW 553=u1 554=p#ss word 141=Y 35002=1")
    assert venue.expect("D").has("50=T1 57=GW 9001=7")


def test_cqg_gets_its_password_and_vendor_id_on_the_logon_alone(fixdesk, venue, monkeypatch):
    monkeypatch.setenv("VENUE_PASSWORD", "secret")
    write_profile(venue.port, "cqg", session=CQG)
    assert fixdesk("send", "uat", "buy 1 XYZ mkt account 1").code == 0
    assert venue.expect("A").has("8=FIX.4.2 34=1 56=CQG_Gateway 50=VENDOR 95=6 96=secret 141=Y")
    assert {tag for tag, _ in venue.expect("D").fields} == {
        *(8, 9, 10, 34, 35, 49, 52, 56),
        *(1, 11, 38, 40, 54, 55, 60),
    }


@pytest.mark.parametrize("dialect", ["fix44", "cqg"])
def test_no_password_reaches_a_file_or_the_screen(fixdesk, venue, home, monkeypatch, dialect):
    def echo(logon):
        venue.accept_logon(logon)
        venue.send("35=B 148=Your password is hunter22 554=hunter22")
        venue.send("35=B 58=hunter22", spoil=lambda raw: raw.replace(b"35=B", b"35=C"))

    monkeypatch.setenv("VENUE_PASSWORD", "hunter22")
    venue.on["A"] = echo
    venue.on["BE"] = lambda request: venue.send(f"35=3 45={request[34]} 58=Weak: hunter33")
    write_profile(venue.port, dialect, session=CQG)
    runs = [
        fixdesk("send", "uat", "raw 35=BE|554=hunter22|925=hunter33", "--json"),
        fixdesk("send", "uat", "buy 554=hunter22"),
        fixdesk("orders", "uat"),
    ]
    venue.on["A"] = lambda _: venue.send("35=5 58=Wrong password hunter22")
    runs.append(fixdesk("send", "uat", "--json"))
    assert [run.code for run in runs] == [1, 2, 0, 3]
    assert "hunter" not in "".join(run.out + run.err for run in runs)
    files = [path for path in (home / "data").rglob("*") if path.is_file()]
    assert files and not [path for path in files if b"hunter" in path.read_bytes()]
    assert not [path for path in files if path.stat().st_mode & 0o077]


def test_a_killed_desk_is_logged_out_and_its_order_is_unknown_until_the_next_run(fixdesk, venue):
    venue.ignore("D")
    write_profile(venue.port)
    with start("send", "uat", "buy 5 XYZ @ 10 as A", "--timeout", "60") as desk:
        order = venue.expect("D")
        desk.kill()
    venue.expect("5")
    assert fixdesk("orders", "uat", "--json").json["orders"][0]["status"] == "unknown"
    venue.fill(order, spoil=lose)
    run = fixdesk("send", "uat", "wait A filled", "--json")
    assert (run.code, run.json["positions"], len(venue.of_type("D"))) == (0, {"XYZ": "5"}, 1)


def test_an_interrupted_run_logs_out_and_still_prints_its_orders(venue):
    write_profile(venue.port)
    with start("send", "uat", "buy 5 XYZ @ 10", "wait 1h", "--json") as desk:
        venue.expect("D")
        desk.send_signal(signal.SIGINT)
        printed = json.load(desk.stdout)
    assert (desk.returncode, printed["orders"][0]["status"]) == (130, "working")
    assert venue.received[-1].type == "5"


def test_a_reader_that_leaves_does_not_cut_the_script_short(venue):
    write_profile(venue.port)
    with start("send", "uat", "buy 5 XYZ @ 10 as A", "cancel A") as desk:
        desk.stdout.close()
    assert (desk.returncode, len(venue.of_type("F"))) == (0, 1)


def test_orders_reads_the_last_practice_run(fixdesk):
    assert fixdesk("orders", "fix42", "--practice", "--json").json["orders"] == []
    assert fixdesk("send", "fix42", "--practice", "buy 1 XYZ mkt as A", "wait A filled").code == 0
    assert fixdesk("orders", "fix42", "--practice", "--json").json["positions"] == {"XYZ": "1"}
