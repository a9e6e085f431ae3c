"""The prices that orders are checked against, and those that positions are marked at."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from fixdesk.fix import tag
from fixdesk.fix.values import is_minor_unit
from fixdesk.lines.commands import (
    Side,
)
from fixdesk.marketdata.book import Book
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contract import Contract
from fixdesk.orders.limits import Depth, Market
from fixdesk.orders.positions.pnl import Mark, Pricing, PricingOf
from fixdesk.profile.profile import Profile
from fixdesk.venue.instrument_rules import rules_for, unnamed
from fixdesk.venue.instruments import Instruments

FRESH = timedelta(minutes=15)


class Prices:
    """Those that an order is checked against: fresh, and of its very contract."""

    def __init__(
        self, instruments: Instruments, blotter: Blotter, books: Mapping[str, Book]
    ) -> None:
        self._instruments, self._blotter, self._books = instruments, blotter, books

    def of(self, contract: Contract, reference: Decimal | None = None) -> Market:
        book = self.book(contract)
        held = self._blotter.position(contract)
        trades = filter(None, (book.last_trade, held.last_trade if held else None))
        newest = max((x for x in trades if _is_fresh(x.at)), key=lambda x: x.at, default=None)
        last = newest.price if newest else None
        if not _is_fresh(book.updated):
            return Market(last=last, reference=reference)
        return Market(_depth(book, Side.BUY), _depth(book, Side.SELL), last, reference)

    def last_known(self, symbol: str) -> Decimal | None:
        """The newest trade by the feed or our own fill, however old. To show, never to check by."""
        known = (self._books.get(symbol), self._blotter.positions().get(symbol))
        trades = [each.last_trade for each in known if each and each.last_trade]
        return max(trades, key=lambda trade: trade.at).price if trades else None

    def book(self, contract: Contract) -> Book:
        """An empty one, unless just one is that contract's and it can be trusted."""
        stated, traded = unnamed(contract), self._blotter.contracts.find(contract)
        exact, same = [], []
        for name, book in self._books.items():
            asked = unnamed(self._instruments[name].contract)
            told = unnamed(book.contract or asked)
            if told.has_other_terms(stated):
                continue
            if stated.key in (asked.key, told.key):
                exact.append(book)
            elif told.is_same(stated) or (traded and asked.key in traded.members):
                same.append(book)
        sound = [book for book in exact or same * (len(same) == 1) if not book.mark]
        return sound[0] if sound else Book()


def _is_fresh(moment: datetime | None) -> bool:
    """A time far ahead is as little to be trusted as one far behind."""
    return moment is not None and abs(datetime.now(UTC) - moment) <= FRESH


def _depth(book: Book, side: Side) -> Depth:
    direct, implied = book.levels[side], book.implied[side]
    return [(at, direct.get(at, Decimal(0)) + implied.get(at, 0)) for at in book.prices(side)]


def pricing(profile: Profile, blotter: Blotter, books: Mapping[str, Book]) -> PricingOf:
    """The profile's word comes before that of the venue's reports."""
    prices = Prices(profile.instruments, blotter, books)

    def of(contract: Contract) -> Pricing:
        rules, group = rules_for(profile, contract), blotter.contracts.find(contract)
        known = group.contract if group else contract
        is_listed = contract.symbol in profile.instruments.listed.by_name
        reported = (group or contract).identity.get(tag.CURRENCY, "")
        symbol = known.identity.get(tag.SYMBOL, "")
        usual = profile.venue.terms_of(
            known.name if profile.venue.orders.numeric_symbols else symbol
        )
        lacks_one = usual.needs_multiplier and not is_listed
        is_typed = known.is_share_or_currency() or known.is_derivative()
        if not is_typed and re.match(f"{re.escape(reported)}.?[A-Z]{{3}}", symbol.upper()):
            reported = ""  # In a pair such as USDJPY.m, USD is that of the size.
        currency = rules.currency or contract.second_currency() or reported
        if rules.multiplier == 1 and is_minor_unit(reported, currency):
            currency = reported  # Nothing turns its prices into the major unit.
        return Pricing(
            rules.multiplier if rules.states_multiplier or rules.multiplier != 1 else None,
            currency,
            _mark_in(prices.book(contract)),
            profile.venue.orders.only_derivatives or known.is_derivative() or lacks_one,
            usual.fee_coin,
            known.is_share_or_currency() or bool(usual.currency),
        )

    return of


def _mark_in(book: Book) -> Mark | None:
    """Never our own fill, by which a new position would show no profit or loss, and seem sure."""
    bid, ask, trade = book.best_bid, book.best_ask, book.last_trade
    if bid is not None and ask is not None and book.updated:
        return Mark((bid + ask) / 2, book.updated)
    return Mark(trade.price, trade.at) if trade else None
