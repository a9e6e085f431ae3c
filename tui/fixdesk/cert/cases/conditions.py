"""What a case can say about one value, such as `Filled`, `> 0 and <= {A.price}` or `$EVENT`."""

import operator
import re
from collections.abc import Callable, Mapping, MutableMapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from fixdesk.cert.cases.expressions import Lookup, UnknownValue, Value, evaluate, fill_in, written
from fixdesk.errors import InputError
from fixdesk.fix.dictionary import codes_named
from fixdesk.fix.values import lenient_decimal
from fixdesk.text import did_you_mean

_ORDERINGS: dict[str, Callable[[Decimal, Decimal], bool]] = {
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
}
_TERM = re.compile(r"(>=|<=|!=|>|<|~|\$|day <|behind(?= +[{\d])|)\s*(.*)", re.DOTALL)
_OPTIONAL = "optional "
_BUY = "1"
_LITERAL_SIGNS = ("=", "contains ")


@dataclass(frozen=True)
class Term:
    sign: str
    operand: str


@dataclass(frozen=True)
class Condition:
    """Any one of `alternatives`, each of which is terms that must all hold."""

    alternatives: tuple[tuple[Term, ...], ...]
    optional: bool
    meanings: Mapping[str, str]
    numeric: bool

    @cached_property
    def terms(self) -> list[Term]:
        return [term for alternative in self.alternatives for term in alternative]

    @property
    def is_exact(self) -> bool:
        return any(term.sign in ("", "=") for term in self.terms)

    @property
    def asks_its_value(self) -> bool:
        return any(term.sign not in ("*", "absent") for term in self.terms)

    def holds(self, found: str, lookup: Lookup, captured: MutableMapping[str, Value]) -> bool:
        """`found` is "" for an absent value. Raises UnknownValue if it cannot be told."""
        if not found:
            return self.optional or any(term.sign == "absent" for term in self.terms)
        unknown = None
        for alternative in self.alternatives:
            try:
                for term in alternative:
                    if not self._term_holds(term, found, lookup, captured):
                        break
                else:
                    return True
            except UnknownValue as error:
                unknown = error
        if unknown:
            raise unknown
        return False

    def _term_holds(
        self, term: Term, found: str, lookup: Lookup, captured: MutableMapping[str, Value]
    ) -> bool:
        match term.sign:
            case "" | "!=":
                return self._equal(found, evaluate(term.operand, lookup)) == (term.sign == "")
            case "*" | "absent":
                return term.sign == "*"
            case "$":
                return self._equal(found, captured.setdefault(term.operand, found))
            case "=":
                return found == term.operand
            case "contains":
                return term.operand.lower() in found.lower()
        number = lenient_decimal(found)
        if term.sign == "~":
            return number is not None and number > 0
        bound, sign = lenient_decimal(written(evaluate(term.operand, lookup))), term.sign
        if sign == "behind":
            sign = "<" if lookup(("report", "Side")) == _BUY else ">"
        elif sign == "day <":
            sign, number = "<", lenient_decimal(found[6:8])
        return number is not None and bound is not None and _ORDERINGS[sign](number, bound)

    def _equal(self, found: str, wanted: Value) -> bool:
        if self.numeric or isinstance(wanted, Decimal):
            number = lenient_decimal(found)
            return number is not None and number == lenient_decimal(written(wanted))
        return found == wanted or (bool(self.meanings) and wanted in found.split())

    def describe(self, lookup: Lookup, captured: Mapping[str, Value]) -> str:
        return self._fixed_words or self._words(lookup, captured)

    @cached_property
    def _fixed_words(self) -> str:
        """Most conditions name no figure, and each is described for every message tried."""
        if any(term.sign == "$" or "{" in term.operand for term in self.terms):
            return ""
        return self._words(lambda _: "", {})

    def _words(self, lookup: Lookup, captured: Mapping[str, Value]) -> str:
        if len(self.terms) == 1 and not self.optional:
            return self._describe(self.terms[0], lookup, captured)
        alternatives = (
            " and ".join(
                self._describe(term, lookup, captured) for term in _telling(alternative, captured)
            )
            for alternative in self.alternatives
        )
        return " or ".join(dict.fromkeys(alternatives)) + (", if sent" if self.optional else "")

    def _describe(self, term: Term, lookup: Lookup, captured: Mapping[str, Value]) -> str:
        if term.sign in ("*", "absent"):
            return "any value" if term.sign == "*" else "none"
        if term.sign == "$":
            return written(captured.get(term.operand, "any value"))
        is_literal = term.sign in ("=", "contains")
        value = term.operand if is_literal else fill_in(term.operand, lookup, lenient=True)
        if term.sign == "~":
            return f"any size (script: {value})"
        value = f"{self.meanings[value]} ({value})" if value in self.meanings else value
        return value if term.sign in ("", "=") else f"{term.sign} {value}"


def read_condition(text: str, meanings: Mapping[str, str], *, numeric: bool) -> Condition:
    optional = text.startswith(_OPTIONAL)
    text = text.removeprefix(_OPTIONAL)
    for sign in _LITERAL_SIGNS:
        if text.startswith(sign):
            term = Term(sign.strip(), text.removeprefix(sign))
            return Condition(((term,),), optional, meanings, numeric)
    alternatives = tuple(
        tuple(_read_term(term.strip(), meanings, numeric) for term in alternative.split(" and "))
        for alternative in text.split(" or ")
    )
    return Condition(alternatives, optional, meanings, numeric)


def _read_term(text: str, meanings: Mapping[str, str], numeric: bool) -> Term:
    if text in ("*", "absent", "none"):
        return Term("*" if text == "*" else "absent", "")
    found = _TERM.fullmatch(text)
    assert found
    sign, operand = found.groups()
    if not operand or (sign == "$" and not operand.isidentifier()):
        raise InputError(f'"{text}" is no condition. Write a value, or "*" for any.')
    if sign == "$" or "{" in operand:
        return Term(sign, operand)
    if (numeric or sign in ("~", "day <", "behind", *_ORDERINGS)) and lenient_decimal(
        operand
    ) is None:
        raise InputError(f'"{operand}" is not a number. Put an expression in braces.')
    if not meanings or operand in meanings:
        return Term(sign, operand)
    if codes := codes_named(meanings, operand):
        return Term(sign, codes[-1])
    if len(operand) <= 3 or operand.isdigit():
        return Term(sign, operand)
    hint = did_you_mean(operand, meanings.values(), "Use the value as it goes on the wire.")
    raise InputError(f'"{operand}" is no value of this tag.{hint}')


def _telling(terms: tuple[Term, ...], captured: Mapping[str, Value]) -> tuple[Term, ...]:
    """An exact value says it all, and beside other terms one that only captures says nothing."""
    if exact := tuple(each for each in terms if not each.sign):
        return exact
    return tuple(each for each in terms if each.sign != "$" or each.operand in captured) or terms
