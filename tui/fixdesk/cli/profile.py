"""`fixdesk profile`."""

import shlex
import sys
from pathlib import Path

import click

from fixdesk import paths
from fixdesk.cli import completion
from fixdesk.cli.options import ANY_PATH, examples
from fixdesk.cli.output import print_table, say, warn
from fixdesk.errors import InputError


@click.group(
    "profile",
    no_args_is_help=False,
    short_help="List, make, check and import profiles.",
    epilog=examples("fixdesk profile new uat --venue cqg", "fixdesk profile import client.cfg"),
)
def command() -> None:
    """List, make, import and check profiles."""


@command.command("list")
def list_profiles() -> None:
    """List your profiles and the venues."""
    from fixdesk.profile.load import load_profile, user_profile_paths
    from fixdesk.venue import catalog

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
@click.option("--venue", default="fix44", show_default=True, shell_complete=completion.venues)
@click.option("--host", default="", help="The venue's own where it is public, or 127.0.0.1.")
@click.option(
    "--port", type=click.IntRange(1, 65535), help="The venue's own where it is public, or 9878."
)
@click.option("--sender", default="", help="CLIENT, or a blank where the venue gives it to you.")
@click.option("--target", default="", help="The venue's own by default.")
@click.option("--environment", type=click.Choice(["test", "live"]))
def new_profile(
    name: str | None,
    venue: str,
    host: str,
    port: int | None,
    sender: str,
    target: str,
    environment: str | None,
) -> None:
    """Write a profile, with the usual optional keys in comments."""
    from fixdesk.profile.new import profile_path, profile_text, write_new_profile

    if name is None and sys.stdin.isatty():
        name = click.prompt("Name of the profile", default=f"my-{venue}")
    path = profile_path(name or f"my-{venue}")
    write_new_profile(path, profile_text(venue, host, port or 0, sender, target, environment))
    say(f"Wrote {path}\nEdit it, then run: fixdesk profile check {path.stem}")


@command.command("import")
@click.argument("file", metavar="FILE.cfg", type=ANY_PATH)
@click.option("--out", metavar="DIR", type=ANY_PATH, help="Your profiles folder by default.")
@click.option(
    "--venue",
    default="",
    shell_complete=completion.venues,
    help="Its dialect, in place of plain FIX.",
)
def import_profiles(file: Path, out: Path | None, venue: str) -> None:
    """Make a profile of each session in a QuickFIX settings file. Connects to nothing."""
    from fixdesk.profile.quickfix_cfg.profiles import import_settings, write_imported

    profiles, notes = import_settings(file, venue)
    targets = write_imported(profiles, out or paths.user_profiles())
    for note in notes:
        say(note)
    for path, profile in zip(targets, profiles, strict=True):
        say(f"Wrote {path}")
        for note in profile.notes:
            say(f"  {note}")
        if profile.to_fill_in:
            say(f"  Left for you to fill in: {', '.join(profile.to_fill_in)}.")
        say(f"  Next: fixdesk profile check {shlex.quote(str(path)) if out else profile.name}")


@command.command("check")
@click.argument("profile", shell_complete=completion.profiles)
def check_profile(profile: str) -> None:
    """Check a profile. Connects to nothing."""
    from fixdesk.desk.passwords import check_signing_keys, unset_variables
    from fixdesk.engine.clock import Timetable
    from fixdesk.profile.load import load_profile, means_a_venue
    from fixdesk.profile.warnings import warnings_about
    from fixdesk.venue import catalog

    if means_a_venue(profile):
        say(f"{profile} is a venue: {catalog.load_venue(profile).title}.")
        return
    loaded = load_profile(profile)
    check_signing_keys(loaded)
    session = loaded.settings.session
    for warning in (*warnings_about(loaded), *unset_variables(loaded)):
        warn(warning)
    environment = loaded.settings.environment or "test"
    sender = loaded.credentials().comp_id(session.sender)
    say(
        f"{loaded.name} is in order: {loaded.venue.title}, {environment}, "
        f"{sender} to {session.target} at {session.host}:{session.port}"
        f"{'' if session.tls is None else ', over TLS'}."
    )
    if proxy := session.own_proxy:
        say(f"It connects through the proxy {proxy}.")
    if session.failover:
        say(f"It fails over to {', '.join(session.failover)}.")
    if loaded.venue.logon.daily_reset:
        say("Sequence numbers return to 1 with the first Logon of each trading day.")
    if outlook := Timetable(session.schedule).outlook():
        say(f"By its schedule, {outlook}.")
