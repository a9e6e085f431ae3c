"""The market's own time, which the operator can move on. FIX timestamps do not follow it."""

from collections.abc import Callable
from datetime import datetime, timedelta


class MarketClock:
    def __init__(self, real: Callable[[], datetime]) -> None:
        self._real = real
        self._lead = timedelta()

    def __call__(self) -> datetime:
        return self._real() + self._lead

    def advance(self, span: timedelta) -> None:
        self._lead += span
