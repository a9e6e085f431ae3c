"""Finding a profile, and joining it with its venue."""

import hashlib
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.extensions.base import Extension
from fixdesk.extensions.registry import LANGUAGE, extension_for
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary, code_for
from fixdesk.fix.masking import MASK, Masker
from fixdesk.fix.message import Field, Message
from fixdesk.fix.validation import Reason, stand_in, violations
from fixdesk.fix.values import Precision
from fixdesk.lines.commands import MARKET_DATA, ORDERS
from fixdesk.lines.parser import Language
from fixdesk.orders.limits import Limits
from fixdesk.profile import checks
from fixdesk.profile.instrument_file import saved_security_list
from fixdesk.profile.placeholders import refuse_unfinished
from fixdesk.profile.settings import (
    USUAL_HEARTBEAT,
    Defaults,
    FromEnvironment,
    FurtherSession,
    FurtherSessions,
    HsvfSettings,
    InstrumentsFile,
    MarketDataSettings,
    Party,
    ProfileSettings,
    SessionSettings,
    Tags,
    TlsSettings,
)
from fixdesk.text import did_you_mean
from fixdesk.tomlfile import TomlFile, merged
from fixdesk.venue import catalog
from fixdesk.venue.instruments import Instrument, Instruments, Leg, calendar_legs
from fixdesk.venue.model import Venue
from fixdesk.venue.security_list import Listed, SecurityList

_IN_ANY_LOGON = (
    *(tag.ENCRYPT_METHOD, tag.HEART_BT_INT, tag.RAW_DATA_LENGTH, tag.RESET_SEQ_NUM_FLAG),
    *(tag.DEFAULT_APPL_VER_ID, tag.NEXT_EXPECTED_MSG_SEQ_NUM),
)
_CREDENTIALS = {"username", "password_env", "secret_env", "signing_key"}

Settings = TypeVar("Settings", bound=SessionSettings)


