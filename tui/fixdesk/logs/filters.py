"""Choosing messages: by field, by text, by order and by time."""

import operator
import re
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, date, datetime, time

from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import lenient_decimal
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.stamps import typed_time
from fixdesk.text import did_you_mean

_TERM = re.compile(r"\s*(\w+)\s*(!=|>=|<=|==?|~|>|<)\s*(.*?)\s*", re.DOTALL)
_COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_NO_ID = frozenset({"", "0", "NONE", "UNKNOWN", "N/A", "NA"})
_LONGEST_CODE = 3

_Session = frozenset[str]


class Where:
    """`35=8`, `MsgType=Logon,Logout`, `35!=0`, `44>=10`, `58~margin`, or text to look for."""

    def __init__(self, term: str, dialects: Dialects) -> None:
        self._number, self._negated = 0, False
        self.text = ""
        self._accepts: Callable[[str], bool] = _containing(term)
        if not (parts := _TERM.fullmatch(term)):
            if not term.strip() or term.lstrip().startswith("="):
                raise InputError(f'"{term}" is no filter. Write one like 35=8 or Symbol=XYZ.')
            self.text = term.casefold()
            return
        name, relation, wanted = parts.groups()
        self._number, self._negated = tag_named(name, dialects), relation == "!="
        if relation == "~":
            self._accepts = _containing(wanted)
        elif relation in _COMPARISONS:
            self._accepts = _comparing(relation, wanted)
        else:
            self._accepts = _equal_to(self._number, wanted, dialects)

    def matches(self, message: Message) -> bool:
        if not self._number:
            return self._accepts("|".join([f"{n}={value}" for n, value in message.fields]))
        found = self._number in message and any(map(self._accepts, message.all(self._number)))
        return found != self._negated


def tag_named(name: str, dialects: Dialects) -> int:
    if name.isascii() and name.isdigit() and len(name) < 10 and int(name):
        return int(name)
    known = []
    for dictionary in dialects.dictionaries():
        try:
            return dictionary.number(name)
        except InputError:
            known += dictionary.names()
    hint = did_you_mean(name, known, "Use its number, or add --dictionary or --venue.")
    raise InputError(f'"{name}" is no tag.{hint}')


def _containing(text: str) -> Callable[[str], bool]:
    wanted = text.casefold()
    return lambda value: wanted in value.casefold()


def _comparing(relation: str, bound: str) -> Callable[[str], bool]:
    compare, limit = _COMPARISONS[relation], lenient_decimal(bound)
    if limit is None:
        return lambda value: bool(compare(value, bound))
    return lambda value: (number := lenient_decimal(value)) is not None and compare(number, limit)


def _equal_to(number: int, wanted: str, dialects: Dialects) -> Callable[[str], bool]:
    if wanted == "*":
        return lambda _: True
    values = {wanted}
    for choice in filter(None, map(str.strip, wanted.split(","))):
        values |= {choice, *_codes_named(number, choice, dialects)}
    amount = lenient_decimal(wanted) if "," not in wanted else None
    if amount is None:
        return values.__contains__
    return lambda value: (
        value in values or ("." in value + wanted and lenient_decimal(value) == amount)
    )


def _codes_named(number: int, word: str, dialects: Dialects) -> list[str]:
    if len(word) < _LONGEST_CODE or not word[0].isalpha():
        return []
    from fixdesk.fix.dictionary import codes_named  # Late, as a log may need no dictionary.

    names: list[str] = []
    for dictionary in dialects.dictionaries():
        meanings = dictionary.meanings(number)
        codes = codes_named(meanings, word)
        if codes or word in meanings or (dictionary.name(number) and not meanings):
            return codes
        names += meanings.values()
    if number == tag.MSG_TYPE and len(word) > _LONGEST_CODE and not word.isupper():
        hint = did_you_mean(word, names, "Use its code, such as 35=8.")
        raise InputError(f'"{word}" is no message type.{hint}')
    return []


