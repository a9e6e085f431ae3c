"""Judging what the venue sent: strictly in order for each order, freely between orders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby

from fixdesk.cert.cases.case import Pattern, Step
from fixdesk.cert.judge.agreement import (
    FILLS,
    disagreements,
    is_adjustment,
    is_fill,
    is_leg,
    kind_disagreements,
)
from fixdesk.cert.judge.comparing import (
    NOTHING,
    compare,
    compare_whole,
    failures,
    is_of_kind,
    message_types,
    title_of,
    unmet,
)
from fixdesk.cert.judge.conduct import unasked
from fixdesk.cert.judge.recording import CHANGES, Record
from fixdesk.cert.judge.results import Check, Difference, Item, Outcome, Source, StepResult
from fixdesk.cert.judge.scope import BoundOrder, Scope
from fixdesk.cert.judge.streams import Streams
from fixdesk.cert.judge.tolerances import (
    as_one_fill,
    extra_report,
    in_the_venues_codes,
    runs_of_pieces,
)
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.venue.decode.terms import read_number

_FINAL_STATUSES = frozenset("248CM")
_OF_THE_WHOLE_FILL = {tag.ORD_STATUS, tag.EXEC_TYPE, tag.LAST_QTY, tag.LEAVES_QTY, tag.CUM_QTY}


@dataclass
class _Offer:
    """The message that a pattern would take, in its pieces, and those passed over on the way."""

    pieces: list[Record]
    extras: list[Difference]
    fits: bool

    @property
    def position(self) -> int:
        return self.pieces[0].position


@dataclass
class Replies:
    """`missing` is the outcome of a reply that is not there: waiting, or timed out."""

    streams: Streams
    missing: Outcome

    def judge(self, step: Step, scope: Scope) -> StepResult:
        result = StepResult(step)
        for any_order, patterns in groupby(step.expect, key=lambda pattern: pattern.any_order):
            if any_order:
                self._in_any_order(list(patterns), result, scope)
            else:
                for pattern in patterns:
                    self._in_turn(pattern, result, scope)
        if step.sent and scope.request:
            result.items += self._unreported_sides(result, scope.request, scope)
        result.differences += _early_legs(result)
        return result

    def too_early(self, step: Step, scope: Scope) -> list[Item]:
        """What moved an order on while the step still waited for the client."""
        name = step.sent[0].order
        pattern = next((each for each in step.expect if each.order == name), None)
        if not (order := scope.orders.get(name)):
            return []
        pattern = pattern or Pattern({}, name)
        report = next(
            (
                record
                for record in self.streams.pending(pattern, step, scope)
                if not (
                    is_leg(record.message) or extra_report(record.message, pattern, order, scope)
                )
            ),
            None,
        )
        # A `where` does not hide the end of the order.
        unfiltered = self.streams.pending(replace(pattern, where={}), step, scope)
        ends = (each for each in unfiltered if each.message.get(tag.ORD_STATUS) in _FINAL_STATUSES)
        if not (answer := report or next(ends, None)):
            return []
        for request in order.chain.requests:
            is_instead = request not in scope.used and request.position < answer.position
            if is_instead and request.message.type in CHANGES and not request.is_lost:
                check = _wrong_type(step.sent[0], request.message, scope)
                return [Item(Source.SENT, title_of(step.sent[0], scope), [check], request)]
        if not (report and step.expect):
            return []
        return [_unexpected(report, "no report before the request", scope)]

    def fills_after_the_end(self, scope: Scope) -> list[Item]:
        return [
            _unexpected(record, f"no more fills of {name}", scope)
            for name, order in scope.orders.items()
            for record in order.chain.replies[order.session]
            if order.is_over and record not in scope.used and record.position < self.streams.end
            if is_fill(record.message) and not is_leg(record.message)
        ]

    def unasked_refusal(self, result: StepResult, scope: Scope) -> list[Item]:
        """The venue's reject of a step's request, if no expectation took it."""
        refusal = result.request.refusal if result.request else None
        is_judged = bool(result.step.expect) and refusal not in scope.used
        if refusal and is_judged and refusal.position < self.streams.end:
            return [_unexpected(refusal, "no reject", scope)]
        return []

    def own_cancels(self, result: StepResult, scope: Scope) -> list[Item]:
        """A cancel that the step awaits from the venue proves nothing if the client caused it."""
        reports = (item.record for item in result.items if item.record and not item.record.outgoing)
        cancels = [
            request
            for report in reports
            if report.message.get(tag.EXEC_TYPE) in ("4", "6")
            for chain in report.chains
            for request in chain.requests
            if request.message.type == msgtype.CANCEL and request not in scope.used
            if request.position < report.position and not self.streams.is_unjudged(request)
            if report.message.get(tag.CL_ORD_ID) == request.message.get(tag.CL_ORD_ID)
        ]
        is_met = not result.outcome.is_failure
        expected = "no request, since the venue is to cancel this order"
        return [unasked(request, expected, scope) for request in cancels[:1] if is_met]

    def _unreported_sides(self, result: StepResult, request: Record, scope: Scope) -> list[Item]:
        """A cross that trades fills both of its sides, in one report or in two."""
        fills = [i.record.message for i in result.items if i.record and is_fill(i.record.message)]
        if tag.NO_SIDES not in request.message or not fills:
            return []
        reported = {cl_ord_id for fill in fills for cl_ord_id in fill.all(tag.CL_ORD_ID)}
        label = scope.profile.dictionary.label(tag.CL_ORD_ID)
        received = NOTHING if self.missing is Outcome.TIMED_OUT else ""
        return [
            Item(
                Source.RECEIVED,
                "the fill of the cross's other side",
                [Check(label, chain.cl_ord_id, received, self.missing, tag.CL_ORD_ID)],
            )
            for chain in request.chains
            if chain.cl_ord_id not in reported
        ]

    def _in_turn(self, pattern: Pattern, result: StepResult, scope: Scope) -> None:
        step, taken = result.step, 0
        if pattern.absent:
            unwanted = list(self.streams.pending(pattern, step, scope))[:1]
            result.items += [_unexpected(each, "no such message", scope) for each in unwanted]
            return
        own_captures = _captures_of_a_fill(pattern) - scope.values.keys()
        while pattern.repeat or not taken:
            trial = scope.copy()
            for name in own_captures:
                trial.values.pop(name, None)
            offer = self._offer(pattern, step, trial)
            if offer is None:
                break
            if (pattern.optional or taken) and (
                not offer.fits or _is_for_a_later_step(offer, scope)
            ):
                break
            scope.values = trial.values
            result.items.append(self._take(pattern, offer, step, scope))
            result.differences += _differences(pattern, offer, scope)
            taken += 1
        if not taken:
            result.items.append(self._absent(pattern, scope))

    def _in_any_order(self, patterns: Sequence[Pattern], result: StepResult, scope: Scope) -> None:
        """Each message, as it came, goes to the pattern that it fits best."""
        step, items = result.step, dict[int, Item]()
        while offers := [
            (offer.position, self._misses(each, offer, step, scope), index, offer)
            for index, each in enumerate(patterns)
            if index not in items
            if (offer := self._offer(each, step, scope, patterns))
            if offer.fits or not each.optional
        ]:
            *_, index, offer = min(offers, key=lambda each: each[:3])
            items[index] = self._take(patterns[index], offer, step, scope)
            result.differences += _differences(patterns[index], offer, scope)
        result.items += [
            items.get(n) or self._absent(each, scope) for n, each in enumerate(patterns)
        ]

    def _offer(
        self, pattern: Pattern, step: Step, scope: Scope, neighbours: Sequence[Pattern] = ()
    ) -> _Offer | None:
        """None while nothing has come but harmless reports, or the first pieces of a fill."""
        order, extras = scope.orders.get(pattern.order), list[Difference]()
        pending = self.streams.in_lane(pattern, step, scope)
        for record in pending:
            message = record.message
            alone = _Offer([record], extras, _fits(pattern, message, scope))
            is_early = bool(
                step.sent and scope.request and record.position < scope.request.position
            )
            extra = extra_report(message, pattern, order, scope)
            is_piece = message.type == msgtype.EXECUTION_REPORT and is_fill(message)
            is_piece &= message.get(tag.ORD_STATUS) == "1" and _asks_for_a_fill(pattern)
            if is_piece and not (is_early and extra):
                return self._in_pieces(pattern, alone, list(pending), step, scope)
            is_wanted = any(_fits(each, message, scope) for each in neighbours)
            if not extra or ((alone.fits or is_wanted) and (pattern.optional or not is_early)):
                return alone
            extras.append(Difference(extra, record))
        return None

    def _in_pieces(
        self, pattern: Pattern, alone: _Offer, later: list[Record], step: Step, scope: Scope
    ) -> _Offer | None:
        """The shortest run of fills that, taken as one, is what the pattern asks for."""
        offers = [alone]
        if alone.fits and not self._misses(pattern, alone, step, scope):
            return alone
        for run in runs_of_pieces(alone.pieces[0], later, scope):
            offers.append(_Offer(run, alone.extras, _fits(pattern, run[-1].message, scope)))
            if offers[-1].fits and not self._misses(pattern, offers[-1], step, scope):
                return offers[-1]
        last = offers[-1].pieces[-1]
        is_unfinished = last.message.get(tag.ORD_STATUS) == "1"
        is_unfinished &= all(r.position < last.position or is_fill(r.message) for r in later)
        if is_unfinished and self.missing is Outcome.WAITING:
            adds_up = not self._misses(Pattern({}, pattern.order), offers[-1], step, scope)
            checks = self._take(pattern, offers[-1], step, scope.trial()).checks
            if adds_up and {c.tag for c in checks if c.outcome.is_failure} <= _OF_THE_WHOLE_FILL:
                return None
        return next((offer for offer in offers if offer.fits), alone)

    def _misses(self, pattern: Pattern, offer: _Offer, step: Step, scope: Scope) -> int:
        return failures(self._take(pattern, offer, step, scope.trial()).checks)

    def _absent(self, pattern: Pattern, scope: Scope) -> Item:
        outcome = Outcome.LEFT_OUT if pattern.optional else self.missing
        return Item(
            Source.RECEIVED, title_of(pattern, scope), unmet(pattern.fields, scope, outcome)
        )

    def _take(self, pattern: Pattern, offer: _Offer, step: Step, scope: Scope) -> Item:
        record, title = offer.pieces[-1], title_of(pattern, scope)
        message, checks = as_one_fill(offer.pieces), list[Check]()
        pattern = in_the_venues_codes(pattern, message, scope)
        for extra in offer.extras:
            scope.used.add(extra.record)
            if order := self._own_order(pattern, extra.record, scope):
                scope.orders[pattern.order] = _after(order, extra.record.message)
        scope.used.update(offer.pieces)
        if pattern.session:
            scope.bind_session(pattern.session, record.session)
        if message.type not in message_types(pattern):
            return Item(Source.RECEIVED, title, [_wrong_type(pattern, message, scope)], record)
        checks += compare_whole(pattern, message, scope, self.streams.case.slots)
        if message.type == msgtype.EXECUTION_REPORT:
            checks += kind_disagreements(pattern, message, scope)
        # The pattern speaks of the whole fill, so a piece is held only to its order and price.
        price = {n: each for n, each in pattern.fields.items() if n in (tag.LAST_PX, tag.SYMBOL)}
        for piece in offer.pieces:
            if order := self._own_order(pattern, piece, scope):
                spoken_for = pattern if len(offer.pieces) == 1 else Pattern(price)
                if self.streams.case.practice_only:
                    # Its script states each total, since an amend may still be on its way.
                    spoken_for = pattern
                checks += disagreements(order, spoken_for, piece.message, scope)
                scope.orders[pattern.order] = _after(order, piece.message)
            if piece is not record and not _captures_of_a_fill(Pattern(price)):
                found = compare(price, piece.message, scope.copy(), self.streams.case.slots)
                checks += [check for check in found if check.outcome.is_failure]
        if _is_unprompted(pattern, step) and _answers_a_cancel(record, scope):
            asked = "the client sent a cancel"
            checks.append(Check("cause", "the venue's own doing", asked, Outcome.FAIL))
        if pattern.after:
            checks.append(_sequence(pattern.after, scope.labels.get(pattern.after), record))
        is_early = step.sent and scope.request and record.position < scope.request.position
        if is_early and not (pattern.optional or step.silence):
            checks.append(Check("sequence", "after the request", "before it", Outcome.FAIL))
        if pattern.label:
            scope.labels[pattern.label] = offer.pieces[0]
        return Item(Source.RECEIVED, title, checks, record)

    def _own_order(self, pattern: Pattern, record: Record, scope: Scope) -> BoundOrder | None:
        """The pattern's order, if this report is a step in its life rather than a copy or a leg."""
        order = scope.orders.get(pattern.order)
        is_own = order and record.session == order.session
        return order if is_own and not (pattern.resent or is_leg(record.message)) else None


