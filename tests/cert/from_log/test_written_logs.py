"""Logs written from the venues' scripts, with none of the product's help."""

import re

import pytest

from fixdesk import judge_log
from tests.cert.logs import QTS, b3_log, cqg_log, sola_log
from tests.support.venue import encode, pairs

WRITERS = {"cqg": cqg_log, "sola": sola_log, "b3": b3_log}


@pytest.fixture
def judged(tmp_path):
    """Each case that was found: `pass`, or the step and the reason of its failure."""

    def judge(venue, *scripts, cases=()):
        # Each script gets ids of its own.
        parts = (re.sub(r"\b(11|37|41|66)=(?=\S)", rf"\1={n}-", s) for n, s in enumerate(scripts))
        (log := tmp_path / "router.log").write_text(WRITERS[venue]("\n".join(parts)))
        found = judge_log(venue, log, cases=cases).cases
        return {case.id: case.reason or case.result for case in found if case.result != "not run"}

    return judge


def edited(script, old, new):
    assert old in script
    return script.replace(old, new, 1)


def assert_fails(reason, step, words):
    assert f"at step {step} of" in reason
    assert words in reason


ICEBERG_OPENS = """
> 35=D 11=I1 55=F.US.EPZ26 54=1 38=100 40=2 44=4999 18=i 210=10
< 35=8 11=I1 37=1 39=0 150=0 210=10
"""
ICEBERG = f"""{ICEBERG_OPENS}
< 35=8 11=I1 37=1 39=1 150=1 32=20 31=4999 14=20 151=80 210=10
< 35=8 11=I1 37=1 39=2 150=2 32=80 31=4999 14=100 151=0 210=10
"""
MODIFY = f"""{ICEBERG_OPENS}
> 35=G 11=I2 41=I1 37=1 38=100 210=15
< 35=8 11=I2 41=I1 37=1 39=E 150=E 38=100 210=10
< 35=8 11=I2 41=I1 37=2 39=5 150=5 38=100 210=15
> 35=G 11=I3 41=I2 37=2 38=90 210=15
< 35=8 11=I3 41=I2 37=2 39=E 150=E 38=100 210=15
< 35=8 11=I3 41=I2 37=3 39=5 150=5 38=90 210=15
< 35=8 11=I3 37=3 39=1 150=1 32=15 31=4999 14=15 151=75 210=15
> 35=G 11=I4 41=I3 37=3 38=95 210=15
< 35=8 11=I4 41=I3 37=3 39=E 150=E
< 35=8 11=I4 41=I3 37=4 39=1 150=5 151=80 210=15
< 35=8 11=I4 37=4 39=2 150=2 32=80 31=4999 14=95 151=0 210=15
"""
OCO = """
> 35=E 66=L 394=3 51385=1 73=2 11=M 1=100 55=EP 54=1 38=1 40=1 11=N 1=100 55=EP 54=1 38=1 40=2 44=9
< 35=8 11=M 37=1 39=A 150=0 40=1
< 35=N 66=L 429=1 431=2 51385=1
< 35=8 11=N 37=2 39=A 150=0 40=2
< 35=8 11=M 37=1 39=0 150=0 40=1
< 35=8 11=M 37=1 39=2 150=2 40=1 32=1 31=10
< 35=8 11=N 37=2 39=0 150=0 40=2
< 35=8 11=N 37=2 39=6 150=6 40=2
< 35=8 11=N 37=2 39=4 150=4 40=2
"""
RESTING = "> 35=D 11=U 54=1 38=7 40=2 44=3 55=EP\n< 35=8 11=U 37=9 39=0 150=0 55=EP"
CQG = {"QTS": QTS, "ICEBERG": ICEBERG, "ICEBERG-MODIFY": MODIFY, "OCO-MKT-LMT": OCO}


