"""`nightrisk whatif`."""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nightrisk.cli.options import DEFAULT_CONFIG, ConfigFile, Portfolio, Verbose, date_option, start
from nightrisk.cli.output import say, show_table

if TYPE_CHECKING:
    from nightrisk.pipeline.whatif import Side


def whatif(
    trades: Annotated[
        Path, typer.Option(metavar="FILE", help="A ticker, and a signed quantity or value.")
    ],
    config_file: ConfigFile = DEFAULT_CONFIG,
    portfolio: Portfolio = None,
    as_of: Annotated[date | None, date_option("--as-of", "Default: the latest night.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    verbose: Verbose = False,
) -> None:
    """Show risk and limit use before and after trades funded from cash. Records nothing."""
    config = start(config_file, verbose)
    from nightrisk.pipeline.whatif import what_if
    from nightrisk.wiring import visiting_desk

    with visiting_desk(config) as desk:
        found = what_if(desk, portfolio, trades, as_of)
    run = found.run
    before, after = (dict(_readings(side, run.currency)) for side in (found.before, found.after))
    limits = [
        (old.name, old.max, old.used_pct, new.used_pct, old.status, new.status)
        for old, new in zip(found.before.measured.limits, found.after.measured.limits, strict=True)
    ]
    limit_columns = ("limit", "max", "used_before_pct", "used_after_pct", "before", "after")
    warnings = [issue.detail for issue in found.after.issues if issue not in found.before.issues]
    if as_json:
        uses = [dict(zip(limit_columns, row, strict=True)) for row in limits]
        heading = {"portfolio": run.portfolio, "as_of": str(run.as_of), "run_id": run.run_id}
        figures = {"before": before, "after": after, "limits": uses, "notes": warnings}
        say(json.dumps(heading | figures, indent=2))
        return
    say(f"{run.portfolio} at the close of {run.as_of} (run {run.run_id}). Nothing is recorded.\n")
    changes = ((name, old, after[name], after[name] - old) for name, old in before.items())
    show_table(("measure", "before", "after", "change"), changes, decimals=2)
    say()
    if limits:
        show_table(limit_columns, limits, decimals=2)
    else:
        say("No limits are set.")
    for warning in warnings:
        say(f"Note: {warning}")


def _readings(side: "Side", currency: str) -> Iterator[tuple[str, float]]:
    valuation = side.valuation
    yield f"NAV, {currency}", valuation.nav
    yield f"Cash, {currency}", valuation.cash
    yield f"Gross exposure, {currency}", valuation.gross_exposure
    official = [each for each in side.measured.risk if each.is_official and each.confidence == 0.99]
    for figure in sorted(official, key=lambda figure: figure.horizon_days):
        for name, amount in (("VaR", figure.var), ("ES", figure.es)):
            label = f"{figure.horizon_days}-day 99% {name}"
            yield f"{label}, {currency}", amount
            yield f"{label}, % of NAV", 100 * amount / valuation.nav
    worst = max((scenario.loss for scenario in side.measured.stress), default=0.0)
    yield "Worst stress loss, % of NAV", 100 * worst / valuation.nav
