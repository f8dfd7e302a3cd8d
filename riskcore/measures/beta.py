"""A book against its benchmark."""

from dataclasses import dataclass

import numpy as np

from riskcore.arrays import Floats

TRADING_DAYS = 252
MIN_DAYS = 60


@dataclass(frozen=True)
class BenchmarkFit:
    """The least-squares slope, and the annual standard deviation of the difference in returns."""

    beta: float
    tracking_error_pct: float


def against_benchmark(book_pct: Floats, benchmark_pct: Floats) -> BenchmarkFit | None:
    """From daily simple returns in percent. None with under 60 days, or a flat benchmark.

    Days without a benchmark return are left out, as is the next one, whose return spans the gap.
    """
    observed = np.isfinite(benchmark_pct)
    usable = observed & np.append(True, observed[:-1])
    book, benchmark = book_pct[usable], benchmark_pct[usable]
    if len(book) < MIN_DAYS or np.ptp(benchmark) == 0:
        return None
    covariance = np.cov(book, benchmark)
    tracking_error = np.std(book - benchmark, ddof=1) * np.sqrt(TRADING_DAYS)
    return BenchmarkFit(float(covariance[0, 1] / covariance[1, 1]), float(tracking_error))