def test_cqgs_cases_pass_as_written_and_an_ordinary_order_is_no_attempt(judged):
    assert judged("cqg", RESTING, *CQG.values(), RESTING) == dict.fromkeys(CQG, "pass")
    assert judged("cqg", RESTING) == {}


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("QTS", " 20004=100", ""),
        ("QTS", "54=1", "54=2"),
        ("QTS", "99=71.5", "99=0"),
        ("ICEBERG", " 18=i", ""),
        ("ICEBERG", "18=i", "18=i 59=1"),
        ("ICEBERG-MODIFY", " 18=i", ""),
        ("ICEBERG-MODIFY", "38=100 210=15", "38=100 210=10"),
        ("OCO-MKT-LMT", "51385=1 73", "51385=2 73"),
        ("OCO-MKT-LMT", " 51385=1 73", " 73"),
    ],
)
def test_a_request_that_is_nearly_right_does_not_pass_and_a_retry_does(judged, name, old, new):
    wrong = edited(CQG[name], old, new)
    assert name not in judged("cqg", wrong, RESTING)
    assert "Failed at" in judged("cqg", wrong, RESTING, cases=[name])[name]
    assert judged("cqg", wrong, CQG[name])[name] == "pass"
    assert judged("cqg", CQG[name], wrong, cases=[name])[name] == "pass"


def order(terms, name="A"):
    size = re.search(r"38=\d+", terms)[0]
    return f"> 35=D 11={name} 40=2 44=2.4 {terms}\n< 35=8 11={name} 37={name} 39=0 150=0 {size}\n"


def fill(size, leaves):
    return f"< 35=8 11=A 37=A 39=1 150=1 32={size} 31=2.4 151={leaves}\n"


def cancel(size, last="A"):
    return f"> 35=F 11=C 41={last} 54=1\n< 35=8 11=C 41={last} 39=4 150=4 151=0 38={size}\n"


