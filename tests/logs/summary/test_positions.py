"""What a position is in a log's summary, and when it is in doubt."""

import json

import pytest

from fixdesk.logs.summary import session
from tests.logs.samples import ACK, FILL, LOGONS, ORDER, conversation, run, summarize, write
from tests.logs.test_public_data import CORPUS

FAULTS = CORPUS.parent / "faults" / "logs"


@pytest.fixture
def summary(tmp_path):
    return lambda *lines: summarize(tmp_path, conversation(*lines))


def trade(name, more, size=10):
    """A whole order in one report. `more` overrides."""
    sizes = f"38={size} 32={size} 14={size} 151=0"
    return f"< 8 11={name} 37=V{name} 17=E{name} 150=F 39=2 55=ES 54=1 {sizes} 31=10 {more}"


def held(result):
    return [(each["symbol"], each["account"], each["quantity"]) for each in result["holdings"]]


def codes(result):
    return [each["code"] for each in result["findings"]]


def test_two_expiries_do_not_net(summary):
    result = summary(trade("A", "200=202703"), trade("B", "200=202706 54=2"))
    assert result["positions"] == {"ES 202703": "10", "ES 202706": "-10"}
    assert [order["symbol"] for order in result["orders"]] == ["ES 202703", "ES 202706"]


def test_a_report_that_leaves_out_the_expiry_is_in_its_orders_contract(summary):
    order = "> D 11=A 55=ES 200=202703 54=1 38=10 40=1"
    result = summary(order, trade("A", ""), trade("B", "200=202706 54=2"))
    assert result["positions"] == {"ES 202703": "10", "ES 202706": "-10"}


def test_contracts_are_named_alike_across_sessions_versions_and_files(tmp_path):
    old = conversation(trade("A", "150=2 200=202703"), version="FIX.4.2")
    new = conversation(
        trade("B", "167=FUT 200=202703 48=111", 5), trade("C", "200=202706 54=2"), venue="OTHER"
    )
    files = write(tmp_path, old, "old.log"), write(tmp_path, new, "new.log")
    result = json.loads(run("log", *files, "--summary", "--json").stdout)
    assert result["positions"] == {"ES 202703": "15", "ES 202706": "-10"}
    assert [order["symbol"] for order in result["orders"]] == [*["ES 202703"] * 2, "ES 202706"]


def test_two_accounts_net_to_nothing_and_both_show(tmp_path):
    lines = conversation(trade("A", "1=ANN"), trade("B", "1=BOB 54=2 31=11"))
    result = summarize(tmp_path, lines)
    assert result["positions"] == {"ES": "0"}
    assert held(result) == [("ES", "ANN", "10"), ("ES", "BOB", "-10")]
    assert [each["avg_price"] for each in result["holdings"]] == ["10", "11"]
    text = run("log", write(tmp_path, lines), "--summary").stdout.decode()
    rows = [line.split() for line in text.split("Positions\n")[1].splitlines()[1:4]]
    assert rows == [["ES", "ANN", "10", "10"], ["ES", "BOB", "-10", "11"], ["ES", "(net)", "0"]]


def test_one_account_needs_no_column(tmp_path):
    path = write(tmp_path, conversation(trade("A", "1=ANN")))
    assert b"account" not in run("log", path, "--summary").stdout


def test_two_traders_may_use_one_cl_ord_id(summary):
    result = summary(
        "< 8 11=1 37=V1 17=E1 150=0 39=0 55=KIWI 54=1 38=100 14=0 151=100 1=ANN",
        "< 8 11=1 37=V2 17=E2 150=0 39=0 55=PLUM 54=1 38=7 14=0 151=7 1=BOB",
        "< 8 11=1 37=V2 17=E3 150=F 39=2 55=PLUM 54=1 38=7 14=7 151=0 32=7 31=10 1=BOB",
    )
    assert [order["status"] for order in result["orders"]] == ["working", "filled"]
    assert held(result) == [("PLUM", "BOB", "7")]


def test_a_sale_sized_in_the_second_currency_buys_the_first(summary):
    pair = "55=EUR/USD 31=1.25"
    result = summary(trade("A", f"{pair} 15=EUR", 1000), trade("B", f"{pair} 15=USD 54=2", 1250))
    assert result["positions"] == {"EUR/USD": "2000"}


