"""Opening the full-screen desk from a command."""

import asyncio
import sys
from collections.abc import Sequence

from fixdesk.desk.desk import DEFAULT_TIMEOUT
from fixdesk.desk.passwords import find_passwords
from fixdesk.errors import InputError
from fixdesk.ui.launch import CertifyRequest, run_desk
from fixdesk.venue.profile import Profile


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
) -> int:
    require_terminal(instead)
    passwords = find_passwords(profile)
    return asyncio.run(run_desk(profile, passwords, faults, timeout or DEFAULT_TIMEOUT, request))
