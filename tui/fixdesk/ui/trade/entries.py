"""The ticket's fields, and what was entered in them as words of an order line."""

from collections.abc import Sequence

from textual.containers import Vertical
from textual.suggester import SuggestFromList
from textual.widgets import Input

from fixdesk.desk.desk import Desk
from fixdesk.errors import InputError
from fixdesk.lines.forms import FormField
from fixdesk.lines.numbers import read_number
from fixdesk.profile.profile import Profile
from fixdesk.ui.completion import tradable_symbols
from fixdesk.ui.widgets.form import Field

_UNSET, _NO, _YES = "unset", "no", "yes"


class Blank(InputError):
    """A field that is still to be filled in, which is no mistake."""


def filled(field: Field, of: str = "") -> str:
    if not field.value:
        raise Blank(f"Fill in {field.label}{of}.")
    return field.value


def number_in(field: Field, profile: Profile, of: str = "") -> str:
    """Checked here, so that nothing typed in a field can become another word of the line."""
    text = filled(field, of)
    try:
        read_number(text, profile.decimal_mark)
    except InputError as error:
        raise InputError(f"{field.label}{of}: {error}") from None
    return text


def suggest_symbols(field: Field, desk: Desk) -> None:
    assert isinstance(field.control, Input)
    field.control.suggester = SuggestFromList(tradable_symbols(desk), case_sensitive=True)


def usual_word(profile: Profile, name: str) -> str:
    """The value of a plain word, such as capacity, that an order has when it says nothing."""
    orders = profile.venue.orders
    usual = orders.stop_tags | dict(profile.numbered(profile.settings.defaults.tags))
    rules = (rule for word, rule in orders.words.items() if word == name)
    pairs = ((value, code == usual.get(r.tag)) for r in rules for value, code in r.values.items())
    return next((value for value, is_usual in pairs if is_usual), "")


class Entries(Vertical):
    """A row for each field of a venue's form. A choice left as the profile has it adds no word."""

    def __init__(self, desk: Desk, specs: Sequence[FormField]) -> None:
        self._desk, self._specs = desk, specs
        self.fields = {
            spec.key: self._field(spec)
            for spec in specs
            if not (spec.kind == "flag" and spec.required)
        }
        super().__init__(*self.fields.values())

    def _field(self, spec: FormField) -> Field:
        if spec.kind == "flag":
            return Field.choice(spec.label, [_NO, _YES])
        if spec.kind == "choice":
            first = [] if spec.required else [self._usual(spec)]
            return Field.choice(spec.label, list(dict.fromkeys([*first, *spec.choices])))
        account = self._desk.profile.settings.defaults.account if spec.key == "account" else ""
        field = Field.text(spec.label, placeholder=account or ("" if spec.required else "optional"))
        if spec.kind == "symbol":
            suggest_symbols(field, self._desk)
        return field

    def _usual(self, spec: FormField) -> str:
        return usual_word(self._desk.profile, spec.key) or _UNSET

    def values(self, of: str = "") -> dict[str, str]:
        """`of` says whose fields they are, in an error."""
        shown = (spec for spec in self._specs if spec.key in self.fields)
        return {spec.key: self._value(spec, self.fields[spec.key], of) for spec in shown}

    def _value(self, spec: FormField, field: Field, of: str) -> str:
        if spec.kind == "flag":
            return _YES if field.value == _YES else ""
        if spec.kind == "choice":
            return field.value if spec.required or field.value != self._usual(spec) else ""
        if not (field.value or spec.required):
            return ""
        if spec.kind in ("quantity", "price"):
            return number_in(field, self._desk.profile, of)
        return filled(field, of)
