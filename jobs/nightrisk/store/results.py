"""One run's results, in and out of their tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, get_args, get_origin, get_type_hints

import sqlalchemy as sa

from nightrisk.domain.models import ChartSeries, SpecScore
from nightrisk.domain.results import Results, headline
from nightrisk.store import schema
from nightrisk.store.columns import from_row, insert_row, insert_rows
from nightrisk.store.documents import digest, from_json, load_documents, save_document, to_json

_HINTS = get_type_hints(Results)


def save_results(connection: sa.Connection, run_id: int, results: Results) -> None:
    def save(table: sa.Table, rows: Iterable[dict[str, Any]]) -> None:
        numbered = (row | {"run_id": run_id, "line": line} for line, row in enumerate(rows))
        insert_rows(connection, table, numbered)

    for name, table in schema.RESULT_TABLES.items():
        part = getattr(results, name) or ()
        save(table, map(vars, part if isinstance(part, tuple) else [part]))
    save(
        schema.holding_scores,
        [
            {"ticker": ticker, "set_id": _save_score_set(connection, list(scores))}
            for ticker, scores in groupby(results.scores, key=lambda score: score.ticker)
        ],
    )
    save(
        schema.charts,
        [
            vars(series) | {"x_id": save_document(connection, series.x), "y": to_json(series.y)}
            for series in results.charts
        ],
    )


def load_results(connection: sa.Connection, run_id: int) -> Results:
    return Results(
        **{name: load_part(connection, run_id, name) for name in schema.RESULT_TABLES},
        scores=_load_scores(connection, run_id),
        charts=_load_charts(connection, run_id),
    )


def load_part(connection: sa.Connection, run_id: int, name: str) -> Any:
    """One field of `Results`: a tuple of rows, or a single value."""
    hint = _HINTS[name]
    kind = (get_args(hint) or [hint])[0]
    values = tuple(
        from_row(kind, row) for row in _rows(connection, schema.RESULT_TABLES[name], run_id)
    )
    return values if get_origin(hint) is tuple else next(iter(values), None)


def headline_var_pct(connection: sa.Connection, run_id: int) -> float:
    nav: float = load_part(connection, run_id, "valuation").nav
    return 100 * headline(load_part(connection, run_id, "risk")).var / nav


def _rows(connection: sa.Connection, table: sa.Table, run_id: int) -> Sequence[sa.Row[Any]]:
    query = sa.select(table).where(table.c.run_id == run_id).order_by(table.c.line)
    return connection.execute(query).all()


def _save_score_set(connection: sa.Connection, scores: list[SpecScore]) -> int:
    """A holding's scores hold for a month, so all its nights point at one set."""
    rows = [vars(replace(score, ticker="")) for score in scores]
    sha256 = digest(to_json(rows))
    sets = schema.score_sets
    set_id: int | None = connection.scalar(sa.select(sets.c.id).where(sets.c.sha256 == sha256))
    if set_id is None:
        set_id = insert_row(connection, sets, sha256=sha256)
        numbered = (row | {"set_id": set_id, "line": line} for line, row in enumerate(rows))
        insert_rows(connection, schema.spec_scores, numbered)
    return set_id


def _load_scores(connection: sa.Connection, run_id: int) -> tuple[SpecScore, ...]:
    holdings, scores = schema.holding_scores, schema.spec_scores
    rows = connection.execute(
        sa.select(holdings.c.ticker, scores)
        .join(scores, scores.c.set_id == holdings.c.set_id)
        .where(holdings.c.run_id == run_id)
        .order_by(holdings.c.line, scores.c.line)
    )
    return tuple(from_row(SpecScore, row) for row in rows)


def _load_charts(connection: sa.Connection, run_id: int) -> tuple[ChartSeries, ...]:
    rows = _rows(connection, schema.charts, run_id)
    axes = load_documents(connection, (row.x_id for row in rows))
    return tuple(
        from_row(ChartSeries, row, x=tuple(axes[row.x_id]), y=tuple(from_json(row.y)))
        for row in rows
    )
