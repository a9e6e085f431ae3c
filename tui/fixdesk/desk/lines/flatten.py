"""Flattening: cancel a contract's orders, hear how each ended, and close what is then held."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

from fixdesk.desk.desk import Confirm, Desk
from fixdesk.desk.halt import labels
from fixdesk.desk.lines.positions import name_meant
from fixdesk.desk.pretrade.positions import PositionMoved, require_the_opposite
from fixdesk.desk.storage.replay import contract_note
from fixdesk.errors import FixdeskError, NoAnswerError, RefusedError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import MARKET_DATA, Flatten, NewOrder, Request, Side, Status, TypedTags
from fixdesk.orders.contract import IDENTITY_TAGS
from fixdesk.orders.fills import average_of
from fixdesk.orders.local_list import Leg, LocalList
from fixdesk.orders.order import Order
from fixdesk.orders.positions.pnl_text import named, size
from fixdesk.orders.positions.position import Holding
from fixdesk.orders.requests import Draft
from fixdesk.text import counted, did_you_mean, plain, rounded, trimmed
from fixdesk.venue.encode.layout import Layout
from fixdesk.venue.encode.lists import says_close, undoing, usual_fields
from fixdesk.venue.encode.original import Original
from fixdesk.venue.encode.terms import typed_fields, write_words
from fixdesk.venue.instrument_rules import rules_for

# How long a report may take that is known, or very likely, to be on its way.
STRAGGLER_SECONDS = 2.0
LIST_SECONDS = 5.0
MOST_ROUNDS = 4
# Or a mistyped `positions set` would take any size past the limits.
MOST_CLOSING_ORDERS = 20


class Flattening:
    """One line's work. `cancel` raises unless each of the orders ends."""

    def __init__(
        self,
        desk: Desk,
        command: Flatten,
        cancel: Callable[[list[Order]], Awaitable[object]],
        warn: Callable[[str], None],
        confirm: Confirm,
        fetch_instruments: Callable[[], Awaitable[object]],
    ) -> None:
        self._fetch_instruments = fetch_instruments
        self._desk, self._blotter, self._command = desk, desk.blotter, command
        self._cancel, self._warn, self._confirm = cancel, warn, confirm
        self._patience = min(desk.timeout, STRAGGLER_SECONDS)
        self._confirmed: list[Request] = []
        self._asking = asyncio.Lock()
        self._canceled: list[Order] = []

    async def run(self) -> str:
        """With several contracts, trouble in one keeps no other from being closed."""
        desk = self._desk
        desk.halting.notice()
        if self._blotter.halted:
            raise StoppedError('trading is halted. Type "unhalt", and then flatten.')
        if not desk.link.is_up:
            raise StoppedError("not logged on, so nothing was flattened.")
        await self._hear_what_was_asked()
        self._require_no_legs(self._command.symbol)
        names, failures, refused = [], list[FixdeskError](), []
        await self._learn_the_size_steps(self._names())
        for name in self._names():
            try:
                await self._check_beforehand(name)
                names.append(name)
            except _Declined:
                raise
            except FixdeskError as error:
                failures.append(error.reworded(f"{name} was left as it is: {error}"))
                refused.append(name)
        outcomes = await asyncio.gather(*map(self._outcome, names))
        if not self._command.symbol:
            # A spread's fill that raced its cancel has moved the legs, perhaps after their close.
            refused += [x for x, y in zip(names, outcomes, strict=True) if not isinstance(y, str)]
            legs = {leg for order in self._canceled for leg in self._legs_of(order)}
            moved = [x for x in sorted(legs) if x not in refused and self._holdings(x)]
            outcomes += await asyncio.gather(*map(self._outcome, moved))
        failures += [each for each in outcomes if isinstance(each, FixdeskError)]
        done = [each for each in outcomes if isinstance(each, str)]
        if not failures and (left := await self._left_at_the_venue()):
            closed = "".join(f" {x.replace(' is flat:', ':')}." for x in done)
            raise RefusedError(
                f'not flat: the venue has {left}. To close that, take it with "positions set", and '
                f"flatten again.{closed}"
            )
        if failures:
            worst = max(failures, key=lambda error: error.exit_code)
            raise worst.reworded(" ".join([*map(str, failures), *(f"{each}." for each in done)]))
        said = "; ".join(done) or "already flat, with no working order"
        return said + self._held_elsewhere()

    async def _left_at_the_venue(self) -> str:
        """Where it also holds what was traded elsewhere, or before this journal began."""
        rule, name = self._desk.profile.venue.orders.positions, self._blotter.contracts.name
        symbol = self._command.symbol
        if not (rule and rule.after_flatten):
            return ""
        try:
            rows = await self._desk.venue_positions.ask(self._patience)
        except FixdeskError as error:
            self._warn(f"the venue has not confirmed that nothing is held: {error}")
            return ""
        left = {name(each.contract): each.venues for each in rows if each.venues}
        meant = name(self._desk.profile.instruments[symbol].contract) if symbol else ""
        return ", ".join(f"{x} {size(held)}" for x, held in left.items() if meant in ("", x))

    def _held_elsewhere(self) -> str:
        """Or a mistyped account would read as flat."""
        account, symbol = self._command.account, self._command.symbol
        others = [
            each
            for each in self._blotter.holdings()
            if account and each.quantity and symbol in ("", each.symbol, each.contract.symbol)
        ]
        return f", in account {account} only. Still held: {_listed(others)}" if others else ""

    async def _hear_what_was_asked(self) -> None:
        """Just after a logon, the desk may be asking about its orders and positions."""
        await self._desk.finish_asking(self._patience)
        if self._blotter.working.unknown():
            await self._desk.settle(self._patience)

    def _names(self) -> list[str]:
        desk, symbol = self._desk, self._command.symbol
        instruments, name = desk.profile.instruments, self._blotter.contracts.name
        held = [instruments[each].contract for x in desk.outbox.held for each in x.symbols]
        lists = self._blotter.local_lists.live
        legs = (leg for each in lists for leg in each.legs if each.is_waiting(leg))
        held += [instruments[leg.asked.symbol].contract for leg in legs if not leg.orders]
        live = {name(contract): contract for contract in held}
        live |= {order.symbol: order.contract for order in self._orders()}
        live |= {each.symbol: each.contract for each in (*self._counted(), *self._holdings())}
        doubted = self._blotter.contradictions()
        live |= {x.symbol: x.contract for x in self._blotter.holdings() if x.symbol in doubted}
        if not symbol:
            return list(live)
        own = name(instruments[symbol].contract)
        if own in live or own in self._blotter.positions():
            return [own]
        if meant := name_meant(symbol, live.items()):
            return [meant]
        if live and symbol not in (each.symbol for each in (*instruments, *self._blotter.orders)):
            raise StoppedError(
                f'nothing is held or working in "{symbol}".{did_you_mean(symbol, live)} '
                f"Not flat: {', '.join(live)}."
            )
        return []

    def _orders(self, name: str = "") -> list[Order]:
        account = self._command.account
        return [
            order
            for order in self._blotter.open_orders()
            if name in ("", order.symbol)
            and (not account or order.terms.account in (None, account))
        ]

    def _holdings(self, name: str = "") -> Sequence[Holding]:
        """What is to be closed, each by orders of its own."""
        return [each for each in self._counted(name) if self._closable(each)]

    def _counted(self, name: str = "") -> list[Holding]:
        has_coins = any(each.fee_coin for each in self._desk.profile.venue.contracts)
        return [
            each
            for each in self._blotter.holdings(self._desk.pricing_of if has_coins else None)
            if each.quantity and name in ("", each.symbol)
            if self._command.account in ("", each.account)
        ]

    def _closable(self, holding: Holding) -> Decimal:
        """What fees have left, in the venue's steps."""
        whole, step = abs(holding.quantity) - holding.paid_in_fees, self._size_step(holding)
        if step:
            whole = whole // step * step
        return abs(holding.quantity) if whole == abs(holding.quantity) else Decimal(trimmed(whole))

    def _size_step(self, holding: Holding) -> Decimal | None:
        """Only a fee can bring a size that the venue does not trade."""
        profile, symbol = self._desk.profile, holding.contract.identity.get(tag.SYMBOL, "")
        listed = profile.instruments.listed.by_name.get(symbol)
        return listed.size_step if listed and profile.venue.terms_of(symbol).fee_coin else None

    async def _learn_the_size_steps(self, names: list[str]) -> None:
        def lacking() -> list[str]:
            own = (each for each in self._counted() if each.symbol in names)
            return [x.symbol for x in own if x.paid_in_fees and not self._size_step(x)]

        if lacking() and MARKET_DATA in self._desk.links:
            with contextlib.suppress(FixdeskError, TimeoutError):
                async with asyncio.timeout(LIST_SECONDS):
                    await self._fetch_instruments()
        for name in lacking():
            self._warn(f"the size step of {name} is not known, so the venue may refuse its close")

    async def _write_off_fees(self, name: str) -> None:
        """Once all else is sold, or the position would show what the venue has kept."""
        for each in self._counted(name):
            if each.paid_in_fees and not self._closable(each):
                await self._desk.store.note(
                    "position",
                    **contract_note(self._desk.profile, each.contract),
                    account=each.account,
                    quantity=trimmed(each.quantity - each.paid_in_fees),
                    price=None,
                    reason=f"fees took {trimmed(each.paid_in_fees)}",
                    by_the_user=False,
                )

    def _legs_of(self, order: Order) -> set[str]:
        return {*map(self._blotter.contracts.name, order.fills.legs), *self._legs_in(order.symbol)}

    def _legs_in(self, symbol: str) -> set[str]:
        """As the profile defines it."""
        instruments, name = self._desk.profile.instruments, self._blotter.contracts.name
        return {name(instruments[leg.symbol].contract) for leg in instruments[symbol].legs}

    def _require_no_legs(self, symbol: str) -> None:
        """What the legs hold may also come of other trades, so the user must name them."""
        if not symbol:
            return
        own = (each for each in self._blotter.orders if each.symbol == symbol)
        legs = self._legs_in(symbol).union(*map(self._legs_of, own)) - {symbol}
        held = [each for each in self._holdings() if each.symbol in legs]
        if held and not self._holdings(symbol):
            raise StoppedError(
                f'{symbol} is held as its legs: {_listed(held)}. Flatten those, or "flatten all".'
            )

    def _require_certainty(self, name: str) -> None:
        names_of = self._blotter.contracts.name
        for order in self._blotter.working.unknown():
            if name in map(names_of, order.contracts_held):
                venue = self._desk.profile.venue
                can_ask = msgtype.STATUS_REQUEST in venue.messages or venue.orders.mass_status
                raise StoppedError(
                    f"order {order.label} is unknown, and may have filled. Use "
                    f'"{"status" if can_ask else "cancel"} {order.label}" or '
                    f'"resolve {order.label} …" first.'
                )
        if why := self._contradiction(name):
            raise StoppedError(
                f'{why}, so what is held is not known. Use "positions venue" or "positions set".'
            )

    def _contradiction(self, name: str) -> str:
        return self._blotter.contradictions().get(name, "")

    def _require_its_own(self, name: str, orders: list[Order]) -> None:
        """An order with no account is taken for this account's, unless another has a position."""
        account = self._command.account
        unnamed = [order for order in orders if account and not order.terms.account]
        for each in self._blotter.holdings() if unnamed else ():
            if each.symbol == name and each.quantity and each.account != account:
                raise StoppedError(
                    f"no account is named on {labels(unnamed)}, which may protect "
                    f'{_listed([each])}. Cancel what you mean first, or leave "account" out.'
                )

    async def _check_beforehand(self, name: str) -> None:
        """Its stops must not be canceled for a closing order that then cannot go."""
        self._require_certainty(name)
        orders = self._orders(name)
        self._require_its_own(name, orders)
        for holding in self._holdings(name):
            first = (plan := self._closing_orders(holding))[0]
            draft = self._desk.preview(first)
            message = Message(draft.fields)
            require_the_opposite(self._desk.profile, self._blotter, message, first.rest)
            doubts = (holding.doubt and self._blotter.doubts().get(name), holding.further_fees)
            if why := "; ".join(filter(None, doubts)):
                draft.warnings.append(doubt := f"{name} is in doubt: {why}")
                self._warn(doubt)
            if orders:
                draft.warnings.append(f"First, this cancels what works in {name}: {labels(orders)}")
            if self._desk.profile.live and not await self._is_confirmed(plan, first, draft):
                raise _Declined("not confirmed, so nothing was canceled or sent.")
        spreads = [x for x in self._orders() if x not in orders and name in self._legs_of(x)]
        if spreads and self._command.symbol:
            self._warn(f"{name} is also a leg of what goes on working: {labels(spreads)}")

    async def _is_confirmed(self, plan: list[NewOrder], request: Request, draft: Draft) -> bool:
        """The user is asked again only if a fill has changed the orders."""
        if self._confirm and request not in self._confirmed:
            if len(plan) > 1:
                whole = plain(sum((each.quantity for each in plan), Decimal(0)))
                draft.warnings.append(
                    f"To keep within the limits, this is the first of {len(plan)} orders, "
                    f"which {plan[0].side} {whole} in all"
                )
            async with self._asking:
                if not await self._confirm(request, draft):
                    return False
            self._confirmed += plan
        return True

    async def _outcome(self, name: str) -> str | FixdeskError:
        canceled, closing = dict[Order, None](), list[Order]()
        try:
            async with self._under_way(name, canceled):
                await self._flatten(name, canceled, closing)
            await self._write_off_fees(name)
            self._require_no_legs(self._command.symbol)
        except FixdeskError as error:
            left = _listed(self._holdings(name))
            done = "".join(f", {each}" for each in _done(canceled, closing))
            said = f"{name} is not flat{done}: {str(error).rstrip('.')}."
            return error.reworded(f"{said} Held: {left or 'nothing'}.")
        dust = [x for x in self._counted(name) if not self._closable(x)]
        rests = [f"{trimmed(each.quantity)} is left, too little to trade" for each in dust]
        said = ", ".join([*_done(canceled, closing), *rests])
        return f"{name} is flat: {said or 'nothing was held'}"

    def _scope(self, name: str) -> str:
        return f"{name} {self._command.account}".rstrip()

    async def _note(self, name: str, orders: Iterable[Order] = ()) -> None:
        """Before the cancels, so that however this ends, a position left bare is an alert."""
        if orders or self._scope(name) in self._blotter.canceled_exits.by_scope:
            ids = [[each.cl_ord_id, each.order_id] for each in orders]
            await self._desk.store.note_anyway("flatten", scope=self._scope(name), orders=ids)

    @contextlib.asynccontextmanager
    async def _under_way(self, name: str, canceled: Iterable[Order]) -> AsyncIterator[None]:
        self._blotter.canceled_exits.under_way.append(self._scope(name))
        try:
            yield
            await self._note(name)
        finally:
            self._blotter.canceled_exits.under_way.remove(self._scope(name))
            self._blotter.revision += 1
            self._canceled += canceled

    async def _flatten(self, name: str, canceled: dict[Order, None], closing: list[Order]) -> None:
        """Each account is closed at most once, so a slow report never brings a second close."""
        closed: set[str] = set()
        moved = PositionMoved("orders kept appearing.")
        for _ in range(MOST_ROUNDS):
            await self._drop_held(name)
            await self._desk.until(lambda: not self._desk.outbox.is_sending)
            if orders := self._orders(name):
                canceled |= dict.fromkeys(orders)
                await self._note(name, orders)
                await self._end(name, orders)
                # What a racing fill brought is closed below, and needs no alert.
                await self._drop_held(name)
                if self._orders(name):
                    continue
            self._require_certainty(name)
            try:
                await self._close_all(name, closed, closing)
            except PositionMoved as error:
                moved = error
                continue
            if self._holdings(name):
                raise RefusedError("another report moved the position meanwhile.")
            return
        raise moved

    async def _close_all(self, name: str, closed: set[str], closing: list[Order]) -> None:
        while left := [each for each in self._holdings(name) if each.account not in closed]:
            await self._close(left[0], closing)
            closed.add(left[0].account)

    async def _drop_held(self, name: str) -> None:
        """What a local list has yet to send, and what waits in the outbox."""
        instruments, name_of = self._desk.profile.instruments, self._blotter.contracts.name

        def is_meant(symbols: tuple[str, ...]) -> bool:
            return any(name == name_of(instruments[each].contract) for each in symbols)

        def is_leg_meant(held: LocalList, leg: Leg) -> bool:
            is_in_it = is_meant((leg.asked.symbol,)) or any(
                x.symbol == name for x in held.behind(leg)
            )
            return is_in_it and (not account or leg.asked.account in ("", account))

        account = self._command.account
        await self._desk.list_manager.drop_in(is_leg_meant)
        self._desk.drop_held(
            "its contract was flattened",
            lambda x: is_meant(x.symbols) and (not account or (tag.ACCOUNT, account) in x.fields),
        )

    async def _end(self, name: str, orders: list[Order]) -> None:
        """A refusal that says "too late" can overtake the fill that it speaks of."""
        desk = self._desk
        try:
            await self._cancel(orders)
        except RefusedError:
            if not await desk.until(lambda: not any(x.is_open for x in orders), self._patience):
                raise
        await desk.settle(self._patience)
        await desk.until(lambda: name not in self._blotter.contradictions(), self._patience)

    async def _close(self, holding: Holding, closing: list[Order]) -> None:
        first, *others = plan = self._closing_orders(holding)
        confirm = partial(self._is_confirmed, plan)
        await self._trade(first, confirm, closing)
        try:
            for each in others:
                await self._trade(each, confirm, closing)
        except PositionMoved as error:
            raise RefusedError(str(error)) from None

    async def _trade(self, request: NewOrder, confirm: Confirm, closing: list[Order]) -> None:
        desk = self._desk
        receipt = await desk.submit(request, confirm)
        for warning in receipt.warnings:
            self._warn(warning)
        order = receipt.requests[0].order
        assert order is not None
        closing.append(order)
        await desk.answer(receipt)
        if not await desk.until(lambda: not order.is_open, desk.timeout / 2):
            await desk.settle(self._patience)
            if not await desk.until(lambda: not order.is_open, desk.timeout / 2):
                raise NoAnswerError(f"the closing order, {order.label}, is still {order.status}.")
        if order.filled < order.quantity:
            reason = f": {order.text}" if order.text else ""
            raise RefusedError(f"the closing order, {order.label}, is {order.status}{reason}")

    def _closing_orders(self, holding: Holding) -> list[NewOrder]:
        """One, unless the limits on an order's size or value let only smaller ones pass."""
        whole = self._closing_order(holding)
        try:
            self._desk.preview(whole)
        except StoppedError:
            limit = rules_for(self._desk.profile, holding.contract).limits.max_quantity
            for each in _smaller_sizes(whole.quantity, limit):
                with contextlib.suppress(StoppedError):
                    self._desk.preview(replace(whole, quantity=each))
                    return list(_in_parts(whole, each))
            raise
        return [whole]

    def _closing_order(self, holding: Holding) -> NewOrder:
        """Written as our orders in it were, unless that may by now mean a later expiry."""
        profile, contract, command = self._desk.profile, holding.contract, self._command
        stated = self._blotter.contracts.ordered_as(contract)
        if stated and (holding.traded_today or stated.is_same(contract)):
            contract = stated
        usual = profile.instruments[contract.symbol].fields
        own = [x for x in profile.instruments.to_trade(contract).tags if usual.get(x[0]) != x[1]]
        if not contract.name:
            # The profile's instrument of that name may have rolled on to another contract.
            lacking = {*IDENTITY_TAGS} - {tag.SYMBOL, tag.CURRENCY, *dict(contract.tags)}
            own += [(number, "") for number in usual if number in lacking]
        if contract is not stated:
            own = Layout(profile, msgtype.NEW_ORDER).tolerated(own)
        if tag.CURRENCY in {*dict(contract.tags), *usual, *dict(profile.default_tags)}:
            own += [(tag.CURRENCY, contract.first_currency())] * contract.is_currency_pair()
        own += [(tag.ACCOUNT, "")] * (not holding.account)
        own += profile.venue.terms_of(contract.identity.get(tag.SYMBOL, "")).closing_tags.items()
        spoken = {str(number) for number in write_words(profile, command.words)}
        tags = [(str(number), value) for number, value in own]
        tags += [x for x in self._after_its_entries(holding, contract.symbol) if x[0] not in spoken]
        typed = {str(number) for number, _ in typed_fields(profile, command.tags)}
        order = NewOrder(
            Side.SELL if holding.quantity > 0 else Side.BUY,
            self._closable(holding),
            contract.symbol,
            account=holding.account,
            tags=(*(pair for pair in tags if pair[0] not in typed), *command.tags),
        )
        order = replace(order, rest=abs(holding.quantity) - order.quantity)
        return replace(
            order, force=command.force, words=command.words, via=command.via, closes=True
        )

    def _after_its_entries(self, holding: Holding, symbol: str) -> TypedTags:
        """The route of our newest order that added to it, and whether the close opens or closes.

        It opens only where all that is held came of closing what the desk never saw opened.
        """
        profile, side = self._desk.profile, Side.BUY if holding.quantity > 0 else Side.SELL
        ours = [
            each
            for each in self._blotter.orders
            if each.filled and each.ours
            if (each.symbol, each.terms.account or "") == (holding.symbol, holding.account)
        ]
        entries = [dict(Original(profile, x).fields) for x in ours if x.side is side]
        net = sum(x.filled if x.side is side else -x.filled for x in ours)
        reopens = net == abs(holding.quantity) and all(says_close(profile, x) for x in entries)
        last = entries[-1] if entries else {}
        route = [(str(n), value) for n, value in last.items() if n == tag.EX_DESTINATION]
        return (*route, *undoing(profile, usual_fields(profile, symbol) | last, reopens=reopens))


