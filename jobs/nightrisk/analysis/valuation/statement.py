"""A book's own values, prices and currencies against the price source's, at the book's date.

A disagreement means that the symbol is another instrument's, or that a quantity or unit is wrong.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nightrisk.analysis.valuation.confirmation import how_to_confirm
from nightrisk.analysis.valuation.lines import Line, quote_share
from nightrisk.analysis.valuation.listings import amount_currency, instrument, treatment
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.refusals import instrument_table
from nightrisk.analysis.valuation.valuations import Valuations
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.currencies import unit_size, whole_currency
from nightrisk.domain.issues import DataIssue, IssueKind
from riskcore.arrays import Bools, Floats, Ints
from riskcore.market.alignment import latest_bars

TOLERANCE = 1.1  # times: an intraday mark, another venue's close, or another fixing of the rate
MATERIAL = 0.005  # of gross exposure, over all the rows that disagree
_FAR_OFF = 5  # times, which no ordinary move of the market explains
_DAYS_BEFORE, _DAYS_AFTER = 3, 1  # trading days about its date on which a book may be priced
_OLDEST_EXPORT = 250  # trading days
_SAME_DAY = 1.02  # times, for most rows on the day that an old export was priced


@dataclass(frozen=True, eq=False)
class _Mark:
    """What a row says one share is worth, over what the source says, as (readings, days).

    There is a reading for each currency that the row's figure may be in, the likeliest first.
    """

    line: Line
    ratios: Floats

    @property
    def distance(self) -> Floats:
        """On each day, |ln ratio| of the closest reading; infinite where there is no price."""
        distances = np.abs(np.log(self.ratios))
        return np.asarray(np.where(np.isnan(distances), np.inf, distances).min(axis=0))


def statement_issues(
    settings: RunSettings, market: Market, valued: Valuations
) -> Iterator[DataIssue]:
    if valued.book.day in settings.confirmed:
        return
    lines = [
        line
        for line in valued.lines
        if treatment(settings, line.holding) == "listed" and line.ticker in market.histories
        if line.exposure[0]
    ]
    own = _own_row(market, valued)
    rows = np.arange(max(own - _OLDEST_EXPORT, 0), min(own + _DAYS_AFTER + 1, len(market.days)))
    marks = [mark for line in lines if (mark := _mark(settings, market, valued, line, rows))]
    days = rows >= own - _DAYS_BEFORE
    tolerance = np.log(_FAR_OFF if valued.is_pro_forma else TOLERANCE)  # its prices are unseen
    wrong = _disagreeing(marks, days, tolerance)
    if wrong and not valued.is_pro_forma and (priced_on := _day_priced(marks)) is not None:
        days[priced_on] = True
        wrong = _disagreeing(marks, days, tolerance)
        yield from _age_issues(settings, market, valued, int(rows[priced_on]))

    gaps = [abs(mark.line.exposure[0] * (ratio - 1)) for mark, ratio in wrong]
    is_material = sum(gaps) > MATERIAL * valued.gross[0]
    for mark, ratio in wrong:
        detail = _mismatch(settings, market, valued, mark.line, ratio)
        is_warning = bool(is_material or abs(np.log(ratio)) > np.log(_FAR_OFF))
        yield DataIssue(mark.line.ticker, IssueKind.VALUE_MISMATCH, detail, is_warning)
    marked = {mark.line.ticker for mark in marks}
    is_one_currency = len({line.holding.currency for line in lines}) == 1
    for line in lines:
        # Amounts that are all in one currency say nothing of where each holding is listed.
        if line.ticker not in marked and not (is_one_currency and line.holding.quantity is None):
            yield from _currency_issues(settings, market, line)


def _own_row(market: Market, valued: Valuations) -> int:
    return int(latest_bars(market.days, np.array([valued.book.day], dtype="datetime64[D]"))[0])


def _mark(
    settings: RunSettings, market: Market, valued: Valuations, line: Line, rows: Ints
) -> _Mark | None:
    """By the row's value and quantity, or else its price. None if it has neither."""
    holding, quoted_in = line.holding, market.listings[line.ticker].currency
    written_in = amount_currency(settings, holding)
    codes = [written_in, whole_currency(written_in), settings.currency]
    if holding.quantity and holding.value:
        stated = holding.value / holding.quantity
        codes += [] if holding.currency else [whole_currency(quoted_in)]
    elif holding.price:
        stated = holding.price
        codes += [quoted_in] if whole_currency(written_in) == line.currency else []
        codes = codes if holding.currency else [quoted_in, line.currency, settings.currency]
    else:
        return None
    quote = quote_share(market, line.ticker, valued.book.day, rows)
    units = np.array([unit_size(code) * market.rate(code).value[rows] for code in codes])
    return _Mark(line, abs(stated) * units / (quote.shares * quote.value))


