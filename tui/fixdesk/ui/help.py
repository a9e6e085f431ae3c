"""F1 and the palette, both made from the tables of keys and commands."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from textual.app import App, SystemCommand

from fixdesk.desk.desk import Desk
from fixdesk.trading.commands import DROP_COPY, SECOND
from fixdesk.trading.lines import Verb
from fixdesk.ui.completion import offered_verbs, takes_proposals
from fixdesk.ui.dialogs import TextDialog
from fixdesk.ui.hands import Hands, ScreenVerb
from fixdesk.ui.ink import Cells, Ink, fit
from fixdesk.ui.keys import ANYWHERE, COPIES, FURTHER, KEYS, Key

_EXAMPLES = (
    ("buy 5 {0} @ 100.25 as A", "limit, named A"),
    ("sell 9 {0} stop 99 @ 98", "stop limit"),
    ("buy 5 {0} mkt ioc 58=hello", "also day, gtc, fok, gtd DATE; any tag"),
    ("amend A qty 90 price 100", "qty is the new total"),
)
_SPECIAL_EXAMPLES = {
    "through": ("buy 5 {0} mkt through", "a market order that takes every level"),
    "committed": ("buy 5 {0} @ 100 with FIRM", "committed: trades with that firm only"),
    "cpi": ("buy 5 {0} @ 100 cpi", "client price improvement"),
}


def help_dialog(section: str, symbol: str, hands: Hands) -> TextDialog:
    """`section` is that of the pane in focus, which comes first."""
    cells = [*_keys(section), *_keys(ANYWHERE)]
    desk = hands.desk
    cells += [cell for key in _further_keys(desk) for cell in _row(key.shown, key.help, 7)]
    cells += _row("^P", "The palette: every command, by name", 7)
    cells += _row("Esc", "Back to the command bar", 7)
    cells.append(("\nOrder lines\n", Ink.STRONG))
    for example, meaning in (*_EXAMPLES, *_examples_of_venue(desk)):
        cells += _row(example.format(symbol or "XYZ"), meaning, 34)
    for heading, table in (("", offered_verbs(desk)), ("On this screen\n", hands.verbs)):
        cells.append((f"\n{heading}", Ink.STRONG))
        for verb in table.values():
            cells += _row(verb.usage, verb.summary, 34)
    lacking = {"Inbox": not takes_proposals(desk), COPIES: DROP_COPY not in desk.connection.links}
    for name in KEYS:
        if name not in (section, ANYWHERE, FURTHER) and not lacking.get(name):
            cells += _keys(name)
    cells[0] = (cells[0][0].lstrip(), cells[0][1])
    return TextDialog("Help", cells)


def _further_keys(desk: Desk) -> list[Key]:
    there = (takes_proposals(desk), DROP_COPY in desk.connection.links)
    return [key for key, is_there in zip(KEYS[FURTHER], there, strict=True) if is_there]


def _examples_of_venue(desk: Desk) -> list[tuple[str, str]]:
    orders = desk.profile.venue.orders
    rows = [row for name, row in _SPECIAL_EXAMPLES.items() if name in orders.special_types]
    for name, rule in orders.words.items():
        if name in ("capacity", "trigger"):
            rows.append((f"… {name} WORD", ", ".join(rule.values)))
        elif rule.values:
            rows.append((f"… {'|'.join(rule.values)}", f"the {name}"))
        elif name == "text":
            rows.append(('… text "any words"', "free text"))
    if SECOND in desk.connection.links:
        rows.append((f"… via {SECOND}", "send it on the second sender"))
    return rows


def _keys(section: str) -> Cells:
    rows = [cell for key in KEYS[section] for cell in _row(key.shown, key.help, 7)]
    return [(f"\n{section}\n", Ink.STRONG), *rows]


def _row(left: str, right: str, width: int) -> Cells:
    lead = fit(left, width) if len(left) < width else f"{left}\n{' ' * (width + 1)}"
    return [(f" {lead}", Ink.ACCENT), (f"{right}\n", Ink.PLAIN)]


def palette_commands(app: App[Any], hands: Hands) -> Iterator[SystemCommand]:
    """Commands go to the bar rather than run, so that a slip in the palette sends nothing."""
    for key in (*KEYS[ANYWHERE], *_further_keys(hands.desk)):
        yield SystemCommand(key.help, key.shown, partial(app.run_action, key.action))
    verbs: dict[str, Verb | ScreenVerb] = {**offered_verbs(hands.desk), **hands.verbs}
    for word, verb in verbs.items():
        offer: Callable[[], None] = partial(hands.offer, f"{word} ")
        yield SystemCommand(f"{word}: {verb.summary}", verb.usage.replace("[", r"\["), offer)
    yield SystemCommand("Change the theme", "Light, dark and others", app.search_themes)
