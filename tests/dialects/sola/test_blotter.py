import pytest

from tests.dialects.sola.reel import JUN, MAR, Reel, part_filled

C1 = f"< 35=8 11=C1 37=O1 {MAR} 54=1"
C2 = f"< 35=8 11=C2 37=O2 {MAR} 54=1"
REPLACED = f"{C2} 41=C1 17=E3 20=0 150=5 39=5 38=15 151=15"
LEG = "600=FIB 609=FUT 610=202703 16454=19 687=5 566=2.5"


@pytest.mark.parametrize("on_replace", ["14=10", "14=0", ""])
@pytest.mark.parametrize("base", [0, 10])
@pytest.mark.parametrize("size", ["38=15", "38=25"])
def test_totals_hold_after_an_amend_however_the_venue_counts(on_replace, base, size):
    reel = part_filled("amend A qty 25", f"{REPLACED} {on_replace}".strip())
    assert (reel.state, reel.order.quantity) == ("partial 10/15", 25)
    reel.run(f"{C2} 17=E4 20=0 150=1 39=1 {size} 32=5 31=2.5 14={base + 5} 151=10")
    assert reel.state == "partial 15/10"
    reel.run(f"{C2} 17=E5 20=0 150=2 39=2 {size} 32=10 31=2.5 14={base + 15} 151=0")
    assert (reel.state, reel.positions, reel.codes) == ("filled 25/0", {"MAR": "25"}, [])


@pytest.mark.parametrize("base", [0, 10])
def test_a_lost_fill_after_an_amend_still_counts(base):
    reel = part_filled("amend A qty 25", f"{REPLACED} 14={base}")
    reel.run(f"{C2} 17=E5 20=0 150=1 39=1 38=15 32=2 31=2.5 14={base + 12} 151=3")
    assert (reel.state, reel.positions, reel.codes) == (
        "partial 22/3",
        {"MAR": "22"},
        ["missing-fill"],
    )


@pytest.mark.parametrize("cumulative", [0, 13])
@pytest.mark.parametrize("late", [False, True])
def test_a_fill_that_races_an_amend_raises_the_total(cumulative, late):
    fill = f"{C1} 34=3 17=E9 20=0 150=1 39=1 38=21 32=3 31=2.5 14=13 151=8"
    replaced = f"{REPLACED} 34=4 14={cumulative}"
    reel = part_filled(
        "amend A qty 25", *([replaced, f"{fill} 43=Y"] if late else [fill, replaced])
    )
    assert (reel.state, reel.order.quantity) == ("partial 13/15", 28)
    assert reel.codes == ["quantity-changed"]


def test_a_cancel_after_an_amend_keeps_the_fills():
    reel = part_filled("amend A qty 25", f"{REPLACED} 14=0", "cancel A")
    reel.run(f"< 35=8 11=C3 41=C2 37=O2 {MAR} 54=1 17=E4 20=0 150=4 39=4 38=15 14=0 151=0")
    assert (reel.state, reel.order.quantity, reel.codes) == ("canceled 10/0", 25, [])


@pytest.mark.parametrize("code", "FGIMUZ")
@pytest.mark.parametrize("echoes", [False, True])
def test_the_venues_own_statuses_end_the_order(code, echoes):
    reel = part_filled(f"{C1} 17=E3 20=0 150={code if echoes else 4} 39={code} 14=10 151=0")
    assert (reel.state, reel.codes) == ("canceled 10/0", [])
    assert reel.order.text


def test_a_lone_cancel_answers_an_ioc():
    reel = Reel("buy 5 MAR @ 2 ioc", f"{C1} 17=E1 20=0 150=4 39=4 38=5 14=0 151=0")
    assert (reel.state, reel.blotter.waiting_requests()) == ("canceled 0/0", [])


def test_a_triggered_stop_is_one_order_and_is_amended_as_a_limit():
    reel = Reel(
        "buy 9 MAR stop 2.1 @ 2.2",
        f"{C1} 17=E1 20=0 150=0 39=0 38=9 40=4 44=2.2 14=0 151=9",
        f"{C1} 17=E2 20=0 150=0 39=0 38=9 40=2 44=2.2 14=0 151=9",
    )
    assert (reel.state, reel.told.split(":")[0]) == ("working 0/9", "triggered")
    assert not {99, 5255} & dict(reel.type("amend 1 price 2.3").fields).keys()


@pytest.mark.parametrize("sizes", ["14=0 151=0", "14=0 151=11", "14=10 151=0", "6=0"])
@pytest.mark.parametrize("cumulative", [3, 13])
def test_a_trade_cancel_takes_the_fill_and_spares_the_order(sizes, cumulative):
    reel = part_filled(f"{C1} 17=E3 19=E2 20=1 150=4 39=4 38=21 32=10 31=2.5 {sizes}")
    assert (reel.state, reel.positions) == ("working 0/11", {})
    reel.run(f"{C1} 17=E4 20=0 150=1 39=1 38=21 32=3 31=2.5 14={cumulative} 151=8")
    assert (reel.state, reel.positions, reel.codes) == ("partial 3/8", {"MAR": "3"}, [])
    assert dict(reel.type("amend A price 2").fields)[38] == "8"


