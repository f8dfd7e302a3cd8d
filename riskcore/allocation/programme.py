"""Constrained minimum variance as a quadratic programme, solved by Clarabel.

The variables are the free weights w, and, where trading is capped or charged, t ≥ |w − current|.
"""

import clarabel
import numpy as np
from scipy import sparse

from riskcore.allocation.constraints import TOLERANCE, Constraints
from riskcore.arrays import Bools, Floats
from riskcore.errors import FitError

PRECISION = 1e-11
ACCEPTABLE = 1e-8


def solve_programme(
    covariance: Floats | None,
    current: Floats,
    free: Bools,
    constraints: Constraints,
    trade_penalty: float = 0.0,
) -> Floats | None:
    """Minimise w'Hw + penalty·Σ|w − current|; None if the constraints cannot all be met.

    The free weights stay long and keep their sum. Without a covariance, any feasible point will do.
    """
    count = int(free.sum())
    tracks_trades = constraints.max_turnover is not None or trade_penalty > 0
    rows, limits = _linear_rows(current, free, constraints, tracks_trades)
    size = rows.shape[1]
    quadratic, linear = sparse.csc_array((size, size)), np.zeros(size)
    if covariance is not None:
        block = covariance[np.ix_(free, free)]
        unit = float(np.median(np.diag(block))) / count or 1.0  # brings the optimum near one
        quadratic = sparse.csc_array(np.triu(2 * block / unit))
        quadratic.resize((size, size))
        linear[:count] = 2 * covariance[free] @ np.where(free, 0.0, current) / unit
        linear[count:] = trade_penalty / unit

    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(limits) - 1)]
    answer = clarabel.DefaultSolver(quadratic, linear, rows, limits, cones, _settings()).solve()
    status = clarabel.SolverStatus
    if answer.status in (status.PrimalInfeasible, status.AlmostPrimalInfeasible):
        return None
    if answer.status not in (status.Solved, status.AlmostSolved):
        raise FitError(f"The solver stopped with the status {answer.status}.")
    weights = current.copy()
    weights[free] = _without_dust(np.array(answer.x[:count]), current[free])
    return weights


def _linear_rows(
    current: Floats, free: Bools, constraints: Constraints, tracks_trades: bool
) -> tuple[sparse.csc_array, Floats]:
    """A and b of Ax ≤ b. The first row is the budget, which holds with equality."""
    start = current[free]
    identity, total = sparse.eye_array(len(start)), sparse.csr_array(np.ones((1, len(start))))
    membership = constraints.membership(len(current))
    members, fixed_sums = membership[:, free], membership @ np.where(free, 0.0, current)
    capped, floored = np.isfinite(constraints.highest), np.isfinite(constraints.lowest)
    on_weights = sparse.vstack([total, -identity, members[capped], -members[floored]])
    limits = [
        np.array([start.sum()]),
        np.zeros(len(start)),
        (constraints.highest - fixed_sums)[capped],
        (fixed_sums - constraints.lowest)[floored],
    ]
    if not tracks_trades:
        return sparse.csc_array(on_weights), np.concatenate(limits)
    blocks = [[on_weights, None], [identity, -identity], [-identity, -identity]]
    limits += [start, -start]
    if constraints.max_turnover is not None:
        blocks.append([None, total])
        limits.append(np.array([2 * constraints.max_turnover]))
    return sparse.block_array(blocks, format="csc"), np.concatenate(limits)


def _settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = PRECISION
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = ACCEPTABLE
    settings.reduced_tol_feas = ACCEPTABLE
    return settings


def _without_dust(weights: Floats, start: Floats) -> Floats:
    """An interior-point answer only nears zero and no trade. Make those exact, keeping the sum."""
    clean = np.where(weights < TOLERANCE, 0.0, weights)
    clean = np.where(np.abs(clean - start) < TOLERANCE, start, clean)
    traded = (clean > 0) & (clean != start)
    if traded.any():
        clean[traded] *= 1 + (start.sum() - clean.sum()) / clean[traded].sum()
    return clean
