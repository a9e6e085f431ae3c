"""Any message of a dictionary as a form: a slot for each field, and the raw line that they make."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fixdesk.errors import InputError
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.groups import Node, flattened
from fixdesk.fix.layouts import Layout, Member
from fixdesk.lines.commands import ORDERS
from fixdesk.lines.templates import FRESH_ID, NOW

_NEW_EACH_TIME = re.compile(r"\w+Req(uest)?ID|(ClOrd|Quote|List|Cross|TradeReport|IOI|Alloc)ID")


@dataclass(eq=False)
class Slot:
    """A group has `entries` in place of a value. `within` is the entry that holds the slot."""

    tag: int
    required: bool
    within: "Entry | None"
    layout: Layout | None = None
    value: str = ""
    entries: list["Entry"] = field(default_factory=list)

    @property
    def depth(self) -> int:
        return self.within.group.depth + 1 if self.within else 0


@dataclass(eq=False)
class Entry:
    group: Slot
    slots: list[Slot] = field(default_factory=list)


class MessageForm:
    """`usual` are the fields to start with. `others` are tags that the layout lacks, as typed.

    A usual field that the message has only within a group, as a list has an account, is in each
    of that group's entries.
    """

    def __init__(
        self, message_type: str, layout: Layout, dictionary: Dictionary, usual: Sequence[Node]
    ) -> None:
        self.type, self.dictionary = message_type, dictionary
        lacking = flattened(node for node in usual if node.tag not in layout.tags)
        self.others = "|".join(f"{number}={value}" for number, value in lacking if value)
        self._of_each_entry = [node for node in usual if node.tag not in layout]
        self._slots = [self._slot(member, member.required, None, usual) for member in layout]

    def _slot(
        self, member: Member, required: bool, within: Entry | None, usual: Sequence[Node]
    ) -> Slot:
        slot = Slot(member.tag, required, within, member.entry or None)
        given = next((node for node in usual if node.tag == slot.tag), None)
        if slot.layout is None:
            slot.value = given.value if given else self._first_value(slot)
        elif given and given.entries:
            for entry in given.entries:
                self.add_entry(slot, entry)
        elif required:
            self.add_entry(slot)
        return slot

    def _first_value(self, slot: Slot) -> str:
        dictionary = self.dictionary
        if not slot.required:
            return ""
        if _NEW_EACH_TIME.fullmatch(dictionary.name(slot.tag)):
            return FRESH_ID
        if dictionary.type(slot.tag) == "UTCTIMESTAMP":
            return NOW
        return next(iter(codes)) if len(codes := dictionary.codes(slot.tag)) == 1 else ""

    def add_entry(self, group: Slot, given: Sequence[Node] = ()) -> Entry:
        assert group.layout
        entry, first = Entry(group), group.layout.first
        usual = [*given, *self._of_each_entry]
        entry.slots = [
            self._slot(member, member.required or member.tag == first, entry, usual)
            for member in group.layout
        ]
        group.entries.append(entry)
        return entry

    def rows(self, *, every: bool) -> list[Slot | Entry]:
        """Required fields first, then required groups, at each level.

        Without `every`, only those and the filled ones.
        """
        return list(_rows(self._slots, every))

    def line(self, via: str = ORDERS) -> str:
        fields = [f"35={self.type}", *self._fields(self._slots), self.others.strip("| ")]
        text = "|".join(filter(None, fields))
        # A last word "force" would be read as the line's own.
        end = "|" * text.lower().endswith("force")
        return f"raw {f'via {via} ' * (via != ORDERS)}{text}{end}"

    def _fields(self, slots: list[Slot]) -> Iterator[str]:
        for slot in slots:
            if "|" in slot.value:
                raise InputError(f'{self.dictionary.label(slot.tag)} cannot hold "|".')
            entries = [fields for each in slot.entries if (fields := [*self._fields(each.slots)])]
            if value := str(len(entries)) if entries else slot.value.strip():
                yield f"{slot.tag}={value}"
            for entry in entries:
                yield from entry


def _rows(slots: list[Slot], every: bool) -> Iterator[Slot | Entry]:
    for slot in sorted(
        slots, key=lambda each: (not each.required, each.required and bool(each.layout))
    ):
        if every or slot.required or slot.value or slot.entries:
            yield slot
        for entry in slot.entries:
            yield entry
            yield from _rows(entry.slots, every)
