"""The ticket: a form for an order or a list, offering what the venue supports."""

from textual.app import ComposeResult
from textual.containers import Vertical, VerticalScroll
from textual.suggester import SuggestFromList
from textual.widgets import Input, Label

from fixdesk.errors import FixdeskError, InputError
from fixdesk.fix.masking import shown
from fixdesk.trading.commands import NewList, NewOrder, OrderType, Side, TimeInForce
from fixdesk.trading.lines import parse_line
from fixdesk.trading.numbers import read_number
from fixdesk.trading.words import LineError, quote
from fixdesk.ui.completion import known_symbols
from fixdesk.ui.form import Field
from fixdesk.ui.hands import Hands
from fixdesk.ui.header import Notice
from fixdesk.ui.ink import Cells, Ink
from fixdesk.ui.keys import bindings
from fixdesk.venue.model import Modifier
from fixdesk.venue.profile import Profile

_SINGLE = "single"
_SECOND_ORDER = {"oco": "Or else", "opo": "Then"}


class Blank(InputError):
    """A field that is still to be filled in, which is no mistake."""


class Leg(Vertical):
    def __init__(self, profile: Profile) -> None:
        orders = profile.venue.orders
        self._profile = profile
        types = sorted(orders.types, key=lambda each: each is not OrderType.LIMIT)
        self.side, self.type = Field.choice("Side", list(Side)), Field.choice("Type", types)
        self.quantity, self.price = Field.text("Qty", "1"), Field.text("Price")
        self.stop, self.qts = Field.text("Stop"), Field.text("QTS", placeholder="trigger quantity")
        self.show = Field.text("Show", placeholder="iceberg slice")
        self.life = Field.choice("In force", list(orders.time_in_force))
        self.until = Field.text("Until", placeholder="2027-06-05")
        super().__init__(
            *(self.side, self.type, self.quantity, self.stop, self.qts, self.price, self.show),
            *(self.life, self.until),
        )

    def offer_what_applies(self) -> None:
        orders, order_type = self._profile.venue.orders, self.type.value

        def allows(modifier: Modifier | None) -> bool:
            return bool(
                modifier
                and order_type in modifier.types
                and self.life.value in modifier.time_in_force
            )

        self.price.display = order_type in (OrderType.LIMIT, OrderType.STOP_LIMIT)
        self.stop.display = order_type in (OrderType.STOP, OrderType.STOP_LIMIT)
        self.qts.display, self.show.display = allows(orders.qts), allows(orders.iceberg)
        self.until.display = self.life.value == TimeInForce.GTD

    def line(self, symbol: str) -> str:
        words = [self.side.value, self._number(self.quantity), quote(symbol)]
        if self.type.value == OrderType.MARKET:
            words.append("mkt")
        for keyword, field in (("stop", self.stop), ("@", self.price)):
            if field.display:
                words += [keyword, self._number(field)]
        for keyword, field in (("qts", self.qts), ("show", self.show)):
            if field.value:
                words += [keyword, self._number(field)]
        if self.life.value != TimeInForce.DAY:
            words.append(self.life.value)
        return " ".join([*words, *([quote(_filled(self.until))] if self.until.display else [])])

    def _number(self, field: Field) -> str:
        """Checked here, so that nothing typed in a field can become another word of the line."""
        text = _filled(field)
        try:
            read_number(text, self._profile.decimal_mark)
        except InputError as error:
            raise InputError(f"{field.label}: {error}") from None
        return text


def _filled(field: Field) -> str:
    if not field.value:
        raise Blank(f"Fill in {field.label}.")
    return field.value


class Ticket(Vertical):
    BINDINGS = bindings("Ticket", priority=True)

    def __init__(self, hands: Hands, symbol: str) -> None:
        super().__init__(id="ticket", classes="pane")
        self.border_title = "Ticket"
        self._hands, self._followed = hands, symbol
        profile = hands.desk.profile
        lists = profile.venue.orders.lists
        self.kind = Field.choice("Order", [_SINGLE, *(lists.kinds if lists else ())])
        self.kind.display = bool(lists)
        self.symbol = Field.text("Symbol", symbol)
        self.account = Field.text("Account", placeholder=profile.settings.defaults.account)
        self.legs = [Leg(profile), Leg(profile)]
        self._second_heading = Label(classes="heading")
        self._preview = Notice(id="preview")
        self._previewed: object = None

    def compose(self) -> ComposeResult:
        first, second = self.legs
        fields = (self.kind, self.symbol, first, self._second_heading, second, self.account)
        yield VerticalScroll(*fields, can_focus=False)
        yield self._preview

    def on_mount(self) -> None:
        assert isinstance(self.symbol.control, Input)
        symbols = known_symbols(self._hands.desk)
        self.symbol.control.suggester = SuggestFromList(symbols, case_sensitive=True)
        self._update()

    def focus_first(self) -> None:
        (self.legs[0].side if self.symbol.value else self.symbol).control.focus()

    def follow(self, symbol: str) -> None:
        """Take the book's symbol, unless the user has typed another or has priced this one."""
        untouched = self.symbol.value == self._followed and not self.has_focus_within
        if symbol != self._followed and untouched and not self.legs[0].price.value:
            self._followed = self.symbol.control.value = symbol

    def tick(self) -> None:
        if (state := self._hands.desk.blotter.revision) != self._previewed:
            self._previewed = state
            self._update()

    def on_input_changed(self) -> None:
        self._update()

    def on_choice_changed(self) -> None:
        self._update()

    def _update(self) -> None:
        heading = _SECOND_ORDER.get(self.kind.value, "")
        self._second_heading.update(heading)
        self._second_heading.display = self.legs[1].display = bool(heading)
        for leg in self.legs:
            leg.offer_what_applies()
        self._preview.show(self._preview_cells())

    def _preview_cells(self) -> Cells:
        desk = self._hands.desk
        try:
            line, request = self._request()
            fields = shown(desk.compose(request).fields)
        except Blank as blank:
            return [(str(blank), Ink.QUIET)]
        except FixdeskError as error:
            return [(str(error), Ink.WARNING)]
        try:
            notes = "".join(f"{warning}\n" for warning in desk.preview(request).warnings)
        except FixdeskError as error:
            notes = f"Would be stopped: {error}\n"
        lead = [(f"{line}\n", Ink.STRONG)] if self.size.height > 20 else []
        return [*lead, (notes, Ink.WARNING), (fields, Ink.QUIET)]

    def _request(self) -> tuple[str, NewOrder | NewList]:
        account = f" account {quote(self.account.value)}" if self.account.value else ""
        symbol = _filled(self.symbol)
        lines = [leg.line(symbol) + account for leg in self.legs if leg.display]
        line = f"{self.kind.value} {' ; '.join(lines)}" if len(lines) > 1 else lines[0]
        try:
            request = parse_line(line, self._hands.desk.profile.decimal_mark)
        except LineError as error:
            raise InputError(error.reason) from None
        assert isinstance(request, NewOrder | NewList)
        return line, request

    def action_step(self, direction: int) -> None:
        controls = [each for each in self.screen.focus_chain if self in each.ancestors]
        if self.screen.focused in controls:
            controls[(controls.index(self.screen.focused) + direction) % len(controls)].focus()

    def action_send(self) -> None:
        try:
            self._hands.do(self._request()[1])
        except InputError as error:
            self._hands.say(f"Not sent: {error}", Ink.BAD)
