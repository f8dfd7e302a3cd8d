"""The eight books: what each holds at a close, and what it really made by the next.

They were committed before any result was seen. Never tune them, or a method, on the study's years.
An outcome is worked out here from prices, and not by the code that revalues the scenarios.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from statistics import NormalDist
from typing import Literal, NamedTuple

from benchmarks.study.books import load_books
from benchmarks.study.instruments.market import DOLLAR, FUTURE, IN_EUROS, INDEX, VIX, Market
from riskcore.pricing.bonds import Bond
from riskcore.pricing.forwards import FxForward
from riskcore.pricing.futures import Future
from riskcore.pricing.instrument import Fx, PricedHolding
from riskcore.pricing.linear import LinearPortfolio
from riskcore.pricing.options import Option
from riskcore.pricing.portfolio import Portfolio
from riskcore.pricing.priced import join

SIZE = 100.0  # of face value, shares or index, so that money is about percent
STOCK_WEIGHTS = load_books("study")[0].weights
FUND_WEIGHTS = {"SPY": 0.4, "IEF": 0.3, "LQD": 0.2, "GLD": 0.1}
FORWARD_DAYS = 91
OPTION_DAYS = 49  # so that 18 or more are left when it is replaced
FUTURE_MULTIPLIER = 50


class Held(NamedTuple):
    portfolio: Portfolio
    pnl: float


class Leg(NamedTuple):
    """`moneyness` is the strike over the index, on the day that it is written."""

    sign: int
    right: Literal["call", "put"]
    moneyness: float


@dataclass(frozen=True)
class Book:
    """`hold` takes a row of the market. `first_day` and `last_day` bound the data that it needs."""

    name: str
    outcome: str
    hold: Callable[[Market, int], Held]
    first_day: date
    last_day: date


def treasuries(market: Market, row: int) -> Held:
    """Equal face values of the Treasuries that have prices, each marked at its own."""
    day, curve = market.day(row), market.curve("USD", row)
    pairs = {terms: quotes.to_numpy()[row : row + 2] for terms, quotes in market.treasuries.items()}
    quoted = {terms: pair for terms, pair in pairs.items() if not math.isnan(pair.sum())}
    face, bonds, pnl = SIZE / len(quoted), [], 0.0
    for terms, ((price, accrued), (next_price, next_accrued)) in quoted.items():
        name = f"{terms.coupon_pct}% {terms.maturity}"
        bonds.append(Bond(name, face, terms, curve).marked(price, day))
        coupon = terms.coupon_pct / 2 if next_accrued < accrued else 0.0
        pnl += face / 100 * (next_price + next_accrued + coupon - price - accrued)
    return Held(_joined({}, bonds, market, row), pnl)


def futures_hedged(market: Market, row: int) -> Held:
    """The share study's first book, less as much again in index futures."""
    shares = {ticker: SIZE * weight for ticker, weight in STOCK_WEIGHTS.items()}
    price = market.level(FUTURE, row)
    contracts = -SIZE / (FUTURE_MULTIPLIER * price)
    hedge = Future("hedge", contracts, FUTURE_MULTIPLIER, price, FUTURE)
    pnl = _shares_pnl(shares, market, row) - SIZE * market.growth(FUTURE, row)
    return Held(_joined(shares, [hedge], market, row), pnl)


def currency_hedged(market: Market, row: int) -> Held:
    """Dollar funds held in euros, with all their dollars sold forward at the month's first rate."""
    shares = {IN_EUROS[fund]: SIZE * weight for fund, weight in FUND_WEIGHTS.items()}
    struck = _months_first_row(market, row)
    expiry = market.day(struck) + timedelta(FORWARD_DAYS)

    def legs(at: int) -> tuple[float, float]:
        """In euros, the worth of a dollar at expiry, and of a euro."""
        dollar = market.level(DOLLAR, at) * _discount(market, "USD", at, expiry)
        return dollar, _discount(market, "EUR", at, expiry)

    (dollar, euro), (next_dollar, next_euro), at_first = legs(row), legs(row + 1), legs(struck)
    rate, strike = market.level(DOLLAR, row), at_first[0] / at_first[1]
    hedge = FxForward(
        name="hedge",
        amount=-SIZE / rate,
        strike=strike,
        expiry=expiry,
        fx=Fx(rate, DOLLAR),
        curve=market.curve("USD", row),
        against_curve=market.curve("EUR", row),
    )
    hedge_pnl = hedge.amount * (next_dollar - dollar - strike * (next_euro - euro))
    return Held(_joined(shares, [hedge], market, row), _shares_pnl(shares, market, row) + hedge_pnl)


