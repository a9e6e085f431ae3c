"""The desk in a terminal: from a key to its picture, and what it costs to leave it running."""

import os
import random
import statistics
import time

from tests.bench.rig import Result, desk_in_a_terminal, fresh_profile
from tests.bench.venue import DEEP, WATCHED, running_venue

KEYS, RATE = 80, 2000
FLOOD_SECONDS = float(os.environ.get("FLOOD_SECONDS", "60"))
_BACKSPACE, _DOWN, _F4 = "\x7f", "\x1b[B", "\x1bOS"


def _ask_for(terminal, what):
    terminal.press(f"buy 900000 XYZ @ 105 58={what}\r")


def _timed(terminal, key, drawn, pauses):
    # Uneven pauses, or the keys could fall in step with the repaint timer.
    terminal.watch(pauses.uniform(0.06, 0.16))
    began = time.perf_counter()
    terminal.press(key)
    terminal.wait_for(drawn)
    return time.perf_counter() - began


def _typing(terminal):
    """Each letter is one that nothing else on the screen has."""
    times, pauses = [], random.Random(0)
    for number in range(KEYS):
        letter = chr(ord("а") + number % 32)
        times.append(_timed(terminal, letter, letter, pauses))
        terminal.watch(0.03)
        terminal.press(_BACKSPACE)
    return times


def _against(times, usual):
    def told(each):
        slow = statistics.quantiles(each, n=20)[-1]
        return f"{statistics.median(each) * 1e3:.0f} ms (95%: {slow * 1e3:.0f})"

    return f"{told(times)} against {told(usual)}", statistics.median(times) / statistics.median(
        usual
    )


def painting():
    for kind, name in (("fills", "fills"), ("mixed", "orders and books")):
        with running_venue() as venue, fresh_profile(venue.port), desk_in_a_terminal() as terminal:
            idle = _typing(terminal)
            _ask_for(terminal, f"{kind}:900000:{RATE}")
            terminal.watch(2)
            yield Result(f"Key to paint, {name}", *_against(_typing(terminal), idle), at_most=2)


def watching():
    """Each update is a whole snapshot, which costs more than one change."""
    with (
        running_venue() as venue,
        fresh_profile(venue.port),
        desk_in_a_terminal(200, 50) as terminal,
    ):
        terminal.press(f"watch {' '.join(WATCHED)}\r")
        terminal.wait_for("watching")
        idle = _typing(terminal)
        _ask_for(terminal, f"watched:{10**9}:{RATE}")
        terminal.watch(2)
        yield Result(
            "Key to paint, 20 symbols watched", *_against(_typing(terminal), idle), at_most=2
        )


def deep_book():
    """The ladder shows it, and has to work out its tick."""
    with running_venue() as venue, fresh_profile(venue.port), desk_in_a_terminal() as terminal:
        idle = _typing(terminal)
        terminal.press(f"book {DEEP}\r")
        terminal.wait_for("70000.0")
        _ask_for(terminal, f"deep:{10**9}:{RATE}")
        terminal.watch(2)
        terminal.press(f"book {DEEP}\r")
        terminal.watch(1)
        yield Result(
            "Key to paint, a book of 10,000", *_against(_typing(terminal), idle), at_most=2
        )


def _scrolling(orders):
    with running_venue() as venue, fresh_profile(venue.port), desk_in_a_terminal() as terminal:
        _ask_for(terminal, f"orders:{orders}")
        terminal.wait_for(f"{orders + 1} ")
        terminal.press(_F4)
        terminal.watch(2)
        pauses = random.Random(0)
        return [_timed(terminal, _DOWN, "XYZ", pauses) for _ in range(KEYS)]


def scrolling():
    yield Result(
        "Scrolling 100,000 orders", *_against(_scrolling(100_000), _scrolling(100)), at_most=2
    )


def idling():
    with running_venue() as venue, fresh_profile(venue.port), desk_in_a_terminal() as terminal:
        terminal.watch(3)
        before = terminal.cpu_seconds()
        terminal.watch(20)
        percent = (terminal.cpu_seconds() - before) / 20 * 100
    yield Result("Idle, percent of one core", "the desk and its engine", percent, at_most=2)


def memory():
    with running_venue() as venue, fresh_profile(venue.port), desk_in_a_terminal() as terminal:
        _ask_for(terminal, f"books:{10**9}:{RATE}")
        terminal.watch(15)
        before = terminal.megabytes()
        terminal.watch(FLOOD_SECONDS)
        after = terminal.megabytes()
    figures = f"{after:.0f} MB after {FLOOD_SECONDS:g} s more, against {before:.0f} MB"
    yield Result("Memory under a flood of books", figures, after / before, at_most=1.1)
