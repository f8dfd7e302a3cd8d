"""What has been done and what is outstanding, for the scheduler and for `nightrisk status`."""

from dataclasses import dataclass
from datetime import date

from nightrisk.domain.limits import Breach
from nightrisk.domain.mail import DeliveryOutcome
from nightrisk.domain.results import Run
from nightrisk.pipeline.desk import Desk
from nightrisk.store import publications, runs
from nightrisk.store.breaches import load_breaches
from nightrisk.store.results import headline_var_pct, load_part


@dataclass(frozen=True)
class PortfolioStatus:
    """`unfinished` are the last attempts at later dates, or at revising the latest."""

    portfolio: str
    latest: Run | None
    var_pct: float | None
    unfinished: tuple[Run, ...]
    open_breaches: tuple[Breach, ...]


def finished_days(desk: Desk, portfolio: str) -> set[date]:
    """Nights with results. The latest stays unfinished while a retry might bring missing prices."""
    with desk.database.reading() as connection:
        nights = [run for run in runs.all_runs(connection, portfolio) if run.kind == "night"]
        days = {run.as_of for run in nights if run.has_results}
        latest = runs.latest_run(connection, portfolio, nights_only=True)
        if latest and load_part(connection, latest.run_id, "valuation").stale_pct > 0:
            days.discard(latest.as_of)
    return days


def first_day(desk: Desk, portfolio: str) -> date | None:
    with desk.database.reading() as connection:
        attempts = runs.all_runs(connection, portfolio)
    return min((run.as_of for run in attempts if run.kind == "night"), default=None)


def packed_months(desk: Desk) -> set[str]:
    with desk.database.reading() as connection:
        return publications.packed_months(connection)


def has_pending_work(desk: Desk) -> bool:
    with desk.database.reading() as connection:
        waiting = publications.deliveries_in(connection, "pending", "sending")
        return bool(waiting or publications.unrendered(connection))


def portfolio_status(desk: Desk, portfolio: str) -> PortfolioStatus:
    with desk.database.reading() as connection:
        latest = runs.latest_run(connection, portfolio)
        var_pct = headline_var_pct(connection, latest.run_id) if latest else None
        last_attempts = {run.as_of: run for run in runs.all_runs(connection, portfolio)}
        breaches = load_breaches(connection, portfolio)
    unfinished = tuple(
        run
        for day, run in sorted(last_attempts.items())
        if not run.has_results
        and (latest is None or day >= latest.as_of or run.status == "running")
    )
    still_open = tuple(breach for breach in breaches if breach.closed_on is None)
    return PortfolioStatus(portfolio, latest, var_pct, unfinished, still_open)


def undelivered(desk: Desk) -> list[tuple[str, DeliveryOutcome]]:
    """Each message's subject, with a recipient that it is not known to have reached."""
    with desk.database.reading() as connection:
        stuck = publications.deliveries_in(connection, "pending", "sending", "refused", "unknown")
        bodies = {key: publications.load_publication(connection, key).body for key in stuck}
    return [
        (body.subject if (body := bodies[key]) else "(not yet rendered)", outcome)
        for key, outcomes in stuck.items()
        for outcome in outcomes
    ]
