"""From a command line up to the cursor, to the lines that a shell's script reads."""

import re
import shlex

from click.shell_completion import split_arg_string

from fixdesk.cli.completion.choices import choices

SHELLS = ("bash", "zsh", "fish")

_CURSOR = "\0"


def answer(shell: str, line: str) -> list[str]:
    """The word `files`, or the word `words` and then one a line."""
    *before, last = split_arg_string(line + _CURSOR)
    typed = last.removesuffix(_CURSOR)
    items = choices(before[1:], typed)
    if any(item.type != "plain" for item in items):
        return ["files"]
    words = {item.value: item.help or "" for item in items if item.value.isprintable()}
    if shell == "bash":
        return ["words", *_for_bash(list(words), line)]
    if shell == "zsh":
        return [
            "words",
            *(_joined(_escaped(w, r"[\\:]"), ":", about) for w, about in words.items()),
        ]
    option = re.match(r"(--[^=]+=)?", typed)
    assert option
    return ["words", *(_joined(option[0] + word, "\t", about) for word, about in words.items())]


def _for_bash(words: list[str], line: str) -> list[str]:
    """Bash inserts a word as it is, where the other shells quote it."""
    try:
        shlex.split(line + _CURSOR)
    except ValueError:
        return [word for word in words if not re.search(r"""["'`$!\\]""", word)]
    return [_escaped(word, r"[^\w.,+/-]") for word in words]


def _escaped(word: str, special: str) -> str:
    return re.sub(special, r"\\\g<0>", word)


def _joined(word: str, separator: str, about: str) -> str:
    return f"{word}{separator}{about}" if about else word
