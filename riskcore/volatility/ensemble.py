"""One instrument's ensemble: its members' weighted average, in the sample and going forward."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Bools, Floats, Ints, frozen
from riskcore.errors import DataError, check_confidence
from riskcore.volatility import blend as gate
from riskcore.volatility import table as tb
from riskcore.volatility.fallback import FALLBACK_SPEC, filter_fallback
from riskcore.volatility.fitting import checked_returns
from riskcore.volatility.horizon import expected_variances
from riskcore.volatility.members import Members
from riskcore.volatility.optimiser.filtering import filter_window
from riskcore.volatility.optimiser.window import prepare_window
from riskcore.volatility.scoring import ScoredSpec
from riskcore.volatility.settings import VolatilitySettings
from riskcore.volatility.shocks import mean_abs_shock, shock_quantile
from riskcore.volatility.specs import Spec

Tier: TypeAlias = Literal["scored", "equal", "small"]

FORECAST_CAP = 10.0  # times the highest volatility so far
_FIT_FAULTS = {
    tb.NOT_FITTED: "the returns are constant, or too few to fit",
    tb.FAILED: "its fit did not converge",
    tb.UNSTABLE: "its fitted filter is unstable",
    tb.COLLAPSED: "unchanged prices make its variance collapse",
}
_GATE_FAULTS = {
    gate.ABOVE_PEERS: "its volatility is over 3 times the members' median",
    gate.BELOW_PEERS: "its volatility is under a third of the members' median",
    gate.ABOVE_RETURNS: "its volatility is over 10 times that of the returns",
    gate.BELOW_RETURNS: "its volatility is under a tenth of that of the returns",
}
_FALLBACK_NOTE = (
    "no fitted model is usable, so a garch(1,1)-normal with fixed parameters, "
    "close to an EWMA, stands in"
)


class ExcludedSpec(NamedTuple):
    spec: Spec
    reason: str


@dataclass(frozen=True, eq=False)
class Pool:
    """The candidates as of the last return. `table` has a row for each, then the fallback's."""

    specs: tuple[Spec, ...]
    month_weights: Floats
    table: Floats
    verdicts: Ints  # tomorrow's, from `blend`

    @property
    def usable_weights(self) -> Floats:
        return self.month_weights * (self.table[:-1, tb.STATUS] == tb.FITTED)

    @property
    def included(self) -> Bools:
        return self.verdicts == gate.INCLUDED

    def members(self) -> tuple[list[Spec], Floats, Floats]:
        """The specs, weights and rows that make tomorrow's forecast."""
        rows = np.flatnonzero(self.included)
        if not rows.size:
            return [FALLBACK_SPEC], np.ones(1), self.table[-1:]
        weights = self.month_weights[rows]
        return [self.specs[m] for m in rows], weights / weights.sum(), self.table[rows]


