"""From arguments to a command, and from its failure to an exit code."""

import sys

import click

from fixdesk.cli.lookup import find_command
from fixdesk.cli.output import report_failure
from fixdesk.errors import FixdeskError, InputError, Interrupted


def dispatch(arguments: list[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        command, name, rest = find_command(arguments)
        with command.make_context(name, rest) as context:
            return int(command.invoke(context) or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    except (click.Abort, EOFError):
        return Interrupted.exit_code
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "fixdesk"
        failure: FixdeskError = InputError(f"{error.format_message()} See: {where} --help")
    except FixdeskError as error:
        failure = error
    blank = {"ok": False} if arguments[:1] == ["doctor"] else {}
    return report_failure(failure, as_json="--json" in arguments, document=blank)
