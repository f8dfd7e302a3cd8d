"""Stand-ins for returns that were not observed: before a listing, in a gap or during a halt.

A holding follows its proxy p with residual risk of its own: yₜ = βpₜ + s·σₜ·eₜ. Here σ is the
proxy's volatility, β and s come from the days on which both were observed, and e is a
unit-variance draw fixed by the ticker and the date. The proxy is the one that the panel names,
else the equal-weighted return of the other prices.

A rate, spread or implied volatility follows only the mean move of the others of its kind, and a
rate only other curves. The draws of one curve's tenors are correlated as its own moves are.
For a few days after its last quote, which is usually just late, the stand-in is ±σₜ: a day
that tells the filters nothing, where a draw could tell them of a crash.

A price that resumes brings a move Y over k days, while the proxy moved P. That day's share of it is
βpₜ + (Y − βP)/√k, and β and s are estimated from Y/√k and P/√k.
"""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Bools, Dates, Floats, Ints, ratio_or_zero
from riskcore.compiled import kernel
from riskcore.market.panel import ReturnPanel
from riskcore.pricing.factors import FactorKind, curve_and_tenor, factor_kind

MIN_OWN_RETURNS = 250  # with fewer, a holding's model is fitted to its filled returns

# A few returns cannot give β and s, so they start from a typical holding's. That guess counts as
# this many days, and has faded away by the time the holding has a quarter's returns.
_PRIOR_DAYS = 10
_PRIOR_FADES_BY = 60
_MIN_PRIOR_RESIDUAL = 0.25  # s², relative to the proxy's variance

LATE_DAYS = 5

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
    returns = panel.daily_returns_pct
    volatility = np.full(returns.shape, np.nan)
    fitted = slice(fitted_days)
    variances = _mean_squares(returns[fitted])
    kinds = _kinds(panel)
    for column, proxy in proxy_returns(panel):
        peers = np.delete(np.where(kinds == kinds[column], variances, 0), column)
        has_peers = peers.any() and panel.tickers[column] not in panel.proxies
        typical_variance = float(np.median(peers[peers > 0])) if has_peers else 0.0
        own, draws = panel.select([panel.tickers[column]]), _own_draws(panel, column, fitted)
        filled, volatility[:, column] = _follow(own, proxy, draws, fitted, typical_variance)
        if kinds[column] != FactorKind.PRICE:
            neutral = np.sign(_draws("late", panel.dates)) * volatility[:, column]
            filled = np.where(_is_late(own.returns_pct[:, 0]), neutral, filled)
        returns[:, column] = filled
    return ProxyFill(returns, volatility)


def proxy_returns(panel: ReturnPanel) -> Iterator[tuple[int, Floats]]:
    """The column of each factor that lacks a day's return, and its proxy's returns.

    These are NaN where there is nothing to follow. The others' moves over several days count only
    on a day when none of them has a move over one.
    """
    if panel.spans is None and not np.isnan(panel.returns_pct).any():
        return
    kinds = _kinds(panel)
    for kind in dict.fromkeys(kinds.tolist()):
        columns = np.flatnonzero(kinds == kind)
        alike = panel.select([panel.tickers[column] for column in columns])
        for place, proxy in _proxies_among(alike, are_prices=kind == FactorKind.PRICE):
            yield int(columns[place]), proxy


def _proxies_among(panel: ReturnPanel, *, are_prices: bool) -> Iterator[tuple[int, Floats]]:
    """`proxy_returns` for factors of one kind. Only prices are averaged as a portfolio."""
    observed = ~np.isnan(panel.returns_pct)
    is_daily = observed & (panel.days_covered == 1)
    if is_daily.all():
        return
    daily = panel.daily_returns_pct
    moves = np.where(observed, np.expm1(daily / 100) if are_prices else daily, 0.0)
    sums = [(used, (moves * used).sum(axis=1), used.sum(axis=1)) for used in (is_daily, observed)]
    for column in np.flatnonzero(~is_daily.all(axis=0)).tolist():
        proxy = panel.proxies.get(panel.tickers[column], np.full(len(moves), np.nan))
        siblings = _siblings(panel, column)
        for used, total, count in sums:
            own = used[:, siblings]
            others = count - own.sum(axis=1)
            mean = (total - (moves[:, siblings] * own).sum(axis=1)) / np.where(
                others, others, np.nan
            )
            proxy = np.where(np.isnan(proxy), 100 * np.log1p(mean) if are_prices else mean, proxy)
        yield column, proxy


