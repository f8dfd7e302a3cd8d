"""Each portfolio's dated books, append-only. Reading up to a row gives what was known then."""

from collections.abc import Collection, Mapping
from datetime import date

import sqlalchemy as sa

from nightrisk.domain.books import CASH, Book, Holding
from nightrisk.store import schema
from nightrisk.store.columns import insert_row
from nightrisk.store.documents import (
    holding_document,
    load_document,
    load_documents,
    save_document,
    stored_holding,
)
from nightrisk.store.runs import ensure_portfolio, portfolio_id, unvoided

_books = schema.books.c


def load_books(
    connection: sa.Connection,
    portfolio: str,
    since: date,
    last_row: int | None = None,
    seen_by: int | None = None,
) -> tuple[Book, ...]:
    """The book in force on `since` and all later ones, oldest first.

    With `last_row` and `seen_by`, as they were for the run of that ID, which pinned that row.
    """
    owned = _books.portfolio_id == portfolio_id(portfolio)
    query = sa.select(schema.books).where(owned, unvoided(schema.books, seen_by))
    if last_row is not None:
        query = query.where(_books.id <= last_row)
    latest = {row.day: row.holdings_id for row in connection.execute(query.order_by(_books.id))}
    days = sorted(day for day, document_id in latest.items() if document_id is not None)
    first = max((day for day in days if day <= since), default=since)
    days = [day for day in days if day >= first]
    holdings = {
        document_id: tuple(stored_holding(row) for row in rows)
        for document_id, rows in load_documents(connection, (latest[day] for day in days)).items()
    }
    return tuple(Book(day, holdings[latest[day]]) for day in days)


def former_holdings(
    connection: sa.Connection, portfolio: str, tickers: Collection[str]
) -> tuple[Holding, ...]:
    """Those tickers as last held in any book, even a replaced one. Cash is like `CASH.EUR`."""
    query = sa.select(_books.holdings_id).where(_books.portfolio_id == portfolio_id(portfolio))
    found: dict[str, Holding] = {}
    for document_id in connection.scalars(query.order_by(_books.id.desc())).all():
        if len(found) == len(tickers):
            break
        for row in load_document(connection, document_id) if document_id else ():
            name = f"{CASH}.{row['currency']}" if row["kind"] == "cash" else row["ticker"]
            if name in tickers:
                found.setdefault(name, stored_holding(row))
    return tuple(found.values())


def append_books(
    connection: sa.Connection, portfolio: str, changes: Mapping[date, Book | None]
) -> int:
    """Add or replace each day's book, or withdraw it with None. Returns the last row's ID."""
    owner = ensure_portfolio(connection, portfolio)
    for day, book in sorted(changes.items()):
        holdings_id = book and save_document(connection, list(map(holding_document, book.holdings)))
        insert_row(connection, schema.books, portfolio_id=owner, day=day, holdings_id=holdings_id)
    return connection.scalar(sa.select(sa.func.max(_books.id))) or 0
