"""Turn each path's correlated shocks into returns, updating every ensemble member on the way.

σ = Σ wₘσₘ and ε = σ·z. All members update on that ε, EGARCH on ε/σₘ. The drift is zero.
EGARCH responds exponentially to a jump, and the fitted ensemble would leave out a member that ran
away from its peers. Here it counts for at most three times the GARCH and GJR members' mean σ.

Paths are the innermost loop, in single precision, so that it runs on vector instructions. Each
instrument is measured in its own `unit`, midway between its lowest and highest allowed σ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskcore.arrays import Bools, Floats, Ints
from riskcore.compiled import inlined, vector_kernel
from riskcore.errors import DataError
from riskcore.forecast.path_shocks import Singles
from riskcore.volatility.blend import PEER_RATIO
from riskcore.volatility.members import MEAN_ABS_NORMAL, Members

VOLATILITY_CAP = 10.0
MAX_RANGE = 1e6
"""Of the highest allowed σ to the lowest, which keeps `_exp` within its range."""

WEIGHT, OMEGA, ALPHA_1, ALPHA_2, GAMMA_1, GAMMA_2, BETA_1, BETA_2, LEVEL, CARRY, SIGMA = range(11)
_ZERO, _HALF, _ONE, _SIXTEENTH = (np.float32(value) for value in (0, 1 / 2, 1, 1 / 16))
_PEER_RATIO = np.float32(PEER_RATIO)
_SERIES = tuple(np.float32(1 / math.factorial(power)) for power in range(2, 8))


@dataclass(frozen=True, eq=False)
class PathMarginals:
    """Instrument i's members are the rows `starts[i]` to `starts[i + 1]` of `table`.

    A member's LEVEL is tomorrow's variance, or its logarithm for EGARCH. CARRY is the part of the
    following day's level that is already known: ω and the second lags.
    """

    starts: Ints
    is_egarch: Bools
    table: Singles
    units: Singles
    caps: Singles

    def returns(self, z: Singles, horizons: Sequence[int]) -> tuple[Singles, Bools]:
        """Percent log returns up to each horizon, (horizons, n, paths), from z of (days, n, paths).

        Also whether each path has met the cap by then, (horizons, paths).
        """
        totals = np.empty((len(horizons), *z.shape[1:]), dtype=np.float32)
        peaks = np.zeros((len(horizons), z.shape[2]), dtype=np.float32)
        ends = np.array(horizons, dtype=np.int64)
        _run(z, ends, self.starts, self.is_egarch, self.table, self.caps, totals, peaks)
        totals *= self.units[:, None]
        return totals, peaks > 0


def path_marginals(
    members: Sequence[Members], volatility: Floats, cap: float = VOLATILITY_CAP
) -> PathMarginals:
    """No member's σ may pass `cap` times the highest in its column of `volatility`, (days, n).

    Nor may it fall below the lowest divided by `cap`: ε/σₘ would then explode the next day.
    """
    if not cap >= 1:
        raise DataError(f"The volatility cap is a multiple of 1 or more, not {cap}.")
    highest = cap * volatility.max(axis=0)
    lowest = np.maximum(volatility.min(axis=0) / cap, highest / MAX_RANGE)
    units = np.sqrt(highest * lowest)
    return PathMarginals(
        starts=np.cumsum([0, *(len(each.weights) for each in members)]),
        is_egarch=np.concatenate([each.is_egarch for each in members]),
        table=np.vstack(list(map(_rows, members, units)), dtype=np.float32),
        units=units.astype(np.float32),
        caps=(highest / units).astype(np.float32),
    )


def _rows(members: Members, unit: float) -> Floats:
    alpha, gamma, beta, is_egarch = members.alpha, members.gamma, members.beta, members.is_egarch
    variance, last_variance = members.next_variance / unit**2, members.last_variance / unit**2
    residual = members.last_residual / unit
    shock = residual / np.sqrt(last_variance)
    shift = (1 - beta.sum(axis=1)) * 2 * math.log(unit) + MEAN_ABS_NORMAL * alpha.sum(axis=1)
    omega = np.where(is_egarch, members.omega - shift, members.omega / unit**2)
    second_lags = np.where(
        is_egarch,
        alpha[:, 1] * np.abs(shock) + gamma[:, 1] * shock + beta[:, 1] * np.log(last_variance),
        (alpha[:, 1] + gamma[:, 1] * (residual < 0)) * residual**2 + beta[:, 1] * last_variance,
    )
    level = np.where(is_egarch, np.log(variance), variance)
    return np.column_stack(
        [members.weights, omega, alpha, gamma, beta, level, omega + second_lags, np.sqrt(variance)]
    )


@vector_kernel
def _run(
    z: Singles,
    horizons: Ints,
    starts: Ints,
    is_egarch: Bools,
    table: Singles,
    caps: Singles,
    totals: Singles,
    peaks: Singles,
) -> None:
    """Fill `totals`, and make `peaks` positive wherever a member has overshot its cap."""
    _, assets, paths = z.shape
    most = 0
    for i in range(assets):
        most = max(most, starts[i + 1] - starts[i])
    state = np.empty((most, 3, paths), dtype=np.float32)  # each member's level, carry and σ
    work = np.empty((5, paths), dtype=np.float32)  # the last row is EGARCH's ceiling
    sigma, residual, total, overshoot = work[0], work[1], work[2], work[3]
    for i in range(assets):
        first, last = starts[i], starts[i + 1]
        for p in range(paths):
            sigma[p] = total[p] = overshoot[p] = _ZERO
        for m in range(last - first):
            row = table[first + m]
            level, carry, own, weight = row[LEVEL], row[CARRY], row[SIGMA], row[WEIGHT]
            for p in range(paths):
                state[m, 0, p], state[m, 1, p], state[m, 2, p] = level, carry, own
                sigma[p] += weight * own
        day = 0
        for h in range(len(horizons)):
            while day < horizons[h]:
                if day > 0:
                    _update(table[first:last], is_egarch[first:last], caps[i], state, work)
                for p in range(paths):
                    residual[p] = sigma[p] * z[day, i, p]
                    total[p] += residual[p]
                    sigma[p] = _ZERO
                day += 1
            for p in range(paths):
                totals[h, i, p] = total[p]
                peaks[h, p] = max(peaks[h, p], overshoot[p])


@inlined
def _update(
    rows: Singles, is_egarch: Bools, cap: np.float32, state: Singles, work: Singles
) -> None:
    """Move one instrument's members on a day: first those that set the ceiling for the rest."""
    weight = _ZERO
    for m in range(len(rows)):
        if not is_egarch[m]:
            _update_garch(rows[m], cap, state[m], work)
            weight += rows[m, WEIGHT]
    for p in range(work.shape[1]):
        work[4, p] = work[0, p] * (_PEER_RATIO / weight) if weight > 0 else cap
    for m in range(len(rows)):
        if is_egarch[m]:
            _update_egarch(rows[m], cap, state[m], work)