LOGON = "> 35=A 98=0 108=30\n< 35=A 98=0 108=30\n"
LOGOUT = "> 35=5\n< 35=5\n"
NOISE = order("54=1 38=7")
ORD_02 = order("54=1 38=15 77=O") + fill(10, 5)
CXL_01 = order("54=1 38=10") + cancel(10)
CXL_02 = order("54=1 38=60 77=O") + fill(10, 50) + cancel(60)
MOD_02 = f"""{order("54=2 38=1")}
> 35=G 11=B 41=A 54=2 38=20 40=2 44=2.4
< 35=8 11=B 41=A 37=B 39=5 150=5 38=20
{cancel(20, "B").replace("54=1", "54=2")}"""
TRD_01 = order("54=2 38=75 1=ACC") + "".join(fill(n, 76 - n * (n + 1) // 2) for n in range(2, 12))
SIX_ORDERS = "".join(order("54=1 38=1", name) for name in "ABCDEF")
RESENT = "".join(
    f"< 35=8 34={n + 1} 43=Y 17=E{n} 11={name} 37={name} 39=0 150=0 38=1\n"
    for n, name in enumerate("CDEF", 3)
)
ADM_05 = f"{LOGON}{SIX_ORDERS}{LOGOUT}{LOGON}> 35=2 7=4 16=0\n{RESENT}"
ADM_04 = f"{LOGON}+30\n> 35=0\n< 35=0\n"
SOLA = {
    "ADM-04": ADM_04,
    "ADM-05": ADM_05,
    "ORD-02": ORD_02,
    "ORD-05": order("54=1 38=3 47=F 7906=2"),
    "ORD-11": order("54=1 38=30 210=25"),
    "CXL-01": CXL_01,
    "CXL-02": CXL_02,
    "MOD-02": MOD_02,
    "TRD-01": TRD_01,
}


@pytest.mark.parametrize("name", SOLA)
def test_a_sola_case_passes_as_written_before_another_order(judged, name):
    assert judged("sola", SOLA[name], NOISE)[name] == "pass"


def test_a_trade_cancel_goes_on_from_the_order_of_trd_01(judged):
    busts = "".join(f"< 35=8 11=A 37=A 20=1 19=E{n} 39=4 150=4\n" for n in (2, 11))
    found = judged("sola", TRD_01 + busts)
    assert (found["TRD-01"], found["TRD-02"]) == ("pass", "pass")


@pytest.mark.parametrize(
    ("name", "old", "new", "step", "words"),
    [
        ("TRD-01", fill(11, 10), "", 2, "did not come"),
        ("TRD-01", "151=10", "151=11", 2, "(32) was 11"),
        ("ADM-05", "43=Y 17=E4", "43=Y 17=E99", 9, "ExecID (17) was E99"),
        ("ADM-05", "34=5 43=Y", "34=3 43=Y", 9, "MsgSeqNum (34) was 3"),
    ],
)
def test_a_wrong_report_at_sola_fails_its_step(judged, name, old, new, step, words):
    assert_fails(judged("sola", edited(SOLA[name], old, new), cases=[name])[name], step, words)


def test_the_connection_may_be_cut_before_a_resend(judged):
    assert judged("sola", edited(ADM_05, LOGOUT, ""), LOGOUT)["ADM-05"] == "pass"


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("ADM-04", "+30", "+20", "silence before it was 20 s"),
        ("ADM-04", "+30", "+200", "silence before it was 200 s"),
        ("ADM-05", LOGOUT + LOGON, LOGOUT + LOGON.replace(" 108=30", "", 1), "(108) was nothing"),
        ("ADM-05", "7=4", "7=1", "BeginSeqNo (7) was 1"),
        ("ADM-05", "16=0", "16=5", "EndSeqNo (16) was 5"),
        ("ADM-05", LOGOUT + LOGON, f"{LOGOUT}> 35=A 98=0 108=30 141=Y\n", "(141) was"),
        ("ADM-05", RESENT, f"{RESENT}> 35=3 45=5 373=5", "expected no reject"),
        ("ORD-05", "47=F", "47=C", "Rule80A (47) was"),
        ("CXL-01", "38=10", "38=10 77=0", "OpenClose (77) was 0"),
        ("CXL-01", "44=2.4", "44=2.40000000001", "at most 9 characters"),
        ("CXL-01", "38=10", "38=10 200=2027-03", "expected a month as YYYYMM"),
        ("CXL-01", "38=10", "38=10 167=OPT 201=C 202=14", "PutOrCall (201) was C"),
        ("CXL-01", "44=2.4", "44=0", "expected a price above 0"),
        ("CXL-01", "38=10", "38=10 52=10:00", "SendingTime (52) was 10:00"),
        ("CXL-01", "38=10", "38=10 200=", "MaturityMonthYear (200) was nothing"),
        ("CXL-01", cancel(10), "> 35=F 11=C 41=Z 54=1\n< 35=9 11=C 41=Z 39=8", "(41) was 0-Z"),
        ("CXL-01", cancel(10), f"{cancel(10)}> 35=j 372=8 380=3", "expected no reject"),
        ("MOD-02", "38=20 40=2 44=2.4", "38=20 40=2 44=2.4 59=3", "TimeInForce (59) was"),
        ("MOD-02", "38=20 40=2 44=2.4", "38=20 40=2 44=2.4 47=F", "Rule80A (47) was"),
    ],
)
def test_a_named_case_fails_by_its_closest_attempt(judged, name, old, new, words):
    assert words in judged("sola", edited(SOLA[name], old, new), cases=[name])[name]


def test_a_timer_that_ignores_other_traffic_passes_once_it_beats_after_a_whole_silence(judged):
    assert judged("sola", edited(ADM_04, "+30", "+4\n> 35=0\n+30"))["ADM-04"] == "pass"


def test_one_order_serves_one_case_and_two_serve_two(judged):
    memo = order("54=2 38=4 1=ACC 58=memo")
    assert len(judged("sola", memo)) == 1
    assert judged("sola", memo, order("54=2 38=4 1=ACC")) == {"ORD-06": "pass", "ORD-07": "pass"}


STOP, STOP_ACK, STOP_FILL = (f"{line}\n" for line in QTS.strip().splitlines())


def second(*lines):
    return "".join(lines).replace("Q1", "Q2").replace("37=71", "37=72")


