"""Commands that write a new workspace: `demo` and `init`."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import typer

from nightrisk.cli.nights import show_delivery, show_night
from nightrisk.cli.options import DEFAULT_CONFIG, ConfigFile, Verbose, start
from nightrisk.cli.output import finish, say


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("demo"),
    config_file: ConfigFile = DEFAULT_CONFIG,
    verbose: Verbose = False,
) -> None:
    """Write a workspace with real historical prices, and run a few nights and a committee pack."""
    from nightrisk.pipeline.backfill import backfill
    from nightrisk.pipeline.deliver import deliver_pending
    from nightrisk.pipeline.failure import Failure
    from nightrisk.pipeline.progress import packed_months
    from nightrisk.pipeline.publish import Outputs, publish_pack
    from nightrisk.pipeline.run import run_portfolios
    from nightrisk.pipeline.workspace import write_demo
    from nightrisk.wiring import working_context

    days = [date.fromisoformat(day) for day in write_demo(folder / config_file)]
    config = start(folder / config_file, verbose)
    say(config.reports.note)
    say("The first run after installing also compiles the engine, which takes a minute or two.")
    with working_context(config) as context:
        month_start = days[0].replace(day=1)  # so that the committee has a whole month to review
        endings = backfill(context, None, month_start, days[0] - timedelta(days=1))
        finish([str(ending) for ending in endings if isinstance(ending, Failure)])
        for day in days:
            is_last = day == days[-1]
            summary = run_portfolios(context, None, day, Outputs(report=is_last, mail=is_last))
            show_night(summary, with_files=False)
        if (month := f"{days[-1]:%Y-%m}") not in packed_months(context):
            pack = publish_pack(context, month)
            finish([pack.problem] if pack.problem else [])
        deliveries = (*summary.delivered, *deliver_pending(context))
        say(f"\nReport: {config.reports.dir / 'demo' / f'{days[-1]}.pdf'}")
        say(f"Committee pack: {config.reports.dir / 'committee' / f'{days[-1]:%Y-%m}.pdf'}")
        say(f"Database: {context.database.path}")
    for delivered in deliveries:
        show_delivery(delivered)
    if not deliveries:
        say(f"Mail: {config.mail.outbox}")
    say(f"\nNext, try: nightrisk query today -c {folder / config_file}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    config_file: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write a commented configuration and a positions file to edit."""
    from nightrisk.pipeline.workspace import write_starter

    for path in write_starter(folder / config_file):
        say(f"Wrote {path}")
    say(f"Edit both, then run: nightrisk run -c {folder / config_file}")
