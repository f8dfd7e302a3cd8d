"""Methods that take the loss to be normal."""

from functools import partial

import numpy as np

from riskcore.forecast.horizon import cumulative_covariance
from riskcore.forecast.joint import Correlation
from riskcore.measures.loss import LossDistribution, proportional_loss, volatility_shares
from riskcore.methods.inputs import RiskInputs
from riskcore.methods.method import Method


def _one_day(correlation: Correlation, inputs: RiskInputs) -> LossDistribution:
    """z·√(x'Hx), less the mean."""
    variances = inputs.holding_variances(correlation)
    return proportional_loss(*volatility_shares(variances), inputs.drifts)


def _over_days(correlation: Correlation, inputs: RiskInputs, days: int) -> LossDistribution:
    """With the variance Σₖ x'Hₜ₊ₖx, and no drift."""
    covariance = cumulative_covariance(inputs.model, days, correlation)
    variances = inputs.deltas_per_pct @ (covariance @ inputs.factor_deltas_per_pct)
    return proportional_loss(*volatility_shares(variances))


def _ewma(inputs: RiskInputs) -> LossDistribution:
    """With no mean but the carry, and past squared P&L weighted by λ to the power of its age."""
    by_holding = inputs.portfolio.pnl_by_holding(inputs.daily_moves) - inputs.carry
    weights = inputs.settings.ewma_lambda ** np.arange(len(by_holding) - 1, -1, -1.0)
    variances = (weights * (inputs.daily_pnl - inputs.carry.sum()) / weights.sum()) @ by_holding
    return proportional_loss(*volatility_shares(variances), inputs.carry)


DCC_NORMAL = Method(partial(_one_day, "dcc"), partial(_over_days, "dcc"))
CCC_NORMAL = Method(partial(_one_day, "ccc"), partial(_over_days, "ccc"))
EWMA = Method(_ewma)
