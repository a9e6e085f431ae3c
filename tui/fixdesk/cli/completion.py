"""Tab completion: the profiles, venues and cases that click offers, and `--completion SHELL`."""

import os
import re
import shlex
from pathlib import Path
from typing import Any

import click
from click import shell_completion
from click.shell_completion import CompletionItem

from fixdesk import paths
from fixdesk.errors import FixdeskError
from fixdesk.text import printable


def profile_names() -> list[str]:
    return sorted(path.stem for path in paths.user_profiles().glob("*.toml"))


def venue_names() -> list[str]:
    """As the catalog has them, which takes too long to import for one press of Tab."""
    folders = (paths.bundled_venues(), paths.user_venues())
    return sorted({path.parent.name for each in folders for path in each.glob("*/venue.toml")})


def matching(words: dict[str, str], typed: str) -> list[CompletionItem]:
    """`words` has a few words about each."""
    return [
        CompletionItem(word, help=printable(about))
        for word, about in words.items()
        if word.startswith(typed) and word.isprintable() and (typed or not word.startswith("-"))
    ]


def files(_ctx: click.Context, _parameter: object, typed: str) -> list[CompletionItem]:
    return [CompletionItem(typed, type="file")]


def venues(_ctx: click.Context, _parameter: object, typed: str) -> list[CompletionItem]:
    return matching(dict.fromkeys(venue_names(), "Venue"), typed)


def profiles(ctx: click.Context, parameter: object, typed: str) -> list[CompletionItem]:
    words = dict.fromkeys(venue_names(), "Venue") | dict.fromkeys(profile_names(), "Your profile")
    return matching(words, typed) or files(ctx, parameter, typed)


def cases(ctx: click.Context, _parameter: object, typed: str) -> list[CompletionItem]:
    from fixdesk.venue.catalog import case_folders, load_venue

    # While an option lacks its value, click leaves the arguments unassigned.
    given = ctx.params.get("profile") or ctx.params.get("venue") or "".join(ctx.args[:1])
    own = paths.user_profiles() / f"{given}.toml"
    venue = _read(own if given in profile_names() else Path(given).expanduser()).get("venue", given)
    try:
        folders = case_folders(str(venue))
        groups = load_venue(str(venue)).certification.groups
    except (FixdeskError, OSError):
        return []
    titles = {name: _in_english(group.title) for name, group in groups.items()}
    for case in (_read(path) for folder in folders for path in sorted(folder.glob("*.toml"))):
        if "id" in case:
            titles[str(case["id"])] = _in_english(case.get("title", ""))
    return matching(titles, typed)


def _in_english(title: object) -> str:
    return str(title.get("en", "") if isinstance(title, dict) else title)


def _read(path: Path) -> dict[str, Any]:
    """A broken file offers nothing; the command will say what is wrong with it."""
    from fixdesk.tomlfile import TomlFile

    try:
        return TomlFile(path).data if path.is_file() else {}
    except (FixdeskError, OSError):
        return {}


@shell_completion.add_completion_class
class _Bash(shell_completion.BashComplete):
    """Bash splits words at "=", and inserts an offer as it is, where other shells quote it."""

    source_template = shell_completion.BashComplete.source_template.replace(
        "read type", "read -r type"
    )

    def get_completion_args(self) -> tuple[list[str], str]:
        before, typed = super().get_completion_args()
        glued = "\0".join([*before, typed]).replace("\0=", "=").replace("=\0", "=")
        *before, typed = glued.split("\0")
        return before, typed

    def format_completion(self, item: CompletionItem) -> str:
        try:
            shlex.split(os.environ["COMP_WORDS"])
        except ValueError:  # A quote is open.
            is_inert = not re.search(r"""["'`$!\\*?[]""", item.value)
            return f"{item.type},{item.value}" if is_inert else ""
        return f"{item.type}," + re.sub(r"[^\w.,+/-]", r"\\\g<0>", item.value)


class _WholeWords(shell_completion.ShellComplete):
    """Zsh and fish replace the whole of `--fault=gar`."""

    def get_completions(self, args: list[str], incomplete: str) -> list[CompletionItem]:
        items = super().get_completions(args, incomplete)
        if option := re.match("--[^=]+=", incomplete):
            for item in items:
                item.value = option[0] + item.value
        return items


@shell_completion.add_completion_class
class _Zsh(_WholeWords, shell_completion.ZshComplete):
    # A bare ~/.zshrc has not loaded the completion system.
    source_template = shell_completion.ZshComplete.source_template.replace(
        "\n", "\n(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }\n", 1
    )


@shell_completion.add_completion_class
class _Fish(_WholeWords, shell_completion.FishComplete):
    pass


def _print_script(ctx: click.Context, _option: click.Parameter, shell: str | None) -> None:
    if shell and not ctx.resilient_parsing:
        variable = "_FIXDESK_COMPLETE"
        ctx.exit(
            shell_completion.shell_complete(ctx.command, {}, "fixdesk", variable, f"{shell}_source")
        )


# An option, since a command would hide a profile of its name.
option = click.option(
    "--completion",
    type=click.Choice(("bash", "zsh", "fish")),
    metavar="SHELL",
    callback=_print_script,
    expose_value=False,
    help="Print the tab completion script for bash, zsh or fish.",
)
