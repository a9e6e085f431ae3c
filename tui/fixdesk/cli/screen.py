"""Opening the full-screen desk from a command."""

import asyncio
import contextlib
import sys
from collections.abc import Mapping, Sequence

from fixdesk.cli.faults import require_practice
from fixdesk.cli.output import warn
from fixdesk.cli.progress import progress
from fixdesk.cli.waiting import describe_reading
from fixdesk.desk.desk import DEFAULT_TIMEOUT, open_desk
from fixdesk.desk.passwords import find_passwords
from fixdesk.errors import InputError
from fixdesk.fix.masking import Secret
from fixdesk.profile.load import Profile, load_profile
from fixdesk.ui.launch import CertifyRequest, run_desk
from fixdesk.ui.settings import load_settings
from fixdesk.ui.start.destination import Destination

_USE_SEND = 'To run order lines without one, use "fixdesk send".'


def pick_and_open(
    reference: str | None, faults: Sequence[str], timeout: float | None, *, practice: bool
) -> int:
    if (chosen := _pick() if reference is None else Destination(reference)) is None:
        return 0
    require_practice(faults, practice := practice or chosen.practice)
    profile = load_profile(chosen.reference, practice=practice)
    passwords = None if practice else chosen.passwords
    return open_screen(profile, faults, timeout, None, instead=_USE_SEND, passwords=passwords)


def _pick() -> Destination | None:
    from fixdesk.ui.start.picker import Picker

    require_terminal(_USE_SEND)
    return Picker().run()


def require_terminal(instead: str) -> None:
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        raise InputError(f"the screen needs a terminal. {instead}")


def open_screen(
    profile: Profile,
    faults: Sequence[str],
    timeout: float | None,
    request: CertifyRequest | None,
    *,
    instead: str,
    passwords: Mapping[str, Secret] | None = None,
) -> int:
    require_terminal(instead)
    settings = load_settings()
    seconds = timeout or DEFAULT_TIMEOUT
    passwords = find_passwords(profile, seconds, warn) if passwords is None else passwords
    doing = "starting the practice exchange" if profile.practice else "reading the journal"

    def hear(rows_read: int, rows: int) -> None:
        nonlocal doing
        doing = describe_reading(rows_read, rows)

    async def run() -> int:
        async with contextlib.AsyncExitStack() as closing, contextlib.AsyncExitStack() as stack:
            opening = open_desk(profile, passwords, timeout=seconds, faults=faults, on_reading=hear)
            with progress(lambda: doing):
                desk = await stack.enter_async_context(opening)
            code = await run_desk(desk, request, settings)
            closing.enter_context(progress(lambda: "logging out"))
        return code

    return asyncio.run(run())
