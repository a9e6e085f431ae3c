"""Where fixdesk keeps its files."""

import os
from pathlib import Path

import platformdirs


def _home() -> Path | None:
    home = os.environ.get("FIXDESK_HOME")
    return Path(home).expanduser().resolve() if home else None


def user_profiles() -> Path:
    return (_home() or platformdirs.user_config_path("fixdesk")) / "profiles"


def user_data() -> Path:
    home = _home()
    return home / "data" if home else platformdirs.user_data_path("fixdesk")


def bundled_venues() -> Path:
    package = Path(__file__).resolve().parent
    in_wheel = package / "profiles"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "profiles"


def make_private(folder: Path) -> None:
    """Create a folder, and any missing parent, for this user's eyes alone."""
    if not folder.parent.exists():
        make_private(folder.parent)
    folder.mkdir(mode=0o700, exist_ok=True)
