"""`make soak`: one episode for each seed, until enough faults have struck."""

import argparse
import asyncio
import shutil
import sys
import tempfile
import time
from collections import Counter

from tests.soak.episode import Episode, SoakFailure

FAULTS_PER_SEED = 25


async def soak(first_seed, faults, at_once):
    seeds = list(range(first_seed, first_seed + -(-faults // FAULTS_PER_SEED)))
    struck, tally, failed, began = Counter(), Counter(), [], time.monotonic()

    async def work():
        while seeds:
            seed = seeds.pop(0)
            episode = Episode(seed, folder := tempfile.mkdtemp(prefix=f"fixdesk-soak-{seed}-"))
            title = f"seed {seed}, {episode.venue}, {'with' if episode.resets else 'no'} resets"
            try:
                await episode.run(FAULTS_PER_SEED)
            except SoakFailure as failure:
                failed.append(seed)
                print(f"{title}: FAILED, journal in {folder}\n{failure}")
                print(f"Again: make soak SEED={seed} FAULTS={FAULTS_PER_SEED}", flush=True)
            else:
                shutil.rmtree(folder)
                counts = _listed(episode.audit.tally)
                print(f"{title}: {episode.struck.total()} faults; {counts}", flush=True)
            struck.update(episode.struck)
            tally.update(episode.audit.tally)

    await asyncio.gather(*(work() for _ in range(at_once)))
    print(f"\n{struck.total()} faults in {time.monotonic() - began:.0f} s: {_listed(struck)}")
    print(f"{_listed(tally)}\nFailed seeds: {sorted(failed) or 'none'}")
    return 1 if failed else 0


def _listed(counts):
    return ", ".join(f"{name} {count}" for name, count in sorted(counts.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--faults", type=int, default=600)
    parser.add_argument("--at-once", type=int, default=4)
    given = parser.parse_args()
    sys.exit(asyncio.run(soak(given.seed, given.faults, given.at_once)))
