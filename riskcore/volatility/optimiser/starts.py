"""Fixed starting points, one for each kind of optimum that real returns produce."""

from functools import cache
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats, frozen
from riskcore.volatility.specs import Spec


class Start(NamedTuple):
    """A model in terms that suit every spec. Its long-run variance is `level`."""

    news: float  # Σα + γ/2
    persistence: float
    asymmetry: float = 0.0  # 1 if only falls are news, −1 if only rises
    late_news: float = 0.0  # the second lag's share of α
    late_memory: float = 0.0  # the second lag's share of β
    level: float = 1.0
    is_stale: bool = False  # a zero mean and very fat tails, to suit unchanged prices


_TYPICAL = Start(0.1, 0.93, 0.5)
_SPREAD = Start(0.1, 0.95, 0.3, late_news=0.3, late_memory=0.4)
_ALTERNATING = Start(0.12, 0.95, 0.3, late_memory=1.0)
_FORGETFUL = Start(0.2, 0.25)
_EXCITABLE = Start(0.5, 0.7)
_JUMPY = Start(0.6, 0.95, late_news=0.5, late_memory=0.8)
_SLOW = Start(0.02, 0.995)
_SLOW_ALTERNATING = Start(0.03, 0.99, late_news=0.5, late_memory=1.0)
_BRIEF_ALTERNATING = Start(0.25, 0.7, late_news=0.3, late_memory=1.0)
_DRIFTING = Start(0.003, 0.998, late_memory=1.0)
_SLOW_TO_FALLS = Start(0.02, 0.99, 1.0, late_memory=0.6)
_STALE = (Start(0.001, 0.3, level=1e-3, is_stale=True), Start(0.3, 0.6, is_stale=True))


class Starts(NamedTuple):
    """A spec's starting points, as standardised parameters with the mean's left at zero."""

    always: tuple[Floats, ...]
    in_doubt: tuple[Floats, ...]
    if_stale: tuple[Floats, ...]


@cache
def starts_for(spec: Spec, means: int) -> Starts:
    if spec.family == "egarch":
        always = [_SPREAD, _ALTERNATING] if spec.q == 2 else [_TYPICAL]
        in_doubt = [_SLOW_TO_FALLS, _EXCITABLE]
    elif spec.q < 2:
        always, in_doubt = [_TYPICAL], [_SLOW, _FORGETFUL, _JUMPY]
    else:
        always = [_SPREAD, _ALTERNATING if spec.p == 2 else _SLOW_ALTERNATING]
        in_doubt = [_BRIEF_ALTERNATING, _DRIFTING, _EXCITABLE]
    if spec.dist == "normal":  # one outlier is enough to give its likelihood another optimum
        if spec.q < 2:
            always.append(in_doubt.pop(0))
        if spec.family != "egarch":
            in_doubt.append(_DRIFTING if spec.q < 2 else _SLOW)
    groups = (always, in_doubt, _STALE)
    return Starts(*(tuple(_theta(spec, means, start) for start in group) for group in groups))


def _theta(spec: Spec, means: int, start: Start) -> Floats:
    alpha = start.news * _split(spec.p, start.late_news)
    if spec.family == "egarch":
        alpha *= 2  # |z| varies less than z²
        gamma = -0.7 * start.asymmetry * alpha
        beta = start.persistence * _split(spec.q, start.late_memory)
        omega = (1 - beta.sum()) * np.log(start.level)
    else:
        beta = (start.persistence - start.news) * _split(spec.q, start.late_memory)
        omega = (1 - alpha.sum() - beta.sum()) * start.level
        gamma = 2 * start.asymmetry * alpha[: spec.o]
        alpha[: spec.o] -= gamma / 2
    degrees, power = (2.5, 1.05) if start.is_stale else (5.0, 1.25)
    shape = {"normal": [], "t": [1 / degrees], "ged": [1 / power]}[spec.dist]
    return frozen([*np.zeros(means), omega, *alpha, *gamma, *beta, *shape])


def _split(lags: int, late_share: float) -> Floats:
    return np.array([1 - late_share, late_share]) if lags == 2 else np.ones(lags)
