"""Several order lines in a row: arguments, a file, or a pasted block."""

import asyncio
import contextlib
import copy
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

from fixdesk.desk.desk import Desk, Receipt
from fixdesk.desk.lines.execute import Executor
from fixdesk.desk.lines.templates import is_use, spelled_out
from fixdesk.desk.marketdata.prices import pricing
from fixdesk.desk.passwords import sessions_of
from fixdesk.desk.scripts.precheck import Precheck, parts_of
from fixdesk.desk.statement import blotter_from_journal, statement_since
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError, InputError, RecoveringError, StoppedError
from fixdesk.lines import commands as c
from fixdesk.lines.basket import listed, read_basket
from fixdesk.lines.numbers import Notation
from fixdesk.lines.parser import LineReader, parse_line
from fixdesk.lines.words import LineError
from fixdesk.orders.order import Order
from fixdesk.orders.requests import Draft
from fixdesk.orders.statement import Statement
from fixdesk.profile.profile import Profile
from fixdesk.venue.encode.requests import line_reader

_SHOWN_COLUMNS = 200
HALT, UNHALT = c.Halt(on=True), c.Halt(on=False)

Answer = TypeVar("Answer")


class Source(Enum):
    TYPED = auto()
    FILE = auto()
    BASKET = auto()


@dataclass(frozen=True)
class Line:
    place: str
    shown: str
    command: c.Command
    is_template: bool = False
    source: Source = Source.TYPED


def read_script(text: str, source: str, profile: Profile) -> list[Line]:
    """Reads every line first, so that a slip in the last one cannot strand the first."""
    lines, reader, masked = [], line_reader(profile), profile.masker.typed
    for number, typed in enumerate(text.split("\n"), 1):
        place, shown = f"{source}{number}", masked(typed.rstrip())[:_SHOWN_COLUMNS]
        try:
            if (whole := spelled_out(typed.rstrip("\r"), profile.language)) != typed:
                shown = masked(whole.rstrip())[:_SHOWN_COLUMNS]
            if command := reader.read(whole, place):
                _check_tag_names(command, profile)
                lines.append(Line(place, shown, command, is_use(typed)))
        except LineError as error:
            pointer = f"\n  {' ' * (error.column - 1)}^" if error.column <= len(shown) + 1 else ""
            reason = masked(str(error))
            raise InputError(f"{place}, {reason}\n  {shown.expandtabs(1)}{pointer}") from None
        except InputError as error:
            raise InputError(f"{place}: {masked(str(error))}\n  {shown}") from None
    return lines


def read_file(text: str, name: str, profile: Profile) -> list[Line]:
    """A basket, if it has a basket's header, and else a script. The name of a pipe is "-"."""
    source = f"{name}:"
    known = {("symbol", each.symbol) for each in profile.instruments}
    known |= {("account", account)} if (account := profile.settings.defaults.account) else set()
    rows = read_basket(text, source, profile.decimal_mark, profile.dictionary.number, known)
    if rows is None:
        try:
            lines = read_script(text, source, profile)
        except InputError as error:
            if not name.lower().endswith((".csv", ".tsv")):
                raise
            raise InputError(
                f"{name}: a basket needs a header with the columns side, quantity and symbol. "
                f"Read as order lines instead: {error}"
            ) from None
        return lines if name == "-" else [replace(each, source=Source.FILE) for each in lines]
    reader, masked = LineReader(profile.language, Notation(".")), profile.masker.typed
    lines, faults = [], []
    for place, line in rows:
        try:
            if command := reader.read(line, place):
                shown = masked(line)[:_SHOWN_COLUMNS]
                lines.append(Line(place, shown, command, source=Source.BASKET))
        except LineError as error:
            faults.append(f"{place}: {masked(error.reason)}")
    if faults:
        raise InputError(listed(faults))
    return lines


