"""Append-only curves and series. They share prices' batches, so one pin and one void serve both."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import sqlalchemy as sa

from nightrisk.domain.levels import LevelChange, Levels, LevelSpec
from nightrisk.store import schema
from nightrisk.store.columns import insert_row

FEED = "levels"

_ROW = np.dtype([("day", "M8[D]"), ("tenor", "f8"), ("level", "f8")])
_levels, _undone = schema.levels.c, schema.price_rollbacks.c


def load_levels(connection: sa.Connection, spec: LevelSpec, batch_id: int) -> Levels:
    """What was known once `batch_id` was stored, which may be nothing."""
    is_rolled_back = sa.exists().where(
        _undone.instrument_id == _levels.instrument_id,
        _undone.batch_id <= batch_id,
        _levels.batch_id.between(_undone.to_batch + 1, _undone.batch_id),
    )
    query = (
        sa.select(sa.cast(_levels.day, sa.Text), _levels.tenor_years, _levels.level_pct)
        .where(_levels.instrument_id == _instrument_id(spec).scalar_subquery())
        .where(_levels.batch_id <= batch_id, ~is_rolled_back)
        .order_by(_levels.batch_id)
    )
    with connection.execute(query) as result:
        rows = np.array(result.cursor.fetchall(), dtype=_ROW)
    return Levels.of_quotes(spec, rows["day"], rows["tenor"], rows["level"])


def append_levels(
    connection: sa.Connection, spec: LevelSpec, changes: Sequence[LevelChange], now: datetime
) -> None:
    """Store the changes, if there are any, as one batch."""
    if not changes:
        return
    instrument_id = connection.scalar(_instrument_id(spec)) or insert_row(
        connection, schema.instruments, feed=FEED, symbol=spec.symbol
    )
    batch_id = insert_row(connection, schema.price_batches, stored_at=now)
    keys = {"instrument_id": instrument_id, "batch_id": batch_id}
    rows = [
        keys | {"day": each.day, "tenor_years": each.tenor, "level_pct": each.new_pct}
        for each in changes
    ]
    connection.execute(schema.levels.insert(), rows)


def _instrument_id(spec: LevelSpec) -> sa.Select[int]:
    table = schema.instruments.c
    return sa.select(table.id).where(table.feed == FEED, table.symbol == spec.symbol)
