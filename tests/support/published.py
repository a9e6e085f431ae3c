"""The messages and dictionaries that venues publish, which are not part of this repository."""

import os
from pathlib import Path

import pytest

from tests.support.venue import encode

PUBLIC = Path(os.environ.get("FIXDESK_PUBLIC_DATA", ""))


def published(*parts):
    if not (path := PUBLIC.joinpath(*parts)).exists():
        pytest.skip(f"FIXDESK_PUBLIC_DATA has no {'/'.join(parts)}")
    return path


def published_messages(venue, name):
    """The fields of each, without the framing, which their publishers have often broken."""
    lines = published("venues", "data", venue, name).read_text().splitlines()
    split = ([each.split("=", 1) for each in line.rstrip("|").split("|")] for line in lines)
    return [[(int(number), value) for number, value in fields[2:-1]] for fields in split]


def write_log(path, messages, begin_string="FIX.4.4"):
    path.write_bytes(b"\n".join(encode(fields, begin_string) for fields in messages))
    return path
