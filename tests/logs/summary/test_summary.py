import pytest

from fixdesk.errors import InputError
from fixdesk.fix.message import encode
from tests.logs.samples import ACK, FILL, LOGONS, ORDER, conversation, summarize


@pytest.fixture
def summary(tmp_path):
    return lambda *lines, ours="": summarize(tmp_path, conversation(*lines), ours)


def test_a_clean_session_has_orders_and_positions_and_no_findings(summary):
    result = summary(*LOGONS, ORDER, ACK, FILL, "> 0", "> 5 58=done", "< 5 58=bye")
    [order], [session] = result["orders"], result["sessions"]
    assert (order["status"], order["filled"], order["avg_price"]) == ("partial", "4", "5.25")
    assert (session["sender"], session["sent"], session["received"]) == ("DESK", 4, 4)
    assert (result["messages"], result["positions"], result["findings"]) == (8, {"KIWI": "4"}, [])


def test_a_log_of_reports_alone_gives_the_same_position(summary):
    result = summary(LOGONS[1], ACK, FILL)
    assert (result["positions"], result["findings"]) == ({"KIWI": "4"}, [])


ASK = "> 2 7=2 16=0"
AMEND, CANCEL = "> G 11=A2 41=A1 38=10 44=9", "> F 11=A2 41=A1"


@pytest.mark.parametrize(
    ("lines", "code", "where", "words"),
    [
        ((*LOGONS, "< 0 34=5"), "sequence-gap", [3], "2 was due, and 3 messages never"),
        (
            (*LOGONS, "< 0 34=5", ASK, "< 4 34=2 43=Y 123=Y 36=5", "< 0"),
            "sequence-gap",
            [3],
            "gap fill closed",
        ),
        ((*LOGONS, "< 0 34=5", ASK, ASK, ASK), "resend-loop", [4, 5, 6], "3 times"),
        ((*LOGONS, "< 0", ASK, ASK, "< 0 34=2 43=Y"), "resend-loop", [4, 5], "MART must answer"),
        ((*LOGONS, "< 0", ASK, "< 0 34=2 43=Y", ASK), "resend-loop", [4, 6], "MART had answered"),
        ((*LOGONS, "< 0", "< 4 34=2 43=Y 123=Y 36=2"), "bad-gap-fill", [4], "from 2 to 2"),
        ((*LOGONS, "< 0", "< 0", "< 0 34=2"), "sequence-too-low", [5], "2 when 4 was due"),
        (
            ("> A", "< 5 58=MsgSeqNum_too_low,_expecting_58_but_received_1"),
            "sequence-too-low",
            [2],
            "DESK to 58",
        ),
        (("> A", "> A", "> A"), "no-logon-reply", [1, 2, 3], "no answer from MART"),
        (("> A", "< 5 58=Account_locked"), "logon-refused", [2], "Account locked"),
        (("> A 141=Y", "< A 34=412"), "reset-ignored", [2], "MART did not reset"),
        (("> A 49=DESK_#_ours",), "comp-id-mismatch", [1], "comment"),
        ((*LOGONS, "< 5 58=End_of_day"), "logout", [3], "End of day"),
        ((*LOGONS, ORDER), "unanswered-order", [3], "order A1"),
        ((*LOGONS, ORDER, "< 8 11=A1 150=A 39=A"), "unanswered-order", [3], "Only Pending New"),
        ((*LOGONS, ORDER, FILL, AMEND, "< 8 11=A2 150=E 39=E"), "unanswered-order", [5], "Replace"),
        ((*LOGONS, ORDER, FILL, CANCEL, "< 8 11=A1 150=6 39=6"), "unanswered-order", [5], "Only"),
        ((*LOGONS, ORDER, CANCEL, FILL), "unanswered-order", [4], "No answer came to cancel"),
        ((*LOGONS, ORDER, "< 3 45=2 371=60 373=1"), "session-reject", [4], "TransactTime (60)"),
        ((*LOGONS, "< W", "> 3 45=2 371=269 373=13"), "session-reject", [4], "dictionary"),
        ((*LOGONS, ORDER, "< j 45=2 380=2"), "business-reject", [4], "UnknownSecurity"),
        ((*LOGONS, ORDER, "< 8 11=A1 150=8 39=8 58=No_cash"), "order-rejected", [4], "No cash"),
        ((*LOGONS, "> F 11=C 41=Z", "< 9 11=C 41=Z 102=1"), "cancel-rejected", [4], "UnknownOrder"),
        ((*LOGONS, ORDER, FILL, FILL), "duplicate-execution", [5], "E1"),
        ((*LOGONS, ORDER, FILL + " 32=12 14=12 151=0 39=2"), "overfill", [4], "12"),
        (("> A", "< A 52=20270305-10:05:00"), "clock-skew", [2], "300 s (5 min) ahead of DESK"),
        (("> A", "< A 52=20270305-07:00:00"), "clock-skew", [2], "time zone"),
        ((*LOGONS, "< 3 45=1 373=10"), "clock-skew", [3], "UTC"),
    ],
)
def test_a_fault_is_one_finding_that_points_at_its_lines(summary, lines, code, where, words):
    [finding] = [each for each in summary(*lines)["findings"] if each["code"] == code]
    assert (finding["lines"], finding["count"]) == (where, len(where))
    assert words in finding["message"]


