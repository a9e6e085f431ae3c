"""A line is sent as its writer meant it, or refused."""

import pytest

from fixdesk.errors import FixdeskError, InputError
from fixdesk.fix.dictionary import Dictionary, code_for
from fixdesk.venue.encode.requests import line_reader
from tests.support.command import write_profile
from tests.support.tape import Tape, body, profile_of

INSTRUMENTS = """
[instruments.XYZ]
tick = 0.25
[instruments.ROLL]
tick = 0.05
legs = ["NEAR", "FAR"]
"""


def amended(order, change):
    tape = Tape(tables=INSTRUMENTS)
    tape.type(f"{order} as A")
    tape.play("< 35=8 11=C1 37=O1 17=A 150=0 39=0")
    return dict(tape.type(f"amend A {change}").fields)


def confirm_amend(tape, number):
    tape.play(f"< 35=8 11=C{number} 41=C{number - 1} 37=O1 17=A{number} 150=5 39=0")


def read_all(*lines, mark=""):
    reader = line_reader(profile_of(top=f'decimal_mark = "{mark}"' if mark else ""))
    return [reader.read(line, f"line {number}") for number, line in enumerate(lines, 1)]


@pytest.mark.parametrize(
    "change",
    [
        *("price +1", "@ +1", 'price "+1"', "stop +1", "44=+1", "StopPx=+1"),
        *("price -1", "@ −1", "stop -1", "qty +5", "qty -5", "leaves +5", "show +1"),
    ],
)
def test_a_signed_figure_in_an_amend_is_refused_and_points_to_up_and_down(change):
    with pytest.raises(InputError, match=r'could be a change.*"up.*"down'):
        amended("sell 10 XYZ @ 101", change)


@pytest.mark.parametrize(
    ("order", "change", "prices"),
    [
        ("sell 10 XYZ @ 101", "up 2", ("101.50", None)),
        ("buy 10 XYZ @ 101", "DOWN 1 qty 5", ("100.75", None)),
        ("sell 10 XYZ stop 99", "down 4", (None, "98.00")),
        ("sell 10 XYZ stop 99 @ 98", "up 1", ("98.25", "99.25")),
        ("buy 10 XYZ @ 101 200=202706", "up 1", ("101.25", None)),
        ("buy 1 ROLL @ 0.05", "down 3", ("-0.10", None)),
        ("buy 1 ROLL @ 0.5", "price -1", ("-1", None)),
        ("buy 1 ABC @ -2", "price -1", ("-1", None)),
        ("buy 1 ABC @ 2", "44=-1", ("-1", None)),
        ("sell 10 XYZ stop 99", "stop 99 price 98", ("98", "99")),
    ],
)
def test_an_amend_moves_by_ticks_or_to_a_price_below_zero(order, change, prices):
    fields = amended(order, change)
    assert (fields.get(44), fields.get(99)) == prices


@pytest.mark.parametrize(
    ("order", "change", "words"),
    [
        ("buy 1 ABC @ 9", "up 1", "instrument ABC tick"),
        ("buy 1 XYZ mkt", "up 1", "no price to move"),
        ("buy 1 XYZ @ 1", "down 4", "to 0.00"),
        ("buy 1 XYZ @ 9", "up 1 price 5", "not both"),
        ("buy 1 XYZ @ 9", "up 1 44=5", "not both"),
        ("buy 1 XYZ @ 9", "up 1 down 1", "contradicts"),
        ("buy 1 XYZ @ 9", "up -1", "whole number"),
        ("buy 1 XYZ @ 9", "up 0.25", "whole number"),
        ("buy 1 XYZ @ 9", "38=+5", "could be a change"),
        ("sell 1 XYZ stop 9", "price 8", '"stop 8".*"stop 9 price 8"'),
        ("buy 5 XYZ @ 9 78=2 79=A 80=3 79=B 80=2", "80=1", "whole group"),
    ],
)
def test_an_amend_that_is_not_clear_is_refused(order, change, words):
    with pytest.raises(FixdeskError, match=words):
        amended(order, change)


@pytest.mark.parametrize(
    ("mark", "lines"),
    [
        ("", ["buy 1 XYZ @ 99,5", "sell 1.200 ABC @ 1.250"]),
        ("", ["sell 1.200 ABC @ 1.250", "wait 1s", "buy 1 XYZ @ 99,5"]),
        ("", ["sell 1.200 ABC @ 99,5"]),
        ("", ["sell 1.200 ABC mkt 44=99,5"]),
        ("", ["buy 1 XYZ mkt Price=99,5", "amend A 38=1.200"]),
        ("", ["buy 1.000.000 XYZ mkt", "sell 1.200 ABC mkt"]),
        (".", ["buy 1 XYZ @ 99,5", "sell 1,200 ABC mkt"]),
        (",", ["buy 1 XYZ @ 99.5", "sell 1,200 ABC mkt"]),
    ],
)
def test_a_number_that_the_other_decimal_mark_puts_in_doubt_is_refused(mark, lines):
    with pytest.raises(InputError, match=r"could be 1200 or 1\.2\b"):
        read_all(*lines, mark=mark)


