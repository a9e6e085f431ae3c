"""One order with a long life, which must cost no more for each message than a short one."""

import time

from fixdesk.desk.storage.store import gc_tuned
from tests.bench.rig import Result
from tests.support.tape import Tape

FEW, MANY, RUNS = 600, 6000, 7
OPENING = ("> 35=D 11=C0 55=XYZ 54=1 38=9999 40=2 44=10", "< 35=8 11=C0 37=O 17=A 150=0 39=0")


def _amends(count):
    for n in range(1, count + 1):
        terms = f"11=C{n} 41=C{n - 1} 55=XYZ 54=1 38=9999 40=2 44={10 + n % 2}"
        yield from (f"> 35=G {terms}", f"< 35=8 {terms} 37=O 17=R{n} 150=5 39=0 14=0 151=9999")


def _fills_after_a_bust(count):
    yield "< 35=8 11=C0 37=O 17=F 150=F 39=1 32=1 31=10 14=1 151=9998"
    yield "< 35=8 11=C0 37=O 17=B 19=F 150=H 39=0 14=0 151=9999"
    for n in range(1, count + 1):
        yield f"< 35=8 11=C0 37=O 17=F{n} 150=F 39=1 32=1 31=10 14={n} 151={9999 - n}"


def _seconds(lines):
    tape, began = Tape(*OPENING), time.process_time()
    for line in lines:
        tape.play(line).blotter.positions()
    return time.process_time() - began


def long_lives():
    for title, life in (("amends", _amends), ("fills after a bust", _fills_after_a_bust)):
        with gc_tuned():
            runs = [[_seconds(life(n)) for n in (FEW, MANY)] for _ in range(RUNS)]
        few, many = map(min, zip(*runs, strict=True))
        figures = f"{many:.2f} s against {few:.2f} s for {FEW}"
        yield Result(f"One order with {MANY:,} {title}", figures, many / few, at_most=12)
