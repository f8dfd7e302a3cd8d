"""Joins what files say about an instrument into one history, and applies its splits."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.phrases import count
from nightrisk.domain.prices import PriceSeries, Split
from nightrisk.domain.splicing import mend_adjusted
from nightrisk.errors import InputError, file_error
from nightrisk.sources.files.named_columns import column_advice
from nightrisk.sources.files.sheets import InputSheet
from riskcore.arrays import Bools, Dates, Floats

ROUNDING = 1e-4  # two prices this close, relatively, are one price written with fewer digits
_VISIBLE_SPLIT = math.log(1.2)  # a smaller split hides among ordinary daily moves


@dataclass(frozen=True, eq=False)
class FileBars:
    """One instrument in one table, in the table's order, with the place of each price."""

    symbol: str
    currency: str | None
    dates: Dates
    close: Floats
    adjusted: Floats | None  # NaN where it is unusable
    volume: Floats
    splits: dict[date, float]
    is_from_yahoo: bool
    sheet: InputSheet
    heading: str
    lines: NDArray[np.int32]


class FilePrices(dict[str, PriceSeries]):
    """The files' sound instruments. A bad price is a fault only for those who take its symbol."""

    def __init__(self, found: Iterable[FileBars], faults: Mapping[str, InputError]) -> None:
        self._faults = dict(faults)
        self._issues: dict[str, DataIssue] = {}
        by_symbol = defaultdict(list)
        for bars in found:
            by_symbol[bars.symbol].append(bars)
        for symbol in sorted(by_symbol.keys() - self._faults.keys()):
            try:
                self[symbol], is_mended = _series(by_symbol[symbol])
            except InputError as fault:
                self._faults[symbol] = fault
            else:
                if len(days := self[symbol].dates[is_mended]):
                    detail = (
                        f"The adjusted close of {symbol} is unusable on {count(len(days), 'day')}"
                        f" from {days[0]} to {days[-1]}, so those days' returns are its close's."
                    )
                    self._issues[symbol] = DataIssue(symbol, IssueKind.CLOSE_USED, detail)
        if not self:
            self.take()

    def take(
        self, symbols: Collection[str] | None = None
    ) -> tuple[dict[str, PriceSeries], list[DataIssue]]:
        """The series of those symbols, or of all, and their issues. Raises the fault of any."""
        wanted = [*self._faults, *self] if symbols is None else symbols
        for symbol in filter(self._faults.__contains__, wanted):
            raise self._faults[symbol]
        issues = [self._issues[symbol] for symbol in wanted if symbol in self._issues]
        return {symbol: self[symbol] for symbol in wanted if symbol in self}, issues


def _series(pieces: list[FileBars]) -> tuple[PriceSeries, Bools]:
    """The joined series, and the days whose adjusted close was mended.

    Where pieces overlap their closes must agree, and the one that ends latest is kept.
    """
    pieces = sorted(pieces, key=lambda bars: bars.dates.max(), reverse=True)
    dates = np.concatenate([bars.dates for bars in pieces])
    close = np.concatenate([bars.close for bars in pieces])
    volume = np.concatenate([bars.volume for bars in pieces])
    order = np.argsort(dates, kind="stable")
    is_repeat = dates[order[1:]] == dates[order[:-1]]
    earlier, later = order[:-1][is_repeat], order[1:][is_repeat]
    differs = np.abs(close[later] - close[earlier]) > ROUNDING * close[earlier]
    if differs.any():
        raise _conflict(pieces, earlier[differs][0], later[differs][0])
    kept = order[np.r_[True, ~is_repeat]]
    is_adjusted = any(bars.adjusted is not None for bars in pieces)
    adjusted = _on_one_basis(pieces)[kept] if is_adjusted else None
    return _with_splits(pieces, dates[kept], close[kept], adjusted, volume[kept])


