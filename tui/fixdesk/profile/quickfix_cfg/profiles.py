"""A profile for each session of a settings file."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli
import tomlkit

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import Masker
from fixdesk.profile.placeholders import (
    is_placeholder,
    is_this_machine,
    placeholder,
    placeholders_in,
)
from fixdesk.profile.quickfix_cfg.dictionaries import (
    dictionary_keys,
    leave_to_the_venue,
    standard_named,
)
from fixdesk.profile.quickfix_cfg.hours import schedule_table
from fixdesk.profile.quickfix_cfg.sections import Section, marked, read_sections
from fixdesk.profile.quickfix_cfg.session import header_tags, session_table, with_no_equal
from fixdesk.profile.quickfix_cfg.tls import tls_table
from fixdesk.profile.settings import DIRECT
from fixdesk.text import printable
from fixdesk.tomlfile import FORMAT
from fixdesk.venue import catalog
from fixdesk.venue.model import Venue

_FEED = "market_data.session"
Tables = dict[str, dict[str, Any]]
# A new password, in clear or encrypted, and a one-time one serve only once.
_NOT_FOR_EACH_LOGON = tag.SET_BY_SESSION | {tag.MSG_TYPE, tag.POSS_DUP_FLAG, 925, 1403, 1404, 20030}
_WHY_LEFT_OUT = {
    r"File(Store|Log)Path": "fixdesk keeps its own store, so sequence numbers start at 1",
    r"Validate\w+|AllowUnknown\w+|CheckUserDefinedFields|RejectInvalidMessage|(Check|Max)Latency"
    r"|RequiresOrigSendingTime": "fixdesk warns, and refuses no incoming message for these",
    r"ReconnectInterval|Log(on|out)Timeout|\w+Multiplier": "fixdesk has its own timers",
    r"PersistMessages": "a resend is always a gap fill, so that no stale order goes out",
}


@dataclass
class Imported:
    name: str
    text: str
    to_fill_in: list[str]
    notes: list[str]


def import_settings(path: Path, venue: str = "") -> tuple[list[Imported], list[str]]:
    """The profiles, and notes on the file as a whole. Nothing is written.

    A `venue` takes the place of the plain FIX version in each session of its BeginString.
    """
    dialect = (venue, catalog.load_venue(venue)) if venue else None
    sections, notes = read_sections(path)
    initiators = []
    for section in sections:
        if section.take("ConnectionType").lower() == "acceptor":
            notes.append(f"Left out the acceptor on line {section.line}: fixdesk is a client.")
        else:
            initiators.append(section)
    if not initiators:
        raise InputError(
            f"{path}: has only acceptor sessions, and fixdesk is a client. Import the client's "
            "settings, or run: fixdesk profile new"
        )
    accounts = _with_feeds(initiators)
    names = _names(path, [section for section, _ in accounts])
    return [
        _profile(name, *each, dialect) for name, each in zip(names, accounts, strict=True)
    ], notes


def write_imported(profiles: list[Imported], folder: Path) -> list[Path]:
    """None of them, if one would take the place of another."""
    targets = [folder / f"{profile.name}.toml" for profile in profiles]
    try:
        for path in filter(Path.exists, targets):
            raise InputError(
                f"{path} exists already, so nothing was imported. Remove it, or add --out DIR."
            )
        for path, profile in zip(targets, profiles, strict=True):
            paths.create_file(path, profile.text)
    except OSError as error:
        raise InputError(f"{folder}: cannot write profiles there: {error.strerror}.") from None
    return targets


def _names(path: Path, sections: list[Section]) -> list[str]:
    """After the file, and whatever first tells its sessions apart."""

    def slug(text: str) -> str:
        return re.sub(r"[\W_]+", "-", text.lower().replace(".", "")).strip("-")[:30]

    names = [slug(path.stem) or "imported"] * len(sections)
    for key in ("SessionQualifier", "TargetCompID", "SenderCompID", "BeginString", "SenderSubID"):
        parts = [slug(each.value_of(key)) for each in sections]
        longer = [f"{name}-{part}".strip("-") for name, part in zip(names, parts, strict=True)]
        if len(set(longer)) > len(set(names)):
            names = longer
    uses = Counter([*names, *catalog.venue_names()])
    return [f"{name}-{n}" if uses[name] > 1 else name for n, name in enumerate(names, 1)]


def _with_feeds(sections: list[Section]) -> list[tuple[Section, Section | None]]:
    """cTrader's TRADE and QUOTE sessions are one account, with the same CompIDs."""

    def named(name: str) -> dict[tuple[str, ...], Section]:
        keys = ("BeginString", "DefaultApplVerID", "SenderCompID", "TargetCompID")
        return {
            tuple(each.value_of(key) for key in keys): each
            for each in sections
            if name in (each.value_of("TargetSubID").upper(), each.value_of("SenderSubID").upper())
        }

    trades, quotes = named("TRADE"), named("QUOTE")
    pairs = [(trades[key], quotes[key]) for key in trades if key in quotes]
    feeds = {trade.line: quote for trade, quote in pairs if trade is not quote}
    taken = {quote.line for quote in feeds.values()}
    return [(each, feeds.get(each.line)) for each in sections if each.line not in taken]


