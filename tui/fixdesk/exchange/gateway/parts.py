"""What all of an exchange's mechanisms work with."""

from collections.abc import Mapping
from dataclasses import dataclass

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.instrument_blocks import Blocks
from fixdesk.exchange.gateway.reports.executions import Delivery
from fixdesk.exchange.gateway.reports.sending import Reports
from fixdesk.exchange.gateway.syntax import Syntax
from fixdesk.exchange.ledger import Ledger
from fixdesk.exchange.matching.expiry import MarketClock
from fixdesk.exchange.matching.market import Clock, Market, Rules
from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.validation import expected_form
from fixdesk.fix.values import Precision
from fixdesk.venue.model import Venue
from fixdesk.venue.practice import Practice


@dataclass(frozen=True)
class Parts:
    venue: Venue
    practice: Practice
    dictionary: Dictionary
    clock: MarketClock
    market: Market
    ledger: Ledger
    blocks: Blocks
    syntax: Syntax
    delivery: Delivery
    reports: Reports


def assemble(
    venue: Venue,
    practice: Practice,
    dictionary: Dictionary,
    real_clock: Clock,
    sessions: Mapping[str, Session],
    first_id: int,
) -> Parts:
    rules = Rules(
        market_top=practice.market_orders == "best-level-then-rest",
        lone_cancels=practice.lone_cancels,
        corrections_spare_orders=practice.busts_keep_leaves
        or venue.reports.trade_cancels == "spare-the-order",
    )
    withdraws = practice.implied_orders == "withdrawn-after-trade"
    prefix = "" if expected_form(tag.EXEC_ID, dictionary) else "E"
    clock, ledger = MarketClock(real_clock), Ledger(first_id, prefix)
    market = Market(clock, venue.day.of, practice.symbol_pattern, withdraws, rules)
    blocks = Blocks(venue, practice, market)
    precision: Precision = "ms" if venue.protocol.milliseconds else "s"
    delivery = Delivery(sessions, practice.drop_copy_prefix, real_clock, precision)
    reports = Reports(venue, practice, market, ledger, blocks, delivery)
    syntax = Syntax(venue, practice, dictionary)
    return Parts(
        venue, practice, dictionary, clock, market, ledger, blocks, syntax, delivery, reports
    )
