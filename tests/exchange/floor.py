"""The matching core with no sockets, driven by operator lines."""

from datetime import UTC, datetime

from fixdesk.exchange.faults import Faults
from fixdesk.exchange.ledger import Ledger
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import OPERATOR, Trade
from fixdesk.exchange.operator.lines import Operator
from fixdesk.exchange.traders import Traders
from fixdesk.lines.commands import Side
from fixdesk.text import trimmed


class Floor:
    def __init__(self, *lines, seed=1, still=False, withdraws=False):
        self.now = datetime(2027, 1, 5, 14, tzinfo=UTC)
        self.market = Market(lambda: self.now, withdraws_implieds=withdraws)
        self.events = []
        self.market.listeners.append(self.events.append)
        self.ledger = Ledger(1)
        self.traders = Traders(self.market, seed, still)
        self._operator = Operator(self.market, self.ledger, self.traders, Faults())
        self.run(*lines)

    def run(self, *lines):
        return "\n".join(self._operator.run(line) for line in lines)

    def __getitem__(self, name):
        return self.ledger.by_name[OPERATOR, name].order

    def states(self, *names):
        return [self[name].state.name.lower() for name in names]

    @property
    def trades(self):
        return [event for event in self.events if isinstance(event, Trade)]

    def tape(self):
        return [f"{trimmed(trade.quantity)}@{trimmed(trade.price)}" for trade in self.trades]

    def implied(self, side):
        implied = self.market.implieds.best("X", Side(side))
        return implied and f"{trimmed(implied.size)}@{trimmed(implied.price)}"

    def levels(self, side):
        levels = self.market.book("X").levels(Side(side))
        return [f"{trimmed(size)}@{trimmed(price)}" for price, size in levels]
