"""How much of each limit is used, and what the presets ask for when a model or book misbehaves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np

from nightrisk.analysis.backtest.tests import real_days
from nightrisk.analysis.risk.profile import invested_weights
from nightrisk.analysis.snapshot import Snapshot
from nightrisk.config.limits import TAIL_MEASURES, Limit
from nightrisk.config.portfolio import RunSettings
from nightrisk.config.presets import PRESETS, Preset
from nightrisk.domain.backtest import BACKTEST_DAYS, BacktestDay
from nightrisk.domain.limits import LimitUse, Notice
from nightrisk.domain.risk import RiskFigure, StressResult
from riskcore.backtesting.coverage import chance_of_more
from riskcore.errors import DataError
from riskcore.measures.concentration import largest_total

ReferenceRisk: TypeAlias = Callable[[Mapping[str, float]], tuple[RiskFigure, ...]]

ROUNDING = 1e-9  # a book held exactly at its limit must not breach it by a rounding error


def check_limits(
    snapshot: Snapshot,
    risk: tuple[RiskFigure, ...],
    stress: tuple[StressResult, ...],
    reference_risk: ReferenceRisk,
) -> tuple[tuple[LimitUse, ...], tuple[Notice, ...]]:
    """A limit that cannot be measured has no use, and a warning instead: it is never "ok".

    `reference_risk` gives the figures of a portfolio of those weights, at the same NAV. A preset
    without a maximum has no use either.
    """
    references: dict[tuple[tuple[str, float], ...], tuple[RiskFigure, ...]] = {}

    def remembered(weights: Mapping[str, float]) -> tuple[RiskFigure, ...]:
        if missing := sorted(set(weights) - set(snapshot.panel.tickers)):
            raise DataError(f"There are no prices for {', '.join(missing)}, in its reference.")
        key = tuple(sorted(weights.items()))
        if key not in references:
            references[key] = reference_risk(weights)
        return references[key]

    uses = []
    notices: list[Notice] = []
    for limit in snapshot.settings.limit:
        notices += _short_history(snapshot, limit)
        if limit.max is None or limit.warn is None:
            continue
        try:
            value, description = _measure(snapshot, limit, risk, stress, remembered)
        except DataError as error:
            notices.append(Notice("warning", f'The limit "{limit.name}" was not checked. {error}'))
            continue
        uses.append(
            LimitUse(
                name=limit.name,
                measure=limit.measure,
                description=description,
                value=value,
                warn=limit.warn,
                max=limit.max,
                used_pct=100 * value / limit.max,
                status=_status(value, limit.warn, limit.max),
            )
        )
    return tuple(uses), tuple(dict.fromkeys(notices))


def escalations(
    settings: RunSettings, days: Sequence[BacktestDay], nights_in_breach: Mapping[str, int]
) -> tuple[Notice, ...]:
    """The presets' follow-up rules. `nights_in_breach` counts the night a breach opened, too."""
    judged = real_days(days)
    notices: list[Notice] = []
    for limit in settings.limit:
        if limit.preset is not None:
            preset = PRESETS[limit.preset]
            notices += _overdue_breach(preset, limit.name, nights_in_breach.get(limit.name, 0))
            notices += _too_many_exceptions(preset, limit.method, judged)
    return tuple(dict.fromkeys(notices))


def _status(value: float, warn: float, most: float) -> Literal["ok", "warning", "breach"]:
    if value > most * (1 + ROUNDING):
        return "breach"
    return "warning" if value >= warn * (1 - ROUNDING) else "ok"


def _measure(
    snapshot: Snapshot,
    limit: Limit,
    risk: Sequence[RiskFigure],
    stress: Sequence[StressResult],
    reference_risk: ReferenceRisk,
) -> tuple[float, str]:
    """The limit's value in percent, and what it is in words."""
    valuation = snapshot.book.valuation
    to_pct = 100 / valuation.nav
    if limit.measure == "leverage_pct":
        return valuation.gross_exposure * to_pct, "Gross exposure, % of NAV"
    if limit.measure == "concentration_pct":
        return 100 * largest_total(invested_weights(snapshot.book)), "Largest holding, % of NAV"
    if limit.measure == "stress_loss_pct":
        worst = _worst_stress(stress, limit.scenario)
        noun = "Stress loss" if limit.scenario else "Worst stress loss"
        return worst.loss * to_pct, f"{noun} ({worst.scenario}), % of NAV"

    figure = _figure(risk, snapshot.settings, limit)
    label = limit.tail_label("ES" if limit.measure == "es_pct" else "VaR")
    label += f" by {figure.method}" + (f" × √{figure.horizon_days}" if figure.is_scaled else "")
    if limit.measure != "relative_var_pct":
        amount = figure.es if limit.measure == "es_pct" else figure.var
        return amount * to_pct, f"{label}, % of NAV"
    reference = _figure(reference_risk(limit.reference_weights), snapshot.settings, limit)
    if reference.var <= 0:
        raise DataError("Its reference portfolio has no VaR. Choose a riskier one.")
    return 100 * figure.var / reference.var, f"{label}, % of the reference portfolio's"


