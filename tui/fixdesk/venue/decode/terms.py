"""Reading an order's ids, side and terms from any message that carries them."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import lru_cache

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import currency_code, lenient_decimal
from fixdesk.lines.commands import Side
from fixdesk.lines.options import LONE_VALUES
from fixdesk.lines.words import quote
from fixdesk.orders.events import Ids, Terms
from fixdesk.venue.profile import TradingProfile

SIDE_CODES = {Side.BUY: "1", Side.SELL: "2"}

UNPRICED = ("market", "stop", "through", "stop_through", "market_to_limit")

_SIDES = dict.fromkeys("13", Side.BUY) | dict.fromkeys("2456", Side.SELL)
_PLACEHOLDER_WORDS = frozenset({"NONE", "UNKNOWN", "N/A", "NA"})
PLACEHOLDER_IDS = _PLACEHOLDER_WORDS | {"0"}
_QUOTING_A_CHANGE = (msgtype.CANCEL, msgtype.REPLACE, msgtype.CANCEL_REJECT)
_RECENT = 512
_NO_TAG = -1


def read_side(message: Message) -> Side | None:
    return _SIDES.get(message.get(tag.SIDE))


def read_number(message: Message, number: int) -> Decimal | None:
    return lenient_decimal(message.get(number))


def read_size(message: Message, number: int) -> Decimal | None:
    return as_size(message.get(number))


def as_size(text: str) -> Decimal | None:
    size = lenient_decimal(text)
    return None if size is None or size < 0 else size


def read_exec_id(message: Message, number: int) -> str:
    exec_id = message.get(number)
    return "" if exec_id.upper() in _PLACEHOLDER_WORDS else exec_id


def read_date(text: str) -> date | None:
    try:
        return date.fromisoformat(text[:8]) if text[:8].isdigit() else None
    except ValueError:
        return None


class TermsReader:
    """An order's messages repeat its ids and terms, so recent ones are read once and shared."""

    def __init__(self, profile: TradingProfile) -> None:
        self._dictionary = profile.dictionary
        self._orders = orders = profile.venue.orders
        self._types = {code: name.value for name, code in orders.types.items()}
        self._types |= {code: name for name, code in orders.special_types.items()}
        self._lives = {code: name.value for name, code in orders.time_in_force.items()}
        self._id_tags = (
            *(tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID),
            *(profile.venue.reports.chain_id_tag or _NO_TAG, tag.LIST_ID),
        )
        self._swaps_ids = profile.venue.reports.ids == "swapped"
        self._counts_from_zero = profile.venue.reports.zero_is_an_order_id
        self._term_tags = (
            *(tag.ORDER_QTY, tag.ORD_TYPE, tag.PRICE, orders.stop_price_tag),
            *(each.tag if each else _NO_TAG for each in (orders.iceberg, orders.qts)),
            *(tag.MIN_QTY, tag.TIME_IN_FORCE, orders.expire_tag, tag.ACCOUNT, tag.CURRENCY),
        )
        self._recent_terms = lru_cache(maxsize=_RECENT)(self._terms_in)

    def ids(self, message: Message) -> Ids:
        ids = _ids_in(message.pick(self._id_tags))
        if self._counts_from_zero and message.get(tag.ORDER_ID) == "0" and not _rejects(message):
            ids = replace(ids, order_id="0")
        if self._orders.changes == "name-the-order-id" and message.type in _QUOTING_A_CHANGE:
            return Ids(ids.cl_ord_id, ids.cl_ord_id, ids.orig_cl_ord_id)
        if self._swaps_ids and message.type == msgtype.EXECUTION_REPORT:
            order_id, own = ids.order_id or ids.cl_ord_id, ids.orig_cl_ord_id
            if not own and _rejects(message):
                # An order that was never taken may have no id of the venue's to put in 11.
                return Ids(ids.cl_ord_id, order_id=order_id)
            return Ids("" if own == order_id else own, order_id=order_id)
        return ids

    def states_remainder(self, message: Message) -> bool:
        """Whether its OrderQty is what should remain, and not the order's total."""
        orders = self._orders
        counts_remaining = bool(orders.cancel_and_new) or orders.replace_quantity == "remaining"
        return counts_remaining and message.type == orders.amend_type

    def terms(self, message: Message, filled: Decimal = Decimal(0)) -> Terms:
        """Given what the order has `filled`, an amend's quantity is its total at any venue."""
        terms = self._recent_terms(message.pick(self._term_tags))
        if filled and terms.quantity and self.states_remainder(message):
            return replace(terms, quantity=terms.quantity + filled)
        return terms

    def _terms_in(self, texts: tuple[str, ...]) -> Terms:
        quantity, type_code, *figures, life_code, expires, account, currency = texts
        price, stop, show, qts, minimum = map(lenient_decimal, figures)
        order_type = self._named(tag.ORD_TYPE, type_code, self._types)
        # Venues write 0 for "none", so a 0 counts only beside a type that has such a price.
        if order_type in UNPRICED or not (price or order_type):
            price = None
        return Terms(
            quantity=as_size(quantity) or None,
            type=order_type,
            price=price,
            stop=stop or (stop if order_type in ("stop", "stop_limit") else None),
            show=show or None,
            qts=qts or None,
            minimum=minimum or None,
            time_in_force=self._named(tag.TIME_IN_FORCE, life_code, self._lives),
            expires=read_date(expires),
            account=account or None,
            currency=currency_code(currency) if currency else None,
        )

    def _named(self, number: int, code: str, names: dict[str, str]) -> str | None:
        if not code:
            return None
        return names.get(code) or self._dictionary.meaning(number, code) or f"{number}={code}"


def _rejects(report: Message) -> bool:
    return "8" in (report.get(tag.EXEC_TYPE), report.get(tag.ORD_STATUS))


@lru_cache(maxsize=_RECENT)
def _ids_in(texts: tuple[str, ...]) -> Ids:
    cl_ord_id, orig, order_id, chain_id, list_id = texts
    return Ids(
        "" if cl_ord_id == "NONE" else cl_ord_id,
        "" if orig == "NONE" else orig,
        "" if order_id.upper() in PLACEHOLDER_IDS else order_id,
        "" if chain_id.upper() in PLACEHOLDER_IDS else chain_id,
        list_id,
    )


def plain_words(
    profile: TradingProfile, fields: Iterable[Field], *, usual_too: bool = False
) -> list[str]:
    """A message's booking tags, as the words of an order line.

    Without `usual_too`, only those in which the order departs from the profile's defaults.
    """
    message, orders = Message(fields), profile.venue.orders
    usual = {tag.ACCOUNT: profile.default_account} | orders.stop_tags
    usual = {} if usual_too else usual | dict(profile.default_tags)
    account = message.get(tag.ACCOUNT)
    words = [f"account {quote(account)}"] if account not in ("", usual.get(tag.ACCOUNT)) else []
    for name, rule in orders.words.items():
        code = message.get(rule.tag)
        if not code or code == usual.get(rule.tag):
            continue
        codes = code.split() if rule.tag == tag.EXEC_INST else [code]
        named = (value for value, its_code in rule.values.items() if its_code in codes)
        if rule.value:
            words += [name] if rule.value in codes else []
        elif value := next(named, "") if rule.values else code:
            words.append(value if name in LONE_VALUES else f"{name} {quote(value)}")
    return words
