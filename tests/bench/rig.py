"""What the benchmarks share: a profile, the desk in a terminal, and a line of results."""

import contextlib
import fcntl
import os
import pty
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from dataclasses import dataclass
from pathlib import Path

from tests.support.command import write_profile

FIXDESK = str(Path(sys.executable).with_name("fixdesk"))
PATIENCE_SECONDS = 600
_TABLES = """
[limits]
max_quantity = 1_000_000
max_value = 1_000_000_000
static_band_percent = 10
dynamic_band_percent = 10
[instruments.XYZ]
tick = 0.25
reference_price = 102
[market_data]
symbols = ["XYZ"]
"""


@dataclass
class Result:
    work: str
    figures: str
    ratio: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def holds(self):
        return self.ratio <= self.at_most if self.at_most else self.ratio >= self.at_least

    def __str__(self):
        target = f"at most {self.at_most:g}" if self.at_most else f"at least {self.at_least:g}"
        verdict = "holds" if self.holds else "MISSED"
        return f"{self.work:<34} {self.ratio:5.2f}  {verdict:<6} ({target})  {self.figures}"


@contextlib.contextmanager
def fresh_profile(port):
    """Named `uat`, in a FIXDESK_HOME of its own."""
    with tempfile.TemporaryDirectory() as home:
        os.environ["FIXDESK_HOME"] = home
        write_profile(port, session="reset_on_logon = true", tables=_TABLES)
        yield Path(home)


def cost_of(*words, codes=(0,)):
    """The CPU seconds and peak megabytes of a whole process, start-up included."""
    with subprocess.Popen(list(map(str, words)), stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) in codes, words
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


class Terminal:
    def __init__(self, descriptor, process):
        self._descriptor, self._process = descriptor, process

    def press(self, keys):
        os.write(self._descriptor, keys.encode())

    def wait_for(self, text):
        """Among what is drawn from now on."""
        seen, deadline = b"", time.monotonic() + PATIENCE_SECONDS
        while not seen or text.encode() not in seen:
            if not select.select([self._descriptor], [], [], deadline - time.monotonic())[0]:
                raise TimeoutError(f"never saw {text}")
            seen = seen[-200:] + os.read(self._descriptor, 65536)

    def watch(self, seconds):
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            if select.select([self._descriptor], [], [], left)[0]:
                os.read(self._descriptor, 65536)

    def _processes(self):
        tasks = Path(f"/proc/{self._process.pid}/task").iterdir()
        children = [pid for task in tasks for pid in (task / "children").read_text().split()]
        return [Path(f"/proc/{pid}") for pid in (self._process.pid, *children)]

    def cpu_seconds(self):
        """Of the desk and its engine together, as is `megabytes`."""
        stats = [
            (each / "stat").read_text().rpartition(")")[2].split() for each in self._processes()
        ]
        return sum(int(each[11]) + int(each[12]) for each in stats) / os.sysconf("SC_CLK_TCK")

    def megabytes(self):
        pages = sum(int((each / "statm").read_text().split()[1]) for each in self._processes())
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


@contextlib.contextmanager
def desk_in_a_terminal(columns=160, rows=45):
    """The real command in a pseudo-terminal, once it has logged on."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
    environment = {name: value for name, value in os.environ.items() if name not in _SIZE_NAMES}
    environment |= {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen([FIXDESK, "uat"], env=environment, **streams) as process:
        os.close(theirs)
        terminal = Terminal(ours, process)
        try:
            terminal.wait_for("logged on")
            yield terminal
        finally:
            process.terminate()
            with contextlib.suppress(OSError):
                terminal.watch(PATIENCE_SECONDS)
            os.close(ours)


_SIZE_NAMES = ("COLUMNS", "LINES")
