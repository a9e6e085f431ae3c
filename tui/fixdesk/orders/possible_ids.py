"""Which ClOrdID an amend or cancel should quote, once an amend has gone unanswered."""

from collections.abc import Iterable

from fixdesk.orders.events import CHANGES, RequestKind, Sent


class PossibleIds:
    """`amends` has each id that the order may have come to have, with the amends that led there."""

    def __init__(self, confirmed: str, unanswered: Iterable[Sent], refused: Iterable[Sent]) -> None:
        ways: dict[str, list[Sent]] = {confirmed: []}
        for each in unanswered:
            if each.ids.orig_cl_ord_id in ways:
                ways.setdefault(each.ids.cl_ord_id, [*ways[each.ids.orig_cl_ord_id], each])
        self._confirmed = confirmed
        self.amends = {cl_ord_id: amends for cl_ord_id, amends in ways.items() if amends}
        self._refused: list[Sent] = []
        if self.amends:
            since = next(iter(self.amends.values()))[0].origin.row
            self._refused = [x for x in refused if x.kind in CHANGES and x.origin.row > since]

    def next_to_try(self) -> str:
        """An untried one first, and at last the one that was ruled out longest ago."""
        ruled_out = self._ruled_out(*CHANGES)
        tried = {each.ids.orig_cl_ord_id for each in self._refused}
        return min([self._confirmed, *self.amends], key=lambda x: (ruled_out.get(x, 0), x in tried))

    def is_worth_another_try(self, kind: RequestKind) -> bool:
        """Whether such a request was refused, and the next would quote an id not ruled out."""
        was_refused = any(each.kind is kind for each in self._refused)
        return was_refused and self.next_to_try() not in self._ruled_out(kind)

    def _ruled_out(self, *kinds: RequestKind) -> dict[str, int]:
        """The journal row of the last refused request that quoted each.

        The first to quote an id with the OrderID left out may have been refused for that alone.
        """
        rows, tried, had_order_id = {}, set[str](), False
        for each in self._refused:
            ids = each.ids
            tells = ids.order_id or not had_order_id or ids.orig_cl_ord_id in tried
            if each.kind in kinds and tells:
                rows[ids.orig_cl_ord_id] = each.origin.row
            tried.add(ids.orig_cl_ord_id)
            had_order_id |= bool(ids.order_id)
        return rows
