"""Scores of risk forecasts, day by day; lower is better. Arguments broadcast.

`loss`, `var` and `es` share one unit and are positive for losses.
"""

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Floats
from riskcore.backtesting.checks import tail_probability
from riskcore.errors import DataError

SMALLEST_VAR_TO_EXCESS = 1e-6


def quantile_loss(loss: ArrayLike, var: ArrayLike, confidence: float) -> Floats:
    """c·(L − VaR) on exceptions and (1 − c)·(VaR − L) otherwise. The true quantile minimises it."""
    excess = np.subtract(loss, var, dtype=np.float64)
    return np.where(excess > 0, confidence, -tail_probability(confidence)) * excess


def regulatory_loss(loss: ArrayLike, var: ArrayLike, confidence: float) -> Floats:
    """The quantile loss, times 1 + (L − VaR)/VaR on exceptions.

    The multiplier is capped at about a million, which is also what a VaR of zero or less gets.
    """
    excess = np.maximum(np.subtract(loss, var, dtype=np.float64), 0.0)
    divisor = np.maximum(var, SMALLEST_VAR_TO_EXCESS * excess)
    overshoot = excess / np.where(excess > 0, divisor, 1.0)
    return quantile_loss(loss, var, confidence) * (1 + overshoot)


def fz0_loss(loss: ArrayLike, var: ArrayLike, es: ArrayLike, confidence: float) -> Floats:
    """(L − VaR)⁺/((1 − c)·ES) + VaR/ES + ln ES − 1, which the true pair (VaR, ES) minimises.

    The Fissler-Ziegel loss whose differences do not depend on the unit: Patton, Ziegel and Chen
    (2019).
    """
    shortfall = np.asarray(es, dtype=np.float64)
    if not np.all(shortfall > 0):
        raise DataError("The FZ0 loss needs a positive ES on every day. Leave other days out.")
    excess = np.maximum(np.subtract(loss, var, dtype=np.float64), 0.0)
    return np.add(excess / tail_probability(confidence), var) / shortfall + np.log(shortfall) - 1
