"""The fewest rows that turn a stored price history into a newer one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nightrisk.domain.prices import CLOSE_TOLERANCE, PriceSeries

RETURN_TOLERANCE_PCT = 2.2e-3  # vendors round both closes afresh with each adjustment
SHORTEST_RESCALING_DAYS = 20

# A NaN close withdraws the day. `return_pct` is the adjusted log return since the previous bar.
BAR = np.dtype([("day", "M8[D]"), ("close", "f8"), ("return_pct", "f8"), ("volume", "f8")])


@dataclass(frozen=True)
class Rescaling:
    """Every earlier stored close up to `through_day` is multiplied by `factor`.

    Adjusted prices rescale their whole past at each dividend. This stores that as one row.
    """

    through_day: np.datetime64
    factor: float
    old_close: float


@dataclass(frozen=True, eq=False)
class Changes:
    """`bars` are to be appended, after the rescaling. `replaced` are the old bars they displace."""

    rescaling: Rescaling | None
    bars: NDArray[np.void]
    replaced: NDArray[np.void]


def bars_of(series: PriceSeries) -> NDArray[np.void]:
    bars = np.empty(len(series.dates), dtype=BAR)
    bars["day"], bars["close"], bars["volume"] = series.dates, series.close, series.volume
    bars["return_pct"][:1] = np.nan
    bars["return_pct"][1:] = 100 * np.log(series.adjusted[1:] / series.adjusted[:-1])
    return bars


def changes_between(stored: NDArray[np.void], wanted: NDArray[np.void]) -> Changes:
    _, at_stored, at_wanted = np.intersect1d(
        stored["day"], wanted["day"], assume_unique=True, return_indices=True
    )
    old, new = stored[at_stored], wanted[at_wanted]
    rescaling = _common_factor(old, new)
    if rescaling:
        old["close"][old["day"] <= rescaling.through_day] *= rescaling.factor
    differs = (np.abs(new["close"] / old["close"] - 1) > CLOSE_TOLERANCE) | ~np.isclose(
        old["return_pct"], new["return_pct"], rtol=0, atol=RETURN_TOLERANCE_PCT, equal_nan=True
    )
    # A volume that is not given again stays. A corrected one leaves its price's bits alone.
    has_new_volume = ~np.isclose(old["volume"], new["volume"]) & ~np.isnan(new["volume"])
    recounted = old[has_new_volume & ~differs]
    recounted["volume"] = new["volume"][has_new_volume & ~differs]
    gone = np.delete(stored, at_stored)
    withdrawals = gone.copy()
    withdrawals[["close", "return_pct", "volume"]] = np.nan
    added = np.delete(wanted, at_wanted)
    bars = np.concatenate([added, new[differs], recounted, withdrawals])
    lengthened = np.isnan(old["return_pct"]) & np.isclose(old["close"], new["close"])
    return Changes(rescaling, bars, np.concatenate([old[differs & ~lengthened], gone]))


def apply_changes(stored: NDArray[np.void], changes: Changes) -> NDArray[np.void]:
    bars = stored.copy()
    if changes.rescaling:
        bars["close"][bars["day"] <= changes.rescaling.through_day] *= changes.rescaling.factor
    bars = np.concatenate([bars, changes.bars])
    return latest_bars(bars[np.argsort(bars["day"], kind="stable")])


def latest_bars(bars: NDArray[np.void]) -> NDArray[np.void]:
    """Of rows in order of day and then batch, each day's last, unless that withdraws it."""
    is_last = np.ones(len(bars), dtype=bool)
    is_last[:-1] = bars["day"][1:] != bars["day"][:-1]
    return bars[is_last & ~np.isnan(bars["close"])]


def _common_factor(old: NDArray[np.void], new: NDArray[np.void]) -> Rescaling | None:
    ratio = new["close"] / old["close"]
    if len(ratio) < SHORTEST_RESCALING_DAYS:
        return None
    factor = float(np.median(ratio[:SHORTEST_RESCALING_DAYS]))
    if abs(factor - 1) <= CLOSE_TOLERANCE:
        return None
    fitting = np.flatnonzero(np.abs(ratio / factor - 1) <= CLOSE_TOLERANCE)
    if len(fitting) < SHORTEST_RESCALING_DAYS:
        return None
    return Rescaling(old["day"][fitting[-1]], factor, float(old["close"][fitting[-1]]))
