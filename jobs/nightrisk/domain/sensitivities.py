"""What a book's risk is made of, and what it makes or loses as markets move.

Amounts are money in the portfolio's currency, unless a name says otherwise.
"""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class RiskType:
    """One kind of factor's share of the official one-day 99% VaR. The shares add up to it.

    The types are `equity`, `commodity`, `crypto`, `rates`, `credit`, `currency`, `volatility` and
    `time`. A fund's price counts under the one that dominates it.
    """

    risk_type: str
    component_var: float


@dataclass(frozen=True)
class Sensitivity:
    """A bond's or derivative's measure, as `riskcore.pricing.sensitivities` defines it."""

    ticker: str
    measure: str
    amount: float


@dataclass(frozen=True)
class KeyRate:
    """The book's loss on one more basis point of one zero rate."""

    curve: str
    tenor_years: float
    dv01: float


@dataclass(frozen=True)
class SpreadRisk:
    """The bonds that follow one spread series, and their loss on one more basis point of it."""

    series: str
    bonds: int
    value: float
    cs01: float


@dataclass(frozen=True)
class Greeks:
    """All that is held on one underlying of a derivative, its shares included."""

    underlying: str
    delta: float
    gamma: float
    vega: float
    theta: float


@dataclass(frozen=True)
class GridPoint:
    """The instant profit if every price, and every option's implied volatility, moves alike."""

    price_move_pct: float
    volatility_points: float
    pnl: float


@dataclass(frozen=True)
class Revaluation:
    """Present while a book's official methods must revalue it.

    `nonlinear_on` is the latest close at which convexity or vega was material. `is_switched` says
    that a configured method had to be replaced.
    """

    nonlinear_on: date
    is_switched: bool
