"""Carrying out what the user types or presses, and saying how it went."""

import asyncio
import contextlib
import re
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Protocol

from fixdesk.desk.desk import Confirm, Desk
from fixdesk.desk.lines.execute import Executor
from fixdesk.desk.scripts.script import Line, Script, may_add_risk, run_line
from fixdesk.errors import FixdeskError, InputError, StoppedError
from fixdesk.lines.commands import (
    Amend,
    Command,
    Flatten,
    NewList,
    NewOrder,
    Request,
    ScreenWord,
    Watch,
)
from fixdesk.lines.parser import LineReader
from fixdesk.lines.templates import blanks_in
from fixdesk.lines.words import LineError, Words
from fixdesk.orders.events import Terms
from fixdesk.orders.narration import describe_terms
from fixdesk.text import counted, did_you_mean, plain, printable
from fixdesk.ui import questions
from fixdesk.ui.base_app import BaseApp
from fixdesk.ui.keys.keystrokes import (
    BURST_SECONDS,
    NEXT_LETTER_SECONDS,
    SLOWEST_LETTER_SECONDS,
    Keystroke,
)
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.paste import PasteDialog
from fixdesk.ui.widgets.dialogs import YES, Question, TextDialog
from fixdesk.ui.widgets.notice import progress
from fixdesk.ui.widgets.styles import Style, wrapped
from fixdesk.venue.encode.requests import line_reader

_A_NUMBER = re.compile(r"(?<!\S)(-?\d+)\.(\d+)(?!\S)")


@dataclass(frozen=True)
class ScreenVerb:
    """A command that only the screen has. `run` may return words for the status line.

    `completions` is given the finished words after the verb. `stands_for` gives the order line
    that the words would put in the bar, to show while they are typed.
    """

    usage: str
    summary: str
    run: Callable[[Words], Awaitable[str | None]]
    completions: Callable[[Sequence[str]], list[str]] = lambda _: []
    stands_for: Callable[[Words], str] | None = None


def first_word(choices: Callable[[], list[str]]) -> Callable[[Sequence[str]], list[str]]:
    """The completions of a verb that takes one word."""
    return lambda before: [] if before else choices()


class Bar(Protocol):
    def say(self, text: str, style: Style) -> None: ...
    def say_unless_hinting(self, text: str, style: Style) -> None: ...
    def offer(self, line: str, *, selected: bool) -> None: ...
    def propose(self, line: str) -> None: ...
    def give_back(self, line: str) -> None: ...
    def withdraw(self) -> bool: ...
    def drop_typing(self) -> None: ...


