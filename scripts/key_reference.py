"""Writes docs/keys.md from the table of keys: `python -m scripts.key_reference`."""

from pathlib import Path

from fixdesk.ui.keys.table import KEYS, Key

PAGE = Path(__file__).parents[1] / "docs" / "keys.md"
_LEAD = """\
# Keys

Each action's usual keys, and the id by which [`settings.toml`](settings.md#keys) gives it others.
The screen writes `ctrl+p` as ^P. `python -m scripts.key_reference` makes this page from
`tui/fixdesk/ui/keys.py`.

These cannot be changed:

| Keys | Does |
|---|---|
| `escape` | Closes a dialog, or goes back to the command bar |
| `tab`, `shift+tab` | The next pane or field; the one before |
| `up`, `down`, `pageup`, `pagedown`, `home`, `end` | Moves in a list |
| `enter` | Runs the command bar's line |
| A question's letters, such as `y` | Answers it, [but not on a live profile](screen.md#questions) |
"""


def _row(key: Key) -> str:
    keys = ", ".join(f"`{name}`" for name in key.defaults)
    does = key.help.replace("|", r"\|")
    return f"| {keys} | {does} | `{key.id}` |\n"


def page() -> str:
    return _LEAD + "".join(
        f"\n## {' '.join(section.split())}\n\n| Keys | Does | Id |\n|---|---|---|\n"
        + "".join(map(_row, keys))
        for section, keys in KEYS.items()
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
