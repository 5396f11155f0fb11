from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatprice.jobs.scheduling.rhythm import Rhythm
from heatprice.settings.schedule import ScheduleSettings

DATES = [date(2024, 4, 1), date(2025, 4, 1), date(2025, 11, 1)]
RHYTHM = Rhythm(DATES, lead_days=10, retry_days=5, hour=9)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def test_nine_in_berlin_follows_the_change_of_the_clocks():
    assert RHYTHM.start_on(date(2025, 3, 29)) == utc("2025-03-29T08:00")
    assert RHYTHM.start_on(date(2025, 3, 30)) == utc("2025-03-30T07:00")


@pytest.mark.parametrize(
    ("last", "now", "expected"),
    [
        pytest.param(None, "2025-01-10T12:00", "2025-01-10", id="a new tariff runs at once"),
        pytest.param(None, "2025-01-09T23:30", "2025-01-09", id="also just after midnight"),
        pytest.param("2025-01-10", "2025-01-10T12:00", "2025-03-22", id="then from the lead time"),
        pytest.param("2025-03-22", "2025-03-22T08:01", "2025-03-23", id="daily"),
        pytest.param("2025-04-01", "2025-04-01T08:00", "2025-04-02", id="after the date too"),
        pytest.param("2025-04-06", "2025-04-06T08:00", "2025-10-22", id="until retries end"),
        pytest.param("2025-03-22", "2025-03-28T12:00", "2025-03-28", id="one run after a pause"),
        pytest.param("2025-01-10", "2025-06-01T12:00", "2025-04-06", id="even if it outlasts all"),
        pytest.param("2025-11-06", "2025-11-06T12:00", None, id="none after the last date"),
    ],
)
def test_the_next_run(last, now, expected):
    found = RHYTHM.next_day(last and date.fromisoformat(last), utc(now))
    assert found == (expected and date.fromisoformat(expected))


@given(st.integers(0, 366), st.integers(0, 366))
def test_a_running_scheduler_visits_each_day_around_a_date_once(lead, retry):
    rhythm, days = Rhythm(DATES, lead, retry, hour=3), [date(2020, 1, 1)]
    while day := rhythm.next_day(days[-1], rhythm.start_on(days[-1])):
        days.append(day)
    assert days[1:] == sorted({d + timedelta(n) for d in DATES for n in range(-lead, retry + 1)})


def test_a_date_is_watched_while_it_is_in_force_or_being_retried():
    schedule = ScheduleSettings(retry_days=250)
    assert schedule.current(DATES, date(2025, 3, 31)) == DATES
    assert schedule.current(DATES, date(2025, 11, 2)) == DATES[1:]
    assert schedule.current(DATES, date(2026, 1, 1)) == DATES[2:]
