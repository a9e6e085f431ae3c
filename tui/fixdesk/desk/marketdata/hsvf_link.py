"""The TCP connection to an HSVF feed, kept up with back-off."""

import asyncio
import contextlib
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from datetime import UTC, datetime

from fixdesk import hsvf
from fixdesk.address import Address, Proxy
from fixdesk.engine import tcp
from fixdesk.engine.protocol import Finished
from fixdesk.marketdata.hsvf_feed import GAP, HsvfBooks

FIRST_RETRY_SECONDS = 0.5
LONGEST_RETRY_SECONDS = 30
STEADY_AFTER_SECONDS = 30
SILENCE_SECONDS = 30
# An idle feed beats about once a second, whatever the FIX session does.
LEAST_SILENCE_SECONDS = 3
# The replay of the day has no end mark, so a pause stands for one.
PAUSE_SECONDS = 0.2


class HsvfLink:
    """Each connection asks for the whole day, which is also how a gap is mended."""

    def __init__(
        self,
        address: Address,
        proxy: Proxy | None,
        books: HsvfBooks,
        heartbeat: int,
        on_message: Callable[[bytes, datetime], None],
    ) -> None:
        self._on_message = on_message
        self.has_settled = False
        self.trouble = ""
        self._address, self._proxy, self._books = address, proxy, books
        self._patience = min(max(heartbeat, LEAST_SILENCE_SECONDS), SILENCE_SECONDS)
        self._first_of_day = b""
        self._highest_passed_on = 0

    async def run(self, on_change: Callable[[], None]) -> None:
        delay = FIRST_RETRY_SECONDS
        while True:
            began = time.monotonic()
            try:
                self.trouble = await self._follow(on_change)
            except Finished as failure:
                why = failure.ended.findings[0].seen
                self.trouble = f"the feed at {self._address} cannot be reached: {why}"
            except OSError as error:
                cause = (
                    "does not answer" if isinstance(error, TimeoutError) else "cannot be reached"
                )
                self.trouble = f"the feed at {self._address} {cause}"
            self._books.lose(self.trouble)
            self.has_settled = True
            on_change()
            if time.monotonic() - began > STEADY_AFTER_SECONDS:
                delay = FIRST_RETRY_SECONDS
            await asyncio.sleep(delay)
            delay = min(delay * 2, LONGEST_RETRY_SECONDS)

    async def _follow(self, on_change: Callable[[], None]) -> str:
        """Returns why the connection is given up."""
        reader, writer = await asyncio.open_connection(sock=await self._dial())
        framer, self.has_settled, self.trouble = hsvf.Framer(), False, ""
        with contextlib.closing(writer):
            self._books.start_again()
            writer.write(hsvf.connection_request())
            while data := await self._read(reader, on_change):
                at = datetime.now(UTC)
                for raw in framer.feed(data):
                    self._take(raw, at)
                on_change()
                if self._books.doubt == GAP:
                    return GAP
                # Reading a full buffer never yields by itself.
                await asyncio.sleep(0)
        return "the feed's link is down"

    async def _dial(self) -> socket.socket:
        """On a daemon thread, since a desk that closes must not wait for a host that is down."""
        dialled = Future[socket.socket]()

        def dial() -> None:
            if dialled.set_running_or_notify_cancel():
                try:
                    dialled.set_result(tcp.connect(self._address, self._proxy, SILENCE_SECONDS))
                except (Finished, OSError) as failure:
                    dialled.set_exception(failure)

        threading.Thread(target=dial, daemon=True).start()
        return await asyncio.wrap_future(dialled)

    async def _read(self, reader: asyncio.StreamReader, on_change: Callable[[], None]) -> bytes:
        if not self.has_settled:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(PAUSE_SECONDS):
                    return await reader.read(2**14)
            self.has_settled = True
            on_change()
        async with asyncio.timeout(self._patience):
            return await reader.read(2**14)

    def _take(self, raw: bytes, at: datetime) -> None:
        """A message is passed on once, however often it is replayed."""
        message = hsvf.decode(raw)
        self._books.take(message, at)
        is_numbered = message.sequence and message.type != hsvf.HEARTBEAT
        if is_numbered and message.sequence == 1 and raw != self._first_of_day:
            self._first_of_day, self._highest_passed_on = raw, 0
        if is_numbered and message.sequence <= self._highest_passed_on:
            return
        self._highest_passed_on = message.sequence if is_numbered else self._highest_passed_on
        self._on_message(raw, at)
