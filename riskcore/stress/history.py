"""The whole price history of a book, with stand-ins where a holding had no price.

A replay is one path, so a random residual would decide it: over the Lehman weeks one draw can turn
a crash into a rise. Its stand-in is therefore β times the proxy's return and nothing else.
A tail of many days averages such draws, and does take each holding's own risk.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskcore.arrays import Bools, Dates, Floats
from riskcore.errors import DataError
from riskcore.forecast.proxies import fill_unobserved
from riskcore.market.panel import ReturnPanel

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
        return _rejoined(_followed(self.panel, self.observed), self.observed)

    @cached_property
    def levels(self) -> Floats:
        """100·ln of each price at each close, over its first."""
        start = np.zeros((1, len(self.panel.tickers)))
        return np.cumsum(np.vstack([start, self.returns_pct]), axis=0)

    def with_own_risk(self) -> Floats:
        """`returns_pct`, with a residual of the holding's own in each stand-in."""
        return np.where(self.observed, self.returns_pct, fill_unobserved(self.panel))


def filled_history(panel: ReturnPanel) -> FilledHistory:
    """The panel from the first day on which each instrument has something real to follow."""
    informed = np.any(~np.isnan(panel.returns_pct), axis=1)
    if set(panel.tickers) <= set(panel.proxies):
        informed |= np.all([~np.isnan(panel.proxies[each]) for each in panel.tickers], axis=0)
    if not informed.any():
        raise DataError("No holding has any returns to replay. Load a longer price history.")
    first = int(informed.argmax())
    proxies = {ticker: series[first:] for ticker, series in panel.proxies.items()}
    weekday_before = np.busday_offset(panel.dates[0], -1, roll="forward")
    return FilledHistory(
        closes=np.append(weekday_before, panel.dates)[first:],
        panel=ReturnPanel(panel.dates[first:], panel.tickers, panel.returns_pct[first:], proxies),
    )


def _followed(panel: ReturnPanel, observed: Bools) -> Floats:
    """The proxy is the one that the panel names, else the others, equally weighted."""
    returns = np.where(observed, panel.returns_pct, 0.0)
    simple = np.expm1(returns / 100)
    total, count = simple.sum(axis=1), observed.sum(axis=1)
    for column in np.flatnonzero(~observed.all(axis=0)):
        seen = observed[:, column]
        proxy = 100 * np.log1p((total - simple[:, column]) / np.maximum(count - seen, 1))
        if (named := panel.proxies.get(panel.tickers[column])) is not None:
            proxy = np.where(np.isnan(named), proxy, named)
        prior = PRIOR_DAYS * np.mean(proxy**2) or 1.0
        beta = (returns[seen, column] @ proxy[seen] + prior) / (proxy[seen] @ proxy[seen] + prior)
        returns[~seen, column] = beta * proxy[~seen]
    return returns


def _rejoined(returns: Floats, observed: Bools) -> Floats:
    """A price that resumes brings the whole gap's move, so the gap's stand-ins are taken back."""
    rejoined = returns.copy()
    for column in np.flatnonzero(~observed.all(axis=0)):
        days = np.flatnonzero(observed[:, column])
        stood_in = np.cumsum(np.where(observed[:, column], 0.0, returns[:, column]))
        rejoined[days[1:], column] -= np.diff(stood_in[days])
    return rejoined
