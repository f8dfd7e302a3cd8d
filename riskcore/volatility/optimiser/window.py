"""A window of returns, checked, standardised and laid out for the kernels."""

import math
from dataclasses import dataclass

import numpy as np

from riskcore.arrays import Floats
from riskcore.compiled import vector_kernel
from riskcore.errors import DataError
from riskcore.volatility.optimiser import workspace as ws
from riskcore.volatility.optimiser.elementary import log
from riskcore.volatility.optimiser.workspace import FIRST, Model, allocate
from riskcore.volatility.specs import DISTRIBUTIONS, Spec

MIN_RETURNS = 30
MIN_DEVIATION_PCT = 1e-10  # below this, what varies is rounding error
_DECAY = 0.94
_BACKCAST_DAYS = 75


@dataclass(frozen=True, eq=False)
class FitWindow:
    """The returns of one fit. Kernels see them divided by `scale`, so no fit depends on the units.

    Fits overwrite parts of `work`: do not share a window between threads.
    """

    returns_pct: Floats
    ar_lags: int  # this many first returns serve only as regressors
    has_constant: bool
    scale: float  # root mean square of the least-squares residuals
    mean_start: Floats  # least-squares coefficients, standardised
    backcast: float  # standardised
    largest_move: float  # in standard deviations
    unchanged_share: float  # of the days
    work: Floats

    def model(self, spec: Spec) -> Model:
        return Model(
            spec.family == "egarch",
            DISTRIBUTIONS.index(spec.dist),
            len(self.mean_start),
            spec.p,
            spec.o,
            spec.q,
            len(self.returns_pct) - self.ar_lags,
            self.backcast,
        )


def prepare_window(returns_pct: Floats, ar_lags: int, has_constant: bool) -> FitWindow:
    """The returns laid out for fitting. Raises DataError if they are too few or constant."""
    needed = MIN_RETURNS + 3 * ar_lags
    if len(returns_pct) < needed:
        raise DataError(f"A fit needs at least {needed} returns, but there are {len(returns_pct)}.")
    target = returns_pct[ar_lags:]
    regressors = np.ones((has_constant + ar_lags, len(target)))
    for lag in range(1, ar_lags + 1):
        regressors[has_constant + lag - 1] = returns_pct[ar_lags - lag : -lag]
    if ar_lags:
        start = np.linalg.lstsq(regressors.T, target)[0].astype(np.float64)
    else:
        start = np.array([target.sum() / len(target)] if has_constant else [])
    work = allocate(len(target), len(start))
    scale, backcast, largest = _standardise(work, target, regressors, start, int(has_constant))
    if scale == 0:
        raise DataError(
            "The returns are constant, so they have no volatility to fit. "
            "Treat the instrument as cash, or check its prices."
        )
    unchanged = 1 - np.count_nonzero(target) / len(target)
    return FitWindow(
        returns_pct, ar_lags, has_constant, scale, start, backcast, largest, unchanged, work
    )


@vector_kernel
def _standardise(
    work: Floats, target: Floats, regressors: Floats, start: Floats, constants: int
) -> tuple[float, float, float]:
    """Fill the window's rows and rescale `start`.

    Returns the scale (0 if constant), the backcast and the largest standardised residual.
    The backcast and the limits on each day's variance are arch's, so likelihoods compare.
    """
    days = len(target)
    residual = work[ws.RESIDUAL, FIRST:]
    for t in range(days):
        residual[t] = target[t]
    for i in range(len(start)):
        for t in range(days):
            residual[t] -= start[i] * regressors[i, t]
    total = squares = spread = 0.0
    for t in range(days):
        total += residual[t]
        squares += residual[t] ** 2
    for t in range(days):
        spread += (residual[t] - total / days) ** 2
    if spread < days * MIN_DEVIATION_PCT**2:
        return 0.0, 0.0, 0.0

    scale = math.sqrt(squares / days)
    for t in range(days):
        work[ws.RETURN, FIRST + t] = target[t] / scale
        residual[t] = (residual[t] / scale) ** 2
    for i in range(len(start)):
        unit = 1.0 if i < constants else scale
        start[i] *= unit / scale
        for t in range(days):
            work[ws.REGRESSORS + i, FIRST + t] = regressors[i, t] / unit

    backcast = weights = largest = 0.0
    for t in range(min(days, _BACKCAST_DAYS) - 1, -1, -1):
        backcast = _DECAY * backcast + residual[t]
        weights = _DECAY * weights + 1.0
    average = backcast = max(backcast / weights, 1e-100)
    for t in range(days + 1):
        work[ws.FLOOR, FIRST + t] = average
        average = _DECAY * average + (1 - _DECAY) * residual[t]
        largest = max(largest, residual[t])
    for t in range(days + 1):
        average = work[ws.FLOOR, FIRST + t]
        floor = max(1e-6 * average, 1e-8 * spread / squares)
        ceiling = min(max(1e6 * average, 1 + largest), 1e7 * (1 + largest))
        work[ws.FLOOR, FIRST + t], work[ws.LOG_FLOOR, FIRST + t] = floor, log(floor)
        work[ws.CEILING, FIRST + t], work[ws.LOG_CEILING, FIRST + t] = ceiling, log(ceiling)
    return scale, backcast, math.sqrt(largest)