def _is_unprompted(pattern: Pattern, step: Step) -> bool:
    """Whether the step has the venue act by itself, or only has the client log on."""
    is_a_logon = bool(step.sent) and message_types(step.sent[0]) == [msgtype.LOGON]
    return bool(pattern.order) and (is_a_logon or not step.by_client)


def _answers_a_cancel(report: Record, scope: Scope) -> bool:
    """Of the client's, which no step has asked for."""
    if report.message.get(tag.EXEC_TYPE) not in ("4", "6"):
        return False
    cancels = [
        request
        for chain in report.chains
        for request in chain.requests
        if request.message.type == msgtype.CANCEL and request.position < report.position
    ]
    its_id = report.message.get(tag.CL_ORD_ID)
    quoted = [each for each in cancels if each.message.get(tag.CL_ORD_ID) == its_id]
    return not all(x.refusal or x.is_lost or x in scope.used for x in quoted or cancels)


def _asks_for_a_fill(pattern: Pattern) -> bool:
    exec_type, status = (pattern.fields.get(n) for n in (tag.EXEC_TYPE, tag.ORD_STATUS))
    if kind := exec_type or status:
        return any(term.operand in FILLS for term in kind.terms)
    return tag.LAST_QTY in pattern.fields


def _is_for_a_later_step(offer: _Offer, scope: Scope) -> bool:
    """Whether it would pass over the answer to a request that no step has come to yet."""
    return any(
        request not in scope.used and request.position < extra.record.position
        for extra in offer.extras
        for chain in extra.record.chains
        for request in chain.requests
        if not request.is_lost
    )


