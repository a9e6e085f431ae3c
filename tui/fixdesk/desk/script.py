"""Several order lines in a row: arguments, a file, or a pasted block."""

from dataclasses import dataclass

from fixdesk.desk.desk import Desk
from fixdesk.desk.execute import Executor
from fixdesk.desk.templates import is_use, spelled_out
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError, InputError
from fixdesk.fix.masking import mask_typed
from fixdesk.trading.commands import ORDERS, SECOND, Command, Cross, NewList, Propose
from fixdesk.trading.lines import parse_line
from fixdesk.trading.words import LineError
from fixdesk.venue.profile import Profile

_SHOWN_COLUMNS = 200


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


async def run_line(desk: Desk, executor: Executor, line: Line) -> str:
    links = [link for name, link in desk.connection.links.items() if name in (ORDERS, SECOND)]
    await desk.signal.until(
        lambda: all(link.state is not LinkState.RECOVERING for link in links), desk.timeout
    )
    try:
        answer = await executor.execute(line.command)
    except FixdeskError as error:
        raise type(error)(f"{line.place} ({line.shown.strip()}): {error}") from None
    return f"{line.shown}\n{answer}" if line.is_template else answer
