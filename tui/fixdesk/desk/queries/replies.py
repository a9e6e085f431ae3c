"""Answers that are not about orders: quotes, instrument lists, positions and news."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator

from fixdesk.desk.signal import Listener, Listeners
from fixdesk.fix import msgtype, tag
from fixdesk.fix.lookup import in_words
from fixdesk.fix.message import Message, Traffic
from fixdesk.lines.commands import ORDERS, SECOND
from fixdesk.profile.profile import Profile

_ABOUT_ORDERS = msgtype.ADMIN | {
    *(msgtype.EXECUTION_REPORT, msgtype.CANCEL_REJECT, msgtype.BUSINESS_REJECT),
    msgtype.LIST_STATUS,
}
_OF_THE_FEED = msgtype.MARKET_DATA | {msgtype.MARKET_DATA_REJECT}
_REQUEST_ID = re.compile(r"\w+Req(uest)?ID")


class Replies:
    """The feed's own traffic is none of them, unless the user asked for it by hand.

    `told` holds the words of those that a line's answer has given already.
    """

    def __init__(self, profile: Profile, listeners: Listeners, note: Callable[[str], object]):
        self.told: set[str] = set()
        self._profile, self._listeners, self._note = profile, listeners, note
        self._sessions = {ORDERS, SECOND}
        self._feed_requests: set[str] = set()
        self._unanswered: set[str] = set()
        self._lists_for_the_desk: set[str] = set()
        listeners.subscribe(Listener(self._put_in_the_stream))

    def expect(self, session: str, request: Message) -> None:
        """The user is sending this by hand."""
        self._sessions.add(session)
        if request.type == msgtype.MARKET_DATA_REQUEST:
            # Some venues leave the id out of their answers.
            ids = {request.get(tag.MD_REQ_ID), *[""] * (not self._profile.settings.market_data)}
            self._feed_requests |= ids
            self._unanswered |= ids

    def leave_to_the_desk(self, request_id: str) -> None:
        """Of a list of instruments that no user asked for."""
        self._lists_for_the_desk.add(request_id)

    def is_one(self, traffic: Traffic) -> bool:
        message = traffic.message
        if traffic.outgoing or traffic.problem or message.type in _ABOUT_ORDERS:
            return False
        if message.get(tag.SECURITY_REQ_ID) in self._lists_for_the_desk:
            return False
        if message.type in _OF_THE_FEED:
            return message.get(tag.MD_REQ_ID) in self._feed_requests
        return traffic.session in self._sessions

    def collect_in(self, messages: list[Message]) -> None:
        def collect(traffic: Traffic) -> None:
            if self.is_one(traffic):
                messages.append(traffic.message)

        self._listeners.subscribe(Listener(collect))

    def words(self, traffic: Traffic) -> str:
        return f"Received {in_words(traffic.message, self._profile.dictionary_of(traffic.session))}"

    def request_ids(self, traffic: Traffic) -> set[tuple[int, str]]:
        """What an answer to this message would repeat."""
        name = self._profile.dictionary_of(traffic.session).name
        return {pair for pair in traffic.message.fields if _REQUEST_ID.fullmatch(name(pair[0]))}

    @contextlib.contextmanager
    def overhearing(self, session: str, telling: Collection[str] = ()) -> Iterator[list[Traffic]]:
        """What crosses that session meanwhile, either way, without the feed's own prices.

        Messages of the types in `telling` count as told.
        """
        heard: list[Traffic] = []

        def hear(traffic: Traffic) -> None:
            if traffic.problem:
                return
            is_a_price = traffic.message.type in msgtype.MARKET_DATA
            if traffic.session == session and (not is_a_price or self.is_one(traffic)):
                heard.append(traffic)
                if traffic.message.type in telling:
                    self.told.add(self.words(traffic))

        unsubscribe = self._listeners.subscribe(Listener(hear))
        try:
            yield heard
        finally:
            unsubscribe()

    def _put_in_the_stream(self, traffic: Traffic) -> None:
        """The blotter has those of the order sessions. Of a stream of prices, the first will do."""
        if not self.is_one(traffic):
            return
        if traffic.message.type in msgtype.MARKET_DATA:
            if (request := traffic.message.get(tag.MD_REQ_ID)) not in self._unanswered:
                return
            self._unanswered.remove(request)
        elif traffic.session in (ORDERS, SECOND):
            return
        self._note(self.words(traffic))
