"""Local lists against the exchange's ledger: nothing twice, nothing bare, and no silent excess."""

from decimal import Decimal


class ListAudit:
    """It takes from the desk only which order is in which leg, and what other trades have closed.

    All legs of a list are one size.
    """

    def __init__(self, ledger):
        self._ledger, self._as_it_came = ledger, {}
        enter = ledger.enter

        def remember_the_others(order, fields, sub_id):
            others = (each for each in ledger.entries if each.firm.is_client)
            self._as_it_came[order] = {each: (each.filled, each.leaves) for each in others}
            return enter(order, fields, sub_id)

        ledger.enter = remember_the_others

    def differences(self, statement, tally):
        entries = {name: e for (firm, name), e in self._ledger.by_name.items() if firm.is_client}
        told = {order["first_id"]: order for order in statement["orders"]}
        found = []
        for held in statement.get("local_lists", ()):
            ids = [each for leg in held["legs"] for each in leg["orders"]]
            legs = [
                [entries[x].order for x in leg["orders"] if x in entries] for leg in held["legs"]
            ]
            tally["local lists"] += 1
            tally["orders sent by the desk"] += len(ids) - 1
            is_busted = any(
                not trade.quantity
                for x in ids
                if x in entries
                for trade in entries[x].last_exec_ids
            )
            problems = [] if is_busted else self._sent_twice(held, legs)
            if not any(told[each]["status"] == "unknown" for each in ids):
                problems += _at_rest(held, legs, tally)
            found += [f"{held['label']}: {each}" for each in problems]
        return found

    def _sent_twice(self, held, legs):
        """As each order came, its leg had no more out than the entry had filled by then."""
        for leg in legs[held["kind"] != "oco" :]:
            for place, order in enumerate(leg):
                then = self._as_it_came[order]
                out = sum(sum(then.get(earlier, ())) for earlier in leg[:place])
                due = Decimal(held["size"])
                if held["kind"] != "oco":
                    due = sum(then[entry][0] for entry in legs[0])
                if out >= due:
                    return [f"an exit went out with {out} of {due} out already"]
        return []


def _at_rest(held, legs, tally):
    filled = [sum(order.filled for order in leg) for leg in legs]
    is_oco = held["kind"] == "oco"
    whole = Decimal(held["size"]) if is_oco else min(filled[0], Decimal(held["size"]))
    whole = filled[0] if held["kind"] == "bracket" else whole
    left = max(whole - Decimal(held["closed_elsewhere"]), 0) - sum(filled[not is_oco :])
    tally["lists that gave way"] += bool(Decimal(held["closed_elsewhere"]))
    tally["excesses"] += left < 0
    if (left < 0) != ("list-excess" in held["alerts"]):
        return [f"{left} is left to trade, and its alerts are {held['alerts']}"]
    found = []
    for leg, told in list(zip(legs, held["legs"], strict=True))[not is_oco :]:
        working = sum(order.leaves for order in leg)
        is_excused = told["is_over"] or held["is_busted"] or "unprotected" in held["alerts"]
        if held["ended"]:
            continue
        if working > max(left, 0) and "list-oversize" not in held["alerts"]:
            found.append(f"a leg works {working}, with {left} left to trade")
        elif working < left and not is_excused:
            found.append(f"a leg works only {working}, with {left} left to trade")
    return found


def as_told(local_lists, orders):
    """The desk's side."""
    lists = dict.fromkeys(found[0] for order in orders if (found := local_lists.of(order)))
    return [
        {
            "label": held.label,
            "kind": held.kind,
            "size": str(held.legs[0].asked.quantity),
            "ended": held.ended,
            "closed_elsewhere": str(held.closed_elsewhere),
            "is_busted": any(order.fills.adjusted for order in held.orders),
            "alerts": [finding.code for finding in local_lists._findings.get(held, ())],
            "legs": [
                {
                    "orders": [order.requests[0].sent.ids.cl_ord_id for order in leg.orders],
                    "is_over": leg.is_over or (held.kind == "oco" and not leg.orders),
                }
                for leg in held.legs
            ],
        }
        for held in lists
    ]
