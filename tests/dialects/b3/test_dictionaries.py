"""What crosses the wire, checked by QuickFIX against the dictionaries that B3 publishes."""

import os
from pathlib import Path

import pytest
import quickfix

from fixdesk.desk.desk import open_desk
from fixdesk.desk.lines.execute import Executor
from fixdesk.desk.passwords import find_passwords
from fixdesk.exchange.embedded import serve
from fixdesk.fix.message import encode, parse
from fixdesk.lines.parser import parse_line
from fixdesk.profile.load import load_profile
from tests.dialects.b3.wire import FAR, NEAR, SPREAD
from tests.support.command import write_profile

PUBLIC = Path(os.environ.get("FIXDESK_PUBLIC_DATA", "")) / "venues" / "data" / "b3"
pytestmark = pytest.mark.skipif(not PUBLIC.is_dir(), reason="FIXDESK_PUBLIC_DATA has no B3 files")

TABLES = """
[defaults]
account = "123"
parties = [{{ id = "1", role = 7 }}, {{ id = "TR", role = 36 }}, {{ id = "BVMF", role = 54 }}]
[market_data]
symbols = ["DIIF33G34"]
[market_data.session]
host = "127.0.0.1"
port = {port}
sender = "CLIENT"
target = "B3MD"
password_env = "B3_PASSWORD"
"""
LINES = [
    f"buy 10 {NEAR} @ 13.00 show 2 as A",
    "amend A qty 12 price 13.01",
    "cancel A",
    f"sell 5 {FAR} stop 12.00 @ 11.99 gtd 2099-01-05",
    f"buy 5 {FAR} @ 13.61 ioc min 2",
    f"buy 200 {SPREAD} mkt",
    f"sell 1 {FAR} mtl",
    f"venue phase {NEAR} pre-open",
    f"venue sell 3 {NEAR} @ 13.40",
    f"buy 5 {NEAR} @ 13.41",
    f"venue phase {NEAR} open",
    "logon orders cancel both after 30s",
]
# B3's certification script names these, and its public dictionary is older.
IMPLIED_TAGS = (1115, 35540)


async def test_both_sessions_keep_to_the_public_dictionaries(monkeypatch):
    monkeypatch.setenv("B3_PASSWORD", "secret")
    wire = []
    async with serve("b3", 0, tap=lambda *crossing: wire.append(crossing)) as exchange:
        tables = TABLES.format(port=exchange.port)
        write_profile(exchange.port, "b3", session='password_env = "B3_PASSWORD"', tables=tables)
        profile = load_profile("uat")
        async with open_desk(profile, find_passwords(profile)) as desk:
            await desk.log_on(seconds=30)
            await desk.wait_for_books(30)
            for line in LINES:
                if line.startswith("venue "):
                    await exchange.operate(line.removeprefix("venue "))
                else:
                    await Executor(desk, pytest.fail).execute(parse_line(line))

    orders = quickfix.DataDictionary(str(PUBLIC / "FIX44Entrypoint.xml"))
    feed = quickfix.DataDictionary(str(PUBLIC / "FIX44_UMDFConflated.xml"))
    seen = {True: set(), False: set()}
    for from_client, raw in wire:
        message = parse(raw)
        if not from_client:
            raw = encode("FIX.4.4", [f for f in message.fields[2:-1] if f[0] not in IMPLIED_TAGS])
        dictionary = feed if "B3MD" in (message.get(49), message.get(56)) else orders
        dictionary.validate(quickfix.Message(raw.decode(), dictionary, True))
        seen[from_client].add(message.type)
        if from_client and message.type == "A":
            assert (message.get(95), message.get(96)) == ("6", "secret")
    assert seen[True] >= set("ADGFxV")
    assert seen[False] >= set("A8yWX")
