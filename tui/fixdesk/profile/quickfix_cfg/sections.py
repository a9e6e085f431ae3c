"""Reading a settings file. No line is ever quoted in an error: it may hold a password."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from fixdesk.errors import InputError
from fixdesk.profile.placeholders import placeholder
from fixdesk.tomlfile import read_text

MAX_SESSIONS = 500
# SocketUseSSL and SSLEnable, and the like that programs built on QuickFIX add.
TLS_SWITCH = re.compile(r"(?i:(?:socket)?_?(?:use|enable)?_?(?:ssl|tls)_?(?:enabled?)?)")

_HEADER = re.compile(r"\[\s*(\w[\w -]{0,39}?)\s*\]\s*(?:[#;].*)?")
_SETTING = re.compile(r"([A-Za-z][\w.-]{0,79})\s*=(.*)")
_LOOSE_SWITCH = re.compile(rf"({TLS_SWITCH.pattern})[\s:]+(\w+)")
_COMMENT = re.compile(r"\s[#;].*")
_INVISIBLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\u200b\ufeff]")
_QUOTED = re.compile(r"""["“'](.*)["”']""")
_STAND_IN = re.compile(
    r"<.*>|\$\{|\{\{|^\{.*\}$|^\[.*\]$|^%\w+%$|^\$[A-Z_]+$|^some[A-Z_]|^[Yy]our[A-Z][a-z]"
    r"|(?i:(^|[_ .-])your[_ .-]|^x{3,}$|^\*{3,}$|^(todo|tbd)$|change_?me|placeholder|_host_?name$)"
)
_YES = ("y", "yes", "true", "1", "on")
_NO = ("n", "no", "false", "0", "off")


class Setting(NamedTuple):
    key: str
    value: str
    line: int
    had_comment: bool = False
    overrides: int = 0


@dataclass
class Section:
    """One session's settings, defaults included. It remembers which were taken.

    `unkept` are the keys whose meaning no profile can have.
    """

    path: Path
    line: int
    settings: dict[str, Setting] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    unkept: list[str] = field(default_factory=list)

    def peek(self, *keys: str) -> Setting | None:
        found = (self.settings.get(key.lower()) for key in keys)
        return next((each for each in found if each and each.value), None)

    def value_of(self, key: str) -> str:
        return found.value if (found := self.peek(key)) else ""

    def take(self, *keys: str) -> str:
        """The value of the first of these keys that has one."""
        if not (found := self.peek(*keys)):
            return ""
        if found.key.lower() not in self.taken:
            if found.had_comment:
                self.notes.append(
                    f"Dropped the comment after {found.key} on line {found.line}. QuickFIX takes "
                    "such a comment as part of the value."
                )
            if found.overrides:
                lines = f"lines {found.overrides} and {found.line}"
                self.notes.append(f"{found.key} is on {lines}. The later one was kept.")
        self.taken.add(found.key.lower())
        return found.value

    def pass_over(self, *keys: str) -> None:
        """They have no effect on this session in their own engine either."""
        self.taken.update(key.lower() for key in keys)

    def cannot_keep(self, key: str) -> None:
        if found := self.peek(key):
            self.taken.add(key.lower())
            self.unkept.append(found.key)

    def flag(self, key: str) -> bool | None:
        """None when it is absent, or neither yes nor no."""
        found = self.peek(key)
        if found and found.value.lower() in (*_YES, *_NO):
            return self.take(key).lower() in _YES
        return None

    def file(self, written: str) -> Path:
        """A path as seen from the settings file, or else a file of that name beside it."""
        folder = self.path.resolve().parent
        path = folder / written.replace("\\", "/")
        return next((each for each in (path, folder / path.name) if is_file(each)), path)

    def left_over(self) -> list[str]:
        return [
            each.key for key, each in self.settings.items() if each.value and key not in self.taken
        ]


def marked(value: str) -> str:
    """A sample's stand-in, such as YOUR_ID, becomes a placeholder."""
    return placeholder(value) if _STAND_IN.search(value) else re.sub(r"\s", " ", value)


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def read_sections(path: Path) -> tuple[list[Section], list[str]]:
    """The sessions, and notes on lines that belong to none."""
    defaults = current = last_known = Section(path, 1)
    sessions: list[Section] = []
    odd_lines, notes = [], []
    for number, written in enumerate(read_text(path).split("\n"), 1):
        line = _INVISIBLE.sub("", written).replace("\xa0", " ").strip()
        if not line or line.startswith(("#", ";", "//")):
            continue
        if header := _HEADER.fullmatch(line):
            name = header[1].upper()
            current = defaults if name == "DEFAULT" else Section(path, number)
            last_known = current if name in ("SESSION", "DEFAULT") else last_known
            if name == "SESSION":
                sessions.append(current)
            elif name != "DEFAULT":
                notes.append(f"Left out [{header[1]}] on line {number}: it is no [SESSION].")
        elif setting := _SETTING.fullmatch(line) or _LOOSE_SWITCH.fullmatch(line):
            _add(current, setting[1], setting[2], number)
            # QuickFIX/J passes over an unknown heading, and so heeds a switch that follows one.
            is_stray_switch = current is not last_known and TLS_SWITCH.fullmatch(setting[1])
            if is_stray_switch and current.flag(setting[1]) is not False:
                _add(last_known, setting[1], setting[2], number)
        else:
            odd_lines.append(str(number))
    if not sessions and not defaults.peek("BeginString"):
        raise InputError(f"{path}: has no [SESSION], so it is no QuickFIX settings file.")
    if len(sessions) > MAX_SESSIONS:
        raise InputError(f"{path}: more than the limit of {MAX_SESSIONS} sessions. Split the file.")
    if odd_lines:
        notes.append(f"Left out what is not Key=value, on line {', '.join(odd_lines[:20])}.")
    for session in sessions:
        session.settings = defaults.settings | session.settings
    return sessions or [defaults], notes


def _add(section: Section, key: str, written: str, line: int) -> None:
    value, comments = _COMMENT.subn("", written)
    if "password" in key.lower():
        value, comments = written, 0
    value = value.strip()
    value = quoted[1] if (quoted := _QUOTED.fullmatch(value)) else value
    earlier = section.settings.get(key.lower())
    overrides = earlier.line if earlier and earlier.value != value else 0
    section.settings[key.lower()] = Setting(key, value, line, bool(comments), overrides)
