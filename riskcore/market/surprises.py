"""Moves that are far outside an instrument's own volatility, and that its market does not share.

A move r over k days is z = r/(σ√k) usual moves, where σ is the instrument's daily volatility
before it: that of the last year or of the last month, whichever is higher. The market's z is the
median of all the instruments' on that day. The surprise is what is left of z after the market's.
Nothing here depends on a later day, except whether a move was undone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import exp, log

import numpy as np

from riskcore.arrays import Floats, Ints
from riskcore.market.alignment import days_covered, returns_across_gaps
from riskcore.market.breaks import REVERSAL_BARS

SURPRISING = 5.0  # usual moves
_YEAR, _MONTH = 250, 20
_LEAST_VOLATILITY_PCT = 0.25  # or a bill fund's monthly dividend would be a surprise
_UNKNOWN_VOLATILITY_PCT = 4.0  # for an instrument's first month
_WILDEST_MARKET = 4.0  # usual moves; beyond it, a fault in the whole row is as likely as a crash
_UNDONE_SLACK = 0.2  # of the move
_SPLIT_RATIOS = (1.5, *range(2, 11), 12, 15, 20, 25, 30, 40)
_SPLIT_SLACK = 2.5  # usual moves, as the day of a split has a return of its own
_WIDEST_SPLIT_SLACK_PCT = 6.0


@dataclass(frozen=True)
class Surprise:
    """The percent log return `move_pct` of `name`, over the `days` that end on `row`.

    `usual_pct` is σ√k, and `size` is the surprise, in those usual moves. `is_undone` says that a
    single move took it back within five days.
    """

    name: str
    row: int
    days: int
    move_pct: float
    usual_pct: float
    size: float
    is_undone: bool

    @property
    def factor(self) -> float:
        return exp(self.move_pct / 100)

    @property
    def split_ratio(self) -> float | None:
        """New shares for one old, if a common split and an ordinary day would make this move."""
        misfit_pct, ratio = min(
            (abs(abs(self.move_pct) - 100 * log(ratio)), ratio) for ratio in _SPLIT_RATIOS
        )
        if misfit_pct > min(_SPLIT_SLACK * self.usual_pct, _WIDEST_SPLIT_SLACK_PCT):
            return None
        return ratio if self.move_pct < 0 else 1 / ratio


def find_surprises(log_prices: Mapping[str, Floats]) -> list[Surprise]:
    """The surprises among instruments that share a market, oldest first.

    Each has log prices on the same days, NaN before its first. A price that has not changed is no
    new price, so the next move covers that day too.
    """
    if not log_prices:
        return []
    names, levels = list(log_prices), np.array(list(log_prices.values()))
    is_new = ~np.isnan(levels) & (np.diff(levels, prepend=np.nan) != 0)
    moves = np.array([returns_across_gaps(*pair) for pair in zip(levels, is_new, strict=True)])
    days = np.array([days_covered(each) for each in is_new])
    usual = np.array([_usual_moves(*pair) for pair in zip(moves, days, strict=True)])
    z = moves / usual
    surprises = []
    for row in np.flatnonzero((np.abs(z) >= SURPRISING).any(axis=0)).tolist():
        market = _market_move(z[:, row])
        sizes = np.abs(z[:, row]) - np.maximum(market * np.sign(z[:, row]), 0)
        surprises += [
            Surprise(
                name=names[index],
                row=row,
                days=int(days[index, row]),
                move_pct=float(moves[index, row]),
                usual_pct=float(usual[index, row]),
                size=float(sizes[index]),
                is_undone=_is_undone(moves[index, row:]),
            )
            for index in np.flatnonzero(sizes >= SURPRISING)
        ]
    return surprises


def _usual_moves(returns_pct: Floats, days: Ints) -> Floats:
    """σ√k for each return, from those before it. Squared moves are averaged over days covered."""
    rows = np.flatnonzero(~np.isnan(returns_pct))
    squares = np.concatenate([[0], np.cumsum(returns_pct[rows] ** 2)])[:-1]
    elapsed = np.concatenate([[0], np.cumsum(days[rows])])[:-1]
    variance = np.where(elapsed < _MONTH, _UNKNOWN_VOLATILITY_PCT, _LEAST_VOLATILITY_PCT) ** 2
    for window in (_YEAR, _MONTH):
        first = np.maximum(np.searchsorted(elapsed, elapsed - window, side="right") - 1, 0)
        recent = (squares - squares[first]) / np.maximum(elapsed - elapsed[first], 1)
        variance = np.maximum(variance, recent)
    usual = np.full(len(returns_pct), np.nan)
    usual[rows] = np.sqrt(variance * days[rows])
    return usual


def _market_move(z: Floats) -> float:
    """The median z, or of two middle ones the milder, so that no move can explain itself."""
    ranked = np.sort(z[~np.isnan(z)])
    median = min(ranked[(len(ranked) - 1) // 2], ranked[len(ranked) // 2], key=abs)
    return float(median) if abs(median) < _WILDEST_MARKET else 0.0


def _is_undone(returns_pct: Floats) -> bool:
    """Whether one of the next few returns cancels the first."""
    move, later = returns_pct[0], returns_pct[1 : 1 + REVERSAL_BARS]
    return bool(np.any(np.abs(move + later) <= _UNDONE_SLACK * abs(move)))
