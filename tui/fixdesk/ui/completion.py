"""What may come next in a half-typed line."""

from collections.abc import Iterable, Mapping

from fixdesk.desk.desk import Desk
from fixdesk.trading.commands import Side, Status
from fixdesk.trading.lines import AMEND_OPTIONS, INSTRUMENT_OPTIONS, ORDER_OPTIONS, VERBS
from fixdesk.ui.hands import ScreenVerb

_TAKE_A_VALUE = {
    "@",
    "stop",
    "qts",
    "show",
    "min",
    "gtd",
    "account",
    "as",
    "qty",
    "leaves",
    "price",
}


def known_symbols(desk: Desk) -> list[str]:
    traded = (order.symbol for order in desk.blotter.current_orders(desk.ledger.today))
    subscribed = desk.feed.settings.symbols if desk.feed.settings else ()
    defined = (instrument.symbol for instrument in desk.profile.instruments)
    return list(filter(None, dict.fromkeys([*subscribed, *defined, *desk.feed.books, *traded])))


def completions(line: str, desk: Desk, verbs: Mapping[str, ScreenVerb]) -> list[str]:
    """Whole words that could stand in place of the last, unfinished one."""
    *before, stem = line.rpartition(";")[2].lstrip().split(" ")
    words = [word.lower() for word in before if word]
    if ";" in line or words[:1] in (["oco"], ["opo"]):
        words = words if ";" in line else words[1:]
        choices = _after(words, desk, verbs) if words else list(Side)
    else:
        choices = _after(words, desk, verbs) if words else [*VERBS, *verbs]
    return [str(each) for each in choices if each.lower().startswith(stem.lower())]


def _after(words: list[str], desk: Desk, verbs: Mapping[str, ScreenVerb]) -> Iterable[str]:
    match words:
        case [verb] if verb in verbs:
            return verbs[verb].completions()
        case ["buy" | "sell", _] | ["cancel", "all"] | ["instrument"]:
            return known_symbols(desk)
        case ["buy" | "sell", _, _, *rest]:
            return _options(ORDER_OPTIONS, rest, desk)
        case ["amend" | "cancel" | "status" | "wait" | "resolve" | "show" as verb]:
            blotter = desk.blotter
            orders = (
                blotter.current_orders(desk.ledger.today)
                if verb == "show"
                else blotter.open_orders()
            )
            labels = [order.label for order in reversed(orders)]
            return [*labels, *["all"] * (verb in ("cancel", "status"))]
        case ["amend", _, *rest]:
            return _options(AMEND_OPTIONS, rest, desk)
        case ["instrument", _, *rest]:
            return _options(INSTRUMENT_OPTIONS, rest, desk)
        case ["wait" | "resolve", _]:
            return list(Status)
        case ["logon"]:
            return ["reset"]
        case ["seq"] | ["seq", _, _]:
            return ["out", "in"]
    return []


def _options(options: Iterable[str], typed: list[str], desk: Desk) -> list[str]:
    if typed[-1:] and typed[-1] in _TAKE_A_VALUE:
        return []
    orders = desk.profile.venue.orders
    unoffered = {"qts": not orders.qts, "show": not orders.iceberg, "force": desk.profile.live}
    return [word for word in options if word not in typed and not unoffered.get(word)]
