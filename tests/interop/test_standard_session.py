"""Other engines take the standard's session cases. Their messages bear each verdict out."""

import asyncio
import contextlib
import sys
from functools import partial
from pathlib import Path

from tests.interop.test_initiator import outside_client
from tests.support.session_clients import failed_steps, taken_by


@contextlib.asynccontextmanager
async def plain_quickfix(version, port):
    script = Path(__file__).with_name("plain_quickfix.py")
    process = await asyncio.create_subprocess_exec(
        sys.executable, script, str(port), version, stdin=asyncio.subprocess.PIPE
    )
    try:
        yield lambda word: process.stdin.write(f"{word}\n".encode())
    finally:
        process.kill()
        await process.communicate()


@contextlib.asynccontextmanager
async def jspurefix(node, port):
    async def stay_connected():
        while True:
            client.do("connect")
            await client.until("stopped")
            await asyncio.sleep(0.3)

    def tell(word):
        if word == "order":
            client.ask("D", "A", 1, OrdType="2", Price=9)
        elif word == "logout":
            client.do(word)

    async with outside_client(node, port, "3") as client:
        task = asyncio.create_task(stay_connected())
        try:
            yield tell
        finally:
            task.cancel()
            await asyncio.wait([task])


async def test_quickfix_fails_only_where_it_departs_from_the_standard():
    names = ["SESSION-2", "SESSION-8", "SESSION-16", "SESSION-12"]
    run = await taken_by(partial(plain_quickfix, "44"), names)
    # It compares the two times only under an old number, and this application refuses no type.
    assert failed_steps(run) == ["2f", "2r"]
    assert [run.result(case).summary for case in run.asked_cases()[1:]] == ["pass"] * 3


async def test_a_fix_42_reject_need_not_give_a_reason_that_only_later_versions_have():
    run = await taken_by(partial(plain_quickfix, "42"), ["SESSION-14"], "fix42", ["DEPARTS=14m"])
    assert failed_steps(run) == []
    assert any(373 not in each.message for each in run.recording.sent["3"])


async def test_jspurefix_may_resend_late_and_name_its_own_heartbeats(node):
    names = ["SESSION-3", "SESSION-4", "SESSION-8", "SESSION-11"]
    run = await taken_by(partial(jspurefix, node), names)
    # It rejects a garbled message, and obeys a reset that goes back.
    assert failed_steps(run) == ["3b", "3e", "11c"]
