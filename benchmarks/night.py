"""Whole nights, PDF included, beside arch's fits alone: `python -m benchmarks.night`.

Each night is a fresh `nightrisk run` with default settings on two cores, reading US stocks since
2007 from a CSV file. arch fits a sample of the same windows on two cores, and its time is scaled to
all 30 specs of every holding: once, warm, for an ordinary night, and cold for each month that the
first night fitted.
"""

import argparse
import shutil
import sqlite3
import sys
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.common import Usage, markdown, measured, timed, wide_prices
from benchmarks.garch import fit_arch
from riskcore.arrays import Floats
from riskcore.volatility.specs import SPECS

CORES = 2
WINDOW = 1000
SAMPLE_NAMES = 24
FIRST_NIGHT = "2026-07-28"
CONFIG = f"""
[prices]
source = "csv"
files = ["prices.csv"]
[compute]
workers = {CORES}
[[portfolio]]
name = "large"
positions = "positions.csv"
"""


def arch_seconds(y: Floats) -> tuple[float, float]:
    """All 30 specs cold, then warm a day later."""
    with threadpool_limits(1), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        fit_arch(y, SPECS[0], None)
        fits, cold = timed(lambda: [fit_arch(y[:-1], spec, None) for spec in SPECS])
        pairs = list(zip(SPECS, fits, strict=True))
        return cold, timed(lambda: [fit_arch(y[1:], spec, fit) for spec, fit in pairs])[1]


def write_book(folder: Path, prices: pd.DataFrame) -> None:
    folder.mkdir(parents=True)
    (folder / "nightrisk.toml").write_text(CONFIG)
    quantities = (100_000 / prices.loc[FIRST_NIGHT]).round().rename("quantity")
    quantities.rename_axis("ticker").to_csv(folder / "positions.csv")


def night(folder: Path, prices: pd.DataFrame) -> Usage:
    prices.to_csv(folder / "prices.csv")
    command = [sys.executable, "-m", "nightrisk", "run", "-v", "-c", str(folder / "nightrisk.toml")]
    return measured(command, folder / f"{prices.index[-1]:%Y-%m-%d}.log")


def rows_for(folder: Path, prices: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    names = prices.shape[1]
    write_book(folder, prices)
    first = night(folder, prices[:FIRST_NIGHT])
    with closing(sqlite3.connect(folder / "nightrisk.db")) as database:
        (rows,) = database.execute("SELECT COUNT(*) FROM fits").fetchone()
    first_mb = (folder / "nightrisk.db").stat().st_size / 1e6
    later = prices[FIRST_NIGHT:].index[1:]
    usages = sorted((night(folder, prices[:day]) for day in later), key=lambda each: each.seconds)
    growth_mb = ((folder / "nightrisk.db").stat().st_size / 1e6 - first_mb) / len(later)

    sample = prices.iloc[-WINDOW - 2 :].dropna(axis=1).sample(SAMPLE_NAMES, axis=1, random_state=0)
    with ProcessPoolExecutor(CORES) as pool:
        windows = 100 * np.diff(np.log(sample.to_numpy()), axis=0).T
        cold, warm = np.mean(list(pool.map(arch_seconds, windows)), axis=0) / CORES
    ordinary = Usage(usages[len(usages) // 2].seconds, max(each.peak_gb for each in usages), "")
    monthly_rows = rows - names  # the rest are the night's own refits
    for title, usage, fits, peer, size in (
        ("First night", first, monthly_rows, cold, f"{first_mb:.0f} MB"),
        ("Ordinary night", ordinary, names, warm, f"+{growth_mb:.1f} MB"),
    ):
        yield (
            *(title, str(names), f"{usage.seconds:.1f} s", f"{usage.peak_gb:.2f} GB", size),
            *(f"{30 * fits:,}", f"{fits * peer:,.0f} s", f"1/{fits * peer / usage.seconds:.1f}"),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, nargs="+", default=[48, 480])
    parser.add_argument("--keep", type=Path, help="leave the workspaces in this new folder")
    options = parser.parse_args()
    prices = wide_prices("prices/us_stocks.csv.gz")["2007":]
    longest = prices.count().sort_values(ascending=False, kind="stable").index
    root = options.keep or Path(tempfile.mkdtemp())
    write_book(root / "compile", prices[longest[:26]])
    night(root / "compile", prices[longest[:26]][:FIRST_NIGHT])
    rows = [row for n in options.names for row in rows_for(root / str(n), prices[longest[:n]])]
    columns = ("Work", "Names", "Time", "Peak memory", "Database", "arch's fits", "arch's time")
    print(markdown((*columns, "Ours ÷ arch's"), rows))
    if not options.keep:
        shutil.rmtree(root)


if __name__ == "__main__":
    main()
