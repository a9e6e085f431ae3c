"""The tags and values of a request. What fails here gets a Reject (35=3)."""

from collections.abc import Iterable, Sequence
from datetime import date

from fixdesk.exchange.acceptor.logon import read_time
from fixdesk.exchange.acceptor.session import SessionReject
from fixdesk.exchange.matching.events import Refusal
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import read_timestamp, strict_decimal
from fixdesk.lines.commands import OrderType, SpecialType, TimeInForce
from fixdesk.venue.model import MessageRules, Venue
from fixdesk.venue.orders import OFF_BOOK_TYPES
from fixdesk.venue.practice import Practice

Fields = dict[int, str]


PRICE_TAGS = {
    OrderType.MARKET: (),
    OrderType.LIMIT: (tag.PRICE,),
    OrderType.STOP: (tag.STOP_PX,),
    OrderType.STOP_LIMIT: (tag.PRICE, tag.STOP_PX),
}
_PRICED_LIKE = {
    SpecialType.THROUGH: OrderType.MARKET,
    SpecialType.STOP_THROUGH: OrderType.STOP,
    **dict.fromkeys(OFF_BOOK_TYPES, OrderType.LIMIT),
    SpecialType.MARKET_TO_LIMIT: OrderType.MARKET,
}
PREVIOUSLY_QUOTED = "D"
_MEMBERS = (tag.PARTY_ID, tag.PARTY_ID_SOURCE, tag.PARTY_ROLE)


def order_types(venue: Venue) -> dict[str, OrderType]:
    """For each OrdType, the plain type whose prices it takes."""
    special = {value: _PRICED_LIKE[kind] for kind, value in venue.orders.special_types.items()}
    quoted = {PREVIOUSLY_QUOTED: OrderType.LIMIT}
    return quoted | special | {value: kind for kind, value in venue.orders.types.items()}


def read_date(text: str) -> date | None:
    moment = read_timestamp(f"{text}-00:00:00") if len(text) == 8 else None
    return moment.date() if moment else None


def require(fields: Fields | Message, numbers: Iterable[int]) -> None:
    for number in numbers:
        if number not in fields:
            text = f"Required tag {number} is missing"
            raise SessionReject(SessionReject.MISSING_TAG, number, text)


