"""A request on its way out: composed, checked, confirmed, held, and checked again as it leaves."""

import copy
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from typing import NamedTuple

from fixdesk.desk.halt import Halting
from fixdesk.desk.list_manager import DueStep
from fixdesk.desk.outbox import IdSource, Outbox, Queued, session_of, symbols_of
from fixdesk.desk.pretrade.checks import CANCELS, Gate
from fixdesk.desk.pretrade.positions import require_a_close
from fixdesk.desk.queries.replies import Replies
from fixdesk.desk.sessions import Sessions
from fixdesk.desk.signal import Signal
from fixdesk.desk.storage.store import Store
from fixdesk.engine.protocol import LinkState
from fixdesk.engine.supervisor import Link
from fixdesk.errors import RecoveringError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import (
    ORDERS,
    Amend,
    Cancel,
    ExtensionRequest,
    InboxAnswer,
    NewOrder,
    Raw,
    Request,
)
from fixdesk.orders.events import RequestKind
from fixdesk.orders.order import Order, SentRequest
from fixdesk.orders.requests import Draft
from fixdesk.profile.profile import Profile
from fixdesk.venue.encode.requests import changeable, compose

# How long a change waits for the answer to the request before it, whose ids it needs.
IN_FLIGHT_SECONDS = 1.0

# Asks the user before a live order. None where their word for every line was given beforehand.
Confirm = Callable[[Request, Draft], Awaitable[bool]] | None


@dataclass
class Receipt:
    requests: list[SentRequest] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Asked(NamedTuple):
    """What the user confirmed, and what it takes to compose the very same message again."""

    draft: Draft
    ids_used: int
    at: datetime


class _Composed(NamedTuple):
    """A message that has waited for nothing, and how many ids are used once it leaves."""

    draft: Draft
    ids_used: int


async def decline(_request: Request, _draft: Draft) -> bool:
    return False


