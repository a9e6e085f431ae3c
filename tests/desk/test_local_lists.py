"""Brackets, OCOs and OPOs that the desk holds, at a venue that knows nothing of them."""

from datetime import timedelta
from decimal import Decimal

import pytest

from fixdesk.desk import list_manager
from fixdesk.desk.storage import checkpoints
from fixdesk.desk.storage.replay import Replay
from fixdesk.errors import InputError, RecoveringError, RefusedError, StoppedError
from fixdesk.orders.local_list import LocalList
from tests.support.command import write_profile
from tests.support.desk import practising, trading_at
from tests.support.venue import PATIENCE_SECONDS

BRACKET = "bracket local buy 5 XYZ @ 99 target 103 stop 97 as A"
LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 9\nmax_value = 999"}


class Market:
    """Keeps each order of the scripted venue by its price, or its stop."""

    def __init__(self, venue):
        self.venue, self.orders = venue, []
        venue.on |= {"D": self.accept, "G": self.amend, "F": self.cancel}
        venue.on["H"] = lambda ask: self.tell(self.find(ask[11]), "150=I")

    def find(self, cl_ord_id):
        return next(each for each in self.orders if each["request"][11] == cl_ord_id)

    def at(self, price):
        return [x for x in self.orders if (x["request"][99] or x["request"][44]) == str(price)][-1]

    def leaves(self, order):
        return 0 if order["ended"] else max(Decimal(order["request"][38]) - order["filled"], 0)

    @property
    def working(self):
        found = [(x["request"][99] or x["request"][44], self.leaves(x)) for x in self.orders]
        return sorted((int(price), int(leaves)) for price, leaves in found if leaves)

    def tell(self, order, text, request=None):
        leaves = self.leaves(order)
        status = 4 if order["ended"] else 2 if not leaves else 1 if order["filled"] else 0
        totals = f"39={status} 14={order['filled']} 151={leaves} {text}"
        self.venue.report(request or order["request"], totals.strip())

    def accept(self, request):
        self.orders.append(order := {"request": request, "filled": 0, "ended": False})
        self.tell(order, "150=0")

    def refuse(self, request):
        self.venue.send(f"35=9 11={request[11]} 41={request[41]} 58=No")

    def amend(self, request):
        if not self.leaves(order := self.find(request[41])):
            return self.refuse(request)
        order["request"] = request
        return self.tell(order, "150=5")

    def cancel(self, request):
        if not self.leaves(order := self.find(request[41])):
            return self.refuse(request)
        order["ended"] = True
        return self.tell(order, "150=4", request)

    def fill(self, price, size, more=""):
        (order := self.at(price))["filled"] += size
        self.tell(order, f"150=F 32={size} 31={price} {more}")

    def bust(self, price, size, exec_id):
        (order := self.at(price))["filled"] -= size
        order["ended"] = not self.leaves(order) - size
        self.tell(order, f"150=H 19={exec_id}")


@pytest.fixture
def market(venue, monkeypatch):
    monkeypatch.setattr(list_manager, "FIRST_RETRY_SECONDS", 0.05)
    return Market(venue)


async def at_rest(trader):
    await trader.desk.settle(PATIENCE_SECONDS)
    await trader.desk.list_manager.come_to_rest(PATIENCE_SECONDS)


@pytest.fixture
def after(market):
    """What works at the venue once the desk has answered these fills."""

    async def fill(trader, *fills):
        for each in fills:
            market.fill(*each)
        await at_rest(trader)
        return market.working

    return fill


def alerts(trader):
    return [each.code for each in trader.desk.blotter.alerts()]


async def test_exits_follow_the_entry_and_shrink_as_the_other_trades(venue, after):
    async with trading_at(venue) as trader:
        answer = await trader.do(f"{BRACKET} gtc account A1 200=202703 18=6")
        assert answer.endswith("held by this desk: target 103, stop 97")
        assert await after(trader, (99, 2)) == [(97, 2), (99, 3), (103, 2)]
        assert await after(trader, (99, 1)) == [(97, 3), (99, 2), (103, 3)]
        await trader.do("amend A.stop stop 98")
        with pytest.raises(StoppedError, match="follows local bracket A"):
            await trader.do("amend A.stop qty 9")
        assert await after(trader, (103, 1)) == [(98, 2), (99, 2), (103, 2)]
        assert await after(trader, (103, 2)) == [(99, 2)]
        assert await after(trader, (99, 2)) == [(98, 2), (103, 2)]
        assert await after(trader, (98, 2)) == []
        assert not trader.codes and not trader.desk.blotter.local_lists.live
    stop = venue.of_type("D")[1]
    assert stop.has("54=2 40=3 99=97 59=1 1=A1 200=202703") and not stop[18]


