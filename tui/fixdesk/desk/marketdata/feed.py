"""Market data subscriptions, and the books that they fill."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from fixdesk.desk.marketdata.hsvf_link import HsvfLink
from fixdesk.desk.marketdata.subscription import Subscription
from fixdesk.desk.outbox import IdSource
from fixdesk.desk.passwords import proxy_of
from fixdesk.desk.signal import Listener, Listeners
from fixdesk.engine import clock
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message, Traffic
from fixdesk.lines.commands import MARKET_DATA, ORDERS
from fixdesk.marketdata.entries import TRADE
from fixdesk.marketdata.fix_feed import (
    MarketBooks,
    is_unsubscription,
    security_list_request,
    subscription,
    subscription_by_id,
    unsubscription,
)
from fixdesk.marketdata.hsvf_feed import HsvfBooks
from fixdesk.marketdata.updates import IN_PARTS
from fixdesk.profile.profile import Profile
from fixdesk.profile.settings import USUAL_HEARTBEAT, MarketDataSettings
from fixdesk.venue.decode.reports import ReportReader
from fixdesk.venue.dictionary_rules import fitted_subscription

TICK_SECONDS = 0.25
# Between two books that are fetched again, so that many of them never crowd out an order.
FETCH_SECONDS = 0.5

_REFUSALS = (msgtype.MARKET_DATA_REJECT, msgtype.BUSINESS_REJECT, msgtype.REJECT)
_ORDER_TRAFFIC = (msgtype.EXECUTION_REPORT, msgtype.NEW_ORDER)
_NOT_WATCHED = "it is no longer watched"
_FULL_REFRESH = "0"
_NOT_LISTED = "the venue's list of instruments does not have it"
_VALID, _QUEUED = "0", "7"


class Source(NamedTuple):
    """Where a book comes from. With no feed, `name` is empty. `revision` grows with any change."""

    name: str
    refusal: str
    revision: int


class Feed:
    def __init__(self, profile: Profile, ids: IdSource, listeners: Listeners) -> None:
        self.settings = profile.settings.market_data
        self._market = MarketBooks(profile)
        self._directory, self.books = self._market.directory, self._market.books
        self._hsvf_books = HsvfBooks(profile.instruments, profile.venue.day.zone, self.books)
        address = self.settings.hsvf if self.settings else None
        own_session = self.settings.session if self.settings else None
        self.session = MARKET_DATA if own_session else ORDERS
        self._heartbeat = (own_session or profile.settings.session).heartbeat or USUAL_HEARTBEAT
        self._hsvf = (
            HsvfLink(
                address.address,
                proxy_of(profile, address),
                self._hsvf_books,
                self._heartbeat,
                listeners.hsvf,
            )
            if address
            else None
        )
        self.refusals: dict[str, str] = {}
        self.revision = 0
        self._profile, self._ids = profile, ids
        self._rules = profile.venue.market_data
        self._wanted: dict[str, None] = {}
        self.watchlist = list(dict.fromkeys(self.settings.symbols if self.settings else ()))
        self._dropped: set[str] = set()
        self._is_on = asyncio.Event()
        self._fetched_at = 0.0
        # The rest is about this connection only.
        self._subscriptions: dict[str, Subscription] = {}
        self._endings: list[list[Field]] = []
        self._for_trades: dict[str, list[Field]] = {}
        self._highest_number = 0
        self._looked_up: set[str] = set()
        self._symbols_of_request: dict[str, list[str]] = {}
        self._request_of_number: dict[tuple[str, int], str] = {}
        for symbol in self.watchlist:
            self.want(symbol)
        listeners.subscribe(
            Listener(
                on_message=self._watch,
                on_gap=lambda session: self._lose(session, "messages were missed"),
                on_end=lambda session, _: self._lose(session, "the link is down"),
            )
        )

    @property
    def why_off(self) -> str:
        return "" if self.settings else why_no_prices(self._profile)

    def turn_on(self) -> None:
        if not (self.settings or self.why_off):
            self.settings = MarketDataSettings()
            self._is_on.set()

    def ask_again(self, symbol: str) -> None:
        """If it was refused."""
        if not self._hsvf and self.refusals.pop(symbol, None) is not None:
            self._looked_up.discard(symbol)
            self._forget_request(self._subscriptions.pop(symbol, Subscription(0)).request_id)

    def drop(self, symbol: str) -> None:
        """HSVF has no subscriptions, so its book goes on."""
        self.watchlist = [each for each in self.watchlist if each != symbol]
        self._wanted.pop(symbol, None)
        self.refusals.pop(symbol, None)
        if for_trades := self._for_trades.pop(symbol, None):
            self._endings.append(unsubscription(for_trades))
        if known := self._subscriptions.pop(symbol, None):
            self._forget_request(known.request_id)
            self._endings += known.ending
            self._dropped.add(symbol)
            self._mark_dropped_books()

    def _mark_dropped_books(self) -> None:
        """Again and again, since a snapshot may have been on its way."""
        for each in self._directory.under(*self._dropped):
            if each.keeper.book.stale != _NOT_WATCHED:
                each.keeper.lose(_NOT_WATCHED)
                self.revision += 1

    def want(self, symbol: str) -> None:
        """A spread brings its legs."""
        if self.settings:
            legs = self._profile.instruments[symbol].legs
            self._wanted |= dict.fromkeys([symbol, *(leg.symbol for leg in legs)])
            self._dropped -= self._wanted.keys()
            self._adopt_listed_legs(symbol)
        if self._hsvf and symbol not in self.books:
            self.redraw(symbol)

    def redraw(self, symbol: str) -> None:
        """For a name that has just been defined."""
        self._hsvf_books.adopt(symbol, datetime.now(UTC))
        known = self._subscriptions.get(symbol)
        if known and known.instrument != self._profile.instruments[symbol].fields:
            self._directory.forget(symbol)
            known.renew()
        self.revision += 1

    async def run(self, on_change: Callable[[], None]) -> None:
        if self._hsvf:
            await self._follow_hsvf(self._hsvf, on_change)
        if not self.settings:
            await self._is_on.wait()
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self._mark_dropped_books()
            self._mark_quiet_books()
            now = clock.elapsed()
            for symbol, each in self._subscriptions.items():
                each.review([x.keeper for x in self._directory.under(symbol)], now)
            on_change()

    def source_of(self, symbol: str) -> Source:
        name = ("HSVF" if self._hsvf else "FIX market data") if self.settings else ""
        return Source(name, self.refusals.get(symbol, ""), self.revision)

    def _mark_quiet_books(self) -> None:
        now = datetime.now(UTC)
        for each in self._directory.everything():
            book = each.keeper.book
            is_quiet = book.updated and (now - book.updated).total_seconds() > self._heartbeat
            if is_quiet and not book.stale:
                each.keeper.hush("the feed has gone quiet")
                self.revision += 1

    async def _follow_hsvf(self, link: HsvfLink, on_change: Callable[[], None]) -> None:
        def note_change() -> None:
            bookless = [symbol for symbol in self._wanted if symbol not in self.books]
            self.refusals = dict.fromkeys(bookless, link.trouble) if link.trouble else {}
            self.revision += 1
            on_change()

        await link.run(note_change)

    def has_answered(self) -> bool:
        if self._hsvf:
            return self._hsvf.has_settled
        whole = {name for name, book in self.books.items() if book.stale != IN_PARTS}
        return all(symbol in whole or symbol in self.refusals for symbol in self._wanted)

    def take_due_requests(self) -> list[list[Field]]:
        """Those for each wanted symbol that has no subscription, or else for one book in doubt."""
        if self._hsvf:
            return []
        if self._endings:
            endings, self._endings = self._endings, []
            return endings
        subscriptions = self._subscriptions
        due = [s for s in self._wanted if s not in subscriptions or subscriptions[s].is_lapsed]
        if not due:
            return self._fetch_again()
        if self._profile.venue.orders.numeric_symbols:
            due = list(filter(self._has_its_number, due))
        known = [symbol for symbol in due if self._can_subscribe(symbol)]
        unknown = [symbol for symbol in due if symbol not in {*known, *self._looked_up}]
        # Even where the profile has the SecurityID, only the list says how deep its book is.
        needs_list = self._rules.request == "by-security-id" and not self._looked_up
        requests = [self._look_up(unknown or known)] if unknown or needs_list else []
        requests += [request for symbol in known for request in self._subscribe(symbol)]
        return requests or self._fetch_again()

    def _watch(self, traffic: Traffic) -> None:
        message = traffic.message
        is_about_an_order = message.type in _ORDER_TRAFFIC and tag.SECURITY_ID not in message
        if is_about_an_order or self._hsvf or traffic.problem:
            return
        if traffic.session == self.session:
            self._follow_session(traffic)
        if message.flag(tag.POSS_DUP_FLAG):
            return
        request_id = message.get(tag.MD_REQ_ID) or message.get(tag.SECURITY_REQ_ID)
        if traffic.outgoing:
            if request_id in self._symbols_of_request and not is_unsubscription(message):
                self._request_of_number[traffic.session, message.seq] = request_id
            if message.type not in msgtype.MARKET_DATA:
                self._market.take(message, traffic.at)
            return
        self._market.take(message, traffic.at)
        if message.type in msgtype.MARKET_DATA:
            self.revision += 1
        elif message.type == msgtype.SECURITY_LIST:
            self._follow_list(request_id, message)
        elif message.type in _REFUSALS:
            refused = (traffic.session, message.integer(tag.REF_SEQ_NUM))
            request_id = request_id or message.get(tag.BUSINESS_REJECT_REF_ID)
            self._follow_refusal(self._request_of_number.get(refused, request_id), message)

    def _lose(self, session: str, reason: str) -> None:
        """Every book is stale until a new snapshot, which the next requests ask for."""
        if self._hsvf or session != self.session:
            return
        self._doubt_all(reason)
        for each in self._subscriptions.values():
            each.renew()
        self._looked_up.clear()
        self._symbols_of_request.clear()
        self._request_of_number.clear()
        self.refusals.clear()

    def _doubt_all(self, reason: str) -> None:
        for each in self._directory.everything():
            each.keeper.lose(reason)
        self.revision += 1

    def _follow_session(self, traffic: Traffic) -> None:
        message = traffic.message
        is_resent = message.flag(tag.POSS_DUP_FLAG)
        if traffic.outgoing:
            if message.type == msgtype.LOGON:
                self._subscriptions.clear()
                self._endings.clear()
                self._for_trades.clear()
                self._highest_number = 0
        elif message.type == msgtype.SEQUENCE_RESET and not is_resent:
            self._doubt_all("messages were missed")
        elif message.type in msgtype.MARKET_DATA:
            # It is not applied, and may never have been.
            if message.seq > self._highest_number and (is_resent or message.flag(tag.POSS_RESEND)):
                self._doubt_all("the feed sent old prices again")
            self._highest_number = max(self._highest_number, message.seq)

    def _has_its_number(self, symbol: str) -> bool:
        instruments = self._profile.instruments
        if instruments[symbol].fields[tag.SYMBOL].isdecimal():
            self.refusals.pop(symbol, None)
            return True
        if instruments.listed.by_name and symbol not in self.refusals:
            self._refuse([symbol], _NOT_LISTED)
        return False

    def _can_subscribe(self, symbol: str) -> bool:
        return self._rules.request == "by-symbol" or len(self._directory.security_ids(symbol)) == 1

    def _fetch_again(self) -> list[list[Field]]:
        if clock.elapsed() - self._fetched_at < FETCH_SECONDS:
            return []
        due = [s for s, each in self._subscriptions.items() if each.is_due]
        if not (due := [symbol for symbol in due if self._can_subscribe(symbol)]):
            return []
        self._fetched_at = clock.elapsed()
        return self._subscribe(min(due, key=lambda symbol: self._subscriptions[symbol].turn))

    def _subscribe(self, symbol: str) -> list[list[Field]]:
        """Many venues give no snapshot for a second subscription, so the first is ended."""
        assert self.settings
        instrument, request_id = self._profile.instruments[symbol], self._ids.take()
        depth = self._rules.depth_for(self.settings.depth)
        if self._rules.request == "by-symbol":
            request = self._request_by_symbol(request_id, symbol, depth, self._rules.entry_types)
        else:
            [security_id] = self._directory.security_ids(symbol)
            self._directory.name(security_id, symbol)
            request = subscription_by_id(request_id, security_id, depth, self._rules)
        known = self._subscriptions.setdefault(symbol, Subscription(self._heartbeat))
        self._forget_request(known.request_id)
        self._symbols_of_request[request_id] = [symbol]
        standing = known.replace(request, instrument.fields, clock.elapsed())
        requests = [unsubscription(standing), request] if standing else [request]
        if self._rules.trades_apart and symbol not in self._for_trades:
            self._for_trades[symbol] = self._request_by_symbol(self._ids.take(), symbol, 1, [TRADE])
            requests.append(self._for_trades[symbol])
        return requests

    def _request_by_symbol(
        self, request_id: str, symbol: str, depth: int, entry_types: Sequence[str]
    ) -> list[Field]:
        profile = self._profile
        request = subscription(request_id, profile.instruments[symbol], depth, entry_types)
        if depth and self._rules.limited_books == "snapshots":
            request = [(n, _FULL_REFRESH if n == tag.MD_UPDATE_TYPE else x) for n, x in request]
        return fitted_subscription(request, profile.venue, profile.dictionary_of(self.session))

    def _forget_request(self, request_id: str) -> None:
        self._symbols_of_request.pop(request_id, None)
        numbers = self._request_of_number.items()
        self._request_of_number = {key: each for key, each in numbers if each != request_id}

    def _follow_refusal(self, request_id: str, message: Message) -> None:
        reason = ReportReader(self._profile).reason(message) or "the venue gave no reason"
        for symbol in self._symbols_of_request.get(request_id, []):
            if known := self._subscriptions.get(symbol):
                if known.request_id != request_id:
                    continue
                known.refuse(for_good=symbol not in self.books)
            if symbol not in self.books:
                self._refuse([symbol], reason)
            for each in self._directory.under(symbol):
                keeper, text = each.keeper, f"the venue refused the subscription: {reason}"
                (keeper.lose if keeper.book.stale and not keeper.silence else keeper.hush)(text)
                self.revision += 1

    def _look_up(self, symbols: list[str]) -> list[Field]:
        is_first = not self._looked_up
        self._looked_up.update(symbols)
        self._symbols_of_request[request_id := self._ids.take()] = symbols
        return security_list_request(request_id, with_updates=is_first)

    def _follow_list(self, request_id: str, message: Message) -> None:
        for symbol in list(self._wanted):
            self._adopt_listed_legs(symbol)
            if symbol not in self._subscriptions and self._can_subscribe(symbol):
                self.refusals.pop(symbol, None)
        result = message.get(tag.SECURITY_REQUEST_RESULT, _VALID)
        if message.get(tag.LAST_FRAGMENT) == "N" or result == _QUEUED:
            return
        asked = self._symbols_of_request.get(request_id, [])
        reason = _NOT_LISTED
        if result != _VALID:
            code = self._profile.dictionary.describe(tag.SECURITY_REQUEST_RESULT, result)
            reason = f"the venue gave no list of instruments: {code}"
        for symbol in asked:
            if (count := len(self._directory.security_ids(symbol))) != 1:
                several = f"the venue lists {count} contracts of that Symbol. Give it tags"
                self._refuse([symbol], several if count else reason)

    def _adopt_listed_legs(self, symbol: str) -> None:
        instrument = self._profile.instruments[symbol]
        if not instrument.legs and (legs := self._market.legs.get(symbol)):
            self._profile.instruments.define(replace(instrument, legs=legs))
            self.revision += 1
            self.want(symbol)

    def _refuse(self, symbols: list[str], reason: str) -> None:
        for symbol in symbols:
            self.refusals[symbol] = reason
            self.revision += 1


def why_no_prices(profile: Profile) -> str:
    """Empty where there is a feed, or the order session can carry one."""
    venue, add = profile.venue, "Add [market_data.{}] to the profile."
    if profile.settings.market_data:
        return ""
    if venue.market_data.own_session:
        return f"{venue.title} has a session for market data. {add.format('session')}"
    if venue.practice and venue.practice.feed == "hsvf":
        return f"{venue.title} sends its prices by HSVF. {add.format('hsvf')}"
    is_named = profile.dictionary.meaning(tag.MSG_TYPE, msgtype.MARKET_DATA_REQUEST)
    if profile.practice or not is_named:
        return f"{venue.title} has no MarketDataRequest (V), so it gives no prices."
    return ""