class _Declined(StoppedError):
    pass


def _smaller_sizes(whole: Decimal, limit: Decimal | None) -> list[Decimal]:
    """Largest first. Round ones, since a venue may trade only in lots."""
    unit = Decimal(1).scaleb(min(int(whole.normalize().as_tuple().exponent), 0))
    sizes = {n * Decimal(10) ** (whole.adjusted() - down) for n in (1, 2, 5) for down in range(3)}
    sizes |= {limit // unit * unit} if limit and limit < whole else set()
    least = max(whole / MOST_CLOSING_ORDERS, unit)
    return sorted((each for each in sizes if least <= each < whole), reverse=True)


def _in_parts(whole: NewOrder, most: Decimal) -> Iterator[NewOrder]:
    rest = whole.quantity
    while part := min(most, rest):
        rest -= part
        yield replace(whole, quantity=part, rest=rest + whole.rest)


def _listed(holdings: Sequence[Holding]) -> str:
    return ", ".join(f"{named(each)} {size(each.quantity)}" for each in holdings)


def _done(canceled: dict[Order, None], closing: list[Order]) -> list[str]:
    count = sum(order.status is Status.CANCELED for order in canceled)
    done = [f"{counted(count, 'order')} canceled"] * bool(count)
    for side, verb in ((Side.SELL, "sold"), (Side.BUY, "bought")):
        if not (orders := [each for each in closing if each.filled and each.side is side]):
            continue
        total = sum((each.filled for each in orders), Decimal(0))
        trades = [(x.filled, at) for x in orders if (at := x.fills.average_price)]
        average = average_of(trades, is_inverse=orders[0].fills.is_inverse)
        price = f" at {rounded(average)}" if average and len(trades) == len(orders) else ""
        done.append(
            f"{verb} {trimmed(total)}{price}" + f" in {len(orders)} orders" * (len(orders) > 1)
        )
    return done
