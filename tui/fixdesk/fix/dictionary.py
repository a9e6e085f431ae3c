"""Tags, values and messages, from QuickFIX's XML dictionaries."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, parse

from defusedxml import DefusedXmlException, ElementTree

from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.layouts import Layout, Layouts
from fixdesk.fix.secret_tags import is_named_like_a_secret
from fixdesk.text import did_you_mean, squeezed

MAX_DICTIONARY_BYTES = 16 * 1024 * 1024

_DECIMAL_TYPES = {"PRICE", "QTY", "AMT", "FLOAT", "PRICEOFFSET", "PERCENTAGE"}
_NEVER_SECRET = {"BOOLEAN", "LENGTH", "NUMINGROUP", "PRICE", "QTY", "AMT", "CURRENCY"}
_RENAMED_BETWEEN_VERSIONS = {"lastshares": tag.LAST_QTY, "lastqty": tag.LAST_QTY}
_SHORT_CODE = re.compile(r"\S|[A-Z]{2}|[A-Za-z]\d+|-?\d\S*", re.ASCII)
_WORD_CODE = re.compile(r"[A-Za-z]{2}")
_VALUES_LISTED = 8
# By tag. QuickFIX's names that are cut short at a slash or a bracket, or belong to another field.
_MISNAMED = {
    47: {
        "ProprietaryNonAlgo": "ProgramNonIndexArbForMember",
        "ProprietaryAlgo": "ProgramIndexArbForIndividual",
        "AgencyAlgo": "ProgramNonIndexArbForIndividual",
        "AgencyNonAlgo": "ProgramNonIndexArbForOtherAgency",
    },
    102: {"BrokerCredit": "BrokerOrExchangeOption", "OrigOrdModTime": "OrigOrdModTimeMismatch"},
    103: {"BrokerCredit": "BrokerOrExchangeOption"},
    165: {"BrokerCredit": "BrokersInstructions"},
    172: {"Versus": "VersusPayment"},
    300: {"Exchange": "ExchangeClosed", "InvalidBid": "InvalidBidAskSpread"},
    327: {"NewPending": "NewsPending"},
    373: {"Non": "NonDataValueIncludesFieldDelimiter", "Invalid": "InvalidUnsupportedApplVer"},
    378: {"Market": "MarketOption", "Canceled": "CanceledNotBest"},
    434: {"OrderCancel": "OrderCancelReplaceRequest"},
    452: {"Buyer": "BuyerOrSeller"},
    559: {"SecurityTypeAnd": "SecurityTypeOrCfiCode"},
    658: {"Exchange": "ExchangeClosed"},
    694: {"Hit": "HitOrLift"},
    856: {"No": "NoWas", "AllegedNo": "AllegedNoWas"},
    1386: {"BrokerCredit": "BrokerOrExchangeOption"},
}


@dataclass
class FieldInfo:
    """`codes` are the values that the field may have. With none, it may have any."""

    name: str
    type: str
    meanings: dict[str, str] = field(default_factory=dict)
    codes: set[str] = field(default_factory=set)


class Dictionary:
    """Later files add to earlier ones, and their names win.

    A file with a header and messages is whole. One of those that is not QuickFIX's stock is the
    venue's own, and takes the stock's place in saying what the venue accepts. Files that are not
    whole add to either.
    """

    def __init__(self, files: Iterable[Path]) -> None:
        self._fields: dict[int, FieldInfo] = {}
        self._numbers = dict(_RENAMED_BETWEEN_VERSIONS)
        self._documents: list[Element] = []
        self._own: list[Element] = []
        self._additions: list[Element] = []
        self.files = tuple(files)
        for path in self.files:
            is_stock = path in _stock_files().values()
            self._documents.append(root := _read_stock(path) if is_stock else read_dictionary(path))
            if not is_whole(root):
                self._additions.append(root)
            elif not is_stock:
                self._own.append(root)
            self._add(root, path)

    def _add(self, root: Element, path: Path) -> None:
        is_own, is_addition = root in self._own, root in self._additions
        for element in root.iterfind("fields/field"):
            digits, name = element.get("number", "").strip(), element.get("name", "")
            if not (digits.isdecimal() and len(digits) < 10 and name):
                raise InputError(f'{path}: the field "{name or digits}" needs a number and a name.')
            known = self._fields.get(int(digits))
            info = self._fields[int(digits)] = known or FieldInfo(name, "")
            info.name, info.type = name, element.get("type", info.type).upper()
            codes, better = set(), _MISNAMED.get(int(digits), {})
            for value in element.iterfind("value"):
                codes.add(code := value.get("enum", ""))
                meaning = _camel_case(value.get("description", ""))
                info.meanings[code] = better.get(meaning, meaning)
            if element.get("allowOtherValues", "").lower() in ("true", "y"):
                info.codes = set()
            elif is_own:
                info.codes = codes
            elif info.codes or not (known and is_addition):
                info.codes |= codes
            self._numbers[name.lower()] = int(digits)
        message_types = self._fields.setdefault(tag.MSG_TYPE, FieldInfo("MsgType", "STRING"))
        for message in root.iterfind("messages/message"):
            message_types.meanings[message.get("msgtype", "")] = message.get("name", "")

    @cached_property
    def is_the_venues_own(self) -> bool:
        """Whether application messages are laid out by such a file."""
        return any(map(_has_application_messages, self._own))

    @property
    def has_additions(self) -> bool:
        return bool(self._additions)

    def _in_force(self, decides: Callable[[Element], bool]) -> list[Element]:
        own = [root for root in self._own if decides(root)]
        if own:
            return [own[-1], *self._additions]
        return [root for root in self._documents if root not in self._own and decides(root)] + [
            root for root in self._additions if not decides(root)
        ]

    def _layouts(self, documents: list[Element]) -> Layouts:
        own = {
            each.get("name", "").lower(): int(each.get("number", ""))
            for root in documents
            for each in root.iterfind("fields/field")
        }
        return Layouts(documents, lambda x: own.get(x.lower()) or self._numbers.get(x.lower()))

    @cached_property
    def _application(self) -> Layouts:
        return self._layouts(self._in_force(_has_application_messages))

    @cached_property
    def _session(self) -> Layouts:
        """With FIXT, these come from another file than the application's."""
        return self._layouts(self._of_the_session())

    def _of_the_session(self) -> list[Element]:
        """The header and the Logon of a FIX 4 file do not count where FIXT carries it."""
        is_fixt = any(root.get("type") == "FIXT" for root in self._documents)

        def decides(root: Element) -> bool:
            is_carried = is_fixt and root.get("major") == "4" and root not in self._additions
            return _has_a_header(root) and not is_carried

        return self._in_force(decides)

    @cached_property
    def every_layout(self) -> Layouts:
        """Of all the files together, for reading what a venue sends whatever it promised."""
        return self._layouts(self._documents)

    def layout(self, message_type: str) -> Layout | None:
        """The body, or None if there is no such message. It is empty if only the name is known."""
        layouts = self._session if message_type in msgtype.ADMIN else self._application
        return layouts.message(message_type)

    @cached_property
    def header(self) -> Layout:
        return self._session.part("header")

    @cached_property
    def trailer(self) -> Layout:
        return self._session.part("trailer")

    def message_types(self) -> list[str]:
        session = [each for each in self._session.bodies if each in msgtype.ADMIN]
        return [*(x for x in self._application.bodies if x not in msgtype.ADMIN), *session]

    def undefined_names(self) -> list[str]:
        """Fields and components that messages name, and that no file defines."""
        for message_type in self.message_types():
            self.layout(message_type)
        return list(self._application.undefined | self._session.undefined)

    @cached_property
    def defined_tags(self) -> frozenset[int]:
        """Without those that only the stock dictionary behind a venue's own has."""
        documents = {*self._in_force(_has_application_messages), *self._of_the_session()}
        fields = (each for root in documents for each in root.iterfind("fields/field"))
        return frozenset(int(each.get("number", "")) for each in fields)

    def type(self, number: int) -> str:
        info = self._fields.get(number)
        return info.type if info else ""

    def codes(self, number: int) -> Set[str]:
        info = self._fields.get(number)
        return info.codes if info else frozenset()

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

    def is_text(self, number: int) -> bool:
        """Whether it may hold any words. Before FIX 4.2, CHAR is the type of all text."""
        return not self.meanings(number) and self.type(number) in ("", "STRING", "CHAR", "DATA")

    def is_decimal(self, number: int) -> bool:
        info = self._fields.get(number)
        return info is not None and info.type in _DECIMAL_TYPES


