"""The search for a likelihood's highest peak.

One climb is enough where volatility plainly clusters. Jumps, weak clustering, second lags and
unchanged prices make rival peaks, so signs of those earn further climbs from other starts.
"""

import math
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.volatility.climb import CONVERGED, FAILED, JOINED, OUTDONE, STALLED, climb
from riskcore.volatility.parameters import feasible_set
from riskcore.volatility.specs import Spec
from riskcore.volatility.starts import starts_for
from riskcore.volatility.window import Window

BUDGET = 30  # evaluations for one climb
_FINISHING_BUDGETS = 5  # for the best climb, if it is still under way
_EASY_EVALUATIONS = 11
_JUMP_DEVIATIONS = {"normal": 8.0, "ged": 12.0, "t": 15.0}
_STALE_SHARE = 0.1
_WEAK_NEWS = {"garch": 0.05, "gjr": 0.05, "egarch": 0.1}
_SHORT_PERSISTENCE = 0.92


class Peak(NamedTuple):
    theta: Floats
    height: float
    converged: bool


class _Climbs:
    """The climbs made so far on one likelihood."""

    def __init__(self, window: Window, spec: Spec, cautious: bool) -> None:
        self.window, self.model = window, window.model(spec)
        self.limits = feasible_set(spec, self.model.means, cautious)
        self.best = Peak(np.zeros(self.limits.shape[1] - 1), -math.inf, converged=False)
        self.was_hard = False

    def climb_from(self, start: Floats, mean: Floats | None = None, budgets: int = 1) -> None:
        theta, best = start.copy(), self.best
        if mean is not None:
            theta[: len(mean)] = mean
        height, ending, used = climb(
            self.window.work,
            self.model,
            self.limits,
            theta,
            best.theta,
            best.height,
            budgets * BUDGET,
        )
        if best.height == -math.inf:
            self.was_hard = ending != CONVERGED or used > _EASY_EVALUATIONS
        elif ending != JOINED and abs(height - best.height) > 0.01:
            self.was_hard = True
        if ending not in (JOINED, OUTDONE, FAILED) and height > best.height:
            self.best = Peak(theta, height, ending in (CONVERGED, STALLED))


def search(window: Window, spec: Spec, start: Floats | None, cautious: bool = False) -> Peak:
    """From `start` alone if that converges, and otherwise from the fixed starts."""
    climbs = _Climbs(window, spec, cautious)
    if start is not None:
        climbs.climb_from(start)
        if climbs.best.converged or (spec.family == "egarch" and climbs.best.height > -math.inf):
            return climbs.best
    starts = starts_for(spec, len(window.mean_start))
    for theta in starts.always:
        climbs.climb_from(theta, window.mean_start)
    has_jump = window.largest_move > _JUMP_DEVIATIONS[spec.dist]
    if climbs.was_hard or has_jump or _clusters_weakly(spec, window, climbs.best.theta):
        for theta in starts.in_doubt:
            climbs.climb_from(theta, window.mean_start)
    if window.unchanged_share > _STALE_SHARE and spec.dist != "normal":
        for theta in starts.if_stale:
            climbs.climb_from(theta)
    if not climbs.best.converged:
        unfinished, climbs.best = climbs.best.theta, climbs.best._replace(height=-math.inf)
        climbs.climb_from(unfinished, budgets=_FINISHING_BUDGETS)
    return climbs.best


def _clusters_weakly(spec: Spec, window: Window, theta: Floats) -> bool:
    lags = theta[len(window.mean_start) + 1 :].tolist()
    news, memory = sum(lags[: spec.p]), sum(lags[spec.p + spec.o :][: spec.q])
    if spec.family != "egarch":
        news += sum(lags[spec.p : spec.p + spec.o]) / 2
        memory += news
    return news < _WEAK_NEWS[spec.family] or memory < _SHORT_PERSISTENCE
