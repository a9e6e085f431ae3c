"""Orders, books and events in plain words, for the operator."""

from fixdesk.exchange.ledger import Entry, Ledger
from fixdesk.exchange.matching.auction import indication
from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.events import Change, Event, OrderEvent, Restatement
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Arrangement, Order, State, Terms
from fixdesk.lines.commands import Side, TimeInForce
from fixdesk.text import trimmed

_UNTOLD = (Change.RECEIVED, Change.REFILLED, Change.REPLACING, Change.CANCELING)


def describe_terms(terms: Terms) -> str:
    """As an order line."""
    options = {
        "stop": terms.stop,
        "@": terms.price,
        "qts": terms.trigger_quantity,
        "show": terms.show,
        "min": terms.minimum,
    }
    words = [terms.side.value, trimmed(terms.quantity), terms.symbol]
    words += [f"{word} {trimmed(value)}" for word, value in options.items() if value is not None]
    if terms.price is None and terms.stop is None:
        words.append("mtl" if terms.to_limit else "mkt")
    if terms.arrangement not in (Arrangement.BOOK, Arrangement.PROPOSED):
        words.append(terms.arrangement)
    if terms.counterparty:
        words.append(f"with {terms.counterparty}")
    if terms.time_in_force is not TimeInForce.DAY:
        words.append(terms.time_in_force.value)
    if expiry := terms.expire_time or terms.last_day:
        words.append(str(expiry))
    return " ".join(words)


def describe_entry(entry: Entry) -> str:
    return f"{_label(entry)}: {describe_terms(entry.order.terms)}: {_progress(entry.order)}"


def describe_book(market: Market, book: Book) -> str:
    rows = [("bid", "price", "ask")]
    rows += [("", price, size) for price, size in _sizes(market, book, Side.SELL)]
    rows += [(size, price, "") for price, size in _sizes(market, book, Side.BUY)]
    table = [f"{bid:>8} {price:>12} {ask:>8}".rstrip() for bid, price, ask in rows]
    trade = book.last_trade
    last = f"last trade {trimmed(trade.price)}" if trade else "no trade yet"
    if book.is_pre_open:
        due = indication(book)
        match = f", would open with {trimmed(due.quantity)} @ {trimmed(due.price)}" if due else ""
        last += f", in pre-open{match}"
    if len(rows) == 1:
        return f"{book.symbol}: the book is empty, {last}."
    return "\n".join([f"{book.symbol}: {last}", *table])


def describe_event(event: Event, ledger: Ledger) -> str:
    """Empty for what is not worth a line: pending states, and all but clients' orders."""
    if not isinstance(event, OrderEvent | Restatement) or not event.order.firm.is_client:
        return ""
    order, trade = event.order, event.trade
    entry = ledger.entries[order]
    if trade:
        what = f"{trimmed(trade.quantity)} {trade.symbol} @ {trimmed(trade.price)}"
        if isinstance(event, Restatement):
            what = f"fill corrected to {what}" if trade.quantity else "fill busted"
        else:
            what = f"{'bought' if order.terms.side is Side.BUY else 'sold'} {what}"
        return f"{_label(entry)}: {what}, ExecID {entry.last_exec_ids[trade]}: {_progress(order)}"
    assert isinstance(event, OrderEvent)
    if event.change in _UNTOLD:
        return ""
    what = "" if event.change is Change.REJECTED else f"{describe_terms(order.terms)}: "
    why = f": {event.text}" if event.text else ""
    return f"{_label(entry)}: {what}{event.change.name.lower()}{why}"


def _sizes(market: Market, book: Book, side: Side) -> list[tuple[str, str]]:
    """From the highest price down. "18+5i" is 18 lots of direct orders and 5 implied."""
    sizes = {price: [trimmed(size)] for price, size in book.levels(side)}
    if implied := market.implieds.best(book.symbol, side):
        sizes.setdefault(implied.price, []).append(f"{trimmed(implied.size)}i")
    return [(trimmed(price), "+".join(sizes[price])) for price in sorted(sizes, reverse=True)]


def _label(entry: Entry) -> str:
    name = f" ({entry.name})" if entry.name else ""
    return f"{entry.order.firm.name} order {entry.order_id}{name}"


def _progress(order: Order) -> str:
    parts = [order.state.name.lower()]
    if order.state is State.WORKING and order.terms.stop is not None and not order.triggered:
        parts = ["waiting for its stop"]
    if order.filled:
        parts.append(f"{trimmed(order.filled)} done at {trimmed(order.average_price)}")
    if order.filled and order.leaves:
        parts.append(f"{trimmed(order.leaves)} left")
    return ", ".join(parts)
