"""A bad network between the desk and the exchange, which also sees all that the desk sends."""

import asyncio
import contextlib
import re
import time
from collections import Counter
from dataclasses import dataclass

from tests.support.venue import encode

HARMS = ("lose", "repeat", "garble", "delay", "cut")
DELAY_SECONDS = 0.4

_FRAME = re.compile(rb"8=FIX.*?\x0110=\d{3}\x01", re.DOTALL)
_REQUEST = re.compile(rb"\x0135=[DEFG]\x01")
_REPORT = b"\x0135=8\x01"
_LOGON = b"\x0135=A\x01"


@dataclass(frozen=True)
class Sighting:
    """An order, amend or cancel as it left the desk."""

    cl_ord_id: str
    at: float
    connected_at: float


class Network:
    def __init__(self, venue_port, chance, gap_fill_tags=()):
        self.struck = Counter()
        self.sightings = []
        self.last_loss = self.last_gap_fill = 0.0
        self._gap_fill_tags = gap_fill_tags
        self.is_down = False
        self._venue_port, self._chance = venue_port, chance
        self._armed = {"in": [], "out": []}
        self._transports, self._tasks = set(), set()

    @contextlib.asynccontextmanager
    async def serving(self):
        server = await asyncio.start_server(self._carry, "127.0.0.1", 0)
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            server.close()
            self.cut()
            await asyncio.gather(*self._tasks, return_exceptions=True)

    def arm(self, way, harm):
        self._armed[way].append(harm)

    def disarm(self):
        self._armed = {"in": [], "out": []}

    def cut(self):
        for transport in self._transports:
            transport.abort()
        self._transports.clear()

    async def _carry(self, from_desk, to_desk):
        self._tasks.add(asyncio.current_task())
        began = time.monotonic()
        if self.is_down:
            to_desk.transport.abort()
            return
        from_venue, to_venue = await asyncio.open_connection("127.0.0.1", self._venue_port)
        self._transports |= {to_desk.transport, to_venue.transport}
        await asyncio.gather(
            self._pump("out", from_desk, to_venue, began),
            self._pump("in", from_venue, to_desk, began),
        )

    async def _pump(self, way, source, sink, began):
        unread = b""
        with contextlib.suppress(OSError), contextlib.closing(sink):
            while chunk := await source.read(65536):
                unread += chunk
                frames = _FRAME.findall(unread)
                unread = unread[sum(map(len, frames)) :]
                for frame in frames:
                    self._watch(way, frame, began)
                for frame in frames:
                    passed = await self._harmed(way, frame)
                    if not sink.is_closing():
                        sink.write(passed)

    def _watch(self, way, frame, began):
        if way == "out" and _REQUEST.search(frame):
            for found in re.findall(rb"\x0111=([^\x01]+)", frame):
                self.sightings.append(Sighting(found.decode(), time.monotonic(), began))
        if _LOGON in frame and b"\x01141=Y\x01" in frame:
            self.last_loss = time.monotonic()
        if way == "in" and b"\x01123=Y\x01" in frame:
            self.last_gap_fill = time.monotonic()

    async def _harmed(self, way, frame):
        """A Logon is spared all but a cut, since losing one only costs its time limit."""
        armed = self._armed[way]
        if not armed or self._chance.random() < 0.5 or (_LOGON in frame and armed[0] != "cut"):
            return frame
        if armed[0] == "gapfill" and _REPORT not in frame:
            return frame
        harm = armed.pop(0)
        self.struck[f"{harm} {way}"] += 1
        if harm == "delay":
            await asyncio.sleep(DELAY_SECONDS)
        elif harm == "cut":
            self.cut()
        elif harm == "gapfill":
            return self._gap_fill_over(frame)
        elif harm == "garble":
            place = self._chance.randrange(len(frame))
            return frame[:place] + bytes([frame[place] ^ 4]) + frame[place + 1 :]
        return {"lose": b"", "repeat": frame * 2}.get(harm, frame)

    def _gap_fill_over(self, report):
        self.last_loss = time.monotonic()
        told = dict(field.split("=", 1) for field in report.decode().split("\x01")[-2::-1])
        header = [(number, told[str(number)]) for number in (49, 56, 34, 52)]
        body = [(43, "Y"), (122, told["52"]), (123, "Y"), (36, int(told["34"]) + 1)]
        return encode([(35, "4"), *header, *body, *self._gap_fill_tags], told["8"])
