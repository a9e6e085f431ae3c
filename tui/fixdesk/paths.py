"""Where fixdesk keeps its files."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO

import platformdirs


def _home() -> Path | None:
    home = os.environ.get("FIXDESK_HOME")
    return Path(home).expanduser().resolve() if home else None


def user_config() -> Path:
    return _home() or platformdirs.user_config_path("fixdesk")


def user_profiles() -> Path:
    return user_config() / "profiles"


def user_venues() -> Path:
    return user_config() / "venues"


def user_settings() -> Path:
    return user_config() / "settings.toml"


def user_templates() -> Path:
    return user_config() / "templates.toml"


def user_data() -> Path:
    home = _home()
    return home / "data" if home else platformdirs.user_data_path("fixdesk")


@cache
def bundled_venues() -> Path:
    package = Path(__file__).resolve().parent
    in_wheel = package / "profiles"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "profiles"


def make_private(folder: Path) -> None:
    """Create a folder, and any missing parent, for this user's eyes alone."""
    if not folder.parent.exists():
        make_private(folder.parent)
    folder.mkdir(mode=0o700, exist_ok=True)


def create_file(path: Path, text: str) -> None:
    """A private one. Raises FileExistsError rather than take another's place."""
    make_private(path.parent)
    path.touch(mode=0o600, exist_ok=False)
    path.write_text(text, encoding="utf-8")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Writes in one step, so that a crash leaves the old file or the new. A link stays a link."""
    path = path.resolve()
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name[:64]}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def replace_file(path: Path, text: str) -> None:
    """A new file is private, and an old one keeps its permissions."""
    make_private(path.resolve().parent)
    with replacing(path) as file:
        if path.exists():
            os.fchmod(file.fileno(), path.stat().st_mode & 0o777)
        file.write(text.encode())
