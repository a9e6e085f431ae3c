"""Flattening on a hedging account, where each position is closed by its id."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from fixdesk.desk.lines.flatten import Flattening
from fixdesk.desk.pretrade.positions import PositionMoved
from fixdesk.desk.storage.replay import contract_note
from fixdesk.errors import FixdeskError, RefusedError, StoppedError
from fixdesk.lines.commands import NewOrder, Side, Status
from fixdesk.orders.exits import UNPROTECTED
from fixdesk.orders.order import Order
from fixdesk.orders.positions.pnl_text import named, size
from fixdesk.orders.positions.position import Holding
from fixdesk.orders.protection import left_open
from fixdesk.orders.value import value
from fixdesk.text import plain, trimmed
from fixdesk.venue.decode.positions import POSITION_ID


@value
class _HedgedPosition(Holding):
    position_id: str = ""


class HedgedFlattening(Flattening):
    """On a hedging account an opposite order closes nothing, unless it names a position.

    Only the venue can list those, so its word takes the place of our count.
    """

    @cached_property
    def _one_contract_at_a_time(self) -> asyncio.Lock:
        """Or one's fills would keep spoiling the answers for another."""
        return asyncio.Lock()

    async def _hear_what_was_asked(self) -> None:
        await super()._hear_what_was_asked()
        await self._desk.venue_positions.ask(self._desk.timeout)

    def _holdings(self, name: str = "") -> Sequence[_HedgedPosition]:
        name_of = self._blotter.contracts.name
        return [
            _HedgedPosition(
                *(name_of(each.contract), each.account, each.quantity, each.price),
                contract=each.contract,
                position_id=each.position_id,
            )
            for each in self._desk.venue_positions.told
            if each.quantity and name in ("", name_of(each.contract))
            if self._command.account in ("", each.account)
        ]

    def _contradiction(self, name: str) -> str:
        return ""

    async def _flatten(self, name: str, canceled: dict[Order, None], closing: list[Order]) -> None:
        """Our count is the net, which can be flat while positions on both sides are bare."""
        try:
            await super()._flatten(name, canceled, closing)
        except FixdeskError:
            held = self._holdings(name)
            sides = {Side.SELL if each.quantity > 0 else Side.BUY for each in held}
            if exits := [x for x in canceled if x.status is Status.CANCELED and x.side in sides]:
                text = left_open(exits, ", ".join(f"{named(x)} {size(x.quantity)}" for x in held))
                await self._desk.store.note_anyway(
                    "remark", text=text, code=UNPROTECTED, alert=True
                )
                await self._note(name)
            raise

    async def _close_all(self, name: str, closed: set[str], closing: list[Order]) -> None:
        async with self._one_contract_at_a_time:
            await self._take_the_venues_word(name)
            left = [each for each in self._holdings(name) if each.position_id not in closed]
            try:
                for position in left:
                    await self._close(position, closing)
                    closed.add(position.position_id)
            except RefusedError:
                # Its stop-loss may have closed it first.
                await self._desk.venue_positions.ask(self._desk.timeout)
                if position.position_id in (each.position_id for each in self._holdings(name)):
                    raise
                raise PositionMoved("positions kept changing.") from None
            if left:
                await self._desk.venue_positions.ask(self._desk.timeout)

    async def _take_the_venues_word(self, name: str) -> None:
        desk = self._desk
        for row in await desk.venue_positions.ask(desk.timeout):
            if self._blotter.contracts.name(row.contract) != name:
                continue
            if row.ours != row.venues:
                self._warn(f"the venue has {name} {size(row.venues)}, and we had {size(row.ours)}")
            elif not super()._contradiction(name):
                continue
            own = [each for each in self._holdings(name) if each.account == row.account]
            prices = [each.quantity * each.average_price for each in own if each.average_price]
            is_priced = row.venues and len(prices) == len(own)
            await desk.store.note(
                "position",
                **contract_note(desk.profile, row.contract),
                account=row.account,
                quantity=plain(row.venues),
                price=trimmed(sum(prices) / row.venues) if is_priced else None,
                reason="the venue's positions, before flatten",
                by_the_user=False,
            )

    def _closing_order(self, holding: Holding) -> NewOrder:
        assert isinstance(holding, _HedgedPosition)
        if not holding.position_id:
            raise StoppedError("the venue lists a position with no id (721) to close it by.")
        order = super()._closing_order(holding)
        return replace(order, tags=(*order.tags, (str(POSITION_ID), holding.position_id)))
