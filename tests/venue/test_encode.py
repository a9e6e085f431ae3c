import pytest

from fixdesk.errors import FixdeskError
from tests.support.tape import Tape, body

ACCOUNT = '[defaults]\naccount = "100"'


def at_cqg(*lines):
    tape = Tape(venue="cqg", tables=ACCOUNT)
    for line in lines:
        tape.play(line) if line[0] == "<" else tape.type(line)
    return tape


@pytest.mark.parametrize(
    ("terms", "fields"),
    [
        ("@ 100.25", "40=2 44=100.25"),
        ("@ 0.00000042", "40=2 44=0.00000042"),
        ("mkt", "40=1"),
        ("stop 2.10", "40=3 99=2.10"),
        ("stop 2.10 @ 2,00", "40=4 44=2.00 99=2.10"),
        ("@ 9 show 2", "40=2 44=9 111=2"),
        ("@ 9 ioc min 2", "40=2 44=9 59=3 110=2"),
        ("@ 9 fok", "40=2 44=9 59=4"),
        ("@ 9 gtd 2027-06-05", "40=2 44=9 59=6 432=20270605"),
        ("mkt Price=0,5 40=2", "40=2 44=0.5"),
    ],
)
def test_an_order_line_becomes_its_fields(terms, fields):
    assert (
        body(Tape().type(f"sell 5.0 XYZ {terms}")) == f"35=D 11=C1 55=XYZ 54=2 38=5 {fields} 21=1"
    )


def test_typed_tags_are_added_in_order_and_an_empty_one_is_left_out():
    draft = Tape().type('buy 5 XYZ mkt 21= 58="two words" 78=2 79=B 80=3 79=A 80=2')
    assert body(draft).endswith("40=1 58=two words 78=2 79=B 80=3 79=A 80=2")


def test_a_default_yields_to_the_words_of_a_line_and_those_to_its_tags():
    tape = Tape(tables='[defaults]\naccount = "A1"\ntags = { 59 = "1", 21 = "3", 77 = "O" }')
    assert {(1, "A1"), (59, "1"), (21, "3"), (77, "O")} <= set(tape.type("buy 1 XYZ mkt").fields)
    assert {(1, "B2"), (59, "3")} <= set(tape.type("buy 1 XYZ mkt ioc account B2").fields)
    assert {(59, "4"), (77, "C")} <= set(tape.type("buy 1 XYZ mkt ioc 59=4 77=C").fields)


def test_a_default_instruction_is_joined_by_an_icebergs():
    tape = Tape(venue="cqg", tables=f'{ACCOUNT}\ntags = {{ 18 = "6" }}')
    assert (18, "6 i") in tape.type("buy 9 XYZ @ 1 show 2").fields


def test_parties_go_on_orders_amends_and_cancels_unless_others_are_typed():
    tape = Tape(tables='[defaults]\nparties = [{ id = "99", role = 7 }, { id = "T", role = 36 }]')
    group = "453=2 448=99 447=D 452=7 448=T 447=D 452=36"
    for line in ("buy 1 XYZ @ 9 as A", "amend A qty 2", "cancel A"):
        assert body(tape.type(line)).endswith(group)
    assert body(tape.type("buy 1 XYZ mkt 453=1 448=X 452=1")).endswith("21=1 453=1 448=X 452=1")


def test_an_amend_keeps_all_that_it_does_not_change():
    tape = Tape()
    tape.type("sell 9 XYZ @ 9 gtc show 2 account A1 54=5 18=G 77=C 58=once as A")
    tape.play("< 35=8 11=C1 37=O1 17=A 150=0 39=0")
    assert body(tape.type("amend A price 8")) == (
        "35=G 11=C2 41=C1 37=O1 1=A1 55=XYZ 54=5 38=9 40=2 44=8 59=1 111=2 21=1 18=G 77=C"
    )


def test_an_expiry_time_is_kept_by_an_amend_and_goes_with_its_time_in_force():
    tape = Tape(venue="fix41")
    tape.type("buy 9 XYZ @ 9 59=6 126=20270605-15:00:00 as A")
    assert (126, "20270605-15:00:00") in tape.type("amend A qty 5").fields
    assert 126 not in dict(tape.type("amend A gtc").fields)


def test_qty_is_the_new_total_and_leaves_is_what_should_remain():
    tape = at_cqg("buy 100 XYZ @ 9 as A", "< 35=8 11=C1 37=1 17=E 150=1 39=1 32=40 31=9")
    assert (38, "90") in tape.type("amend A qty 90").fields
    assert (38, "55") in tape.type("amend A leaves 15").fields
    with pytest.raises(FixdeskError, match="below the 40 already filled"):
        tape.type("amend A qty 30")


