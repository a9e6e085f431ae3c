"""Which book a feed's message is about. Each contract has its own, whatever Symbol it shares."""

from collections.abc import Iterable
from dataclasses import dataclass

from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message
from fixdesk.marketdata.book import Book
from fixdesk.marketdata.entries import BY_PRICE
from fixdesk.marketdata.updates import BookKeeper
from fixdesk.orders.contract import Contract, conflict
from fixdesk.orders.contracts import Contracts
from fixdesk.profile.profile import Profile

_DELISTED = "D"
_ROUTES_KEPT = 4096


@dataclass(eq=False)
class Listing:
    """`symbol` is what it was asked for as. So is its `name`, unless another contract was too."""

    symbol: str
    name: str
    contract: Contract
    keeper: BookKeeper
    wanted: Contract | None = None
    is_heard_of: bool = False
    request_id: str = ""
    heard_ended_request: bool = False


class Directory:
    """`books` has those that the feed has sent anything for."""

    def __init__(self, profile: Profile) -> None:
        self.books: dict[str, Book] = {}
        self._instruments = profile.instruments
        self._rules = profile.venue.market_data
        self._listings: dict[str, list[Listing]] = {}
        self._symbol_of_id: dict[str, str] = {}
        self._listed: dict[str, dict[str, Contract]] = {}
        self._depths: dict[str, int] = {}
        self._routes: dict[tuple[tuple[Field, ...], tuple[Contract, ...]], list[Listing]] = {}

    def everything(self) -> list[Listing]:
        return self.under(*self._listings)

    def under(self, *symbols: str) -> list[Listing]:
        return [each for symbol in symbols for each in self._listings.get(symbol, ())]

    def show(self, listing: Listing) -> None:
        self.books[listing.name] = listing.keeper.book

    def security_ids(self, symbol: str) -> list[str]:
        """The one in the profile, else all in the venue's list that the symbol could mean."""
        instrument = self._instruments[symbol]
        if own := instrument.fields.get(tag.SECURITY_ID):
            return [own]
        listed, wanted = self._listed.get(instrument.fields[tag.SYMBOL], {}), instrument.contract
        return [each for each, contract in listed.items() if _could_be(contract, wanted)]

    def take_listed(self, entry: Message) -> str:
        """One instrument of a SecurityList. Returns its symbol."""
        security_id, wire_symbol = entry.get(tag.SECURITY_ID), entry.get(tag.SYMBOL)
        if not (security_id and wire_symbol):
            return ""
        symbol, listed = (
            self._instruments.symbol_in(entry),
            self._listed.setdefault(wire_symbol, {}),
        )
        # The list outranks an order's SecurityID, which a venue may echo unchecked.
        if security_id not in listed:
            self.name(security_id, symbol)
        listed[security_id] = self._contract_in(entry)
        if entry.get(tag.SECURITY_UPDATE_ACTION) == _DELISTED:
            del listed[security_id]
        by_price = (
            x for x in entry.entries(tag.NO_MD_FEED_TYPES) if x.get(tag.MD_BOOK_TYPE) == BY_PRICE
        )
        if tag.MARKET_DEPTH in (feed := next(by_price, entry)):
            self._depths[security_id] = feed.integer(tag.MARKET_DEPTH)
            for each in self.everything():
                if (tag.SECURITY_ID, security_id) in each.contract.tags:
                    each.keeper.listed_depth = self._depths[security_id]
        return symbol

    def learn(self, message: Message) -> None:
        security_id = message.get(tag.SECURITY_ID)
        if security_id and _has_symbol(message) and security_id not in self._symbol_of_id:
            self.name(security_id, self._instruments.symbol_in(message))

    def name(self, security_id: str, symbol: str) -> None:
        self._symbol_of_id[security_id] = symbol
        self._routes.clear()
        if symbol not in self._listings and security_id in self._listings:
            self._listings[symbol] = self._listings.pop(security_id)
            for each in self._listings[symbol]:
                each.symbol = symbol
                self._rename(each, each.name.replace(security_id, symbol, 1))

    def ask_for(self, instrument: Message) -> Contract:
        """One of a request, named by the symbol that its books are under."""
        self.learn(instrument)
        symbol, contract = self._symbol_in(instrument), self._contract_in(instrument)
        wanted = contract._replace(name=symbol)
        if not self.answering([wanted]):
            self._add(symbol, contract).wanted = wanted
        return wanted

    def answering(self, asked: Iterable[Contract]) -> list[Listing]:
        return [
            each
            for wanted in asked
            for each in self.under(wanted.name)
            if each.wanted == wanted or _could_be(each.contract, wanted)
        ]

    def forget(self, symbol: str) -> None:
        for name in {symbol, *(each.name for each in self._listings.pop(symbol, ()))}:
            self.books.pop(name, None)
        self._routes.clear()

    def find(self, named: tuple[Field, ...], asked: tuple[Contract, ...]) -> list[Listing]:
        """The books that these tags could mean, in an answer to a request for those."""
        if (found := self._routes.get((named, asked))) is None:
            found = self._find(Message(named), self.answering(asked))
            if len(self._routes) > _ROUTES_KEPT:
                self._routes.clear()
            self._routes[named, asked] = found
        return found

    def known(self, message: Message) -> list[Listing]:
        """The books that it is about, if there are any already."""
        symbol = self._symbol_in(message)
        return (
            self._fitting(self.everything(), symbol, self._contract_in(message)) if symbol else []
        )

    def _find(self, message: Message, asked: list[Listing]) -> list[Listing]:
        self.learn(message)
        symbol, contract = self._symbol_in(message), self._contract_in(message)
        if not symbol:
            return [each for each in asked if _could_be(each.contract, contract)]
        found = self._fitting(asked, symbol, contract) or self._fitting(
            self.everything(), symbol, contract
        )
        if not found and len(asked) == 1 and _may_be_respelled(asked[0], contract):
            found = asked
            if not asked[0].is_heard_of:
                asked[0].contract = contract
        if not found:
            is_akin = len(asked) == 1 and asked[0].contract.symbol == contract.symbol
            is_vague = is_akin and not self._instruments[asked[0].symbol].tags
            found = [self._add(asked[0].symbol if is_vague else symbol, contract)]
        if len(found) == 1:
            found[0].is_heard_of = True
            self._complete(found[0], contract)
        return found

    @staticmethod
    def _fitting(among: list[Listing], symbol: str, contract: Contract) -> list[Listing]:
        found = [
            each
            for each in among
            if each.contract.is_same(contract)
            or (
                (each.symbol == symbol or each.contract.symbol == contract.symbol)
                and _could_be(each.contract, contract)
            )
        ]
        found = [each for each in found if each.contract.is_same(contract)] or found
        return [each for each in found if each.symbol == symbol] or found

    def _complete(self, listing: Listing, told: Contract) -> None:
        if (completed := listing.contract.completed_by(told)) is not listing.contract:
            listing.contract = completed
            self._routes.clear()
        listing.keeper.book.contract = completed
        listing.keeper.listed_depth = self._depths.get(
            completed.identity.get(tag.SECURITY_ID, ""), 0
        )

    def _add(self, symbol: str, contract: Contract) -> Listing:
        listing = Listing(symbol, symbol, contract, BookKeeper(self._rules))
        sharing = self._listings.setdefault(symbol, [])
        sharing.append(listing)
        self._routes.clear()
        if len(sharing) > 1:
            self._tell_apart(symbol, sharing)
        return listing

    def _tell_apart(self, symbol: str, sharing: list[Listing]) -> None:
        names = names_apart(symbol, [self._as_listed(each.contract) for each in sharing])
        for each, name in zip(sharing, names, strict=True):
            self._rename(each, name)
        self.books[symbol] = book_of_several(names)

    def _as_listed(self, contract: Contract) -> Contract:
        security_id = contract.identity.get(tag.SECURITY_ID, "")
        listed = (each[security_id] for each in self._listed.values() if security_id in each)
        return contract.completed_by(next(listed, contract))

    def _rename(self, listing: Listing, name: str) -> None:
        was_shown = self.books.get(listing.name) is listing.keeper.book
        if was_shown:
            self.books[name] = self.books.pop(listing.name)
        listing.name = name

    def _contract_in(self, message: Message) -> Contract:
        """Without the user's name, which a message that leaves tags out would not get."""
        return Contract(self._instruments.contract_in(message).tags)

    def _symbol_in(self, message: Message) -> str:
        security_id = message.get(tag.SECURITY_ID)
        if _has_symbol(message) or not security_id:
            return self._instruments.symbol_in(message)
        defined = (
            each for each in self._instruments if (tag.SECURITY_ID, security_id) in each.tags
        )
        listed = self._symbol_of_id.get(security_id, security_id)
        names = [each.symbol for each in defined]
        return names[0] if names and listed not in names else listed


def names_apart(symbol: str, sharing: list[Contract]) -> list[str]:
    """As positions in them would be named."""
    contracts, named = Contracts(), [each._replace(name=symbol) for each in sharing]
    for each in named:
        contracts.meet(each)
    return list(map(contracts.name, named))


def book_of_several(names: list[str]) -> Book:
    """A symbol that could mean any of them has no prices."""
    return Book(stale=f"the feed has several contracts of this name, such as {names[0]}")


def _may_be_respelled(asked: Listing, told: Contract) -> bool:
    """The venue's first answer may spell a Symbol or an exchange in its own way."""
    if asked.is_heard_of:
        return _could_be(asked.contract, told) and not asked.contract.contradicts(told)
    return not asked.contract.contradicts(
        Contract(tuple(x for x in told.tags if x[0] != tag.SYMBOL))
    )


def _could_be(one: Contract, other: Contract) -> bool:
    return not conflict(one.identity, other.identity)


def _has_symbol(message: Message) -> bool:
    return message.get(tag.SYMBOL) not in ("", "[N/A]")
