"""A tap at work: what it prints or shows, and when it ends."""

import asyncio
import contextlib
import ipaddress
import os
import signal
import socket
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

from fixdesk.address import Address
from fixdesk.cert.run.runner import Runner
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import ANALYST_SECONDS, Pace, Phase, Turn
from fixdesk.cli.output import reader_may_be_gone, warn
from fixdesk.cli.printing.verdicts import Verdicts
from fixdesk.errors import Finding, InputError
from fixdesk.exchange.stdio import Input
from fixdesk.fix.message import Traffic
from fixdesk.logs.output import exported_line, json_line, named_line
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry
from fixdesk.tap.certification import TappedProgram
from fixdesk.tap.relay import Route
from fixdesk.tap.supervisor import listen, relaying
from fixdesk.tap.tap import Notice, Tap
from fixdesk.tap.writer import BackgroundWriter
from fixdesk.text import counted, printable

REPLY_SECONDS = 10
_HELP = "Type retry [CASE], skip [why], confirm [CASE], extend 5m, set K=V, report [DIR] or quit."
_BELOW_THE_RELAY = 5


class Certifying(NamedTuple):
    run: Run
    language: str
    folder: Path | None
    timeout: float | None


class _Console:
    """Never waits for its reader. While the screen is up, words go to its `transcript`."""

    def __init__(self, *, as_json: bool) -> None:
        self.transcript: list[str] | None = None
        self.out = BackgroundWriter(1)
        self._words = BackgroundWriter(2) if as_json else self.out
        self._line = json_line if as_json else None

    def say(self, text: str) -> None:
        if self.transcript is None:
            self._words.write(_encoded("\n".join(map(printable, text.split("\n")))))
        else:
            self.transcript.append(text)

    def show_notice(self, notice: Notice) -> None:
        if self.transcript is None:
            words = f"{notice.about} {notice.text}"
            if notice.code:
                words = f"finding {notice.code}, {notice.about}: {notice.text}"
            self.say(f"{notice.at:%H:%M:%S} {printable(words)}")

    def show_message(self, dialects: Dialects, traffic: Traffic) -> None:
        if self.transcript is None:
            entry, dictionary = LogEntry.of(traffic, ""), dialects.dictionary_for(traffic.message)
            named = self._line or partial(
                named_line, dictionary=dictionary, ours="", with_source=False
            )
            self.out.write(_encoded(named(entry)))

    def close(self) -> None:
        self.out.close()
        self._words.close()


def _encoded(line: str) -> bytes:
    return f"{line}\n".encode(sys.stdout.encoding, "backslashreplace")


class _Guidance(Verdicts):
    """As at the practice exchange, and with each step's reason and ruling."""

    console: _Console | None = None

    def say(self, text: str) -> None:
        if self.console:
            self.console.say(text)
        else:
            with reader_may_be_gone():
                super().say(text)

    def guide(self, runner: Runner, turn: Turn) -> None:
        self.prompt(runner, turn, for_client=True)
        step = turn.case.steps[turn.index]
        if turn.phase in (Phase.CLIENTS_TURN, Phase.WAITING):
            for label, text in (("why", step.why), ("note", step.note)):
                if text:
                    self.say(f"  {label}: {runner.setup.text(turn.case, text)}")


def run_tap(
    address: Address,
    route: Route,
    dialects: Dialects,
    log: Path | None,
    certifying: Certifying | None = None,
    *,
    as_json: bool,
) -> int:
    """Returns the exit code."""
    if log and str(log) == "-":
        raise InputError("--log needs the name of a file. Into a pipe, the tap prints anyway.")
    with listen(address, route.venue) as listener:
        tap = Tap(Address(*listener.getsockname()[:2]), route.venue, dialects)
        console, program, guidance = _Console(as_json=as_json), None, None
        if certifying:
            run, language, folder, timeout = certifying
            guidance = _Guidance(language, folder, as_json=as_json)
            guidance.prepare()
            guidance.console = console
            pace = Pace(True, timeout or REPLY_SECONDS, timeout or ANALYST_SECONDS)
            program = TappedProgram(tap, run, pace, language, guidance.guide, console.say, folder)
        else:
            tap.on_message.append(partial(console.show_message, dialects))
        tap.on_notice.append(console.show_notice)
        writer = log and _logging(tap, log)
        try:
            has_screen = not as_json and _has_a_terminal()
            asyncio.run(_Tapping(tap, console, program, guidance).run(listener, route, has_screen))
        finally:
            console.close()
            if writer:
                writer.close()
                if writer.lost:
                    warn(f"{log} lacks {counted(writer.lost, 'message')}: {writer.trouble}.")
    if not (program and guidance):
        return 0
    guidance.console = None
    return guidance.conclude(program.evidence)


