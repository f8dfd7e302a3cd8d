"""Limits on the size of holdings. Cash is left out."""

from nightrisk.limit_kinds.kind import LimitInputs


def leverage(book: LimitInputs) -> tuple[float, str]:
    return 100 / book.valuation.nav * book.valuation.gross_exposure, "Gross exposure, % of NAV"


def concentration(book: LimitInputs) -> tuple[float, str]:
    """A future or option counts at its delta-equivalent, and a currency forward not at all."""
    rows = [row for row in book.positions if not row.is_currency and row.status != "cash"]
    largest = max((abs(row.exposure or 0.0) for row in rows), default=0.0)
    return 100 * (largest / book.valuation.nav), "Largest holding, % of NAV"
