"""Which of the user's instruments speak for a contract, however a message spells it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TypeVar

from fixdesk.fix import tag
from fixdesk.fix.values import is_same_value
from fixdesk.orders.contract import Contract
from fixdesk.orders.limits import Limits
from fixdesk.venue.instruments import Instrument
from fixdesk.venue.profile import TradingProfile
from fixdesk.venue.security_list import Listed

Figure = TypeVar("Figure")
_PUNCTUATION = re.compile(r"[\s./_:,;'`-]")


def rules_for(
    profile: TradingProfile, contract: Contract, legs: Iterable[Contract] = ()
) -> Instrument:
    """The tick, reference price, multiplier, currency and limits that hold, the profile's too.

    The contract's own definition comes first, then that of its Symbol. With no definition of its
    own, it is held to the strictest of those that share its Symbol or id, or those of its `legs`.
    """
    stated = unnamed(contract)
    related = [each for each in profile.instruments if _is_related(each, stated)]
    covering = [each for each in related if _covers(each, stated)]
    covering.sort(key=lambda each: (each.symbol != contract.name, -len(each.contract.tags)))
    same = [each for each in related if unnamed(each.contract).is_same(stated)]
    others = list(same or related)
    others += [each for leg in legs for each in profile.instruments if _is_related(each, leg)]
    if any(each in same for each in covering):
        others = []
    own = covering or same[:1] * (len(same) == 1)
    # An option or a spread is not priced like its Symbol, unless every Symbol is only a root.
    is_derived = tag.STRIKE_PRICE in stated.identity or is_spread(stated)
    priced = [each for each in own if each in same or profile.instruments.blocks or not is_derived]
    priced += same * (len(same) == 1)
    multiplier = _first(each.multiplier for each in covering if each.multiplier != 1)
    listed, listed_tick = _as_listed(profile, contract)
    if any(each.states_multiplier for each in covering):
        listed = []
    # Which of the list's are among `others` depends on what has been traded.
    by_name = profile.instruments.listed.by_name if listed else {}
    possible = [x.multiplier for x in others if x.states_multiplier or x.symbol not in by_name]
    possible += [each.multiplier for each in listed]
    multiplier = multiplier or max(possible, default=Decimal(1))
    symbol = stated.identity.get(tag.SYMBOL, "")
    is_a_number = profile.venue.orders.numeric_symbols
    usual = profile.venue.terms_of(contract.name if is_a_number else symbol)
    return replace(
        own[0] if own else Instrument(contract.symbol),
        tick=_first(each.tick for each in priced) or (None if is_derived else listed_tick),
        reference_price=_first(each.reference_price for each in priced),
        multiplier=usual.multiplier if multiplier == 1 else multiplier,
        states_multiplier=any(each.states_multiplier for each in (*covering, *others)),
        currency=_first(each.currency or None for each in (*covering, *others)) or usual.currency,
        limits=_limits(covering, others, profile.limits),
    )


def _as_listed(profile: TradingProfile, contract: Contract) -> tuple[list[Listed], Decimal | None]:
    """Those of the venue's list that it may be, and the tick on which they agree.

    If it can be none of them, they are all that share its Symbol, and its tick is unknown.
    """
    by_name = profile.instruments.listed.by_name
    if not by_name or contract.name in by_name:
        return [], None
    possible, sharing = _names_listed(profile, contract)
    ticks = {by_name[name].tick for name in possible}
    return [by_name[name] for name in possible or sharing], ticks.pop() if len(ticks) == 1 else None


def _names_listed(profile: TradingProfile, contract: Contract) -> tuple[list[str], list[str]]:
    """Those that it may be, and all that share its SecurityID, or else its Symbol."""
    listed, stated = profile.instruments.listed, unnamed(contract).identity
    sharing = listed.under(tag.SECURITY_ID, stated.get(tag.SECURITY_ID, ""))
    sharing = sharing or listed.under(tag.SYMBOL, stated.get(tag.SYMBOL, ""))
    possible = [
        name
        for name in sharing
        if all(is_same_value(stated[n], v) for n, v in listed.by_name[name].tags if n in stated)
    ]
    return possible, sharing


def listed_alike(profile: TradingProfile, contract: Contract, destination: str) -> list[str]:
    """The names in the venue's list, if it has several that this does not tell apart."""
    by_name, stated = profile.instruments.listed.by_name, dict(contract.tags)
    if not by_name or contract.name in by_name:
        return []
    possible, _ = _names_listed(profile, contract)
    there = [x for x in possible if (tag.SECURITY_EXCHANGE, destination) in by_name[x].tags]
    possible = there or possible
    is_one = any(dict(by_name[name].tags).keys() <= stated.keys() for name in possible)
    is_one = is_one or _are_value_dates(contract, [Contract(by_name[x].tags) for x in possible])
    return possible if len(possible) > 1 and not is_one else []


