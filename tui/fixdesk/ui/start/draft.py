"""The profile that the form is making: checking its text, and keeping its file."""

import re
import tempfile
from pathlib import Path

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.profile.load import load_profile
from fixdesk.profile.new import profile_path, write_new_profile
from fixdesk.profile.profile import Profile
from fixdesk.tomlfile import read_text


class FieldError(InputError):
    """`key` is the profile's name for the field at fault."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(reason)
        self.key = key


class Draft:
    def __init__(self) -> None:
        self.path: Path | None = None
        self._saved = ""

    def save(self, name: str, text: str) -> Profile:
        """Only a sound profile is written, and only over what this draft wrote itself."""
        _check(text)
        if self.path is None or not self.path.exists():
            try:
                write_new_profile(path := profile_path(name), text)
            except InputError as error:
                raise FieldError("name", str(error)) from None
            self.path, self._saved = path, text
        elif text != self._saved:
            self._rewrite(self.path, text)
        return load_profile(str(self.path))

    def _rewrite(self, path: Path, text: str) -> None:
        if read_text(path) != self._saved:
            raise InputError(
                f"{path} was edited meanwhile, so this form leaves it alone. Go on in your editor, "
                f"and test it with: fixdesk doctor {path.stem}"
            )
        try:
            paths.replace_file(path, text)
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror}.") from None
        self._saved = text


def _check(text: str) -> None:
    """By the loader itself, whose line number leads back to the field."""
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / "trial.toml"
        trial.write_text(text, encoding="utf-8")
        try:
            load_profile(str(trial))
        except InputError as error:
            if not (found := re.match(rf"{re.escape(str(trial))}:(\d+): (.*)", str(error))):
                raise
            key = text.split("\n")[int(found[1]) - 1].partition(" =")[0]
            raise FieldError(key, re.sub(r" in \[[\w.]+\]", "", found[2])) from None
