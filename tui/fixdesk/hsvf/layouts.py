"""The layouts in layouts.toml."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import tomli


@dataclass(frozen=True)
class Column:
    name: str
    kind: str
    width: int


@dataclass(frozen=True)
class Layout:
    """`repeat` follows `columns`, as often as the column named `count` says."""

    columns: tuple[Column, ...]
    count: str
    repeat: tuple[Column, ...]


@cache
def layouts() -> dict[str, Layout]:
    data = tomli.loads(Path(__file__).with_name("layouts.toml").read_text("ascii"))
    return {
        name: Layout(
            tuple(_columns(table["fields"], data["parts"])),
            table.get("count", ""),
            tuple(_columns(table.get("repeat", ""), data["parts"])),
        )
        for name, table in data["messages"].items()
    }


def _columns(text: str, parts: Mapping[str, str]) -> Iterator[Column]:
    for word in text.split():
        if word.startswith("+"):
            yield from _columns(parts[word[1:]], parts)
        else:
            name, kind, width = word.split(":")
            yield Column(name, kind, int(width))
