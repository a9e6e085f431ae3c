"""Opening logs in the full-screen viewer."""

import contextlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from fixdesk.errors import InputError
from fixdesk.logs.read.dialects import Dialects


def take_the_terminal(files: Sequence[Path]) -> bool:
    """Whether there is one. A piped log gives up descriptor 0, where the screen reads keys."""
    if not (sys.stdin and sys.stdout.isatty() and sys.stderr.isatty()):
        return False
    if os.environ.get("TERM") == "dumb":
        return False
    if sys.stdin.isatty():
        # Then "-" is text that the user pastes, and the keyboard cannot serve both.
        return Path("-") not in files
    if Path("/dev/stdin") in files:
        return False
    try:
        keyboard = os.open(os.ttyname(sys.stdout.fileno()), os.O_RDWR | os.O_NOCTTY)
    except OSError:
        return False
    sys.stdin = os.fdopen(os.dup(0))
    os.dup2(keyboard, 0)
    os.close(keyboard)
    return True


def view_logs(
    files: Sequence[Path], dialects: Dialects, query: str, ours: str, *, follow: bool
) -> None:
    from fixdesk.logs.browse.file_store import FileTape
    from fixdesk.ui.log_viewer import LogApp

    with contextlib.closing(FileTape(files, dialects.masker(), follow=follow, ours=ours)) as tape:
        tape.advance()
        if tape.failure:
            raise InputError(tape.failure)
        names = ["standard input" if str(path) == "-" else path.name for path in files]
        LogApp(tape, names, dialects, query, follow=follow).run()
