"""The desk's help and palette, both made from the tables of keys and commands."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from textual.app import App, SystemCommand

from fixdesk.desk.desk import Desk
from fixdesk.lines.commands import DROP_COPY, SECOND
from fixdesk.lines.parser import Verb
from fixdesk.lines.words import quote
from fixdesk.text import printable
from fixdesk.ui.completion import has_inbox, offered_verbs
from fixdesk.ui.controller import Controller, ScreenVerb
from fixdesk.ui.keys.table import (
    ANYWHERE,
    DROP_COPY_PANE,
    KEYS,
    NOT_ON_THE_DESK,
    PALETTE,
    VENUE_PANES,
    Key,
)
from fixdesk.ui.templates import saved_lines
from fixdesk.ui.widgets.dialogs import TextDialog
from fixdesk.ui.widgets.key_help import KEY_WIDTH, escape, help_of, key_command, key_rows, row
from fixdesk.ui.widgets.styles import Style

_EXAMPLES = (
    ("buy 5 {0} @ 100.25 as A", "limit, named A"),
    ("sell 9 {0} stop 99 @ 98", "stop limit"),
    ("buy 5 {0} mkt ioc 58=hello", "also day, gtc, fok, gtd DATE; any tag"),
    ("buy 500k {0} @ bid", "also ask, last; and sizes such as 1.5m"),
    ("amend A qty 90 price 100", "qty is the new total"),
    ("amend A up 2", "two ticks higher; also: down 2"),
)
_SPECIAL_EXAMPLES = {
    "through": ("buy 5 {0} mkt through", "a market order that takes every level"),
    "committed": ("buy 5 {0} @ 100 with FIRM", "committed: trades with that firm only"),
    "market_to_limit": ("buy 5 {0} mtl", "takes the best price only, and rests there"),
}


def help_dialog(section: str, symbol: str, controller: Controller) -> TextDialog:
    """`section` is that of the pane in focus, which comes first."""
    desk = controller.desk
    cells = key_rows(section, KEYS[section])
    cells += key_rows(ANYWHERE, [*KEYS[ANYWHERE], *_venue_pane_keys(desk)])
    cells += row("Esc", "Back to the command bar", KEY_WIDTH)
    cells.append(("\nOrder lines\n", Style.STRONG))
    for example, meaning in (*_EXAMPLES, *_examples_of_venue(desk)):
        cells += row(example.format(symbol or "XYZ"), meaning, 34)
    for heading, table in (("", offered_verbs(desk)), ("On this screen\n", controller.verbs)):
        cells.append((f"\n{heading}", Style.STRONG))
        for verb in table.values():
            cells += row(verb.usage, verb.summary, 34)
    lacking = {
        "Inbox": not has_inbox(desk),
        DROP_COPY_PANE: DROP_COPY not in desk.links,
    }
    for name in KEYS:
        if name not in (section, ANYWHERE, VENUE_PANES, *NOT_ON_THE_DESK) and not lacking.get(name):
            cells += key_rows(name, KEYS[name])
    return help_of(cells)


def _venue_pane_keys(desk: Desk) -> list[Key]:
    there = (has_inbox(desk), DROP_COPY in desk.links)
    return [key for key, is_there in zip(KEYS[VENUE_PANES], there, strict=True) if is_there]


def _examples_of_venue(desk: Desk) -> list[tuple[str, str]]:
    orders = desk.profile.venue.orders
    types = desk.profile.extension.order_types.items()
    examples = _SPECIAL_EXAMPLES | {name: (f"buy 5 {{0}} @ 100 {name}", x) for name, x in types}
    rows = [row for name, row in examples.items() if name in orders.special_types]
    for name, rule in orders.words.items():
        if rule.value:
            rows.append((f"… {name}", f"sets {rule.tag}={rule.value}"))
        elif name in orders.own_words and not rule.values:
            rows.append((f"… {name} TEXT", f"sets tag {rule.tag}"))
        elif name in ("capacity", "trigger", *orders.own_words):
            rows.append((f"… {name} WORD", ", ".join(rule.values)))
        elif rule.values:
            rows.append((f"… {'|'.join(rule.values)}", f"the {name}"))
        elif name == "text":
            rows.append(('… text "any words"', "free text"))
    if SECOND in desk.links:
        rows.append((f"… via {SECOND}", "send it on the second sender"))
    return rows


def palette_commands(app: App[Any], controller: Controller) -> Iterator[SystemCommand]:
    """Commands go to the bar rather than run, so that a slip in the palette sends nothing."""
    for key in (*KEYS[ANYWHERE], *_venue_pane_keys(controller.desk)):
        if key is not PALETTE:
            yield key_command(key, partial(app.run_action, key.action))
    verbs: dict[str, Verb | ScreenVerb] = {**offered_verbs(controller.desk), **controller.verbs}
    for word, verb in verbs.items():
        offer: Callable[[], None] = partial(controller.offer, f"{word} ")
        yield SystemCommand(f"{word}: {verb.summary}", escape(verb.usage), offer)
    for name, line in saved_lines(controller.desk.profile.masker).items():
        use = partial(controller.run, f"use {quote(name)}")
        yield SystemCommand(printable(f"use {name}"), escape(printable(line)), use)