async def test_an_oco_shrinks_in_proportion_and_an_opo_grows_in_proportion(venue, after):
    async with trading_at(venue) as trader:
        await trader.do("oco local buy 4 XYZ @ 99 ; buy 8 XYZ stop 105")
        assert await after(trader, (99, 1)) == [(99, 3), (105, 6)]
        assert await after(trader, (105, 6)) == []
        await trader.do("opo local buy 4 XYZ @ 90 ; sell 2 ABC @ 20 as B")
        assert await after(trader, (90, 1)) == [(90, 3)]
        assert await after(trader, (90, 3)) == [(20, 2)]
        assert "working" in await trader.do("wait B working")
        assert not trader.codes


async def test_the_desk_is_not_at_rest_while_a_gap_has_put_an_exit_off(venue, after, monkeypatch):
    async with trading_at(venue) as trader:
        submit_step, refused = trader.desk.submit_step, set()

        async def meets_a_gap_once(due):
            if due.leg not in refused:
                refused.add(due.leg)
                raise RecoveringError("still recovering missed messages.")
            await submit_step(due)

        monkeypatch.setattr(trader.desk, "submit_step", meets_a_gap_once)
        await trader.do(BRACKET)
        assert await after(trader, (99, 5)) == [(97, 5), (103, 5)]


async def test_the_desk_is_not_at_rest_while_a_passing_doubt_has_put_an_exit_off(
    venue, after, monkeypatch
):
    still_calls_for, doubted = LocalList.still_calls_for, set()

    def in_doubt_once(held, leg, step, **options):
        if leg not in doubted:
            doubted.add(leg)
            return False
        return still_calls_for(held, leg, step, **options)

    monkeypatch.setattr(LocalList, "still_calls_for", in_doubt_once)
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        assert await after(trader, (99, 5)) == [(97, 5), (103, 5)]


async def test_both_exits_filling_raises_an_alert(venue, after, market):
    venue.ignore("F")
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 5))
        await after(trader, (103, 5), (97, 2), (97, 3))
        assert alerts(trader) == ["list-excess"]
        assert "5 more than is due" in trader.desk.blotter.alerts()[0].message
    assert len(market.orders) == 3


async def test_exits_shrink_with_their_position_and_end_with_it_for_good(venue, after):
    async with trading_at(venue) as trader:
        await trader.do("buy 2 XYZ @ 90", BRACKET, "sell 7 XYZ @ 101")
        await after(trader, (90, 2), (99, 5))
        assert await after(trader, (101, 2)) == [(97, 5), (101, 5), (103, 5)]
        assert await after(trader, (101, 2)) == [(97, 3), (101, 3), (103, 3)]
    async with trading_at(venue) as trader:
        assert await after(trader, (101, 3)) == []
        await trader.do("buy 5 XYZ @ 91")
        assert (await after(trader, (91, 5)), alerts(trader)) == ([], [])


@pytest.mark.parametrize("line", [BRACKET, "opo local buy 5 XYZ @ 99 ; sell 5 XYZ @ 103"])
async def test_a_cleared_position_ends_its_exits_and_more_of_the_entry_has_new_ones(
    venue, after, line
):
    async with trading_at(venue) as trader:
        await trader.do(line)
        await after(trader, (99, 3))
        await trader.do("positions clear XYZ")
        assert await after(trader) == [(99, 2)]
        assert (103, 2) in await after(trader, (99, 2))
        assert alerts(trader) == []


async def test_the_newest_bracket_gives_way_first_and_none_to_anothers_exit(venue, after):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET, "bracket local buy 2 XYZ @ 98 target 104 stop 96")
        await trader.do("sell 2 XYZ @ 101")
        await after(trader, (99, 5), (98, 2))
        assert await after(trader, (103, 1)) == [(96, 2), (97, 4), (101, 2), (103, 4), (104, 2)]
        assert await after(trader, (101, 2)) == [(97, 4), (103, 4)]


