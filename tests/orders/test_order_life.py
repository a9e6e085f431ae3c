import pytest

from fixdesk.errors import InputError
from fixdesk.lines.commands import Status
from fixdesk.orders.events import Ids, Resolved
from fixdesk.orders.order import Outcome
from tests.support.tape import ACK, ORDER, Tape, working

AMEND = "> 35=G 11=C2 41=C1 55=XYZ 54=1 38=150 40=2 44=11"
CANCEL = "> 35=F 11=C2 41=C1"


def last_outcome(tape):
    return tape.order.requests[-1].outcome


def test_an_amend_chain_is_one_order_under_every_id():
    tape = working(AMEND, "< 35=8 11=C2 41=C1 37=O1 17=P 150=E 39=E 38=150 44=11")
    assert (tape.order.quantity, tape.order.cl_ord_id) == (100, "C1")
    tape.play("< 35=8 11=C2 41=C1 37=O2 17=R1 150=5 39=5", "> 35=G 11=C3 41=C2 38=120")
    tape.play("< 35=8 11=C3 41=C2 37=O3 17=R2 150=5 39=0", "< 35=8 11=C1 17=E 150=F 32=20 31=11")
    assert (tape.state, tape.order.terms.price, tape.codes) == ("partial 20/100", 11, [])
    assert (tape.order.cl_ord_id, tape.order.order_id) == ("C3", "O3")
    assert {tape.blotter.index.find(each) for each in ("1", "C2", "O1", "O3")} == {tape.order}


@pytest.mark.parametrize(
    "confirmation",
    [
        "11=C1 150=5 39=0",
        "37=O1 150=5",
        "11=C2 39=5",
        "11=C2 150=0 39=0",
        "11=C2 150=I 39=0 38=150",
    ],
)
def test_an_amend_is_accepted_however_the_venue_confirms_it(confirmation):
    tape = working(AMEND, f"< 35=8 17=R {confirmation}")
    assert (tape.state, last_outcome(tape)) == ("working 0/150", Outcome.ACCEPTED)


def test_a_confirmation_that_is_resent_after_a_later_fill_still_moves_the_chain_on():
    tape = working(AMEND, "< 35=8 34=3 11=C2 17=E 150=F 39=1 38=150 32=10 31=11 14=10")
    tape.play("< 35=8 34=2 43=Y 11=C2 41=C1 37=O2 17=R 150=5 39=0 14=0")
    assert (tape.order.cl_ord_id, tape.order.order_id, tape.order.terms.price) == ("C2", "O2", 11)


@pytest.mark.parametrize("exec_id", ["17=A1", "17=NEW", "58=none"])
def test_an_acknowledgement_replayed_after_an_amend_does_not_bring_back_the_old_terms(exec_id):
    tape = working(AMEND, "< 35=8 11=C2 41=C1 37=O2 17=R 150=5 39=0")
    tape.play(f"< 35=8 11=C1 37=O1 {exec_id} 150=0 39=0 38=100 44=10 14=0 151=100")
    assert (tape.state, tape.order.terms.price, tape.order.order_id) == ("working 0/150", 11, "O2")


def test_an_amend_that_is_accepted_after_the_last_fill_reopens_the_order():
    tape = working(AMEND, "< 35=8 11=C1 17=E 150=F 39=2 32=100 31=10 14=100 151=0")
    tape.play("< 35=8 11=C2 41=C1 17=R 150=5 39=1 38=150 14=100 151=50")
    assert tape.state == "partial 100/50"


def test_a_suspended_order_stays_so_through_an_amend():
    tape = Tape(f"> {ORDER}", "< 35=8 11=C1 17=S 150=9 39=9", AMEND, "< 35=8 11=C2 17=R 150=5 39=5")
    assert tape.state == "suspended 0/150"


def test_a_zero_for_no_price_does_not_replace_the_limit():
    assert working("< 35=8 11=C1 17=E 150=F 32=1 31=10 44=0 99=0").order.terms.price == 10