@pytest.mark.parametrize(
    ("legs", "positions"),
    [
        ("", {"SPREAD": "10"}),
        ("555=2|600=NEAR|624=2|600=FAR|624=1|", {"FAR": "10", "NEAR": "-10"}),
    ],
)
def test_a_spread_filled_in_one_report_is_held(tmp_path, legs, positions):
    [raw] = conversation(trade("A", "55=SPREAD 442=3"))
    edited = raw.replace(b"\x0110=", f"|{legs}10=".replace("|", "\x01").encode())
    assert summarize(tmp_path, [edited])["positions"] == positions


def test_fills_with_no_price_or_id_are_priced_by_the_average(summary):
    fill = "< 8 11=A1 37=V1 150=F 55=KIWI 54=1 38=100"
    result = summary(f"{fill} 39=1 32=40 14=40 6=10", f"{fill} 39=2 32=60 14=100 6=10.6")
    assert [each["price"] for each in result["orders"][0]["fills"]] == ["10", "11"]


def test_a_listed_fill_is_booked_and_a_count_of_reports_is_no_order(summary):
    listed = f"{ACK} 150=I 39=1 14=4 151=6 1362=1 1363=F1 1364=5 1365=4"
    result = summary(listed, "< 8 150=I 39=0 911=0")
    assert (len(result["orders"]), result["positions"], codes(result)) == (1, {"KIWI": "4"}, [])


def test_two_fills_with_one_exec_id_follow_the_running_total(summary):
    assert summary(ORDER, FILL, f"{FILL} 14=8 151=2")["positions"] == {"KIWI": "8"}


def test_a_bust_in_a_trade_capture_is_booked(summary):
    result = summary(ORDER, ACK, FILL, "< AE 571=T1 487=1 17=E1 55=KIWI 32=4 31=5.25")
    assert (result["positions"], result["orders"][0]["filled"]) == ({"KIWI": "0"}, "0")


def test_a_bust_in_a_session_of_trade_captures_is_a_finding(tmp_path):
    lines = conversation(ORDER, FILL) + conversation("< AE 571=T1 487=1 17=E1", client="BACK")
    assert codes(summarize(tmp_path, lines)) == ["unknown-execution"]


def test_a_bust_that_only_the_drop_copy_tells_of_counts(tmp_path):
    bust = "< 8 11=A1 37=V1 17=E2 19=E1 150=H 39=0 55=KIWI 54=1 38=10 32=4 14=0 151=10"
    lines = conversation(ORDER, FILL) + conversation(FILL, bust, client="COPY")
    result = summarize(tmp_path, lines)
    assert (len(result["orders"]), result["positions"]) == (1, {"KIWI": "0"})
    assert "copy-mismatch" in codes(result) and "disagree" in result["holdings"][0]["doubt"]


@pytest.mark.parametrize(
    ("more", "position"), [("", "4"), ("11=B", "8"), ("31=6", "8"), ("52=20270308-10:00:00", "8")]
)
def test_a_drop_copy_may_have_exec_ids_of_its_own(tmp_path, more, position):
    lines = conversation(ORDER, FILL) + conversation(f"{FILL} 17=D1 {more}", client="COPY")
    assert summarize(tmp_path, lines)["positions"] == {"KIWI": position}


def day(number, *lines):
    lines = ("> A 141=Y", "< A 141=Y", *lines, "> 5", "< 5")
    return conversation(*(f"{x} 52=2027030{number}-10:00:{n:02}.000" for n, x in enumerate(lines)))


def test_a_drop_copy_whose_venue_numbers_orders_and_fills_afresh_each_day(tmp_path):
    result = summarize(tmp_path, day(1, trade("A", "")) + day(2, trade("A", "11=B")))
    assert (result["positions"], codes(result)) == ({"ES": "20"}, [])


def test_logs_that_were_joined_newest_first_mark_their_positions(tmp_path):
    first, second = day(1, trade("A", ""), trade("B", "54=2")), day(2, trade("C", "31=12"))
    assert "doubt" not in summarize(tmp_path, first + second)["holdings"][0]
    assert "out-of-order" in summarize(tmp_path, second + first)["holdings"][0]["doubt"]


