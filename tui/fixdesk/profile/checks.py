"""What a profile's file must get right beyond its form. Each error names the line."""

from collections.abc import Mapping

from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary, code_for
from fixdesk.fix.secret_tags import BOOKED
from fixdesk.lines.commands import ORDERS
from fixdesk.lines.session_lines import LONGEST_HEARTBEAT
from fixdesk.profile.settings import (
    FromEnvironment,
    ProfileSettings,
    SessionSettings,
)
from fixdesk.tls import UnusableFile, client_context
from fixdesk.tomlfile import KeyPath, TomlFile
from fixdesk.venue.logon import OF_THE_LOGON
from fixdesk.venue.model import Venue

_SET_BY_FIXDESK = tag.SET_BY_SESSION | {tag.MSG_TYPE, tag.POSS_DUP_FLAG}
_NOT_ON_EVERY_MESSAGE = (BOOKED | OF_THE_LOGON) - _SET_BY_FIXDESK


def refuse_written_password(file: TomlFile) -> None:
    session = file.data.get("session")
    if isinstance(session, dict) and "password" in session:
        raise file.error(
            ("session", "password"),
            "a profile holds no password. Put it in an environment variable, and name that "
            'variable here: password_env = "VENUE_PASSWORD".',
        )


def sessions_by_table(settings: ProfileSettings) -> dict[KeyPath, SessionSettings]:
    sessions: dict[KeyPath, SessionSettings] = {("session",): settings.session}
    if settings.market_data and settings.market_data.session:
        sessions["market_data", "session"] = settings.market_data.session
    for name, session in settings.sessions.by_name().items():
        sessions["sessions", name] = session
    return sessions


def check_tags(file: TomlFile, settings: ProfileSettings, dictionary: Dictionary) -> None:
    tables: dict[KeyPath, Mapping[str, object]] = {("defaults", "tags"): settings.defaults.tags}
    tables |= {
        (*keys, "logon_tags"): each.logon_tags for keys, each in sessions_by_table(settings).items()
    }
    tables |= {
        (*keys, "header_tags"): each.header_tags
        for keys, each in sessions_by_table(settings).items()
    }
    tables |= {("instruments", s, "tags"): each.tags for s, each in settings.instruments.items()}
    for keys, tags in tables.items():
        for name, value in tags.items():
            try:
                number = dictionary.number(name)
                if isinstance(value, str):
                    code_for(dictionary, number, value)
            except InputError as error:
                raise file.error((*keys, name), str(error)) from None
            if keys[-1] == "header_tags" and number in _NOT_ON_EVERY_MESSAGE:
                reason = f"{dictionary.label(number)} cannot go on every message. Remove it."
                raise file.error((*keys, name), reason)
            if number in _SET_BY_FIXDESK:
                reason = f"{dictionary.label(number)} is set by the session. Remove it."
                raise file.error((*keys, name), reason)
            if keys[-1] == "logon_tags" and (reason := _unkept_promise(number, value)):
                raise file.error((*keys, name), f"{dictionary.label(number)} {reason}")


def _unkept_promise(number: int, value: object) -> str:
    if number == tag.HEART_BT_INT and isinstance(value, str) and value:
        is_usable = value.isdecimal() and len(value) < 10 and int(value) <= LONGEST_HEARTBEAT
        return "" if is_usable else f"must be 0 to {LONGEST_HEARTBEAT}. Set heartbeat instead."
    if number == tag.NEXT_EXPECTED_MSG_SEQ_NUM and isinstance(value, FromEnvironment):
        return "changes with each Logon. Set next_expected = true instead."
    return ""


def check_secret_tags(
    file: TomlFile, settings: ProfileSettings, venue: Venue, dictionary: Dictionary
) -> None:
    secret: list[tuple[KeyPath, int]] = [(("venue",), n) for n in venue.logon.secret_tags]
    for keys, session in sessions_by_table(settings).items():
        secret += [((*keys, "secret_tags"), number) for number in session.secret_tags]
        secret += [
            ((*keys, "logon_tags", name), dictionary.number(name))
            for name, value in session.logon_tags.items()
            if isinstance(value, FromEnvironment)
        ]
    for keys, number in secret:
        if number in BOOKED:
            raise file.error(
                keys,
                f"{dictionary.label(number)} cannot be a secret: sessions and orders are followed "
                "by it, so the journal must hold it in clear.",
            )


