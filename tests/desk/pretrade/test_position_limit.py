"""max_position."""

import random

import pytest

from fixdesk.desk.scripts.precheck import Precheck
from fixdesk.errors import StoppedError
from tests.support.tape import Tape

LIMIT = "[limits]\nmax_position = 10\n"
LISTS = {"venue": "cqg", "tables": f'{LIMIT}[defaults]\naccount = "A"'}


def holding(size, more="55=XYZ", tables=LIMIT, n=0):
    return Tape(filled(size, more, n), tables=tables)


def filled(size, more="55=XYZ", n=0):
    side, size = 1 if size > 0 else 2, abs(size)
    return f"< 35=8 11=F{n} 37=F{n} 17=F{n} 150=F 39=2 54={side} 38={size} 32={size} 31=9 {more}"


def passes(tape, line):
    try:
        tape.type(line)
    except StoppedError as refusal:
        assert "max_position" in str(refusal)
        return False
    return True


def test_working_orders_count_and_those_of_the_other_side_make_no_room():
    tape = holding(4)
    assert passes(tape, "sell 14 XYZ @ 11") and passes(tape, "buy 5 XYZ @ 8")
    with pytest.raises(
        StoppedError, match="reach 11, past max_position 10: it is 4, with 5 to buy"
    ):
        tape.type("buy 2 XYZ @ 8")
    assert not passes(tape, "sell 1 XYZ stop 5")
    assert not passes(tape, "raw 35=D|11=R|55=XYZ|54=1|38=2|40=1")
    assert passes(tape, "buy 10 ABC @ 8") and passes(tape, "buy 2 XYZ @ 8 force")


def test_an_order_that_reduces_passes_from_beyond_the_limit_but_not_through_to_the_other():
    assert passes(holding(30), "sell 5 XYZ mkt") and passes(holding(30), "sell 40 XYZ mkt")
    assert not passes(holding(30), "sell 41 XYZ mkt") and not passes(holding(30), "buy 1 XYZ mkt")


def test_an_unknown_order_counts_until_it_ends():
    tape = Tape(tables=LIMIT)
    tape.type("buy 10 XYZ @ 8")
    assert not passes(tape.give_up(), "buy 1 XYZ @ 8")
    assert passes(tape.play("< 35=8 11=C1 37=O1 17=X 150=4 39=4 14=0"), "buy 10 XYZ @ 8")


def test_an_amend_counts_in_place_of_its_order_and_one_under_way_at_its_larger_size():
    tape = Tape(tables=LIMIT)
    tape.type("buy 6 XYZ @ 8 as A")
    tape.play("< 35=8 11=C1 37=O1 17=1 150=F 39=1 32=2 31=8 14=2 151=4")
    assert not passes(tape, "amend A qty 11") and passes(tape, "amend A qty 10")
    assert not passes(tape, "buy 1 XYZ @ 8")
    assert passes(tape.play(filled(20)), "amend A qty 5 price 7")


def test_it_holds_for_each_account_and_for_their_net():
    tape = holding(10, "55=XYZ 1=A").play(filled(-8, "55=XYZ 1=B", 1))
    assert not passes(tape, "buy 1 XYZ mkt account A")
    assert not passes(tape, "buy 9 XYZ mkt account C") and passes(tape, "buy 8 XYZ mkt account B")


def test_an_instrument_has_its_own_and_a_spread_counts_in_its_legs():
    tables = (
        '[instruments.N]\nmax_position = 3\n[instruments.F]\n[instruments.S]\nlegs = ["N", "F"]'
    )
    tape = holding(3, "55=N", tables)
    assert not passes(tape, "sell 1 S @ 1") and passes(tape, "buy 6 S @ 1")
    assert not passes(tape, "sell 1 N @ 1") and passes(tape, "buy 99 F @ 1")


def test_a_size_in_a_pairs_second_currency_counts_in_the_first():
    tape = holding(6, "55=EUR/USD")
    assert not passes(tape, "sell 10 EUR/USD @ 2 15=USD")
    assert passes(tape, "sell 8 EUR/USD @ 2 15=USD") and not passes(tape, "buy 1 EUR/USD @ 2")


def test_a_list_counts_what_it_can_trade():
    assert passes(Tape(**LISTS), "oco buy 10 EP @ 9 ; buy 10 EP stop 11")
    assert not passes(Tape(**LISTS), "opo buy 6 EP @ 9 ; buy 6 EP @ 8")
    tape = Tape(**LISTS)
    assert passes(tape, "opo buy 10 EP @ 9 ; sell 20 EP @ 11") and not passes(tape, "sell 1 EP @ 9")


def test_the_refusal_of_a_short_bracket_names_its_entry():
    tape = Tape(tables=LIMIT)
    line = tape.profile.language.parse("bracket local sell 11 XYZ @ 9 target 8 stop 10")
    with pytest.raises(StoppedError, match=r"reach -11, .* 0 to sell .* 11 more"):
        Precheck(tape.profile, tape.blotter, {"orders": True}, []).check(line)


@pytest.mark.parametrize(
    ("earlier", "is_refused"),
    [
        (["buy 6 XYZ @ 8"], True),
        (["buy 6 XYZ @ 8 as A", "cancel A"], False),
        (["buy 6 XYZ @ 8 as A", "amend A qty 4"], False),
        (["buy 6 XYZ @ 8 ioc"], False),
        (["buy 6 XYZ mkt", "sell 6 XYZ mkt"], False),
        (["buy 6 XYZ mkt", "flatten XYZ"], False),
    ],
)
def test_a_script_is_refused_beforehand_only_if_it_is_bound_to_pass_the_limit(earlier, is_refused):
    tape = Tape(tables=LIMIT)
    *script, last = map(tape.profile.language.parse, [*earlier, "buy 6 XYZ @ 8"])
    precheck = Precheck(tape.profile, tape.blotter, {"orders": True}, script)
    for command in script:
        precheck.check(command)
    if is_refused:
        with pytest.raises(StoppedError, match="max_position"):
            precheck.check(last)
    else:
        assert precheck.check(last)


@pytest.mark.parametrize("seed", range(5))
def test_a_run_of_orders_is_judged_as_if_each_were_added_up_afresh(seed):
    dice, instruments = random.Random(seed), '[instruments.N]\ntags = { 55 = "XYZ", 48 = "7" }'
    choices = [
        ("buy", "buy", "sell"),
        "1234",
        ("XYZ", "ABC", "N"),
        ("@ 8", "@ 9 ioc", "stop 7", "stop 7"),
        ("", "account A", "account B"),
    ]
    lines = [" ".join(map(dice.choice, choices)) for _ in range(40)]

    def refusals(between):
        tape, found = holding(3, tables=LIMIT + instruments), []
        tape.type("buy 2 XYZ @ 8")
        precheck = Precheck(tape.profile, tape.blotter, {"orders": True}, [])
        for line in (each for order in lines for each in (*between, order)):
            try:
                precheck.check(tape.profile.language.parse(line))
            except StoppedError as refusal:
                found.append((line, str(refusal)))
        return found

    assert refusals([]) == refusals(["positions"]) != []
