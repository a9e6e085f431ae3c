"""Finding a profile, and reading its file."""

import hashlib
from pathlib import Path
from typing import TypeVar

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary, code_for
from fixdesk.profile import checks
from fixdesk.profile.instrument_file import saved_security_list
from fixdesk.profile.placeholders import fill_in_for_practice, refuse_unfinished
from fixdesk.profile.practice import practice_profile, practice_session
from fixdesk.profile.profile import Profile, define_instruments
from fixdesk.profile.settings import (
    FurtherSessions,
    ProfileSettings,
    SessionSettings,
    TlsSettings,
)
from fixdesk.text import did_you_mean
from fixdesk.tomlfile import TomlFile, merged
from fixdesk.venue import catalog
from fixdesk.venue.model import Venue
from fixdesk.venue.security_list import SecurityList

_CREDENTIALS = {"username", "password_env", "secret_env", "signing_key"}

Settings = TypeVar("Settings", bound=SessionSettings)


def user_profile_paths() -> list[Path]:
    return sorted(paths.user_profiles().glob("*.toml"))


def load_profile(reference: str, *, practice: bool = False) -> Profile:
    """`reference` is a user's profile by name, a path, or (for practice) a venue."""
    path = _locate(reference)
    if path:
        return _from_file(path, practice)
    if not practice:
        raise InputError(
            f'"{reference}" is a venue, so it has no host to connect to. Add --practice, or make '
            f"a profile: fixdesk profile new NAME --venue {reference}"
        )
    venue = catalog.load_venue(reference)
    dictionary = Dictionary(catalog.dictionary_files(reference, venue))
    settings = ProfileSettings(venue=reference, session=practice_session(venue))
    return practice_profile(reference, f"practice-{reference}", settings, venue, dictionary)


def venue_profile(name: str) -> Profile:
    """For listing or judging a venue's cases, which needs no practice exchange."""
    venue = catalog.load_venue(name)
    if venue.practice:
        return load_profile(name, practice=True)
    settings = ProfileSettings(venue=name, session=practice_session(venue))
    dictionary = Dictionary(catalog.dictionary_files(name, venue))
    folder = paths.user_data() / f"practice-{name}"
    return Profile(name, settings, venue, dictionary, folder, folder / "instruments.toml", True)


def _locate(reference: str) -> Path | None:
    if reference.lower().endswith(".toml") or "/" in reference:
        return Path(reference).expanduser()
    known = {path.stem: path for path in user_profile_paths()}
    if reference in known or reference in catalog.venue_names():
        return known.get(reference)
    hint = did_you_mean(reference, [*known, *catalog.venue_names()], "Try: fixdesk profile list")
    raise InputError(f'there is no profile or venue "{reference}".{hint}')


def folder_of(reference: str) -> Path | None:
    """Where a profile keeps its journals, even if it can no longer be read."""
    path = _locate(reference)
    return _folder(path) if path else None


def _folder(path: Path) -> Path:
    return paths.user_data() / f"profile-{_storage_name(path)}"


def _from_file(path: Path, practice: bool) -> Profile:
    file = TomlFile(path)
    checks.refuse_written_password(file)
    if practice:
        fill_in_for_practice(file.data)
    refuse_unfinished(file, practice=practice)
    settings = file.read(ProfileSettings)
    try:
        catalog.venue_folder(settings.venue)
    except InputError as error:
        raise file.error(("venue",), str(error)) from None
    own = _own_dictionaries(file, settings)
    venue = catalog.load_venue(settings.venue, own)
    if settings.dialect:
        changed = merged(catalog.venue_data(settings.venue, own), settings.dialect)
        venue = file.read(Venue, changed, under=("dialect",))
    dictionary = Dictionary([*catalog.dictionary_files(settings.venue, venue), *own])
    checks.check_tags(file, settings, dictionary)
    checks.check_secret_tags(file, settings, venue, dictionary)
    if practice:
        return practice_profile(
            path.stem, f"practice-{_storage_name(path)}", settings, venue, dictionary
        )
    settings = _as_the_venue_asks(settings, venue, dictionary)
    checks.check_safety(file, settings)
    checks.check_environment(file, settings, venue)
    for keys, session in checks.sessions_by_table(settings).items():
        checks.check_session(file, keys, session, venue, dictionary)
    folder = _folder(path)
    profile = Profile(path.stem, settings, venue, dictionary, folder, path)
    profile.base = path.parent.absolute()
    if listed := saved_security_list(folder, settings.session):
        profile.instruments.take_list(SecurityList(listed))
    define_instruments(profile, settings)
    _refuse_words_for_secrets(file, profile)
    return profile


