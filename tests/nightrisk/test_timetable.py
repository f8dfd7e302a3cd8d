from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nightrisk.config.site import ScheduleSection
from nightrisk.sources.calendars import next_session, previous_session, session_close
from nightrisk.timetable import Window, latest_due_day, night_window


def utc(text):
    return datetime.fromisoformat(f"2024-{text}Z")


# Worked out from the exchanges' hours. New York is UTC−4 from 10 March to 3 November 2024, else
# UTC−5; London is UTC+1 from 31 March to 27 October; Tokyo is UTC+9.
@pytest.mark.parametrize(
    ("calendar", "day", "options", "start", "deadline"),
    [
        ("XNYS", "03-08", {}, "03-08 23:30", "03-09 11:30"),
        ("XNYS", "03-11", {}, "03-11 22:30", "03-12 10:30"),
        ("XNYS", "11-01", {}, "11-01 22:30", "11-02 10:30"),
        ("XNYS", "11-04", {}, "11-04 23:30", "11-05 11:30"),
        ("XLON", "03-11", {}, "03-11 18:30", "03-12 06:30"),
        ("XNYS", "11-29", {"time": "14:00"}, "11-29 19:00", "11-30 11:30"),  # closes at 13:00
        ("XNYS", "11-27", {"time": "14:00"}, "11-27 21:30", "11-28 11:30"),  # waits for the close
        ("XNYS", "03-08", {"time": "00:30"}, "03-09 05:30", "03-09 11:30"),  # the next morning
        ("XNYS", "08-05", {"timezone": "Europe/London"}, "08-05 20:30", "08-06 05:30"),
        ("XNYS", "08-05", {"timezone": "Asia/Tokyo"}, "08-06 09:30", "08-06 21:30"),
        ("24/7", "03-09", {"timezone": "EST5EDT", "time": "02:30"}, "03-10 00:30", "03-10 10:30"),
    ],
)
def test_a_nights_window(calendar, day, options, start, deadline):
    window = night_window(calendar, date.fromisoformat(f"2024-{day}"), ScheduleSection(**options))

    assert window == Window(utc(start), utc(deadline))


@pytest.mark.parametrize(
    ("day", "deadline", "expected"),
    [(date(2024, 3, 9), "02:30", "03-10 07:30"), (date(2024, 11, 2), "01:30", "11-03 05:30")],
)
def test_a_skipped_or_repeated_time_of_day_comes_exactly_once(day, deadline, expected):
    options = ScheduleSection(timezone="America/New_York", deadline=deadline)

    assert night_window("24/7", day, options).deadline == utc(expected)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    calendar=st.sampled_from(["XNYS", "XLON", "24/7"]),
    near=st.dates(date(2024, 1, 1), date(2024, 12, 31)),
    options=st.builds(
        ScheduleSection,
        time=st.times(),
        deadline=st.times(),
        timezone=st.sampled_from([None, "Pacific/Auckland", "America/Santiago", "Asia/Kolkata"]),
    ),
)
def test_a_day_falls_due_once_and_never_before_its_close(calendar, near, options):
    day = next_session(calendar, near)

    window = night_window(calendar, day, options)

    assert session_close(calendar, day) < window.start < window.deadline
    assert latest_due_day(calendar, window.start, options) >= day
    just_before = window.start - timedelta(microseconds=1)
    assert latest_due_day(calendar, just_before, options) <= previous_session(calendar, day)
