"""`python -m tests.bench [NAME...]` runs the benchmarks, and fails if one misses its target."""

import sys

from tests.bench import logs, orders, screen, session, start_up, tap

BENCHMARKS = {
    "ack": session.acknowledgement,
    "tap": tap.round_trip,
    "burst": session.burst,
    "paint": screen.painting,
    "watch": screen.watching,
    "book": screen.deep_book,
    "summary": logs.summary,
    "start": start_up.long_past,
    "replay": start_up.replay,
    "lives": orders.long_lives,
    "growth": session.growth,
    "diff": logs.comparing,
    "huge": logs.growth,
    "scroll": screen.scrolling,
    "memory": screen.memory,
    "idle": screen.idling,
}


def main(names):
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark {', '.join(unknown)}. There are: {', '.join(BENCHMARKS)}.")
    missed = False
    for name in names or BENCHMARKS:
        for result in BENCHMARKS[name]():
            print(result, flush=True)
            missed |= not result.holds
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
