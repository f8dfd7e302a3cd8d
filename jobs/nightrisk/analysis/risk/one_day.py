"""Tonight's one-day VaR and ES by every method, and the methods that scale them by √h."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nightrisk.analysis.risk.model_settings import dated_book, one_day_settings
from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.backtest import ForecastFigure
from nightrisk.domain.risk import CONFIDENCES, Contribution, RiskFigure
from riskcore.forecast.joint import JointModel
from riskcore.measures.loss_forecast import LossForecast
from riskcore.measures.methods import METHODS, SCALED_METHODS, Method
from riskcore.measures.one_day import forecast_loss
from riskcore.measures.outlook import outlooks
from riskcore.measures.tail import TailRisk, standard_errors, var_interval


@dataclass(frozen=True)
class OneDay:
    """`scalable` keeps the forecasts that longer horizons are scaled from."""

    risk: tuple[RiskFigure, ...]
    figures: tuple[ForecastFigure, ...]
    contributions: tuple[Contribution, ...]
    scalable: Mapping[Method, LossForecast] = field(compare=False, repr=False)


def one_day_risk(settings: RunSettings, model: JointModel, book: ValuedBook) -> OneDay:
    """Every method at every confidence, with the official method's contributions."""
    (outlook,) = outlooks(model, [dated_book(settings, book)], one_day_settings(settings))
    losses = {method: forecast_loss(outlook, method) for method in METHODS}
    official = settings.risk.official_method
    return OneDay(
        risk=tuple(
            _risk_figure(method, method == official, 1, confidence, loss)
            for method, loss in losses.items()
            for confidence in CONFIDENCES
        ),
        figures=tuple(
            forecast_figure(method, level, loss.tail(level), loss.volatility, book.valuation.nav)
            for method, loss in losses.items()
            for level in CONFIDENCES
        ),
        contributions=tuple(_contributions(book, 1, losses[official])),
        scalable={method: losses[method] for method in SCALED_METHODS},
    )


def scaled_risk(
    settings: RunSettings, model: JointModel, book: ValuedBook, one_day: OneDay
) -> tuple[tuple[RiskFigure, ...], tuple[Contribution, ...]]:
    """The √h methods beyond one day, with contributions if one of them is official there."""
    risk, contributions = [], []
    for method, daily in one_day.scalable.items():
        is_official = method == settings.risk.official_multiday_method
        for days in (days for days in settings.risk.horizons if days > 1):
            loss = daily.over(days)
            risk += [_risk_figure(method, is_official, days, c, loss) for c in CONFIDENCES]
            if is_official:
                contributions += _contributions(book, days, loss)
    return tuple(risk), tuple(contributions)


def forecast_figure(
    method: Method, confidence: float, tail: TailRisk, volatility: float, nav: float
) -> ForecastFigure:
    """Money, as percent of NAV."""
    return ForecastFigure(
        method, confidence, 100 * tail.var / nav, 100 * tail.es / nav, 100 * volatility / nav
    )


def _risk_figure(
    method: Method, is_official: bool, days: int, confidence: float, loss: LossForecast
) -> RiskFigure:
    tail, sample = loss.tail(confidence), loss.losses
    if sample is None:
        return RiskFigure(method, is_official, days, confidence, tail.var, tail.es, days > 1)
    errors = standard_errors(sample, confidence)
    low, high = var_interval(sample, confidence)
    return RiskFigure(
        method=method,
        is_official=is_official,
        horizon_days=days,
        confidence=confidence,
        var=tail.var,
        es=tail.es,
        is_scaled=days > 1,
        var_error=errors.var,
        es_error=errors.es,
        var_low=low,
        var_high=high,
        paths=len(sample) if method == "dcc_monte_carlo" else None,
    )


def _contributions(book: ValuedBook, days: int, loss: LossForecast) -> list[Contribution]:
    rows = []
    for confidence in CONFIDENCES:
        parts = loss.components(confidence)
        rows += [
            Contribution(ticker, days, confidence, float(exposure), float(var), float(es))
            for ticker, exposure, var, es in zip(
                book.tickers, book.exposures, parts.var, parts.es, strict=True
            )
        ]
    return rows
