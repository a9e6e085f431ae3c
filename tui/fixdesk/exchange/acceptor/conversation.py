"""The FIX session protocol on one connection, from an accepted Logon to the Logout."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fixdesk.exchange.acceptor.logon import check_header, required, was_first_sent_later
from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message, is_sequence_reset

MAX_HELD_MESSAGES = 10_000
UNSEEN_GAP_SECONDS = 1

# Holding these behind a gap could leave each side waiting for the other.
_URGENT = (msgtype.RESEND_REQUEST, msgtype.LOGOUT)
# To reject a reject could start an endless exchange of them, and a Logout is always honoured.
_NEVER_CHECKED = (msgtype.REJECT, msgtype.BUSINESS_REJECT, msgtype.LOGOUT, msgtype.LOGON)


def too_low(session: Session, message: Message) -> str:
    return f"MsgSeqNum too low, expecting {session.next_in} but received {message.seq}"


class Conversation:
    def __init__(
        self,
        session: Session,
        logon: Message,
        check: Callable[[Session, Message], None],
        deliver: Callable[[Session, Message], None],
        hang_up: Callable[[str], None],
    ) -> None:
        self.session = session
        self.heartbeat = logon.integer(tag.HEART_BT_INT)
        self._logon = logon
        self._check = check
        self._deliver = deliver
        self._hang_up = hang_up
        # Messages beyond a gap. None stands for one that was acted on when it came.
        self._held: dict[int, Message | None] = {}
        self._logout_sent = False
        self.is_over = False
        self._test_request_sent = False

    def start(self) -> None:
        self.session.logon, self.session.has_logged_out = self._logon, False
        body = [
            (tag.ENCRYPT_METHOD, "0"),
            (tag.HEART_BT_INT, str(self.heartbeat)),
            (tag.RESET_SEQ_NUM_FLAG, "Y" if self._logon.flag(tag.RESET_SEQ_NUM_FLAG) else ""),
            (tag.DEFAULT_APPL_VER_ID, self.session.appl_ver_id),
        ]
        self._answer_logon(body)
        self._take_in_order(self._logon.seq, None)
        self.session.deliver_waiting()

    def _answer_logon(self, body: list[Field]) -> None:
        self.session.send(msgtype.LOGON, body)

    def receive(self, message: Message) -> None:
        self._test_request_sent = False
        if not (message.seq or (is_sequence_reset(message) and tag.MSG_SEQ_NUM in message)):
            self.end("MsgSeqNum (34) is missing")
        elif wrong := self._wrong_address_tag(message):
            text = f"Tag {wrong} must be {self._logon.get(wrong)}, as on the Logon"
            if wrong == tag.BEGIN_STRING:
                self.end(text)
            else:
                self._reject_and_end(
                    message, SessionReject(SessionReject.WRONG_COMP_ID, wrong, text)
                )
        elif was_first_sent_later(message):
            text = "OrigSendingTime (122) is later than SendingTime (52)"
            problem = SessionReject(SessionReject.WRONG_TIME, tag.ORIG_SENDING_TIME, text)
            self._reject_and_end(message, problem)
        elif is_sequence_reset(message):
            self._act_on(message)
            self._release_held()
        elif message.seq < self.session.next_in:
            if not message.flag(tag.POSS_DUP_FLAG):
                self.end(too_low(self.session, message))
            else:
                with self._answering(message):
                    check_header(message)
        elif message.seq > self.session.next_in and message.type in _URGENT:
            self._act_on(message)
            self._take_in_order(message.seq, None)
        else:
            self._take_in_order(message.seq, message)

    def keep_alive(self, since_sent: float, since_received: float) -> None:
        if not self.heartbeat:
            return
        patience = self.heartbeat * 1.2 + 1
        if since_received > 2 * patience and self._test_request_sent:
            self.end("No answer to a TestRequest")
        elif since_received > patience and not self._test_request_sent:
            self._test_request_sent = True
            self.session.send(msgtype.TEST_REQUEST, [(tag.TEST_REQ_ID, str(self.session.next_out))])
        elif since_sent >= self.heartbeat and self._held:
            self._ask_for_resend()
        elif since_sent >= (UNSEEN_GAP_SECONDS if self.session.has_unseen_gap else self.heartbeat):
            self.session.send(msgtype.HEARTBEAT)

    def log_out(self, text: str = "") -> None:
        if not self._logout_sent:
            self._logout_sent = True
            self.session.send(msgtype.LOGOUT, [(tag.TEXT, text)])

    def end(self, text: str) -> None:
        self.log_out(text)
        self._hang_up(f"was logged out: {text}")

    def _reject_and_end(self, message: Message, problem: SessionReject) -> None:
        """A rejected message counts, so that the next Logon does not ask for it again."""
        if message.seq == self.session.next_in:
            self.session.next_in += 1
        self.session.reject(message, problem)
        self.end(str(problem))

    def _wrong_address_tag(self, message: Message) -> int | None:
        """One that is missing or empty is only a fault of that message."""
        numbers = (tag.BEGIN_STRING, tag.SENDER_COMP_ID, tag.TARGET_COMP_ID)
        return next((n for n in numbers if message.get(n) not in ("", self._logon.get(n))), None)

    def _take_in_order(self, seq: int, message: Message | None) -> None:
        if seq > self.session.next_in and not self._held:
            self._ask_for_resend()
        if len(self._held) >= MAX_HELD_MESSAGES and seq > self.session.next_in:
            self.end(f"Message {self.session.next_in} was never resent")
        else:
            self._held.setdefault(seq, message)
            self._release_held()

    def _ask_for_resend(self) -> None:
        body = [(tag.BEGIN_SEQ_NO, str(self.session.next_in)), (tag.END_SEQ_NO, "0")]
        self.session.send(msgtype.RESEND_REQUEST, body)

    def _release_held(self) -> None:
        """A held message that a gap fill passes over did arrive, so it is still acted on."""
        session = self.session
        while self._held and not self.is_over and (seq := min(self._held)) <= session.next_in:
            message = self._held.pop(seq)
            session.next_in = max(session.next_in, seq + 1)
            if message:
                self._act_on(message)

    def _act_on(self, message: Message) -> None:
        with self._answering(message):
            check_header(message)
            if message.type not in _NEVER_CHECKED:
                self._check(self.session, message)
            self._dispatch(message)

    @contextmanager
    def _answering(self, message: Message) -> Iterator[None]:
        self.session.request = message
        try:
            yield
        except SessionReject as problem:
            self.session.reject(message, problem)
        finally:
            self.session.request = None

    def _dispatch(self, message: Message) -> None:
        match message.type:
            case msgtype.HEARTBEAT | msgtype.REJECT:
                pass
            case msgtype.TEST_REQUEST:
                answer = (tag.TEST_REQ_ID, required(message, tag.TEST_REQ_ID))
                self.session.send(msgtype.HEARTBEAT, [answer])
            case msgtype.RESEND_REQUEST:
                first = _at_least(message, tag.BEGIN_SEQ_NO, 1)
                to_the_end = message.get(tag.END_SEQ_NO) == "0"
                last = 0 if to_the_end else _at_least(message, tag.END_SEQ_NO, first)
                self.session.resend(first, last)
            case msgtype.SEQUENCE_RESET:
                is_gap_fill = message.flag(tag.GAP_FILL_FLAG)
                least = message.seq + 1 if is_gap_fill else self.session.next_in
                new_seq = _at_least(message, tag.NEW_SEQ_NO, least)
                self.session.next_in = max(self.session.next_in, new_seq)
            case msgtype.LOGOUT:
                self.session.has_logged_out = True
                self.log_out()
                self._hang_up("logged out")
            case msgtype.LOGON:
                raise SessionReject(SessionReject.WRONG_VALUE, tag.MSG_TYPE, "Already logged on")
            case _:
                self._deliver(self.session, message)


def _at_least(message: Message, number: int, least: int) -> int:
    required(message, number)
    if message.integer(number) < least:
        text = f"Tag {number} must be {least} or more"
        raise SessionReject(SessionReject.WRONG_VALUE, number, text)
    return message.integer(number)
