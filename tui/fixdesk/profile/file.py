"""The file of a new profile, which never takes the place of another."""

import re
from pathlib import Path

from fixdesk import paths
from fixdesk.errors import InputError


def profile_path(name: str) -> Path:
    name = name.removesuffix(".toml")
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise InputError(f'"{name}" cannot name a profile. Use letters, digits, "-" and "_".')
    return paths.user_profiles() / f"{name}.toml"


def write_new_profile(path: Path, text: str) -> None:
    try:
        paths.make_private(path.parent)
        path.touch(mode=0o600, exist_ok=False)
        path.write_text(text, encoding="utf-8")
    except FileExistsError:
        raise InputError(f"{path} exists already. Edit it, or choose another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}.") from None
