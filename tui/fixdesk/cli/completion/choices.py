"""What may stand at one place of a command line."""

import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem, ShellComplete

from fixdesk import paths
from fixdesk.cli.lookup import find_command
from fixdesk.cli.overview import COMMANDS, OPTIONS
from fixdesk.errors import FixdeskError
from fixdesk.text import decode_saved, printable

# Each word, and a few words about it.
Words = dict[str, str]

_FILES = [CompletionItem("", type="file")]
_LARGEST_FILE = 1024 * 1024


def choices(arguments: list[str], typed: str) -> list[Any]:
    """Click's completion items."""
    if not arguments and typed.startswith("-") and "=" not in typed:
        options = {name: does for name, (_, does) in OPTIONS.items()}
        return _matching(options | {"--practice": "Trade on a practice exchange."}, typed)
    if not arguments and not typed.startswith("-"):
        commands = {name: summary for name, (summary, *_) in COMMANDS.items()}
        return _matching(_venues() | _profiles() | commands, typed) or _FILES
    command, name, rest = find_command(arguments or [typed])
    for each in (command, *getattr(command, "commands", {}).values()):
        for parameter in each.params:
            if offer := _OFFERS.get(parameter.name):
                parameter.shell_complete = partial(_offered, offer)  # type: ignore[method-assign]
    return ShellComplete(command, {}, name, "").get_completions(rest if arguments else [], typed)


def _offered(offer: Callable[[click.Context], Words], context: click.Context, typed: str) -> Any:
    try:
        items = _matching(offer(context), typed)
    except (FixdeskError, OSError):
        return []
    return items or (_FILES if offer in (_profiles_and_venues, _no_words) else [])


def _matching(words: Words, typed: str) -> list[Any]:
    return [
        CompletionItem(word, help=printable(about))
        for word, about in words.items()
        if word.startswith(typed) and (typed.startswith("-") or not word.startswith("-"))
    ]


def _profiles() -> Words:
    return {path.stem: "Your profile" for path in sorted(paths.user_profiles().glob("*.toml"))}


def _venues(_context: object = None) -> Words:
    """As the catalog has them, which takes too long to import for one press of Tab."""
    folders = (paths.bundled_venues(), paths.user_profiles().with_name("venues"))
    found = (path.parent.name for folder in folders for path in folder.glob("*/venue.toml"))
    return dict.fromkeys(sorted(found), "Venue")


def _profiles_and_venues(_context: click.Context) -> Words:
    return _venues() | _profiles()


def _no_words(_context: click.Context) -> Words:
    return {}


def _cases(context: click.Context) -> Words:
    from fixdesk.venue.catalog import case_folders

    # While an option lacks its value, click leaves the arguments unassigned.
    given = (
        context.params.get("profile") or context.params.get("venue") or "".join(context.args[:1])
    )
    own = paths.user_profiles() / f"{given}.toml"
    venue = _read(own if given in _profiles() else Path(given).expanduser()).get("venue", given)
    files = (path for folder in case_folders(str(venue)) for path in sorted(folder.glob("*.toml")))
    cases = {str(case["id"]): case.get("title", "") for case in map(_read, files) if "id" in case}
    return {
        name: str(title.get("en", "") if isinstance(title, dict) else title)
        for name, title in cases.items()
    }


def _read(path: Path) -> dict[str, Any]:
    """A broken file offers nothing; the command will say what is wrong with it."""
    try:
        if path.is_file() and path.stat().st_size <= _LARGEST_FILE:
            return tomllib.loads(decode_saved(path.read_bytes()))
    except (OSError, ValueError, RecursionError):
        pass
    return {}


# By the parameter's name, in any command. Choices and paths complete by their click type.
_OFFERS: dict[str | None, Callable[[click.Context], Words]] = {
    "profile": _profiles_and_venues,
    "venue": _venues,
    "names": _cases,
    "cases": _cases,
    "without": _cases,
    "script": _no_words,
}
