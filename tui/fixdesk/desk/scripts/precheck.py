"""Checking a script's lines ahead of their turn. A line that might pass in its turn passes here."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from functools import cached_property

from fixdesk.desk.lines.cancel_scope import list_warnings, mass_cancel_for, mass_cancel_warnings
from fixdesk.desk.lines.cancels import is_picked, is_under, nothing_works_in
from fixdesk.desk.lines.execute import defined
from fixdesk.desk.marketdata.feed import why_no_prices
from fixdesk.desk.outbox import IdSource
from fixdesk.desk.pretrade.checks import Gate
from fixdesk.desk.pretrade.positions import Outlook, Planned, PositionLimit
from fixdesk.desk.sessions import cancel_on_disconnect_fields, no_such_session
from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import strict_decimal
from fixdesk.lines import commands as c
from fixdesk.marketdata.book import Book
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.events import Ids, RequestKind, Sent
from fixdesk.orders.order import Order
from fixdesk.orders.positions.position import Trade
from fixdesk.orders.requests import Draft
from fixdesk.profile.profile import Profile
from fixdesk.text import did_you_mean
from fixdesk.venue.decode.interpreter import Interpreter
from fixdesk.venue.encode.requests import compose
from fixdesk.venue.encode.terms import typed_fields, unsupported
from fixdesk.venue.security_list import list_requests

# How far a market is taken to be able to move while one script runs.
MOST_MOVE = 2
_NEXT_TO_NOTHING = Decimal("1e-9")
_IMMEDIATE = (c.TimeInForce.IOC, c.TimeInForce.FOK)
_MAY_END_A_LIST = (c.Cancel, c.CancelSeveral, c.CancelAll, c.Flatten, c.Unlink, c.Halt)


class Precheck:
    """Give `check` each line in turn. It changes nothing at the desk.

    `sessions` says of each whether it is on. There are no `books` where nothing is connected.
    With `market_may_move` off, each line is judged by the market as it stands.
    With `applies_limits` off, only what keeps its message from being made counts.
    """

    def __init__(
        self,
        profile: Profile,
        blotter: Blotter,
        sessions: Mapping[str, bool],
        script: Iterable[c.Command],
        books: Mapping[str, Book] | None = None,
        is_held: Callable[[str], bool] = lambda _name: False,
    ) -> None:
        self.market_may_move = self.applies_limits = True
        self._profile = replace(profile, instruments=copy.deepcopy(profile.instruments))
        self._blotter, self._books, self._is_held = copy.copy(blotter), books or {}, is_held
        self._lacks_its_feed = books is None and bool(profile.settings.market_data)
        self._ids, self._now = IdSource(profile.venue.orders.ids), datetime.now(UTC)
        self._reader = Interpreter(self._profile)
        self._all_names = {name for command in script for name in _names_in(command)}
        # The orders that the script places, and each order as its amends leave it.
        self._planned = Blotter(self._profile.instruments.contracts)
        self._placed: dict[str, Order] = {}
        self._amended: dict[Order, Order] = {}
        self._ended: set[Order] = set()
        self._unforeseen: set[str] = set()
        self._traded: dict[str, list[Order]] = {}
        self._sessions, self._awaits_a_list = dict(sessions), False
        self._knows_positions, self._is_amending = True, False
        self._has_waited = self._has_watched = self._may_bring_orders = False
        # Through a run of new orders: those that last, and those that may fill.
        self._so_far: tuple[Planned, Planned] | None = None
        self._is_a_new_order = self._has_canceled = False

    def check(self, command: c.Command) -> Draft | None:
        """Returns the line's message, where that can be known ahead, and its warnings."""
        self._is_a_new_order = isinstance(command, c.NewOrder)
        self._so_far = self._so_far if self._is_a_new_order else None
        self._has_canceled |= isinstance(command, _MAY_END_A_LIST)
        self._require_it_is_offered(command)
        match command:
            case c.Halt(on):
                self._blotter.halted = on
                self._may_bring_orders = True
                if on:
                    self._ended |= set(self._open_orders())
            case c.DefineInstrument():
                self._profile.instruments.define(defined(self._profile, command))
            case c.ListInstruments():
                self._require_session(command.via)
                self._awaits_a_list = True
            case c.Pause():
                self._has_waited = self._may_bring_orders = True
            case c.WaitFor(reference):
                self._find(reference)
                self._has_waited = self._may_bring_orders = True
            case c.Resolve(reference):
                self._find(reference)
                self._unforeseen.add(reference)
            case c.Show(reference) | c.Unlink(reference) | c.AskStatus(str(reference)):
                self._find(reference)
            case c.CancelAll():
                return self._cancel_all(command)
            case c.CancelSeveral(cancels):
                named = [order for each in cancels if (order := self._find(each.order))]
                self._ended |= set(named)
                return Draft([], self._list_warnings(named))
            case c.Watch():
                self._has_waited = self._has_watched = True
            case c.Flatten():
                self._flatten(command)
            case c.SetPosition():
                self._knows_positions = False
            case c.SessionAction():
                self._follow_the_session(command)
            case c.AskStatus() | c.Resend() | c.SetSequence():
                self._require_session(command.via)
                self._may_bring_orders = True
            case c.Amend() | c.Cancel():
                return self._change(command)
            case c.InboxAnswer():
                self._may_bring_orders = True
            case c.ShowInbox() | c.ShowPositions() | c.AskPositions() | c.ExportLog():
                pass
            case _:
                return self._place(command)
        return None

    def refuse_a_repeat(self, command: c.Command, *, by_name: bool) -> None:
        """A file may have been sent before. With `by_name`, the terms need not be the same."""
        for new in parts_of(command):
            if not isinstance(new, c.NewOrder):
                continue
            for order in self._working_as.get(new.name, ()):
                if order not in self._ended and (by_name or _is_alike(order, new)):
                    raise _sent_before(new.name, order.status)
            if not self._has_canceled and (found := self._blotter.local_lists.named(new.name)):
                # An exit may be due and not yet out, or have gone out for a part of its size.
                held, leg = found
                is_held = held.is_waiting(leg)
                if (is_held or leg.open_orders) and _terms_in(leg.asked) == _terms_in(new):
                    raise _sent_before(new.name, "held" if is_held else leg.open_orders[-1].status)

    @cached_property
    def _working_as(self) -> dict[str, list[Order]]:
        named: dict[str, list[Order]] = {}
        for order in self._blotter.open_orders():
            if order.name:
                named.setdefault(order.name, []).append(order)
        return named

    def _require_it_is_offered(self, command: c.Command) -> None:
        profile, venue = self._profile, self._profile.venue
        match command:
            case c.ListInstruments(via=via):
                sessions = [via] if via else [c.ORDERS, c.MARKET_DATA]
                if not any(list_requests(profile.dictionary_of(each), venue) for each in sessions):
                    raise unsupported(venue, "a list of instruments")
            case c.ShowPositions(of_the_venue=True) if not venue.orders.positions:
                raise unsupported(venue, "a request for positions")
            case c.AskStatus(str()) if msgtype.STATUS_REQUEST not in venue.messages:
                if not venue.orders.mass_status:
                    raise unsupported(venue, "status requests")
            case c.Resend() if not venue.logon.resends:
                raise unsupported(venue, "resends")
            case c.SessionAction():
                cancel_on_disconnect_fields(venue, command)
            case c.Watch(on=True) if why := why_no_prices(profile):
                raise InputError(why)

    def _require_session(self, session: str) -> None:
        if session and session not in self._sessions:
            raise no_such_session(session)

    def _follow_the_session(self, command: c.SessionAction) -> None:
        self._require_session(command.session)
        named = {command.session} if command.session else set(self._sessions)
        if command.action.startswith("logon"):
            self._sessions |= dict.fromkeys(named, True)
            self._has_waited = True
        elif command.action != "ping":
            self._sessions |= dict.fromkeys(named, False)
        self._may_bring_orders = True

    def _place(self, request: c.NewOrder | c.NewList | c.Raw | c.ExtensionRequest) -> Draft | None:
        self._require_session(request.via)
        if not self._sessions[request.via]:
            raise StoppedError(
                f'session "{request.via}" is not logged on. Put "logon {request.via}" first.'
            )
        self._may_bring_orders = True
        parts = parts_of(request)
        symbols = [each.symbol for each in parts if isinstance(each, c.NewOrder)]
        is_new = any(each not in self._profile.instruments.listed.by_name for each in symbols)
        priced = None if self._awaits_a_list and is_new else self._priced(request)
        if not priced or any(getattr(part, "symbol", None) in self._unforeseen for part in parts):
            self._unforeseen |= _names_in(request)
            return None
        draft = self._checked(priced, self._blotter)
        if isinstance(request, c.ExtensionRequest) and request.name_to_come:
            self._unforeseen.add(request.name_to_come)
        if draft.held:
            self._unforeseen |= _names_in(request)
        for sent in self._as_sent(draft, RequestKind.NEW):
            order = self._placed[sent.ids.cl_ord_id] = self._plan(sent)
            if name := draft.names.get(sent.ids.cl_ord_id):
                self._placed[name] = order
                self._unforeseen.discard(name)
            self._traded.setdefault(order.symbol, []).append(order)
            if self._so_far and self._lasts(order):
                self._so_far[0].add(order)
            if self._so_far and self._may_fill(order):
                self._so_far[1].add(order)
        return draft

    def _priced(self, request: c.Request) -> c.Request | None:
        """None where an earlier line may yet bring the price that `@ bid` asks for."""
        try:
            return self._gate.priced(request)
        except StoppedError:
            may_come = self._has_waited or self._traded or self._lacks_its_feed
            if may_come or not self.applies_limits:
                return None
            raise

    def _change(self, request: c.Amend | c.Cancel) -> Draft | None:
        if not (original := self._find(request.order)):
            typed_fields(self._profile, request.tags)
            return None
        found = (
            None if self._is_planned(original) else self._blotter.local_lists.named(request.order)
        )
        if found and found[1].open_orders:
            original = found[1].open_orders[-1]
        is_cancel = isinstance(request, c.Cancel)
        if is_cancel and self._blotter.halted:
            return None
        if original in self._ended and not self._blotter.halted:
            raise StoppedError(f'an earlier line cancels order "{request.order}".')
        if isinstance(request, c.Amend) and request.at:
            self._unforeseen.add(request.order)
            return None
        order = self._amended.get(original, original)
        blotter = self._planned if self._is_planned(order) else self._blotter
        draft = self._checked(replace(request, order=str(order.number)), blotter)
        if is_cancel:
            self._ended.add(original)
            draft.warnings += self._list_warnings([original])
        for sent in self._as_sent(draft, RequestKind.AMEND, RequestKind.NEW):
            terms = sent.terms.over(order.terms)
            as_new = replace(sent, kind=RequestKind.NEW, ids=Ids(sent.ids.cl_ord_id), terms=terms)
            if sent.side is None:
                # This venue's amend has only what changes, and the next may need the rest.
                kept = [pair for pair in order.sent_fields if pair[0] not in dict(sent.fields)]
                fields = (*sent.fields, *kept)
                as_new = replace(as_new, contract=order.stated, side=order.side, fields=fields)
            self._amended[original] = self._plan(replace(as_new, remaining=None, replaces=None))
            self._traded.setdefault(order.symbol, []).append(self._amended[original])
        return draft

    def _list_warnings(self, canceled: list[Order]) -> list[str]:
        planned = list(filter(self._is_planned, canceled))
        earlier = [order for order in canceled if not self._is_planned(order)]
        return [
            *list_warnings(self._profile, self._blotter, earlier),
            *list_warnings(self._profile, self._planned, planned),
        ]

    def _cancel_all(self, command: c.CancelAll) -> Draft | None:
        symbol = command.symbol
        orders = [each for each in self._open_orders() if each not in self._ended]
        meant = [order for order in orders if is_under(order, symbol)]
        self._ended |= {order for order in meant if is_picked(command, order)}
        # Any order may have filled by then, so only a symbol that is nowhere known is a slip.
        known = {each.symbol for each in (*self._profile.instruments, *self._blotter.orders)}
        resting = [each for each in orders if each.terms.price or each.terms.stop]
        is_known = symbol in known or any(
            is_under(order, symbol) for order in (*meant, *self._ended)
        )
        if request := mass_cancel_for(self._profile, command):
            draft = self._checked(request, self._blotter)
            draft.warnings += mass_cancel_warnings(self._profile, command)
            return draft
        if resting and not (is_known or self._has_waited or self._unforeseen):
            raise nothing_works_in(symbol, orders)
        return None

    def _flatten(self, command: c.Flatten) -> None:
        if self._blotter.halted:
            raise StoppedError('trading is halted. Put "unhalt" before it.')
        typed_fields(self._profile, command.tags)
        self._knows_positions, self._has_waited, self._may_bring_orders = False, True, True

    def _outlook(self) -> Outlook | None:
        """The kindest for max_position. What is neither canceled nor immediate works or fills."""
        if self._is_amending or not self._knows_positions:
            return None
        if self._so_far:
            return Outlook(*self._so_far)
        orders = [(order, self._amended.get(order, order)) for order in self._open_orders()]
        lasting = [latest for order, latest in orders if self._lasts(order)]
        filling = [latest for _, latest in orders if self._may_fill(latest)]
        if self._is_a_new_order:
            limit = PositionLimit(self._profile, self._blotter, None)
            self._so_far = Planned(limit, lasting), Planned(limit, filling)
        return Outlook(lasting, filling)

    def _lasts(self, order: Order) -> bool:
        is_over = order in self._ended or order.terms.time_in_force in _IMMEDIATE
        return not (self._has_waited or is_over)

    def _may_fill(self, order: Order) -> bool:
        name = self._profile.instruments.contracts.name(order.contract)
        return self._has_waited or _may_trade_at_once(order, self._centre(name))

    def _open_orders(self) -> list[Order]:
        return [*self._blotter.open_orders(), *dict.fromkeys(self._placed.values())]

    def _find(self, reference: str) -> Order | None:
        """None where only its turn can tell: the venue gives ids, and others place orders."""
        if reference in self._unforeseen or self._is_held(reference):
            return None
        if order := self._placed.get(reference):
            return order
        if self._blotter.local_lists.is_to_come(reference):
            return None
        try:
            return self._blotter.index.find(reference)
        except InputError:
            stems = {_without_digits(name) for name in self._all_names}
            is_a_name = _without_digits(reference) in {*stems, reference.lower()}
            if self._may_bring_orders and not is_a_name:
                return None
            if reference in self._all_names:
                raise InputError(f'order "{reference}" is not placed until later.') from None
            if hint := did_you_mean(reference, self._all_names):
                raise InputError(f'there is no order "{reference}".{hint}') from None
            raise

    def _is_planned(self, order: Order) -> bool:
        planned = self._planned.orders
        return order.number <= len(planned) and planned[order.number - 1] is order

    def _plan(self, sent: Sent) -> Order:
        self._planned.apply(sent)
        return self._planned.orders[-1]

    def _as_sent(self, draft: Draft, *kinds: RequestKind) -> list[Sent]:
        fields = [pair for pair in draft.fields if pair[0] != tag.POSS_RESEND]
        events = self._reader.sent(Message(fields), 0, self._now)
        return [each for each in events if isinstance(each, Sent) and each.kind in kinds]

    @cached_property
    def _gate(self) -> Gate:
        return self._gate_with(self._books)

    def _gate_with(self, books: Mapping[str, Book]) -> Gate:
        return Gate(self._profile, self._blotter, books, self._outlook, self._planned)

    def _checked(self, request: c.Request, blotter: Blotter) -> Draft:
        draft = compose(request, self._profile, blotter, self._ids.take, self._now)
        if not self.applies_limits:
            return draft
        message = Message(draft.fields)
        self._is_amending = isinstance(request, c.Amend)
        try:
            draft.warnings += self._gate.check_draft(request, draft)
        except StoppedError as refusal:
            books = {**self._books, **self._kindest_books(request, message)}
            try:
                self._gate_with(books).check_draft(request, draft)
            except StoppedError:
                raise refusal from None
            draft.warnings.append(f"this is left to the market of its turn. For now, {refusal}")
        return draft

    def _kindest_books(self, request: c.Request, message: Message) -> dict[str, Book]:
        """Each market as near to the order's own price as the earlier lines could bring it."""
        own = {
            part.symbol: part.stop or part.price
            for part in parts_of(request)
            if isinstance(part, c.NewOrder)
        }
        symbol = self._profile.instruments.symbol_in(message)
        stop = message.get(self._profile.venue.orders.stop_price_tag)
        own = own or {symbol: strict_decimal(stop or message.get(tag.PRICE))}
        prices = {s: self._kindest_price(s, price or _NEXT_TO_NOTHING) for s, price in own.items()}
        return {
            symbol: Book(last_trade=Trade(price, self._now))
            for symbol, price in prices.items()
            if price is not None
        }

    def _centre(self, symbol: str) -> Decimal | None:
        book = self._books.get(symbol) or Book()
        return book.best_bid or book.best_ask or self._profile.instruments[symbol].reference_price

    def _kindest_price(self, symbol: str, wanted: Decimal) -> Decimal | None:
        centre = self._centre(symbol)
        if self._lacks_its_feed and centre is None:
            return wanted
        if not self.market_may_move:
            return None
        earlier = self._traded.get(symbol, [])
        may_trade = [order for order in earlier if _may_trade_at_once(order, centre)]
        limits = [order.terms.price for order in may_trade if order.terms.price is not None]
        resting = any(order.symbol == symbol for order in self._blotter.open_orders())
        can_be_heard = (
            earlier
            or resting
            or self._has_watched
            or self._books
            or self._profile.settings.market_data
        )
        if len(limits) < len(may_trade) or (self._has_waited and can_be_heard):
            reach = [centre / MOST_MOVE, centre * MOST_MOVE] if centre and centre > 0 else [wanted]
        elif limits:
            reach = [*limits, centre] if centre else limits
        else:
            return None
        return min(max(wanted, min(reach)), max(reach))


