"""What a reset leaves in doubt, and the questions that the desk then asks by itself."""

import contextlib

import pytest

from fixdesk.desk.queries import reconcile
from fixdesk.desk.statement import statement_from_journal
from fixdesk.engine import supervisor
from fixdesk.engine.journal import EntryKind, Journal
from fixdesk.errors import NoAnswerError, RefusedError, StoppedError
from fixdesk.lines.parser import parse_line
from fixdesk.orders.order import Outcome
from tests.support.command import write_profile
from tests.support.desk import trading_at
from tests.support.venue import PATIENCE_SECONDS, encode, lose, pairs

RESETS = "reset_on_logon = true"
FUTURE = '[instruments.FIB]\ntags = { 167 = "FUT", 55 = "FIB", 200 = "202703" }'
SOLA = f'[defaults]\naccount = "A1"\ntags = {{ 47 = "C", 77 = "O" }}\n{FUTURE}'


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)


async def after_logon(trader, connection):
    await trader.until_logged_on(connection)
    await trader.desk.finish_asking(PATIENCE_SECONDS)
    await trader.do("ping")


async def test_a_fill_that_a_reset_buried_is_found_by_asking(venue):
    venue.on["H"] = lambda request: venue.report(request, "150=I 39=2 38=5 14=5 151=0")
    async with trading_at(venue, session=RESETS) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.fill(venue.expect("D"), spoil=lose)
        venue.hang_up()
        await after_logon(trader, 2)
        assert [each.type for each in venue.of_type("AF", "H")] == ["AF", "H"]
        assert (trader.order("A").status, trader.codes) == ("filled", ["missing-fill"])
        assert trader.desk.blotter.positions()["XYZ"].quantity == 5


async def test_after_a_reset_an_order_is_unknown_until_a_report_says_how_much_filled(venue):
    venue.ignore("H")
    venue.on["F"] = lambda cancel: venue.send(f"35=9 11={cancel[11]} 41={cancel[41]} 39=4 434=1")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A", "logon reset")
        with pytest.raises(RefusedError):
            await trader.do("cancel A")
        order = trader.order("A")
        assert order.status == "unknown" and "sequence reset" in order.doubt
        assert statement_from_journal(trader.desk.profile, every_day=True).orders[0].doubt
        venue.report(venue.expect("D"), "150=I 39=4 14=2 151=0")
        await trader.do("ping")
        assert (order.status, order.filled) == ("canceled", 2)


async def test_after_a_routine_reset_an_order_is_unknown_if_the_question_is_refused(venue):
    venue.on["AF"] = venue.on["H"] = lambda ask: venue.send(f"35=j 45={ask[34]} 380=3")
    async with trading_at(venue, session=RESETS) as trader:
        await trader.do("buy 5 XYZ @ 10 gtc as A", "logout", "logon")
        await after_logon(trader, 2)
        assert (trader.order("A").status, len(venue.of_type("AF", "H"))) == ("unknown", 2)


async def test_a_routine_reset_leaves_no_mark_once_the_venue_has_answered(venue):
    async with trading_at(venue, session=RESETS) as trader:
        await trader.do("buy 5 XYZ @ 10 as A", "buy 5 XYZ @ 9 as B")
        venue.fill(venue.expect("D"))
        await trader.do("ping", "logout", "logon")
        await after_logon(trader, 2)
        assert (trader.order("B").status, trader.codes) == ("working", [])


async def test_a_reset_that_nobody_planned_may_have_lost_a_bust(venue):
    venue.on["D"] = venue.fill
    async with trading_at(venue, session=RESETS) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.hang_up()
        await after_logon(trader, 2)
        (alert,) = trader.desk.blotter.alerts()
        assert alert.code == "reports-lost" and "bust" in alert.message
        assert "reports-lost" in trader.desk.blotter.holdings()[0].doubt


async def test_a_routine_reset_after_the_venues_own_logout_is_no_alarm(venue):
    venue.on["D"], venue.on["5"] = venue.fill, lambda _: venue.hang_up()
    venue.on["AN"] = lambda ask: venue.send(f"35=AP 710={ask[710]} 727=1 55=XYZ 702=1 704=5")
    async with trading_at(venue, session=RESETS) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.send("35=5 58=End of session")
        await venue.arrival("5")
    async with trading_at(venue, session=RESETS) as trader:
        await trader.desk.finish_asking(30)
        assert (trader.codes, trader.desk.blotter.doubts()) == ([], {})


def skipping(venue, how):
    """It answers a ResendRequest by jumping over all that it has sent."""

    def skip(request):
        jump = pairs(f"35=4 36={venue.next_out} {how}".strip())
        venue.send_bytes(venue.framed(jump, int(request[7])))

    venue.on["2"] = skip