def _profile(
    name: str, section: Section, feed: Section | None, dialect: tuple[str, Venue] | None
) -> Imported:
    for each in filter(None, (section, feed)):
        _restate_the_sessions_tags(each)
    venue, protocol = _venue(section)
    password_tag = tag.PASSWORD
    if dialect and (changes := _protocol_at(dialect[1], section, venue)) is not None:
        venue, protocol, password_tag = dialect[0], changes, dialect[1].logon.password_tag
        if venue not in catalog.APPL_VER_IDS:
            leave_to_the_venue(venue, section, feed)
    elif dialect:
        section.notes.append(f"{dialect[0]} has another BeginString, so this is plain FIX.")
    tables = _session_tables(name, section, "session", password_tag)
    sections = [section, feed] if feed else [section]
    if feed:
        _venue(feed)
        secrets = [(_logon_tags(each), each.value_of("ProxyPassword")) for each in sections]
        is_shared = secrets[0] == secrets[1]
        password_tag = tables.get("dialect.logon", {}).get("password_tag", password_tag)
        tables |= _session_tables(name if is_shared else f"{name}_QUOTE", feed, _FEED, password_tag)
        if "proxy" in tables["session"]:
            tables[_FEED].setdefault("proxy", DIRECT)
        section.notes.append(
            f"The QUOTE session on line {feed.line} is [{_FEED}]. List its symbols in "
            "[market_data]."
        )
    if protocol:
        tables["dialect.protocol"] = protocol
    if account := section.take("Account"):
        tables["defaults"] = {"account": marked(account)}
    top = {"format": FORMAT, "venue": venue}
    if keys := dict.fromkeys(key for each in sections for key in with_no_equal(each)):
        top["not_carried_over"] = placeholder(
            f"a profile has nothing like {', '.join(keys)}: remove this line to go without"
        )
    notes = [note for each in sections for note in (*each.notes, *_left_out(each))]
    notes = list(dict.fromkeys(notes))
    text = _text(section, top, tables, notes)
    to_fill_in = list(dict.fromkeys(str(k[-1]) for k, _ in placeholders_in(tomli.loads(text))))
    if not all(_is_local(tables[title]) for title in ("session", _FEED) if title in tables):
        to_fill_in.append('environment ("test" or "live")')
    return Imported(name, text, to_fill_in, notes)


def _venue(section: Section) -> tuple[str, dict[str, Any]]:
    """The venue, and what the profile must change in its [protocol]."""
    version = section.take("BeginString")
    if is_fixt := version.upper().startswith("FIXT"):
        version = section.take("DefaultApplVerID") or "DefaultApplVerID"
    name = standard_named(version)
    if name not in catalog.APPL_VER_IDS:
        choices = "one of fix40 to fix44, fix50 to fix50sp2"
        return placeholder(f"{version or 'BeginString'}: {choices}"), {}
    return name, catalog.over_fixt(name) if is_fixt else {}


