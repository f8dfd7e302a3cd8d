"""The weeks and hours of exchanges that exchange_calendars lacks. Their holidays are unknown."""

from datetime import time
from zoneinfo import ZoneInfo

from exchange_calendars import ExchangeCalendar

_SUNDAY_TO_THURSDAY, _MONDAY_TO_FRIDAY = "1111001", "1111100"


def _calendar(code: str, zone: str, week: str, opens: time, closes: time) -> type:
    hours = {"open_times": ((None, opens),), "close_times": ((None, closes),)}
    members = {"name": code, "tz": ZoneInfo(zone), "weekmask": week, **hours}
    return type(code, (ExchangeCalendar,), members)


# Each close is the end of the closing auction and of any trading at its price.
HOURS_ONLY = {
    calendar.__name__: calendar
    for calendar in (
        _calendar("XKUW", "Asia/Kuwait", _SUNDAY_TO_THURSDAY, time(9), time(13, 15)),
        _calendar("DSMD", "Asia/Qatar", _SUNDAY_TO_THURSDAY, time(9, 30), time(13, 15)),
        _calendar("XCAI", "Africa/Cairo", _SUNDAY_TO_THURSDAY, time(10), time(14, 30)),
        _calendar("XSTC", "Asia/Ho_Chi_Minh", _MONDAY_TO_FRIDAY, time(9), time(15)),
    )
}