def test_the_refusal_names_the_earlier_line():
    with pytest.raises(InputError, match=r'"1\.200" \(line 1\)'):
        read_all("sell 1 ABC @ 1.200", "buy 1 XYZ @ 99,5")


@pytest.mark.parametrize(
    "first", ["buy 1 XYZ @ 99.5", "buy 1 XYZ @ 1,234.5", "buy 1 XYZ mkt 58=99,5 text 1,5 # 99,5"]
)
def test_a_comma_that_is_no_decimal_mark_raises_no_doubt(first):
    assert str(read_all(first, "sell 1 ABC @ 1.250")[1].price) == "1.250"


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("TimeInForce=GoodTillCancel", (59, "1")),
        ("59=GOOD_TILL_CANCEL", (59, "1")),
        ('59="good till cancel"', (59, "1")),
        ('18="AllOrNone 6"', (18, "G 6")),
        ("167=Future", (167, "FUT")),
        ("167=FXSPOT", (167, "FXSPOT")),
        ("59=Z", (59, "Z")),
        ("59=99", (59, "99")),
        ("63=M3", (63, "M3")),
        ("58=GoodTillCancel", (58, "GoodTillCancel")),
    ],
)
def test_a_values_name_becomes_its_code_and_any_code_stays(typed, sent):
    assert sent in Tape().type(f"buy 1 XYZ @ 9 {typed}").fields


def test_a_raw_message_takes_names_and_only_force_sends_a_word():
    draft = Tape().type("raw MsgType=NewOrderSingle|11=R|55=XYZ|Side=Sell|38=1|40=Market")
    assert body(draft) == "35=D 11=R 55=XYZ 54=2 38=1 40=1"
    assert (59, "GTC") in Tape().type("raw 35=D|59=GTC|force").fields


def test_a_venues_own_dictionary_names_values_too(tmp_path):
    (path := tmp_path / "own.xml").write_text(
        '<fix><fields><field number="9001" name="Urgency" type="INT">'
        '<value enum="2" description="Very urgent (now)"/></field></fields></fix>'
    )
    assert code_for(Dictionary([path]), 9001, "VeryUrgentNow") == "2"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("buy 1 XYZ @ 9 59=GoodTilCancel", 'Did you mean "GoodTillCancel"'),
        ("buy 1 XYZ @ 9 59=GTC", "1 (GoodTillCancel)"),
        ("buy 1 XYZ @ 9 167=fut", 'Did you mean "FUT"'),
        ("raw 35=D|54=Bye", "no value of Side (54)"),
        ("buy 1 XYZ @ 9 54=2", 'says "buy", and its Side (54) says sell'),
        ("sell 1 XYZ @ 9 Side=Buy", 'says "sell", and its Side (54) says buy'),
        ("buy 1 XYZ @ 9 38=1 38=100", "OrderQty (38) could take either"),
        ("seq out 5 out 6", "given twice"),
    ],
)
def test_a_word_or_a_tag_that_leaves_doubt_is_refused(line, words):
    with pytest.raises(InputError) as refused:
        Tape().type(line)
    assert words in str(refused.value)


@pytest.mark.parametrize("venue", ["fix42", "fix44"])
@pytest.mark.parametrize("number", [21, 142, 77, 207])
def test_what_an_order_left_out_stays_out_of_every_amend(venue, number):
    tables = '[defaults]\ntags = { 142 = "US", 77 = "O" }\n[instruments.XYZ]\ntags = { 207 = "X" }'
    tape = Tape(venue=venue, tables=tables)
    tape.type(f"buy 5 XYZ @ 9 {number}= as A")
    for step in (2, 3):
        sent = dict(tape.type(f"amend A qty {step}").fields)
        assert {21, 142, 77, 207} - sent.keys() == {number}
        confirm_amend(tape, step)


def test_a_group_typed_in_an_amend_takes_the_place_of_the_orders():
    tape = Tape()
    tape.type("buy 5 XYZ @ 9 78=2 79=A 80=3 79=B 80=2 77=O as A")
    assert body(tape.type("amend A 78=1 79=C 80=5")).endswith("21=1 77=O 78=1 79=C 80=5")


def test_a_default_goes_on_each_request_that_may_carry_it():
    tape = Tape(tables='[defaults]\ntags = { 142 = "US,IL", 581 = "1", 77 = "O", 58 = "desk" }')
    lines = ("buy 5 XYZ @ 9 as A", "amend A qty 2", "cancel A", "status A", "status all")
    carried = [{142, 581, 77, 58} & dict(tape.type(line).fields).keys() for line in lines]
    assert carried == [{142, 581, 77, 58}, {142, 581, 77, 58}, {142, 581, 58}, {142}, {142}]