def _protocol_at(dialect: Venue, section: Section, standard: str) -> dict[str, Any] | None:
    """What keeps the session's 8 and 1137 at that venue. None if it is of another version."""
    its_own, begin_string = dialect.protocol, section.value_of("BeginString").upper()
    if its_own.begin_string == begin_string:
        asked = catalog.APPL_VER_IDS.get(standard, section.value_of("DefaultApplVerID"))
        differs = begin_string == catalog.FIXT and asked not in ("", its_own.appl_ver_id)
        return (
            {"appl_ver_id": asked if asked.isdecimal() else placeholder(asked)} if differs else {}
        )
    is_carried = begin_string == catalog.FIXT and standard_named(its_own.begin_string) == standard
    return catalog.over_fixt(standard) if is_carried else None


def _session_tables(name: str, section: Section, title: str, password_tag: int) -> Tables:
    section.take("SessionQualifier")
    session = session_table(section)
    session |= dictionary_keys(section)
    if "@" in session.get("proxy", "") and (password := section.take("ProxyPassword")):
        variable = session["proxy_password_env"] = _variable(password, f"FIX_{name}_PROXY")
        section.notes.append(
            f"The proxy's password was not written. Put it in the variable {variable}."
        )
    tables = {title: session, **_credentials(name, section, session, title, password_tag)}
    if header := header_tags(section):
        tables[f"{title}.header_tags"] = header
    if (tls := tls_table(section, is_local=_is_local(session))) is not None:
        tables[f"{title}.tls"] = tls
    if schedule := schedule_table(section):
        tables[f"{title}.schedule"] = schedule
    return tables


def _is_local(session: dict[str, Any]) -> bool:
    others = [*session.get("failover", []), session.get("proxy", "")]
    hosts = [re.sub(r"^.*(//|@)|:\d+$", "", each).strip("[]") for each in others if each]
    return all(is_this_machine(host) for host in (session["host"], *hosts) if host != DIRECT)


def _credentials(
    name: str, section: Section, session: dict[str, Any], title: str, usual_tag: int
) -> Tables:
    """The tables that the Logon's tags need. Each secret becomes the name of a variable."""
    untrue = _cannot_be_promised(section, session)
    tags = {number: value for number, value in _logon_tags(section).items() if number not in untrue}
    if username := session.pop("username", ""):
        tags.setdefault(tag.USERNAME, username)
    tables: Tables = {}
    password_tag = tag.PASSWORD if tag.PASSWORD in tags else tag.RAW_DATA
    if password := tags.pop(password_tag, ""):
        if password == section.value_of("Password") and usual_tag not in tags:
            # No engine sends this setting: the program does, in the tag that its venue wants.
            password_tag = usual_tag if password_tag == tag.PASSWORD else password_tag
        variable = _variable(password, f"FIX_{name}_PASSWORD")
        section.notes.append(f"The password was not written. Put it in the variable {variable}.")
        if title == _FEED and password_tag != usual_tag:
            tables[f"{title}.logon_tags"] = {str(password_tag): _reference(variable)}
        else:
            session["password_env"] = variable
            if password_tag != usual_tag:
                tables["dialect.logon"] = {"password_tag": password_tag}
    files = (session.get(key) for key in ("transport_dictionary", "dictionary"))
    own = Dictionary(Path(each) for each in files if each and not is_placeholder(each))
    masker = Masker([password], own.secret_tags())
    hidden = dict(masker.hide([(tag.MSG_TYPE, msgtype.LOGON), *tags.items()]))
    for number, value in tags.items():
        if hidden[number] != value:
            variable = _variable(value, f"FIX_{name}_{number}")
            section.notes.append(
                f"Tag {number} was not written. Put it in the variable {variable}."
            )
            tables.setdefault(f"{title}.logon_tags", {})[str(number)] = _reference(variable)
        elif number == tag.USERNAME:
            session["username"] = marked(value)
        else:
            tables.setdefault(f"{title}.logon_tags", {})[str(number)] = marked(value)
    return tables


