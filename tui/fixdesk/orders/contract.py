"""What a contract is: FIX's identity tags, and when two sets of them mean the same thing."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import NamedTuple

from fixdesk.fix import tag
from fixdesk.fix.values import currency_code, is_same_currency
from fixdesk.text import trimmed

IDENTITY_TAGS = (
    *(tag.SYMBOL, tag.SYMBOL_SFX, tag.SECURITY_ID, tag.SECURITY_ID_SOURCE, tag.CFI_CODE),
    *(tag.SECURITY_TYPE, tag.SECURITY_SUB_TYPE, tag.MATURITY_MONTH_YEAR, tag.MATURITY_DAY),
    *(tag.MATURITY_DATE, tag.CONTRACT_SETTL_MONTH, tag.PUT_OR_CALL, tag.STRIKE_PRICE),
    *(tag.OPT_ATTRIBUTE, tag.EXERCISE_STYLE, tag.COUPON_RATE, tag.SECURITY_EXCHANGE),
    *(tag.SECURITY_DESC, tag.SETTL_DATE, tag.SETTL_TYPE, tag.CURRENCY),
)
USERS_NAME = 0

# The identity tags in one spelling. The user's name and a spread's legs count among them.
Identity = Mapping[int, str]

_EXPIRIES = (tag.MATURITY_MONTH_YEAR, tag.MATURITY_DATE, tag.SETTL_DATE)
_TERMS = (*_EXPIRIES, tag.PUT_OR_CALL, tag.STRIKE_PRICE)
_NO_VALUE = frozenset({"", "[N/A]", "N/A"})
_SPREADS = frozenset({"MLEG", "STR"})
_FORWARDS = frozenset({"FXFWD", "FXNDF", "FORWARD", "NDF", "FWD"})
# SettlType (63): future, a broken date, or a tenor such as M3.
_LATER_THAN_SPOT = re.compile(r"6|B|[DWMY]\d+")
_DERIVATIVES = _SPREADS | {"FUT", "OPT", "OOF"}
_BY_THE_UNIT = _FORWARDS | {"CS", "PS", "ETF", "MF", "FOR", "FXSPOT"}
_NOT_CASH = _DERIVATIVES | {"CS", "CFD"}
_PAIR = re.compile(r"([A-Z0-9]{2,6})/([A-Z0-9]{2,6})|([A-Z]{3})[-_. ]?([A-Z]{3})")
_SUFFIX = re.compile(r"[._-][A-Za-z]+$")
_CURRENCY = re.compile(
    "AED|ARS|AUD|BGN|BHD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|"
    "JOD|JPY|KES|KRW|KWD|KZT|MAD|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RON|RSD|RUB|SAR|SEK|"
    "SGD|THB|TRY|TWD|UAH|USD|VND|XAG|XAU|XPD|XPT|ZAR"
)


class Contract(NamedTuple):
    """As a message states it, which may be only in part. `tags` are spelled as on the wire.

    `name` is the user's name for the instrument, if it has one. `legs` tells spreads apart.
    """

    tags: tuple[tuple[int, str], ...] = ()
    name: str = ""
    legs: str = ""

    @property
    def identity(self) -> Identity:
        return _identity(self)

    @property
    def key(self) -> frozenset[tuple[int, str]]:
        """Equal for statements that differ only in spelling."""
        return _key(self)

    @property
    def symbol(self) -> str:
        """Other contracts may share it."""
        return symbol_of(self.identity)

    @property
    def spelled_out(self) -> str:
        """Such as `ES 202703`, or `ENI 202703 C 14`."""
        return spelled_out(self.identity)

    def is_same(self, other: "Contract") -> bool:
        return self == other or are_same(self.identity, other.identity)

    def contradicts(self, other: "Contract") -> bool:
        """One that only leaves tags out does not."""
        if self == other:
            return False
        mine, theirs = self.identity, other.identity
        if _have_one_id(mine, theirs):
            return self.has_other_terms(other)
        naming = (
            USERS_NAME,
            tag.SYMBOL,
            *([tag.SECURITY_ID] if _ids_compare(mine, theirs) else []),
        )
        return _differ(mine, theirs, (*naming, *_TERMS))

    def has_other_terms(self, other: "Contract") -> bool:
        """Another expiry, right or strike. Unlike a Symbol, no venue merely respells those."""
        return self != other and differ_in_terms(self.identity, other.identity)

    def completed_by(self, other: "Contract") -> "Contract":
        """With what `other` adds. It is this very object if that is nothing."""
        if other == self:
            return self
        completed = _completed(self, other)
        return self if completed == self else completed

    def without(self, numbers: Iterable[int]) -> "Contract":
        left_out = set(numbers)
        return self._replace(tags=tuple(pair for pair in self.tags if pair[0] not in left_out))

    def is_derivative(self) -> bool:
        """A future, an option or a spread of them, as far as its tags tell."""
        identity = self.identity
        has_terms = tag.MATURITY_MONTH_YEAR in identity or tag.STRIKE_PRICE in identity
        is_by_cfi = dict(self.tags).get(tag.CFI_CODE, "").startswith(("F", "O"))
        kind = identity.get(tag.SECURITY_TYPE)
        return kind in _DERIVATIVES if kind else has_terms or is_by_cfi

    def is_share_or_currency(self) -> bool:
        """As far as its tags tell. A future's Symbol alone looks like a share's."""
        is_by_cfi = dict(self.tags).get(tag.CFI_CODE, "").startswith("E")
        is_by_type = self.identity.get(tag.SECURITY_TYPE) in _BY_THE_UNIT
        return is_by_cfi or is_by_type or bool(self.second_currency())

    def first_currency(self) -> str:
        """EUR of EUR/USD, which positions are held in."""
        return _pair(self.identity)[0]

    def second_currency(self) -> str:
        """USD of EUR/USD. An order with that in Currency (15) may be sized in it."""
        return _pair(self.identity)[1]

    def likely_second_currency(self) -> str:
        """Also of a pair with a broker's suffix, such as EURUSD.m, whose terms are not known."""
        return _likely_second_currency(self)

    def is_currency_pair(self) -> bool:
        """In FX, Currency (15) is that of the size. For a coin it may be that of the price."""
        return all(map(_CURRENCY.fullmatch, _pair(self.identity)))