def _as_its_logon_says(session: Settings, dictionary: Dictionary) -> Settings:
    """A Logon tag that promises the venue a behaviour turns that behaviour on."""
    changes: dict[str, object] = {}
    for name, value in session.logon_tags.items():
        number = dictionary.number(name)
        code = code_for(dictionary, number, value) if isinstance(value, str) else ""
        if number == tag.HEART_BT_INT and code:
            changes["heartbeat"] = int(code)
        elif number == tag.NEXT_EXPECTED_MSG_SEQ_NUM and code:
            changes["next_expected"] = True
        elif number == tag.RESET_SEQ_NUM_FLAG and code and not session.reset_on_logon:
            changes["reset_on_logon"] = code == "Y"
    return session.model_copy(update=changes)


def _as_the_venue_asks(
    settings: ProfileSettings, venue: Venue, dictionary: Dictionary
) -> ProfileSettings:
    """With its TLS. A session for its market data that names no credentials has the orders'."""

    def completed(session: Settings) -> Settings:
        session = _as_its_logon_says(session, dictionary)
        needs_tls = venue.connection.tls and session.tls is None and session.remote_host
        return session.model_copy(update={"tls": TlsSettings()}) if needs_tls else session

    further = {name: completed(each) for name, each in settings.sessions.by_name().items()}
    if (feed := settings.market_data) and (own := feed.session):
        shares_its_key = venue.connection.port and not venue.connection.key_for_each_session
        if shares_its_key and own.model_fields_set.isdisjoint(_CREDENTIALS):
            own = own.model_copy(update=settings.session.model_dump(include=_CREDENTIALS))
        feed = feed.model_copy(update={"session": completed(own)})
    changes = {"session": completed(settings.session), "market_data": feed}
    return settings.model_copy(update=changes | {"sessions": FurtherSessions(**further)})


def _refuse_words_for_secrets(file: TomlFile, profile: Profile) -> None:
    """A typed line is masked by its tags, so what follows a word would be kept in clear."""
    for name, word in profile.venue.orders.own_words.items():
        typed = f"{word.tag}=value"
        if not (word.values or word.value) and profile.masker.typed(typed) != typed:
            is_here = name in profile.settings.dialect.get("orders", {}).get("words", {})
            raise file.error(
                ("dialect", "orders", "words", name) if is_here else ("venue",),
                f'the word "{name}" would show a secret, {profile.dictionary.label(word.tag)}, '
                f"wherever lines are kept. Remove the word, and type {word.tag}=VALUE.",
            )


def _storage_name(path: Path) -> str:
    """Two files of one name in different folders must not share a journal."""
    if path.parent.resolve() == paths.user_profiles().resolve():
        return path.stem
    return f"{path.stem}-{hashlib.sha256(bytes(path.resolve())).hexdigest()[:10]}"


def _own_dictionaries(file: TomlFile, settings: ProfileSettings) -> list[Path]:
    """Those of the order session. Any other's are only read, so that a fault shows now."""
    own = []
    for keys, session in checks.sessions_by_table(settings).items():
        for key, name in session.dictionaries.items():
            path = file.path.parent / Path(name).expanduser()
            try:
                Dictionary([path])
            except InputError as error:
                raise file.error((*keys, key), str(error)) from None
            own += [path] * (session is settings.session)
    return own


def means_a_venue(reference: str) -> bool:
    """A word may name a user's profile or a venue, and the profile comes first."""
    is_own = any(path.stem == reference for path in user_profile_paths())
    return reference in catalog.venue_names() and not is_own
