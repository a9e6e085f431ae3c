"""A journal as a store. It keeps nine bytes for a message, and reads the rest when it is wanted."""

from array import array
from collections import OrderedDict
from functools import lru_cache

from fixdesk.engine.journal import Entry, EntryKind, Journal
from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import SOH, Message, Traffic
from fixdesk.logs.browse.store import Kind, kind_of
from fixdesk.logs.read.reader import LogEntry

MARKET_DATA_KEPT = 20_000
_ROWS_AT_A_TIME = 2000
_LOGON = b"\x0135=A\x01"


class JournalStore:
    """Rows up to `through` are earlier ones, and are read in batches. Later ones are `add`ed,
    or looked for when it is to `follow` another process's journal."""

    def __init__(
        self, journal: Journal, through: int, masker: Masker, *, follow: bool = False
    ) -> None:
        self.kinds = bytearray()
        self.trouble = ""
        self._journal, self._read, self._through = journal, 0, through
        self._masker, self._follow = masker, follow
        # A journal row, or below zero the key of a market data message, which has no row.
        self._rows = array("q")
        self._later_rows, self._later_kinds = array("q"), bytearray()
        self._market_data: OrderedDict[int, Entry] = OrderedDict()
        self._entry_in = lru_cache(maxsize=512)(self._load)

    def add(self, traffic: Traffic) -> None:
        self._later_rows.append(traffic.row)
        self._later_kinds.append(_kind(traffic.raw, traffic.problem))

    def add_market_data(self, traffic: Traffic) -> None:
        key = next(reversed(self._market_data), 0) - 1
        at_ns = round(traffic.at.timestamp() * 1e9)
        self._market_data[key] = Entry(0, at_ns, traffic.session, EntryKind.IN, traffic.raw, "")
        if len(self._market_data) > MARKET_DATA_KEPT:
            self._market_data.popitem(last=False)
        self._later_rows.append(key)
        self._later_kinds.append(Kind.MARKET_DATA)

    @property
    def progress(self) -> float:
        return self._read / self._through if self._through else 1

    def advance(self) -> bool:
        if self._follow and self._read == self._through:
            try:
                self._through = self._journal.last_row()
            except InputError as error:
                self.trouble = str(error)
        if self._read < self._through:
            after, self._read = self._read, min(self._read + _ROWS_AT_A_TIME, self._through)
            try:
                for entry in self._journal.entries(after, self._read):
                    if entry.kind != EntryKind.NOTE:
                        self._rows.append(entry.id)
                        self.kinds.append(_kind(entry.content, entry.problem))
                    if _LOGON in entry.content:
                        # To learn its values, which a later message may quote.
                        self._masker.mask(entry.content)
            except InputError as error:
                self.trouble = str(error)
            return True
        self._rows += self._later_rows
        self.kinds += self._later_kinds
        del self._later_rows[:], self._later_kinds[:]
        return False

    def __getitem__(self, number: int) -> LogEntry:
        return self._entry_in(self._rows[number])

    def place_of(self, number: int) -> str:
        entry = self[number]
        return f"{entry.source}, " + (f"row {entry.line}" if entry.line else "not journalled")

    def _load(self, row: int) -> LogEntry:
        try:
            entry = self._market_data.get(row) or self._journal.entry(row)
        except InputError as error:
            entry, self.trouble = None, str(error)
        if not entry:
            return LogEntry(Message([(tag.TEXT, "No longer kept.")]), b"", 0)
        return LogEntry.of(entry.traffic(self._masker), entry.session)


def _kind(raw: bytes, problem: str) -> Kind:
    """A garbled heartbeat is worth seeing."""
    return Kind.OTHER if problem else kind_of(raw, SOH)
