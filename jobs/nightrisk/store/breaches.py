"""The breach register. Events are only ever added."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, Literal

import sqlalchemy as sa

from nightrisk.domain.limits import Breach, BreachEvent, LimitUse
from nightrisk.domain.results import Run
from nightrisk.errors import InputError
from nightrisk.store import schema
from nightrisk.store.columns import from_row, insert_row
from nightrisk.store.runs import all_runs, ensure_portfolio, latest_run, portfolio_id

_breaches = schema.breaches.c
_events = schema.breach_events.c
_runs = schema.runs.c
_uses = schema.RESULT_TABLES["limits"].c


def update_register(
    connection: sa.Connection, run: Run, uses: Sequence[LimitUse], cause: str, now: datetime
) -> None:
    """Open and close breaches by a night's limit use. A rerun of an older date changes nothing."""
    if latest_run(connection, run.portfolio, nights_only=True) != run:
        return
    register = load_breaches(connection, run.portfolio)
    still_open = {each.limit_name: each.breach_id for each in register if each.closed_on is None}
    for use in uses:
        reading = f"{use.used_pct:.0f}% of the limit"
        if use.status == "breach" and use.name not in still_open:
            breach_id = insert_row(
                connection,
                schema.breaches,
                portfolio_id=ensure_portfolio(connection, run.portfolio),
                limit_name=use.name,
                opened_on=run.as_of,
                cause=cause,
            )
            event = BreachEvent("opened", run.as_of, now, None, reading)
            _append(connection, breach_id, run.run_id, event)
        elif use.status != "breach" and use.name in still_open:
            event = BreachEvent("closed", run.as_of, now, None, reading)
            _append(connection, still_open[use.name], run.run_id, event)


def annotate(
    connection: sa.Connection,
    breach_id: int,
    kind: Literal["acknowledged", "note"],
    author: str,
    note: str,
    now: datetime,
) -> Breach:
    """Add a person's acknowledgement or note. Neither closes the breach."""
    owners = sa.select(_breaches.id, schema.portfolios.c.name).join(schema.portfolios)
    portfolio = {row.id: row.name for row in connection.execute(owners)}.get(breach_id)
    night = latest_run(connection, portfolio, nights_only=True) if portfolio else None
    if night is None:
        raise InputError(f"There is no breach {breach_id}. `nightrisk breach list` shows them.")
    last_run = max(run.run_id for run in all_runs(connection, night.portfolio) if run.revision)
    _append(connection, breach_id, last_run, BreachEvent(kind, night.as_of, now, author, note))
    register = load_breaches(connection, night.portfolio)
    return next(breach for breach in register if breach.breach_id == breach_id)


def load_breaches(
    connection: sa.Connection, portfolio: str, *, at: Run | None = None, before: bool = False
) -> tuple[Breach, ...]:
    """The register now, or for the date of run `at` just after it was recorded, or `before`."""
    owned = _breaches.portfolio_id == portfolio_id(portfolio)
    query = sa.select(schema.breach_events).join(schema.breaches).where(owned)
    if at:
        by_the_run = (_events.run_id == at.run_id) & _events.kind.in_(
            [] if before else ["opened", "closed"]
        )
        query = query.where((_events.run_id < at.run_id) | by_the_run, _events.as_of <= at.as_of)
    events: dict[int, list[BreachEvent]] = {}
    for row in connection.execute(query.order_by(_events.id)):
        events.setdefault(row.breach_id, []).append(from_row(BreachEvent, row))
    rows = connection.execute(sa.select(schema.breaches).where(owned).order_by(_breaches.id)).all()
    return tuple(
        _breach(connection, portfolio, row, events[row.id], at) for row in rows if row.id in events
    )


def _breach(
    connection: sa.Connection,
    portfolio: str,
    row: sa.Row[Any],
    events: list[BreachEvent],
    at: Run | None,
) -> Breach:
    closed_on = next((event.as_of for event in events if event.kind == "closed"), None)
    through = closed_on or (at.as_of if at else date.max)
    forecasts = schema.forecasts.c  # one for each trading day, whether or not its night was run
    days = connection.scalars(
        sa.select(forecasts.as_of).where(
            forecasts.portfolio_id == row.portfolio_id,
            forecasts.as_of.between(row.opened_on, through),
        )
    )
    days_open = len(
        {row.opened_on, *days, *([at.as_of] if at and not closed_on else [])} - {closed_on}
    )
    peak = connection.scalar(
        sa.select(sa.func.max(_uses.used_pct))
        .join(schema.runs)
        .where(
            _runs.portfolio_id == row.portfolio_id,
            _runs.as_of.between(row.opened_on, through),
            _runs.id <= at.run_id if at else sa.true(),
            _uses.name == row.limit_name,
        )
    )
    return from_row(
        Breach,
        row,
        breach_id=row.id,
        portfolio=portfolio,
        closed_on=closed_on,
        days_open=days_open,
        peak_used_pct=peak,
        acknowledged_by=next((each.author for each in events if each.kind == "acknowledged"), None),
        events=tuple(events),
    )


def _append(connection: sa.Connection, breach_id: int, run_id: int, event: BreachEvent) -> None:
    insert_row(connection, schema.breach_events, breach_id=breach_id, run_id=run_id, **vars(event))
