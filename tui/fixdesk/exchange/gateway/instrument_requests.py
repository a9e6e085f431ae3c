"""Answers to a request for the instruments: a list (35=x), or a definition of each (35=c)."""

from decimal import Decimal
from itertools import count

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.syntax import require
from fixdesk.exchange.matching.book import Book
from fixdesk.fix import msgtype, tag
from fixdesk.fix.layouts import Layout
from fixdesk.fix.message import Field, Message
from fixdesk.venue.security_list import OwnFields

_IN_A_FRAGMENT = 100
_VALID, _NONE_FOUND = "0", "2"
_AS_ASKED, _ALL_AS_ASKED, _NO_MATCH = "1", "4", "6"
_ASKS_FOR_ALL = "3"
_CRITERIA = (tag.SYMBOL, tag.SECURITY_ID, tag.SECURITY_TYPE, tag.SECURITY_EXCHANGE)


class InstrumentRequests:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._own = OwnFields(parts.dictionary)
        self._size_step = Decimal(1 if parts.venue.orders.whole_quantities else "0.00000001")
        self._ids = count(parts.ledger.first_id)

    def send_list(self, session: Session, request: Message) -> None:
        books, layout = self._asked_for(request), self._layout(msgtype.SECURITY_LIST)
        entry = layout.groups.get(tag.NO_RELATED_SYM) or Layout()
        size = _IN_A_FRAGMENT if tag.LAST_FRAGMENT in layout else len(books) or 1
        for first in range(0, len(books) or 1, size):
            some, is_last = books[first : first + size], first + size >= len(books)
            head = [(tag.SECURITY_REQUEST_RESULT, _VALID if books else _NONE_FOUND)]
            head += [
                (tag.TOT_NO_RELATED_SYM, str(len(books))),
                (tag.LAST_FRAGMENT, "Y" if is_last else "N"),
            ]
            head += [(tag.NO_RELATED_SYM, str(len(some)))] if some else []
            body = [*self._ids_for(request), *(each for each in head if each[0] in layout)]
            session.send(
                msgtype.SECURITY_LIST,
                [*body, *(x for book in some for x in self._about(book, entry))],
            )

    def send_definitions(self, session: Session, request: Message) -> None:
        books, layout = self._asked_for(request), self._layout(msgtype.SECURITY_DEFINITION)
        is_all = request.get(tag.SECURITY_REQUEST_TYPE, _ASKS_FOR_ALL) == _ASKS_FOR_ALL
        kind = _NO_MATCH if not books else _ALL_AS_ASKED if is_all else _AS_ASKED
        head = [(tag.SECURITY_RESPONSE_TYPE, kind), (tag.TOT_NO_RELATED_SYM, str(len(books)))]
        head = [each for each in head if each[0] in layout]
        for about in [self._about(book, layout) for book in books] or [()]:
            session.send(msgtype.SECURITY_DEFINITION, [*self._ids_for(request), *head, *about])

    def _layout(self, kind: str) -> Layout:
        return self._parts.dictionary.layout(kind) or Layout()

    def _ids_for(self, request: Message) -> tuple[Field, Field]:
        request_id = (tag.SECURITY_REQ_ID, request.get(tag.SECURITY_REQ_ID))
        return request_id, (tag.SECURITY_RESPONSE_ID, str(next(self._ids)))

    def _asked_for(self, request: Message) -> tuple[Book, ...]:
        """An instrument that has no value for a criterion is of any type or exchange."""
        require(request, [tag.SECURITY_REQ_ID])
        asked = {n: request.get(n) for n in _CRITERIA if request.get(n) not in ("", "[N/A]")}

        def fits(book: Book) -> bool:
            own = dict(self._parts.blocks.fields_of(book.symbol))
            return all(own.get(number, value) == value for number, value in asked.items())

        return tuple(filter(fits, self._parts.market.books.values()))

    def _about(self, book: Book, layout: Layout) -> tuple[Field, ...]:
        fields = dict(self._parts.blocks.fields_of(book.symbol))
        fields |= self._own.stating(book.symbol, book.tick, self._size_step)
        if layout.first not in fields and tag.SYMBOL not in layout:
            fields.setdefault(tag.SECURITY_ID, book.symbol)
        return tuple((each.tag, fields[each.tag]) for each in layout if each.tag in fields)
