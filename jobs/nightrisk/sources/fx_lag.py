"""Yahoo stamps each day's exchange rate with the next day's date. This puts it back."""

from dataclasses import replace
from datetime import date

import numpy as np

from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.prices import PriceSeries
from nightrisk.domain.splicing import select
from riskcore.arrays import Dates


def redate_rate(
    series: PriceSeries, lag_days: int, through: date, *, last_is_unfinished: bool = False
) -> tuple[PriceSeries, tuple[DataIssue, ...]]:
    """Rates moved `lag_days` weekdays back and cut at `through`, and any issue with the last.

    It is provisional when it comes from an unfinished bar, or when the bar that will give it does
    not exist yet and the latest quote stands in. A series that stops earlier is not extended.
    """
    stamps = series.dates.astype("datetime64[D]")
    cut = np.datetime64(through, "D")
    dates = stamps
    if lag_days:
        dates = np.busday_offset(stamps, -lag_days, roll="forward", holidays=_closures(stamps))
    # A weekend's stray quote lands on Friday too, and gives way to Monday's bar.
    is_last_of_day = np.append(dates[1:] != dates[:-1], True)
    bars = np.flatnonzero(is_last_of_day & (dates <= cut))
    dates, last = dates[bars], len(stamps) - 1
    is_provisional = last_is_unfinished and last in bars[-1:]

    due = np.busday_offset(cut, 0, roll="backward")
    if lag_days and due not in dates[-1:] and due <= stamps[last] <= cut:
        bars, dates, is_provisional = np.append(bars, last), np.append(dates, due), True
    detail = (
        f"The {series.symbol} rate for {through} is the latest quote. "
        "The next night takes the final rate."
    )
    issue = DataIssue(series.symbol, IssueKind.PROVISIONAL_RATE, detail)
    return replace(select(series, bars), dates=dates), (issue,) if is_provisional else ()


def _closures(stamps: Dates) -> Dates:
    """Christmas and New Year's Day, in the years when the series has no bar for them."""
    years = np.unique(stamps.astype("datetime64[Y]"))
    new_years = np.union1d(years, years + 1).astype("datetime64[D]")
    return np.setdiff1d(np.concatenate((new_years, new_years - 7)), stamps)