def _pair(identity: Identity) -> tuple[str, str]:
    found = _PAIR.fullmatch(identity.get(tag.SYMBOL, "").upper())
    if (
        not found
        or identity.get(tag.SECURITY_TYPE) in _NOT_CASH
        or tag.MATURITY_MONTH_YEAR in identity
    ):
        return "", ""
    if found[1]:
        return found[1], found[2]
    is_fx = _CURRENCY.fullmatch(found[3]) and _CURRENCY.fullmatch(found[4])
    return (found[3], found[4]) if is_fx else ("", "")


@lru_cache(maxsize=4096)
def _likely_second_currency(contract: Contract) -> str:
    bare = _SUFFIX.sub("", contract.identity.get(tag.SYMBOL, ""))
    return contract.second_currency() or _pair({**contract.identity, tag.SYMBOL: bare})[1]


def remarks_in(identity: Identity) -> list[int]:
    """Where a trade took place, and free text. But that may be all that names a future."""
    is_derivative = identity.get(tag.SECURITY_TYPE) in _DERIVATIVES
    return [tag.SECURITY_EXCHANGE, *([] if is_derivative else [tag.SECURITY_DESC])]


def symbol_of(identity: Identity) -> str:
    return identity.get(USERS_NAME) or identity.get(tag.SYMBOL) or identity.get(tag.SECURITY_ID, "")


def spelled_out(identity: Identity) -> str:
    expiry = next((identity[number] for number in _EXPIRIES if number in identity), "")
    terms = (
        identity.get(number) for number in (tag.PUT_OR_CALL, tag.STRIKE_PRICE, tag.OPT_ATTRIBUTE)
    )
    return " ".join(
        filter(None, (symbol_of(identity), identity.get(tag.SYMBOL_SFX), expiry, *terms))
    )


def are_same(one: Identity, other: Identity) -> bool:
    """A tag that only one has is no difference, unless it makes a stock an option, or the like."""
    if conflict(one, other) or not _share_a_key(one, other):
        return False
    if _have_one_id(one, other):
        return True
    expiries = [[number for number in _EXPIRIES if number in each] for each in (one, other)]
    if any(expiries) and set(expiries[0]).isdisjoint(expiries[1]):
        return False
    return _sort(one) == _sort(other)


def _sort(identity: Identity) -> tuple[bool, ...]:
    is_spread = tag.NO_LEGS in identity or identity.get(tag.SECURITY_TYPE) in _SPREADS
    is_forward = tag.SETTL_DATE in identity or tag.SETTL_TYPE in identity
    is_forward |= identity.get(tag.SECURITY_TYPE) in _FORWARDS
    return (
        is_spread,
        is_forward,
        tag.STRIKE_PRICE in identity,
        tag.SYMBOL_SFX in identity,
        tag.OPT_ATTRIBUTE in identity,
    )


def _share_a_key(one: Identity, other: Identity) -> bool:
    if one.get(tag.SYMBOL) == other.get(tag.SYMBOL):
        return tag.SYMBOL in one or one.get(tag.SECURITY_ID) == other.get(tag.SECURITY_ID)
    return _have_one_id(one, other)


def _have_one_id(one: Identity, other: Identity) -> bool:
    is_equal = tag.SECURITY_ID in one and one[tag.SECURITY_ID] == other.get(tag.SECURITY_ID)
    if one.get(tag.SYMBOL, other.get(tag.SYMBOL)) != other.get(tag.SYMBOL, one.get(tag.SYMBOL)):
        # Two exchanges can each have an instrument 1, so only an id with its source outweighs that.
        return (
            is_equal
            and tag.SECURITY_ID_SOURCE in one
            and one[tag.SECURITY_ID_SOURCE] == other.get(tag.SECURITY_ID_SOURCE)
        )
    return is_equal and _ids_compare(one, other)


