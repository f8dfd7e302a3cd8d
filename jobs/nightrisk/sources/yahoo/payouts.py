"""Dividends and funds' capital gains that Yahoo lists, checked against its adjusted closes.

A payout of c after a close of p raises the ratio of adjusted close to close by 1 / (1 − c/p).
The logarithm of that rise is called a step.
"""

import numpy as np

from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.phrases import count
from riskcore.arrays import Dates, Floats

_REACH = 2  # bars: Yahoo sometimes adjusts on a day next to the recorded one
_YIELDS = (1e-3, 0.9)  # less is lost in rounding
_POUNDS_FOR_PENCE = 60  # a step under this fraction of the payout is a hundredth of it, or nothing
_BAD_DAY = 0.05  # a move that the market alone seldom explains


def mend_payouts(
    symbol: str, dates: Dates, close: Floats, adjusted: Floats, dividends: Floats, gains: Floats
) -> tuple[Floats, list[DataIssue]]:
    """Adjusted closes that allow for each listed payout once, and what had to be changed.

    A repair is made only if the close bears it out, since the list itself may be wrong.
    """
    previous = np.append(np.inf, close[:-1])
    moves = np.append(0.0, np.diff(np.log(close)))
    given = np.append(0.0, np.diff(np.log(adjusted / close)))
    cash = _cash_paid(dividends, gains, moves, previous)
    is_plausible = (cash / previous > _YIELDS[0]) & (cash / previous < _YIELDS[1])
    due = -np.log1p(-np.where(is_plausible, cash / previous, 0.0))
    rounding = 4 * np.median(np.abs(given))
    steps = given.copy()
    added: list[np.datetime64] = []
    recounted: list[np.datetime64] = []
    for bar in np.flatnonzero(is_plausible).tolist():
        # The days around it, less those whose steps belong to payouts of their own.
        near = np.arange(max(bar - _REACH, 0), min(bar + _REACH + 1, len(close)))
        near = near[(near == bar) | ~is_plausible[near]]
        applied = given[near].sum()
        if gains[bar]:
            is_wrong = abs(applied - due[bar]) > max(gains[bar] / previous[bar] / 2, _YIELDS[0])
            step = np.log1p(cash[bar] / close[bar])  # so the return is (close + cash) / previous
        else:  # a smaller step shows that the list is wrong, as it often is before a split
            is_wrong = applied < min(max(due[bar] / _POUNDS_FOR_PENCE, rounding), due[bar] / 2)
            step = due[bar]
        if is_wrong and abs(moves[bar] + step) < abs(moves[bar] + applied) + _BAD_DAY:
            steps[near if gains[bar] else bar] = 0.0
            steps[bar] = step
            (recounted if gains[bar] else added).append(dates[bar])
    change = np.cumsum(steps - given)
    return adjusted * np.exp(change - change[-1]), _issues(symbol, added, recounted)


def _cash_paid(dividends: Floats, gains: Floats, moves: Floats, previous: Floats) -> Floats:
    """Each day's payout. Yahoo's dividend includes the gain, unless it is too small to.

    Older records list the two apart, which also shows as a close that fell by both.
    """
    unexplained = -np.expm1(moves) - dividends / previous
    fell_by_both = unexplained > np.maximum(0.75 * gains / previous, _BAD_DAY)
    is_apart = (dividends < 0.99 * gains) | fell_by_both
    return np.where(is_apart, dividends + gains, dividends)


def _issues(
    symbol: str, added: list[np.datetime64], recounted: list[np.datetime64]
) -> list[DataIssue]:
    issues = []
    if added:
        detail = (
            f"Yahoo left {len(added)} of the dividends of {symbol} out of its adjusted prices, "
            f"most recently on {added[-1]}. They were put in."
        )
        issues.append(DataIssue(symbol, IssueKind.DIVIDEND_ADDED, detail))
    if recounted:
        detail = (
            f"Yahoo's adjusted prices of {symbol} count twice, or leave out, "
            f"{count(len(recounted), 'capital gain')}, most recently on {recounted[-1]}. "
            "Such a day's return is taken from its close and the cash paid."
        )
        issues.append(DataIssue(symbol, IssueKind.CAPITAL_GAIN, detail))
    return issues
