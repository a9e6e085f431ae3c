"""A made-up day of order flow, for the benchmark and for comparing the tally with the blotter."""

import itertools
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from fixdesk.fix.message import encode

SYMBOLS = {
    f"{a}{b}X": 1500 + 731 * n for n, (a, b) in enumerate(itertools.product("ABCDE", "KLMN"))
}
NOW = object()
ORDERS_AT_ONCE = 8


def cents(amount):
    return f"{amount // 100}.{amount % 100:02}"


def life(dice, number, exec_ids):
    """One order's messages. 1 in 100 is rejected, and 1 in 50 of the amends and cancels."""
    symbol = dice.choice(list(SYMBOLS))
    price, size = SYMBOLS[symbol] + dice.randrange(-150, 150), dice.randrange(1, 40) * 25
    terms = {11: f"ORD-{number:08}", 1: f"ACCT-{number % 7}", 55: symbol, 54: dice.choice("1125")}
    terms |= {38: size, 40: 2, 44: cents(price), 59: dice.choice("0001"), 60: NOW}
    sort = dice.random()
    if sort < 0.08:
        terms = {key: value for key, value in terms.items() if key != 44} | {40: 1}
    elif sort < 0.09:
        terms |= dice.choice([{40: 4, 99: cents(price)}, {111: 25}])
    filled = cost = 0

    def report(exec_type, status, more=()):
        average = round(Decimal(cost) / filled / 100, 6) if filled else 0
        leaves = 0 if status in ("4", "8", "C") else terms[38] - filled
        head = {35: "8", 37: f"V{number:09}", 17: f"X{next(exec_ids):09}", 150: exec_type}
        totals = {39: status, 14: filled, 151: leaves, 6: average}
        return "VENUE", head | terms | totals | dict(more)

    yield "DESK", {35: "D", 21: 1} | terms
    if dice.random() < 0.01:
        yield report("8", "8", {103: 3, 58: f"Order {number} exceeds the limit"})
        return
    if dice.random() < 0.1:
        yield report("A", "A")
    yield report("0", "0")
    for step in itertools.count():
        luck, status = dice.random(), "1" if filled else "0"
        ids = {11: f"ORD-{number:08}-{step}", 41: terms[11]}
        if luck < 0.55 or 44 not in terms:
            left = terms[38] - filled
            last = left if dice.random() < 0.55 else dice.randint(1, left)
            at = price + dice.choice([0, 0, 0, 1, -1])
            filled, cost = filled + last, cost + last * at
            yield report("F", "1" if last < left else "2", {32: last, 31: cents(at), 30: "XMRT"})
            if last == left:
                return
            continue
        if luck > 0.98:
            yield from [report("C", "C")] if dice.random() < 0.5 else []
            return
        amends = luck < 0.75
        price += dice.randrange(-5, 6)
        change = {38: terms[38] + dice.choice([0, 0, 25]), 44: cents(price)} if amends else {}
        named = terms if amends else {key: terms[key] for key in (55, 54, 38, 60)}
        yield "DESK", {35: "G" if amends else "F"} | named | ids | change
        if dice.random() < 0.02:
            refusal = {39: status, 434: 1 + amends, 102: 2, 58: "Not now"}
            yield "VENUE", {35: "9", 37: f"V{number:09}"} | ids | refusal
            continue
        if dice.random() < 0.1:
            yield report(*("EE" if amends else "66"), ids)
        if not amends:
            yield report("4", "4", ids)
            return
        terms |= change | {11: ids[11]}
        yield report("5", status, ids)


def orders(dice):
    """Several orders at a time, with heartbeats between them."""
    exec_ids = itertools.count(1)
    lives = (life(dice, number, exec_ids) for number in itertools.count(1))
    active = list(itertools.islice(lives, ORDERS_AT_ONCE))
    yield "DESK", {35: "A", 98: 0, 108: 30, 553: "trader", 554: "made-up-password"}
    yield "VENUE", {35: "A", 98: 0, 108: 30}
    while True:
        place = dice.randrange(ORDERS_AT_ONCE)
        if dice.random() < 0.04:
            yield dice.choice(["DESK", "VENUE"]), {35: "0"}
        elif message := next(active[place], None):
            yield message
        else:
            active[place] = next(lives)


def drop_copy(dice):
    """The same trading, with none of the requests."""
    return ((sender, body) for sender, body in orders(dice) if body[35] not in "DFG")


def sola(dice):
    """Nothing is pending. An amend states what should remain, and CumQty may restart there."""
    filled, at_amend, amends = Counter(), Counter(), Counter()
    for sender, body in orders(dice):
        order = body.get(11, "")[: len("ORD-00000001")]
        if body.get(150) in ("A", "6", "E"):
            continue
        if body[35] == "G":
            body[38] -= filled[order]
        elif body[35] == "8":
            filled[order] = body[14]
            if body[150] == "5":
                at_amend[order] = filled[order]
                amends[order] += 1
            body |= {20: 0, 37: f"{body[37]}-{amends[order]}", 38: body[38] - at_amend[order]}
            body[14] -= at_amend[order] if int(order[4:]) % 2 else 0
            body[150] = body[39] if body[150] == "F" else body[150]
            body[39] = "5" if body[150] == "5" else body[39]
        yield sender, body | {167: "FUT", 200: "202703"} if 55 in body else body


def numbered(traffic, dice, losses=0.0002):
    """Adds headers. Now and then a report is lost, asked for, and sent again."""
    moment = datetime(2027, 3, 5, 9, tzinfo=UTC)
    numbers = {"DESK": itertools.count(1), "VENUE": itertools.count(1)}

    def stamped(sender, body):
        stamp = f"{moment:%Y%m%d-%H:%M:%S.%f}"[:-3]
        target = "VENUE" if sender == "DESK" else "DESK"
        kind, *rest = body.items() if isinstance(body, dict) else body
        header = [kind, (34, next(numbers[sender])), (49, sender), (52, stamp), (56, target)]
        return header + [(key, stamp if value is NOW else value) for key, value in rest]

    for sender, body in traffic:
        moment += timedelta(milliseconds=dice.randrange(1, 150))
        fields = stamped(sender, body)
        if fields[0] == (35, "8") and dice.random() < losses:
            yield stamped("VENUE", {35: "0"})
            yield stamped("DESK", {35: "2", 7: fields[1][1], 16: fields[1][1]})
            fields[5:5] = [(43, "Y"), (122, fields[3][1])]
        yield fields


def logged(fields, version="FIX.4.4"):
    """A line as QuickFIX writes it."""
    stamp = next((value for key, value in fields if key == 52), "")
    return f"{stamp} : ".encode() + encode(version, fields) + b"\n"
