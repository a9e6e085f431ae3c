"""A real desk in a process that can be killed. Lines come in, and JSON lines go out."""

import asyncio
import contextlib
import json
import os
import signal
import sys
import time

from fixdesk.desk import list_manager
from fixdesk.desk.desk import open_desk
from fixdesk.desk.lines.execute import Executor
from fixdesk.engine import supervisor
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError
from fixdesk.fix.masking import Secret
from fixdesk.lines.parser import parse_line
from fixdesk.orders.events import RequestKind
from fixdesk.orders.statement import Statement
from fixdesk.profile.load import load_profile
from tests.soak.lists import as_told

PATIENCE_SECONDS = 60
CHANGES = (RequestKind.AMEND, RequestKind.CANCEL)


def tell(**news):
    print(json.dumps(news), flush=True)


class Hand:
    def __init__(self, desk, may_reset):
        self._may_reset, self._typing = may_reset, []
        self._desk, self._executor = desk, Executor(desk, lambda _: None)

    async def obey(self, do, line=""):
        try:
            await getattr(self, do)(line)
        except Exception as error:
            tell(crash=f"{do} {line}: {error!r}")
            raise

    async def type(self, line):
        self._typing.append(asyncio.current_task())
        tell(typed=line, at=time.monotonic())
        with contextlib.suppress(FixdeskError):
            await self._executor.execute(parse_line(line))

    async def halt(self, _):
        self._halting = asyncio.create_task(self.type("halt"))
        await self._desk.until(lambda: self._desk.blotter.halted)
        tell(halted=time.monotonic())

    async def unhalt(self, _):
        await self._executor.execute(parse_line("unhalt"))
        tell(halted=None)

    async def kill_engine(self, _=""):
        self._desk.link._kill()

    async def kill_both(self, _):
        await self.kill_engine()
        os.kill(os.getpid(), signal.SIGKILL)

    async def come_up(self, _):
        """Logs on where the desk has stopped trying, as its messages tell a user to."""
        await self._until_up(lambda: self._desk.link.is_up)
        tell(up=True)

    async def _until_up(self, is_there):
        desk, orders = self._desk, self._desk.link
        while await desk.until(lambda: is_there() or not orders.is_trying) and not is_there():
            codes = [each.code for each in orders.last_end.findings] if orders.last_end else []
            orders.start(reset=self._may_reset and "sequence-too-low" in codes)

    async def _is_at_rest(self):
        """No line is still at work, and a round trip brings nothing new."""
        desk = self._desk
        await asyncio.gather(*self._typing)
        await self._until_up(lambda: desk.link.state is LinkState.LOGGED_ON)
        await desk.finish_asking(PATIENCE_SECONDS)
        await desk.list_manager.come_to_rest(PATIENCE_SECONDS)
        revision = desk.blotter.revision
        with contextlib.suppress(FixdeskError):
            is_back = await desk.sessions.ping(1) and desk.link.state is LinkState.LOGGED_ON
            is_waiting = any(each.awaiting(*CHANGES) for each in desk.blotter.open_orders())
            return is_back and revision == desk.blotter.revision and not is_waiting
        return False

    async def report(self, _):
        desk = self._desk
        while not await self._is_at_rest():
            await asyncio.sleep(0.01)
        blotter = desk.blotter
        told = (blotter.orders, blotter.positions(), blotter.findings())
        statement = Statement(*told, holdings=blotter.holdings(), halted=blotter.halted).as_json()
        halts = [each.origin.row for each in blotter.activities if each.what == "halted"]
        notes = [x.id for x in desk.store.journal.entries(0) if b'"list-request"' in x.content]
        for order, told in zip(blotter.orders, statement["orders"], strict=True):
            told["first_id"] = order.requests[0].sent.ids.cl_ord_id if order.requests else ""
            found = blotter.local_lists.of(order)
            if found and order is not found[0].legs[0].orders[0]:
                row = order.requests[0].sent.origin.row
                noted = max(x for x in notes if x < row)
                told["by_the_desk"] = True
                told["after_the_halt"] = any(found[0].origin.row < x < noted for x in halts)
        statement["local_lists"] = as_told(blotter.local_lists, blotter.orders)
        tell(statement=statement)


async def main(path, may_reset):
    list_manager.FIRST_RETRY_SECONDS = 0.02
    supervisor.FIRST_RETRY_SECONDS, supervisor.LONGEST_RETRY_SECONDS = 0.02, 0.2
    lines = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(lines), sys.stdin
    )
    async with open_desk(load_profile(path), {"orders": Secret("any")}, timeout=3) as desk:
        hand, tasks = Hand(desk, may_reset), set()
        while line := await lines.readline():
            tasks.add(task := asyncio.create_task(hand.obey(**json.loads(line))))
            task.add_done_callback(tasks.discard)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], "--may-reset" in sys.argv))
