"""Which command the arguments mean. Only that one is imported."""

import importlib

import click

from fixdesk.cli.overview import COMMANDS, HELP_OPTIONS


def find_command(arguments: list[str]) -> tuple[click.Command, str, list[str]]:
    """The command, its name for messages, and its own arguments."""
    first = arguments[0] if arguments else ""
    if first.partition("=")[0] == "--completion":
        return _load("completion"), "fixdesk", arguments
    name, rest = (first, arguments[1:]) if first in COMMANDS else ("desk", arguments)
    command = _load(name)
    # Click does not rewrap a paragraph that starts with a backspace.
    command.epilog = "\n  ".join(["\b\nExamples:", *COMMANDS[name][1:]])
    return command, f"fixdesk {name}", rest


def _load(module: str) -> click.Command:
    command: click.Command = importlib.import_module(f"fixdesk.cli.{module}").command
    command.context_settings["help_option_names"] = list(HELP_OPTIONS)
    return command