@dataclass(frozen=True, eq=False)
class EnsembleFit:
    """A fitted ensemble. Its series are in percent, one value a return, from earlier returns only.

    `tier` tells how the month's weights were set: by `scores`, equally, or for the small model.
    """

    tier: Tier
    scores: tuple[ScoredSpec, ...] = field(repr=False)
    returns_pct: Floats = field(repr=False)
    mean: Floats = field(repr=False)
    volatility: Floats = field(repr=False)
    next_mean: float
    next_volatility: float
    pool: Pool = field(repr=False)

    @property
    def std_residuals(self) -> Floats:
        return (self.returns_pct - self.mean) / self.volatility

    @property
    def uses_fallback(self) -> bool:
        """Whether no member is usable tomorrow. The weight then shows under garch(1,1)-normal."""
        return not self.pool.included.any()

    @property
    def specs(self) -> tuple[Spec, ...]:
        is_extra = self.uses_fallback and FALLBACK_SPEC not in self.pool.specs
        return (*self.pool.specs, FALLBACK_SPEC) if is_extra else self.pool.specs

    @property
    def weights(self) -> Floats:
        """Tomorrow's weights, in the order of `specs`: zero for a spec dropped or left out."""
        if self.uses_fallback:
            return np.array([float(spec == FALLBACK_SPEC) for spec in self.specs])
        weights = self.pool.month_weights * self.pool.included
        return weights / weights.sum()

    @property
    def exclusions(self) -> tuple[ExcludedSpec, ...]:
        """The specs that have weight this month, but are left out of tomorrow's forecast."""
        pool = self.pool
        suffix = f"; {_FALLBACK_NOTE}" if self.uses_fallback else ""
        exclusions = []
        for m in np.flatnonzero((pool.month_weights > 0) & ~pool.included):
            fault = _FIT_FAULTS.get(int(pool.table[m, tb.STATUS])) or _GATE_FAULTS[pool.verdicts[m]]
            exclusions.append(ExcludedSpec(pool.specs[m], fault + suffix))
        return tuple(exclusions)

    @cached_property
    def members(self) -> Members:
        _, weights, rows = self.pool.members()
        return Members(
            weights=weights,
            is_egarch=rows[:, tb.IS_EGARCH] == 1,
            omega=rows[:, tb.OMEGA].copy(),
            alpha=rows[:, tb.ALPHA : tb.ALPHA + 2].copy(),
            gamma=rows[:, tb.GAMMA : tb.GAMMA + 2].copy(),
            beta=rows[:, tb.BETA : tb.BETA + 2].copy(),
            next_variance=rows[:, tb.NEXT_VARIANCE].copy(),
            last_variance=rows[:, tb.LAST_VARIANCE].copy(),
            last_residual=rows[:, tb.LAST_RESIDUAL].copy(),
        )

    def value_at_risk_pct(self, confidence: float) -> float:
        """Tomorrow's VaR of the log return: the weighted mean of −μ − σ·F⁻¹(1 − confidence)."""
        check_confidence(confidence)
        specs, weights, rows = self.pool.members()
        quantiles = [
            shock_quantile(spec.dist, nu, 1 - confidence)
            for spec, nu in zip(specs, rows[:, tb.NU].tolist(), strict=True)
        ]
        tails = rows[:, tb.NEXT_MEAN] + np.sqrt(rows[:, tb.NEXT_VARIANCE]) * quantiles
        return -float(weights @ tails)

    def volatility_forecast(self, h: int) -> Floats:
        """Volatility in percent on each of the next `h` days: the members' weighted √E[σ²]."""
        if h < 1:
            raise DataError(f"A forecast horizon is at least one day, not {h}.")
        specs, weights, rows = self.pool.members()
        sizes = [
            mean_abs_shock(spec.dist, nu)
            for spec, nu in zip(specs, rows[:, tb.NU].tolist(), strict=True)
        ]
        volatilities = np.sqrt(expected_variances(self.members, np.array(sizes), h))
        cap = FORECAST_CAP * max(self.volatility.max(), volatilities[0].max())
        return np.minimum(volatilities, cap) @ weights


def assemble(
    returns_pct: Floats,
    table: Floats,
    settings: VolatilitySettings,
    tier: Tier,
    month_weights: Floats,
    scores: tuple[ScoredSpec, ...] = (),
) -> EnsembleFit:
    """The ensemble over the window that `table` was fitted to."""
    has_constant = settings.mean == "constant"
    means, volatilities = np.zeros((2, len(table), len(returns_pct) + 1))
    _, means[-1], volatilities[-1] = filter_fallback(returns_pct, settings.ar_lags, has_constant)
    weights = month_weights * (table[:-1, tb.STATUS] == tb.FITTED)
    if weights.any():
        window = prepare_window(returns_pct, settings.ar_lags, has_constant)
        for m in np.flatnonzero(weights):
            spec = settings.specs[m]
            params = table[m, tb.parameter_columns(spec, settings.ar_lags, has_constant)]
            filtered = filter_window(window, spec, params)
            means[m, :-1] = returns_pct - filtered.residuals
            volatilities[m, :-1] = filtered.volatility
    means[:, -1] = table[:, tb.NEXT_MEAN]
    volatilities[:, -1] = np.sqrt(table[:, tb.NEXT_VARIANCE])
    mean, volatility, verdicts = gate.blend(weights, means, volatilities, table[-1, tb.SCALE])
    return EnsembleFit(
        tier=tier,
        scores=scores,
        returns_pct=frozen(returns_pct),
        mean=frozen(mean[:-1]),
        volatility=frozen(volatility[:-1]),
        next_mean=float(mean[-1]),
        next_volatility=float(volatility[-1]),
        pool=Pool(settings.specs, frozen(month_weights), frozen(table), verdicts),
    )


def extend_ensemble(fit: EnsembleFit, new_returns: ArrayLike) -> EnsembleFit:
    """The ensemble filtered through further returns, with its parameters and month's weights."""
    new = checked_returns(new_returns)
    returns_pct = np.concatenate((fit.returns_pct, new))
    table = fit.pool.table.copy()
    ar_lags = table.shape[1] - tb.PHI
    means, volatilities = tb.advance(table, returns_pct[len(fit.returns_pct) - ar_lags :])
    weights = fit.pool.usable_weights
    mean, volatility, verdicts = gate.blend(weights, means, volatilities, table[-1, tb.SCALE])
    return replace(
        fit,
        returns_pct=frozen(returns_pct),
        mean=frozen(np.concatenate((fit.mean, mean[:-1]))),
        volatility=frozen(np.concatenate((fit.volatility, volatility[:-1]))),
        next_mean=float(mean[-1]),
        next_volatility=float(volatility[-1]),
        pool=replace(fit.pool, table=frozen(table), verdicts=verdicts),
    )