def _method(settings: RunSettings, limit: Limit) -> str:
    risk = settings.risk
    official = risk.official_method if limit.horizon_days == 1 else risk.official_multiday_method
    return limit.method or official


def _figure(risk: Sequence[RiskFigure], settings: RunSettings, limit: Limit) -> RiskFigure:
    wanted = (_method(settings, limit), limit.horizon_days, limit.confidence)
    for figure in risk:
        if (figure.method, figure.horizon_days, figure.confidence) == wanted:
            return figure
    raise DataError(f"No {limit.tail_label(TAIL_MEASURES[limit.measure])} by {wanted[0]} is known.")


def _worst_stress(stress: Sequence[StressResult], scenario: str | None) -> StressResult:
    if not stress:
        raise DataError("No stress scenario was run.")
    chosen = [
        result
        for result in stress
        if scenario is None or result.scenario.casefold() == scenario.casefold()
    ]
    if not chosen:
        known = ", ".join(dict.fromkeys(result.scenario for result in stress))
        raise DataError(f'No scenario named "{scenario}" was run. Choose from: {known}.')
    return max(chosen, key=lambda result: result.loss)


def _short_history(snapshot: Snapshot, limit: Limit) -> Iterator[Notice]:
    """Does the limit's method rest on as many days as its preset asks for?"""
    if limit.preset is None:
        return
    preset, settings, book = PRESETS[limit.preset], snapshot.settings, snapshot.book
    returns = snapshot.panel.through(book.day).select(book.tickers).returns_pct
    days, remedy = int(np.any(~np.isnan(returns), axis=1).sum()), "Load a longer price history"
    if settings.model.window != "all" and settings.model.window < days:
        days, remedy = settings.model.window, "Raise model.window"
    if _method(settings, limit) == "historical" and settings.risk.historical_days < days:
        days, remedy = settings.risk.historical_days, "Raise risk.historical_days"
    if days < preset.history_days:
        yield Notice(
            "warning",
            f"The {preset.title} preset asks for {preset.history_days} days of data, but "
            f'"{limit.name}" rests on {days}. {remedy}.',
        )


def _overdue_breach(preset: Preset, name: str, nights: int) -> Iterator[Notice]:
    days_since = nights - 1
    if preset.board_after_days is not None and days_since >= preset.board_after_days:
        yield Notice(
            "breach",
            f'"{name}" is still in breach after {days_since} business days. Under the '
            f"{preset.title} preset, report it to the board.",
        )


def _too_many_exceptions(
    preset: Preset, method: str | None, days: Sequence[BacktestDay]
) -> Iterator[Notice]:
    """Without a method, each day is judged by the one that was official on it."""
    reported = set()
    for rule in preset.exception_rules:
        figures = (
            day.forecast.figure(method or day.forecast.official_method, rule.confidence)
            for day in days
        )
        hits = [day.exceeds(figure) for day, figure in zip(days, figures, strict=True) if figure]
        if sum(hits) > rule.most and rule.confidence not in reported:
            reported.add(rule.confidence)
            chance = 100 * chance_of_more(rule.most, BACKTEST_DAYS, rule.confidence)
            how_often = f"{chance:.1f}%" if chance >= 0.1 else "under 0.1%"
            yield Notice(
                "warning",
                f"The one-day {100 * rule.confidence:g}% VaR{f' by {method}' if method else ''} "
                f"was exceeded on {sum(hits)} of the last {len(hits)} days, more than the "
                f"{rule.most} of the {preset.title} preset. {rule.follow_up} A correct model has "
                f"more than {rule.most} in {how_often} of years.",
            )
