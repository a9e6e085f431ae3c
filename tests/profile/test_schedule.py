from datetime import datetime

import pytest
from pydantic import ValidationError

from fixdesk.profile.schedule import Schedule

WEEKDAYS = Schedule(start="17:00", end="16:00", zone="America/Chicago", days=["Sun", "monday"])
WEEKLY = Schedule(start="22:00", end="21:00", start_day="sun", end_day="fri", reset=True)
ALWAYS = Schedule(start="00:00:00", end="00:00:00")


def march(text):
    """The 7th is a Sunday. On the 14th Chicago's clocks go forward."""
    return datetime.fromisoformat(f"2027-03-{text}Z")


@pytest.mark.parametrize(
    ("schedule", "moment", "is_open"),
    [
        (WEEKDAYS, "07 22:59", False),
        (WEEKDAYS, "07 23:00", True),
        (WEEKDAYS, "08 22:00", False),
        (WEEKDAYS, "09 21:59", True),
        (WEEKDAYS, "10 12:00", False),
        (WEEKDAYS, "14 22:00", True),
        (WEEKLY, "10 21:30", True),
        (WEEKLY, "13 12:00", False),
        (ALWAYS, "08 00:00", True),
        (ALWAYS, "08 23:59:59", True),
    ],
)
def test_session_hours(schedule, moment, is_open):
    assert schedule.is_open(march(moment)) is is_open


def test_the_next_start_and_end_follow_daylight_saving():
    assert WEEKDAYS.next_start(march("10 12:00")) == march("14 22:00")
    assert WEEKDAYS.next_end(march("08 12:00")) == march("08 22:00")


def test_a_week_may_end_on_the_day_that_it_starts():
    week = Schedule(start="12:00", end="11:00", start_day="sun", end_day="sun")
    assert week.next_end(march("07 12:00")) == march("14 11:00")


def test_a_reset_is_due_once_a_new_session_has_started():
    assert WEEKLY.next_reset(march("10 12:00")) == march("14 22:00")
    assert not WEEKLY.is_reset_due(march("08 12:00"), march("14 21:59"))
    assert WEEKLY.is_reset_due(march("08 12:00"), march("14 22:00"))


def test_no_reset_comes_unasked():
    assert ALWAYS.next_reset(march("08 23:59")) is None
    assert not ALWAYS.is_reset_due(march("08 23:59"), march("09 00:01"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"zone": "Mars/Olympus"}, "no time zone"),
        ({"start": "25:00"}, "no time of day"),
        ({"days": ["s"]}, "no day of the week"),
        ({"start_day": "mon"}, "both start_day and end_day"),
    ],
)
def test_a_wrong_schedule_says_what_to_write(keys, words):
    with pytest.raises(ValidationError, match=words):
        Schedule(**{"start": "08:00", "end": "17:00"} | keys)