def _captures_of_a_fill(pattern: Pattern) -> set[str]:
    """Fills that repeat need not be alike, so each captures these afresh."""
    conditions = (pattern.fields.get(n) for n in (tag.LAST_PX, tag.LAST_QTY, tag.EXEC_ID))
    return {term.operand for each in conditions if each for term in each.terms if term.sign == "$"}


def _differences(pattern: Pattern, offer: _Offer, scope: Scope) -> list[Difference]:
    text = f"a piece of a fill that came in {len(offer.pieces)}"
    found = [*offer.extras, *(Difference(text, piece) for piece in offer.pieces[:-1])]
    last = offer.pieces[-1]
    if in_the_venues_codes(pattern, last.message, scope) is not pattern:
        codes = f"150={last.message.get(tag.EXEC_TYPE)} and 39={last.message.get(tag.ORD_STATUS)}"
        found.append(Difference(f"{codes}, where the script has other codes for it", last))
    prefix = f"{pattern.order}: " if pattern.order else ""
    return [Difference(prefix + each.text, each.record) for each in found]


def _early_legs(result: StepResult) -> list[Difference]:
    reports = [item.record for item in result.items if item.record]
    return [
        Difference("a leg reported before its strategy", leg)
        for index, leg in enumerate(reports)
        if is_leg(leg.message)
        if any(
            each.message.get(tag.MULTI_LEG_REPORTING_TYPE) == "3"
            and each.chains == leg.chains
            and each.position > leg.position
            for each in reports[:index]
        )
    ]


