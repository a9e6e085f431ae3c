"""A venue's list of instruments: asking for it, reading it, and a name for each."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple, Self

from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.groups import with_groups_in_order
from fixdesk.fix.layouts import Layout
from fixdesk.fix.message import Field, Message
from fixdesk.fix.validation import sole_values
from fixdesk.fix.values import lenient_decimal
from fixdesk.text import plain, trimmed
from fixdesk.venue.model import MessageRules, Venue

_ALL_DEFINITIONS = "3"
_BY_SYMBOL, _ALL = "0", "4"
# The field by which each other kind of request narrows the list.
_CRITERIA = {"1": tag.SECURITY_TYPE, "2": 460, "3": 336}
_NONE_DEFINED = ("5", "6")
# In the order in which they best tell apart those that share a Symbol.
_TELLING = (200, 202, 201, 205, 541, 207, 167, 65, 206, tag.SECURITY_ID)
_IDENTIFYING = (tag.SYMBOL, *_TELLING, tag.SECURITY_ID_SOURCE)
_SENT_IF_REQUIRED = (tag.CFI_CODE, tag.CURRENCY, 100, 460)
INSTRUMENT_TAGS = frozenset({*_IDENTIFYING, *_SENT_IF_REQUIRED})
_AS_UNDERLYING = {311: 55, 312: 65, 309: 48, 305: 22, 310: 167, 313: 200, 314: 205, 315: 201}
_AS_UNDERLYING |= {316: 202, 317: 206, 308: 207, 307: 107, 436: tag.CONTRACT_MULTIPLIER}
# A venue's own fields can be known only by what its dictionary calls them.
_OWN_NAME = re.compile(r"(Symbol|Instrument|Security)Name")
_OWN_TICK = re.compile(r"\w*(TickSize|PriceIncrement|PriceStep)|Min(imum)?Tick")
_OWN_DIGITS = re.compile(r"\w*(Sym(bol)?|Price|Px|Rate)(Digits|Precision|Decimals)")
_OWN_SIZE_STEP = re.compile(r"\w*(Qty|Size)Increment")
_TICK_INCREMENT = 1208
_MOST_DIGITS = 18


class Listed(NamedTuple):
    """`tags` name it on an order."""

    tags: tuple[Field, ...]
    tick: Decimal | None = None
    multiplier: Decimal = Decimal(1)
    description: str = ""
    size_step: Decimal | None = None


class SecurityList:
    """By name. It never changes, so that a copy of thousands costs nothing."""

    def __init__(self, by_name: Mapping[str, Listed]) -> None:
        self.by_name = by_name
        self._under: dict[Field, list[str]] = defaultdict(list)
        for name, listed in by_name.items():
            tags = {tag.SYMBOL: name} | dict(listed.tags)
            for number in tags.keys() & {tag.SYMBOL, tag.SECURITY_ID}:
                self._under[number, tags[number]].append(name)

    def __deepcopy__(self, _: object) -> Self:
        return self

    def under(self, number: int, value: str) -> list[str]:
        """The names of those with this Symbol or SecurityID."""
        return self._under.get((number, value), [])


def list_requests(dictionary: Dictionary, venue: Venue | None = None) -> list[list[Field]]:
    """Each way to ask for the whole list, likeliest first."""
    rules = venue.messages if venue else {}
    kinds = (msgtype.SECURITY_LIST_REQUEST, msgtype.SECURITY_DEFINITION_REQUEST)
    if not (kind := next((each for each in kinds if dictionary.layout(each) is not None), "")):
        return []
    layout, own = dictionary.layout(kind) or Layout(), rules.get(kind, MessageRules())
    head, given = {tag.MSG_TYPE: kind}, sole_values(layout, dictionary) | own.tags
    if kind == msgtype.SECURITY_DEFINITION_REQUEST:
        # Any other type of request may create an instrument.
        request_type = venue.orders.list_request_type if venue else _ALL_DEFINITIONS
        asking = head | given | {tag.SECURITY_REQUEST_TYPE: request_type}
        return [with_groups_in_order(list(asking.items()), dictionary)] if request_type else []
    if tag.SUBSCRIPTION_REQUEST_TYPE in layout.required:
        head[tag.SUBSCRIPTION_REQUEST_TYPE] = "0"
    has_no_type = (own.required and own.tags) or (
        layout and tag.SECURITY_LIST_REQUEST_TYPE not in layout
    )
    if has_no_type or tag.SECURITY_LIST_REQUEST_TYPE in given:
        ways = [head]
    else:
        ways = [head | {tag.SECURITY_LIST_REQUEST_TYPE: x} for x in _list_types(layout, dictionary)]
    return [with_groups_in_order(list((way | given).items()), dictionary) for way in ways]


def _list_types(layout: Layout, dictionary: Dictionary) -> list[str]:
    codes = dictionary.codes(tag.SECURITY_LIST_REQUEST_TYPE)
    kinds = [kind for kind in (_ALL, _BY_SYMBOL) if kind in codes] or [_ALL]
    criteria = [number for kind, number in _CRITERIA.items() if kind in codes]
    if criteria and tag.SYMBOL in layout and not any(number in layout for number in criteria):
        # Its kinds are copied from the standard, and it can be asked only by Symbol, or by none.
        kinds.reverse()
    return kinds


def asks_for_the_list(request: Message, venue: Venue) -> bool:
    """Any other request for a definition may create an instrument."""
    if request.type == msgtype.SECURITY_DEFINITION_REQUEST:
        return request.all(tag.SECURITY_REQUEST_TYPE) == [venue.orders.list_request_type]
    return request.type == msgtype.SECURITY_LIST_REQUEST


def refusal_in(answer: Message, dictionary: Dictionary) -> str:
    """Why it holds no list, if it says so."""
    result, response = tag.SECURITY_REQUEST_RESULT, tag.SECURITY_RESPONSE_TYPE
    if answer.get(result, "0") != "0":
        return answer.get(tag.TEXT) or dictionary.describe(result, answer.get(result))
    if answer.get(response) in _NONE_DEFINED:
        return answer.get(tag.TEXT) or dictionary.describe(response, answer.get(response))
    return ""


def is_whole(answers: list[Message]) -> bool | None:
    """None where the answers do not say."""
    last = answers[-1]
    if tag.LAST_FRAGMENT in last:
        return last.flag(tag.LAST_FRAGMENT)
    if tag.TOT_NO_RELATED_SYM not in last:
        return None
    in_a_list = sum(each.integer(tag.NO_RELATED_SYM) for each in answers if not _is_one(each))
    return in_a_list + sum(map(_is_one, answers)) >= last.integer(tag.TOT_NO_RELATED_SYM)


def _is_one(answer: Message) -> bool:
    """A definition's group holds its legs, unless it names no instrument of its own."""
    return answer.type == msgtype.SECURITY_DEFINITION and (
        tag.SYMBOL in answer or tag.SECURITY_ID in answer
    )


