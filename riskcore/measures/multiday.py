"""A book's loss over several days, by simulation or by the normal law. The drift is zero."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Literal, TypeAlias

import numpy as np

from riskcore.arrays import Floats
from riskcore.errors import DataError
from riskcore.forecast.horizon import cumulative_covariance
from riskcore.forecast.joint import Correlation, JointModel
from riskcore.forecast.path_models import (
    fitted_correlation,
    fitted_marginals,
    past_shocks,
    random_shocks,
)
from riskcore.forecast.path_volatility import VOLATILITY_CAP
from riskcore.forecast.paths import SimulatedReturns, Simulation, simulate
from riskcore.measures.contributions import Components, scenario_contributions
from riskcore.measures.loss_forecast import ScaledLoss
from riskcore.measures.tail import TailRisk, empirical_tail
from riskcore.parallel import Map

SimulatedMethod: TypeAlias = Literal["dcc_fhs", "ccc_fhs", "dcc_monte_carlo"]
CORRELATIONS: dict[SimulatedMethod, Correlation] = {
    "dcc_fhs": "dcc",
    "ccc_fhs": "ccc",
    "dcc_monte_carlo": "dcc",
}


@dataclass(frozen=True)
class Request:
    method: SimulatedMethod = "dcc_fhs"
    paths: int = 10_000
    seed: int = 0


@dataclass(frozen=True, eq=False)
class SimulatedLoss:
    """Today's exposures, held without trading along each path."""

    simulated: SimulatedReturns
    exposures: Floats

    @cached_property
    def pnl_by_holding(self) -> Floats:
        pnl = np.divide(self.simulated.returns_pct, 100, dtype=np.float64)
        with np.errstate(over="ignore"):
            np.expm1(pnl, out=pnl)
        if not np.isfinite(pnl).all():
            raise DataError(
                f"A simulated price overflowed within {self.simulated.days} days. "
                "Look for a bad price in the most volatile holding, or shorten the horizon."
            )
        pnl *= self.exposures
        return pnl

    @cached_property
    def losses(self) -> Floats:
        return -self.pnl_by_holding.sum(axis=1)

    def tail(self, confidence: float) -> TailRisk:
        return empirical_tail(self.losses, confidence)

    def components(self, confidence: float) -> Components:
        return scenario_contributions(self.pnl_by_holding, confidence)


def simulated_losses(
    model: JointModel,
    exposures: Floats,
    horizons: Sequence[int],
    requests: Sequence[Request] = (Request(),),
    *,
    map_: Map = map,
    volatility_cap: float = VOLATILITY_CAP,
    is_literal: bool = False,
) -> Iterator[tuple[SimulatedLoss, ...]]:
    """For each request in turn, the loss at each of `horizons`, which ascend.

    `is_literal` decomposes every path's correlation matrix on every day. It is there to check the
    fast form, and takes hours on a large book.
    """
    held = model.checked_exposures(exposures)
    marginals = fitted_marginals(model, volatility_cap)
    correlation = cache(partial(fitted_correlation, model, is_literal=is_literal))
    simulations = [
        Simulation(
            marginals,
            correlation(CORRELATIONS[request.method]),
            random_shocks(model)
            if request.method == "dcc_monte_carlo"
            else past_shocks(model, CORRELATIONS[request.method]),
            tuple(horizons),
            request.paths,
            request.seed,
        )
        for request in requests
    ]
    for by_horizon in simulate(simulations, map_):
        yield tuple(SimulatedLoss(simulated, held) for simulated in by_horizon)


def normal_loss(
    model: JointModel, exposures: Floats, days: int, correlation: Correlation = "dcc"
) -> ScaledLoss:
    """Normal, with the variance Σₖ x'Hₜ₊ₖx."""
    risks = model.checked_exposures(exposures) / 100
    parts = risks * (cumulative_covariance(model, days, correlation) @ risks)
    variance = max(float(parts.sum()), 0.0)
    shares = parts / variance if variance else np.zeros_like(parts)
    return ScaledLoss(math.sqrt(variance), shares, np.zeros_like(parts))
