"""What a report says about a trade. A spread's fill is followed by one for each leg."""

from collections.abc import Iterator
from decimal import Decimal

from fixdesk.exchange.ledger import Entry, Ledger
from fixdesk.exchange.matching.order import Trade
from fixdesk.fix import tag
from fixdesk.fix.message import Field
from fixdesk.text import trimmed
from fixdesk.trading.commands import Side
from fixdesk.venue.practice import Practice

_LEG, _SPREAD = "2", "3"
_NUMBER_OF_LEGS, _SECONDARY_EXEC_ID = 393, 527
# The order's SecurityID and prices are the spread's, and would be false of a leg.
_NOT_ON_A_LEG = (22, 48, tag.PRICE, tag.STOP_PX)
_NEAR_AND_FAR_SIDES = {Side.BUY: "21", Side.SELL: "12"}


class Fills:
    def __init__(self, practice: Practice, ledger: Ledger) -> None:
        self._practice = practice
        self._ledger = ledger

    def parts(
        self, entry: Entry, trade: Trade, quantity: Decimal
    ) -> Iterator[tuple[Trade, list[Field]]]:
        """Each trade to report, with the fields that its report adds or replaces."""
        if not trade.legs:
            yield trade, self._about(trade, quantity)
            return
        linked = self._practice.links_leg_reports
        link = (_SECONDARY_EXEC_ID, f"{self._ledger.trade_id(trade)}-{entry.order_id}")
        kind = [(tag.MULTI_LEG_REPORTING_TYPE, _SPREAD)]
        kind += [(_NUMBER_OF_LEGS, str(len(trade.legs))), link] if linked else []
        yield trade, [*self._about(trade, quantity), *kind]
        for leg, side in zip(trade.legs, _NEAR_AND_FAR_SIDES[entry.order.terms.side], strict=True):
            own = [(tag.SYMBOL, leg.symbol), (tag.SIDE, side), *((n, "") for n in _NOT_ON_A_LEG)]
            kind = [(tag.MULTI_LEG_REPORTING_TYPE, _LEG), *([link] if linked else [])]
            yield leg, [*own, *self._about(leg, quantity), *kind]

    def _about(self, trade: Trade, quantity: Decimal) -> list[Field]:
        practice = self._practice
        fields = [(tag.LAST_QTY, trimmed(quantity)), (tag.LAST_PX, trimmed(trade.price))]
        if practice.trade_id_tag:
            fields.append((practice.trade_id_tag, self._ledger.trade_id(trade)))
        if trade.implied_event:
            fields += practice.implied_fill_tags.items()
        if trade.implied_event and practice.implied_event_tag:
            event_id = self._ledger.first_id + trade.implied_event
            fields.append((practice.implied_event_tag, str(event_id)))
        return fields
