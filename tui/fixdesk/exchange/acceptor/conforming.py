"""Making the exchange's messages fit a venue's own dictionary."""

from collections.abc import Callable, Iterator, Mapping

from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.groups import Node, nest
from fixdesk.fix.layouts import Layout
from fixdesk.fix.message import Field, Message
from fixdesk.fix.validation import stand_in, wrong_value

# What says the same where a venue lacks a value. For a fill or a status, it is the OrdStatus.
_INSTEAD = {
    tag.EXEC_TYPE: {"1": "F", "2": "F", "C": "4", "D": "5"},
    tag.ORD_STATUS: {"5": "0", "C": "4"},
}
_SAID_BY_THE_STATUS = ("F", "I")
_PENDING = ("A", "6", "E")
# Another value in one of these would be a false report.
_NEVER_REPLACED = (tag.EXEC_TYPE, tag.ORD_STATUS, tag.SIDE, tag.ORD_TYPE, tag.MD_ENTRY_TYPE)

Rewording = Callable[[str, list[Field], Message | None], tuple[str, list[Field]] | None]


class Conformer:
    def __init__(self, reworded: Rewording, dictionary: Dictionary) -> None:
        self._reworded, self._dictionary = reworded, dictionary

    def conform(
        self, kind: str, body: list[Field], request: Message | None
    ) -> tuple[str, list[Field]] | None:
        """None for a pending state that the venue does not have.

        A tag that the venue lacks is left out. One that it requires is the request's, or made up.
        """
        if not (worded := self._reworded(kind, body, request)):
            return None
        dictionary, (kind, body) = self._dictionary, worded
        if kind == msgtype.BUSINESS_REJECT and dictionary.layout(kind) is None:
            kind = msgtype.REJECT
        body = [each for each in body if each[1]]
        if not (dictionary.is_the_venues_own and (layout := dictionary.layout(kind))):
            if kind == msgtype.REJECT:
                body = [each for each in body if not self._is_a_later_reject_reason(each)]
            return kind, body
        if kind == msgtype.EXECUTION_REPORT:
            body, request = self._in_its_own_values(body), None
            exec_type = dict(body).get(tag.EXEC_TYPE, "")
            if exec_type in _PENDING and wrong_value(tag.EXEC_TYPE, exec_type, dictionary):
                return None
        header = [each for each in body if each[0] in tag.HEADER and each[0] in dictionary.header]
        nodes = nest(Message([(tag.MSG_TYPE, kind), *body]), dictionary)
        known = dict(request.fields) if request else {}
        return kind, [*header, *self._fitted(nodes, layout, known)]

    def header(self, address: list[Field]) -> list[Field]:
        """`address`, with all else that the venue's header requires."""
        dictionary = self._dictionary
        if not dictionary.is_the_venues_own:
            return address
        kept = {n: value for n, value in address if value and n in dictionary.header}
        wanted = set(dictionary.header.required) - {*tag.SET_BY_SESSION, tag.MSG_TYPE, *kept}
        return [*kept.items(), *((n, stand_in(n, dictionary)) for n in sorted(wanted))]

    def _is_a_later_reject_reason(self, field: Field) -> bool:
        """FIX 4.2 has them only up to 11."""
        return field[0] == tag.SESSION_REJECT_REASON and bool(wrong_value(*field, self._dictionary))

    def _in_its_own_values(self, report: list[Field]) -> list[Field]:
        status = dict(report).get(tag.ORD_STATUS, "")

        def own(number: int, value: str) -> str:
            if number not in _INSTEAD or not wrong_value(number, value, self._dictionary):
                return value
            is_said_by_status = number == tag.EXEC_TYPE and value in _SAID_BY_THE_STATUS
            return status if is_said_by_status else _INSTEAD[number].get(value, value)

        return [(number, own(number, value)) for number, value in report]

    def _fitted(
        self, nodes: list[Node], layout: Layout, known: Mapping[int, str], first: int = 0
    ) -> Iterator[Field]:
        dictionary, given = self._dictionary, {node.tag: node for node in reversed(nodes)}
        for member in layout:
            number, node = member.tag, given.get(member.tag)
            is_needed = member.required or number == first
            if not (node or is_needed):
                continue
            if member.entry is not None:
                entries = node.entries if node else []
                yield number, str(len(entries))
                for entry in entries:
                    yield from self._fitted(entry, member.entry, {}, member.entry.first)
                continue
            value = node.value if node else known.get(number, "")
            if (node and number in _NEVER_REPLACED) or not wrong_value(number, value, dictionary):
                yield number, value
            elif is_needed:
                yield number, stand_in(number, dictionary)
