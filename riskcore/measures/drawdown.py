"""Falls from the running peak. Returns here are simple, in percent: P&L over NAV."""

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Floats
from riskcore.errors import DataError


def growth(returns_pct: ArrayLike) -> Floats:
    """What one unit is worth after each day. A loss of everything is final."""
    returns = np.asarray(returns_pct, dtype=np.float64)
    if returns.ndim != 1 or not np.isfinite(returns).all():
        raise DataError("Give the returns as one series, with no missing values.")
    return np.cumprod(np.maximum(1 + returns / 100, 0.0), dtype=np.float64)


def drawdowns_pct(returns_pct: ArrayLike) -> Floats:
    """How far each day ends below the highest value so far, which may be the starting one."""
    value = growth(returns_pct)
    return 100 * (1 - value / np.maximum.accumulate(np.maximum(value, 1.0)))
