"""VaR and ES beyond one day, for the methods that model the days in between."""

from collections.abc import Iterator
from dataclasses import replace

from nightrisk.analysis.seeds import seed_for
from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.risk import CONFIDENCES, HEADLINE_CONFIDENCE, Contribution, RiskFigure
from riskcore.forecast.joint import JointModel
from riskcore.forecast.path_volatility import VOLATILITY_CAP
from riskcore.measures.loss_forecast import ScaledLoss
from riskcore.measures.multiday import (
    CORRELATIONS,
    Request,
    SimulatedLoss,
    normal_loss,
    simulated_losses,
)
from riskcore.measures.tail import standard_errors, var_interval
from riskcore.parallel import Map

FRAGILE_ERROR = 0.15
"""Sampling error as a share of ES. With 10,000 paths it is ordinarily 2% to 3%."""


def multiday_risk(
    settings: RunSettings, model: JointModel, book: ValuedBook, map_: Map
) -> tuple[tuple[RiskFigure, ...], tuple[Contribution, ...], tuple[DataIssue, ...]]:
    """The simulated and normal methods' figures, with contributions if one of them is official."""
    horizons = [days for days in settings.risk.horizons if days > 1]
    if not horizons:
        return (), (), ()
    figures: list[RiskFigure] = []
    contributions: list[Contribution] = []
    issues: list[DataIssue] = []
    for method, days, loss in _losses(settings, model, book, horizons, map_):
        is_official = method == settings.risk.official_multiday_method
        for confidence in CONFIDENCES:
            figures.append(_figure(method, is_official, days, confidence, loss))
            if is_official:
                contributions += _contributions(book, days, confidence, loss)
        if is_official and days == horizons[-1] and isinstance(loss, SimulatedLoss):
            issues += _capped_paths(loss) + _fragile_shortfall(book, loss)
    return tuple(figures), tuple(contributions), tuple(issues)


def _losses(
    settings: RunSettings, model: JointModel, book: ValuedBook, horizons: list[int], map_: Map
) -> Iterator[tuple[str, int, SimulatedLoss | ScaledLoss]]:
    risk = settings.risk
    in_use = {risk.official_multiday_method, *(limit.method for limit in settings.limit)}
    requests = [
        Request(
            method,
            risk.paths if method in in_use else risk.challenger_paths,
            seed_for(settings.name, book.day, f"{method} paths"),
        )
        for method in CORRELATIONS
    ]
    simulated = simulated_losses(model, book.exposures, horizons, requests, map_=map_)
    for request, losses in zip(requests, simulated, strict=True):
        for days, loss in zip(horizons, losses, strict=True):
            yield request.method, days, loss
    for days in horizons:
        yield "dcc_normal", days, normal_loss(model, book.exposures, days, "dcc")
        yield "ccc_normal", days, normal_loss(model, book.exposures, days, "ccc")


def _figure(
    method: str, is_official: bool, days: int, confidence: float, loss: SimulatedLoss | ScaledLoss
) -> RiskFigure:
    tail = loss.tail(confidence)
    figure = RiskFigure(method, is_official, days, confidence, tail.var, tail.es)
    if not isinstance(loss, SimulatedLoss):
        return figure
    errors = standard_errors(loss.losses, confidence)
    low, high = var_interval(loss.losses, confidence)
    return replace(
        figure,
        var_error=errors.var,
        es_error=errors.es,
        var_low=low,
        var_high=high,
        paths=len(loss.losses),
        capped_paths=int(loss.simulated.is_capped.sum()),
    )


def _contributions(
    book: ValuedBook, days: int, confidence: float, loss: SimulatedLoss | ScaledLoss
) -> list[Contribution]:
    parts = loss.components(confidence)
    return [
        Contribution(ticker, days, confidence, float(exposure), float(var), float(es))
        for ticker, exposure, var, es in zip(
            book.tickers, book.exposures, parts.var, parts.es, strict=True
        )
    ]


def _capped_paths(loss: SimulatedLoss) -> list[DataIssue]:
    is_capped = loss.simulated.is_capped
    if not is_capped.any():
        return []
    detail = (
        f"On {is_capped.sum():,} of {len(is_capped):,} simulated {loss.simulated.days}-day paths, "
        f"a model of some holding's volatility reached {VOLATILITY_CAP:g} times that holding's "
        "highest level in the fitted history, and was held there. Those paths are all counted."
    )
    return [DataIssue("", IssueKind.CAPPED_PATHS, detail)]


def _fragile_shortfall(book: ValuedBook, loss: SimulatedLoss) -> list[DataIssue]:
    """A price can rise without limit, so a short's jump, drawn twice, can dwarf all else."""
    es = loss.tail(HEADLINE_CONFIDENCE).es
    error = standard_errors(loss.losses, HEADLINE_CONFIDENCE).es
    if error <= FRAGILE_ERROR * abs(es):
        return []
    ticker = book.tickers[loss.pnl_by_holding[loss.losses.argmax()].argmin()]
    detail = (
        f"The {loss.simulated.days}-day {HEADLINE_CONFIDENCE:.0%} expected shortfall rests on a "
        f"few extreme paths: its sampling error is over {FRAGILE_ERROR:.0%} of it. The "
        f"worst path's loss comes chiefly from {ticker}; check its price history for a false jump. "
        "VaR is much less affected."
    )
    return [DataIssue(ticker, IssueKind.FRAGILE_SHORTFALL, detail, is_warning=True)]
