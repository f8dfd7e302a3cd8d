"""Jumps in a price history: find them, and repair those that evidence shows to be faults.

Size alone is no evidence: AIG really fell 61% in a day, and Hartford rose 102%. Evidence is a
reversal within days, a recorded split of the same ratio, or a step from pence to pounds.
Whether a move that is left as it stands deserves a second look is for `surprises` to say.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from math import exp, log
from typing import Literal

import numpy as np

from riskcore.arrays import Dates, Floats, Ints
from riskcore.errors import DataError

# Sizes are absolute log returns.
JUMP = 0.55  # a 2-for-1 split, less a rise of 15%
UNIT_STEP = log(100)
IMPLAUSIBLE = log(50)
REVERSAL_BARS = 5
_SMALLEST_SPLIT = 0.28  # 4-for-3: anything less is lost among ordinary moves
_REVERSAL_SLACK = 0.15  # of the jump's size
_CALM = 0.3  # likewise
_HUNDREDTHS_SHARE = 0.25  # of the bars, before a level is believed to be the one in pence

Kind = Literal["unit", "split", "spike", "discarded", "withheld"]


@dataclass(frozen=True)
class Break:
    """Prices from `first` to `last` stood at `factor` times their neighbours.

    `unit`, `split` and `spike` were divided by it, and `discarded` were removed. A `withheld`
    move is one day's, of fiftyfold or more, that nothing explains. It must not be used as a return.
    """

    kind: Kind
    first: date
    last: date
    factor: float


@dataclass(frozen=True, eq=False)
class Repaired:
    """`prices` are NaN where discarded. A withheld move is still in them."""

    prices: Floats
    breaks: tuple[Break, ...]


def repair_breaks(
    dates: Dates,
    prices: Floats,
    splits: Mapping[date, float] | None = None,
    *,
    in_hundredths: bool = False,
    settled: Collection[date] = (),
) -> Repaired:
    """Check prices that should already be adjusted for `splits`, which are ratios by date.

    `in_hundredths` says that they are quoted in pence, cents or agorot. The moves on `settled`
    days are left as they are, whatever their size.
    """
    if not np.all((prices > 0) & np.isfinite(prices)):
        raise DataError("Prices must be positive and finite. Leave out the days that have none.")
    moves = prices[1:] / prices[:-1]
    if not np.any((moves > exp(_SMALLEST_SPLIT / 2)) | (moves < exp(-_SMALLEST_SPLIT / 2))):
        return Repaired(prices, ())
    splits = splits or {}
    is_settled = np.isin(dates[1:], np.array(list(settled), dtype="datetime64[D]"))
    settled_level = np.cumprod(np.append(1.0, np.where(is_settled, moves, 1.0)))
    repaired = prices / settled_level
    breaks = _repair_reversals(dates, repaired, splits)
    kept = ~np.isnan(repaired)
    dates, rest = dates[kept], repaired[kept]
    breaks += _repair_splits(dates, rest, splits)
    breaks += _repair_units(dates, rest, in_hundredths)
    breaks += _unexplained(dates, rest)
    repaired[kept] = rest
    return Repaired(repaired * settled_level, tuple(sorted(breaks, key=lambda each: each.last)))


def _log_moves(prices: Floats) -> Floats:
    """Each bar's log return, with zero for the first so that positions match."""
    return np.concatenate(([0.0], np.log(prices[1:] / prices[:-1])))


def _matches(move: float, size: float) -> bool:
    """Whether a move is `size` plus an ordinary day's return."""
    return abs(move - size) <= min(0.3, 0.2 * abs(size))


def _repair_reversals(dates: Dates, prices: Floats, splits: Mapping[date, float]) -> list[Break]:
    """Undo, in place, each jump that is taken back within days, with calm in between."""
    moves = _log_moves(prices)
    breaks = []
    resume = 0
    for start in np.flatnonzero(np.abs(moves) >= JUMP).tolist():
        if start < resume or (stop := _reversal(moves, start)) is None:
            continue
        kind, factor = _name_factor(moves[start], -moves[stop], splits)
        follows_turmoil = start > resume and abs(moves[start - 1]) > _CALM * abs(moves[start])
        if kind == "discarded" and follows_turmoil:  # a short squeeze really does swing so
            continue
        prices[start:stop] /= np.nan if kind == "discarded" else factor
        breaks.append(Break(kind, dates[start].item(), dates[stop - 1].item(), factor))
        resume = stop + 1
    return breaks


