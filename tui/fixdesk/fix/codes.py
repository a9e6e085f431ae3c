"""The code that a user means by the name of a value, such as 1 for GoodTillCancel."""

import re
from collections.abc import Collection

from fixdesk.errors import InputError
from fixdesk.fix.dictionary import Dictionary
from fixdesk.text import did_you_mean

_SHORT_CODE = re.compile(r"\S|[A-Z]{2}|[A-Za-z]\d+|-?\d\S*", re.ASCII)
_WORD_CODE = re.compile(r"[A-Za-z]{2}")
_VALUES_LISTED = 8


def code_for(dictionary: Dictionary, number: int, value: str) -> str:
    """A code stays as it is, even an unlisted one. Any other word must name a value."""
    meanings = dictionary.meanings(number)
    if not meanings or not value.strip() or value in meanings:
        return value
    named = [code for code, name in meanings.items() if _letters(name) == _letters(value)]
    if len(named) == 1 and len(value) > 1 and not value.isdigit():
        return named[0]
    if len(parts := value.split()) > 1:
        return " ".join(code_for(dictionary, number, part) for part in parts)
    if _could_be_a_code(value.strip(), meanings):
        return value
    listed = [f"{code} ({name})" for code, name in meanings.items()]
    more = ", …" if len(listed) > _VALUES_LISTED else "."
    listing = f"Use a code or its name: {', '.join(listed[:_VALUES_LISTED])}{more}"
    hint = did_you_mean(value, [*meanings.values(), *filter(_WORD_CODE.match, meanings)], listing)
    raise InputError(f'"{value}" is no value of {dictionary.label(number)}.{hint}')


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _could_be_a_code(value: str, listed: Collection[str]) -> bool:
    """Where listed codes are words, as SecurityType's are, so can another be."""
    words = [code for code in listed if _WORD_CODE.match(code)]
    if words and (value.isupper() or not all(map(str.isupper, words))):
        return True
    return bool(_SHORT_CODE.fullmatch(value))
