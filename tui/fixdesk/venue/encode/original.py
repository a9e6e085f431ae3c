"""What an amend, a cancel or a status request repeats of the order that it is about."""

from collections.abc import Iterable, Sequence

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.lines.commands import (
    Amend,
)
from fixdesk.orders.events import RequestKind
from fixdesk.orders.order import Order
from fixdesk.venue.encode.layout import PARTY_TAGS, Layout, overlaid, rules_of
from fixdesk.venue.encode.terms import (
    ROUTING,
    default_fields,
    routing_fields,
)
from fixdesk.venue.instruments import IDENTIFYING_TAGS
from fixdesk.venue.profile import TradingProfile

_NOT_CARRIED_OVER = (tag.FRAMING | tag.HEADER) - ROUTING | {
    *(tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.TRANSACT_TIME, tag.LIST_ID),
    *(tag.LIST_SEQ_NO, tag.TOT_NO_ORDERS, tag.TEXT, tag.ORDER_QTY, tag.PRICE, tag.STOP_PX),
    *(tag.ORD_TYPE, tag.TIME_IN_FORCE, tag.EXPIRE_DATE, tag.MIN_QTY),
}


class Original:
    def __init__(self, profile: TradingProfile, order: Order) -> None:
        self._profile, self._venue, self._order = profile, profile.venue, order
        self.fields = self._as_sent()

    def for_amend(self, amend: Amend, own: dict[int, str]) -> list[Field]:
        """What an amend repeats, beside the fields of its `own`. One with no value stays out."""
        modifiers = (self._venue.orders.iceberg, self._venue.orders.qts)
        skipped = _NOT_CARRIED_OVER | own.keys() | {each.tag for each in modifiers if each}
        skipped = skipped - {tag.EXEC_INST} | ({tag.EXPIRE_TIME} if amend.time_in_force else set())
        earlier = self._earlier_fields()
        carried = [pair for pair in earlier if pair[0] not in skipped]
        carried += [
            pair for pair in self._profile.default_tags if pair[0] == tag.TEXT and pair in earlier
        ]
        if self._order.list_id:
            # What a list's orders remember of it has no header.
            carried = overlaid(routing_fields(self._profile), carried)
        return [*carried, *self._left_out(), *((n, "") for n in self.taken_off(amend))]

    def identifying(self, message_type: str) -> list[Field]:
        """What the venue needs again to find the order, and the defaults that fit this request."""
        rules, layout = rules_of(self._venue, message_type), Layout(self._profile, message_type)
        unfit = (_NOT_CARRIED_OVER - {tag.TEXT}) | IDENTIFYING_TAGS | PARTY_TAGS
        unfit |= {tag.ACCOUNT, tag.SYMBOL, tag.SIDE}
        defaults = [
            x for x in self._profile.default_tags if x[0] not in unfit and layout.may_carry(x[0])
        ]
        wanted = IDENTIFYING_TAGS | PARTY_TAGS | ROUTING
        wanted |= {n for n, _ in self._order.stated.tags if n not in wanted and layout.may_carry(n)}
        wanted |= {*rules.required, *rules.optional, *dict(defaults)} - unfit - {tag.TEXT}
        earlier = [pair for pair in self._earlier_fields() if pair[0] in wanted]
        left_out = [pair for pair in self._left_out() if pair[0] not in rules.tags]
        return layout.tolerated(overlaid(defaults, earlier) + left_out)

    def instrument(self, message_type: str) -> dict[int, str]:
        """As we sent it. For another's order, what its reports say and this request may carry."""
        defined = self._profile.instruments[self._order.stated.symbol].fields
        if sent := dict(self.fields):
            return {number: sent.get(number, "") for number in defined}
        layout = Layout(self._profile, message_type)
        reported = self._profile.instruments.of(self._order.contract).fields
        return {n: value for n, value in reported.items() if n in defined or layout.may_carry(n)}

    def carried(self, numbers: Iterable[int]) -> dict[int, str]:
        sent = dict(self.fields)
        return {number: sent[number] for number in numbers if number in sent}

    def taken_off(self, amend: Amend) -> set[int]:
        """Terms that an earlier amend left out, as by `59=`, and this one does not ask for."""
        orders, terms = self._venue.orders, {tag.ACCOUNT}
        if not amend.time_in_force:
            terms |= {tag.TIME_IN_FORCE, orders.expire_tag, tag.MIN_QTY}
        for modifier, size in ((orders.iceberg, amend.show), (orders.qts, amend.qts)):
            if modifier and size is None:
                terms.add(modifier.tag)
        once = {number for each in self._order.requests for number, _ in each.sent.fields}
        latest = dict(self.fields)
        return (terms & once) - latest.keys() if latest else set()

    def _left_out(self) -> list[Field]:
        """What we put on an order unasked, and this one went without. Each has no value."""
        if not self._order.sent_fields:
            return []
        usual = (
            rules_of(self._venue, msgtype.NEW_ORDER).tags
            | self._profile.instruments[self._order.stated.symbol].fields
        )
        sent = dict(self._earlier_fields())
        return [(number, "") for number in usual if number not in sent]

    def _earlier_fields(self) -> list[Field]:
        return self.fields or list(default_fields(self._profile))

    def _as_sent(self) -> list[Field]:
        """The order or its last amend, with what only the order itself could carry."""
        order = self._order
        latest = self._unmasked(order.sent_fields)
        first = next((each.sent for each in order.requests if each.kind is RequestKind.NEW), None)
        if first is None or first is order.in_force:
            return latest
        opening = self._unmasked(first.fields)
        is_reduced = bool(self._venue.orders.reduction)
        repeated = [] if is_reduced else Layout(self._profile, msgtype.REPLACE).tolerated(opening)
        known = dict([*repeated, *latest])
        return [*latest, *(pair for pair in opening if pair[0] not in known)]

    def _unmasked(self, journalled: Sequence[Field]) -> list[Field]:
        """The journal keeps no secret, so one that is masked comes from memory or the profile."""
        profile = self._profile
        usual = [
            (tag.ACCOUNT, profile.default_account),
            *profile.instruments[self._order.stated.symbol].tags,
            *default_fields(profile),
        ]
        return profile.masker.restored(journalled, usual)
