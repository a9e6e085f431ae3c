"""The few words by which a message is known in a list."""

from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Message
from fixdesk.fix.values import lenient_decimal

_SHORT_NAMES = {
    msgtype.CANCEL: "CancelRequest",
    msgtype.REPLACE: "CancelReplace",
    msgtype.CANCEL_REJECT: "CancelReject",
    msgtype.STATUS_REQUEST: "StatusRequest",
    msgtype.BUSINESS_REJECT: "BusinessReject",
    msgtype.MARKET_DATA_REQUEST: "MDRequest",
    msgtype.MARKET_DATA_SNAPSHOT: "MDSnapshot",
    msgtype.MARKET_DATA_UPDATE: "MDIncremental",
    msgtype.MARKET_DATA_REJECT: "MDRequestReject",
}
_ABOUT_AN_ORDER = (msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL, msgtype.EXECUTION_REPORT)
_NOT_TOLD = tag.HEADER | {tag.CHECKSUM, tag.TEXT, tag.ENCRYPT_METHOD, tag.TRANSACT_TIME}
_FIELDS_TOLD = 16
_LONGEST_VALUE = 200


def type_name(message: Message, dictionary: Dictionary) -> str:
    name = _SHORT_NAMES.get(message.type) or dictionary.meaning(tag.MSG_TYPE, message.type)
    return name or (f"35={message.type}" if message.type else "?")


def marks(message: Message) -> list[str]:
    resent = message.flag(tag.POSS_DUP_FLAG) or message.flag(tag.POSS_RESEND)
    return ["garbled"] * bool(message.problems) + ["resent"] * resent


def gist(message: Message, dictionary: Dictionary) -> str:
    text = message.get(tag.TEXT)[:_LONGEST_VALUE]
    if message.type in _ABOUT_AN_ORDER:
        parts = [_order(message, dictionary), text, _ids(message)]
    else:
        parts = [text, _fields(message, dictionary)]
    return "  ".join(filter(None, parts))


def _order(message: Message, dictionary: Dictionary) -> str:
    def meant(number: int) -> str:
        return dictionary.meaning(number, message.get(number)) or message.get(number)

    traded = bool(lenient_decimal(message.get(tag.LAST_QTY)))
    price = message.get(tag.LAST_PX if traded else tag.PRICE)
    event = dictionary.meaning(tag.EXEC_TYPE, message.get(tag.EXEC_TYPE)) or meant(tag.ORD_STATUS)
    if message.get(tag.EXEC_TRANS_TYPE) not in ("", "0"):
        event = f"{meant(tag.EXEC_TRANS_TYPE)}: {event}"
    words = [
        event,
        meant(tag.SIDE).lower(),
        message.get(tag.LAST_QTY if traded else tag.ORDER_QTY),
        message.get(tag.SYMBOL),
        f"@ {price}" if price else meant(tag.ORD_TYPE).lower(),
    ]
    return " ".join(filter(None, words))


def _ids(message: Message) -> str:
    numbers = (tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID)
    return " ".join(f"{number}={message.get(number)}" for number in numbers if number in message)


def _fields(message: Message, dictionary: Dictionary) -> str:
    told = [pair for pair in message.fields[: 3 * _FIELDS_TOLD] if pair[0] not in _NOT_TOLD]
    return " ".join(
        f"{dictionary.name(number) or number}={_short(number, value, dictionary)}"
        for number, value in told[:_FIELDS_TOLD]
    )


def _short(number: int, value: str, dictionary: Dictionary) -> str:
    meaning = "" if value in ("Y", "N") else dictionary.meanings(number).get(value)
    return meaning or value[:_LONGEST_VALUE]
