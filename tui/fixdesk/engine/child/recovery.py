"""Getting missed messages sent again, where QuickFIX would not ask or would wait for ever."""

import math
from collections.abc import Callable

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.session.sequence import IncomingSequence

ASK_SECONDS = 0.5
STALLED_SECONDS = 2
LONGEST_WAIT_SECONDS = 8
LEAST_PATIENCE_SECONDS = 30


def resend_request(begin_string: str, first: int, last: int = 0) -> list[Field]:
    all_that_follow = 0 if begin_string >= "FIX.4.2" else 999999
    range_ = [(tag.BEGIN_SEQ_NO, str(first)), (tag.END_SEQ_NO, str(last or all_that_follow))]
    return [(tag.MSG_TYPE, msgtype.RESEND_REQUEST), *range_]


class Recovery:
    def __init__(
        self,
        begin_string: str,
        heartbeat: int,
        incoming: IncomingSequence,
        send: Callable[[list[Field]], object],
        chunk: int = 0,
    ) -> None:
        """`chunk` is the most messages that the venue resends for one request."""
        self._begin_string, self._heartbeat = begin_string, heartbeat
        self._incoming, self._send = incoming, send
        self._garbled_at = self._probed_at = 0
        self._missing: int | None = None
        self._missing_since = 0.0
        self._ask_at: float | None = None
        self._patience = STALLED_SECONDS
        self._chunk, self._asked_through = chunk, 0
        self._first_wait = ASK_SECONDS

    def end_of_chunk(self, first: int) -> int:
        """0 where the venue resends any number of messages."""
        if not self._chunk:
            return 0
        return max(first, min(first + self._chunk - 1, self._incoming.last_missing))

    def expect_unasked(self) -> None:
        """The venue has read our 789, and so resends by itself."""
        self._first_wait = STALLED_SECONDS

    def was_asked(self, first: int, now: float, last: int = 0) -> None:
        """A request can be lost too, so it is made again, less and less often."""
        if first <= self._incoming.expected:
            self._ask_at, self._asked_through = now + self._patience, last

    def after_garbling(self, now: float) -> None:
        if self._incoming.has_gap:
            self._ask_at = min(self._ask_at or math.inf, now + ASK_SECONDS)
        else:
            self._garbled_at = self._incoming.expected

    def watch(self, now: float) -> None:
        expected = self._incoming.expected
        if not self._incoming.has_gap:
            self._missing = self._ask_at = None
            self._asked_through = 0
            if self._garbled_at == expected != self._probed_at:
                # Only a later message shows the gap, and the garbled one may have been the last.
                self._probed_at = expected
                probe = (tag.TEST_REQ_ID, f"after-{expected}")
                self._send([(tag.MSG_TYPE, msgtype.TEST_REQUEST), probe])
        elif self._missing != expected:
            # QuickFIX asks by itself, unless a ResendRequest showed the gap or a resend has one.
            self._ask_at = now + (self._first_wait if self._missing is None else STALLED_SECONDS)
            self._missing, self._missing_since, self._patience = expected, now, STALLED_SECONDS
            self._first_wait = ASK_SECONDS
            if self._chunk and 0 < self._asked_through < expected:
                self._ask(expected)
        elif self._ask_at and now > self._ask_at:
            self._ask_at, self._patience = None, min(2 * self._patience, LONGEST_WAIT_SECONDS)
            self._ask(expected)

    def _ask(self, first: int) -> None:
        self._asked_through = last = self.end_of_chunk(first)
        self._send(resend_request(self._begin_string, first, last))

    def is_hopeless(self, now: float) -> bool:
        patience = max(2 * self._heartbeat, LEAST_PATIENCE_SECONDS)
        return self._missing is not None and now > self._missing_since + patience
