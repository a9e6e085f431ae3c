"""What a session or a case is waiting for, in words for the progress line."""

import math
import time
from typing import TYPE_CHECKING

from fixdesk.engine.protocol import LinkState
from fixdesk.engine.supervisor import Link

if TYPE_CHECKING:
    from fixdesk.cert.run.runner import Turn


def describe_wait(link: Link) -> str:
    """Empty while it is logged on, or not meant to be."""
    state, address = link.state, link.config.address
    if retry_at := link.retry_at:
        why = "to connect again" if link.last_end else "until min_logon_interval allows a Logon"
        return f"waiting {_seconds_until(retry_at)} s {why}"
    if state is LinkState.CONNECTING and link.has_dialled:
        return f"waiting for {address} to answer the Logon"
    if state is LinkState.CONNECTING:
        return f"connecting to {address}"
    return "recovering missed messages" if state is LinkState.RECOVERING else ""


def describe_turn(turn: "Turn") -> str:
    place = f"{turn.case.id}, step {turn.index + 1} of {len(turn.case.steps)}"
    deadline = turn.deadline
    return f"{place}, waiting up to {_seconds_until(deadline)} s more" if deadline else place


def describe_reading(rows_read: int, rows: int) -> str:
    return f"reading the journal, {rows_read / rows:.0%} of {rows:,} entries"


def _seconds_until(moment: float) -> int:
    return max(math.ceil(moment - time.monotonic()), 0)
