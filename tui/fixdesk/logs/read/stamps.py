"""Times as logs write them, and as users type them."""

import re
from datetime import UTC, date, datetime, time, timedelta

from fixdesk.errors import InputError
from fixdesk.fix.values import sending_time

_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,12}))?"
    r"(?: ?(?P<half>[AP]M)\b)?"
    r"(?P<zone>Z| ?(?:UTC|GMT)(?![+-])| ?(?:UTC|GMT)?[+-]\d\d:?\d\d(?![\d:]))?"
)
_DATED = re.compile(
    rf"(?<!\d)(?P<year>(?:19|20)\d\d)[-/.]?(?P<month>\d\d)[-/.]?(?P<day>\d\d)[-T_ ]{{1,2}}{_CLOCK}",
    re.ASCII,
)
_UNDATED = re.compile(rf"(?<![\d:]){_CLOCK}", re.ASCII)
_EPOCH = re.compile(r"(?<![\w.])(1\d{9})(?:\.?(\d{3}|\d{6}|\d{9}))?(?![\w.])", re.ASCII)
_HALF_A_DAY = timedelta(hours=12)


def logged_time(prefix: bytes, sent: datetime | None) -> datetime | None:
    """The timestamp in the text before a message."""
    return line_time(prefix.decode("latin-1"), sent) if prefix else None


def line_time(prefix: str, sent: datetime | None) -> datetime | None:
    """UTC unless it names a zone. With no year-first date, on the day nearest to `sent`."""
    if moment := sending_time(prefix.rstrip(" :")):
        return moment
    try:
        if found := _DATED.search(prefix):
            return _on(date(int(found["year"]), int(found["month"]), int(found["day"])), found)
        if sent and (found := _UNDATED.search(prefix)):
            moment = _on(sent.date(), found)
            return moment - timedelta(days=(moment - sent + _HALF_A_DAY).days)
    except ValueError:
        return None
    if found := _EPOCH.search(prefix):
        moment = datetime.fromtimestamp(int(found[1]), UTC)
        if sent is None or abs(moment - sent) < 2 * _HALF_A_DAY:
            return moment.replace(microsecond=_microseconds(found[2]))
    return None


def _on(day: date, clock: re.Match[str]) -> datetime:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "PM")
    moment = datetime(
        day.year, day.month, day.day, hour, minute, second, _microseconds(clock["fraction"]), UTC
    )
    if offset := re.search(r"([+-])(\d\d):?(\d\d)", clock["zone"] or ""):
        moment -= int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3]))
    return moment


def _microseconds(fraction: str | None) -> int:
    return int(fraction[:6].ljust(6, "0")) if fraction else 0


def typed_time(text: str) -> datetime | date | time:
    """A moment in UTC, a whole day, or a time of day on any day."""
    text = re.sub(r"\s*(UTC|GMT|z)$", "Z", text.strip()).replace("/", "-")
    text = re.sub(r"(^|[ T])(\d:)", r"\g<1>0\2", text)
    try:
        if re.match(r"\d\d:", text):
            clock = datetime.fromisoformat(f"2000-01-02T{text}")
            return (clock.astimezone(UTC) if clock.tzinfo else clock).time()
        if re.fullmatch(r"\d{4}-?\d\d-?\d\d", text):
            return date.fromisoformat(text)
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f'"{text}" is not a time. Write 14:30, 2027-03-05, "2027-03-05 14:30:00" or '
            "20270305-14:30:00, in UTC unless you add an offset."
        ) from None