def _kinds(panel: ReturnPanel) -> NDArray[np.str_]:
    """Each factor's kind. An exchange rate is a price like any other."""
    kinds = np.array([factor_kind(each) for each in panel.tickers], dtype=np.str_)
    return np.where(kinds == FactorKind.CURRENCY, FactorKind.PRICE, kinds)


def _siblings(panel: ReturnPanel, column: int) -> list[int]:
    """The columns that are quoted together with this one: itself, or all its curve's."""

    def curve(factor: str) -> str | None:
        return curve_and_tenor(factor)[0] if factor_kind(factor) is FactorKind.RATES else None

    if (own := curve(panel.tickers[column])) is None:
        return [column]
    return [place for place, factor in enumerate(panel.tickers) if curve(factor) == own]


def _own_draws(panel: ReturnPanel, column: int, fitted: slice) -> Floats:
    """e for one factor. A curve's are its tenors' own, times the root of their correlation."""
    siblings = _siblings(panel, column)
    if len(siblings) == 1:
        return _draws(panel.tickers[column], panel.dates)
    moves = np.nan_to_num(panel.returns_pct[fitted][:, siblings])
    unit = ratio_or_zero(moves, np.linalg.norm(moves, axis=0))
    correlation = unit.T @ unit
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    draws = np.column_stack([_draws(panel.tickers[each], panel.dates) for each in siblings])
    return np.asarray(draws @ root[siblings.index(column)])


def _is_late(returns: Floats) -> Bools:
    """The first few days of each gap."""
    rows = np.arange(len(returns))
    age = rows - np.maximum.accumulate(np.where(np.isnan(returns), -np.inf, rows))
    return np.asarray((age > 0) & (age <= LATE_DAYS))


def over_spans(proxy: Floats, spans: Ints) -> Floats:
    """The proxy's move over the days that each of a holding's returns covers, at one day's scale.

    That is Σp/√n, over those n days on which it is known, or NaN if there is none.
    """
    paired = np.array(proxy)
    rows = np.flatnonzero(spans > 1)
    first = np.maximum(rows + 1 - spans[rows], 0)
    level, count = np.append(0, np.nancumsum(proxy)), np.append(0, np.cumsum(~np.isnan(proxy)))
    known = count[rows + 1] - count[first]
    paired[rows] = (level[rows + 1] - level[first]) / np.sqrt(np.where(known, known, np.nan))
    return paired


def _follow(
    holding: ReturnPanel, proxy: Floats, draws: Floats, fitted: slice, typical_variance: float
) -> tuple[Floats, Floats]:
    """One holding's return for every day, and the volatility of those that are stand-ins."""
    (ticker,), dates = holding.tickers, holding.dates
    own, spans = holding.daily_returns_pct[:, 0], holding.days_covered[:, 0]
    variance = float(_mean_squares(proxy[fitted]))
    # Holdings that miss the same days still move together on them, so they share a made-up proxy.
    is_apart = holding.spans is None and _kinds(holding)[0] == FactorKind.PRICE
    made_up = f"proxy of {ticker}" if is_apart else "proxy of all"
    if variance < _MIN_VARIANCE:  # nothing to follow, so all the risk is the holding's own
        proxy, made_up = np.full(len(own), np.nan), f"proxy of {ticker}"
        variance = max(float(_mean_squares(own[fitted])), _MIN_VARIANCE)
    paired = over_spans(proxy, spans)
    proxy = np.where(np.isnan(proxy), math.sqrt(variance) * _draws(made_up, dates), proxy)
    paired = np.where(np.isnan(paired), proxy, paired)
    proxy_volatility = _typical_garch(proxy, variance)

    days = np.flatnonzero(~np.isnan(own[fitted]))
    prior = _PRIOR_DAYS * max(1 - len(days) / _PRIOR_FADES_BY, 0) * variance + _MIN_VARIANCE
    prior_residual = max(typical_variance / variance - 1, _MIN_PRIOR_RESIDUAL)
    beta = (own[days] @ paired[days] + prior) / (paired[days] @ paired[days] + prior)
    unexplained = np.sum((own[days] - beta * paired[days]) ** 2) + prior * prior_residual
    residual = math.sqrt(unexplained / (np.sum(proxy_volatility[days] ** 2) + prior))

    drawn = beta * proxy + residual * proxy_volatility * draws
    is_missing = np.isnan(own)
    return (
        np.where(is_missing, drawn, own + beta * (proxy - paired)),
        np.where(is_missing, math.hypot(beta, residual) * proxy_volatility, np.nan),
    )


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
