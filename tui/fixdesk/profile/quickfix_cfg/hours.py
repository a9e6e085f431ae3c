"""A QuickFIX schedule as a profile's."""

from collections.abc import Callable
from typing import Any

from fixdesk.profile.placeholders import placeholder
from fixdesk.profile.quickfix_cfg.sections import Section
from fixdesk.profile.schedule import LOCAL, day_named, known_zone, time_of_day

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
    if section.flag("NonStopSession") or not section.peek("StartTime", "EndTime"):
        return {}
    zone = LOCAL if section.flag("UseLocalTime") else section.take("TimeZone") or "UTC"
    table: dict[str, Any] = {}
    if section.peek("StartDay", "EndDay"):
        for key, name in (("start_day", "StartDay"), ("end_day", "EndDay")):
            table[key] = _read(day_named, section.take(name) or name)
    elif weekdays := section.take("Weekdays"):
        try:
            table["days"] = [day_named(day) for day in weekdays.replace(",", " ").split()]
        except ValueError:
            table["days"] = placeholder(weekdays)
    zones = []
    for key, name in (("start", "StartTime"), ("end", "EndTime")):
        clock, _, own_zone = (section.take(name) or name).partition(" ")
        table[key] = _read(time_of_day, clock)
        zones.append(_zone(own_zone.strip() or zone))
    table["zone"] = zones[0]
    if zones[1] != zones[0]:
        table["end_zone"] = zones[1]
    section.notes.append(
        "QuickFIX returns sequence numbers to 1 whenever a scheduled session starts. This profile "
        "keeps counting: set reset = true in [session.schedule] if the venue resets then."
    )
    return table | {"reset": False}


def _zone(name: str) -> str:
    windows = name.removesuffix(" Standard Time")
    return _read(known_zone, _WINDOWS_ZONES.get(windows, name) if windows != name else name)


def _read(reader: Callable[[str], object], text: str) -> str:
    try:
        return str(reader(text))
    except ValueError:
        return placeholder(text)