@pytest.mark.parametrize(
    "lines",
    [
        ("> 0", "< 0", "> A 34=1 141=Y", "< A 34=1 141=Y", "> 0"),
        (ORDER, FILL, FILL + " 34=2 43=Y"),
        ("< 0 34=3", "< 0 34=2", "< 0 34=4"),
        ("< 4 36=50", "< 0 34=50"),
    ],
)
def test_resets_resends_and_lines_out_of_order_are_no_faults(summary, lines):
    assert summary(*LOGONS, *lines)["findings"] == []


def test_like_rejects_are_grouped(summary):
    rejects = [f"< 8 11=N{n} 17=R{n} 150=8 39=8 58=Price_{n}.5_is_off_tick" for n in range(3)]
    findings = summary(*rejects, "< 8 11=X 17=R 150=8 39=8 58=Closed")["findings"]
    assert [each["lines"] for each in findings] == [[1, 2, 3], [4]]


def test_an_unanswered_order_is_unknown(summary):
    assert summary(*LOGONS, ORDER)["orders"][0]["status"] == "unknown"


def test_a_log_in_local_time_is_no_clock_skew(tmp_path):
    lines = [b"2027-03-05 05:00:00 " + raw for raw in conversation(*LOGONS, ORDER, ACK)]
    assert summarize(tmp_path, lines)["findings"] == []


def test_a_logon_answered_in_another_version(tmp_path):
    lines = conversation("> A") + conversation("< 5", version="FIX.4.2")
    assert "version-mismatch" in [each["code"] for each in summarize(tmp_path, lines)["findings"]]


def test_sessions_that_use_the_same_ids_stay_apart(tmp_path):
    lines = conversation(ORDER, FILL) + conversation(ORDER, FILL, client="OTHER")
    assert summarize(tmp_path, lines)["positions"] == {"KIWI": "8"}
    assert summarize(tmp_path, lines, "OTHER")["positions"] == {"KIWI": "4"}
    with pytest.raises(InputError, match='Did you mean "OTHER"'):
        summarize(tmp_path, lines, "OTHR")


def test_a_drop_copy_does_not_double_a_position(tmp_path):
    result = summarize(tmp_path, conversation(ORDER, FILL) + conversation(FILL, client="COPY"))
    assert (len(result["orders"]), result["positions"]) == (1, {"KIWI": "4"})


def test_the_sides_of_a_cross_are_orders_that_we_sent(tmp_path):
    header = [(35, "s"), (34, 2), (49, "DESK"), (56, "MART"), (55, "KIWI"), (40, 2), (44, 5)]
    sides = [(552, 2), (54, 1), (11, "B"), (38, 7), (54, 2), (11, "S"), (38, 7)]
    sent = [*conversation(ORDER, ACK), encode("FIX.4.4", header + sides)]
    [finding] = summarize(tmp_path, sent)["findings"]
    assert (finding["code"], finding["count"]) == ("unanswered-order", 2)
    fill = "150=F 39=2 55=KIWI 38=7 32=7 31=5 14=7 151=0"
    fills = conversation(
        f"< 8 34=2 11=B 37=V2 17=E2 54=1 {fill}", f"< 8 11=S 37=V3 17=E3 54=2 {fill}"
    )
    result = summarize(tmp_path, sent + fills)
    assert result["findings"] == []
    assert [each["status"] for each in result["orders"]] == ["working", "filled", "filled"]


def test_a_log_pasted_twice_counts_once(tmp_path):
    result = summarize(tmp_path, conversation(*LOGONS, ORDER, ACK, FILL) * 2)
    assert (len(result["orders"]), result["positions"]) == (1, {"KIWI": "4"})


def test_an_edited_fill_is_booked_and_a_cut_one_is_not(tmp_path):
    order, fill = conversation(ORDER, FILL)
    assert summarize(tmp_path, [order, fill.replace(b"V1", b"V")])["positions"] == {"KIWI": "4"}
    assert summarize(tmp_path, [order, fill[: fill.index(b".25")]])["positions"] == {}
