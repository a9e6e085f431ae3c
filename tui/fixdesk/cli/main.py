"""The `fixdesk` command. It answers --help and --version itself, since click is slow to import."""

import os
import sys

from fixdesk import __version__
from fixdesk.cli.overview import HELP_OPTIONS, overview


def main() -> int:
    try:
        code = _run(sys.argv[1:])
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _run(arguments: list[str]) -> int:
    first = arguments[0] if arguments else ""
    if first in (*HELP_OPTIONS, "--version"):
        print(overview() if first in HELP_OPTIONS else f"fixdesk, version {__version__}")
        return 0
    from fixdesk.cli.dispatch import dispatch

    return dispatch(arguments)
