"""Where a simulated day's uncorrelated shocks come from. All have mean 0 and covariance I."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Floats, Ints

Singles: TypeAlias = NDArray[np.float32]

FILLER = 1e-5
"""Normal noise this small changes nothing, except in a direction that the past never visited."""


@dataclass(frozen=True, eq=False)
class PastShocks:
    """Whole days drawn with replacement from `pool`, (days, n): their fat tails stay together."""

    pool: Singles

    def draw(self, rng: np.random.Generator, paths: int) -> Singles:
        return self.pool[rng.integers(len(self.pool), size=paths)]


@dataclass(frozen=True, eq=False)
class RandomShocks:
    """Normal shocks, or multivariate Student-t. `ranks` ties each stream of draws to a ticker."""

    ranks: Ints
    nu: float | None = None

    def draw(self, rng: np.random.Generator, paths: int) -> Singles:
        shocks = rng.standard_normal((len(self.ranks), paths), dtype=np.float32)[self.ranks]
        if self.nu is not None:
            shocks *= np.sqrt((self.nu - 2) / rng.chisquare(self.nu, paths)).astype(np.float32)
        return shocks.T


def ticker_ranks(tickers: Sequence[str]) -> Ints:
    """Each ticker's place in alphabetical order."""
    return np.argsort(np.argsort(tickers))


def whitened(u: Floats, correlation: Floats, ranks: Ints) -> Floats:
    """Uncorrelated past shocks `u`, (days, n), centred and given exactly the covariance I.

    Recorrelated by any R they then have exactly that R, so that every book's simulated volatility
    is √(x'Hx). Scaling each column alone falls short: with hundreds of names, noise in Rₜ inflates
    the minor directions of u, and the market's direction would be scaled down with them.

    Gram-Schmidt runs along the principal axes of `correlation`, largest first, so the market's
    shocks are only rescaled and keep their tails. Directions with no history (identical or
    constant series, more assets than days) get normal shocks; days are repeated to make room.
    """
    days, assets = u.shape
    repeated = np.tile(u, ((assets + 1) // days + 1, 1))
    noise = np.random.default_rng(0).standard_normal((assets, len(repeated)))[ranks].T
    shocks = repeated + FILLER * noise
    axes = np.linalg.eigh(correlation)[1][:, ::-1]
    orthonormal, triangle = np.linalg.qr((shocks - shocks.mean(axis=0)) @ axes)
    return np.sqrt(len(shocks)) * (orthonormal * np.sign(np.diag(triangle))) @ axes.T
