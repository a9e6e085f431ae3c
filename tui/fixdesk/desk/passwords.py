"""Where a session's password comes from: the environment, else the keyring, else a prompt."""

import getpass
import os
import re
import sys

from fixdesk.desk.ledger import MARKET_DATA, ORDERS
from fixdesk.errors import InputError
from fixdesk.fix.masking import Secret
from fixdesk.venue.profile import Profile
from fixdesk.venue.settings import SessionSettings

KEYRING_SERVICE = "fixdesk"


def sessions_of(profile: Profile) -> dict[str, SessionSettings]:
    sessions = {ORDERS: profile.settings.session}
    if (feed := profile.settings.market_data) and feed.session:
        sessions[MARKET_DATA] = feed.session
    return {**sessions, **profile.settings.sessions.by_name()}


def find_passwords(profile: Profile) -> dict[str, Secret]:
    """By session name. It may prompt, so call it before the screen opens."""
    if profile.practice:
        names = sessions_of(profile) if profile.venue.logon.password_required else {}
        return dict.fromkeys(names, Secret("any-password-will-do"))
    found = {name: _password(profile, name, each) for name, each in sessions_of(profile).items()}
    return {name: Secret(password) for name, password in found.items() if password}


def _password(profile: Profile, name: str, session: SessionSettings) -> str:
    logon = profile.venue.logon
    if logon.password_tag in dict(profile.numbered(session.logon_tags)):
        return ""
    required = bool(session.password_env) or logon.password_required
    if not (required or session.username):
        return ""
    account = profile.name if name == ORDERS else f"{profile.name}.{name}"
    password = os.environ.get(session.password_env) or _from_keyring(account) or _ask(account)
    password = password.rstrip("\r\n")
    if required and not password:
        # The variable goes unnamed unless it looks like one: people paste the password there.
        named = re.fullmatch(r"[A-Z][A-Z0-9]*(_[A-Z0-9]+)*", session.password_env)
        variable = session.password_env if named else "the variable that password_env names"
        raise InputError(
            f"{profile.name} needs a password. Set {variable}, or store it with: "
            f"keyring set {KEYRING_SERVICE} {account}"
        )
    if re.search(r"[\x00-\x1f\ud800-\udfff]", password):
        raise InputError(f"the password of {account} holds a character that FIX cannot carry.")
    return password


def _from_keyring(account: str) -> str:
    import keyring

    try:
        return keyring.get_password(KEYRING_SERVICE, account) or ""
    except Exception:
        # Over SSH there is often no keyring, and each backend fails in a way of its own.
        return ""


def _ask(account: str) -> str:
    if not (sys.stdin and sys.stdin.isatty()):
        return ""
    try:
        return getpass.getpass(f"Password for {account}: ")
    except EOFError:
        return ""
