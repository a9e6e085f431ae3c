"""The fields in which two copies of one message differ."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from fixdesk.fix import tag
from fixdesk.fix.message import Message

# A tag's value in each copy, or None where it is absent. Those of a group are joined by "|".
Differences = dict[int, tuple[str | None, str | None]]

_FOLLOW_FROM_THE_REST = frozenset({tag.BODY_LENGTH, tag.CHECKSUM, *tag.DATA_AFTER_LENGTH})
_NEW_IN_A_RESEND = frozenset(
    {tag.POSS_DUP_FLAG, tag.SENDING_TIME, tag.ORIG_SENDING_TIME, tag.LAST_MSG_SEQ_NUM_PROCESSED}
)
_MASK = re.compile(r"\*{3,}|^\*+$|[<\[](?:masked|redacted|hidden|removed)[>\]]", re.IGNORECASE)


def differences(first: Message, second: Message) -> Differences:
    """The order of the tags does not count, since some engines log a message as they hold it."""
    resent = {each.flag(tag.POSS_DUP_FLAG) for each in (first, second)}
    is_one_sending = len(resent) == 1 and (
        True not in resent or first.get(tag.SENDING_TIME) == second.get(tag.SENDING_TIME)
    )
    left_out = _FOLLOW_FROM_THE_REST | (frozenset() if is_one_sending else _NEW_IN_A_RESEND)
    one, other = _by_tag(first), _by_tag(second)
    found = {
        number: (_joined(one.get(number)), _joined(other.get(number)))
        for number in {**one, **other}
        if number not in left_out and not agree(one.get(number, []), other.get(number, []))
    }
    for opener in _openers(first, one) & _openers(second, other):
        ours, theirs = _entries(first, opener), _entries(second, opener)
        # What follows the last entry may be no part of the group, and stand anywhere.
        members = {number for entry in (*ours[:-1], *theirs[:-1]) for number in entry}
        for number in sorted(members - left_out - found.keys()) if opener not in found else ():
            a, b = ([entry.get(number, []) for entry in each] for each in (ours, theirs))
            if list(map(len, a)) != list(map(len, b)):
                found[number] = ("|".join(map("|".join, a)), "|".join(map("|".join, b)))
    return found


def _openers(message: Message, values: dict[int, list[str]]) -> set[int]:
    """The first tag of each group with several entries: it follows its own count."""
    return {
        number
        for (counter, _), (number, _) in pairwise(message.fields)
        if len(values[number]) > 1 and values[counter] == [str(len(values[number]))]
    }


def _entries(message: Message, opener: int) -> list[dict[int, list[str]]]:
    entries: list[dict[int, list[str]]] = []
    for number, value in message.fields:
        if number == opener:
            entries.append(defaultdict(list))
        elif entries:
            entries[-1][number].append(value)
    return entries


def _by_tag(message: Message) -> dict[int, list[str]]:
    values = defaultdict(list)
    for number, value in message.fields:
        values[number].append(value)
    return values


def _joined(values: list[str] | None) -> str | None:
    return None if values is None else "|".join(values)


def agree(ones: Sequence[str], others: Sequence[str]) -> bool:
    return ones == others or (
        len(ones) == len(others)
        and all(a == b or _masks(a, b) or _masks(b, a) for a, b in zip(ones, others, strict=True))
    )


def is_masked(value: str) -> bool:
    return bool(_MASK.search(value))


def _masks(masked: str, value: str) -> bool:
    """A mask stands for anything. The text around it must still be there."""
    head, *rest = _MASK.split(masked)
    if not rest or not value.startswith(head):
        return False
    position = len(head)
    for piece in rest[:-1]:
        if (position := value.find(piece, position)) < 0:
            return False
        position += len(piece)
    return value[position:].endswith(rest[-1])