def _ids_compare(one: Identity, other: Identity) -> bool:
    """An ISIN says nothing about an exchange's own id."""
    return len({one.get(tag.SECURITY_ID_SOURCE), other.get(tag.SECURITY_ID_SOURCE)} - {None}) < 2


def conflict(one: Identity, other: Identity) -> bool:
    """Whether a tag that both have differs. A Symbol may, beside one SecurityID."""
    passed_over = {tag.SYMBOL, tag.SECURITY_ID_SOURCE} | (
        set() if _ids_compare(one, other) else {tag.SECURITY_ID}
    )
    if is_same_currency(one.get(tag.CURRENCY, ""), other.get(tag.CURRENCY, "")):
        passed_over.add(tag.CURRENCY)
    return _differ(one, other, one.keys() - passed_over)


def differ_in_terms(one: Identity, other: Identity) -> bool:
    return _differ(one, other, _TERMS)


def _differ(one: Identity, other: Identity, numbers: Iterable[int]) -> bool:
    return any(one[n] != other[n] for n in numbers if n in one and n in other)


@lru_cache(maxsize=4096)
def _key(contract: Contract) -> frozenset[tuple[int, str]]:
    return frozenset(contract.identity.items())


@lru_cache(maxsize=4096)
def _completed(known: Contract, told: Contract) -> Contract:
    tags = dict(known.tags)
    passed_over = (
        {tag.SECURITY_ID, tag.SECURITY_ID_SOURCE}
        if not _ids_agree(tags, dict(told.tags))
        else set()
    )
    tags |= {n: value for n, value in told.tags if n not in tags and n not in passed_over}
    in_order = tuple((number, tags[number]) for number in IDENTITY_TAGS if number in tags)
    return Contract(in_order, known.name or told.name, known.legs or told.legs)


def _ids_agree(known: Identity, told: Identity) -> bool:
    return known.get(tag.SECURITY_ID, told.get(tag.SECURITY_ID)) == told.get(tag.SECURITY_ID)


@lru_cache(maxsize=4096)
def _identity(contract: Contract) -> Identity:
    stated = ((USERS_NAME, contract.name), *contract.tags, (tag.NO_LEGS, contract.legs))
    identity = {n: value.strip() for n, value in stated if value.strip() not in _NO_VALUE}
    cfi_code, kind = identity.pop(tag.CFI_CODE, ""), identity.get(tag.SECURITY_TYPE)
    if (
        len(month := identity.get(tag.MATURITY_MONTH_YEAR, "")) == len("20270319")
        and month.isdigit()
    ):
        identity[tag.MATURITY_MONTH_YEAR], identity[tag.MATURITY_DAY] = month[:6], month[6:]
    for number in {tag.MATURITY_DAY, tag.STRIKE_PRICE, tag.COUPON_RATE} & identity.keys():
        identity[number] = _as_number(identity[number])
    # Venues write 0 for "none".
    for number in {
        tag.MATURITY_MONTH_YEAR,
        tag.MATURITY_DAY,
        tag.MATURITY_DATE,
        tag.STRIKE_PRICE,
        tag.COUPON_RATE,
        tag.SECURITY_ID,
    } & identity.keys():
        if not identity[number].strip("0"):
            del identity[number]
    right = {"0": "P", "1": "C"}.get(identity.pop(tag.PUT_OR_CALL, ""))
    right = right or {"OP": "P", "OC": "C"}.get(cfi_code[:2])
    if right and (tag.STRIKE_PRICE in identity or kind == "OPT" or cfi_code.startswith("O")):
        identity[tag.PUT_OR_CALL] = right
    _weigh_fx_tags(identity)
    if tag.SECURITY_ID not in identity:
        identity.pop(tag.SECURITY_ID_SOURCE, None)
    # Free text, but some exchanges name a future by nothing else.
    if (
        tag.SECURITY_ID in identity
        or tag.MATURITY_MONTH_YEAR in identity
        or tag.MATURITY_DATE in identity
        or kind == "CS"
    ):
        identity.pop(tag.SECURITY_DESC, None)
    return identity


def _weigh_fx_tags(identity: dict[int, str]) -> None:
    """Only a forward is its value date, or else its tenor. A pair is dealt in either currency."""
    is_pair, tenor = all(_pair(identity)), identity.pop(tag.SETTL_TYPE, "")
    has_tenor = is_pair and _LATER_THAN_SPOT.fullmatch(tenor)
    if not (has_tenor or identity.get(tag.SECURITY_TYPE) in _FORWARDS):
        identity.pop(tag.SETTL_DATE, None)
    elif has_tenor and tag.SETTL_DATE not in identity:
        identity[tag.SETTL_TYPE] = tenor
    if (currency := identity.pop(tag.CURRENCY, "")) and not is_pair:
        identity[tag.CURRENCY] = currency_code(currency)


def _as_number(text: str) -> str:
    try:
        return trimmed(Decimal(text)) if re.fullmatch(r"[-\d.]{1,40}", text) else text
    except InvalidOperation:
        return text