@pytest.mark.parametrize("request_", [AMEND, CANCEL])
@pytest.mark.parametrize(
    "refusal",
    [
        "35=9 11=C2 41=C1 39=0",
        "35=9 11=C2 41=C1 39=8 102=2",
        "35=9 11=C1",
        "35=9 37=O1",
        "35=9 41=C1",
        "35=3 45=2",
        "35=j 379=C2",
        "35=j 45=2 379=O1",
        "35=8 11=C2 41=C1 17=R 150=8 39=8",
        "35=8 11=C1 17=R 150=8 39=0",
    ],
)
def test_a_refused_change_leaves_the_order_as_it_was(request_, refusal):
    tape = working(request_, f"< {refusal} 58=No")
    assert (tape.state, tape.order.cl_ord_id, tape.order.text) == ("working 0/100", "C1", "No")
    assert last_outcome(tape) is Outcome.REFUSED


def test_a_reject_that_may_mean_the_order_or_its_amend_leaves_it_unknown():
    tape = working(AMEND, "< 35=8 11=C1 17=R 150=8 39=8")
    assert (tape.order.status, last_outcome(tape)) == ("unknown", Outcome.REFUSED)


def test_a_resent_refusal_does_not_refuse_the_next_request():
    tape = working(AMEND, "< 35=9 34=2 11=C1", "> 35=F 11=C3 41=C1", "< 35=9 34=2 43=Y 11=C1")
    assert last_outcome(tape) is Outcome.WAITING


@pytest.mark.parametrize(
    ("refusal", "text"),
    [
        ("35=8 11=C1 17=R 150=8 39=8 58=No", "No"),
        ("35=8 11=C1 17=R 150=8 39=0 103=1", "UnknownSymbol"),
        ("35=8 11=C1 17=R 39=8 58=No", "No"),
        ("35=8 11=C1 17=R 150=8 39=8 103=6", "DuplicateOrder"),
        ("35=3 45=1 371=44 373=5 58=Bad", "Bad: Price (44)"),
        ("35=3 45=1 373=10", "SendingtimeAccuracyProblem"),
        ("35=j 45=1 380=4", "ApplicationNotAvailable"),
        ("35=j 379=C1 58=No", "No"),
        ("35=j 372=D 58=No", "No"),
    ],
)
def test_a_refused_order_is_rejected_with_the_reason(refusal, text):
    tape = Tape(f"> {ORDER}", f"< {refusal}")
    assert (tape.state, last_outcome(tape)) == ("rejected 0/0", Outcome.REFUSED)
    assert tape.order.text.lower() == text.lower()


def test_a_reject_that_could_mean_either_of_two_orders_rejects_neither():
    tape = Tape(f"> {ORDER}", f"> {ORDER}".replace("C1", "C2"), "< 35=j 372=D 58=No")
    assert [order.status for order in tape.blotter.orders] == ["pending", "pending"]


def test_a_reject_names_a_message_of_the_present_numbering():
    tape = Tape(f"> {ORDER} 34=2", "> 35=A 34=1", "> 35=1 112=x", "< 35=3 45=2")
    assert tape.order.status == "pending"


def test_an_acknowledged_order_can_still_be_rejected():
    assert working("< 35=8 11=C1 17=R 150=8 39=8").state == "rejected 0/0"


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_accented_text_is_read_in_either_encoding(encoding):
    tape = Tape(f"> {ORDER}").play("< 35=8 11=C1 150=8 39=8 58=Café", encoding=encoding)
    assert tape.order.text == "Café"


@pytest.mark.parametrize("status", ["39=0", "39=8"])
def test_a_duplicate_reject_leaves_the_first_order_live(status):
    reject = f"< 35=8 11=C1 17=R 150=8 {status} 103=6 151=100"
    assert working(reject).state == "working 0/100"
    tape = working(f"> {ORDER}", reject)
    assert [order.status for order in tape.blotter.orders] == ["working", "rejected"]
    assert tape.codes == ["duplicate-order"]
    assert tape.play(CANCEL, "< 35=8 11=C2 41=C1 17=X 150=4 39=4").order.status == "canceled"


@pytest.mark.parametrize("ids", ["11=C2 41=C1", "11=C1"])
@pytest.mark.parametrize("status", ["39=2", "39=0", "39=8"])
def test_a_fill_that_races_a_cancel_ends_filled(ids, status):
    tape = working(CANCEL, f"< 35=8 {ids} 17=E 150=F 39=2 32=100 31=10")
    tape.play(f"< 35=9 11=C2 41=C1 102=0 {status}")
    assert (tape.state, tape.position, last_outcome(tape)) == (
        "filled 100/0",
        "100",
        Outcome.REFUSED,
    )


