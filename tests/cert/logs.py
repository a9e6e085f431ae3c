"""Made-up logs, as another program would leave them. They share no code with the product.

A line is `> 35=D …` for the client's message, or `< 35=8 …` for the venue's. `+30` lets that many
seconds pass. A later value of a tag replaces an earlier one, except in a list, and `41=` takes the
tag out.
"""

from datetime import datetime, timedelta
from itertools import count

from tests.support.venue import encode, pairs

QTS = """
> 35=D 11=Q1 55=F.US.CLEG27 54=1 38=1 40=3 99=71.5 18=q 20004=100
< 35=8 11=Q1 37=71 39=0 150=0 14=0 151=1
< 35=8 11=Q1 37=71 39=2 150=2 32=1 31=71.51 14=1 151=0
"""


def written(script, begin_string, standing):
    """`standing` has, for each message type, the fields that a line need not repeat."""
    at, numbers, exec_ids, lines = datetime(2027, 1, 4, 10), {">": 0, "<": 0}, count(1), []
    for line in filter(None, map(str.strip, script.splitlines())):
        if line.startswith("+"):
            at += timedelta(seconds=float(line))
            continue
        way, own = line[0], pairs(line[2:])
        kind, stated = own[0][1], dict(own)
        if 34 not in stated:
            numbers[way] += 1
        ends = ("ROUTER", "VENUE") if way == ">" else ("VENUE", "ROUTER")
        fields = {35: kind, 49: ends[0], 56: ends[1], 34: numbers[way], 52: f"{at:%Y%m%d-%H:%M:%S}"}
        fields |= {17: f"E{next(exec_ids)}"} if kind == "8" else {}
        fields |= dict(pairs(standing.get(kind, "")))
        body = [*fields.items(), *own[1:]] if kind == "E" else (fields | stated).items()
        lines.append(encode([pair for pair in body if pair[1] != ""], begin_string).decode())
    return "\n".join(lines) + "\n"


def cqg_log(script):
    order = "1=100 60=20270104-10:00:00"
    return written(script, "FIX.4.2", {"D": order, "G": order, "F": order, "8": "20=0"})


def sola_log(script):
    contract = "167=FUT 55=FIB 200=202703"
    change = f"{contract} 60=20270104-10:00:00"
    order = f"{change} 77=C 47=C"
    standing = {"D": order, "G": order, "F": change, "8": f"20=0 {contract}"}
    return written(script, "FIX.4.2", standing)


def b3_log(script):
    order = "453=1 448=99 447=D 452=7 60=20270104-10:00:00"
    return written(script, "FIX.4.4", dict.fromkeys("DGF", order))
