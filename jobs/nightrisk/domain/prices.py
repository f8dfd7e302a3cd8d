"""One instrument's price history, as sources give it and the store returns it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Split:
    """From the open of `day`, one old share is `ratio` new ones: 4 for 4-for-1, 0.1 for 1-for-10."""

    day: date
    ratio: float


@dataclass(frozen=True, eq=False)
class PriceSeries:
    """Daily bars on strictly rising exchange-local dates. A day without a price has no bar.

    `close` is what one share traded at on that day, not adjusted for later splits where the source
    tells of them. `adjusted` is adjusted for splits and dividends; only its ratios have meaning.
    Both are positive. `volume` is in that day's shares, NaN where unknown. `currency` is as
    quoted, so it may be a hundredth such as GBp, and is None where the source does not say.
    """

    symbol: str
    currency: str | None
    dates: NDArray[np.datetime64]
    close: NDArray[np.float64]
    adjusted: NDArray[np.float64]
    volume: NDArray[np.float64]
    splits: tuple[Split, ...] = ()
