"""Closures that no calendar knows of: inferring them from prices, and asking for them ahead."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.prices import PriceSeries
from nightrisk.sources import calendars
from riskcore.arrays import Dates

NOTICE = timedelta(days=90)

# The most trading days running that an exchange shuts for. A longer silence is a missing price.
_LONGEST_HOLIDAY = {"XSES": 3, "XBOM": 3, "XSHG": 7, "XSTC": 7}
_USUAL_LONGEST_HOLIDAY = 5


def inferred_closures(code: str, days: Dates, listed: Sequence[PriceSeries]) -> Dates:
    """Of the exchange's trading `days`, those of unknown holidays on which nothing has a price."""
    is_silent = ~calendars.are_holidays_known(code, days)
    if not (listed and is_silent.any()):
        return days[:0]
    for series in listed:
        is_silent &= ~np.isin(days, series.dates)
    run = np.cumsum(~is_silent)
    lengths = np.bincount(run, weights=is_silent)[run]
    is_holiday = is_silent & (lengths <= _LONGEST_HOLIDAY.get(code, _USUAL_LONGEST_HOLIDAY))
    closures: Dates = days[is_holiday & (days > min(series.dates[0] for series in listed))]
    return closures


def closure_issue(code: str, day: date) -> DataIssue:
    detail = (
        f"Nothing on {code} has a price for {day}, and its holidays are not known for that date, "
        f"so it is taken to have been closed. {how_to_declare(code)}"
    )
    return DataIssue("", IssueKind.CALENDAR_FALLBACK, detail)


def first_unknown_day(code: str, today: date) -> date | None:
    """The first trading day, within the notice period, that may be a holiday unknown to us."""
    days = calendars.sessions(code, today, today + NOTICE)
    unknown: list[date] = days[~calendars.are_holidays_known(code, days)].tolist()
    return unknown[0] if unknown else None


def how_to_declare(code: str) -> str:
    return f"List its holidays under [calendars.{code}], as holidays = [YYYY-MM-DD, ...]."