def _reference(variable: str) -> object:
    return tomlkit.inline_table().add("env", variable)


def _variable(value: str, otherwise: str) -> str:
    named = re.fullmatch(r"\$\{([A-Za-z_]\w*)\}", value, re.ASCII)
    return named[1] if named else re.sub(r"[^A-Z0-9]+", "_", otherwise.upper())


def _written_logon_tags(section: Section) -> list[tuple[str, int, str]]:
    """QuickFIX/J's LogonTag, LogonTag1 and so on, each of the form tag=value."""
    pairs = {
        key: re.fullmatch(r"0*([1-9][0-9]{0,8})\s*=\s*(.+)", section.value_of(key))
        for key in section.settings
        if re.fullmatch(r"logontag\d*", key)
    }
    return [(key, int(pair[1]), pair[2]) for key, pair in pairs.items() if pair]


def _restate_the_sessions_tags(section: Section) -> None:
    """A LogonTag overwrites the engine's own value, so the venue goes by the tag."""
    is_fixt = section.value_of("BeginString").upper().startswith("FIXT")
    for key, number, value in _written_logon_tags(section):
        if number == tag.HEART_BT_INT:
            name = "HeartBtInt"
        elif number == tag.DEFAULT_APPL_VER_ID and is_fixt:
            name = "DefaultApplVerID"
        elif number == tag.RESET_SEQ_NUM_FLAG and value == "Y":
            name = "ResetOnLogon"
        else:
            continue
        written = section.settings.pop(key)
        section.settings[name.lower()] = written._replace(value=value)
        section.notes.append(f"{written.key} sets tag {number}, and was read as {name}.")


def _cannot_be_promised(section: Section, session: dict[str, Any]) -> set[int]:
    """The tags whose written value would tell the venue something untrue."""
    true_values = {
        tag.NEXT_EXPECTED_MSG_SEQ_NUM: None,
        tag.ENCRYPT_METHOD: "0",
        tag.RESET_SEQ_NUM_FLAG: None if session.get("reset_on_logon") else "N",
    }
    found = set()
    for key, number, value in _written_logon_tags(section):
        if true_values.get(number, value) != value:
            section.cannot_keep(key)
            found.add(number)
    return found


def _logon_tags(section: Section) -> dict[int, str]:
    """The written ones, and the passwords."""
    tags = {
        tag.PASSWORD: section.take("Password", "LogonPassword"),
        tag.RAW_DATA: section.take("RawData"),
    }
    for key, number, value in _written_logon_tags(section):
        if number not in _NOT_FOR_EACH_LOGON:
            tags[number] = value
            section.take(key)
    tags.pop(tag.RAW_DATA_LENGTH, None)
    return {number: value for number, value in tags.items() if value}


def _left_out(section: Section) -> list[str]:
    """Keys only: any value might be a secret."""
    by_reason: dict[str, list[str]] = {}
    for key in section.left_over():
        reasons = (why for keys, why in _WHY_LEFT_OUT.items() if re.fullmatch(f"(?i){keys}", key))
        by_reason.setdefault(next(reasons, "a profile has no such setting"), []).append(key)
    return [f"Not carried over: {', '.join(keys)} ({why})." for why, keys in by_reason.items()]


def _text(section: Section, top: dict[str, Any], tables: Tables, notes: list[str]) -> str:
    lines = [f"Imported from {section.path.name}, line {section.line}.", *notes]
    lines = [f"# {printable(line)}" for line in lines]
    lines += [
        tomlkit.dumps(top).rstrip(),
        '# "test" or "live"; needed unless the host is this machine',
        '# environment = "test"',
    ]
    for title, table in tables.items():
        lines += ["", f"[{title}]", *tomlkit.dumps(table).split("\n")[:-1]]
    lines += ["", "# A live profile needs these", "# [limits]", "# max_quantity = 10"]
    return "\n".join([*lines, "# max_value = 10_000", ""])
