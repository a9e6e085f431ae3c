"""The form for one ordinary order, a list of two, or a bracket."""

from textual.containers import Vertical
from textual.widgets import Label

from fixdesk.desk.desk import Desk
from fixdesk.fix import msgtype, tag
from fixdesk.lines.commands import ListKind, OrderType, Side, SpecialType, TimeInForce
from fixdesk.lines.forms import LineForm, booking_fields
from fixdesk.lines.words import quote
from fixdesk.profile.profile import Profile
from fixdesk.ui.trade.entries import Entries, filled, number_in, usual_word
from fixdesk.ui.widgets.form import Field
from fixdesk.venue.orders import Modifier

_SECOND_ORDER = {"oco": "Or else", "opo": "Then"}
_LOCAL = " local"
_ALL_LEVELS = "all"


def list_kinds(profile: Profile) -> list[str]:
    """The venue's own, and for each that it lacks, the one that the desk holds."""
    own = lists.kinds if (lists := profile.venue.orders.lists) else {}
    return [kind if kind in own else f"{kind}{_LOCAL}" for kind in ListKind]


def _standing_life(profile: Profile, order_type: OrderType | None) -> str | None:
    """What goes on an order that names no time in force. Empty for a code that has no word."""
    orders, always = profile.venue.orders, profile.venue.messages[msgtype.NEW_ORDER].tags
    code = dict(profile.default_tags).get(tag.TIME_IN_FORCE)
    if not code and (usual := orders.usual_time_in_force(order_type)):
        return usual
    if not (code := code or always.get(tag.TIME_IN_FORCE)):
        return None
    return next((word for word, each in orders.time_in_force.items() if each == code), "")


class Leg(Vertical):
    def __init__(self, profile: Profile) -> None:
        orders = profile.venue.orders
        self._profile = profile
        types = sorted(orders.types, key=lambda each: each is not OrderType.LIMIT)
        self.side, self.type = Field.choice("Side", list(Side)), Field.choice("Type", types)
        self.quantity, self.price = Field.text("Qty", "1"), Field.text("Price")
        self.stop, self.qts = Field.text("Stop"), Field.text("QTS", placeholder="trigger quantity")
        self._usual_trigger = usual_word(profile, "trigger") or "unset"
        triggers = orders.words["trigger"].values if "trigger" in orders.words else {}
        self.trigger = Field.choice("Trigger", [*dict.fromkeys([self._usual_trigger, *triggers])])
        self.levels = Field.choice("Levels", ["best", _ALL_LEVELS])
        self.show = Field.text("Show", placeholder="iceberg slice")
        self.minimum = Field.text("Min", placeholder="least to fill")
        standing = _standing_life(profile, None)
        lives = sorted(orders.time_in_force, key=lambda each: each != standing)
        self.life = Field.choice("In force", lives)
        self.until = Field.text("Until", placeholder="2027-06-05")
        super().__init__(
            *(self.side, self.type, self.quantity, self.stop, self.trigger, self.levels, self.qts),
            *(self.price, self.show, self.minimum, self.life, self.until),
        )

    @property
    def has_figures(self) -> bool:
        """Any that the user has typed, which suit one instrument only."""
        figures = (self.price, self.stop, self.qts, self.show, self.minimum)
        return self.quantity.value != "1" or any(field.value for field in figures)

    def offer_what_applies(self) -> None:
        venue, order_type = self._profile.venue, self.type.value
        if not order_type:
            return  # The screen is closing, and no field is displayed.
        orders = venue.orders
        lives = orders.time_in_force_by_type.get(OrderType(order_type))
        self.life.display = lives is None or len(lives) > 1

        def allows(modifier: Modifier | None) -> bool:
            return bool(
                modifier
                and order_type in modifier.types
                and self.life.value in modifier.time_in_force
            )

        self.price.display = order_type in (OrderType.LIMIT, OrderType.STOP_LIMIT)
        self.stop.display = order_type in (OrderType.STOP, OrderType.STOP_LIMIT)
        self.trigger.display = self.stop.display and "trigger" in orders.words
        self.levels.display = (
            order_type == OrderType.STOP and SpecialType.STOP_THROUGH in orders.special_types
        )
        self.qts.display, self.show.display = allows(orders.qts), allows(orders.iceberg)
        takes_minimum = venue.messages[msgtype.NEW_ORDER].lists(tag.MIN_QTY)
        self.minimum.display = takes_minimum and bool(orders.words)
        self.until.display = self.life.value == TimeInForce.GTD

    def line(self, symbol: str) -> str:
        words = [self.side.value, number_in(self.quantity, self._profile), quote(symbol)]
        if self.type.value == OrderType.MARKET:
            words.append("mkt")
        for keyword, field in (("stop", self.stop), ("@", self.price)):
            if field.display:
                words += [keyword, number_in(field, self._profile)]
        if self.trigger.value not in ("", self._usual_trigger):
            words += ["trigger", quote(self.trigger.value)]
        if self.levels.value == _ALL_LEVELS:
            words.append("through")
        for keyword, field in (("qts", self.qts), ("show", self.show), ("min", self.minimum)):
            if field.value:
                words += [keyword, number_in(field, self._profile)]
        usual = _standing_life(self._profile, OrderType(self.type.value))
        if self.life.value not in ("", TimeInForce.DAY if usual is None else usual):
            words.append(self.life.value)
        return " ".join([*words, *([quote(filled(self.until))] if self.until.display else [])])


class OrderForm(Vertical):
    def __init__(self, desk: Desk) -> None:
        venue = desk.profile.venue
        specs = [
            spec
            for spec in booking_fields(venue.orders.word_values)
            if spec.key == "account" or spec.key in venue.orders.words
        ]
        self.legs = [Leg(desk.profile), Leg(desk.profile)]
        self._booking_words = LineForm("", "", "", tuple(specs))
        self._booking = Entries(desk, specs)
        self._second_heading = Label(classes="heading")
        self._kind = ""
        self._profile, self.exits = desk.profile, (Field.text("Target"), Field.text("Stop out"))
        super().__init__(
            self.legs[0], *self.exits, self._second_heading, self.legs[1], self._booking
        )

    @property
    def has_figures(self) -> bool:
        return any(leg.has_figures for leg in self.legs) or any(x.value for x in self.exits)

    def offer_what_applies(self, kind: str) -> None:
        heading = _SECOND_ORDER.get(kind.removesuffix(_LOCAL), "")
        if kind != self._kind:
            self._kind = kind
            self._second_heading.update(heading)
        self._second_heading.display = self.legs[1].display = bool(heading)
        for field in self.exits:
            field.display = kind.startswith(ListKind.BRACKET)
        for leg in self.legs:
            leg.offer_what_applies()

    def line(self, symbol: str, via: str) -> str:
        booking = self._booking_words.line(self._booking.values())
        tail = [*filter(None, [booking, via and f"via {via}"])]
        legs = self.legs if self.legs[1].display else self.legs[:1]
        lines = [" ".join([leg.line(symbol), *tail]) for leg in legs]
        if self._kind.startswith(ListKind.BRACKET):
            target, stop = (number_in(field, self._profile) for field in self.exits)
            return f"{self._kind} {lines[0]} target {target} stop {stop}"
        return f"{self._kind} {' ; '.join(lines)}" if len(lines) > 1 else lines[0]
