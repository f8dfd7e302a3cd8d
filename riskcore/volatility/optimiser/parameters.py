"""A spec's parameter vector: its names, its feasible set, and its change of units."""

import math
from functools import cache

import numpy as np

from riskcore.arrays import Floats
from riskcore.volatility.optimiser.window import FitWindow
from riskcore.volatility.specs import Spec

_SHAPE_BOUNDS = {"t": (2.05, 500.0), "ged": (1.01, 500.0)}
_CAUTIOUS_MIN_ALPHA = 0.03
_CAUTIOUS_MIN_DEGREES = 4.0


@cache
def parameter_names(spec: Spec, ar_lags: int, has_constant: bool) -> tuple[str, ...]:
    def lags(name: str, count: int) -> list[str]:
        return [f"{name}[{lag}]" for lag in range(1, count + 1)]

    mean = ["mu"] * has_constant + lags("phi", ar_lags)
    variance = ["omega", *lags("alpha", spec.p), *lags("gamma", spec.o), *lags("beta", spec.q)]
    return (*mean, *variance, *["nu"] * (spec.dist != "normal"))


@cache
def feasible_set(spec: Spec, means: int, cautious: bool = False) -> Floats:
    """Rows [c, b], each meaning c·θ ≥ b: arch's constraints, for returns of unit variance.

    A `cautious` GARCH-t must react to news and have a finite fourth moment, which a short
    sample often fails to show.
    """
    omega, alpha = means, means + 1
    gamma, beta = alpha + spec.p, alpha + spec.p + spec.o
    size = beta + spec.q + (spec.dist != "normal")
    unit = np.eye(size)
    alphas, gammas, betas = unit[alpha:gamma], unit[gamma:beta], unit[beta : beta + spec.q]
    rows: list[tuple[Floats, float]] = []
    if spec.family == "egarch":
        rows += [(-betas.sum(0), -1.0)] * (spec.q > 0)
        rows += [(unit[omega], -math.log(1e4)), (-unit[omega], -math.log(1e4))]
    else:
        rows += [(-alphas.sum(0) - gammas.sum(0) / 2 - betas.sum(0), -1.0)]
        rows += [(alphas[0] + gammas[0], 0.0), (-alphas[0], -1.0)] if spec.o else []
        rows += [(unit[omega], 1e-8), (-unit[omega], -10.0)]
        rows += [(row, _CAUTIOUS_MIN_ALPHA if cautious else 0.0) for row in alphas]
    rows += [(row, 0.0) for row in betas]
    if spec.dist != "normal":
        lowest, highest = _SHAPE_BOUNDS[spec.dist]
        lowest = _CAUTIOUS_MIN_DEGREES if cautious else lowest
        rows += [(unit[-1], 1 / highest), (-unit[-1], -1 / lowest)]
    return np.array([[*row, bound] for row, bound in rows])


def to_natural(theta: Floats, spec: Spec, window: FitWindow) -> Floats:
    """From the kernels' θ to arch's parameters in the returns' own units."""
    return rescale(_invert_shape(theta, spec), spec, window, window.scale)


def to_standard(params: Floats, spec: Spec, window: FitWindow) -> Floats:
    return rescale(_invert_shape(params, spec), spec, window, 1 / window.scale)


def rescale(params: Floats, spec: Spec, window: FitWindow, factor: float) -> Floats:
    """Change `params` in place to describe returns that are `factor` times as large."""
    omega = len(window.mean_start)
    if window.has_constant:
        params[0] *= factor
    if spec.family == "egarch":
        beta = omega + 1 + spec.p + spec.o
        params[omega] += 2 * math.log(factor) * (1 - sum(params[beta : beta + spec.q].tolist()))
    else:
        params[omega] *= factor * factor
    return params


def _invert_shape(values: Floats, spec: Spec) -> Floats:
    inverted = values.copy()
    if spec.dist != "normal":
        inverted[-1] = 1 / inverted[-1]
    return inverted
