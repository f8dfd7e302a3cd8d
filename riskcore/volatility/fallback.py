"""The fallback: a fixed GARCH(1,1), close to an EWMA, that needs no fit and so cannot fail.

It is the yardstick for members' volatilities, and it stands in when no member is usable.
"""

import numpy as np

from riskcore.arrays import Floats
from riskcore.volatility import table as tb
from riskcore.volatility.optimiser.window import MIN_DEVIATION_PCT
from riskcore.volatility.shocks import shock_quantile
from riskcore.volatility.specs import Spec

FALLBACK_SPEC = Spec("garch", 1, 1, "normal")
SCORING_CONFIDENCE = 0.95
CONSTANT_VOLATILITY_PCT = 1e-4  # what a series that never moves is given
_ALPHA, _BETA = 0.06, 0.939


def filter_fallback(
    returns_pct: Floats, ar_lags: int, has_constant: bool
) -> tuple[Floats, Floats, Floats]:
    """The fallback's row, means and volatilities (days + 1). It reverts to the window's σ²."""
    mean = float(returns_pct.mean()) if has_constant else 0.0
    scale = float(np.sqrt(np.mean((returns_pct - mean) ** 2)))
    scale = scale if scale >= MIN_DEVIATION_PCT else CONSTANT_VOLATILITY_PCT
    table = tb.empty_table(1, 0)
    row = table[0]
    row[tb.STATUS], row[tb.SCALE] = tb.FITTED, scale
    row[tb.QUANTILE] = shock_quantile("normal", 0.0, 1 - SCORING_CONFIDENCE)
    row[tb.OMEGA], row[tb.ALPHA], row[tb.BETA] = (1 - _ALPHA - _BETA) * scale**2, _ALPHA, _BETA
    row[tb.MU] = row[tb.NEXT_MEAN] = mean
    row[tb.NEXT_VARIANCE] = row[tb.LAST_VARIANCE] = scale**2
    means, volatilities = tb.advance(table, returns_pct)
    return np.concatenate((row, np.zeros(ar_lags))), means[0], volatilities[0]
