"""A SOLA exchange that fixdesk takes for a real venue, with the test as its analyst."""

import contextlib

from fixdesk.exchange.embedded import serve
from fixdesk.profile.load import load_profile
from tests.support.command import write_profile

SYMBOLS = {"INST1": "ENI1", "INST2": "ENI2"}


@contextlib.asynccontextmanager
async def sola_venue(*, feed=True, session="", tables=""):
    """The exchange, and the path of a profile for it that states no tick."""
    listed = load_profile("sola", practice=True).instruments
    async with serve("sola", 0, tap=lambda _way, _raw: None) as exchange:
        tables += '[defaults]\naccount = "A1"\nfirm = "0101"\ntags = { 47 = "C", 77 = "O" }\n'
        if feed:
            tables += f'[market_data.hsvf]\nhost = "127.0.0.1"\nport = {exchange.feed_port}\n'
        for each in listed:
            tags = ", ".join(f'{number} = "{value}"' for number, value in each.fields.items())
            tables += f"[instruments.{each.symbol}]\ntags = {{ {tags} }}\n"
        path = write_profile(exchange.port, "sola", session=session, tables=tables)
        path.write_text(path.read_text().replace('"VENUE"', '"LSE1"'))
        yield exchange, path


async def set_book(exchange, symbol, bid, offer):
    sides = (("buy", bid), ("sell", offer))
    await exchange.operate(f"clear {symbol} all")
    for side, quote in filter(all, sides):
        await exchange.operate(f"{side} {quote.replace('@', f'{symbol} @')}")
