"""The one seam for P&L. Models and stresses move risk factors; a portfolio turns moves into money.

Every method, stress, backtest and contribution asks a `Portfolio`, and none knows what it holds.
"""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from riskcore.arrays import Floats, ratio_or_zero

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Portfolio(Protocol):
    """`moves` are moves of `factors`, as (factors,) or (scenarios, factors).

    They are percent logs, or points for rates and spreads, and take place over `days` trading
    days. Amounts are money, and a profit is positive.
    """

    @property
    def holdings(self) -> tuple[str, ...]:
        """The name of each holding. Several may depend on one factor."""

    @property
    def factors(self) -> tuple[str, ...]:
        """The series that the holdings depend on, named as in a `ReturnPanel`."""

    @property
    def values(self) -> Floats:
        """What each holding counts for in NAV."""

    @property
    def notionals(self) -> Floats:
        """Each holding's signed size, which for a derivative is not its value."""

    @property
    def delta_equivalents(self) -> Floats:
        """Each holding's exposure: the amount of its underlying that moves alike, or its value."""

    def deltas(self) -> "csr_array":
        """100·∂P&L/∂move, as (holdings, factors): a move of 1%, or a point, earns a hundredth."""

    def pnl(self, moves: Floats, days: int = 1) -> Floats:
        """The whole portfolio's profit in each scenario."""

    def pnl_by_holding(self, moves: Floats, days: int = 1) -> Floats:
        """The parts of `pnl`, as (holdings,) or (scenarios, holdings)."""

    def after(self, moves: Floats, days: int = 1) -> "Portfolio":
        """The same holdings once one scenario has happened."""

    def scaled(self, multiples: Floats) -> "Portfolio":
        """With each holding's quantity multiplied."""


def factor_deltas(portfolio: Portfolio) -> Floats:
    """The whole portfolio's delta to each factor: the x of x'Hx."""
    return np.asarray(portfolio.deltas().sum(axis=0))


def holding_deltas(portfolio: Portfolio) -> Floats:
    """Each holding's delta-equivalent exposure. It is no sum over kinds of factor."""
    return np.array(portfolio.delta_equivalents)


def factor_exposures(portfolio: Portfolio) -> Floats:
    """Gross exposure by factor. A holding's is divided among its factors as its deltas are."""
    deltas = abs(portfolio.deltas())
    return np.asarray(
        ratio_or_zero(np.abs(portfolio.delta_equivalents), deltas.sum(axis=1)) @ deltas
    )


def gross_share(portfolio: Portfolio, by_factor: Floats) -> float:
    """The fraction of gross exposure that is counted, if `by_factor` of each factor's is."""
    sizes = factor_exposures(portfolio)
    counted = float(sizes @ by_factor)
    return counted / float(sizes.sum()) if counted else 0.0