def index_options(index_held: float, legs: Iterable[Leg], market: Market, row: int) -> Held:
    """European options, written on the month's first day and marked at the VIX on every day."""
    written, spot = _months_first_row(market, row), market.level(INDEX, row)
    expiry = market.day(written) + timedelta(OPTION_DAYS)
    years = (expiry - market.day(row)).days / 365
    options = [
        Option(
            name=leg.right,
            contracts=leg.sign * SIZE / spot,
            multiplier=1,
            right=leg.right,
            strike=leg.moneyness * market.level(INDEX, written),
            expiry=expiry,
            underlying=INDEX,
            spot=spot,
            volatility_pct=market.level(VIX, row),
            volatility_factor=VIX,
            rate_pct=float(market.curve("USD", row).rate_pct(years)),
            power=1.0,  # as the job gives an option that takes its volatility from a series
        )
        for leg in legs
    ]
    shares = {INDEX: SIZE * index_held} if index_held else {}
    changes = (o.contracts * (_mark(o, market, row + 1) - _mark(o, market, row)) for o in options)
    pnl = _shares_pnl(shares, market, row) + sum(changes)
    return Held(_joined(shares, options, market, row), pnl)


def _mark(option: Option, market: Market, row: int) -> float:
    """Black and Scholes (1973), at that day's index, VIX and Treasury curve."""
    spot, cdf, sign = market.level(INDEX, row), NormalDist().cdf, option.sign
    years = (option.expiry - market.day(row)).days / 365
    deviation = market.level(VIX, row) / 100 * math.sqrt(years)
    strike = option.strike * _discount(market, "USD", row, option.expiry)
    d1 = math.log(spot / strike) / deviation + deviation / 2
    return sign * (spot * cdf(sign * d1) - strike * cdf(sign * (d1 - deviation)))


def _discount(market: Market, curve: str, row: int, due: date) -> float:
    years = (due - market.day(row)).days / 365
    return math.exp(-float(market.curve(curve, row).rate_pct(years)) / 100 * years)


def _shares_pnl(shares: Mapping[str, float], market: Market, row: int) -> float:
    return sum(exposure * market.growth(factor, row) for factor, exposure in shares.items())


def _joined(
    shares: Mapping[str, float], priced: Iterable[PricedHolding], market: Market, row: int
) -> Portfolio:
    return join(LinearPortfolio(shares), priced, market.day(row), market.day(row + 1))


def _months_first_row(market: Market, row: int) -> int:
    return int(market.levels.index.searchsorted(str(market.day(row).replace(day=1))))


def _option_book(name: str, index_held: float, *legs: Leg) -> Book:
    hold = partial(index_options, index_held, legs)
    return Book(name, "a model", hold, date(2005, 1, 3), date(2026, 7, 9))


BOOKS = (
    Book("Treasuries", "real prices", treasuries, date(2005, 1, 3), date(2023, 11, 29)),
    Book("Futures-hedged", "real prices", futures_hedged, date(2007, 1, 3), date(2024, 7, 12)),
    Book(
        "Currency-hedged",
        "real prices and parity",
        currency_hedged,
        date(2010, 1, 4),
        date(2024, 10, 30),
    ),
    _option_book("Covered call", 1, Leg(-1, "call", 1.02)),
    _option_book("Protective put", 1, Leg(1, "put", 0.95)),
    _option_book("Short put", 0, Leg(-1, "put", 0.95)),
    _option_book("Short straddle", 0, Leg(-1, "call", 1), Leg(-1, "put", 1)),
    _option_book("Long straddle", 0, Leg(1, "call", 1), Leg(1, "put", 1)),
)
YEARS = {"study": range(2012, 2027), "development": range(2005, 2012)}
