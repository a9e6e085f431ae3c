"""A new profile: its text, and its file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import tomlkit

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.lines.commands import ORDERS, CancelOn
from fixdesk.profile.placeholders import is_this_machine, placeholder
from fixdesk.tomlfile import FORMAT
from fixdesk.venue import catalog
from fixdesk.venue.model import Venue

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
_FEED_AT_A_KNOWN_HOST = """

[market_data.session]  # logs on with the credentials of [session]
host = {host}
port = {port}
sender = {sender}
target = {target}"""
_FEED_WITH_ITS_OWN_KEY = """

[market_data.session]  # needs a key of its own; without prices, delete both tables
host = {host}
port = {port}
sender = {sender}
target = {target}
password_env = "FEED_PASSWORD"
secret_env = "FEED_SECRET\""""
USUAL_PORT, USUAL_SENDER = 9878, "CLIENT"


@dataclass(frozen=True)
class Details:
    """What the user has said beyond the address. The two limits are plain digits."""

    sender_sub: str = ""
    username: str = ""
    password_env: str = ""
    tls: bool = False
    ca_file: str = ""
    account: str = ""
    parties: Mapping[int, str] = field(default_factory=dict)
    max_quantity: str = ""
    max_value: str = ""


def needs_account(venue: Venue) -> bool:
    return tag.ACCOUNT in venue.messages[msgtype.NEW_ORDER].required


