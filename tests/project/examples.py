"""Finding the examples in the manual."""

import re
import shlex
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
OWN_VENUE = ROOT / "docs" / "guides" / "your-own-venue.md"
TUTORIAL = ROOT / "docs" / "tutorial.md"

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_SPAN = re.compile(r"`([^`]+)`")
_COMMAND = re.compile(r"(?:^|\| |\$\()(fixdesk(?: .*)?)$")


@dataclass(frozen=True)
class Example:
    page: Path
    line: int
    text: str

    def __str__(self):
        return f"{self.page.name}:{self.line}"

    @property
    def heading(self):
        above = prose_of(self.page).splitlines()[: self.line]
        return next(line for line in reversed(above) if line.startswith("#")).lstrip("# ")


def blocks(language):
    return [
        Example(page, _line_of(found), found[2])
        for page in PAGES
        for found in _BLOCK.finditer(page.read_text())
        if found[1] == language
    ]


def lines_in(language):
    return [
        Example(block.page, block.line + number, line)
        for block in blocks(language)
        for number, line in enumerate(block.text.splitlines(), 1)
    ]


def spans():
    """What stands in backquotes within a sentence or a table."""
    return [
        Example(page, _line_of(found), " ".join(found[1].replace("\\|", "|").split()))
        for page in PAGES
        for found in _SPAN.finditer(prose_of(page))
    ]


def prose_of(page):
    return _BLOCK.sub(_blank_lines, page.read_text())


def arguments_of(shell_line):
    """What follows `fixdesk`, up to a pipe or a redirection. None where it is not called."""
    if not (found := _COMMAND.search(re.sub(r'\)".*', "", shell_line))):
        return None
    words = shlex.split(found[1], comments=True)[1:]
    return list(takewhile(lambda word: word not in ("|", ">", "<", "&&"), words))


def _line_of(found):
    return found.string.count("\n", 0, found.start()) + 1


def _blank_lines(found):
    return "\n" * found[0].count("\n")
