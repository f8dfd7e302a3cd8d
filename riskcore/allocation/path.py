"""How minimum-variance weights would have moved over the model's window."""

from collections.abc import Callable

import numpy as np

from riskcore.allocation.targets import unconstrained_weights
from riskcore.arrays import Bools, Dates, Floats, Ints
from riskcore.correlation.dcc import DccFit, iter_correlations

MONTHLY_ABOVE_HOLDINGS = 50
MOST_POINTS = 250
MOST_MONTHS = 60


def path_days(dates: Dates, holdings: int) -> Ints:
    """The days worth charting, ending with tomorrow. Day t is forecast at the close `dates[t − 1]`.

    Small books get evenly spaced days, and large ones month ends.
    """
    days, most = np.arange(1, len(dates) + 1), MOST_POINTS
    if holdings > MONTHLY_ABOVE_HOLDINGS:
        months = dates.astype("datetime64[M]")
        days, most = days[np.append(months[:-1] != months[1:], True)], MOST_MONTHS
    stride = -(-len(days) // most)
    return days[::-stride][::-1]


def weight_path(
    fit: DccFit,
    volatility: Floats,
    days: Ints,
    current: Floats,
    free: Bools,
    of_holdings: Callable[[Floats], Floats] = np.asarray,
) -> Floats:
    """(len(days), holdings): the weights that each day's covariance gives under the budget alone.

    `volatility` is (window + 1, factors), and `of_holdings` turns their covariance into the
    holdings'. The parameters are today's, so this is no backtest.
    """
    path = np.empty((len(days), len(current)))
    weights = None
    for row, (day, correlation) in enumerate(zip(days, iter_correlations(fit, days), strict=True)):
        covariance = correlation * np.outer(volatility[day], volatility[day])
        path[row] = weights = unconstrained_weights(of_holdings(covariance), current, free, weights)
    return path
