"""The lines for crosses, interest, strategies and proposals."""

from typing import Any

from fixdesk.lines.commands import (
    AnswerProposal,
    Cross,
    CrossSide,
    Interest,
    NewOrder,
    NewStrategy,
    ProposalKind,
    Propose,
    Side,
    StrategyLeg,
)
from fixdesk.lines.options import BOOKING_WORDS, Options, order_options, read_name, read_options
from fixdesk.lines.words import Words

MOST_LEGS = 4

SIDE_OPTIONS: Options = {**BOOKING_WORDS, **order_options("account", "as")}
CROSS_OPTIONS: Options = {**SIDE_OPTIONS, **order_options("@", "cpi", "deferred", "force", "via")}
LEG_OPTIONS: Options = {**SIDE_OPTIONS, **order_options("@", "with", "deferred", "force", "via")}
ACCEPT_OPTIONS: Options = {**BOOKING_WORDS, **order_options("account", "force")}
_SENDING_OPTIONS = order_options("force", "via")
_A_PROPOSAL = 'the proposal, as "inbox" names it,'


def _side(words: Words) -> Side:
    return Side(words.choice("a side", Side))


def _priced(words: Words, options: Options) -> dict[str, Any]:
    head = {"quantity": words.positive("the quantity"), "symbol": words.take("the symbol")}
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
    quantity = words.positive("the quantity, after the symbol") if has_quantity else None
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
    return Propose(kind, tuple(legs))


def read_acceptance(words: Words) -> AnswerProposal:
    return AnswerProposal(words.take(_A_PROPOSAL), True, **read_options(words, ACCEPT_OPTIONS))


def read_declining(words: Words) -> AnswerProposal:
    proposal = words.take(_A_PROPOSAL)
    if not (reason := words.rest()):
        raise words.error_ahead(f'give a reason, as in: decline {proposal} "wrong price"')
    return AnswerProposal(proposal, False, words=(("text", reason),))