def entries_of(answer: Message) -> list[Message]:
    if _is_one(answer):
        return [answer]
    entries = answer.entries(tag.NO_RELATED_SYM)
    if answer.type == msgtype.SECURITY_LIST:
        return entries
    return [Message((_AS_UNDERLYING.get(n, n), value) for n, value in x.fields) for x in entries]


def named(
    entries: Iterable[Message],
    of_orders: Dictionary,
    of_entries: Dictionary,
    is_taken: Callable[[int], bool] = bool,
) -> dict[str, Listed]:
    """Each has those of its tags that an order may carry."""
    order, own = of_orders.layout(msgtype.NEW_ORDER) or Layout(), OwnFields(of_entries)
    sent = [
        number for number in _IDENTIFYING if (number in order or not order) and is_taken(number)
    ]
    sent += [number for number in _SENT_IF_REQUIRED if number in order.required]
    sharing: dict[str, dict[tuple[Field, ...], Listed]] = defaultdict(dict)
    for entry in entries:
        if name := own.name_in(entry):
            tags = {number: entry.get(number) for number in sent}
            listed = Listed(
                tuple(pair for pair in tags.items() if pair[1] or pair[0] == tag.SYMBOL),
                own.tick_in(entry),
                _positive(entry.get(tag.CONTRACT_MULTIPLIER)) or Decimal(1),
                entry.get(tag.SECURITY_DESC),
                own.size_step_in(entry),
            )
            sharing[name].setdefault(listed.tags, listed)
    by_name: dict[str, Listed] = {}
    for shared, some in sharing.items():
        for name, listed in _told_apart(shared, list(some.values())):
            is_plain = listed.tags == ((tag.SYMBOL, name),)
            by_name.setdefault(name, listed._replace(tags=()) if is_plain else listed)
    return by_name