async def test_exits_stay_where_their_entry_only_reduced_an_opposite_position(venue, after):
    async with trading_at(venue) as trader:
        await trader.do("positions set XYZ -9", BRACKET, "sell 1 XYZ @ 101")
        await after(trader, (99, 5))
        assert await after(trader, (101, 1)) == [(97, 5), (103, 5)]
        assert alerts(trader) == ["exits-outlive"]


@pytest.mark.parametrize("line", [BRACKET, "opo local buy 5 XYZ @ 99 ; sell 5 XYZ stop 97"])
async def test_a_sale_whose_report_overtakes_the_entrys_is_an_alert(venue, after, line):
    async with trading_at(venue) as trader:
        await trader.do(line, "sell 5 XYZ @ 101")
        assert (await after(trader, (101, 5)), alerts(trader)) == ([(99, 5)], [])
        await after(trader, (99, 5))
        (alert,) = trader.desk.blotter.alerts()
        assert "would sell 5 XYZ, and the position is now flat" in alert.message


async def test_an_exit_that_races_a_sale_and_a_bust_of_that_sale_are_alerts(venue, after, market):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET, "sell 5 XYZ @ 101")
        await after(trader, (99, 5))
        assert await after(trader, (101, 5, "17=SALE"), (97, 1)) == []
        assert alerts(trader) == ["list-excess"]
        market.bust(101, 5, "SALE")
        assert await after(trader) == []
        assert "unprotected" in alerts(trader)


async def test_exits_with_no_stop_give_way_before_a_newer_stop(venue, after):
    async with trading_at(venue) as trader:
        await trader.do("opo local buy 5 XYZ @ 98 ; sell 5 XYZ @ 104", BRACKET, "sell 5 XYZ @ 101")
        await after(trader, (98, 5), (99, 5))
        assert await after(trader, (101, 5)) == [(97, 5), (103, 5)]


async def test_a_spreads_exits_stay_when_its_position_goes_to_its_legs(venue, after, market):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 5, "442=3"))
        for leg in ("55=NEAR 54=2 31=10", "55=FAR 54=1 31=109"):
            market.tell(market.at(99), f"150=F 442=2 32=5 {leg}")
        assert await after(trader) == [(97, 5), (103, 5)]
        assert (sorted(trader.desk.blotter.positions()), alerts(trader)) == (["FAR", "NEAR"], [])
        market.fill(103, 2, "442=3")
        for leg in ("55=NEAR 54=1 31=10", "55=FAR 54=2 31=113"):
            market.tell(market.at(103), f"150=F 442=2 32=2 {leg}")
        await trader.do("sell 1 FAR @ 120")
        assert (await after(trader), alerts(trader)) == ([(97, 3), (103, 3), (120, 1)], [])
        assert await after(trader, (120, 1)) == [(97, 3), (103, 3)]
        (alert,) = trader.desk.blotter.alerts()
        assert "would sell 3 XYZ, and the position is now +2" in alert.message


async def test_exits_stay_where_a_sale_was_made_good_before_the_desk_heard(venue, after, market):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET, "buy 5 XYZ @ 98", "sell 5 XYZ @ 101")
        await after(trader, (99, 5))
    market.fill(101, 5)
    market.fill(98, 4)
    async with trading_at(venue) as trader:
        assert await after(trader) == [(97, 4), (98, 1), (103, 4)]
        assert alerts(trader) == []


async def test_a_position_that_comes_back_with_no_new_order_is_one_alert(venue, after):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET, "buy 5 XYZ @ 98", "sell 5 XYZ @ 101")
        await after(trader, (99, 5))
        await after(trader, (101, 5))
        assert await after(trader, (98, 2), (98, 3)) == []
        assert alerts(trader) == ["unprotected"]


async def test_a_position_that_is_set_wrongly_and_then_mended_is_an_alert(venue, after):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 5))
        await trader.do("positions set XYZ -5")
        assert await after(trader) == []
        await trader.do("positions set XYZ 5")
        (alert,) = trader.desk.blotter.alerts()
        assert alert.message.startswith("XYZ is back at +5, after the exits of local bracket A")


async def test_a_bracket_that_the_user_has_canceled_says_nothing_of_a_later_position(venue, after):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET, "sell 1 XYZ @ 101")
        await after(trader, (99, 5), (101, 1))
        await trader.do("cancel all", "positions clear XYZ", "positions set XYZ 8")
        assert alerts(trader) == []


