"""A profile for each session of a settings file."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import Masker
from fixdesk.profile.placeholders import is_placeholder, is_this_machine, placeholder
from fixdesk.profile.quickfix_cfg.hours import schedule_table
from fixdesk.profile.quickfix_cfg.sections import Section, is_file, read_sections
from fixdesk.profile.quickfix_cfg.tls import tls_table
from fixdesk.profile.settings import SessionSettings
from fixdesk.text import printable
from fixdesk.tomlfile import FORMAT
from fixdesk.venue import catalog

_BY_APPL_VER_ID = dict(zip("789", ("fix50", "fix50sp1", "fix50sp2"), strict=True))
_REQUIRED = {
    "host": ("SocketConnectHost", "SocketConnectHost1"),
    "port": ("SocketConnectPort", "SocketConnectPort1"),
    "sender": ("SenderCompID",),
    "target": ("TargetCompID",),
}
_OPTIONAL = {
    "heartbeat": ("HeartBtInt",),
    "sender_sub": ("SenderSubID",),
    "target_sub": ("TargetSubID",),
    "username": ("Username", "User", "LogonUsername"),
}
_STAND_IN = re.compile(
    r"<.*>|\$\{|\{\{|^\{.*\}$|^\[.*\]$|^%\w+%$|^\$[A-Z_]+$|^some[A-Z_]|^[Yy]our[A-Z][a-z]"
    r"|(?i:(^|[_ .-])your[_ .-]|^x{3,}$|^\*{3,}$|^(todo|tbd)$|change_?me|placeholder|_host_?name$)"
)
# A new password, in clear or encrypted, and a one-time one serve only once.
_NOT_FOR_EACH_LOGON = tag.SET_BY_SESSION | {925, 1403, 1404, 20030}
_STOCK_DICTIONARY = re.compile(r"FIXT?\d\d(SP\d)?\.xml", re.IGNORECASE)
_WHY_LEFT_OUT = {
    r"SocketConnect(Host|Port)\d+": "a profile has one address, and no failover",
    r"Reset(On.*|SeqNumFlag|SeqTime)|SendResetSeqNumFlag": "use reset_on_logon if the venue resets",
    r"File(Store|Log)Path": "fixdesk keeps its own store, so sequence numbers start at 1",
    r".*Proxy.*": "fixdesk connects directly",
    r"(Sender|Target)LocationID": "the venue may need it; add tag 142 or 143 to logon_tags",
}


@dataclass
class Imported:
    name: str
    text: str
    to_fill_in: list[str]
    notes: list[str]


def import_settings(path: Path) -> tuple[list[Imported], list[str]]:
    """The profiles, and notes on the file as a whole. Nothing is written."""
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
    names = _names(path, initiators)
    return [_profile(name, each) for name, each in zip(names, initiators, strict=True)], notes


def write_imported(profiles: list[Imported], folder: Path) -> list[Path]:
    """None of them, if one would take the place of another."""
    targets = [folder / f"{profile.name}.toml" for profile in profiles]
    try:
        for path in filter(Path.exists, targets):
            raise InputError(
                f"{path} exists already, so nothing was imported. Remove it, or add --out DIR."
            )
        paths.make_private(folder)
        for path, profile in zip(targets, profiles, strict=True):
            path.touch(mode=0o600, exist_ok=False)
            path.write_text(profile.text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write profiles there: {error.strerror}.") from None
    return targets


def _names(path: Path, sections: list[Section]) -> list[str]:
    """After the file, and whatever first tells its sessions apart."""

    def slug(text: str) -> str:
        return re.sub(r"[\W_]+", "-", text.lower().replace(".", "")).strip("-")[:30]

    names = [slug(path.stem) or "imported"] * len(sections)
    for key in ("SessionQualifier", "TargetCompID", "SenderCompID", "BeginString", "SenderSubID"):
        parts = [slug(found.value) if (found := each.peek(key)) else "" for each in sections]
        longer = [f"{name}-{part}".strip("-") for name, part in zip(names, parts, strict=True)]
        if len(set(longer)) > len(set(names)):
            names = longer
    uses = Counter([*names, *catalog.venue_names()])
    return [f"{name}-{n}" if uses[name] > 1 else name for n, name in enumerate(names, 1)]


def _profile(name: str, section: Section) -> Imported:
    section.take("SessionQualifier")
    venue = _venue(section)
    session = _session(section)
    tables = {"session": session, **_credentials(name, section, session)}
    if (tls := tls_table(section, is_local=is_this_machine(session["host"]))) is not None:
        tables["session.tls"] = tls
    if schedule := schedule_table(section):
        tables["session.schedule"] = schedule
    if account := section.take("Account"):
        tables["defaults"] = {"account": _marked(account)}
    values = [("venue", venue), *(item for table in tables.values() for item in table.items())]
    to_fill_in = [key for key, value in values if is_placeholder(value)]
    if not is_this_machine(session["host"]):
        to_fill_in.append('environment ("test" or "live")')
    notes = [*section.notes, *_left_out(section)]
    return Imported(name, _text(section, venue, tables, notes), to_fill_in, notes)


def _marked(value: str) -> str:
    return placeholder(value) if _STAND_IN.search(value) else re.sub(r"\s", " ", value)


def _venue(section: Section) -> str:
    version = section.take("BeginString")
    if version.upper().startswith("FIXT"):
        version = section.take("DefaultApplVerID") or "DefaultApplVerID"
    name = _BY_APPL_VER_ID.get(version) or re.sub(r"[\W_]", "", version.lower())
    if name.startswith("fix") and name in catalog.venue_names():
        return name
    return placeholder(f"{version or 'BeginString'}: one of fix40 to fix44, fix50 to fix50sp2")


def _session(section: Section) -> dict[str, Any]:
    session: dict[str, Any] = {}
    for key, names in (_REQUIRED | _OPTIONAL).items():
        value = _marked(section.take(*names))
        if key in ("port", "heartbeat") and re.fullmatch(r"[0-9]{1,9}", value):
            session[key] = int(value)
        elif value or key in _REQUIRED:
            session[key] = value or placeholder(names[0])
    try:
        SessionSettings.model_validate(session, strict=True)
    except ValidationError as error:
        for key in {str(problem["loc"][0]) for problem in error.errors()}:
            # An address written as a URL may carry a password.
            session[key] = placeholder(str(session[key]).rpartition("@")[2])
    if (reset := section.flag("ResetOnLogon")) is not None:
        session["reset_on_logon"] = reset
    if dictionary := _dictionary(section):
        session["dictionary"] = dictionary
    return session


def _credentials(name: str, section: Section, session: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The tables that the Logon's tags need. Each secret becomes the name of a variable."""
    tags = _logon_tags(section)
    if username := session.pop("username", ""):
        tags.setdefault(tag.USERNAME, username)
    tables: dict[str, dict[str, Any]] = {}
    password_tag = tag.PASSWORD if tag.PASSWORD in tags else tag.RAW_DATA
    if password := tags.pop(password_tag, ""):
        session["password_env"] = _variable(password, f"FIX_{name}_PASSWORD")
        section.notes.append(
            f"The password was not written. Put it in the variable {session['password_env']}."
        )
        if password_tag != tag.PASSWORD:
            tables["dialect.logon"] = {"password_tag": password_tag}
    own = Dictionary([Path(session["dictionary"])] if "dictionary" in session else [])
    masker = Masker([password], own.secret_tags())
    hidden = dict(masker.hide([(tag.MSG_TYPE, msgtype.LOGON), *tags.items()]))
    for number, value in tags.items():
        if hidden[number] != value:
            variable = _variable(value, f"FIX_{name}_{number}")
            section.notes.append(
                f"Tag {number} was not written. Put it in the variable {variable}."
            )
            reference = tomlkit.inline_table().add("env", variable)
            tables.setdefault("session.logon_tags", {})[str(number)] = reference
        elif number == tag.USERNAME:
            session["username"] = _marked(value)
        else:
            tables.setdefault("session.logon_tags", {})[str(number)] = _marked(value)
    return tables


