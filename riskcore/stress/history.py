"""The whole price history of a book, with stand-ins where a holding had no price.

A replay is one path, so a random residual would decide it: over the Lehman weeks one draw can turn
a crash into a rise. Its stand-in is therefore β times the proxy's return and nothing else.
A tail of many days averages such draws, and does take each holding's own risk.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskcore.arrays import Bools, Dates, Floats
from riskcore.errors import DataError
from riskcore.forecast.proxies import fill_unobserved, over_spans, proxy_returns
from riskcore.market.panel import ReturnPanel
from riskcore.pricing.factors import FactorKind, factor_kind

PRIOR_DAYS = 10  # β starts from one, with the weight of this many typical days


@dataclass(frozen=True, eq=False)
class FilledHistory:
    """Row t of the panel is the move from `closes[t]` to `closes[t + 1]`."""

    closes: Dates
    panel: ReturnPanel

    @cached_property
    def observed(self) -> Bools:
        return ~np.isnan(self.panel.returns_pct)

    @cached_property
    def returns_pct(self) -> Floats:
        """Percent log returns, which follow the proxy where they were not observed."""
        return _followed(self.panel)

    @cached_property
    def levels(self) -> Floats:
        """100·ln of each price at each close, over its first; for a rate, its change since then."""
        start = np.zeros((1, len(self.panel.tickers)))
        return np.cumsum(np.vstack([start, self.returns_pct]), axis=0)

    def with_own_risk(self) -> Floats:
        """`returns_pct`, with a residual of the holding's own in each stand-in."""
        is_daily = self.observed & (self.panel.days_covered == 1)
        return np.where(is_daily, self.returns_pct, fill_unobserved(self.panel))


def filled_history(panel: ReturnPanel) -> FilledHistory:
    """The panel from the first day on which each instrument has something real to follow.

    A rate, spread or volatility that has nothing to follow stands still, and counts as proxied.
    """
    leaders = panel.select(_leaders(panel.tickers))
    informed = np.any(~np.isnan(leaders.returns_pct), axis=1)
    if set(leaders.tickers) <= set(leaders.proxies):
        informed |= np.all([~np.isnan(each) for each in leaders.proxies.values()], axis=0)
    if not informed.any():
        raise DataError("No holding has any returns to replay. Load a longer price history.")
    first = int(informed.argmax())
    weekday_before = np.busday_offset(panel.dates[0], -1, roll="forward")
    return FilledHistory(
        closes=np.append(weekday_before, panel.dates)[first:],
        panel=panel.rows(slice(first, None)),
    )


def _leaders(factors: Sequence[str]) -> list[str]:
    """Those whose history sets the start: prices with currencies; failing them, rates; or all."""
    kinds = {factor: factor_kind(factor) for factor in factors}
    for leading in ((FactorKind.PRICE, FactorKind.CURRENCY), (FactorKind.RATES,)):
        if leading[0] in kinds.values():
            return [factor for factor, kind in kinds.items() if kind in leading]
    return list(factors)


def _followed(panel: ReturnPanel) -> Floats:
    """The proxy is the one that the panel names, else the others of its kind, equally weighted.

    What it leaves unexplained of a move over several days is shared equally among them.
    """
    returns, daily = np.array(panel.returns_pct), panel.daily_returns_pct
    for column, known in proxy_returns(panel):
        seen, spans = ~np.isnan(returns[:, column]), panel.days_covered[:, column]
        proxy, paired = np.nan_to_num(known), np.nan_to_num(over_spans(known, spans))[seen]
        prior = PRIOR_DAYS * np.mean(proxy**2) or 1.0
        beta = (daily[seen, column] @ paired + prior) / (paired @ paired + prior)
        returns[~seen, column] = beta * proxy[~seen]
        returns[:, column] = _rejoined(returns[:, column], seen)
        for row in np.flatnonzero(spans > 1):
            gap = slice(max(row + 1 - spans[row], 0), row + 1)
            followed = beta * proxy[gap]
            returns[gap, column] = followed + np.mean(returns[gap, column] - followed)
    return returns


def _rejoined(returns: Floats, observed: Bools) -> Floats:
    """A price that resumes brings the whole gap's move, so the gap's stand-ins are taken back."""
    rejoined = returns.copy()
    days = np.flatnonzero(observed)
    rejoined[days[1:]] -= np.diff(np.cumsum(np.where(observed, 0.0, returns))[days])
    return rejoined
