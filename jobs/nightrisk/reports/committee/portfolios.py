"""Tables whose rows come from every portfolio of a pack."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from nightrisk.domain.committee import CommitteeReport, PortfolioReview
from nightrisk.reports.layout import columns as col
from nightrisk.reports.layout.blocks import Table

PORTFOLIO = col.text("Portfolio", "portfolio")
SPREAD = {"lowest": "low", "median": "median", "highest": "high", "last": "last"}


def by_portfolio(
    pack: CommitteeReport,
    records: Callable[[PortfolioReview], Iterable[Any]],
    columns: Sequence[col.Column],
) -> Table:
    """Each portfolio's `records`, after its name. A record that is None is left out."""
    rows = [(review.name, each) for review in pack.reviews for each in records(review) if each]
    return Table([col.text("Portfolio", 0), *col.through(1, columns)], rows)
