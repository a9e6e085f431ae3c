"""An outside client's two sessions at the B3 practice exchange."""

from contextlib import asynccontextmanager

from tests.exchange.client import NOW, practice

NEAR, FAR, SPREAD = "DI1F33", "DI1G34", "DIIF33G34"
PARTIES = "453=3|448=1|447=D|452=7|448=TR|447=D|452=36|448=BVMF|447=D|452=54"
LOGON = "98=0|108=30|95=6|96=secret"


def order(fields, parties=PARTIES):
    return f"{parties}|60={NOW}|40=2|{fields}"


@asynccontextmanager
async def b3(*lines):
    """With empty books, and then the operator's `lines`."""
    async with practice("b3") as running:
        await running.operate(*(f"clear {symbol}" for symbol in (NEAR, FAR, SPREAD)), *lines)
        orders, feed = running.new_client(), running.new_client()
        feed.target = "B3MD"
        for client in (orders, feed):
            assert (await client.log_on(LOGON))[35] == "A"
        yield running, orders, feed
