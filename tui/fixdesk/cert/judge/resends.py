"""Judging a resend: each number that was asked for must come again, or be in a gap fill."""

from collections.abc import Iterable

from fixdesk.cert.judge.comparing import NOTHING
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.results import Check, Item, Outcome, Source
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import strict_decimal

# What a request must still say when it is sent again.
_TERMS = (
    *(tag.ORIG_CL_ORD_ID, tag.ACCOUNT, tag.SYMBOL, tag.SIDE, tag.ORDER_QTY),
    *(tag.ORD_TYPE, tag.PRICE, tag.STOP_PX, tag.TIME_IN_FORCE),
)


def _is_again(message: Message) -> bool:
    return message.flag(tag.POSS_DUP_FLAG)


def _resend_check(number: int, original: Message, again: list[Message], scope: Scope) -> Check:
    """FIX lets a sender pass over an order that is stale, so that is reported and fails nobody."""
    is_admin = original.type in msgtype.ADMIN - {msgtype.REJECT}
    kind = scope.profile.dictionary.describe(tag.MSG_TYPE, original.type)
    name, expected = f"message {number}, {kind}", "a gap fill" if is_admin else "itself, with 43=Y"
    for message in again:
        if message.type == msgtype.SEQUENCE_RESET:
            covers = message.seq <= number < message.integer(tag.NEW_SEQ_NO)
            if covers and message.flag(tag.GAP_FILL_FLAG):
                is_usual = original.type in (*msgtype.ADMIN, msgtype.MARKET_DATA_REQUEST)
                outcome = Outcome.PASS if is_usual else Outcome.DECLINED
                return Check(name, expected, "a gap fill", outcome)
        elif message.seq == number:
            same = (tag.MSG_TYPE, tag.CL_ORD_ID)
            if is_admin or message.pick(same) != original.pick(same):
                return Check(name, expected, f"35={message.type} with 43=Y", Outcome.FAIL)
            if changed := [n for n in _TERMS if not _is_same(original.get(n), message.get(n))]:
                label = scope.profile.dictionary.label(changed[0])
                stated = f"with {label} {message.get(changed[0]) or 'left out'}"
                return Check(name, expected, stated, Outcome.FAIL)
            if tag.ORIG_SENDING_TIME not in message:
                return Check(name, expected, "without OrigSendingTime (122)", Outcome.FAIL)
            return Check(name, expected, expected, Outcome.PASS)
    return Check(name, expected, NOTHING, Outcome.FAIL)


def _is_same(first: str, again: str) -> bool:
    """An engine may write a stored number in another form."""
    number = strict_decimal(first)
    return first == again or (number is not None and number == strict_decimal(again))


def _overshoots(sent: list[Record], scope: Scope) -> list[Check]:
    """A gap fill that covers numbers still to be used has the venue drop those messages."""
    label, messages = scope.profile.dictionary.label(tag.NEW_SEQ_NO), [r.message for r in sent]
    for index, message in enumerate(messages):
        following = next((each for each in messages[index + 1 :] if not _is_again(each)), None)
        is_a_fill = message.type == msgtype.SEQUENCE_RESET and message.flag(tag.GAP_FILL_FLAG)
        if is_a_fill and following and following.seq < message.integer(tag.NEW_SEQ_NO):
            expected = f"at most {following.seq}, its next message's number"
            return [Check(label, expected, message.get(tag.NEW_SEQ_NO), Outcome.FAIL)]
    return []


def judge_resend(
    request: Record, earlier: Iterable[Record], later: list[Record], scope: Scope, *, is_over: bool
) -> Item:
    """`earlier` and `later` are the client's messages, each from the ResendRequest outwards."""
    first, last = (request.message.integer(n) for n in (tag.BEGIN_SEQ_NO, tag.END_SEQ_NO))
    originals: dict[int, Message] = {}
    for record in earlier:
        if not _is_again(record.message):
            if record.message.seq >= first:
                originals.setdefault(record.message.seq, record.message)
            if record.message.seq <= first or record.message.type == msgtype.LOGON:
                break
    again = [each for each in later if _is_again(each.message)]
    checks = [
        _resend_check(number, originals[number], [each.message for each in again], scope)
        for number in sorted(originals)
        if not last or number <= last
    ]
    checks += _overshoots(later, scope)
    # An engine may read its store while it answers later messages.
    for check in (each for each in checks if each.received == NOTHING and not is_over):
        check.received, check.outcome = "", Outcome.WAITING
    unseen = Check("messages", "those asked for", "none was seen before", Outcome.NOT_CHECKED)
    return Item(Source.SENT, "the resend", checks or [unseen], next(iter(again), None))
