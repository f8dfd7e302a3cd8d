"""DCC log-likelihoods, full and by pairs, with analytic gradients.

Both use Qₜ = Q̄ + α·Aₜ, where Aₜ = zₜ₋₁z'ₜ₋₁ − Q̄ + β·Aₜ₋₁ and A₀ = 0. So ∂Q/∂α = A, and
∂Q/∂β = α·B with Bₜ = Aₜ₋₁ + β·Bₜ₋₁. Below, A is `news` and B is `echo`.

With d = z'R⁻¹z and `tail` = 1/(ν − 2), which is zero for normal shocks, each kernel returns five
sums: ln det R; ln(1 + tail·d); d/(1 + tail·d); and the slopes of −2·log-likelihood along A and B.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma

from riskcore.arrays import Floats, Ints
from riskcore.compiled import kernel

LANES = 64
"""Days whose matrices are inverted side by side, so that the innermost loops vectorise."""

PARTNERS = 8
"""In the composite likelihood each series is paired with this many others on either side."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The mean log-likelihood of a day's shocks or, if composite, of one pair's on one day."""

    z: Floats
    target: Floats
    is_composite: bool

    def __call__(self, alpha: float, beta: float, nu: float | None = None) -> tuple[float, Floats]:
        """The value, and its gradient in (α, β, ν). Shocks are normal when `nu` is None."""
        days, assets = self.z.shape
        tail = 0.0 if nu is None else 1 / (nu - 2)
        if self.is_composite:
            offsets = pair_offsets(assets)
            sums = _pair_sums(self.z, self.target, offsets, alpha, beta, tail)
            size, means = 2, sums / (days * assets * len(offsets))
        else:
            size, means = assets, _full_sums(self.z, self.target, alpha, beta, tail) / days
        log_det, log_kernel, distance, along_news, along_echo = means
        gradient = np.array([-along_news / 2, -alpha * along_echo / 2, 0.0])
        if nu is None:
            return -(size * math.log(2 * math.pi) + log_det + distance) / 2, gradient

        half = (nu + size) / 2
        constant = math.lgamma(half) - math.lgamma(nu / 2) + size / 2 * math.log(tail / math.pi)
        gradient[2] = (digamma(half) - digamma(nu / 2) - size * tail - log_kernel) / 2
        gradient[2] += half * tail**2 * distance
        return constant - log_det / 2 - half * log_kernel, gradient


def pair_offsets(assets: int) -> Ints:
    """With the series in a ring, i is paired with i + offset; the offsets span the whole ring."""
    widest = assets // 2
    return np.linspace(1, widest, min(PARTNERS, widest)).round().astype(np.int64)


@kernel
def _full_sums(z: Floats, target: Floats, alpha: float, beta: float, tail: float) -> Floats:
    days, n = z.shape
    sums = np.zeros(5)
    next_news, next_echo = np.zeros((n, n)), np.zeros((n, n))
    news, echo = np.zeros((n, n, LANES)), np.zeros((n, n, LANES))
    inverse = np.zeros((n, n, LANES))
    variance, scaled, solved = np.zeros((n, LANES)), np.zeros((n, LANES)), np.zeros((n, LANES))
    weight = np.zeros(LANES)
    slopes = np.zeros((2, LANES))
    for first in range(0, days, LANES):
        lanes = min(LANES, days - first)
        for i in range(n):
            for j in range(i + 1):
                a, b = next_news[i, j], next_echo[i, j]
                for t in range(lanes):
                    news[i, j, t], echo[i, j, t] = a, b
                    inverse[i, j, t] = target[i, j] + alpha * a
                    b = a + beta * b
                    a = z[first + t, i] * z[first + t, j] - target[i, j] + beta * a
                next_news[i, j], next_echo[i, j] = a, b
            for t in range(lanes):
                variance[i, t] = inverse[i, i, t]
                scaled[i, t] = z[first + t, i] * math.sqrt(variance[i, t])
                solved[i, t] = 0.0

        sums[0] += _invert(inverse, variance, lanes)
        for i in range(n):
            for j in range(n):
                entry = inverse[max(i, j), min(i, j)]
                for t in range(lanes):
                    solved[i, t] += entry[t] * scaled[j, t]
        for t in range(lanes):
            distance = 0.0
            for i in range(n):
                distance += scaled[i, t] * solved[i, t]
            sums[1] += math.log1p(tail * distance)
            sums[2] += distance / (1 + tail * distance)
            weight[t] = (1 + (n + 2) * tail) / (1 + tail * distance)

        for i in range(n):
            for j in range(i + 1):
                for t in range(lanes):
                    slope = inverse[i, j, t] - weight[t] * solved[i, t] * solved[j, t]
                    if i == j:
                        slope += (weight[t] * solved[i, t] * scaled[i, t] - 1) / variance[i, t]
                    else:
                        slope *= 2
                    slopes[0, t] += slope * news[i, j, t]
                    slopes[1, t] += slope * echo[i, j, t]
    for t in range(LANES):
        sums[3] += slopes[0, t]
        sums[4] += slopes[1, t]
    return sums