def _reversal(moves: Floats, start: int) -> int | None:
    size = abs(moves[start])
    for stop in range(start + 1, min(start + 1 + REVERSAL_BARS, len(moves))):
        if abs(moves[start] + moves[stop]) <= _REVERSAL_SLACK * size:
            return stop
        if abs(moves[stop]) > _CALM * size:
            break
    return None


def _name_factor(out: float, back: float, splits: Mapping[date, float]) -> tuple[Kind, float]:
    """The exact factor behind a reversed jump. Without one, the true prices cannot be known."""
    sign = 1 if out > 0 else -1
    known: list[tuple[Kind, float]] = [("split", max(each, 1 / each)) for each in splits.values()]
    known += [("unit", 100.0), ("spike", 10.0), ("spike", 1e3), ("spike", 1e4)]

    def misfit(candidate: tuple[Kind, float]) -> float:
        return min(abs(abs(move) - log(candidate[1])) for move in (out, back))

    best = min(known, key=misfit)
    if misfit(best) <= min(0.1, 0.1 * log(best[1])):
        return best[0], best[1] ** sign
    return "discarded", exp(out)


def _repair_splits(dates: Dates, prices: Floats, splits: Mapping[date, float]) -> list[Break]:
    """Rescale, in place, the prices before a split that was left out or applied twice."""
    breaks = []
    for day, ratio in splits.items():
        size = abs(log(ratio))
        split_bar = int(np.searchsorted(dates, np.datetime64(day, "D")))
        if size < _SMALLEST_SPLIT:
            continue
        # The larger the ratio, the less likely that a real move near the split mimics it.
        reach = 1 if size < JUMP else REVERSAL_BARS if size < 1 else 30
        for bar in range(max(1, split_bar - reach), min(split_bar + reach + 1, len(prices))):
            move = log(prices[bar] / prices[bar - 1])
            if _matches(abs(move), size):
                factor = max(ratio, 1 / ratio) ** (1 if move < 0 else -1)
                prices[:bar] /= factor
                breaks.append(Break("split", dates[0].item(), dates[bar - 1].item(), factor))
    return breaks


def _repair_units(dates: Dates, prices: Floats, in_hundredths: bool) -> list[Break]:
    """Bring, in place, stretches that are quoted a hundred times too high or low to one unit."""
    moves = _log_moves(prices)
    steps = np.zeros(len(moves), dtype=np.int64)
    for bar in np.flatnonzero(np.abs(moves) >= IMPLAUSIBLE):
        if _matches(abs(moves[bar]), UNIT_STEP):
            steps[bar] = np.sign(moves[bar])
    while steps.any():
        levels = np.cumsum(steps)
        levels -= _true_level(levels, in_hundredths)
        has_returned = levels[-1] == 0 and np.count_nonzero(steps) > 1
        if has_returned or (in_hundredths and levels[-1] in (0, -1)):
            prices /= 100.0**levels
            edges = [0, *np.flatnonzero(steps), len(steps)]
            return [
                Break("unit", dates[start].item(), dates[stop - 1].item(), 100.0 ** int(level))
                for start, stop, level in zip(edges, edges[1:], levels[edges[:-1]], strict=False)
                if level
            ]
        steps[np.flatnonzero(steps)[-1]] = 0
    return []


def _true_level(levels: Ints, in_hundredths: bool) -> int:
    """The commonest level; or the highest lasting one, since no unit is smaller than pence."""
    values, counts = np.unique(levels, return_counts=True)
    lasting = values[counts >= _HUNDREDTHS_SHARE * len(levels)]
    return int(lasting[-1] if in_hundredths and len(lasting) else values[np.argmax(counts)])


def _unexplained(dates: Dates, prices: Floats) -> list[Break]:
    moves = _log_moves(prices)
    return [
        Break("withheld", dates[bar].item(), dates[bar].item(), exp(moves[bar]))
        for bar in np.flatnonzero(np.abs(moves) >= IMPLAUSIBLE)
    ]
