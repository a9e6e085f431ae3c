"""Holding one message against one pattern, field by field."""

from collections.abc import Mapping

from fixdesk.cert.cases.case import Pattern
from fixdesk.cert.cases.conditions import Condition
from fixdesk.cert.cases.expressions import UnknownValue
from fixdesk.cert.judge.recording import legs_of
from fixdesk.cert.judge.results import Check, Outcome
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message
from fixdesk.fix.secret_tags import BOOKED

NOTHING = "nothing"

KIND_TAGS = (tag.MSG_TYPE, tag.EXEC_TRANS_TYPE, tag.EXEC_TYPE, tag.ORD_STATUS)


def compare(
    fields: Mapping[int, Condition], message: Message, scope: Scope, slots: Mapping[str, str]
) -> list[Check]:
    """Binds in `scope` whatever the fields capture."""
    dictionary, lookup = scope.profile.dictionary, scope.lookup(message)
    checks = []
    for number, condition in fields.items():
        found = message.get(number)
        received = expected = ""
        if not scope.is_trial:
            received = dictionary.describe(number, found) or NOTHING
            expected = condition.describe(lookup, scope.values)
        try:
            if number == tag.SYMBOL and (slot := _slot_in(condition, slots)):
                holds = scope.bind_slot(slot, message) or (condition.optional and not found)
                if not scope.is_trial:
                    received = scope.profile.instruments.symbol_in(message) or NOTHING
                expected = scope.slots[slot].symbol if slot in scope.slots else "another instrument"
            else:
                holds = condition.holds(found, lookup, scope.values)
            outcome = Outcome.PASS if holds else Outcome.FAIL
        except UnknownValue as unknown:
            # What the report itself should have supplied is a fault, not a lack of evidence.
            outcome = Outcome.FAIL if unknown.path[0] == "report" else Outcome.NOT_CHECKED
            expected += f", but {unknown.path[-1]} is not known"
        if found == MASK and condition.asks_its_value and number not in BOOKED:
            outcome, expected = Outcome.NOT_CHECKED, "a value that is masked as a secret"
        if condition.optional and not found:
            outcome = Outcome.LEFT_OUT
        checks.append(Check(dictionary.label(number), expected, received, outcome, number))
    return checks


def compare_whole(
    pattern: Pattern, message: Message, scope: Scope, slots: Mapping[str, str]
) -> list[Check]:
    """The fields, then the entries of the message's group, which may come in any order."""
    checks = compare(pattern.fields, message, scope, slots)
    legs = legs_of(message) if pattern.entries else []
    for number, fields in enumerate(pattern.entries, 1):
        if not legs:
            return [*checks, Check(f"leg {number}", "present", NOTHING, Outcome.FAIL)]
        misses = [failures(compare(fields, each, scope.trial(), slots)) for each in legs]
        leg = legs.pop(misses.index(min(misses)))
        for check in compare(fields, leg, scope, slots):
            check.name = f"leg {number} {check.name}"
            checks.append(check)
    return checks


def unmet(fields: Mapping[int, Condition], scope: Scope, outcome: Outcome) -> list[Check]:
    """The checks of a message that has not come."""
    label, lookup = scope.profile.dictionary.label, scope.lookup()
    received = NOTHING if outcome is Outcome.TIMED_OUT else ""
    checks = [
        Check(label(number), condition.describe(lookup, scope.values), received, outcome, number)
        for number, condition in fields.items()
    ]
    return checks or [Check("message", "any", received, outcome)]


def failures(checks: list[Check]) -> int:
    return sum(check.outcome.is_failure for check in checks)


def holds(
    fields: Mapping[int, Condition], message: Message, scope: Scope, slots: Mapping[str, str]
) -> bool:
    """What cannot be told yet, such as a value still to be captured, does not hold."""
    checks = compare(fields, message, scope.trial(), slots) if fields else []
    return all(check.outcome in (Outcome.PASS, Outcome.LEFT_OUT) for check in checks)


def is_of_kind(pattern: Pattern, message: Message, scope: Scope) -> bool:
    """Whether this is the sort of message that the pattern is about, right or wrong."""
    kind = {number: pattern.fields[number] for number in KIND_TAGS if number in pattern.fields}
    return message.type in message_types(pattern) and holds(kind, message, scope, {})


def message_types(pattern: Pattern) -> list[str]:
    condition = pattern.fields.get(tag.MSG_TYPE)
    return [term.operand for term in condition.terms] if condition else [msgtype.EXECUTION_REPORT]


def title_of(pattern: Pattern, scope: Scope) -> str:
    """Such as `A: PartialFill`."""
    number = next((n for n in (tag.EXEC_TYPE, tag.ORD_STATUS) if n in pattern.fields), None)
    if number is None or tag.MSG_TYPE in pattern.fields:
        number, codes = tag.MSG_TYPE, message_types(pattern)
    else:
        status = pattern.fields.get(tag.ORD_STATUS)
        if status and status.terms[0].operand in ("A", "9"):
            number = tag.ORD_STATUS
        codes = [term.operand for term in pattern.fields[number].terms]
    name = " or ".join(scope.profile.dictionary.meaning(number, code) or code for code in codes)
    remarks = ["optional"] * pattern.optional + ["may repeat"] * pattern.repeat
    remark = f" ({', '.join(remarks)})" if remarks else ""
    return f"{pattern.order}: {name}{remark}" if pattern.order else name + remark


def _slot_in(condition: Condition, slots: Mapping[str, str]) -> str:
    terms = condition.terms
    name = terms[0].operand[1:-1] if len(terms) == 1 and not terms[0].sign else ""
    return name if name in slots and terms[0].operand == f"{{{name}}}" else ""