def is_whole(root: Element) -> bool:
    """From FIX 5.0 the header is the transport's, so the file need not have even an empty one."""
    if root.find("messages/message") is None:
        return False
    numbers = {each.get("number") for each in root.iterfind("fields/field")}
    has_orders = {str(tag.CL_ORD_ID), str(tag.SIDE), str(tag.ORDER_QTY)} <= numbers
    return root.find("header") is not None or (root.get("major") == "5" and has_orders)


def _has_application_messages(root: Element) -> bool:
    types = {each.get("msgtype") for each in root.iterfind("messages/message")}
    return root.get("type") != "FIXT" and not types <= msgtype.ADMIN


def _has_a_header(root: Element) -> bool:
    return root.find("header/*") is not None


@cache
def _stock_files() -> dict[str, Path]:
    """The dictionaries that QuickFIX installs, found without importing it."""
    files = (each for each in metadata.files("quickfix") or () if each.suffix == ".xml")
    return {each.name: Path(str(each.locate())).resolve() for each in files}


@cache
def _read_stock(path: Path) -> Element:
    """QuickFIX's own files need no defusing, which takes five times as long."""
    try:
        return parse(path).getroot()
    except (OSError, ParseError) as error:
        raise InputError(f"{path}: cannot read it: {error}. Reinstall QuickFIX.") from None