def test_an_instrument_is_sent_as_its_tags_and_booked_under_its_name():
    tape = Tape(tables='[instruments.FIB1]\ntags = { 55 = "FIB", 167 = "FUT", 200 = "202703" }')
    for line in ("buy 1 FIB1 mkt as A", "cancel A"):
        assert "55=FIB 167=FUT 200=202703" in body(tape.type(line))
    tape.play("< 35=8 11=C1 17=E 150=F 39=2 55=FIB 32=1 31=5")
    assert tape.json["positions"] == {"FIB1": "1"}


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("buy 1 XYZ mkt", "38=1 40=1"),
        ("buy 1 XYZ stop 5001 qts 100", "38=1 40=3 99=5001 20004=100 18=q"),
        ("buy 100 XYZ @ 4999 show 10", "38=100 40=2 44=4999 210=10 18=i"),
    ],
)
def test_cqg_orders_carry_the_account_and_its_own_tags(line, fields):
    draft = at_cqg().type(line)
    assert (body(draft), draft.warnings) == (f"35=D 11=C1 1=100 55=XYZ 54=1 {fields}", [])


def test_cqg_changes_quote_the_newest_ids_and_leave_out_what_it_does_not_list():
    tape = at_cqg(
        "buy 100 XYZ @ 49 show 10 77=O as A", "< 35=8 11=C1 37=71 20029=71 17=1 150=0 39=0"
    )
    assert body(tape.type("amend A qty 90 show 15")) == (
        "35=G 11=C2 41=C1 37=71 1=100 55=XYZ 54=1 38=90 44=49 210=15"
    )
    tape.play("< 35=8 11=C2 41=C1 37=72 20029=71 17=3 150=5 39=5")
    assert body(tape.type("cancel A")) == "35=F 11=C3 41=C2 37=72 1=100 55=XYZ 54=1"
    assert body(tape.type("status A")) == "35=H 11=C2 37=72 1=100"
    assert body(tape.type("status all")) == "35=UAF 50584=C4"


def test_a_stop_that_has_fired_can_be_amended_as_the_limit_order_that_it_became():
    tape = at_cqg("buy 5 XYZ stop 9 @ 9 qts 3 as A", "< 35=8 11=C1 37=1 17=1 150=0 39=0 40=2 44=9")
    assert body(tape.type("amend A price 8")).endswith("38=5 44=8")


@pytest.mark.parametrize(("kind", "code"), [("oco", 1), ("opo", 2)])
def test_a_cqg_list_holds_each_order_after_its_id_and_place(kind, code):
    assert body(at_cqg().type(f"{kind} buy 1 XYZ mkt ; sell 1 XYZ @ 9")) == (
        f"35=E 66=C1 51385={code} 394=3 68=2 73=2 11=C2 67=1 1=100 55=XYZ 54=1 38=1 40=1 "
        "11=C3 67=2 1=100 55=XYZ 54=2 38=1 40=2 44=9"
    )


@pytest.mark.parametrize(
    ("line", "warning"),
    [("buy 1 XYZ mkt 47=F", "does not list Rule80A (47)"), ("buy 1 XYZ mkt 1=", "was left out")],
)
def test_a_typed_tag_may_go_against_the_venues_rules_with_a_warning(line, warning):
    assert warning in at_cqg().type(line).warnings[0]


@pytest.mark.parametrize(
    ("venue", "line", "words"),
    [
        ("cqg", "buy 1 XYZ mkt", 'Add "account ID"'),
        ("cqg", "buy 1.5 XYZ mkt account 1", "whole quantities"),
        ("cqg", "buy 9 XYZ @ 1 show 2 gtc account 1", "must be day orders"),
        ("cqg", "buy 9 XYZ mkt show 2 account 1", "must be limit orders"),
        ("cqg", "buy 9 XYZ mkt min 2 account 1", "does not offer MinQty"),
        ("fix40", "buy 1.5 XYZ mkt", "whole quantities"),
        ("fix44", "buy 1 XYZ stop 9 qts 5", "does not offer quantity-triggered"),
        ("fix44", "oco buy 1 XYZ mkt ; buy 1 XYZ @ 9", "does not offer OCO"),
        ("fix44", "buy 1 XYZ mkt Txet=a", 'Did you mean "Text"'),
        ("fix44", "buy 1 XYZ mkt 34=9", "set by the session"),
        ("fix44", "buy 1 XYZ mkt 44=1,000", "could be 1000 or 1"),
        ("fix44", "raw 11=X", "needs one MsgType"),
        ("fix44", "raw 35=4|36=99", 'Use the "seq" line'),
        ("fix44", "raw 35=D|43=Y", "Remove 43"),
    ],
)
def test_what_cannot_be_sent_as_asked_is_refused_and_never_dropped(venue, line, words):
    with pytest.raises(FixdeskError) as refused:
        Tape(venue=venue).type(line)
    assert words in str(refused.value) and refused.value.exit_code == 2


def test_a_raw_message_keeps_its_order_and_loses_a_pasted_header():
    draft = Tape().type("raw 8=FIX.4.4|9=5|49=X|35=R|34=9|131=Q1|146=1|Symbol=XYZ|10=000|")
    assert body(draft) == "35=R 131=Q1 146=1 55=XYZ"


def test_an_order_whose_price_was_never_read_does_not_become_a_market_order():
    with pytest.raises(FixdeskError, match="needs a market"):
        at_cqg("buy 1 XYZ @ bid")
