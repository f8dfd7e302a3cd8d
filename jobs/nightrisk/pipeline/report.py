"""`nightrisk report`: any past date, revision or month, rendered from the database alone."""

from collections.abc import Sequence
from datetime import date

from nightrisk.domain.results import Run
from nightrisk.errors import InputError
from nightrisk.pipeline.context import JobContext
from nightrisk.pipeline.publish import Published, render_daily
from nightrisk.store import runs
from nightrisk.store.nights import load_recorded_run


def daily_reports(
    context: JobContext, names: Sequence[str], as_of: date | None, run_id: int | None
) -> tuple[Published, ...]:
    if run_id is None:
        chosen = _current_runs(context, names, as_of)
    else:
        with context.database.reading() as connection:
            chosen = [load_recorded_run(connection, run_id)]
        run = chosen[0]
        if set(names) - {run.portfolio} or as_of not in (None, run.as_of):
            raise InputError(
                f"Run {run_id} is for {run.portfolio!r} on {run.as_of}. Give --run-id alone."
            )
    return tuple(render_daily(context, run.run_id) for run in chosen)


def pack_month(context: JobContext, month: str | None, as_of: date | None) -> str:
    """The month asked for, or else that of the latest run."""
    if month or as_of:
        return month or f"{as_of:%Y-%m}"
    with context.database.reading() as connection:
        latest = [runs.latest_run(connection, name) for name in runs.portfolio_names(connection)]
    if not any(latest):
        raise InputError("Nothing has been recorded. Run `nightrisk run` first.")
    return f"{max(run.as_of for run in latest if run):%Y-%m}"


def _current_runs(context: JobContext, names: Sequence[str], as_of: date | None) -> list[Run]:
    """Each portfolio that is named must have results. Of all those configured, one will do."""
    wanted = dict.fromkeys(names or (portfolio.name for portfolio in context.config.portfolio))
    with context.database.reading() as connection:
        latest = [runs.latest_run(connection, each, through=as_of or date.max) for each in wanted]
    chosen = {run.portfolio: run for run in latest if run and as_of in (None, run.as_of)}
    missing = [name for name in wanted if name not in chosen]
    if missing and (names or not chosen):
        raise InputError(
            f"There are no results for {', '.join(map(repr, missing))}"
            f"{f' on {as_of}' if as_of else ''}. `nightrisk query revisions` lists what there is."
        )
    return list(chosen.values())
