"""The risk and limit use of one book at one close, which need nothing from earlier runs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from nightrisk.analysis.limits.use import check_limits
from nightrisk.analysis.risk.calibration import calibrate
from nightrisk.analysis.risk.horizons import multiday_risk
from nightrisk.analysis.risk.lagged_correlation import lagged_correlation
from nightrisk.analysis.risk.one_day import one_day_risk, scaled_risk
from nightrisk.analysis.snapshot import Snapshot
from nightrisk.analysis.stress.correlation import correlation_stress
from nightrisk.analysis.stress.scenarios import scenario_stress
from nightrisk.domain.backtest import ForecastFigure
from nightrisk.domain.issues import DataIssue
from nightrisk.domain.limits import LimitUse, Notice
from nightrisk.domain.risk import Contribution, RiskFigure, StressResult
from riskcore.forecast.joint import JointModel
from riskcore.forecast.marginals import refitted_marginals
from riskcore.parallel import Map

Fits: TypeAlias = Mapping[str, bytes]


@dataclass(frozen=True, eq=False)
class BookRisk:
    """`figures` are the one-day forecasts to backtest, and `fits` the new nightly ones."""

    model: JointModel
    fits: dict[str, bytes]
    risk: tuple[RiskFigure, ...]
    figures: tuple[ForecastFigure, ...]
    contributions: tuple[Contribution, ...]
    issues: tuple[DataIssue, ...]
    stress: tuple[StressResult, ...] = ()
    limits: tuple[LimitUse, ...] = ()
    notices: tuple[Notice, ...] = ()


def assess_book(snapshot: Snapshot, known: Fits, map_: Map) -> BookRisk:
    def reference_risk(weights: Mapping[str, float]) -> tuple[RiskFigure, ...]:
        return _measure(_holding(snapshot, weights), known, map_).risk

    measured = _measure(snapshot, known, map_)
    unheld = snapshot.panel.select(_shocked_unheld(snapshot))
    marginals, _ = refitted_marginals(unheld, snapshot.settings.model.volatility_settings(), known)
    scenarios, issues = scenario_stress(snapshot, measured.model, marginals)
    stress = scenarios + correlation_stress(snapshot.settings, measured.model, snapshot.book, map_)
    limits, notices = check_limits(snapshot, measured.risk, stress, reference_risk)
    issues += lagged_correlation(snapshot.settings, measured.model, snapshot.book, limits)
    return replace(
        measured, stress=stress, limits=limits, notices=notices, issues=measured.issues + issues
    )


def companions(snapshot: Snapshot) -> tuple[Snapshot, ...]:
    """What else needs fitting tonight: relative limits' references, and shocked unheld."""
    priced = set(snapshot.panel.tickers)
    books = [limit.reference_weights for limit in snapshot.settings.limit]
    books.append(dict.fromkeys(_shocked_unheld(snapshot), 1.0))
    return tuple(_holding(snapshot, each) for each in books if each and each.keys() <= priced)


def _shocked_unheld(snapshot: Snapshot) -> list[str]:
    shocked = {ticker for shock in snapshot.settings.stress.shock for ticker in shock.moves_pct}
    return sorted(shocked.intersection(snapshot.panel.tickers).difference(snapshot.book.tickers))


def _holding(snapshot: Snapshot, weights: Mapping[str, float]) -> Snapshot:
    tickers = tuple(sorted(weights))
    exposures = snapshot.book.valuation.nav * np.array([weights[ticker] for ticker in tickers])
    book = replace(snapshot.book, tickers=tickers, exposures=exposures, positions=())
    return replace(snapshot, book=book, earlier=())


def _measure(snapshot: Snapshot, known: Fits, map_: Map) -> BookRisk:
    settings, book = snapshot.settings, snapshot.book
    model, fits = calibrate(snapshot, book, known, map_)
    one_day = one_day_risk(settings, model, book)
    scaled, scaled_shares = scaled_risk(settings, model, book, one_day)
    simulated, simulated_shares, issues = multiday_risk(settings, model, book, map_)
    return BookRisk(
        model=model,
        fits=fits,
        risk=(*one_day.risk, *simulated, *scaled),
        figures=one_day.figures,
        contributions=(*one_day.contributions, *simulated_shares, *scaled_shares),
        issues=issues,
    )
