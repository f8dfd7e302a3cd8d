"""Share counts across splits. Splits are ratios by date: 4 for 4-for-1, 0.1 for 1-for-10."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from riskcore.arrays import Dates, Floats

_SMALLEST_IMPLIED = 1.45
_DIVIDEND_SLACK = 0.01  # a dividend may go ex on the day of the split


def shares_per_original(dates: Dates, splits: Mapping[date, float]) -> Floats:
    """How many shares one from before all the splits has become, at each date's close."""
    shares = np.ones(len(dates))
    for day, ratio in splits.items():
        shares[dates >= np.datetime64(day, "D")] *= ratio
    return shares


def apply_split(
    dates: Dates, close: Floats, adjusted: Floats, day: date, ratio: float
) -> tuple[Floats, Floats]:
    """Closes that step at a split, as traded ones do, and adjusted prices that run through it.

    Either may come with the step or without. The day's move shows which.
    """
    bar = int(np.searchsorted(dates, np.datetime64(day, "D")))
    if not 0 < bar < len(dates):
        return close, adjusted
    before = np.where(np.arange(len(dates)) < bar, ratio, 1.0)

    def has_step(prices: Floats) -> bool:
        move = np.log(prices[bar] / prices[bar - 1])
        return bool(abs(move + np.log(ratio)) < abs(move))

    return (
        close if has_step(close) else close * before,
        adjusted / before if has_step(adjusted) else adjusted,
    )


def implied_splits(dates: Dates, close: Floats, adjusted: Floats) -> dict[date, float]:
    """Splits that show as a jump in `close` alone, by a round ratio such as 2, 3/2 or 1/10.

    A hundredfold jump is left out, since it is more often a change of unit.
    """
    adjustment = adjusted / close
    ratios = adjustment[1:] / adjustment[:-1]
    splits = {}
    for bar in np.flatnonzero((ratios > _SMALLEST_IMPLIED) | (ratios < 1 / _SMALLEST_IMPLIED)):
        ratio = float(ratios[bar])
        size = max(ratio, 1 / ratio)
        nearest = round(2 * size) / 2 if size < 3 else float(round(size))
        is_in_close = abs(np.log(adjusted[bar + 1] / adjusted[bar])) < np.log(size) / 2
        if is_in_close and nearest <= 50 and abs(size / nearest - 1) <= _DIVIDEND_SLACK:
            splits[dates[bar + 1].item()] = nearest if ratio > 1 else 1 / nearest
    return splits