class OrderTrail:
    """One order's messages, given any of its ClOrdIDs, OrderIDs or ExecIDs.

    An amend's id leads back to earlier messages, so `learn` the whole log first where that can be
    done. Then ask `matches` of each message in order: a Reject names its message only by number.
    """

    def __init__(self, wanted: str) -> None:
        self._wanted, self._kind = wanted.strip(), 2
        self._links: dict[tuple[_Session, str], list[str]] = defaultdict(list)
        self._client_ids: set[tuple[_Session, str]] = set()
        self._venue_ids: set[tuple[_Session, str]] = set()
        self._numbers: set[tuple[str, str, int]] = set()

    def learn(self, message: Message) -> None:
        new, old = message.get(tag.CL_ORD_ID), message.get(tag.ORIG_CL_ORD_ID)
        if not (new or old or tag.ORDER_ID in message):
            return
        session = _session_of(message)
        if old not in _NO_ID and new and old not in self._links.get((session, new), ()):
            self._links[session, new].append(old)
            self._links[session, old].append(new)
        order_id = message.get(tag.ORDER_ID)
        is_named = self._is_named_by([(new, old), (order_id,), (message.get(tag.EXEC_ID),)])
        if is_named or not self._client_ids.isdisjoint([(session, new), (session, old)]):
            self._adopt(session, [new, "" if old in _NO_ID else old])
            if order_id.upper() not in _NO_ID:
                self._venue_ids.add((session, order_id))

    def _is_named_by(self, kinds_of_id: list[tuple[str, ...]]) -> bool:
        """Where ids are small numbers, one can be of every kind. The earliest kind wins."""
        for kind, ids in enumerate(kinds_of_id[: self._kind + 1]):
            if self._wanted in ids:
                if kind < self._kind:
                    self._kind, self._client_ids, self._venue_ids = kind, set(), set()
                return True
        return False

    def _adopt(self, session: _Session, ids: list[str]) -> None:
        while ids:
            key = (session, ids.pop())
            if key[1] not in ("", "NONE") and key not in self._client_ids:
                self._client_ids.add(key)
                ids += self._links.get(key, ())

    def matches(self, message: Message) -> bool:
        self.learn(message)
        sender, target = message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)
        session = _session_of(message)
        ids = message.all(tag.CL_ORD_ID) if tag.CL_ORD_ID in message else []
        found = self._wanted in ids or any((session, each) in self._client_ids for each in ids)
        if message.type in msgtype.MESSAGE_REJECTS:
            found |= (target, sender, message.integer(tag.REF_SEQ_NUM)) in self._numbers
            found |= (session, message.get(tag.BUSINESS_REJECT_REF_ID)) in self._client_ids
        elif not ids or ids == ["NONE"]:
            found |= (session, message.get(tag.ORDER_ID)) in self._venue_ids
            found |= (session, message.get(tag.ORIG_CL_ORD_ID)) in self._client_ids
        if found:
            self._numbers.add((sender, target, message.seq))
        elif self._numbers and not message.flag(tag.POSS_DUP_FLAG):
            self._numbers.discard((sender, target, message.seq))
        return found


def _session_of(message: Message) -> _Session:
    return frozenset((message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)))


class Period:
    """Both ends count. A time with no date means that time on every day."""

    def __init__(self, since: str = "", until: str = "") -> None:
        self._since = _bound(since, time.min) if since else None
        self._until = _bound(until, time.max) if until else None
        if re.search(r"\d\d?:\d\d:\d\d(?![.,\d])", until) and self._until:
            self._until = self._until.replace(microsecond=self._until.microsecond or 999_999)
        since_at, until_at = self._since, self._until
        if (
            isinstance(since_at, datetime)
            and isinstance(until_at, datetime)
            and since_at > until_at
        ):
            raise InputError(f"--since {since} is after --until {until}. Swap them.")

    def holds(self, moment: datetime | None) -> bool:
        if moment is None:
            return False
        since, until, clock = self._since, self._until, moment.time()
        started = since is None or (clock >= since if isinstance(since, time) else moment >= since)
        running = until is None or (clock <= until if isinstance(until, time) else moment <= until)
        overnight = isinstance(since, time) and isinstance(until, time) and since > until
        return started or running if overnight else started and running


def _bound(text: str, time_of_day: time) -> datetime | time:
    typed: datetime | date | time = typed_time(text)
    return (
        typed if isinstance(typed, datetime | time) else datetime.combine(typed, time_of_day, UTC)
    )
