"""What a log shows of a venue's conventions: the part of its contract that no dictionary holds."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.layouts import Layout
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message
from fixdesk.text import did_you_mean
from fixdesk.venue import security_list
from fixdesk.venue.instruments import IDENTIFYING_TAGS
from fixdesk.venue.model import Party
from fixdesk.venue.orders import IdStyle
from fixdesk.venue.security_list import Listed

_MESSAGES_KEPT = 20_000
_ENOUGH_ORDERS = 3
_ORDERS = (msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL)
_REQUESTS = (*_ORDERS, msgtype.STATUS_REQUEST, "AF", msgtype.SECURITY_LIST_REQUEST)
_LISTS = (msgtype.SECURITY_LIST, msgtype.SECURITY_DEFINITION)
_REJECTED = "8"
# These belong to one request or one instrument, however seldom they change in a log.
_OF_ONE_REQUEST = IDENTIFYING_TAGS | {
    *(tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.ACCOUNT, tag.SYMBOL, tag.SIDE),
    *(tag.ORDER_QTY, tag.ORD_TYPE, tag.PRICE, tag.STOP_PX, tag.TEXT, tag.SECURITY_DESC),
    *(tag.NO_PARTY_IDS, tag.PARTY_ID, tag.PARTY_ID_SOURCE, tag.PARTY_ROLE, tag.LIST_ID),
    *(tag.SECURITY_REQ_ID, 23, 117, 198, 526, 583, 584, 721, 790),
}
# To send these unasked would change what an order does.
_TERMS = frozenset({tag.TIME_IN_FORCE, tag.EXEC_INST, tag.CURRENCY, tag.SETTL_TYPE, 77})
_FIGURES_AND_TIMES = re.compile(r"PRICE\w*|QTY|AMT|\w*(DATE|TIME)\w*|MONTHYEAR|LENGTH|DATA")
_OF_ONE_MESSAGE = tag.SET_BY_SESSION | {
    *(tag.MSG_TYPE, tag.POSS_DUP_FLAG, tag.POSS_RESEND, tag.ORIG_SENDING_TIME),
    *(90, 91, 212, 213, 369, 370, 627, 628, 629, 630),
}
_SET_AT_LOGON = frozenset({tag.ENCRYPT_METHOD, tag.RESET_SEQ_NUM_FLAG, tag.DEFAULT_APPL_VER_ID})
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_USUAL_ID_LENGTH, _SHORTEST_ID_LENGTH = 16, 9


@dataclass
class Conventions:
    """`notes` say what the log showed and was not taken, or could not show."""

    target: str = ""
    reset: bool = False
    password_tag: int = 0
    logon_tags: dict[int, str] = field(default_factory=dict)
    header_tags: dict[int, str] = field(default_factory=dict)
    constants: dict[str, dict[int, str]] = field(default_factory=dict)
    ids: IdStyle | None = None
    account: str = ""
    parties: list[Party] = field(default_factory=list)
    instruments: dict[str, Listed] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass
class _Party:
    """What one CompID sent to another."""

    requests: list[Message] = field(default_factory=list)
    lists: list[Message] = field(default_factory=list)
    refused: set[str] = field(default_factory=set)
    logon: Message | None = None

    def take(self, message: Message) -> None:
        if message.type == msgtype.LOGON:
            self.logon = message
        elif message.type in _REQUESTS and len(self.requests) < _MESSAGES_KEPT:
            self.requests.append(message)
        elif message.type in _LISTS and len(self.lists) < _MESSAGES_KEPT:
            self.lists.append(message)


def conventions_in(
    messages: Iterable[Message], dictionary: Dictionary, sender: str = ""
) -> Conventions:
    """Of the session with the most requests. One that the venue refused teaches nothing."""
    parties: dict[tuple[str, str], _Party] = defaultdict(_Party)
    for message in messages:
        if message.problems and not message.type:
            continue
        ends = message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)
        # A venue may answer in another letter case than it was addressed in.
        one, other = (each.lower() for each in ends)
        parties[one, other].take(message)
        _drop_if_refused(message, parties[other, one].requests)
    clients = [ends for ends, party in parties.items() if party.requests or party.logon]
    if sender and not (clients := [ends for ends in clients if ends[0] == sender.lower()]):
        hint = did_you_mean(sender, [ends[0] for ends in parties])
        raise InputError(f'the log has no Logon or request from "{sender}".{hint}')
    if not clients:
        return Conventions(notes=["The log has no Logon and no request, so it showed nothing."])
    ends = max(clients, key=lambda each: len(parties[each].requests))
    conventions = _conventions(parties[ends], dictionary)
    entries = [x for each in parties[ends[::-1]].lists for x in security_list.entries_of(each)]
    traded = [each for each in parties[ends].requests if each.type == msgtype.NEW_ORDER]
    conventions.instruments = _instruments(entries, traded, dictionary)
    if sum(bool(parties[each].requests) for each in clients) > 1:
        name = parties[ends].requests[0].get(tag.SENDER_COMP_ID)
        conventions.notes.append(
            f"The log has several clients. This is {name}'s; --as picks another."
        )
    return conventions


def _drop_if_refused(answer: Message, requests: list[Message]) -> None:
    is_refusal = answer.type in msgtype.MESSAGE_REJECTS or (
        answer.type == msgtype.EXECUTION_REPORT and answer.get(tag.ORD_STATUS) == _REJECTED
    )
    if not is_refusal:
        return
    reference = answer.get(tag.BUSINESS_REJECT_REF_ID) or answer.get(tag.CL_ORD_ID)
    number = answer.integer(tag.REF_SEQ_NUM)
    for place in reversed(range(max(len(requests) - 1000, 0), len(requests))):
        request = requests[place]
        if request.get(tag.CL_ORD_ID) == (reference or None) or request.seq == (number or None):
            del requests[place]
            return


def _conventions(client: _Party, dictionary: Dictionary) -> Conventions:
    conventions, requests, logon = Conventions(), client.requests, client.logon
    sent = [*requests, *filter(None, [logon])]
    conventions.target = sent[0].get(tag.TARGET_COMP_ID)
    header = (tag.HEADER | dictionary.header.tags) - _OF_ONE_MESSAGE
    conventions.header_tags = {n: value for n, value in _constant(sent).items() if n in header}
    if logon:
        _read_logon(conventions, logon, dictionary)
    for kind in _REQUESTS:
        some = [each for each in requests if each.type == kind]
        if kind == msgtype.SECURITY_LIST_REQUEST:
            some = [each for each in some if tag.SYMBOL not in each]
        if some:
            conventions.constants[kind] = _constants_of(some, conventions, dictionary)
    orders = [each for each in requests if each.type == msgtype.NEW_ORDER]
    if not orders:
        conventions.notes.append("The log has no order that the venue took.")
        return conventions
    conventions.account = _constant(orders).get(tag.ACCOUNT, "")
    if len(parties := {_parties_of(each) for each in orders}) == 1:
        conventions.parties = list(parties.pop())
    if conventions.account or conventions.parties:
        whose = ", ".join(
            filter(None, [conventions.account, *(each.id for each in conventions.parties)])
        )
        conventions.notes.append(
            f"Whether {whose} in [defaults] is you. Orders carry that unless a profile has its own."
        )
    if len(orders) < _ENOUGH_ORDERS and (guessed := conventions.constants[msgtype.NEW_ORDER]):
        conventions.notes.append(
            f"Whether every order needs {', '.join(map(dictionary.label, guessed))}, as the log "
            "has few orders. If not, remove that from [messages.D]."
        )
    conventions.ids = _id_style(
        [each.get(tag.CL_ORD_ID) for each in requests if each.type in _ORDERS]
    )
    return conventions


def _constant(messages: Sequence[Message]) -> dict[int, str]:
    """The tags that each has just once, with one value that is fit to be written down."""
    return {
        number: value
        for number, value in messages[0].fields
        if _is_plain(value) and all(each.all(number) == [value] for each in messages)
    }


def _is_plain(value: str) -> bool:
    return bool(value) and value.isprintable() and MASK not in value


def _read_logon(conventions: Conventions, logon: Message, dictionary: Dictionary) -> None:
    """Any other value than a listed one may be a key or a signature."""
    conventions.reset = logon.flag(tag.RESET_SEQ_NUM_FLAG)
    conventions.password_tag = next((n for n in (tag.PASSWORD, tag.RAW_DATA) if n in logon), 0)
    known = {*_SET_AT_LOGON, *_OF_ONE_MESSAGE, *conventions.header_tags, conventions.password_tag}
    known |= {tag.HEART_BT_INT, tag.RAW_DATA_LENGTH}
    others = {number: value for number, value in logon.fields if number not in known}
    layout = dictionary.layout(msgtype.LOGON) or Layout()
    conventions.logon_tags = {
        n: value for n, value in others.items() if value in dictionary.codes(n) and n in layout
    }
    if rest := [dictionary.label(n) for n in others if n not in conventions.logon_tags]:
        conventions.notes.append(
            f"The Logon also had {', '.join(rest)}. Give your own in the profile's [session]."
        )


def _constants_of(
    some: list[Message], conventions: Conventions, dictionary: Dictionary
) -> dict[int, str]:
    kind = some[0].type
    layout = dictionary.layout(kind) or Layout()
    skipped = {*_OF_ONE_REQUEST, *tag.HEADER, *tag.FRAMING, *dictionary.header.tags}
    constants = {
        number: value
        for number, value in _constant(some).items()
        if number not in skipped and not _FIGURES_AND_TIMES.fullmatch(dictionary.type(number))
        if not re.match(r"\d{8}-\d\d:", value)
    }
    for count, entry in layout.groups.items():
        # A group is taken whole or not at all, and only if no request can go without it.
        seen = {number for each in some for number, _ in each.fields if number in entry.tags}
        is_taken = count in layout.required and constants.get(count) == "1"
        if not (is_taken and seen <= constants.keys() - _TERMS):
            for number in (count, *(n for n in entry.tags if n not in layout)):
                constants.pop(number, None)
    terms = {n: constants.pop(n) for n in _TERMS & constants.keys()}
    if terms and kind == msgtype.NEW_ORDER:
        listed = ", ".join(f"{dictionary.name(n)} {n}={value}" for n, value in terms.items())
        conventions.notes.append(
            f"Each order had {listed}, which would change what yours do. If the venue needs that, "
            "say it on the line, or add it to tags in [messages.D]."
        )
    return constants


def _parties_of(order: Message) -> tuple[Party, ...]:
    entries = order.entries(tag.NO_PARTY_IDS)
    if not all(_is_plain(x.get(tag.PARTY_ID)) and x.integer(tag.PARTY_ROLE) for x in entries):
        return ()
    return tuple(
        Party(
            id=each.get(tag.PARTY_ID),
            role=each.integer(tag.PARTY_ROLE),
            source=each.get(tag.PARTY_ID_SOURCE) * _is_plain(each.get(tag.PARTY_ID_SOURCE)),
        )
        for each in entries
    )


def _id_style(ids: list[str]) -> IdStyle | None:
    """None where the desk's usual ids are like those."""
    if all(map(_UUID.fullmatch, ids)):
        return IdStyle(format="uuid")
    length = max(_SHORTEST_ID_LENGTH, *map(len, ids))
    if all(map(str.isdecimal, ids)):
        return IdStyle(format="digits", length=length)
    if length < _USUAL_ID_LENGTH or not any("-" in each for each in ids):
        return IdStyle(format="alphanumeric", length=length)
    return None


def _instruments(
    entries: list[Message], orders: list[Message], dictionary: Dictionary
) -> dict[str, Listed]:
    """Those of the venue's list, and those that were traded and are not in it."""
    naming = (tag.SYMBOL, tag.SECURITY_ID)
    in_the_list = {(number, each.get(number)) for each in entries for number in naming}
    traded = [
        order
        for order in orders
        if not any(order.get(n) and (n, order.get(n)) in in_the_list for n in naming)
    ]
    listed = security_list.named([*entries, *traded], dictionary, dictionary)
    return {
        name: each
        for name, each in listed.items()
        if _is_plain(name) and all(_is_plain(value) or not value for _, value in each.tags)
    }
