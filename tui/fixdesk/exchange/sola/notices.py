"""The Advertisement (35=7) that announces a price improvement period."""

from itertools import count

from fixdesk.exchange.matching.events import Event, WindowOpened
from fixdesk.exchange.parts import Parts
from fixdesk.fix import tag
from fixdesk.text import trimmed

ADVERTISEMENT = "7"

_ID, _SIDE, _TRANS_TYPE, _SHARES = 2, 4, 5, 53
_CROSS, _NEW = "X", "N"


class Notices:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._ids = count(parts.ledger.first_id)

    def on_event(self, event: Event) -> None:
        if not isinstance(event, WindowOpened):
            return
        delivery, terms = self._parts.delivery, event.orders[0].terms
        assert terms.price is not None
        start = delivery.moment()
        period = f"{start:%H:%M:%S} to {start + event.length:%H:%M:%S} UTC"
        body = [
            (_ID, str(next(self._ids))),
            (_TRANS_TYPE, _NEW),
            *self._parts.blocks.fields_of(terms.symbol),
            (_SIDE, _CROSS),
            (_SHARES, trimmed(terms.quantity)),
            (tag.PRICE, trimmed(terms.price)),
            (tag.TRANSACT_TIME, delivery.now()),
            (tag.TEXT, f"CPI period from {period}"),
        ]
        for session in delivery.trading_sessions:
            if session.is_online:
                session.send(ADVERTISEMENT, body)