@dataclass
class Profile:
    name: str
    settings: ProfileSettings
    venue: Venue
    dictionary: Dictionary
    folder: Path
    instruments_file: Path
    practice: bool = False
    instruments: Instruments = field(default_factory=Instruments)
    base: Path = Path()  # what the profile's file names are relative to
    skipped_logon_interval: float = 0  # what it would wait at the venue, and in practice does not

    _other_dictionaries: dict[str, Dictionary] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.instruments.blocks = self.venue.orders.instrument_blocks
        self.instruments.contracts.inverse_symbols = self.venue.inverse_symbols
        if self.venue.instruments and not self.instruments.listed.by_name:
            listed = {
                name: Listed(tuple(each.tags.items()), each.tick, each.multiplier)
                for name, each in self.venue.instruments.items()
            }
            self.instruments.take_list(SecurityList(listed))

    @cached_property
    def extension(self) -> Extension:
        return extension_for(self)

    @cached_property
    def language(self) -> Language:
        own = {name: word.value is None for name, word in self.venue.orders.own_words.items()}
        return Language(LANGUAGE.extension_verbs, own)

    def session_settings(self, session: str) -> SessionSettings:
        """Those of the order session, for one that the profile lacks."""
        feed, further = self.settings.market_data, self.settings.sessions.by_name()
        own = feed.session if feed and session == MARKET_DATA else further.get(session)
        return own or self.settings.session

    def dictionary_of(self, session: str) -> Dictionary:
        """A session for market data often has a dictionary of its own."""
        own = {} if session == ORDERS else self.session_settings(session).dictionaries
        if not own or own.items() <= self.settings.session.dictionaries.items():
            return self.dictionary
        if session not in self._other_dictionaries:
            files = catalog.dictionary_files(self.settings.venue, self.venue)
            files += [self.base / Path(name).expanduser() for name in own.values()]
            self._other_dictionaries[session] = Dictionary(files)
        return self._other_dictionaries[session]

    def header_of(self, session: str) -> dict[int, str]:
        return self.header_tags(self.session_settings(session), session)

    def header_tags(self, session: SessionSettings, name: str = ORDERS) -> dict[int, str]:
        of_the_feed = self.venue.market_data.header_tags if name == MARKET_DATA else {}
        sub_ids = {tag.SENDER_SUB_ID: session.sender_sub, tag.TARGET_SUB_ID: session.target_sub}
        own = {n: value for n, value in sub_ids.items() if value}
        own |= dict(self.numbered(session.header_tags))
        return self.venue.logon.header_tags | of_the_feed | own

    @property
    def live(self) -> bool:
        return self.settings.environment == "live"

    @property
    def decimal_mark(self) -> str:
        return self.settings.decimal_mark or ""

    @property
    def time_precision(self) -> Precision:
        """Of the times in a message's body."""
        usual: Precision = "ms" if self.venue.protocol.milliseconds else "s"
        return self.settings.session.time_precision or usual

    @property
    def limits(self) -> Limits:
        return self.settings.limits

    @property
    def firm(self) -> str:
        return self.settings.defaults.firm

    @property
    def default_account(self) -> str:
        return self.settings.defaults.account or self.venue.defaults.account

    @property
    def default_tags(self) -> tuple[Field, ...]:
        return self.numbered(self.settings.defaults.tags)

    @property
    def default_parties(self) -> list[Field]:
        parties = self.settings.defaults.parties or self.venue.defaults.parties
        fields = [(tag.NO_PARTY_IDS, str(len(parties)))] if parties else []
        for party in parties:
            fields += [(tag.PARTY_ID, party.id), (tag.PARTY_ID_SOURCE, party.source)]
            fields.append((tag.PARTY_ROLE, str(party.role)))
        return fields

    def numbered(self, tags: Tags) -> tuple[Field, ...]:
        fields = ((self.dictionary.number(name), value) for name, value in tags.items())
        return tuple((number, code_for(self.dictionary, number, value)) for number, value in fields)

    def written_logon_tags(self, session: SessionSettings) -> dict[int, str]:
        written = {name: each for name, each in session.logon_tags.items() if isinstance(each, str)}
        return self.venue.logon.tags | dict(self.numbered(written))

    def logon_variables(self, session: SessionSettings) -> dict[int, str]:
        """The variable that holds each Logon tag which is not written in the profile."""
        return {
            self.dictionary.number(name): each.env
            for name, each in session.logon_tags.items()
            if isinstance(each, FromEnvironment)
        }

    @cached_property
    def masker(self) -> Masker:
        """One for all of its sessions, since a venue may quote one's secret on another."""
        # A profile that only reads a log has no session.
        sessions = (
            checks.sessions_by_table(self.settings).values()
            if hasattr(self.settings, "session")
            else []
        )
        tags = self.dictionary.secret_tags() | set(self.venue.logon.secret_tags)
        tags.update(*(each.secret_tags for each in sessions))
        variables = [pair for each in sessions for pair in self.logon_variables(each).items()]
        names = [*(name for _, name in variables), *(each.password_env for each in sessions)]
        names += [each.secret_env for each in sessions]
        recipe = signature.recipe if (signature := self.venue.logon.signature) else None
        logon_tags = {self.venue.logon.password_tag, *(number for number, _ in variables)}
        masker = Masker(
            [os.environ.get(name, "").rstrip("\r\n") for name in names],
            tags,
            logon_tags=logon_tags | ({recipe.tag} if recipe else set()),
            names={number: self.dictionary.name(number) for number in tags},
            defaults=self._order_defaults(),
            signature=recipe.pattern if recipe else "",
        )
        for each in sessions:
            masker.learn([(tag.MSG_TYPE, msgtype.LOGON), *self.written_logon_tags(each).items()])
        return masker

    def _order_defaults(self) -> list[Field]:
        defaults = self.settings.defaults
        return [
            (tag.ACCOUNT, defaults.account),
            *self.numbered(defaults.tags),
            *((tag.PARTY_ID, party.id) for party in defaults.parties),
            *(pair for instrument in self.instruments for pair in instrument.tags),
        ]

    def use_port(self, port: int, feed_port: int = 0) -> None:
        """Point every session at the port that the practice exchange has picked."""
        settings, there = self.settings, {"port": port}
        feed = settings.market_data
        if feed and feed.session:
            feed = feed.model_copy(update={"session": feed.session.model_copy(update=there)})
        if feed and feed_port:
            feed = feed.model_copy(update={"hsvf": HsvfSettings(host="127.0.0.1", port=feed_port)})
        further = {n: s.model_copy(update=there) for n, s in settings.sessions.by_name().items()}
        changes = {"session": settings.session.model_copy(update=there), "market_data": feed}
        self.settings = settings.model_copy(
            update=changes | {"sessions": FurtherSessions(**further)}
        )

    def warnings(self) -> list[str]:
        """What the venue is likely to object to. It has the last word, so none of it is refused."""
        session, logon, title = self.settings.session, self.venue.logon, self.venue.title
        found = []
        if max(session.heartbeat, 1) < logon.min_heartbeat:
            found.append(f"{title} refuses a heartbeat below {logon.min_heartbeat} s.")
        if logon.max_heartbeat and session.heartbeat > logon.max_heartbeat:
            found.append(f"{title} refuses a heartbeat above {logon.max_heartbeat} s.")
        if logon.sender_sub == "required-on-logon" and not session.sender_sub:
            found.append(f"{title} needs sender_sub in [session].")
        if (proxy := session.own_proxy) and proxy.password:
            found.append("proxy holds a password. Put it in a variable, for proxy_password_env.")
        if logon.target and not logon.is_target(session.target):
            found.append(f'{title} usually has target = "{logon.target}".')
        found += self._against_the_logon()
        senders = [each.sender for each in checks.sessions_by_table(self.settings).values()]
        if self.venue.connection.key_for_each_session and len(set(senders)) < len(senders):
            found.append(f"{title} takes one connection for a key. Give each session its own.")
        given = {party.role for party in self.settings.defaults.parties}
        roles = self.venue.orders.party_roles
        if missing := [f"{role} ({name})" for role, name in roles.items() if role not in given]:
            found.append(
                f"{title} needs a party for each of these roles: {', '.join(missing)}. "
                'Add each to parties in [defaults], as { id = "ID", role = ROLE }.'
            )
        feed = self.settings.market_data
        if feed and not feed.session and self.venue.market_data.own_session:
            found.append(f"{title} has a session for market data. Add [market_data.session].")
        if self.settings.limits.static_band_percent:
            priced = any(each.reference_price is not None for each in self.instruments)
            if not priced:
                found.append("static_band_percent needs a reference_price in [instruments.SYMBOL].")
        return found

    def _against_the_logon(self) -> list[str]:
        """By the venue's own dictionary. A signed Logon is made only as it leaves."""
        session, rules = self.settings.session, self.venue.logon
        if not self.dictionary.is_the_venues_own or rules.signature or self.practice:
            return []
        given = {tag.USERNAME: session.username, rules.password_tag: session.password_env}
        unread = [*(n for n, value in given.items() if value), *self.logon_variables(session)]
        body = dict.fromkeys(unread, MASK) | self.written_logon_tags(session)
        fields = {tag.MSG_TYPE: msgtype.LOGON} | self.header_tags(session) | body
        return [
            f"{self.venue.title} may reject the Logon: {each.text}."
            for each in violations(Message(self.masker.hide([*fields.items()])), self.dictionary)
            if each.reason is not Reason.OUT_OF_ORDER
            if not (
                each.reason is Reason.MISSING and each.tag in {*_IN_ANY_LOGON, rules.password_tag}
            )
        ]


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
    settings = ProfileSettings(venue=reference, session=_practice_session(venue))
    return _practice_profile(reference, f"practice-{reference}", settings, venue, dictionary)


