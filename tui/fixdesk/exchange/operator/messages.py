"""Flows that the matching engine lacks: the operator takes the requests and writes the answers."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import count

from fixdesk.errors import InputError
from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.operator.lines import Verb
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import code_for
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import lenient_decimal
from fixdesk.lines.commands import Raw
from fixdesk.lines.templates import FRESH_ID, NOW
from fixdesk.lines.words import LineError, Words
from fixdesk.text import counted, printable
from fixdesk.venue.dictionary_rules import violations_at

_TERMS = (tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, tag.PRICE)
_OF_AN_ORDER = (tag.ORDER_ID, tag.CL_ORD_ID, *_TERMS, tag.ORD_TYPE, tag.CUM_QTY, tag.AVG_PX)


class OperatorMessages:
    def __init__(self, parts: Parts, feed_sessions: Mapping[str, Session]) -> None:
        self.ignored: set[str] = set()
        self._parts, self._dictionary = parts, parts.dictionary
        self._feed_sessions = feed_sessions
        self._ids = count(parts.ledger.first_id)
        # The last raw report of each order that it left open, by OrderID.
        self._left_open: dict[str, tuple[Session, Message]] = {}
        self.verbs = [
            Verb("raw [via SESSION] 35=S|131=Q1|...", "Send a client any message"),
            Verb("ignore TYPE...|none", "Leave these requests for you to answer", self._ignore),
            Verb("withdraw", "Cancel the orders that raw reports left open", self._withdraw),
        ]

    def describe(self, request: Message) -> str:
        """By what an answer may have to repeat. Any other field could hold a secret."""
        dictionary, secret = self._dictionary, self._dictionary.secret_tags()
        fields = [
            f"{number}={value}"
            for number, value in request.fields
            if number in _TERMS or dictionary.name(number).endswith("ID")
            if number not in secret and number not in tag.HEADER
        ]
        return " ".join([dictionary.describe(tag.MSG_TYPE, request.type), *fields])

    def _ignore(self, words: Words) -> str:
        if words.accept("none"):
            words.finish()
            self.ignored.clear()
            return "The exchange answers every request again."
        types = [self._type(words)]
        while words:
            types.append(self._type(words))
        self.ignored.update(types)
        names = ", ".join(self._dictionary.describe(tag.MSG_TYPE, x) for x in sorted(self.ignored))
        return f'These now get no answer but yours, by "raw": {names}.'

    def _withdraw(self, words: Words) -> str:
        words.finish()
        orders, self._left_open = self._left_open, {}
        for session, report in orders.values():
            body = [(number, report.get(number)) for number in _OF_AN_ORDER]
            body += [(tag.EXEC_TRANS_TYPE, "0")] * (tag.EXEC_TRANS_TYPE in report)
            body += [(tag.EXEC_ID, f"W{next(self._ids)}"), (tag.LEAVES_QTY, "0")]
            body += [(tag.EXEC_TYPE, "4"), (tag.ORD_STATUS, "4")]
            session.send(msgtype.EXECUTION_REPORT, body, as_written=True)
        return f"Withdrew {counted(len(orders), 'order')}."

    def _type(self, words: Words) -> str:
        word = words.take("a MsgType").removeprefix("35=")
        try:
            kind = code_for(self._dictionary, tag.MSG_TYPE, word)
        except InputError as error:
            raise words.error(str(error)) from None
        if kind in msgtype.ADMIN:
            raise words.error(f"35={kind} belongs to the session, which always answers it.")
        return kind

    def send(self, raw: Raw) -> str:
        """It goes as written, whatever the dictionary has against it."""
        try:
            fields = [self._field(name, value, raw.force) for name, value in raw.tags]
        except InputError as error:
            raise LineError(str(error), 1) from None
        types = [value for number, value in fields if number == tag.MSG_TYPE and value]
        if len(types) != 1:
            raise LineError("a message has one MsgType, such as 35=S.", 1)
        session = self._session(raw.via, dict(fields).get(tag.TARGET_COMP_ID, ""))
        body = [each for each in fields if each[0] not in {*tag.SET_BY_SESSION, tag.MSG_TYPE}]
        body.sort(key=lambda each: each[0] not in tag.HEADER)
        session.send(types[0], body, as_written=True)
        message = Message([(tag.MSG_TYPE, types[0]), *(each for each in body if each[1])])
        if message.type == msgtype.EXECUTION_REPORT:
            self._left_open[message.get(tag.ORDER_ID)] = session, message
            if not lenient_decimal(message.get(tag.LEAVES_QTY)):
                del self._left_open[message.get(tag.ORDER_ID)]
        faults = violations_at(self._parts.venue, self._dictionary, message)
        what = self._dictionary.describe(tag.MSG_TYPE, types[0])
        sent = f"Sent {what} to {session.name}."
        if not session.is_online:
            sent = f"{what} waits for the next Logon of {session.name}."
        return "\n".join([sent, *(f"warning: {printable(each.text)}." for each in faults)])

    def _field(self, name: str, value: str, force: bool) -> Field:
        number = self._dictionary.number(name)
        if value == FRESH_ID:
            return number, str(next(self._ids))
        if value == NOW:
            return number, self._parts.delivery.now()
        with suppress(*[InputError] * force):
            value = code_for(self._dictionary, number, value)
        return number, value

    def _session(self, via: str, client: str) -> Session:
        """With no name, the first to have logged on of those that still are."""
        delivery, second = self._parts.delivery, self._parts.venue.practice_client.second_sender
        trading = delivery.trading_sessions
        choices = {
            "orders": sorted(trading, key=lambda each: each.firm.name == second),
            "second": [each for each in trading if each.firm.name == second] or trading[1:],
            "drop_copy": delivery.drop_copies,
            "market_data": list(self._feed_sessions.values()) or trading,
        }
        if via not in choices:
            raise LineError(f'"{via}" is no session. Use one of: {", ".join(choices)}.', 1)
        for session in sorted(choices[via], key=lambda each: not each.is_online):
            if client in ("", session.firm.name):
                return session
        if client:
            raise InputError(f"{client} has not logged on. Leave out 56 for the first client.")
        raise InputError(f"no client has logged on to the session {via} yet.")