async def test_exits_stay_while_the_venue_disputes_the_position(venue, after):
    report = "35=AP 721=P1 710={} 727=1 728=0 55=XYZ 702=1 703=TOT 704=15 705=0"
    venue.on["AN"] = lambda ask: venue.send(report.format(ask[710]))
    async with trading_at(venue) as trader:
        await trader.do(BRACKET, "sell 10 XYZ @ 101")
        await after(trader, (99, 5))
        await trader.do("positions venue")
        assert await after(trader, (101, 10)) == [(97, 5), (103, 5)]
        await trader.do("positions set XYZ 5")
        assert (await after(trader), alerts(trader)) == ([(97, 5), (103, 5)], [])


async def test_an_oco_that_outlives_the_position_it_would_close_is_an_alert(venue, after):
    async with trading_at(venue) as trader:
        await trader.do("oco local sell 5 XYZ @ 103 ; sell 5 XYZ stop 97", "positions set XYZ 5")
        await after(trader, (103, 1))
        assert alerts(trader) == []
        await trader.do("positions clear XYZ")
        (alert,) = trader.desk.blotter.alerts()
        assert "would sell 4 XYZ, and the position is now flat" in alert.message
        await trader.do(alert.message.split('"')[1])
        assert (await after(trader), alerts(trader)) == ([], [])


async def test_flatten_drops_an_order_that_a_list_in_another_contract_holds(venue, after):
    async with trading_at(venue) as trader:
        await trader.do("opo local buy 1 ABC @ 20 ; sell 1 XYZ @ 103", "flatten XYZ")
        assert await after(trader, (20, 1)) == []


async def test_a_rejected_exit_is_an_alert_and_is_not_sent_again(venue, after, market):
    reject = "150=8 39=8 58=No stops"
    venue.on["D"] = lambda x: venue.report(x, reject) if x[99] else market.accept(x)
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 2))
        assert await after(trader, (99, 3)) == [(103, 5)]
        (alert,) = trader.desk.blotter.alerts()
        assert "No stops" in alert.message and "leaves 5 XYZ" in alert.message
    assert len(venue.of_type("D")) == 3


async def test_a_stop_that_the_venue_suspends_or_makes_smaller_is_an_alert(venue, after, market):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 5))
        for report, words in (
            ("150=9 39=9", ["the venue has suspended its stop, order A.stop."]),
            ("150=D 39=0", []),
            ("150=D 38=2 151=2", ["That leaves 3 XYZ without it."]),
        ):
            market.tell(market.at(97), report)
            await after(trader)
            told = [each.message for each in trader.desk.blotter.alerts()]
            assert all(x.endswith(y) for x, y in zip(told, words, strict=True))
        await after(trader, (103, 3))
        assert alerts(trader) == []


async def test_a_stop_that_is_called_suspended_until_it_fires_is_no_alert(venue, after, market):
    venue.on["D"] = lambda x: venue.report(x, "150=9 39=9") if x[99] else market.accept(x)
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 5))
        assert (trader.order("A.stop").status, alerts(trader)) == ("suspended", [])


async def test_where_amends_are_refused_exits_grow_and_shrink_by_new_orders(venue, after, market):
    venue.on["G"] = market.refuse
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 2))
        assert await after(trader, (99, 3)) == [(97, 2), (97, 3), (103, 2), (103, 3)]
        assert await after(trader, (103, 1)) == [(97, 2), (97, 2), (103, 2), (103, 2)]
        assert not trader.codes


async def test_the_name_of_an_exit_in_several_orders_stands_for_them_all(venue, after, market):
    venue.on["G"] = market.refuse
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 2))
        await after(trader, (99, 3))
        venue.on["G"] = lambda x: market.amend(x) if x[38] == "3" else market.refuse(x)
        with pytest.raises(RefusedError, match=r"only part of A\.stop has changed"):
            await trader.do("amend A.stop stop 96")
        venue.on["G"] = market.amend
        await trader.do("amend A.stop stop 98", "cancel A.target")
        assert await after(trader) == [(98, 2), (98, 3)]
        await after(trader, (98, 3))
        await trader.do("cancel A.stop")
        assert await after(trader) == []


async def test_a_flatten_that_cancels_the_exits_and_cannot_close_is_an_alert(venue, after, market):
    refusal = "150=8 39=8 58=Closed"
    venue.on["D"] = lambda x: venue.report(x, refusal) if x[40] == "1" else market.accept(x)
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 5))
        with pytest.raises(RefusedError, match="not flat"):
            await trader.do("flatten XYZ")
    async with trading_at(venue) as trader:
        (alert,) = trader.desk.blotter.alerts()
        assert alert.message.endswith("orders A.stop, A.target, and then did not close XYZ +5.")