def _told_apart(name: str, some: list[Listed]) -> Iterator[tuple[str, Listed]]:
    """By their descriptions where each is one word of its own, or as in ES-202703."""
    descriptions = {each.description for each in some if len(each.description.split()) == 1}
    if len(some) > 1 and len(descriptions) == len(some):
        return ((each.description, each) for each in some)
    names = [name] * len(some)
    for number in (*_TELLING, tag.SECURITY_ID_SOURCE, *_SENT_IF_REQUIRED, tag.SYMBOL):
        values = [dict(each.tags).get(number, "") for each in some]
        if number == tag.PUT_OR_CALL:
            values = [{"0": "P", "1": "C"}.get(value, value) for value in values]
        longer = [f"{a}-{b}" if b else a for a, b in zip(names, values, strict=True)]
        if len(set(longer)) > len(set(names)):
            names = longer
    return zip(names, some, strict=True)


class OwnFields:
    """Those in which a venue gives an instrument's name, tick and step in size."""

    def __init__(self, dictionary: Dictionary) -> None:
        def called(pattern: re.Pattern[str]) -> list[int]:
            return [n for n in sorted(in_answers) if pattern.fullmatch(dictionary.name(n))]

        layouts = filter(
            None, map(dictionary.layout, (msgtype.SECURITY_LIST, msgtype.SECURITY_DEFINITION))
        )
        in_answers = {number for layout in layouts for number in layout.tags}
        self._names, self._digits = called(_OWN_NAME), called(_OWN_DIGITS)
        ticks = (n for n in called(_OWN_TICK) if not re.search("Leg|Underl", dictionary.name(n)))
        self._ticks, self._size_steps = [tag.MIN_PRICE_INCREMENT, *ticks], called(_OWN_SIZE_STEP)

    def stating(self, name: str, tick: Decimal | None, size_step: Decimal) -> dict[int, str]:
        fields = dict.fromkeys(self._names, name)
        fields |= dict.fromkeys(self._size_steps, plain(size_step))
        if tick:
            fields |= dict.fromkeys(self._ticks, plain(tick))
            fields |= dict.fromkeys(self._digits, str(len(trimmed(tick).partition(".")[2])))
        return fields

    def name_in(self, entry: Message) -> str:
        symbol = entry.get(tag.SYMBOL).replace("[N/A]", "")
        own = next(filter(None, map(entry.get, self._names)), "")
        if own and (symbol.isdigit() or not symbol):
            return own
        return symbol or entry.get(tag.SECURITY_ID)

    def size_step_in(self, entry: Message) -> Decimal | None:
        """The coarsest, as market orders may have one of their own."""
        return max(filter(None, (_positive(entry.get(n)) for n in self._size_steps)), default=None)

    def tick_in(self, entry: Message) -> Decimal | None:
        if tick := next(filter(None, (_positive(entry.get(n)) for n in self._ticks)), None):
            # A venue may pad it with zeros, which every price would then show.
            return Decimal(trimmed(tick))
        # One tick for every range of prices is the instrument's tick.
        if len(ticks := {_positive(each) for each in entry.all(_TICK_INCREMENT)}) == 1 and (
            tick := ticks.pop()
        ):
            return Decimal(trimmed(tick))
        digits = (entry.integer(n) for n in self._digits if entry.get(n).isdecimal())
        return next((Decimal(1).scaleb(-each) for each in digits if each <= _MOST_DIGITS), None)


def _positive(text: str) -> Decimal | None:
    number = lenient_decimal(text)
    return number if number and 0 < number < 10**12 and number.adjusted() > -20 else None
