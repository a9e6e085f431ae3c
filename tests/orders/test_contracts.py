"""What a position is in: a contract and an account."""

import itertools

import pytest

from fixdesk.errors import InputError
from tests.support.tape import Tape, body

_numbers = itertools.count(1)


def traded(side, size, ordered="", reported=None, price=10):
    """An order and its fill, which repeats the order's tags unless `reported` has others."""
    n, sides = next(_numbers), {"buy": 1, "sell": 2}
    terms = f"11=C{n} 54={sides[side]} 38={size}"
    fill = f"37=O{n} 17=E{n} 150=F 39=2 32={size} 31={price} 14={size} 151=0"
    reported = ordered if reported is None else reported
    return f"> 35=D {terms} 40=2 44={price} {ordered}", f"< 35=8 {terms} {fill} {reported}".strip()


@pytest.mark.parametrize("with_orders", [True, False])
@pytest.mark.parametrize(
    ("one", "other", "names"),
    [
        ("200=202703", "200=202706", ["ES 202703", "ES 202706"]),
        ("541=20270319", "541=20270618", ["ES 20270319", "ES 20270618"]),
        ("200=202703 205=5", "200=20270312", ["ES 202703 5", "ES 202703 12"]),
        ("48=111 22=8", "48=222 22=8", ["ES 111", "ES 222"]),
        ("107=ESH7 167=FUT", "107=ESM7 167=FUT", ["ES ESH7", "ES ESM7"]),
        ("207=XCME", "207=XEUR", ["ES XCME", "ES XEUR"]),
        ("167=CS", "167=CFD", ["ES CS", "ES CFD"]),
        ("65=A", "", ["ES A", "ES"]),
        ("", "167=OPT 200=202703 201=1 202=50", ["ES", "ES 202703 C 50"]),
        ("200=202703", "200=202703 201=0 202=50.0", ["ES 202703", "ES 202703 P 50"]),
        ("202=5 461=OCXXXX", "202=5 461=OPXXXX", ["ES C 5", "ES P 5"]),
        ("48=1 200=202703", "48=1 200=202706", ["ES 202703", "ES 202706"]),
        ("167=FXFWD 64=20270301", "167=FXFWD 64=20270601", ["ES 20270301", "ES 20270601"]),
        ("48=GB01 22=4 15=GBP", "48=GB01 22=4 15=EUR", ["ES GBP", "ES EUR"]),
        ("15=GBP", "15=GBp", ["ES GBP", "ES GBp"]),
    ],
)
def test_two_contracts_under_one_symbol_never_net(one, other, names, with_orders):
    lines = [
        *traded("buy", 10, f"55=ES {one}".strip()),
        *traded("sell", 10, f"55=ES {other}".strip()),
    ]
    statement = Tape(*(lines if with_orders else lines[1::2])).json
    assert statement["positions"] == dict(zip(names, ["10", "-10"], strict=True))
    assert [order["symbol"] for order in statement["orders"]] == names


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("55=ES 200=202703", "55=ES"), ("55=ES 200=202703", "")),
        (("55=ES", "55=ES 48=1 22=8 167=FUT 200=202703 207=X"), ("55=ES", "55=ES")),
        (("55=ES", "55=ES"), ("55=ES", "55=ES 48=1 22=8 167=FUT 200=202703")),
        (("55=ES 200=202703", None), ("55=ES", "55=ES 200=20270319")),
        (("55=ES 167=CS 207=X", None), ("55=ES", None)),
        (("55=ES 48=1 22=8", None), ("48=1 22=8", None)),
        (("55=ES 48=1 22=8", None), ("55=ES 48=US01 22=4", None)),
        (("55=ES 202=50 201=1", None), ("55=ES 202=50.00 461=OCAXXX", None)),
        (("55=ES 167=FUT 200=202703 201=0 202=0", None), ("55=ES 200=202703", None)),
        (("55=ES 64=20270301", None), ("55=ES 64=20270302", None)),
        (("55=ES 63=6 64=20270301", None), ("55=ES 63=6 64=20270302", None)),
        (("55=ES", "55=ES 15=USD"), ("55=ES 15=usd", "55=ES")),
        (("55=ES 15=GBp", None), ("55=ES 15=GBX", None)),
        (("55=ES 15=ZAC", None), ("55=ES 15=ZAc", None)),
        (("55=ES", "55=es.cme"), ("55=ES", "55=es.cme")),
    ],
)
def test_one_contract_is_one_position_however_much_is_said_of_it(first, second):
    tape = Tape(*traded("buy", 10, *first), *traded("sell", 4, *second))
    assert (tape.json["positions"], tape.codes) == ({"ES": "6"}, [])


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("tenor", ["63=M1", "63=6 64=20270406", "63=B 64=20270406", "167=FXFWD"])
def test_a_forward_nets_neither_with_spot_nor_with_another_date(tenor, step):
    trades = [
        traded("buy", 1, "55=EUR/USD", "55=EUR/USD 63=0 64=20270304"),
        traded("buy", 2, f"55=EUR/USD {tenor}", "55=EUR/USD 64=20270406"),
        traded("buy", 4, "55=EUR/USD 63=M3", "55=EUR/USD 64=20270604"),
        traded("buy", 8, "55=EUR/USD", "55=EUR/USD 64=20270305"),
    ]
    tape = Tape(*itertools.chain(*trades[::step]))
    assert tape.json["positions"] == {
        "EUR/USD": "9",
        "EUR/USD 20270406": "2",
        "EUR/USD 20270604": "4",
    }
    closing = body(tape.type('sell 4 "EUR/USD 20270604" @ 10')).split()
    assert {"63=6", "64=20270604"} <= set(closing)


