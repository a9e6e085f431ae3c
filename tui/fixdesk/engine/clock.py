"""A clock for telling that a request has gone stale."""

import time

# An order that has waited this long for a frozen or sleeping process is no longer wanted.
STALE_SECONDS = 5


def elapsed() -> float:
    """The same in every process. It cannot be set, and it runs on while the machine sleeps."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