async def test_a_refused_cancel_is_an_alert_until_a_retry_succeeds(venue, after, market):
    venue.on["F"] = market.refuse
    async with trading_at(venue) as trader:
        await trader.do("oco local buy 1 XYZ @ 99 ; buy 1 XYZ stop 105 as B")
        market.fill(99, 1)
        await trader.until(lambda: alerts(trader) == ["list-oversize"])
        venue.on["F"] = market.cancel
        await trader.do("wait B canceled")
        assert not alerts(trader)


async def test_an_oco_stands_whole_or_not_at_all(venue, market):
    venue.on["D"] = lambda x: venue.report(x, "150=8 39=8 58=No") if x[99] else market.accept(x)
    async with trading_at(venue, tables="[limits]\nmax_quantity = 9") as trader:
        with pytest.raises(StoppedError, match="max_quantity"):
            await trader.do("oco local buy 1 XYZ @ 99 ; buy 10 XYZ stop 105")
        assert not venue.of_type("D")
        with pytest.raises(RefusedError, match="being canceled"):
            await trader.do("oco local buy 1 XYZ @ 99 ; buy 1 XYZ stop 105")
        assert len(market.orders) == 1 and not market.working


async def test_busts_resize_working_exits_and_reopen_nothing(venue, after, market):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        await after(trader, (99, 2, "17=X1"), (99, 3))
        market.bust(99, 2, "X1")
        assert await after(trader) == [(97, 3), (103, 3)]
        assert await after(trader, (103, 3, "17=X2")) == []
        market.bust(103, 3, "X2")
        assert await after(trader) == [] and alerts(trader) == ["unprotected"]


@pytest.mark.parametrize("line", ["halt", "cancel all", "cancel all XYZ"])
async def test_a_fill_that_races_a_halt_or_cancel_all_sends_no_exit(venue, after, market, line):
    venue.on["F"] = lambda cancel: (market.fill(99, 2), market.cancel(cancel))
    async with trading_at(venue) as trader:
        await trader.do(BRACKET, line, "unhalt")
        assert await after(trader) == [] and alerts(trader) == ["unprotected"]
    async with trading_at(venue) as trader:
        assert await after(trader) == []


async def test_flatten_closes_a_fill_that_races_it_and_sends_no_exit(venue, market):
    venue.on["F"] = lambda cancel: (market.fill(99, 2), market.cancel(cancel))
    venue.on["D"] = lambda order: market.accept(order) if order[44] else venue.fill(order)
    async with trading_at(venue) as trader:
        assert "is flat" in await trader.do(BRACKET, "flatten XYZ")
        await at_rest(trader)
        assert not alerts(trader)
    assert [(order[38], order[40]) for order in venue.of_type("D")] == [("5", "2"), ("2", "1")]


async def test_max_position_takes_a_list_whole_and_lets_its_exits_pass(venue, after):
    async with trading_at(venue, tables="[limits]\nmax_position = 5") as trader:
        with pytest.raises(StoppedError, match="max_position"):
            await trader.do("oco local buy 3 XYZ @ 99 ; buy 3 XYZ stop 105")
        await trader.do(BRACKET)
        await after(trader, (99, 2))
        assert await after(trader, (99, 3)) == [(97, 5), (103, 5)]


async def test_a_held_exit_can_be_moved_dropped_and_unlinked(venue, after):
    async with trading_at(venue) as trader:
        assert "stop 96: held by this desk" in await trader.do(BRACKET, "amend A.stop stop 96")
        with pytest.raises(InputError, match="below its entry"):
            await trader.do("amend A.stop stop 100")
        await trader.do("cancel A.target")
    async with trading_at(venue) as trader:
        assert await after(trader, (99, 2)) == [(96, 2), (99, 3)]
        await trader.do("unlink A")
        assert await after(trader, (99, 3)) == [(96, 2)]


