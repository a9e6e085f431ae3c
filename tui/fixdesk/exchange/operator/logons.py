"""The operator's say over Logons: a changed password, session persistence, and a long idle time."""

from collections.abc import Mapping

from fixdesk.errors import InputError
from fixdesk.exchange.acceptor.conversation import too_low
from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.operator.lines import Verb
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.lines.words import Words
from fixdesk.venue.model import Venue

MOST_HEARTBEATS = 10_000

_PERSISTENCE = {
    "on": "Numbers carry on from Logon to Logon. Missed reports follow the Logon.",
    "resend": "Numbers carry on from Logon to Logon. A client must ask for the reports it missed.",
    "off": "Each Logon must have 34=1. Reports for a client that is away are lost.",
    "auto": "Each Logon decides whether the numbers carry on.",
}


class Logons:
    def __init__(self, venue: Venue, sessions: Mapping[str, Session]) -> None:
        self._sessions, self._password_tag = sessions, venue.logon.password_tag
        self._numbers_while_away = bool(venue.practice and venue.practice.numbers_while_away)
        self._persistence = "auto"
        # While passwords stand changed: the old one of each client that has tried it.
        self._old_passwords: dict[Session, str] | None = None
        self.verbs = [
            Verb("password change|restore", "Refuse each client's usual password", self._password),
            Verb("persistence on|resend|off|auto", "Keep sessions between Logons", self._persist),
            Verb("heartbeats N", "Skip idle time, up to heartbeat N", self._heartbeats),
        ]

    def admit(self, session: Session, logon: Message) -> str:
        """Why the Logon is refused, if it is."""
        if session.is_feed:
            return ""
        self._set_numbering(session)
        password = logon.get(self._password_tag)
        old = self._old_passwords
        if old is not None and old.setdefault(session, password) == password:
            return "The user name or the password is wrong"
        if self._persistence == "off":
            if logon.seq != 1:
                return "Session persistence is off, so MsgSeqNum (34) must be 1"
            session.reset()
            session.forget_waiting()
        elif self._persistence != "auto" and not logon.flag(tag.RESET_SEQ_NUM_FLAG):
            return too_low(session, logon) if logon.seq < session.next_in else ""
        return ""

    def _password(self, words: Words) -> str:
        is_changed = words.choice("change or restore", ("change", "restore")) == "change"
        words.finish()
        self._old_passwords = {} if is_changed else None
        if is_changed:
            return "The password that a client tries next is refused from then on. Another will do."
        return "Any password will do again."

    def _persist(self, words: Words) -> str:
        way = words.choice("on, resend, off or auto", _PERSISTENCE)
        words.finish()
        self._persistence = way
        for session in self._sessions.values():
            self._set_numbering(session)
        return _PERSISTENCE[way]

    def _set_numbering(self, session: Session) -> None:
        is_usual = self._persistence == "auto" and self._numbers_while_away
        session.numbers_while_away = is_usual or self._persistence == "resend"

    def _heartbeats(self, words: Words) -> str:
        """No client's clock can be moved, but each answers a TestRequest with a Heartbeat."""
        number = words.whole("the heartbeat's MsgSeqNum")
        words.finish()
        if number > MOST_HEARTBEATS:
            raise words.error(f"it skips to heartbeat {MOST_HEARTBEATS} at most.")
        if not (online := [each for each in self._sessions.values() if each.is_online]):
            raise InputError("no client is logged on.")
        for session in online:
            for _ in range(max(number + 1 - session.next_in, number - session.next_out)):
                session.send(msgtype.TEST_REQUEST, [(tag.TEST_REQ_ID, str(session.next_out))])
            session.send(msgtype.HEARTBEAT)
        return f"TestRequests take both sides' numbers to {number}."
