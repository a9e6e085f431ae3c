"""What the desk sends to Binance and makes of its answers, written from its documents."""

import pytest

from fixdesk.errors import StoppedError
from tests.support.tape import Tape, body, working

TRIGGER = "1100=4 1101=1 1107=2"
REPORT = "< 35=8 55=XYZ 54=1 40=2"


def tape(**parts):
    return Tape(venue="binance", **parts)


def with_an_order(*lines, **parts):
    it = tape(**parts)
    it.type("buy 10 XYZ @ 99 as A")
    return it.play(f"{REPORT} 11=C1 37=7 17=1 150=0 39=0 38=10 44=99 14=0 32=0", *lines)


def fields(text):
    return set(text.split())


def states(it):
    return [(o["name"], o["status"], o["quantity"], o["filled"]) for o in it.json["orders"]]


@pytest.mark.parametrize(
    ("line", "terms"),
    [
        ("buy 1 XYZ mkt", "54=1 40=1"),
        ("buy 1 XYZ @ 9", "54=1 40=2 44=9 59=1"),
        ("buy 1 XYZ @ 9 fok", "54=1 40=2 44=9 59=4"),
        ("buy 1 XYZ @ 9 post", "54=1 40=2 44=9 18=6"),
        ("buy 1 XYZ @ 9 show 0.5", "54=1 40=2 44=9 59=1 111=0.5"),
        ("buy 1 XYZ stop 9 gtc", f"54=1 40=3 1102=9 1109=U {TRIGGER}"),
        ("sell 1 XYZ stop 9 @ 8", f"54=2 40=4 44=8 59=1 1102=9 1109=D {TRIGGER}"),
        ("sell 1 XYZ stop 9 1109=U", f"54=2 40=3 1102=9 1109=U {TRIGGER}"),
    ],
)
def test_each_kind_of_order_has_just_its_own_tags(line, terms):
    draft = tape().type(line)
    assert fields(body(draft)) == fields(f"35=D 11=C1 55=XYZ 38=1 {terms}")
    assert 60 not in dict(draft.fields)
    assert not draft.warnings


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("buy 1 XYZ @ 9 day", "day"),
        ("buy 1 XYZ mkt post", "post-only"),
        ("buy 1 XYZ @ 9 ioc post", "post-only"),
        ("oco sell 1 XYZ @ 9 ; sell 1 XYZ @ 10", "oco local"),
        ("oco sell 1 XYZ @ 10 ; sell 2 XYZ stop 9", "one quantity"),
        ("oco sell 1 XYZ @ 8 ; sell 1 XYZ stop 9", "above its stop"),
        ("oco sell 1 XYZ stop 8 ; sell 1 XYZ stop 9", "the higher 1109=U"),
        ("buy 1 XYZ mkt 152=100", "a size or an amount"),
        ("bracket buy 1 XYZ mkt target 10 stop 8", "bracket local"),
    ],
)
def test_what_it_would_refuse_is_not_sent(line, words):
    with pytest.raises(StoppedError, match=words):
        tape().type(line)


def test_a_venue_with_no_post_only_order_says_so():
    with pytest.raises(StoppedError, match="does not offer post-only"):
        working().type("buy 1 XYZ @ 9 post")


@pytest.mark.parametrize(
    ("line", "code", "orders"),
    [
        ("oco sell 1 XYZ @ 10 ; sell 1 XYZ stop 8", "1", ["3 212", "2 6 102"]),
        ("oco buy 1 XYZ stop 10 ; buy 1 XYZ @ 8", "1", ["2 6 112", "3 202"]),
        ("oco sell 1 XYZ stop 10 1109=U ; sell 1 XYZ stop 8", "1", ["3 112", "3 102"]),
        ("opo buy 1 XYZ @ 9 ; sell 1 XYZ mkt", "2", ["2", "1 301"]),
        ("bracket buy 1 XYZ @ 9 target 10 stop 8", "2", ["2", "3 301222", "2 6 301112"]),
        ("bracket sell 1 XYZ @ 9 target 8 stop 10", "2", ["2", "2 6 301122", "3 301212"]),
    ],
)
def test_a_list_follows_the_table_of_trigger_instructions(line, code, orders):
    it = tape()
    draft = it.type(line)
    sent = [each.sent.fields for each in it.blotter.waiting_requests()]
    told = [
        " ".join(
            filter(
                None, (dict(x)[40], dict(x).get(18), "".join(v for n, v in x if 25010 < n < 25014))
            )
        )
        for x in sent
    ]
    assert (told, dict(draft.fields)[1385]) == (orders, code)
    assert ["(25013)" in each for each in draft.warnings] == [True] * line.startswith("bracket")
    assert dict(draft.fields).keys().isdisjoint({66, 67, 68})
    assert it.order.list_kind == line.split()[0]


