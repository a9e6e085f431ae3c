"""`fixdesk [PROFILE]`."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import click

from fixdesk.cli import completion
from fixdesk.cli.options import examples, fault_option, require_practice, timeout_option
from fixdesk.cli.output import warn
from fixdesk.cli.progress import progress
from fixdesk.errors import InputError

if TYPE_CHECKING:
    from fixdesk.fix.masking import Secret
    from fixdesk.profile.profile import Profile
    from fixdesk.ui.launch import CertifyRequest

PRACTICE_HELP = "Trade on the venue's practice exchange."
_USE_SEND = 'To run order lines without one, use "fixdesk send".'


@click.command(
    "desk",
    short_help="Open the full-screen desk. The word may be left out.",
    epilog=examples("fixdesk cqg --practice", "fixdesk uat"),
)
@click.argument("profile", required=False, shell_complete=completion.profiles)
@click.option("--practice", is_flag=True, help=PRACTICE_HELP)
@timeout_option("Seconds after which an unanswered order is unknown (10).")
@fault_option
def command(
    profile: str | None, practice: bool, timeout: float | None, faults: tuple[str, ...]
) -> int:
    """Open the full-screen desk. With no PROFILE, pick one from a list."""
    from fixdesk.profile.load import load_profile
    from fixdesk.ui.start.picker import Picker
    from fixdesk.ui.start.profile_form import Destination

    if profile is None:
        _require_terminal(_USE_SEND)
    if (chosen := Picker().run() if profile is None else Destination(profile)) is None:
        return 0
    require_practice(faults, practice := practice or chosen.practice)
    loaded = load_profile(chosen.reference, practice=practice)
    passwords = None if practice else chosen.passwords
    return open_screen(loaded, faults, timeout, None, instead=_USE_SEND, passwords=passwords)


def _require_terminal(instead: str) -> None:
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
    import asyncio

    from fixdesk.desk.desk import DEFAULT_TIMEOUT, open_desk
    from fixdesk.desk.passwords import find_passwords
    from fixdesk.desk.scripts.progress import Progress
    from fixdesk.ui.launch import run_desk
    from fixdesk.ui.pacing import Pacing
    from fixdesk.ui.settings import load_settings

    _require_terminal(instead)
    settings, pacing = load_settings(), Pacing()
    seconds = timeout or DEFAULT_TIMEOUT
    passwords = find_passwords(profile, seconds, warn) if passwords is None else passwords
    start = Progress(
        "starting the practice exchange" if profile.practice else "reading the journal"
    )

    async def run() -> int:
        async with contextlib.AsyncExitStack() as closing, contextlib.AsyncExitStack() as stack:
            opening = open_desk(
                profile,
                passwords,
                timeout=seconds,
                faults=faults,
                on_reading=start.on_reading,
                give_way=pacing.give_way,
            )
            with progress(start.describe):
                desk = await stack.enter_async_context(opening)
            code = await run_desk(desk, request, settings, pacing)
            closing.enter_context(progress(lambda: "logging out"))
        return code

    return asyncio.run(run())
