"""`fixdesk profile`."""

import os
import sys

import click

from fixdesk import paths
from fixdesk.cli.output import print_table, say, warn
from fixdesk.cli.profile_import import import_profiles
from fixdesk.desk.passwords import logon_secrets, sessions_of
from fixdesk.engine.timetable import Timetable
from fixdesk.errors import InputError
from fixdesk.profile.file import profile_path, write_new_profile
from fixdesk.profile.load import Profile, load_profile, user_profile_paths
from fixdesk.profile.new import profile_text
from fixdesk.venue import catalog


@click.group("profile")
def command() -> None:
    """List, make, import and check profiles."""


command.add_command(import_profiles)


@command.command("list")
def list_profiles() -> None:
    """List your profiles and the venues."""
    rows = []
    for path in user_profile_paths():
        try:
            settings = load_profile(path.stem).settings
        except InputError:
            rows.append((path.stem, "", "", f"broken; see: fixdesk profile check {path.stem}"))
            continue
        address = f"{settings.session.host}:{settings.session.port}"
        rows.append((path.stem, settings.venue, settings.environment or "test", address))
    if rows:
        print_table(("profile", "venue", "environment", "connects to"), rows)
    else:
        say(f"No profiles in {paths.user_profiles()}. Make one: fixdesk profile new NAME")
    say("")
    playable = catalog.practice_venue_names()
    print_table(
        ("venue", "title", "practice"),
        [
            (name, catalog.venue_title(name), "yes" if name in playable else "")
            for name in catalog.venue_names()
        ],
    )


@command.command("new")
@click.argument("name", required=False)
@click.option("--venue", default="fix44", show_default=True)
@click.option("--host", default="127.0.0.1", show_default=True)
@click.option("--port", type=click.IntRange(1, 65535), default=9878, show_default=True)
@click.option("--sender", default="CLIENT", show_default=True)
@click.option("--target", default="", help="The venue's own by default.")
@click.option("--environment", type=click.Choice(["test", "live"]))
def new_profile(
    name: str | None,
    venue: str,
    host: str,
    port: int,
    sender: str,
    target: str,
    environment: str | None,
) -> None:
    """Write a profile, with every optional key explained in comments."""
    if name is None and sys.stdin.isatty():
        name = click.prompt("Name of the profile", default=f"my-{venue}")
    path = profile_path(name or f"my-{venue}")
    write_new_profile(path, profile_text(venue, host, port, sender, target, environment))
    say(f"Wrote {path}\nEdit it, then run: fixdesk profile check {path.stem}")


@command.command("check")
@click.argument("profile")
def check_profile(profile: str) -> None:
    """Check a profile. Connects to nothing."""
    is_own = any(path.stem == profile for path in user_profile_paths())
    if profile in catalog.venue_names() and not is_own:
        say(f"{profile} is a venue: {catalog.load_venue(profile).title}.")
        return
    loaded = load_profile(profile)
    session = loaded.settings.session
    for warning in loaded.warnings():
        warn(warning)
    _warn_of_unset_variables(loaded)
    environment = loaded.settings.environment or "test"
    say(
        f"{loaded.name} is in order: {loaded.venue.title}, {environment}, "
        f"{session.sender} to {session.target} at {session.host}:{session.port}"
        f"{'' if session.tls is None else ', over TLS'}."
    )
    if outlook := Timetable(session.schedule).outlook():
        say(f"By its schedule, {outlook}.")


def _warn_of_unset_variables(profile: Profile) -> None:
    """Not an error, since the profile may be run from another shell."""
    sessions = sessions_of(profile).values()
    if any(each.password_env and each.password_env not in os.environ for each in sessions):
        warn("password_env names a variable that is not set; the keyring or a prompt comes next.")
    for session in sessions:
        try:
            logon_secrets(profile, session)
        except InputError as error:
            warn(str(error))