def halt_in(text: str, source: str) -> Line | None:
    """The first `halt`, even of a script that cannot be read as a whole."""
    for number, typed in enumerate(text.split("\n"), 1):
        with contextlib.suppress(InputError):
            if "halt" in typed.lower() and parse_line(typed.rstrip("\r")) == HALT:
                return Line(f"{source}{number}", "halt", HALT)
    return None


def halts_at_once(lines: Sequence[Line]) -> bool:
    """Whether it has a `halt` with nothing before it that the halt would spoil."""
    for line in lines:
        if isinstance(line.command, c.Halt):
            return line.command.on
        if isinstance(line.command, c.Pause | c.WaitFor) or may_add_risk(line.command):
            break
    return False


def may_add_risk(command: c.Command) -> bool:
    is_harmless = isinstance(command, c.Cancel | c.AskStatus)
    return isinstance(command, c.Request | c.Flatten) and not is_harmless


def _check_tag_names(command: c.Command, profile: Profile) -> None:
    for part in (command, *parts_of(command)):
        for name, _ in getattr(part, "tags", ()):
            profile.dictionary.number(name)


def check_script(desk: Desk, lines: Sequence[Line]) -> None:
    """Raises if a line is bound to be refused in its turn."""
    sessions = {name: link.is_trying for name, link in desk.links.items()}
    script, is_held = [line.command for line in lines], desk.outbox.will_name
    precheck = Precheck(desk.profile, desk.blotter, sessions, script, desk.books, is_held)
    check_each(precheck, lines, desk.profile)


def check_each(precheck: Precheck, lines: Sequence[Line], profile: Profile) -> list[Draft | None]:
    """A fault hides those of the lines that refer to an order, since they may follow from it."""
    drafts, faults = [], list[FixdeskError]()
    for line in lines:
        precheck.market_may_move = line.source is not Source.BASKET
        try:
            with _placed(line, profile):
                if line.source is not Source.TYPED:
                    precheck.refuse_a_repeat(line.command, by_name=line.source is Source.BASKET)
                drafts.append(precheck.check(line.command))
        except FixdeskError as error:
            if not (faults and hasattr(line.command, "order")):
                faults.append(error)
    if faults:
        raise faults[0].reworded(listed(list(map(str, faults))))
    return drafts


Step = Callable[[Line], Awaitable[object]]


