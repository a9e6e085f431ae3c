"""F1 and the palette, both made from the tables of keys and commands."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from textual.app import App, SystemCommand

from fixdesk.trading.lines import VERBS, Verb
from fixdesk.ui.dialogs import TextDialog
from fixdesk.ui.hands import Hands, ScreenVerb
from fixdesk.ui.ink import Cells, Ink, fit
from fixdesk.ui.keys import ANYWHERE, KEYS

_EXAMPLES = (
    ("buy 5 {0} @ 100.25 as A", "limit, named A"),
    ("sell 9 {0} stop 99 @ 98", "stop limit"),
    ("buy 5 {0} mkt ioc 58=hello", "also day, gtc, fok, gtd DATE; any tag"),
    ("amend A qty 90 price 100", "qty is the new total"),
)


def help_dialog(section: str, symbol: str, verbs: Mapping[str, ScreenVerb]) -> TextDialog:
    """`section` is that of the pane in focus, which comes first."""
    cells = [*_keys(section), *_keys(ANYWHERE)]
    cells += _row("^P", "The palette: every command, by name", 7)
    cells += _row("Esc", "Back to the command bar", 7)
    cells.append(("\nOrder lines\n", Ink.STRONG))
    for example, meaning in _EXAMPLES:
        cells += _row(example.format(symbol or "XYZ"), meaning, 34)
    for heading, table in (("", VERBS), ("On this screen\n", verbs)):
        cells.append((f"\n{heading}", Ink.STRONG))
        for verb in table.values():
            cells += _row(verb.usage, verb.summary, 34)
    for name in KEYS:
        if name not in (section, ANYWHERE):
            cells += _keys(name)
    cells[0] = (cells[0][0].lstrip(), cells[0][1])
    return TextDialog("Help", cells)


def _keys(section: str) -> Cells:
    rows = [cell for key in KEYS[section] for cell in _row(key.shown, key.help, 7)]
    return [(f"\n{section}\n", Ink.STRONG), *rows]


def _row(left: str, right: str, width: int) -> Cells:
    lead = fit(left, width) if len(left) < width else f"{left}\n{' ' * (width + 1)}"
    return [(f" {lead}", Ink.ACCENT), (f"{right}\n", Ink.PLAIN)]


def palette_commands(app: App[Any], hands: Hands) -> Iterator[SystemCommand]:
    """Commands go to the bar rather than run, so that a slip in the palette sends nothing."""
    for key in KEYS[ANYWHERE]:
        yield SystemCommand(key.help, key.shown, partial(app.run_action, key.action))
    orders = hands.desk.profile.venue.orders
    verbs: dict[str, Verb | ScreenVerb] = {**VERBS, **hands.verbs}
    for word, verb in verbs.items():
        if word not in ("oco", "opo") or (orders.lists and word in orders.lists.kinds):
            offer: Callable[[], None] = partial(hands.offer, f"{word} ")
            yield SystemCommand(f"{word}: {verb.summary}", verb.usage.replace("[", r"\["), offer)
    yield SystemCommand("Change the theme", "Light, dark and others", app.search_themes)
