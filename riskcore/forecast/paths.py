"""Simulate returns over several days, each path with its own volatilities and correlations.

Filtered historical simulation with DCC: Christoffersen, Elements of Financial Risk Management,
chapter 8. Seeds belong to fixed blocks of paths, so every executor gives the same figures, and
asking for more paths or a longer horizon leaves the earlier ones as they were.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

import numpy as np

from riskcore.arrays import Bools
from riskcore.correlation.matrices import unit_diagonal
from riskcore.errors import DataError
from riskcore.forecast.joint import Correlation, JointModel
from riskcore.forecast.path_correlation import FastPaths
from riskcore.forecast.path_shocks import PastShocks, RandomShocks, Singles, ticker_ranks, whitened
from riskcore.forecast.path_volatility import VOLATILITY_CAP, PathMarginals, path_marginals
from riskcore.parallel import Map

BLOCK_PATHS = 256
TASK_BLOCKS = 8

PathProcess: TypeAlias = tuple[FastPaths, PastShocks | RandomShocks]
"""How correlations evolve along a path, and where its shocks come from."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """`horizons` are in days, ascending."""

    marginals: PathMarginals
    correlation: FastPaths
    shocks: PastShocks | RandomShocks
    horizons: tuple[int, ...]
    paths: int
    seed: int

    def __post_init__(self) -> None:
        if not self.horizons or (np.diff([0, *self.horizons]) <= 0).any():
            raise DataError(f"Horizons must ascend from 1 day or more, unlike {self.horizons}.")
        if self.paths < 1:
            raise DataError(f"A simulation needs at least one path, not {self.paths}.")


@dataclass(frozen=True, eq=False)
class SimulatedReturns:
    """Percent log returns over `days`, (paths, n), and the paths on which a σ met its cap."""

    days: int
    returns_pct: Singles
    is_capped: Bools


def fitted_marginals(model: JointModel) -> PathMarginals:
    return path_marginals(
        [marginal.members for marginal in model.marginals], model.volatility, VOLATILITY_CAP
    )


def past_shocks(model: JointModel, correlation: Correlation = "dcc") -> PastShocks:
    """The window's shocks, each freed of its own day's correlation."""
    tomorrow = unit_diagonal(model.correlation_fit(correlation).next_q())
    pool = whitened(model.uncorrelated(correlation), tomorrow, ticker_ranks(model.tickers))
    return PastShocks(pool.astype(np.float32))


def simulate(
    simulations: Sequence[Simulation], map_: Map = map
) -> Iterator[tuple[SimulatedReturns, ...]]:
    """Each simulation's returns at each of its horizons. All share one call of `map_`."""
    plans = [_tasks(simulation) for simulation in simulations]
    results = iter(map_(_run_blocks, [task for plan in plans for task in plan]))
    for simulation, plan in zip(simulations, plans, strict=True):
        # The last takes all that remain, which lets the executor finish.
        own = results if plan is plans[-1] else islice(results, len(plan))
        blocks = [block for result in own for block in result]
        yield tuple(
            SimulatedReturns(
                days,
                np.hstack([returns[index] for returns, _ in blocks]).T[: simulation.paths],
                np.hstack([is_capped[index] for _, is_capped in blocks])[: simulation.paths],
            )
            for index, days in enumerate(simulation.horizons)
        )


def _tasks(simulation: Simulation) -> list[tuple[Simulation, range]]:
    blocks = range(-(-simulation.paths // BLOCK_PATHS))
    return [(simulation, blocks[first : first + TASK_BLOCKS]) for first in blocks[::TASK_BLOCKS]]


def _run_blocks(task: tuple[Simulation, range]) -> list[tuple[Singles, Bools]]:
    simulation, blocks = task
    days = simulation.horizons[-1]
    correlation = simulation.correlation.over(days)
    results = []
    for block in blocks:
        draws, signs = np.random.default_rng([simulation.seed, block]).spawn(2)
        shocks = [simulation.shocks.draw(draws, BLOCK_PATHS) for _ in range(days)]
        z = correlation.correlate(shocks, signs)
        results.append(simulation.marginals.returns(z, simulation.horizons))
    return results
