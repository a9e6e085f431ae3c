"""The engine and the practice exchange as forks of one interpreter that has imported them.

They are still processes of their own, on the same pipes. Importing QuickFIX takes far longer than
most tests, and the suite starts over a thousand engines.
"""

import asyncio
import multiprocessing.forkserver
import os
import runpy
import sys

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
        os.umask(umask := os.umask(0o077))
        setting = dict(options.get("env") or os.environ), umask, options.get("start_new_session")
        with its_input, its_output:
            self._process = _context.Process(
                target=_run, args=(arguments, its_input, its_output, *setting), daemon=True
            )
            self._process.start()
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


def _run(arguments, stdin, stdout, environment, umask, has_its_own_session):
    if has_its_own_session:
        os.setsid()
    os.umask(umask)
    os.environ.clear()
    os.environ.update(environment)
    for number, each in enumerate(
        (stdin.fileno(), stdout.fileno(), os.open(os.devnull, os.O_RDWR))
    ):
        os.dup2(each, number)
    stdin.close()
    stdout.close()
    sys.stdin, sys.stdout = os.fdopen(0, closefd=False), os.fdopen(1, "w", closefd=False)
    sys.argv = [*arguments]
    runpy.run_module(arguments[0], run_name="__main__")
