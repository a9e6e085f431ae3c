"""The command, engine and practice exchange as forks of an interpreter that has imported them.

They are still processes of their own, on the same pipes. Importing takes far longer than most
tests, and the suite starts over a thousand engines.
"""

import asyncio
import multiprocessing.forkserver
import os
import runpy
import subprocess
import sys
from multiprocessing.connection import Connection
from pathlib import Path

from tests.support.command import FIXDESK

MODULES = ("fixdesk.engine.child", "fixdesk.exchange")
_context = multiprocessing.get_context("forkserver")
_unforked = asyncio.create_subprocess_exec


def start_server():
    _context.set_forkserver_preload(["tests.support.preloaded", __name__])
    multiprocessing.forkserver.ensure_running()


async def create_subprocess_exec(*command, **options):
    if command[:3] != (sys.executable, "-P", "-m") or command[3] not in MODULES:
        return await _unforked(*command, **options)
    child = Child(command[3:], options)
    await child.connect(options.get("limit", 2**16))
    return child


class Child:
    """As much of `asyncio.subprocess.Process` as the desk uses."""

    def __init__(self, arguments, options):
        its_input, self._input = _context.Pipe(duplex=False)
        self._output, its_output = _context.Pipe(duplex=False)
        with its_input, its_output, Path(os.devnull).open("wb") as nowhere:
            streams = (each.fileno() for each in (its_input, its_output, nowhere))
            self._process = _fork(
                arguments, streams, options.get("env"), options.get("start_new_session")
            )
        self.pid = self._process.pid
        self._ended = asyncio.Event()

    async def connect(self, limit):
        loop = asyncio.get_running_loop()
        self.stdout = asyncio.StreamReader(limit)
        reading = asyncio.StreamReaderProtocol(self.stdout)
        await loop.connect_read_pipe(lambda: reading, self._output)
        pipe, writing = await loop.connect_write_pipe(asyncio.streams.FlowControlMixin, self._input)
        self.stdin = asyncio.StreamWriter(pipe, writing, None, loop)

        def end():
            loop.remove_reader(self._process.sentinel)
            self._process.join()
            self._ended.set()

        loop.add_reader(self._process.sentinel, end)

    @property
    def returncode(self):
        return self._process.exitcode

    def kill(self):
        self._process.kill()

    async def wait(self):
        await self._ended.wait()
        return self.returncode


class Popen(subprocess.Popen):
    """Forks the command, unless it is on a terminal. Its own children start as for a user."""

    _process = None

    def _execute_child(self, command, *options):
        cwd, env, ends = options[4], options[5], options[9:15]
        its_own = (ends[0], ends[3], ends[5])
        is_fixdesk = isinstance(command, list | tuple) and tuple(command[:3]) == FIXDESK
        if not is_fixdesk or cwd or any(map(os.isatty, its_own)):
            super()._execute_child(command, *options)
            return
        streams = (inherited if end < 0 else end for inherited, end in enumerate(its_own))
        self._process = _fork([*map(os.fspath, command[2:])], streams, env)
        self.pid = self._process.pid
        self._close_pipe_fds(*ends)

    def poll(self):
        if not self._process:
            return super().poll()
        self.returncode = self._process.exitcode
        return self.returncode

    def wait(self, timeout=None):
        if not self._process:
            return super().wait(timeout)
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode


def _fork(arguments, streams, environment, has_its_own_session=False):
    streams = [Connection(os.dup(each)) for each in streams]
    os.umask(umask := os.umask(0o077))
    setting = dict(environment or os.environ), umask, has_its_own_session
    process = _context.Process(target=_run, args=(arguments, streams, *setting))
    process.start()
    # Or a start in another thread would poll it too, and one of the two would lose its exit code.
    multiprocessing.process._children.discard(process)
    for each in streams:
        each.close()
    return process


def _run(arguments, streams, environment, umask, has_its_own_session):
    if has_its_own_session:
        os.setsid()
    os.umask(umask)
    os.environ.clear()
    os.environ.update(environment)
    for number, each in enumerate(streams):
        os.dup2(each.fileno(), number)
        each.close()
    sys.stdin, sys.stdout = os.fdopen(0, closefd=False), os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    sys.argv = [*arguments]
    runpy.run_module(arguments[0], run_name="__main__")
