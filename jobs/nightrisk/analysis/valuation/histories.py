"""One symbol's prices, checked for breaks and laid on the portfolio's trading days."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from nightrisk.domain.prices import PriceSeries
from riskcore.arrays import Bools, Dates, Floats, Ints
from riskcore.market.alignment import frozen_bars, latest_bars
from riskcore.market.breaks import Break, repair_breaks
from riskcore.market.splits import implied_splits, shares_per_original

_SAME_SPLIT = timedelta(days=45)


@dataclass(frozen=True, eq=False)
class Bars:
    """A series after repairs, by its own dates.

    `log_adjusted` runs level through a withheld move. `doubts` are withheld moves of the close.
    """

    dates: Dates
    close: Floats
    log_adjusted: Floats
    volume: Floats
    is_frozen: Bools
    splits: Mapping[date, float]
    breaks: tuple[Break, ...]
    doubts: tuple[Break, ...]


@dataclass(frozen=True, eq=False)
class AlignedPrices:
    """For each of the portfolio's days: the latest bar (-1 for none), and whether it is overdue.

    `open_days` are those of the symbol's own market. A price is missing, and not merely carried
    over a holiday, when that market has been open since the latest bar.
    """

    bars: Bars
    open_days: Dates
    bar: Ints
    is_missing: Bools

    def missed_days(self, days: Dates, rows: Ints) -> Ints:
        """How many open days the price has been carried over, at each of `days[rows]`."""
        priced_on = self.bars.dates[self.bar[rows]]
        return latest_bars(self.open_days, days[rows]) - latest_bars(self.open_days, priced_on)


def clean_bars(series: PriceSeries, as_of: date, *, in_hundredths: bool = False) -> Bars:
    """The bars up to `as_of`, of which there must be one, repaired where there is evidence."""
    dates = series.dates.astype("datetime64[D]", copy=False)
    known = slice(np.searchsorted(dates, np.datetime64(as_of), side="right"))
    dates, close, adjusted = dates[known], series.close[known], series.adjusted[known]
    splits = {split.day: split.ratio for split in series.splits if split.day <= as_of}

    returns = repair_breaks(dates, adjusted, splits, in_hundredths=in_hundredths)
    splits |= _unrecorded_splits(dates, close, adjusted, splits)
    close, close_breaks = _repair_close(dates, close, splits, returns.breaks, in_hundredths)

    kept = ~np.isnan(returns.prices + close)
    dates, adjusted, volume = dates[kept], returns.prices[kept], series.volume[known][kept]
    log_adjusted = np.log(adjusted)
    for each in returns.breaks:
        if each.kind == "withheld":
            log_adjusted[dates >= np.datetime64(each.first)] -= np.log(each.factor)
    seen = {each.last for each in returns.breaks}
    breaks = returns.breaks + tuple(each for each in close_breaks if each.last not in seen)
    doubts = tuple(each for each in close_breaks if each.kind == "withheld")
    is_frozen = frozen_bars(adjusted, volume)
    # Later splits are no evidence, but they restate the quantities of a pro forma book.
    splits |= {split.day: split.ratio for split in series.splits}
    return Bars(dates, close[kept], log_adjusted, volume, is_frozen, splits, breaks, doubts)


def _unrecorded_splits(
    dates: Dates, close: Floats, adjusted: Floats, recorded: Mapping[date, float]
) -> dict[date, float]:
    """One that is implied close to a recorded one is the same split, misdated or misapplied."""
    return {
        day: ratio
        for day, ratio in implied_splits(dates, close, adjusted).items()
        if all(abs(day - other) > _SAME_SPLIT for other in recorded)
    }


def _repair_close(
    dates: Dates,
    close: Floats,
    splits: Mapping[date, float],
    return_breaks: tuple[Break, ...],
    in_hundredths: bool,
) -> tuple[Floats, tuple[Break, ...]]:
    """The traded price is checked apart from the adjusted one, as a fault may be in either."""
    shares = shares_per_original(dates, splits)
    # A consolidation that comes with a special dividend looks, in the close alone, like a split
    # applied twice. So splits are evidence here only where the adjusted price bears them out.
    evidence = splits if any(each.kind == "split" for each in return_breaks) else None
    checked = repair_breaks(dates, close * shares, evidence, in_hundredths=in_hundredths)
    breaks = tuple(each for each in checked.breaks if each.kind != "jump")
    return (checked.prices / shares if breaks else close), breaks


def last_open_days(open_days: Dates, days: Dates) -> Dates:
    """A market's latest open day at each of `days`. Before its first, each day counts as open."""
    latest = latest_bars(open_days, days)
    return np.where(latest >= 0, open_days[latest], days)


def lay_out(bars: Bars, days: Dates, open_days: Dates, last_open: Dates) -> AlignedPrices:
    bar = latest_bars(bars.dates, days)
    return AlignedPrices(bars, open_days, bar, (bar >= 0) & (bars.dates[bar] < last_open))
