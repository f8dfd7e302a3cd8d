"""Fits and forecasts kept on disk, so that a stopped study resumes where it was."""

import pickle
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.study import forecasts
from benchmarks.study.books import FIRST_DAY, LAST_DAY, Book
from benchmarks.study.forecasts import MARGINS, Series, Year, forecast_year, market_panel, months_of
from nightrisk.files import write_atomically
from riskcore.compiled import source_stamp
from riskcore.forecast.marginals import fit_missing_months, monthly_keys
from riskcore.parallel import Map
from riskcore.volatility.batch import ENGINE_VERSION

YEARS = range(int(str(FIRST_DAY)[:4]), int(str(LAST_DAY)[:4]) + 1)


def forecast_books(books: Sequence[Book], marginals: str, folder: Path, map_: Map) -> Series:
    """Every year's series, end to end. Results of other code or other books are never reused."""
    stamped = folder / f"forecasts-{source_stamp(Path(forecasts.__file__))}"
    series: Series = {}
    for market in dict.fromkeys(book.market for book in books):
        own = [book for book in books if book.market == market]
        label = f"{marginals}-{market}-{zlib.crc32(repr(own).encode()):08x}"
        paths = {year: stamped / f"{label}-{year}.pickle" for year in YEARS}
        missing = [year for year, path in paths.items() if not path.exists()]
        tasks = list(_tasks(own, marginals, missing, folder / f"fits-{ENGINE_VERSION}", map_))
        for year, result in zip(missing, map_(forecast_year, tasks), strict=True):
            _save(paths[year], result)
            print(f"Forecast {market} for {year} with {marginals} marginals", flush=True)
        years = [_load(path) for path in paths.values()]
        series |= {name: np.concatenate([year[name] for year in years]) for name in years[0]}
    return series


def _tasks(
    books: Sequence[Book], marginals: str, years: Sequence[int], folder: Path, map_: Map
) -> Iterator[Year]:
    """Fit what the years need, and give each year only its own part of the cache."""
    panel, settings = market_panel(books), MARGINS[marginals].joint.volatility
    known = {key: row for path in folder.glob("*.pickle") for key, row in _load(path).items()}
    months = [month for year in years for month in months_of(panel, year)]
    needed = dict.fromkeys(panel.tickers, months)
    for rows in fit_missing_months(panel, needed, settings, known, map_):
        _save(folder / f"{min(rows)}.pickle", rows)
        known |= rows
        print(f"Fitted {len(rows)} months of one instrument for {marginals} marginals", flush=True)
    for year in years:
        keys = monthly_keys(panel, dict.fromkeys(panel.tickers, months_of(panel, year)), settings)
        yield Year(marginals, year, books, {key: known[key] for key in keys})


def _save(path: Path, values: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, pickle.dumps(values))


def _load(path: Path) -> dict[str, Any]:
    return pickle.loads(path.read_bytes())