def _are_value_dates(contract: Contract, listed: list[Contract]) -> bool:
    """An order for a currency pair chooses by SettlType or SettlDate, and with neither is spot."""
    exchanges = {x.identity.get(tag.SECURITY_EXCHANGE) for x in listed if x.is_currency_pair()}
    return contract.is_currency_pair() and len(exchanges) == 1


def unnamed(contract: Contract) -> Contract:
    """As the venue sees it."""
    return contract._replace(name="") if contract.name else contract


def is_spread(contract: Contract) -> bool:
    return tag.NO_LEGS in contract.identity or contract.identity.get(tag.SECURITY_TYPE) in (
        "MLEG",
        "STR",
    )


def near_miss(symbol: str, known: Sequence[str]) -> str:
    """The known symbol that this one would be, but for case, punctuation and look-alikes."""
    if symbol in known:
        return ""
    letters = _letters(symbol)
    return next((each for each in known if _look_alike(_letters(each), letters)), "")


def _letters(symbol: str) -> str:
    """A paste may also bring along a comma, quotes or a character that does not show."""
    visible = "".join(filter(str.isprintable, unicodedata.normalize("NFKD", symbol)))
    if not visible.isascii():
        visible = "".join(filter(_is_a_letter_of_its_own, visible))
    return _PUNCTUATION.sub("", visible).casefold()


def _is_a_letter_of_its_own(character: str) -> bool:
    """Neither an accent, nor a mark that passes for punctuation, as a long dash does."""
    if character.isascii():
        return True
    is_mark = unicodedata.category(character) in ("Mn", "Pd", "Pi", "Pf")
    return not (is_mark or any(map(_PUNCTUATION.match, _readings(character))))


def _look_alike(one: str, other: str) -> bool:
    if len(one) != len(other) or (one + other).isascii():
        return one == other
    return all(_readings(a) & _readings(b) for a, b in zip(one, other, strict=True))


def _readings(character: str) -> set[str]:
    """Itself, and the ASCII that Unicode says it can be taken for in either case."""
    if character.isascii():
        return {character}
    # Imported late, since its table takes a tenth of a second to load.
    from confusable_homoglyphs.confusables import confusables_data as alike

    found = {each["c"] for case in (character, character.upper()) for each in alike.get(case, ())}
    # Unicode files each look-alike under one model: the Cyrillic I is under l, as the Latin is.
    found |= {each["c"] for model in found for each in alike.get(model, ())}
    return {character, *(each.lower() for each in found if each.isascii())}


def _is_related(instrument: Instrument, stated: Contract) -> bool:
    fields, identity = instrument.fields, stated.identity
    has_its_id = tag.SECURITY_ID in identity and identity[tag.SECURITY_ID] == fields.get(
        tag.SECURITY_ID
    )
    return has_its_id or identity.get(tag.SYMBOL) in (instrument.symbol, fields[tag.SYMBOL])


def _covers(instrument: Instrument, stated: Contract) -> bool:
    return unnamed(instrument.contract).identity.items() <= stated.identity.items()


def _limits(covering: list[Instrument], others: list[Instrument], general: Limits) -> Limits:
    limits = {}
    for key in {key for each in (*covering, *others) for key in each.limits.model_fields_set}:
        borrowed = (getattr(general, key), *(getattr(each.limits, key) for each in others))
        own = _first(getattr(each.limits, key) for each in covering)
        limits[key] = own or min(filter(None, borrowed), default=None)
    return general.model_copy(update=limits) if limits else general


def _first(figures: Iterable[Figure | None]) -> Figure | None:
    for figure in figures:
        if figure is not None:
            return figure
    return None
