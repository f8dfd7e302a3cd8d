"""Finds slips of units, mistyped levels and doubtful jumps in a curve or series.

No rule doubts a level for being zero or negative, bar a volatility's, or a move for its ratio
alone: a bill's yield can go from 0.01% to 0.05%, and the VIX has doubled in a day.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from nightrisk.domain.levels import Levels
from riskcore.arrays import Bools, Floats

SLIP_RATIO = 7  # between two days' largest levels: a decimal mark has moved
_SMALLEST_SLIP_PCT = 0.5

LONGEST_MISPRINT = 3  # quotes
_UNDONE = 0.3  # a jump is undone once this share of it, at most, is left

# A move is doubted when it passes both a floor and this many times the recent moves' size.
_SURPRISE, _DECAY = 10, 0.94
_CURVE_FLOOR = 1.25  # points, for any tenor
_KINK_FLOOR, _BILL_KINK_FLOOR = 0.25, 1.0  # points beyond the neighbours' moves; bills are jumpy
_SPREAD_FLOOR, _SPREAD_SHARE = 0.25, 0.25  # points, and of its level
_VOLATILITY_RISE, _VOLATILITY_FALL = 3.25, 2.2  # ratios; the nine-day VIX once rose 3.15 times


@dataclass(frozen=True)
class LevelFault:
    """Quotes from `first` to `last` that are set aside, or a jump on that day, which is kept.

    `level_pct` is the first of them, and `before_pct` the sound one before it, if any.
    `excess` is a jump's size over the largest that would not be doubted.
    """

    kind: Literal["units", "misprint", "jump"]
    first: date
    last: date
    tenor: float
    level_pct: float
    before_pct: float | None
    excess: float = 1.0


def screen(levels: Levels) -> tuple[Levels, tuple[LevelFault, ...]]:
    """The levels without those that are surely wrong, and every fault found."""
    if not len(levels.dates):
        return levels, ()
    faults: list[LevelFault] = []
    for find in (_impossible, _slips, _jumps):
        found = list(find(levels))
        values = levels.values_pct.copy()
        for fault in (each for each in found if each.kind != "jump"):
            first, last = np.datetime64(fault.first), np.datetime64(fault.last)
            rows = (levels.dates >= first) & (levels.dates <= last)
            columns = slice(None) if fault.kind == "units" else levels.tenors.index(fault.tenor)
            values[rows, columns] = np.nan
        levels = levels.with_values(values)
        faults += found
        if not len(levels.dates):
            break
    return levels, tuple(faults)


def _impossible(levels: Levels) -> Iterator[LevelFault]:
    """A volatility of zero or less, which some vendors write for none."""
    values = levels.values_pct[:, 0]
    for first, last in _runs((values <= 0) & (levels.spec.kind == "volatility")):
        yield _fault("misprint", levels, first, last, 0)


def _slips(levels: Levels) -> Iterator[LevelFault]:
    """Runs of dates whose levels are a power of ten away from those of most dates."""
    sizes = np.abs(levels.values_pct)
    shared = ~np.isnan(sizes[1:] + sizes[:-1])
    before, after = (np.where(shared, each, 0).max(axis=1) for each in (sizes[:-1], sizes[1:]))
    powers = np.log10(np.maximum(after, 1e-4) / np.maximum(before, 1e-4))
    is_slip = np.abs(powers) >= np.log10(SLIP_RATIO)
    is_slip &= (np.maximum(before, after) >= _SMALLEST_SLIP_PCT) & ~_is_confirmed(levels)[1:]
    scales = np.append(0, np.cumsum(np.where(is_slip, powers, 0)))
    is_off = np.abs(scales - np.quantile(scales, 0.5, method="closest_observation")) > 0.5
    for first, last in _runs(is_off):
        yield _fault("units", levels, first, last, int(np.nanargmax(sizes[first])))


def _jumps(levels: Levels) -> Iterator[LevelFault]:
    """Doubted moves. One that is soon undone was a misprint."""
    values = levels.values_pct
    if levels.spec.kind == "volatility":
        values = np.log(values)
    excess = np.where(_is_confirmed(levels)[:, None], 0, _excess(levels, values))
    for column in np.flatnonzero((excess > 1).any(axis=0)).tolist():
        rows = np.flatnonzero(~np.isnan(values[:, column]))
        own, sound_from = values[rows, column], 0
        for at in np.flatnonzero(excess[rows, column] > 1).tolist():
            if at < sound_from:
                continue
            left = np.abs(own[at : at + LONGEST_MISPRINT + 1] - own[at - 1])
            if length := int(np.argmax(left <= _UNDONE * left[0])):
                yield _fault("misprint", levels, rows[at], rows[at + length - 1], column)
                sound_from = at + length + 1
            else:
                yield _fault("jump", levels, rows[at], rows[at], column, excess[rows[at], column])


def _excess(levels: Levels, values: Floats) -> Floats:
    """Each move since the tenor's last quote, over the largest that is not doubted."""
    rows, columns = np.indices(values.shape)
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, rows), axis=0)
    last = np.vstack([last[:1], last[:-1]])
    before = values[last, columns]
    days = np.maximum(np.busday_count(levels.dates[last], levels.dates[rows]), 1)
    moves = (values - before) / np.sqrt(days)
    if levels.spec.kind == "volatility":
        excess = np.maximum(moves / np.log(_VOLATILITY_RISE), -moves / np.log(_VOLATILITY_FALL))
    elif levels.spec.kind == "spread":
        excess = _surprise(moves, np.maximum(_SPREAD_FLOOR, _SPREAD_SHARE * np.abs(before)))
    else:
        floors = np.where(np.array(levels.tenors) < 1, _BILL_KINK_FLOOR, _KINK_FLOOR)
        excess = np.fmax(_surprise(moves, _CURVE_FLOOR), _surprise(_kinks(moves), floors))
    return np.nan_to_num(excess)


