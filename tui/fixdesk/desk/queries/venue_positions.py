"""Asking the venue what it holds for us, and setting that beside our own positions."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping
from decimal import Decimal

from fixdesk.desk.sessions import Sessions
from fixdesk.desk.signal import Listener, Listeners, Signal
from fixdesk.desk.storage.replay import contract_note
from fixdesk.desk.storage.store import Store
from fixdesk.errors import NoAnswerError, RefusedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Traffic
from fixdesk.lines.commands import ORDERS, AskPositions
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Compared
from fixdesk.orders.order import Outcome, SentRequest
from fixdesk.profile.profile import Profile
from fixdesk.text import plain
from fixdesk.venue.decode.positions import PositionAnswer, Told
from fixdesk.venue.encode.terms import unsupported
from fixdesk.venue.orders import PositionRequests

# For a venue that marks no report as its last.
QUIET_SECONDS = 1.0
MOST_TRIES = 3
_ZERO = Decimal(0)

Quantities = dict[Contract, dict[str, Decimal]]


class VenuePositions:
    """`told` is the venue's last whole answer."""

    def __init__(
        self,
        profile: Profile,
        sessions: Sessions,
        store: Store,
        signal: Signal,
        listeners: Listeners,
        send: Callable[[AskPositions], Awaitable[SentRequest]],
    ) -> None:
        self._profile, self._sessions, self._store = profile, sessions, store
        self._signal, self._listeners, self._send = signal, listeners, send
        self._blotter, self._link = store.replay.blotter, sessions.links[ORDERS]
        self._one_at_a_time = asyncio.Lock()
        self.told: list[Told] = []
        self._latest: tuple[Quantities, list[Compared]] | None = None

    async def compare(
        self, seconds: float, only: Iterable[Contract] | None = None
    ) -> list[Compared]:
        """The outcome is journalled, so that a difference stays marked."""
        if not (rule := self._profile.venue.orders.positions):
            raise unsupported(self._profile.venue, "a request for positions")
        earlier = self._latest
        async with self._one_at_a_time:
            # An answer that came while this waited its turn is as good as a new one.
            if not self._latest or self._latest is earlier or self._latest[0] != self._ours():
                self._latest = await self._ask_while_nothing_trades(rule, seconds)
            rows, name = self._latest[1], self._blotter.contracts.name
            if only is not None:
                names = set(map(name, only))
                rows = [each for each in rows if name(each.contract) in names]
            noted = [
                contract_note(self._profile, each.contract)
                | {"account": each.account, "ours": plain(each.ours), "venue": plain(each.venues)}
                for each in rows
            ]
            await self._store.note_anyway("positions-compared", rows=noted)
        return rows

    async def ask(self, seconds: float) -> list[Compared]:
        """Afresh, and with nothing marked."""
        rule = self._profile.venue.orders.positions
        assert rule is not None
        async with self._one_at_a_time:
            _, rows = await self._ask_while_nothing_trades(rule, seconds)
        return rows

    def _ours(self) -> Quantities:
        ours: Quantities = {}
        for each in self._blotter.holdings():
            ours.setdefault(each.contract, {})[each.account] = each.quantity
        return ours

    async def _ask_while_nothing_trades(
        self, rule: PositionRequests, seconds: float
    ) -> tuple[Quantities, list[Compared]]:
        """The venue may or may not have counted a fill that came meanwhile."""
        for _ in range(MOST_TRIES):
            ours = self._ours()
            accounts = {account for held in ours.values() for account in held}
            accounts = accounts | {self._profile.default_account} - {""} or {""}
            told: dict[tuple[Contract, str], list[Told]] = {}
            for account in sorted(accounts) if rule.by_account else [""]:
                told |= await self._ask_about(rule, account, seconds)
            if ours == self._ours():
                self.told = [each for own in told.values() for each in own]
                return ours, self._side_by_side(ours, self.told)
        raise NoAnswerError("fills kept coming while the venue answered. Ask again.")

    async def _ask_about(
        self, rule: PositionRequests, account: str, seconds: float
    ) -> dict[tuple[Contract, str], list[Told]]:
        told: dict[tuple[Contract, str], list[Told]] = {}
        for kind in rule.kinds:
            # A fill can be in the clearer's statement, and among today's as well.
            counted = {each for own in told.values() for each in own if each.trade}
            for each in await self._answer_to(rule, AskPositions(kind, account), seconds):
                if each not in counted:
                    told.setdefault((each.contract, each.account), []).append(each)
        return told

    async def _answer_to(
        self, rule: PositionRequests, request: AskPositions, seconds: float
    ) -> list[Told]:
        since: list[Message] = []
        types = (rule.report_type, rule.ack_type, msgtype.REJECT, msgtype.BUSINESS_REJECT)

        def hear(traffic: Traffic) -> None:
            is_sound = traffic.session == ORDERS and not (traffic.outgoing or traffic.problem)
            if is_sound and traffic.message.type in types:
                since.append(traffic.message)

        unsubscribe = self._listeners.subscribe(Listener(hear))
        try:
            sent, connection = await self._send(request), self._link.connections
            deadline, asked = time.monotonic() + seconds, Message(sent.sent.fields)
            while self._link.is_up and self._link.connections == connection:
                answer = PositionAnswer(self._profile, rule, asked, since)
                if reason := answer.refusal or (sent.outcome is Outcome.REFUSED and sent.reason):
                    raise RefusedError(f"the venue refused the request for positions: {reason}")
                if await self._is_all(answer, since, deadline):
                    return list(answer.positions())
                if time.monotonic() >= deadline:
                    got = "no whole answer" if answer.size else "no answer"
                    raise NoAnswerError(f"the request for positions had {got} in {seconds:g} s.")
        finally:
            unsubscribe()
        raise NoAnswerError("the link went down before the venue had told its positions.")

    async def _is_all(self, answer: PositionAnswer, since: list[Message], deadline: float) -> bool:
        """Waits for what may follow. A round trip brings any report that was lost on the way."""
        count = len(since)

        def has_news() -> bool:
            return len(since) > count or not self._link.is_up

        if not answer.is_whole:
            patience = min(QUIET_SECONDS, max(deadline - time.monotonic(), 0))
            if await self._signal.until(has_news, patience):
                return False
        if answer.is_whole is False and not answer.size:
            return False
        is_back = await self._sessions.ping(max(deadline - time.monotonic(), QUIET_SECONDS))
        return is_back and not has_news() and answer.is_whole is not False

    def _side_by_side(self, ours: Quantities, told: list[Told]) -> list[Compared]:
        find = self._blotter.contracts.find
        by_group = {find(contract): contract for contract in ours}
        known = {each.contract: by_group.get(find(each.contract)) for each in told}
        unmatched = [contract for contract in ours if contract not in known.values()]
        theirs: Quantities = {}
        for each in told:
            contract = known[each.contract] or _only_fit(each.contract, unmatched, known)
            held = theirs.setdefault(contract, {})
            held[each.account] = held.get(each.account, _ZERO) + each.quantity
        return [
            row
            for contract in ours | theirs
            for row in _by_account(contract, ours.get(contract, {}), theirs.get(contract, {}))
            if contract in ours or row.venues
        ]


