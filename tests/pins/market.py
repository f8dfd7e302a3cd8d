"""The simulated market behind the pins. `prices.csv.gz` is its frozen output.

Eight GJR series with fat tails and one common factor, and random walks for three currencies.
"""

from datetime import date

import numpy as np
import pandas as pd

from nightrisk.sources.calendars import sessions

FIRST, LAST = date(2016, 1, 4), date(2020, 3, 6)

# ticker: calendar, currency, first price, loading on the common factor
LISTINGS = {
    "INDEX": ("XNYS", "USD", 200, 0.95),
    "NORTH": ("XNYS", "USD", 80, 0.7),
    "SOUTH": ("XNYS", "USD", 45, 0.6),
    "WEST": ("XNYS", "USD", 120, 0.5),
    "YOUNG": ("XNYS", "USD", 20, 0.6),
    "RHINE.DE": ("XETR", "EUR", 60, 0.5),
    "THAMES.L": ("XLON", "GBp", 850, 0.5),
    "FUJI.T": ("XTKS", "JPY", 3200, 0.2),
}
RATES = {"EURUSD=X": 1.1, "GBPUSD=X": 1.4, "JPY=X": 112.0}


def simulated_prices():
    rng = np.random.default_rng(2020)
    days = pd.bdate_range(FIRST, LAST)
    common = rng.standard_t(6, len(days)) / np.sqrt(1.5)
    common[days == "2020-03-04"] = -5  # so that the backtests have an exception
    tables = []
    for ticker, (calendar, currency, price, loading) in LISTINGS.items():
        own = rng.standard_t(6, len(days)) / np.sqrt(1.5)
        levels = price * np.exp(_gjr(loading * common + np.sqrt(1 - loading**2) * own).cumsum())
        table = pd.DataFrame({"close": levels, "adj_close": levels}, index=days)
        table = table.assign(ticker=ticker, currency=currency)
        table["volume"] = rng.integers(20_000, 90_000, len(days))
        tables.append(_with_history(ticker, table.loc[sessions(calendar, FIRST, LAST)]))
    for symbol, rate in RATES.items():
        levels = rate * np.exp(rng.normal(0, 0.005, len(days)).cumsum())
        tables.append(pd.DataFrame({"close": levels, "adj_close": levels, "ticker": symbol}, days))
    return pd.concat(tables).rename_axis("date").round(4)


def _gjr(shocks):
    variance, returns = 1.5, []
    for shock in shocks:
        returns.append(np.sqrt(variance) * shock)
        variance = 0.05 + (0.03 + 0.1 * (shock < 0)) * returns[-1] ** 2 + 0.88 * variance
    return np.array(returns) / 100


def _with_history(ticker, table):
    """A late listing, a halt and a dividend."""
    if ticker == "YOUNG":
        return table["2019-10-01":]
    if ticker == "WEST":
        return table.drop(table["2019-06-10":"2019-06-12"].index)
    if ticker == "SOUTH":
        table.loc["2020-03-05":, "close"] *= 0.99
    return table