@dataclass
class Controller:
    app: BaseApp[Any]
    desk: Desk
    bar: Bar
    show_symbol: Callable[[str], None]
    show_watchlist: Callable[[], None]
    confirm: Confirm
    allows: Callable[[Command], Awaitable[bool]]
    verbs: dict[str, ScreenVerb] = field(default_factory=dict)
    sizes: dict[str, Decimal] = field(default_factory=dict)
    _answer_as_of: int | None = None
    _work_in_view: object = None
    _burst: tuple[float, LineReader] | None = None

    def tick(self) -> None:
        """An answer that says "working" must not stay up once the order has moved on."""
        activities = self.desk.blotter.activities
        if self._answer_as_of not in (None, len(activities)):
            fresh = [each for each in activities[self._answer_as_of :] if not each.is_copy]
            self._answer_as_of = len(activities)
            if not fresh:
                return
            newest = fresh[-1]
            about = f"{newest.order.label}: " if newest.order else ""
            self.bar.say(
                printable(f"{about}{newest.what}, {newest.detail}".rstrip(", ")), Style.PLAIN
            )

    def say(self, text: str, style: Style = Style.PLAIN) -> None:
        self._answer_as_of = self._work_in_view = None
        self.bar.say(text, style)

    @contextlib.contextmanager
    def busy(self, words: str) -> Iterator[None]:
        """Progress on the status line, until the work ends or something else is said."""
        self._answer_as_of = None
        self._work_in_view = work = object()

        def show(text: str) -> None:
            if self._work_in_view is work:
                self.bar.say_unless_hinting(text, Style.QUIET)

        try:
            with progress(show, words):
                yield
        finally:
            show("")

    def warn(self, text: str) -> None:
        self.say(text, Style.WARNING)

    def order_size(self, symbol: str) -> Decimal:
        """The ladder's. A size that suits one instrument can be a fortune in another."""
        return self.sizes.get(symbol) or self.desk.profile.instruments[symbol].size or Decimal(1)

    def as_typed(self, line: str) -> str:
        """A line of ours, with the decimal mark that this user types."""
        return _A_NUMBER.sub(r"\1,\2", line) if self.desk.profile.decimal_mark == "," else line

    def offer(self, line: str, *, selected: bool = False) -> None:
        """Put a line in the command bar, to edit and send."""
        self.bar.offer(self.as_typed(line), selected=selected)

    def spawn(self, work: Awaitable[object]) -> None:
        """In the background, so that the next line need not wait for this one's answer."""

        async def reported() -> None:
            try:
                await work
            except FixdeskError as error:
                self.say(_in_words(error), Style.BAD)
            except Exception as error:
                # A slip of ours must not take the blotter away from someone with open orders.
                slip = self.desk.profile.masker.typed(f"{type(error).__name__}: {error}")
                self.say(f"fixdesk failed on that ({slip}). Check the orders.", Style.BAD)

        self.app.run_worker(reported())

    def parse(self, line: str, reader: LineReader | None = None) -> Command | None:
        first = line.split()[0].lower() if line.split() else "#"
        verbs = self.desk.profile.language.verbs
        if first.isalpha() and first not in verbs:
            hint = did_you_mean(first, [*verbs, *self.verbs], f"{key_of('desk.help')} lists them.")
            text = f'"{first}" is not a command.{hint}'
            if first in list(ScreenWord):
                where = "in practice only" if first == ScreenWord.VENUE else "at other venues only"
                text = f'"{first}" works {where}.'
            raise LineError(text, len(line) - len(line.lstrip()) + 1)
        if blanks := blanks_in(line):
            raise LineError(f"put a value in place of {blanks[0][0]}.", blanks[0].start() + 1)
        return (reader or line_reader(self.desk.profile)).read(line)

    def run(self, line: str) -> None:
        """Lines that come in one burst were pasted, so they must agree on their decimal mark."""
        began = self.app.keystroke.burst_began
        if not self._burst or self._burst[0] != began:
            self._burst = began, line_reader(self.desk.profile)
        self.spawn(self._run(line, self._burst[1]))

    def do(self, *commands: Command) -> None:
        for command in commands:
            self.spawn(self._execute(command))

    def press(self, *commands: Command) -> None:
        """As `do`, for the key in hand, which may be held or be a letter of a stray word."""
        if commands:
            self.spawn(self._press(self.app.keystroke, commands))

    async def _press(self, stroke: Keystroke, commands: Sequence[Command]) -> None:
        keys = {*self.app.screen.active_bindings}
        if await stroke.is_held():
            self.warn("A held key acts once. To act again, let go of it for a second.")
            return
        # A live profile asks, so it need not wait to see whether a word follows.
        pause = BURST_SECONDS if self.desk.profile.live else NEXT_LETTER_SECONDS
        if self._may_be_typing(stroke, commands):
            if not await self._wait_and_see(stroke, keys, commands):
                return
        elif await stroke.starts_a_word(keys, pause):
            return
        if self.desk.profile.live and stroke.is_text:
            question = questions.before_a_typeable_key(self.desk, commands)
            if question and await self.ask(question) != YES:
                self.say("Nothing was sent.", Style.QUIET)
                return
        self.do(*commands)

    @property
    def _all_verbs(self) -> list[str]:
        return [*self.desk.profile.language.verbs, *self.verbs]

    def _may_be_typing(self, stroke: Keystroke, commands: Sequence[Command]) -> bool:
        """An order that nobody is asked about, from a letter that also begins a command."""
        letter, verbs = stroke.character.lower(), self._all_verbs
        begins_one = bool(letter) and any(verb.startswith(letter) for verb in verbs)
        return begins_one and not self.desk.profile.live and any(map(may_add_risk, commands))

    async def _wait_and_see(
        self, stroke: Keystroke, keys: set[str], commands: Sequence[Command]
    ) -> bool:
        what, seconds = _described(commands[0]), SLOWEST_LETTER_SECONDS
        self.warn(f"{what} goes in {seconds:g} s. Enter sends it now, Esc drops it.")
        if await stroke.is_meant(keys, self._all_verbs):
            return True
        self.say("Nothing was sent.", Style.QUIET)
        return False

    async def ask(self, question: Question) -> str | None:
        """The question takes the rest of a half-typed line, so the first half goes too."""
        self.bar.drop_typing()
        answer = asyncio.Future[str | None]()
        self.app.push_screen(question, answer.set_result)
        return await asyncio.shield(answer)

    async def _is_allowed(self, command: Command) -> bool:
        question = questions.before_an_offered_line(self.desk, command)
        question = question or questions.before_a_wider_cancel(self.desk, command)
        if question and await self.ask(question) != YES:
            raise StoppedError("not confirmed, so nothing was sent.")
        return await self.allows(command)

    async def _run(self, line: str, reader: LineReader) -> None:
        try:
            if verb := self.verbs.get(next(iter(line.lower().split()), "")):
                words = Words(line, self.desk.profile.decimal_mark)
                words.take("the command")
                if answer := await verb.run(words):
                    self._tell(answer)
            elif command := self.parse(line, reader):
                await self._execute(command)
        except (InputError, StoppedError):
            self.bar.give_back(line)
            raise

    async def _execute(self, command: Command) -> None:
        if not await self._is_allowed(command):
            return
        warnings: list[str] = []
        if isinstance(command, NewOrder | NewList):
            self.desk.preview(command)
            first = command.orders[0] if isinstance(command, NewList) else command
            self.desk.watch(first.symbol)
        elif isinstance(command, Watch):
            self.show_watchlist()
        held = self.desk.seconds_until_next_send()
        with self.busy("Held by the rate limit" if held else "Waiting for the answer"):
            answer = await Executor(self.desk, warnings.append, self.confirm).execute(command)
        if warnings:
            self.warn(f"{answer}. Warning: {'; '.join(warnings)}.")
        else:
            self._tell(answer)
            if isinstance(command, Request):
                self._answer_as_of = len(self.desk.blotter.activities)

    def _tell(self, answer: str) -> None:
        title, *details = answer.split("\n")
        rows = sum(len(wrapped(line, self.app.size.width - 2)) for line in details)
        self.say(answer if rows < 2 else title)
        if rows >= 2:
            self.app.push_screen(TextDialog(title, [("\n".join(details), Style.PLAIN)]))

    def paste(self, text: str) -> None:
        self.spawn(self._paste(text.replace("\r\n", "\n").replace("\r", "\n")))

    async def _paste(self, text: str) -> None:
        if await self.ask(dialog := PasteDialog(text, self.desk)) != YES:
            self.say("The pasted lines were not run.", Style.QUIET)
            return
        executor, answers = Executor(self.desk, self.warn, self.confirm), list[str]()

        async def run(line: Line) -> None:
            try:
                if not await self._is_allowed(line.command):
                    raise StoppedError("not confirmed.")
            except FixdeskError as error:
                raise error.reworded(f"{line.place} ({line.shown}): {error}") from None
            with self.busy(f"Running {line.place}: {line.shown}"):
                answers.append(await run_line(self.desk, executor, line))

        try:
            await Script(self.desk, dialog.lines).run(run)
        except FixdeskError as error:
            # Not "Not sent", since earlier lines may have been.
            self.say(f"Stopped: {error}", Style.BAD)
        else:
            self._tell(f"{counted(len(answers), 'line')} done. {answers[-1]}")


def _described(command: Command) -> str:
    if isinstance(command, Flatten):
        return printable(f"The flatten of {command.symbol}")
    if isinstance(command, Amend):
        price = command.price if command.stop is None else command.stop
        return "The move" if price is None else f"The move to {plain(price)}"
    if not isinstance(command, NewOrder):
        return "That"
    terms = describe_terms(Terms(type=command.type, price=command.price, stop=command.stop))
    return printable(f"{command.side.title()} {plain(command.quantity)} {command.symbol} {terms}")


def _in_words(error: FixdeskError) -> str:
    text = str(error)
    if isinstance(error, StoppedError):
        return f"Not sent: {text}"
    return text[:1].upper() + text[1:]