def test_the_limits_see_a_trigger_price():
    it = tape(tables="[limits]\nmax_value = 100\n[instruments.XYZ]\nreference_price = 10")
    with pytest.raises(StoppedError, match="value 500"):
        it.type("buy 1 XYZ stop 500")


def test_a_lower_quantity_keeps_the_order():
    it = with_an_order()
    assert fields(body(it.type("amend A qty 4"))) == fields("35=XAK 11=C2 41=C1 37=7 55=XYZ 38=4")
    it.play(f"{REPORT} 11=C2 41=C1 37=7 17=2 150=5 39=0 38=4 44=99 14=0 32=0")
    assert states(it) == [("A", "working", "4", "0")]
    it.type("amend A qty 3")
    it.play("< 35=XAR 11=C3 37=7 55=XYZ 38=3 25016=-2038 58=No")
    assert states(it) == [("A", "working", "4", "0")]
    assert not it.blotter.waiting_requests()
    assert fields(body(it.type("amend A price 98"))) >= fields("35=XCN 41=C2 38=4 44=98 59=1")


def test_any_other_amend_places_what_remains_under_the_same_name():
    it = with_an_order(f"{REPORT} 11=C1 37=7 17=2 150=F 39=1 38=10 14=4 32=4 31=99")
    sent = "35=XCN 11=C2 25034=C3 25033=1 41=C1 37=7 55=XYZ 54=1 38=6 40=2 44=98 59=1"
    assert fields(body(it.type("amend A price 98"))) == fields(sent)
    it.play(
        f"{REPORT} 11=C3 41=C1 37=7 17=3 150=4 39=4 38=10 14=4 32=0",
        f"{REPORT} 11=C2 37=8 17=4 150=0 39=0 38=6 44=98 14=0 32=0",
    )
    assert states(it) == [("", "canceled", "10", "4"), ("A", "working", "6", "0")]
    assert (it.position, it.codes) == ("4", [])
    assert fields(body(it.type("cancel 1"))) == fields("35=F 11=C4 41=C2 37=8 55=XYZ")


def test_an_unfilled_order_is_replaced_only_while_it_stays_so():
    assert dict(with_an_order().type("amend A price 98").fields)[25002] == "1"


def test_an_amend_can_leave_no_order_at_all():
    it = with_an_order()
    it.type("amend A price 98")
    it.play(
        f"{REPORT} 11=C3 41=C1 37=7 17=3 150=4 39=4 38=10 14=0 32=0",
        f"{REPORT} 11=C2 150=8 39=8 14=0 32=0 25016=-2010 58=Insufficient balance",
    )
    assert states(it) == [("A", "canceled", "10", "0"), ("", "rejected", "10", "0")]
    assert it.codes == ["amend-left-no-order"]


@pytest.mark.parametrize(
    "answers",
    [
        ["< 35=9 11=C3 41=C1 55=XYZ 434=1 58=Restricted"],
        ["< 35=9 11=C3 41=C1 55=XYZ 434=1 58=Restricted", f"{REPORT} 11=C2 150=8 39=8 14=0 32=0"],
        ["< 35=3 45=2 372=XCN 25016=-1102 58=Malformed"],
    ],
)
def test_when_its_cancel_fails_the_old_order_stands(answers):
    it = with_an_order()
    it.type("amend A price 98")
    it.play(*answers)
    assert states(it) == [("A", "working", "10", "0"), ("", "rejected", "10", "0")]
    assert (it.codes, it.blotter.waiting_requests()) == ([], [])
    assert dict(it.type("cancel A").fields)[41] == "C1"


