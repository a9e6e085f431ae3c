"""A client of the SOLA practice exchange, and what the feed says meanwhile."""

from contextlib import asynccontextmanager

from fixdesk import hsvf
from tests.exchange.client import NOW, pairs, practice

ISP1 = "167=FUT|55=ISP|200=202703"
ISP2 = "167=FUT|55=ISP|200=202706"
SPREAD = "167=STR|55=ENISPR"


def market(symbol="ISP1", bid="10 @ 2.00", ask="10 @ 2.50"):
    sides = (("buy", bid), ("sell", ask))
    orders = [f"{side} {level.replace('@', f'{symbol} @')}" for side, level in sides if level]
    return [f"clear {symbol} all", *orders]


def joined(*texts):
    """Later tags win, and `44=` leaves one out."""
    merged = dict(pair for text in texts for pair in pairs(text))
    return "|".join(f"{number}={value}" for number, value in merged.items() if value)


class Sola:
    def __init__(self, running, client, frames):
        self.running, self.client, self._frames = running, client, frames

    async def order(self, fields, block=ISP1):
        return await self.client.ask("D", joined("11=A|54=1|38=1|40=2|77=O|47=C", block, fields))

    async def replace(self, fields):
        return await self.client.ask("G", joined(f"54=1|40=2|77=O|47=C|60={NOW}", ISP1, fields))

    async def cancel(self, fields):
        return await self.client.ask("F", joined(f"54=1|60={NOW}", ISP1, fields))

    async def cross(self, fields, ids="XY"):
        sides = f"54=1|11={ids[0]}|1=AC1|77=O|47=C|54=2|11={ids[1]}|1=AC2|77=O|47=F"
        return await self.client.ask("s", f"{joined(ISP1, '38=20', fields)}|552=2|{sides}")

    async def operate(self, *lines):
        await self.running.operate(*lines)
        return await self.client.news()

    async def refusal(self, line):
        answer = await self.running.exchange.operate(line)
        assert not answer.ok
        return answer.text

    def feed(self):
        """The messages since the last call."""
        messages = [hsvf.decode(raw) for raw in self._frames]
        self._frames.clear()
        assert not any(message.problem for message in messages)
        return messages

    def types(self):
        return " ".join(message.type for message in self.feed())

    def trades(self):
        return [
            "{} {volume} @ {price} {marker}".format(each.type, **each.fields).strip()
            for each in self.feed()
            if each.family == "C"
        ]


@asynccontextmanager
async def sola(*lines, **options):
    """Logged on, after the operator's `lines`; with none, ISP1 is 10 @ 2.00 to 10 @ 2.50."""
    frames = []
    async with practice("sola", feed_tap=frames.append, **options) as running:
        await running.operate(*(lines or market()))
        client = await running.logged_on()
        frames.clear()
        yield Sola(running, client, frames)
