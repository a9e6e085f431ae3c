"""Lines that ask the venue about something other than orders, and wait for what it says."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Generic, Protocol, TypeVar

from fixdesk.desk.queries.replies import Replies
from fixdesk.engine.supervisor import Link
from fixdesk.errors import InputError, NoAnswerError, RefusedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message, Traffic
from fixdesk.lines.commands import DROP_COPY, MARKET_DATA, ORDERS, ListInstruments, Raw, Request
from fixdesk.lines.templates import FRESH_ID
from fixdesk.orders.order import SentRequest
from fixdesk.profile.instrument_file import save_security_list
from fixdesk.profile.profile import Profile
from fixdesk.text import counted, plain
from fixdesk.venue import security_list
from fixdesk.venue.decode.reports import ReportReader
from fixdesk.venue.encode.layout import Layout
from fixdesk.venue.encode.terms import routing_fields, unsupported
from fixdesk.venue.security_list import Listed, SecurityList

# Not every request gets an answer, so a line does not wait long for one.
REPLY_SECONDS = 2
# Where a list does not say how long it is, it has ended once it pauses.
LIST_PAUSE_SECONDS = 0.3
_ROWS_SHOWN = 2000


class Listening(Protocol):
    """The part of the desk that hears the answers."""

    profile: Profile
    replies: Replies
    timeout: float
    links: Mapping[str, Link]

    def link_of(self, session: str) -> Link: ...
    async def until(self, condition: Callable[[], object], seconds: float | None) -> bool: ...
    async def settle(self, seconds: float) -> None: ...


class _Sent(Protocol):
    @property
    def requests(self) -> Sequence[SentRequest]: ...


Receipt = TypeVar("Receipt", bound=_Sent)


class Asking(Generic[Receipt]):
    def __init__(
        self,
        desk: Listening,
        send: Callable[[Request], Awaitable[Receipt]],
        warn: Callable[[str], None],
    ) -> None:
        self._desk, self._profile, self._replies = desk, desk.profile, desk.replies
        self._send, self._warn = send, warn

    async def raw(self, request: Raw) -> tuple[Receipt, list[str]]:
        """Also the words of each answer that is not about an order."""
        with self._replies.overhearing(request.via) as heard:
            receipt = await self._send_once_up(request)
            if any(each.order for each in receipt.requests):
                return receipt, []
            await self._first_answer(heard, min(self._desk.timeout, REPLY_SECONDS))
            self._raise_if_rejected(heard)
        told = [self._replies.words(each) for each in heard if self._replies.is_one(each)]
        self._replies.told.update(told)
        return receipt, told

    async def _send_once_up(self, request: Raw) -> Receipt:
        """A script waits only for the order session's Logon, and the others may be just behind."""
        if request.via in (MARKET_DATA, DROP_COPY):
            link = self._desk.link_of(request.via)
            await self._desk.until(
                lambda: link.is_up or link.last_end or not link.is_trying, self._desk.timeout
            )
        return await self._send(request)

    async def _first_answer(self, heard: list[Traffic], seconds: float) -> None:
        sent = next((each for each in heard if _is_a_request(each)), None)
        if not (sent and (ids := self._replies.request_ids(sent))):
            return

        def is_answered() -> bool:
            return bool(self._rejection(heard)) or any(
                each.message.type in msgtype.MARKET_DATA or not ids.isdisjoint(each.message.fields)
                for each in heard
                if not each.outgoing
            )

        if not is_answered() and await self._desk.until(is_answered, seconds):
            # An answer may come in several messages.
            await self._desk.settle(min(seconds, REPLY_SECONDS))

    def _rejection(self, heard: list[Traffic]) -> Message | None:
        sent = [each for each in heard if _is_a_request(each)][:1]
        numbers = {each.message.seq for each in sent}
        ids = {value for each in sent for _, value in self._replies.request_ids(each)}
        rejects = (
            each.message
            for each in heard
            if not each.outgoing and each.message.type in msgtype.MESSAGE_REJECTS
        )
        for reject in rejects:
            reference = reject.get(tag.BUSINESS_REJECT_REF_ID)
            if reject.integer(tag.REF_SEQ_NUM) in numbers or reference in ids:
                return reject
        return None

    def _raise_if_rejected(self, heard: list[Traffic]) -> None:
        if reject := self._rejection(heard):
            reason = ReportReader(self._profile).reason(reject) or "it gave no reason"
            raise RefusedError(f"the venue refused the message: {reason}")

    async def instruments(self, command: ListInstruments) -> str:
        profile = self._profile
        session = command.via or self._session_with_the_list()
        if not (ways := self._ways_to_ask(session)):
            raise unsupported(profile.venue, "a list of instruments")
        for way in ways:
            try:
                answers = await self._fetch(way, session)
                break
            except RefusedError:
                if way is ways[-1]:
                    raise
        entries = [entry for each in answers for entry in security_list.entries_of(each)]
        listed = security_list.named(
            entries,
            profile.dictionary,
            profile.dictionary_of(session),
            Layout(profile, msgtype.NEW_ORDER).tolerates,
        )
        if listed:
            profile.instruments.take_list(SecurityList(listed))
            await self._save(listed)
        return _table(listed, command.text)

    def _ways_to_ask(self, session: str) -> list[list[Field]]:
        profile = self._profile
        return security_list.list_requests(profile.dictionary_of(session), profile.venue)

    def _session_with_the_list(self) -> str:
        is_the_feeds = self._profile.venue.market_data.own_session or not self._ways_to_ask(ORDERS)
        return MARKET_DATA if is_the_feeds and MARKET_DATA in self._desk.links else ORDERS

    async def _fetch(self, way: list[Field], session: str) -> list[Message]:
        desk, kinds = self._desk, (msgtype.SECURITY_LIST, msgtype.SECURITY_DEFINITION)
        routing = routing_fields(self._profile) if session == ORDERS else []
        fields = [way[0], *routing, (tag.SECURITY_REQ_ID, FRESH_ID), *way[1:]]
        answers: list[Traffic] = []
        with self._replies.overhearing(session, telling=kinds) as heard:
            await self._send_once_up(
                Raw(tuple((str(n), value) for n, value in fields), via=session)
            )
            sent = (x.message for x in heard if x.outgoing and x.message.type == way[0][1])
            ids = {"", *(each.get(tag.SECURITY_REQ_ID) for each in sent)}

            def has_more() -> bool:
                answers[:] = [
                    each
                    for each in heard
                    if not each.outgoing and each.message.type in kinds
                    if each.message.get(tag.SECURITY_REQ_ID) in ids
                ]
                return len(answers) > taken or bool(self._rejection(heard))

            is_whole: bool | None = False
            taken = 0
            while not is_whole and await desk.until(
                has_more, desk.timeout if is_whole is False else LIST_PAUSE_SECONDS
            ):
                self._raise_if_rejected(heard)
                taken = len(answers)
                dictionary = self._profile.dictionary_of(session)
                if reason := security_list.refusal_in(answers[-1].message, dictionary):
                    raise RefusedError(f"the venue gave no list of instruments: {reason}")
                is_whole = security_list.is_whole([each.message for each in answers])
        if not answers:
            raise NoAnswerError(f"the request for instruments had no answer in {desk.timeout:g} s.")
        if is_whole is False:
            raise NoAnswerError(
                f"the list of instruments broke off: no more of it came in {desk.timeout:g} s."
            )
        return [each.message for each in answers]

    async def _save(self, listed: Mapping[str, Listed]) -> None:
        """A practice market forgets what it listed."""
        profile = self._profile
        try:
            if not profile.practice:
                await asyncio.to_thread(
                    save_security_list, profile.folder, profile.settings.session, listed
                )
        except InputError as error:
            self._warn(f"the list holds only for this run: {error}")


def _is_a_request(traffic: Traffic) -> bool:
    return traffic.outgoing and traffic.message.type not in msgtype.ADMIN


def _table(listed: Mapping[str, Listed], wanted: str) -> str:
    rows = [
        (name, each)
        for name, each in listed.items()
        if _holds(f"{name} {each.description}", wanted)
    ]
    title = f"The venue lists {counted(len(listed), 'instrument')}"
    if wanted:
        title += f', {len(rows) or "none"} with "{wanted}"'
    if len(rows) > _ROWS_SHOWN:
        title += f". These are the first {_ROWS_SHOWN}; add part of a name to see others"
    width = max((len(name) for name, _ in rows[:_ROWS_SHOWN]), default=0)
    lines = [
        "  ".join(
            (
                f"{name:<{width}}",
                f"tick {plain(each.tick) if each.tick else '?':<8}",
                " ".join(f"{number}={value}" for number, value in each.tags if value),
                each.description,
            )
        ).rstrip()
        for name, each in rows[:_ROWS_SHOWN]
    ]
    return "\n".join([title, *(line.replace("\n", " ") for line in lines)])


def _holds(text: str, wanted: str) -> bool:
    return wanted.casefold() in text.casefold()
