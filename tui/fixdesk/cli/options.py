"""Options that several commands share."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from fixdesk.cli import completion
from fixdesk.errors import InputError
from fixdesk.exchange.faults import FAULTS

Function = TypeVar("Function", bound=Callable[..., Any])

# The command's own error for a file that it cannot use says more than click's.
ANY_PATH = click.Path(path_type=Path, readable=False)


def examples(*lines: str) -> str:
    """An epilog. Click does not rewrap a paragraph that starts with a backspace."""
    return "\n  ".join(["\b\nExamples:", *lines])


def _seconds(_ctx: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise click.BadParameter("give a number of seconds above 0.")
    return value


def timeout_option(meaning: str) -> Callable[[Function], Function]:
    return click.option("--timeout", type=float, callback=_seconds, metavar="S", help=meaning)


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
venue_option = click.option(
    "--venue",
    metavar="V",
    default="",
    help="Read with this venue's dictionary and rules.",
    shell_complete=completion.venues,
)
dictionary_option = click.option(
    "--dictionary", "dictionaries", metavar="F", multiple=True, type=ANY_PATH, help="QuickFIX XML."
)
set_option = click.option(
    "--set",
    "pairs",
    multiple=True,
    metavar="K=V",
    help="A case's instrument (FUTURES4=F.US.EPH27), or its market (FUTURES4.bid=6011.75).",
)
report_option = click.option(
    "--report",
    type=ANY_PATH,
    metavar="DIR",
    help="Write the report, its data and a set-up sheet there.",
)
controls_option = click.option(
    "--confirm-controls",
    is_flag=True,
    help="Vouch for another program's pre-trade controls, where the report lists them.",
)
language_option = click.option(
    "--lang",
    "language",
    default="en",
    metavar="L",
    callback=lambda _ctx, _option, value: value.lower().replace("_", "-").partition("-")[0],
    help="Language of the instructions, where a case has it: en, or pt for B3.",
)
fault_option = click.option(
    "--fault",
    "faults",
    type=click.Choice(FAULTS),
    multiple=True,
    metavar="NAME",
    help=f"Make the practice exchange misbehave once: {', '.join(FAULTS)}.",
)


def _one_line(_ctx: click.Context, _option: click.Parameter, value: str | None) -> str | None:
    if value is None:
        return None
    words = " ".join(value.split())
    if not words.isprintable():
        raise click.BadParameter("it holds a character that cannot be printed. Remove it.")
    return words


def applicant_options(function: Function) -> Function:
    for name, metavar, meaning in (
        ("--firm", "NAME", "The firm, for the report."),
        ("--software-version", "V", "Its version."),
        ("--software", "NAME", "The program under test, for the report."),
    ):
        function = click.option(name, metavar=metavar, callback=_one_line, help=meaning)(function)
    return function


def require_practice(faults: Sequence[str], practice: bool) -> None:
    if faults and not practice:
        raise InputError("--fault makes the practice exchange misbehave, so it needs --practice.")