class Script:
    """One run of some lines. A `halt` among them is carried out whatever becomes of the others."""

    def __init__(self, desk: Desk, lines: Sequence[Line]) -> None:
        self._desk, self._lines = desk, lines
        self._done = 0
        self._is_under_way = False

    async def run(self, step: Step, prepare: Step | None = None) -> None:
        """`step` carries out a line, after `prepare` has logged on for it if need be."""
        try:
            await self._run_in_turn(step, prepare)
        except FixdeskError as error:
            account = self.account(error)
            if halt := self._halt_not_reached():
                self._desk.halting.record()
                try:
                    await prepare(halt) if prepare else None
                    await step(halt)
                    account += f" The halt of {halt.place} was carried out all the same."
                except FixdeskError as failure:
                    error = failure.reworded(_followed_by(error, f"Then {failure}"))
            raise error.reworded(_followed_by(error, account.strip())) from None
        except BaseException:
            if self._halt_not_reached():
                self._desk.halting.record()
            raise

    async def _run_in_turn(self, step: Step, prepare: Step | None) -> None:
        halting, is_checked = self._desk.halting, False
        if halts_at_once(self._lines):
            halting.record()
        halting.notice()
        halts = halting.count
        for line in self._lines:
            if prepare:
                await prepare(line)
            if not (is_checked or _goes_before_the_check(line.command)):
                is_checked = True
                rest = self._lines[self._done :]
                if len(rest) > 1 or line.source is not Source.TYPED:
                    check_script(self._desk, rest)
            halting.notice()
            if line.command == UNHALT and halting.count > halts:
                raise StoppedError(f"{line.place} (unhalt): a halt came after this script began.")
            self._is_under_way = True
            await step(line)
            self._done, self._is_under_way = self._done + 1, False
            halts = halting.count if line.command == HALT else halts

    def _halt_not_reached(self) -> Line | None:
        rest = self._lines[self._done + self._is_under_way :]
        has_failed = self._is_under_way and self._lines[self._done].command == HALT
        return None if has_failed else next((x for x in rest if x.command == HALT), None)

    def account(self, error: FixdeskError | None = None) -> str:
        """Which lines went out. With no `error`, the run was interrupted."""
        if len(self._lines) < 2 or self._done == len(self._lines):
            return ""
        done, rest = self._lines[: self._done], self._lines[self._done :]
        sent = [line for line in done if _sends(line.command)]
        unsure = ""
        if self._is_under_way:
            stopped, *rest = rest
            was_stopped_here = isinstance(error, InputError | StoppedError)
            was_stopped_here &= not isinstance(stopped.command, c.Flatten)
            if _sends(stopped.command) and not was_stopped_here:
                if error and isinstance(stopped.command, c.Request):
                    sent.append(stopped)
                else:
                    unsure = f" May have gone out: {stopped.place}."
        told = f"Went out: {self._places(sent)}." if sent else ""
        told = f"{told}{unsure}".strip() or "Nothing went out."
        rest = [line for line in rest if line.command != HALT]
        return f"{told} Not run: {self._places(rest)}." if rest else told

    def _places(self, some: Sequence[Line]) -> str:
        """Such as "line 1 to line 3, line 5"."""
        chosen, runs, is_running = set(map(id, some)), list[list[str]](), False
        for line in self._lines:
            if id(line) in chosen and is_running:
                runs[-1][1:] = [line.place]
            elif id(line) in chosen:
                runs.append([line.place])
            is_running = id(line) in chosen
        return ", ".join(" to ".join(run) for run in runs)


def _followed_by(error: FixdeskError, more: str) -> str:
    """A venue's text may end without a full stop."""
    text = str(error)
    return f"{text}{'' if text.endswith(tuple('.?!')) else '.'} {more}" if more else text


def _sends(command: c.Command) -> bool:
    return command == HALT or isinstance(
        command, c.Request | c.CancelSeveral | c.CancelAll | c.Flatten
    )


def _goes_before_the_check(command: c.Command) -> bool:
    """The check needs what a logon brings, and a halt waits for nothing."""
    if isinstance(command, c.SessionAction):
        return command.action.startswith("logon")
    return command == HALT or isinstance(command, c.Paperwork | c.SetSequence | c.ListInstruments)


async def once_caught_up(desk: Desk, work: Callable[[], Awaitable[Answer]]) -> Answer:
    """A gap can open at any moment, so work that it stops is tried again, until the timeout."""
    links, deadline = desk.links, time.monotonic() + desk.timeout
    awaited = [link for name, link in links.items() if name in (c.ORDERS, c.SECOND)]

    def is_caught_up() -> bool:
        return all(link.state is not LinkState.RECOVERING for link in awaited)

    while True:
        await desk.until(is_caught_up, max(deadline - time.monotonic(), 0))
        try:
            return await work()
        except RecoveringError:
            if time.monotonic() >= deadline:
                raise
            awaited[:] = links.values()


async def run_line(desk: Desk, executor: Executor, line: Line) -> str:
    with _placed(line, desk.profile):
        if line.command == HALT:
            return await executor.execute(HALT)
        answer = await once_caught_up(desk, lambda: executor.execute(line.command))
    return f"{line.shown}\n{answer}" if line.is_template else answer


@contextlib.contextmanager
def _placed(line: Line, profile: Profile) -> Iterator[None]:
    try:
        yield
    except FixdeskError as error:
        reason = profile.masker.typed(str(error))
        raise error.reworded(f"{line.place} ({line.shown.strip()}): {reason}") from None


