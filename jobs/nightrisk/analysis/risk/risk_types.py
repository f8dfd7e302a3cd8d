"""The official one-day 99% VaR, shared among equity, rates, credit, currency and volatility."""

from collections import defaultdict
from collections.abc import Mapping
from typing import cast

import numpy as np

from nightrisk.analysis.factors import currency_factors
from nightrisk.analysis.risk.model_settings import risk_settings
from nightrisk.analysis.snapshot import Snapshot
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.domain.sensitivities import RiskType
from riskcore.forecast.joint import JointModel
from riskcore.methods.inputs import RiskInputs, latest_inputs
from riskcore.methods.method import forecast_loss
from riskcore.pricing.by_kind import ByKind
from riskcore.pricing.factors import FactorKind
from riskcore.pricing.portfolio import Portfolio

DECAY = 0.99  # of past days' weights, for a currency outside the model


def risk_types(snapshot: Snapshot, model: JointModel) -> tuple[RiskType, ...]:
    """Euler shares, by the official method. A foreign share's exchange rate counts as currency."""
    settings, book = snapshot.settings, snapshot.book
    currency_of = currency_factors(book, settings.currency)
    regrouped = ByKind(book.portfolio, currency_of)
    inputs = latest_inputs(model, cast(Portfolio, regrouped), risk_settings(settings))
    loss = forecast_loss(inputs, settings.risk.official_method)
    parts = loss.components(HEADLINE_CONFIDENCE).var.tolist()
    shares = dict(zip(regrouped.holdings, parts, strict=True))
    time = shares.pop("time")
    if outside := {
        price: currency
        for price, currency in currency_of.items()
        if currency not in model.tickers and currency in snapshot.panel.tickers
    }:
        moved = (sum(parts) - time) * _currency_share(snapshot, inputs, outside)
        shares[FactorKind.PRICE] -= moved
        shares[FactorKind.CURRENCY] = shares.get(FactorKind.CURRENCY, 0.0) + moved
    return tuple(
        RiskType("equity" if kind == FactorKind.PRICE else str(kind), amount)
        for kind, amount in (shares | ({"time": time} if time else {})).items()
    )


def _currency_share(
    snapshot: Snapshot, inputs: RiskInputs, currency_of: Mapping[str, str]
) -> float:
    """Cov(the P&L of these prices' currencies, the book's) ÷ Var(the book's), on recent days.

    The model has no factor for a currency that is held only through shares.
    """
    deltas = dict(zip(inputs.model.tickers, inputs.factor_deltas_per_pct.tolist(), strict=True))
    held = defaultdict[str, float](float)
    for price, currency in currency_of.items():
        held[currency] += deltas[price]
    panel = snapshot.panel.select(list(held))
    days = inputs.model.dates[inputs.past.start : inputs.row]
    moves = np.nan_to_num(panel.returns_pct[np.searchsorted(panel.dates, days)])
    pnl = inputs.daily_pnl - inputs.carry.sum()
    weighted = pnl * DECAY ** np.arange(len(pnl))[::-1]
    variance = float(weighted @ pnl)
    return float(weighted @ moves @ list(held.values())) / variance if variance else 0.0
