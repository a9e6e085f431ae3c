"""What a report says about a trade. A spread's fill is followed by one for each leg."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from fixdesk.exchange.gateway.instrument_blocks import Blocks
from fixdesk.exchange.ledger import Entry, Ledger
from fixdesk.exchange.matching.order import Trade
from fixdesk.fix import tag
from fixdesk.fix.message import Field
from fixdesk.lines.commands import Side
from fixdesk.text import trimmed
from fixdesk.venue.practice import Practice

_LEG, _SPREAD = "2", "3"
_NUMBER_OF_LEGS = 393
# The order's SecurityID and prices are the spread's, and would be false of a leg.
_NOT_ON_A_LEG = (tag.SECURITY_ID_SOURCE, tag.SECURITY_ID, tag.PRICE, tag.STOP_PX)


class Fills:
    def __init__(self, practice: Practice, ledger: Ledger, blocks: Blocks) -> None:
        self._practice = practice
        self._ledger = ledger
        self._blocks = blocks

    def parts(
        self,
        entry: Entry,
        trade: Trade,
        quantity: Decimal,
        prices: Mapping[Trade, Decimal] | None = None,
    ) -> Iterator[tuple[Trade, list[Field]]]:
        """Each trade to report, with the fields that its report adds or replaces.

        A leg can name the ExecID of the spread's report, so report each before taking the next.
        """
        prices = prices or {part: part.price for part in (trade, *trade.legs)}
        about = self._about(trade, quantity, prices[trade])
        if not (trade.legs or self._blocks.is_strategy(trade.symbol)):
            yield trade, [*about, *self._practice.outright_fill_tags.items()]
            return
        linked = self._practice.links_leg_reports
        link = [
            (tag.SECONDARY_EXEC_ID, f"{self._ledger.trade_id(trade)}-{entry.order_id}")
        ] * linked
        count = [(_NUMBER_OF_LEGS, str(len(trade.legs)))] * linked
        yield trade, [*about, (tag.MULTI_LEG_REPORTING_TYPE, _SPREAD), *count, *link]
        if number := self._practice.strategy_symbol_tag:
            symbol, exec_id = entry.fields[tag.SYMBOL], entry.last_exec_ids[trade]
            link = [(number, symbol), (tag.SECONDARY_EXEC_ID, exec_id)]
        for leg in trade.legs:
            side = "1" if (leg.ratio > 0) == (entry.order.terms.side is Side.BUY) else "2"
            own = [*self._blocks.fields_of(leg.symbol), (tag.SIDE, side)]
            own += [(number, "") for number in _NOT_ON_A_LEG]
            about = self._about(leg, quantity * abs(leg.ratio), prices[leg])
            yield leg, [*own, *about, (tag.MULTI_LEG_REPORTING_TYPE, _LEG), *link]

    def _about(self, trade: Trade, quantity: Decimal, price: Decimal) -> list[Field]:
        practice = self._practice
        fields = [(tag.LAST_QTY, trimmed(quantity)), (tag.LAST_PX, trimmed(price))]
        if practice.trade_kind_tag:
            codes = (code for kind, code in practice.trade_kinds.items() if kind == trade.kind)
            fields.append((practice.trade_kind_tag, next(codes, "")))
        if practice.trade_id_tag:
            fields.append((practice.trade_id_tag, self._ledger.trade_id(trade)))
        if trade.implied_event:
            fields += practice.implied_fill_tags.items()
        if trade.implied_event and practice.implied_event_tag:
            event_id = self._ledger.first_id + trade.implied_event
            fields.append((practice.implied_event_tag, str(event_id)))
        return fields
