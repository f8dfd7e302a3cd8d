"""The most, the typically and the least volatile week of today's book in the model's window."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskcore.arrays import ratio_or_zero
from riskcore.correlation.dcc import iter_correlations, portfolio_variances
from riskcore.errors import DataError
from riskcore.forecast.joint import JointModel
from riskcore.measures.tail import empirical_tail
from riskcore.pricing.portfolio import Portfolio

Level: TypeAlias = Literal["high", "median", "low"]

PERIOD_DAYS = 7


@dataclass(frozen=True)
class Period:
    """Daily averages from `start` to `end`, inclusive. Volatility and VaR are money.

    Correlation and covariance (percent squared) average all pairs; one holding has neither.
    """

    level: Level
    start: date
    end: date
    volatility: float
    var: float
    correlation: float | None
    covariance: float | None


def ranked_periods(
    model: JointModel, portfolio: Portfolio, confidence: float, days: int = PERIOD_DAYS
) -> tuple[Period, ...]:
    """The windows with the highest, median and lowest mean of √(x'Hₜx).

    Each day's VaR is filtered as `dcc_filtered` does it, but with the whole window's tail.
    """
    if not 1 <= days <= len(model.dates):
        raise DataError(f"{len(model.dates)} returns hold no window of {days} days.")
    deltas = model.checked_deltas(portfolio)
    variances = portfolio_variances(model.dcc, model.volatility, deltas[None])[:-1, 0]
    volatility = np.sqrt(np.maximum(variances, 0.0)) / 100
    mean = model.mean[:-1] @ deltas / 100
    shocks = ratio_or_zero(mean - portfolio.pnl(model.returns_pct), volatility)
    var = empirical_tail(shocks, confidence).var * volatility - mean

    order = np.argsort(sliding_window_view(volatility, days).mean(axis=1), kind="stable")
    starts: dict[Level, int] = {
        "high": int(order[-1]),
        "median": int(order[len(order) // 2]),
        "low": int(order[0]),
    }
    return tuple(
        Period(
            level,
            model.dates[start].item(),
            model.dates[start + days - 1].item(),
            float(volatility[start : start + days].mean()),
            float(var[start : start + days].mean()),
            *_pair_averages(model, range(start, start + days)),
        )
        for level, start in starts.items()
    )


def _pair_averages(model: JointModel, days: range) -> tuple[float | None, float | None]:
    holdings = len(model.tickers)
    if holdings < 2:
        return None, None
    correlation = covariance = 0.0
    for day, matrix in zip(days, iter_correlations(model.dcc, days), strict=True):
        volatility = model.volatility[day]
        correlation += matrix.sum() - holdings
        covariance += volatility @ matrix @ volatility - volatility @ volatility
    terms = len(days) * holdings * (holdings - 1)
    return float(correlation / terms), float(covariance / terms)
