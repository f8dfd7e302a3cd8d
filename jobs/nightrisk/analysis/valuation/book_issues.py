"""Issues with tonight's book: its date, its NAV, and rows that are not valued in the usual way."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from nightrisk.analysis.valuation.continuity import MODEST_FLOW
from nightrisk.analysis.valuation.lines import Line, Status
from nightrisk.analysis.valuation.listings import amount_currency
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.refusals import why_unpriced
from nightrisk.analysis.valuation.valuations import Valuations, is_weight_book
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Book
from nightrisk.domain.currencies import SUBUNITS, unit_size, whole_currency
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.phrases import count

_FRESH_BOOK_DAYS = 7
_HABIT_DAYS = 10  # after this many books in a row, the next one is expected
_WEIGHTS_IN_PERCENT = 10


def book_issues(
    settings: RunSettings, market: Market, valued: Valuations, books: Sequence[Book]
) -> Iterator[DataIssue]:
    yield from _date_issues(settings, market, valued, books)
    yield from _nav_issues(settings, valued)
    yield from status_issues(settings, market, valued)
    for line in (line for line in valued.lines if not line.carried):
        yield from _amount_issues(settings, market, line, valued)


def status_issues(settings: RunSettings, market: Market, valued: Valuations) -> Iterator[DataIssue]:
    """Each row that is unmodelled or stale."""
    gross, is_sized = valued.gross[0], ~valued.is_unsized[0] & ~valued.is_cash
    shares = np.where(is_sized, valued.size[0] / (gross or np.nan), np.nan)
    for line, share in zip(valued.lines, shares, strict=True):
        yield from _status_issues(settings, market, line, share)


def nav_move_issues(
    settings: RunSettings, market: Market, before: Valuations, today: Valuations
) -> Iterator[DataIssue]:
    """A move of one book's NAV since the previous trading day that its returns do not explain."""
    old, new = float(before.nav[0]), float(today.nav[0])
    if before.book is not today.book or not old > 0 or before.is_unvalued.any():
        return
    pnl = sum(
        line.exposure[0] * np.expm1(np.nan_to_num(market.returns_pct[line.ticker][-1]) / 100)
        for line, is_at_risk in zip(before.lines, before.is_at_risk[0], strict=True)
        if is_at_risk and not line.carried
    )
    if (contracts := before.contracts(0)).holdings:
        pnl += contracts.pnl(np.nan_to_num([market.moves[x][-1] for x in contracts.factors]))
    if min(abs(new - old), abs(new - old - pnl)) > MODEST_FLOW * old:
        detail = (
            f"NAV went from {old:,.0f} to {new:,.0f} {settings.currency} ({new / old - 1:+.1%}), "
            f"but market moves explain {pnl / old:+.1%}. Check the prices for a split or a change "
            "of unit."
        )
        yield DataIssue("", IssueKind.NAV_MOVE, detail, is_warning=True)


def _date_issues(
    settings: RunSettings, market: Market, valued: Valuations, books: Sequence[Book]
) -> Iterator[DataIssue]:
    day = valued.book.day
    age_days = (market.as_of - day).days
    if age_days < 0:
        detail = f"The first known positions are those of {day}, so these figures are pro forma."
        yield DataIssue("", IssueKind.PRO_FORMA, detail)
    elif age_days and _came_daily(market, books, day):
        detail = (
            f"Positions came for every trading day up to {day}, but none have come since. These "
            "figures are for those. Run the night again once tonight's are there."
        )
        yield DataIssue("", IssueKind.OLD_POSITIONS, detail, is_warning=True)
    elif age_days > min(_FRESH_BOOK_DAYS, settings.max_book_age_days):
        age = count(age_days, "day")
        detail = f"The positions are those of {day}, {age} ago. Later trades are unknown."
        is_warning = age_days > settings.max_book_age_days and not is_weight_book(valued.book)
        yield DataIssue("", IssueKind.OLD_POSITIONS, detail, is_warning)


def _came_daily(market: Market, books: Sequence[Book], until: date) -> bool:
    days = market.days[market.days <= np.datetime64(until)][-_HABIT_DAYS:].tolist()
    return len(set(days) & {book.day for book in books}) == _HABIT_DAYS