@pytest.mark.parametrize(
    "script",
    [
        STOP + second(STOP) + STOP_ACK + second(STOP_ACK) + STOP_FILL + second(STOP_FILL),
        STOP + STOP_ACK + second(STOP, STOP_ACK) + STOP_FILL + second(STOP_FILL),
        STOP + second(STOP) + STOP_ACK + second(STOP_ACK, STOP_FILL),
        STOP + STOP_ACK + second(STOP, STOP_ACK) + STOP_FILL,
        STOP + "+10\n" + second(STOP) + STOP_ACK + second(STOP_ACK) + STOP_FILL,
        STOP + QTS,
        STOP + STOP_ACK + "+10\n" + STOP + STOP_ACK.replace("37=71", "37=72") + STOP_FILL,
        QTS + QTS.replace("37=71", "37=72"),
    ],
    ids=range(8),
)
def test_an_order_that_is_sent_twice_passes_no_case_until_a_clean_retry(judged, script):
    assert_fails(judged("cqg", script, cases=["QTS"])["QTS"], 1, "sent twice")
    assert judged("cqg", script) == {}
    assert judged("cqg", script, "+60\n" + QTS, cases=["QTS"]) == {"QTS": "pass"}


@pytest.mark.parametrize(
    "script",
    [
        STOP + STOP.replace("35=D", "35=D 34=1 43=Y") + STOP_ACK + STOP_FILL,
        STOP + STOP.replace("35=D", "35=D 97=Y") + STOP_ACK + STOP_FILL,
        STOP + "< 35=8 11=Q1 39=8 150=8 58=closed\n" + second(QTS),
        STOP + "< 35=3 45=1\n" + QTS,
        STOP + STOP_ACK + second(QTS),
        STOP + "+60\n" + second(QTS),
        QTS + second(QTS),
        QTS + "+86400\n" + QTS.replace("37=71", "37=72"),
    ],
    ids=range(8),
)
def test_a_resend_or_a_retry_is_no_duplicate(judged, script):
    assert judged("cqg", script, cases=["QTS"]) == {"QTS": "pass"}


def test_like_orders_for_two_cases_may_go_out_together(judged):
    other = ICEBERG.replace("I1", "J1").replace("37=1 ", "37=9 ").strip().splitlines(keepends=True)
    first, rest = MODIFY.strip().split("\n", 1)
    script = f"{first}\n{other[0]}{other[1]}{rest}\n{''.join(other[2:])}"
    assert judged("cqg", script) == {"ICEBERG": "pass", "ICEBERG-MODIFY": "pass"}


# Its resent reports state their numbers, so it comes first.
SOLA_FROM_A_RESEND = sorted(SOLA.values(), key=lambda script: script != ADM_05)
ORDINARY = [
    NOISE,
    "> 35=D 11=A 40=1 54=2 38=5\n< 35=8 11=A 39=8 150=8 58=closed",
    order("54=1 38=10") + "< 35=8 11=A 37=A 39=2 150=2 32=10 31=2.4 151=0",
    order("54=2 38=10 59=3") + "< 35=8 11=A 37=A 39=2 150=2 32=10 31=2.5 151=0",
    order("54=1 38=10") + "> 35=F 11=C 41=A 54=1\n< 35=9 11=C 41=A 39=2 58=too late",
    edited(MOD_02, "38=20 40=2 44=2.4", "38=20 40=2 44=2.3"),
    order("54=2 38=75") + fill(2, 73) + fill(3, 70),
]


def test_ordinary_trading_fails_no_case_and_undoes_no_pass(judged):
    found = judged("sola", *(part for each in SOLA_FROM_A_RESEND for part in (each, *ORDINARY)))
    assert set(found.values()) == {"pass"}
    assert found.keys() >= SOLA.keys()
    assert set(judged("sola", *ORDINARY).values()) <= {"pass"}
    given_up = f"{ICEBERG_OPENS}> 35=F 11=C 41=I1 37=1\n< 35=8 11=C 41=I1 37=1 39=4 150=4"
    assert judged("cqg", ICEBERG, given_up, ICEBERG_OPENS) == {"ICEBERG": "pass"}