class Unattended:
    """For `fixdesk send` and the Python API, which must have the user's word for a live profile."""

    def __init__(self, desk: Desk, warn: Callable[[str], None]) -> None:
        self.desk, self._warn = desk, warn
        self._executor = Executor(desk, warn, confirm=None)
        self._named: set[Order] = set()
        self._warned_of: set[str] = set()
        self._pricing_of = desk.pricing_of

    async def log_on(self) -> None:
        """On a halted profile the cancels come first, even before an `unhalt`."""
        await self.desk.sessions.log_on(self.desk.timeout)
        await self.desk.halting.wait_for_answers(self.desk.timeout)
        await self.desk.wait_for_books(min(self.desk.timeout, 2))

    async def send(self, text: str) -> str:
        """Runs a script at a desk that is logged on, and returns its answers."""
        answers = []

        async def step(line: Line) -> None:
            answers.append(await self.run(line))

        try:
            lines = read_script(text, "line ", self.desk.profile)
        except InputError as error:
            if not (halt := halt_in(text, "line ")):
                raise
            try:
                await step(halt)
            except FixdeskError as failure:
                raise failure.reworded(f"{failure} No other line was run: {error}") from None
            raise error.reworded(f"{answers[0]}. No other line was run: {error}") from None
        script = Script(self.desk, lines)
        try:
            await script.run(step)
        except asyncio.CancelledError:
            if account := script.account():
                self._warn(f"the script was interrupted. {account}")
            raise
        return "\n".join(answers)

    async def run(self, line: Line) -> str:
        if reference := getattr(line.command, "order", None):
            with contextlib.suppress(InputError):
                self._named.add(self.desk.blotter.index.find(reference))
        return await run_line(self.desk, self._executor, line)

    async def submit(self, line: Line) -> Receipt:
        """Of a line that is a request. It waits for no answer."""
        request = line.command
        assert isinstance(request, c.Request)
        with _placed(line, self.desk.profile):
            receipt = await once_caught_up(self.desk, lambda: self.desk.submit(request, None))
        for warning in filter(lambda each: each not in self._warned_of, receipt.warnings):
            self._warned_of.add(warning)
            self._warn(warning)
        return receipt

    async def finish(self) -> None:
        """Fetch what the venue still owes, before the Logout."""
        await self.desk.finish_asking(min(self.desk.timeout, 1))
        await self.desk.sessions.catch_up(self.desk.timeout)
        self.desk.list_manager.resume()
        await self.desk.list_manager.come_to_rest(self.desk.timeout)
        # The Logout marks every book as stale.
        books = copy.deepcopy(dict(self.desk.books))
        self._pricing_of = pricing(self.desk.profile, self.desk.blotter, books)
        self.desk.halting.notice()
        await self.desk.halting.wait_for_answers(self.desk.timeout)

    def statement(self) -> Statement:
        blotter = self.desk.blotter
        still_open = blotter.open_orders() if blotter.halted else []
        return statement_since(
            blotter, self.desk.first_row, {*self._named, *still_open}, self._pricing_of
        )


class Planned(NamedTuple):
    """`fix` is masked. The session adds its header. A local list has a message for each order."""

    place: str
    line: str
    fix: list[str]
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        return self._asdict()


def dry_run(profile: Profile, lines: Sequence[Line]) -> list[Planned]:
    """Connects to and writes nothing. Raises with every line that would be refused."""
    further = profile.settings.sessions.by_name()
    sessions = {x: not (x in further and further[x].on_request) for x in sessions_of(profile)}
    with blotter_from_journal(profile) as blotter:
        precheck = Precheck(profile, blotter, sessions, [line.command for line in lines])
        drafts = check_each(precheck, lines, profile)
    return [_planned(profile, *each) for each in zip(lines, drafts, strict=True)]


def _planned(profile: Profile, line: Line, draft: Draft | None) -> Planned:
    fix = [profile.masker.shown(x) for x in (draft.fields, *draft.held) if x] if draft else []
    warnings = list(map(profile.masker.typed, draft.warnings)) if draft else []
    return Planned(line.place, line.shown.strip(), fix, warnings)