def test_a_cancel_reject_may_come_before_the_fill_that_it_speaks_of():
    tape = working(CANCEL, "< 35=9 11=C2 41=C1 102=0 39=2")
    assert tape.codes == ["missing-fill"]
    tape.play("< 35=8 11=C1 17=E 150=F 39=2 32=100 31=10")
    assert (tape.state, tape.codes) == ("filled 100/0", [])


def test_a_partial_fill_during_a_pending_cancel_is_kept():
    tape = working(
        CANCEL, "< 35=8 11=C2 17=P 150=6 39=6", "< 35=8 11=C1 17=E 150=F 39=6 32=4 31=10"
    )
    assert tape.state == "partial 4/96"
    assert tape.play("< 35=8 11=C2 41=C1 17=X 150=4 39=4 14=0 38=4").state == "canceled 4/0"
    assert (tape.order.quantity, tape.codes) == (100, [])


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("150=4 39=4", "canceled"),
        ("150=4 39=1 151=0", "canceled"),
        ("150=4", "canceled"),
        ("39=4", "canceled"),
        ("150=C 39=C", "expired"),
        ("150=3 39=3", "expired"),
    ],
)
def test_the_venue_can_end_an_order_unasked(ending, status):
    assert working(f"< 35=8 37=O1 17=X {ending}").order.status == status


def test_one_exec_id_on_every_report_hides_none_of_them():
    tape = Tape(f"> {ORDER}", "< 35=8 11=C1 17=1 150=0 39=A", "< 35=8 11=C1 17=1 150=0 39=0")
    assert tape.order.status == "working"
    for _ in range(2):
        tape.play("> 35=H 11=C1", "< 35=8 11=C1 17=1 150=I 39=0")
        assert last_outcome(tape) is Outcome.ACCEPTED


def test_an_unanswered_order_is_unknown_until_the_venue_speaks():
    tape = Tape(f"> {ORDER}").give_up()
    assert tape.order.status == "unknown"
    assert tape.play(f"< {ACK}").order.status == "working"


def test_a_cancel_is_not_left_pending_for_ever():
    tape = working(CANCEL, "< 35=8 11=C2 41=C1 17=P 150=6 39=6").give_up()
    assert tape.order.status == "unknown"
    assert tape.play("< 35=9 11=C2 41=C1").order.status == "working"


def test_an_order_skipped_by_our_gap_fill_is_unknown_and_the_user_is_told():
    tape = Tape(f"> {ORDER} 34=2", "> 35=4 34=2 43=Y 123=Y 36=4")
    assert (tape.order.status, tape.codes) == ("unknown", ["not-delivered"])


@pytest.mark.parametrize(
    ("answer", "status", "codes"),
    [("150=0 39=0", "working", []), ("150=I 39=8", "rejected", ["not-delivered"])],
)
def test_an_order_that_the_venue_acknowledges_after_our_gap_fill_did_arrive(answer, status, codes):
    tape = Tape(f"> {ORDER} 34=2", "> 35=4 34=2 43=Y 123=Y 36=4", f"< 35=8 11=C1 17=E {answer}")
    assert (tape.order.status, tape.codes, bool(tape.blotter.doubts())) == (
        status,
        codes,
        bool(codes),
    )


def test_a_cancel_skipped_by_our_gap_fill_leaves_the_order_working_and_says_so():
    tape = working(f"{CANCEL} 34=7").give_up().play("> 35=4 34=7 43=Y 123=Y 36=9")
    assert tape.order.status == "working"
    assert "the cancel may never have reached the venue" in tape.blotter.findings()[0].message


@pytest.mark.parametrize(
    ("asked", "answer", "state"),
    [
        (CANCEL, "150=4 39=4 151=0", "canceled 0/0"),
        ("> 35=G 11=C2 41=C1 55=XYZ 54=1 38=70 40=2 44=10", "150=5 39=0 151=70", "working 0/70"),
    ],
)
def test_a_change_that_the_venue_makes_after_our_gap_fill_did_arrive(asked, answer, state):
    tape = working(f"{asked} 34=7").give_up().play("> 35=4 34=7 43=Y 123=Y 36=9")
    assert tape.codes == ["not-delivered"]
    tape.play(f"< 35=8 11=C2 41=C1 37=O1 17=E 14=0 {answer}")
    assert (tape.state, tape.codes) == (state, [])


