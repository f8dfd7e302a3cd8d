"""Stand-ins for returns that were not observed: before a listing, in a gap or during a halt.

A holding follows its proxy p with residual risk of its own: yₜ = βpₜ + s·σₜ·eₜ. Here σ is the
proxy's volatility, β and s come from the days on which both were observed, and e is a
unit-variance draw fixed by the ticker and the date. The proxy is the one that the panel names,
else the equal-weighted return of the other instruments.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from riskcore.arrays import Bools, Dates, Floats
from riskcore.compiled import kernel
from riskcore.market.panel import ReturnPanel

MIN_OWN_RETURNS = 250  # with fewer, a holding's model is fitted to its filled returns

# A few returns cannot give β and s, so they start from a typical holding's. That guess counts as
# this many days, and has faded away by the time the holding has a quarter's returns.
_PRIOR_DAYS = 10
_PRIOR_FADES_BY = 60
_MIN_PRIOR_RESIDUAL = 0.25  # s², relative to the proxy's variance

_SHOCK_WEIGHT, _DECAY = 0.06, 0.92  # a typical daily GARCH(1,1), for the proxy's σ
_MIN_VARIANCE = 1e-12  # percent²; below it a series is constant, and no use as a proxy


@dataclass(frozen=True, eq=False)
class ProxyFill:
    """(days, n) filled returns, and the volatility of each filled one (NaN where observed)."""

    returns_pct: Floats
    volatility: Floats


def fill_unobserved(panel: ReturnPanel) -> Floats:
    """The panel's returns, with a stand-in for each that was not observed."""
    return proxy_fill(panel).returns_pct


def proxy_fill(panel: ReturnPanel, fitted_days: int | None = None) -> ProxyFill:
    """Fill the panel, estimating from its first `fitted_days` only (by default, from all).

    The stand-in for any later day then uses nothing that came after that day.
    """
    returns = np.array(panel.returns_pct)
    volatility = np.full(returns.shape, np.nan)
    observed = ~np.isnan(returns)
    if observed.all():
        return ProxyFill(returns, volatility)

    fitted = slice(fitted_days)
    simple = np.where(observed, np.expm1(returns / 100), 0.0)
    total, count = simple.sum(axis=1), observed.sum(axis=1)
    variances = _mean_squares(returns[fitted])
    for column in np.flatnonzero(~observed.all(axis=0)):
        ticker, seen = panel.tickers[column], observed[:, column]
        proxy = _average_return(total - simple[:, column], count - seen)
        peers = np.delete(variances, column)
        typical_variance = float(np.median(peers[peers > 0])) if peers.any() else 0.0
        if ticker in panel.proxies:
            proxy = np.where(np.isnan(panel.proxies[ticker]), proxy, panel.proxies[ticker])
            typical_variance = 0.0
        own = panel.returns_pct[:, column]
        filled, scale = _follow(ticker, panel.dates, own, proxy, fitted, typical_variance)
        returns[~seen, column] = filled[~seen]
        volatility[~seen, column] = scale[~seen]
    return ProxyFill(returns, volatility)


def _follow(
    ticker: str, dates: Dates, own: Floats, proxy: Floats, fitted: slice, typical_variance: float
) -> tuple[Floats, Floats]:
    """One holding's stand-in for every day, and its volatility."""
    variance = float(_mean_squares(proxy[fitted]))
    if variance < _MIN_VARIANCE:  # nothing to follow, so all the risk is the holding's own
        proxy = np.full(len(own), np.nan)
        variance = max(float(_mean_squares(own[fitted])), _MIN_VARIANCE)
    unrelated = math.sqrt(variance) * _draws(f"proxy of {ticker}", dates)
    proxy = np.where(np.isnan(proxy), unrelated, proxy)
    proxy_volatility = _typical_garch(proxy, variance)

    days = np.flatnonzero(~np.isnan(own[fitted]))
    prior = _PRIOR_DAYS * max(1 - len(days) / _PRIOR_FADES_BY, 0) * variance + _MIN_VARIANCE
    prior_residual = max(typical_variance / variance - 1, _MIN_PRIOR_RESIDUAL)
    beta = (own[days] @ proxy[days] + prior) / (proxy[days] @ proxy[days] + prior)
    unexplained = np.sum((own[days] - beta * proxy[days]) ** 2) + prior * prior_residual
    residual = math.sqrt(unexplained / (np.sum(proxy_volatility[days] ** 2) + prior))

    filled = beta * proxy + residual * proxy_volatility * _draws(ticker, dates)
    return filled, math.hypot(beta, residual) * proxy_volatility


def _average_return(total: Floats, count: Floats) -> Floats:
    """The log return of an equal-weighted portfolio, or NaN on a day without members."""
    return np.where(count > 0, 100 * np.log1p(total / np.maximum(count, 1)), np.nan)


def _mean_squares(returns: Floats) -> Floats:
    """By column, over the observed days; zero if there are none."""
    observed: Bools = ~np.isnan(returns)
    return np.nansum(returns**2, axis=0) / np.maximum(observed.sum(axis=0), 1)


@kernel
def _typical_garch(returns: Floats, long_run_variance: float) -> Floats:
    volatility = np.empty(len(returns))
    floor = (1 - _SHOCK_WEIGHT - _DECAY) * long_run_variance
    variance = long_run_variance
    for day in range(len(returns)):
        volatility[day] = math.sqrt(variance)
        variance = floor + _SHOCK_WEIGHT * returns[day] ** 2 + _DECAY * variance
    return volatility


def _draws(name: str, dates: Dates) -> Floats:
    """Unit-variance logistic draws. A date keeps its draw, whichever other dates are asked for."""
    seed = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])
    days = dates.astype(np.int64)
    stream = np.random.PCG64(seed).advance(int(days[0]))  # one step for each calendar day
    bits = stream.random_raw(int(days[-1] - days[0]) + 1)[days - days[0]]
    uniform = ((bits >> 12) + 0.5) / 2**52
    return np.log(uniform / (1 - uniform)) * math.sqrt(3) / math.pi
