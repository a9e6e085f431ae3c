"""Carrying out any order line at a desk."""

import asyncio
import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from fixdesk.desk.desk import Confirm, Desk, Receipt, decline
from fixdesk.desk.lines.cancel_scope import further_reach
from fixdesk.desk.lines.cancels import CancelLines
from fixdesk.desk.lines.flatten import Flattening
from fixdesk.desk.lines.flatten_hedged import HedgedFlattening
from fixdesk.desk.lines.local_lists import ListLines
from fixdesk.desk.lines.positions import compare_positions, set_position, show_positions
from fixdesk.desk.lines.session import SessionLines
from fixdesk.desk.queries.requests import Asking
from fixdesk.desk.signal import Listener
from fixdesk.errors import FixdeskError, InputError, NoAnswerError, RefusedError, StoppedError
from fixdesk.fix.message import Message
from fixdesk.lines.commands import (
    AskStatus,
    Cancel,
    CancelAll,
    CancelSeveral,
    Command,
    DefineInstrument,
    ExportLog,
    ExtensionRequest,
    Flatten,
    Halt,
    ListInstruments,
    NewList,
    Pause,
    Raw,
    Request,
    Resend,
    Resolve,
    SessionAction,
    SetPosition,
    SetSequence,
    Show,
    ShowInbox,
    ShowPositions,
    Status,
    Unlink,
    WaitFor,
    Watch,
)
from fixdesk.logs.output import export_journal
from fixdesk.orders.local_lists import describe_hold
from fixdesk.orders.narration import (
    describe_state,
    history_lines,
)
from fixdesk.orders.order import Order
from fixdesk.profile.instrument_file import save_instrument
from fixdesk.profile.profile import Profile
from fixdesk.text import counted, did_you_mean
from fixdesk.venue.encode.terms import typed_fields
from fixdesk.venue.instruments import Instrument

FIRST_PRICES_SECONDS = 3


