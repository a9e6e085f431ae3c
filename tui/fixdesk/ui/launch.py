"""Running the screen around an open desk."""

import asyncio
import signal
from collections.abc import Mapping, Sequence

from fixdesk.desk.desk import open_desk
from fixdesk.fix.masking import Secret
from fixdesk.ui.app import DeskApp
from fixdesk.ui.certify.guide import CertifyRequest
from fixdesk.venue.profile import Profile

__all__ = ["CertifyRequest", "run_desk"]


async def run_desk(
    profile: Profile,
    passwords: Mapping[str, Secret],
    faults: Sequence[str],
    timeout: float,
    request: CertifyRequest | None,
) -> int:
    async with open_desk(profile, passwords, timeout=timeout, faults=faults) as desk:
        app = DeskApp(desk, request)
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, app.exit)
        await app.run_async()
    return app.return_code or 0