def _only_fit(stated: Contract, ours: list[Contract], all_stated: Iterable[Contract]) -> Contract:
    """A position report may give no more than a Symbol. That will do where nothing else has it."""

    def shares_its_symbol(other: Contract) -> bool:
        return other.identity.get(tag.SYMBOL) == stated.identity.get(tag.SYMBOL, "")

    fits = list(filter(shares_its_symbol, ours))
    is_alone = len(fits) == sum(map(shares_its_symbol, all_stated)) == 1
    return fits[0] if is_alone and stated.identity.items() <= fits[0].identity.items() else stated


def _by_account(
    contract: Contract, ours: Mapping[str, Decimal], theirs: Mapping[str, Decimal]
) -> list[Compared]:
    """Where one side names no account, that stands for all which only the other side names."""
    accounts = sorted({*ours, *theirs})
    pooled = (
        [x for x in accounts if not (x and x in ours and x in theirs)] if "" in accounts else []
    )
    parts = [*([pooled] if pooled else []), *([each] for each in accounts if each not in pooled)]
    return [
        Compared(
            contract,
            part[0],
            sum((ours.get(each, _ZERO) for each in part), _ZERO),
            sum((theirs.get(each, _ZERO) for each in part), _ZERO),
        )
        for part in parts
    ]
