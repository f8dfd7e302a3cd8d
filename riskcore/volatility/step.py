"""One trust-region Newton step under linear constraints.

Nocedal and Wright (2006), *Numerical Optimization*, chapters 4 and 16. Constraints are the rows
[c, b] of `limits`, each meaning c·θ ≥ b.
"""

import math

import numpy as np

from riskcore.arrays import Bools, Floats
from riskcore.compiled import inlined, kernel

_TOUCHING = 1e-13
_STIFFNESS = 1e8  # how much more firmly an active constraint holds than the likelihood pulls
_MIN_DAMPING = 0.02


@kernel
def propose(
    theta: Floats, gradient: Floats, hessian: Floats, limits: Floats, radius: float, trial: Floats
) -> tuple[float, float, float]:
    """Put in `trial` the quadratic model's best feasible point, roughly within `radius` of θ.

    Returns the predicted gain (NaN if there is no step), the step's length and its damping.
    """
    size = len(theta)
    scratch, active = np.empty((size + 2, size)), np.empty(len(limits), np.bool_)
    slack = np.empty(len(limits))
    for j in range(len(limits)):
        slack[j] = _along(limits, j, theta) - limits[j, size]
    step = np.empty(size)
    damping, length = 0.0, math.inf
    for _ in range(60):
        if _solve_programme(gradient, hessian, limits, slack, damping, active, scratch, step):
            length = 0.0
            for i in range(size):
                length += step[i] ** 2
            length = math.sqrt(length)
            if length <= radius:
                break
        damping = max(3 * damping, _MIN_DAMPING / radius**2 if damping == 0 else 0.0)
    if not length <= radius:
        return math.nan, 0.0, damping

    for i in range(size):
        trial[i] = theta[i] + step[i]
    make_feasible(trial, limits)
    gain = 0.0
    for i in range(size):
        gain += step[i] * (gradient[i] + 0.5 * _along(hessian, i, step))
    return gain, length, damping


@inlined
def _along(matrix: Floats, row: int, vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += matrix[row, i] * vector[i]
    return total


@inlined
def make_feasible(theta: Floats, limits: Floats) -> None:
    """Remove slight violations by projection. Simple bounds come last, so they hold exactly."""
    size = len(theta)
    for _ in range(2):
        for j in range(len(limits)):
            shortfall = limits[j, size] - _along(limits, j, theta)
            if shortfall > 0:
                norm = 0.0
                for i in range(size):
                    norm += limits[j, i] ** 2 if theta[i] != 0 else 0.0
                for i in range(size):
                    if theta[i] != 0 or norm == 0:
                        theta[i] += shortfall * limits[j, i] / (norm if norm > 0 else 1.0)


@inlined
def _solve_programme(
    gradient: Floats,
    hessian: Floats,
    limits: Floats,
    slack: Floats,
    damping: float,
    active: Bools,
    scratch: Floats,
    step: Floats,
) -> bool:
    """Maximise the damped quadratic by an active set. False if it is not concave on the way."""
    size, count = len(gradient), len(limits)
    target = scratch[size]
    for i in range(size):
        step[i] = 0.0
    for j in range(count):
        active[j] = slack[j] <= _TOUCHING
    for _ in range(3 * count):
        if not _solve_on_face(gradient, hessian, limits, slack, damping, active, scratch):
            return False
        share, blocking, loosest, loose = 1.0, -1, 0.0, -1
        for j in range(count):
            after = slack[j] + _along(limits, j, target)
            if active[j]:
                if after > loosest:  # the likelihood pulls away from this constraint
                    loosest, loose = after, j
            elif after < 0:
                before = max(slack[j] + _along(limits, j, step), 0.0)
                if before / (before - after) < share:
                    share, blocking = before / (before - after), j
        for i in range(size):
            step[i] += share * (target[i] - step[i])
        if blocking >= 0:
            active[blocking] = True
        elif loose >= 0:
            active[loose] = False
        else:
            break
    return True


@inlined
def _solve_on_face(
    gradient: Floats,
    hessian: Floats,
    limits: Floats,
    slack: Floats,
    damping: float,
    active: Bools,
    system: Floats,
) -> bool:
    """The Newton step with stiff springs on the active constraints, left in system[size].

    The springs also hide any convexity across those constraints, which must not cause damping.
    """
    size = len(gradient)
    for i in range(size):
        system[size, i] = gradient[i]
        for k in range(i + 1):
            system[i, k] = -hessian[i, k]
        system[i, i] += damping + 1e-12 * abs(hessian[i, i])
    for j in range(len(limits)):
        if active[j]:
            softness = 0.0
            for i in range(size):
                if limits[j, i] != 0:
                    softness += limits[j, i] ** 2 / (abs(hessian[i, i]) + damping + 1e3)
            for i in range(size):
                if limits[j, i] != 0:
                    spring = _STIFFNESS / softness * limits[j, i]
                    system[size, i] -= spring * slack[j]
                    for k in range(i + 1):
                        system[i, k] += spring * limits[j, k]
    return _solve_symmetric(system, size)


@inlined
def _solve_symmetric(system: Floats, size: int) -> bool:
    """Solve in place by LDL', with the right-hand side in row `size`. False unless definite."""
    for k in range(size):
        if not system[k, k] > 0:
            return False
        system[k, k] = inverse = 1 / system[k, k]
        for i in range(k + 1, size + 1):
            factor = system[i, k] * inverse
            for j in range(k + 1, min(i + 1, size)):
                system[i, j] -= factor * system[j, k]
    for k in range(size - 1, -1, -1):
        total = system[size, k]
        for i in range(k + 1, size):
            total -= system[i, k] * system[size, i]
        system[size, k] = total * system[k, k]
    return True