def _fits(pattern: Pattern, message: Message, scope: Scope) -> bool:
    pattern = in_the_venues_codes(pattern, message, scope)
    return is_of_kind(pattern, message, scope) and not kind_disagreements(pattern, message, scope)


def _after(order: BoundOrder, report: Message) -> BoundOrder:
    if report.type == msgtype.CANCEL_REJECT and order.sent.type == msgtype.REPLACE:
        return replace(order, terms=order.old, stated_quantity=order.old.quantity)
    if report.type != msgtype.EXECUTION_REPORT or not order.listing.is_in(
        _with_symbol(order, report)
    ):
        return order
    traded = read_number(report, tag.LAST_QTY) if is_fill(report) else None
    return replace(
        order,
        filled=order.filled + (traded or Decimal(0)),
        was_adjusted=order.was_adjusted or is_adjustment(report),
        order_id=report.get(tag.ORDER_ID, order.order_id),
        is_over=report.get(tag.ORD_STATUS) in _FINAL_STATUSES and tag.EXEC_REF_ID not in report,
    )


def _with_symbol(order: BoundOrder, report: Message) -> Message:
    return report if tag.SYMBOL in report else Message(order.listing.fields.items())


def _sequence(label: str, earlier: Record | None, record: Record) -> Check:
    follows = earlier is not None and (
        earlier.rank < record.rank
        if earlier.session == record.session
        else earlier.position < record.position
    )
    came = "after it" if follows else "before it"
    return Check("sequence", f"after {label}", came, Outcome.PASS if follows else Outcome.FAIL)


def _wrong_type(pattern: Pattern, message: Message, scope: Scope) -> Check:
    dictionary = scope.profile.dictionary
    expected = " or ".join(dictionary.describe(tag.MSG_TYPE, t) for t in message_types(pattern))
    received = dictionary.describe(tag.MSG_TYPE, message.type)
    return Check(dictionary.label(tag.MSG_TYPE), expected, received, Outcome.FAIL, tag.MSG_TYPE)


def _unexpected(record: Record, expected: str, scope: Scope) -> Item:
    dictionary, message = scope.profile.dictionary, record.message
    number = tag.EXEC_TYPE if tag.EXEC_TYPE in message else tag.MSG_TYPE
    received = dictionary.describe(number, message.get(number))
    check = Check(dictionary.label(number), expected, received, Outcome.FAIL, number)
    return Item(Source.RECEIVED, "unexpected report", [check], record)