class Executor:
    """`execute` returns once the line has its answer, and raises if the line failed."""

    def __init__(self, desk: Desk, warn: Callable[[str], None], confirm: Confirm = decline) -> None:
        self._desk, self._warn = desk, warn
        self._confirm, self._find = confirm, desk.blotter.index.find
        self._sessions = SessionLines(desk, warn)
        self._asking = Asking(desk, self._request, warn)
        self._cancels = CancelLines(desk, self._all_of, self._asking, warn)
        self._lists = ListLines(desk, confirm, self.execute)

    async def execute(self, command: Command) -> str:
        if answer := await self._lists.answer(command):
            return answer
        for warning in further_reach(self._desk.profile, self._desk.blotter, command):
            self._warn(warning)
        match command:
            case Unlink(reference):
                return await self._lists.unlink(reference)
            case NewList(local=True):
                return await self._lists.placed(await self._request(command))
            case Cancel(name) if self._desk.drop_held("it was canceled", lambda p: name in p.names):
                return f"{name} was still held, and is dropped"
            case Cancel():
                return await self._cancel(command)
            case CancelSeveral(cancels):
                return await self._cancels.cancel_several(cancels)
            case CancelAll():
                return await self._cancels.cancel_all(command)
            case Watch(symbols, on):
                return await self._watch(symbols) if on else self._unwatch(symbols)
            case Flatten():
                cancel = partial(self._cancels.cancel_orders, dropped=0)
                way = HedgedFlattening if self._desk.profile.venue.orders.hedges else Flattening
                fetch = partial(self.execute, ListInstruments())
                flattening = way(self._desk, command, cancel, self._warn, self._confirm, fetch)
                return await flattening.run()
            case ShowPositions(of_the_venue):
                return await (compare_positions if of_the_venue else show_positions)(self._desk)
            case SetPosition():
                return await set_position(self._desk, command)
            case Halt(on):
                halting = self._desk.halting
                return await (halting.halt(self._desk.timeout) if on else halting.unhalt())
            case AskStatus(None, via):
                return await self._status_of_all(via)
            case AskStatus(str(reference)):
                await self._request(command)
                return describe_state(self._find(reference))
            case ShowInbox(everything):
                return self._inbox(everything)
            case ExtensionRequest() if command.defines:
                return await self._create(command)
            case Show(reference):
                order = self._find(reference)
                lines = history_lines(order, self._desk.blotter.history[order])
                found = self._desk.blotter.local_lists.of(order)
                if found and (hold := describe_hold(found[0])):
                    lines.insert(1, f"In {found[0].label}, {hold}")
                return "\n".join(lines)
            case Resolve():
                return await self._resolve(command)
            case WaitFor(reference, status):
                return await self._wait_for(self._find(reference).latest, status)
            case Pause(seconds):
                await asyncio.sleep(seconds)
                return f"waited {seconds:g} s"
            case ExportLog(name):
                return await self._export(name)
            case DefineInstrument():
                return await self._define(command)
            case ListInstruments():
                return await self._asking.instruments(command)
            case Raw():
                receipt, replies = await self._asking.raw(command)
                summary = self._summary(receipt)
                return "\n".join(replies) if replies and summary == "sent" else summary
            case SessionAction():
                return await self._sessions.act(command)
            case Resend():
                return await self._sessions.resend(command)
            case SetSequence():
                return await self._sessions.sequence(command)
        return self._summary(await self._request(command))

    def _summary(self, receipt: Receipt) -> str:
        for request in receipt.requests:
            if item := self._desk.blotter.inbox.sent_in(request.sent.origin.row):
                return item.describe_state()
        told = [
            describe_state(each.order) if each.order else each.reason for each in receipt.requests
        ]
        return "; ".join(filter(None, told)) or "sent"

    def _inbox(self, everything: bool) -> str:
        inbox = self._desk.blotter.inbox
        items = [each.describe_state() for each in inbox.items if everything or each.is_open]
        return "\n".join(items) or f"no {inbox.noun} is open"

    async def _create(self, request: ExtensionRequest) -> str:
        name, outcome = request.defines, self._summary(await self._request(request))
        instruments = self._desk.profile.instruments
        first_name = instruments.symbol_in(Message(instruments[name].fields.items()))
        if first_name != name:
            self._warn(f"{name} is another name for {first_name}, which the blotter uses")
        return f"{name}: {outcome}"

    async def _request(self, request: Request) -> Receipt:
        receipt = await self._desk.submit(request, self._confirm)
        for warning in receipt.warnings:
            self._warn(warning)
        await self._desk.answer(receipt)
        return receipt

    async def _all_of(self, requests: Sequence[Request]) -> list[FixdeskError | None]:
        async def attempt(request: Request) -> FixdeskError | None:
            try:
                await self._request(request)
            except FixdeskError as error:
                return error
            return None

        return await asyncio.gather(*map(attempt, requests))

    async def _cancel(self, cancel: Cancel) -> str:
        try:
            return self._summary(await self._request(cancel))
        except StoppedError:
            order = self._find(cancel.order)
            # The halt's own cancel came first.
            if self._desk.blotter.halted and order.status is Status.CANCELED:
                return describe_state(order)
            raise

    async def _watch(self, symbols: Sequence[str]) -> str:
        desk, before = self._desk, [*self._desk.watchlist]
        if why := desk.feed.why_off:
            raise InputError(why)
        desk.add_to_watchlist(*symbols)

        def awaited() -> list[str]:
            books = {name for name, book in desk.books.items() if not book.stale}
            return [x for x in symbols if x not in books and x not in desk.feed.refusals]

        await desk.until(lambda: not awaited(), min(desk.timeout, FIRST_PRICES_SECONDS))
        if refused := {x: why for x, why in desk.feed.refusals.items() if x in symbols}:
            for symbol in refused.keys() - before:
                desk.feed.drop(symbol)
            raise RefusedError("; ".join(f"no prices for {x}: {why}" for x, why in refused.items()))
        if awaited():
            self._warn(f"no prices have come yet for {', '.join(awaited())}")
        return f"watching {', '.join(symbols)}"

    def _unwatch(self, symbols: Sequence[str]) -> str:
        desk = self._desk
        known = [*desk.watchlist, *desk.books, *desk.feed.refusals]
        for symbol in symbols:
            if symbol not in known:
                raise InputError(f'"{symbol}" is not watched.{did_you_mean(symbol, known)}')
        for symbol in symbols:
            desk.feed.drop(symbol)
        desk.signal.fire()
        return f"no longer watching {', '.join(symbols)}"

    async def _status_of_all(self, via: str) -> str:
        if not await self._asked_in_one_message(via):
            orders = self._desk.blotter.open_orders()
            errors = await self._all_of([AskStatus(str(order.number)) for order in orders])
            if error := next(filter(None, errors), None):
                raise error
        orders = self._desk.blotter.open_orders()
        return "\n".join([f"{counted(len(orders), 'order')} open", *map(describe_state, orders)])

    async def _asked_in_one_message(self, via: str) -> bool:
        desk, rule = self._desk, self._desk.profile.venue.orders.mass_status
        if rule is None:
            return False
        seen = {""}
        unsubscribe = desk.subscribe(Listener(lambda traffic: seen.add(traffic.message.type)))
        try:
            await self._request(AskStatus(None, via))
            if not await desk.until(lambda: rule.done_type in seen, desk.timeout):
                raise NoAnswerError(f"the status request had no answer in {desk.timeout:g} s.")
        except RefusedError:
            return False
        finally:
            unsubscribe()
        return True

    async def _resolve(self, command: Resolve) -> str:
        order = self._find(command.order)
        if order.status not in (Status.UNKNOWN, Status.PENDING) and not order.by_hand:
            raise StoppedError(
                f"order {order.label} is {order.status} on the venue's own word. Only an unknown "
                "order can be resolved."
            )
        await self._desk.store.note(
            "resolve",
            cl_ord_id=order.cl_ord_id,
            order_id=order.order_id,
            status=command.status,
            reason=command.reason,
        )
        return describe_state(order)

    async def _wait_for(self, order: Order, status: Status) -> str:
        desk = self._desk

        def is_over() -> bool:
            return _has_reached(order, status) or not order.is_open

        if not await desk.until(is_over, desk.timeout / 2):
            pinging = asyncio.create_task(self._desk.settle(desk.timeout / 2))
            await desk.until(is_over, desk.timeout / 2)
            pinging.cancel()
        if _has_reached(order, status):
            return describe_state(order)
        if not order.is_open:
            reason = f": {order.text}" if order.text else "."
            raise RefusedError(f"order {order.label} is {order.status}, not {status}{reason}")
        raise NoAnswerError(
            f"order {order.label} is still {order.status} after {desk.timeout:g} s."
        )

    async def _export(self, name: str) -> str:
        desk, path = self._desk, Path(os.path.expanduser(name))  # noqa: PTH111 - ~x may be a file
        masker = copy.deepcopy(desk.profile.masker)  # It learns as it reads, on another thread.
        credentials = desk.profile.credentials()
        count = await asyncio.to_thread(export_journal, desk.journal, path, masker, credentials)
        if desk.store.failure:
            self._warn("the journal cannot be written, so the latest messages are missing")
        return f"wrote {counted(count, 'message')} to {path.absolute()}, with secrets masked"

    async def _define(self, command: DefineInstrument) -> str:
        profile = self._desk.profile
        instrument = defined(profile, command)
        await asyncio.to_thread(save_instrument, profile.instruments_file, instrument)
        profile.instruments.define(instrument)
        self._desk.feed.redraw(command.symbol)
        return f"{command.symbol} is saved in {profile.instruments_file}"


def defined(profile: Profile, command: DefineInstrument) -> Instrument:
    known = profile.instruments[command.symbol]
    typed = typed_fields(profile, command.tags)
    return replace(
        known,
        tags=tuple((dict(known.tags) | dict(typed)).items()),
        tick=command.tick or known.tick,
        reference_price=known.reference_price if command.reference is None else command.reference,
        multiplier=command.multiplier or known.multiplier,
        states_multiplier=bool(command.multiplier) or known.states_multiplier,
    )


def _has_reached(order: Order, status: Status) -> bool:
    """Fills can take an order through a status between two looks at it."""
    if status is Status.WORKING:
        return order.status in (Status.WORKING, Status.PARTIAL, Status.FILLED)
    if status is Status.PARTIAL and not order.is_open:
        return any(fill.quantity < order.quantity for fill in order.fills.standing)
    return order.status is status