def _kinks(moves: Floats) -> Floats:
    """How far each tenor's move lies beyond those of its neighbours, and beyond no move at all."""
    beside = np.pad(moves, ((0, 0), (1, 1)), constant_values=np.nan)
    around = np.array([beside[:, :-2], beside[:, 2:], np.zeros(moves.shape)])
    kinks = moves - np.clip(moves, np.nanmin(around, axis=0), np.nanmax(around, axis=0))
    return np.where(np.isnan(around[:2]).all(axis=0), np.nan, kinks)


def _surprise(moves: Floats, floor: Floats | float) -> Floats:
    """|move| over its limit. Moves count in the recent size only up to the floor."""
    from scipy.signal import lfilter  # slow to load, and a book of shares needs none

    squares = np.minimum(np.abs(np.nan_to_num(moves)), floor) ** 2
    recent = np.sqrt(lfilter([0, 1 - _DECAY], [1, -_DECAY], np.nan_to_num(squares), axis=0))
    return np.asarray(np.abs(moves) / np.maximum(floor, _SURPRISE * recent))


def _is_confirmed(levels: Levels) -> Bools:
    return np.isin(levels.dates, np.array(levels.spec.real_moves, dtype="datetime64[D]"))


def _runs(chosen: Bools) -> list[tuple[int, int]]:
    """The first and last place of each run."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return [(start, stop - 1) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _fault(
    kind: Literal["units", "misprint", "jump"],
    levels: Levels,
    first: int,
    last: int,
    column: int,
    excess: float = 1.0,
) -> LevelFault:
    own = levels.values_pct[: first + 1, column]
    earlier = own[:-1][~np.isnan(own[:-1])]
    before = float(earlier[-1]) if len(earlier) else None
    days = levels.dates[first].item(), levels.dates[last].item()
    return LevelFault(kind, *days, levels.tenors[column], float(own[-1]), before, float(excess))
