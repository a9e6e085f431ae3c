"""Several order lines in a row: arguments, a file, or a pasted block."""

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TypeVar

from fixdesk.desk.desk import Desk
from fixdesk.desk.execute import Executor
from fixdesk.desk.templates import is_use, spelled_out
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError, InputError, RecoveringError
from fixdesk.fix.masking import mask_typed
from fixdesk.trading.commands import ORDERS, SECOND, Command, Cross, NewList, Propose
from fixdesk.trading.lines import parse_line
from fixdesk.trading.words import LineError
from fixdesk.venue.profile import Profile

_SHOWN_COLUMNS = 200

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Line:
    place: str
    shown: str
    command: Command
    is_template: bool = False


def read_script(text: str, source: str, profile: Profile) -> list[Line]:
    """Reads every line first, so that a slip in the last one cannot strand the first."""
    lines = []
    for number, typed in enumerate(text.split("\n"), 1):
        place, shown = f"{source}{number}", _shown(typed)
        try:
            shown = _shown(whole := spelled_out(typed.rstrip("\r")))
            if command := parse_line(whole, profile.decimal_mark):
                _check_tag_names(command, profile)
                lines.append(Line(place, shown, command, is_use(typed)))
        except LineError as error:
            pointer = f"\n  {' ' * (error.column - 1)}^" if error.column <= len(shown) + 1 else ""
            reason = mask_typed(str(error))
            raise InputError(f"{place}, {reason}\n  {shown.expandtabs(1)}{pointer}") from None
        except InputError as error:
            raise InputError(f"{place}: {error}\n  {shown}") from None
    return lines


def _shown(line: str) -> str:
    return mask_typed(line.rstrip()[:_SHOWN_COLUMNS])


def _check_tag_names(command: Command, profile: Profile) -> None:
    parts: tuple[object, ...] = (command,)
    if isinstance(command, NewList | Propose):
        parts = command.orders if isinstance(command, NewList) else command.legs
    elif isinstance(command, Cross):
        parts += command.sides
    for part in parts:
        for name, _ in getattr(part, "tags", ()):
            profile.dictionary.number(name)


async def once_caught_up(desk: Desk, work: Callable[[], Awaitable[Answer]]) -> Answer:
    """A gap can open at any moment, so work that it stops is tried again, until the timeout."""
    links, deadline = desk.connection.links, time.monotonic() + desk.timeout
    awaited = [link for name, link in links.items() if name in (ORDERS, SECOND)]

    def is_caught_up() -> bool:
        return all(link.state is not LinkState.RECOVERING for link in awaited)

    while True:
        await desk.signal.until(is_caught_up, max(deadline - time.monotonic(), 0))
        try:
            return await work()
        except RecoveringError:
            if time.monotonic() >= deadline:
                raise
            awaited[:] = links.values()


async def run_line(desk: Desk, executor: Executor, line: Line) -> str:
    try:
        answer = await once_caught_up(desk, lambda: executor.execute(line.command))
    except FixdeskError as error:
        raise type(error)(f"{line.place} ({line.shown.strip()}): {error}") from None
    return f"{line.shown}\n{answer}" if line.is_template else answer
