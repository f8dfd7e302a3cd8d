"""From yfinance's table for one symbol to traded closes and consistent adjusted ones."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nightrisk.domain.currencies import is_fx_symbol
from nightrisk.domain.exchanges import symbol_calendar
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.phrases import count
from nightrisk.domain.prices import PriceSeries, Split
from nightrisk.domain.splicing import mend_adjusted, select
from nightrisk.sources.calendars import session_close
from nightrisk.sources.fx_lag import redate_rate
from nightrisk.sources.yahoo.payouts import mend_payouts
from riskcore.arrays import Bools, Dates, Floats
from riskcore.market.splits import shares_per_original

CLOSE_MARGIN = timedelta(minutes=30)  # closing auctions, and quotes that are delayed
_NEW = timedelta(days=7)


class NoPricesError(Exception):
    """Why a symbol has no daily prices, as a plain clause."""


class Reading(NamedTuple):
    series: PriceSeries
    issues: tuple[DataIssue, ...]


def read_bars(
    symbol: str,
    table: pd.DataFrame,
    meta: Mapping[str, Any],
    through: date,
    now: datetime,
    fx_lag_days: int,
) -> Reading:
    """The finished bars to `through`, with exchange rates re-dated, and what was repaired.

    `table` must run to the present, for Yahoo's closes are adjusted for every split so far.
    """
    events = table["Stock Splits"]
    splits = {stamp.date(): float(ratio) for stamp, ratio in events[events > 0].items()}
    currency = meta["currency"] or None
    calendar = symbol_calendar(symbol, currency or "")
    quoted_day = None if is_fx_symbol(symbol) else _fill_last_close(table, meta, calendar)
    has_price = (np.isfinite(table["Close"]) & (table["Close"] > 0)).to_numpy()
    if not has_price.any():
        raise NoPricesError("Yahoo's reply holds no prices")
    dividends, gains = (_paid(table, name, has_price) for name in ("Dividends", "Capital Gains"))
    negative = [stamp.date() for stamp in table.index[table["Close"] < 0]]
    table = table[has_price]
    # The index is midnight at the exchange. In UTC, that can be the day before.
    dates = table.index.tz_localize(None).to_numpy().astype("datetime64[D]")
    close = table["Close"].to_numpy(float)
    adjusted, is_unusable = mend_adjusted(close, table["Adj Close"].to_numpy(float))
    adjusted, issues = mend_payouts(symbol, dates, close, adjusted, dividends, gains)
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
    series = _first_bars(series, _finished_bars(dates, calendar, through, now))
    if is_unusable.any():
        issues.append(_close_used(symbol, dates[is_unusable]))
    if negative := [day for day in negative if day <= through]:
        issues.append(_below_zero(symbol, negative[-1], through))
    if series.dates[-1].item() == quoted_day:
        detail = (
            f"Yahoo's bar of {quoted_day} for {symbol} is still empty, so its closing quote is "
            "used. The next night takes the final close."
        )
        issues.append(DataIssue(symbol, IssueKind.PROVISIONAL_CLOSE, detail))
    return Reading(series, tuple(issues))


def _fill_last_close(table: pd.DataFrame, meta: Mapping[str, Any], calendar: str) -> date | None:
    """Put the latest quote in a last bar that is null, and return its day.

    The quote must date from that session's close: an earlier one is some other price.
    """
    price, quoted_at = meta.get("regularMarketPrice"), meta.get("regularMarketTime")
    if not (price and isinstance(quoted_at, datetime)):
        return None
    day = quoted_at.date()
    is_that_day = table.index.date == day
    if not is_that_day.any() or (table["Close"][table.index.date >= day] > 0).any():
        return None
    if quoted_at < session_close(calendar, day) - CLOSE_MARGIN:
        return None
    table.loc[is_that_day, ["Close", "Adj Close"]] = float(price)
    return day


def _paid(table: pd.DataFrame, column: str, has_price: Bools) -> Floats:
    """The column's payouts for each priced bar. One on a null day goes to the next bar."""
    amounts = table[column].to_numpy(float) if column in table else np.zeros(len(table))
    return np.diff(np.nancumsum(amounts)[has_price], prepend=0.0)


def _close_used(symbol: str, days: Dates) -> DataIssue:
    detail = (
        f"Yahoo's adjusted close of {symbol} is infinite, negative or absent on "
        f"{count(len(days), 'day')}, the last on {days[-1]}. Those returns are from its close."
    )
    return DataIssue(symbol, IssueKind.CLOSE_USED, detail)


def _below_zero(symbol: str, day: date, through: date) -> DataIssue:
    detail = (
        f"{symbol} closed below zero on {day}. No return in percent can hold that, so the day is "
        "a gap, and the risk figures miss its loss. For a future, name a later contract as its "
        "underlying."
    )
    return DataIssue(symbol, IssueKind.BAD_PRICE, detail, is_warning=through - day < _NEW)


def _finished_bars(dates: Dates, calendar: str, through: date, now: datetime) -> int:
    """How many bars are final. An unfinished one looks the same, so the exchange's clock tells."""
    bars = int(np.searchsorted(dates, np.datetime64(through), side="right"))
    while bars and session_close(calendar, dates[bars - 1].item()) + CLOSE_MARGIN > now:
        bars -= 1
    return bars


def _rate_reading(
    series: PriceSeries, opens: Floats, today: date, through: date, lag_days: int
) -> Reading:
    """A rate's bar is unfinished until the next weekday begins.

    Once finished, its close is the rate at the start of its day. Until then that rate is its open,
    and its close is the latest quote, which belongs to the next weekday's bar.
    """
    bars = int(np.searchsorted(series.dates, np.datetime64(today), side="right"))
    series = _first_bars(series, bars)
    following = np.busday_offset(series.dates[-1], 1, roll="backward")
    is_live = bool(following > np.datetime64(today))
    if is_live and lag_days:
        latest, opened = series.close[-1], opens[bars - 1]
        rates = np.append(series.close[:-1], [opened if opened > 0 else latest, latest])
        dates, volume = np.append(series.dates, following), np.append(series.volume, np.nan)
        series = replace(series, dates=dates, close=rates, adjusted=rates, volume=volume)
    return Reading(*redate_rate(series, lag_days, through, last_is_unfinished=is_live))


def _first_bars(series: PriceSeries, bars: int) -> PriceSeries:
    if not bars:
        raise NoPricesError("Yahoo has no finished day for it in the period asked for")
    return select(series, np.arange(bars))
