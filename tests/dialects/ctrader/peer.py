"""A scripted cTrader with a hedging account, written from the venue's documents."""

import contextlib
import itertools
import os
from decimal import Decimal
from unittest import mock

from fixdesk.profile.load import load_profile
from tests.support.command import write_profile
from tests.support.desk import trading
from tests.support.venue import ScriptedVenue, pairs

LIST = "560=0 146=2 55=7 1007=EURUSD 1008=5 55=41 1007=XAUUSD 1008=2"


class Server(ScriptedVenue):
    """It spells its CompID in its own way. `positions` has a symbol and a size for each id."""

    def __init__(self):
        super().__init__()
        self.positions, self.working = {}, {}
        self._ids = itertools.count(101)
        self.on |= {
            "x": lambda ask: self.send(f"35=y 320={ask[320]} 322=R {LIST}"),
            "D": self.take_order,
            "G": self.amend,
            "F": self.cancel,
            "H": lambda ask: self.refuse(ask[11], "ORDER_NOT_FOUND:Order not found."),
            "AF": lambda ask: self.refuse(ask[584], "ORDER_NOT_FOUND:no orders"),
            "AN": self.list_positions,
        }

    def framed(self, fields, number, encoding="utf-8"):
        return super().framed([*fields, (49, "CSERVER")], number, encoding)

    def refuse(self, request_id, text):
        self.send(f"35=j 58={text} 379={request_id} 380=0")

    def tell(self, order, text):
        self.send(list((order | dict(pairs(text))).items()))

    def take_order(self, request):
        if request[721] and request[721] not in self.positions:
            self.refuse(request[11], "POSITION_NOT_FOUND:Position not found.")
            return
        number = str(next(self._ids))
        order = {35: "8", 37: number, 721: request[721] or number}
        order |= {tag: request[tag] for tag in (11, 55, 54, 38, 40, 44, 99) if request[tag]}
        self.working[number] = order
        self.tell(order, f"150=0 39=0 14=0 151={order[38]}")
        if request[40] == "1":
            self.fill_whole(number)

    def fill_whole(self, number):
        order = self.working.pop(number)
        _, held = self.positions.pop(order[721], ("", 0))
        if held := held + Decimal(order[38]) * (1 if order[54] == "1" else -1):
            self.positions[order[721]] = order[55], held
        self.tell(order, f"150=F 39=2 32={order[38]} 14={order[38]} 151=0 6=1.1")

    def amend(self, request):
        order = self.working[request[37]]
        order |= {tag: request[tag] for tag in (11, 38, 44, 99) if request[tag]}
        self.tell(order, f"150=5 39=0 14=0 151={order[38]}")

    def cancel(self, request):
        order = self.working.pop(request[37])
        self.tell(order, f"11={request[11]} 41={request[41]} 150=4 39=4 14=0 151={order[38]}")

    def list_positions(self, ask):
        head = f"35=AP 710={ask[710]} 727={len(self.positions)}"
        for number, (symbol, size) in self.positions.items():
            sizes = f"702=1 704={max(size, 0)} 705={max(-size, 0)}"
            self.send(f"{head} 728=0 721={number} 55={symbol} 730=1.1 {sizes}")
        if not self.positions:
            self.send(f"{head} 728=2")


def profile_for(server, quotes=None, tables=""):
    keys = 'username = "12345"\npassword_env = "CTRADER_PASSWORD"\nmin_logon_interval = 0'
    if quotes:
        tables += (
            f'\n[market_data.session]\nhost = "127.0.0.1"\nport = {quotes.port}\n'
            f'sender = "CLIENT"\ntarget = "cServer"\n{keys}'
        )
    path = write_profile(server.port, "ctrader", session=keys, tables=tables)
    path.write_text(path.read_text().replace('"VENUE"', '"cServer"'))
    return load_profile("uat")


@contextlib.asynccontextmanager
async def trading_there(server, quotes=None, tables=""):
    with mock.patch.dict(os.environ, CTRADER_PASSWORD="made-up-password"):
        async with trading(profile_for(server, quotes, tables)) as trader:
            yield trader
