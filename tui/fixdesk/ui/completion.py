"""What may come next in a half-typed line."""

import re
from collections.abc import Iterable, Mapping

from fixdesk.desk.desk import Desk
from fixdesk.lines import family_lines
from fixdesk.lines.commands import ORDERS, SECOND, ListKind, ProposalKind, Side, Status
from fixdesk.lines.parser import AMEND_OPTIONS, INSTRUMENT_OPTIONS, ORDER_OPTIONS, VERBS, Verb
from fixdesk.lines.session_lines import LOGON_OPTIONS, SESSIONS
from fixdesk.ui.controller import ScreenVerb
from fixdesk.venue.families import TITLES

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
    "up",
    "down",
    "with",
    "text",
    "heartbeat",
    "sub",
}
_LONE_WORDS = ("open", "close", "hedge", "speculation", "deferred")
_SAVING = re.compile(r"\s*template\s+save\s+\S+\s+", re.IGNORECASE)
_HAVE_PARTS = (*ListKind, *ProposalKind, "cross", "strategy")


def takes_proposals(desk: Desk) -> bool:
    return any(kind in desk.profile.venue.orders.families for kind in ProposalKind)


def offered_verbs(desk: Desk) -> dict[str, Verb]:
    """Without those that this venue would refuse."""
    orders = desk.profile.venue.orders
    lacking = {*TITLES, *ListKind} - {
        *orders.families,
        *(orders.lists.kinds if orders.lists else ()),
    }
    lacking |= set() if takes_proposals(desk) else {"inbox", "accept", "decline"}
    return {word: verb for word, verb in VERBS.items() if word not in lacking}


def known_symbols(desk: Desk) -> list[str]:
    traded = desk.blotter.working.symbols(desk.today)
    feed = desk.profile.settings.market_data
    subscribed = feed.symbols if feed else ()
    defined = (instrument.symbol for instrument in desk.profile.instruments)
    return list(filter(None, dict.fromkeys([*subscribed, *defined, *desk.books, *traded])))


def completions(line: str, desk: Desk, verbs: Mapping[str, ScreenVerb]) -> list[str]:
    """Whole words that could stand in place of the last, unfinished one."""
    *before, stem = line.rpartition(";")[2].lstrip().split(" ")
    words = [word.lower() for word in before if word]
    verb = line.lower().lstrip().partition(" ")[0]
    if saving := _SAVING.match(line):
        return completions(line[saving.end() :], desk, {})
    if verb in verbs and words:
        choices: Iterable[str] = verbs[verb].completions([word for word in before if word][1:])
    elif verb in _HAVE_PARTS and (words or ";" in line):
        choices = _in_a_part(verb, words if ";" in line else words[1:], ";" not in line, desk)
    else:
        choices = _after(words, desk) if words else {**offered_verbs(desk), **verbs}
    return [str(each) for each in choices if each.lower().startswith(stem.lower())]


def _in_a_part(verb: str, words: list[str], is_first: bool, desk: Desk) -> Iterable[str]:
    """`words` are those since the verb, or since the last semicolon."""
    if verb == "cross" and is_first:
        if len(words) < 2:
            return known_symbols(desk) if words else []
        return _options(family_lines.CROSS_OPTIONS, words[2:], desk)
    if verb == "strategy" and is_first:
        if not words:
            return []
        words = words[1:]
    if not words:
        return list(Side)
    if verb == "cross":
        return _options(family_lines.SIDE_OPTIONS, words[1:], desk)
    if len(words) < 3:
        return known_symbols(desk) if len(words) == 2 else []
    if verb == "strategy":
        return [";"] if len(words) == 3 else []
    options = ORDER_OPTIONS if verb in list(ListKind) else family_lines.LEG_OPTIONS
    return _options(options, words[3:], desk)


def _after(words: list[str], desk: Desk) -> Iterable[str]:
    match words:
        case ["buy" | "sell", _] | ["cancel", "all"] | ["instrument" | "interest"]:
            return known_symbols(desk)
        case ["buy" | "sell", _, _, *rest]:
            return _options(ORDER_OPTIONS, rest, desk)
        case ["amend" | "cancel" | "status" | "wait" | "resolve" | "show" as verb]:
            blotter = desk.blotter
            orders = blotter.current_orders(desk.today) if verb == "show" else blotter.open_orders()
            labels = [order.label for order in reversed(orders)]
            return [*labels, *["all"] * (verb in ("cancel", "status"))]
        case ["amend", _, *rest]:
            return _options(AMEND_OPTIONS, rest, desk)
        case ["instrument", _, *rest]:
            return _options(INSTRUMENT_OPTIONS, rest, desk)
        case ["wait" | "resolve", _]:
            return list(Status)
        case ["accept" | "decline"]:
            return [each.label for each in reversed(desk.blotter.proposals) if each.awaits_us]
        case ["accept", _, *rest]:
            return _options(family_lines.ACCEPT_OPTIONS, rest, desk)
        case ["inbox"]:
            return ["all"]
        case ["logon", *rest]:
            return _options(LOGON_OPTIONS, rest, desk)
        case ["logout" | "disconnect" | "ping"]:
            return list(desk.links)
        case ["seq"] | ["seq", _, _]:
            return ["out", "in"]
    return []


def _options(options: Iterable[str], typed: list[str], desk: Desk) -> list[str]:
    if typed[-1:] and typed[-1] in _TAKE_A_VALUE:
        return []
    orders, links = desk.profile.venue.orders, desk.links
    values = {str(name): list(rule.values) for name, rule in orders.words.items()}
    if typed[-1:] in (["capacity"], ["trigger"]):
        return values.get(typed[-1], [])
    if typed[-1:] == ["via"]:
        return [session for session in links if session in (ORDERS, SECOND)]
    offered = {
        "qts": bool(orders.qts),
        "show": bool(orders.iceberg),
        "force": not desk.profile.live,
        "via": SECOND in links,
        **{session: session in links for session in SESSIONS},
        **{word: word in orders.special_types for word in ("through", "committed", "cpi")},
        **{word: word in values for word in ("capacity", "trigger", "with")},
        **{word: any(word in each for each in values.values()) for word in _LONE_WORDS},
    }
    return [word for word in options if word not in typed and offered.get(word, True)]