def stock_dictionary(file_name: str) -> Path:
    if path := _stock_files().get(file_name):
        return path
    raise InputError(f"QuickFIX has no dictionary {file_name}. Check the name, or reinstall it.")


def read_dictionary(path: Path) -> Element:
    try:
        if path.stat().st_size > MAX_DICTIONARY_BYTES:
            raise InputError(f"{path}: larger than the limit of 16 MiB for a dictionary.")
        root = ElementTree.fromstring(path.read_bytes().lstrip())
    except OSError as error:
        raise InputError(f"{path}: cannot read the dictionary: {error.strerror}.") from None
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise InputError(f"{path}: not a usable XML file: {error}.") from None
    if root.tag != "fix":
        raise InputError(f"{path}: not a QuickFIX dictionary, which starts with <fix>.")
    return root


@cache
def _camel_case(description: str) -> str:
    if not description.isupper():
        return description
    return "".join(word.capitalize() for word in re.split(r"[_ ]", description))


def codes_named(meanings: Mapping[str, str], word: str) -> list[str]:
    """By the name that is shown, or else by QuickFIX's."""
    wanted = squeezed(word)
    if codes := [code for code, name in meanings.items() if squeezed(name) == wanted]:
        return codes
    better = {new for x in _MISNAMED.values() for old, new in x.items() if squeezed(old) == wanted}
    return [code for code, name in meanings.items() if name in better]


def code_for(dictionary: Dictionary, number: int, value: str) -> str:
    """A code stays as it is, even an unlisted one. Any other word must name a value."""
    meanings = dictionary.meanings(number)
    if not meanings or not value.strip() or value in meanings:
        return value
    named = codes_named(meanings, value)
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


def _could_be_a_code(value: str, listed: Collection[str]) -> bool:
    """Where listed codes are words, as SecurityType's are, so can another be."""
    words = [code for code in listed if _WORD_CODE.match(code)]
    if words and (value.isupper() or not all(map(str.isupper, words))):
        return True
    return bool(_SHORT_CODE.fullmatch(value))
