"""The series behind a month's last model, factor by factor. They are fitted, not backtested."""

from collections.abc import Mapping

import numpy as np

from nightrisk.analysis.factors import factor_currencies, largest_factors
from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.analysis.valuation.listings import instrument
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.committee import HoldingHistory, ModelAppendix, PairShocks
from nightrisk.domain.prices import PriceSeries
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from riskcore.arrays import Dates, Floats
from riskcore.correlation.dcc import correlation_at, pair_correlations
from riskcore.correlation.matrices import symmetric_power
from riskcore.forecast.joint import JointModel

APPENDIX_DAYS = 250
PARTNERS = 2


def model_appendix(
    settings: RunSettings, prices: Mapping[str, PriceSeries], model: JointModel, book: ValuedBook
) -> ModelAppendix:
    ranked: list[int] = largest_factors(model, book).tolist()
    shown = slice(max(0, len(model.dates) - APPENDIX_DAYS), len(model.dates))
    currencies = factor_currencies(book)
    last_prices = {row.ticker: row.price for row in book.positions if row.type is None}
    holdings = []
    for column in ranked:
        ticker = model.tickers[column]
        series = prices.get(instrument(settings, ticker).symbol or ticker)
        volatility = model.volatility[shown, column]
        partners = [other for other in ranked[: PARTNERS + 1] if other != column][:PARTNERS]
        correlations = {j: pair_correlations(model.dcc, column, j)[shown] for j in partners}
        holdings.append(
            HoldingHistory(
                ticker=ticker,
                currency=(series and ticker not in last_prices and series.currency)
                or currencies[ticker],
                price=_adjusted_prices(series, last_prices, ticker, model.dates[shown]),
                return_pct=np.where(
                    model.observed[shown, column], model.returns_pct[shown, column], np.nan
                ),
                variance=volatility**2,
                var_pct=_tail_multiple(model, column) * volatility - model.mean[shown, column],
                covariances={
                    model.tickers[j]: correlations[j] * volatility * model.volatility[shown, j]
                    for j in partners
                },
                correlations={model.tickers[j]: correlations[j] for j in partners},
            )
        )
    pair = _pair_shocks(model, ranked[:2]) if len(ranked) > 1 else None
    return ModelAppendix(tuple(model.dates[shown].tolist()), tuple(holdings), pair)


def _tail_multiple(model: JointModel, column: int) -> float:
    """The ensemble's 99% quantile in units of its volatility, as of tomorrow's forecast."""
    fit = model.marginals[column]
    return (fit.value_at_risk_pct(HEADLINE_CONFIDENCE) + fit.next_mean) / fit.next_volatility


def _adjusted_prices(
    series: PriceSeries | None, last_prices: Mapping[str, float | None], ticker: str, days: Dates
) -> Floats:
    """Adjusted for splits and dividends, and scaled to end at the price that valued the holding.

    An underlying that is not held ends at its own close.
    """
    if series is None:
        return np.full(len(days), np.nan)
    latest = np.searchsorted(series.dates, days, side="right") - 1
    prices = np.where(latest >= 0, series.adjusted[latest], np.nan)
    last = last_prices.get(ticker, series.close[latest[-1]])
    return prices * (np.nan if last is None else last) / prices[-1]


def _pair_shocks(model: JointModel, columns: list[int]) -> PairShocks:
    """zₜ; uₜ = Rₜ^(−½)·zₜ, centred and scaled; and R^½·uₜ with tomorrow's R."""
    shocks = model.uncorrelated()
    shocks = (shocks - shocks.mean(axis=0)) / np.maximum(shocks.std(axis=0), 1e-12)
    root = symmetric_power(correlation_at(model.dcc, len(model.dates)), 0.5)
    return PairShocks(
        tickers=(model.tickers[columns[0]], model.tickers[columns[1]]),
        days=tuple(model.dates.tolist()),
        raw=model.z[:, columns],
        uncorrelated=shocks[:, columns],
        recorrelated=shocks @ root[:, columns],
    )
