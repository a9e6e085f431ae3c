"""A QuickFIX schedule as a profile's."""

import re
from collections.abc import Callable
from itertools import chain
from typing import Any

from fixdesk.profile.placeholders import is_placeholder, placeholder
from fixdesk.profile.quickfix_cfg.sections import Section
from fixdesk.profile.schedule import LOCAL, day_named, known_zone, time_of_day

# In QuickFIX C++ the first of each pair narrows the hours of the second.
_DAYS = {"start_day": ("LogonDay", "StartDay"), "end_day": ("LogoutDay", "EndDay")}
_TIMES = {"start": ("LogonTime", "StartTime"), "end": ("LogoutTime", "EndTime")}
# QuickFIX/n takes Windows' names for zones.
_WINDOWS_ZONES = {
    "Eastern": "America/New_York",
    "Central": "America/Chicago",
    "Mountain": "America/Denver",
    "Pacific": "America/Los_Angeles",
    "E. South America": "America/Sao_Paulo",
    "GMT": "Europe/London",
    "W. Europe": "Europe/Berlin",
    "Romance": "Europe/Paris",
    "Central Europe": "Europe/Budapest",
    "Central European": "Europe/Warsaw",
    "Russian": "Europe/Moscow",
    "South Africa": "Africa/Johannesburg",
    "India": "Asia/Kolkata",
    "China": "Asia/Shanghai",
    "Singapore": "Asia/Singapore",
    "Korea": "Asia/Seoul",
    "Tokyo": "Asia/Tokyo",
    "AUS Eastern": "Australia/Sydney",
}


def schedule_table(section: Section) -> dict[str, Any]:
    keys = ["Weekdays", *chain(*_DAYS.values(), *_TIMES.values())]
    if section.flag("NonStopSession") or not section.peek(*keys):
        section.pass_over(*keys, "TimeZone", "UseLocalTime")
        return {}
    zone = LOCAL if section.flag("UseLocalTime") else section.take("TimeZone") or "UTC"
    table: dict[str, Any] = {}
    if section.peek(*chain(*_DAYS.values())):
        section.cannot_keep("Weekdays")
        for key, names in _DAYS.items():
            table[key] = _read(day_named, section.take(*names) or names[-1])
    elif weekdays := section.take("Weekdays"):
        try:
            table["days"] = [day_named(day) for day in weekdays.replace(",", " ").split()]
        except ValueError:
            table["days"] = placeholder(weekdays)
    zones = []
    for key, names in _TIMES.items():
        clock, _, own_zone = (section.take(*names) or names[-1]).partition(" ")
        table[key] = _read(time_of_day, clock)
        zones.append(_zone(own_zone.strip() or zone))
    is_one_day = "start_day" in table and table["start_day"] == table["end_day"]
    if is_one_day and table["start"] < table["end"] and not is_placeholder(table["end"]):
        # The file does not say which engine reads it.
        table["end"] = placeholder(
            f"{table['end']} for that day alone, as QuickFIX/n reads these hours, or "
            f"{table['start']} for the whole week, as QuickFIX C++ does"
        )
    section.pass_over(*keys)
    table["zone"] = zones[0]
    if zones[1] != zones[0]:
        table["end_zone"] = zones[1]
    section.notes.append(
        "QuickFIX returns sequence numbers to 1 whenever a scheduled session starts. This profile "
        "keeps counting: set reset = true in [session.schedule] if the venue resets then."
    )
    return table | {"reset": False}


def _zone(name: str) -> str:
    if offset := re.fullmatch(r"GMT([+-])0?([0-9]{1,2})(:?00)?", name):
        # Java's way to write an offset. The zone database has its signs the other way round.
        name = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}"
    windows = name.removesuffix(" Standard Time")
    return _read(known_zone, _WINDOWS_ZONES.get(windows, name) if windows != name else name)


def _read(reader: Callable[[str], object], text: str) -> str:
    try:
        return str(reader(text))
    except ValueError:
        return placeholder(text)
