"""What is known about a book at one close: the input of every one-day method."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskcore.arrays import Floats
from riskcore.correlation.dcc import iter_correlations, portfolio_variances
from riskcore.correlation.matrices import symmetric_power
from riskcore.forecast.joint import Correlation, JointModel


@dataclass(frozen=True)
class OneDaySettings:
    """`draws` is the Monte Carlo sample's size."""

    historical_days: int = 250
    ewma_lambda: float = 0.94
    draws: int = 2_000


@dataclass(frozen=True, eq=False)
class DatedBook:
    """Signed exposures, in the order of the model's tickers, at the close of `day`."""

    day: np.datetime64
    exposures: Floats
    seed: int = 0


@dataclass(frozen=True, eq=False)
class RiskInputs:
    """A book facing the model's row `day`. Amounts are money.

    The rows of `past` supply the tail, and `dcc_correlation` is R for the day ahead. The three
    usually move together; an explanation of a change moves them one at a time.
    """

    model: JointModel
    settings: OneDaySettings
    exposures: Floats
    past: slice
    day: int
    dcc_correlation: Floats
    volatilities: Floats  # √(x'Hₛx) on each of the model's rows; read through `daily_volatility`
    seed: int

    @cached_property
    def daily_pnl(self) -> Floats:
        """The P&L of today's exposures from the start of `past` up to `day`."""
        return self.model.simple_returns[self.past.start : self.day] @ self.exposures

    @property
    def daily_volatility(self) -> Floats:
        """The forecast that DCC made of each day of `daily_pnl`."""
        return self.volatilities[self.past.start : self.day]

    @property
    def tail_days(self) -> int:
        return self.past.stop - self.past.start

    @cached_property
    def dcc_root(self) -> Floats:
        return symmetric_power(self.dcc_correlation, 0.5)

    @property
    def holding_means(self) -> Floats:
        return self.model.mean[self.day] * self.exposures / 100

    @property
    def holding_risks(self) -> Floats:
        return self.model.volatility[self.day] * self.exposures / 100

    def holding_variances(self, correlation: Correlation = "dcc") -> Floats:
        """xᵢ(Hx)ᵢ, which add up to the book's variance."""
        matrix = self.dcc_correlation if correlation == "dcc" else self.model.ccc_correlation
        return self.holding_risks * (matrix @ self.holding_risks)


def outlooks(
    model: JointModel, books: Sequence[DatedBook], settings: OneDaySettings
) -> Iterator[RiskInputs]:
    """One outlook for each book, oldest first. None uses a row of the model after its own day."""
    exposures = np.array([model.checked_exposures(book.exposures) for book in books])
    days = [int(np.searchsorted(model.dates, book.day, side="right")) for book in books]
    variances = portfolio_variances(model.dcc, model.volatility, exposures)
    volatilities = np.sqrt(np.maximum(variances.T, 0)) / 100
    correlations = iter_correlations(model.dcc, days)
    window = model.settings.window
    for book, held, day, volatility, correlation in zip(
        books, exposures, days, volatilities, correlations, strict=True
    ):
        past = slice(max(day - window, 0) if window else 0, day)
        yield RiskInputs(model, settings, held, past, day, correlation, volatility, book.seed)


def tomorrow(
    model: JointModel, exposures: Floats, settings: OneDaySettings | None = None, seed: int = 0
) -> RiskInputs:
    """The outlook at the close of the model's last day."""
    book = DatedBook(model.dates[-1], exposures, seed)
    return next(outlooks(model, [book], settings or OneDaySettings()))
