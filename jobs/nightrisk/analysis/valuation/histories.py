"""One symbol's prices, checked for breaks and laid on the portfolio's trading days."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np

from nightrisk.config.portfolio import Instrument
from nightrisk.domain.prices import PriceSeries
from riskcore.arrays import Bools, Dates, Floats, Ints
from riskcore.market.alignment import copied_bars, frozen_bars, latest_bars
from riskcore.market.breaks import Break, repair_breaks
from riskcore.market.splits import apply_split, implied_splits, shares_per_original

_SAME_SPLIT = timedelta(days=45)


@dataclass(frozen=True, eq=False)
class Bars:
    """A series after repairs, by its own dates.

    `log_adjusted` runs level through the moves that are `left_out`: withheld ones, and those that
    the user calls false. `doubts` are withheld moves of the close.
    """

    dates: Dates
    close: Floats
    log_adjusted: Floats
    volume: Floats
    is_frozen: Bools
    is_copied: Bools
    splits: Mapping[date, float]
    breaks: tuple[Break, ...]
    doubts: tuple[Break, ...]
    left_out: Dates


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

    @property
    def log_prices(self) -> Floats:
        """The latest log adjusted price on each day, NaN before the first."""
        return np.where(self.bar >= 0, self.bars.log_adjusted[self.bar], np.nan)

    def largest_move_day(self, row: int) -> date:
        """The date of the bar that moved most, of those that count towards a row."""
        first, last = self.bar[row - 1 : row + 1]
        moves = np.diff(self.bars.log_adjusted[first : last + 1])
        day: date = self.bars.dates[first + 1 + np.argmax(np.abs(moves))].item()
        return day

    def missed_days(self, days: Dates, rows: Ints) -> Ints:
        """How many open days the price has been carried over, at each of `days[rows]`."""
        priced_on = self.bars.dates[self.bar[rows]]
        return latest_bars(self.open_days, days[rows]) - latest_bars(self.open_days, priced_on)


def clean_bars(
    series: PriceSeries, as_of: date, declared: Instrument, *, in_hundredths: bool = False
) -> Bars:
    """The bars up to `as_of`, of which there must be one, repaired where there is evidence.

    What the user has `declared` of a split or a move comes before any other evidence.
    """
    dates = series.dates.astype("datetime64[D]", copy=False)
    known = slice(np.searchsorted(dates, np.datetime64(as_of), side="right"))
    dates, close, adjusted = dates[known], series.close[known], series.adjusted[known]
    splits = {split.day: split.ratio for split in series.splits if split.day <= as_of}
    for day, ratio in _unrecorded(declared.splits, splits).items():
        if day <= as_of:
            close, adjusted = apply_split(dates, close, adjusted, day, ratio)
            splits[day] = ratio

    settled = (*declared.real_moves, *declared.false_moves)
    repair = partial(repair_breaks, dates, in_hundredths=in_hundredths, settled=settled)
    returns = repair(adjusted, splits)
    splits |= _unrecorded(implied_splits(dates, close, adjusted), splits)
    # The traded price is checked apart from the adjusted one, as a fault may be in either. A
    # consolidation that comes with a special dividend looks, in the close alone, like a split
    # applied twice. So splits are evidence here only where the adjusted price bears them out.
    shares = shares_per_original(dates, splits)
    has_split_error = any(each.kind == "split" for each in returns.breaks)
    traded = repair(close * shares, splits if has_split_error else None)
    close = traded.prices / shares if traded.breaks else close

    kept = ~np.isnan(returns.prices + close)
    dates, adjusted, volume = dates[kept], returns.prices[kept], series.volume[known][kept]
    log_adjusted = np.log(adjusted)
    withheld = [each.first for each in returns.breaks if each.kind == "withheld"]
    unwanted = np.array([*withheld, *declared.false_moves], dtype="datetime64[D]")
    left_out = 1 + np.flatnonzero(np.isin(dates[1:], unwanted))
    for bar in left_out:
        log_adjusted[bar:] -= log_adjusted[bar] - log_adjusted[bar - 1]
    seen = {each.last for each in returns.breaks}
    breaks = returns.breaks + tuple(each for each in traded.breaks if each.last not in seen)
    doubts = tuple(each for each in traded.breaks if each.kind == "withheld")
    # Later splits are no evidence, but they restate the quantities of a pro forma book.
    splits |= {split.day: split.ratio for split in series.splits}
    return Bars(
        dates=dates,
        close=close[kept],
        log_adjusted=log_adjusted,
        volume=volume,
        is_frozen=frozen_bars(adjusted, volume),
        is_copied=copied_bars(adjusted, volume),
        splits=splits,
        breaks=breaks,
        doubts=doubts,
        left_out=dates[left_out],
    )


def _unrecorded(splits: Mapping[date, float], recorded: Mapping[date, float]) -> dict[date, float]:
    """A split that is close to a recorded one is the same split, misdated or misapplied."""
    return {
        day: ratio
        for day, ratio in splits.items()
        if all(abs(day - other) > _SAME_SPLIT for other in recorded)
    }


def last_open_days(open_days: Dates, days: Dates) -> Dates:
    """A market's latest open day at each of `days`. Before its first, each day counts as open."""
    latest = latest_bars(open_days, days)
    return np.where(latest >= 0, open_days[latest], days)


def lay_out(bars: Bars, days: Dates, open_days: Dates, last_open: Dates) -> AlignedPrices:
    bar = latest_bars(bars.dates, days)
    return AlignedPrices(bars, open_days, bar, (bar >= 0) & (bars.dates[bar] < last_open))
