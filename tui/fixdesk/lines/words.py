"""A typed line as words, taken one at a time."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.lines.numbers import Notation
from fixdesk.text import did_you_mean, trimmed

MAX_LINE_LENGTH = 8192
MAX_SECONDS = 24 * 3600

_WORD = re.compile(r'#.*|[;@]|(?:"(?:[^"]|"")*"|“[^”]*”|[^\s;"“])+|["“]')
_QUOTED = re.compile(r'"((?:[^"]|"")*)"|“([^”]*)”')
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ud800-\udfff]")
_TAG = re.compile(r"(\w+)=(.*)", re.ASCII)
_DURATION = re.compile(r"(\d+(?:[.,]\d+)?)(ms|s|m|h)", re.ASCII | re.IGNORECASE)
_SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600}
_SHORT_SIZE = re.compile(r"(.*\d)([km])", re.ASCII | re.IGNORECASE)
_ZEROS_IN = {"k": 3, "m": 6}

# The words that a venue's file adds to the language, and whether each takes a value.
OwnWords = Mapping[str, bool]


class LineError(InputError):
    def __init__(self, reason: str, column: int) -> None:
        super().__init__(f"column {column}: {reason}")
        self.reason = reason
        self.column = column


@dataclass(frozen=True)
class _Word:
    text: str
    column: int
    quoted: bool


def quote(text: str) -> str:
    """Write any text as one word."""
    if re.fullmatch(r'[^\s;"“#@={][^\s;"“={]*', text):
        return text
    return '"' + text.replace('"', '""') + '"'


def check_typable(line: str) -> None:
    if len(line) > MAX_LINE_LENGTH:
        raise LineError(f"the line is longer than {MAX_LINE_LENGTH} characters.", MAX_LINE_LENGTH)
    if found := _CONTROL.search(line):
        raise LineError(f"remove the control character {found[0]!a}.", found.start() + 1)


class Words:
    def __init__(
        self,
        line: str,
        notation: Notation | str = "",
        own_words: OwnWords | None = None,
        order_types: Iterable[str] = (),
    ) -> None:
        """For a line that stands alone, `notation` can be just the profile's decimal mark."""
        self.own_words, self.order_types = own_words or {}, order_types
        check_typable(line)
        self._line = line
        self._notation = Notation(notation) if isinstance(notation, str) else notation
        self._end_column = len(line.rstrip()) + 1
        self._position = 0
        self._words: list[_Word] = []
        for found in _WORD.finditer(line):
            if found[0] in '"“':
                raise LineError("this quote is never closed. Add a closing quote.", found.end())
            if not found[0].startswith("#"):
                text = _QUOTED.sub(lambda part: part[2] or _undoubled(part[1]), found[0])
                self._words.append(_Word(text, found.start() + 1, found[0][0] in '"“'))

    def __bool__(self) -> bool:
        return self._position < len(self._words)

    def peek(self) -> str:
        """The next word in lower case, if it can be a keyword."""
        if not self or self._words[self._position].quoted:
            return ""
        return self._words[self._position].text.lower()

    def next_text(self) -> str:
        """The next word as it stands, quoted or not."""
        return self._words[self._position].text if self else ""

    def taken(self) -> str:
        """The keyword just taken."""
        return self._words[self._position - 1].text.lower()

    def accept(self, keyword: str) -> bool:
        if self.peek() != keyword:
            return False
        self._position += 1
        return True

    def take(self, what: str) -> str:
        if not self or self.peek() in (";", "@") or not self._words[self._position].text:
            raise self.error_ahead(f"{what} is missing here.")
        self._position += 1
        return self._words[self._position - 1].text

    def choice(self, what: str, choices: Iterable[str]) -> str:
        choices = list(choices)
        if (word := self.peek()) in choices:
            self._position += 1
            return word
        listing = f"Use one of: {', '.join(choices)}."
        if not self:
            raise self.error_ahead(f"{what} is missing here. {listing}")
        word = self._words[self._position].text.partition("=")[0]
        raise self.error_ahead(f'"{word}" is not {what}.{did_you_mean(word, choices, listing)}')

    def number(self, what: str) -> Decimal:
        return self._read_number(what, self.take(what))

    def _read_number(self, what: str, text: str) -> Decimal:
        try:
            return self._notation.read(text)
        except InputError as error:
            raise self.error(f"{what}: {error}") from None

    def positive(self, what: str) -> Decimal:
        if (number := self.number(what)) <= 0:
            raise self.error(f"{what} must be above 0.")
        return number

    def size(self, what: str) -> Decimal:
        if (number := self.signed_size(what)) <= 0:
            raise self.error(f"{what} must be above 0.")
        return number

    def signed_size(self, what: str) -> Decimal:
        """Also as `500k` or `1.5m`."""
        if not (short := _SHORT_SIZE.fullmatch(text := self.next_text())):
            number = self.number(what)
            try:
                self._notation.check_size(text, (each.text for each in self._words))
            except InputError as error:
                raise self.error(f"{what}: {error}") from None
            return number
        self.take(what)
        number = self._read_number(what, short[1])
        return Decimal(trimmed(number.scaleb(_ZEROS_IN[short[2].lower()])))

    def whole(self, what: str, least: int = 1) -> int:
        text = self.take(what)
        if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) >= least):
            raise self.error(f'{what} must be a whole number from {least} up, not "{text}".')
        return int(text)

    def date(self, what: str) -> date:
        text = self.take(what)
        try:
            return date.fromisoformat(text)
        except ValueError:
            raise self.error(f'"{text}" is not a date. Write it as 2027-06-05.') from None

    def has_duration(self) -> bool:
        return bool(_DURATION.fullmatch(self.peek()))

    def duration(self) -> float:
        found = _DURATION.fullmatch(self.take("a time such as 2s or 5m"))
        if not found:
            raise self.error("write a time with its unit: 500ms, 2s, 5m or 1h.")
        seconds = float(found[1].replace(",", ".")) * _SECONDS_IN[found[2].lower()]
        if seconds > MAX_SECONDS:
            raise self.error("the longest time is 24h.")
        return seconds

    def tag(self) -> tuple[str, str] | None:
        """The next word, if it has the form `tag=value`."""
        found = _TAG.fullmatch(self._words[self._position].text) if self.peek() else None
        if not found:
            return None
        self._position += 1
        if found[2] and self._notation.is_decimal(found[1]):
            self._read_number(found[1], found[2])
        return found[1], found[2]

    def rest(self) -> str:
        words, self._position = self._words[self._position :], len(self._words)
        return " ".join(word.text for word in words)

    def rest_as_typed(self) -> str:
        start = self._words[self._position].column - 1 if self else len(self._line)
        self._position = len(self._words)
        return self._line[start:].rstrip()

    def finish(self) -> None:
        if self:
            word = self._words[self._position].text.partition("=")[0]
            raise self.error_ahead(f'the line should end before "{word}".')

    def error(self, reason: str) -> LineError:
        """About the word just taken."""
        return LineError(reason, self._words[max(self._position - 1, 0)].column)

    def error_ahead(self, reason: str) -> LineError:
        return LineError(reason, self._words[self._position].column if self else self._end_column)


def _undoubled(text: str | None) -> str:
    return (text or "").replace('""', '"')
