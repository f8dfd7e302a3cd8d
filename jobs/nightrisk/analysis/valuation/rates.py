"""The price of each foreign currency in the portfolio's, on the portfolio's trading days."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from nightrisk.analysis.valuation.histories import (
    AlignedPrices,
    clean_bars,
    last_open_days,
    lay_out,
)
from nightrisk.analysis.valuation.listings import instrument
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.currencies import RateLeg, rate_routes
from nightrisk.domain.prices import PriceSeries
from riskcore.arrays import Bools, Dates, Floats, Ints

# Fixings skip bank holidays that exchanges do not keep, so a rate may be a little late.
CARRIED_DAYS = 3
_CURRENT = timedelta(days=7)


@dataclass(frozen=True, eq=False)
class Rate:
    """`value` is NaN before the first quote, and carried over `missed_days` where one is late.

    `log_level` is its logarithm, less any withheld move. `legs` are the series used, by symbol.
    """

    legs: Mapping[str, AlignedPrices]
    value: Floats
    log_level: Floats
    missed_days: Ints

    @property
    def is_stale(self) -> Bools:
        return self.missed_days > CARRIED_DAYS


def home_rate(days: Dates) -> Rate:
    """The portfolio's own currency."""
    return Rate({}, np.ones(len(days)), np.zeros(len(days)), np.zeros(len(days), dtype=np.int64))


def foreign_rate(
    settings: RunSettings,
    currency: str,
    prices: Mapping[str, PriceSeries],
    days: Dates,
    open_days: Dates,
) -> Rate:
    """A quote is due on each of `open_days`. With no series to use, the rate is NaN throughout."""
    as_of: date = days[-1].item()
    route = _best_route(currency, settings.currency, prices, as_of)
    value = np.full(len(days), 1.0 if route else np.nan)
    log_level = np.zeros(len(days))
    missed_days = np.zeros(len(days), dtype=np.int64)
    legs = {}
    for symbol, power in route:
        bars = clean_bars(prices[symbol], as_of, instrument(settings, symbol))
        history = legs[symbol] = lay_out(bars, days, open_days, last_open_days(open_days, days))
        value *= np.where(history.bar >= 0, bars.close[history.bar] ** power, np.nan)
        log_level += power * bars.log_adjusted[history.bar]
        missed_days = np.maximum(missed_days, history.missed_days(days, np.arange(len(days))))
        for doubt in bars.doubts:  # a rate has no splits, so the new level is never believed
            since = days >= np.datetime64(doubt.first)
            value[since] /= doubt.factor**power
            missed_days[since] = np.maximum(missed_days[since], CARRIED_DAYS + 1)
    return Rate(legs, value, log_level, missed_days)


def _best_route(
    currency: str, base: str, prices: Mapping[str, PriceSeries], as_of: date
) -> tuple[RateLeg, ...]:
    """Of the routes that are up to date, the one with the longest history; on a tie, the direct."""

    def merit(route: tuple[RateLeg, ...]) -> tuple[bool, timedelta]:
        first = max(prices[leg.symbol].dates[0] for leg in route).astype("datetime64[D]")
        last = min(prices[leg.symbol].dates[-1] for leg in route)
        return bool(last >= np.datetime64(as_of - _CURRENT)), as_of - first.item()

    routes = rate_routes(currency, base)
    stored = [route for route in routes if all(leg.symbol in prices for leg in route)]
    return max(stored, key=merit, default=())
