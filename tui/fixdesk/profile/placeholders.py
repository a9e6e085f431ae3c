"""What a profile still leaves for its user to fill in."""

import ipaddress
import re
from collections.abc import Iterator
from typing import Any

from fixdesk.errors import InputError
from fixdesk.tomlfile import KeyPath, TomlFile

_SESSION_TABLES = ("tls", "schedule", "logon_tags", "header_tags")
_GIVEN_IN_PRACTICE = {"host": "127.0.0.1", "sender": "CLIENT", "username": "PRACTICE"}
_PLACEHOLDER = re.compile(r"<[^<>]*>")


def placeholder(text: str) -> str:
    return f"<{re.sub('[<>]', '', text).strip()}>"


def is_placeholder(value: object) -> bool:
    return isinstance(value, str) and bool(_PLACEHOLDER.fullmatch(value))


def is_this_machine(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def fill_in_for_practice(data: dict[str, Any]) -> None:
    """A practice run has sessions of its own, so it needs none of the user's hosts and names."""
    for (*tables, key), _ in list(placeholders_in(data)):
        if tables and key in _GIVEN_IN_PRACTICE:
            table: Any = data
            for name in tables:
                table = table[name]
            table[key] = _GIVEN_IN_PRACTICE[str(key)]


def refuse_unfinished(file: TomlFile, *, practice: bool) -> None:
    """Names every placeholder at once, and with them a missing environment."""
    session = file.data.get("session")
    if not isinstance(session, dict):
        return
    problems = [
        f'{file.place(keys)}: "{keys[-1]}" is still the placeholder {value}. Fill it in.'
        for keys, value in placeholders_in(file.data)
    ]
    undecided = "environment" not in file.data and not is_this_machine(str(session.get("host")))
    if undecided and not practice and (problems or "tls" in session):
        problems.append(
            f"{file.place(('session', 'host'))}: say what this host is: add "
            'environment = "test" or environment = "live" at the top of the file.'
        )
    if problems:
        raise InputError("\n".join(problems))


def placeholders_in(data: dict[str, Any]) -> Iterator[tuple[KeyPath, str]]:
    sessions: list[KeyPath] = [("session",), ("market_data", "session")]
    sessions += [("sessions", "second"), ("sessions", "drop_copy")]
    tables: list[KeyPath] = [(), ("defaults",), ("dialect", "protocol"), *sessions]
    tables += [(*keys, name) for keys in sessions for name in _SESSION_TABLES]
    for keys in tables:
        table: Any = data
        for key in keys:
            table = table.get(key) if isinstance(table, dict) else None
        for key, value in table.items() if isinstance(table, dict) else ():
            for each in filter(is_placeholder, value if isinstance(value, list) else [value]):
                yield (*keys, key), each
