"""Where a session's secrets come from: the environment, else the keyring, else a prompt."""

import getpass
import os
import queue
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from fixdesk.address import Proxy
from fixdesk.errors import InputError
from fixdesk.fix.masking import Secret
from fixdesk.lines.commands import MARKET_DATA, ORDERS
from fixdesk.profile.profile import Profile
from fixdesk.profile.settings import HsvfSettings, SessionSettings
from fixdesk.session.signing import PRACTICE_KEY, Key, Recipe
from fixdesk.tomlfile import read_text

KEYRING_SERVICE = "fixdesk"
KEYRING_SECONDS = 10

_QUIET_SECONDS = 1
_USUAL_VARIABLE = re.compile(r"[A-Z][A-Z0-9]*(_[A-Z0-9]+)*")


def sessions_of(profile: Profile) -> dict[str, SessionSettings]:
    sessions = {ORDERS: profile.settings.session}
    if (feed := profile.settings.market_data) and feed.session:
        sessions[MARKET_DATA] = feed.session
    return {**sessions, **profile.settings.sessions.by_name()}


def find_passwords(
    profile: Profile,
    seconds: float = KEYRING_SECONDS,
    tell: Callable[[str], object] = lambda _text: None,
    *,
    may_ask: bool = True,
) -> dict[str, Secret]:
    """By session name. It may prompt, so call it before the screen opens.

    The keyring has `seconds` for all of its answers, and `tell` hears if it is slow.
    """
    if profile.practice:
        names = sessions_of(profile) if profile.venue.logon.password_required else {}
        return dict.fromkeys(names, Secret("any-password-will-do"))
    for name, session in sessions_of(profile).items():
        _require_secrets(profile, name, session)
    keyring, passwords = _Keyring(seconds, tell), {}
    for name, session in sessions_of(profile).items():
        if password := _password(profile, name, session, keyring, may_ask):
            passwords[name] = Secret(password)
    return passwords


def logon_secrets(profile: Profile, session: SessionSettings) -> dict[int, str]:
    """The values of the Logon tags that come from the environment."""
    secrets = {}
    for number, variable in profile.logon_variables(session).items():
        what = f"{profile.dictionary.label(number)} of the Logon of {session.sender}"
        secrets[number] = _fit_for_fix(os.environ.get(variable, ""), what)
        if not secrets[number]:
            named = _named(variable, "the variable that logon_tags names for it")
            raise InputError(f"{profile.name} needs a value for {what}. Set {named}.")
    return secrets


def signing_of(profile: Profile, name: str, session: SessionSettings) -> tuple[Recipe, Key] | None:
    """Beside a `signing_key`, the variable holds that file's passphrase."""
    if not (recipe := profile.venue.logon.recipe_for(name)):
        return None
    # Only a profile that was made for a practice exchange may name no key.
    if not (session.secret_env or session.signing_key):
        return recipe, PRACTICE_KEY
    source = _named(session.secret_env, "the variable that secret_env names")
    secret, passphrase = os.environ.get(session.secret_env, "").strip(), ""
    if session.secret_env and not secret:
        raise InputError(f"{profile.name} signs the Logon of {session.sender}. Set {source}.")
    if session.signing_key:
        path = profile.base / os.path.expanduser(session.signing_key)  # noqa: PTH111
        source = f"the signing_key {path}"
        try:
            secret, passphrase = read_text(path).strip(), secret
        except InputError:
            # People paste the key itself in place of its file's name.
            name_shown = f" {path}" if path.suffix and "-----" not in path.name else ""
            make = ', or make one with "openssl genpkey -algorithm ed25519 -out FILE"'
            raise InputError(
                f"the signing_key{name_shown} of {profile.name} cannot be read. Name a text file, "
                f"relative to the profile{make if recipe.algorithm == 'ed25519' else ''}."
            ) from None
    profile.masker.add(secret, passphrase)
    try:
        key = recipe.read_key(os.fsencode(secret), os.fsencode(passphrase))
    except ValueError as error:
        raise InputError(f"{source} {error}.") from None
    if key.is_public or not key.material:
        raise InputError(f"{source} holds no private key or secret. The venue gets the public key.")
    return recipe, key


