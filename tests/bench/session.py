"""The desk's session against a bare QuickFIX initiator: a round trip, and a burst."""

import asyncio
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from fixdesk.profile.load import load_profile
from tests.bench.rig import PATIENCE_SECONDS, Result, fresh_profile
from tests.bench.venue import running_venue
from tests.support.desk import trading

ORDERS, FILLS, RUNS = 2000, 50_000, 3


def _bare(venue, work, count):
    command = [sys.executable, "-P", Path(__file__).with_name("bare.py"), venue.port, work, count]
    return float(subprocess.check_output(list(map(str, command))))


async def _round_trips():
    times = []
    async with trading(load_profile("uat")) as trader:
        desk, order = trader.desk, trader.read("buy 1 XYZ @ 105")
        for _ in range(ORDERS):
            began = time.perf_counter()
            await desk.answer(await desk.submit(order))
            times.append(time.perf_counter() - began)
    return statistics.median(times[ORDERS // 10 :])


async def _pour(kind, count):
    """Returns the moment at which the last of them is on the blotter."""
    async with trading(load_profile("uat")) as trader:
        blotter = trader.desk.blotter
        await trader.do(f"buy {count} XYZ @ 105 58={kind}:{count}")

        def has_all():
            return (
                blotter.orders[0].filled if kind == "fills" else len(blotter.orders) - 1
            ) == count

        assert await trader.desk.until(has_all, PATIENCE_SECONDS)
        return time.monotonic()


def _poured(kind, count):
    return asyncio.run(_pour(kind, count))


def seconds_for(venue, kind, count):
    """In a new process, or a small run would have the memory of the run before it at hand."""
    with fresh_profile(venue.port), ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_poured, kind, count).result() - venue.pouring_began()


def acknowledgement():
    ours, bare = [], []
    with running_venue() as venue:
        for _ in range(RUNS):
            bare.append(_bare(venue, "round-trips", ORDERS))
            with fresh_profile(venue.port):
                ours.append(asyncio.run(_round_trips()))
    figures = f"{min(ours) * 1e6:,.0f} µs against {min(bare) * 1e6:,.0f} µs"
    yield Result("Order to acknowledgement", figures, min(ours) / min(bare), at_most=4)


def burst():
    ours, bare = [], []
    with running_venue() as venue:
        for _ in range(RUNS):
            bare.append(_bare(venue, "fills", FILLS) - venue.pouring_began())
            ours.append(seconds_for(venue, "fills", FILLS))
    figures = f"{FILLS / min(ours):,.0f} a second against {FILLS / min(bare):,.0f}"
    yield Result(f"A burst of {FILLS:,} fills", figures, min(bare) / min(ours), at_least=0.4)


def growth():
    with running_venue() as venue:
        usual = statistics.median(seconds_for(venue, "orders", 10_000) for _ in range(RUNS))
        tenfold = seconds_for(venue, "orders", 100_000)
    figures = f"{tenfold:.1f} s against {usual:.2f} s for 10,000"
    yield Result("Each of 100,000 orders", figures, tenfold / usual / 10, at_most=1.25)
