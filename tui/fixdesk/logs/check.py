"""A log's messages against their dictionary."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message
from fixdesk.fix.validation import Reason, Violation, violations
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry
from fixdesk.logs.summary.findings import Findings, Group, Rows
from fixdesk.venue.dictionary_rules import violations_at

INVALID = "invalid"
_OF_VALUES = {Reason.EMPTY, Reason.UNLISTED_VALUE, Reason.WRONG_FORMAT, Reason.UNKNOWN_TAG}


class Checker:
    """Two firms may agree on further tags and message types, which only their own dictionary has.

    Without that, those are no faults, and are gathered in `passed_over`.
    """

    def __init__(self, dialects: Dialects) -> None:
        self.passed_over: set[str] = set()
        self.messages = self.faulty = 0
        self._dialects, self._rows = dialects, Rows()
        self._findings = Findings(self._rows)
        self.is_invalid = lru_cache(maxsize=256)(lambda message: bool(self.faults(message)))

    def faults(self, message: Message) -> list[Violation]:
        if message.problems and tag.CHECKSUM not in message:
            return []  # It is cut short, so anything may be missing.
        profile = self._dialects.profile_for(message)
        venue, dictionary = profile.venue, profile.dictionary
        lengths = list(_wrong_lengths(message, dictionary))
        if dictionary.is_the_venues_own:
            return violations_at(venue, dictionary, message) + lengths
        if not dictionary.has_additions:
            found = violations(message, dictionary)
        elif message.type in venue.messages or message.type in msgtype.ADMIN:
            found = violations_at(venue, dictionary, message)
        else:
            # Additions name the venue's tags, and do not say where each stands.
            known = _OF_VALUES | {Reason.MISSING} if message.type in msgtype.REPORTS else _OF_VALUES
            found = [each for each in violations(message, dictionary) if each.reason in known]
        return [each for each in found if not self._may_be_agreed(each, message)] + lengths

    def _may_be_agreed(self, fault: Violation, message: Message) -> bool:
        if fault.reason is Reason.UNKNOWN_TYPE and message.type.startswith("U"):
            self.passed_over.add(f"35={message.type}")
            return True
        is_agreed = fault.reason is Reason.UNKNOWN_TAG and (
            fault.tag >= tag.FIRST_USER_DEFINED
            or any(each.name(fault.tag) for each in self._dialects.dictionaries())
        )
        if is_agreed:
            self.passed_over.add(str(fault.tag))
        return is_agreed

    def passing(self, entries: Iterable[LogEntry], *, garbled_too: bool) -> Iterator[LogEntry]:
        """Gives each entry its `faults`."""
        for entry in entries:
            message, faults = entry.message, self.faults(entry.message)
            self.messages += 1
            if faults or message.problems:
                self.faulty += 1
                entry.faults = [each.text for each in faults]
                self._record(entry, faults, message.problems if garbled_too else ())
            yield entry

    def _record(self, entry: LogEntry, faults: list[Violation], problems: Iterable[str]) -> None:
        message, row = entry.message, len(self._rows.lines)
        self._rows.lines.append(entry.line)
        self._rows.sources.append(entry.source)
        sender = message.get(tag.SENDER_COMP_ID)
        whose = f" from {sender}" if sender else ""
        kind = self._dialects.dictionary_for(message).describe(tag.MSG_TYPE, message.type)
        for number, reason, text in faults:
            like = (sender, message.type, number, reason)
            text = f"In {kind or 'a message'}{whose}, {text}."
            self._findings.add("", "invalid-message", text, row, like=like)
        for problem in problems:
            text = f"In a message{whose}, {problem}."
            self._findings.add("", "garbled-message", text, row, like=(sender, problem[:12]))

    def groups(self) -> list[Group]:
        return self._findings.groups()


def _wrong_lengths(message: Message, dictionary: Dictionary) -> Iterator[Violation]:
    """What a parser would stumble over, though BodyLength and CheckSum are right."""
    fields = message.fields
    body = "".join([f"{number}={value}\x01" for number, value in fields[2:-1]])
    if message.problems or not body.isascii() or MASK in body:
        return  # Its bytes cannot be counted.
    if (extra := message.integer(tag.BODY_LENGTH) - len(body)) > 0:
        yield Violation(0, Reason.UNKNOWN_TAG, f"what is not tag=value takes {extra} of its bytes")
    has_data = not tag.DATA_AFTER_LENGTH.keys().isdisjoint(message.shape.places)
    for (number, stated), (following, data) in pairwise(fields if has_data else ()):
        is_a_length = tag.DATA_AFTER_LENGTH.get(number) == following and stated.isdigit()
        if is_a_length and stated.lstrip("0") != str(len(data)):
            text = f"{dictionary.label(number)} is {stated[:20]}, but the data has {len(data)}"
            yield Violation(number, Reason.UNLISTED_VALUE, text)
