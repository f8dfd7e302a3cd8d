"""The risk that same-day correlations miss when markets close hours apart.

News that moves New York after Tokyo has closed reaches Tokyo's price a day later. Over several
days both moves count, but a model of same-day returns treats them as unrelated.
"""

import math
from collections.abc import Sequence

import numpy as np

from riskcore.arrays import Floats


def lagged_variance_ratio(
    z: Floats, risks: Floats, markets: Sequence[str], days: int
) -> tuple[float, float]:
    """The variance over `days` with the lagged covariance, over that without it; and its error.

    1 + 2·(1 − 1/days)·Σ Cov(pₐ today, p_b yesterday)/Var(p), over different markets a and b.
    pₐ is the P&L of market a's holdings, from shocks `z` of (past days, n) and `risks`,
    each holding's exposure times its volatility. The error is that of a mean of daily products.
    """
    membership = np.array(markets)[:, None] == np.unique(markets)
    by_market = ((z - z.mean(axis=0)) * risks) @ membership
    book = by_market.sum(axis=1)
    variance = float(book.var())
    if variance == 0:
        return 1.0, 0.0
    products = (by_market[1:] * (book[:, None] - by_market)[:-1]).sum(axis=1)
    terms = 2 * (1 - 1 / days) * products / variance
    return max(1 + float(terms.mean()), 0.0), float(terms.std()) / math.sqrt(len(terms))