def _has_a_terminal() -> bool:
    return all(map(os.isatty, (0, 1, 2))) and os.environ.get("TERM") != "dumb"


def _logging(tap: Tap, path: Path) -> BackgroundWriter:
    writer, told = BackgroundWriter.appending_to(path), set[str]()

    def write(traffic: Traffic) -> None:
        writer.write(exported_line(LogEntry.of(traffic, "")))
        if (why := writer.trouble) and why not in told:
            told.add(why)
            text = f"Messages are missing from it: {why}. The traffic is not affected."
            tap.report(str(path), Finding("log-failed", text))

    def mark_a_loss(notice: Notice) -> None:
        if notice.code == "not-seen":
            writer.write(f"# {notice.text}\n".encode())

    tap.on_message.append(write)
    tap.on_notice.append(mark_a_loss)
    return writer


class _Tapping:
    def __init__(
        self, tap: Tap, console: _Console, program: TappedProgram | None, guidance: _Guidance | None
    ) -> None:
        self._tap, self._console, self._program, self._guidance = tap, console, program, guidance
        self._is_stopped = False

    def _stop(self) -> None:
        self._is_stopped = True
        self._tap.signal.fire()

    async def run(self, listener: socket.socket, route: Route, has_screen: bool) -> None:
        tap, program, loop = self._tap, self._program, asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                loop.add_signal_handler(number, self._stop)
        async with relaying(listener, route) as relay:
            os.nice(_BELOW_THE_RELAY)
            self._console.transcript = [] if has_screen else None
            self._greet(route)
            following = asyncio.create_task(tap.follow(relay))
            following.add_done_callback(lambda _: self._stop())
            tasks = [following]
            if program and self._guidance:
                announce = partial(self._guidance.announce, with_orders=True)
                tasks.append(asyncio.create_task(program.guide(announce)))
            try:
                if has_screen:
                    await self._show_the_screen()
                await self._print_to_the_end()
                relay.stop()
                # The copies that are left may take a while, so a second signal gives them up.
                for number in (signal.SIGINT, signal.SIGTERM):
                    loop.add_signal_handler(number, following.cancel)
                await asyncio.wait([following])
                if program:
                    await program.catch_up()
            finally:
                for task in reversed(tasks):
                    task.cancel()
                    with contextlib.suppress(asyncio.CancelledError):
                        await task

    def _greet(self, route: Route) -> None:
        tap, how = self._tap, "over TLS" if route.tls else "not encrypted"
        self._console.say(f"Listening on {tap.address}, and passing on to {tap.venue}, {how}.")
        if not ipaddress.ip_address(tap.address.host).is_loopback:
            text = "Other machines can reach the venue through this port, and it has no TLS."
            tap.report(str(tap.address), Finding("open-port", text))

    async def _show_the_screen(self) -> None:
        """If it fails, the tap goes on by printing."""
        from fixdesk.ui.launch import run_tap_screen

        is_stopped = asyncio.create_task(self._tap.signal.until(lambda: self._is_stopped))
        transcript = self._console.transcript or []
        self._is_stopped |= await run_tap_screen(self._tap, self._program, transcript, is_stopped)
        self._console.transcript = None

    async def _print_to_the_end(self) -> None:
        tap, program = self._tap, self._program
        if self._is_stopped or not program:
            await tap.signal.until(lambda: self._is_stopped)
            return

        def is_done() -> bool:
            return program.is_over and not (program.has_more or tap.connections)

        reading = asyncio.create_task(self._read_commands(program))
        await tap.signal.until(lambda: self._is_stopped or is_done())
        reading.cancel()

    async def _read_commands(self, program: TappedProgram) -> None:
        # As a shell's background job, reading the terminal would otherwise suspend the process.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        self._console.say(_HELP)
        lines = Input(stop_at_end=True)
        while (line := await lines.next_line()) is not None:
            try:
                if (word := line.strip().lower()) == "quit":
                    self._stop()
                elif word == "help":
                    self._console.say(_HELP)
                elif word:
                    program.command(line)
            except InputError as error:
                self._console.say(f"error: {error}")