GAP_FILL = "43=Y 122=20200101-00:00:00 123=Y"


@pytest.mark.parametrize("how", ["123=N", "", GAP_FILL])
@pytest.mark.parametrize(
    ("answer", "status", "held"),
    [("150=I 39=2 38=5 14=5 151=0", "filled", 5), (None, "unknown", None)],
)
async def test_a_fill_that_the_venue_jumps_over_is_asked_about(venue, how, answer, status, held):
    skipping(venue, how)
    venue.on["H"] = lambda request: answer and venue.report(request, answer)
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.fill(venue.expect("D"), spoil=lose)
        venue.send("35=0")
        await venue.arrival("H")
        await trader.do("ping")
        position = trader.desk.blotter.positions().get("XYZ")
        assert (trader.order("A").status, position and position.quantity) == (status, held)


@pytest.mark.parametrize(
    ("answer", "codes"),
    [
        ("39=2 14=5", []),
        ("39=8 14=0 58=Unknown order", []),
        ("39=4 14=0", ["quantity-mismatch"]),
        ("39=4 14=3", ["quantity-mismatch"]),
    ],
)
async def test_a_gap_fill_over_a_bust_is_found_by_asking(venue, answer, codes):
    skipping(venue, GAP_FILL)
    venue.on["D"] = venue.fill
    venue.on["H"] = lambda request: venue.report(request, f"150=I 151=0 {answer}")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.send("35=0", spoil=lose)
        venue.send("35=0")
        await venue.arrival("H")
        await trader.do("ping")
        assert (trader.codes, trader.order("A").is_open) == (codes, False)


async def test_a_reset_that_comes_unasked_leaves_doubt_only_if_it_jumps(venue):
    venue.ignore("H")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        for lost, status in ((0, "working"), (1, "unknown")):
            venue.next_out += lost
            venue.send_bytes(venue.framed(pairs(f"35=4 123=N 36={venue.next_out}"), venue.next_out))
            await trader.do("ping")
            assert trader.order("A").status == status


async def test_a_venue_that_answers_each_question_with_a_jump_is_not_flooded(venue, monkeypatch):
    def jump(_=None):
        venue.next_out += 1
        venue.send_bytes(venue.framed(pairs(f"35=4 123=N 36={venue.next_out}"), venue.next_out))

    monkeypatch.setattr(reconcile, "FIRST_PAUSE_SECONDS", reconcile.LONGEST_PAUSE_SECONDS)
    monkeypatch.setattr(reconcile, "ANSWER_SECONDS", PATIENCE_SECONDS)
    venue.on["H"] = jump
    async with trading_at(venue, timeout=1) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        jump()
        # The Logon's round was the first.
        await venue.arrival("H", asked := reconcile.ROUNDS_AT_ONCE - 1)
        await trader.do(*["ping"] * 20)
        assert len(venue.of_type("H")) == asked
        assert trader.order("A").status == "unknown"
        venue.on["H"] = lambda request: venue.report(request, "150=I 39=0 14=0 151=5")
        venue.hang_up()
        await after_logon(trader, 2)
        assert trader.order("A").status == "working"


async def test_a_pause_that_a_new_logon_ends_still_waits_for_the_resend(venue, monkeypatch):
    monkeypatch.setattr(reconcile, "FIRST_PAUSE_SECONDS", reconcile.LONGEST_PAUSE_SECONDS)
    monkeypatch.setattr(reconcile, "ANSWER_SECONDS", PATIENCE_SECONDS)
    monkeypatch.setattr(reconcile, "ROUNDS_AT_ONCE", 1)
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.next_out += 1
        venue.send_bytes(venue.framed(pairs(f"35=4 123=N 36={venue.next_out}"), venue.next_out))
        await trader.until(lambda: trader.order("A").status == "unknown")
        venue.ignore("2")
        venue.fill(venue.expect("D"), spoil=lose)
        venue.hang_up()
        request = await venue.arrival("2")
        await trader.until(lambda: trader.desk.link.connections == 2)
        venue.resend(request)
        await after_logon(trader, 2)
        assert trader.order("A").status == "filled"
        assert not venue.of_type("AF", "H")


async def test_a_gap_fill_over_messages_that_we_have_read_leaves_no_doubt(venue):
    venue.ignore("H")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A", "ping", "resend 1", "ping")
        assert (trader.order("A").status, trader.codes) == ("working", [])


async def test_an_order_that_was_reported_after_the_gap_is_not_in_doubt(venue):
    skipping(venue, GAP_FILL)
    venue.ignore("H")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A", "buy 5 XYZ @ 9 as B")
        venue.send("35=0", spoil=lose)
        venue.report(venue.expect("D"), "150=F 39=1 32=1 31=10 14=1 151=4")
        assert (await venue.arrival("H"))[11] == trader.order("B").cl_ord_id
        assert [trader.order(name).status for name in "AB"] == ["partial", "unknown"]
        assert trader.desk.blotter.holdings()[0].doubt == "order B is unknown"