def check_safety(file: TomlFile, settings: ProfileSettings) -> None:
    for keys, session in sessions_by_table(settings).items():
        try:
            if tls := session.tls_config(file.path.parent):
                client_context(tls)
        except UnusableFile as error:
            raise file.error((*keys, "tls", error.key), f"{error}.") from None
        if settings.environment is None and session.remote_host:
            raise file.error(
                (*keys, "host"),
                f"{session.remote_host} is not this machine, so say what it is: add "
                'environment = "test" or environment = "live" at the top of the file.',
            )
    missing = [k for k in ("max_quantity", "max_value") if getattr(settings.limits, k) is None]
    if settings.environment == "live" and missing:
        reason = f"a live profile needs {' and '.join(missing)} in [limits]."
        raise file.error(("environment",), reason)


def check_environment(file: TomlFile, settings: ProfileSettings, venue: Venue) -> None:
    """A host that was changed to production must not keep the freedoms of a test profile."""
    host = venue.connection.hosts.get("live")
    for keys, session in sessions_by_table(settings).items():
        hosts = [each.host.lower().rstrip(".") for each in session.addresses]
        is_only_live = host != venue.connection.hosts.get("test")
        if settings.environment != "live" and host in hosts and is_only_live:
            reason = f'{host} trades real money. Set environment = "live", or use the test host.'
            raise file.error((*keys, "host"), reason)
        prefix = venue.connection.live_senders
        is_live = prefix and session.sender.lower().startswith(prefix) and session.remote_host
        if settings.environment != "live" and is_live:
            reason = f'{session.sender} trades real money. Set environment = "live".'
            raise file.error((*keys, "sender"), reason)


def check_session(
    file: TomlFile, keys: KeyPath, session: SessionSettings, venue: Venue, dictionary: Dictionary
) -> None:
    version = venue.protocol.begin_string
    if version < "FIX.4.2" and session.time_precision not in (None, "s"):
        raise file.error((*keys, "time_precision"), f"{version} has whole seconds. Remove it.")
    resets = venue.logon.reset if session.reset_on_logon is None else session.reset_on_logon
    if venue.logon.reset_required and not resets:
        raise file.error(
            keys,
            f"fixdesk cannot resume a session at {venue.title}: each Logon must have 141=Y. "
            "Remove reset_on_logon = false, and any 141 in logon_tags.",
        )
    if session.proxy_password_env and not ((proxy := session.own_proxy) and proxy.user):
        reason = 'the proxy has no user. Write it like "http://USER@HOST:PORT".'
        raise file.error((*keys, "proxy_password_env"), reason)
    name = next((str(key) for key in keys if key not in ("session", "sessions")), ORDERS)
    recipe, table = venue.logon.recipe_for(name), f"[{'.'.join(map(str, keys))}]"
    key = "signing_key" if session.signing_key else "secret_env" if session.secret_env else ""
    if key and not venue.logon.signature:
        reason = f"{venue.title} has no [logon.signature] to sign by. Remove {key}."
        raise file.error((*keys, key), reason)
    if not recipe:
        return
    if not key:
        usual = "signing_key" if recipe.algorithm == "ed25519" else "secret_env"
        raise file.error(keys, f"{venue.title} takes a signed Logon. Add {usual} to {table}.")
    own_keys = {
        tag.USERNAME: "username",
        tag.SENDER_SUB_ID: "sender_sub",
        tag.TARGET_SUB_ID: "target_sub",
    }
    given = {
        *(number for number, own_key in own_keys.items() if getattr(session, own_key)),
        *map(dictionary.number, [*session.logon_tags, *session.header_tags]),
        *(
            *venue.logon.tags,
            *venue.logon.header_tags,
            venue.logon.password_tag,
            tag.RESET_SEQ_NUM_FLAG,
        ),
        tag.DEFAULT_APPL_VER_ID,
    }
    for number in sorted(recipe.needed_tags - given):
        fix = own_keys.get(number, f"{number} to logon_tags")
        reason = f"{venue.title} signs {dictionary.label(number)}. Add {fix} in {table}."
        raise file.error(keys, reason)
