"""Time and memory of the file readers, for a file and one ten times its size.

python -m benchmarks.readers [--names 480] [--days 5400]
"""

import argparse
import csv
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import openpyxl

from nightrisk.config.files import FilesSection
from nightrisk.sources.inspection import inspect_file

REPEATS = 3
SLOW_SHAPES = ("wide xlsx", "positions CSV")  # measured on a tenth of the days


def _wide_rows(names: int, days: int) -> Iterator[list[str]]:
    """A header, then random walks to six significant digits."""
    steps = np.random.default_rng(0).normal(0, 0.01, (days, names))
    dates = np.busday_offset(np.datetime64("1995-01-02"), np.arange(days))
    yield ["date", *(f"T{number}" for number in range(names))]
    for day, prices in zip(dates, 100 * np.exp(steps.cumsum(axis=0)), strict=True):
        yield [str(day), *(f"{price:.6g}" for price in prices)]


def _long_rows(names: int, days: int, amount: str) -> Iterator[list[str]]:
    rows = _wide_rows(names, days)
    tickers = next(rows)[1:]
    yield ["date", "ticker", amount]
    for day, *numbers in rows:
        yield from ([day, *pair] for pair in zip(tickers, numbers, strict=True))


def _write(path: Path, rows: Iterable[Sequence[str]], separator: str = ",") -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return path


def _write_german(folder: Path, names: int, days: int) -> Path:
    rows = ([cell.replace(".", ",") for cell in row] for row in _wide_rows(names, days))
    return _write(folder / "german.csv", rows, ";")


def _write_workbook(folder: Path, names: int, days: int) -> Path:
    book = openpyxl.Workbook(write_only=True)
    sheet, rows = book.create_sheet(), _wide_rows(names, days)
    sheet.append(next(rows))
    for day, *prices in rows:
        sheet.append([day, *map(float, prices)])
    book.save(folder / "wide.xlsx")
    return folder / "wide.xlsx"


WRITERS: dict[str, Callable[[Path, int, int], Path]] = {
    "wide CSV": lambda folder, *size: _write(folder / "wide.csv", _wide_rows(*size)),
    "wide CSV, decimal commas": _write_german,
    "long CSV": lambda folder, n, days: _write(folder / "long.csv", _long_rows(n, days, "close")),
    "wide xlsx": _write_workbook,
    "positions CSV": lambda folder, n, days: _write(
        folder / "book.csv", _long_rows(n, days, "qty")
    ),
}


def measure(path: Path) -> tuple[float, float]:
    """The best time in seconds, and the peak of memory in megabytes from a separate traced run."""
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        inspect_file(path, FilesSection())
        seconds.append(time.perf_counter() - start)
    tracemalloc.start()
    inspect_file(path, FilesSection())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak_bytes / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=480)
    parser.add_argument("--days", type=int, default=5400, help="of the larger file")
    options = parser.parse_args()

    print("| File | Names | Days | Seconds | Peak MB | Time ratio | Memory ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for shape, write in WRITERS.items():
            days = max(options.days // (100 if shape in SLOW_SHAPES else 10), 1)
            small, large = (
                measure(write(Path(folder), options.names, n)) for n in (days, 10 * days)
            )
            start = f"| {shape} | {options.names}"
            ratios = f"{large[0] / small[0]:.1f} | {large[1] / small[1]:.1f}"
            print(f"{start} | {days:,} | {small[0]:.2f} | {small[1]:.0f} | | |")
            print(f"{start} | {10 * days:,} | {large[0]:.2f} | {large[1]:.0f} | {ratios} |")


if __name__ == "__main__":
    main()
