"""Where a Symbol is a number, only the venue's list says which, so the desk fetches it unasked."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

from fixdesk.desk.outbox import IdSource
from fixdesk.desk.queries.requests import Asking, Listening
from fixdesk.desk.signal import Signal
from fixdesk.desk.submit import Receipt
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError
from fixdesk.fix import tag
from fixdesk.lines.commands import (
    ORDERS,
    ListInstruments,
    NewList,
    NewOrder,
    Raw,
    Request,
)
from fixdesk.lines.templates import FRESH_ID


class SymbolNumbers:
    """`are_awaited` until the list is known, or a request for it has failed."""

    def __init__(
        self,
        desk: Listening,
        submit: Callable[[Request], Awaitable[Receipt]],
        ids: IdSource,
        signal: Signal,
        remark: Callable[[str], object],
    ) -> None:
        self._instruments, self._replies = desk.profile.instruments, desk.replies
        self._link, self._submit, self._ids = desk.links[ORDERS], submit, ids
        self._signal, self._remark = signal, remark
        self._asking = Asking(desk, self._send, self._tell)
        self.are_awaited = (
            desk.profile.venue.orders.numeric_symbols and not self._instruments.listed.by_name
        )

    async def fetch(self) -> None:
        """At each logon, until the venue has given the list."""
        link, asked_on = self._link, None

        def is_logged_on_anew() -> bool:
            return link.state is LinkState.LOGGED_ON and link.connections != asked_on

        while not self._instruments.listed.by_name:
            await self._signal.until(is_logged_on_anew)
            self.are_awaited, asked_on = True, link.connections
            try:
                await self._asking.instruments(ListInstruments(via=ORDERS))
            except FixdeskError as error:
                self._tell(f'{str(error).rstrip(".")}. Type "instruments" to ask again.')
            self.are_awaited = False
            self._signal.fire()

    async def wait_if_named_in(self, request: NewOrder | NewList) -> None:
        orders = request.orders if isinstance(request, NewList) else [request]
        symbols = (self._instruments[each.symbol].fields[tag.SYMBOL] for each in orders)
        if not all(map(str.isdecimal, symbols)):
            await self._signal.until(lambda: not (self.are_awaited and self._link.is_up))

    def _send(self, request: Request) -> Awaitable[Receipt]:
        assert isinstance(request, Raw)
        self._replies.leave_to_the_desk(request_id := self._ids.take())
        tags = ((name, request_id if x == FRESH_ID else x) for name, x in request.tags)
        return self._submit(replace(request, tags=tuple(tags)))

    def _tell(self, text: str) -> None:
        self._remark(f"Instruments: {text}")
