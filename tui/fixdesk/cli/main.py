"""The `fixdesk` command. Each subcommand is imported only when it runs."""

import importlib
import os
import sys

import click

from fixdesk import __version__
from fixdesk.cli.output import report_failure
from fixdesk.errors import FixdeskError, InputError

INTERRUPTED = 130

_COMMANDS = {
    "desk": "Open the full-screen desk. The word may be left out.",
    "send": "Log on, run order lines, and log out.",
    "orders": "Print orders, fills and positions from the journal.",
    "certify": "Take a venue's certification cases, guided or unattended.",
    "log": "Read anyone's FIX log.",
    "doctor": "Say why a connection does not come up.",
    "exchange": "Run the practice exchange on its own.",
    "profile": "List, make, check and import profiles.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"fixdesk.cli.{cmd_name}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*_COMMANDS, "--help", "-h", "--version"):
            args = ["desk", *args]
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(
    cls=_Commands,
    subcommand_metavar="[PROFILE] [--practice] | COMMAND ...",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="fixdesk")
def fixdesk() -> None:
    """A terminal FIX client. With no account anywhere, try: fixdesk cqg --practice"""


def main() -> int:
    wants_json = "--json" in sys.argv[1:]
    blank = {"ok": False} if sys.argv[1:2] == ["doctor"] else {}
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        code = fixdesk.main(prog_name="fixdesk", standalone_mode=False)
        sys.stdout.flush()
        return int(code or 0)
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "fixdesk"
        usage = InputError(f"{error.format_message()} See: {where} --help")
        return report_failure(usage, as_json=wants_json, document=blank)
    except FixdeskError as error:
        return report_failure(error, as_json=wants_json, document=blank)
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
