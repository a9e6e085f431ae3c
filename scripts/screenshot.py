"""Makes the pictures in docs/ from the real app, on the practice exchange."""

import asyncio
import os
import re
import tempfile
from pathlib import Path

from tests.support.screen import Screen, on_screen

DOCS = Path(__file__).parents[1] / "docs"
SIZE = (124, 26)
SYMBOL = "F.US.EPH27"


def save(screen: Screen, name: str, title: str) -> None:
    picture = screen.app.export_screenshot(title=title, simplify=True)
    # The picture must not fetch fonts from anywhere.
    (DOCS / f"{name}.svg").write_text(re.sub(r"@font-face \{.*?\}", "", picture, flags=re.DOTALL))


async def trade() -> None:
    async with on_screen("cqg", SIZE) as screen:
        await screen.type(f"buy 100 {SYMBOL} @ 6011.75 show 10 as ice")
        await screen.sees("working")
        for line in (f"sell 60 {SYMBOL} @ 6011.75", "traders on"):
            await screen.desk.exchange.operate(line)
        await screen.type(f"opo buy 2 {SYMBOL} @ 6011.25 ; sell 2 {SYMBOL} @ 6013")
        await screen.sees("suspended", "60/100")
        await screen.press("f2", "down", "down", "5", "down", *"6011.00", "escape")
        await screen.write("amend ice qty 90")
        await screen.sees("35=G")
        save(screen, "trade", "fixdesk cqg --practice")


async def certify() -> None:
    async with on_screen("cqg", SIZE) as screen:
        await screen.type("group stage3")
        for case, line, then in (
            ("QTS", "qts 100 as A", "1 of 6 passed"),
            ("ICEBERG-MODIFY", "show 10 as A", "amend A show 15"),
        ):
            await screen.type(f"start {case}")
            await screen.sees(line)
            await screen.press("enter")
            await screen.sees(then)
        await screen.sees("Enter sends the line below", "2 Change the shown size")
        save(screen, "certify", "fixdesk certify cqg --practice")


async def wire() -> None:
    async with on_screen("fix44", SIZE, faults=["drop"]) as screen:
        await screen.type("buy 5 XYZ mkt")
        await screen.sees("filled")
        await screen.press("f8")
        await screen.sees("ResendRequest", "resent")
        await screen.press("/", *"35=8", "enter")
        await screen.sees("Fields of ExecutionReport")
        save(screen, "wire", "fixdesk fix44 --practice --fault drop")


with tempfile.TemporaryDirectory() as home:
    os.environ |= {"FIXDESK_HOME": home, "COLORTERM": "truecolor"}
    for scene in (trade, certify, wire):
        asyncio.run(scene())