def test_the_echo_of_ones_own_proposal_is_not_an_unsolicited_one(judged):
    bundle = "35=AE 16453=B 1041=P1 555=1 600=FIB 609=FUT 610=202703"
    assert judged("sola", f"{LOGON}< {bundle} 571=7 150=0")["BO-03"] == "pass"
    assert "BO-03" not in judged("sola", f"{LOGON}> {bundle}\n< {bundle} 571=7 150=0")


NEAR, FAR, SPREAD = "55=DI1F33", "55=DI1G34", "55=DIIF33G34"


def book(symbol, side=None, size=0):
    price = "0.15" if symbol == FAR else "0.1 276=K"
    entry = f"268=1 269={side} 270={price} 271={size} 290=1" if size else "268=0"
    return f"< 35=W {symbol} {entry}"


Q = f"""
{book(FAR)}
{book(SPREAD)}
> 35=D 11=A {NEAR} 54=1 38=5 40=2 44=0.05
< 35=8 11=A 37=1 39=0 150=0
{book(FAR, 1, 20)}
{book(SPREAD, 1, 5)}
{book(FAR, 1, 10)}
> 35=G 11=A2 41=A {NEAR} 54=1 38=10 40=2 44=0.05
< 35=8 11=A2 41=A 37=1 39=5 150=5 38=10
{book(SPREAD, 1, 10)}
+5
> 35=D 11=S {SPREAD} 54=1 38=10 40=2 44=0.1
< 35=8 11=S 37=2 39=0 150=0
< 35=8 11=S 37=2 39=2 150=F 442=3 {SPREAD} 54=1 32=10 31=0.1 1115=7 35540=V1
< 35=8 11=S 37=2 39=2 150=F 442=2 {FAR} 54=1 32=10 31=0.15 1115=7 35540=V1
< 35=8 11=A2 37=1 39=2 150=F {NEAR} 54=1 32=10 31=0.05 1115=7 35540=V1
< 35=8 11=S 37=2 39=2 150=F 442=2 {NEAR} 54=2 32=10 31=0.05 1115=7 35540=V1
{book(FAR)}
{book(SPREAD)}
> 35=D 11=B {NEAR} 54=2 38=10 40=2 44=0.05
< 35=8 11=B 37=3 39=0 150=0
{book(FAR, 0, 10)}
{book(SPREAD, 0, 10)}
+5
> 35=D 11=T {SPREAD} 54=2 38=5 40=2 44=0.1
< 35=8 11=T 37=4 39=0 150=0
< 35=8 11=T 37=4 39=2 150=F 442=3 {SPREAD} 54=2 32=5 31=0.1 1115=7 35540=V2
< 35=8 11=T 37=4 39=2 150=F 442=2 {NEAR} 54=1 32=5 31=0.05 1115=7 35540=V2
< 35=8 11=B 37=3 39=1 150=F {NEAR} 54=2 32=5 31=0.05 1115=7 35540=V2
< 35=8 11=T 37=4 39=2 150=F 442=2 {FAR} 54=2 32=5 31=0.15 1115=7 35540=V2
{book(FAR, 0, 5)}
{book(SPREAD)}
{book(FAR, 0, 15)}
{book(SPREAD, 0, 5)}
> 35=F 11=B2 41=B {NEAR} 54=2 38=10
< 35=8 11=B2 41=B 37=3 39=4 150=4
{book(SPREAD)}
"""


def test_b3s_script_passes_as_written(judged):
    assert judged("b3", Q) == {"Q": "pass"}


@pytest.mark.parametrize(
    ("old", "new", "step", "words"),
    [
        (book(SPREAD, 1, 10), book(SPREAD, 1, 9), 4, "implied ask size"),
        ("32=10 31=0.15", "32=10 31=0.16", 5, "LastPx (31) was 0.16"),
        ("38=10 40=2 44=0.1\n", "38=10 40=2 44=10\n", 5, "(31) was 0.1, expected 10"),
        ("32=5 31=0.15", "32=5 31=0.14", 8, "LastPx (31) was 0.14"),
    ],
)
def test_a_wrong_book_or_leg_at_b3_fails_its_step(judged, old, new, step, words):
    assert_fails(judged("b3", edited(Q, old, new))["Q"], step, words)


