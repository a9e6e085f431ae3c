"""A request that the client sent twice, where its step asks for it once.

A resend says that it is one, and a retry follows a reject or a loss, or takes a person's time. In a
log with no marks, a like order may also be another case's, so it takes more to call it a duplicate.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from fixdesk.cert.judge.agreement import is_fill
from fixdesk.cert.judge.recording import CHANGES, Chain, Record, Recording, position_of, since
from fixdesk.cert.judge.results import Check, Item, Outcome, Source, StepResult
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message

# No person sends an order again within this many seconds.
AT_ONCE = 2
# How many messages of its type, before and after it, a request is compared with.
_NEIGHBOURS = 10
# A script that wants this many orders alike is about something else than each of them.
_A_SERIES = 3
_LAST_PROCESSED = 369
_NEW_EACH_TIME = {
    *(tag.BODY_LENGTH, tag.CHECKSUM, tag.MSG_SEQ_NUM, tag.SENDING_TIME, tag.ORIG_SENDING_TIME),
    *(tag.POSS_DUP_FLAG, tag.POSS_RESEND, _LAST_PROCESSED),
    *(tag.TRANSACT_TIME, tag.CL_ORD_ID, tag.LIST_ID, tag.CROSS_ID),
}
_ENDED = frozenset("248C")
_AT_A_GLANCE = (tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, tag.PRICE)


def is_alike(one: Message, other: Message) -> bool:
    """But for its ids and times."""
    return one.pick(_AT_A_GLANCE) == other.pick(_AT_A_GLANCE) and _terms(one) == _terms(other)


def was_lost_and_sent_again(request: Record, recording: Recording) -> bool:
    """Then the venue has seen only the second."""
    if not request.is_lost:
        return False
    later = since(recording.sent[request.message.type], request.position + 1, len(recording))
    own = (each for each in later if each.session == request.session)
    return any(is_alike(request.message, each.message) for each in islice(own, _NEIGHBOURS))


def _terms(request: Message) -> list[Field]:
    return [pair for pair in request.fields if pair[0] not in _NEW_EACH_TIME]


@dataclass
class Duplicates:
    """`span` is the attempt's window. The orders that are `taken` are other cases'."""

    recording: Recording
    scope: Scope
    span: range
    is_guessed: bool
    taken: frozenset[Chain]

    def judge(self, steps: list[StepResult]) -> None:
        if self.is_guessed and any(step.outcome is Outcome.FAIL for step in steps):
            # What follows an attempt that went wrong is its retry.
            return
        judged = {i.record for s in steps for i in s.items if i.source is not Source.BOOK}
        last = max((each.position for each in judged if each), default=0)
        if not self.is_guessed and any(step.awaits_client for step in steps):
            last = self.span.stop
        for step in steps:
            if (request := step.request) and request.chains:
                others = (each for each in self._alike(request) if each not in judged)
                found = (each for each in others if self._is_duplicate(request, each, last))
                if duplicate := next(found, None):
                    step.items.append(self._item(request, duplicate))

    def _alike(self, request: Record) -> Iterator[Record]:
        sent = self.recording.sent[request.message.type]
        place = bisect_left(sent, request.position, key=position_of)
        for other in sent[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1]:
            is_free = other not in self.scope.used and self.taken.isdisjoint(other.chains)
            is_in_reach = other.session == request.session and (
                self.is_guessed or other.position in self.span
            )
            if is_free and is_in_reach and is_alike(request.message, other.message):
                yield other

    def _is_duplicate(self, request: Record, other: Record, last: int) -> bool:
        first, second = sorted((request, other), key=position_of)
        if _was_refused(first, before=second) or first.is_lost:
            return False
        is_at_once = second.seconds_since(first.moment) <= AT_ONCE
        is_under_way = other.position <= last
        if first.message.get(tag.CL_ORD_ID) == second.message.get(tag.CL_ORD_ID):
            is_declared = any(map(second.message.flag, (tag.POSS_DUP_FLAG, tag.POSS_RESEND)))
            is_one_day = first.rank[0] == second.rank[0] and first.at.date() == second.at.date()
            is_a_status_request = request.message.type == msgtype.STATUS_REQUEST
            is_reused = is_one_day and not (is_declared or is_a_status_request)
            # The reports of a first order that still works go to the second, which has its id.
            is_open = not any(x.message.get(tag.ORD_STATUS) in _ENDED for x in _replies(first))
            return is_reused and (is_at_once or is_under_way or is_open)
        if request.chains[0].requests[0] is not request:
            # The venue refuses a second amend or cancel, and then its reply is what is judged.
            is_a_change = request.message.type in CHANGES
            return is_a_change and is_at_once and not other.is_answered
        if not self.is_guessed:
            return is_at_once or is_under_way
        if self._is_one_of_a_series(request) or _goes_its_own_way(other, request):
            return False
        replies = _replies(first)
        if not replies:
            return is_at_once and second.position == first.position + 1
        if replies[0].position > second.position:
            return True
        trades_on = any(is_fill(x.message) and x.position > second.position for x in replies)
        return is_at_once and (is_under_way if other is second else trades_on)

    def _is_one_of_a_series(self, request: Record) -> bool:
        alike = (x for x in self.scope.used if x.outgoing and is_alike(x.message, request.message))
        return sum(1 for _ in alike) >= _A_SERIES

    def _item(self, request: Record, duplicate: Record) -> Item:
        first, second = sorted((request, duplicate), key=position_of)
        one, other = (each.message.get(tag.CL_ORD_ID) for each in (first, second))
        how = f"as {one} with no PossDupFlag (43)" if one == other else f"as {one} and {other}"
        name = self.scope.profile.dictionary.describe(tag.MSG_TYPE, request.message.type)
        sent = f"sent twice, {how}, in messages {first.message.seq} and {second.message.seq}"
        check = Check(name, "it only once", sent, Outcome.FAIL)
        return Item(Source.SENT, "a duplicate", [check], duplicate)


def _replies(request: Record) -> list[Record]:
    replies = (each for chain in request.chains for each in chain.replies[request.session])
    return sorted((each for each in replies if each.position > request.position), key=position_of)


def _was_refused(request: Record, *, before: Record) -> bool:
    rejects = [x for x in _replies(request)[:2] if x.message.get(tag.ORD_STATUS) == "8"]
    return any(each and each.position < before.position for each in (request.refusal, *rejects))


def _goes_its_own_way(other: Record, request: Record) -> bool:
    """Whether it was treated otherwise, and did more than rest: then it may be another case's."""
    its, ours = (
        [
            x.message.type
            for chain in each.chains
            for x in chain.requests
            if x.message.type in CHANGES
        ]
        for each in (other, request)
    )
    return its != ours and bool(its or any(is_fill(each.message) for each in _replies(other)))
