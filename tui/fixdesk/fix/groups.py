"""Nesting a message's fields by the dictionaries' repeating groups."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from operator import itemgetter

from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.layouts import DEEPEST, Layout
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import whole_number


@dataclass
class Node:
    """A field. A group's count has `entries`, which are `guessed` if no dictionary declares it."""

    tag: int
    value: str
    entries: list[list["Node"]] = field(default_factory=list)
    is_group: bool = False
    guessed: bool = False

    @property
    def miscounted(self) -> bool:
        return self.is_group and whole_number(self.value) != len(self.entries)


def nest(message: Message, dictionary: Dictionary) -> list[Node]:
    """Every field is kept, in wire order, however badly the groups are formed."""
    return _Nesting(message, dictionary).level(0, len(message.fields), None, 0)[0]


def flattened(nodes: Iterable[Node]) -> Iterator[Field]:
    for node in nodes:
        yield node.tag, node.value
        for entry in node.entries:
            yield from flattened(entry)


def with_groups_in_order(fields: list[Field], dictionary: Dictionary) -> list[Field]:
    """Each entry's fields go in the dictionary's order. `fields` start with the MsgType."""
    layout = dictionary.layout(fields[0][1])
    if not layout or layout.groups.keys().isdisjoint(dict(fields)):
        return fields
    return list(flattened(_with_entries_in_order(nest(Message(fields), dictionary), layout)))


def in_order(entry: list[Node], layout: Layout) -> list[Node]:
    """A field that the layout lacks stays behind the one that it followed."""
    places = accumulate(entry, lambda last, node: layout.places.get(node.tag, last), initial=-1)
    ranked = sorted(zip(list(places)[1:], entry, strict=True), key=itemgetter(0))
    return _with_entries_in_order([node for _, node in ranked], layout)


def _with_entries_in_order(nodes: list[Node], layout: Layout) -> list[Node]:
    for node in nodes:
        if inner := layout.groups.get(node.tag):
            node.entries = [in_order(entry, inner) for entry in node.entries]
    return nodes


class _Groups:
    """The tags of each group's entries, by message type and count tag."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._layouts = dictionary.every_layout
        self._anywhere = self._layouts.every_group().groups

    def members(self, message_type: str, count_tag: int) -> Set[int] | None:
        """A venue may send a group in a message that its dictionary gives none."""
        if count_tag not in self._anywhere:
            return None
        layout = self._layouts.message(message_type)
        entry = (layout and layout.group(count_tag)) or self._anywhere[count_tag]
        return entry.places.keys() or None


_groups_of = lru_cache(maxsize=8)(_Groups)


class _Nesting:
    def __init__(self, message: Message, dictionary: Dictionary) -> None:
        self._fields, self._type = message.fields, message.type
        self._dictionary, self._groups = dictionary, _groups_of(dictionary)
        self._places: dict[int, list[int]] = defaultdict(list)
        for place, (number, _) in enumerate(self._fields):
            self._places[number].append(place)

    def level(
        self, place: int, end: int, members: Set[int] | None, depth: int
    ) -> tuple[list[Node], int]:
        """The nodes from `place`, and where they stop: at `end`, or where `members` run out."""
        nodes: list[Node] = []
        taken: set[int] = set()
        while place < end:
            if nodes and members is not None and not self._goes_on(place, end, members, taken):
                break
            node = Node(*self._fields[place])
            nodes.append(node)
            taken.add(node.tag)
            place += 1
            if depth < DEEPEST and node.value.isdigit():
                place = self._fill(node, place, end, depth + 1)
        return nodes, place

    def _goes_on(self, place: int, end: int, members: Set[int], taken: set[int]) -> bool:
        """A tag that no dictionary knows belongs to the entry if more of the entry follows it."""
        for number, _ in self._fields[place : min(end, place + DEEPEST)]:
            if number in members or number in taken or self._dictionary.name(number):
                return number in members and number not in taken
        return False

    def _fill(self, group: Node, place: int, end: int, depth: int) -> int:
        count, members = whole_number(group.value), self._groups.members(self._type, group.tag)
        group.is_group = members is not None
        if place == end or (first := self._fields[place][0]) == tag.CHECKSUM:
            return place
        places = self._places[first]
        starts = range(bisect_left(places, place), bisect_left(places, end))
        if members is None:
            if not (count == len(starts) > 1 and self._may_be_a_count(group.tag)):
                return place
            group.is_group = group.guessed = True
        elif first not in members:
            is_the_venues_own = count > 1 or not self._dictionary.name(first)
            if not (count == len(starts) and is_the_venues_own):
                return place
        known = set(members or ())
        for start in starts:
            if places[start] != place:
                break
            if start + 1 in starts and len(group.entries) + 1 < count:
                entry, place = self.level(place, places[start + 1], None, depth)
            else:
                entry, place = self.level(place, end, known, depth)
            group.entries.append(entry)
            known |= {node.tag for node in entry}
        return place

    def _may_be_a_count(self, number: int) -> bool:
        name = self._dictionary.name(number)
        return not name or (name.startswith("No") and name[2:3].isupper())
