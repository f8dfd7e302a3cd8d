"""Small run inputs, made from price tables."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from nightrisk.analysis.valuation.symbols import needed_calendars
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Book
from nightrisk.domain.exchanges import main_calendar
from nightrisk.domain.inputs import RunInputs
from nightrisk.domain.prices import PriceSeries
from nightrisk.sources.calendars import next_session, sessions

AS_OF = date(2023, 6, 30)


def run_settings(currency="USD", **keys):
    keys.setdefault("calendar", main_calendar(currency))
    return RunSettings(name="test", currency=currency, **keys)


def walk(seed, days=300, calendar="XNYS", end=AS_OF, last=100.0):
    """Seeded closes with 1% daily volatility that end at `last`."""
    dates = sessions(calendar, end - timedelta(days=2 * days + 10), end)[-days:]
    levels = np.random.default_rng(seed).normal(0, 0.01, days).cumsum()
    return pd.Series(last * np.exp(levels - levels[-1]), index=pd.DatetimeIndex(dates))


def price_series(symbol, close, *, adjusted=None, volume=None, currency=None, splits=()):
    close = close.dropna()
    return PriceSeries(
        symbol,
        currency,
        close.index.to_numpy().astype("datetime64[D]"),
        close.to_numpy(float),
        (close if adjusted is None else adjusted[close.index]).to_numpy(float),
        np.full(len(close), np.nan) if volume is None else volume[close.index].to_numpy(float),
        tuple(splits),
    )


def run_inputs(settings, prices, books, as_of=AS_OF):
    """`prices` maps symbols to closes or a PriceSeries. Plain holdings are the as-of book."""
    if not isinstance(books[0], Book):
        books = [Book(as_of, tuple(books))]
    series = {
        symbol: each if isinstance(each, PriceSeries) else price_series(symbol, each[: str(as_of)])
        for symbol, each in prices.items()
    }
    currencies = {symbol: each.currency for symbol, each in series.items()}
    days = {
        code: sessions(code, date(1990, 1, 1), next_session(code, as_of))
        for code in needed_calendars(settings, books, currencies)
    }
    return RunInputs(as_of, tuple(books), series, days)
