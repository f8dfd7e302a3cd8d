"""Fitted models as rows of plain numbers, and how they move forward through new returns.

A row holds a model's parameters and its state at the end of its returns, in percent units,
with zeros for whatever the model lacks. It is all that the cache keeps of a fit.
"""

import math
from functools import cache

import numpy as np

from riskcore.arrays import Floats, Ints
from riskcore.compiled import kernel
from riskcore.volatility.members import MEAN_ABS_NORMAL
from riskcore.volatility.specs import Spec

STATUS, IS_EGARCH, SCALE, NU, QUANTILE = range(5)  # SCALE: the window's standard deviation
OMEGA, ALPHA, GAMMA, BETA = 5, 6, 8, 10  # the last three have two lags each
NEXT_MEAN, NEXT_VARIANCE, LAST_VARIANCE, LAST_RESIDUAL, MU, PHI = range(12, 18)  # φ's run on

NOT_FITTED, FITTED, FAILED, UNSTABLE, COLLAPSED = range(5)

_LOWEST_VARIANCE, _HIGHEST_VARIANCE = 1e-8, 1e12  # times the window's


def empty_table(rows: int, ar_lags: int) -> Floats:
    return np.zeros((rows, PHI + ar_lags))


@cache
def parameter_columns(spec: Spec, ar_lags: int, has_constant: bool) -> Ints:
    """Where a row keeps each of the parameters, in arch's order."""
    mean = [*[MU] * has_constant, *range(PHI, PHI + ar_lags)]
    news = [*range(ALPHA, ALPHA + spec.p), *range(GAMMA, GAMMA + spec.o)]
    shape = [NU] * (spec.dist != "normal")
    return np.array([*mean, OMEGA, *news, *range(BETA, BETA + spec.q), *shape])


@kernel
def advance(table: Floats, returns_pct: Floats) -> tuple[Floats, Floats]:
    """Move every row's state through new returns, in place.

    `returns_pct` starts with as many returns already seen as there are autoregressive lags.
    Gives means and volatilities, (rows, new days + 1): each day's use earlier returns only,
    and the last is tomorrow's. Rows that are not FITTED get zeros.
    """
    lags = table.shape[1] - PHI
    days = len(returns_pct) - lags
    means, volatilities = np.zeros((len(table), days + 1)), np.zeros((len(table), days + 1))
    for t in range(days + 1):  # rows inside, so that their recursions overlap in the processor
        for m in range(len(table)):
            if table[m, STATUS] != FITTED:
                continue
            if t > 0:
                residual = returns_pct[lags + t - 1] - table[m, NEXT_MEAN]
                variance, before = table[m, NEXT_VARIANCE], table[m, LAST_VARIANCE]
                following = table[m, OMEGA]
                for lag in range(2):
                    e = table[m, LAST_RESIDUAL] if lag else residual
                    v = before if lag else variance
                    alpha, gamma = table[m, ALPHA + lag], table[m, GAMMA + lag]
                    if table[m, IS_EGARCH]:
                        z = e / math.sqrt(v)
                        following += alpha * (abs(z) - MEAN_ABS_NORMAL) + gamma * z
                        following += table[m, BETA + lag] * math.log(v)
                    else:
                        following += (alpha + gamma * (e < 0)) * e * e + table[m, BETA + lag] * v
                if table[m, IS_EGARCH]:
                    following = math.exp(following)
                unit = table[m, SCALE] ** 2
                following = min(max(following, _LOWEST_VARIANCE * unit), _HIGHEST_VARIANCE * unit)
                table[m, NEXT_VARIANCE], table[m, LAST_VARIANCE] = following, variance
                table[m, LAST_RESIDUAL] = residual
                table[m, NEXT_MEAN] = table[m, MU]
                for lag in range(lags):
                    table[m, NEXT_MEAN] += table[m, PHI + lag] * returns_pct[lags + t - 1 - lag]
            means[m, t] = table[m, NEXT_MEAN]
            volatilities[m, t] = math.sqrt(table[m, NEXT_VARIANCE])
    return means, volatilities
