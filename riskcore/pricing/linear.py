"""Shares, funds and foreign cash: holdings whose value moves in proportion to one factor."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from riskcore.arrays import Floats, Ints, frozen

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class LinearPortfolio:
    """P&L = Σ xᵢ(exp(yᵢ/100) − 1), whatever the days. Value, notional and delta all equal x.

    `exposures` are the signed x, in money, by holding. A holding follows the factor of its own
    name, unless `factor_of` gives another.
    """

    exposures: Mapping[str, float]
    factor_of: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def holdings(self) -> tuple[str, ...]:
        return tuple(self.exposures)

    @cached_property
    def factors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.factor_of.get(name, name) for name in self.holdings))

    @cached_property
    def values(self) -> Floats:
        return frozen(list(self.exposures.values()))

    @property
    def notionals(self) -> Floats:
        return self.values

    @property
    def delta_equivalents(self) -> Floats:
        return self.values

    def deltas(self) -> "csr_array":
        from scipy.sparse import csr_array  # slow to load, and reading stored figures needs none

        shape = (len(self.holdings), len(self.factors))
        return csr_array((self.values.copy(), self._columns, np.arange(shape[0] + 1)), shape=shape)

    def pnl(self, moves: Floats, days: int = 1) -> Floats:
        return _simple_returns(moves) @ np.bincount(self._columns, self.values)

    def pnl_by_holding(self, moves: Floats, days: int = 1) -> Floats:
        returns = _simple_returns(moves[..., self._columns])
        return np.multiply(returns, self.values, out=returns)

    def after(self, moves: Floats, days: int = 1) -> "LinearPortfolio":
        return self.scaled(np.exp(moves[self._columns] / 100))

    def scaled(self, multiples: Floats) -> "LinearPortfolio":
        exposures = (self.values * multiples).tolist()
        return replace(self, exposures=dict(zip(self.holdings, exposures, strict=True)))

    @cached_property
    def _columns(self) -> Ints:
        column = {factor: place for place, factor in enumerate(self.factors)}
        return np.array([column[self.factor_of.get(h, h)] for h in self.holdings], dtype=np.int64)


def _simple_returns(moves: Floats) -> Floats:
    """In double precision, although paths are simulated in single."""
    returns = np.divide(moves, 100, dtype=np.float64)
    return np.expm1(returns, out=returns)
