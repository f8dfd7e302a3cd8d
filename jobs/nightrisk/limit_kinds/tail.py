"""Limits on VaR and ES."""

from nightrisk.domain.risk import RiskFigure
from nightrisk.limit_kinds.kind import LimitInputs
from riskcore.errors import DataError


def var(book: LimitInputs) -> tuple[float, str]:
    figure = book.figure()
    return 100 / book.valuation.nav * figure.var, f"{_label(figure, 'VaR')}, % of NAV"


def es(book: LimitInputs) -> tuple[float, str]:
    figure = book.figure()
    return 100 / book.valuation.nav * figure.es, f"{_label(figure, 'ES')}, % of NAV"


def relative_var(book: LimitInputs) -> tuple[float, str]:
    figure, reference = book.figure(), book.reference_figure()
    if reference.var <= 0:
        raise DataError("Its reference portfolio has no VaR. Choose a riskier one.")
    description = f"{_label(figure, 'VaR')}, % of the reference portfolio's"
    return 100 * figure.var / reference.var, description


def _label(figure: RiskFigure, noun: str) -> str:
    label = f"{figure.horizon_days}-day {100 * figure.confidence:g}% {noun} by {figure.method}"
    return f"{label} × √{figure.horizon_days}" if figure.is_scaled else label
