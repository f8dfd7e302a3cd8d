"""Ensemble weights from each spec's out-of-sample 95% VaR."""

from dataclasses import dataclass

import numpy as np

from riskcore.arrays import Bools, Floats
from riskcore.backtesting.coverage import coverage_pvalues
from riskcore.backtesting.losses import quantile_loss, regulatory_loss
from riskcore.volatility import table as tb
from riskcore.volatility.fallback import SCORING_CONFIDENCE
from riskcore.volatility.specs import Spec

_SHARES = np.array([0.4, 0.3, 0.2, 0.1])  # tests, regulatory loss, exception rate, quantile loss
_PASS_LEVEL = 0.05
_KEPT_IF_NONE_PASS = 5
_TINY = 1e-300


@dataclass(frozen=True)
class ScoredSpec:
    """A spec's record at 95%. Losses are daily means, in percent; `weight` is the month's."""

    spec: Spec
    days: int
    exceptions: int
    kupiec_p: float
    christoffersen_p: float
    quantile_loss: float
    regulatory_loss: float
    score: float
    weight: float


def forecast_var(table: Floats, returns_pct: Floats) -> Floats:
    """Each spec's VaR in percent, (days, specs), over the returns that followed its fit.

    `returns_pct` is as for `advance`. A spec without a usable fit is scored on the fallback's VaR.
    """
    means, volatilities = tb.advance(table.copy(), returns_pct)
    var = -means - volatilities * table[:, tb.QUANTILE, np.newaxis]
    var[table[:, tb.STATUS] != tb.FITTED] = var[-1]
    return var[:-1, :-1].T


def score_specs(
    specs: tuple[Spec, ...], loss_pct: Floats, var_pct: Floats, is_usable: Bools | None = None
) -> tuple[ScoredSpec, ...]:
    """Each spec's score and weight, from four measures that are each divided by their sum.

    They are √(p_uc·p_cc), 1/regulatory loss, 1/(|exception rate − 5%| + 1/days) and
    1/quantile loss. Specs that pass Christoffersen's test share the weight, and if none of them
    has a fit for the month that `is_usable`, so do the best five that have.
    """
    days, loss = len(loss_pct), loss_pct[:, np.newaxis]
    hits = loss > var_pct
    exceptions = hits.sum(axis=0)
    kupiec_p, christoffersen_p = coverage_pvalues(hits, SCORING_CONFIDENCE)
    quantile = quantile_loss(loss, var_pct, SCORING_CONFIDENCE).mean(axis=0)
    regulatory = regulatory_loss(loss, var_pct, SCORING_CONFIDENCE).mean(axis=0)
    measures = np.array(
        [
            np.sqrt(kupiec_p * christoffersen_p) + _TINY,
            1 / (regulatory + _TINY),
            1 / (np.abs(exceptions / days - (1 - SCORING_CONFIDENCE)) + 1 / days),
            1 / (quantile + _TINY),
        ]
    )
    scores = _SHARES @ (measures / measures.sum(axis=1, keepdims=True))
    if is_usable is None or not is_usable.any():
        is_usable = np.ones(len(specs), dtype=bool)
    kept = christoffersen_p > _PASS_LEVEL
    if not (kept & is_usable).any():
        ranked = np.argsort(-scores, kind="stable")
        kept[ranked[is_usable[ranked]][:_KEPT_IF_NONE_PASS]] = True
    weights = scores * kept / scores[kept].sum()
    columns = (exceptions, kupiec_p, christoffersen_p, quantile, regulatory, scores, weights)
    records = zip(specs, *(column.tolist() for column in columns), strict=True)
    return tuple(ScoredSpec(spec, days, *record) for spec, *record in records)
