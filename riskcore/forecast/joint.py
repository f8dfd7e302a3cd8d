"""Several instruments' volatility ensembles, joined by a correlation model."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from riskcore.arrays import Bools, Dates, Floats
from riskcore.correlation.dcc import DccFit, constant_dcc, correlation_at, uncorrelate
from riskcore.correlation.matrices import symmetric_power
from riskcore.errors import DataError
from riskcore.volatility.ensemble import EnsembleFit
from riskcore.volatility.settings import VolatilitySettings

Correlation: TypeAlias = Literal["dcc", "ccc"]


@dataclass(frozen=True, eq=False)
class JointModel:
    """y = mean + volatility·z on each day of the window, in percent, with H = D·R·D.

    `volatility` and `mean` have one more row than `dates`: the last is tomorrow's. Row t uses
    returns before t only. Where a return was not `observed`, z comes from the holding's proxy, and
    the volatility waits unchanged for the next price. `proxied` names the instruments with too
    little history for a model of their own; their marginals are fitted to the filled returns.
    `earlier_returns_pct` precede the window, for a historical simulation that is longer than it.
    """

    tickers: tuple[str, ...]
    dates: Dates  # (days,)
    returns_pct: Floats  # (days, n), without NaN
    observed: Bools  # (days, n)
    marginals: tuple[EnsembleFit, ...]
    volatility: Floats  # (days + 1, n)
    mean: Floats  # (days + 1, n)
    z: Floats  # (days, n)
    dcc: DccFit
    proxied: tuple[str, ...] = ()
    earlier_returns_pct: Floats | None = None
    settings: VolatilitySettings = field(default_factory=VolatilitySettings)  # as asked for

    @cached_property
    def ccc(self) -> DccFit:
        """Constant correlation, in the form of a DCC fit with α = β = 0."""
        return constant_dcc(self.dcc)

    @cached_property
    def ccc_correlation(self) -> Floats:
        return correlation_at(self.ccc, 0)

    @cached_property
    def ccc_root(self) -> Floats:
        return symmetric_power(self.ccc_correlation, 0.5)

    @cached_property
    def simple_returns(self) -> Floats:
        """exp(y/100) − 1, so that a book's past P&L is `simple_returns @ exposures`."""
        return np.expm1(self.returns_pct / 100)

    def checked_exposures(self, exposures: Floats) -> Floats:
        held = np.asarray(exposures, dtype=np.float64)
        if held.shape != (len(self.tickers),) or not np.isfinite(held).all():
            raise DataError(
                f"Give one finite exposure for each of the model's {len(self.tickers)} instruments."
            )
        return held

    def correlation_fit(self, correlation: Correlation = "dcc") -> DccFit:
        return self.ccc if correlation == "ccc" else self.dcc

    def covariance(self, correlation: Correlation = "dcc") -> Floats:
        """Tomorrow's H, in percent squared."""
        matrix = correlation_at(self.correlation_fit(correlation), len(self.dates))
        return matrix * np.outer(self.volatility[-1], self.volatility[-1])

    def uncorrelated(self, correlation: Correlation = "dcc") -> Floats:
        """uₜ = Rₜ^(−½)·zₜ, not yet centred. It is costly, so all methods share one copy."""
        return self._uncorrelated_ccc if correlation == "ccc" else self._uncorrelated_dcc

    @cached_property
    def _uncorrelated_dcc(self) -> Floats:
        return uncorrelate(self.dcc)

    @cached_property
    def _uncorrelated_ccc(self) -> Floats:
        return uncorrelate(self.ccc)
