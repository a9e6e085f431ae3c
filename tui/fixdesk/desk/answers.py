"""Waiting for the venue's answer to what was sent."""

import asyncio

from fixdesk.desk.connection import Connection
from fixdesk.errors import NoAnswerError, RefusedError
from fixdesk.lines.commands import Status
from fixdesk.orders.events import RequestKind
from fixdesk.orders.order import Outcome, SentRequest

# A lost report shows as a gap only when something follows it, so silence is met with a ping.
PING_AFTER_SECONDS = 1.0


async def chase_answer(connection: Connection, requests: list[SentRequest], seconds: float) -> None:
    """Runs behind each message, whether or not anyone waits, and journals a lack of answer."""

    def answered() -> bool:
        return all(request.outcome is not Outcome.WAITING for request in requests)

    patience = min(PING_AFTER_SECONDS, seconds / 2)
    if await connection.signal.until(answered, patience):
        return
    pinging = asyncio.create_task(connection.provoke_a_gap(seconds))
    try:
        if not await connection.signal.until(answered, seconds - patience):
            row = requests[0].sent.origin.row
            await connection.note_anyway("gave-up", row=row, reason=f"no answer in {seconds:g} s")
    finally:
        pinging.cancel()


async def await_answer(connection: Connection, requests: list[SentRequest], seconds: float) -> None:
    """Raises unless the venue accepts every request."""
    awaited = [each for each in requests if each.kind is not RequestKind.OTHER]
    link = connection.link_of(requests[0].sent.origin.session if requests else "")

    def is_over() -> bool:
        outcomes = {request.outcome for request in awaited}
        failed = outcomes & {Outcome.REFUSED, Outcome.LOST} or any(map(_came_too_late, awaited))
        return bool(failed) or outcomes <= {Outcome.ACCEPTED} or not link.is_trying

    await connection.signal.until(is_over, seconds)
    if not awaited or any(map(_came_too_late, awaited)):
        # A refusal may be on its way.
        await connection.settle(min(seconds, 2))
    for request in requests:
        if request.outcome is Outcome.REFUSED:
            reason = request.reason or "it gave no reason"
            raise RefusedError(f"the venue refused the {_named(request)}: {reason}")
    for request in awaited:
        if request.order and _came_too_late(request):
            raise RefusedError(
                f"the {_named(request)} came too late: it is {request.order.status}."
            )
        if request.outcome is not Outcome.ACCEPTED:
            reason = request.reason or f"no answer in {seconds:g} s"
            raise NoAnswerError(f"the outcome of the {_named(request)} is unknown: {reason}.")


def _came_too_late(request: SentRequest) -> bool:
    """The order ended first, and not every venue then troubles to refuse the change."""
    is_change = request.kind in (RequestKind.AMEND, RequestKind.CANCEL)
    status = request.order.status if request.order else Status.UNKNOWN
    return is_change and not request.is_settled and status.is_final


def _named(request: SentRequest) -> str:
    if request.order is None:
        return request.kind
    of = "" if request.kind is RequestKind.NEW else " of order"
    return f"{request.kind}{of} {request.order.label}"