async def test_a_held_exit_moves_by_ticks_and_the_entry_does_not_pass_it(venue, after):
    async with trading_at(venue, tables="[instruments.XYZ]\ntick = 1") as trader:
        await trader.do(BRACKET)
        for line in ("price 97", "down 3", "44=96", "price 103"):
            with pytest.raises(StoppedError, match=r"would reach its (stop, 97|target, 103)"):
                await trader.do(f"amend A {line}")
        with pytest.raises(StoppedError, match=r"take A\.stop to 0"):
            await trader.do("amend A.stop down 97")
        await trader.do("amend A.stop down 2", "amend A down 3")
        assert await after(trader, (96, 2)) == [(95, 2), (96, 3), (103, 2)]
        await trader.do("amend A.stop stop 98", "amend A price 97")
        assert await after(trader) == [(97, 3), (98, 2), (103, 2)]


async def test_an_exit_that_our_own_checks_stop_is_an_alert(venue, after):
    async with trading_at(venue) as trader:
        await trader.do(BRACKET, "instrument XYZ 200=202706")
        assert await after(trader, (99, 5)) == []
        assert "no longer stands for" in trader.desk.blotter.alerts()[0].message


@pytest.mark.parametrize(("life", "exits"), [("gtc", [(97, 5), (103, 5)]), ("day", [])])
async def test_a_list_outlives_a_checkpoint_but_its_day_exits_lapse(
    venue, market, after, monkeypatch, life, exits
):
    monkeypatch.setattr(checkpoints, "LEAST_ROWS_WORTH_SAVING", 1)
    async with trading_at(venue) as trader:
        await trader.do(f"{BRACKET} {life}")
        trader.desk.list_manager.stands_back = True
        await after(trader, (99, 5))
        tomorrow = trader.desk.today + timedelta(days=1)
    monkeypatch.setattr(Replay, "today", tomorrow)
    async with trading_at(venue) as trader:
        assert trader.desk.store._checkpoints._saved_row
        assert await after(trader) == exits
        assert alerts(trader) == ([] if exits else ["unprotected"])


async def test_an_exit_with_no_answer_is_never_sent_again(venue, market, after):
    venue.on["D"] = lambda order: venue.hang_up() if order[99] else market.accept(order)
    venue.on["H"] = lambda _: None
    async with trading_at(venue) as trader:
        await trader.do(BRACKET)
        market.fill(99, 2)
        await trader.until(lambda: "unprotected" in alerts(trader))
    async with trading_at(venue) as trader:
        await after(trader, (99, 3))
        assert any("is unknown" in each.message for each in trader.desk.blotter.alerts())
    assert [order[38] for order in venue.of_type("D") if order[99]] == ["2"]


async def test_a_live_profile_asks_once_about_all_three_orders(venue, after):
    asked = []

    async def confirm(_request, draft):
        asked.append(draft)
        return True

    async with trading_at(venue, **LIVE) as trader:
        with pytest.raises(StoppedError, match="not confirmed"):
            await trader.do(BRACKET)
        trader.confirm = confirm
        await trader.do(BRACKET)
        assert await after(trader, (99, 5)) == [(97, 5), (103, 5)]
    assert [len(draft.held) for draft in asked] == [2]


def test_send_says_what_it_leaves_and_the_next_run_places_each_exit_once(fixdesk, venue, market):
    write_profile(venue.port)
    first = fixdesk("send", "uat", BRACKET)
    assert first.code == 0 and "no target 103 or stop 97 goes out" in first.err
    assert "unprotected" in fixdesk("orders", "uat").err
    market.fill(99, 5)
    for _ in range(2):
        (finding,) = fixdesk("send", "uat", "wait A.stop working", "--json").json["findings"]
        assert "A.target and A.stop keep working" in finding["message"]
    assert market.working == [(97, 5), (103, 5)] and len(market.orders) == 3


def test_each_send_says_that_a_position_is_still_without_its_stop(fixdesk, venue, market):
    venue.on["D"] = lambda x: venue.report(x, "150=8 39=8") if x[99] else market.accept(x)
    write_profile(venue.port)
    fixdesk("send", "uat", BRACKET)
    market.fill(99, 5)
    for line, code in (("wait A.target working", 1), ("ping", 0)):
        sent = fixdesk("send", "uat", line)
        assert sent.code == code and "That leaves 5 XYZ without it" in sent.err
    assert "without it" not in fixdesk("send", "uat", "positions clear XYZ").err


