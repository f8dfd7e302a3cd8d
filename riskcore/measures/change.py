"""Why VaR moved overnight: yesterday's inputs become today's, one group at a time."""

from dataclasses import dataclass, replace

from riskcore.arrays import Floats
from riskcore.correlation.dcc import correlation_at
from riskcore.forecast.joint import JointModel
from riskcore.measures.methods import Method
from riskcore.measures.one_day import forecast_loss
from riskcore.measures.outlook import DatedBook, OneDaySettings, outlooks


@dataclass(frozen=True)
class MarketSteps:
    """VaR as each group joins those before it. Parameters and the tail stay yesterday's."""

    start: float
    prices: float
    volatility: float
    correlation: float


def market_steps(
    model: JointModel,
    yesterday: DatedBook,
    drifted_exposures: Floats,
    method: Method,
    confidence: float,
    settings: OneDaySettings,
) -> MarketSteps:
    """`model` is yesterday's, extended to today.

    Prices move the exposures; volatility moves each holding's σ and mean; correlation moves R.
    `ewma` and `book_filtered` model the book whole, so all their news counts as volatility.
    Plain historical simulation learns of today only through its tail, which is not moved here.
    """
    books = [yesterday, replace(yesterday, exposures=drifted_exposures)]
    start, prices = outlooks(model, books, settings)
    today = len(model.dates)
    volatility = replace(prices, day=today)
    correlation = replace(volatility, dcc_correlation=correlation_at(model.dcc, today))
    steps = (start, prices, volatility, correlation)
    return MarketSteps(*(forecast_loss(step, method).tail(confidence).var for step in steps))