def test_a_replacement_takes_the_old_orders_place_in_max_position():
    it = with_an_order(tables="[limits]\nmax_position = 10")
    with pytest.raises(StoppedError, match="max_position"):
        it.type("amend A qty 11")
    with pytest.raises(StoppedError, match="max_position"):
        it.type("raw 35=XCN|25033=2|11=N|41=C1|55=XYZ|54=1|38=10|40=2|44=98|59=1")
    assert dict(it.type("amend A price 98").fields)[35] == "XCN"


def test_an_amend_that_would_end_a_list_is_refused():
    it = tape()
    it.type("oco sell 1 XYZ @ 10 as A ; sell 1 XYZ stop 8")
    with pytest.raises(StoppedError, match="end its list"):
        it.type("amend A price 11")


@pytest.mark.parametrize(
    "answer", ["< 35=3 45=1 372=D 25016=-1007", f"{REPORT} 11=C1 150=8 39=8 14=0 32=0 25016=-1006"]
)
def test_a_timeout_at_the_venue_is_no_rejection(answer):
    it = tape()
    it.type("buy 10 XYZ @ 99")
    assert it.play(f"{answer} 58=Execution status unknown.").order.status == "unknown"
    assert it.play(f"{REPORT} 11=C1 37=7 17=1 150=0 39=0 14=0 32=0").order.status == "working"


def test_an_order_that_the_venue_does_not_know_may_have_filled():
    it = with_an_order()
    it.type("cancel A")
    assert (
        it.play("< 35=9 11=C2 37=7 55=XYZ 434=1 58=Unknown order sent.").order.status == "unknown"
    )


def test_an_order_id_of_0_names_its_order():
    it = tape()
    it.type("buy 10 XYZ @ 99 as A")
    it.play(f"{REPORT} 11=C1 37=0 17=0 150=0 39=0", f"{REPORT} 37=0 17=1 150=F 39=1 32=4 31=99")
    assert (states(it), it.order.order_id) == ([("A", "partial", "10", "4")], "0")


def test_a_fill_that_races_an_amend_is_told_of():
    it = with_an_order(f"{REPORT} 11=C1 37=7 17=2 150=F 39=1 14=4 32=4 31=99")
    it.type("amend A price 98")
    it.play(
        f"{REPORT} 11=C1 37=7 17=3 150=F 39=1 14=7 32=3 31=99",
        f"{REPORT} 11=C3 41=C1 37=7 17=4 150=4 39=4 14=7 32=0",
        f"{REPORT} 11=C2 37=8 17=5 150=0 39=0 38=6 14=0 32=0",
    )
    (finding,) = it.blotter.findings()
    assert "filled another 3 while" in finding.message


def after_a_lost_fill():
    """Of 10, 2 were seen to fill at 99, and 3 more at 94 show only in the cancel's totals."""
    it = with_an_order(f"{REPORT} 11=C1 37=7 17=2 150=F 39=1 14=2 32=2 31=99 25017=198")
    it.type("cancel A")
    return it.play(f"{REPORT} 11=C2 41=C1 37=7 17=4 150=4 39=4 14=5 32=0 25017=480")


def test_the_quote_amount_prices_fills_whose_reports_were_lost():
    it = after_a_lost_fill()
    (order,), (held,) = it.json["orders"], it.json["holdings"]
    assert (order["avg_price"], held["quantity"], held["avg_price"]) == ("96", "5", "96")
    assert it.codes == ["missing-fill"]
    assert it.blotter.positions()["XYZ"].last_trade.price == 99


@pytest.mark.parametrize(("size", "realized"), [(5, 20), (1, None)])
def test_a_lost_fill_has_no_known_time_so_profit_is_known_only_once_flat(size, realized):
    it = after_a_lost_fill()
    it.type(f"sell {size} XYZ mkt")
    it.play(f"< 35=8 55=XYZ 54=2 11=C3 37=8 17=5 150=F 39=2 14={size} 32={size} 31=100")
    position = it.blotter.positions()["XYZ"]
    assert (position.realized if not position.quantity else position.average_price) == realized
