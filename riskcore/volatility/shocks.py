"""Quantiles and moments of the shocks' distributions, each scaled to unit variance."""

import math

from scipy import special

from riskcore.volatility.members import MEAN_ABS_NORMAL
from riskcore.volatility.specs import Distribution


def shock_quantile(dist: Distribution, nu: float, probability: float) -> float:
    if dist == "normal":
        return float(special.ndtri(probability))
    if dist == "t":
        return float(special.stdtrit(nu, probability)) * math.sqrt((nu - 2) / nu)
    # (|z|/a)^ν follows a gamma distribution of shape 1/ν, where a² = Γ(1/ν)/Γ(3/ν).
    size = float(special.gammainccinv(1 / nu, 2 * min(probability, 1 - probability))) ** (1 / nu)
    unit = math.exp(0.5 * (math.lgamma(1 / nu) - math.lgamma(3 / nu)))
    return math.copysign(size * unit, probability - 0.5)


def mean_abs_shock(dist: Distribution, nu: float) -> float:
    """The expected size of a shock, E|z|."""
    if dist == "normal":
        return MEAN_ABS_NORMAL
    if dist == "t":
        ratio = math.exp(math.lgamma((nu - 1) / 2) - math.lgamma(nu / 2))
        return ratio * math.sqrt((nu - 2) / math.pi)
    return math.exp(math.lgamma(2 / nu) - 0.5 * (math.lgamma(1 / nu) + math.lgamma(3 / nu)))
