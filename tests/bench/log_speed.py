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
from pathlib import Path

from traffic import drop_copy, logged, numbered, orders

from fixdesk.logs.index import LogIndex

ROUNDS = 3
MESSAGES = 300_000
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


def seconds(*arguments):
    """Processor time and wall time of a whole process, start-up included."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    after, ended = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, ended - started


def compare(path, count):
    summary = ("-m", "fixdesk", "log", path, "--summary")
    commands = {"simplefix": ("-c", SIMPLEFIX, path, count)}
    commands |= {"--summary": summary, "--summary --json": (*summary, "--json")}
    rounds = [{name: seconds(*each) for name, each in commands.items()} for _ in range(ROUNDS)]
    best = {
        name: [min(each[name][clock] for each in rounds) for clock in (0, 1)] for name in commands
    }
    print(f"{path.stem}, {count} messages")
    for name, (processor, wall) in best.items():
        print(
            f"  {name:<17} {count / processor:7.0f}/s"
            f"   processor {processor:5.2f} s, ratio {best['simplefix'][0] / processor:.1f}"
            f"   wall {wall:5.2f} s, ratio {best['simplefix'][1] / wall:.1f}",
            flush=True,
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
        for traffic in (orders, drop_copy, prices, heartbeats):
            path = Path(folder, f"{traffic.__name__}.log")
            write_log(path, traffic, MESSAGES)
            if "--huge" in sys.argv:
                return browse(path, Path(folder, "huge.log"))
            compare(path, MESSAGES)
    return None


if __name__ == "__main__":
    main()
