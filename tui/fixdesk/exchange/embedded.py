"""A still practice exchange inside the caller's own event loop."""

from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager

from fixdesk.errors import InputError
from fixdesk.exchange.acceptor.server import Admit, Tap
from fixdesk.exchange.exchange import Exchange, Options, fresh_first_id, how_to_connect
from fixdesk.fix.dictionary import Dictionary
from fixdesk.venue.model import Venue


class EmbeddedExchange:
    def __init__(self, exchange: Exchange, port: int) -> None:
        self.port = port
        self.feed_port: int | None = exchange.feed_port
        self.how_to_connect: str = how_to_connect(exchange, port)
        self._exchange = exchange

    @property
    def has_client(self) -> bool:
        return any(session.is_online for session in self._exchange.acceptor.sessions.values())

    @property
    def has_feed_reader(self) -> bool:
        feed = self._exchange.hsvf
        return bool(feed and any(each.has_asked for each in feed.server.connections))

    async def operate(self, line: str) -> str:
        answer = await self._exchange.operate(line)
        if not answer.ok:
            raise InputError(f'the practice exchange refused "{line}": {answer.text}')
        return answer.text


@asynccontextmanager
async def serve(
    venue: str,
    port: int,
    *,
    faults: Iterable[str] = (),
    tap: Tap,
    admit: Admit | None = None,
    log: Callable[[str], None] | None = None,
    feed_tap: Callable[[bytes], None] | None = None,
    any_heartbeat: bool = True,
    dialect: Venue | None = None,
    dictionary: Dictionary | None = None,
) -> AsyncIterator[EmbeddedExchange]:
    """`tap(from_client, raw)` gets the exact bytes on the wire: passwords, and garbled input.

    `feed_tap(raw)` gets each numbered HSVF frame, from the opening books on.
    """
    options = Options(
        still=True,
        first_id=fresh_first_id(),
        faults=tuple(faults),
        tap=tap,
        admit=admit,
        log=log,
        feed_tap=feed_tap,
        any_heartbeat=any_heartbeat,
        venue=dialect,
        dictionary=dictionary,
    )
    exchange = Exchange(venue, options)
    async with exchange.serving(port) as port:
        yield EmbeddedExchange(exchange, port)