def test_a_file_is_refused_while_the_exits_of_its_bracket_are_due_or_work(
    fixdesk, venue, market, tmp_path
):
    write_profile(venue.port)
    (script := tmp_path / "orders.txt").write_text(BRACKET)
    fixdesk("send", "uat", "--file", script)
    market.fill(99, 2)
    fixdesk("send", "uat", "wait A.stop working")
    market.fill(99, 3)
    for _ in range(2):
        assert "may have been sent before" in fixdesk("send", "uat", "--file", script).err
        fixdesk("send", "uat", "ping")
    script.write_text(f"cancel all\n{BRACKET}")
    assert fixdesk("send", "uat", "--file", script).code == 0
    assert market.working == [(99, 5)]


def test_a_script_that_opens_by_canceling_sends_no_exit_first(fixdesk, venue, market):
    write_profile(venue.port)
    fixdesk("send", "uat", BRACKET)
    market.fill(99, 2)
    assert fixdesk("send", "uat", "cancel all").code == 0
    assert len(market.orders) == 1 and not market.working


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bracket buy 1 XYZ @ 99 target 103 stop 97", '"bracket local'),
        ("oco buy 1 XYZ @ 99 ; buy 1 XYZ stop 105", '"oco local'),
        ("bracket local sell 1 XYZ @ 99 target 103 stop 97", "target of a sell goes below"),
        ("bracket local buy 1 XYZ mkt target 97 stop 103", "97 is not above 103"),
        ("bracket local buy 1 XYZ @ 99 target 103", "needs both exits"),
        ("bracket local buy 1 XYZ target 103 stop 97", "the price is missing"),
        ("opo local buy 1 XYZ @ 99 ; sell 1 XYZ @ 103 38=2", "Remove the tag"),
        ("opo local buy 1 XYZ @ 99 ; sell 1 XYZ @ 103 554=hunter22", "cannot hold a secret"),
    ],
)
def test_a_list_that_could_do_harm_is_refused(fixdesk, line, words):
    write_profile()
    run = fixdesk("send", "uat", line, "--dry-run")
    assert run.code == 2 and words in run.err


def test_an_opo_that_looks_like_a_bracket_says_that_its_exits_are_not_linked(fixdesk):
    line = "opo buy 1 F.US.X @ 99 ; sell 1 F.US.X @ 103 ; sell 1 F.US.X stop 97"
    run = fixdesk("send", "cqg", "--practice", line, "--dry-run")
    assert run.code == 0 and "35=E" in run.out and "not linked" in run.err


@pytest.mark.parametrize(
    ("usual", "typed", "effect"),
    [("", "", None), ('77 = "O"', "", "C"), ("", "77=O", "C"), ('77 = "O"', "77=C", "O")],
)
async def test_exits_undo_what_the_entry_says_of_opening(venue, usual, typed, effect):
    async with trading_at(venue, tables=f"[defaults]\ntags = {{ {usual} }}") as trader:
        await trader.do(f"bracket local buy 5 XYZ @ 99 target 103 stop 97 {typed}")
        venue.fill(venue.expect("D"))
        await venue.arrival("D", 3)
    assert [each[77] for each in venue.of_type("D")[1:]] == [effect] * 2


@pytest.mark.parametrize(("word", "code"), [("", "2"), ("open", "2"), ("close", "1")])
async def test_exits_say_so_in_the_venues_own_tag(venue, word, code):
    own = '[dialect.orders.words]\nposition = { tag = 9077, values = { open = "1", close = "2" } }'
    async with trading_at(venue, tables=own) as trader:
        await trader.do(f"bracket local buy 5 XYZ @ 99 target 103 stop 97 {word}")
        venue.fill(venue.expect("D"))
        await venue.arrival("D", 3)
    assert [(each[9077], each[77]) for each in venue.of_type("D")[1:]] == [(code, None)] * 2


async def test_a_bracket_closes_its_position_where_an_amend_counts_what_remains():
    async with practising("sola") as trader:
        operate = trader.desk.exchange.operate
        await operate("clear ISP1")
        await trader.do("bracket local buy 5 ISP1 @ 2.25 target 2.30 stop 2.20 as A")
        for line, left in (("sell 2", 2), ("sell 3", 5), ("buy 1", 4), ("buy 1", 3), ("buy 3", 0)):
            await operate(f"{line} ISP1 @ {'2.25' if 'sell' in line else '2.30'} ioc")
            await at_rest(trader)
            assert (trader.order("A.stop").leaves, trader.order("A.target").leaves) == (left, left)
        assert (77, "C") in trader.order("A.stop").sent_fields and not trader.codes