def test_an_order_with_only_a_value_date_is_a_forward_if_that_is_later_than_spot():
    def on(day, value_date):
        return f"55=EUR/USD 60={day}-14:00:00 64={value_date}"

    tape = Tape(
        *traded("buy", 1, on("20270302", "20270304")),
        *traded("buy", 2, on("20270324", "20270330")),
        *traded("sell", 8, on("20270302", "20270406")),
        *traded("buy", 4, on("20270401", "20270406")),
    )
    assert tape.json["positions"] == {"EUR/USD": "3", "EUR/USD 20270406": "-4"}


def test_with_no_order_a_report_says_by_its_value_date_whether_it_is_a_forward():
    def reported(side, size, tags):
        return traded(side, size, "55=EUR/USD", f"55=EUR/USD 60=20270302-14:00:00 {tags}")

    tape = Tape(
        reported("buy", 1, "64=20270304")[1],
        reported("sell", 8, "64=20270406")[1],
        reported("buy", 3, "64=20270406")[1],
        # Holidays can put spot off for longer than a week.
        reported("buy", 2, "64=20270312 167=FXSPOT")[1],
        reported("buy", 10, "64=20270312 63=0")[1],
        reported("sell", 1, "64=20270406 63=0")[1],
        *reported("buy", 4, "64=20270312"),
    )
    assert tape.json["positions"] == {"EUR/USD": "17", "EUR/USD 20270406": "-6"}


def test_a_position_does_not_go_by_a_name_that_the_profile_has_rolled_on():
    rolled = '[instruments.ES]\ntags = { 200 = "202706" }'
    tape = Tape(*traded("buy", 10, "55=ES 200=202703"), tables=rolled)
    assert tape.json["positions"] == {"ES 202703": "10"}
    assert "200=202703" in body(tape.type('sell 10 "ES 202703" @ 10')).split()


def test_a_symbol_that_the_venue_rolls_is_two_contracts():
    tape = Tape(
        *traded("buy", 10, "55=ES", "55=ES 200=202703"),
        *traded("sell", 10, "55=ES", "55=ES 200=202706"),
        "> 35=D 11=W 55=ES 54=1 38=1 40=2 44=9",
        "< 35=8 11=W 37=OW 17=W 150=0 39=0 55=ES 200=202706",
    )
    assert tape.json["positions"] == {"ES 202703": "10", "ES 202706": "-10"}
    assert list(tape.blotter.working.levels("ES")) == [9]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_what_could_be_either_of_two_contracts_nets_with_neither(order):
    trades = [
        traded("buy", 1, "55=A"),
        traded("buy", 2, "55=A 207=X"),
        traded("buy", 4, "55=A 207=Y"),
    ]
    tape = Tape()
    for place in order:
        assert tape.play(*trades[place]).json["positions"]
    assert tape.json["positions"] == {"A": "1", "A X": "2", "A Y": "4"}


