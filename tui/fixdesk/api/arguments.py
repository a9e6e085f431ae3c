"""What the API's functions take, checked as the command line would check it."""

import logging
import math
import os
from collections.abc import Iterable
from pathlib import Path

from fixdesk.errors import InputError
from fixdesk.text import printable

PathName = str | os.PathLike[str]

_log = logging.getLogger("fixdesk")
_log.addHandler(logging.NullHandler())


def warn(text: str) -> None:
    _log.warning("%s", printable(text))


def profile_reference(profile: PathName) -> str:
    """A path is made absolute, since the caller may change folder while a desk is open."""
    if isinstance(profile, str) and not (profile.lower().endswith(".toml") or "/" in profile):
        return profile
    return str(Path(profile).expanduser().absolute())


def names(given: Iterable[str]) -> list[str]:
    """A lone string is one name, not its letters."""
    return [given] if isinstance(given, str) else list(given)


def seconds(timeout: float) -> float:
    if not (math.isfinite(timeout) and timeout > 0):
        raise InputError(f"timeout is {timeout}. Give a number of seconds above 0.")
    return float(timeout)
