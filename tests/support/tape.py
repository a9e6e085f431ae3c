"""A desk with no process and no socket: FIX bytes go through the real reader into a blotter."""

import itertools
import tempfile
from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from fixdesk.desk.pretrade.checks import Gate
from fixdesk.desk.statement import Statement
from fixdesk.fix.message import Message, parse
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.events import GaveUp, Named, Origin
from fixdesk.profile.load import load_profile
from fixdesk.venue.catalog import load_venue
from fixdesk.venue.decode.interpreter import Interpreter
from fixdesk.venue.encode.requests import compose
from tests.support.command import profile_text
from tests.support.venue import encode, pairs

ORDER = "35=D 11=C1 55=XYZ 54=1 38=100 40=2 44=10"
ACK = "35=8 11=C1 37=O1 17=A1 150=0 39=0 14=0 151=100"


def profile_of(venue="fix44", top="", tables=""):
    """Its instruments are its own, as they remember what they meet. The rest is shared."""
    shared = _loaded(venue, top, tables)
    return replace(shared, instruments=deepcopy(shared.instruments))


@cache
def _loaded(venue, top, tables):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "uat.toml"
        signs = load_venue(venue).logon.signature
        session = 'username = "KEY"\nsecret_env = "SECRET"' if signs else ""
        path.write_text(profile_text(venue=venue, top=top, session=session, tables=tables))
        return load_profile(str(path))


class Tape:
    """Lines are written as `> 35=D …` for ours and `< 35=8 …` for the venue's."""

    def __init__(self, *lines, venue="fix44", top="", tables=""):
        self.profile = profile_of(venue, top, tables)
        self.blotter = Blotter(
            self.profile.instruments.contracts, inbox=self.profile.extension.new_inbox()
        )
        self.now = datetime(2027, 3, 2, 14, tzinfo=UTC)
        self.books = {}
        self._reader = Interpreter(self.profile)
        self._rows = itertools.count(1)
        self._ids = (f"C{number}" for number in itertools.count(1))
        self._highest = {">": 0, "<": 0}
        self.play(*lines)

    def play(self, *lines, encoding="utf-8"):
        for line in lines:
            self._cross(line[0], pairs(line[2:]), encoding)
        return self

    def type(self, line):
        """Sends an order line through the gate. ClOrdIDs are C1, C2 and so on."""
        request = self.profile.language.parse(line, self.profile.decimal_mark)
        draft = self._compose(request)
        gate = Gate(self.profile, self.blotter, self.books)
        draft.warnings += gate.check(Message(draft.fields), force=getattr(request, "force", False))
        for cl_ord_id, name in draft.names.items():
            self.blotter.apply(Named(self.origin(), cl_ord_id, name))
        self._cross(">", draft.fields)
        return draft

    def give_up(self):
        self.blotter.apply(GaveUp(self.origin(), "no answer in 10 s"))
        return self

    def next_day(self):
        self.now += timedelta(days=1)
        self.blotter.start_day(self.origin().day)
        return self

    def origin(self):
        return Origin(next(self._rows), self.now, self.profile.venue.day.of(self.now))

    @property
    def order(self):
        return self.blotter.orders[0]

    @property
    def json(self):
        blotter = self.blotter
        told = (blotter.orders, blotter.positions(), blotter.findings())
        return Statement(*told, holdings=blotter.holdings()).as_json()

    @property
    def state(self):
        """The only order, as `status filled/leaves`."""
        (order,) = self.json["orders"]
        return f"{order['status']} {order['filled']}/{order['leaves']}"

    @property
    def position(self):
        return self.json["positions"].get("XYZ", "0")

    @property
    def codes(self):
        return [finding.code for finding in self.blotter.findings()]

    def _compose(self, request):
        return compose(request, self.profile, self.blotter, self._ids.__next__, self.now)

    def _cross(self, way, fields, encoding="utf-8"):
        number = int(dict(fields).get(34, self._highest[way] + 1))
        is_logon = dict(fields)[35] == "A"
        self._highest[way] = number if is_logon else max(number, self._highest[way])
        body = [pair for pair in fields[1:] if pair[0] != 34]
        begin_string = self.profile.venue.protocol.begin_string
        message = parse(encode([fields[0], (34, number), *body], begin_string, encoding))
        assert not message.problems
        read = self._reader.sent if way == ">" else self._reader.received
        for event in read(message, next(self._rows), self.now):
            self.blotter.apply(event)


def working(*lines, **profile):
    """A tape on which C1, to buy 100 XYZ at 10, has been acknowledged by message 1."""
    return Tape(f"> {ORDER}", f"< {ACK}", *lines, **profile)


def body(draft):
    """As `35=D 11=C1 …`, without the time."""
    return " ".join(f"{number}={value}" for number, value in draft.fields if number != 60)