def profile_text(
    venue_name: str,
    host: str,
    port: int,
    sender: str,
    target: str,
    environment: str | None,
    details: Details | None = None,
) -> str:
    """What is given or required is switched on; the rest is commented out, with an example.

    With no `host` or `port`, they are those of the venue's file, or else this machine's.
    """
    venue, given = catalog.load_venue(venue_name), details or Details()
    usual, feed_address = venue.connection, (host, port)
    kind: Literal["test", "live"] = "live" if environment == "live" else "test"
    if kind in usual.hosts and host in ("", usual.hosts[kind]):
        host, environment = usual.hosts[kind], kind
        feed_address = usual.market_data_hosts.get(kind, host), usual.market_data_port
    elif usual.market_data_port and port in (0, usual.port):
        feed_address = host, usual.market_data_port
    if usual.host and not host:
        host, environment = placeholder(usual.host), kind
    sender = sender or (placeholder(usual.sender) if usual.sender else USUAL_SENDER)
    host, port = host or "127.0.0.1", port or usual.port or USUAL_PORT
    feed_host, feed_port = feed_address[0] or host, feed_address[1] or port
    has_tls = given.tls or (usual.tls and not is_this_machine(host))

    def line(needed: object, text: str) -> str:
        return text if needed else f"# {text}"

    def quoted(text: str) -> str:
        return tomlkit.string(text).as_string()

    def setting(key: str, example: str, *, needed: bool = False) -> str:
        value = getattr(given, key)
        return line(value or needed, f"{key} = {quoted(value or example)}")

    def limit(key: str, example: str) -> str:
        value = getattr(given, key)
        return line(value or environment == "live", f"{key} = {value or example}")

    needs_sub = venue.logon.sender_sub == "required-on-logon"
    parties = ["parties = ["]
    for role, name in venue.orders.party_roles.items():
        example = venue.practice.parties.get(role, "ID") if venue.practice else "ID"
        parties.append(
            f"  {{ id = {quoted(given.parties.get(role, example))}, role = {role} }},  # {name}"
        )
    parties_text = "\n".join([*parties, "]\n"]) if venue.orders.party_roles else ""
    recipe, signing_text = venue.logon.recipe_for(ORDERS), ""
    signed = recipe.needed_tags if recipe else set()
    if recipe and recipe.algorithm == "ed25519":
        signing_text = 'signing_key = "key.pem"  # signs the Logon; relative to this file\n'
    elif recipe:
        signing_text = 'secret_env = "VENUE_SECRET"  # the variable whose value signs the Logon\n'
    wanted = usual.username or "your API key or user name" * (tag.USERNAME in signed)
    username = placeholder(wanted) if wanted else "u1"
    needs_password = venue.logon.password_required or venue.logon.password_tag in signed
    feed_text = _FEED_ON_THE_ORDER_SESSION
    if usual.symbols:
        feed_text = f"[market_data]\nsymbols = {tomlkit.item(usual.symbols).as_string()}"
    if usual.key_for_each_session:
        feed_text += _FEED_WITH_ITS_OWN_KEY.format(
            host=quoted(feed_host),
            port=feed_port,
            sender=quoted(placeholder("a second API key")),
            target=quoted(target or venue.logon.target),
        )
        if details:
            # The form that gave these has no place for a second key.
            feed_text = "\n".join(f"# {each}" for each in feed_text.split("\n") if each)
    elif usual.symbols and venue.market_data.own_session:
        feed_text += _FEED_AT_A_KNOWN_HOST.format(
            host=quoted(feed_host),
            port=feed_port,
            sender=quoted(usual.market_data_sender(sender)),
            target=quoted(target or venue.logon.target),
        )
    elif venue.market_data.own_session:
        feed_target = venue.practice.market_data_target if venue.practice else "MARKETDATA"
        feed_text = _FEED_ON_ITS_OWN_SESSION.format(
            host=quoted(host), port=port, sender=quoted(sender), target=quoted(feed_target)
        )
    rate = usual.messages_per_second
    logon_tags = '{ 9407 = { env = "VENUE_KEY" } }  # a value from a variable is a secret'
    if (rule := venue.logon.cancel_on_disconnect) and CancelOn.DISCONNECT in rule.values:
        code = quoted(rule.values[CancelOn.DISCONNECT])
        logon_tags = f"{{ {rule.tag} = {code} }}  # cancel on disconnect"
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
{setting("sender_sub", "TRADER1", needed=needs_sub)}
{setting("username", username, needed=bool(wanted))}
# The name of a variable that holds the password
{setting("password_env", "VENUE_PASSWORD", needed=needs_password)}
{signing_text}\
# header_tags = {{ 142 = "US,IL" }}  # on every message
# logon_tags = {logon_tags}
# secret_tags = [25000]  # masked on any message, like a password
# reset_on_logon = {str(venue.logon.reset).lower()}
# min_logon_interval = {venue.logon.min_interval:g}  # seconds
# failover = ["backup.example.com:9878"]
# proxy = "http://127.0.0.1:3128"  # or socks5://
# next_expected = true  # tag 789
# resend_chunk = 1000  # the most messages to ask for at a time
# time_precision = "us"  # s, ms, us or ns

# The table alone turns TLS on
{line(has_tls, "[session.tls]")}
{setting("ca_file", "ca.pem")}  # also cert_file, key_file and server_name

[defaults]
{setting("account", "100", needed=needs_account(venue))}
# tags = {{ 77 = "O" }}
{parties_text}
[limits]
{limit("max_quantity", "10")}
{limit("max_value", "10_000")}  # quantity x price x multiplier
{line(rate, f"messages_per_second = {rate or 20}")}
# static_band_percent = 10  # around an instrument's reference_price
# dynamic_band_percent = 3  # around the last trade
# through_band_percent = 10  # through the market; a live profile has this one anyway

{feed_text}

# [instruments.XYZ]
# tick = 0.25
# reference_price = 100
# max_quantity = 5  # or any other limit, for this instrument
"""


def profile_path(name: str) -> Path:
    name = name.removesuffix(".toml")
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise InputError(f'"{name}" cannot name a profile. Use letters, digits, "-" and "_".')
    return paths.user_profiles() / f"{name}.toml"


def write_new_profile(path: Path, text: str) -> None:
    try:
        paths.create_file(path, text)
    except FileExistsError:
        raise InputError(f"{path} exists already. Edit it, or choose another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}.") from None
