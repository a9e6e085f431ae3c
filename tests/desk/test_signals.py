"""The whole program, on a terminal of its own, ended from outside."""

import contextlib
import os
import pty
import select
import signal
import subprocess
import termios

import pytest

from tests.support.command import FIXDESK, write_profile
from tests.support.venue import PATIENCE_SECONDS


class Terminal:
    def __init__(self):
        self.keyboard, self.screen = pty.openpty()
        self.modes = termios.tcgetattr(self.screen)
        self.drawn = b""

    def read(self, seconds):
        if is_ready := select.select([self.keyboard], [], [], seconds)[0]:
            self.drawn += os.read(self.keyboard, 65536)
        return is_ready


@contextlib.contextmanager
def on_a_terminal(*arguments):
    terminal = Terminal()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal.screen)
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    with subprocess.Popen([*FIXDESK, *arguments], env=env, **streams) as process:
        try:
            yield process, terminal
        finally:
            process.kill()
            os.close(terminal.screen)
            if terminal.keyboard:
                os.close(terminal.keyboard)


def see(terminal, text):
    while text not in terminal.drawn:
        assert terminal.read(PATIENCE_SECONDS), terminal.drawn


def test_sigterm_logs_out_and_restores_the_terminal(venue):
    write_profile(venue.port)
    with on_a_terminal("uat") as (process, terminal):
        see(terminal, b"logged on")
        assert termios.tcgetattr(terminal.screen) != terminal.modes
        process.terminate()
        see(terminal, b"\x1b[?1049l\x1b[?25h")
        assert process.wait(PATIENCE_SECONDS) == 0
        assert termios.tcgetattr(terminal.screen) == terminal.modes
    assert venue.received[-1].type == "5"


@pytest.mark.parametrize("arguments", [["uat"], ["send", "uat", "logon", "wait 100s"]])
def test_a_dropped_terminal_logs_out_and_frees_the_profile(venue, arguments):
    write_profile(venue.port)
    with on_a_terminal(*arguments) as (process, terminal):
        see(terminal, b"logged on")
        os.close(terminal.keyboard)
        terminal.keyboard = None
        if "send" in arguments:
            process.send_signal(signal.SIGHUP)
        else:
            # The screen meets the dead terminal before any signal comes.
            venue.send("35=B 148=Something to draw")
        assert process.wait(PATIENCE_SECONDS) == (130 if "send" in arguments else 0)
    assert venue.received[-1].type == "5"


def test_the_engine_logs_out_when_the_desk_is_killed(venue):
    write_profile(venue.port)
    with on_a_terminal("send", "uat", "logon", "wait 100s") as (process, terminal):
        see(terminal, b"logged on")
        process.kill()
        assert venue.expect("5")[34] == "2"
