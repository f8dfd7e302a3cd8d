"""Daily returns of several instruments on one calendar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from riskcore.arrays import Dates, Floats, frozen
from riskcore.errors import DataError


@dataclass(frozen=True, eq=False)
class ReturnPanel:
    """Percent log returns, 100·ln(Pₜ/Pₜ₋₁), as (days, instruments), oldest first.

    NaN means not observed: before a listing, in a gap or during a halt. It never stands for zero.
    `proxies` maps a ticker to the returns, on the same dates, of the series chosen to stand in
    for it where it is not observed.
    """

    dates: Dates
    tickers: tuple[str, ...]
    returns_pct: Floats
    proxies: Mapping[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "dates", np.array(self.dates, dtype="datetime64[D]"))
        object.__setattr__(self, "returns_pct", frozen(self.returns_pct))
        expected = (len(self.dates), len(self.tickers))
        if self.returns_pct.shape != expected:
            raise DataError(f"Returns have shape {self.returns_pct.shape}; expected {expected}.")
        if np.any(self.dates[1:] <= self.dates[:-1]):
            raise DataError("Dates must rise strictly. Sort them and remove repeats.")

    def through(self, day: date | np.datetime64) -> "ReturnPanel":
        """What was known at the close of `day`."""
        stop = int(np.searchsorted(self.dates, np.array(day, "datetime64[D]"), side="right"))
        proxies = {ticker: series[:stop] for ticker, series in self.proxies.items()}
        return ReturnPanel(self.dates[:stop], self.tickers, self.returns_pct[:stop], proxies)

    def select(self, tickers: Sequence[str]) -> "ReturnPanel":
        """The named instruments, in that order."""
        position = {ticker: column for column, ticker in enumerate(self.tickers)}
        return replace(
            self,
            tickers=tuple(tickers),
            returns_pct=self.returns_pct[:, [position[ticker] for ticker in tickers]],
            proxies={ticker: self.proxies[ticker] for ticker in tickers if ticker in self.proxies},
        )

    def realised(self, tickers: Sequence[str], day: date, days: int = 1) -> Floats | None:
        """The moves over `days` trading days to the close of `day`, if the panel has them all.

        A return that was not observed adds nothing: the move lands when the price resumes.
        """
        stop = int(np.searchsorted(self.dates, np.datetime64(day), side="right"))
        column = {ticker: place for place, ticker in enumerate(self.tickers)}
        if stop < days or self.dates[stop - 1].item() != day or not column.keys() >= set(tickers):
            return None
        moves = self.returns_pct[stop - days : stop, [column[ticker] for ticker in tickers]]
        return np.asarray(np.nansum(moves, axis=0))
