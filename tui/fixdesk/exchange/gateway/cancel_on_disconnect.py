"""Cancel on disconnect: a client's day orders go when it has been away for longer than it asked."""

from datetime import datetime, timedelta

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.matching.events import Reason
from fixdesk.fix.message import Message
from fixdesk.lines.commands import CancelOn, TimeInForce
from fixdesk.venue.logon import CancelOnDisconnect

_LASTING = (TimeInForce.GTC, TimeInForce.GTD)


class Disconnects:
    def __init__(self, parts: Parts, rule: CancelOnDisconnect) -> None:
        self._market, self._ledger, self._rule = parts.market, parts.ledger, rule
        self._reasons = parts.practice.disconnect_reasons
        # Each absence goes by the Logon before it, so that a later Logon ends it.
        self._away: dict[Session, tuple[Message, CancelOn, datetime]] = {}
        self._market.mechanisms.append(self)

    def session_ended(self, session: Session) -> None:
        logon, rule = session.logon, self._rule
        if logon is None or session.is_feed:
            return
        choice = next((x for x, code in rule.values.items() if code == logon.get(rule.tag)), None)
        way = CancelOn.LOGOUT if session.has_logged_out else CancelOn.DISCONNECT
        if choice in (way, CancelOn.BOTH):
            assert choice is not None
            window = timedelta(milliseconds=logon.integer(rule.window_tag))
            with self._market.one_event():
                self._away[session] = logon, choice, self._market.clock() + window

    def step(self) -> bool:
        due = (each for each, (*_, end) in self._away.items() if end <= self._market.clock())
        if (session := next(due, None)) is None:
            return False
        logon, choice, _ = self._away.pop(session)
        if session.logon is logon:
            self._cancel_day_orders(session, self._reasons.get(choice, ""))
        return True

    def _cancel_day_orders(self, session: Session, restated_for: str) -> None:
        for order in self._market.live_orders():
            is_spared = self._market.book(order.terms.symbol).is_pre_open
            is_spared |= order.terms.time_in_force in _LASTING
            if order.firm == session.firm and order.is_live and not is_spared:
                self._ledger.entries[order].restated_for = restated_for
                self._market.cancel(order, "Canceled on disconnect.", Reason.DISCONNECTED)
