"""The fit cache, shared by all portfolios. Deleting any of it changes no figure."""

from collections.abc import Iterable, Mapping
from datetime import date

import sqlalchemy as sa

from nightrisk.store.columns import in_chunks, insert_rows
from nightrisk.store.schema import fits


def load_fits(connection: sa.Connection, keys: Iterable[str]) -> dict[str, bytes]:
    numbers = sa.cast(fits.c.numbers, sa.LargeBinary)  # SQLite lets a damaged one be of any type
    query = sa.select(fits.c.key, numbers)
    return {
        key: bytes(packed)
        for chunk in in_chunks(keys)
        for key, packed in connection.execute(query.where(fits.c.key.in_(chunk)))
    }


def save_fits(connection: sa.Connection, new: Mapping[str, bytes], keep_until: date) -> None:
    """Each replaces any row of the same key, which was fitted again because it is damaged."""
    for chunk in in_chunks(new):
        connection.execute(fits.delete().where(fits.c.key.in_(chunk)))
        rows = ({"key": key, "keep_until": keep_until, "numbers": new[key]} for key in chunk)
        insert_rows(connection, fits, rows)


def prune_fits(connection: sa.Connection, as_of: date) -> None:
    connection.execute(fits.delete().where(fits.c.keep_until < as_of))
