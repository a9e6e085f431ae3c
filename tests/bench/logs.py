"""`fixdesk log`: its summary against simplefix merely parsing, and a log of 1 GB."""

import itertools
import random
import sys
import tempfile
import time
from pathlib import Path

from fixdesk.logs.browse.index import LogIndex
from tests.bench.rig import FIXDESK, Result, cost_of
from tests.bench.traffic import drop_copy, logged, numbered, orders, sola

RUNS, MESSAGES, HUGE_BYTES, COMPARED_BYTES = 3, 300_000, 10**9, 200 * 10**6
# simplefix cannot read a timestamp before a message, so it is given each line without it.
SIMPLEFIX = """
import sys, simplefix
parser, count = simplefix.FixParser(), 0
with open(sys.argv[1], "rb") as file:
    for line in file:
        parser.append_buffer(line[line.index(b"8=FIX") : -1])
        while parser.get_message() is not None:
            count += 1
assert count == int(sys.argv[2])
"""


def prices(dice):
    while True:
        levels = [
            field
            for side in "0011"
            for field in ((269, side), (270, dice.randrange(9000, 11000) / 100), (271, 100))
        ]
        yield "VENUE", [(35, "W"), (262, "FEED"), (55, "ALFA"), (268, 4), *levels]


def heartbeats(dice):
    return itertools.cycle([("DESK", {35: 0}), ("VENUE", {35: 0})])


def write_log(path, traffic, count):
    dice = random.Random(1)
    with path.open("wb") as file:
        file.writelines(map(logged, itertools.islice(numbered(traffic(dice), dice), count)))


def summary():
    for traffic in (orders, drop_copy, sola, prices, heartbeats):
        with tempfile.NamedTemporaryFile() as file:
            write_log(path := Path(file.name), traffic, MESSAGES)
            ours = (FIXDESK, "log", path, "--summary", *["--venue", "sola"] * (traffic is sola))
            commands = [(sys.executable, "-c", SIMPLEFIX, path, MESSAGES), ours, (*ours, "--json")]
            runs = [[cost_of(*words)[0] for words in commands] for _ in range(RUNS)]
        peer, *best = map(min, zip(*runs, strict=True))
        for form, seconds in zip(("text", "JSON"), best, strict=True):
            figures = f"{MESSAGES / seconds:,.0f} a second against {MESSAGES / peer:,.0f}"
            name = traffic.__name__.replace("_", " ")
            yield Result(f"Summary of {name}, {form}", figures, peer / seconds, at_least=4)


def comparing():
    """Two logs of 200 MB, the second with one message in a thousand lost, against a tenth."""
    runs = {"--diff": [], "--check": []}
    for size in (COMPARED_BYTES // 10, COMPARED_BYTES):
        with tempfile.TemporaryDirectory() as folder:
            mine, theirs = Path(folder, "mine.log"), Path(folder, "theirs.log")
            write_log(mine, orders, 1000)
            write_log(mine, orders, size * 1000 // mine.stat().st_size)
            with mine.open("rb") as lines, theirs.open("wb") as file:
                file.writelines(line for count, line in enumerate(lines, 1) if count % 1000)
            runs["--diff"].append(cost_of(FIXDESK, "log", mine, "--diff", theirs, codes=(1,)))
            runs["--check"].append(cost_of(FIXDESK, "log", mine, "--check", codes=(0, 1)))
    for option, ((small, _), (large, megabytes)) in runs.items():
        figures = f"{large:.0f} s against {small:.1f} s for a tenth"
        yield Result(f"{option} of each part of 200 MB", figures, large / small / 10, at_most=1.25)
        yield Result(
            f"Memory of {option}", f"{megabytes:.0f} MB of 500", megabytes / 500, at_most=1
        )


def _indexing(path):
    began = time.perf_counter()
    index = LogIndex(path)
    while index.advance():
        pass
    index.close()
    return time.perf_counter() - began


def growth():
    with tempfile.TemporaryDirectory() as folder:
        huge, tenth = Path(folder, "huge.log"), Path(folder, "tenth.log")
        write_log(huge, orders, 1000)
        count = HUGE_BYTES * 1000 // huge.stat().st_size
        write_log(huge, orders, count)
        with huge.open("rb") as lines, tenth.open("wb") as file:
            file.writelines(itertools.islice(lines, count // 10))
        (small, _), (large, megabytes) = (
            cost_of(FIXDESK, "log", path, "--summary") for path in (tenth, huge)
        )
        figures = f"{large:.0f} s and {megabytes:,.0f} MB, against {small:.1f} s for a tenth"
        yield Result("Summary of each part of 1 GB", figures, large / small / 10, at_most=1.25)
        small, large = _indexing(tenth), _indexing(huge)
        figures = f"{large:.0f} s against {small:.1f} s for a tenth"
        yield Result("Index of each part of 1 GB", figures, large / small / 10, at_most=1.25)
