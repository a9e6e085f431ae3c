"""A profile's session, as the engine needs it told."""

from pathlib import Path

from fixdesk.desk.passwords import logon_secrets
from fixdesk.engine.protocol import SessionConfig
from fixdesk.fix import tag
from fixdesk.fix.masking import Secret
from fixdesk.lines.commands import MARKET_DATA, ORDERS
from fixdesk.profile.load import Profile
from fixdesk.profile.settings import SessionSettings

_TABLES = {ORDERS: "session", MARKET_DATA: "market_data.session"}


def resets_at_logon(profile: Profile, session: SessionSettings) -> bool:
    reset = profile.venue.logon.reset if session.reset_on_logon is None else session.reset_on_logon
    return reset or profile.written_logon_tags(session).get(tag.RESET_SEQ_NUM_FLAG) == "Y"


def session_config(
    profile: Profile, name: str, session: SessionSettings, journal: Path, password: Secret | None
) -> SessionConfig:
    rules = profile.venue.logon
    header = {tag.SENDER_SUB_ID: session.sender_sub, tag.TARGET_SUB_ID: session.target_sub}
    logon = {tag.USERNAME: session.username, rules.password_tag: password.value if password else ""}
    if rules.sender_sub == "required-on-logon":
        logon[tag.SENDER_SUB_ID] = header.pop(tag.SENDER_SUB_ID)
    from_variables = logon_secrets(profile, session)
    logon |= profile.written_logon_tags(session) | from_variables
    if logon.get(tag.RAW_DATA):
        logon[tag.RAW_DATA_LENGTH] = str(len(logon[tag.RAW_DATA].encode()))
    interval = session.min_logon_interval
    status = profile.venue.orders.mass_status
    profile.masker.add(password.value if password else "", *from_variables.values())
    return SessionConfig(
        name=name,
        journal=journal,
        host=session.host,
        port=session.port,
        begin_string=profile.venue.protocol.begin_string,
        appl_ver_id=profile.venue.protocol.appl_ver_id,
        sender=session.sender,
        target=session.target,
        heartbeat=session.heartbeat,
        reset=resets_at_logon(profile, session),
        min_logon_interval=rules.min_interval if interval is None else interval,
        header=tuple(pair for pair in header.items() if pair[1]),
        logon=tuple(pair for pair in logon.items() if pair[1]),
        masker=profile.masker,
        durable=profile.live,
        tls=session.tls_config(profile.base),
        table=_TABLES.get(name, f"sessions.{name}"),
        types_without_header=(status.type,) if status and status.refuses_sub_ids else (),
    )
