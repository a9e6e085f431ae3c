"""What work at a desk is doing or waiting for, in words for a progress line."""

import math
import time

from fixdesk.engine.protocol import LinkState
from fixdesk.engine.supervisor import Link


class Progress:
    """`doing` is empty while the user may be typing. `link` is set once the desk is open."""

    def __init__(self, doing: str = "") -> None:
        self.doing = doing
        self.link: Link | None = None

    def describe(self) -> str:
        return self.waiting() or self.doing

    def on_reading(self, rows_read: int, rows: int) -> None:
        self.doing = f"reading the journal, {rows_read / rows:.0%} of {rows:,} entries"

    def waiting(self) -> str:
        """Empty while the session is logged on, or not meant to be."""
        if not (link := self.link):
            return ""
        state, address = link.state, link.config.address
        if retry_at := link.retry_at:
            why = "to connect again" if link.last_end else "until min_logon_interval allows a Logon"
            return f"waiting {seconds_until(retry_at)} s {why}"
        if state is LinkState.CONNECTING and link.has_dialled:
            return f"waiting for {address} to answer the Logon"
        if state is LinkState.CONNECTING:
            return f"connecting to {address}"
        return "recovering missed messages" if state is LinkState.RECOVERING else ""


def seconds_until(moment: float) -> int:
    return max(math.ceil(moment - time.monotonic()), 0)
