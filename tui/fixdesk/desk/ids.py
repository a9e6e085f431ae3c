"""ClOrdIDs that never repeat, even after a journal is lost."""

import itertools
import secrets
import string
import time
from collections.abc import Callable

_DIGITS = string.digits + string.ascii_uppercase


def _base36(number: int) -> str:
    return (_base36(number // 36) if number >= 36 else "") + _DIGITS[number % 36]


class IdSource:
    def __init__(self) -> None:
        self._prefix = _base36(int(time.time())) + "".join(
            secrets.choice(_DIGITS) for _ in range(4)
        )
        self.used = 0

    def take(self) -> str:
        self.used += 1
        return f"{self._prefix}-{self.used}"

    def preview(self) -> Callable[[], str]:
        """The ids that would come next, without using them up."""
        numbers = itertools.count(self.used + 1)
        return lambda: f"{self._prefix}-{next(numbers)}"
