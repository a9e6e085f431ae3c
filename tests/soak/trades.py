"""Random order lines, at prices that meet the operator's and each other."""

from decimal import Decimal

MARKETS = {
    "cqg": {"F.US.EPH27": ("6012", "0.25"), "F.US.CLEG27": ("71.50", "0.01")},
    "b3": {"DI1F33": ("13.50", "0.01"), "DI1G34": ("13.60", "0.01"), "DIIF33G34": ("0.10", "0.01")},
    "sola": {
        **{"ISP1": ("2.25", "0.01"), "FIB1": ("34000", "5"), "FIB2": ("34100", "5")},
        **{"ENI1": ("2.25", "0.01"), "ENI3": ("3.25", "0.01")},
    },
}
# The desk has no name for these, so only their tags tell them from others under their Symbol.
SPELLED_OUT = {
    "FIB1": "FIB 167=FUT 200=202703",
    "FIB2": "FIB 167=FUT 200=202706",
    "ENI1": "ENI 167=OPT 200=202712 201=1 202=14",
    "ENI3": "ENI 167=OPT 200=202712 201=1 202=12",
}
ACCOUNTS = ("100", "200")
# Each spread's near and far leg.
SPREADS = {"DIIF33G34": ("DI1F33", "DI1G34")}


class Trades:
    def __init__(self, venue, chance, with_spreads):
        self._markets = [each for each in MARKETS[venue] if with_spreads or each not in SPREADS]
        self._venue, self._chance = venue, chance
        self._outrights = [each for each in self._markets if each not in SPREADS]
        self._symbols, self._aims = {}, []

    def by_the_desk(self):
        pick, recent = self._chance.choice, list(self._symbols)[-8:]
        kinds = ["order"] * 4 + ["local"] * 2 + ["list"] * (self._venue == "cqg")
        match pick(kinds + ["amend", "amend", "cancel"] * bool(recent)):
            case "order":
                return self._named(pick(["", "", "", "", " ioc", " gtc", " show 2"]))
            case "list":
                return f"{pick(['oco', 'opo'])} {self._named()} ; {self._named()}"
            case "local":
                return self._local_list(pick(["bracket", "bracket", "oco", "opo"]))
            case "cancel":
                return f"cancel {pick(recent)}"
        name = pick(recent)
        quantity = f"qty {self._chance.randint(3, 30)}"
        price = f"price {self._price(self._symbols[name])}"
        return f"amend {name} {pick([quantity, price, f'{quantity} {price}'])}"

    def by_the_operator(self):
        if self._aims and self._chance.random() < 0.7:
            side, rest = self._chance.choice(self._aims[-6:])
            return f"{side} {self._chance.randint(1, 4)} {rest} ioc"
        return f"{self._order(self._symbol(), most=8)} ioc"

    def _local_list(self, kind):
        """The operator aims small orders at its entry, and at its target."""
        name, symbol = f"N{len(self._symbols) + 1}", self._chance.choice(self._outrights)
        self._symbols[name] = symbol
        side, other, sign = self._chance.choice([("buy", "sell", 1), ("sell", "buy", -1)])
        step, price = Decimal(MARKETS[self._venue][symbol][1]) * sign, self._price(symbol)
        self._aims += [(other, f"{symbol} @ {price}")] * 2 + [(side, f"{symbol} @ {price + step}")]
        what = f"{self._chance.randint(3, 12)} {SPELLED_OUT.get(symbol, symbol)}"
        booked = f"account {self._chance.choice(ACCOUNTS)} as {name}"
        first = f"{kind} local {side} {what} @ {price} {booked}"
        if kind == "bracket":
            return f"{first} target {price + step} stop {price - step} limit {price - 2 * step}"
        second = f"{side} {what} @ {price}" if kind == "oco" else f"{other} {what} @ {price + step}"
        return f"{first} ; {second} {booked}b"

    def _named(self, terms=""):
        name = f"N{len(self._symbols) + 1}"
        self._symbols[name] = symbol = self._symbol()
        order = self._order(symbol, most=20).replace(symbol, SPELLED_OUT.get(symbol, symbol))
        return f"{order}{terms} account {self._chance.choice(ACCOUNTS)} as {name}"

    def _symbol(self):
        return self._chance.choice(self._markets)

    def _order(self, symbol, most):
        side, quantity = self._chance.choice(["buy", "sell"]), self._chance.randint(3, most)
        return f"{side} {quantity} {symbol} @ {self._price(symbol)}"

    def _price(self, symbol):
        middle, step = map(Decimal, MARKETS[self._venue][symbol])
        return middle + step * self._chance.randint(-3, 3)
