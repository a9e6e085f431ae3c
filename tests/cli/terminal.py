"""A program on a pseudo-terminal of its own."""

import contextlib
import os
import pty
import re
import select
import subprocess
import termios

PATIENCE_SECONDS = 60


class Terminal:
    def __init__(self, process, master):
        self.process, self._master = process, master
        self.shown, self._read_up_to = "", 0

    def type(self, keys):
        os.write(self._master, keys.encode())

    def expect(self, pattern):
        """The next match, after the one before."""
        while not (found := re.compile(pattern).search(self.shown, self._read_up_to)):
            assert self._read(), f"it ended without {pattern!r}: {self.shown!r}"
        self._read_up_to = found.end()
        return found

    def rest(self):
        """All that follows the last match, up to the program's end."""
        while self._read():
            pass
        return self.shown[self._read_up_to :]

    def _read(self):
        ready, _, _ = select.select([self._master], [], [], PATIENCE_SECONDS)
        assert ready, f"nothing more came after {self.shown!r}"
        try:
            chunk = os.read(self._master, 65536)
        except OSError:
            return False
        self.shown += chunk.decode(errors="replace")
        return bool(chunk)


@contextlib.contextmanager
def on_a_terminal(*command, env=None, **options):
    master, slave = pty.openpty()
    termios.tcsetwinsize(slave, (24, 200))
    process = subprocess.Popen(
        list(map(str, command)),
        env=os.environ | {"TERM": "xterm"} | (env or {}),
        start_new_session=True,
        **{"stdin": slave, "stdout": slave, "stderr": slave} | options,
    )
    os.close(slave)
    try:
        yield Terminal(process, master)
    finally:
        process.kill()
        process.communicate()
        os.close(master)
