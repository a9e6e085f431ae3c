"""The operator's lines for the market's time: its clock, and each book's phase."""

from datetime import timedelta

from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.matching import auction
from fixdesk.exchange.operator.lines import Verb
from fixdesk.exchange.traders import Traders
from fixdesk.lines.words import Words
from fixdesk.text import trimmed


class Timing:
    def __init__(self, parts: Parts, traders: Traders) -> None:
        self._market, self._clock, self._traders = parts.market, parts.clock, traders
        self.verbs = [Verb("advance TIME", "Move the market's clock on", self._advance)]
        if parts.practice.auctions:
            summary = "Start an auction, or end it with its match"
            self.verbs.append(Verb("phase SYMBOL pre-open|open", summary, self._phase))

    def _advance(self, words: Words) -> str:
        seconds = words.duration()
        words.finish()
        with self._market.one_event():
            self._clock.advance(timedelta(seconds=seconds))
        return f"The market's clock moved on by {seconds:g} s."

    def _phase(self, words: Words) -> str:
        name, phase = words.take("the symbol"), words.choice("a phase", ("pre-open", "open"))
        words.finish()
        book = self._market.named(name)
        if phase == "pre-open":
            with self._market.one_event():
                left = self._traders.stand_down(book.symbol)
                book.is_pre_open = True
            traders = ' The background traders left it; "traders on" brings them back.' * left
            return f'{name} is in pre-open: orders rest until "phase {name} open".{traders}'
        if match := auction.open_book(self._market, book):
            return f"{name} opened with {trimmed(match.quantity)} @ {trimmed(match.price)}."
        return f"{name} is open, with no opening trade."
