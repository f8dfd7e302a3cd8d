"""Real returns and arch's models, as oracles for the volatility tests."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
from arch import arch_model

from riskcore.volatility import table
from riskcore.volatility.fitting import as_fit
from riskcore.volatility.optimiser.filtering import filter_window
from riskcore.volatility.optimiser.window import prepare_window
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


def filter_garch(y, spec, params, *, ar_lags=0, mean="constant"):
    """Our likelihood and volatility at given parameters, in arch's order. Nothing is fitted."""
    window, given = prepare_window(np.array(y), ar_lags, mean == "constant"), np.array(params)
    return as_fit(window, spec, given, filter_window(window, spec, given), "native")


def extend_garch(fit, new):
    """One fit, carried through further returns by the kernel that ensembles use."""
    returns = np.concatenate((fit.returns_pct, new))
    rows = fit.row[np.newaxis].copy()
    rows[0, table.STATUS] = table.FITTED
    needed = returns[len(fit.returns_pct) - (len(fit.row) - table.PHI) :]
    means, volatility = table.advance(rows, needed)
    return replace(
        fit,
        returns_pct=returns,
        residuals=np.concatenate((fit.residuals, new - means[0, :-1])),
        volatility=np.concatenate((fit.volatility, volatility[0, :-1])),
        row=rows[0],
    )
