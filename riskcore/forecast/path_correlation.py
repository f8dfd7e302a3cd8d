"""Give each path's shocks that path's own correlation, and update its Q with them, day by day.

The literal form takes the symmetric root of every path's R on every day. The fast form uses that
on day k a path's Q is Aₖ + Σⱼ cⱼ·zⱼzⱼ', with cⱼ = α·β^(k−1−j) and Aₖ shared by all paths:

    y = Lₖ·u + Σⱼ √cⱼ·ηⱼ·zⱼ,    LₖLₖ' = Aₖ

has covariance Q when the ηⱼ are random signs times the root mean square of the day's shocks, the
market's aside. Signs would wash out the skew of a crash, so the market's part of y is replaced.
With f the first principal axis and m its standardised shock in Lₖ·u (given a random sign in y),

    z = diag(Q)^(−½)·[y + Qf/√(f'Qf)·(m − f'y/√(f'Qf))]

still has exactly the path's correlation, and the market moves by exactly m of its deviations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Floats
from riskcore.compiled import vector_kernel
from riskcore.correlation.matrices import unit_diagonal
from riskcore.errors import DataError
from riskcore.forecast.path_shocks import Singles

PRIOR_SHOCKS = 1
"""Unit shocks added to that root mean square, which over a few names alone fattens the tails."""

_ONE = np.float32(1)


@dataclass(frozen=True, eq=False)
class FastPaths:
    """DCC along paths, with two decompositions in all.

    Aₖ mixes Q̄ and tomorrow's Q. With S the latter's root and S⁻¹Q̄S⁻ᵀ = V·diag(ratios)·V', every
    Lₖ is `loadings`·diag(·)·V' for `loadings` = S·V, and L₀ is S itself.
    """

    alpha: float
    beta: float
    loadings: Floats
    rotation: Floats
    ratios: Floats
    market: Floats

    def over(self, days: int) -> "SharedRoots":
        """What all paths share on each day, to be worked out once for many blocks of them."""
        kept = self.beta ** np.arange(days)[:, None]
        reverted = (1 - self.alpha - self.beta) * (1 - kept) / (1 - self.beta)
        variances = kept + reverted * self.ratios
        covariances = (variances * (self.market @ self.loadings)) @ self.loadings.T
        return SharedRoots(
            self,
            np.sqrt(variances).astype(np.float32),
            (variances @ (self.loadings**2).T).astype(np.float32),
            covariances.astype(np.float32),
        )


@dataclass(frozen=True, eq=False)
class SharedRoots:
    """By day, each (days, n): the middle factor of Lₖ, the diagonal of Aₖ, and Aₖ·f."""

    paths: FastPaths
    stretches: Singles
    diagonals: Singles
    covariances: Singles

    @cached_property
    def roots(self) -> list[Singles]:
        loadings = self.paths.loadings.astype(np.float32)
        rotation = self.paths.rotation.astype(np.float32)
        roots = [(loadings * self.stretches[0]) @ rotation.T]
        for before, stretch in zip(self.stretches, self.stretches[1:], strict=False):
            is_same = np.array_equal(before, stretch)
            roots.append(roots[-1] if is_same else (loadings * stretch) @ rotation.T)
        return roots

    def correlate(self, shocks: list[Singles], rng: np.random.Generator) -> Singles:
        """z as (days, n, paths), from each day's u of (paths, n)."""
        paths, assets = shocks[0].shape
        z = np.empty((len(shocks), assets, paths), dtype=np.float32)
        alpha, beta = np.float32(self.paths.alpha), np.float32(self.paths.beta)
        market = self.paths.market.astype(np.float32)
        own_diagonal = np.zeros((assets, paths), dtype=np.float32)
        market_moves = np.empty((len(shocks), paths), dtype=np.float32)
        for day, u in enumerate(shocks):
            np.matmul(self.roots[day], u.T, out=z[day])
            if alpha == 0:
                z[day] /= np.sqrt(self.diagonals[day])[:, None]
                continue
            signs = 2 * rng.integers(2, size=(day + 1, paths), dtype=np.int8) - 1
            move, variance = market @ z[day], market @ self.covariances[day]
            rest = np.einsum("pi,pi->p", u, u) - move**2 / variance
            size = np.sqrt((rest + PRIOR_SHOCKS) / (assets - 1 + PRIOR_SHOCKS))
            weights = alpha * beta ** np.arange(day - 1, -1, -1, dtype=np.float32)
            mix = _mix(move, variance, market_moves, weights, signs, size)
            _blend(z, mix, self.covariances[day], self.diagonals[day], own_diagonal, alpha, beta)
            market_moves[day] = market @ z[day]
        return z