def test_each_party_needs_its_role(judged):
    no_role = edited(Q, "11=A2 41=A", "11=A2 41=A 452=")
    assert_fails(judged("b3", no_role, cases=["Q"])["Q"], 4, "PartyRole (452) was nothing")


def test_a_client_that_cancels_the_other_order_itself_shows_no_oco(judged):
    own = "> 35=F 11=C 41=N 37=2\n< 35=8 11=C 41=N 37=2 39=6"
    log = edited(edited(OCO, "< 35=8 11=N 37=2 39=6", own), "11=N 37=2 39=4", "11=C 41=N 37=2 39=4")
    assert_fails(judged("cqg", log, cases=["OCO-MKT-LMT"])["OCO-MKT-LMT"], 1, "venue is to cancel")


def test_a_later_logon_does_not_answer_one_that_was_refused(judged):
    refused = "> 35=A 98=0 108=30\n< 35=5 58=MsgSeqNum too low\n"
    reset = "> 35=A 34=1 98=0 108=30 141=Y\n< 35=A 34=1 98=0 108=30 141=Y\n"
    orders = order("54=1 38=1") + order("54=1 38=1", "B")
    found = judged("sola", LOGON + LOGOUT + refused + reset + orders, cases=["ADM-03"])
    assert_fails(found["ADM-03"], 1, "Logon")
    assert judged("sola", LOGON + LOGOUT + refused + LOGON + orders)["ADM-03"] == "pass"


def written_as_is(tmp_path, text, case):
    (log := tmp_path / "router.log").write_text(text)
    return judge_log("sola", log, cases=[case]).cases[0]


def test_a_client_may_count_its_ids_from_zero(tmp_path):
    log = sola_log(order("54=1 38=10", "0").replace("37=0", "37=77") + cancel(10, "0"))
    assert written_as_is(tmp_path, log, "CXL-01").result == "pass"


def test_an_excerpt_may_open_with_the_venues_proposal(tmp_path):
    log = sola_log("< 35=AE 49=LSE1 16453=B 571=7 555=1 600=FIB 609=FUT 610=202703")
    assert written_as_is(tmp_path, log, "BO-03").result == "pass"


def bundle_log(last_leg, *later):
    leg = "600=ENI|609=OPT|610=202712|16454=17|1358=1|687=5|566=3|624=1"
    legs = f"555=2|{leg}|612=14|448=0201|{leg}|{last_leg}"
    ends = "49=ROUTER|56=LSE1", "49=LSE1|56=ROUTER"
    lines = [f"35=AE|{ends[0]}|34=2|16453=B|1041=P|{legs}"]
    lines += [f"35=AE|{ends[1]}|34=2|16453=B|1041=P|571=7|{each}" for each in later]
    return "".join(
        encode(pairs(line.replace("|", " ")), "FIX.4.2").decode() + "\n" for line in lines
    )


def test_a_lapse_that_was_not_seen_is_not_run(tmp_path):
    unseen = written_as_is(tmp_path, bundle_log("612=16|448=0202", "150=0"), "BO-02")
    assert unseen.result == "not run"
    assert written_as_is(tmp_path, bundle_log("612=16|448=0202", "150=4"), "BO-02").result == "pass"


def test_a_leg_names_its_contract_in_full(tmp_path):
    reason = written_as_is(tmp_path, bundle_log("448=0202", "150=4"), "BO-02").reason
    assert "requires of such a leg, in leg 2" in reason


def test_cancelling_a_long_cases_orders_afterwards_leaves_it_its_pass(judged):
    tidied = "".join(cancel(1, name).replace("11=C ", f"11=X{name} ") for name in "ABCDEF")
    assert judged("sola", ADM_05 + tidied)["ADM-05"] == "pass"