def _conflict(pieces: list[FileBars], one: int, other: int) -> InputError:
    rows = [(bars, row) for bars in pieces for row in range(len(bars.dates))]
    (first, i), (second, j) = rows[one], rows[other]
    where = first.sheet.place(first.lines[i], first.heading * (first.heading != second.heading))
    if first.sheet is not second.sheet:
        where = f"{first.sheet.name}, {where}"
    cause = (
        f"{second.symbol} is {second.close[j]:.10g} on {second.dates[j]},"
        f" but {first.close[i]:.10g} in {where}"
    )
    remedy = "Keep one closing price for each day."
    if first.sheet is second.sheet and len(np.unique(second.dates)) <= len(second.dates) / 2:
        remedy += f" Is there a column of tickers? {column_advice(second.sheet, 'ticker', 'close')}"
    return second.sheet.fault(second.lines[j], second.heading, cause, remedy)


def _on_one_basis(pieces: list[FileBars]) -> Floats:
    """The adjusted closes. Each download adjusts to its own last day, so older ones are scaled."""
    scaled: list[Floats] = []
    earliest = 0
    for place, bars in enumerate(pieces):
        adjusted = bars.close if bars.adjusted is None else bars.adjusted
        if place:
            newer = pieces[earliest]
            _, theirs, ours = np.intersect1d(newer.dates, bars.dates, return_indices=True)
            ratios = scaled[earliest][theirs] / adjusted[ours]
            if np.isfinite(ratios).any():
                adjusted = adjusted * ratios[np.isfinite(ratios)][0]
            elif (bars.adjusted is None) != (newer.adjusted is None):
                _check_seam(bars, newer)
            if bars.dates.min() < newer.dates.min():
                earliest = place
        scaled.append(adjusted)
    return np.concatenate(scaled)


def _check_seam(older: FileBars, newer: FileBars) -> None:
    """Adjusted prices join plain ones only where the two are equal, or a false return results."""
    bars, edge = (
        (newer, newer.dates.argmin()) if older.adjusted is None else (older, older.dates.argmax())
    )
    if bars.adjusted is not None and abs(bars.adjusted[edge] / bars.close[edge] - 1) > ROUNDING:
        other = older if bars is newer else newer
        cause = f"{bars.symbol} has adjusted prices here but not in {other.sheet.name}"
        raise file_error(bars.sheet.name, cause, "Let the two files overlap by a day.")


def _with_splits(
    pieces: list[FileBars], dates: Dates, close: Floats, adjusted: Floats | None, volume: Floats
) -> tuple[PriceSeries, Bools]:
    """The series as traded. Vendors differ on whether Close is split-adjusted, so it is judged."""
    splits = sorted({day: ratio for bars in pieces for day, ratio in bars.splits.items()}.items())
    is_from_yahoo = any(bars.is_from_yahoo for bars in pieces)
    traded, continuous = close.copy(), close.copy()
    for day, ratio in splits:
        at = int(np.searchsorted(dates, np.datetime64(day)))
        if _shows_split(close, adjusted, at, ratio, usually=not is_from_yahoo):
            continuous[:at] /= ratio
        else:
            traded[:at] *= ratio
            volume[:at] /= ratio
    adjusted, is_mended = mend_adjusted(continuous, continuous if adjusted is None else adjusted)
    series = PriceSeries(
        symbol=pieces[0].symbol,
        currency=_one_currency(pieces),
        dates=dates,
        close=traded,
        adjusted=adjusted,
        volume=volume,
        splits=tuple(Split(day, ratio) for day, ratio in splits),
    )
    return series, is_mended


def _shows_split(
    close: Floats, adjusted: Floats | None, at: int, ratio: float, *, usually: bool
) -> bool:
    """Whether the closes step by the ratio between rows `at` - 1 and `at`, as traded ones do."""
    if not 0 < at < len(close):
        return usually
    size = math.log(ratio)
    step = math.log(close[at - 1]) - math.log(close[at])
    if abs(size) < _VISIBLE_SPLIT:
        if adjusted is None or np.isnan(adjusted[at - 1 : at + 1]).any():
            return usually
        step -= math.log(adjusted[at - 1]) - math.log(adjusted[at])
    return abs(step - size) < abs(step)


def _one_currency(pieces: list[FileBars]) -> str | None:
    stated = [bars for bars in pieces if bars.currency]
    for bars in stated:
        if bars.currency != (first := stated[0]).currency:
            cause = (
                f"{bars.symbol} is in {bars.currency}, but {first.sheet.name} has {first.currency}"
            )
            raise file_error(bars.sheet.name, cause, "Keep it in one currency.")
    return stated[0].currency if stated else None