def _variable(value: str, otherwise: str) -> str:
    named = re.fullmatch(r"\$\{([A-Za-z_]\w*)\}", value, re.ASCII)
    return named[1] if named else re.sub(r"[^A-Z0-9]+", "_", otherwise.upper())


def _logon_tags(section: Section) -> dict[int, str]:
    """QuickFIX/J's LogonTag, LogonTag1 and so on, each of the form tag=value, and the passwords."""
    tags = {
        tag.PASSWORD: section.take("Password", "LogonPassword"),
        tag.RAW_DATA: section.take("RawData"),
    }
    for key in section.left_over():
        setting = section.peek(key) if re.fullmatch(r"(?i)LogonTag\d*", key) else None
        pair = setting and re.fullmatch(r"0*([1-9][0-9]{0,8})\s*=\s*(.+)", setting.value)
        if pair and int(pair[1]) not in _NOT_FOR_EACH_LOGON:
            tags[int(pair[1])] = pair[2]
            section.take(key)
    tags.pop(tag.RAW_DATA_LENGTH, None)
    return {number: value for number, value in tags.items() if value}


def _dictionary(section: Section) -> str:
    if section.flag("UseDataDictionary") is False:
        section.notes.append(
            "UseDataDictionary=N was not carried over: without a dictionary, repeating groups are "
            "rejected or lost. fixdesk always uses one."
        )
    if not (written := section.take("AppDataDictionary", "DataDictionary")):
        return ""
    path = section.file(written)
    if not is_file(path):
        if not _STOCK_DICTIONARY.fullmatch(path.name):
            section.notes.append(
                f"The dictionary {written} was not found, so the standard one is used. Get the "
                "file, and name it as dictionary in [session]."
            )
        else:
            section.notes.append(f"{written} was not found; the standard dictionary is used.")
        return ""
    try:
        Dictionary([path])
    except InputError as error:
        section.notes.append(f"The standard dictionary is used, because of {error}")
        return ""
    return str(path.resolve())


def _left_out(section: Section) -> list[str]:
    """Keys only: any value might be a secret."""
    by_reason: dict[str, list[str]] = {}
    for key in section.left_over():
        reasons = (why for keys, why in _WHY_LEFT_OUT.items() if re.fullmatch(f"(?i){keys}", key))
        by_reason.setdefault(next(reasons, "a profile has no such setting"), []).append(key)
    return [f"Not carried over: {', '.join(keys)} ({why})." for why, keys in by_reason.items()]


def _text(section: Section, venue: str, tables: dict[str, dict[str, Any]], notes: list[str]) -> str:
    lines = [f"Imported from {section.path.name}, line {section.line}.", *notes]
    lines = [f"# {printable(line)}" for line in lines]
    lines += [
        tomlkit.dumps({"format": FORMAT, "venue": venue}).rstrip(),
        '# "test" or "live"; needed unless the host is this machine',
        '# environment = "test"',
    ]
    for title, table in tables.items():
        lines += ["", f"[{title}]", *tomlkit.dumps(table).split("\n")[:-1]]
    lines += ["", "# A live profile needs these", "# [limits]", "# max_quantity = 10"]
    return "\n".join([*lines, "# max_value = 10_000", ""])
