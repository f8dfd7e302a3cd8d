"""The recursion Qₜ = (1 − α − β)·Q̄ + α·zₜ₋₁z'ₜ₋₁ + β·Qₜ₋₁ from Q₀ = Q̄, many days at a step.

Unrolled, Qₜ is a multiple of Q̄ plus a weighted sum of past zz'. That turns work on every day's
matrix into a few matrix products, and no day's matrix need be formed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskcore.arrays import Floats, Ints

BLOCK_DAYS = 64


@dataclass(frozen=True, eq=False)
class Recursion:
    """The path of Q from day 0 to len(z), which is tomorrow. Qₜ uses the rows of `z` before t."""

    alpha: float
    beta: float
    target: Floats
    z: Floats

    def advance(self, q: Floats, start: int, stop: int) -> Floats:
        """Q on day `stop`, given `q` on day `start`."""
        steps = stop - start
        weights = self.alpha * self.beta ** np.arange(steps - 1, -1, -1.0)
        recent = self.z[start:stop] * np.sqrt(weights)[:, None]
        kept = self.beta**steps
        return kept * q + (1 - kept - weights.sum()) * self.target + recent.T @ recent

    def entries(self, rows: Ints, columns: Ints) -> Floats:
        """Qₜ[rows, columns] for every t: (days + 1, len(rows))."""
        level = self.target[rows, columns]
        path = np.empty((len(self.z) + 1, len(level)))
        path[0] = level
        path[1:] = (1 - self.alpha - self.beta) * level
        path[1:] += self.alpha * self.z[:, rows] * self.z[:, columns]
        for day in range(len(self.z)):
            path[day + 1] += self.beta * path[day]
        return path

    def blocks(self, days: int) -> Iterator["Block"]:
        """The first `days` days, in order."""
        columns = np.arange(len(self.target))
        scale = 1 / np.sqrt(self.entries(columns, columns))
        q = self.target
        for start in range(0, days, BLOCK_DAYS):
            stop = min(start + BLOCK_DAYS, days)
            age = np.arange(stop - start)
            lag = age[:, None] - 1 - age[:-1]
            weights = np.where(lag >= 0, self.alpha * self.beta ** np.abs(lag), 0.0)
            yield Block(
                days=slice(start, stop),
                scale=scale[start:stop, None, :],
                target=self.target,
                departure=q - self.target,
                decay=np.power(self.beta, age)[:, None, None],
                shocks=self.z[start : stop - 1],
                weights=weights[:, None, :],
            )
            if stop < days:
                q = self.advance(q, start, stop)


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive days on which Q = Q̄ + decay·departure + Σ weight·(zz' − Q̄)."""

    days: slice
    scale: Floats
    target: Floats
    departure: Floats
    decay: Floats
    shocks: Floats
    weights: Floats

    def correlate(self, vectors: Floats) -> Floats:
        """Rₜ·v for each day's own vectors, shaped (days, k, assets)."""
        shape = vectors.shape
        flat = (vectors * self.scale).reshape(-1, shape[-1])
        product = (flat @ self.target).reshape(shape)
        if self.weights.any() or self.departure.any():
            product *= 1 - self.weights.sum(axis=-1, keepdims=True)
            product += self.decay * (flat @ self.departure).reshape(shape)
            loadings = (flat @ self.shocks.T).reshape(*shape[:2], -1) * self.weights
            product += (loadings.reshape(len(flat), -1) @ self.shocks).reshape(shape)
        return product * self.scale