@inlined
def _update_garch(row: Singles, cap: np.float32, state: Singles, work: Singles) -> None:
    """Move one member on by yesterday's residuals, and add its share of today's σ."""
    weight, omega = row[WEIGHT], row[OMEGA]
    alpha_1, gamma_1, beta_1 = row[ALPHA_1], row[GAMMA_1], row[BETA_1]
    alpha_2, gamma_2, beta_2 = row[ALPHA_2], row[GAMMA_2], row[BETA_2]
    highest = cap * cap
    lowest = _ONE / highest
    for p in range(work.shape[1]):
        residual, last = work[1, p], state[0, p]
        square, fall = residual * residual, residual * min(residual, _ZERO)
        level = state[1, p] + alpha_1 * square + gamma_1 * fall + beta_1 * last
        state[1, p] = omega + alpha_2 * square + gamma_2 * fall + beta_2 * last
        work[3, p] = max(work[3, p], level - highest)
        level = max(min(level, highest), lowest)
        state[0, p] = level
        work[0, p] += weight * np.sqrt(level)


@inlined
def _update_egarch(row: Singles, cap: np.float32, state: Singles, work: Singles) -> None:
    weight, omega = row[WEIGHT], row[OMEGA]
    alpha_1, gamma_1, beta_1 = row[ALPHA_1], row[GAMMA_1], row[BETA_1]
    alpha_2, gamma_2, beta_2 = row[ALPHA_2], row[GAMMA_2], row[BETA_2]
    highest = np.log(cap * cap)
    for p in range(work.shape[1]):
        shock, last = work[1, p] / state[2, p], state[0, p]
        level = state[1, p] + alpha_1 * abs(shock) + gamma_1 * shock + beta_1 * last
        state[1, p] = omega + alpha_2 * abs(shock) + gamma_2 * shock + beta_2 * last
        work[3, p] = max(work[3, p], level - highest)
        level = max(min(level, highest), -highest)
        sigma = _exp(_HALF * level)
        state[0, p], state[2, p] = level, sigma
        work[0, p] += weight * min(sigma, work[4, p])


@inlined
def _exp(x: np.float32) -> np.float32:
    """eˣ to 3e-6 for |x| ≤ 7, as a series in x/16 squared four times: no call, so it vectorises."""
    r = x * _SIXTEENTH
    c2, c3, c4, c5, c6, c7 = _SERIES
    power = _ONE + r * (_ONE + r * (c2 + r * (c3 + r * (c4 + r * (c5 + r * (c6 + r * c7))))))
    for _ in range(4):
        power *= power
    return power
