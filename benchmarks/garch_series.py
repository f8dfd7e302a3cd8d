"""A seeded draw of real return windows, of which a known share is hard to fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.common import wide_prices
from riskcore.arrays import Floats

JUMP_DEVIATIONS = 10
UNCHANGED_SHARE = 0.05

# Market, price file, and its ordinary and hard windows in each round of twenty.
MARKETS = (
    ("US stocks", "prices/us_stocks.csv.gz", 6, 4),
    ("London stocks", "prices/london_pence.csv.gz", 1, 2),
    ("ETFs", "prices/etfs.csv.gz", 3, 1),
    ("FX", "multiccy/fx_fed_noon.csv", 1, 0),
    ("crypto", "prices/crypto.csv.gz", 1, 1),
)


@dataclass(frozen=True, eq=False)
class Series:
    """`returns_pct` holds one day more than a window, for the warm refit."""

    market: str
    label: str
    is_hard: bool
    returns_pct: Floats


def is_hard(returns_pct: Floats) -> bool:
    """Has a jump of over ten standard deviations, or unchanged prices on over 5% of days."""
    has_jump = np.abs(returns_pct).max() > JUMP_DEVIATIONS * returns_pct.std()
    return bool(has_jump or np.mean(returns_pct == 0) > UNCHANGED_SHARE)


def draw_series(count: int, days: int, seed: int) -> list[Series]:
    """`count` windows; 40% of each twenty are hard."""
    rng = np.random.default_rng(seed)
    slots: list[tuple[str, pd.DataFrame, bool]] = []
    for market, file, ordinary, hard in MARKETS:
        prices = wide_prices(file)
        prices = prices.loc[:, prices.count() > days + 2]
        slots += [(market, prices, False)] * ordinary + [(market, prices, True)] * hard
    order = np.resize(rng.permutation(len(slots)), count)
    return [
        _draw(market, prices, hard, days, rng) for market, prices, hard in (slots[i] for i in order)
    ]


def _draw(
    market: str, prices: pd.DataFrame, hard: bool, days: int, rng: np.random.Generator
) -> Series:
    for _ in range(10_000):
        ticker = prices.columns[rng.integers(prices.shape[1])]
        closes = prices[ticker].dropna()
        first = rng.integers(len(closes) - days - 1)
        returns_pct = 100 * np.diff(np.log(closes.to_numpy()[first : first + days + 2]))
        if is_hard(returns_pct[:-1]) == hard:
            return Series(
                market, f"{ticker} from {closes.index[first]:%Y-%m-%d}", hard, returns_pct
            )
    raise SystemExit(
        f"Found no {'hard' if hard else 'ordinary'} window of {days} days in {market}."
    )