def venue_profile(name: str) -> Profile:
    """For listing or judging a venue's cases, which needs no practice exchange."""
    venue = catalog.load_venue(name)
    if venue.practice:
        return load_profile(name, practice=True)
    settings = ProfileSettings(venue=name, session=_practice_session(venue))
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
        return _practice_profile(
            path.stem, f"practice-{_storage_name(path)}", settings, venue, dictionary
        )
    settings = _as_the_venue_asks(settings, venue)
    checks.check_safety(file, settings)
    checks.check_environment(file, settings, venue)
    for keys, session in checks.sessions_by_table(settings).items():
        checks.check_session(file, keys, session, venue, dictionary)
    folder = _folder(path)
    profile = Profile(path.stem, settings, venue, dictionary, folder, path)
    profile.base = path.parent.absolute()
    if listed := saved_security_list(folder, settings.session):
        profile.instruments.take_list(SecurityList(listed))
    _define_instruments(profile, settings)
    _refuse_words_for_secrets(file, profile)
    return profile


def _as_the_venue_asks(settings: ProfileSettings, venue: Venue) -> ProfileSettings:
    """With its TLS. A session for its market data that names no credentials has the orders'."""

    def completed(session: Settings) -> Settings:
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


def _define_instruments(profile: Profile, source: InstrumentsFile) -> None:
    for symbol, each in source.instruments.items():
        tags = profile.numbered(each.tags)
        legs = tuple(Leg(leg.symbol, leg.side, leg.ratio) for leg in each.legs)
        legs = legs or profile.instruments[symbol].legs
        limits = Limits(**each.model_dump(include=set(Limits.model_fields), exclude_unset=True))
        rules = (each.tick, each.reference_price, each.multiplier)
        instrument = Instrument(
            symbol, tags, *rules, legs, each.size, limits, each.currency.upper()
        )
        is_stated = "multiplier" in each.model_fields_set
        profile.instruments.define(replace(instrument, states_multiplier=is_stated))