@pytest.mark.parametrize(
    "exchange",
    [
        (CANCEL, "< 35=9 11=C2 41=C1 102=1 39=8"),
        ("> 35=H 11=C1", "< 35=8 11=C1 17=0 150=I 39=8 103=5"),
        ("> 35=H 11=C1", "< 35=8 11=C1 17=S 150=8 39=8 103=5"),
    ],
)
def test_a_working_order_that_the_venue_denies_is_unknown(exchange):
    assert working(*exchange).order.status == "unknown"


def test_a_status_answer_settles_an_order_that_never_arrived():
    tape = Tape(f"> {ORDER}").give_up().play("> 35=H 11=C1", "< 35=8 11=C1 17=0 150=I 39=8")
    assert tape.order.status == "rejected"


def test_an_empty_mass_status_answer_is_no_order():
    assert Tape("< 35=8 37=NONE 17=0 150=I 39=8 911=0").blotter.orders == []


def test_a_raw_cancel_of_an_order_placed_elsewhere_gets_its_answer():
    tape = Tape("> 35=F 11=C1 41=X1", "< 35=8 11=C1 41=X1 17=X 150=4 39=4 55=XYZ 54=1 38=5")
    assert (tape.state, last_outcome(tape)) == ("canceled 0/0", Outcome.ACCEPTED)


def test_a_refused_amend_of_an_order_placed_elsewhere_does_not_end_it():
    tape = Tape(f"< {ACK} 38=100", "< 35=8 11=C2 41=C1 17=R 150=8 39=8")
    assert tape.state == "working 0/100"


@pytest.mark.parametrize(
    ("life", "status"),
    [
        ("59=0", "unknown"),
        ("59=1", "working"),
        ("59=6 432=20270303", "working"),
        ("59=6 432=20270302", "unknown"),
    ],
)
def test_a_day_order_still_open_at_the_roll_is_unknown(life, status):
    assert Tape(f"> {ORDER} {life}", f"< {ACK}").next_day().order.status == status


def test_the_users_word_stands_until_the_venue_speaks():
    tape = Tape(f"> {ORDER}").give_up()
    tape.blotter.apply(Resolved(tape.origin(), Ids("C1"), Status.FILLED, "by phone"))
    assert (tape.state, tape.position) == ("filled 100/0", "100")
    tape.play("< 35=8 11=C1 17=E 150=F 39=1 32=4 31=10 14=4")
    assert (tape.state, tape.position, tape.codes) == ("partial 4/96", "4", [])


def test_a_name_means_the_newest_order_that_was_given_it():
    tape = Tape()
    for _ in range(2):
        tape.type("buy 1 XYZ mkt as Hedge")
    assert tape.blotter.index.find("Hedge").number == 2
    assert [order.label for order in tape.blotter.orders] == ["1", "Hedge"]
    with pytest.raises(InputError, match='Did you mean "Hedge"'):
        tape.blotter.index.find("hedge")


@pytest.mark.parametrize("refusal", ["35=3 45=1", "35=j 379=C1", "35=N 66=C1 431=7"])
def test_a_refused_list_rejects_all_of_its_orders(refusal):
    tape = Tape(venue="cqg")
    tape.type("oco buy 1 XYZ mkt account 1 ; buy 1 XYZ @ 9 account 1")
    tape.play(f"< {refusal} 58=No")
    assert [order.status for order in tape.blotter.orders] == ["rejected", "rejected"]


@pytest.mark.parametrize(
    ("sent_at", "words"),
    [("14:05:00", "300 s (5 min) ahead of ours"), ("12:00:01", "7199 s (2 h) behind ours")],
)
def test_a_skewed_clock_is_reported_once_and_the_fill_is_booked(sent_at, words):
    fill = f"< 35=8 52=20270302-{sent_at} 11=C1 150=F 32=1 31=10"
    tape = working(f"{fill} 17=E1", f"{fill} 17=E2")
    assert (tape.position, tape.codes) == ("2", ["clock-skew"])
    assert words in tape.blotter.findings()[0].message


def test_a_report_that_our_side_rejected_raises_an_alert_that_shows_it():
    tape = working("< 35=8 11=C1 17=E1 150=F 32=1 31=10", "> 35=3 45=2 58=Bad")
    (finding,) = tape.blotter.findings()
    assert finding.alert and "17=E1" in finding.message and tape.position == "1"


def test_cqg_says_that_it_does_not_know_an_order_with_a_code_of_its_own():
    tape = working(CANCEL, "< 35=9 11=C2 41=C1 102=1024 39=8", venue="cqg")
    assert "does not know this order" in tape.order.doubt
