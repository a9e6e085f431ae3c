"""The text of a new profile."""

import tomlkit

from fixdesk.fix import msgtype, tag
from fixdesk.tomlfile import FORMAT
from fixdesk.venue import catalog

_FEED_ON_THE_ORDER_SESSION = """\
# [market_data]  # asks for 35=V prices on the same session
# symbols = ["XYZ"]"""
_FEED_ON_ITS_OWN_SESSION = """\
# [market_data]
# symbols = ["XYZ"]
# [market_data.session]  # takes the keys of [session]
# host = {host}
# port = {port}
# sender = {sender}
# target = {target}
# password_env = "FEED_PASSWORD\""""


def profile_text(
    venue_name: str, host: str, port: int, sender: str, target: str, environment: str | None
) -> str:
    """What this venue or environment requires is switched on; the rest is commented out."""
    venue = catalog.load_venue(venue_name)

    def line(needed: object, text: str) -> str:
        return text if needed else f"# {text}"

    def quoted(text: str) -> str:
        return tomlkit.string(text).as_string()

    live = environment == "live"
    needs_account = tag.ACCOUNT in venue.messages[msgtype.NEW_ORDER].required
    needs_sub = venue.logon.sender_sub == "required-on-logon"
    parties = ["parties = ["]
    for role, name in venue.orders.party_roles.items():
        example = venue.practice.parties.get(role, "ID") if venue.practice else "ID"
        parties.append(f"  {{ id = {quoted(example)}, role = {role} }},  # {name}")
    parties_text = "\n".join([*parties, "]\n"]) if venue.orders.party_roles else ""
    feed_text = _FEED_ON_THE_ORDER_SESSION
    if venue.market_data.own_session:
        feed_target = venue.practice.market_data_target if venue.practice else "MARKETDATA"
        feed_text = _FEED_ON_ITS_OWN_SESSION.format(
            host=quoted(host), port=port, sender=quoted(sender), target=quoted(feed_target)
        )
    return f"""\
format = {FORMAT}
venue = {quoted(venue_name)}
# "test" or "live"; needed unless the host is this machine
{line(environment, f'environment = "{environment or "test"}"')}

[session]
host = {quoted(host)}
port = {port}
sender = {quoted(sender)}
target = {quoted(target or venue.logon.target or "VENUE")}
# heartbeat = 30
{line(needs_sub, 'sender_sub = "TRADER1"')}
# username = "u1"
# The name of a variable that holds the password
{line(venue.logon.password_required, 'password_env = "VENUE_PASSWORD"')}
# reset_on_logon = {str(venue.logon.reset).lower()}
# min_logon_interval = {venue.logon.min_interval:g}  # seconds

# The table alone turns TLS on
# [session.tls]
# ca_file = "ca.pem"  # also cert_file, key_file and server_name

[defaults]
{line(needs_account, 'account = "100"')}
# tags = {{ 77 = "O" }}
{parties_text}
[limits]
{line(live, "max_quantity = 10")}
{line(live, "max_value = 10_000")}  # quantity x price x multiplier
# messages_per_second = 20
# static_band_percent = 10  # around an instrument's reference_price
# dynamic_band_percent = 3  # around the last trade

{feed_text}

# [instruments.XYZ]
# tick = 0.25
# reference_price = 100
"""
