"""The risk and limit use of one book at one close, which need nothing from earlier runs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nightrisk.analysis.limits.use import check_limits
from nightrisk.analysis.risk.horizons import multiday_risk
from nightrisk.analysis.risk.lagged_correlation import lagged_correlation
from nightrisk.analysis.risk.model_settings import calibrate
from nightrisk.analysis.risk.one_day import one_day_risk, scaled_risk
from nightrisk.analysis.snapshot import Snapshot
from nightrisk.analysis.stress.correlation import correlation_stress
from nightrisk.analysis.stress.scenarios import scenario_stress
from nightrisk.domain.backtest import ForecastFigure
from nightrisk.domain.issues import DataIssue
from nightrisk.domain.limits import LimitUse, Notice
from nightrisk.domain.risk import Contribution, RiskFigure, StressResult
from riskcore.forecast.fitter import Fitter
from riskcore.forecast.joint import JointModel


@dataclass(frozen=True, eq=False)
class BookRisk:
    """`figures` are the one-day forecasts to backtest."""

    model: JointModel
    risk: tuple[RiskFigure, ...]
    figures: tuple[ForecastFigure, ...]
    contributions: tuple[Contribution, ...]
    issues: tuple[DataIssue, ...]
    stress: tuple[StressResult, ...] = ()
    limits: tuple[LimitUse, ...] = ()
    notices: tuple[Notice, ...] = ()


def assess_book(snapshot: Snapshot, fitter: Fitter) -> BookRisk:
    def reference_risk(weights: Mapping[str, float]) -> tuple[RiskFigure, ...]:
        return _measure(_holding(snapshot, weights), fitter).risk

    measured = _measure(snapshot, fitter)
    scenarios, issues = scenario_stress(snapshot, measured.model, fitter)
    stress = scenarios + correlation_stress(
        snapshot.settings, measured.model, snapshot.book, fitter.map
    )
    limits, notices = check_limits(snapshot, measured.risk, stress, reference_risk)
    issues += lagged_correlation(snapshot.settings, measured.model, snapshot.book, limits)
    return replace(
        measured, stress=stress, limits=limits, notices=notices, issues=measured.issues + issues
    )


def _holding(snapshot: Snapshot, weights: Mapping[str, float]) -> Snapshot:
    tickers = tuple(sorted(weights))
    exposures = snapshot.book.valuation.nav * np.array([weights[ticker] for ticker in tickers])
    book = replace(snapshot.book, tickers=tickers, exposures=exposures, positions=())
    return replace(snapshot, book=book, earlier=())


def _measure(snapshot: Snapshot, fitter: Fitter) -> BookRisk:
    settings, book = snapshot.settings, snapshot.book
    model = calibrate(snapshot, book, fitter)
    one_day = one_day_risk(settings, model, book)
    scaled, scaled_shares = scaled_risk(settings, model, book, one_day)
    simulated, simulated_shares, issues = multiday_risk(settings, model, book, fitter.map)
    return BookRisk(
        model=model,
        risk=(*one_day.risk, *simulated, *scaled),
        figures=one_day.figures,
        contributions=(*one_day.contributions, *simulated_shares, *scaled_shares),
        issues=issues,
    )
