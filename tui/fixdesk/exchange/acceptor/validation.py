"""What the venue's dictionary has against a client's message."""

from fixdesk.exchange.acceptor.session import SessionReject
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Message
from fixdesk.fix.validation import Reason, Violation
from fixdesk.venue.dictionary_rules import violations_at
from fixdesk.venue.model import Venue

_ORDER_REQUESTS = (msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL, msgtype.STATUS_REQUEST)
_STRAY = (Reason.UNKNOWN_TAG, Reason.NOT_IN_THIS_MESSAGE)
_OF_A_RESEND = (tag.POSS_DUP_FLAG, tag.ORIG_SENDING_TIME, tag.POSS_RESEND)
# Any engine may send these, and public dictionaries often leave them out.
_OF_ANY_LOGON = (
    *(tag.RESET_SEQ_NUM_FLAG, tag.NEXT_EXPECTED_MSG_SEQ_NUM, tag.DEFAULT_APPL_VER_ID),
    *(tag.USERNAME, tag.PASSWORD, tag.RAW_DATA_LENGTH, tag.RAW_DATA),
)


def logon_fault(logon: Message, venue: Venue, dictionary: Dictionary) -> str:
    """By the venue's own dictionary. No value is quoted, since it may be a secret."""
    if not dictionary.is_the_venues_own:
        return ""
    rules, leaving = venue.logon, venue.logon.cancel_on_disconnect
    known = {*_OF_ANY_LOGON, rules.password_tag, *rules.tags, *rules.header_tags}
    known |= {leaving.tag, leaving.window_tag} if leaving else set()
    for violation in violations_at(venue, dictionary, logon):
        if violation.reason in (Reason.UNLISTED_VALUE, Reason.WRONG_FORMAT):
            if rules.tags.get(violation.tag) != logon.get(violation.tag):
                return f"The dictionary has no such value of {dictionary.label(violation.tag)}"
        elif not (violation.reason in _STRAY and (violation.tag in known or rules.signature)):
            return violation.text
    return ""


def check_message(message: Message, venue: Venue, dictionary: Dictionary) -> None:
    if not venue.logon.resends and message.type in (msgtype.RESEND_REQUEST, msgtype.SEQUENCE_RESET):
        raise SessionReject(SessionReject.WRONG_TYPE, tag.MSG_TYPE, "Nothing is ever resent")
    for violation in violations_at(venue, dictionary, message):
        if _counts(violation, message, venue, dictionary):
            raise SessionReject(violation.reason.value, violation.tag, violation.text)


def _counts(violation: Violation, message: Message, venue: Venue, dictionary: Dictionary) -> bool:
    number, reason, is_admin = violation.tag, violation.reason, message.type in msgtype.ADMIN
    if reason is Reason.UNKNOWN_TYPE:
        return dictionary.is_the_venues_own and not (is_admin or message.type in venue.messages)
    if reason in _STRAY and _is_known_to_the_venue(number, message.type, venue, dictionary):
        return False
    if is_admin or dictionary.is_the_venues_own or reason is Reason.OUT_OF_ORDER:
        return True
    return _counts_against_the_standard(violation, message, venue)


def _is_known_to_the_venue(number: int, kind: str, venue: Venue, dictionary: Dictionary) -> bool:
    """Its file can mend a gap in its dictionary."""
    rules, layout = venue.messages.get(kind), dictionary.layout(kind)
    if number in venue.logon.header_tags or number in _OF_A_RESEND:
        return True
    if rules is None or (layout and number in layout.tags):
        return False
    return rules.lists(number) or any(word.tag == number for word in venue.orders.words.values())


def _counts_against_the_standard(violation: Violation, message: Message, venue: Venue) -> bool:
    """With a stock dictionary, the venue's file says which tags a request must or may have."""
    practice, number, reason = venue.practice, violation.tag, violation.reason
    assert practice is not None
    if reason in (Reason.REPEATED, Reason.WRONG_COUNT, Reason.GROUP_OUT_OF_ORDER):
        return message.type in _ORDER_REQUESTS or not venue.orders.refuses_unlisted_tags
    if reason is Reason.EMPTY:
        return number not in practice.empty_as_absent
    is_of_a_value = reason in (Reason.UNLISTED_VALUE, Reason.WRONG_FORMAT)
    blocks = venue.orders.instrument_blocks.values()
    is_the_files = number in practice.listed_values or any(number in each for each in blocks)
    is_the_files |= bool(blocks) and number in (tag.SECURITY_TYPE, tag.MATURITY_DAY)
    return is_of_a_value and message.type in _ORDER_REQUESTS and not is_the_files
