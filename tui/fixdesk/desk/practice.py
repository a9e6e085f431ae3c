"""The practice exchange as a child process, and the pipe for its operator's lines."""

import asyncio
import contextlib
import json
import pickle
import sys
from collections.abc import Sequence
from typing import Any

from fixdesk.errors import InputError, LinkError
from fixdesk.profile.profile import Profile


class PracticeExchange:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.port = self.feed_port = 0
        self._process = process
        self._one_at_a_time = asyncio.Lock()

    @classmethod
    async def start(
        cls, profile: Profile, still: bool, faults: Sequence[str]
    ) -> "PracticeExchange":
        play = (profile.settings.venue, profile.venue, profile.dictionary.files, still, (*faults,))
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "fixdesk.exchange"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            start_new_session=True,
            limit=2**24,
        )
        exchange = cls(process)
        try:
            assert process.stdin
            process.stdin.write(pickle.dumps(play))
            greeting = await exchange._answer()
            if "port" not in greeting:
                raise InputError(greeting["text"])
        except BaseException:
            await exchange.stop()
            raise
        exchange.port, exchange.feed_port = greeting["port"], greeting.get("feed_port") or 0
        return exchange

    async def operate(self, line: str) -> str:
        # Shielded, or a cancelled caller would leave its answer for the next one to read.
        answer = await asyncio.shield(self._exchange_line(" ".join(line.splitlines())))
        if not answer["ok"]:
            raise InputError(f'the practice exchange refused "{line}": {answer["text"]}')
        return str(answer["text"])

    async def _exchange_line(self, line: str) -> Any:
        assert self._process.stdin
        async with self._one_at_a_time:
            self._process.stdin.write(f"{line}\n".encode())
            return await self._answer()

    async def _answer(self) -> Any:
        assert self._process.stdout
        if not (line := await self._process.stdout.readline()):
            raise LinkError("the practice exchange has stopped. Start fixdesk again.")
        return json.loads(line)

    async def stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        try:
            async with asyncio.timeout(2):
                await self._process.wait()
        except TimeoutError:
            with contextlib.suppress(ProcessLookupError):
                self._process.kill()
            await self._process.wait()
