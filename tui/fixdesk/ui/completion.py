"""What may come next in a half-typed line."""

import re
from collections.abc import Iterable, Mapping

from fixdesk.desk.desk import Desk
from fixdesk.lines.commands import ORDERS, SECOND, ListKind, Quote, Side, Status
from fixdesk.lines.options import (
    AMEND_OPTIONS,
    INSTRUMENT_OPTIONS,
    LONE_VALUES,
    ORDER_OPTIONS,
    takes_own_words,
)
from fixdesk.lines.parser import Verb
from fixdesk.lines.session_lines import LOGON_OPTIONS, SESSIONS
from fixdesk.lines.words import quote
from fixdesk.ui.controller import ScreenVerb

_TAKE_A_VALUE = {
    "@",
    "stop",
    "qts",
    "show",
    "min",
    "target",
    "limit",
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
_TYPED_WORD = re.compile(r' ((?:[^ "]|"[^"]*"?)*)')
_SAVING = re.compile(r"\s*template\s+save\s+\S+\s+", re.IGNORECASE)


def has_inbox(desk: Desk) -> bool:
    return "inbox" in desk.profile.extension.offered_verbs()


def offered_verbs(desk: Desk) -> dict[str, Verb]:
    """Without those that this venue would refuse."""
    profile = desk.profile
    lacking = {*profile.language.extension_verbs} - {*profile.extension.offered_verbs()}
    return {word: verb for word, verb in profile.language.verbs.items() if word not in lacking}


def known_symbols(desk: Desk) -> list[str]:
    traded = desk.blotter.working.symbols(desk.today)
    defined = (instrument.symbol for instrument in desk.profile.instruments)
    return list(filter(None, dict.fromkeys([*desk.watchlist, *defined, *desk.books, *traded])))


def tradable_symbols(desk: Desk) -> list[str]:
    """Those that are known, and then the rest of the venue's list."""
    return list(dict.fromkeys([*known_symbols(desk), *desk.profile.instruments.listed.by_name]))


def symbol_words(desk: Desk) -> list[str]:
    """As a line takes them, so in quotes where a name has a space."""
    return list(map(quote, tradable_symbols(desk)))


def last_word(line: str) -> str:
    return _typed_words(line)[-1]


def _typed_words(line: str) -> list[str]:
    """A space within quotes splits nothing, even if they are not closed yet."""
    return [found[1] for found in _TYPED_WORD.finditer(f" {line}")]


def completions(line: str, desk: Desk, verbs: Mapping[str, ScreenVerb]) -> list[str]:
    """Whole words that could stand in place of the last, unfinished one."""
    *before, stem = _typed_words(line.rpartition(";")[2].lstrip())
    words = [word.lower() for word in before if word]
    verb = line.lower().lstrip().partition(" ")[0]
    if saving := _SAVING.match(line):
        return completions(line[saving.end() :], desk, {})
    profile, is_first = desk.profile, ";" not in line
    known, is_local = profile.language.verbs.get(verb), is_first and words[1:2] == ["local"]
    if verb in verbs and words:
        choices: Iterable[str] = verbs[verb].completions([word for word in before if word][1:])
    elif verb in list(ListKind) and words == [verb]:
        lists = profile.venue.orders.lists
        choices = ["local", *(Side if lists and verb in lists.kinds else ())]
    elif known and known.order_options and (words or not is_first):
        choices = _in_an_order(known.order_options, words[is_first + is_local :], desk)
    elif verb in profile.language.extension_verbs and (words or not is_first):
        choices = profile.extension.next_words(verb, words[is_first:], is_first, _Completer(desk))
    else:
        choices = _after(words, desk) if words else {**offered_verbs(desk), **verbs}
    begun = stem.lower().removeprefix('"')
    return [str(each) for each in choices if each.lower().removeprefix('"').startswith(begun)]


class _Completer:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk

    def symbols(self) -> list[str]:
        return symbol_words(self._desk)

    def options(self, options: Iterable[str], typed: list[str]) -> list[str]:
        return _options(options, typed, self._desk)

    def to_answer(self) -> list[str]:
        return [each.label for each in reversed(self._desk.blotter.inbox.items) if each.awaits_us]


def _in_an_order(options: Iterable[str], words: list[str], desk: Desk) -> Iterable[str]:
    """`words` are those since the verb, or since the last semicolon."""
    if len(words) < 3:
        return symbol_words(desk) if len(words) == 2 else [] if words else list(Side)
    return _options([*options, *desk.profile.language.order_types], words[3:], desk)


def _after(words: list[str], desk: Desk) -> Iterable[str]:
    match words:
        case ["buy" | "sell", _] | ["cancel", "all", "buy" | "sell"] | ["instrument"]:
            return symbol_words(desk)
        case ["cancel", "all"]:
            return [*map(quote, known_symbols(desk)), *Side, "own"]
        case ["cancel", "all", "own"]:
            return [*map(quote, known_symbols(desk)), *Side]
        case ["cancel", first, *_] if first != "all":
            labels = [order.label for order in reversed(desk.blotter.open_orders())]
            return [label for label in labels if label.lower() not in words[1:]]
        case ["flatten"]:
            return [*_held(desk), "all"]
        case ["positions"]:
            return ["venue", "set", "clear"]
        case ["positions", "set" | "clear"]:
            return dict.fromkeys([*_held(desk), *map(quote, known_symbols(desk))])
        case ["watch", *_]:
            return [quote(each) for each in tradable_symbols(desk) if each not in desk.watchlist]
        case ["unwatch", *_]:
            return map(quote, desk.watchlist)
        case ["buy" | "sell", _, _, *_]:
            return _in_an_order(ORDER_OPTIONS, words, desk)
        case ["amend" | "cancel" | "status" | "wait" | "resolve" | "show" | "unlink" as verb]:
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
        case ["logon", *rest]:
            return _options(LOGON_OPTIONS, rest, desk)
        case ["logout" | "disconnect" | "ping"]:
            return list(desk.links)
        case ["seq"] | ["seq", _, _]:
            return ["out", "in"]
    return []


def _held(desk: Desk) -> list[str]:
    held = (each.symbol for each in desk.blotter.holdings() if each.quantity)
    return list(dict.fromkeys(map(quote, [*held, *(x.symbol for x in desk.blotter.open_orders())])))


def _options(options: Iterable[str], typed: list[str], desk: Desk) -> list[str]:
    if typed[-1:] in (["@"], ["price"]) and "stop" in options:
        return list(Quote)
    if typed[-1:] and typed[-1] in _TAKE_A_VALUE:
        return []
    orders, links = desk.profile.venue.orders, desk.links
    values, own = orders.word_values, desk.profile.language.own_words
    if typed[-1:] in (["capacity"], ["trigger"]) or (typed and own.get(typed[-1])):
        return values.get(typed[-1], [])
    if typed[-1:] == ["via"]:
        return [session for session in links if session in (ORDERS, SECOND)]
    options = [*(keywords := list(options)), *(own if takes_own_words(keywords) else ())]
    usual = [value for name in LONE_VALUES for value in values.get(name, ())]
    types = ("through", "committed", *desk.profile.language.order_types)
    offered = {
        "qts": bool(orders.qts),
        "show": bool(orders.iceberg),
        "force": not desk.profile.live,
        "via": SECOND in links,
        **{session: session in links for session in SESSIONS},
        **{word: word in orders.special_types for word in types},
        "mtl": "market_to_limit" in orders.special_types,
        **{word: word in values for word in ("capacity", "trigger", "with")},
        **{word: word in usual for word in _LONE_WORDS},
    }
    return [word for word in options if word not in typed and offered.get(word, True)]
