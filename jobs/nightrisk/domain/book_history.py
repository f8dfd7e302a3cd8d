"""How today's positions files change a portfolio's history of books."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from nightrisk.domain.books import Book, Holding
from nightrisk.domain.issues import DataIssue, IssueKind


def book_changes(
    stored: Sequence[Book],
    dated: Sequence[Book],
    undated: tuple[Holding, ...] | None,
    as_of: date,
    latest_night: date | None,
) -> dict[date, Book | None]:
    """Books to add or replace by day, with None for one to withdraw.

    Dated files are the whole truth from their first date on. Undated content that is new takes the
    as-of date, except in a rerun of an earlier date, which uses what was stored.
    """
    known = {book.day: book for book in stored}
    wanted = {book.day: book for book in dated}
    changes: dict[date, Book | None] = {
        day: book for day, book in wanted.items() if known.get(day) != book
    }
    if undated is None:
        first = min(wanted, default=date.max)
        return changes | {day: None for day in known if day > first and day not in wanted}
    is_rerun = bool(known) and as_of < max(*known, latest_night or date.min)
    history = apply_book_changes(stored, changes)
    if history and _only_adds_terms(undated, history[-1].holdings):
        changes[history[-1].day] = Book(history[-1].day, undated)
    elif not is_rerun and not (history and set(history[-1].holdings) == set(undated)):
        changes[as_of] = Book(as_of, undated)
    return changes


def as_if_stored(books: Sequence[Book], stored: Sequence[Book]) -> tuple[Book, ...]:
    """The books, but the stored one wherever it lacks only what release 0.1 did not read."""
    known = {book.day: book for book in stored}
    return tuple(
        old
        if (old := known.get(book.day)) and _only_adds_terms(book.holdings, old.holdings)
        else book
        for book in books
    )


def _only_adds_terms(holdings: Sequence[Holding], stored: Sequence[Holding]) -> bool:
    """Whether holdings differ from the stored ones, and only by stating what those all lack."""
    bare = {replace(row, price=None, multiplier=None, is_derivative=False) for row in holdings}
    return bare == set(stored) != set(holdings)


def late_book_issues(
    stored: Sequence[Book],
    changes: Mapping[date, Book | None],
    as_of: date,
    latest_night: date | None,
) -> tuple[DataIssue, ...]:
    """A warning if positions came, or changed, after a night that should have used them."""
    if not stored or latest_night is None:
        return ()
    history = apply_book_changes(stored, changes)
    late = [
        day
        for day in sorted(changes)
        if stored[0].day <= day <= latest_night and day < as_of
        if _held_on(stored, day) != _held_on(history, day)
    ]
    if not late:
        return ()
    detail = (
        f"The positions of {late[0]} arrived or changed after that day, so the figures recorded "
        f"from then to {latest_night} may be for another book. To revise a night, run it again "
        "with --as-of."
    )
    return (DataIssue("", IssueKind.LATE_POSITIONS, detail, is_warning=True),)


def _held_on(history: Sequence[Book], day: date) -> set[tuple[object, ...]]:
    """What sizes each holding. A statement's prices and descriptions may change without a trade."""
    book = next((each for each in reversed(history) if each.day <= day), None)
    return {
        (row.ticker, row.currency, row.quantity or (row.value, row.weight))
        for row in (book.holdings if book else ())
    }


def apply_book_changes(
    stored: Sequence[Book], changes: Mapping[date, Book | None]
) -> tuple[Book, ...]:
    by_day = {book.day: book for book in stored} | dict(changes)
    return tuple(book for _, book in sorted(by_day.items()) if book)


def books_between(history: Sequence[Book], since: date, as_of: date) -> tuple[Book, ...]:
    """Those in force at some time in the span. Before the first book, it stands in."""
    first = max((book.day for book in history if book.day <= since), default=since)
    return tuple(book for book in history if first <= book.day <= as_of) or tuple(history[:1])
