"""Deribit's ways, as its documents tell them, laid over the scripted venue."""

import base64
import hashlib
import itertools
from decimal import Decimal

SECRET = "example-secret"
BID, ASK = 50000, 50001


class Deribit:
    """`orders` are by the venue's id. A market order fills at once, and any other rests."""

    def __init__(self, venue):
        self.orders, self._venue, self._ids = {}, venue, itertools.count(1001)
        venue.on |= {
            "A": self._log_on,
            "x": self._list,
            "D": self._place,
            "G": self._amend,
            "F": self._cancel,
        }
        venue.on |= {
            "AF": self._tell,
            "AN": self._positions,
            "V": self._book,
            "q": self._cancel_all,
        }

    def fill(self, order_id, size, price):
        """With no report, which is left to the caller."""
        order = self.orders[order_id]
        order["fills"].append((f"{order[55]}#{next(self._ids)}", price, size))
        order[14] += Decimal(size)
        order[39] = 2 if order[14] == Decimal(order[38]) else 1

    def report(self, order_id, text="notification", fills=None):
        order = self.orders[order_id]
        fields = [(35, 8), (37, order_id), (11, order_id), (41, order[11]), (150, "I")]
        fields += [(n, order[n]) for n in (39, 54, 14, 38, 40, 44, 55)]
        fields += [(151, Decimal(order[38]) - order[14]), (103, 0), (58, text), (12, 0)]
        fields += [(207, "DERIBITSERVER"), (854, 1), (231, "10.0000")]
        if fills := order["fills"] if fills is None else fills:
            fields += [(32, fills[-1][2]), (31, fills[-1][1]), (1362, len(fills))]
            fields += [x for fill in fills for x in zip((1363, 1364, 1365), fill, strict=True)]
        self._venue.send(fields)

    def _log_on(self, logon):
        self._venue.next_out = 1
        digest = hashlib.sha256((logon[96] + SECRET).encode()).digest()
        if logon[554] == base64.b64encode(digest).decode():
            self._venue.send([(35, "A"), *((n, logon[n]) for n in (108, 95, 96, 553, 554))])
        else:
            self._venue.send("35=5 58=invalid_credentials")
            self._venue.hang_up()

    def _place(self, request):
        order_id = str(next(self._ids))
        self.orders[order_id] = dict(request.fields) | {39: 0, 14: Decimal(0), "fills": []}
        if request[40] == "1":
            self.fill(order_id, request[38], ASK if request[54] == "1" else BID)
            self.report(order_id)
        self.report(order_id, "success")

    def _amend(self, request):
        self.orders[request[41]] |= {38: request[38], 44: request[44]}
        self.report(request[41], "success", fills=[])

    def _cancel(self, request):
        if (order := self.orders[request[41]])[39] > 1:
            self._venue.send(f"35=9 41={request[41]} 11={request[11]} 39=8 58=not_found")
            return
        order[39] = 4
        self._venue.send(f"35=8 11={request[11]} 41={request[41]} 150=4 39=4 58=success")
        self.report(request[41], fills=[])

    def _cancel_all(self, request):
        ids = [i for i, order in self.orders.items() if order[39] < 2 and order[55] == request[55]]
        self._venue.send(f"35=r 11={request[11]} 530=1 531=1 533={len(ids)} 58=success")
        for order_id in ids:
            self.orders[order_id][39] = 4
            self.report(order_id, fills=[])

    def _tell(self, request):
        is_for_all = request[585] == "7"
        ids = [i for i, x in self.orders.items() if x[39] < 2] if is_for_all else [request[584]]
        if request[9014] == "1":
            ids = [i for i, x in self.orders.items() if request.has(f"584={x[11]} 55={x[55]}")]
        self._venue.send(
            f"35=8 584={request[584]} 585={request[585]} 58=total_reports 911={len(ids)}"
        )
        for order_id in ids:
            self.report(order_id, "success")

    def _positions(self, request):
        net = sum(x[14] if x[54] == "1" else -x[14] for x in self.orders.values())
        held = f"703=TQ 704={max(net, 0)} 705={max(-net, 0)} 55=BTC-PERPETUAL 854=1 231=10"
        flat = "703=TQ 704=0 705=0 55=ETH-PERPETUAL 854=1 231=1"
        self._venue.send(f"35=AP 721=1 710={request[710]} 724=0 728=0 702=2 {held} {flat}")

    def _book(self, request):
        if request[263] == "1":
            entries = f"269=0 270={BID} 271=5 269=1 270={ASK} 271=7"
            self._venue.send(f"35=W 55={request[55]} 231=10 262={request[262]} 268=2 {entries}")

    def _list(self, request):
        option = "55=SOL_USDC-26MAR27-200-C 167=OPT 201=1 202=200 541=20270326 969=0.1 231=10"
        self._venue.send(f"35=y 320={request[320]} 322=1 560=0 146=1 {option}")
