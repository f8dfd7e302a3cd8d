"""The extra risk of the days just after a book's own large loss.

A sell-off raises every correlation at once, and briefly. DCC, whose α is about 0.01 in a stock
book, is too slow for that, so exceptions come in pairs. A second, quick filter makes up for it:

    fₜ² = (1 − γ/2 − β) + γ·max(rₜ₋₁, 0)² + β·fₜ₋₁²

where r is the book's loss over DCC's forecast of its volatility, scaled to a unit mean square.
"""

import math

import numpy as np

from riskcore.arrays import Floats
from riskcore.compiled import kernel

# Chosen on the study's development books, where γ from 0.1 to 0.2 and β from 0.5 to 0.7 did about
# equally well. Fitting them to each window by likelihood did worse on multi-asset books.
LOSS_WEIGHT = 0.15
DECAY = 0.5


def aftershock_factors(shocks: Floats, fitted_days: int) -> Floats:
    """f for each day of `shocks` and the day after. The first `fitted_days` set their scale."""
    mean_square = float(np.mean(shocks[:fitted_days] ** 2)) or 1.0
    return _filter(np.maximum(shocks, 0) ** 2 / mean_square)


@kernel
def _filter(squared_losses: Floats) -> Floats:
    factors = np.ones(len(squared_losses) + 1)
    variance = 1.0
    for day, squared_loss in enumerate(squared_losses):
        variance = 1 - LOSS_WEIGHT / 2 - DECAY + LOSS_WEIGHT * squared_loss + DECAY * variance
        factors[day + 1] = math.sqrt(variance)
    return factors
