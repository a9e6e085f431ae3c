"""A profile for the practice exchange, made from a venue or from a user's own profile."""

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.layouts import Layout
from fixdesk.fix.validation import stand_in
from fixdesk.profile import checks
from fixdesk.profile.profile import IN_ANY_LOGON, Profile, define_instruments
from fixdesk.profile.settings import (
    USUAL_HEARTBEAT,
    Defaults,
    FurtherSession,
    FurtherSessions,
    InstrumentsFile,
    MarketDataSettings,
    Party,
    ProfileSettings,
    SessionSettings,
)
from fixdesk.tomlfile import TomlFile
from fixdesk.venue import catalog
from fixdesk.venue.instruments import Instrument, calendar_legs
from fixdesk.venue.model import Venue
from fixdesk.venue.practice_defaults import logon_tags_for


def practice_session(venue: Venue, heartbeat: int = USUAL_HEARTBEAT) -> SessionSettings:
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


def practice_profile(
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
    session = practice_session(venue, settings.session.heartbeat or USUAL_HEARTBEAT)
    added = {tag.MSG_TYPE, *tag.SET_BY_SESSION, *venue.logon.header_tags}
    header = {str(n): stand_in(n, dictionary) for n in dictionary.header.required if n not in added}
    logon = dictionary.layout(msgtype.LOGON) or Layout()
    given = {*IN_ANY_LOGON, *venue.logon.tags, *[tag.USERNAME] * bool(session.username)}
    given |= {venue.logon.password_tag} if venue.logon.password_required else set()
    changes = {
        "secret_tags": secret_tags,
        "header_tags": header,
        "min_logon_interval": 0,
        "logon_tags": logon_tags_for(dictionary, given),
        "reset_on_logon": tag.RESET_SEQ_NUM_FLAG in logon.required or None,
        "next_expected": tag.NEXT_EXPECTED_MSG_SEQ_NUM in logon.required,
    }
    session = session.model_copy(update=changes)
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
        rules = (each.tick, each.price, each.multiplier, legs)
        named, is_stated = tuple(each.tags.items()), "multiplier" in each.model_fields_set
        profile.instruments.define(
            Instrument(symbol, named, *rules, currency=each.currency, states_multiplier=is_stated)
        )
    define_instruments(profile, settings)
    if saved.exists():
        define_instruments(profile, TomlFile(saved).read(InstrumentsFile))
    return profile