def _nav_issues(settings: RunSettings, valued: Valuations) -> Iterator[DataIssue]:
    nav = f"{valued.nav[0]:,.0f} {settings.currency}"
    if valued.is_notional:
        detail = f"The positions are weights, so amounts assume a notional NAV of {nav}."
        yield DataIssue("", IssueKind.NOTIONAL_NAV, detail)
    if is_weight_book(valued.book):
        total = sum(each.weight or 0 for each in valued.book.holdings)
        if round(total, 4) != 1:
            detail = f"The weights add up to {total:,.2%} of NAV. The remainder is taken as cash."
            yield DataIssue(
                "", IssueKind.WEIGHT_REMAINDER, detail, abs(total) > _WEIGHTS_IN_PERCENT
            )
    elif abs((total := float(np.nansum(valued.exposure))) / valued.nav[0] - 1) > MODEST_FLOW:
        detail = f"NAV is set to {nav} in the configuration; the positions add up to {total:,.0f}."
        yield DataIssue("", IssueKind.NAV_SET, detail)


def _status_issues(
    settings: RunSettings, market: Market, line: Line, share: float
) -> Iterator[DataIssue]:
    ticker, status = line.ticker, line.status[0]
    size = "" if np.isnan(share) else f" It is {share:.1%} of gross exposure."
    if status == Status.unmodelled:
        cause = (
            "is declared unmodelled" if line.is_declared else why_unpriced(settings, market, line)
        )
        if not np.isnan(line.notional[0]):
            cause = (
                f"is a derivative with a notional of {line.notional[0]:,.0f} {settings.currency}"
            )
        if np.isnan(line.exposure[0]):
            size = " Its value is unknown, so NAV leaves it out too."
        detail = f"{ticker} {cause}, so the risk figures leave it out.{size}"
        is_closed = line.holding.quantity == 0 == line.exposure[0]
        is_warning = not (line.is_declared or is_closed)
        if line.unpriced:
            detail = f"{line.unpriced.reason} The risk figures leave it out.{size}"
            is_warning |= line.unpriced.is_mistake
        yield DataIssue(ticker, IssueKind.UNMODELLED, detail, is_warning)
    elif status == Status.stale:
        cause = (
            why_unpriced(settings, market, line)
            if line.is_unpriced[0]
            else _frozen(market, line.priced_by)
        )
        detail = f"{ticker} {cause}. Its last good value is used, and its risk still counts.{size}"
        yield DataIssue(ticker, IssueKind.STALE, detail, is_warning=True)


def _frozen(market: Market, ticker: str) -> str:
    bars = market.histories[ticker].bars
    since = np.flatnonzero(np.diff(bars.log_adjusted))[-1] + 1
    age = len(bars.dates) - 1 - since
    return f"has had the same price since {bars.dates[since]}, {count(int(age), 'trading day')} ago"


def _amount_issues(
    settings: RunSettings, market: Market, line: Line, valued: Valuations
) -> Iterator[DataIssue]:
    holding, quote, ticker = line.holding, line.quote, line.holding.ticker
    currency = amount_currency(settings, holding)
    if holding.quantity is None:
        if holding.value is not None and currency in SUBUNITS:
            detail = (
                f"The value of {ticker} is read in {currency}, as its row says: "
                f"{holding.value * unit_size(currency):,.2f} {whole_currency(currency)}."
            )
            yield DataIssue(ticker, IssueKind.VALUE_IN_HUNDREDTHS, detail)
        return
    if line.is_cash and line.is_declared and holding.value is None:
        if ticker not in market.histories:
            detail = f"{ticker} is treated as cash and has no price, so each unit is worth one."
            yield DataIssue(ticker, IssueKind.CASH_AT_PAR, detail)
        return
    if not np.isnan(quote.price[0]) and quote.shares[0] != 1:
        detail = (
            f"{ticker} split, so the {holding.quantity:,.10g} shares of {valued.book.day} "
            f"are counted as {holding.quantity * quote.shares[0]:,.10g}."
        )
        yield DataIssue(ticker, IssueKind.SPLIT, detail)
