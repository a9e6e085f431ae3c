"""The work of `fixdesk exchange --certify`: the exchange judges the program that connects to it."""

import contextlib
from collections.abc import Sequence
from functools import partial

from fixdesk.cert.judge.results import Outcome
from fixdesk.cert.run.controls import unchecked_controls
from fixdesk.cert.run.host import Host
from fixdesk.cli.running import run_interruptibly
from fixdesk.cli.verdicts import Verdicts
from fixdesk.profile.load import load_profile


def host_certification(
    venue: str,
    names: Sequence[str],
    pairs: Sequence[str],
    port: int,
    faults: Sequence[str],
    verdicts: Verdicts,
    confirm_controls: bool,
) -> int:
    host = Host(load_profile(venue, practice=True), names, pairs, verdicts.language)
    host.run.controls = unchecked_controls(Outcome.CONFIRMED) if confirm_controls else []
    host.runner.on_step = partial(verdicts.prompt, host.runner, for_client=True)
    verdicts.prepare()

    async def examine() -> None:
        async with host.serving(port, faults) as exchange:
            verdicts.say(f"{exchange.how_to_connect}\nCtrl-C ends the run early.\n")
            await host.take_cases(partial(verdicts.announce, with_orders=True))
            await host.wait_for_logout()

    # However late Ctrl-C comes, what was judged is reported.
    with contextlib.suppress(KeyboardInterrupt):
        run_interruptibly(examine())
    return verdicts.conclude(host.evidence())
