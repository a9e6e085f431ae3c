from collections import Counter
from decimal import Decimal

import pytest

from fixdesk.exchange.exchange import Exchange, Options
from fixdesk.exchange.matching.order import Firm, Order, State, Terms, Trade
from fixdesk.lines.commands import Side
from tests.soak.audit import Audit
from tests.soak.episode import Episode
from tests.soak.lists import ListAudit
from tests.soak.network import Network, Sighting


@pytest.mark.parametrize(
    ("seed", "faults"),
    [
        (3, ["lose in", "venue reset", "gapfill in", "kill engine", "halt"]),
        (1, ["garble in", "delay in", "halt", "kill desk", "venue restart"]),
        (5, ["venue drop", "lose out", "kill both", "gapfill in", "venue reset"]),
    ],
    ids=["cqg", "b3", "sola"],
)
async def test_the_blotter_matches_the_exchange_after_faults(seed, faults, tmp_path):
    episode = Episode(seed, tmp_path)
    await episode.run(0, faults)
    assert episode.struck.total() >= 2 and episode.audit.tally["orders"]


def test_the_audit_sees_an_exit_sent_twice_a_missing_one_and_a_silent_excess():
    ledger = Exchange("fix44", Options(still=True))._parts.ledger
    audit, orders = ListAudit(ledger), {}

    def enter(name, state, filled=0):
        terms = Terms("XYZ", Side.BUY, Decimal(5), Decimal(10))
        orders[name] = Order(Firm("CLIENT"), terms, state, Decimal(filled))
        ledger.enter(orders[name], {11: name}, "")

    def found(*stops, alerts=()):
        legs = [{"orders": list(each), "is_over": False} for each in ("E", "T", stops)]
        held = {"label": "A", "kind": "bracket", "size": "5", "ended": "", "is_busted": False}
        held["closed_elsewhere"] = "0"
        told = [{"first_id": name, "status": "working"} for name in orders]
        statement = {"orders": told, "local_lists": [held | {"legs": legs, "alerts": alerts}]}
        return " ".join(audit.differences(statement, Counter()))

    enter("E", State.FILLED, 5)
    for name in "TSZ":
        enter(name, State.WORKING)
    assert found("S") == "" and "works only 0" in found()
    orders["Z"].state = State.CANCELED
    assert "5 of 5 out already" in found("S", "Z")
    for name in "TS":
        orders[name].filled, orders[name].state = Decimal(5), State.FILLED
    assert "-5 is left" in found("S") and found("S", alerts=["list-excess"]) == ""


async def test_the_audit_sees_each_kind_of_difference():
    exchange, network = Exchange("fix44", Options(still=True)), Network(0, None)
    ledger, trade = exchange._parts.ledger, Trade("XYZ", Decimal(2), Decimal(10), ())
    terms = Terms("XYZ", Side.BUY, Decimal(5), Decimal(10))
    entry = ledger.enter(
        Order(Firm("CLIENT"), terms, State.WORKING, Decimal(2)), {11: "C1", 1: "A1"}, ""
    )
    fill = {"exec_id": ledger.record_execution(entry, trade), "quantity": "2", "price": "10"}
    order = {"name": "A", "first_id": "C1", "symbol": "XYZ", "status": "partial", "fills": [fill]}
    order |= {"quantity": "5", "price": "10", "filled": "2", "leaves": "3"}
    audit = Audit(ledger, network)
    audit.typed_at["A"] = 100

    def found(position="2", account="A1", doubt="", **changes):
        holding = {"symbol": "XYZ", "account": account, "quantity": position, "doubt": doubt}
        held = {"positions": {"XYZ": position}, "holdings": [holding]}
        return " ".join(audit.differences({"orders": [order | changes], **held}))

    assert found() == ""
    assert "position in XYZ of A1 is 4" in found(position="4")
    assert "position in XYZ of A2 is 2" in found(account="A2")
    assert "status is unknown" in found(status="unknown")
    assert "leaves is 5" in found(leaves="5")
    assert "lacks the fill" in found(fills=[])
    assert "exchange has not" in found(fills=[fill, fill])
    assert "never reached" in found(first_id="C2") and "desk has not" in found(first_id="C2")
    network.last_loss = 101
    lacking = {"status": "unknown", "fills": [], "filled": "0", "position": "0"}
    assert "is not marked" in found(**lacking) and found(**lacking, doubt="unknown") == ""
    assert found(status="unknown", fills=[]) == ""
    assert "status is working" in found(status="working")
    network.sightings += [Sighting("C1", 100, 99), Sighting("C1", 102, 101)]
    assert "went out 2 times" in found() and "went out late" in found()
    audit.halted_at = 99
    assert all(each in found() for each in ("was forgotten", "still works", "out after the halt"))
