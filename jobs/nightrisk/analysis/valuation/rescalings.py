"""Whole histories of closes that their source has multiplied, which may outdate a quantity.

Prices that come only adjusted show a split in no other way. But a correction looks the same, so
no quantity is restated on this evidence. The warning stands until the user or the source speaks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from math import isclose, log, prod
from typing import NamedTuple

from nightrisk.analysis.valuation.listings import instrument, needs_prices
from nightrisk.analysis.valuation.price_notes import LARGEST_USUAL_DIVIDEND
from nightrisk.analysis.valuation.refusals import instrument_table
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Holding
from nightrisk.domain.currencies import is_fx_symbol
from nightrisk.domain.inputs import RunInputs
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.prices import Restatement

_DIVIDEND_SLACK = 0.02  # a dividend may be adjusted for along with the split


class RecordedNight(NamedTuple):
    """A night's date, and its quantities by ticker."""

    day: date
    quantities: Mapping[str, float | None]


def rescaling_issues(
    settings: RunSettings,
    inputs: RunInputs,
    changes: Iterable[Restatement],
    last_night: Callable[[date], RecordedNight | None],
) -> Iterator[DataIssue]:
    """A warning for each rate that was rescaled, and each quantity that dates from before it was.

    `last_night` gives the latest night up to a date. A rescaling may have come at any time before
    the night that met it, so only a book dated from that night on is known to be later.
    """
    by_symbol = defaultdict(list)
    for change in changes:
        if change.is_rescaling and change.symbol in inputs.prices and _is_large([change]):
            by_symbol[change.symbol].append(change)
    for symbol in filter(is_fx_symbol, by_symbol):
        yield from _rate_issues(settings, symbol, by_symbol[symbol])
    if not (by_symbol and inputs.books):
        return
    book = inputs.books[-1]
    doubted_from = night.day if (night := last_night(book.day)) else book.day
    for holding in book.holdings:
        symbol = instrument(settings, holding.ticker).symbol or holding.ticker
        since = [each for each in by_symbol.get(symbol, ()) if each.day >= doubted_from]
        if since and holding.quantity and needs_prices(settings, holding):
            before = last_night(since[0].day)
            recorded = before.quantities.get(holding.ticker) if before else None
            yield from _quantity_issues(settings, inputs, holding, since, recorded)


def _rate_issues(
    settings: RunSettings, symbol: str, changes: Sequence[Restatement]
) -> Iterator[DataIssue]:
    day = changes[-1].day
    confirmed = max(instrument(settings, symbol).real_moves, default=date.min)
    if _is_large(changes := [each for each in changes if each.day > confirmed]):
        detail = (
            f"The source multiplied the rate {symbol} by {_factor(changes):.4g}, on every day to "
            f"{day}. Correct it, or confirm it with real_moves = [{day}] under "
            f"{instrument_table(symbol)}."
        )
        yield DataIssue(symbol, IssueKind.RESCALED, detail, is_warning=True)


def _quantity_issues(
    settings: RunSettings,
    inputs: RunInputs,
    holding: Holding,
    changes: Sequence[Restatement],
    recorded: float | None,
) -> Iterator[DataIssue]:
    ticker, book_day, last = holding.ticker, inputs.books[-1].day, changes[-1]
    declared = instrument(settings, ticker)
    # What is left of the rescaling, after any split declared and any correction of the book.
    factor = _factor(changes)
    factor *= prod(r for day, r in declared.splits.items() if book_day < day <= inputs.as_of)
    growth = log(abs(holding.quantity / recorded)) if holding.quantity and recorded else 0.0
    is_corrected = abs(growth + log(factor)) < abs(log(factor)) / 2
    if abs(factor - 1) <= LARGEST_USUAL_DIVIDEND or is_corrected or last.day in declared.real_moves:
        return
    choices = f"real_moves = [{last.day}] if the quantity stands"
    later = (d for d in inputs.prices[last.symbol].dates.tolist() if d > max(last.day, book_day))
    if split_day := next(later, None):
        choices = f"splits = {{ {split_day} = {_ratio(factor):.6g} }} if it split; or {choices}"
    detail = (
        f"The source multiplied {last.symbol}'s closes to {last.day} by {factor:.4g}, as for a "
        f"split, and the quantity held dates from {book_day}. Give newer positions. Otherwise, "
        f"under {instrument_table(ticker)}, write {choices}."
    )
    yield DataIssue(ticker, IssueKind.RESCALED, detail, is_warning=True)


def _factor(changes: Iterable[Restatement]) -> float:
    return prod((each.new_close or 0) / each.old_close for each in changes)


def _is_large(changes: Iterable[Restatement]) -> bool:
    return abs(_factor(changes) - 1) > LARGEST_USUAL_DIVIDEND


def _ratio(factor: float) -> float:
    """New shares for one old: the nearest round ratio, such as 3/2 or 1/10, if one is near."""
    size = max(factor, 1 / factor)
    if isclose(nearest := round(2 * size) / 2, size, rel_tol=_DIVIDEND_SLACK):
        size = nearest
    return size if factor < 1 else 1 / size