def correlation_paths(alpha: float, beta: float, target: Floats, start: Floats) -> FastPaths:
    """DCC with the long-run matrix `target`, whose Q tomorrow is `start`."""
    if not (alpha >= 0 and beta >= 0 and alpha + beta < 1):
        raise DataError(f"DCC needs α ≥ 0, β ≥ 0 and α + β < 1, not α = {alpha} and β = {beta}.")
    values, axes = np.linalg.eigh(unit_diagonal(start))
    scale = np.sqrt(np.diag(start))[:, None]
    root = scale * (axes * np.sqrt(values)) @ axes.T
    market = axes[:, -1] / scale[:, 0]
    if np.array_equal(start, target):
        return FastPaths(alpha, beta, root, np.eye(len(root)), np.ones(len(root)), market)
    inverse = (axes / np.sqrt(values)) @ axes.T / scale.T
    ratios, rotation = np.linalg.eigh(inverse @ target @ inverse.T)
    return FastPaths(alpha, beta, root @ rotation, rotation, np.maximum(ratios, 0), market)


@vector_kernel
def _mix(
    shared_move: Singles,
    shared_variance: np.float32,
    market_moves: Singles,
    weights: Singles,
    signs: NDArray[np.int8],
    size: Singles,
) -> Singles:
    """What to add to Lₖ·u on each path: row j times the earlier zⱼ, and the last row times Aₖ·f."""
    day, paths = len(weights), len(size)
    mix = np.empty((day + 1, paths), dtype=np.float32)
    variance, move = np.empty(paths, dtype=np.float32), np.empty(paths, dtype=np.float32)
    for p in range(paths):
        variance[p] = shared_variance
        move[p] = np.float32(signs[day, p]) * shared_move[p]
    for j in range(day):
        for p in range(paths):
            mix[j, p] = np.sqrt(weights[j]) * np.float32(signs[j, p]) * size[p]
            move[p] += mix[j, p] * market_moves[j, p]
            variance[p] += weights[j] * market_moves[j, p] * market_moves[j, p]
    for p in range(paths):
        move[p] = shared_move[p] / np.sqrt(shared_variance * variance[p]) - move[p] / variance[p]
        flipped = (np.float32(signs[day, p]) - _ONE) * shared_move[p] / shared_variance
        mix[day, p] = move[p] + flipped
    for j in range(day):
        for p in range(paths):
            mix[j, p] += move[p] * weights[j] * market_moves[j, p]
    return mix


@vector_kernel
def _blend(
    z: Singles,
    mix: Singles,
    covariance: Singles,
    diagonal: Singles,
    own_diagonal: Singles,
    alpha: np.float32,
    beta: np.float32,
) -> None:
    """Turn the latest day's Lₖ·u into z, in place, and add it to the diagonal of each path's Q."""
    day = len(mix) - 1
    _, assets, paths = z.shape
    total = np.empty(paths, dtype=np.float32)
    for i in range(assets):
        loading, shared = covariance[i], diagonal[i]
        for p in range(paths):
            total[p] = z[day, i, p] + loading * mix[day, p]
        for j in range(day):
            for p in range(paths):
                total[p] += mix[j, p] * z[j, i, p]
        for p in range(paths):
            shock = total[p] / np.sqrt(shared + own_diagonal[i, p])
            z[day, i, p] = shock
            own_diagonal[i, p] = beta * own_diagonal[i, p] + alpha * shock * shock
