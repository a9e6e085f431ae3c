"""The ticket's forms for what SOLA offers beyond plain orders."""

from dataclasses import replace

from fixdesk.extensions.sola.commands import CPI
from fixdesk.lines.forms import FormField, LineForm, booking_fields
from fixdesk.venue.model import Venue

_SIDE = FormField("side", "Side", "choice", required=True, choices=("buy", "sell"))
_QUANTITY = FormField("quantity", "Qty", "quantity", required=True)
_SYMBOL = FormField("symbol", "Symbol", "symbol", required=True)
_PRICE = FormField("price", "Price", "price", "@", required=True)
_FIRM = FormField("firm", "Firm", "text", "with", required=True)
_NAME = FormField("name", "Name", "text", "as")


def _flag(keyword: str, label: str, always: bool = False) -> FormField:
    return FormField(keyword, label, "flag", keyword, required=always)


def forms_of(venue: Venue) -> list[LineForm]:
    """In the order in which a menu should list them."""
    orders, booking = venue.orders, booking_fields(venue.orders.word_values)
    deferred = (_flag("deferred", "Deferred"),) if "publication" in orders.words else ()
    cpi = (_flag(CPI, "Improvement"),) if CPI in orders.special_types else ()
    order, tail = (_SIDE, _QUANTITY, _SYMBOL), (*booking, _NAME)
    through = (*order, _flag("mkt through", "Every level", always=True), *tail)
    committed = (*order, _PRICE, _flag("committed", "Committed", True), _FIRM, *deferred, *tail)
    improving = (*order, _PRICE, _flag(CPI, "Improvement", True), replace(_FIRM, required=False))
    cross = (_QUANTITY, _SYMBOL, _PRICE, *cpi, *deferred, _NAME)
    strategy = (FormField("name", "Name", "text", required=True),)
    ratio = FormField("ratio", "Ratio", "quantity", required=True)
    leg, whole = (*order, _PRICE, _FIRM), (*deferred, _NAME)
    forms = [
        LineForm("through", "Market order through all levels", "", through),
        LineForm(
            "cross", "Cross", "cross", cross, "Side", (_SIDE, *booking), (2, 2), "fields ; parts"
        ),
        LineForm("committed", "Committed order", "", committed),
        LineForm(CPI, "Client price improvement", "", (*improving, *tail)),
        LineForm(
            "interest",
            "Indication of interest",
            "interest",
            (_SYMBOL, replace(_QUANTITY, required=False)),
        ),
        LineForm(
            "strategy",
            "New strategy",
            "strategy",
            strategy,
            "Leg",
            (_SIDE, ratio, _SYMBOL),
            (2, 4),
            "fields parts",
        ),
        LineForm("bundle", "Bundle", "bundle", whole, "Leg", (*leg, *booking), (1, 4)),
        LineForm("thirdparty", "Third-party trade", "thirdparty", whole, "Leg", leg, (2, 4)),
    ]
    return [each for each in forms if each.name in (*orders.families, *orders.special_types)]
