"""GARCH(1,1) marginals plus DCC on real returns, beside multiarch and pymgarch, on one core.

    pip install -e ".[bench]" && python -m benchmarks.dcc

The peers run without standard errors and on their cheapest pairs, which is their fastest setting.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.common import wide_prices
from riskcore.correlation.dcc import fit_dcc
from riskcore.volatility.fitting import fit_garch
from riskcore.volatility.specs import parse_spec

Fitter = Callable[[pd.DataFrame, bool], tuple[float, float]]


def fit_nightrisk(returns: pd.DataFrame, is_composite: bool) -> tuple[float, float]:
    spec = parse_spec("garch(1,1)-normal")
    z = np.column_stack([fit_garch(y, spec).std_residuals for y in returns.to_numpy().T])
    fit = fit_dcc(z, composite_above=1 if is_composite else z.shape[1])
    return fit.alpha, fit.beta


def fit_multiarch(returns: pd.DataFrame, is_composite: bool) -> tuple[float, float]:
    import multiarch

    estimator = "composite" if is_composite else "full"
    fit = multiarch.DCC(returns, estimator=estimator, pairs="adjacent").fit(se=None)
    return fit.corr_params[0], fit.corr_params[1]


def fit_pymgarch(returns: pd.DataFrame, is_composite: bool) -> tuple[float, float]:
    import pymgarch

    method = "composite" if is_composite else "full"
    fit = pymgarch.DCC().fit(returns, compute_se=False, method=method)
    return fit.psi[0], fit.psi[1]


FITTERS: dict[str, Fitter] = {
    "nightrisk": fit_nightrisk,
    "multiarch": fit_multiarch,
    "pymgarch": fit_pymgarch,
}


def stock_returns(days: int) -> pd.DataFrame:
    """The last `days` percent log returns of every US stock that has them all."""
    prices = wide_prices("prices/us_stocks.csv.gz").iloc[-days - 1 :].dropna(axis=1)
    return 100 * prices.apply(np.log).diff().iloc[1:]


def timed(fitter: Fitter, returns: pd.DataFrame, is_composite: bool) -> tuple[float, float, float]:
    """Seconds, α and β."""
    start = time.perf_counter()
    alpha, beta = fitter(returns, is_composite)
    return time.perf_counter() - start, alpha, beta


def table_row(returns: pd.DataFrame, is_composite: bool, target: int, repeats: int) -> str:
    best = {
        name: min(timed(fitter, returns, is_composite) for _ in range(repeats))
        for name, fitter in FITTERS.items()
    }
    ratio = min(best["multiarch"][0], best["pymgarch"][0]) / best["nightrisk"][0]
    work = f"{'Composite' if is_composite else 'Full'} DCC and marginals, {returns.shape[1]} names"
    cells = [f"{took:.3f} s (α {alpha:.4f}, β {beta:.3f})" for took, alpha, beta in best.values()]
    return f"| {work} | {' | '.join(cells)} | {ratio:.1f}× | {target}× |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=1000)
    parser.add_argument("--small", type=int, default=20, help="names for the full likelihood")
    parser.add_argument("--large", type=int, default=480, help="names for the composite one")
    options = parser.parse_args()
    if not (find_spec("multiarch") and find_spec("pymgarch")):
        raise SystemExit('The peers are missing. Install them with: pip install -e ".[bench]"')

    returns = stock_returns(options.days)
    warnings.simplefilter("ignore")  # the peers' convergence warnings would break up the table
    with threadpool_limits(1):
        first_calls = {
            name: sum(timed(fitter, returns.iloc[:, :3], mode)[0] for mode in (False, True))
            for name, fitter in FITTERS.items()
        }
        print(f"| Work, {len(returns):,} days | {' | '.join(FITTERS)} | Speed-up | Target |")
        print("|---" * (len(FITTERS) + 3) + "|")
        print(table_row(returns.iloc[:, : options.small], False, target=3, repeats=5), flush=True)
        print(table_row(returns.iloc[:, : options.large], True, target=10, repeats=1))
    print("\nThe speed-up is over the faster peer. Not counted, for compiling or loading code:")
    print(", ".join(f"{name} {took:.1f} s" for name, took in first_calls.items()) + ".")


if __name__ == "__main__":
    main()