@pytest.mark.parametrize("added", ["", "167=FUT 200=202703", "48=1 22=8"])
@pytest.mark.parametrize("remarks", [("207=X", "207=Y"), ("107=Acme", "107=ACME INC 207=X")])
def test_orders_written_alike_are_one_position_wherever_they_trade(remarks, added):
    for told in itertools.product(["", *remarks], repeat=3):
        tape = Tape()
        for size, remark in zip((1, 2, 4), told, strict=True):
            reported = " ".join(f"55=A {added} {remark}".split())
            assert len(tape.play(*traded("buy", size, "55=A", reported)).json["positions"]) == 1
        assert tape.json["positions"] == {"A": "7"}, told


def test_an_exchange_that_an_order_names_is_not_one_that_another_was_routed_to():
    tape = Tape(
        *traded("buy", 1, "55=A", "55=A 207=X"),
        *traded("buy", 2, "55=A 207=Z"),
        *traded("buy", 4, "55=A", "55=A 207=Y"),
    )
    assert sorted(tape.json["positions"].values()) == ["2", "5"]


def test_futures_that_only_their_descriptions_tell_apart_do_not_net():
    tape = Tape(
        *traded("buy", 1, "55=ES", "55=ES 167=FUT 107=ESH7"),
        *traded("buy", 2, "55=ES", "55=ES 167=FUT 107=ESM7"),
    )
    assert tape.json["positions"] == {"ES ESH7": "1", "ES ESM7": "2"}


def test_a_rejected_order_splits_and_renames_nothing():
    rejected = (
        "> 35=D 11=R 55=ES 207=TYPO 54=1 38=1 40=1",
        "< 35=8 11=R 150=8 39=8 55=ES 207=TYPO",
    )
    tape = Tape(*traded("buy", 1, "55=ES"), *rejected, *traded("buy", 2, "55=ES 207=X"))
    assert tape.json["positions"] == {"ES": "3"}


def test_a_later_report_can_name_the_contract_and_account_of_earlier_fills():
    part = "< 35=8 11=Z 37=OZ 150=F 39=1 54=1 38=9 31=10 55=ES"
    tape = Tape(f"{part} 17=1 32=1 14=1")
    assert tape.json["positions"] == {"ES": "1"}
    tape.play(f"{part} 17=2 32=2 14=3 200=202703 1=A1")
    assert tape.json["holdings"] == [
        {"symbol": "ES", "account": "A1", "quantity": "3", "avg_price": "10"}
    ]


def test_a_fill_in_another_expiry_than_its_order_is_an_alert():
    assert Tape(*traded("buy", 1, "55=ES 200=202703", "55=ES 200=202706")).codes == [
        "contract-mismatch"
    ]


def test_the_users_name_stands_for_its_own_contract_only():
    tape = Tape(
        *traded("buy", 1, "55=ES 200=202703", "55=ES"),
        *traded("sell", 1, "55=ES 200=202706"),
        tables='[instruments.MAR]\ntags = { 55 = "ES", 200 = "202703" }',
    )
    assert tape.json["positions"] == {"MAR": "1", "ES 202706": "-1"}


def test_a_contract_can_be_traded_by_the_name_that_the_positions_give_it():
    tape = Tape(*traded("buy", 1, "55=ES 200=202703"), *traded("buy", 1, "55=ES 200=202706"))
    assert " 55=ES 200=202706 " in body(tape.type('sell 1 "ES 202706" @ 10'))


def test_a_long_and_a_short_in_two_accounts_are_two_holdings():
    tape = Tape(
        *traded("buy", 10, "55=XYZ 1=A", "55=XYZ"), *traded("sell", 10, "55=XYZ 1=B", price=11)
    )
    assert tape.json["positions"] == {"XYZ": "0"}
    assert tape.json["holdings"] == [
        {"symbol": "XYZ", "account": "A", "quantity": "10", "avg_price": "10"},
        {"symbol": "XYZ", "account": "B", "quantity": "-10", "avg_price": "11"},
    ]


