"""An asynchronous context, held open on a thread of its own for callers that block."""

import asyncio
import contextlib
import contextvars
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import AbstractAsyncContextManager
from typing import Generic, TypeVar

from fixdesk.errors import NoAnswerError, StoppedError

Held = TypeVar("Held")
Result = TypeVar("Result")


class Background(Generic[Held]):
    """Its work has fresh context variables, and so never the caller's decimal precision."""

    def __init__(self, context: AbstractAsyncContextManager[Held], name: str) -> None:
        self._context, self._name = context, name
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name=f"fixdesk {name}", daemon=True)
        self._opened: Future[Held] = Future()
        self._ended: Future[None] = Future()
        self._calls: set[asyncio.Task[object]] = set()
        self._is_closing = asyncio.Event()
        self._admission = threading.Lock()
        self._admits_calls = True

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self._thread.start()
        try:
            self._opened.result()
            yield
        finally:
            with self._admission:
                self._admits_calls = False
            with contextlib.suppress(RuntimeError):  # It failed to open, and its loop is closed.
                self._loop.call_soon_threadsafe(self._is_closing.set)
            self._thread.join()
        self._ended.result()

    def call(self, work: Callable[[Held], Awaitable[Result]]) -> Result:
        """An interrupt in the caller, such as Ctrl-C or a test's timeout, cancels the work."""
        if (future := self._submit(work)) is None:
            raise StoppedError(f'the {self._name} is closed. Use it inside its "with" block.')
        try:
            return future.result()
        except CancelledError:
            raise NoAnswerError(f"the {self._name} was closed before an answer came.") from None
        finally:
            future.cancel()

    def read(self, look: Callable[[Held], Result]) -> Result:
        """Like `call`, and it still works after the end."""

        async def on_the_loop(held: Held) -> Result:
            return look(held)

        if future := self._submit(on_the_loop):
            with contextlib.suppress(CancelledError):
                return future.result()
        self._thread.join()
        return contextvars.Context().run(look, self._opened.result())

    def _submit(self, work: Callable[[Held], Awaitable[Result]]) -> Future[Result] | None:
        async def tracked() -> Result:
            if self._is_closing.is_set():
                raise asyncio.CancelledError
            task = asyncio.current_task()
            assert task
            self._calls.add(task)
            task.add_done_callback(self._calls.discard)
            return await work(self._opened.result())

        with self._admission:
            if not self._admits_calls:
                return None
            return contextvars.Context().run(
                asyncio.run_coroutine_threadsafe, tracked(), self._loop
            )

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._hold(), context=contextvars.Context())
        except BaseException as error:
            (self._ended if self._opened.done() else self._opened).set_exception(error)
        else:
            self._ended.set_result(None)

    async def _hold(self) -> None:
        async with self._context as held:
            self._opened.set_result(held)
            await self._is_closing.wait()
            for task in self._calls:
                task.cancel()
            await asyncio.gather(*self._calls, return_exceptions=True)
