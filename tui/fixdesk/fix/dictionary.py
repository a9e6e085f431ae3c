"""Names of tags, values and messages, from QuickFIX's XML dictionaries."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.secret_tags import is_named_like_a_secret
from fixdesk.text import did_you_mean

MAX_DICTIONARY_BYTES = 16 * 1024 * 1024

_DECIMAL_TYPES = {"PRICE", "QTY", "AMT", "FLOAT", "PRICEOFFSET", "PERCENTAGE"}
_NEVER_SECRET = {"BOOLEAN", "LENGTH", "NUMINGROUP", "PRICE", "QTY", "AMT", "CURRENCY"}
_RENAMED_BETWEEN_VERSIONS = {"lastshares": tag.LAST_QTY, "lastqty": tag.LAST_QTY}
_SHORT_CODE = re.compile(r"\S|[A-Z]{2}|[A-Za-z]\d+|-?\d\S*", re.ASCII)
_WORD_CODE = re.compile(r"[A-Za-z]{2}")
_VALUES_LISTED = 8


@dataclass
class FieldInfo:
    name: str
    type: str
    meanings: dict[str, str] = field(default_factory=dict)


class Dictionary:
    def __init__(self, files: Iterable[Path]) -> None:
        """Later files add to earlier ones, and win where they differ."""
        self._fields: dict[int, FieldInfo] = {}
        self._numbers = dict(_RENAMED_BETWEEN_VERSIONS)
        self._files = tuple(files)
        for path in self._files:
            self._add(_read(path), path)

    def documents(self) -> list[Element]:
        """Read again, since only a screen needs the layout of messages."""
        return [_read(path) for path in self._files if path.is_file()]

    def _add(self, root: Element, path: Path) -> None:
        for element in root.iterfind("fields/field"):
            digits, name = element.get("number", "").strip(), element.get("name", "")
            if not (digits.isdecimal() and len(digits) < 10 and name):
                raise InputError(f'{path}: the field "{name or digits}" needs a number and a name.')
            info = self._fields.setdefault(int(digits), FieldInfo(name, ""))
            info.name, info.type = name, element.get("type", info.type).upper()
            for value in element.iterfind("value"):
                info.meanings[value.get("enum", "")] = _camel_case(value.get("description", ""))
            self._numbers[name.lower()] = int(digits)
        message_types = self._fields.setdefault(tag.MSG_TYPE, FieldInfo("MsgType", "STRING"))
        for message in root.iterfind("messages/message"):
            message_types.meanings[message.get("msgtype", "")] = message.get("name", "")

    def name(self, number: int) -> str:
        info = self._fields.get(number)
        return info.name if info else ""

    def names(self) -> list[str]:
        return [info.name for info in self._fields.values()]

    def label(self, number: int) -> str:
        """Such as `OrdStatus (39)`."""
        name = self.name(number)
        return f"{name} ({number})" if name else f"tag {number}"

    def number(self, name: str) -> int:
        """The tag that a user means by a number or a name."""
        if name.isascii() and name.isdigit() and len(name) < 10 and int(name):
            return int(name)
        if name.lower() in self._numbers:
            return self._numbers[name.lower()]
        hint = did_you_mean(name, self.names(), "Use the tag's number.")
        raise InputError(f'"{name}" is no tag of this venue.{hint}')

    def meanings(self, number: int) -> dict[str, str]:
        info = self._fields.get(number)
        return info.meanings if info else {}

    def meaning(self, number: int, value: str) -> str:
        meanings = self.meanings(number)
        if value in meanings:
            return meanings[value]
        return " ".join(meanings[part] for part in value.split() if part in meanings)

    def describe(self, number: int, value: str) -> str:
        """Such as `Filled (2)`."""
        meaning = self.meaning(number, value)
        return f"{meaning} ({value})" if meaning else value

    def secret_tags(self) -> set[int]:
        """Those that are named like a secret, and could hold one."""
        return {
            number
            for number, info in self._fields.items()
            if not info.meanings and info.type not in _NEVER_SECRET
            if is_named_like_a_secret(info.name)
        }

    def is_decimal(self, number: int) -> bool:
        info = self._fields.get(number)
        return info is not None and info.type in _DECIMAL_TYPES


@cache
def stock_dictionary(file_name: str) -> Path:
    """One of the files that QuickFIX installs, found without importing it."""
    for installed in metadata.files("quickfix") or ():
        if installed.name == file_name:
            return Path(str(installed.locate())).resolve()
    raise InputError(f"QuickFIX has no dictionary {file_name}. Check the name, or reinstall it.")


def _read(path: Path) -> Element:
    try:
        if path.stat().st_size > MAX_DICTIONARY_BYTES:
            raise InputError(f"{path}: larger than the limit of 16 MiB for a dictionary.")
        root = ElementTree.fromstring(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the dictionary: {error.strerror}.") from None
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise InputError(f"{path}: not a usable XML file: {error}.") from None
    if root.tag != "fix":
        raise InputError(f"{path}: not a QuickFIX dictionary, which starts with <fix>.")
    return root


def _camel_case(description: str) -> str:
    if not description.isupper():
        return description
    return "".join(word.capitalize() for word in re.split(r"[_ ]", description))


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
