"""A tape at SOLA, with instruments, defaults and every family of request."""

from fixdesk.venue.decode.interpreter import Interpreter
from tests.support.tape import Tape

DEFAULTS = '[defaults]\naccount = "A1"\nfirm = "0101"\ntags = { 47 = "C", 77 = "O" }\n'
INSTRUMENTS = """
[instruments]
MAR = { tags = { 167 = "FUT", 55 = "FIB", 200 = "202703", 205 = "19" } }
JUN = { multiplier = 100, tags = { 167 = "FUT", 55 = "FIB", 200 = "202706", 205 = "18" } }
CALL = { tags = { 167 = "OPT", 55 = "ENI", 200 = "202703", 205 = "19", 201 = "1", 202 = "14" } }
ROLL = { legs = ["MAR", "JUN"], tags = { 167 = "STR", 55 = "FIB_S1" } }
"""
MAR = "167=FUT 55=FIB 200=202703 205=19"
JUN = "167=FUT 55=FIB 200=202706 205=18"


class Reel(Tape):
    def __init__(self, *lines, tables=DEFAULTS, venue="sola"):
        super().__init__(venue=venue, tables=tables + INSTRUMENTS)
        self._readers = {"orders": self._reader}
        self._numbers = {"orders": self._highest}
        self.run(*lines)

    def run(self, *lines):
        """A line that starts with `<` or `>` is a message, and any other is typed."""
        for line in lines:
            (self.play if line[0] in "<>" else self.type)(line)
        return self

    def on(self, session):
        self._reader = self._readers.setdefault(session, Interpreter(self.profile, session))
        self._highest = self._numbers.setdefault(session, {">": 0, "<": 0})
        return self

    @property
    def positions(self):
        return {name: size for name, size in self.json["positions"].items() if size != "0"}

    @property
    def states(self):
        return [
            f"{o['side']} {o['status']} {o['filled']}/{o['leaves']}" for o in self.json["orders"]
        ]

    @property
    def told(self):
        return f"{self.blotter.activities[-1].what}: {self.blotter.activities[-1].detail}"


def part_filled(*lines, **profile):
    """C1 buys 21 MAR at 2.5, of which 10 have traded."""
    return Reel(
        "buy 21 MAR @ 2.5 as A",
        f"< 35=8 11=C1 37=O1 17=E1 20=0 150=0 39=0 {MAR} 54=1 38=21 14=0 151=21",
        f"< 35=8 11=C1 37=O1 17=E2 20=0 150=1 39=1 {MAR} 54=1 38=21 32=10 31=2.5 14=10 151=11",
        *lines,
        **profile,
    )
