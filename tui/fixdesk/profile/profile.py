"""A user's settings, joined with their venue and its dictionary."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from fixdesk.extensions.base import Extension
from fixdesk.extensions.registry import LANGUAGE, extension_for
from fixdesk.fix import msgtype, tag
from fixdesk.fix.credentials import Credentials
from fixdesk.fix.dictionary import Dictionary, code_for
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Field
from fixdesk.fix.values import Precision, currency_code
from fixdesk.lines.commands import MARKET_DATA, ORDERS
from fixdesk.lines.parser import Language
from fixdesk.orders.limits import Limits
from fixdesk.profile import checks
from fixdesk.profile.settings import (
    FromEnvironment,
    FurtherSessions,
    HsvfSettings,
    InstrumentsFile,
    ProfileSettings,
    SessionSettings,
    Tags,
)
from fixdesk.venue import catalog
from fixdesk.venue.instruments import Instrument, Instruments, Leg
from fixdesk.venue.model import Venue
from fixdesk.venue.security_list import Listed, SecurityList

IN_ANY_LOGON = (
    *(tag.ENCRYPT_METHOD, tag.HEART_BT_INT, tag.RAW_DATA_LENGTH, tag.RESET_SEQ_NUM_FLAG),
    *(tag.DEFAULT_APPL_VER_ID, tag.NEXT_EXPECTED_MSG_SEQ_NUM),
)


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
        return Language(LANGUAGE.extension_verbs, LANGUAGE.order_types, own)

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

    def _sessions(self) -> list[SessionSettings]:
        """A profile that only reads a log has none."""
        has_any = hasattr(self.settings, "session")
        return list(checks.sessions_by_table(self.settings).values()) if has_any else []

    def credentials(self, *, numbers_too: bool = False) -> Credentials:
        tags = self.venue.logon.credential_tags
        own = [{tag.SENDER_COMP_ID: x.sender, tag.USERNAME: x.username} for x in self._sessions()]
        credentials = Credentials(tags, self.venue.logon.target)
        credentials.add((each.get(n, "") for each in own for n in tags), numbers_too=numbers_too)
        return credentials

    @cached_property
    def masker(self) -> Masker:
        """One for all of its sessions, since a venue may quote one's secret on another."""
        sessions = self._sessions()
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


def define_instruments(profile: Profile, source: InstrumentsFile) -> None:
    for symbol, each in source.instruments.items():
        tags = profile.numbered(each.tags)
        legs = tuple(Leg(leg.symbol, leg.side, leg.ratio) for leg in each.legs)
        legs = legs or profile.instruments[symbol].legs
        limits = Limits(**each.model_dump(include=set(Limits.model_fields), exclude_unset=True))
        rules = (each.tick, each.reference_price, each.multiplier)
        instrument = Instrument(
            symbol, tags, *rules, legs, each.size, limits, currency_code(each.currency)
        )
        is_stated = "multiplier" in each.model_fields_set
        profile.instruments.define(replace(instrument, states_multiplier=is_stated))
