"""How much a book depends on a few holdings. A short counts by its size."""

import numpy as np

from riskcore.arrays import Floats

PERFECT_HEDGE = 1e-6


def largest_total(exposures: Floats, count: int = 1) -> float:
    """The sum of the `count` largest absolute exposures."""
    return float(np.sort(np.abs(exposures))[::-1][:count].sum())


def effective_holdings(exposures: Floats) -> float:
    """(Σ|x|)²/Σx²: how many equal holdings would be as concentrated. Zero for an empty book."""
    squares = exposures @ exposures
    return float(np.abs(exposures).sum() ** 2 / squares) if squares > 0 else 0.0


def diversification_ratio(exposures: Floats, covariance: Floats) -> float:
    """Σ|xᵢ|σᵢ ÷ √(x'Hx): Choueifaty and Coignard (2008).

    It is one for a single holding or a riskless book, and at most a million for a perfect hedge.
    """
    standalone = float(np.abs(exposures) @ np.sqrt(np.diag(covariance).clip(0)))
    if standalone == 0:
        return 1.0
    variance = max(float(exposures @ covariance @ exposures), (PERFECT_HEDGE * standalone) ** 2)
    return standalone / float(np.sqrt(variance))
