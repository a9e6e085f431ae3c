"""Instrument blocks: at some venues several tags name an instrument, and a symbol only its root."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from fixdesk.exchange.gateway.syntax import Fields
from fixdesk.exchange.gateway.terms import read_terms
from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Terms
from fixdesk.fix import tag
from fixdesk.fix.message import Field
from fixdesk.hsvf.instruments import is_same_instrument
from fixdesk.venue.model import Venue
from fixdesk.venue.practice import Practice

STRATEGY = "STR"
BLOCK_TAGS = {
    tag.SECURITY_TYPE: "SecurityType",
    tag.SYMBOL: "Symbol",
    tag.MATURITY_MONTH_YEAR: "MaturityMonthYear",
    tag.MATURITY_DAY: "MaturityDay",
    tag.PUT_OR_CALL: "PutOrCall",
    tag.STRIKE_PRICE: "StrikePrice",
}

_STRATEGY_SYMBOL = (r"[!-~]([ -~]{0,28}[!-~])?", "1 to 30 ASCII characters")
_FORMS = {
    tag.SYMBOL: (r"[!-~]{1,6}", "a root of 1 to 6 ASCII characters"),
    tag.MATURITY_MONTH_YEAR: (r"20\d\d(0[1-9]|1[0-2])", "a month such as 202703"),
    tag.MATURITY_DAY: (r"0?[1-9]|[12]\d|3[01]", "a day of the month"),
    tag.PUT_OR_CALL: ("[01]", "0 for a put or 1 for a call"),
    tag.STRIKE_PRICE: (
        r"(?=.*[1-9])\d{1,7}(\.\d{0,4})?",
        "a price above 0, with 4 decimals at most",
    ),
}


class Blocks:
    """`tags` has each book's block, by the operator's name for the book."""

    def __init__(self, venue: Venue, practice: Practice, market: Market) -> None:
        self.tags: dict[str, Fields] = {}
        self._listed: dict[str, Fields] = {}
        self._listed_under: dict[Field, list[str]] = defaultdict(list)
        self.in_use = bool(venue.orders.instrument_blocks)
        self._venue = venue
        self._practice = practice
        self._market = market

    def is_strategy(self, symbol: str) -> bool:
        return self.tags.get(symbol, {}).get(tag.SECURITY_TYPE) == STRATEGY

    def fields_of(self, symbol: str) -> list[Field]:
        """A tag that the instrument does not have is there with no value."""
        if symbol not in self.tags:
            return list(self._listed.get(symbol, {tag.SYMBOL: symbol}).items())
        return [(number, self.tags[symbol].get(number, "")) for number in BLOCK_TAGS]

    def terms(self, fields: Fields) -> Terms:
        terms = read_terms(fields, self._venue, self._practice)
        terms = replace(terms, symbol=self.symbol_of(fields))
        if not self.in_use:
            return terms
        if terms.price is not None and terms.price <= 0 and not self.is_strategy(terms.symbol):
            raise Refusal("only a strategy's price can be 0 or below.")
        return terms

    def symbol_of(self, fields: Mapping[int, str]) -> str:
        """A well-formed block opens an empty book on first use."""
        if self._venue.orders.numeric_symbols and not self._listed_name(fields):
            raise _unknown(f'"{fields.get(tag.SYMBOL)}" is no number in the list (35=x).')
        if not self.in_use:
            return (
                self._listed_name(fields)
                or fields.get(tag.SYMBOL)
                or fields.get(tag.SECURITY_ID, "")
            )
        block = self.read(fields)
        return self.find(block) or self._open(self._free_name(block), block).symbol

    def _listed_name(self, fields: Mapping[int, str]) -> str:
        """Where several fit, the one of which the most tags are stated."""
        fitting = [
            name
            for number in (tag.SECURITY_ID, tag.SYMBOL)
            for name in self._listed_under.get((number, fields.get(number, "")), ())
            if all(
                (fields.get(n) or value) == value
                for n, value in self._listed[name].items()
                if value
            )
        ]
        return max(
            fitting, key=lambda name: len(self._listed[name].keys() & fields.keys()), default=""
        )

    def find(self, block: Fields) -> str:
        same = (name for name, tags in self.tags.items() if is_same_instrument(tags, block))
        return next(same, "")

    def list_new(self, name: str, tags: Mapping[int, str]) -> None:
        if not self.in_use:
            own = self._listed[name] = {tag.SYMBOL: name} | dict(tags)
            for number in (tag.SECURITY_ID, tag.SYMBOL):
                if own.get(number):
                    self._listed_under[number, own[number]].append(name)
            return
        try:
            block = self.read(tags)
        except Refusal as refusal:
            raise Refusal(f"the tags of the practice instrument {name}: {refusal}") from None
        if twin := self.find(block):
            raise Refusal(f"the practice instruments {twin} and {name} have the same tags.")
        self._open(name, block)

    def adopt(self, name: str, tags: Mapping[int, str]) -> Book:
        """From now on the operator's `name` means this instrument, whatever it meant before."""
        block = self.read(tags)
        if not (self.find(block) or self._is_taken(name)):
            return self._open(name, block)
        book = self._market.aliases[name] = self._market.book(self.symbol_of(block))
        return book

    def read(self, fields: Mapping[int, str]) -> Fields:
        kinds = self._venue.orders.instrument_blocks
        kind = fields.get(tag.SECURITY_TYPE, "")
        if kind not in kinds:
            raise _unknown(f"SecurityType (167) must be one of {', '.join(kinds)}.")
        optional = (
            [tag.MATURITY_DAY]
            if tag.MATURITY_DAY in fields and tag.MATURITY_MONTH_YEAR in kinds[kind]
            else []
        )
        block = {tag.SECURITY_TYPE: kind}
        for number in (tag.SYMBOL, *kinds[kind], *optional):
            is_strategy_symbol = (number, kind) == (tag.SYMBOL, STRATEGY)
            any_value = (".+", "given")
            pattern, form = (
                _STRATEGY_SYMBOL if is_strategy_symbol else _FORMS.get(number, any_value)
            )
            if not re.fullmatch(pattern, fields.get(number, ""), re.ASCII):
                raise _unknown(f"with 167={kind}, tag {number} must be {form}.")
            block[number] = fields[number]
        return block

    def _open(self, name: str, block: Fields) -> Book:
        self.tags[name] = block
        return self._market.list_symbol(name, self._practice.unlisted_tick)

    def _free_name(self, block: Fields) -> str:
        """Such as ENI-202709, or ENI-202709-C14 for an option."""
        option = {"0": "P", "1": "C"}.get(block.get(tag.PUT_OR_CALL, ""), "") + block.get(
            tag.STRIKE_PRICE, ""
        )
        month = block.get(tag.MATURITY_MONTH_YEAR, "") + (
            block[tag.MATURITY_DAY].zfill(2) if tag.MATURITY_DAY in block else ""
        )
        name = "-".join(filter(None, (block[tag.SYMBOL], month, option)))
        while self._is_taken(name):
            name += "'"
        return name

    def _is_taken(self, name: str) -> bool:
        return name in self._market.books or name in self._market.aliases


def _unknown(text: str) -> Refusal:
    return Refusal(f"no such instrument: {text}", Reason.UNKNOWN_SYMBOL)
