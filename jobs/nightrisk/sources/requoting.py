"""A history whose currency changes on the way, though its source labels all of it alike.

A London share may close at 2,400 pence and then at 30.49 dollars, with both called dollars.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nightrisk.domain.currencies import (
    DOLLAR,
    dollar_rate_symbol,
    is_fx_symbol,
    rate_routes,
    unit_size,
    whole_currency,
)
from nightrisk.domain.exchanges import suffix_exchange
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.prices import PriceSeries
from nightrisk.sources.source import Fetched, Prices, PriceSource
from riskcore.arrays import Dates, Floats, Ints
from riskcore.market.alignment import latest_bars
from riskcore.market.splits import shares_per_original

_CHANGE_OF_UNIT = np.log(10)
_DAYS_MOVE = 0.25  # how far a step may be from the exchange rate, in logarithms
_SAME_CLOSE = 0.01


@dataclass(frozen=True, eq=False)
class _Suspicion:
    """Closes may be in `former` before one of `bars`, except those known to be `settled`."""

    former: str
    bars: Ints
    settled: Ints


def in_one_currency(
    source: PriceSource, fresh: Prices, stored: Prices, former_labels: Mapping[str, str]
) -> Fetched:
    """`fresh`, with closes from before a change of currency converted at each day's rate.

    `former_labels` are the currencies that symbols were stored in before their present one.
    A series whose rate the source lacks is left out, so that what is stored stays as it is.
    """
    prices, issues = dict(fresh), []
    for symbol, series in fresh.items():
        if not series.currency or is_fx_symbol(symbol):
            continue
        suspicion = _relabelled(series, stored.get(symbol), former_labels.get(symbol))
        suspicion = suspicion or _left_subunit(series, series.currency)
        if suspicion is None:
            continue
        change = f"from {suspicion.former} to {series.currency}"
        factors = _conversion(source, suspicion.former, series.currency, series.dates)
        steps = _steps(series)[suspicion.bars]
        if factors is None:
            if np.abs(steps).max() > _DAYS_MOVE:
                del prices[symbol]
                issues.append(_refusal(symbol, change))
            continue
        expected = np.log(factors[suspicion.bars])
        fits = np.abs(steps - expected) < np.minimum(np.abs(expected) / 2, _DAYS_MOVE)
        if fits.any():
            bar = int(suspicion.bars[fits][0])
            prices[symbol] = _converted(series, bar, suspicion.settled, factors)
            detail = (
                f"The quotes of {symbol} changed {change} on {series.dates[bar]}. "
                "The earlier ones were converted."
            )
            issues.append(DataIssue(symbol, IssueKind.CURRENCY_CHANGED, detail))
    return prices, issues


def _relabelled(
    series: PriceSeries, stored: PriceSeries | None, former_label: str | None
) -> _Suspicion | None:
    """Old closes show against the store: as they were under a new label, or unconverted again."""
    if stored is None:
        return None
    is_new_label = stored.currency != series.currency
    if not (former := stored.currency if is_new_label else former_label):
        return None
    _, at_stored, at = np.intersect1d(stored.dates, series.dates, return_indices=True)
    is_same = np.abs(series.close[at] / stored.close[at_stored] - 1) < _SAME_CLOSE
    is_old = is_same if is_new_label else ~is_same
    later = np.arange(at[is_old].max(initial=-1) + 1, len(series.dates))
    return _Suspicion(former, later, at[~is_old]) if is_old.any() and len(later) else None


def _left_subunit(series: PriceSeries, label: str) -> _Suspicion | None:
    """Closes that fall once, as they would on leaving the subunit that their exchange quotes in."""
    exchange = suffix_exchange(series.symbol)
    if exchange is None or unit_size(exchange.currency) >= unit_size(label):
        return None
    steps = _steps(series)
    large = np.flatnonzero(np.abs(steps) > _CHANGE_OF_UNIT)
    if len(large) != 1 or steps[large[0]] > 0:
        return None
    return _Suspicion(exchange.currency, large, settled=np.arange(0))


def _conversion(source: PriceSource, former: str, current: str, days: Dates) -> Floats | None:
    """Units of the `current` quote for one of the `former`, by day. None if no rate serves."""
    factors = np.full(len(days), unit_size(former) / unit_size(current))
    former, current = whole_currency(former), whole_currency(current)
    if former == current:
        return factors
    routes = rate_routes(former, current)
    symbols = {leg.symbol for route in routes for leg in route}
    if source.is_live:
        symbols = {dollar_rate_symbol(code) for code in (former, current) if code != DOLLAR}
    rates, _ = source.fetch(sorted(symbols), {}, days[-1].item())
    for route in routes:
        if all(symbol in rates for symbol, _ in route):
            for symbol, power in route:
                bars = np.maximum(latest_bars(rates[symbol].dates, days), 0)
                factors *= rates[symbol].close[bars] ** power
            return factors
    return None


def _converted(series: PriceSeries, bar: int, settled: Ints, factors: Floats) -> PriceSeries:
    """`series` with its closes before `bar` multiplied by `factors`, unless they are `settled`."""
    old = np.setdiff1d(np.arange(bar), settled)
    close, adjusted = series.close.copy(), series.adjusted.copy()
    close[old] *= factors[old]
    step = np.log(adjusted[bar] / adjusted[bar - 1])
    if abs(step - np.log(factors[bar])) < abs(step):  # splicing over shared days leaves no step
        latest_old = np.maximum(np.searchsorted(old, np.arange(bar), side="right") - 1, 0)
        adjusted[:bar] *= factors[old[latest_old]]
    return replace(series, close=close, adjusted=adjusted)


def _refusal(symbol: str, change: str) -> DataIssue:
    detail = (
        f"The quotes of {symbol} seem to change {change}, and no exchange rate converts the "
        "earlier ones, so none was taken. Add the rate, or give the history in one currency."
    )
    return DataIssue(symbol, IssueKind.CURRENCY_CHANGED, detail, is_warning=True)


def _steps(series: PriceSeries) -> Floats:
    """The log return of the close into each bar, allowing for splits."""
    shares = shares_per_original(series.dates, {each.day: each.ratio for each in series.splits})
    return np.append(0.0, np.diff(np.log(series.close * shares)))
