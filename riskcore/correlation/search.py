"""The search for DCC's α and β, from fixed starts, so that the same data give the same answer.

It moves in share = α/(1 − β), the weight that Q gives to recent days, and memory = −ln(1 − β).
There α, β ≥ 0 and α + β < 1 are a box, and the likelihood's ridge runs nearly along an axis.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from riskcore.arrays import Floats
from riskcore.correlation.likelihood import Likelihood
from riskcore.errors import FitError

SCANNED_BETAS = (0.0, 0.6, 0.85, 0.94, 0.975, 0.99, 0.997)
MAX_SHARE = 0.999
MAX_BETA = 0.9995
NU_BOUNDS = (2.05, 500.0)
START_NU = 8.0


@dataclass(frozen=True)
class DccOptimum:
    """The best point of a search, and the mean log-likelihood there. `nu` is None if normal."""

    alpha: float
    beta: float
    nu: float | None
    loglikelihood: float


def maximise(likelihood: Likelihood, is_student: bool) -> DccOptimum:
    """The likelihood's maximum. Short and long memory are often separate optima, so scan β."""
    nu = START_NU if is_student else None
    constant_value, _ = likelihood(0.0, 0.0, nu)
    scan = [_best_alpha(likelihood, beta, nu, constant_value) for beta in SCANNED_BETAS]
    starts = [
        point
        for i, point in enumerate(scan)
        if not any(near.loglikelihood > point.loglikelihood for near in scan[max(i - 1, 0) : i + 2])
    ]
    optima = [_refine(likelihood, start) for start in starts]
    usable = [estimate for estimate in optima if math.isfinite(estimate.loglikelihood)]
    if not usable:
        raise FitError(
            "The DCC likelihood is not finite anywhere. "
            "Check that the residuals are standardised, with a variance near one."
        )
    return max(usable, key=lambda estimate: estimate.loglikelihood)


def _best_alpha(
    likelihood: Likelihood, beta: float, nu: float | None, constant_value: float
) -> DccOptimum:
    """The better of a typical α and the top of the parabola through it and α = 0."""
    typical = 0.03 * math.sqrt(1 - beta)
    value, gradient = likelihood(typical, beta, nu)
    curvature = 2 * (value - constant_value - gradient[0] * typical) / typical**2
    top = typical + gradient[0] / curvature if curvature > 0 else math.inf
    alpha = min(max(top, typical / 20), 5 * typical, 0.95 * (1 - beta))
    top_value, _ = likelihood(alpha, beta, nu)
    if top_value > value:
        return DccOptimum(alpha, beta, nu, top_value)
    return DccOptimum(typical, beta, nu, value)


def _refine(likelihood: Likelihood, start: DccOptimum) -> DccOptimum:
    """L-BFGS-B on (share, memory, 1/ν), each in a unit that makes a step of one a modest move."""
    share = start.alpha / (1 - start.beta)
    units = np.array([min(share, 0.2), 1.0, 0.03])
    lower = np.array([0.0, 0.0, 1 / NU_BOUNDS[1]])
    upper = np.array([MAX_SHARE, -math.log1p(-MAX_BETA), 1 / NU_BOUNDS[0]])
    first = np.array([share, -math.log1p(-start.beta), 1 / (start.nu or START_NU)])
    days = len(likelihood.z)

    def parameters(point: Floats) -> tuple[float, float, float | None]:
        share, memory, inverse_nu = (point * units).tolist()
        nu = None if start.nu is None else 1 / inverse_nu
        return share * math.exp(-memory), -math.expm1(-memory), nu

    def loss(point: Floats) -> tuple[float, Floats]:
        alpha, beta, nu = parameters(point)
        value, (by_alpha, by_beta, by_nu) = likelihood(alpha, beta, nu)
        slopes = [
            by_alpha * (1 - beta),
            by_beta * (1 - beta) - by_alpha * alpha,
            0.0 if nu is None else -by_nu * nu**2,
        ]
        return days * (start.loglikelihood - value), -days * units * slopes

    result = minimize(
        loss,
        first / units,
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(lower / units, upper / units, strict=True)),
        options={"ftol": 1e-11, "gtol": 1e-5, "maxfun": 200},
    )
    if not result.fun <= 0:
        return start
    alpha, beta, nu = parameters(result.x)
    return DccOptimum(
        alpha, beta if alpha > 0 else 0.0, nu, start.loglikelihood - float(result.fun) / days
    )
