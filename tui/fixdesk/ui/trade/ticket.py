"""The ticket: a form for whatever the venue takes, with the message that it would send."""

from textual.app import ComposeResult
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.geometry import Region
from textual.widget import Widget

from fixdesk.errors import FixdeskError, InputError
from fixdesk.lines.commands import ORDERS, SECOND, Request
from fixdesk.lines.words import LineError
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings, key_of
from fixdesk.ui.trade.entries import Blank, filled, suggest_symbols
from fixdesk.ui.trade.order_form import OrderForm, list_kinds
from fixdesk.ui.trade.venue_form import VenueForm
from fixdesk.ui.widgets.form import Choice, Field
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.styles import Cells, Style, wrapped_fields
from fixdesk.venue.encode.requests import line_reader

_SINGLE = "single"


class Ticket(Vertical):
    BINDINGS = bindings("Ticket", priority=True)

    def __init__(self, controller: Controller, symbol: str) -> None:
        super().__init__(id="ticket", classes="form")
        self._controller, self._followed = controller, symbol
        self._line_forms = {
            line_form.name: line_form for line_form in controller.desk.profile.extension.forms()
        }
        kinds = [*self._line_forms, *list_kinds(controller.desk.profile)]
        self.kind = Field.choice("Order", [_SINGLE, *kinds])
        self.set_class(bool(self._line_forms), "-venue-forms")
        self.symbol = Field.text("Symbol", symbol)
        self.session = Field.choice("Session", [ORDERS, SECOND])
        self.session.display = SECOND in controller.desk.links
        self._order_form = OrderForm(controller.desk)
        self._venue_forms: dict[str, VenueForm] = {}
        self._fields = VerticalScroll(
            self.kind, self.symbol, self._order_form, self.session, can_focus=False
        )
        self._preview = Notice(id="preview")
        self._previewed: object = None

    def compose(self) -> ComposeResult:
        yield self._fields
        yield self._preview

    def on_mount(self) -> None:
        self._update()

    @property
    def _venue_form(self) -> VenueForm | None:
        return self._venue_forms.get(self.kind.value)

    def focus_first(self) -> None:
        """Where the venue has forms of its own, the first thing to settle is which."""
        side = self._order_form.legs[0].side
        field = self.kind if self._line_forms else side if self.symbol.value else self.symbol
        field.control.focus()

    def follow(self, symbol: str) -> None:
        """Take the book's symbol, unless the user has typed another, a size or a price."""
        untouched = self.symbol.value == self._followed and not self.has_focus_within
        is_begun = self._order_form.has_figures or self._venue_form
        if symbol != self._followed and untouched and not is_begun:
            self._followed = self.symbol.control.value = symbol

    def tick(self) -> None:
        if (state := self._controller.desk.blotter.revision) != self._previewed:
            self._previewed = state
            suggest_symbols(self.symbol, self._controller.desk)
            self._preview.show(self._preview_cells())

    def on_resize(self) -> None:
        self._previewed = None

    def on_input_changed(self) -> None:
        self._update()

    async def on_choice_changed(self) -> None:
        """A venue's form is built when first chosen, which keeps the start quick."""
        if (line_form := self._line_forms.get(self.kind.value)) and not self._venue_form:
            form = VenueForm(self._controller.desk, line_form, self.symbol.control.value)
            self._venue_forms[line_form.name] = form
            await self._fields.mount(form, before=self.session)
        self._update()

    def _update(self) -> None:
        form = self._venue_form
        for each in self._venue_forms.values():
            each.display = each is form
        self._order_form.display = form is None
        self._order_form.offer_what_applies(self.kind.value)
        self.symbol.display = form is None or form.has_symbol
        self.border_title = Content(f"Ticket · {form.line_form.title}" if form else "Ticket")
        hints = (("add_leg", "add leg"), ("remove_leg", "remove leg"))
        offered = (
            f"{key_of(f'ticket.{act}')} {words}"
            for act, words in hints
            if self.check_action(act, ())
        )
        self.border_subtitle = Content(" · ".join(offered))
        self._preview.show(self._preview_cells())
        self.call_after_refresh(self._keep_the_field_in_view)

    def _preview_cells(self) -> Cells:
        desk = self._controller.desk
        try:
            line, request = self._request()
            shown = desk.profile.masker.shown(desk.compose(request).fields)
            fields = wrapped_fields(shown, self.size.width)
        except Blank as blank:
            return [(str(blank), Style.QUIET)]
        except FixdeskError as error:
            return [(str(error), Style.WARNING)]
        try:
            notes = "".join(f"{warning}\n" for warning in desk.preview(request).warnings)
        except FixdeskError as error:
            notes = f"Would be stopped: {error}\n"
        lead = [(f"{line}\n", Style.STRONG)] if self.app.size.height > 34 else []
        return [*lead, (notes, Style.WARNING), (fields, Style.QUIET)]

    def _request(self) -> tuple[str, Request]:
        if self.kind.value in self._line_forms and not self._venue_form:
            raise Blank("Fill in the form.")
        symbol = filled(self.symbol) if self.symbol.display else ""
        via = "" if self.session.value == ORDERS else self.session.value
        line = (self._venue_form or self._order_form).line(symbol, via)
        try:
            request = line_reader(self._controller.desk.profile).read(line)
        except LineError as error:
            raise InputError(error.reason) from None
        assert isinstance(request, Request)
        return line, request

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        form = self._venue_form
        if action in ("add_leg", "remove_leg"):
            return form is not None and (form.can_grow if action == "add_leg" else form.can_shrink)
        return True

    async def action_add_leg(self) -> None:
        if form := self._venue_form:
            await form.add_part()
            self._update()

    def action_remove_leg(self) -> None:
        if form := self._venue_form:
            form.remove_part(self.screen.focused)
            self._update()

    def action_step(self, direction: int) -> None:
        controls = [each for each in self.screen.focus_chain if self in each.ancestors]
        if self.screen.focused in controls:
            following = (controls.index(self.screen.focused) + direction) % len(controls)
            controls[following].focus(scroll_visible=False)

    def on_descendant_blur(self) -> None:
        self.set_class(self.has_focus_within, "-in-use")

    def on_descendant_focus(self) -> None:
        self.set_class(self.has_focus_within, "-in-use")
        self.call_after_refresh(self._keep_the_field_in_view)

    def on_venue_form_resized(self) -> None:
        self.call_after_refresh(self._keep_the_field_in_view)

    def _keep_the_field_in_view(self) -> None:
        """With the row above it, which may be the heading that names its leg."""
        if (control := self.screen.focused) and self._fields in control.ancestors:
            inside = control.ancestors[: control.ancestors.index(self._fields)]
            top = sum(each.virtual_region.y for each in inside if isinstance(each, Widget))
            self._fields.scroll_to_region(Region(0, top - 1, 1, 3), animate=False, immediate=True)

    def action_templates(self) -> None:
        self._controller.run("template list")

    def action_save_template(self) -> None:
        try:
            line = self._request()[0]
        except InputError as error:
            self._controller.say(f"Not saved: {error}", Style.BAD)
        else:
            self._controller.bar.propose(f"template save {{name}} {line}")

    def action_send(self) -> None:
        if isinstance(choice := self.screen.focused, Choice) and choice.take_stray_text():
            self._controller.warn(
                "Not sent: that text is no choice here. Esc goes to the command bar."
            )
            return
        try:
            self._controller.press(self._request()[1])
        except InputError as error:
            self._controller.say(f"Not sent: {error}", Style.BAD)
