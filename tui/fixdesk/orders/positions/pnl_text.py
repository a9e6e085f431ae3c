"""Holdings and their profit and loss in words, as order lines, tables and the screen show them."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from fixdesk.fix.values import spelled_as
from fixdesk.orders.events import PositionSet
from fixdesk.orders.positions.pnl import Mark, Pnl, totals
from fixdesk.orders.positions.position import Holding
from fixdesk.text import rounded, trimmed

UNKNOWN = "unknown"
ASSUMED, TIMES_ONE = "multiplier 1 assumed", "×1"
_EXACT_PLACES = 4
_AGES = ((24 * 3600, "d"), (3600, "h"), (60, "m"))


def size(quantity: Decimal) -> str:
    return f"{'+' * (quantity > 0)}{trimmed(quantity)}" if quantity else "flat"


def average(holding: Holding) -> str:
    if holding.average_price is None:
        return UNKNOWN if holding.quantity else ""
    return rounded(holding.average_price)


def amount(figure: Decimal | None) -> str:
    """Exact if that is short enough to read, and else marked as rounded."""
    if figure is None:
        return UNKNOWN
    exact, places = trimmed(figure), 2 if abs(figure) >= 1 else 3 - figure.adjusted()
    is_short = len(exact.partition(".")[2]) <= max(places, _EXACT_PLACES)
    return exact if is_short else f"≈{figure:.{places}f}"


def profit(figure: Decimal | None) -> str:
    text = amount(figure)
    if figure is None or figure <= 0:
        return text
    return f"≈+{text[1:]}" if text.startswith("≈") else f"+{text}"


def points(figure: Decimal | None, pnl: Pnl) -> str:
    """What follows a figure that is no money."""
    return f" {pnl.unit}" if figure and pnl.in_points else ""


def qualifier(figure: Decimal | None, pnl: Pnl) -> str:
    """For a table, which has no room to say that the multiplier is assumed."""
    return f" {TIMES_ONE}" if figure and pnl.multiplier_assumed else points(figure, pnl)


def fees(pnl: Pnl) -> str:
    """Empty if the venue reported none. Beside another currency, a bare figure would seem in it."""
    sums, mark = sorted(pnl.fees_by_currency.items()), "?" * pnl.fees_in_doubt
    if [currency for currency, _ in sums] == [pnl.currency]:
        return amount(sums[0][1]) + mark
    return " + ".join(f"{amount(fee)} {currency}".rstrip() for currency, fee in sums) + mark


def age(mark: Mark, now: datetime) -> str:
    seconds = max(int((now - mark.at).total_seconds()), 0)
    length, unit = next((each for each in _AGES if seconds >= each[0]), (1, "s"))
    return f"{seconds // length}{unit}"


def totals_of(holdings: Sequence[Holding], *, today: bool = False) -> list[tuple[Pnl, bool]]:
    """Each currency's, and whether a position in it is in doubt. One holding needs none."""
    rows = [(pnl, x.doubt) for x in holdings if (pnl := x.today if today else x.pnl)]
    doubted = {pnl.currency for pnl, doubt in rows if doubt}
    found = totals(pnl for pnl, _ in rows) if len(rows) > 1 else []
    return [(each, spelled_as(each.currency, doubted) in doubted) for each in found]


def describe_holdings(holdings: Sequence[Holding], now: datetime) -> list[str]:
    lines = [_described(each, now) for each in holdings]
    for total, is_in_doubt in totals_of(holdings):
        parts = [f"realized {profit(total.realized)}", f"open {profit(total.unrealized)}"]
        parts += [f"fees {fees(total)}"] * bool(fees(total)) + ["in doubt"] * is_in_doubt
        parts += [ASSUMED] * total.multiplier_assumed
        lines.append(f"total in {total.currency}: {', '.join(parts)}")
    return lines


def describe_setting(name: str, was: Decimal, word: PositionSet) -> str:
    where = f" in {word.account}" if word.account else ""
    price = "" if word.price is None else f" at {trimmed(word.price)}"
    change = f"{name}{where} from {size(was)} to {size(word.quantity)}{price}"
    whose = ", on the user's word" * word.by_the_user
    return f"{change}{whose}: {word.reason}".rstrip(": ")


def named(holding: Holding) -> str:
    return f"{holding.symbol} in {holding.account}" if holding.account else holding.symbol


def _described(holding: Holding, now: datetime) -> str:
    parts = [size(holding.quantity) + f" at {average(holding)}" * bool(holding.quantity)]
    if pnl := holding.pnl:
        parts.append(f"realized {profit(pnl.realized)} {pnl.unit * (pnl.realized is not None)}")
        if (today := holding.today) and today is not pnl:
            parts.append(f"today {profit(today.realized)}{points(today.realized, pnl)}")
        if holding.quantity:
            parts.append(f"open {profit(pnl.unrealized)}{points(pnl.unrealized, pnl)}")
        if holding.quantity and (mark := holding.mark):
            parts.append(f"mark {trimmed(mark.price)} ({age(mark, now)} old)")
        parts += [f"fees {fees(pnl)}"] * bool(fees(pnl))
        parts += ["the venue's fees may be running totals"] * pnl.fees_in_doubt
        parts += ["no multiplier is set"] * pnl.in_points + [ASSUMED] * pnl.multiplier_assumed
    parts += [f"in doubt: {holding.doubt}"] * bool(holding.doubt)
    return f"{named(holding)}: {', '.join(each.rstrip() for each in parts)}"
