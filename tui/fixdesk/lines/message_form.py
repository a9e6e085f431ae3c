"""Any message of a dictionary as a form: a slot for each field, and the raw line that they make."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from fixdesk.errors import InputError
from fixdesk.fix.dictionary import Dictionary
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
    """`usual` are the values to start with. `others` are tags that the layout lacks, as typed."""

    def __init__(
        self, message_type: str, layout: Layout, dictionary: Dictionary, usual: Mapping[int, str]
    ) -> None:
        self.type, self.dictionary, self.others = message_type, dictionary, ""
        self._usual = usual
        self._slots = [self._slot(member, member.required, None) for member in layout]

    def _slot(self, member: Member, required: bool, within: Entry | None) -> Slot:
        slot = Slot(member.tag, required, within, member.entry or None)
        if slot.layout is None:
            slot.value = self._first_value(slot)
        elif required:
            self.add_entry(slot)
        return slot

    def _first_value(self, slot: Slot) -> str:
        dictionary = self.dictionary
        if not slot.within and slot.tag in self._usual:
            return self._usual[slot.tag]
        if not slot.required:
            return ""
        if _NEW_EACH_TIME.fullmatch(dictionary.name(slot.tag)):
            return FRESH_ID
        if dictionary.type(slot.tag) == "UTCTIMESTAMP":
            return NOW
        return next(iter(codes)) if len(codes := dictionary.codes(slot.tag)) == 1 else ""

    def add_entry(self, group: Slot) -> Entry:
        assert group.layout
        entry, first = Entry(group), group.layout.first
        entry.slots = [self._slot(x, x.required or x.tag == first, entry) for x in group.layout]
        group.entries.append(entry)
        return entry

    def rows(self, *, every: bool) -> list[Slot | Entry]:
        """Required fields first, at each level. Without `every`, only those and the filled ones."""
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
    for slot in sorted(slots, key=lambda each: not each.required):
        if every or slot.required or slot.value or slot.entries:
            yield slot
        for entry in slot.entries:
            yield entry
            yield from _rows(entry.slots, every)
