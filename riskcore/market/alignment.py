"""From one instrument's bars to returns on another calendar, with gaps kept as gaps."""

import numpy as np

from riskcore.arrays import Bools, Dates, Floats, Ints

FROZEN_BARS = 5
_LIVELY_BARS = 60
_LIVELY_DAILY_MOVE = 0.0025  # bills and pegged coins move less, and often not at all
_MOSTLY_REPEATS = 0.7  # a weekly price that is copied to the days between repeats on 0.8 of them
_FEWEST_FOR_HABIT = 10  # bars


def latest_bars(dates: Dates, days: Dates) -> Ints:
    """For each of `days`, the position of the last of `dates` on or before it; -1 if none."""
    return np.searchsorted(dates.view(np.int64), days.view(np.int64), side="right") - 1


def frozen_bars(prices: Floats, volume: Floats) -> Bools:
    """Bars that repeat a lively price for the fifth time running or more, with no trade known.

    Such a quote is being carried through a halt. Only earlier bars bear on each answer.
    """
    frozen = np.zeros(len(prices), dtype=np.bool_)
    repeats = np.flatnonzero((prices[1:] == prices[:-1]) & ~(volume[1:] > 0)) + 1
    firsts = np.flatnonzero(np.diff(repeats, prepend=-2) > 1)
    lengths = np.diff(firsts, append=len(repeats))
    is_long = lengths >= FROZEN_BARS
    for start, length in zip(repeats[firsts[is_long]], lengths[is_long], strict=True):
        before = np.diff(np.log(prices[max(0, start - _LIVELY_BARS) : start]))
        if len(before) and np.sqrt(np.mean(before**2)) > _LIVELY_DAILY_MOVE:
            frozen[start + FROZEN_BARS - 1 : start + length] = True
    return frozen


def copied_bars(prices: Floats, volume: Floats) -> Bools:
    """Bars that repeat a lively price, with no trade known, when most recent bars have done so.

    Such a price is struck weekly or monthly, and copied to the days between. Only earlier bars
    bear on each answer.
    """
    moves = np.diff(np.log(prices), prepend=np.nan)
    is_repeat = (moves == 0) & ~(volume > 0)
    bars = np.flatnonzero(is_repeat)
    bars = bars[bars >= _FEWEST_FOR_HABIT]
    copied = np.zeros(len(prices), dtype=np.bool_)
    if len(bars) == 0:
        return copied
    first = np.maximum(bars - _LIVELY_BARS, 0)

    def recent_mean(values: Floats) -> Floats:
        totals: Floats = np.nancumsum(values)
        return (totals[bars] - totals[first]) / (bars - first)

    is_lively = recent_mean(moves**2) > _LIVELY_DAILY_MOVE**2
    copied[bars] = is_lively & (recent_mean(is_repeat.astype(np.float64)) >= _MOSTLY_REPEATS)
    return copied


def returns_across_gaps(log_prices: Floats, observed: Bools) -> Floats:
    """Percent log returns, NaN where not observed and on the first day that is.

    The move across a gap lands on the day that the price resumes, so none of it is lost.
    """
    returns_pct = np.full(len(log_prices), np.nan)
    rows = np.flatnonzero(observed)
    returns_pct[rows[1:]] = 100 * np.diff(log_prices[rows])
    return returns_pct


def days_covered(observed: Bools) -> Ints:
    """How many days each of `returns_across_gaps` covers: its own, and the gap before it."""
    days = np.ones(len(observed), dtype=np.int64)
    rows = np.flatnonzero(observed)
    days[rows[1:]] = np.diff(rows)
    return days
