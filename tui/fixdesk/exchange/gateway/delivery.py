"""Which sessions get a message: its owner's, and for an execution report each drop copy."""

from collections.abc import Mapping
from datetime import datetime

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.matching.market import Clock
from fixdesk.exchange.matching.order import Firm
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.fix.values import timestamp


class Delivery:
    def __init__(
        self, sessions: Mapping[str, Session], drop_copy_prefix: str, clock: Clock
    ) -> None:
        self._sessions = sessions
        self._prefix = drop_copy_prefix
        self._clock = clock

    @property
    def trading_sessions(self) -> list[Session]:
        """In the order of their first Logon."""
        return [each for each in self._sessions.values() if not self.is_drop_copy(each)]

    def is_drop_copy(self, session: Session) -> bool:
        return bool(self._prefix) and session.firm.name.startswith(self._prefix)

    def moment(self) -> datetime:
        return self._clock()

    def now(self) -> str:
        return timestamp(self._clock())

    def send(self, firm: Firm, message_type: str, body: list[Field]) -> None:
        self._sessions[firm.name].send(message_type, body)

    def report(self, firm: Firm, sub_id: str, body: list[Field], *, copied: bool) -> None:
        self.send(firm, msgtype.EXECUTION_REPORT, [(tag.TARGET_SUB_ID, sub_id), *body])
        for session in filter(self.is_drop_copy, self._sessions.values()) if copied else ():
            session.send(msgtype.EXECUTION_REPORT, body)
