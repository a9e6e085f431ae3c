"""The desk's statement against the exchange's own ledger."""

from collections import Counter
from decimal import Decimal

from tests.soak.lists import ListAudit
from tests.soak.trades import SPREADS

LATE_AFTER_SECONDS = 10


class Audit:
    def __init__(self, ledger, network, *, busts_keep_leaves=False):
        self._busts_keep_leaves = busts_keep_leaves
        self.typed_at = {}
        self.halted_at = None
        self.tally = Counter()
        self._ledger, self._network = ledger, network
        self._closed = set()
        self._lists = ListAudit(ledger)

    def differences(self, statement):
        entries = {name: e for (firm, name), e in self._ledger.by_name.items() if firm.is_client}
        orders, found = statement["orders"], []
        self.tally = Counter(orders=len(orders))
        matched = [(order, entries.get(order["first_id"])) for order in orders]
        for order, entry in matched:
            found += [f"{order['name']}: {each}" for each in self._about(order, entry)]
        for entry in set(entries.values()) - {entry for _, entry in matched}:
            found.append(f"the exchange has order {entry.name}, and the desk has not")
        names = Counter(order["name"] for order in orders if not order.get("by_the_desk"))
        found += [
            f'{n} orders are named "{name}"' for name, n in names.items() if n > 1 or not name
        ]
        found += self._halt(statement) if self.halted_at else []
        found += self._lists.differences(statement, self.tally)
        return found + _positions(statement, matched) + self._on_the_wire(orders)

    def live_orders(self):
        entries = self._ledger.entries.values()
        return [each.name for each in entries if each.order.firm.is_client and each.order.is_live]

    def _halt(self, statement):
        found = [] if statement.get("halted") else ["the halt was forgotten"]
        found += [f"order {name} still works after the halt" for name in self.live_orders()]
        return found + [
            f"{order['name']} went out after the halt"
            for order in statement["orders"]
            if self.typed_at.get(order["name"], 0) > self.halted_at or order.get("after_the_halt")
        ]

    def _about(self, order, entry):
        name = order["name"]
        if entry is None:
            self.tally["never arrived"] += 1
            is_right = order["status"] in ("unknown", "rejected") and order["filled"] == "0"
            return [] if is_right else [f"is {order['status']}, but never reached the exchange"]
        typed, network = self.typed_at.get(name, 0), self._network
        may_have_gaps = typed < network.last_loss and entry.name not in self._closed
        ours = Counter(
            (fill["exec_id"], Decimal(fill["quantity"]), Decimal(fill["price"]))
            for fill in (*order["fills"], *order.get("legs", ()))
        )
        trades = entry.last_exec_ids.items()
        theirs = Counter((e, trade.quantity, trade.price) for trade, e in trades if trade.quantity)
        self.tally["fills"] += ours.total()
        found = [f"has a fill that the exchange has not: {fill}" for fill in ours - theirs]
        if not may_have_gaps:
            found += [f"lacks the fill {fill}" for fill in theirs - ours]
        if order["status"] == "unknown" and (may_have_gaps or typed < network.last_gap_fill):
            self.tally["unknown after a reset or gap fill"] += 1
            return found
        self.tally["exact" if ours == theirs else "exact but for lost fills"] += 1
        if ours == theirs and not entry.order.is_live:
            self._closed.add(entry.name)
        figures = _figures(entry.order)
        if self._busts_keep_leaves and any(not trade.quantity for trade, _ in trades):
            # The book takes the bust off the order's size, which the venue's report does not.
            del figures["quantity"]
            if (figures["status"], order["status"]) == ("filled", "canceled"):
                del figures["status"]  # The bust came after the last fill.
        for key, truth in figures.items():
            if (order[key] if key == "status" else Decimal(order[key])) != truth:
                found.append(f"{key} is {order[key]}, and at the exchange {truth}")
        return found

    def _on_the_wire(self, orders):
        sightings = self._network.sightings
        times = Counter(each.cl_ord_id for each in sightings)
        found = [f"{cl_ord_id} went out {n} times" for cl_ord_id, n in times.items() if n > 1]
        names = {x["first_id"]: x["name"] for x in orders if not x.get("by_the_desk")}
        for seen in sightings:
            typed = self.typed_at.get(name := names.get(seen.cl_ord_id))
            if typed and (seen.connected_at > typed or seen.at > typed + LATE_AFTER_SECONDS):
                found.append(f"{name} went out late, {seen.at - typed:.1f} s after it was typed")
        return found


def _figures(order):
    state = order.state.name.lower()
    return {
        "status": "partial" if state == "working" and order.filled else state,
        "quantity": order.terms.quantity,
        "price": order.terms.price,
        "filled": order.filled,
        "leaves": order.leaves,
    }


def _positions(statement, matched):
    """An unknown order counts for what the desk knows of it, and any other for the truth."""
    names, expected, unsure = {}, Counter(), set()
    for order, entry in matched:
        if entry and entry.order.filled + Decimal(order["filled"]):
            terms, is_unknown = entry.order.terms, order["status"] == "unknown"
            name = names.setdefault(terms.symbol, order["symbol"])
            filled = Decimal(order["filled"]) if is_unknown else entry.order.filled
            bought, account = filled if terms.side == "buy" else -filled, entry.fields[1]
            near, far = SPREADS.get(terms.symbol, (None, name))
            expected.update({(far, account): bought} | ({(near, account): -bought} if near else {}))
            unsure |= {name} if filled != entry.order.filled else set()
    held, net = Counter(), Counter()
    for holding in statement["holdings"]:
        held[holding["symbol"], holding["account"]] += Decimal(holding["quantity"])
        net[holding["symbol"]] += Decimal(holding["quantity"])
    found = [
        f"the position in {key[0]} of {key[1]} is {held[key]}, and should be {expected[key]}"
        for key in {*held, *expected}
        if held[key] != expected[key]
    ]
    if net != Counter({name: Decimal(size) for name, size in statement["positions"].items()}):
        found.append(f"the positions are not the net of the holdings: {statement['positions']}")
    if len(set(names.values())) < len(names):
        found.append(f"two contracts go by one name: {names}")
    return found + [
        f"the position in {each['symbol']} lacks a fill, and is not marked"
        for each in statement["holdings"]
        if each["symbol"] in unsure and not each.get("doubt")
    ]