@pytest.mark.parametrize(("flag", "status"), [("", "working"), (" 35033=Y", "unknown")])
async def test_a_gap_fill_where_the_venue_cannot_be_asked_is_a_finding(
    venue, monkeypatch, flag, status
):
    monkeypatch.setenv("B3_PASSWORD", "hunter22")
    skipping(venue, GAP_FILL + flag)
    parts = {
        "session": 'password_env = "B3_PASSWORD"',
        "tables": '[defaults]\nparties = [{ id = "99", role = 7 }]',
    }
    async with trading_at(venue, "b3", **parts) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.fill(venue.expect("D"), spoil=lose)
        venue.send("35=0")
        await trader.until(lambda: trader.codes)
        assert (trader.order("A").status, trader.codes) == (status, ["reports-lost"])


async def test_a_resend_request_that_is_lost_is_made_again_on_the_same_connection(venue):
    venue.on["2"] = lambda _: venue.on.update({"2": venue.resend})
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.fill(venue.expect("D"), spoil=lose)
        venue.send("35=0")
        await trader.until(lambda: trader.order("A").status == "filled")
        assert (venue.connections, len(venue.of_type("2"))) == (1, 2)


async def test_a_leg_that_a_reset_buried_raises_an_alert(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 SPREAD @ 1 as A")
        order, filled = venue.expect("D"), "150=F 39=2 32=5 31=1 14=5 151=0"
        venue.report(order, f"{filled} 442=3")
        venue.report(order, f"{filled} 442=2 55=FAR")
        await trader.do("ping")
        venue.ignore("2")
        venue.report(order, f"{filled} 442=2 55=NEAR 54=2", spoil=lose)
        await trader.do("logon reset")
        assert trader.order("A").status == "filled"
        assert trader.codes == ["reports-lost", "missing-leg"]


async def test_nothing_is_asked_when_nothing_can_have_been_missed(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.hang_up()
        await after_logon(trader, 2)
        await trader.do("cancel A", "logon reset")
        await after_logon(trader, 3)
        assert venue.of_type("AF", "H") == []


async def test_a_cancel_lost_with_the_link_is_asked_about_and_can_be_sent_again(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        accept, venue.on["F"] = venue.on["F"], lambda _: venue.hang_up()
        await trader.desk.submit(trader.read("cancel A"))
        await after_logon(trader, 2)
        assert (trader.order("A").status, len(venue.of_type("F"))) == ("working", 1)
        venue.on["F"] = accept
        assert (await trader.do("cancel A")).endswith("canceled")


async def test_a_cancel_that_is_only_ever_pending_is_given_up(venue):
    venue.on["F"] = lambda cancel: venue.report(cancel, "150=6 39=6")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        trader.desk.timeout = 0.2
        with pytest.raises(NoAnswerError):
            await trader.do("cancel A")
        await trader.until(lambda: not trader.desk.blotter.waiting_requests())
        assert trader.order("A").requests[-1].outcome is Outcome.UNANSWERED


async def test_an_order_that_is_only_ever_pending_is_not_called_unanswered(venue):
    venue.on["D"] = lambda order: venue.report(order, "150=A 39=A")
    async with trading_at(venue) as trader:
        blotter = trader.desk.blotter
        receipt = await trader.desk.submit(parse_line("buy 5 XYZ @ 10 as A"))
        await trader.until(lambda: trader.order("A").acknowledged)
        trader.desk.timeout = 0.1
        with pytest.raises(NoAnswerError, match=r"sent only Pending New in 0\.1 s"):
            await trader.desk.answer(receipt)
        await trader.do("logout")
        await trader.until(lambda: not blotter.waiting_requests())
        told = [each.what for each in blotter.history[trader.order("A")]]
        assert "still pending" in told
        assert "no answer" not in told


async def test_a_cancel_sent_by_a_killed_desks_engine_is_not_awaited_for_ever(venue):
    venue.ignore("H")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A", "logout")
        cancel = encode(pairs(f"35=F 34=4 11=C2 41={trader.order('A').cl_ord_id}"))
        with contextlib.closing(Journal(trader.desk.journal)) as journal:
            journal.append("orders", EntryKind.OUT, cancel)
        await trader.do("seq out 5", "logon")
        await venue.arrival("H")
        assert trader.order("A").doubt == "no answer came to cancel C2"


async def test_a_gap_given_up_by_hand_is_asked_about(venue):
    venue.ignore("2", "H")
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.fill(venue.expect("D"), spoil=lose)
        await trader.do(f"seq in {venue.next_out}")
        await venue.arrival("H")
        assert trader.order("A").status == "unknown"


async def test_solas_question_is_rationed_and_has_no_sub_ids(venue):
    session = 'sender_sub = "T1"\ntarget_sub = "DESK"'
    async with trading_at(venue, "sola", session=session, tables=SOLA) as trader:
        await trader.do("buy 5 FIB @ 10 as A", "status all", "logon reset")
        await after_logon(trader, 2)
        await trader.do("logon reset")
        await after_logon(trader, 3)
        with pytest.raises(StoppedError, match="fills that we missed"):
            await trader.do("amend A price 11")
    assert [(each[50], each[57]) for each in venue.of_type("D", "AF")] == [
        ("T1", "DESK"),
        (None, None),
        (None, None),
    ]


def test_send_is_not_failed_by_a_venue_that_ignores_the_question(venue, fixdesk):
    venue.ignore("H")
    write_profile(venue.port, session=RESETS)
    fixdesk("send", "uat", "buy 5 XYZ @ 10")
    assert fixdesk("send", "uat", "buy 1 XYZ @ 9").code == 0
    orders = fixdesk("orders", "uat", "--json").json["orders"]
    assert venue.of_type("AF") and [order["status"] for order in orders] == ["unknown", "working"]


def test_send_logs_the_orders_session_on_though_another_comes_first(fixdesk):
    run = fixdesk("send", "sola", "--practice", "logon second", "buy 1 ISP1 @ 2.20", "--json")
    assert (run.code, run.json["orders"][0]["status"]) == (0, "working")


class Amendable:
    """A venue's one order, which only a request that quotes its latest ClOrdID can change."""

    def __init__(self, venue):
        self.venue, self.taken, self.is_silent = venue, [], False
        venue.ignore("H")
        venue.on["G"] = venue.on["F"] = self.change

    def refuse(self, request):
        self.venue.send(f"35=9 11={request[11]} 41={request[41]} 39=0 58=No")

    def change(self, request):
        if request[41] != (self.taken or [self.venue.expect("D")])[-1][11] or request[44] == "99":
            self.refuse(request)
            return
        self.taken.append(request)
        if not self.is_silent:
            self.venue.report(request, "150=5 39=0" if request[35] == "G" else "150=4 39=4")

    async def lose_the_answer_to(self, trader, line):
        usual, trader.desk.timeout, self.is_silent = trader.desk.timeout, 0.2, True
        with pytest.raises(NoAnswerError):
            await trader.do(line)
        trader.desk.timeout = usual
        await trader.do("logout", "logon")
        self.is_silent = False


@pytest.mark.parametrize("prices", [["11"], ["11", "12"]])
async def test_an_amend_builds_on_unanswered_ones_once_the_older_id_is_refused(venue, prices):
    order = Amendable(venue)

    async def is_refused(line, times):
        for _ in range(times):
            with pytest.raises(RefusedError, match="Send the amend again"):
                await trader.do(line)

    async with trading_at(venue, session=RESETS) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        for count, price in enumerate(prices):
            await is_refused(f"amend A price {price}", count)
            await order.lose_the_answer_to(trader, f"amend A price {price}")
        await is_refused("amend A qty 3", 1)
        await trader.do("amend A qty 3")
        assert (order.taken[-1][38], order.taken[-1][44]) == ("3", prices[-1])
        assert (trader.order("A").quantity, trader.order("A").terms.price) == (3, int(prices[-1]))
        assert all(each.is_settled for each in trader.order("A").requests if each.kind == "amend")
        await trader.do("amend A qty 2", "cancel A")


@pytest.mark.parametrize("line", ["cancel all", "halt"])
async def test_an_amend_refused_for_its_price_does_not_stand_in_a_cancels_way(venue, line):
    order = Amendable(venue)
    async with trading_at(venue, session=RESETS) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.ignore("G")
        await order.lose_the_answer_to(trader, "amend A price 11")
        venue.on["G"] = order.change
        with pytest.raises(RefusedError):
            await trader.do("amend A price 99")
        await trader.do(line)
        assert (trader.order("A").status, trader.order("A").terms.price) == ("canceled", 10)


async def test_cancel_all_tries_every_id_at_a_venue_that_needs_the_order_id(venue):
    order = Amendable(venue)
    async with trading_at(venue, session=RESETS) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.ignore("G")
        await order.lose_the_answer_to(trader, "amend A price 11")
        venue.on["G"] = order.change
        await order.lose_the_answer_to(trader, "amend A price 12")
        venue.on["F"] = lambda cancel: (order.change if cancel[37] else order.refuse)(cancel)
        await trader.do("cancel all")
        assert trader.order("A").status == "canceled"