@pytest.mark.parametrize("exec_id", ["E4", "E2"])
@pytest.mark.parametrize("leaves", [0, 11])
def test_a_trade_amend_puts_another_fill_in_its_place(exec_id, leaves):
    amended = f"{C1} 17={exec_id} 20=0 150=0 39=0 847=2 32=12 31=2.4 151={leaves}"
    reel = part_filled(
        f"{C1} 17=E3 19=E2 20=1 150=4 39=4 847=1 32=10 31=2.5 151={leaves}",
        amended,
        f"{amended} 34=4 43=Y",
    )
    assert (reel.state, reel.positions, reel.codes) == ("partial 12/11", {"MAR": "12"}, [])
    assert reel.json["orders"][0]["avg_price"] == "2.4"


def test_a_filled_order_is_filled_again_once_its_trade_is_amended():
    reel = Reel(
        "buy 5 MAR @ 2",
        f"{C1} 17=E1 20=0 150=2 39=2 38=5 32=5 31=2 14=5 151=0",
        f"{C1} 17=E2 19=E1 20=1 150=4 39=4 847=1 14=0 151=0",
    )
    assert reel.state == "canceled 0/0"
    reel.run(f"{C1} 17=E3 20=0 150=0 39=0 847=2 32=5 31=1.9 14=5 151=0")
    assert (reel.state, reel.positions, reel.codes) == ("filled 5/0", {"MAR": "5"}, [])


@pytest.mark.parametrize(
    ("far", "name"),
    [
        (JUN, "JUN"),
        ("167=FUT 55=FIB 200=202706", "JUN"),
        ("167=FUT 55=FIB 200=202709", "FIB 202709"),
    ],
)
def test_a_strategy_is_held_as_its_legs_until_they_are_canceled(far, name):
    whole = "< 35=8 11=C1 37=O1 167=STR 55=FIB_S1 54=1 38=20 442=3"
    near, far = f"< 35=8 11=C1 37=O1 {MAR} 54=2 442=2", f"< 35=8 11=C1 37=O1 {far} 54=1 442=2"
    reel = Reel(
        "buy 20 ROLL @ 1",
        f"{whole} 17=S 20=0 150=1 39=1 32=5 31=1 14=5 151=15",
        f"{near} 17=L1 20=0 150=2 39=2 32=5 31=2 14=5 151=0",
        f"{far} 17=L2 20=0 150=2 39=2 32=5 31=3 14=5 151=0",
    )
    assert (reel.state, reel.positions) == ("partial 5/15", {"MAR": "-5", name: "5"})
    reel.run(
        *(
            f"{part} 17=B{ref} 19={ref} 20=1 150=4 39=4 151=0"
            for part, ref in [(near, "L1"), (far, "L2"), (whole, "S")]
        )
    )
    assert (reel.state, reel.positions, reel.codes) == ("working 0/15", {}, [])


FILL = f"20=0 150=2 39=2 {MAR} 38=20 32=20 31=2.5 14=20 151=0"
SIDES = "552=2 54=1 11=C1 1=A1 77=O 47=C 54=2 11=C2 1=A1 77=O 47=C"


@pytest.mark.parametrize(
    "reports",
    [
        [f"11=C1 54=1 37=O1 17=E1 {FILL}", f"11=C2 54=2 37=O2 17=E2 {FILL}"],
        [f"37=O1 17=E1 {FILL} {SIDES}"],
        [f"37=O1 17=E1 {SIDES} {FILL}"],
        [f"11=C1 54=1 37=O1 17=E1 {FILL} {SIDES}"],
        [f"11=C1 54=1 37=O1 17=E1 {FILL} {SIDES}", f"11=C2 54=2 37=O2 17=E2 {FILL} {SIDES}"],
    ],
)
def test_a_cross_fills_each_side_once_however_it_is_reported(reports):
    reel = Reel("cross 20 MAR @ 2.5 as X", *(f"< 35=8 {each}" for each in reports))
    assert reel.states == ["buy filled 20/0", "sell filled 20/0"]
    assert (reel.positions, reel.codes) == ({}, [])
    assert [order.label for order in reel.blotter.orders] == ["X.buy", "X.sell"]


@pytest.mark.parametrize(
    "reject",
    ["35=8 11=C1 37=NONE 150=8 39=8", "35=8 37=NONE 150=8 39=8", "35=3 45=1", "35=j 379=C2"],
)
def test_one_reject_ends_both_sides_of_a_cross(reject):
    reel = Reel("cross 20 MAR @ 3.5", f"< {reject} 58=Outside the spread")
    assert reel.states == ["buy rejected 0/0", "sell rejected 0/0"]


