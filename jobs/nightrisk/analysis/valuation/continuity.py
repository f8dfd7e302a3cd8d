"""Each book against the one before it, to tell trading from a damaged file.

A trade is paid for: it leaves the sum of the rows as it was. A file that is cut short, doubled,
rescaled or mislabelled does not, or else changes every row that it touches in the same way.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from nightrisk.analysis.valuation.book_change import (
    SAME_HOLDING,
    BookChange,
    compare_books,
    value_onwards,
)
from nightrisk.analysis.valuation.confirmation import DOUBT_LASTS, how_to_confirm
from nightrisk.analysis.valuation.contracts import contracts_among
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.valuations import NOTIONAL_NAV, Valuations, is_weight_book
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Book
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.phrases import listed

_Compare: TypeAlias = Callable[[Book, Book], BookChange | None]

MODEST_FLOW = 0.10  # of NAV
_TRIM = 0.20 + 1e-9  # of the book, which may go to or from cash that the file does not list
_RISK_MOVE = 0.15  # of the book's volatility
_GRADUAL = (0.55, 1.9)  # times: a row that changes by more has halved, doubled, gone or turned
_MOST_OPEN = 3
_MOST_NAMED = 3


def continuity_issues(
    settings: RunSettings, market: Market, books: Sequence[Book]
) -> Iterator[DataIssue]:
    """A warning if the book in force, or one of the last five weeks, broke with the one before.

    A break ends with a book that is confirmed, or that goes back to the last sound one.
    """
    known = [book for book in books if book.day <= market.as_of and book.holdings]
    if len(known) < 2:
        return
    since = min(market.as_of - DOUBT_LASTS, known[-1].day)

    following = dict(pairwise(book.day for book in known))
    is_costly = bool(contracts_among(settings, known[-1].holdings))  # each day is priced apart

    @cache
    def valued(day: date, later: date | None) -> Valuations:
        return value_onwards(settings, market, next(x for x in known if x.day == day), later)

    def compare(old: Book, new: Book) -> BookChange | None:
        before = valued(old.day, new.day if is_costly else None)
        after = valued(new.day, following.get(new.day, new.day) if is_costly else None)
        return compare_books(settings, market, before, after)

    breaks = _open_breaks(settings, compare, known, since)
    if breaks:  # it may only have mended one from just before
        breaks = _open_breaks(settings, compare, known, since - DOUBT_LASTS)
    if breaks and (broken := breaks[-1]).after.day >= since:
        day = broken.after.day
        detail = (
            f"The positions of {day} do not follow from those of {broken.before.day}. "
            f"{_total(settings, broken)} {_largest_changes(broken)}"
            f"Correct the file, or if it is right, {how_to_confirm(settings, day)}"
        )
        yield DataIssue("", IssueKind.NAV_MOVE, detail, is_warning=True)


def _open_breaks(
    settings: RunSettings, compare: _Compare, books: Sequence[Book], since: date
) -> list[BookChange]:
    """Those from that date on that no later book has ended, oldest first."""
    breaks: list[BookChange] = []
    for old, new in pairwise(books):
        if new.day < since or new.day in settings.confirmed:
            breaks = []
            continue
        mended = (at for at, each in enumerate(breaks) if _mends(compare, each, new))
        if (first := next(mended, None)) is not None:
            del breaks[first:]
        elif (change := compare(old, new)) and _is_break(change):
            breaks = [*breaks[-_MOST_OPEN + 1 :], change]
    return breaks


def _mends(compare: _Compare, broken: BookChange, book: Book) -> bool:
    sound = compare(broken.before, book)
    if sound is None or _is_break(sound):
        return False
    suspect = compare(broken.after, book)
    return suspect is None or sound.turnover < suspect.turnover


def _is_break(change: BookChange) -> bool:
    """Whether neither trading nor a modest flow explains the change."""
    scale = change.old.sum() if change.is_summed else np.abs(change.old).sum()
    multiples = change.multiples
    if not len(multiples):
        return False
    is_abrupt = (multiples < _GRADUAL[0]) | (np.isfinite(multiples) & (multiples > _GRADUAL[1]))
    is_alike = np.allclose(multiples, multiples[0], rtol=SAME_HOLDING)
    is_alike &= bool(is_abrupt.all() or change.is_changed.all())
    may_be_trim = not (change.is_summed or change.is_cash.any() or is_abrupt.any())
    if may_be_trim and (change.turnover if is_alike else change.unpaid) <= _TRIM * scale:
        return False
    is_turned = is_alike and multiples[0] < 0
    if (change.turnover if is_turned else change.unpaid) > MODEST_FLOW * scale:
        return True
    is_slip = is_alike or change.unpaid > change.turnover / 2 or _is_relabelled(change)
    return bool(is_slip) and change.moves_risk(_RISK_MOVE)


def _is_relabelled(change: BookChange) -> bool:
    """Whether the same quantities, or else amounts, stand against other tickers or currencies."""
    books = (change.before.holdings, change.after.holdings)
    if any(row.quantity for row in books[0]):
        before, after = (Counter(row.quantity or row.value for row in rows) for rows in books)
        return before == after
    was, now = (np.sort(side[change.is_changed]) for side in (change.old, change.new))
    is_replaced = np.isin(change.multiples, (0, np.inf))
    return bool(is_replaced.all() and np.allclose(was, now, rtol=SAME_HOLDING))


def _total(settings: RunSettings, change: BookChange) -> str:
    old, new = change.old.sum(), change.new.sum()
    if change.unpaid < change.turnover / 10:
        return "The holdings have changed, with no sign of a trade in the cash."
    if is_weight_book(change.before) and is_weight_book(change.after):
        nav = settings.nav or NOTIONAL_NAV
        return f"The weights add up to {new / nav:.0%}, where they made {old / nav:.0%}."
    return (
        f"At the same prices, the rows add up to {new:,.0f} {settings.currency}, where they made "
        f"{old:,.0f}" + (f" ({new / old - 1:+.1%})." if old > 0 else ".")
    )


def _largest_changes(change: BookChange) -> str:
    order = np.argsort(-np.abs(change.new - change.old), kind="stable")
    changed = order[change.is_changed[order]]
    rows = [_row(change.tickers[at], change.old[at], change.new[at]) for at in changed]
    if len(rows) > _MOST_NAMED + 1:
        rows[_MOST_NAMED:] = [f"{len(rows) - _MOST_NAMED:,} more rows have changed"]
    return f"{listed(rows)}. "


def _row(ticker: str, old: float, new: float) -> str:
    if not old or not new:
        return f"{ticker} is {'gone' if old else 'new'}"
    if old * new < 0:
        return f"{ticker} has changed sign"
    return f"{ticker} is {float(f'{new / old:.3g}'):,g} times its size"
