"""Three portfolios, every night from February to April 2020: `python -m benchmarks.quarter DIR`.

It uses the commands alone, as a desk would. A vendor corrects a price, two files come late,
breaches are acknowledged, each month has its pack, and an auditor asks about the corrected night.
At the end every night's NAV and P&L must equal those worked out in `world.py`. The folder keeps a
transcript, and `nights.csv` with each night's time, memory and database growth. Run again on the
same folder, it goes on after the last night in that file.
"""

import argparse
import io
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Usage, markdown, measured
from benchmarks.quarter import deliveries
from benchmarks.quarter.world import EVE, INDEX_DATES, World, load, navs

MISHAPS = (deliveries.BAD_PRINT, deliveries.LATE_PRICES, deliveries.LATE_EXPORT)
MISSED_NIGHT = "2020-02-17"  # only London was open. The pack points it out, and it is run last
TOLERANCE_OF_NAV = 1e-5  # smaller changes of price count as a vendor's rounding


@dataclass(frozen=True)
class Desk:
    program: Path
    folder: Path

    def nightrisk(self, *arguments: str, status: int = 0) -> Usage:
        command = [str(self.program), *arguments, "-c", str(self.folder / "nightrisk.toml")]
        usage = measured(command, self.folder / "last.log", status)
        with (self.folder / "transcript.txt").open("a") as transcript:
            transcript.write(f"$ nightrisk {' '.join(arguments)}\n{usage.output}\n")
        return usage

    def ask(self, *question: str) -> pd.DataFrame:
        answer = self.nightrisk("query", *question, "--format", "csv").output
        return pd.read_csv(io.StringIO(answer))

    def database_mb(self) -> float:
        return sum(file.stat().st_size for file in self.folder.glob("nightrisk.db*")) / 1e6


def live_a_day(desk: Desk, world: World, day: pd.Timestamp) -> dict[str, object]:
    before_mb = desk.database_mb()
    deliveries.deliver(world, desk.folder, day, with_mishaps=True)
    usage = desk.nightrisk("run", "-v", status=int(day == deliveries.LATE_PRICES))
    if day in MISHAPS:
        deliveries.deliver(world, desk.folder, day, with_mishaps=False)
        desk.nightrisk("run", "-v")
    if "breach" in usage.output:
        for breach in desk.ask("SELECT breach_id FROM v_breaches WHERE status = 'open'").breach_id:
            reply = "--by", "Risk manager", "--note", "Markets moved. Referred to the committee."
            desk.nightrisk("breach", "ack", str(breach), *reply)
    row: dict[str, object] = {
        "night": f"{day:%Y-%m-%d}",
        "seconds": round(usage.seconds, 1),
        "peak_gb": round(usage.peak_gb, 2),
        "growth_mb": round(desk.database_mb() - before_mb, 1),
        "pack_seconds": None,
        "pack_peak_gb": None,
    }
    if day in INDEX_DATES[1:]:
        pack = desk.nightrisk("report", "committee", "--month", f"{day:%Y-%m}", "--mail")
        row |= {"pack_seconds": round(pack.seconds, 1), "pack_peak_gb": round(pack.peak_gb, 2)}
    return row


def answer_the_auditor(desk: Desk) -> None:
    """What was reported on the night of the wrong price, and can each version be reproduced?"""
    night = "--as-of", f"{deliveries.BAD_PRINT:%Y-%m-%d}"
    desk.nightrisk("query", "SELECT * FROM v_restatements")
    desk.nightrisk("query", "revisions", *night)
    for run_id in desk.ask("SELECT run_id, as_of FROM v_runs", *night).run_id:
        desk.nightrisk("reproduce", str(run_id))
        desk.nightrisk("report", "daily", "--run-id", str(run_id))


def worst_error_of_nav(desk: Desk, world: World) -> float:
    """The largest gap between our own NAV or P&L and nightrisk's, as a fraction of NAV."""
    found = desk.ask(
        "SELECT portfolio, as_of, pnl_date, v.nav, pnl_pct FROM v_valuation v JOIN v_backtest"
        " USING (portfolio, as_of) WHERE is_official AND confidence = 0.99"
    )
    print(f"\n{len(found)} nights have a P&L to check.")
    errors = []
    for name, as_of, pnl_date, reported_nav, pnl_pct in found.itertuples(index=False):
        day, next_day = pd.Timestamp(as_of), pd.Timestamp(pnl_date)
        believed, held_on = deliveries.first_recorded(world, day)
        before, after = (navs(believed, held_on, close)[name] for close in (day, next_day))
        errors.append(reported_nav / navs(world, day, day)[name] - 1)
        errors.append(pnl_pct / 100 - (after / before - 1))
    return float(np.abs(errors).max())


def summary(nights: pd.DataFrame) -> str:
    month = nights.night.str[:7]
    kinds = {
        "First night": nights.iloc[:1],
        "A month's first night": nights[month != month.shift()].iloc[1:],
        "Other nights": nights[month == month.shift()],
    }
    rows = [
        (
            *(title, len(kind), f"{kind.seconds.median():.0f} s", f"{kind.seconds.max():.0f} s"),
            *(f"{kind.peak_gb.max():.2f} GB", f"+{kind.growth_mb.mean():.1f} MB"),
        )
        for title, kind in kinds.items()
    ]
    packs = nights.dropna()
    times = f"{packs.pack_seconds.median():.0f} s", f"{packs.pack_seconds.max():.0f} s"
    peak = f"{packs.pack_peak_gb.max():.2f} GB"
    columns = ("Work", "Count", "Median time", "Longest", "Peak memory", "Mean growth")
    return markdown(columns, [*rows, ("Committee pack", len(packs), *times, peak, "")])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quarter", description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder for the workspace")
    parser.add_argument("--names", type=int, default=480, help="the most holdings in a portfolio")
    parser.add_argument("--program", type=Path, default=Path(sys.executable).with_name("nightrisk"))
    options = parser.parse_args()
    desk, world = Desk(options.program, options.folder), load(options.names)
    desk.folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(Path(__file__).with_name("nightrisk.toml"), desk.folder)
    days = pd.DatetimeIndex(world.american[EVE:].index)
    record = desk.folder / "nights.csv"
    for day in days[len(pd.read_csv(record)) if record.exists() else 0 :]:
        row = pd.DataFrame([live_a_day(desk, world, day)])
        row.to_csv(record, mode="a", header=not record.exists(), index=False)
    print(summary(pd.read_csv(record)), flush=True)
    desk.nightrisk("run", "--as-of", MISSED_NIGHT)
    answer_the_auditor(desk)
    error = worst_error_of_nav(desk, world)
    print(f"\nThe database holds {desk.database_mb():.0f} MB.")
    print(f"NAV and P&L are within {error:.0e} of NAV of an independent calculation.")
    if not error < TOLERANCE_OF_NAV:
        raise SystemExit("That is more than rounding.")


if __name__ == "__main__":
    main()
