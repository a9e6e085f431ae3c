"""Laying out one message: which fields go in, which value wins, and what the venue will miss."""

from collections import Counter
from collections.abc import Collection, Mapping

from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.groups import flattened, nest
from fixdesk.fix.message import Field, Message
from fixdesk.lines.options import LONE_VALUES
from fixdesk.orders.requests import Draft
from fixdesk.venue.model import MessageRules, Venue
from fixdesk.venue.profile import TradingProfile

PARTY_TAGS = frozenset(
    {tag.NO_PARTY_IDS, tag.PARTY_ID, tag.PARTY_ID_SOURCE, tag.PARTY_ROLE, 802, 523, 803}
)
_NO_RULES = MessageRules()


def rules_of(venue: Venue, message_type: str) -> MessageRules:
    return venue.messages.get(message_type, _NO_RULES)


class Layout:
    def __init__(self, profile: TradingProfile, message_type: str) -> None:
        self._venue, self._label = profile.venue, profile.dictionary.label
        self._dictionary = profile.dictionary
        self._type, self._rules = message_type, rules_of(profile.venue, message_type)
        self._in_dictionary = profile.dictionary.layout(message_type)

    def tolerates(self, number: int) -> bool:
        return not self._is_unlisted(number)

    def tolerated(self, fields: list[Field]) -> list[Field]:
        return [pair for pair in fields if self.tolerates(pair[0])]

    def may_carry(self, number: int) -> bool:
        """By the venue's file, or by the dictionary where that file does not list every tag."""
        if number in tag.HEADER or self._rules.lists(number):
            return True
        return not self._is_unlisted(number) and number in (self._in_dictionary or ())

    def draft(
        self,
        own: dict[int, str],
        asked_for: Collection[int],
        standing: list[Field],
        typed: list[Field],
    ) -> Draft:
        """Typed tags win over the line's own words, and those over `standing` values.

        Of `own`, only what the venue lists goes in, and what the user has `asked_for`.
        """
        own = {n: value for n, value in own.items() if self._rules.lists(n) or n in asked_for}
        spelled_out = {number: value for number, value in own.items() if value}
        if instructions := dict(standing).get(tag.EXEC_INST):
            both = f"{instructions} {own.get(tag.EXEC_INST, '')}".split()
            spelled_out[tag.EXEC_INST] = " ".join(dict.fromkeys(both))
        fields = list((own | self._rules.tags).items())
        fields = overlaid(overlaid(fields, standing), list(spelled_out.items()))
        fields = self._with_typed(fields, typed)
        fields = [(number, value) for number, value in fields if value]
        overlooked = {tag.ACCOUNT} if self._type == msgtype.NEW_ORDER else set()
        left_out = {number for number, value in typed if not value}
        left_out |= {number for number, value in standing if not value} - overlooked
        return Draft([(tag.MSG_TYPE, self._type), *fields], self.warnings(dict(fields), left_out))

    def _with_typed(self, fields: list[Field], typed: list[Field]) -> list[Field]:
        """A typed group takes the place of the whole group that was there."""
        if not typed:
            return fields
        if _repeated(fields, typed):
            nodes = nest(Message([(tag.MSG_TYPE, self._type), *fields]), self._dictionary)[1:]
            kept = [node for node in nodes if not (node.is_group and node.tag in dict(typed))]
            fields = list(flattened(kept))
        if repeated := _repeated(fields, typed) or _repeated_with_no_count(typed):
            raise InputError(
                f"{self._label(repeated[0])} could take either of two values. Type it once, or "
                "type its whole group, beginning with the count."
            )
        return overlaid(fields, typed)

    def warnings(
        self, present: Mapping[int, str], left_out: Collection[int], also: Collection[int] = ()
    ) -> list[str]:
        """A required tag may be left out on purpose, but not by oversight."""
        title, warnings = self._venue.title, []
        for number, reasons in self._rules.refused_values.items():
            if why := reasons.get(present.get(number, "")):
                raise StoppedError(f"{why}.")
        block = self._venue.orders.instrument_blocks.get(present.get(tag.SECURITY_TYPE, ""), [])
        for number in (*self._rules.required, *block, *also):
            if number in present:
                continue
            if number not in left_out:
                fix = self._how_to_add(
                    number, is_of_instrument=number in {tag.SECURITY_TYPE, *block}
                )
                raise StoppedError(f"{title} needs {self._label(number)}. {fix}")
            warnings.append(f"{self._label(number)} was left out, though {title} requires it")
        warnings += [
            f"{self._label(number)} is longer than the {longest} characters that {title} takes"
            for number, longest in self._venue.orders.max_lengths.items()
            if len(present.get(number, "")) > longest
        ]
        return warnings + [
            f"{title} does not list {self._label(number)} for this message, and may refuse it"
            for number in present
            if self._is_unlisted(number)
        ]

    def _is_unlisted(self, number: int) -> bool:
        strict = self._venue.orders.refuses_unlisted_tags and number not in tag.HEADER
        if not strict or self._rules.lists(number):
            return False
        own = self._in_dictionary if self._dictionary.is_the_venues_own else None
        return not (own and number in own.tags)

    def _how_to_add(self, number: int, is_of_instrument: bool) -> str:
        if number == tag.ACCOUNT:
            return 'Add "account ID" to the line, or account to the profile\'s [defaults].'
        if is_of_instrument:
            return "Define the instrument first, as in: instrument NAME 55=ROOT 167=FUT 200=202703"
        number = (
            tag.RULE_80A
            if number == tag.ACCOUNT_TYPE and "capacity" in self._venue.orders.words
            else number
        )
        for name, word in self._venue.orders.words.items():
            if word.tag == number and word.values:
                value, code = next(iter(word.values.items()))
                example = value if name in LONE_VALUES else f"{name} {value}"
                return (
                    f'Add a word such as "{example}" or {number}={code} to the line, or '
                    f'tags = {{ {number} = "{code}" }} to the profile\'s [defaults].'
                )
        return f"Add {number}=VALUE to the line, or to tags in the profile's [defaults]."


def _repeated(fields: list[Field], typed: list[Field]) -> list[int]:
    """The tags that both have, with no one place for a typed value to take."""
    there, given = Counter(n for n, _ in fields), Counter(n for n, _ in typed)
    parties = PARTY_TAGS if tag.NO_PARTY_IDS in given else frozenset()
    return [n for n in given if n not in parties and there[n] * given[n] > 1]


def _repeated_with_no_count(typed: list[Field]) -> list[int]:
    """A venue's own group is in no dictionary, so any whole number may be a count."""
    numbers = [number for number, _ in typed]
    for place, (number, value) in enumerate(typed, 1):
        if number in numbers[place:]:
            return [number]
        if value.isdecimal():
            break
    return []


def overlaid(fields: list[Field], changes: list[Field]) -> list[Field]:
    """A change takes its tag's place; a new or repeated tag follows in the order given."""
    if not changes:
        return fields
    if any(number == tag.NO_PARTY_IDS for number, _ in changes):
        fields = [pair for pair in fields if pair[0] not in PARTY_TAGS]
    result = list(fields)
    places = {number: index for index, (number, _) in reversed(list(enumerate(fields)))}
    for number, value in changes:
        if number in places:
            result[places[number]] = (number, value)
        else:
            result.append((number, value))
    return result
