"""Each member's expected variance on the days ahead."""

import numpy as np
from scipy import special

from riskcore.arrays import Floats
from riskcore.volatility.members import MEAN_ABS_NORMAL, Members


def expected_variances(members: Members, mean_abs_shocks: Floats, days: int) -> Floats:
    """E[σ²] as (days, members), starting with tomorrow. `mean_abs_shocks` is each member's E|z|.

    GARCH and GJR follow their linear recursion exactly. EGARCH's ln σ² is linear in past shocks,
    so its E[σ²] is a product of terms E[exp(a|z| + bz)]. Under t shocks these are infinite, so
    each is the normal distribution's, corrected to the member's own E|z|: exact for normal shocks,
    and to first order in a and b for the others.
    """
    egarch, alpha, gamma, beta = members.is_egarch, members.alpha, members.gamma, members.beta
    residual = members.last_residual
    z = residual / np.sqrt(members.last_variance)
    known_news = np.where(
        egarch,
        alpha[:, 1] * (np.abs(z) - MEAN_ABS_NORMAL) + gamma[:, 1] * z,
        (alpha[:, 1] + gamma[:, 1] * (residual < 0)) * residual**2,
    )
    today = np.where(egarch, np.log(members.last_variance), members.last_variance)
    tomorrow = np.where(egarch, np.log(members.next_variance), members.next_variance)
    carries = np.where(egarch[:, np.newaxis], beta, beta + alpha + gamma / 2)
    drift = np.where(egarch[:, np.newaxis], alpha, 0.0)
    drift = drift * (mean_abs_shocks - MEAN_ABS_NORMAL)[:, np.newaxis]

    # Along the first axis: the expected state, and its responses a and b to tomorrow's |z| and z.
    paths = np.zeros((days + 2, 3, len(egarch)))
    paths[0, 0] = tomorrow
    paths[1] = members.omega + drift[:, 0] + known_news + beta[:, 1] * today, *_lag(members, 0)
    paths[2:, 0] = members.omega + drift.sum(axis=1)
    paths[2, 1:] = _lag(members, 1)
    paths[1] += carries[:, 0] * paths[0]
    for day in range(2, days):
        paths[day] += carries[:, 0] * paths[day - 1] + carries[:, 1] * paths[day - 2]

    variances, a, b = paths[:days, 0], paths[:days, 1, egarch], paths[:days, 2, egarch]
    halves = [0.5 * slope**2 + special.log_ndtr(slope) for slope in (a + b, a - b)]
    convexity = np.cumsum(np.logaddexp(halves[0], halves[1]) - a * MEAN_ABS_NORMAL, axis=0)
    variances[:, egarch] = np.exp(np.clip(variances[:, egarch] + convexity, -300, 300))
    return variances


def _lag(members: Members, lag: int) -> tuple[Floats, Floats]:
    return members.alpha[:, lag], members.gamma[:, lag]
