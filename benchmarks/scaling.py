"""How fitting grows with names and days, on one core: `python -m benchmarks.scaling`.

Each size runs in its own process: all 30 specs cold for every name, then DCC. Only 380 stocks have
5,000 days, so at every size the names beyond those are real series played backwards.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import markdown, measured, timed, wide_prices
from riskcore.arrays import Floats
from riskcore.correlation.dcc import fit_dcc
from riskcore.volatility.fitting import fit_garch
from riskcore.volatility.specs import SPECS

SIZES = ((48, 1000), (48, 5000), (480, 1000), (480, 5000))


def residuals(returns_pct: Floats) -> Floats:
    return np.column_stack(
        [[fit_garch(y, spec) for spec in SPECS][-1].std_residuals for y in returns_pct.T]
    )


def fit_one_size(names: int, days: int) -> None:
    prices = wide_prices("prices/us_stocks.csv.gz").dropna(axis=1).to_numpy()[-days - 1 :]
    forwards = 100 * np.diff(np.log(prices), axis=0)
    returns_pct = np.hstack([forwards, forwards[::-1]])[:, :names]
    with threadpool_limits(1):
        fit_dcc(residuals(returns_pct[:600, :2]), composite_above=1)
        z, garch_seconds = timed(lambda: residuals(returns_pct))
        print(garch_seconds, timed(lambda: fit_dcc(z))[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, nargs=2, metavar=("NAMES", "DAYS"))
    if size := parser.parse_args().size:
        fit_one_size(*size)
        return
    rows = []
    for names, days in SIZES:
        command = [sys.executable, "-m", "benchmarks.scaling", "--size", str(names), str(days)]
        with tempfile.TemporaryDirectory() as folder:
            usage = measured(command, Path(folder, "log"))
        garch, dcc = map(float, usage.output.split()[-2:])
        each_us = 1e6 * garch / (names * days)
        times = (f"{garch:.1f} s", f"{each_us:.1f} µs", f"{dcc:.2f} s")
        rows.append((names, f"{days:,}", *times, f"{usage.peak_gb:.2f} GB"))
    print(markdown(("Names", "Days", "30 specs", "For each name and day", "DCC", "Memory"), rows))


if __name__ == "__main__":
    main()
