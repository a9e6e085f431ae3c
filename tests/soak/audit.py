"""The desk's statement against the exchange's own ledger."""

from collections import Counter
from decimal import Decimal

from tests.soak.trades import SPREADS

LATE_AFTER_SECONDS = 10


class Audit:
    def __init__(self, ledger, network):
        self.typed_at = {}
        self.tally = Counter()
        self._ledger, self._network = ledger, network
        self._closed = set()

    def differences(self, statement):
        entries = {name: e for (firm, name), e in self._ledger.by_name.items() if firm.is_client}
        orders, found = statement["orders"], []
        self.tally = Counter(orders=len(orders))
        matched = [(order, entries.get(order["first_id"])) for order in orders]
        for order, entry in matched:
            found += [f"{order['name']}: {each}" for each in self._about(order, entry)]
        for entry in set(entries.values()) - {entry for _, entry in matched}:
            found.append(f"the exchange has order {entry.name}, and the desk has not")
        names = Counter(order["name"] for order in orders)
        found += [
            f'{n} orders are named "{name}"' for name, n in names.items() if n > 1 or not name
        ]
        return found + _positions(statement, matched) + self._on_the_wire(orders)

    def _about(self, order, entry):
        name = order["name"]
        if entry is None:
            self.tally["never arrived"] += 1
            is_right = order["status"] in ("unknown", "rejected") and order["filled"] == "0"
            return [] if is_right else [f"is {order['status']}, but never reached the exchange"]
        met_a_reset = self.typed_at.get(name, 0) < self._network.last_reset
        may_have_gaps = met_a_reset and name not in self._closed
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
        if order["status"] == "unknown" and may_have_gaps:
            self.tally["unknown after a reset"] += 1
            return found
        self.tally["exact" if ours == theirs else "exact but for fills lost in a reset"] += 1
        if ours == theirs and not entry.order.is_live:
            self._closed.add(name)
        for key, truth in _figures(entry.order).items():
            if (order[key] if key == "status" else Decimal(order[key])) != truth:
                found.append(f"{key} is {order[key]}, and at the exchange {truth}")
        return found

    def _on_the_wire(self, orders):
        sightings = self._network.sightings
        times = Counter(each.cl_ord_id for each in sightings)
        found = [f"{cl_ord_id} went out {n} times" for cl_ord_id, n in times.items() if n > 1]
        names = {order["first_id"]: order["name"] for order in orders}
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
    expected = Counter()
    for order, entry in matched:
        if entry:
            terms, is_unknown = entry.order.terms, order["status"] == "unknown"
            filled = Decimal(order["filled"]) if is_unknown else entry.order.filled
            bought = filled if terms.side == "buy" else -filled
            near, far = SPREADS.get(terms.symbol, (None, terms.symbol))
            expected.update({far: bought} | ({near: -bought} if near else {}))
    held = {symbol: Decimal(size) for symbol, size in statement["positions"].items()}
    return [
        f"the position in {symbol} is {held.get(symbol, 0)}, and should be {expected[symbol]}"
        for symbol in {*held, *expected}
        if held.get(symbol, 0) != expected[symbol]
    ]