def _sent_before(name: str, state: str) -> StoppedError:
    return StoppedError(
        f'order "{name}" is still {state}, so this file may have been sent before. Cancel that '
        "order, or give this one another name."
    )


def _terms_in(order: c.NewOrder) -> tuple[object, ...]:
    return order.side, order.quantity, order.symbol, order.price, order.stop


def _is_alike(order: Order, new: c.NewOrder) -> bool:
    """As it was first sent."""
    first = order.requests[0].sent.terms
    was = (order.side, first.quantity, first.price, first.stop)
    return was == (new.side, new.quantity, new.price, new.stop) and is_under(order, new.symbol)


def _may_trade_at_once(order: Order, centre: Decimal | None) -> bool:
    price = order.terms.price
    if price is None or centre is None:
        return order.terms.stop is None
    return price >= centre if order.side is c.Side.BUY else price <= centre


def parts_of(command: c.Command) -> tuple[object, ...]:
    if isinstance(command, c.NewList):
        return command.orders
    return command.parts if isinstance(command, c.ExtensionRequest) else (command,)


def _names_in(command: c.Command) -> set[str]:
    return {name for part in parts_of(command) if (name := getattr(part, "name", ""))}


def _without_digits(name: str) -> str:
    return re.sub(r"\d", "", name.lower())