class Submitter:
    """`chase` is given the requests that have left, and now await an answer."""

    def __init__(
        self,
        profile: Profile,
        sessions: Sessions,
        store: Store,
        signal: Signal,
        *,
        ids: IdSource,
        gate: Gate,
        outbox: Outbox[Receipt],
        halting: Halting,
        replies: Replies,
        chase: Callable[[list[SentRequest]], object],
    ) -> None:
        self._profile, self._sessions, self._store = profile, sessions, store
        self._signal, self._blotter = signal, store.replay.blotter
        self._ids, self._gate, self._outbox = ids, gate, outbox
        self._halting, self._replies, self._chase = halting, replies, chase

    def preview(self, request: Request) -> Draft:
        return self._checked(request, self.compose(request))

    def compose(
        self,
        request: Request,
        next_id: Callable[[], str] | None = None,
        now: datetime | None = None,
    ) -> Draft:
        next_id, now = next_id or self._ids.preview(), now or datetime.now(UTC)
        return compose(self._gate.priced(request), self._profile, self._blotter, next_id, now)

    def _checked(self, request: Request, draft: Draft) -> Draft:
        draft.warnings += self._gate.check_draft(request, draft)
        return draft

    def require_link_for(self, cancel: Cancel) -> None:
        link = self._sessions.link_of(session_of(cancel, self._blotter))
        self._require_link(link, Message([(tag.MSG_TYPE, msgtype.CANCEL)]))

    def _require_link(self, link: Link, message: Message) -> None:
        if self._gate.adds_risk(message):
            self._store.require_writable()
        if not link.is_up and link.last_end and link.last_end.by_the_journal:
            raise link.not_sent()
        if not link.is_up and link is not self._sessions.links[ORDERS]:
            name = link.config.name
            raise StoppedError(f'session "{name}" is not logged on. Type "logon {name}" first.')
        if not link.is_up:
            raise StoppedError("not logged on. Orders are never queued: send it again after logon.")
        if link.state is LinkState.RECOVERING and self._gate.adds_risk(message):
            raise RecoveringError("still recovering missed messages. Send it again when logged on.")

    async def submit(self, request: Request, confirm: Confirm, due: DueStep | None) -> Receipt:
        if isinstance(request, Amend | Cancel):
            name = request.order
            await self._signal.until(lambda: not self._outbox.will_name(name))
            await self._after_its_replacement(name)
            # By number, since the name may pass to a newer order while this one is held.
            request = replace(request, order=str(self._blotter.index.find(name).latest.number))
        # Once, so that the price that is checked and confirmed is the one that goes out.
        request = self._gate.priced(request)
        self._halting.notice()
        halts = self._halting.count
        ids, now = copy.copy(self._ids), datetime.now(UTC)
        draft = self.compose(request, ids.take, now)
        composed: _Composed | None = _Composed(draft, ids.used)
        if isinstance(request, InboxAnswer):
            request = replace(request, item=self._blotter.inbox.find(request.item).handle)
        message, session = Message(draft.fields), session_of(request, self._blotter)
        link = self._sessions.link_of(session)
        if self._outbox.is_busy or link.state is not LinkState.LOGGED_ON:
            # The check that counts comes as it leaves. This one spares a wait for a refusal.
            self._gate.check_draft(request, draft)
        self._require_link(link, message)
        connection = link.connections
        adds_risk, asked = self._gate.adds_risk(message), None
        if isinstance(request, Amend | Cancel):
            composed = None
            await self._after_the_one_in_flight(self._blotter.index.find(request.order))
        if self._profile.live and adds_risk and confirm:
            shown = self._checked(request, self.compose(request, now=now))
            asked, composed = _Asked(shown, self._ids.used, now), None
            if not await confirm(request, asked.draft):
                raise StoppedError("not confirmed, so nothing was sent.")
        self._require_link(link, message)
        if adds_risk and self._halting.count != halts:
            raise StoppedError("trading was halted meanwhile, so nothing was sent.")
        if link.connections != connection:
            raise StoppedError("the link dropped meanwhile, so nothing was sent.")
        return await self._outbox.post(
            Queued(
                draft.fields,
                partial(self._send, request, link, asked, composed, due),
                urgent=message.type in CANCELS,
                is_of_a_local_list=due is not None,
                names=tuple(draft.names.values()),
                symbols=symbols_of(request, message, self._profile) if adds_risk else (),
                session=session,
            )
        )

    async def _after_its_replacement(self, reference: str) -> None:
        """Until the venue has said which of two orders the reference now means."""
        if (order := self._blotter.index.find(reference).latest).replaces:
            await self._after_the_one_in_flight(order)

    async def _after_the_one_in_flight(self, order: Order) -> None:
        in_flight = partial(order.awaiting, RequestKind.NEW, RequestKind.AMEND, RequestKind.CANCEL)
        await self._signal.until(lambda: not (order.is_open and in_flight()), IN_FLIGHT_SECONDS)

    def _send(
        self,
        request: Request,
        link: Link,
        asked: _Asked | None,
        composed: _Composed | None,
        due: DueStep | None,
        was_held: bool,
    ) -> Awaitable[Receipt]:
        """A message that has waited is composed afresh, since things change meanwhile."""
        ids_used = self._ids.used

        def take_draft() -> Draft:
            if was_held or not composed:
                return self.compose(request, self._ids.take)
            self._ids.used = composed.ids_used
            return composed.draft

        async def note_first() -> Receipt:
            for cl_ord_id, name in draft.names.items():
                await self._store.note("name", cl_ord_id=cl_ord_id, name=name)
            for warning in forced:
                await self._store.note("remark", text=f"An order was {warning}.", code="forced")
            for kind, content in draft.notes:
                await self._store.note(kind, **content)
            if due:
                note = self._store.note_anyway if isinstance(request, Cancel) else self._store.note
                await note("list-request", **due.as_noted(dict(draft.fields)[tag.CL_ORD_ID]))
                due.require_still_due()
            # Nothing may be awaited between the last check and the sending.
            again = partial(self.compose, request, self._ids.preview(ids_used))
            return await self._hand_over(
                request, link, self._last_check(request, link, asked, again)
            )

        if due:
            due.require_still_due()
        draft = self._last_check(request, link, asked, take_draft)
        forced = [warning for warning in draft.warnings if warning.startswith("forced")]
        has_notes = draft.names or forced or draft.notes or due
        return note_first() if has_notes else self._hand_over(request, link, draft)

    def _last_check(
        self, request: Request, link: Link, asked: _Asked | None, take_draft: Callable[[], Draft]
    ) -> Draft:
        self._halting.notice()
        if isinstance(request, Amend):
            self._require_known_terms(request)
        draft = self._checked(request, take_draft())
        self._require_link(link, Message(draft.fields))
        if isinstance(request, NewOrder) and request.closes:
            require_a_close(self._profile, self._blotter, Message(draft.fields), request.rest)
        if asked:
            self._require_unchanged(request, asked)
        return draft

    def _hand_over(self, request: Request, link: Link, draft: Draft) -> Awaitable[Receipt]:
        message = Message(draft.fields)
        row = link.send(draft.fields, only_if_journalled=self._gate.adds_risk(message))
        # While the engine works, and before anything that it says can be read.
        self._profile.masker.remember(draft.fields)
        if isinstance(request, Raw):
            self._replies.expect(request.via, message)
        if isinstance(request, ExtensionRequest) and request.defines:
            self._profile.extension.expect_instrument(request.defines, message)
        return self._receipt(row, draft)

    async def _receipt(self, row: Awaitable[int], draft: Draft) -> Receipt:
        requests = self._blotter.requests_in_row.get(await row, [])
        if any(each.kind is not RequestKind.OTHER for each in requests):
            self._chase(requests)
        return Receipt(requests, draft.warnings)

    def _require_known_terms(self, amend: Amend) -> None:
        order = changeable(self._blotter, amend.order)
        if pending := order.awaiting(RequestKind.AMEND, RequestKind.CANCEL):
            raise StoppedError(
                f"order {order.label} still awaits the answer to its {pending.kind}."
            )
        counts_remaining = self._profile.venue.orders.replace_quantity == "remaining"
        if counts_remaining and order.may_lack_fills and amend.leaves is None:
            raise StoppedError(
                f"order {order.label} may have fills that we missed, and an amend here says "
                f'what remains. Type "status {order.label}" first, or amend with "leaves".'
            )

    def _require_unchanged(self, request: Request, asked: _Asked) -> None:
        again = self.compose(request, self._ids.preview(asked.ids_used), asked.at)
        # The venue may have renamed the order meanwhile, which changes nothing of substance.
        before, after = (
            [
                x
                for x in chain(draft.fields, *draft.held)
                if x[0] not in (tag.ORIG_CL_ORD_ID, tag.ORDER_ID)
            ]
            for draft in (asked.draft, again)
        )
        if before != after:
            was = self._profile.masker.shown([pair for pair in before if pair not in after])
            now = self._profile.masker.shown([pair for pair in after if pair not in before])
            raise StoppedError(
                f"the message has changed since you confirmed it, from {was or 'nothing'} to "
                f"{now or 'nothing'}. Send it again."
            )
