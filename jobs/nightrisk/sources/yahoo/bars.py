"""From yfinance's table for one symbol to traded closes and consistent adjusted ones."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from nightrisk.domain.currencies import is_fx_symbol
from nightrisk.domain.exchanges import symbol_calendar
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.prices import PriceSeries, Split
from nightrisk.domain.splicing import select
from nightrisk.sources.calendars import session_close
from nightrisk.sources.fx_lag import redate_rate
from riskcore.arrays import Dates, Floats
from riskcore.market.splits import shares_per_original

CLOSE_MARGIN = timedelta(minutes=30)  # closing auctions, and quotes that are delayed
_DIVIDEND_YIELDS = (1e-3, 0.25)  # less is lost in rounding; more may be in the wrong unit
_DIVIDEND_REACH = 2  # bars: Yahoo sometimes adjusts on a day next to the recorded one


class NoPricesError(Exception):
    """Why a symbol has no daily prices, as a plain clause."""


class Reading(NamedTuple):
    series: PriceSeries
    issues: tuple[DataIssue, ...]


def read_bars(
    symbol: str,
    table: pd.DataFrame,
    currency: str | None,
    through: date,
    now: datetime,
    fx_lag_days: int,
) -> Reading:
    """The finished bars to `through`, with exchange rates re-dated, and what was repaired.

    `table` must run to the present, for Yahoo's closes are adjusted for every split so far.
    """
    events = table["Stock Splits"]
    splits = {stamp.date(): float(ratio) for stamp, ratio in events[events > 0].items()}
    has_price = np.isfinite(table["Close"]) & (table["Close"] > 0) & ~(table["Adj Close"] <= 0)
    table = table[has_price]
    if table.empty:
        raise NoPricesError("Yahoo's reply holds no prices")
    # The index is midnight at the exchange. In UTC, that can be the day before.
    dates = table.index.tz_localize(None).to_numpy().astype("datetime64[D]")
    close = table["Close"].to_numpy(float)
    # A null Adj Close takes the adjustment of the nearest day that has one.
    adjustment = (table["Adj Close"] / table["Close"]).bfill().ffill().fillna(1.0)
    adjusted, issues = _with_dividends(
        symbol, dates, close, close * adjustment.to_numpy(float), table["Dividends"].to_numpy(float)
    )
    later_shares = np.prod(list(splits.values())) / shares_per_original(dates, splits)
    volume = table["Volume"].to_numpy(float)
    series = PriceSeries(
        symbol=symbol,
        currency=currency,
        dates=dates,
        close=close * later_shares,
        adjusted=adjusted,
        volume=np.where(volume > 0, volume / later_shares, np.nan),  # yfinance gives 0 for null
        splits=tuple(Split(day, ratio) for day, ratio in splits.items()),
    )
    if is_fx_symbol(symbol):
        today = now.astimezone(table.index.tz).date()
        return _rate_reading(series, table["Open"].to_numpy(float), today, through, fx_lag_days)
    return Reading(_first_bars(series, _finished_bars(series, through, now)), issues)


def _finished_bars(series: PriceSeries, through: date, now: datetime) -> int:
    """How many bars are final. An unfinished one looks the same, so the exchange's clock tells."""
    count = int(np.searchsorted(series.dates, np.datetime64(through), side="right"))
    calendar = symbol_calendar(series.symbol, series.currency or "")
    while count and session_close(calendar, series.dates[count - 1].item()) + CLOSE_MARGIN > now:
        count -= 1
    return count


def _rate_reading(
    series: PriceSeries, opens: Floats, today: date, through: date, lag_days: int
) -> Reading:
    """A rate's bar is unfinished until the next weekday begins.

    Once finished, its close is the rate at the start of its day. Until then that rate is its open,
    and its close is the latest quote, which belongs to the next weekday's bar.
    """
    count = int(np.searchsorted(series.dates, np.datetime64(today), side="right"))
    series = _first_bars(series, count)
    following = np.busday_offset(series.dates[-1], 1, roll="backward")
    is_live = bool(following > np.datetime64(today))
    if is_live and lag_days:
        latest, opened = series.close[-1], opens[count - 1]
        rates = np.append(series.close[:-1], [opened if opened > 0 else latest, latest])
        dates, volume = np.append(series.dates, following), np.append(series.volume, np.nan)
        series = replace(series, dates=dates, close=rates, adjusted=rates, volume=volume)
    return Reading(*redate_rate(series, lag_days, through, last_is_unfinished=is_live))


def _first_bars(series: PriceSeries, count: int) -> PriceSeries:
    if not count:
        raise NoPricesError("Yahoo has no finished day for it in the period asked for")
    return select(series, np.arange(count))


def _with_dividends(
    symbol: str, dates: Dates, close: Floats, adjusted: Floats, dividends: Floats
) -> tuple[Floats, tuple[DataIssue, ...]]:
    """Apply each dividend that Yahoo lists but has left out of its adjusted prices."""
    given = adjusted / close
    adjusted = adjusted.copy()
    missed = []
    for bar in np.flatnonzero(dividends[1:] > 0) + 1:
        paid = dividends[bar] / close[bar - 1]
        near = given[max(0, bar - 1 - _DIVIDEND_REACH) : bar + 1 + _DIVIDEND_REACH]
        is_applied = near[-1] / near[0] - 1 > paid / 2
        if _DIVIDEND_YIELDS[0] < paid < _DIVIDEND_YIELDS[1] and not is_applied:
            adjusted[:bar] *= (1 - paid) * given[bar] / given[bar - 1]
            missed.append(dates[bar])
    if not missed:
        return adjusted, ()
    detail = (
        f"Yahoo left {len(missed)} of the dividends of {symbol} out of its adjusted prices, "
        f"most recently on {missed[-1]}. They were put in."
    )
    return adjusted, (DataIssue(symbol, IssueKind.DIVIDEND_ADDED, detail),)