def proxy_of(profile: Profile, link: SessionSettings | HsvfSettings) -> Proxy | None:
    """A link that names no proxy of its own takes that of [session]."""
    owner = link if link.proxy else profile.settings.session
    if not (proxy := owner.own_proxy):
        return None
    if variable := owner.proxy_password_env:
        proxy = replace(proxy, password=os.environ.get(variable, "").rstrip("\r\n"))
        if not proxy.password:
            named = _named(variable, "the variable that proxy_password_env names")
            raise InputError(f"{profile.name} needs a password for its proxy. Set {named}.")
    profile.masker.add(proxy.password)
    return proxy


def _require_secrets(profile: Profile, name: str, session: SessionSettings) -> None:
    logon_secrets(profile, session)
    signing_of(profile, name, session)
    proxy_of(profile, session)


def check_signing_keys(profile: Profile) -> None:
    """Those that no shell's variables can make right."""
    for name, session in sessions_of(profile).items():
        if not session.secret_env:
            signing_of(profile, name, session)


def unset_variables(profile: Profile) -> Iterator[str]:
    """Warnings and not errors, since the profile may be run from another shell."""
    sessions = sessions_of(profile).values()
    if any(each.password_env and each.password_env not in os.environ for each in sessions):
        yield "password_env names a variable that is not set; the keyring or a prompt comes next."
    for name, session in sessions_of(profile).items():
        try:
            _require_secrets(profile, name, session)
        except InputError as error:
            yield str(error)


def _named(variable: str, otherwise: str) -> str:
    """It goes unnamed unless it looks like a variable: people paste the secret there."""
    return variable if _USUAL_VARIABLE.fullmatch(variable) else otherwise


class _Keyring:
    """A locked keyring waits without end for a dialog, which nobody may be there to see."""

    def __init__(self, seconds: float, tell: Callable[[str], object]) -> None:
        self._seconds = self._left = seconds
        self._tell = tell

    def password(self, account: str) -> str:
        import keyring

        answers = queue.SimpleQueue[str]()

        def look_up() -> None:
            try:
                answers.put(keyring.get_password(KEYRING_SERVICE, account) or "")
            except Exception:
                # Over SSH there is often no keyring, and each backend fails in a way of its own.
                answers.put("")

        # A daemon, since the call cannot be cancelled and the process must still end.
        thread = threading.Thread(target=look_up, name="fixdesk keyring", daemon=True)
        deadline = time.monotonic() + self._left
        thread.start()
        thread.join(min(_QUIET_SECONDS, self._left / 2))
        if thread.is_alive():
            self._tell(
                f"waiting up to {self._seconds:g} s for the keyring to give the password of "
                f"{account}. Unlock it if it asks."
            )
            thread.join(deadline - time.monotonic())
        self._left = max(deadline - time.monotonic(), 0)
        if answers.empty():
            raise InputError(
                f"the keyring did not give the password of {account} within {self._seconds:g} s. "
                "Unlock it, or put the password in a variable that password_env names."
            )
        return answers.get()


def _password(
    profile: Profile, name: str, session: SessionSettings, keyring: _Keyring, may_ask: bool
) -> str:
    logon = profile.venue.logon
    if logon.password_tag in map(profile.dictionary.number, session.logon_tags):
        return ""
    recipe = logon.recipe_for(name)
    if recipe and logon.password_tag in recipe.own_tags:
        return ""
    is_signed = recipe and logon.password_tag in recipe.needed_tags
    required = session.password_env or logon.password_required or is_signed
    if not (required or (session.username and not recipe)):
        return ""
    account = profile.name if name == ORDERS else f"{profile.name}.{name}"
    password = os.environ.get(session.password_env) or keyring.password(account)
    password = password or (_ask(account) if may_ask else "")
    password = _fit_for_fix(password, f"the password of {account}")
    if required and not password:
        variable = _named(session.password_env, "the variable that password_env names")
        raise InputError(
            f"{account} needs a password. Set {variable}, or store it with: "
            f"keyring set {KEYRING_SERVICE} {account}"
        )
    return password


def _fit_for_fix(secret: str, what: str) -> str:
    secret = secret.rstrip("\r\n")
    if re.search(r"[\x00-\x1f\ud800-\udfff]", secret):
        raise InputError(f"{what} holds a character that FIX cannot carry.")
    return secret


def _ask(account: str) -> str:
    if not (sys.stdin and sys.stdin.isatty()):
        return ""
    try:
        return getpass.getpass(f"Password for {account}: ")
    except EOFError:
        return ""
