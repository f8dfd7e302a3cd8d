"""How today's positions files change a portfolio's history of books."""

from collections.abc import Mapping, Sequence
from datetime import date

from nightrisk.domain.books import Book, Holding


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
    if not is_rerun and not (history and set(history[-1].holdings) == set(undated)):
        changes[as_of] = Book(as_of, undated)
    return changes


def apply_book_changes(
    stored: Sequence[Book], changes: Mapping[date, Book | None]
) -> tuple[Book, ...]:
    by_day = {book.day: book for book in stored} | dict(changes)
    return tuple(book for _, book in sorted(by_day.items()) if book)


def books_between(history: Sequence[Book], since: date, as_of: date) -> tuple[Book, ...]:
    """Those in force at some time in the span. Before the first book, it stands in."""
    first = max((book.day for book in history if book.day <= since), default=since)
    return tuple(book for book in history if first <= book.day <= as_of) or tuple(history[:1])
