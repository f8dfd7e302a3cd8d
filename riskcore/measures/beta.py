"""A book against its benchmark."""

import numpy as np

from riskcore.arrays import Floats

TRADING_DAYS = 252
MIN_DAYS = 60


def against_benchmark(book_pct: Floats, benchmark_pct: Floats) -> tuple[float, float] | None:
    """Beta by least squares, and annual tracking error, from daily simple returns in percent.

    Days without a benchmark return are left out, as is the next one, whose return spans the gap.
    None with under 60 days left, or a flat benchmark.
    """
    observed = np.isfinite(benchmark_pct)
    usable = observed & np.append(True, observed[:-1])
    book, benchmark = book_pct[usable], benchmark_pct[usable]
    if len(book) < MIN_DAYS or np.ptp(benchmark) == 0:
        return None
    covariance = np.cov(book, benchmark)
    tracking_error = np.std(book - benchmark, ddof=1) * np.sqrt(TRADING_DAYS)
    return float(covariance[0, 1] / covariance[1, 1]), float(tracking_error)
