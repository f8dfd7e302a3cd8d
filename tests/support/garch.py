"""Real returns and arch's models, as oracles for the volatility tests."""

import warnings
from functools import cache

import numpy as np
from arch import arch_model

from tests.support.data import returns_pct, sample_prices


@cache
def stock(ticker, count=1000, end="2019-12-31"):
    """(returns, dates), read-only since they are shared."""
    series = returns_pct(sample_prices()[ticker])[:end].iloc[-count:]
    values = series.to_numpy(copy=True)
    values.flags.writeable = False
    return values, series.index.to_numpy().astype("datetime64[D]")


def oracle(y, spec, **options):
    asymmetry = {"garch": 0, "gjr": 1, "egarch": spec.p}[spec.family]
    process = "EGARCH" if spec.family == "egarch" else "GARCH"
    return arch_model(
        y, vol=process, p=spec.p, o=asymmetry, q=spec.q, dist=spec.dist, rescale=False, **options
    )


def oracle_fit(y, spec, **options):
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return oracle(y, spec, **options).fit(disp="off", show_warning=False)
