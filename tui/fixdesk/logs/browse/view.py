"""The messages of a store that a viewer shows, found a batch at a time."""

import shlex
from array import array
from bisect import bisect_left
from collections.abc import Collection, Sequence
from itertools import compress

from fixdesk.errors import InputError
from fixdesk.logs.browse.headline import gist, marks, type_name
from fixdesk.logs.browse.store import Kind, Store
from fixdesk.logs.check import INVALID, Checker
from fixdesk.logs.filters import OrderTrail, Period, Where
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry

MESSAGES_AT_A_TIME = 200
_KINDS_AT_A_TIME = 100_000
_OPTIONS = ("order", "since", "until")


def query_text(terms: Sequence[str] = (), order: str = "", since: str = "", until: str = "") -> str:
    options = zip(_OPTIONS, (order, since, until), strict=True)
    words = [*terms, *(f"{name}:{value}" for name, value in options if value)]
    return " ".join(shlex.quote(word) if set(word) & set(" \t'\"") else word for word in words)


class Query:
    """Terms as in `--where`, and `order:ID`, `since:T` and `until:T`, with spaces between."""

    def __init__(self, text: str, dialects: Dialects) -> None:
        self.text, self._dialects = text.strip(), dialects
        self._checker = Checker(dialects)
        self._terms: list[Where] = []
        options = dict.fromkeys(_OPTIONS, "")
        for word in _words(text):
            name, colon, value = word.partition(":")
            if not colon or name not in options:
                self._terms.append(Where(word, dialects))
            elif not value:
                raise InputError(f'"{word}" needs a value, with no space before it.')
            else:
                options[name] = value
        self.order, since, until = options.values()
        self._period = Period(since, until) if since or until else None

    def accepts(self, entry: LogEntry) -> bool:
        """Apart from the order, which takes a trail."""
        return all(
            term.matches(entry.message)
            or (term.text and term.text in self._headline(entry))
            or (term.text == INVALID and self._checker.is_invalid(entry.message))
            for term in self._terms
        ) and (self._period is None or self._period.holds(entry.at))

    def _headline(self, entry: LogEntry) -> str:
        message = entry.message
        dictionary = self._dialects.dictionary_for(message)
        words = [type_name(message, dictionary), *marks(message), gist(message, dictionary)]
        return " ".join(words).casefold()


def _words(text: str) -> list[str]:
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise InputError("a quote is never closed. Add a closing quote.") from None


class View:
    def __init__(self, store: Store, query: Query, hidden: Collection[Kind] = ()) -> None:
        self.query, self.hidden = query, frozenset(hidden)
        self.numbers = array("I")
        self.examined = 0
        self._store = store
        self._shown = bytes(kind not in hidden for kind in range(256))
        self._trail = OrderTrail(query.order) if query.order else None
        # An amend's id leads back to earlier messages, so a trail first learns all that there are.
        self._learnt = 0

    @property
    def progress(self) -> float:
        done = (self._learnt + self.examined) / 2 if self._trail else self.examined
        total = len(self._store.kinds)
        return self._store.progress * (1 if self.examined == total else done / total)

    def position_of(self, number: int) -> int | None:
        position = bisect_left(self.numbers, number)
        return position if number in self.numbers[position : position + 1] else None

    def advance(self) -> bool:
        """False when it has caught up with the store."""
        total = len(self._store.kinds)
        if self._trail and not self.examined:
            if self._learnt < total:
                batch, self._learnt = self._batch(self._learnt)
                for number in batch:
                    self._trail.learn(self._store[number].message)
                return True
            if self._store.progress < 1:
                return False
        batch, self.examined = self._batch(self.examined)
        self.numbers.extend(filter(self._accepts, batch) if self.query.text else batch)
        return self.examined < total

    def _batch(self, start: int) -> tuple[list[int], int]:
        size = MESSAGES_AT_A_TIME if self.query.text else _KINDS_AT_A_TIME
        shown = self._store.kinds[start : start + size].translate(self._shown)
        end = start + len(shown)
        return list(compress(range(start, end), shown)), end

    def _accepts(self, number: int) -> bool:
        entry = self._store[number]
        return (not self._trail or self._trail.matches(entry.message)) and self.query.accepts(entry)
