"""How often real prices raise a data warning: `python -m benchmarks.alarms [--books N]`.

Each night is loaded as the job loads it, with all its checks and no fits. A book holds equal
amounts of stocks drawn at random, is rebalanced at each month's end, and has SPY as its benchmark.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.common import markdown, wide_prices
from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.inputs import RunInputs
from nightrisk.domain.issues import IssueKind
from nightrisk.domain.prices import PriceSeries
from nightrisk.domain.splicing import through
from nightrisk.sources.calendars import next_session, sessions

NIGHTS = 250
HISTORY_DAYS = 500  # before the first night; the checks look back a year
BENCHMARK = "SPY"
YEARS = (2019, 2021, 2023, 2025)  # the thresholds were chosen on other years
UNCLEAN = ["AMCR", "FERG", "SW"]  # stale for weeks at a time, which rightly warns
TARGET_PCT = 2

_SETTINGS = RunSettings(name="alarms", calendar="XNYS", benchmark=BENCHMARK)


def real_closes() -> pd.DataFrame:
    benchmark = wide_prices("prices/etfs.csv.gz")[BENCHMARK]
    return wide_prices("prices/us_stocks.csv.gz").drop(columns=UNCLEAN).join(benchmark)


def nightly_warnings(
    closes: pd.DataFrame, start: date, nights: int, names: int, seed: int
) -> list[set[IssueKind]]:
    """The kinds of warning on each night from `start`, for a book of stocks priced throughout."""
    first = int(closes.index.searchsorted(pd.Timestamp(start)))
    closes = closes.iloc[first - HISTORY_DAYS : first + nights]
    priced = closes.iloc[HISTORY_DAYS - 25 :].dropna(axis=1).columns.drop(BENCHMARK)
    draw = np.random.default_rng([seed, start.year]).permutation(priced.to_numpy())
    tickers = sorted(draw[:names])
    prices = {ticker: _series(ticker, closes[ticker]) for ticker in (*tickers, BENCHMARK)}
    books = list(_month_end_books(closes.iloc[HISTORY_DAYS - 25 :][tickers]))
    warnings = []
    for day in closes.index[HISTORY_DAYS:].date:
        inputs = RunInputs(
            as_of=day,
            books=tuple(book for book in books if book.day <= day),
            prices={ticker: through(series, day) for ticker, series in prices.items()},
            sessions={"XNYS": sessions("XNYS", closes.index[0].date(), next_session("XNYS", day))},
        )
        issues = load_snapshot(_SETTINGS, inputs).issues
        warnings.append({issue.kind for issue in issues if issue.is_warning})
    return warnings


def _series(ticker: str, closes: pd.Series) -> PriceSeries:
    known = closes.dropna()
    dates, close = known.index.to_numpy().astype("datetime64[D]"), known.to_numpy()
    return PriceSeries(ticker, "USD", dates, close, close, np.full(len(close), np.nan))


def _month_end_books(closes: pd.DataFrame) -> Iterator[Book]:
    """Each is bought with what the last is then worth."""
    quantities = 100_000 / closes.iloc[0]
    for day, row in closes.groupby(closes.index.to_period("M")).tail(1).iterrows():
        quantities = (quantities * row).mean() / row
        rows = (Holding(ticker, quantity=each) for ticker, each in quantities.items())
        yield Book(day.date(), tuple(rows))


def _row(period: str, names: int, books: Sequence[list[set[IssueKind]]]) -> tuple[object, ...]:
    rates_pct = np.array([100 * np.mean([bool(night) for night in book]) for book in books])
    kinds = Counter(kind for book in books for night in book for kind in night)
    return (
        period,
        names,
        len(books),
        f"{rates_pct.mean():.1f}%",
        f"{rates_pct.max():.1f}%",
        int(np.sum(rates_pct > TARGET_PCT + 1e-9)),
        ", ".join(f"`{kind}` {nights}" for kind, nights in kinds.most_common()),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=10, help="20-name books for each period")
    seeds = range(parser.parse_args().books)
    closes, march = real_closes(), date(2020, 3, 1)
    rows, every_year = [], []
    for year in YEARS:
        books = [nightly_warnings(closes, date(year, 1, 1), NIGHTS, 20, seed) for seed in seeds]
        rows.append(_row(str(year), 20, books))
        every_year += books
    rows.append(_row("All four", 20, every_year))
    large = nightly_warnings(closes, date(YEARS[-1], 1, 1), NIGHTS, 480, 0)
    rows.append(_row(str(YEARS[-1]), 480, [large]))
    for names, its_seeds in ((20, seeds), (480, range(1))):
        books = [nightly_warnings(closes, march, 22, names, seed) for seed in its_seeds]
        rows.append(_row("March 2020", names, books))
    columns = ("Nights of", "Names", "Books", "Mean", "Worst", f"Over {TARGET_PCT}%", "Warnings")
    print(markdown(columns, rows))


if __name__ == "__main__":
    main()
