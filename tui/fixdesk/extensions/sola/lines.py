"""The lines for crosses, interest, strategies and proposals."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from fixdesk.extensions.base import Completer
from fixdesk.extensions.sola.commands import (
    CPI,
    AnswerProposal,
    Cross,
    CrossSide,
    Interest,
    NewStrategy,
    ProposalKind,
    Propose,
    StrategyLeg,
)
from fixdesk.lines.commands import ORDERS, NewOrder, ShowInbox, Side
from fixdesk.lines.options import (
    BOOKING_WORDS,
    Options,
    order_options,
    read_name,
    read_options,
    type_options,
)
from fixdesk.lines.parser import Verb
from fixdesk.lines.words import Words

MOST_LEGS = 4

SIDE_OPTIONS: Options = {**BOOKING_WORDS, **order_options("account", "as")}
CROSS_OPTIONS: Options = {
    **SIDE_OPTIONS,
    **type_options([CPI]),
    **order_options("@", "deferred", "force", "via"),
}
LEG_OPTIONS: Options = {**SIDE_OPTIONS, **order_options("@", "with", "deferred", "force", "via")}
ACCEPT_OPTIONS: Options = {**BOOKING_WORDS, **order_options("account", "force")}
_SENDING_OPTIONS = order_options("force", "via")
_LEG_USAGE = "buy|sell QTY SYMBOL @ PRICE with FIRM"
_A_PROPOSAL = 'the proposal, as "inbox" names it,'


def _side(words: Words) -> Side:
    return Side(words.choice("a side", Side))


def _priced(words: Words, options: Options) -> dict[str, Any]:
    head = {"quantity": words.size("the quantity"), "symbol": words.take("the symbol")}
    values = read_options(words, options)
    if "price" not in values:
        raise words.error_ahead('the price is missing. Add "@ PRICE".')
    return head | values


def read_cross(words: Words) -> Cross:
    values = _priced(words, CROSS_OPTIONS)
    name = values.pop("name", "")
    given: dict[Side, dict[str, Any]] = {}
    while words.accept(";"):
        if (side := _side(words)) in given:
            raise words.error(f"a cross has one {side} side. Remove the other.")
        given[side] = read_options(words, SIDE_OPTIONS)
    sides = tuple(
        CrossSide(side, **{"name": f"{name}.{side}" if name else "", **given.get(side, {})})
        for side in dict.fromkeys([*given, *Side])
    )
    if sides[0].name and sides[0].name == sides[1].name:
        raise words.error("both sides have the same name. Rename one.")
    return Cross(sides=sides, **values)


def read_interest(words: Words) -> Interest:
    symbol = words.take("the symbol")
    has_quantity = words and words.peek() not in _SENDING_OPTIONS and "=" not in words.peek()
    quantity = words.size("the quantity, after the symbol") if has_quantity else None
    return Interest(symbol, quantity, **read_options(words, _SENDING_OPTIONS))


def read_strategy(words: Words) -> NewStrategy:
    if words.peek() in list(Side):
        raise words.error_ahead("name the strategy first, as in: strategy S1 buy 1 A ; sell 1 B")
    name = read_name(words)["name"]
    legs: list[StrategyLeg] = []
    while not legs or words.accept(";"):
        legs.append(StrategyLeg(_side(words), words.whole("the ratio"), words.take("the symbol")))
    if not 2 <= len(legs) <= MOST_LEGS:
        raise words.error_ahead(f'a strategy has 2 to {MOST_LEGS} legs, with ";" between them.')
    return NewStrategy(name, tuple(legs), **read_options(words, _SENDING_OPTIONS))


def read_proposal(kind: ProposalKind, words: Words) -> Propose:
    legs: list[NewOrder] = []
    while not legs or words.accept(";"):
        legs.append(NewOrder(_side(words), **_priced(words, LEG_OPTIONS)))
        if "with" not in dict(legs[-1].words):
            raise words.error_ahead('each leg names a firm. Add "with FIRM".')
    if len(legs) > MOST_LEGS:
        raise words.error(f"a proposal has at most {MOST_LEGS} legs.")
    if sum(bool(leg.name) for leg in legs) > 1:
        raise words.error('"as" names the whole proposal, so give it once.')
    if kind is ProposalKind.THIRD_PARTY and {leg.side for leg in legs} != set(Side):
        raise words.error_ahead('a third-party trade needs a buy and a sell, with ";" between.')
    via = next((leg.via for leg in legs if leg.via != ORDERS), ORDERS)
    return Propose(kind, tuple(legs), force=any(leg.force for leg in legs), via=via)


def read_acceptance(words: Words) -> AnswerProposal:
    return AnswerProposal(words.take(_A_PROPOSAL), True, **read_options(words, ACCEPT_OPTIONS))


def read_declining(words: Words) -> AnswerProposal:
    proposal = words.take(_A_PROPOSAL)
    if not (reason := words.rest()):
        raise words.error_ahead(f'give a reason, as in: decline {proposal} "wrong price"')
    return AnswerProposal(proposal, False, words=(("text", reason),))


VERBS = {
    "cross": Verb(
        "cross QTY SYMBOL @ PRICE [cpi] [deferred] [; buy account A ; sell capacity house]",
        "Trade both sides at once, off the book",
        read_cross,
    ),
    "interest": Verb(
        "interest SYMBOL [QTY]",
        "Tell the market of an interest to trade",
        read_interest,
    ),
    "strategy": Verb(
        "strategy NAME buy RATIO SYMBOL ; sell RATIO SYMBOL",
        "Have the venue create a strategy",
        read_strategy,
    ),
    "bundle": Verb(
        f"bundle {_LEG_USAGE} [; LEG…] [deferred] [as NAME]",
        "Propose a bundle to other firms",
        partial(read_proposal, ProposalKind.BUNDLE),
        LEG_OPTIONS,
    ),
    "thirdparty": Verb(
        f"thirdparty {_LEG_USAGE} ; LEG [as NAME]",
        "Propose a trade between two other firms",
        partial(read_proposal, ProposalKind.THIRD_PARTY),
        LEG_OPTIONS,
    ),
    "inbox": Verb(
        "inbox [all]", "Proposals that are still open", lambda words: ShowInbox(words.accept("all"))
    ),
    "accept": Verb("accept PROPOSAL [account A]", "Accept a proposal", read_acceptance),
    "decline": Verb('decline PROPOSAL "why"', "Decline a proposal", read_declining),
}


def next_words(verb: str, words: list[str], is_first: bool, offer: Completer) -> Iterable[str]:
    match verb, is_first, words:
        case ("cross", True, [_]) | ("interest", True, []):
            return offer.symbols()
        case "cross", True, [_, _, *rest]:
            return offer.options(CROSS_OPTIONS, rest)
        case ("cross" | "strategy", False, []) | ("strategy", True, [_]):
            return list(Side)
        case "cross", False, [_, *rest]:
            return offer.options(SIDE_OPTIONS, rest)
        case ("strategy", True, [_, _, _]) | ("strategy", False, [_, _]):
            return offer.symbols()
        case ("strategy", True, [_, _, _, _]) | ("strategy", False, [_, _, _]):
            return [";"]
        case "accept" | "decline", True, []:
            return offer.to_answer()
        case "accept", True, [_, *rest]:
            return offer.options(ACCEPT_OPTIONS, rest)
        case "inbox", True, []:
            return ["all"]
    return []