def test_a_cancel_repeats_the_orders_own_value_of_a_default():
    tape = Tape(tables='[defaults]\ntags = { 142 = "US,IL" }')
    tape.type("buy 5 XYZ @ 9 142=US,NY as A")
    assert (142, "US,NY") in tape.type("cancel A").fields


def test_cqg_defaults_follow_a_list_through_its_amends_to_its_cancel():
    tape = Tape(venue="cqg", tables='[defaults]\naccount = "1"\ntags = { 142 = "US", 1028 = "N" }')
    numbers = [number for number, _ in tape.type("oco buy 1 X @ 9 ; buy 1 X @ 8 as A").fields]
    assert (numbers.count(142), numbers.count(1028)) == (1, 2)
    assert {(142, "US"), (1028, "N")} <= set(tape.type("amend A qty 2").fields)
    confirm_amend(tape, 4)
    cancel = tape.type("cancel A")
    assert {(142, "US"), (1028, "N")} <= set(cancel.fields) and not cancel.warnings
    assert {142, 1028} & dict(tape.type("status A").fields).keys() == {142}


def test_a_secret_that_the_journal_lost_stops_an_amend_but_no_cancel():
    tape = Tape(venue="cqg").play("> 35=D 11=X 1=*** 55=XYZ 54=1 38=5 40=2 44=9")
    with pytest.raises(FixdeskError, match="Add it to the amend: 1=VALUE"):
        tape.type("amend X qty 2")
    assert (1, "A7") in tape.type("amend X qty 2 1=A7").fields
    assert 1 not in dict(tape.type("cancel X").fields)


def test_a_request_names_the_contract_as_its_order_did_whatever_it_is_called_now():
    tape = Tape()
    tape.type("buy 1 ES @ 9 167=FUT 200=202703 as A")
    tape.type("buy 1 ES @ 9 167=FUT 200=202706")
    tape.play("< 35=8 11=C1 37=O1 17=A 150=0 39=0 55=ES 200=202703 48=7 22=8")
    for line in ("amend A qty 2", "status A", "cancel A"):
        sent = dict(tape.type(line).fields)
        assert [sent.get(n) for n in (55, 167, 200, 48)] == ["ES", "FUT", "202703", None]


def test_a_cancel_of_anothers_order_names_the_contract_that_was_reported():
    tape = Tape("< 35=8 11=X 37=O1 17=A 150=0 39=0 55=ES 167=FUT 200=202706 54=1 38=5")
    assert {(55, "ES"), (167, "FUT"), (200, "202706")} <= set(tape.type("cancel X").fields)


def test_after_a_restart_the_venue_gets_the_amend_as_the_order_was(fixdesk, venue):
    defaults = '[defaults]\ntags = { 142 = "US,IL", TimeInForce = "GoodTillCancel" }'
    write_profile(venue.port, tables=INSTRUMENTS + defaults)
    assert fixdesk("send", "uat", "sell 10 XYZ @ 101 21= as S").code == 0
    assert fixdesk("send", "uat", "amend S price +1").code == 2
    assert fixdesk("send", "uat", "amend S up 2", "cancel S").code == 0
    (amend,), (cancel,) = venue.of_type("G"), venue.of_type("F")
    assert [amend[n] for n in (44, 59, 142, 21)] == ["101.50", "1", "US,IL", None]
    assert [cancel[n] for n in (142, 59)] == ["US,IL", None]


@pytest.mark.parametrize(
    ("words", "number", "again"),
    [
        ("gtc", 59, "gtc"),
        ("min 2", 110, "110=2"),
        ("show 2", 111, "show 2"),
        ("account A1", 1, "1=A1"),
    ],
)
def test_what_one_amend_took_off_stays_off_until_it_is_asked_for(words, number, again):
    tape = Tape()
    first = dict(tape.type(f"buy 10 XYZ @ 99 {words} as A").fields)
    tape.play("< 35=8 11=C1 37=O1 17=A 150=0 39=0")
    sent = []
    for place, change in enumerate((f"{number}=", "qty 9", again, "qty 8"), 2):
        sent.append(dict(tape.type(f"amend A {change}").fields).get(number))
        confirm_amend(tape, place)
    assert sent == [None, None, first[number], first[number]]


@pytest.mark.parametrize("tags", ["200=202703 200=202706", "58=a Text=b", "47=A 15=EUR 15=USD"])
def test_a_tag_that_the_message_lacked_cannot_be_typed_twice_either(tags):
    with pytest.raises(InputError, match="either of two values"):
        Tape().type(f"buy 1 XYZ @ 99 {tags}")
