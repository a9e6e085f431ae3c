"""QuickFIX, set up for one connection. It is never stopped or reused: its process just ends."""

from collections.abc import Sequence, Set
from typing import Any

import quickfix

from fixdesk.engine.protocol import SessionConfig
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.fix.values import DECIMALS

LOGON_TIMEOUT_SECONDS = 3600  # the relay gives up sooner, and can say why
# QuickFIX takes a session with an interval of 0 for an acceptor's.
_NO_HEARTBEAT = 10**8
_SUB_IDS = (tag.SENDER_SUB_ID, tag.TARGET_SUB_ID)


class _Application(quickfix.Application):  # type: ignore[misc]
    def __init__(self, config: SessionConfig, header_tags: Set[int]) -> None:
        super().__init__()
        self._config, self._header_tags = config, header_tags

    def toAdmin(self, message: Any, _session_id: Any) -> None:
        fields = dict(self._config.header)
        if message.getHeader().getField(tag.MSG_TYPE) == msgtype.LOGON:
            fields |= dict(self._config.logon)
            # The Logon states what the session will do, whatever its other tags say.
            fields[tag.HEART_BT_INT] = str(self._config.heartbeat)
            fields.pop(tag.NEXT_EXPECTED_MSG_SEQ_NUM, None)
            if self._config.reset:
                fields[tag.RESET_SEQ_NUM_FLAG] = "Y"
        for number, value in fields.items():
            if value:
                part = message.getHeader() if number in self._header_tags else message
                part.setField(number, value)

    def fromAdmin(self, message: Any, session_id: Any) -> None:
        """Only `envelope.renumbering` has this tag."""
        if message.isSetField(tag.NEXT_EXPECTED_MSG_SEQ_NUM):
            number = int(message.getField(tag.NEXT_EXPECTED_MSG_SEQ_NUM))
            quickfix.Session.lookupSession(session_id).setNextTargetMsgSeqNum(number)

    def _ignore(self, *_: Any) -> None:
        """Messages are read from the journal."""

    onCreate = onLogon = onLogout = fromApp = toApp = _ignore


class Initiator:
    def __init__(self, config: SessionConfig, port: int, next_out: int, next_in: int) -> None:
        self._config = config
        self._id = quickfix.SessionID(config.begin_string, config.sender, config.target)
        self._header_tags = tag.HEADER | dict(config.header).keys()
        # QuickFIX borrows these three, and crashes if one is collected.
        self._application = _Application(config, self._header_tags)
        self._store = quickfix.MemoryStoreFactory()
        self._settings = self._session_settings(port)
        self._initiator = quickfix.SocketInitiator(self._application, self._store, self._settings)
        self._session = quickfix.Session.lookupSession(self._id)
        self._session.setNextTargetMsgSeqNum(next_in)
        self.set_next_out(next_out)

    def _session_settings(self, port: int) -> Any:
        values = {
            "ConnectionType": "initiator",
            "SocketConnectHost": "127.0.0.1",
            "SocketConnectPort": str(port),
            "SocketNodelay": "Y",
            "HeartBtInt": str(self._config.heartbeat or _NO_HEARTBEAT),
            "TimestampPrecision": str(DECIMALS[self._config.time_precision]),
            "SendNextExpectedMsgSeqNum": "Y" if self._config.next_expected else "N",
            "ResetOnLogon": "Y" if self._config.reset else "N",
            "NonStopSession": "Y",
            "CheckLatency": "N",
            "UseDataDictionary": "N",
            # With no bodies stored, a resend is always a gap fill and never a stale order.
            "PersistMessages": "N",
            "LogonTimeout": str(LOGON_TIMEOUT_SECONDS),
            "ReconnectInterval": str(LOGON_TIMEOUT_SECONDS),
        }
        if self._config.appl_ver_id:
            values["DefaultApplVerID"] = self._config.appl_ver_id
        dictionary = quickfix.Dictionary()
        for key, value in values.items():
            dictionary.setString(key, value)
        settings = quickfix.SessionSettings()
        settings.set(dictionary)
        settings.set(self._id, dictionary)
        return settings

    def run(self) -> None:
        """On the main thread, where an exception ends the process rather than freezing it."""
        self._initiator.block()

    @property
    def logged_on(self) -> bool:
        return bool(self._session.isLoggedOn())

    def set_next_out(self, number: int) -> None:
        self._session.setNextSenderMsgSeqNum(number)

    def send(self, fields: Sequence[Field]) -> int:
        """Returns the sequence number that the message took, or 0."""
        message = quickfix.Message()
        header, body = message.getHeader(), list[Field]()
        standing = self._config.header
        if any((tag.MSG_TYPE, each) in fields for each in self._config.types_without_sub_ids):
            standing = tuple(pair for pair in standing if pair[0] not in _SUB_IDS)
        for number, value in (*standing, *fields):
            if number in self._header_tags:
                header.setField(number, value)
            else:
                body.append((number, value))
        if body:
            # QuickFIX would sort a body by tag, so all of it goes in as the first field's value.
            (first, value), *rest = body
            message.setField(first, "\x01".join([value, *(f"{n}={each}" for n, each in rest)]))
        if not quickfix.Session.sendToTarget(message, self._id):
            return 0
        return int(header.getField(tag.MSG_SEQ_NUM))
