"""`fixdesk log --summary` against simplefix merely parsing the same file: `make bench`.

With `--huge`, also the first screen and the peak memory of browsing a log of 1 GB.
"""

import itertools
import random
import resource
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fixdesk.fix.message import encode
from fixdesk.fix.values import timestamp
from fixdesk.logs.index import LogIndex

MESSAGES = 100_000
ROUNDS = 3
SIMPLEFIX = """
import sys, simplefix
parser, count = simplefix.FixParser(), 0
with open(sys.argv[1], "rb") as file:
    for line in file:
        parser.append_buffer(line)
        while parser.get_message() is not None:
            count += 1
assert count == int(sys.argv[2])
"""


def orders(dice, now):
    """Each order is acknowledged, then filled in two parts or canceled."""
    for number in itertools.count(1):
        price = f"{dice.randrange(9000, 11000) / 100:.2f}"
        terms = {1: "ACCT-7", 55: dice.choice(["ALFA", "BRAVO", "DELTA"]), 54: dice.choice("12")}
        terms |= {38: 100, 40: 2, 44: price, 59: 0, 60: now()}
        order = {11: f"ORD-{number:08}"}
        report = {35: 8, 37: f"V{number:09}"} | order | terms
        yield "DESK", {35: "D"} | order | {21: 1} | terms
        yield "VENUE", report | {17: f"A{number}", 150: 0, 39: 0, 14: 0, 151: 100, 6: 0}
        if number % 3:
            for done, size, status in ((40, 40, 1), (100, 60, 2)):
                fill = {17: f"F{number}-{done}", 150: "F", 39: status, 32: size, 31: price}
                yield "VENUE", report | fill | {14: done, 151: 100 - done, 6: price}
        else:
            cancel = {11: f"CXL-{number:08}", 41: order[11]}
            yield "DESK", {35: "F"} | cancel | {key: terms[key] for key in (55, 54, 38, 60)}
            yield "VENUE", report | cancel | {17: f"C{number}", 150: 4, 39: 4, 14: 0, 151: 0, 6: 0}


def prices(dice, now):
    while True:
        levels = [
            field
            for side in "0011"
            for field in ((269, side), (270, dice.randrange(9000, 11000) / 100), (271, 100))
        ]
        yield "VENUE", [(35, "W"), (262, "FEED"), (55, "ALFA"), (268, 4), *levels]


def heartbeats(dice, now):
    return itertools.cycle([("DESK", {35: 0}), ("VENUE", {35: 0})])


def write_log(path, traffic):
    moment = datetime(2027, 3, 5, 9, tzinfo=UTC)
    numbers = {"DESK": itertools.count(1), "VENUE": itertools.count(1)}
    messages = traffic(random.Random(1), lambda: timestamp(moment))
    with path.open("wb") as file:
        for sender, body in itertools.islice(messages, MESSAGES):
            moment += timedelta(milliseconds=37)
            kind, *rest = body.items() if isinstance(body, dict) else body
            target = "VENUE" if sender == "DESK" else "DESK"
            header = [(34, next(numbers[sender])), (49, sender), (52, timestamp(moment))]
            raw = encode("FIX.4.4", [kind, *header, (56, target), *rest])
            # No timestamp before the message: simplefix could not read one.
            file.write(raw + b"\n")


def processor_seconds(*arguments):
    """Of a whole process, start-up included. Other work on the machine hardly changes it."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(path):
    rounds = [
        (
            processor_seconds("-m", "fixdesk", "log", path, "--summary", "--json"),
            processor_seconds("-c", SIMPLEFIX, path, MESSAGES),
        )
        for _ in range(ROUNDS)
    ]
    ours, theirs = map(min, zip(*rounds, strict=True))
    print(
        f"{path.stem:<11} fixdesk {MESSAGES / ours:7.0f}/s   simplefix {MESSAGES / theirs:7.0f}/s"
        f"   ratio {theirs / ours:.1f}"
    )


def browse(sample, path):
    with path.open("wb") as file:
        while file.tell() < 10**9:
            file.write(sample.read_bytes())
    started = time.perf_counter()
    index = LogIndex(path)
    index.advance(1)
    screen = [index[number] for number in range(50)]
    print(f"first {len(screen)} messages after {(time.perf_counter() - started) * 1000:.0f} ms")
    while index.advance():
        pass
    print(f"{len(index)} messages indexed after {time.perf_counter() - started:.0f} s")
    started = time.perf_counter()
    jumps = [index[number].line for number in random.Random(1).sample(range(len(index)), 1000)]
    print(f"{(time.perf_counter() - started) * 1000 / len(jumps):.1f} ms for a jump")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")
    index.close()


def main():
    with tempfile.TemporaryDirectory() as folder:
        for traffic in (orders, prices, heartbeats):
            path = Path(folder, f"{traffic.__name__}.log")
            write_log(path, traffic)
            if "--huge" in sys.argv:
                return browse(path, Path(folder, "huge.log"))
            compare(path)
    return None


if __name__ == "__main__":
    main()