@pytest.mark.parametrize("with_orders", [True, False])
@pytest.mark.parametrize("pair", ["EUR/USD", "EURUSD"])
def test_a_size_in_a_pairs_second_currency_is_held_in_the_first(pair, with_orders):
    lines = [
        *traded("buy", 1000, f"55={pair} 15=EUR", price="1.25"),
        *traded("sell", 1250, f"55={pair} 15=USD", f"55={pair}" if with_orders else None, "1.25"),
    ]
    tape = Tape(*(lines if with_orders else lines[1::2]))
    assert tape.json["positions"] == {pair: "2000"}
    assert tape.json["orders"][1]["filled"] == "1250" and not tape.blotter.alerts()


@pytest.mark.parametrize("tags", [("55=BTC/USD 15=USD",), ("55=EUR/USD", "55=EUR/USD 15=USD")])
def test_a_currency_that_may_be_only_the_prices_is_said_once(tags):
    tape = Tape(*traded("buy", 2, *tags), *traded("buy", 3, *tags))
    assert (list(tape.json["positions"].values()), tape.codes) == (["5"], ["currency-unclear"])


NEW = "< 35=8 11=1 17=N{0} 37=O{0} 150=0 39=0 38=7 14=0 151=7"
FILL = "< 35=8 11=1 17=F{0} 37=O{0} 150=F 39=2 38=7 32=7 31=10 14=7 151=0"


@pytest.mark.parametrize(
    ("second", "is_acknowledged"),
    [
        *itertools.product(["55=BBB 54=1 1=ANN", "55=AAA 54=2 1=ANN", "55=AAA 54=1 1=BOB"], [1, 0]),
        ("55=AAA 54=1 1=ANN", 1),
    ],
)
def test_two_traders_orders_under_one_cl_ord_id_stay_apart(second, is_acknowledged):
    tape = Tape(f"{NEW.format(1)} 55=AAA 54=1 1=ANN")
    tape.play(*[f"{NEW.format(2)} {second}"] * is_acknowledged, f"{FILL.format(2)} {second}")
    orders = tape.json["orders"]
    assert [(each["order_id"], each["status"]) for each in orders] == [
        ("O1", "working"),
        ("O2", "filled"),
    ]
    assert list(tape.json["positions"]) == [second[3:6]]


def test_an_order_whose_every_report_has_another_order_id_is_one_order():
    assert (
        Tape(f"{NEW.format(1)} 55=AAA 54=1", f"{FILL.format(2)} 55=AAA 54=1").state == "filled 7/0"
    )


def test_two_fills_of_whole_orders_under_one_cl_ord_id_are_two_orders():
    tape = Tape(*(f"{FILL.format(n)} 55=XYZ 54=1" for n in (1, 2)))
    assert (len(tape.json["orders"]), tape.position) == (2, "14")


def test_a_restarted_venue_may_use_an_order_id_again_for_a_reused_cl_ord_id():
    order = "> 35=D 11=1 55=XYZ 54=1 38=7 40=2 44=10"
    tape = Tape(*[order, f"{FILL.format(1)} 55=XYZ 54=1 44=10"] * 2)
    assert (tape.position, tape.codes) == ("14", [])


def test_requests_under_one_cl_ord_id_get_their_own_answers():
    tape = Tape(*(f"> 35=D 11=1 55={symbol} 54=1 38=7 40=2 44=10" for symbol in ("AAA", "BBB")))
    tape.play(f"{NEW.format(2)} 55=BBB 54=1", f"{NEW.format(1)} 55=AAA 54=1")
    with pytest.raises(InputError, match="orders 1 and 2"):
        Tape(*(NEW.format(n).replace("11=1", "11=X") for n in (1, 2))).blotter.index.find("X")
    tape.play("> 35=F 11=2 41=1 55=AAA 54=1", "< 35=8 11=2 41=1 37=O1 17=X 150=4 39=4 55=AAA")
    told = [(each["symbol"], each["order_id"], each["status"]) for each in tape.json["orders"]]
    assert told == [("AAA", "O1", "canceled"), ("BBB", "O2", "working")]