def _practice_session(venue: Venue, heartbeat: int = USUAL_HEARTBEAT) -> SessionSettings:
    """The port is a stand-in until the practice exchange has picked its own."""
    return SessionSettings(
        host="127.0.0.1",
        port=1,
        sender="CLIENT",
        target=venue.logon.target or "VENUE",
        sender_sub="FIXDESK" if venue.logon.sender_sub == "required-on-logon" else "",
        username="PRACTICE" if venue.connection.username else "",
        heartbeat=heartbeat,
    )


def _practice_profile(
    name: str, storage_name: str, settings: ProfileSettings, venue: Venue, dictionary: Dictionary
) -> Profile:
    if not venue.practice:
        playable = ", ".join(catalog.practice_venue_names())
        raise InputError(f"{settings.venue} has no practice exchange. These have: {playable}.")
    account = settings.defaults.account or venue.defaults.account or venue.practice.account
    own_parties = settings.defaults.parties or [
        Party(id=each.id, role=each.role, source=each.source) for each in venue.defaults.parties
    ]
    given = {party.role for party in own_parties}
    parties = own_parties + [
        Party(id=party, role=role)
        for role, party in venue.practice.parties.items()
        if role not in given
    ]
    secret_tags = [
        number
        for each in checks.sessions_by_table(settings).values()
        for number in each.secret_tags
    ]
    session = _practice_session(venue, settings.session.heartbeat or USUAL_HEARTBEAT)
    added = {tag.MSG_TYPE, *tag.SET_BY_SESSION, *venue.logon.header_tags}
    header = {str(n): stand_in(n, dictionary) for n in dictionary.header.required if n not in added}
    session = session.model_copy(
        update={"secret_tags": secret_tags, "header_tags": header, "min_logon_interval": 0}
    )
    has_books = dictionary.layout(msgtype.MARKET_DATA_REQUEST) is not None
    feed_ids = {"sender": venue.connection.market_data_sender(session.sender)}
    feed_ids["target"] = venue.practice.market_data_target
    feed_session = session.model_copy(update=feed_ids)
    feed = MarketDataSettings(
        symbols=list(venue.practice.instruments),
        depth=settings.market_data.depth if settings.market_data else 0,
        session=feed_session if venue.market_data.own_session else None,
    )
    client = venue.practice_client
    own_tags = {dictionary.number(name) for name in settings.defaults.tags}
    tags = {str(number): value for number, value in client.tags.items() if number not in own_tags}
    senders = {"second": client.second_sender, "drop_copy": client.drop_copy_sender}
    further = {
        name: FurtherSession(
            **session.model_dump(exclude_unset=True) | {"sender": sender}, on_request=True
        )
        for name, sender in senders.items()
        if sender
    }
    own_interval = settings.session.min_logon_interval
    settings = settings.model_copy(
        update={
            "sessions": FurtherSessions(**further),
            "environment": "test",
            "session": session,
            "market_data": feed if has_books or venue.practice.feed == "hsvf" else None,
            "defaults": Defaults(
                account=account,
                firm=client.firm,
                tags=tags | settings.defaults.tags,
                parties=parties,
            ),
        }
    )
    folder = paths.user_data() / storage_name
    saved = folder / "instruments.toml"
    profile = Profile(name, settings, venue, dictionary, folder, saved, practice=True)
    profile.skipped_logon_interval = (
        venue.logon.min_interval if own_interval is None else own_interval
    )
    for symbol, each in venue.practice.instruments.items():
        legs = calendar_legs(*each.legs) if each.legs else ()
        profile.instruments.define(
            Instrument(
                symbol, tuple(each.tags.items()), each.tick, each.price, each.multiplier, legs
            )
        )
    _define_instruments(profile, settings)
    if saved.exists():
        _define_instruments(profile, TomlFile(saved).read(InstrumentsFile))
    return profile


def means_a_venue(reference: str) -> bool:
    """A word may name a user's profile or a venue, and the profile comes first."""
    is_own = any(path.stem == reference for path in user_profile_paths())
    return reference in catalog.venue_names() and not is_own
