"""What an option takes from its underlying's own prices, where its terms do not say."""

from dataclasses import dataclass

import numpy as np

from nightrisk.analysis.valuation.histories import AlignedPrices
from riskcore.arrays import Floats
from riskcore.market.alignment import returns_across_gaps
from riskcore.market.splits import shares_per_original
from riskcore.pricing.factors import volatility_factor
from riskcore.pricing.instrument import TRADING_DAYS_A_YEAR

DECAY = 0.94
FEWEST_RETURNS = 20
_LEAST_VOLATILITY_PCT = 0.5
_LARGEST_DIVIDEND = 0.1  # of the price; a larger payout is not one that recurs


@dataclass(frozen=True, eq=False)
class ForecastVolatility:
    """In percent a year along the trading days, with its percent log moves as a risk factor."""

    factor: str
    levels_pct: Floats
    moves: Floats


def forecast_volatility(
    ticker: str, history: AlignedPrices, returns_pct: Floats
) -> ForecastVolatility:
    """σ²ₜ = λσ²ₜ₋₁ + (1 − λ)r²ₜ, on returns in the underlying's own currency (RiskMetrics, 1996).

    It needs no fit, so it is known on every past day. It moves only when `returns_pct` do.
    """
    from scipy.signal import lfilter  # slow to load, and a book of shares needs none

    squares = (100 * np.diff(history.bars.log_adjusted)) ** 2
    weights = 1 - DECAY ** np.arange(1, len(squares) + 1)
    variances = np.append(np.nan, lfilter([1 - DECAY], [1, -DECAY], squares) / weights)
    by_bar = np.maximum(np.sqrt(TRADING_DAYS_A_YEAR * variances), _LEAST_VOLATILITY_PCT)
    levels_pct = np.where(history.bar >= FEWEST_RETURNS, by_bar[history.bar], np.nan)
    moves = returns_across_gaps(np.log(levels_pct), ~np.isnan(levels_pct + returns_pct))
    return ForecastVolatility(volatility_factor(f"{ticker} forecast"), levels_pct, moves)


def dividend_yield_pct(history: AlignedPrices, row: int) -> float:
    """By how much the adjusted close has outrun the close over the year to that row."""
    bars, last = history.bars, history.bar[row]
    first = np.searchsorted(bars.dates, bars.dates[last] - np.timedelta64(365, "D"))
    year = slice(first, last + 1)
    traded = np.log(bars.close[year] * shares_per_original(bars.dates[year], bars.splits))
    payouts = np.diff(bars.log_adjusted[year] - traded)
    return max(round(100 * float(payouts[np.abs(payouts) < _LARGEST_DIVIDEND].sum()), 2), 0.0)
