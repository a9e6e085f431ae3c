"""What a feed says of a book's trading phase, and of the price at which its auction would match."""

from fixdesk.marketdata.book import IN_AUCTION, PRE_OPEN, Book
from fixdesk.marketdata.entries import DELETE, PHASE, PRICE_KIND, TRADING_STATUS, Entry

_OPENING_PRICE, _CLEARING_PRICE = "4", "Q"
_THEORETICAL = "5"
ABOUT_THE_PHASE = frozenset({_OPENING_PRICE, _CLEARING_PRICE, "b", "c"})

# By SecurityTradingStatus (326). Those from 100 on are B3's. Any other is news, and no phase.
_PHASES = {
    **dict.fromkeys(("3", "17"), ""),
    **dict.fromkeys(("1", "21"), PRE_OPEN),
    **dict.fromkeys(("22", "102", "110"), IN_AUCTION),
    **dict.fromkeys(("2", "105"), "halted"),
    **dict.fromkeys(("4", "18", "103"), "not trading"),
}
# B3's dictionaries give this one both as trading and as the closing call.
_OF_TWO_MEANINGS = "101"


def take_status(book: Book, code: str) -> None:
    if code in _PHASES or code == _OF_TWO_MEANINGS:
        book.phase = _PHASES.get(code, "")
        if book.phase not in (PRE_OPEN, IN_AUCTION):
            book.indicative = None


def follow_phase(book: Book, entry: Entry) -> None:
    if entry.kind not in (_OPENING_PRICE, _CLEARING_PRICE):
        take_status(book, entry.tags.get(TRADING_STATUS) or entry.tags.get(PHASE, ""))
    elif entry.action == DELETE or entry.price is None:
        book.indicative = None
    elif entry.kind == _CLEARING_PRICE or _THEORETICAL in entry.tags.get(PRICE_KIND, "").split():
        book.indicative = entry.price, entry.size
