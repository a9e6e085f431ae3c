"""What a venue offers beyond plain orders, as forms that spell out an order line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from fixdesk.errors import InputError
from fixdesk.lines.commands import SpecialType
from fixdesk.lines.words import quote
from fixdesk.venue.model import Venue

TITLES = {
    "cross": "crosses",
    "interest": "indications of interest",
    "strategy": "strategies of one's own",
    "bundle": "bundles",
    "thirdparty": "third-party trades",
}


@dataclass(frozen=True)
class FormField:
    """In the line, `keyword` stands before the value. A flag that is set is its keyword alone."""

    key: str
    label: str
    kind: Literal["quantity", "price", "symbol", "text", "choice", "flag"]
    keyword: str = ""
    required: bool = False
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Family:
    """A form has `fields` once, and `part_fields` for each of its sides or legs."""

    name: str
    title: str
    verb: str
    fields: tuple[FormField, ...] = ()
    part_name: str = ""
    part_fields: tuple[FormField, ...] = ()
    parts: tuple[int, int] = (0, 0)

    def line(self, values: Mapping[str, str], parts: Sequence[Mapping[str, str]] = ()) -> str:
        own = _spelled(self.fields, values)
        rest = " ; ".join(_spelled(self.part_fields, part) for part in parts)
        if self.name == "cross":
            pieces = [own, f"; {rest}" if rest else ""]
        else:
            pieces = [own, rest] if self.name == "strategy" else [rest, own]
        return " ".join(filter(None, [self.verb, *pieces]))


def _spelled(fields: Sequence[FormField], values: Mapping[str, str]) -> str:
    words = []
    for field in fields:
        value = values.get(field.key, "").strip()
        if field.kind == "flag":
            words += [field.keyword] if value or field.required else []
        elif value:
            words += [field.keyword, quote(value)]
        elif field.required:
            raise InputError(f"{field.label} is empty. Fill it in.")
    return " ".join(filter(None, words))


_SIDE = FormField("side", "Side", "choice", required=True, choices=("buy", "sell"))
_QUANTITY = FormField("quantity", "Qty", "quantity", required=True)
_SYMBOL = FormField("symbol", "Symbol", "symbol", required=True)
_PRICE = FormField("price", "Price", "price", "@", required=True)
_FIRM = FormField("firm", "Firm", "text", "with", required=True)
_ACCOUNT = FormField("account", "Account", "text", "account")
_NAME = FormField("name", "Name", "text", "as")


def _flag(keyword: str, label: str, always: bool = False) -> FormField:
    return FormField(keyword, label, "flag", keyword, required=always)


def booking_fields(venue: Venue) -> tuple[FormField, ...]:
    """The account and this venue's plain words, which any order may have."""
    words, fields = venue.orders.words, [_ACCOUNT]
    if rule := words.get("capacity"):
        fields.append(
            FormField("capacity", "Capacity", "choice", "capacity", False, (*rule.values,))
        )
    if rule := words.get("position"):
        fields.append(FormField("position", "Position", "choice", choices=(*rule.values,)))
    if rule := words.get("purpose"):
        fields.append(FormField("purpose", "Purpose", "choice", choices=(*rule.values,)))
    return (*fields, FormField("text", "Text", "text", "text"))


def families_of(venue: Venue) -> list[Family]:
    """In the order in which a menu should list them."""
    orders, booking = venue.orders, booking_fields(venue)
    deferred = (_flag("deferred", "Deferred"),) if "publication" in orders.words else ()
    cpi = (_flag("cpi", "Improvement"),) if SpecialType.CPI in orders.special_types else ()
    order, tail = (_SIDE, _QUANTITY, _SYMBOL), (*booking, _NAME)
    through = (*order, _flag("mkt through", "Every level", always=True), *tail)
    committed = (*order, _PRICE, _flag("committed", "Committed", True), _FIRM, *deferred, *tail)
    improving = (*order, _PRICE, _flag("cpi", "Improvement", True), replace(_FIRM, required=False))
    cross = (_QUANTITY, _SYMBOL, _PRICE, *cpi, *deferred, _NAME)
    strategy = (FormField("name", "Name", "text", required=True),)
    ratio = FormField("ratio", "Ratio", "quantity", required=True)
    leg, whole = (*order, _PRICE, _FIRM), (*deferred, _NAME)
    families = [
        Family("through", "Market order through all levels", "", through),
        Family("cross", "Cross", "cross", cross, "Side", (_SIDE, *booking), (2, 2)),
        Family("committed", "Committed order", "", committed),
        Family("cpi", "Client price improvement", "", (*improving, *tail)),
        Family(
            "interest",
            "Indication of interest",
            "interest",
            (_SYMBOL, replace(_QUANTITY, required=False)),
        ),
        Family(
            "strategy", "New strategy", "strategy", strategy, "Leg", (_SIDE, ratio, _SYMBOL), (2, 4)
        ),
        Family("bundle", "Bundle", "bundle", whole, "Leg", (*leg, *booking), (1, 4)),
        Family("thirdparty", "Third-party trade", "thirdparty", whole, "Leg", leg, (2, 4)),
    ]
    return [each for each in families if each.name in (*orders.families, *orders.special_types)]
