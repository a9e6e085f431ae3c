"""Order lines about local lists, and about their orders that have not gone out."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

from fixdesk.desk.desk import Confirm, Desk, Receipt
from fixdesk.errors import FixdeskError, NoAnswerError, RefusedError, StoppedError
from fixdesk.fix.message import Message
from fixdesk.lines import commands as c
from fixdesk.orders.local_list import Leg, LocalList
from fixdesk.orders.local_lists import UNLINKED, describe_hold, describe_leg
from fixdesk.orders.narration import describe_state
from fixdesk.text import plain
from fixdesk.venue.encode.amend import required_tick
from fixdesk.venue.encode.lists import require_exits_around


class ListLines:
    def __init__(
        self, desk: Desk, confirm: Confirm, execute: Callable[[c.Command], Awaitable[str]]
    ) -> None:
        self._desk, self._confirm, self._execute = desk, confirm, execute
        self._lists, self._list_manager = desk.blotter.local_lists, desk.list_manager

    async def answer(self, command: c.Command) -> str | None:
        """None if the line is about something else, or about an order that is out by now."""
        match command:
            case c.Cancel(name) if await self._drop(name):
                return f"{name} was still held, and is dropped"
            case c.CancelSeveral(cancels) if any(self._unsent(x.order) for x in cancels):
                return await self._cancel_several(cancels)
            case c.WaitFor(name, status) if found := self._unsent(name):
                return await self._wait_for(*found, status)
            case c.Amend(name) | c.Show(name) | c.AskStatus(str(name)) if self._unsent(name):
                await self._list_manager.come_to_rest(self._desk.timeout)
                if (found := self._unsent(name)) and isinstance(command, c.Amend):
                    await self._amend(*found, command)
                return _state_of(*found) if found else None
        return await self._in_each_part(command)

    async def _in_each_part(self, command: c.Command) -> str | None:
        """A leg may work as several orders, and its name then stands for them all."""
        match command:
            case c.Cancel(name) if self._parts(name):
                return await self._in_each_part(c.CancelSeveral((command,)))
            case c.CancelSeveral(cancels) if any(self._parts(x.order) for x in cancels):
                each = (
                    replace(cancel, order=part)
                    for cancel in cancels
                    for part in self._parts(cancel.order) or [cancel.order]
                )
                return await self._execute(c.CancelSeveral(tuple(each)))
            case c.Amend(name, quantity=None, leaves=None) if parts := self._parts(name):
                return await self._amend_parts(command, parts)
        return None

    def _parts(self, name: str) -> list[str]:
        """Their numbers, newest first, unless only the one that bears the name is open."""
        orders = found[1].open_orders if (found := self._lists.named(name)) else []
        if orders == [self._desk.blotter.index.names.get(name)]:
            return []
        return [str(order.number) for order in reversed(orders)]

    async def _amend_parts(self, amend: c.Amend, parts: list[str]) -> str:
        told: list[str] = []
        for part in parts:
            if told and not self._desk.blotter.index.find(part).is_open:
                continue
            try:
                told.append(await self._execute(replace(amend, order=part)))
            except FixdeskError as error:
                if not told:
                    raise
                text = f"only part of {amend.order} has changed ({'; '.join(told)}): {error}"
                # Not a StoppedError, which would say that nothing went out.
                is_ours = isinstance(error, StoppedError)
                raise (RefusedError(text) if is_ours else error.reworded(text)) from None
        return "; ".join(told)

    async def placed(self, receipt: Receipt) -> str:
        """Once its first order is accepted. An OCO's line is answered when all of them are."""
        (held, _), *_ = (x for r in receipt.requests if r.order and (x := self._lists.of(r.order)))
        await self._list_manager.come_to_rest(self._desk.timeout)
        if leg := held.refused:
            others = "The rest of its OCO is being canceled"
            if leg.refusal:
                # Not a StoppedError, which would say that nothing went out.
                raise RefusedError(
                    f"{describe_leg(leg.asked)} was not sent: {leg.refusal} {others}."
                )
            order = leg.orders[0]
            raise RefusedError(f"the venue refused order {order.label} ({order.text}). {others}.")
        for order in held.orders:
            if order.status is c.Status.REJECTED:
                raise RefusedError(f"the venue refused order {order.label}: {order.text}")
            if order.status in (c.Status.PENDING, c.Status.UNKNOWN):
                raise NoAnswerError(f"the outcome of order {order.label} is unknown.")
        return "; ".join(filter(None, [*map(describe_state, held.orders), describe_hold(held)]))

    def _unsent(self, name: str) -> tuple[LocalList, Leg] | None:
        """One that will never go out yields its name to an older order that still works."""
        if not (found := self._lists.named(name)) or found[1].orders:
            return None
        held, leg = found
        older = self._desk.blotter.index.names.get(name)
        return found if held.is_waiting(leg) or not (older and older.is_open) else None

    async def _drop(self, name: str) -> bool:
        """Whether nothing of it went out. Or the desk would send again what the outbox drops."""
        desk, found = self._desk, self._lists.named(name)
        if not (found and (self._unsent(name) or desk.outbox.will_name(name))):
            return False
        held, leg = found
        if not (held.is_waiting(leg) or leg.orders):
            raise StoppedError(f"{_state_of(held, leg)}.")
        await self._list_manager.drop([found])
        desk.drop_held("it was canceled", lambda queued: name in queued.names)
        await desk.until(lambda: not desk.outbox.will_name(name))
        return not leg.open_orders

    async def _cancel_several(self, cancels: tuple[c.Cancel, ...]) -> str:
        for each in cancels:
            if not (self._unsent(each.order) or self._desk.outbox.will_name(each.order)):
                self._desk.blotter.index.find(each.order)
        dropped = [each for each in cancels if await self._drop(each.order)]
        told = [f"{each.order} was still held, and is dropped" for each in dropped]
        if rest := tuple(each for each in cancels if each not in dropped):
            told.append(await self._execute(c.CancelSeveral(rest)))
        return "; ".join(told)

    async def unlink(self, reference: str) -> str:
        blotter = self._desk.blotter
        found = self._unsent(reference) or self._lists.of(blotter.index.find(reference))
        if not found:
            raise StoppedError(f"order {reference} is in no local list.")
        held = found[0]
        await self._list_manager.end(held, UNLINKED)
        left = ", ".join(order.label for order in held.orders if order.is_open)
        return f"{held.label} is unlinked, and sends nothing more. Still working: {left or 'none'}"

    async def _wait_for(self, held: LocalList, leg: Leg, status: c.Status) -> str | None:
        desk = self._desk
        if not await desk.until(lambda: leg.orders or not held.is_waiting(leg), desk.timeout):
            raise NoAnswerError(f"order {leg.asked.name} is still held after {desk.timeout:g} s.")
        if not leg.orders and status is not c.Status.CANCELED:
            raise RefusedError(f"order {leg.asked.name} never went out, so it is not {status}.")
        return None if leg.orders else _state_of(held, leg)

    def _moved(self, was: c.NewOrder, amend: c.Amend) -> c.Amend:
        profile = self._desk.profile
        contract = profile.instruments.contract_in(Message(self._desk.compose(was).fields))
        step = amend.ticks * required_tick(profile, contract, was.symbol)
        for each in (was.price, was.stop):
            if each is not None and each + step <= 0 < each:
                raise StoppedError(f"that would take {was.name} to {plain(each + step)}.")
        price, stop = (each if each is None else each + step for each in (was.price, was.stop))
        return replace(amend, ticks=0, price=price, stop=stop)

    async def _amend(self, held: LocalList, leg: Leg, amend: c.Amend) -> None:
        was, desk = leg.asked, self._desk
        if not held.is_waiting(leg):
            raise StoppedError(f"{_state_of(held, leg)}.")
        amend = self._moved(was, amend) if amend.ticks else amend
        price, stop = (
            None if a is None else b for a, b in ((was.price, amend.price), (was.stop, amend.stop))
        )
        if amend != c.Amend(amend.order, price=price, stop=stop):
            has = [
                f'"{x} P"' for x, y in (("stop", was.stop), ("price", was.price)) if y is not None
            ]
            raise StoppedError(
                f"{was.name} is still held, so only its prices can change: {' or '.join(has)}."
                if has
                else f"{was.name} is still held, and has no price to change."
            )
        asked = replace(
            was,
            price=was.price if price is None else price,
            stop=was.stop if stop is None else stop,
        )
        if held.kind is c.ListKind.BRACKET:
            entry, terms = held.legs[0].asked, held.orders[0].terms
            exits = (asked if each is leg else each.asked for each in held.legs[1:])
            require_exits_around(replace(entry, price=terms.price, stop=terms.stop), *exits)
        draft = desk.preview(asked)
        draft.warnings.append(f"this desk holds it until {held.label} calls for it")
        if desk.profile.live and self._confirm and not await self._confirm(asked, draft):
            raise StoppedError("not confirmed, so nothing was changed.")
        if not (leg.orders or desk.outbox.will_name(was.name)):
            await self._list_manager.amend(held, leg, asked)
        if leg.orders or leg.asked != asked:
            raise StoppedError(f"{was.name} has gone out meanwhile. Check it, and amend it again.")


def _state_of(held: LocalList, leg: Leg) -> str:
    state = f"held by this desk, for {held.label}" if held.is_waiting(leg) else "never sent"
    return f"{leg.asked.name}: {describe_leg(leg.asked)}: {state}"
