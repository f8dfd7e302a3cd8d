"""Where the climbs start, and how many a fit gets."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from riskcore.arrays import Floats
from riskcore.volatility.climb import CONVERGED, STALLED, climb
from riskcore.volatility.parameters import feasible_set
from riskcore.volatility.specs import Spec
from riskcore.volatility.window import Window

_BUDGET = 150
_STARTS = ((0.07, 0.97), (0.2, 0.6), (0.02, 0.995))


@dataclass(frozen=True, eq=False)
class Peak:
    theta: Floats
    height: float
    converged: bool
    evaluations: int


def search(window: Window, spec: Spec, start: Floats | None, cautious: bool = False) -> Peak:
    model = window.model(spec)
    limits = feasible_set(spec, model.means, cautious)
    starts = [start] if start is not None else []
    starts += [np.concatenate((window.mean_start, _start(spec, *s))) for s in _STARTS]
    best = None
    for theta in starts:
        none = np.empty((0, len(theta) + 1))
        height, ending, used = climb(window.work, model, limits, theta, none, _BUDGET)
        if best is None or height > best.height:
            best = Peak(theta, height, ending in (CONVERGED, STALLED), used)
        if start is not None and best.converged:
            break
    assert best is not None
    return best


@cache
def _start(spec: Spec, news: float, persistence: float) -> Floats:
    egarch = spec.family == "egarch"
    news = news if spec.q else 0.3
    memory = (persistence if egarch else persistence - news) if spec.q else 0.0
    omega = 0.0 if egarch else 1 - news - memory
    alpha = [news * (1 + egarch), 0.0][: spec.p]
    shape = {"normal": [], "t": [1 / 6], "ged": [1 / 1.3]}[spec.dist]
    return np.array([omega, *alpha, *[0.0] * spec.o, *[memory, 0.0][: spec.q], *shape])