class Syntax:
    def __init__(self, venue: Venue, practice: Practice, dictionary: Dictionary) -> None:
        # Then the acceptor has seen to stray and repeated tags, knowing the groups.
        self._has_own_dictionary = dictionary.is_the_venues_own
        self._venue = venue
        self._practice = practice
        self._types = order_types(venue)
        modifiers = (venue.orders.iceberg, venue.orders.qts)
        self._number_tags = {
            tag.ORDER_QTY,
            tag.PRICE,
            tag.STOP_PX,
            tag.MIN_QTY,
            tag.LEG_PRICE,
            tag.LEG_QTY,
        }
        self._number_tags |= {modifier.tag for modifier in modifiers if modifier}

    def read(self, message: Message) -> Fields:
        return self._checked(_body(message), self._venue.messages[message.type])

    def read_order(self, message: Message) -> Fields:
        return self._order(_body(message))

    def read_list(self, message: Message) -> tuple[Fields, list[Fields]]:
        """The list's own tags may stand before its group or after it."""
        rules = self._venue.messages[msgtype.NEW_LIST]
        own: list[Field] = []
        entries: list[list[Field]] = []
        in_group = False
        for number, value in _body(message):
            if not in_group or (rules.lists(number) and number != tag.LIST_SEQ_NO):
                own.append((number, value))
            elif entries and number != entries[0][0][0]:
                entries[-1].append((number, value))
            else:
                entries.append([(number, value)])
            in_group = in_group or number == tag.NO_ORDERS
        fields = self._checked(own, rules)
        for number in (tag.NO_ORDERS, tag.TOT_NO_ORDERS):
            if number in fields and (not entries or message.integer(number) != len(entries)):
                text = f"Tag {number} is {fields[number]}, but {len(entries)} orders follow"
                raise SessionReject(SessionReject.WRONG_VALUE, number, text)
        return fields, [
            self._order([each for each in entry if each[0] != tag.LIST_SEQ_NO]) for entry in entries
        ]

    def read_group(
        self, message: Message, count_tag: int, members: Sequence[int]
    ) -> tuple[Fields, list[Fields]]:
        """A message's own tags, and the entries of its one group. The first member leads each."""
        rules = self._venue.messages[message.type]
        own: list[Field] = []
        entries: list[list[Field]] = []
        for number, value in _body(message):
            if number not in members:
                own.append((number, value))
            elif number == members[0]:
                entries.append([(number, value)])
            elif entries:
                entries[-1].append((number, value))
            else:
                text = f"Each entry of group {count_tag} must start with tag {members[0]}"
                raise SessionReject(SessionReject.WRONG_VALUE, number, text)
        fields = self._checked(own, rules, set(rules.required).difference(members))
        if fields.get(count_tag, "0").lstrip("0") != str(len(entries)).lstrip("0"):
            text = f"Tag {count_tag} must count the entries of its group, which are {len(entries)}"
            raise SessionReject(SessionReject.WRONG_VALUE, count_tag, text)
        in_each = set(rules.required).intersection(members)
        return fields, [self._checked(entry, rules, in_each) for entry in entries]

    def priced(self, fields: Fields, stated: Fields) -> Fields:
        """An order's fields with just the prices that its type needs."""
        kind = self._types.get(fields[tag.ORD_TYPE])
        if kind is None:
            return fields
        require(fields, PRICE_TAGS[kind])
        unused = {tag.PRICE, tag.STOP_PX}.difference(PRICE_TAGS[kind])
        for number in sorted(unused & stated.keys()):
            if self._practice.refuses_unused_prices:
                text = f"Tag {number} is not allowed with 40={fields[tag.ORD_TYPE]}"
                raise SessionReject(SessionReject.UNLISTED_TAG, number, text)
        return {number: value for number, value in fields.items() if number not in unused}

    def _order(self, body: list[Field]) -> Fields:
        fields = self._checked(body, self._venue.messages[msgtype.NEW_ORDER])
        if tag.SECURITY_ID in fields:
            fields.setdefault(tag.SYMBOL, "")
        require(fields, (tag.CL_ORD_ID, tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, tag.ORD_TYPE))
        if self._practice.ignores_time_in_force:
            fields[tag.TIME_IN_FORCE] = self._implied_time_in_force(fields)
        return self.priced(fields, fields)

    def _implied_time_in_force(self, order: Fields) -> str:
        orders, kind = self._venue.orders, self._types.get(order[tag.ORD_TYPE])
        ends = orders.expire_tag in order and kind is not OrderType.MARKET
        lasting = TimeInForce.GTD if ends else orders.usual_time_in_force(kind) or TimeInForce.DAY
        return orders.time_in_force.get(lasting, "")

    def _checked(
        self, body: list[Field], rules: MessageRules, required: set[int] | None = None
    ) -> Fields:
        fields: Fields = {}
        for number, value in body:
            if not value and number in self._practice.empty_as_absent:
                continue
            if not value:
                raise SessionReject(SessionReject.EMPTY_VALUE, number, f"Tag {number} has no value")
            if not self._has_own_dictionary:
                self._check_place(number, rules, is_repeated=number in fields)
            self._check_value(number, value)
            fields[number] = value
        require(fields, rules.required if required is None else sorted(required))
        return fields

    def _check_place(self, number: int, rules: MessageRules, *, is_repeated: bool) -> None:
        if self._venue.orders.refuses_unlisted_tags and not rules.lists(number):
            text = f"Tag {number} is not defined for this message type"
            raise SessionReject(SessionReject.UNLISTED_TAG, number, text)
        if is_repeated and rules.lists(number):
            text = f"Tag {number} appears more than once"
            raise SessionReject(SessionReject.REPEATED_TAG, number, text)

    def _check_value(self, number: int, value: str) -> None:
        if form := self._missed_form(number, value):
            raise SessionReject(SessionReject.WRONG_FORMAT, number, f"Tag {number} must be {form}")
        listed = self._practice.listed_values.get(number)
        parts = value.split(" ") if number == tag.EXEC_INST else [value]
        if listed and not set(parts) <= set(listed):
            text = f"Tag {number} cannot be {value}. Its values are {', '.join(listed)}"
            raise SessionReject(SessionReject.WRONG_VALUE, number, text)
        longest = self._practice.max_lengths.get(number)
        if number in (tag.CL_ORD_ID, tag.LIST_ID):
            longest = longest or self._practice.max_id_length
        if longest and len(value) > longest:
            text = f"Tag {number} is longer than {longest} characters"
            raise SessionReject(SessionReject.WRONG_VALUE, number, text)

    def _missed_form(self, number: int, value: str) -> str:
        if number in self._number_tags and strict_decimal(value) is None:
            return "a number such as 100.25"
        if number in (tag.TRANSACT_TIME, tag.EXPIRE_TIME) and read_time(value) is None:
            return "a time such as 20270605-14:30:00"
        if number == tag.EXPIRE_DATE and read_date(value) is None:
            return "a date such as 20270605"
        return ""


def _body(message: Message) -> list[Field]:
    return [each for each in message.fields if each[0] not in tag.HEADER | tag.FRAMING]


def read_parties(request: Message, venue: Venue) -> list[Field]:
    """Empty at a venue that asks for none."""
    if not (venue.orders.party_roles and tag.NO_PARTY_IDS in request):
        return []
    group = [each for each in request.fields if each[0] in _MEMBERS]
    numbers, count = [number for number, _ in group], request.integer(tag.NO_PARTY_IDS)
    is_counted = all(numbers.count(member) == count for member in _MEMBERS)
    if not is_counted or set(numbers[:: len(_MEMBERS)]) != {tag.PARTY_ID}:
        text = "Tag 453 must count the parties, and each needs 448, then 447 and 452"
        raise SessionReject(SessionReject.WRONG_VALUE, tag.NO_PARTY_IDS, text)
    return [(tag.NO_PARTY_IDS, str(count)), *group]


def check_roles(parties: list[Field], venue: Venue) -> None:
    for role, name in venue.orders.party_roles.items():
        if (tag.PARTY_ROLE, str(role)) not in parties:
            raise Refusal(f"a party with PartyRole (452) {role}, {name}, is missing.")
