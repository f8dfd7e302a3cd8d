"""The most, the typically and the least volatile week of today's book in the model's window."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.domain.risk import HEADLINE_CONFIDENCE, VolatilityPeriod
from riskcore.arrays import ratio_or_zero
from riskcore.correlation.dcc import iter_correlations, portfolio_variances
from riskcore.forecast.joint import JointModel
from riskcore.measures.tail import empirical_tail
from riskcore.pricing.factors import FactorKind, factor_kind

PERIOD_DAYS = 7
_LEVELS: tuple[Literal["high", "median", "low"], ...] = ("high", "median", "low")
_RETURNS = (FactorKind.PRICE, FactorKind.CURRENCY)


def volatility_periods(snapshot: Snapshot, model: JointModel) -> tuple[VolatilityPeriod, ...]:
    """The windows with the highest, median and lowest mean of √(x'Hₜx).

    Each day's VaR is filtered as `dcc_filtered` does it, but with the whole window's tail.
    """
    portfolio, to_pct = snapshot.book.portfolio, 100 / snapshot.book.valuation.nav
    deltas = model.checked_deltas(portfolio)
    variances = portfolio_variances(model.dcc, model.volatility, deltas[None])[:-1, 0]
    volatility = np.sqrt(np.maximum(variances, 0.0)) / 100
    mean = model.mean[:-1] @ deltas / 100 + portfolio.pnl(np.zeros(len(deltas)))
    shocks = ratio_or_zero(mean - portfolio.pnl(model.returns_pct), volatility)
    var = empirical_tail(shocks, HEADLINE_CONFIDENCE).var * volatility - mean

    order = np.argsort(sliding_window_view(volatility, PERIOD_DAYS).mean(axis=1), kind="stable")
    periods = []
    starts = order[[-1, len(order) // 2, 0]].tolist()
    for level, start in zip(_LEVELS, starts, strict=True):
        days = range(start, start + PERIOD_DAYS)
        correlation, covariance = _pair_averages(model, days)
        periods.append(
            VolatilityPeriod(
                period=level,
                start_date=model.dates[days[0]].item(),
                end_date=model.dates[days[-1]].item(),
                volatility_pct=float(volatility[days].mean()) * to_pct,
                average_correlation=correlation,
                average_covariance=covariance,
                var_pct=float(var[days].mean()) * to_pct,
            )
        )
    return tuple(periods)


def _pair_averages(model: JointModel, days: range) -> tuple[float | None, float | None]:
    """Over prices and currencies. Rates, spreads and volatilities move in other units."""
    among = np.flatnonzero([factor_kind(each) in _RETURNS for each in model.tickers])
    if len(among) < 2:
        return None, None
    correlation = covariance = 0.0
    for day, whole in zip(days, iter_correlations(model.dcc, days), strict=True):
        matrix, volatility = whole[np.ix_(among, among)], model.volatility[day, among]
        correlation += matrix.sum() - len(among)
        covariance += volatility @ matrix @ volatility - volatility @ volatility
    terms = len(days) * len(among) * (len(among) - 1)
    return float(correlation / terms), float(covariance / terms)
