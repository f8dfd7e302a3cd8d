"""Futures, which are worth nothing at each close: their variation margin is in cash."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from riskcore.arrays import Floats
from riskcore.errors import DataError
from riskcore.pricing.instrument import (
    HOME,
    Clock,
    Deltas,
    Fx,
    columns_of,
    require_finite,
    require_positive,
    require_running,
    simple_returns,
)


@dataclass(frozen=True)
class Future:
    """`price` is in the currency `fx`, and follows the price factor `underlying`.

    One that expires within a horizon is rolled, at no cost.
    """

    name: str
    contracts: float
    multiplier: float
    price: float
    underlying: str
    fx: Fx = HOME
    expiry: date | None = None

    def __post_init__(self) -> None:
        require_finite(self.name, quantity=self.contracts, price=self.price)
        require_positive(self.name, multiplier=self.multiplier)
        if self.price <= 0:
            raise DataError(
                f"{self.name} has a price of {self.price:g}, and moves in percent say nothing of "
                "the risk of a price at or below zero. Name a later contract as its underlying."
            )

    def check(self, day: date) -> None:
        require_running(self.name, self.expiry, day)

    def factors(self, day: date) -> Iterable[str | None]:
        return self.underlying, self.fx.factor

    def scaled(self, multiple: float) -> "Future":
        return replace(self, contracts=self.contracts * multiple)

    def after(self, moves: Mapping[str, float], clock: Clock, days: int) -> "Future":
        growth = math.exp((moves[self.underlying] - self.fx.move(moves)) / 100)
        return replace(self, price=self.price * growth, fx=self.fx.after(moves))

    @classmethod
    def batch(
        cls, holdings: Sequence["Future"], clock: Clock, column: Mapping[str, int]
    ) -> "Futures":
        return Futures(holdings, column)


class Futures:
    """P&L = N·(exp(y − c) − 1)·exp(c) = N·(exp(y) − exp(c)): the local change, converted.

    N is the notional, y the underlying's move in the portfolio's currency, and c the currency's.
    """

    def __init__(self, futures: Sequence[Future], column: Mapping[str, int]) -> None:
        sizes = [each.contracts * each.multiplier * each.price * each.fx.rate for each in futures]
        self.values = np.zeros(len(futures))
        self.notionals = self.delta_equivalents = np.array(sizes, dtype=np.float64)
        self._underlyings = columns_of((each.underlying for each in futures), column)
        self._currencies = columns_of((each.fx.factor for each in futures), column)

    def deltas(self) -> Iterable[Deltas]:
        holdings = np.arange(len(self.values))
        yield Deltas(holdings, self._underlyings, self.notionals)
        yield Deltas(holdings, self._currencies, -self.notionals)

    def pnl(self, moves: Floats, days: int) -> Floats:
        return np.asarray(self.pnl_by_holding(moves, days).sum(axis=1))

    def pnl_by_holding(self, moves: Floats, days: int) -> Floats:
        returns = simple_returns(moves, self._underlyings) - simple_returns(moves, self._currencies)
        return returns * self.notionals

    def sensitivities(self) -> list[dict[str, float]]:
        return [{"delta": delta} for delta in self.notionals.tolist()]
