"""The screen as text, at both sizes. Accept a wanted change with `pytest --snapshot-update`."""

import pytest
from syrupy.extensions.single_file import SingleFileSnapshotExtension, WriteMode

from fixdesk.ui.trade.ladder import Ladder
from tests.support.screen import NARROW, PATIENCE_SECONDS, WIDE, on_screen

EP = "F.US.EPH27"
both_sizes = pytest.mark.parametrize("size", [NARROW, WIDE], ids=["80x24", "160x45"])


class TextFile(SingleFileSnapshotExtension):
    _write_mode = WriteMode.TEXT
    _file_extension = file_extension = "txt"


@pytest.fixture
def picture(snapshot):
    async def matches(screen):
        await screen.desk.settle(PATIENCE_SECONDS)
        # Its columns only grow, and a repaint may or may not have caught an unanswered order.
        for ladder in screen.app.query(Ladder):
            ladder.show_symbol(ladder.symbol)
        previous = None
        while previous != (previous := screen.steady_text):
            screen.app.tick()
            await screen.pause()
            screen.app.tick()
            await screen.pause()
        assert previous == snapshot.use_extension(TextFile)

    return matches


@both_sizes
async def test_trade_tab(size, picture):
    async with on_screen("cqg", size) as screen:
        await screen.type(f"buy 100 {EP} @ 6011.50 show 10 as ice")
        await screen.sees("working")
        await screen.type(f"oco buy 1 {EP} mkt ; buy 1 {EP} @ 6010")
        await screen.sees("canceled")
        for line in (f"sell 60 {EP} @ 6011.50", f"sell 18 {EP} @ 6012", f"buy 33 {EP} @ 6011.25"):
            await screen.desk.exchange.operate(line)
        await screen.sees("60 done, 40 left", "33 6011.25", "mark 6011.75")
        await picture(screen)


@both_sizes
async def test_ticket(size, picture):
    async with on_screen("fix44", size) as screen:
        await screen.press("f2")
        await screen.sees("Fill in Price.", "FIX market data")
        await screen.press("down", "down", "down", *"1,000")
        await screen.sees("could be 1000 or 1")
        await picture(screen)


@both_sizes
async def test_certify_tab(size, picture):
    async with on_screen("cqg", size) as screen:
        await screen.type("start ICEBERG-MODIFY")
        await screen.sees("show 10 as A")
        await screen.press("enter")
        await screen.sees("step 2 of 6", "amend A show 15")
        await picture(screen)
