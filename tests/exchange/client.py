"""A FIX client on simplefix, which shares no code with the exchange, and an exchange to use."""

import asyncio
from contextlib import asynccontextmanager
from functools import cache
from itertools import count

import simplefix

from fixdesk.exchange.exchange import Exchange, Options
from fixdesk.fix.dictionary import stock_dictionary

S = "F.US.EPH27"
NOW = "20270105-14:00:00"
VERSIONS = {
    "cqg": "FIX.4.2",
    "fix42": "FIX.4.2",
    "fix44": "FIX.4.4",
    "b3": "FIX.4.4",
    "sola": "FIX.4.2",
}
TARGETS = {"cqg": "CQG_Gateway", "sola": "LSE1"}
STOCK_DICTIONARIES = {"fix42": "FIX42.xml", "fix44": "FIX44.xml"}


def pairs(text):
    return [tuple(piece.split("=", 1)) for piece in text.split("|") if piece]


class Received(dict):
    """The first value of each tag; `fields` has them all."""

    def __init__(self, message):
        self.fields = [(int(number), value.decode()) for number, value in message.pairs]
        super().__init__(reversed(self.fields))

    def pick(self, *numbers):
        return " ".join(self.get(number, "-") for number in numbers)

    def group(self, count_tag):
        """Each entry's values, joined by spaces."""
        rest = self.fields[[number for number, _ in self.fields].index(count_tag) + 1 : -1]
        entries = []
        for number, value in rest:
            if number == rest[0][0]:
                entries.append([])
            entries[-1].append(value)
        assert len(entries) == int(self[count_tag])
        return [" ".join(entry) for entry in entries]


def picks(messages, *numbers):
    return [message.pick(*numbers) for message in messages]


@cache
def _quickfix_dictionary(file_name):
    import quickfix

    return quickfix.DataDictionary(str(stock_dictionary(file_name)))


def check_against_stock_dictionary(message, file_name):
    import quickfix

    dictionary = _quickfix_dictionary(file_name)
    dictionary.validate(quickfix.Message(message.encode(raw=True).decode(), dictionary, True))


class Client:
    def __init__(self, venue, port, sender="CLIENT"):
        self.venue, self.port, self.sender = venue, port, sender
        self.version = VERSIONS.get(venue, "FIX.4.4")
        self.target = TARGETS.get(venue, "VENUE")
        self.seq = 1
        self.writer = None
        self._pings = count()

    async def connect(self):
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", self.port)
        self._parser = simplefix.FixParser()

    async def log_on(self, fields=None, more=""):
        if fields is None:
            fields = (
                "50=VENDOR|98=0|108=30|95=6|96=secret" if self.venue == "cqg" else "98=0|108=30"
            )
        await self.connect()
        self.send("A", f"{fields}|{more}")
        return await self.receive()

    async def log_out(self):
        self.send("5")
        assert picks(await self.until_closed(), 35) == ["5"]

    def close(self):
        if self.writer:
            self.writer.close()

    def encode(self, kind, fields=""):
        message = simplefix.FixMessage()
        header = f"8={self.version}|35={kind}|34={self.seq}|49={self.sender}|56={self.target}"
        for number, value in pairs(f"{header}|52={NOW}|{fields}"):
            message.append_pair(number, value)
        self.seq += 1
        return message.encode()

    def send(self, kind, fields=""):
        self.writer.write(self.encode(kind, fields))

    async def receive(self):
        """None once the exchange has closed the connection."""
        while (message := self._parser.get_message()) is None:
            async with asyncio.timeout(20):
                data = await self.reader.read(65536)
            if not data:
                return None
            self._parser.append_buffer(data)
        if self.venue in STOCK_DICTIONARIES:
            check_against_stock_dictionary(message, STOCK_DICTIONARIES[self.venue])
        return Received(message)

    async def until_closed(self):
        messages = []
        while message := await self.receive():
            messages.append(message)
        return messages

    async def news(self):
        """All that the exchange has to say so far. Market data can trail the first ping."""
        messages = []
        for _ in range(2):
            ping = f"ping{next(self._pings)}"
            self.send("1", f"112={ping}")
            while (message := await self.receive()).get(112) != ping:
                messages.append(message)
        return messages

    async def ask(self, kind, fields=""):
        self.send(kind, fields)
        return await self.news()

    def order_fields(self, fields):
        """A limit order to buy 1, with `fields` laid over it. `44=` leaves a tag out."""
        symbol = S if self.venue == "cqg" else "XYZ"
        standing = pairs(f"11=A|1=100|21=1|55={symbol}|54=1|60={NOW}|38=1|40=2")
        merged = dict(standing + pairs(fields))
        return "|".join(f"{number}={value}" for number, value in merged.items() if value)

    async def order(self, fields):
        return await self.ask("D", self.order_fields(fields))

    async def order_list(self, kind, *legs, list_id="L"):
        entries = [f"{self.order_fields(leg)}|67={at}" for at, leg in enumerate(legs, 1)]
        own = f"66={list_id}|394=3|51385={kind}|68={len(legs)}|73={len(legs)}"
        return await self.ask("E", "|".join([own, *entries]))

    async def change(self, kind, report, fields):
        """Cancel (F) or replace (G) the order that `report` is about."""
        about = f"41={report[11]}|37={report[37]}|{fields}"
        if self.venue == "cqg":
            return await self.ask(kind, f"1=100|60={NOW}|{about}")
        return await self.ask(kind, self.order_fields(about))

    async def subscribe(self, symbol, kind=1, depth=0, update=1):
        request = f"262=M|263={kind}|264={depth}|265={update}|267=3|269=0|269=1|269=2"
        return await self.ask("V", f"{request}|146=1|55={symbol}")


class Practice:
    def __init__(self, venue, exchange, port):
        self.venue, self.exchange, self.port = venue, exchange, port
        self.clients = []

    def new_client(self, sender="CLIENT"):
        self.clients.append(Client(self.venue, self.port, sender))
        return self.clients[-1]

    async def logged_on(self, sender="CLIENT"):
        client = self.new_client(sender)
        assert (await client.log_on())[35] == "A"
        return client

    async def operate(self, *lines):
        for line in lines:
            answer = await self.exchange.operate(line)
            assert answer.ok, answer.text
        return answer.text


@asynccontextmanager
async def practice(venue="cqg", **options):
    exchange = Exchange(venue, Options(**{"still": True, **options}))
    async with exchange.serving(0) as port:
        running = Practice(venue, exchange, port)
        try:
            yield running
        finally:
            for client in running.clients:
                client.close()


@asynccontextmanager
async def trading(venue="cqg", *lines, **options):
    """A logged-on client, after the operator's `lines`."""
    async with practice(venue, **options) as running:
        if lines:
            await running.operate(*lines)
        yield running, await running.logged_on()
