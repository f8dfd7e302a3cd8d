"""Each instrument's ensemble, fitted to its own observed returns, one task for each instrument.

`known` is the cache of fits. It saves work and never changes an answer.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from riskcore.arrays import Dates, Floats
from riskcore.forecast.proxies import MIN_OWN_RETURNS
from riskcore.market.panel import ReturnPanel
from riskcore.parallel import Map
from riskcore.volatility.ensemble import EnsembleFit
from riskcore.volatility.rolling import (
    missing_months,
    month_ensemble,
    month_keys,
    refit_ensemble,
    refit_key,
)
from riskcore.volatility.settings import VolatilitySettings

Known: TypeAlias = Mapping[str, bytes]
Marginals: TypeAlias = Mapping[str, EnsembleFit]
MonthsByTicker: TypeAlias = Mapping[str, Sequence[np.datetime64]]


@dataclass(frozen=True, eq=False)
class _Task:
    """One instrument's observed returns, and only the cached rows that its months need."""

    ticker: str
    y: Floats
    dates: Dates
    months: Sequence[np.datetime64]
    settings: VolatilitySettings
    known: dict[str, bytes]


def month_of(day: np.datetime64) -> np.datetime64:
    return day.astype("datetime64[M]")


def monthly_keys(
    panel: ReturnPanel, months: MonthsByTicker, settings: VolatilitySettings
) -> set[str]:
    """The cached rows that these months' ensembles, and their nightly refits, start from."""
    return {
        key
        for ticker, y, dates in _modelled(panel.select(list(months)))
        for key in month_keys(y, dates, months[ticker], settings)
    }


def refit_keys(panel: ReturnPanel, settings: VolatilitySettings) -> set[str]:
    """The cached rows of the refit on the panel's last day."""
    return {
        refit_key(y, dates, month_of(panel.dates[-1]), settings) for _, y, dates in _modelled(panel)
    }


def fit_missing_months(
    panel: ReturnPanel,
    months: MonthsByTicker,
    settings: VolatilitySettings,
    known: Known,
    map_: Map = map,
) -> Iterator[dict[str, bytes]]:
    """The rows of `monthly_keys` that are not yet known, an instrument at a time."""
    tasks = []
    for ticker, y, dates in _modelled(panel.select(list(months))):
        keys = month_keys(y, dates, months[ticker], settings)
        if not all(key in known for key in keys):
            tasks.append(_Task(ticker, y, dates, months[ticker], settings, _rows(known, keys)))
    yield from map_(_fit_missing, tasks)


def month_marginals(
    panel: ReturnPanel,
    months: MonthsByTicker,
    settings: VolatilitySettings,
    known: Known,
    map_: Map = map,
) -> dict[np.datetime64, dict[str, EnsembleFit]]:
    """Each month's ensembles at its start, of the instruments that had enough returns by then."""
    tasks = []
    for ticker, y, dates in _modelled(panel.select(list(months))):
        first = month_of(dates[MIN_OWN_RETURNS - 1]) + 1
        wanted = [month for month in months[ticker] if month >= first]
        rows = _rows(known, month_keys(y, dates, wanted, settings))
        tasks.append(_Task(ticker, y, dates, wanted, settings, rows))
    marginals: dict[np.datetime64, dict[str, EnsembleFit]] = {}
    for task, fits in zip(tasks, map_(_fit_months, tasks), strict=True):
        for month, fit in zip(task.months, fits, strict=True):
            marginals.setdefault(month, {})[task.ticker] = fit
    return marginals


def refitted_marginals(
    panel: ReturnPanel, settings: VolatilitySettings, known: Known, map_: Map = map
) -> tuple[dict[str, EnsembleFit], dict[str, bytes]]:
    """The ensembles refitted on the panel's last day, and the rows to add to the cache."""
    tasks = []
    for ticker, y, dates in _modelled(panel):
        month = month_of(panel.dates[-1])
        keys = [*month_keys(y, dates, [month], settings), refit_key(y, dates, month, settings)]
        tasks.append(_Task(ticker, y, dates, [month], settings, _rows(known, keys)))
    marginals: dict[str, EnsembleFit] = {}
    new_rows: dict[str, bytes] = {}
    for task, (fit, rows) in zip(tasks, map_(_fit_night, tasks), strict=True):
        marginals[task.ticker] = fit
        new_rows |= rows
    return marginals, new_rows


def _modelled(panel: ReturnPanel) -> Iterator[tuple[str, Floats, Dates]]:
    """The observed returns and dates of each instrument that has enough for a model of its own."""
    for ticker, returns in zip(panel.tickers, panel.returns_pct.T, strict=True):
        observed = ~np.isnan(returns)
        if observed.sum() >= MIN_OWN_RETURNS:
            yield ticker, returns[observed], panel.dates[observed]


def _rows(known: Known, keys: Sequence[str]) -> dict[str, bytes]:
    return {key: known[key] for key in keys if key in known}


def _fit_missing(task: _Task) -> dict[str, bytes]:
    return missing_months(task.y, task.dates, task.months, task.settings, task.known)


def _fit_months(task: _Task) -> list[EnsembleFit]:
    known = task.known | _fit_missing(task)
    return [month_ensemble(task.y, task.dates, m, task.settings, known) for m in task.months]


def _fit_night(task: _Task) -> tuple[EnsembleFit, dict[str, bytes]]:
    return refit_ensemble(task.y, task.dates, task.months[0], task.settings, task.known)
