"""Why VaR moved overnight: yesterday's inputs become today's, one group at a time."""

from dataclasses import replace
from datetime import date

from riskcore.correlation.dcc import correlation_at
from riskcore.forecast.joint import JointModel
from riskcore.methods.inputs import inputs_by_day
from riskcore.methods.method import forecast_loss
from riskcore.methods.settings import RiskSettings
from riskcore.pricing.portfolio import Portfolio


def market_steps(
    model: JointModel,
    yesterday: date,
    held: Portfolio,
    drifted: Portfolio,
    method: str,
    confidence: float,
    settings: RiskSettings,
) -> list[float]:
    """VaR yesterday, and as prices, volatility and correlation move in turn. The tail stays.

    `model` is yesterday's, extended to today. `drifted` is what was `held`, at today's prices.
    Prices move the exposures; volatility moves each factor's σ and mean; correlation moves R.
    `ewma` and `book_filtered` model the book whole, so all their news counts as volatility.
    Plain historical simulation learns of today only through its tail, which is not moved here.
    """
    start, prices = inputs_by_day(model, [(yesterday, held), (yesterday, drifted)], settings)
    today = len(model.dates)
    volatility = replace(prices, row=today)
    correlation = replace(volatility, dcc_correlation=correlation_at(model.dcc, today))
    steps = (start, prices, volatility, correlation)
    return [forecast_loss(step, method).tail(confidence).var for step in steps]
