"""`nightrisk report`: any past date, revision or month, rendered from the database alone."""

import re
from datetime import date

from nightrisk.domain.results import Run
from nightrisk.errors import InputError
from nightrisk.pipeline.desk import Desk
from nightrisk.pipeline.publish import Published, render_daily
from nightrisk.store import runs
from nightrisk.store.nights import load_recorded_run


def daily_reports(
    desk: Desk, name: str | None, as_of: date | None, run_id: int | None
) -> tuple[Published, ...]:
    if run_id is None:
        chosen = _current_runs(desk, name, as_of)
    else:
        with desk.database.reading() as connection:
            chosen = [load_recorded_run(connection, run_id)]
        run = chosen[0]
        if name not in (None, run.portfolio) or as_of not in (None, run.as_of):
            raise InputError(
                f"Run {run_id} is for {run.portfolio!r} on {run.as_of}. Give --run-id alone."
            )
    return tuple(render_daily(desk, run.run_id) for run in chosen)


def pack_month(desk: Desk, month: str | None, as_of: date | None) -> str:
    """The month asked for, or else that of the latest run. It must have results."""
    if month and not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month):
        raise InputError(f"--month {month!r} is not a month. Write it like 2024-08.")
    with desk.database.reading() as connection:
        months = {
            f"{run.as_of:%Y-%m}"
            for name in runs.portfolio_names(connection)
            for run in runs.all_runs(connection, name)
            if run.has_results
        }
    month = month or (f"{as_of:%Y-%m}" if as_of else max(months, default=None))
    if month is None or month not in months:
        raise InputError(
            f"Nothing has been recorded{f' for {month}' if month else ''}. "
            "Run `nightrisk run` or `nightrisk backfill` for that month first."
        )
    return month


def _current_runs(desk: Desk, name: str | None, as_of: date | None) -> list[Run]:
    names = [name] if name else [portfolio.name for portfolio in desk.config.portfolio]
    with desk.database.reading() as connection:
        latest = [runs.latest_run(connection, each, through=as_of or date.max) for each in names]
    chosen = [run for run in latest if run and as_of in (None, run.as_of)]
    if not chosen:
        raise InputError(
            f"There are no results for {', '.join(map(repr, names))}"
            f"{f' on {as_of}' if as_of else ''}. `nightrisk query revisions` lists what there is."
        )
    return chosen
