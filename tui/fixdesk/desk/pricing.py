"""What a contract's profit and loss is worked out with: its multiplier, currency and mark."""

from collections.abc import Mapping

from fixdesk.desk.gate import Prices
from fixdesk.fix import tag
from fixdesk.marketdata.book import Book
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contract import Contract
from fixdesk.orders.positions.pnl import Mark, Pricing, PricingOf
from fixdesk.profile.profile import Profile
from fixdesk.venue.instrument_rules import rules_for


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
        return Pricing(
            rules.multiplier if rules.states_multiplier or rules.multiplier != 1 else None,
            rules.currency or contract.second_currency() or reported,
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
