"""An ensemble's members as plain arrays, ready to be run forward from the last return."""

from dataclasses import dataclass

from riskcore.arrays import Bools, Floats

MEAN_ABS_NORMAL = 0.7978845608028654  # √(2/π): EGARCH's centring, whatever the shocks' distribution


@dataclass(frozen=True, eq=False)
class Members:
    """The m members that carry weight tomorrow. Percent units; missing lags are zero.

    Let v = `next_variance`, v₁ = `last_variance` and ε₁ = `last_residual`. Once tomorrow's
    residual ε is known, with z = ε/√v and z₁ = ε₁/√v₁, the following day's variance is

    GARCH, GJR:  ω + (α₀ + γ₀[ε < 0])ε² + (α₁ + γ₁[ε₁ < 0])ε₁² + β₀v + β₁v₁
    EGARCH:      exp(ω + α₀(|z| − √(2/π)) + γ₀z + α₁(|z₁| − √(2/π)) + γ₁z₁ + β₀ ln v + β₁ ln v₁)

    Tomorrow's ensemble volatility is Σ weights·√v.
    """

    weights: Floats  # (m,), positive, summing to one
    is_egarch: Bools  # (m,)
    omega: Floats  # (m,)
    alpha: Floats  # (m, 2)
    gamma: Floats  # (m, 2)
    beta: Floats  # (m, 2)
    next_variance: Floats  # (m,), tomorrow's
    last_variance: Floats  # (m,), today's
    last_residual: Floats  # (m,), today's
