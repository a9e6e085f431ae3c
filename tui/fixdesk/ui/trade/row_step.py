"""How far apart a ladder's rows stand."""

from decimal import Decimal
from itertools import pairwise
from statistics import median_low

from fixdesk.marketdata.book import Book

# Quotes that stand closer than this many ticks are shown tick by tick.
_SPARSE_TICKS = 20
_ROWS_IN_THE_SPREAD = 2
_MULTIPLES = [Decimal(digit * 10**power) for power in range(10) for digit in (1, 2, 5)]


def fitting_step(tick: Decimal, quoted: list[Decimal], book: Book) -> Decimal | None:
    """A step that keeps both sides in view, if `quoted` has enough prices to tell."""
    if len(quoted) < 2:
        return None
    gap = median_low(higher - lower for lower, higher in pairwise(quoted))
    if book.best_bid is not None and book.best_ask is not None:
        gap = max(gap, (book.best_ask - book.best_bid) / _ROWS_IN_THE_SPREAD)
    if gap < _SPARSE_TICKS * tick:
        return tick
    return max(tick * multiple for multiple in _MULTIPLES if tick * multiple <= gap)


def zoomed(tick: Decimal, step: Decimal, direction: int) -> Decimal:
    """The next coarser step for 1, and the next finer for -1."""
    beyond = [tick * each for each in _MULTIPLES if (tick * each - step) * direction > 0]
    return (min if direction > 0 else max)(beyond, default=step)
