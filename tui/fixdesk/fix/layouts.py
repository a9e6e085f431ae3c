"""Which fields a message holds, in what order, and which it must have."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

DEEPEST = 8


@dataclass(frozen=True, slots=True)
class Member:
    """A field. A group's count has the layout of each `entry`."""

    tag: int
    required: bool
    entry: "Layout | None" = None


class Layout:
    """A message's body, the header, or an entry of a group, with components opened."""

    def __init__(self, members: Iterable[Member] = ()) -> None:
        self._members: dict[int, Member] = {}
        for member in members:
            known = self._members.get(member.tag)
            self._members[member.tag] = _joined(known, member) if known else member
        self.places = {number: place for place, number in enumerate(self._members)}
        self.required = tuple(each.tag for each in self if each.required)
        self.groups = {each.tag: each.entry for each in self if each.entry is not None}
        self.tags: frozenset[int] = frozenset(self._members).union(
            *(entry.tags for entry in self.groups.values())
        )

    def __iter__(self) -> Iterator[Member]:
        return iter(self._members.values())

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, number: int) -> bool:
        """At this level. `tags` also has those inside its groups."""
        return number in self._members

    @property
    def first(self) -> int:
        """The tag that starts each entry of a group."""
        return next(iter(self._members), 0)

    def group(self, count_tag: int) -> "Layout | None":
        """The entry of a group at any depth."""
        if count_tag in self.groups:
            return self.groups[count_tag]
        inner = (entry for entry in self.groups.values() if count_tag in entry.tags)
        return next((entry.group(count_tag) for entry in inner), None)


def _joined(first: Member, again: Member) -> Member:
    """A field that is named twice keeps its first place."""
    entry = first.entry or again.entry
    if first.entry and again.entry and first.entry is not again.entry:
        entry = Layout([*first.entry, *again.entry])
    return replace(first, required=first.required or again.required, entry=entry)


class Layouts:
    """Those of some XML dictionaries, where each adds to the ones before it.

    As in QuickFIX, a field of an optional component is never required. `undefined` gathers the
    names that the layouts read so far use and no dictionary defines.
    """

    def __init__(self, documents: Sequence[Element], number: Callable[[str], int | None]) -> None:
        self.undefined: dict[str, None] = {}
        self.bodies: dict[str, list[Element]] = defaultdict(list)
        self._documents, self._number = documents, number
        self._components: dict[str, list[Element]] = defaultdict(list)
        self._made: dict[str, Layout] = {}
        self._entries: dict[tuple[Element, int], Layout] = {}
        for root in documents:
            for component in root.iterfind("components/component"):
                self._components[component.get("name", "")] += component
            for message in root.iterfind("messages/message"):
                self.bodies[message.get("msgtype", "").strip()] += message

    def message(self, message_type: str) -> Layout | None:
        if message_type not in self._made and message_type in self.bodies:
            self._made[message_type] = self._layout(self.bodies[message_type], 0)
        return self._made.get(message_type)

    def part(self, name: str) -> Layout:
        """The header or the trailer."""
        return self._layout([x for root in self._documents for x in root.iterfind(f"{name}/*")], 0)

    def every_group(self) -> Layout:
        """Without the groups inside them, which are here in their own right."""
        groups = [group for root in self._documents for group in root.iter("group")]
        return self._layout(groups, DEEPEST - 1)

    def _layout(self, elements: Sequence[Element], depth: int) -> Layout:
        """Each component is opened once, so that a cycle ends."""
        members, opened = [], set()
        pending = [(element, True) for element in reversed(elements)]
        while pending:
            element, counts = pending.pop()
            name = element.get("name", "")
            required = counts and element.get("required", "").upper() == "Y"
            if element.tag == "component":
                if name not in self._components:
                    self.undefined[name] = None
                elif (name, required) not in opened:
                    opened.add((name, required))
                    pending += [(each, required) for each in reversed(self._components[name])]
            elif (number := self._number(name)) is None:
                self.undefined[name] = None
            else:
                members.append(Member(number, required, self._entry(element, depth)))
        return Layout(members)

    def _entry(self, group: Element, depth: int) -> Layout | None:
        if group.tag != "group" or depth >= DEEPEST:
            return None
        if (group, depth) not in self._entries:
            self._entries[group, depth] = self._layout(list(group), depth + 1)
        return self._entries[group, depth]