def test_a_copy_too_far_back_to_be_known_marks_its_positions(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "_REMEMBERED", 2)
    log = day(1, *(trade(name, "") for name in "ABCDEFGH"))
    assert "out-of-order" in summarize(tmp_path, log + log)["holdings"][0]["doubt"]


def test_a_resend_with_its_old_time_and_no_flag_is_in_order(summary):
    late = trade("B", "34=2 52=20270305-09:00:01")
    result = summary(trade("A", "52=20270305-09:00:00"), trade("C", "34=3"), late)
    assert "out-of-order" not in codes(result)


def test_a_drop_copy_that_says_more_of_the_contract_is_still_a_copy(tmp_path):
    lines = conversation(ORDER, FILL) + conversation(f"{FILL} 200=202703", client="COPY")
    assert list(summarize(tmp_path, lines)["positions"].values()) == ["4"]


@pytest.mark.parametrize(
    "skip",
    [
        ("< 4 123=N 36=9",),
        ("< 4 123=Y 36=9",),
        ("< 0 34=8", "> 2 7=4 16=0", "< 4 34=4 43=Y 123=Y 36=9"),
        ("< 0 34=8", "> 2 7=4 16=0", "< 4 34=9 36=10"),
    ],
)
def test_a_sequence_reset_over_unseen_numbers_leaves_open_orders_unknown(summary, skip):
    result = summary(*LOGONS, ORDER, ACK, FILL, *skip)
    [finding] = [each for each in result["findings"] if each["code"] == "reports-lost"]
    assert finding["lines"] == [5 + len(skip)] and "messages 4 to" in finding["message"]
    assert result["orders"][0]["status"] == "unknown" and result["holdings"][0]["doubt"]


def test_a_later_report_ends_the_doubt_about_its_order(summary):
    result = summary(*LOGONS, ORDER, ACK, "< 4 123=Y 36=9", f"{FILL} 34=9")
    assert (result["orders"][0]["status"], codes(result)) == ("partial", ["reports-lost"])


def test_a_gap_fill_before_a_drop_copys_first_report_is_a_finding(summary):
    assert codes(summary(LOGONS[1], "< 4 123=Y 36=9", trade("A", "34=9"))) == ["reports-lost"]


def test_a_gap_fill_over_what_the_log_shows_leaves_no_doubt(summary):
    result = summary(*LOGONS, ORDER, ACK, "< 0", "> 2 7=3 16=0", "< 4 34=3 43=Y 123=Y 36=4")
    assert result["orders"][0]["status"] == "working" and "reports-lost" not in codes(result)


@pytest.mark.parametrize(("parting", "found"), [((), ["reports-lost"]), (("> 5", "< 5"), [])])
def test_a_logon_that_resets_leaves_open_orders_unknown(summary, parting, found):
    result = summary(*LOGONS, ORDER, FILL, *parting, "> A 34=1 141=Y", "< A 34=1 141=Y")
    assert (result["orders"][0]["status"], codes(result)) == ("unknown", found)
    assert all(x["message"].endswith("fills with the venue.") for x in result["findings"])


def test_a_summary_says_that_a_filter_left_messages_out(tmp_path):
    path = write(tmp_path, conversation(trade("A", ""), trade("B", "54=2")))
    assert b"left out 1 message" in run("log", path, "--summary", "--where", "54=1").stdout
    result = json.loads(run("log", path, "--summary", "--json", "--where", "54=1").stdout)
    assert (result["filtered_out"], result["positions"]) == (1, {"ES": "10"})


@pytest.mark.skipif(not FAULTS.is_dir(), reason="needs FIXDESK_PUBLIC_DATA")
@pytest.mark.parametrize(
    ("name", "positions"),
    [("two-expiries.log", {"ES 202703": "10", "ES 202706": "-10"}), ("dropcopy.log", {"BBB": "7"})],
)
def test_a_public_log_of_two_orders(tmp_path, name, positions):
    result = summarize(tmp_path, (FAULTS / name).read_bytes())
    assert (len(result["orders"]), result["positions"]) == (2, positions)
