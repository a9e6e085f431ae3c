"""The engine child: one process for one connection. `python -m fixdesk.engine.child`."""

import contextlib
import fcntl
import gc
import os
import signal
import threading
from collections.abc import Callable
from typing import NoReturn

from fixdesk.engine.child.loopback import Loopback
from fixdesk.engine.child.recorder import Recorder
from fixdesk.engine.journal import JournalError
from fixdesk.engine.protocol import Cause, Ended, Finished, Parent, SessionConfig
from fixdesk.engine.transport import dial
from fixdesk.errors import FixdeskError
from fixdesk.session.faults import Fault


def _connect(parent: Parent) -> None:
    config: SessionConfig | None = parent.read()
    if config is None:
        return
    # The child of a desk that was killed may still be logging out.
    lock = config.journal.with_name(f"{config.name}.lock")
    with contextlib.suppress(OSError):  # A read-only folder must not keep the cancels back.
        fcntl.flock(os.open(lock, os.O_CREAT | os.O_RDWR, 0o600), fcntl.LOCK_EX)
    recorder = Recorder(config)
    venue = dial(config)

    # Only now, so that a venue that is down costs no QuickFIX start-up at each retry.
    # Its thousands of classes stay, and collecting among them is a fifth of that start-up.
    gc.disable()
    from fixdesk.engine.child.initiator import Initiator
    from fixdesk.engine.child.relay import Relay

    gc.freeze()
    gc.enable()
    loopback = Loopback()
    initiator = Initiator(config, loopback.port, recorder.next_out, recorder.incoming.expected)

    def relay() -> None:
        Relay(config, parent, recorder, initiator, venue, loopback.own_connection()).run()

    threading.Thread(target=_then_exit, args=(relay, parent), daemon=True).start()
    initiator.run()


def _then_exit(work: Callable[[], None], parent: Parent) -> NoReturn:
    """Leaves by `os._exit`, since QuickFIX can hang or crash in the interpreter's shutdown."""
    try:
        work()
        ended = Ended(Cause.STOPPED)
    except Finished as finished:
        ended = finished.ended
    except JournalError as error:
        ended = Ended(Cause.CRASHED, (Fault.JOURNAL_FAILED(how=error),))
    except FixdeskError as error:
        ended = Ended(Cause.CRASHED, (Fault.ENGINE_FAILED(how=error),))
    except BaseException as error:
        how = f"the engine failed with {type(error).__name__}: {error}"
        ended = Ended(Cause.CRASHED, (Fault.ENGINE_FAILED(how=how),))
    parent.tell(ended)
    os._exit(0)


def main() -> None:
    # A shutdown signals every process at once. This one logs out when the desk says so, or dies.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    parent = Parent()
    _then_exit(lambda: _connect(parent), parent)


if __name__ == "__main__":
    main()
