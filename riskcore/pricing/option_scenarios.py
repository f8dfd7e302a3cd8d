"""The compiled loop that revalues many options in many scenarios.

An American option's exercise boundary depends on the scenario only through its volatility. So it
is solved on a fixed grid of volatilities, as the scenarios come to need them, and interpolated.
"""

import math
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Bools, Floats, Ints
from riskcore.compiled import inlined, kernel
from riskcore.pricing.black import (
    black,
    clipped,
    early_premium,
    exercise_boundary,
    may_exercise_early,
)
from riskcore.volatility.optimiser.elementary import exp

MAX_LOG_VOLATILITY_MOVE = 3.0  # twenty times, up or down
MAX_LOG_MOVE = 100.0
GRID_STEP = 1 / 16
GRID_POINTS = 2 + round(2 * MAX_LOG_VOLATILITY_MOVE / GRID_STEP)
BLOCK = 256  # scenarios at a time, so that their moves stay in the processor's cache


class OptionArrays(NamedTuple):
    """Options at a horizon, if nothing moves, in the terms of `riskcore.pricing.black`."""

    sign: Floats
    moneyness: Floats
    years: Floats
    rate: Floats
    payout: Floats
    volatility: Floats
    is_american: Bools
    basis: Floats  # added to the price
    size: Floats  # money for a price of one
    price_loading: Floats  # the change in moneyness for a local move of 1%
    volatility_loading: Floats  # the change in ln σ for a move of 1%
    boundaries: Floats  # (options, GRID_POINTS, 3), and NaN until solved


def unsolved_boundaries(is_american: Bools) -> Floats:
    return np.full((len(is_american), GRID_POINTS if is_american.any() else 0, 3), np.nan)


def revalue(
    options: OptionArrays, columns: Ints, moves: Floats, less: Floats, by_holding: bool
) -> Floats:
    """Each option's value minus `less`, as (scenarios, options), or their sum as (scenarios, 1).

    `columns` is (3, options): the places in `moves` of the underlying, the currency and the
    volatility. A negative place stands for no move.
    """
    fixed = np.ascontiguousarray(moves, dtype=np.float64).view()
    fixed.flags.writeable = False  # numba would compile again for each kind of array
    out = np.zeros((len(less) if by_holding else 1, len(moves)))
    _revalue(options, columns, fixed, less, out)
    return out.T


@kernel
def _revalue(o: OptionArrays, columns: Ints, moves: Floats, less: Floats, out: Floats) -> None:
    # Each loop does one thing without branches or calls, so that it uses vector instructions.
    moneyness, currency, shift = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    series, price, intrinsic = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    boundary, premium, power = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    for start in range(0, len(moves), BLOCK):
        block = moves[start : start + BLOCK]
        count = len(block)
        for k in range(len(less)):
            _gather(block, columns[0, k], moneyness)
            if k == 0 or columns[1, k] != columns[1, k - 1]:
                _gather(block, columns[1, k], currency)
            if k == 0 or columns[2, k] != columns[2, k - 1]:
                _gather(block, columns[2, k], series)
            today, loading, vol_loading = (
                o.moneyness[k],
                o.price_loading[k],
                o.volatility_loading[k],
            )
            for i in range(count):
                local = loading * (moneyness[i] - currency[i])
                moneyness[i] = today + clipped(local, -MAX_LOG_MOVE, MAX_LOG_MOVE)
            for i in range(count):
                limit = MAX_LOG_VOLATILITY_MOVE
                shift[i] = clipped(vol_loading * series[i], -limit, limit)

            sign, years, rate, payout = o.sign[k], o.years[k], o.rate[k], o.payout[k]
            carry, discount = (rate - payout) * years, math.exp(-rate * years)
            growth, deviation = math.exp(carry), o.volatility[k] * math.sqrt(years)
            for i in range(count):
                price[i] = exp(moneyness[i])
            for i in range(count):
                intrinsic[i] = sign * (price[i] - 1)
            if years > 0:
                for i in range(count):
                    power[i] = deviation * exp(shift[i])
                for i in range(count):
                    price[i] = discount * black(
                        sign, moneyness[i] + carry, price[i] * growth, power[i]
                    )
            else:
                for i in range(count):
                    price[i] = clipped(intrinsic[i], 0.0, np.inf)

            if o.is_american[k] and years > 0:
                if may_exercise_early(sign, rate, payout):
                    _interpolate_boundaries(o, k, shift[:count], boundary, premium, power)
                    for i in range(count):
                        price[i] += early_premium(moneyness[i], boundary[i], premium[i], power[i])
                for i in range(count):
                    price[i] = clipped(price[i], intrinsic[i], np.inf)

            basis, size, before = o.basis[k], o.size[k], less[k]
            for i in range(count):
                price[i] = size * clipped(price[i] + basis, 0.0, np.inf)
            if columns[1, k] >= 0:
                for i in range(count):
                    price[i] *= exp(clipped(currency[i] / 100, -MAX_LOG_MOVE, MAX_LOG_MOVE))
            total = out[min(k, len(out) - 1), start : start + count]
            for i in range(count):
                total[i] += price[i] - before


@inlined
def _gather(moves: Floats, column: int, out: Floats) -> None:
    for i in range(len(moves)):
        out[i] = moves[i, column] if column >= 0 else 0.0


@inlined
def _interpolate_boundaries(
    o: OptionArrays, k: int, shifts: Floats, boundary: Floats, premium: Floats, power: Floats
) -> None:
    grid, lowest, highest = o.boundaries[k], GRID_POINTS, 0
    for i in range(len(shifts)):
        point = int(_grid_place(shifts[i]))
        lowest, highest = min(lowest, point), max(highest, point)
    for point in range(lowest, highest + 2):
        if math.isnan(grid[point, 2]):
            moved = o.volatility[k] * math.exp(point * GRID_STEP - MAX_LOG_VOLATILITY_MOVE)
            solved = exercise_boundary(o.sign[k], o.years[k], o.rate[k], o.payout[k], moved)
            grid[point, 0], grid[point, 1], grid[point, 2] = solved
    for i in range(len(shifts)):
        place = _grid_place(shifts[i])
        below = np.uint32(place)
        above, weight = below + np.uint32(1), place - below
        boundary[i] = grid[below, 0] + weight * (grid[above, 0] - grid[below, 0])
        premium[i] = grid[below, 1] + weight * (grid[above, 1] - grid[below, 1])
        power[i] = grid[below, 2] + weight * (grid[above, 2] - grid[below, 2])


@inlined
def _grid_place(shift: float) -> float:
    """A NaN, whose price is NaN anyway, must not index outside the grid."""
    return ((0.0 if math.isnan(shift) else shift) + MAX_LOG_VOLATILITY_MOVE) / GRID_STEP
