"""The `fixdesk` command: its group of commands, and the exit code of a failure."""

import os
import sys
from typing import Any

import click
from click.shell_completion import CompletionItem

from fixdesk import __version__
from fixdesk.cli import (
    certify,
    completion,
    desk,
    dictionary,
    doctor,
    exchange,
    log,
    orders,
    profile,
    send,
    tap,
    venue,
)
from fixdesk.cli.output import report_failure
from fixdesk.errors import FixdeskError, InputError, Interrupted
from fixdesk.text import did_you_mean


class _DeskByDefault(click.Group):
    """Arguments that name no command are those of `desk`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        own = {name for option in self.get_params(ctx) for name in option.opts}
        if not args:
            args = [] if ctx.resilient_parsing else ["desk"]
        elif args[0] not in self.commands and args[0].partition("=")[0] not in own:
            if not ctx.resilient_parsing:
                self._require_known(args[0])
            args = ["desk", *args]
        return super().parse_args(ctx, args)

    def _require_known(self, word: str) -> None:
        """Before `desk` complains of the arguments that follow a mistyped command."""
        known = [*completion.profile_names(), *completion.venue_names(), *self.commands]
        is_name = not (word.startswith("-") or "/" in word or word.lower().endswith(".toml"))
        if is_name and word not in known:
            hint = did_you_mean(word, known, "Try: fixdesk --help, or fixdesk profile list")
            raise InputError(f'there is no command, profile or venue "{word}".{hint}')

    def invoke(self, ctx: click.Context) -> Any:
        """Click would exit with 1 for a closed pipe, which here means that the venue refused."""
        try:
            code = super().invoke(ctx)
            sys.stdout.flush()
            return code
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (KeyboardInterrupt, EOFError):
            raise click.Abort from None

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        items = super().shell_complete(ctx, incomplete)
        if incomplete.startswith("-"):
            return items + completion.matching({"--practice": desk.PRACTICE_HELP}, incomplete)
        profiles = completion.profiles(ctx, None, incomplete)
        return items + [each for each in profiles if each.type == "plain" or not items]


@click.group(
    cls=_DeskByDefault,
    commands=[
        *(each.command for each in (desk, send, orders, certify, log, tap, doctor, exchange)),
        *(each.command for each in (profile, venue, dictionary)),
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
    options_metavar="",
    subcommand_metavar="[PROFILE] [--practice] | COMMAND ...",
)
@completion.option
@click.version_option(__version__, prog_name="fixdesk")
def fixdesk() -> None:
    """A terminal FIX client. Each command has its own --help.

    With no account anywhere, try: fixdesk cqg --practice
    """


def main() -> int:
    arguments = sys.argv[1:]
    as_json = "--json" in arguments
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    failure: FixdeskError
    try:
        return int(fixdesk.main(arguments, "fixdesk", standalone_mode=False) or 0)
    except (click.Abort, KeyboardInterrupt):
        if not as_json:
            return Interrupted.exit_code
        failure = Interrupted("The command was not finished.")
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "fixdesk"
        failure = InputError(f"{error.format_message()} See: {where} --help")
    except FixdeskError as error:
        failure = error
    blank = {"ok": False} if arguments[:1] == ["doctor"] else {}
    return report_failure(failure, as_json=as_json, document=blank)
