"""How much of each limit is used."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.config.limits import Limit
from nightrisk.config.portfolio import RunSettings
from nightrisk.config.presets import PRESETS
from nightrisk.domain.issues import IssueKind
from nightrisk.domain.limits import LimitUse, Notice
from nightrisk.domain.risk import RiskFigure, StressResult
from nightrisk.limit_kinds.kind import LimitInputs
from riskcore.errors import DataError

ReferenceRisk: TypeAlias = Callable[[Mapping[str, float]], tuple[RiskFigure, ...]]

ROUNDING = 1e-9  # a book held exactly at its limit must not breach it by a rounding error
_IN_CASH = (0.0, "No risk: the book is in cash")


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
    book, settings = snapshot.book, snapshot.settings
    references: dict[frozenset[tuple[str, float]], tuple[RiskFigure, ...]] = {}

    def reference_figure(limit: Limit) -> RiskFigure:
        weights = limit.reference_weights
        if missing := sorted(set(weights) - set(snapshot.panel.tickers)):
            raise DataError(f"There are no prices for {', '.join(missing)}, in its reference.")
        key = frozenset(weights.items())
        if key not in references:
            references[key] = reference_risk(weights)
        return _figure(references[key], settings, limit)

    uses = []
    notices: list[Notice] = []
    for limit in settings.limit:
        notices += _short_history(snapshot, limit) if book.is_at_risk else ()
        if limit.max is None or limit.warn is None:
            continue
        figures = partial(_figure, risk, settings, limit), partial(reference_figure, limit)
        inputs = LimitInputs(book.valuation, book.positions, stress, limit.scenario, *figures)
        is_measured = book.is_at_risk or not limit.kind.rests_on_model
        try:
            value, description = limit.kind.measure(inputs) if is_measured else _IN_CASH
        except DataError as error:
            notices.append(Notice("warning", f'The limit "{limit.name}" was not checked. {error}'))
            continue
        status = _status(value, limit.warn, limit.max)
        uses.append(
            LimitUse(
                name=limit.name,
                measure=limit.measure,
                description=description,
                value=value,
                warn=limit.warn,
                max=limit.max,
                used_pct=100 * value / limit.max,
                status="warning"
                if status == "ok" and _sees_too_little(snapshot, limit)
                else status,
            )
        )
    return tuple(uses), tuple(dict.fromkeys(notices))


def _sees_too_little(snapshot: Snapshot, limit: Limit) -> bool:
    """Whether so much of the book is outside a limit's measure that it cannot be called met."""
    kinds = {issue.kind for issue in snapshot.issues if issue.is_warning}
    is_partial = limit.kind.rests_on_model and IssueKind.PARTLY_MODELLED in kinds
    return is_partial or IssueKind.UNKNOWN_SIZE in kinds


def _status(value: float, warn: float, most: float) -> Literal["ok", "warning", "breach"]:
    if value > most * (1 + ROUNDING):
        return "breach"
    return "warning" if value >= warn * (1 - ROUNDING) else "ok"


def _method(settings: RunSettings, limit: Limit) -> str:
    return limit.method or settings.risk.official(limit.horizon_days)


def _figure(risk: Sequence[RiskFigure], settings: RunSettings, limit: Limit) -> RiskFigure:
    wanted = (_method(settings, limit), limit.horizon_days, limit.confidence)
    for figure in risk:
        if (figure.method, figure.horizon_days, figure.confidence) == wanted:
            return figure
    raise DataError(f"No {limit.title} by {wanted[0]} is known.")


def _short_history(snapshot: Snapshot, limit: Limit) -> Iterator[Notice]:
    """Does the limit's method rest on as many days as its preset asks for?"""
    if limit.preset is None:
        return
    preset, settings, book = PRESETS[limit.preset], snapshot.settings, snapshot.book
    returns = snapshot.moves_of(book).returns_pct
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
