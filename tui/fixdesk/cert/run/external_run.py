"""Guiding another program through the cases, from the messages that pass between it and a venue.

Nothing here knows which venue it is. `await admit(message)` for each message of the program's,
then `hear` it; `hear` the venue's as they come.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from typing import NamedTuple

from fixdesk.cert.cases.case import Case, Step
from fixdesk.cert.cases.loading import check_language, choose_case, choose_cases, read_cases
from fixdesk.cert.judge.comparing import message_types
from fixdesk.cert.judge.duplicates import is_alike
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.requests import judge_request
from fixdesk.cert.judge.results import CaseResult, Outcome, Verdict
from fixdesk.cert.judge.scope import Scope
from fixdesk.cert.run.driver import ExternalDriver
from fixdesk.cert.run.market import read_settings
from fixdesk.cert.run.remarks import describe_request, unexpected_refusal, why_not_awaited
from fixdesk.cert.run.runner import OnStep, Runner
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import Pace, Phase, Turn
from fixdesk.errors import FixdeskError, InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Traffic, parse
from fixdesk.fix.values import lenient_decimal
from fixdesk.lines.words import Words
from fixdesk.profile.profile import Profile

HELP = (
    'Type "retry [CASE]" to take a case again, "skip [why]" to leave one, "confirm [CASE]" to '
    'vouch for what the wire does not show, "quit" to end.'
)
# How long a request is kept waiting for its step to come up.
SET_UP_SECONDS = 2

_NEVER_HELD = (msgtype.ADMIN - {msgtype.LOGON, msgtype.LOGOUT}) | msgtype.OBJECTIONS
# What a program sends in the course of any case.
_ROUTINE = msgtype.ADMIN | msgtype.OBJECTIONS | {"V", "x", msgtype.STATUS_REQUEST, "AF", "UAF"}


class Distance(NamedTuple):
    """How far a request is from a step's: by failed checks, then by sizes not the script's."""

    faults: float
    other_sizes: int = 0


def distance(case: Case, step: Step, message: Message, scope: Scope) -> Distance:
    """Binds in `scope` what the request names."""
    if not step.sent or message.type not in message_types(step.sent[0]):
        return Distance(math.inf)
    items = judge_request(step, Record.alone(message), scope, case)
    sizes = [
        lenient_decimal(term.operand) != lenient_decimal(message.get(number))
        for number, condition in step.sent[0].fields.items()
        for term in condition.terms
        if term.sign == "~"
    ]
    return Distance(sum(c.outcome.is_failure for item in items for c in item.checks), sum(sizes))


def planned_run(
    profile: Profile, names: Sequence[str], pairs: Iterable[str], language: str, *, mandatory: bool
) -> Run:
    loaded = read_cases(profile, "another program")
    cases, refused = loaded.cases, loaded.left_out(names, mandatory=mandatory)
    check_language(cases, language)
    run, chosen = Run(profile, cases), choose_cases(cases, names, profile.settings.venue)
    chosen = [case for case in chosen if names or case.id in run.asked] or chosen
    run.asked = [case.id for case in chosen if case.mandatory or not mandatory]
    if not run.asked:
        raise InputError("none of these cases is mandatory. Drop --mandatory.")
    run.refused = refused
    run.take_settings(read_settings(pairs, cases, profile))
    return run


class ExternalRun:
    """Takes `run.asked` in turn. The program need not read the prompts, and may run ahead."""

    def __init__(
        self,
        run: Run,
        pace: Pace,
        language: str,
        on_step: OnStep | None,
        say: Callable[[str], None],
        driver: ExternalDriver | None = None,
    ) -> None:
        self.run, self.driver, self._say = run, driver or ExternalDriver(run), say
        self.runner = Runner(run, self.driver, pace, language, on_step)
        self.is_over = False
        self._to_take = deque(run.asked_cases())
        self._taking: asyncio.Task[FixdeskError | None] | None = None
        self._left_because: str | None = None
        self._unfinished: Case | None = None
        self._last_password = b""
        self._has_strayed = self._has_tried = self._is_for_unfinished = False

    async def take_cases(self, announce: Callable[[CaseResult], None] = lambda _: None) -> None:
        """Cancel this to end the run early. After a `retry` it can be called again."""
        self.is_over = False
        try:
            while self._to_take:
                await self._take(self._to_take.popleft(), announce)
                for result in self.runner.judge_the_closed():
                    announce(result)
            deadline = time.monotonic() + self.runner.pace.venue_seconds
            while self.run.parked() and await self.driver.signal.until(
                self.runner.closed, deadline - time.monotonic()
            ):
                for result in self.runner.judge_the_closed():
                    announce(result)
        finally:
            self.is_over = True
            self.driver.signal.fire()

    @property
    def has_more(self) -> bool:
        return bool(self._to_take)

    async def _take(self, case: Case, announce: Callable[[CaseResult], None]) -> None:
        self._has_strayed, self._has_tried, self._left_because = False, False, "interrupted"
        self._taking = taking = asyncio.create_task(self.runner.take_unattended(case))
        try:
            await asyncio.wait([taking])
        finally:
            if not taking.done() and self._has_seen_it_all():
                self._left_because = ""
            taking.cancel()
            await asyncio.wait([taking])
            if not taking.cancelled():
                taking.result()
            elif self._left_because is not None:
                self.runner.leave(case, self._left_because)
            elif self.run.is_interrupted(case):
                self.run.forget_last_attempt()
        if self._left_because is not None:
            result = self.run.result(case)
            is_done = result.verdict is Verdict.PASS or case in (
                *self.run.parked(),
                *self.unconfirmed(),
            )
            self._unfinished = None if is_done else case
            announce(result)

    def _has_seen_it_all(self) -> bool:
        """Whether only the time for objections is left, which an end of the run may cut short."""
        turn = self.runner.turn
        if not (turn and turn.attempt) or turn.case.tests_the_session:
            return False
        result = self.run.result(turn.case)
        is_shown = any(item.has_evidence for item in result.steps[-1].items)
        return is_shown and not (result.is_open or self.run.recording.has_gap)

    def _break_off(self, reason: str | None) -> None:
        """With an empty reason what is missing fails the case. With None there was no attempt."""
        if self._taking and self._taking.cancel():
            self._left_because = reason

    def command(self, line: str) -> None:
        """`retry [CASE]`, `skip [why]`, `skip step` or `confirm [CASE]`."""
        words, turn = Words(line), self.runner.turn
        verb = words.choice("a command", ("retry", "skip", "confirm"))
        if verb == "confirm":
            self._confirm(words)
            return
        if verb == "skip":
            if not turn:
                raise InputError("no case is under way.")
            if (why := words.rest()).lower() == "step":
                self.runner.skip_step()
            else:
                self._break_off(f"skipped: {why or 'no reason given'}")
            return
        has_begun = bool(turn and self._has_begun(turn))
        case = turn.case if turn and (has_begun or not self._unfinished) else self._unfinished
        if words:
            venue = self.run.profile.settings.venue
            case = choose_case(self.run.cases, words.take("the case"), venue)
            words.finish()
        if case := case or next(iter(self.failed()), None):
            later = [*([turn.case] if turn else []), *self._to_take]
            self._to_take = deque([case, *(each for each in later if each is not case)])
            self._unfinished = None
            self._break_off("started again" if has_begun else None)
            self.driver.signal.fire()
        else:
            raise InputError('say which case, as in "retry CASE".')

    def _confirm(self, words: Words) -> None:
        """The user's word for what left no evidence: in the named cases, or the latest with any."""
        named = [words.take("the case")] if words else []
        words.finish()
        venue, has_any = self.run.profile.settings.venue, False
        cases = {case.id: case for case in choose_cases(self.run.cases, named, venue)}
        for attempt in reversed(self.run.attempts):
            if not (case := cases.pop(attempt.case, None)) or (has_any and not named):
                continue
            if unseen := [
                step.step.id
                for step in self.run.result(case).steps[: attempt.steps_done]
                if not (step.step.sent and step.request is None)
                if any(check.outcome is Outcome.NOT_CHECKED for check in step.checks())
            ]:
                attempt.confirmed += unseen
                self.run.save(attempt)
                self._say(f"You vouch for step {', '.join(unseen)} of {case.id}.")
                has_any = True
        if not has_any:
            raise InputError("no step that has been taken is waiting for your word.")
        self.driver.signal.fire()

    def unconfirmed(self) -> list[Case]:
        """Those that would pass, if the user vouched for what the program shows."""
        return [
            case
            for case in self.run.cases
            if (result := self.run.result(case)).verdict is Verdict.NOT_RUN and not result.is_open
            if any(x.step.shows and x.outcome is Outcome.NOT_CHECKED for x in result.steps)
        ]

    def failed(self) -> list[Case]:
        return [case for case in self.run.cases if self.run.result(case).verdict is Verdict.FAIL]

    def _has_begun(self, turn: Turn) -> bool:
        return bool(turn.attempt) and any(s.request for s in self.run.result(turn.case).steps)

    async def admit(self, message: Message) -> None:
        """Returns when the step that the message is for has come up."""
        self._is_for_unfinished = False
        if (turn := self.runner.turn) and turn.case.tests_the_session:
            return
        if (
            message.type in _NEVER_HELD
            or self._is_forbidden(message)
            or self._is_duplicate(message)
        ):
            return
        turn = await self._clients_turn()
        if message.type == msgtype.LOGON and self._has_another_password(message):
            turn = await self._end_the_watch() or turn
        while turn and self._passes_over_the_step(turn, message):
            self.runner.skip_step()
            turn = await self._clients_turn()
        if not turn or message.type in _ROUTINE:
            return
        if self._is_for_the_next_case(turn, message):
            self._say(f"The program has gone on to {self._to_take[0].id}.")
            self._break_off("" if self._has_begun(turn) else "its request never came")
            turn = await self._clients_turn(after=turn)
        if turn and turn.index == turn.case.opening:
            self._is_for_unfinished = self._fits_the_unfinished_better(turn, message)
        if turn and not (self._is_for_unfinished or self._has_traded(turn)):
            await self._before_opening(turn, message)

    def _has_another_password(self, logon: Message) -> bool:
        password = logon.get(self.run.profile.venue.logon.password_tag)
        before, self._last_password = self._last_password, sha256(ascii(password).encode()).digest()
        return before != self._last_password

    async def _end_the_watch(self) -> Turn | None:
        """A Logon with a new password is no retry, and may open the next case."""
        turn = self.runner.turn
        if not (turn and turn.phase is Phase.WATCHING and self._to_take):
            return None
        self._break_off("")
        return await self._clients_turn(after=turn)

    def _has_traded(self, turn: Turn) -> bool:
        """Whether the case is past its opening, and past any Logon or Logout that it opens with."""
        earlier = turn.case.steps[turn.case.opening : turn.index]
        kinds = ([msgtype.LOGON], [msgtype.LOGOUT])
        return not all(s.sent and message_types(s.sent[0]) in kinds for s in earlier)

    def _is_forbidden(self, message: Message) -> bool:
        """It must not wait for the next case, which would hide it from this one."""
        turn = self.runner.turn
        if not (turn and message.type == msgtype.NEW_ORDER):
            return False
        steps = self.run.result(turn.case).steps
        is_barred = any(step.step.no_new_orders and step.request for step in steps)
        is_barred &= not any(item.record for item in steps[-1].items) if steps else False
        return is_barred and not self._opens_the_next_case(message)

    def _is_duplicate(self, message: Message) -> bool:
        """An order that repeats the case's last request, and that no step to come asks for."""
        turn = self.runner.turn
        if not (turn and turn.attempt and message.type not in msgtype.ADMIN):
            return False
        steps = self.run.result(turn.case).steps
        last = next((step.request for step in reversed(steps) if step.request), None)
        if not (last and last.chains and is_alike(last.message, message)):
            return False
        to_come = (each.step for each in steps if each.step.sent and not each.request)
        if any(not self._distance(turn.case, step, message).faults for step in to_come):
            return False
        has_its_id = last.message.get(tag.CL_ORD_ID) == message.get(tag.CL_ORD_ID)
        return has_its_id or not self._opens_the_next_case(message)

    def _passes_over_the_step(self, turn: Turn, message: Message) -> bool:
        case, step = turn.case, turn.case.steps[turn.index]
        following = case.required_request_after(turn.index)
        if not (following and case.may_skip(turn.index)):
            return False
        return self._distance(case, following, message) < self._distance(case, step, message)

    def _opens_the_next_case(self, message: Message) -> bool:
        case = next(iter(self._to_take), None)
        return bool(case and not self._distance(case, case.steps[case.opening], message).faults)

    async def _before_opening(self, turn: Turn, message: Message) -> None:
        """A case's first request is about to be heard."""

    async def _clients_turn(self, after: Turn | None = None) -> Turn | None:
        def is_ready() -> bool:
            turn = self.runner.turn
            if not turn or turn is after:
                return self.is_over and not self._to_take
            return turn.phase in (Phase.AWAITS_LOGON, Phase.WATCHING) or self.runner.awaits_client()

        self.driver.held += 1
        self.driver.signal.fire()
        try:
            await self.driver.signal.until(is_ready, SET_UP_SECONDS)
        finally:
            self.driver.held -= 1
        return self.runner.turn if self.runner.awaits_client() else None

    def _distance(self, case: Case, step: Step, message: Message) -> Distance:
        scope = Scope(self.run.profile, values=self.runner.setup.market(case).values())
        return distance(case, step, message, scope)

    def _is_for_the_next_case(self, turn: Turn, message: Message) -> bool:
        """A first request that is wrong is a try at this case, unless it has had its try."""
        if not self._to_take or not (self._has_begun(turn) or self._has_tried):
            return False
        is_this_steps = not self._distance(turn.case, turn.case.steps[turn.index], message).faults
        return self._opens_the_next_case(message) and not is_this_steps

    def _fits_the_unfinished_better(self, turn: Turn, message: Message) -> bool:
        """A program goes on with a case that has failed, or sends the same request again."""
        if not (case := self._unfinished):
            return False
        nearest = min(self._distance(case, step, message) for step in case.steps)
        return nearest < self._distance(turn.case, turn.case.steps[turn.index], message)

    def hear(self, from_client: bool, raw: bytes, at: datetime | None = None) -> None:
        raw, message = self.run.profile.masker.masked(raw, parse(raw))
        problem, turn = "; ".join(message.problems), self.runner.turn
        self.run.record(
            Traffic("", from_client, message, raw, at or datetime.now(UTC), problem=problem)
        )
        record = self.run.recording.records[-1]
        if problem and from_client:
            self._say(f"A garbled message was ignored: {problem}.")
        elif message.flag(tag.POSS_DUP_FLAG) or (turn and turn.case.tests_the_session):
            pass
        elif not from_client:
            if remark := unexpected_refusal(self.run, turn, record):
                self._say(remark)
        elif turn and turn.attempt and message.type not in _ROUTINE:
            self._remark_on_request(turn, record)
        self.driver.signal.fire()

    def _remark_on_request(self, turn: Turn, record: Record) -> None:
        assert turn.attempt
        if self._is_for_unfinished and self._unfinished:
            turn.attempt.start = len(self.run.recording)
            self.run.save(turn.attempt)
            why = f'it looks like part of {self._unfinished.id}, which "retry" takes again'
        elif any(step.request is record for step in self.run.result(turn.case).steps):
            return
        else:
            why, opening = (
                why_not_awaited(self.runner, turn, record),
                turn.case.steps[turn.case.opening],
            )
            self._has_tried |= self._distance(turn.case, opening, record.message).faults < math.inf
        self._has_strayed = True
        place = f"{turn.case.id}, step {turn.index + 1}"
        request = describe_request(self.run, record.message)
        self._say(f"{request} is not the request awaited in {place}: {why}.")
