"""What sort of message a request or a report is. A log has few sorts, so each is judged once."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.trading.commands import OrderType, Status, TimeInForce
from fixdesk.trading.events import Terms

if TYPE_CHECKING:
    from fixdesk.venue.profile import Profile
    from fixdesk.venue.reports import ReportReader
    from fixdesk.venue.terms import TermsReader

NEW, AMEND, CANCEL = "new", "amend", "cancel"
ACKNOWLEDGED, FILL, REPLACED = "acknowledged", "fill", "replaced"
ENDED, REJECTED, PENDING = "ended", "rejected", "pending"

_REQUESTS = {msgtype.NEW_ORDER: NEW, msgtype.REPLACE: AMEND, msgtype.CANCEL: CANCEL}
# By ExecType and OrdStatus. FIX 4.0 has no ExecType.
_REPORTS = {
    **{(exec_type, "0"): ACKNOWLEDGED for exec_type in ("0", "")},
    **{(exec_type, code): FILL for exec_type in ("F", "1", "2", "") for code in "12"},
    **{(exec_type, code): FILL for exec_type in "F12" for code in "6E"},
    **{("5", code): REPLACED for code in "015"},
    **{(exec_type, code): ENDED for code in "4C" for exec_type in (code, "")},
    **{(code, code): PENDING for code in "A6E"},
    ("8", "8"): REJECTED,
}
# None leaves the status as it was. Whether an order is partly filled follows from its fills.
_STATUSES: dict[str, Status | None] = {
    **dict.fromkeys("01", Status.WORKING),
    **dict.fromkeys(("5", "6", "E", "")),
    "2": Status.FILLED,
    "4": Status.CANCELED,
    "8": Status.REJECTED,
    "A": Status.PENDING,
    "C": Status.EXPIRED,
}
_IN_TRANSITION = ("6", "E")
_USUAL_VALUES = {
    tag.EXEC_TRANS_TYPE: "0",
    tag.POSS_DUP_FLAG: "N",
    tag.POSS_RESEND: "N",
    tag.MULTI_LEG_REPORTING_TYPE: "1",
}
_KIND_TAGS = (tag.MSG_TYPE, tag.EXEC_TYPE, tag.ORD_STATUS, *_USUAL_VALUES)
_MAX_FLOOR = 111
_TERM_TAGS = (
    *(tag.ORD_TYPE, tag.TIME_IN_FORCE, tag.STOP_PX, tag.MIN_QTY),
    *(_MAX_FLOOR, tag.EXPIRE_DATE, tag.EXPIRE_TIME),
)
# The same in every version of plain FIX, whose venue then need not be loaded.
_COMMON_TYPES = {"": None, "1": OrderType.MARKET.value, "2": OrderType.LIMIT.value}
_COMMON_LIVES = {
    "": None,
    "0": TimeInForce.DAY.value,
    "1": TimeInForce.GTC.value,
    "3": TimeInForce.IOC.value,
    "4": TimeInForce.FOK.value,
}
_CACHED = 50_000


def style_tags(venue: "Profile | None") -> tuple[int, ...]:
    """The tags whose values make a style, at the venue that the user named, if any."""
    if venue is None:
        return (*_KIND_TAGS, *_TERM_TAGS)
    modifiers = filter(None, (venue.venue.orders.iceberg, venue.venue.orders.qts))
    return (*_KIND_TAGS, *_TERM_TAGS, *(each.tag for each in modifiers))


def chain_id_tag(venue: "Profile | None") -> int:
    return (venue.venue.reports.chain_id_tag if venue else None) or -1


def suits_the_lane(venue: "Profile | None") -> bool:
    """Whether quantities and symbols mean what plain FIX says."""
    if venue is None:
        return True
    orders, reports = venue.venue.orders, venue.venue.reports
    return orders.replace_quantity == "total" and not (
        orders.instrument_blocks
        or list(venue.instruments)
        or reports.parks_orders
        or reports.amended_trade
        or reports.remarks
    )


class Style:
    """`extras` are the rarer terms: a stop, a shown size, a minimum and an expiry."""

    __slots__ = (
        *("extras", "in_transition", "is_priced", "is_request", "sets_terms", "status", "step"),
        *("time_in_force", "trades_if_sized", "type"),
    )

    def __init__(
        self,
        step: str,
        exec_type: str,
        code: str,
        status: Status | None,
        terms: Terms,
        priced: bool,
    ) -> None:
        self.step, self.status, self.is_priced = step, status, priced
        self.is_request = step in _REQUESTS.values()
        self.in_transition = step is PENDING or code in _IN_TRANSITION
        self.sets_terms = not (self.in_transition or step in (ENDED, REJECTED))
        self.trades_if_sized = not exec_type
        self.type, self.time_in_force = terms.type, terms.time_in_force
        extras = replace(terms, type=None, time_in_force=None)
        self.extras = None if extras == Terms() else extras


class Styles(dict[tuple[str, ...], Style]):
    """By the values of `style_tags`. A KeyError for any that is not plain."""

    def __init__(self, load_profile: Callable[[], "Profile"], venue: "Profile | None") -> None:
        self._load_profile, self._is_plain_fix = load_profile, venue is None
        self._term_tags = style_tags(venue)[len(_KIND_TAGS) :]
        own_codes = venue.venue.reports.statuses if venue else {}
        self.statuses = {code: each for code, each in _STATUSES.items() if code not in own_codes}
        self._terms = lru_cache(_CACHED)(self._terms_in)

    def __missing__(self, values: tuple[str, ...]) -> Style:
        kind, exec_type, code, *flags = values[: len(_KIND_TAGS)]
        usual = zip(flags, _USUAL_VALUES.values(), strict=True)
        if any(told not in ("", expected) for told, expected in usual):
            raise KeyError(values)
        if kind == msgtype.EXECUTION_REPORT:
            step, status = _REPORTS[exec_type, code], self.statuses[code]
        else:
            step, status = _REQUESTS[kind], None
        if len(self) == _CACHED:
            self.clear()
        terms = self._terms(values[len(_KIND_TAGS) :])
        self[values] = style = Style(step, exec_type, code, status, *terms)
        return style

    def reason(self, refusal: Message) -> str:
        """Why it says no, as the desk would put it."""
        if (text := refusal.get(tag.TEXT)) and tag.REF_TAG_ID not in refusal:
            return text
        return self._readers[1].reason(refusal)

    def _terms_in(self, values: tuple[str, ...]) -> tuple[Terms, bool]:
        """And whether a price counts beside them."""
        kind, life, *extras = values
        is_common = kind in _COMMON_TYPES and life in _COMMON_LIVES and not any(extras)
        if self._is_plain_fix and is_common:
            terms = Terms(type=_COMMON_TYPES[kind], time_in_force=_COMMON_LIVES[life])
            return terms, terms.type != OrderType.MARKET
        fields = [*zip(self._term_tags, values, strict=True), (tag.PRICE, "1")]
        terms = self._readers[0].terms(Message(fields))
        return replace(terms, price=None), terms.price is not None

    @cached_property
    def _readers(self) -> "tuple[TermsReader, ReportReader]":
        from fixdesk.venue.reports import ReportReader
        from fixdesk.venue.terms import TermsReader

        profile = self._load_profile()
        return TermsReader(profile), ReportReader(profile)
