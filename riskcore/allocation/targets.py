"""Minimum-variance weights for a real book, part of which may not be traded.

Weights are fractions of NAV. The free holdings stay long and keep their total value; the fixed
ones keep their weights, and their covariance with the free ones counts.
"""

from collections.abc import Callable

import numpy as np

from riskcore.allocation.constraints import TOLERANCE, Constraints
from riskcore.allocation.minimum_variance import long_only_weights
from riskcore.allocation.programme import solve_programme
from riskcore.arrays import Bools, Floats
from riskcore.errors import DataError, FitError

UNCONSTRAINED = Constraints()


class InfeasibleError(DataError):
    """The constraints in `names` cannot all be met, though they could without any one of them."""

    def __init__(self, names: tuple[str, ...]) -> None:
        super().__init__(names)
        self.names = names

    def __str__(self) -> str:
        return f"These constraints cannot all be met: {'; '.join(self.names)}. Relax one."


def unconstrained_weights(
    covariance: Floats, current: Floats, free: Bools, start: Floats | None = None
) -> Floats:
    """Minimum variance under the budget alone. `start`, an earlier answer, only saves time.

    With budget b and fixed weights f, the book is b times a long-only mix of the assets eᵢ + f/b,
    so their covariance turns this into the plain problem.
    """
    budget = current[free].sum()
    if budget <= 0:
        return current.copy()
    block = covariance
    if not free.all():
        fixed = np.where(free, 0.0, current) / budget
        with_fixed = covariance @ fixed
        cross = with_fixed[free] + fixed @ with_fixed / 2
        block = covariance[np.ix_(free, free)] + cross + cross[:, None]
    weights = current.copy()
    weights[free] = budget * long_only_weights(block, None if start is None else start[free])
    return weights


def target_weights(
    covariance: Floats,
    current: Floats,
    free: Bools,
    constraints: Constraints = UNCONSTRAINED,
    *,
    trade_penalty: float = 0.0,
    band: float = 0.0,
) -> Floats:
    """Minimise w'Hw + penalty·Σ|w − current|, with no trade smaller than `band`.

    The band is met by leaving the smallest trades out and solving again, which is not always the
    best choice. A small trade that a constraint needs is kept. Raises `InfeasibleError`.
    """
    if np.any(current[free] < 0):
        raise DataError("A short holding cannot be reallocated. Mark it as not free.")

    def solve(movable: Bools) -> Floats | None:
        return _solve(covariance, current, movable, constraints, trade_penalty)

    weights = solve(free)
    if weights is None:
        raise InfeasibleError(_conflict(current, free, constraints))
    return _outside_band(solve, weights, current, free, band)


def _solve(
    covariance: Floats | None, current: Floats, free: Bools, constraints: Constraints, cost: float
) -> Floats | None:
    has_no_choice = free.sum() < 2 or current[free].sum() <= 0 or constraints.max_turnover == 0
    if has_no_choice:
        return None if constraints.broken_by(current, current) else current.copy()
    if covariance is not None and cost == 0:
        weights = unconstrained_weights(covariance, current, free)
        if not constraints.broken_by(weights, current):
            return weights
    try:
        return solve_programme(covariance, current, free, constraints, cost)
    except FitError:
        # The solver stalls on constraints that miss by a hair, which the search for a point shows.
        if covariance is None or _solve(None, current, free, constraints, 0.0) is None:
            return None
        raise


def _conflict(current: Floats, free: Bools, constraints: Constraints) -> tuple[str, ...]:
    """Drop constraints, in ever smaller batches, for as long as the rest stay infeasible."""
    needed = constraints.names
    batches = [needed]
    while batches:
        batch = batches.pop()
        rest = [name for name in needed if name not in batch]
        if _solve(None, current, free, constraints.only(set(rest)), 0.0) is None:
            needed = rest
        elif len(batch) > 1:
            batches += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
    return tuple(needed)


def _outside_band(
    solve: Callable[[Bools], Floats | None],
    weights: Floats,
    current: Floats,
    free: Bools,
    band: float,
) -> Floats:
    """Fix the smaller half of the small trades at a time, so that the others can grow instead."""
    free, needed = free.copy(), np.zeros_like(free)
    batch_size = len(free)
    while True:
        sizes = np.abs(weights - current)
        small = np.flatnonzero(free & ~needed & (sizes < band - TOLERANCE))
        if not sizes[small].any():
            return weights
        batch = small[np.argsort(sizes[small], kind="stable")][: (len(small) + 1) // 2][:batch_size]
        fewer = free.copy()
        fewer[batch] = False
        attempt = solve(fewer) if sizes[batch].any() else weights
        if attempt is not None:
            weights, free, batch_size = attempt, fewer, 2 * len(batch)
        elif len(batch) == 1:
            needed[batch] = True
        else:
            batch_size = len(batch) // 2
