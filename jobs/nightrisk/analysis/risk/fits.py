"""Which cached fits a run can use, and fitting those that are missing."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from nightrisk.analysis.snapshot import Snapshot, ValuedBook
from riskcore.forecast.marginals import (
    Known,
    MonthsByTicker,
    fit_missing_months,
    monthly_keys,
    refit_keys,
)
from riskcore.parallel import Map
from riskcore.walkforward import months_by_ticker


def wanted_keys(snapshot: Snapshot, days: Sequence[date]) -> set[str]:
    """The monthly rows for these days' books, and the nightly rows for the last two of them."""
    settings = snapshot.settings.model.volatility_settings()
    books = _books(snapshot, days)
    keys = monthly_keys(snapshot.panel, _months(books), settings)
    for book in books[-2:]:
        keys |= refit_keys(snapshot.panel.through(book.day).select(book.tickers), settings)
    return keys


def missing_fits(
    snapshot: Snapshot, days: Sequence[date], known: Known, map_: Map
) -> Iterator[dict[str, bytes]]:
    """The monthly rows that `known` lacks, as they finish, so that a stopped run can resume."""
    settings = snapshot.settings.model.volatility_settings()
    months = _months(_books(snapshot, days))
    return fit_missing_months(snapshot.panel, months, settings, known, map_)


def _books(snapshot: Snapshot, days: Sequence[date]) -> list[ValuedBook]:
    books = {book.day: book for book in (*snapshot.earlier, snapshot.book)}
    return [books[day] for day in sorted(books.keys() & days)]


def _months(books: Sequence[ValuedBook]) -> MonthsByTicker:
    return months_by_ticker((np.datetime64(book.day, "D"), book.tickers) for book in books)
