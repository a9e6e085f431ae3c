"""Session hours: whether a moment is inside them, and when they next start, end or reset."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, NamedTuple, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fixdesk.tomlfile import Table

LOCAL = "local"

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SHORT_DAYS = [day[:3] for day in _DAYS]


def day_named(text: str) -> str:
    for day in _DAYS:
        if len(text.strip()) > 1 and day.startswith(text.strip().lower()):
            return day[:3]
    raise ValueError('is no day of the week. Write one like "mon"')


def known_zone(name: str) -> str:
    try:
        return name if name == LOCAL else ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError('is no time zone. Write one like "America/Chicago", or "local"') from None


def time_of_day(value: object) -> time:
    found = re.fullmatch(
        r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?", str(value).strip(), re.ASCII
    )
    hour, minute, second = (int(part or 0) for part in found.groups()) if found else (99, 0, 0)
    if (hour, minute, second) > (24, 0, 0):
        raise ValueError('is no time of day. Write one like "17:30:00"; the zone has its own key')
    return time(hour % 24, minute, second)


Day = Annotated[str, AfterValidator(day_named)]
Zone = Annotated[str, AfterValidator(known_zone)]
TimeOfDay = Annotated[time, BeforeValidator(time_of_day)]


class Hours(NamedTuple):
    """One session, in UTC. Its end is outside it."""

    start: datetime
    end: datetime


class Schedule(Table):
    """A session starts on each of `days`, or once a week from `start_day` to `end_day`."""

    start: TimeOfDay
    end: TimeOfDay
    zone: Zone = "UTC"
    end_zone: Zone | None = None
    days: Annotated[list[Day], Field(min_length=1)] | None = None
    start_day: Day | None = None
    end_day: Day | None = None
    reset: bool = False

    @model_validator(mode="after")
    def _daily_or_weekly(self) -> Self:
        if (self.start_day is None) != (self.end_day is None):
            raise ValueError("needs both start_day and end_day, or neither")
        if self.start_day and self.days:
            raise ValueError("takes either days, or start_day and end_day")
        return self

    def is_open(self, moment: datetime) -> bool:
        return any(hours.start <= moment < hours.end for hours in self._around(moment))

    def next_start(self, moment: datetime) -> datetime:
        return next(hours.start for hours in self._around(moment) if hours.start > moment)

    def next_end(self, moment: datetime) -> datetime:
        """In round-the-clock hours this is also the next start, and nothing closes."""
        return next(hours.end for hours in self._around(moment) if hours.end > moment)

    def next_reset(self, moment: datetime) -> datetime | None:
        return self.next_start(moment) if self.reset else None

    def is_reset_due(self, last_used: datetime, now: datetime) -> bool:
        """Whether a session has started since the sequence numbers were last used."""
        return self.reset and self.next_start(last_used) <= now

    def _around(self, moment: datetime) -> Iterator[Hours]:
        starting_days = [self.start_day] if self.start_day else self.days or _SHORT_DAYS
        for offset in range(-9, 10):
            day = moment.date() + timedelta(days=offset)
            if _SHORT_DAYS[day.weekday()] in starting_days:
                yield self._starting(day)

    def _starting(self, day: date) -> Hours:
        start = _moment(day, self.start, self.zone)
        days = (day + timedelta(days=offset) for offset in range(-1, 9))
        ends = (
            _moment(each, self.end, self.end_zone or self.zone)
            for each in days
            if self.end_day in (None, _SHORT_DAYS[each.weekday()])
        )
        return Hours(start, next(end for end in ends if end > start))


def _moment(day: date, clock: time, zone: str) -> datetime:
    return datetime.combine(day, clock, None if zone == LOCAL else ZoneInfo(zone)).astimezone(UTC)
