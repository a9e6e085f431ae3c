"""One seed: a fresh exchange and journal, trading under faults, and an audit every few faults."""

import asyncio
import contextlib
import json
import os
import random
import re
import sys
import time
from collections import Counter
from pathlib import Path

from fixdesk.exchange.exchange import Exchange, Options
from tests.soak.audit import Audit
from tests.soak.network import HARMS, Network
from tests.soak.trades import MARKETS, SPELLED_OUT, Trades

VENUES = tuple(MARKETS)
FAULTS_PER_AUDIT = 5
PATIENCE_SECONDS = 90
AT_THE_VENUE = ("drop", "repeat", "garble", "skip-seq", "cut")
KILLS = ("kill desk", "kill engine", "kill engine", "kill both")
_SESSIONS = {"cqg": 'target = "CQG_Gateway"\nsender_sub = "T1"', "sola": 'target = "LSE1"'}
_ADMISSIONS = {"b3": [(35033, "Y")]}


class SoakFailure(AssertionError):
    pass


class Episode:
    """The seed picks the venue, and whether reports are ever lost for good."""

    def __init__(self, seed, folder):
        self.venue, self.resets = VENUES[seed % 3], seed // 3 % 2 == 1
        self.struck = Counter()
        self._folder, self._chance = Path(folder), random.Random(seed)
        self._trades = Trades(self.venue, random.Random(f"trades {seed}"), not self.resets)
        self._exchange = Exchange(self.venue, Options(still=True, log=self._hear_of_fault))
        self._network_chance = random.Random(f"network {seed}")
        self._answers = asyncio.Queue()
        self._desk = None

    async def run(self, faults, opening=()):
        """`opening` names the first faults, and chance picks the rest."""
        async with contextlib.AsyncExitStack() as stack:
            port = await stack.enter_async_context(self._exchange.serving(0))
            self._network = Network(port, self._network_chance, _ADMISSIONS.get(self.venue, ()))
            self._network.struck = self.struck
            self.audit = Audit(
                self._exchange._parts.ledger, self._network, busts_keep_leaves=self.venue == "b3"
            )
            self._write_profile(await stack.enter_async_context(self._network.serving()))
            for symbol in MARKETS[self.venue]:
                await self._exchange.operate(f"clear {symbol}")
            stack.push_async_callback(self._end_desk)
            await self._start_desk()
            planned = list(opening)
            while planned or self.struck.total() < faults:
                for _ in range(FAULTS_PER_AUDIT):
                    await self._ask("come_up")
                    await self._trade()
                    await self._strike(planned.pop(0) if planned else self._pick_fault())
                    await self._trade()
                await self._compare()

    def _write_profile(self, port):
        practice = self._exchange.practice
        session = _SESSIONS.get(self.venue, 'target = "VENUE"')
        parties = [f'{{ id = "{name}", role = {role} }}' for role, name in practice.parties.items()]
        client_tags = self._exchange.venue.practice_client.tags.items()
        blocks = [
            f'[instruments."{symbol}"]\ntags = {_inline(tags.items())}\n'
            for symbol in MARKETS[self.venue]
            if (tags := practice.instruments[symbol].tags) and symbol not in SPELLED_OUT
        ]
        (self._folder / "soak.toml").write_text(
            f'venue = "{self.venue}"\n[session]\nhost = "127.0.0.1"\nport = {port}\n'
            f'sender = "CLIENT"\n{session}\nmin_logon_interval = 0\n'
            + ("" if self.resets else "reset_on_logon = false\n")
            + f'[defaults]\naccount = "{practice.account or "A1"}"\n'
            f"parties = [{', '.join(parties)}]\ntags = {_inline(client_tags)}\n{''.join(blocks)}"
        )

    def _pick_fault(self):
        pick = self._chance.choice
        on_the_way = [f"{pick(HARMS)} {pick(['in', 'in', 'out'])}"] * 5
        restarts = ["venue restart", *["venue reset", "gapfill in"] * self.resets, "halt"]
        return pick(
            [*on_the_way, f"venue {pick(AT_THE_VENUE)}", pick(KILLS), pick(KILLS), *restarts]
        )

    async def _strike(self, fault):
        match fault.split():
            case [harm, "in" | "out" as way]:
                self._network.arm(way, harm)
                return
            case ["venue", "restart" | "reset" as how]:
                await self._restart_venue(forgets=how == "reset")
            case ["venue", name]:
                await self._exchange.operate(f"fault {name}")
                return
            case ["halt"] if not self.audit.halted_at:
                self.audit.halted_at = (await self._ask("halt"))["halted"]
            case ["kill", "engine"]:
                self._tell("kill_engine")
            case ["kill", what]:
                self._tell("kill_both") if what == "both" else self._desk.kill()
                await self._end_desk()
                await self._trade(by_the_desk=False)
                await self._start_desk()
        self.struck[fault] += 1

    def _hear_of_fault(self, text):
        if struck := re.match(r'The fault "(.+?)" struck', text):
            self.struck[f"venue {struck[1]}"] += 1

    async def _restart_venue(self, forgets):
        """Its books last. With a reset, its numbers and all undelivered reports do not."""
        self._network.is_down = True
        self._network.cut()
        for connection in list(self._exchange.acceptor.connections):
            connection.abort()
        await self._trade()
        if forgets:
            self._network.last_loss = time.monotonic()
            for session in self._exchange.acceptor.sessions.values():
                session.reset()
                session._undelivered.clear()
        self._network.is_down = False

    async def _trade(self, by_the_desk=True):
        for _ in range(self._chance.randint(2, 5)):
            if self._chance.random() < 0.7 and by_the_desk:
                self._tell("type", self._trades.by_the_desk())
            else:
                await self._exchange.operate(self._bust() or self._trades.by_the_operator())
            await asyncio.sleep(self._chance.choice([0, 0.001, 0.002, 0.005, 0.02]))

    def _bust(self):
        """Now and then. Nothing in FIX brings back a bust that a reset lost, so not with those."""
        exec_ids = list(self._exchange._parts.ledger.by_exec_id)[-10:]
        is_due = self._chance.random() < 0.1 and self.venue != "sola" and not self.resets
        return f"bust {self._chance.choice(exec_ids)}" if is_due and exec_ids else ""

    async def _compare(self):
        self._network.disarm()
        statement = await self._report()
        if found := self.audit.differences(statement):
            (self._folder / "statement.json").write_text(json.dumps(statement, indent=1))
            raise SoakFailure("\n".join(found))
        if self.audit.halted_at:
            self.audit.halted_at = (await self._ask("unhalt"))["halted"]

    async def _report(self):
        """A halt is given time to cancel again what a fault kept alive."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            is_still_canceling = self.audit.halted_at and self.audit.live_orders()
            statement = (await self._ask("report"))["statement"]
            if not is_still_canceling or time.monotonic() > deadline:
                return statement

    async def _ask(self, do):
        self._tell(do)
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                answer = await self._answers.get()
        except TimeoutError:
            raise SoakFailure(f'the desk did not answer "{do}"') from None
        if "crash" in answer:
            raise SoakFailure(answer["crash"])
        return answer

    def _tell(self, do, line=""):
        self._desk.stdin.write(json.dumps({"do": do, "line": line}).encode() + b"\n")

    async def _start_desk(self):
        self._desk = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "tests.soak.desk_process", self._folder / "soak.toml"),
            *["--may-reset"] * self.resets,
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            cwd=Path(__file__).parents[2],
            env=os.environ | {"FIXDESK_HOME": str(self._folder)},
            limit=2**26,
        )
        self._listening = asyncio.create_task(self._listen(self._desk.stdout))

    async def _end_desk(self):
        self._desk.stdin.close()
        await self._listening
        await self._desk.wait()

    async def _listen(self, output):
        while (line := await output.readline()).endswith(b"\n"):
            if "typed" in (news := json.loads(line)):
                names = re.findall(r" as (\w+)", news["typed"])
                self.audit.typed_at |= dict.fromkeys(names, news["at"])
            else:
                self._answers.put_nowait(news)


def _inline(pairs):
    return "{ " + ", ".join(f'{number} = "{value}"' for number, value in pairs) + " }"