@kernel
def _invert(matrices: Floats, diagonal: Floats, lanes: int) -> float:
    """Invert each lane's lower triangle in place, by the sweep operator; return Σ ln det R."""
    n = len(matrices)
    column, ratio = np.zeros((n, LANES)), np.zeros((n, LANES))
    reciprocal = np.zeros(LANES)
    log_det = 0.0
    for k in range(n):
        for t in range(lanes):
            log_det += math.log(matrices[k, k, t] / diagonal[k, t])
            reciprocal[t] = 1 / matrices[k, k, t]
        for i in range(n):
            entry = matrices[max(i, k), min(i, k)]
            for t in range(lanes):
                column[i, t] = entry[t]
                ratio[i, t] = entry[t] * reciprocal[t]
        for i in range(n):
            for j in range(i + 1):
                for t in range(lanes):
                    matrices[i, j, t] -= column[i, t] * ratio[j, t]
        for i in range(n):
            entry = matrices[max(i, k), min(i, k)]
            for t in range(lanes):
                entry[t] = ratio[i, t]
        for t in range(lanes):
            matrices[k, k, t] = -reciprocal[t]
    for i in range(n):
        for j in range(i + 1):
            for t in range(lanes):
                matrices[i, j, t] = -matrices[i, j, t]
    return log_det


@kernel
def _pair_sums(
    z: Floats, target: Floats, offsets: Ints, alpha: float, beta: float, tail: float
) -> Floats:
    days, n = z.shape
    # Each series' shock, 1/√q and slopes of ln √q, twice over so that the ring is a plain slice.
    ring = np.zeros((4, 2 * n))
    own_news, own_echo = np.zeros(n), np.zeros(n)
    level = np.zeros((len(offsets), n))
    news, echo = np.zeros((len(offsets), n)), np.zeros((len(offsets), n))
    for k in range(len(offsets)):
        for i in range(n):
            level[k, i] = target[i, (i + offsets[k]) % n]
    # Rows 0 and 1 are running products: one logarithm then serves many pairs.
    totals = np.zeros((5, n))
    sums = np.zeros(5)
    for t in range(days):
        for i in range(n):
            precision = 1 / (target[i, i] + alpha * own_news[i])
            ring[0, i] = ring[0, n + i] = z[t, i]
            ring[1, i] = ring[1, n + i] = math.sqrt(precision)
            ring[2, i] = ring[2, n + i] = own_news[i] * precision / 2
            ring[3, i] = ring[3, n + i] = own_echo[i] * precision / 2
            own_echo[i] = own_news[i] + beta * own_echo[i]
            own_news[i] = z[t, i] * z[t, i] - target[i, i] + beta * own_news[i]
            totals[0, i] = totals[1, i] = 1.0
        for k in range(len(offsets)):
            _add_pairs(ring, offsets[k], level[k], news[k], echo[k], alpha, beta, tail, totals)
        for i in range(n):
            sums[0] += math.log(totals[0, i])
            if tail > 0:
                sums[1] += math.log(totals[1, i])
    for row in range(2, 5):
        for i in range(n):
            sums[row] += totals[row, i]
    return sums


@kernel
def _add_pairs(
    ring: Floats,
    offset: int,
    level: Floats,
    news: Floats,
    echo: Floats,
    alpha: float,
    beta: float,
    tail: float,
    totals: Floats,
) -> None:
    """Add one day's terms for the pairs (i, i + offset), and move those pairs on a day."""
    shock, scale = ring[0, offset:], ring[1, offset:]
    news_slope, echo_slope = ring[2, offset:], ring[3, offset:]
    for i in range(len(level)):
        x, y, a, b = ring[0, i], shock[i], news[i], echo[i]
        norm = ring[1, i] * scale[i]
        rho = (level[i] + alpha * a) * norm
        det = 1 - rho * rho
        precision = 1 / det
        distance = (x * x + y * y - 2 * rho * x * y) * precision
        damping = 1 / (1 + tail * distance)
        slope = 2 * precision * ((1 + 4 * tail) * damping * (rho * distance - x * y) - rho)
        totals[0, i] *= det
        totals[1, i] *= 1 + tail * distance
        totals[2, i] += distance * damping
        totals[3, i] += slope * (a * norm - rho * (ring[2, i] + news_slope[i]))
        totals[4, i] += slope * (b * norm - rho * (ring[3, i] + echo_slope[i]))
        echo[i] = a + beta * b
        news[i] = x * y - level[i] + beta * a
