"""Reading an order's ids, side and terms from any message that carries them."""

from datetime import date
from decimal import Decimal

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import lenient_decimal
from fixdesk.trading.commands import Side
from fixdesk.trading.events import Ids, Terms
from fixdesk.venue.profile import Profile

SIDE_CODES = {Side.BUY: "1", Side.SELL: "2"}

UNPRICED = ("market", "stop", "through", "stop_through")

_SIDES = dict.fromkeys("13", Side.BUY) | dict.fromkeys("2456", Side.SELL)
_PLACEHOLDER_IDS = frozenset({"NONE", "UNKNOWN", "N/A", "NA", "0"})


def read_side(message: Message) -> Side | None:
    return _SIDES.get(message.get(tag.SIDE))


def read_number(message: Message, number: int) -> Decimal | None:
    text = message.get(number)
    return lenient_decimal(text) if text else None


def read_size(message: Message, number: int) -> Decimal | None:
    size = read_number(message, number)
    return None if size is None or size < 0 else size


def read_exec_id(message: Message, number: int) -> str:
    exec_id = message.get(number)
    return "" if exec_id.upper() in _PLACEHOLDER_IDS - {"0"} else exec_id


def read_date(text: str) -> date | None:
    try:
        return date.fromisoformat(text[:8]) if text[:8].isdigit() else None
    except ValueError:
        return None


class TermsReader:
    def __init__(self, profile: Profile) -> None:
        self._dictionary = profile.dictionary
        self._orders = profile.venue.orders
        self._chain_id_tag = profile.venue.reports.chain_id_tag or 0
        self._types = {code: name.value for name, code in self._orders.types.items()}
        self._types |= {code: name.value for name, code in self._orders.special_types.items()}
        self._lives = {code: name.value for name, code in self._orders.time_in_force.items()}

    def ids(self, message: Message) -> Ids:
        order_id, chain_id = message.get(tag.ORDER_ID), message.get(self._chain_id_tag)
        cl_ord_id, orig = message.get(tag.CL_ORD_ID), message.get(tag.ORIG_CL_ORD_ID)
        return Ids(
            "" if cl_ord_id == "NONE" else cl_ord_id,
            "" if orig == "NONE" else orig,
            "" if order_id.upper() in _PLACEHOLDER_IDS else order_id,
            "" if chain_id.upper() in _PLACEHOLDER_IDS else chain_id,
            message.get(tag.LIST_ID),
        )

    def states_remainder(self, message: Message) -> bool:
        """Whether its OrderQty is what should remain, and not the order's total."""
        return message.type == msgtype.REPLACE and self._orders.replace_quantity == "remaining"

    def terms(self, message: Message, filled: Decimal = Decimal(0)) -> Terms:
        """Given what the order has `filled`, an amend's quantity is its total at any venue."""
        quantity = read_size(message, tag.ORDER_QTY) or None
        iceberg, qts = self._orders.iceberg, self._orders.qts
        order_type = self._named(message, tag.ORD_TYPE, self._types)
        price, stop = read_number(message, tag.PRICE), read_number(message, tag.STOP_PX)
        # Venues write 0 for "none", so a 0 counts only beside a type that has such a price.
        if order_type in UNPRICED or not (price or order_type):
            price = None
        return Terms(
            quantity=quantity + filled if quantity and self.states_remainder(message) else quantity,
            type=order_type,
            price=price,
            stop=stop or (stop if order_type in ("stop", "stop_limit") else None),
            show=read_number(message, iceberg.tag) or None if iceberg else None,
            qts=read_number(message, qts.tag) or None if qts else None,
            minimum=read_number(message, tag.MIN_QTY) or None,
            time_in_force=self._named(message, tag.TIME_IN_FORCE, self._lives),
            expires=read_date(message.get(self._orders.expire_tag)),
            account=message.get(tag.ACCOUNT) or None,
        )

    def _named(self, message: Message, number: int, names: dict[str, str]) -> str | None:
        if not (code := message.get(number)):
            return None
        return names.get(code) or self._dictionary.meaning(number, code) or f"{number}={code}"
