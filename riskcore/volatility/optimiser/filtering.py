"""One model with known parameters, run over the window that it was fitted to."""

import math
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.compiled import vector_kernel
from riskcore.volatility import table as tb
from riskcore.volatility.optimiser import workspace as ws
from riskcore.volatility.optimiser.elementary import log
from riskcore.volatility.optimiser.likelihood import EXACT, evaluate
from riskcore.volatility.optimiser.parameters import to_standard
from riskcore.volatility.optimiser.window import FitWindow
from riskcore.volatility.optimiser.workspace import FIRST, Model, coefficients
from riskcore.volatility.specs import Spec

# A share of the window's volatility. Runs of unchanged prices reward a fit for going lower still.
_COLLAPSED_VOLATILITY = 0.005
# With more unchanged prices than this share, a fit can also understate σ on every day.
_MOSTLY_STALE, _MAX_SHOCK_SIZE = 0.25, 1.5


class Filtered(NamedTuple):
    """A model run over a window. Its series are as long as the window's returns, in percent."""

    loglikelihood: float
    residuals: Floats
    volatility: Floats
    row: Floats  # of a table; its QUANTILE is left at zero


def filter_window(window: FitWindow, spec: Spec, params: Floats) -> Filtered:
    """Run `spec` with `params`, in arch's order and the returns' units, over the window.

    Days that serve only as regressors get the window's mean and the start-up variance.
    """
    model, theta = window.model(spec), to_standard(params, spec, window)
    loglikelihood, _ = evaluate(window.work, model, theta, EXACT)
    row = np.zeros(tb.PHI + window.ar_lags)
    row[tb.parameter_columns(spec, window.ar_lags, window.has_constant)] = params
    residuals, volatility = _read_out(window.work, model, window.returns_pct, window.scale, row)
    if window.ar_lags and window.has_constant:
        residuals[: window.ar_lags] -= window.returns_pct.mean()
    if not math.isfinite(loglikelihood):
        row[tb.STATUS] = tb.FAILED
    elif model.is_egarch and error_growth(window.work, model, theta) > 0:
        row[tb.STATUS] = tb.UNSTABLE
    elif (
        window.unchanged_share > _MOSTLY_STALE and np.std(residuals / volatility) > _MAX_SHOCK_SIZE
    ):
        row[tb.STATUS] = tb.COLLAPSED
    return Filtered(loglikelihood - model.days * math.log(window.scale), residuals, volatility, row)


@vector_kernel
def _read_out(
    work: Floats, model: Model, returns_pct: Floats, scale: float, row: Floats
) -> tuple[Floats, Floats]:
    """Residuals and volatility in percent. Also completes `row` with the final state."""
    count, end = len(returns_pct), FIRST + model.days
    lags = count - model.days
    residuals, volatility = np.empty(count), np.empty(count)
    for t in range(lags):
        residuals[t], volatility[t] = returns_pct[t], scale * math.sqrt(model.backcast)
    modelled_residuals, modelled_volatility = residuals[lags:], volatility[lags:]
    collapsed_days = 0
    for t in range(model.days):
        collapsed_days += work[ws.PRECISION, FIRST + t] > _COLLAPSED_VOLATILITY**-2
        modelled_residuals[t] = scale * work[ws.RESIDUAL, FIRST + t]
        modelled_volatility[t] = scale / math.sqrt(work[ws.PRECISION, FIRST + t])
    state = work[ws.STATE, end]
    row[tb.STATUS] = tb.COLLAPSED if collapsed_days else tb.FITTED
    row[tb.IS_EGARCH], row[tb.SCALE] = model.is_egarch, scale
    row[tb.NEXT_VARIANCE] = scale**2 * (math.exp(state) if model.is_egarch else state)
    row[tb.LAST_VARIANCE], row[tb.LAST_RESIDUAL] = volatility[-1] ** 2, residuals[-1]
    row[tb.NEXT_MEAN] = row[tb.MU]
    for lag in range(lags):
        row[tb.NEXT_MEAN] += row[tb.PHI + lag] * returns_pct[count - 1 - lag]
    return residuals, volatility


@vector_kernel
def error_growth(work: Floats, model: Model, theta: Floats) -> float:
    """The mean daily growth of the logarithm of a small error in the EGARCH just evaluated.

    Above zero the filter is not invertible: it never forgets its start-up value, its likelihood
    is a field of spikes, and its forecasts can run away (Wintenberger 2013).
    """
    _, alpha1, alpha2, gamma1, gamma2, beta1, beta2 = coefficients(model, theta)
    error, passed_on, growth = 1.0, 0.0, 0.0
    for first in range(FIRST, FIRST + model.days, 16):  # rescale before anything can overflow
        for t in range(first, min(first + 16, FIRST + model.days)):
            z = work[ws.NEWS_G, t]
            error, passed_on = (
                (beta1 - 0.5 * (alpha1 * abs(z) + gamma1 * z)) * error + passed_on,
                (beta2 - 0.5 * (alpha2 * abs(z) + gamma2 * z)) * error,
            )
        size = abs(error) + abs(passed_on) + 1e-300
        error, passed_on, growth = error / size, passed_on / size, growth + log(size)
    return growth / model.days
