"""The fit cache, shared by all portfolios. Deleting any of it changes no figure."""

from collections.abc import Iterable, Mapping
from datetime import date

import sqlalchemy as sa

from nightrisk.store.columns import in_chunks, insert_rows
from nightrisk.store.schema import fits


def load_fits(connection: sa.Connection, keys: Iterable[str]) -> dict[str, bytes]:
    return {
        row.key: bytes(row.numbers)
        for chunk in in_chunks(keys)
        for row in connection.execute(sa.select(fits).where(fits.c.key.in_(chunk)))
    }


def save_fits(connection: sa.Connection, new: Mapping[str, bytes], keep_until: date) -> None:
    for chunk in in_chunks(new):
        present = set(connection.scalars(sa.select(fits.c.key).where(fits.c.key.in_(chunk))))
        rows = (
            {"key": key, "keep_until": keep_until, "numbers": new[key]}
            for key in chunk
            if key not in present
        )
        insert_rows(connection, fits, rows)


def prune_fits(connection: sa.Connection, as_of: date) -> None:
    connection.execute(fits.delete().where(fits.c.keep_until < as_of))
