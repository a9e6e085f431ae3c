"""The session's own messages and the market data, as Binance words them."""

import uuid
from collections import Counter

from fixdesk.exchange.acceptor.session import SessionReject
from fixdesk.exchange.binance.reports import ERROR_CODE
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.marketdata.entries import FIRST_UPDATE_ID, LAST_UPDATE_ID

INVALID_SYMBOL = "Invalid symbol."

_UUID, _MESSAGE_HANDLING = 25037, 25035
_CODES = {SessionReject.MISSING_TAG: "-1102", SessionReject.UNLISTED_TAG: "-1170"}
_OTHER_ERROR = "-1100"
# By a part of the reason for refusing a Logon.
_LOGON_CODES = {
    "signature": "-1022",
    "already logged on": "-1033",
    "must be reset": "-1175",
    "Required tag": "-1102",
}
_TRADE = "2"


def logon_problem(logon: Message) -> str:
    if not logon.flag(tag.RESET_SEQ_NUM_FLAG):
        return "Sequence numbers must be reset for each new session, with 141=Y"
    missing = (number for number in (tag.USERNAME, _MESSAGE_HANDLING) if not logon.get(number))
    return next((f"Required tag '{number}' missing" for number in missing), "")


class SpotWording:
    def __init__(self) -> None:
        self._update_ids = Counter[str]()

    def reworded(
        self, kind: str, body: list[Field], request: Message | None
    ) -> tuple[str, list[Field]] | None:
        """None for what Binance does not send."""
        message = Message(body)
        text = message.get(tag.TEXT)
        match kind:
            case msgtype.LOGON:
                kept = [pair for pair in body if pair[0] != tag.RESET_SEQ_NUM_FLAG]
                return kind, [*kept, (_UUID, str(uuid.uuid4()))]
            case msgtype.LOGOUT if not text:
                return kind, [(tag.TEXT, "Logout acknowledgment.")]
            case msgtype.LOGOUT if codes := [x for part, x in _LOGON_CODES.items() if part in text]:
                about = [(tag.REF_SEQ_NUM, "1"), (tag.REF_MSG_TYPE, msgtype.LOGON)]
                return msgtype.REJECT, [*about, (ERROR_CODE, codes[0]), (tag.TEXT, text)]
            case msgtype.REJECT | msgtype.BUSINESS_REJECT:
                code = _CODES.get(message.get(tag.SESSION_REJECT_REASON), _OTHER_ERROR)
                code = "-1121" if text == INVALID_SYMBOL else code
                of_j = (tag.BUSINESS_REJECT_REF_ID, tag.BUSINESS_REJECT_REASON)
                return msgtype.REJECT, [*(x for x in body if x[0] not in of_j), (ERROR_CODE, code)]
            case msgtype.MARKET_DATA_SNAPSHOT:
                return self._snapshot(message, request)
            case msgtype.MARKET_DATA_UPDATE:
                return kind, self._update(message)
        return kind, body

    def _snapshot(self, book: Message, request: Message | None) -> tuple[str, list[Field]] | None:
        if request and request.all(tag.MD_ENTRY_TYPE) == [_TRADE]:
            return None
        fields, place = list(book.fields), book.shape.places[tag.NO_MD_ENTRIES]
        fields.insert(place, (LAST_UPDATE_ID, self._next_id(book)))
        return msgtype.MARKET_DATA_SNAPSHOT, fields

    def _update(self, update: Message) -> list[Field]:
        """Only the first entry has the ids, and the others go by it."""
        fields = list(update.fields)
        if update.get(tag.MD_ENTRY_TYPE) != _TRADE:
            place, number = update.shape.places[tag.MD_ENTRY_SIZE] + 1, self._next_id(update)
            fields[place:place] = [(FIRST_UPDATE_ID, number), (LAST_UPDATE_ID, number)]
        return fields

    def _next_id(self, message: Message) -> str:
        stream = f"{message.get(tag.MD_REQ_ID)} {message.get(tag.SYMBOL)}"
        self._update_ids[stream] += 1
        return str(self._update_ids[stream])
