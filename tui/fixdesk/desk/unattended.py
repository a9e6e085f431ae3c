"""Order lines at a desk that nobody watches: `fixdesk send`, and the Python API."""

import asyncio
import contextlib
from collections.abc import Callable

from fixdesk.desk.desk import Desk
from fixdesk.desk.execute import Executor
from fixdesk.desk.script import Line, Script, halt_in, read_script, run_line
from fixdesk.desk.statement import statement_since
from fixdesk.errors import FixdeskError, InputError
from fixdesk.orders.order import Order
from fixdesk.orders.statement import Statement


class Unattended:
    """It asks no question, so the caller must have the user's word for a live profile."""

    def __init__(self, desk: Desk, warn: Callable[[str], None]) -> None:
        self.desk, self._warn = desk, warn
        self._executor = Executor(desk, warn)
        self._named: set[Order] = set()
        desk.confirm = None

    async def log_on(self) -> None:
        """On a halted profile the cancels come first, even before an `unhalt`."""
        await self.desk.connection.log_on(self.desk.timeout)
        await self.desk.halting.wait_for_answers(self.desk.timeout)
        await self.desk.wait_for_books(min(self.desk.timeout, 2))

    async def send(self, text: str) -> str:
        """Runs a script at a desk that is logged on, and returns its answers."""
        answers = []

        async def step(line: Line) -> None:
            answers.append(await self.run(line))

        try:
            lines = read_script(text, "line ", self.desk.profile)
        except InputError as error:
            if not (halt := halt_in(text, "line ")):
                raise
            try:
                await step(halt)
            except FixdeskError as failure:
                raise failure.reworded(f"{failure} No other line was run: {error}") from None
            raise error.reworded(f"{answers[0]}. No other line was run: {error}") from None
        script = Script(self.desk, lines)
        try:
            await script.run(step)
        except asyncio.CancelledError:
            if account := script.account():
                self._warn(f"the script was interrupted. {account}")
            raise
        return "\n".join(answers)

    async def run(self, line: Line) -> str:
        if reference := getattr(line.command, "order", None):
            with contextlib.suppress(InputError):
                self._named.add(self.desk.blotter.index.find(reference))
        return await run_line(self.desk, self._executor, line)

    async def finish(self) -> None:
        """Fetch what the venue still owes, before the Logout."""
        await self.desk.finish_asking(min(self.desk.timeout, 1))
        await self.desk.connection.catch_up(self.desk.timeout)
        self.desk.halting.notice()
        await self.desk.halting.wait_for_answers(self.desk.timeout)

    def statement(self) -> Statement:
        blotter = self.desk.blotter
        still_open = blotter.open_orders() if blotter.halted else []
        return statement_since(blotter, self.desk.first_row, {*self._named, *still_open})
