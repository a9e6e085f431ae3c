"""The ways in which the practice exchange can misbehave on purpose. Each strikes once."""

from collections.abc import Callable, Iterable
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.message import Field
from fixdesk.text import did_you_mean, trimmed

FAULTS = ("drop", "repeat", "delay", "garble", "skip-seq", "wrong-qty", "cut")
DROP, REPEAT, DELAY, GARBLE, SKIP_SEQ, WRONG_QTY, CUT = FAULTS
# Only at a venue with an HSVF feed.
FEED_GAP = "feed-gap"
DELAY_SECONDS = 2
SKIPPED_NUMBERS = 3


class Faults:
    """Those that have yet to strike, in the order in which they were asked for."""

    def __init__(
        self,
        names: Iterable[str] = (),
        log: Callable[[str], None] | None = None,
        known: tuple[str, ...] = FAULTS,
    ) -> None:
        self.known = known
        self._armed: list[str] = []
        self._log = log
        for name in names:
            self.arm(name)

    def arm(self, name: str) -> None:
        if name not in self.known:
            hint = did_you_mean(name, self.known, f"The faults are {', '.join(self.known)}.")
            raise InputError(f'there is no fault "{name}".{hint}')
        if name not in self._armed:
            self._armed.append(name)

    def strike(self, possible: Iterable[str], victim: str) -> str | None:
        """The first armed fault that is `possible` now, which is then spent."""
        name = next(filter(set(possible).__contains__, self._armed), None)
        if name:
            self._armed.remove(name)
            if self._log:
                self._log(f'The fault "{name}" struck a report to {victim}.')
        return name


def is_fill(body: list[Field]) -> bool:
    fields = dict(body)
    return tag.LAST_QTY in fields and tag.EXEC_REF_ID not in fields


def with_wrong_quantity(body: list[Field]) -> list[Field]:
    return [
        (number, trimmed(Decimal(value) + 1) if number == tag.LAST_QTY else value)
        for number, value in body
    ]


def with_wrong_checksum(raw: bytes) -> bytes:
    return b"%b%03d\x01" % (raw[:-4], (int(raw[-4:-1]) + 1) % 256)
