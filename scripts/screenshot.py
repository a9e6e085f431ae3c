"""Makes the README's picture from the real app, trading on the practice exchange."""

import asyncio
import os
import re
import tempfile
from pathlib import Path

from tests.support.screen import on_screen

SYMBOL = "F.US.EPH27"
PICTURE = Path(__file__).parents[1] / "docs" / "trade.svg"


async def main() -> None:
    async with on_screen("cqg", (124, 26)) as screen:
        await screen.type(f"buy 100 {SYMBOL} @ 6011.75 show 10 as ice")
        await screen.sees("working")
        for line in (f"sell 60 {SYMBOL} @ 6011.75", "traders on"):
            await screen.desk.exchange.operate(line)
        await screen.type(f"opo buy 2 {SYMBOL} @ 6011.25 ; sell 2 {SYMBOL} @ 6013")
        await screen.sees("suspended", "60/100")
        await screen.press("f2", "down", "down", "5", "down", *"6011.00", "escape")
        await screen.write("amend ice qty 90")
        await screen.sees("35=G")
        picture = screen.app.export_screenshot(title="fixdesk cqg --practice", simplify=True)
    # The picture must not fetch fonts from anywhere.
    PICTURE.write_text(re.sub(r"@font-face \{.*?\}", "", picture, flags=re.DOTALL))


with tempfile.TemporaryDirectory() as home:
    os.environ["FIXDESK_HOME"] = home
    asyncio.run(main())
