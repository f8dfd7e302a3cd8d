"""Each holding's share of the VaR and ES of equally likely scenarios."""

import math
from dataclasses import dataclass

import numpy as np

from riskcore.arrays import Floats
from riskcore.errors import DataError
from riskcore.measures.tail import empirical_tail, tail_rank

NEIGHBOURHOOD = 3.0
"""How far from VaR scenarios count towards its shares, in standard deviations of its rank."""


@dataclass(frozen=True, eq=False)
class Components:
    """By holding, and positive for a loss. Each adds up to the book's figure."""

    var: Floats
    es: Floats


def scenario_contributions(pnl_by_holding: Floats, confidence: float) -> Components:
    """Euler shares of `empirical_tail`, from profits of (scenarios, holdings).

    A holding's ES is its mean loss where the book loses VaR or more. Its VaR is its expected loss
    where the book loses exactly VaR. One scenario would be mostly noise, so that is read from a
    line through the neighbouring ones; the holdings' lines add up to the book's.
    """
    if pnl_by_holding.ndim != 2:
        raise DataError(f"Profits must be (scenarios, holdings), not {pnl_by_holding.shape}.")
    losses = -pnl_by_holding.sum(axis=1)
    var = empirical_tail(losses, confidence).var

    size = len(losses)
    rank = tail_rank(size, confidence) - 1
    reach = NEIGHBOURHOOD * math.sqrt(size * confidence * (1 - confidence))
    reach = min(reach, rank, size - 1 - rank)
    near = np.argsort(losses, kind="stable")[math.floor(rank - reach) : math.ceil(rank + reach) + 1]
    weights = np.full(len(near), 1 / len(near))
    if np.ptp(losses[near]) > 1e-9 * abs(var):
        spread = losses[near] - losses[near].mean()
        weights += spread * (var - losses[near].mean()) / (spread @ spread)
    return Components(
        var=-(weights @ pnl_by_holding[near]), es=-pnl_by_holding[losses >= var].mean(axis=0)
    )
