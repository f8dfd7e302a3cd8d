"""Joining price histories that were adjusted at different times, or come from different places."""

from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from nightrisk.domain.prices import PriceSeries

_LARGEST_ADJUSTMENT = 1e6  # beyond this, an adjusted close is on its way to overflowing


def through(series: PriceSeries, day: date) -> PriceSeries:
    """What had been observed by the close of `day`."""
    known = select(series, series.dates <= np.datetime64(day))
    return replace(known, splits=tuple(split for split in series.splits if split.day <= day))


def select(series: PriceSeries, which: NDArray[np.bool_] | NDArray[np.intp]) -> PriceSeries:
    return replace(
        series,
        dates=series.dates[which],
        close=series.close[which],
        adjusted=series.adjusted[which],
        volume=series.volume[which],
    )


def splice(stored: PriceSeries, fresh: PriceSeries, *, keep_gaps_filled: bool) -> PriceSeries:
    """`fresh`, continued backwards by the stored bars, rescaled to meet it without a jump.

    With `keep_gaps_filled`, a later stored bar that `fresh` lacks is kept too. Otherwise `fresh`
    is the whole truth from its first day on.
    """
    kept = stored.dates < fresh.dates[0]
    if keep_gaps_filled:
        kept = ~np.isin(stored.dates, fresh.dates)
    old = select(stored, kept)
    shared, at_stored, at_fresh = np.intersect1d(stored.dates, fresh.dates, return_indices=True)
    if len(shared):
        scales = fresh.adjusted[at_fresh] / stored.adjusted[at_stored]
        scale = scales[_latest_up_to(shared, old.dates)]
    else:  # nothing overlaps, so the closes give the return across the join
        edge = int(_latest_up_to(stored.dates, fresh.dates[:1])[0])
        scale = _adjustment(fresh)[0] / _adjustment(stored)[edge]
        scale /= np.prod([s.ratio for s in fresh.splits if s.day == fresh.dates[0].item()])
    first, last = fresh.dates[0].item(), fresh.dates[-1].item()
    splits = {split.day: split for split in stored.splits if not first < split.day <= last}
    splits |= {split.day: split for split in fresh.splits}
    return replace(
        _joined(replace(old, adjusted=old.adjusted * scale), fresh),
        currency=fresh.currency or stored.currency,
        splits=tuple(splits[day] for day in sorted(splits)),
    )


def overlay(base: PriceSeries, top: PriceSeries) -> PriceSeries:
    """`base` with the closes of `top` on its days. The adjustments stay those of `base`."""
    adjusted = top.close * _adjustment(base)[_latest_up_to(base.dates, top.dates)]
    rest = select(base, ~np.isin(base.dates, top.dates))
    return _joined(replace(top, adjusted=adjusted), rest)


def mend_adjusted(
    close: NDArray[np.float64], adjusted: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Positive adjusted closes, and which of those given were infinite, negative or absent.

    A return into or out of such a day is that of `close`, which must be adjusted for splits.
    Every other return is as given.
    """
    factor = adjusted / close
    is_unusable = ~((factor > 1 / _LARGEST_ADJUSTMENT) & (factor < _LARGEST_ADJUSTMENT))
    if not is_unusable.any():
        return adjusted, is_unusable
    log_factor = np.log(np.where(is_unusable, np.nan, factor))
    mended = np.append(0.0, np.nancumsum(np.diff(log_factor)))
    last = np.append(0.0, log_factor[~is_unusable])[-1]
    return close * np.exp(mended - mended[-1] + last), is_unusable


def _adjustment(series: PriceSeries) -> NDArray[np.float64]:
    return series.adjusted / series.close


def _latest_up_to(dates: NDArray[np.datetime64], days: NDArray[np.datetime64]) -> NDArray[np.intp]:
    """For each day, the index of the last of `dates` not after it, or else of the first."""
    return np.maximum(np.searchsorted(dates, days, side="right") - 1, 0)


def _joined(extra: PriceSeries, main: PriceSeries) -> PriceSeries:
    both = replace(
        main,
        dates=np.concatenate([extra.dates, main.dates]),
        close=np.concatenate([extra.close, main.close]),
        adjusted=np.concatenate([extra.adjusted, main.adjusted]),
        volume=np.concatenate([extra.volume, main.volume]),
    )
    return select(both, np.argsort(both.dates, kind="stable"))
