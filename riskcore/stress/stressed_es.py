"""Stressed expected shortfall: historical simulation on the book's worst year."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskcore.arrays import Floats
from riskcore.errors import DataError
from riskcore.measures.tail import TailRisk, empirical_tail
from riskcore.pricing.portfolio import Portfolio

STRESS_DAYS = 250


@dataclass(frozen=True)
class StressedTail:
    """The one-day tail of the rows from `first` to `last`, inclusive."""

    tail: TailRisk
    first: int
    last: int


def stressed_tail(
    returns_pct: Floats, portfolio: Portfolio, confidence: float = 0.975, days: int = STRESS_DAYS
) -> StressedTail:
    """The run of `days` rows on which today's holdings have the highest historical ES.

    Neighbouring runs often share their worst days, and so their ES: the earliest is reported.
    """
    losses = -portfolio.pnl(returns_pct)
    if len(losses) < days:
        raise DataError(f"A stressed ES needs {days} days of returns; there are {len(losses)}.")
    tails = [empirical_tail(run, confidence) for run in sliding_window_view(losses, days)]
    shortfalls = np.array([tail.es for tail in tails])
    first = int(np.argmax(np.isclose(shortfalls, shortfalls.max(), rtol=1e-12, atol=0)))
    return StressedTail(tails[first], first, first + days - 1)
