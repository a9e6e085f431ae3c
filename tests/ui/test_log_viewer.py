import contextlib
import os
import pty
import select
import subprocess
import sys

from fixdesk.engine.journal import EntryKind, Journal
from fixdesk.fix.masking import Masker
from fixdesk.logs.browse.file_store import FileStore
from fixdesk.logs.browse.merged_store import open_store
from fixdesk.ui.log_viewer import LogApp
from tests.logs.samples import ACK, DIALECTS, FILL, LOGONS, ORDER, conversation, write
from tests.support.screen import NARROW, PATIENCE_SECONDS, WIDE, Screen

DAY = conversation(
    "> A 98=0 108=30 554=hush-hush",
    LOGONS[1],
    f"{ORDER} 453=1 448=FIRM 452=1 802=1 523=DESK9",
    ACK,
    "< 0",
    "> D 11=B1 55=PLUM 54=2 38=7 40=2",
    "< 3 45=3 371=44 373=1 58=No_price",
    "> G 11=A2 41=A1 55=KIWI 54=1 38=12 40=2 44=5.25",
    FILL.replace("11=A1", "11=A2"),
    "< 5 58=hush-hush_has_expired",
)


@contextlib.asynccontextmanager
async def viewing(*paths, size=NARROW, query="", follow=False, ours=""):
    with open_store(paths, Masker(), follow=follow, ours=ours) as store:
        app = LogApp(store, [path.name for path in paths], DIALECTS, query, follow=follow)
        async with app.run_test(size=size) as pilot:
            yield Screen(pilot)


async def enter(screen, key, text):
    await screen.press(key)
    await screen.write(text)
    await screen.press("enter")


async def test_a_journal_opens_in_the_viewer(tmp_path):
    with contextlib.closing(Journal(path := tmp_path / "journal.sqlite")) as journal:
        for raw in DAY:
            journal.append("orders", EntryKind.OUT if b"49=DESK" in raw else EntryKind.IN, raw)
    async with viewing(path) as screen:
        await screen.sees("out→ 2 NewOrderSingle", "*** has expired")


async def test_filter_search_and_an_orders_chain(tmp_path):
    async with viewing(write(tmp_path, DAY), ours="DESK") as screen:
        await screen.sees("out→ 2 NewOrderSingle", "9 of 10", "*** has expired")
        await enter(screen, "f", "Sid=1")
        await screen.sees('Did you mean "Side"?')
        await screen.press("escape")
        await enter(screen, "f", "Side=Sell plum")
        await screen.sees("1 of 10", "sell 7 PLUM")
        await screen.press("escape")
        await enter(screen, "slash", "CancelReplace")
        await screen.sees("Found CancelReplace")
        await screen.press("o")
        await screen.sees("matching order:A2", "4 of 10", "11=A1", "Trade buy 4 KIWI")
        await screen.press("o", "n")
        await screen.sees("9 of 10", "going round")


async def test_a_reject_leads_past_the_filter_to_its_message_and_tag(tmp_path):
    async with viewing(write(tmp_path, DAY), query="35=3") as screen:
        await screen.sees("1 of 10")
        await screen.press("r")
        await screen.sees("line 6", "55 Symbol PLUM", "Price (44) is not in this message")
        await screen.press("r")
        await screen.sees("Rejects NewOrderSingle 3: RequiredTagMissing")


async def test_groups_nest_and_fold_and_two_messages_compare(tmp_path):
    async with viewing(write(tmp_path, DAY), size=WIDE, query="35=D,G") as screen:
        await screen.sees("453 ▾ NoPartyIDs 1", "523 PartySubID DESK9")
        await screen.press("enter", "end", "up", "left")
        await screen.sees("▸ 1 of 1 523=DESK9")
        await screen.press("escape", "d", "end", "d")
        await screen.sees("≠ 38 OrderQty 10 12", "≠ 41 OrigClOrdID (absent) A1")
        await screen.press("a")
        await screen.sees("55 Symbol KIWI KIWI")
        await screen.press("escape", "C")
        assert screen.app.clipboard.encode() == DAY[7]


async def test_several_files_are_followed_through_rotation_and_truncation(tmp_path):
    first, second = write(tmp_path, [b"a stray line", *DAY[:3]]), write(tmp_path, DAY[3:4], "b.log")
    async with viewing(first, second, follow=True) as screen:
        await screen.sees("all 4", "following", "1 line (12 bytes) not understood")
        with first.open("ab") as log:
            log.write(DAY[5] + b"\n")
        await screen.sees("sell 7 PLUM")
        first.rename(tmp_path / "old.log")
        write(tmp_path, DAY[7:8])
        await screen.sees("CancelReplace", "sell 7 PLUM")
        second.write_bytes(DAY[9] + b"\n")
        await screen.sees("No longer there", "*** has expired")


async def test_a_large_log_shows_its_start_and_progress_before_it_is_indexed(tmp_path):
    with contextlib.closing(FileStore(write(tmp_path, DAY * 2000), Masker())) as store:
        store.advance()
        advance, store.advance = store.advance, lambda: False
        async with LogApp(store, [], DIALECTS, "", follow=False).run_test() as pilot:
            screen = Screen(pilot)
            await screen.sees("1 Logon", f"reading {int(store.progress * 100)}%")
            store.advance = advance
            await screen.sees("18,000 of 20,000")
            await screen.press("end", "enter")
            await screen.sees("line 20000")


def test_a_piped_log_opens_on_the_terminal_without_quickfix():
    keyboard, terminal = pty.openpty()
    program = (
        "import sys; from fixdesk.cli.main import main; "
        "sys.exit(main() or 9 * ('quickfix' in sys.modules))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program, "log", "-", "--order", "B1"],
        stdin=subprocess.PIPE,
        stdout=terminal,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"},
    ) as process:
        try:
            process.stdin.write(b"\n".join(DAY))
            process.stdin.close()
            drawn = b""
            while b"2 of 10" not in drawn:
                assert select.select([keyboard], [], [], PATIENCE_SECONDS)[0], drawn
                drawn += os.read(keyboard, 65536)
            os.write(keyboard, b"q")
            while process.poll() is None:
                if select.select([keyboard], [], [], 0.05)[0]:
                    os.read(keyboard, 65536)
        finally:
            process.kill()
            os.close(keyboard)
            os.close(terminal)
    assert process.returncode == 0