def _disagreeing(
    marks: Sequence[_Mark], days: Bools, tolerance: float
) -> list[tuple[_Mark, float]]:
    """The marks that are near the source on none of `days`, each with its likeliest ratio."""
    wrong = []
    for mark in marks:
        distance = np.where(days, mark.distance, np.inf)
        if tolerance < distance.min(initial=np.inf) < np.inf:
            ratios = mark.ratios[:, distance.argmin()]
            wrong.append((mark, float(ratios[~np.isnan(ratios)][0])))
    return wrong


def _day_priced(marks: Sequence[_Mark]) -> int | None:
    """The place of the latest day whose closes nearly all rows have: a file may be an old export.

    One row alone would meet some day's price by chance.
    """
    if len(marks) < 2:
        return None
    distances = np.sort([mark.distance for mark in marks], axis=0)
    typical = distances[int(0.75 * len(marks))]
    best = len(typical) - 1 - int(typical[::-1].argmin())
    return best if typical[best] <= np.log(_SAME_DAY) else None


def _age_issues(
    settings: RunSettings, market: Market, valued: Valuations, row: int
) -> Iterator[DataIssue]:
    day = market.days[row].item()
    if row < _own_row(market, valued) - _DAYS_BEFORE:
        detail = f"The positions of {valued.book.day} are valued at the prices of {day}."
        is_warning = (market.as_of - day).days > settings.max_book_age_days
        if is_warning:
            remedy = how_to_confirm(settings, valued.book.day)
            detail += f" They may be that old. Export them again, or if they still hold, {remedy}"
        yield DataIssue("", IssueKind.OLD_POSITIONS, detail, is_warning)


def _mismatch(
    settings: RunSettings, market: Market, valued: Valuations, line: Line, ratio: float
) -> str:
    holding, listing = line.holding, market.listings[line.ticker]
    amount = f"{line.exposure[0]:,.0f} {settings.currency}"
    otherwise = ""
    if holding.quantity and holding.value:
        stated = f"value of {holding.value:,.0f} {amount_currency(settings, holding)}"
    else:
        stated = f"price of {holding.price:,.6g} {holding.currency or listing.currency}"
        otherwise = ' If the prices are those paid, set price = "" under [files.columns].'
    return (
        f"{line.ticker} counts as {amount}, at the source's price for {listing.symbol} of "
        f"{line.quote.price[0]:,.6g} {line.currency}. Its row's {stated} is about "
        f"{float(f'{ratio:.2g}'):,g} times what the source gives for {valued.book.day}. Correct "
        f"the row, or its symbol or currency under {instrument_table(line.ticker)}.{otherwise} "
        "If the source is right, " + how_to_confirm(settings, valued.book.day)
    )


def _currency_issues(settings: RunSettings, market: Market, line: Line) -> Iterator[DataIssue]:
    """For a row that has no value or price by which to tell whether it is the source's listing."""
    ticker, stated, listing = line.ticker, line.holding.currency, market.listings[line.ticker]
    is_declared = instrument(settings, ticker).currency is not None
    if stated and whole_currency(stated) != line.currency and not is_declared:
        detail = (
            f"The positions have {ticker} in {stated}, but the source quotes {listing.symbol} in "
            f"{listing.currency}, so it may be another instrument. Under {instrument_table(ticker)}"
            f', give its symbol, or confirm this one with currency = "{listing.currency}".'
        )
        yield DataIssue(ticker, IssueKind.CURRENCY_MISMATCH, detail, is_warning=True)