def test_a_parked_order_has_its_answer():
    reel = Reel("buy 20 MAR @ 2.5 cpi", f"{C1} 17=E1 20=0 150=A 39=A 38=20 14=0 151=20")
    assert (reel.state, reel.blotter.waiting_requests()) == ("suspended 0/20", [])


@pytest.mark.parametrize(
    ("line", "answer", "outcome"),
    [
        ("interest MAR", "35=b 131=C1 297=0", "ACCEPTED"),
        ("interest MAR", "35=b 297=5 300=1001", "REFUSED"),
        ("strategy S buy 1 MAR ; sell 1 JUN", "35=d 320=C1 323=2 55=S9 167=STR", "ACCEPTED"),
        ("strategy S buy 1 MAR ; sell 1 JUN", "35=d 320=C1 323=5", "REFUSED"),
        ("strategy S buy 1 MAR ; sell 1 MAR", "35=j 372=c 379=C1 380=2", "REFUSED"),
    ],
)
def test_a_request_that_is_no_order_gets_its_answer(line, answer, outcome):
    reel = Reel(line)
    (request,) = reel.blotter.waiting_requests()
    reel.run(f"< {answer}")
    assert (request.outcome.name, reel.blotter.orders) == (outcome, [])


def notice(code, more=""):
    return (
        f"< 35=AE 16453=B 571=7 150={code} 1041=X 555=1 {LEG} 624=2 37=L1 448=0101 {more}".strip()
    )


@pytest.mark.parametrize(
    ("lines", "state"),
    [
        ([notice(0)], "waiting"),
        (["accept P1", notice(0, "39=2")], "accepted"),
        (["accept last", "< 35=j 45=1 372=AR 58=No"], "waiting"),
        (["decline 7 no", notice(4, "9433=no")], "declined"),
        (["accept P1", notice("F")], "approved"),
        ([notice(4, "9433=too close")], "refused"),
        ([notice(4)], "lapsed"),
    ],
)
def test_a_proposal_follows_its_messages(lines, state):
    reel = Reel(notice(0), *lines)
    assert [(each.state, len(each.legs)) for each in reel.blotter.inbox.items] == [(state, 1)]
    assert (reel.blotter.orders, reel.positions) == ([], {})


def test_an_open_proposal_lapses_with_its_day():
    assert Reel(notice(0)).next_day().blotter.inbox.items[0].state == "lapsed"


@pytest.mark.parametrize("ids", ["11=C1 37=O7", "37=L1"])
def test_the_fill_of_a_proposal_is_ours(ids):
    reel = Reel(notice(0), "accept P1")
    reel.run(f"< 35=8 {ids} 17=E1 20=0 150=2 39=2 {MAR} 54=2 38=5 32=5 31=2.5 14=5 151=0")
    assert (reel.state, reel.positions, reel.codes) == ("filled 5/0", {"MAR": "-5"}, [])
    assert reel.blotter.inbox.items[0].state == "approved"


def test_a_drop_copy_moves_no_position_and_adds_no_order():
    reel = part_filled().on("drop_copy")
    reel.run(
        f"{C1} 17=D2 20=0 150=1 39=1 38=21 32=10 31=2.5 14=10 151=11",
        f"< 35=8 11=Z 37=O9 17=D3 {FILL} 54=2",
    )
    assert (reel.state, reel.positions, reel.codes) == ("partial 10/11", {"MAR": "10"}, [])
    assert [each.detail.split("[")[1] for each in reel.blotter.drop_copy.activities] == [
        "our order A]",
        "not ours, O9]",
    ]
    reel.run(f"{C1} 17=D4 20=0 150=1 39=1 38=21 32=1 31=2.5 14=11 151=10")
    assert reel.codes == ["drop-copy-ahead"]


def test_a_reject_by_number_stays_within_its_session():
    reel = Reel("buy 1 MAR @ 2").on("second").run("sell 1 MAR @ 3", "< 35=3 45=1 58=No")
    assert reel.states == ["buy pending 0/1", "sell rejected 0/0"]


def test_a_report_with_only_an_order_id_and_a_root_finds_its_order():
    reel = part_filled("< 35=8 37=O1 17=E3 20=0 150=4 39=M 55=FIB 54=1 14=10 151=0")
    assert (reel.state, reel.codes) == ("canceled 10/0", [])


def test_two_expiries_of_one_root_never_net():
    reel = Reel("buy 5 XX @ 2 167=FUT 200=202703", "sell 5 XX @ 2 167=FUT 200=202706")
    for name, side in (("C1", 1), ("C2", 2)):
        reel.run(f"< 35=8 11={name} 17=E{name} 150=2 39=2 54={side} 32=5 31=2 14=5 151=0")
    assert reel.positions == {"XX 202703": "5", "XX 202706": "-5"}


def test_a_trade_cancel_for_an_unknown_order_starts_no_working_one():
    reel = Reel(f"{C1} 17=E3 19=E2 20=1 150=4 39=4 38=21 32=10 31=2.5 151=0")
    assert (reel.state, reel.codes) == ("canceled 0/0", ["unsolicited-order", "unknown-execution"])
