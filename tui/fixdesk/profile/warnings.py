"""What a venue may object to in a profile. It has the last word, so none of it is refused."""

from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message
from fixdesk.fix.validation import Reason, violations
from fixdesk.profile import checks
from fixdesk.profile.profile import IN_ANY_LOGON, Profile


def warnings_about(profile: Profile) -> list[str]:
    session, logon, title = profile.settings.session, profile.venue.logon, profile.venue.title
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
    found += _about_the_sessions_tags(profile) + _against_the_logon(profile)
    senders = [each.sender for each in checks.sessions_by_table(profile.settings).values()]
    if profile.venue.connection.key_for_each_session and len(set(senders)) < len(senders):
        found.append(f"{title} takes one connection for a key. Give each session its own.")
    given = {party.role for party in profile.settings.defaults.parties}
    roles = profile.venue.orders.party_roles
    if missing := [f"{role} ({name})" for role, name in roles.items() if role not in given]:
        found.append(
            f"{title} needs a party for each of these roles: {', '.join(missing)}. "
            'Add each to parties in [defaults], as { id = "ID", role = ROLE }.'
        )
    feed = profile.settings.market_data
    if feed and not feed.session and profile.venue.market_data.own_session:
        found.append(f"{title} has a session for market data. Add [market_data.session].")
    if profile.settings.limits.static_band_percent:
        priced = any(each.reference_price is not None for each in profile.instruments)
        if not priced:
            found.append("static_band_percent needs a reference_price in [instruments.SYMBOL].")
    return found


def _about_the_sessions_tags(profile: Profile) -> list[str]:
    found, version = [], profile.venue.protocol.appl_ver_id
    for session in checks.sessions_by_table(profile.settings).values():
        tags = profile.written_logon_tags(session)
        if tags.get(tag.HEART_BT_INT):
            found.append(f"108 in logon_tags makes the heartbeat {session.heartbeat} s.")
        if tags.get(tag.NEXT_EXPECTED_MSG_SEQ_NUM):
            found.append("789 in logon_tags is sent with the true number, as by next_expected.")
        if tags.get(tag.RESET_SEQ_NUM_FLAG) == "N" and session.reset_on_logon:
            found.append("reset_on_logon sends 141=Y, in place of the Logon's 141=N.")
        if (method := tags.get(tag.ENCRYPT_METHOD)) and method != "0":
            found.append(f"The Logon has 98={method}, but fixdesk encrypts only by TLS.")
        if version and (stated := tags.get(tag.DEFAULT_APPL_VER_ID)) and stated != version:
            found.append(f"The Logon has 1137={stated}, but messages are written for {version}.")
    return found


def _against_the_logon(profile: Profile) -> list[str]:
    """By the venue's own dictionary. A signed Logon is made only as it leaves."""
    session, rules = profile.settings.session, profile.venue.logon
    if not profile.dictionary.is_the_venues_own or rules.signature or profile.practice:
        return []
    given = {tag.USERNAME: session.username, rules.password_tag: session.password_env}
    unread = [*(n for n, value in given.items() if value), *profile.logon_variables(session)]
    body = dict.fromkeys(unread, MASK) | profile.written_logon_tags(session)
    fields = {tag.MSG_TYPE: msgtype.LOGON} | profile.header_tags(session) | body
    return [
        f"{profile.venue.title} may reject the Logon: {each.text}."
        for each in violations(Message(profile.masker.hide([*fields.items()])), profile.dictionary)
        if each.reason is not Reason.OUT_OF_ORDER
        if not (each.reason is Reason.MISSING and each.tag in {*IN_ANY_LOGON, rules.password_tag})
    ]
