"""What every priced instrument shares: a currency, a clock, and the two parts that it supplies.

A `PricedHolding` is one position with today's market, as plain frozen values. A `Batch` holds all
the positions of one type as arrays, and revalues them together.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple, Protocol, Self

import numpy as np

from riskcore.arrays import Floats, Ints
from riskcore.errors import DataError

DAYS_A_YEAR = 365
TRADING_DAYS_A_YEAR = 252
NO_COLUMN = -1


def require_finite(subject: str, **numbers: float) -> None:
    for name, number in numbers.items():
        if not math.isfinite(number):
            raise DataError(f"{subject} has {number} as its {_words(name)}. Give a number.")


def require_positive(subject: str, **numbers: float) -> None:
    for name, number in numbers.items():
        if not 0 < number < math.inf:
            raise DataError(
                f"{subject} has {number:g} as its {_words(name)}. Give a number above zero."
            )


def require_running(subject: str, last_day: date | None, day: date, ended: str = "expired") -> None:
    """A contract may still be held at the close of its last day."""
    if last_day is not None and last_day < day:
        raise DataError(
            f"{subject} {ended} on {last_day}, before {day}. "
            "Remove it from the positions, or correct the date."
        )


def _words(name: str) -> str:
    return name.removesuffix("_pct").replace("_", " ")


@dataclass(frozen=True)
class Fx:
    """A currency: one unit's worth in the portfolio's, and its factor. `HOME` has no factor."""

    rate: float = 1.0
    factor: str | None = None

    def __post_init__(self) -> None:
        require_positive(self.factor or "A currency", exchange_rate=self.rate)

    def move(self, moves: Mapping[str, float]) -> float:
        return moves[self.factor] if self.factor else 0.0

    def after(self, moves: Mapping[str, float]) -> "Fx":
        return replace(self, rate=self.rate * math.exp(self.move(moves) / 100))


HOME = Fx()


@dataclass(frozen=True)
class Clock:
    """The close at which holdings are valued, and the calendar days until the next one."""

    as_of: date
    gap_days: int = 1

    def calendar_days(self, days: int) -> int:
        """The length of `days` trading days: the true gap for one, and the average for more."""
        if days <= 1:
            return self.gap_days * days
        return max(round(days * DAYS_A_YEAR / TRADING_DAYS_A_YEAR), self.gap_days + days - 1)

    def after(self, days: int) -> "Clock":
        """The next gap is not known, and stays as it is."""
        return replace(self, as_of=self.as_of + timedelta(self.calendar_days(days)))


class Deltas(NamedTuple):
    """100·∂P&L/∂move, as entries of a sparse matrix. Those in `NO_COLUMN` are dropped."""

    holdings: Ints
    columns: Ints
    amounts: Floats


class Batch(Protocol):
    """As a `Portfolio`, but `moves` are always (scenarios, the whole portfolio's factors)."""

    values: Floats
    notionals: Floats
    delta_equivalents: Floats

    def deltas(self) -> Iterable[Deltas]: ...

    def pnl(self, moves: Floats, days: int) -> Floats: ...

    def pnl_by_holding(self, moves: Floats, days: int) -> Floats: ...

    def sensitivities(self) -> list[dict[str, float]]:
        """Each holding's measures, named as in `riskcore.pricing.sensitivities`."""


class PricedHolding(Protocol):
    @property
    def name(self) -> str: ...

    def check(self, day: date) -> None:
        """Raise `DataError` if it cannot be held on `day`."""

    def factors(self, day: date) -> Iterable[str | None]:
        """The factors that it depends on. None is ignored."""

    def scaled(self, multiple: float) -> Self: ...

    def after(self, moves: Mapping[str, float], clock: Clock, days: int) -> Self:
        """Once the moves have happened. What it paid out meanwhile is no longer part of it."""

    @classmethod
    def batch(cls, holdings: Sequence[Self], clock: Clock, column: Mapping[str, int]) -> Batch:
        """`column` gives each factor's place in the moves."""


def columns_of(factors: Iterable[str | None], column: Mapping[str, int]) -> Ints:
    return np.array([column[each] if each else NO_COLUMN for each in factors], dtype=np.int64)


def simple_returns(moves: Floats, columns: Ints) -> Floats:
    """exp(y/100) − 1 of some columns, and zero for `NO_COLUMN`."""
    returns = np.zeros((len(moves), len(columns)))
    moving = columns != NO_COLUMN
    returns[:, moving] = np.expm1(moves[:, columns[moving]] / 100)
    return returns
