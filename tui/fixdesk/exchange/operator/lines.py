"""What the operator can type, and the answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.exchange.faults import Faults
from fixdesk.exchange.gateway.instrument_blocks import Blocks
from fixdesk.exchange.ledger import Ledger
from fixdesk.exchange.matching import corrections, expiry
from fixdesk.exchange.matching.checks import check_digits
from fixdesk.exchange.matching.events import LastPriceSet
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import ZERO, Trade
from fixdesk.exchange.operator import instruments
from fixdesk.exchange.operator.narration import describe_book, describe_entry
from fixdesk.exchange.operator.orders import OperatorOrders
from fixdesk.exchange.traders import Traders
from fixdesk.lines.commands import Amend, Cancel, CancelAll, NewList, NewOrder, Raw
from fixdesk.lines.parser import Language
from fixdesk.lines.words import Words
from fixdesk.text import trimmed
from fixdesk.venue.orders import EXTENSION_TYPES

_USAGE_WIDTH = 36


@dataclass(frozen=True)
class Verb:
    """With no `run`, the line belongs to the order-line language."""

    usage: str
    summary: str
    run: Callable[[Words], str] | None = None


class Operator:
    def __init__(
        self,
        market: Market,
        ledger: Ledger,
        traders: Traders,
        faults: Faults,
        blocks: Blocks | None = None,
        send: Callable[[Raw], str] | None = None,
    ) -> None:
        self._send = send
        self._blocks = blocks
        self._faults = faults
        self._market = market
        self._ledger = ledger
        self._traders = traders
        self._orders = OperatorOrders(market, ledger, traders)
        verbs = [
            Verb("buy QTY SYMBOL @ PRICE|mkt ...", "Buy, as another firm"),
            Verb("sell QTY SYMBOL @ PRICE|mkt ...", "Sell, as another firm"),
            Verb("oco ORDER ; ORDER", "One cancels the other"),
            Verb("opo ORDER ; ORDER", "One places the other"),
            Verb("amend NAME [qty Q] [price P] ...", "Change an order of yours"),
            Verb("cancel NAME|ORDERID|all [SYMBOL]", "Cancel any one order, or all of yours"),
            Verb("bust EXECID", "Cancel a client's fill", self._bust),
            Verb("correct EXECID [qty Q] [price P]", "Change a client's fill", self._correct),
            Verb("close", "Expire day orders and refuse new ones", self._close),
            Verb("open", "Take orders again", self._open),
            Verb(
                "clear SYMBOL [all]", "Leave only clients' orders in a book, or none", self._clear
            ),
            Verb("last SYMBOL PRICE", "Set the last price, with no trade", self._last),
            Verb(instruments.USAGE, "List a symbol or a spread, or change it", self._list),
            Verb("traders on|off [SYMBOL]", "Start or stop the background traders", self._switch),
            Verb("fault NAME", "Misbehave once, on the next report", self._fault),
            Verb("book SYMBOL", "Show a book", self._book),
            Verb("orders", "List your and the clients' live orders", self._live_orders),
            Verb("help", "Show this list", self._help),
        ]
        self.verbs: dict[str, Verb] = {}
        self.add(verbs)

    def add(self, verbs: Iterable[Verb]) -> None:
        self.verbs |= {verb.usage.split()[0]: verb for verb in verbs}

    def run(self, line: str) -> str:
        """The answer. A wrong line raises InputError, and changes no order."""
        # A message's text need not be made of words: a quote in it may stand alone.
        if line.lower().split()[:1] == ["raw"]:
            return self._order_line(line)
        words = Words(line)
        if not words:
            return ""
        verb = self.verbs[words.choice("an operator's command", self.verbs)]
        return verb.run(words) if verb.run else self._order_line(line)

    def _order_line(self, line: str) -> str:
        command = Language({}, EXTENSION_TYPES).parse(line)
        match command:
            case NewOrder() | NewList():
                return self._orders.place(command)
            case Amend():
                return self._orders.amend(command)
            case Cancel():
                return self._orders.cancel(command.order)
            case Raw() if self._send:
                return self._send(command)
        if not isinstance(command, CancelAll) or command.side or command.own:
            raise InputError('the operator cancels one order, or "all" with perhaps a symbol.')
        return self._orders.cancel_all(command.symbol and self._market.named(command.symbol).symbol)

    def _list(self, words: Words) -> str:
        return instruments.list_instrument(self._market, self._traders, self._blocks, words)

    def _bust(self, words: Words) -> str:
        exec_id = words.take("the fill's ExecID")
        words.finish()
        trade = self._trade(exec_id)
        what = _describe(trade)
        corrections.bust(self._market, trade)
        return f"Busted the trade of {what}."

    def _correct(self, words: Words) -> str:
        exec_id, changes = words.take("the fill's ExecID"), read_figures(words, "what to correct")
        trade = self._trade(exec_id)
        quantity, price = changes.get("qty", trade.quantity), changes.get("price", trade.price)
        corrections.correct(self._market, trade, quantity, price)
        return f"The trade is now {_describe(trade)}."

    def _trade(self, exec_id: str) -> Trade:
        if exec_id not in self._ledger.by_exec_id:
            raise InputError(f'no fill has the ExecID "{exec_id}". Use tag 17 of its report.')
        return self._ledger.by_exec_id[exec_id]

    def _close(self, words: Words) -> str:
        words.finish()
        expiry.close_market(self._market)
        return 'The market is closed: day orders expired, and new orders are refused until "open".'

    def _open(self, words: Words) -> str:
        words.finish()
        with self._market.one_event():
            expiry.open_market(self._market)
            self._traders.quote()
        return "The market is open."

    def _clear(self, words: Words) -> str:
        name, everyone = words.take("the symbol"), words.accept("all")
        words.finish()
        symbol = self._market.named(name).symbol
        with self._market.one_event():
            self._market.stops.forget_last_trade(symbol)
            self._traders.stand_down(symbol)
            self._orders.cancel_all(symbol)
            if everyone:
                self._orders.cancel_clients(symbol)
        left = "no orders" if everyone else "only clients' orders"
        return f"{symbol} holds {left}, and its background traders stand down."

    def _last(self, words: Words) -> str:
        name, price = words.take("the symbol"), words.number("the price")
        words.finish()
        check_digits("price", price)
        book = self._market.named(name)
        with self._market.one_event():
            book.last_trade = Trade(book.symbol, ZERO, price, ())
            self._market.emit(LastPriceSet(book.symbol, price))
        return f"The last price of {name} is {trimmed(price)}."

    def _switch(self, words: Words) -> str:
        on = words.choice("on or off", ("on", "off")) == "on"
        symbol = words.take("the symbol") if words else ""
        words.finish()
        books = [self._market.named(symbol)] if symbol else list(self._market.books.values())
        for book in books:
            if not on:
                self._traders.stand_down(book.symbol)
            elif symbol or self._traders.can_quote(book):
                self._traders.resume(book)
        where = symbol or "every listed book"
        if not on:
            return f"The background traders left {where}."
        still = ", and stand still" if self._traders.still else ""
        return f"The background traders are in {where}{still}."

    def _fault(self, words: Words) -> str:
        name = words.choice("a fault", self._faults.known)
        words.finish()
        self._faults.arm(name)
        return f'The fault "{name}" will strike once.'

    def _book(self, words: Words) -> str:
        symbol = words.take("the symbol")
        words.finish()
        return describe_book(self._market, self._market.named(symbol))

    def _live_orders(self, words: Words) -> str:
        words.finish()
        entries = [entry for order, entry in self._ledger.entries.items() if order.is_live]
        lines = [describe_entry(x) + ", held" * (x.order in self._market.held) for x in entries]
        return "\n".join(lines) or "No live orders."

    def _help(self, words: Words) -> str:
        words.finish()
        return "\n".join(map(_help_line, self.verbs.values()))


def read_figures(words: Words, what: str) -> dict[str, Decimal]:
    """The rest of a line: `qty Q`, `price P`, or both."""
    changes: dict[str, Decimal] = {}
    while words or not changes:
        part = words.choice(what, ("qty", "price"))
        if part in changes:
            raise words.error(f'"{part}" is given twice. Remove one.')
        read = words.positive if part == "qty" else words.number
        changes[part] = read("the quantity" if part == "qty" else "the price")
    return changes


def _help_line(verb: Verb) -> str:
    usage = verb.usage if len(verb.usage) < _USAGE_WIDTH else f"{verb.usage}\n{' ' * _USAGE_WIDTH}"
    return f"{usage:<{_USAGE_WIDTH}}{verb.summary}"


def _describe(trade: Trade) -> str:
    return f"{trimmed(trade.quantity)} {trade.symbol} @ {trimmed(trade.price)}"
