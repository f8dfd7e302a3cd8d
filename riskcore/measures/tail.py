"""VaR and expected shortfall of a sample or of a normal law, with their sampling errors."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Floats
from riskcore.errors import DataError, check_confidence

CONFIDENCES = (0.95, 0.975, 0.99)
INTERVAL_LEVEL = 0.90
_NORMAL = NormalDist()


@dataclass(frozen=True)
class TailRisk:
    """In the units of the losses, and positive for a loss."""

    var: float
    es: float


def tail_rank(size: int, confidence: float) -> float:
    """(n + 1)·p, counted from one and kept within the sample.

    A further draw from the same law exceeds the loss of that rank with probability 1 − p.
    """
    check_confidence(confidence)
    rank = round((size + 1) * confidence, 9)  # so that 100 × 0.07 is rank 7, not just beyond it
    return min(max(rank, 1.0), float(size))


def empirical_tail(losses: ArrayLike, confidence: float) -> TailRisk:
    """VaR at rank (n + 1)·p, interpolated linearly. ES is the mean loss at or beyond it."""
    ordered = _ordered(losses)
    var = _at_rank(ordered, tail_rank(len(ordered), confidence))
    excess = ordered[np.searchsorted(ordered, var) :] - var
    return TailRisk(var, var + float(excess.sum()) / len(excess))


def normal_tail(volatility: float, mean: float, confidence: float) -> TailRisk:
    """VaR = zσ − μ and ES = σφ(z)/(1 − p) − μ, where μ is the mean profit and z = Φ⁻¹(p)."""
    check_confidence(confidence)
    quantile = _NORMAL.inv_cdf(confidence)
    shortfall = _NORMAL.pdf(quantile) / (1 - confidence)
    return TailRisk(float(quantile * volatility - mean), float(shortfall * volatility - mean))


def var_interval(losses: ArrayLike, confidence: float) -> tuple[float, float]:
    """Bounds on the true VaR from order statistics, whatever the law of the losses.

    The number of losses below the true VaR is binomial, so the bounds lie z·√(np(1 − p)) ranks
    either side of the estimate. They stop at the sample's extremes.
    """
    ordered = _ordered(losses)
    rank = tail_rank(len(ordered), confidence)
    ranks = _NORMAL.inv_cdf((1 + INTERVAL_LEVEL) / 2) * _rank_deviation(len(ordered), confidence)
    return _at_rank(ordered, rank - ranks), _at_rank(ordered, rank + ranks)


def standard_errors(losses: ArrayLike, confidence: float) -> TailRisk:
    """The standard errors of `empirical_tail`, for independent losses.

    VaR: the deviation of its rank, times the slope of the ordered losses around it.
    ES: √(Var[max(L − VaR, 0)]/n)/(1 − p).
    """
    ordered = _ordered(losses)
    size = len(ordered)
    rank, deviation = tail_rank(size, confidence), _rank_deviation(size, confidence)
    low, high = max(rank - 2 * deviation, 1), min(rank + 2 * deviation, size)
    slope = (_at_rank(ordered, high) - _at_rank(ordered, low)) / (high - low) if size > 1 else 0.0
    excess = np.maximum(ordered - _at_rank(ordered, rank), 0)
    return TailRisk(slope * deviation, float(excess.std()) / math.sqrt(size) / (1 - confidence))


def _ordered(losses: ArrayLike) -> Floats:
    values = np.asarray(losses, dtype=np.float64)
    if values.ndim != 1 or not values.size:
        raise DataError(f"Losses must be one non-empty series, not of shape {values.shape}.")
    ordered = np.sort(values)
    if not (math.isfinite(ordered[0]) and math.isfinite(ordered[-1])):  # NaN sorts last
        raise DataError("Losses contain NaN or infinity. Remove or fill those days.")
    return ordered


def _at_rank(ordered: Floats, rank: float) -> float:
    below, fraction = divmod(min(max(rank, 1), len(ordered)) - 1, 1)
    low, high = float(ordered[int(below)]), float(ordered[min(int(below) + 1, len(ordered) - 1)])
    return min(low + fraction * (high - low), high)


def _rank_deviation(size: int, confidence: float) -> float:
    return math.sqrt(size * confidence * (1 - confidence))
