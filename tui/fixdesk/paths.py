"""Where fixdesk keeps its files."""

import os
from pathlib import Path

import platformdirs


def _home() -> Path | None:
    home = os.environ.get("FIXDESK_HOME")
    return Path(home).expanduser().resolve() if home else None


def user_config() -> Path:
    return _home() or platformdirs.user_config_path("fixdesk")


def user_profiles() -> Path:
    return user_config() / "profiles"


def user_settings() -> Path:
    return user_config() / "settings.toml"


def user_templates() -> Path:
    return user_config() / "templates.toml"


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


def replace_file(path: Path, text: str) -> None:
    """In one step, so that a crash leaves the old text or the new. A link stays a link."""
    path = path.resolve()
    make_private(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.touch(mode=path.stat().st_mode & 0o777 if path.exists() else 0o600)
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
