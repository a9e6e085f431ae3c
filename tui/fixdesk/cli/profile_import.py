"""`fixdesk profile import`."""

import shlex
from pathlib import Path

import click

from fixdesk import paths
from fixdesk.cli.output import say
from fixdesk.errors import InputError
from fixdesk.profile.quickfix_cfg.profiles import import_settings

_PATH = click.Path(path_type=Path, readable=False)


@click.command("import")
@click.argument("file", metavar="FILE.cfg", type=_PATH)
@click.option("--out", metavar="DIR", type=_PATH, help="Your profiles folder by default.")
def import_profiles(file: Path, out: Path | None) -> None:
    """Make a profile of each session in a QuickFIX settings file. Connects to nothing."""
    profiles, notes = import_settings(file)
    folder = out or paths.user_profiles()
    targets = [folder / f"{profile.name}.toml" for profile in profiles]
    try:
        for path in filter(Path.exists, targets):
            raise InputError(
                f"{path} exists already, so nothing was imported. Remove it, or add --out DIR."
            )
        paths.make_private(folder)
        for path, profile in zip(targets, profiles, strict=True):
            path.touch(mode=0o600, exist_ok=False)
            path.write_text(profile.text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write profiles there: {error.strerror}.") from None
    for note in notes:
        say(note)
    for path, profile in zip(targets, profiles, strict=True):
        say(f"Wrote {path}")
        for note in profile.notes:
            say(f"  {note}")
        if profile.to_fill_in:
            say(f"  Left for you to fill in: {', '.join(profile.to_fill_in)}.")
        say(f"  Next: fixdesk profile check {shlex.quote(str(path)) if out else profile.name}")
