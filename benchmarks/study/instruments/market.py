"""The real prices, curves and volatilities of the instrument books, on New York's trading days."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.common import data_file, wide_prices
from riskcore.arrays import Floats
from riskcore.market.panel import ReturnPanel
from riskcore.pricing.bond_terms import BondTerms
from riskcore.pricing.bootstrap import QuoteKind, zero_rates
from riskcore.pricing.curves import ZeroCurve
from riskcore.pricing.factors import rate_factor, volatility_factor

FIRST_PRICE = "2000-09-18"  # of the index future
INDEX, FUTURE, VIX, DOLLAR = "SPX", "ES=F", volatility_factor("VIX"), "CASH.USD"
IN_EUROS = {fund: f"{fund} in EUR" for fund in ("SPY", "IEF", "LQD", "GLD")}


@dataclass(frozen=True, eq=False)
class Market:
    """Every frame has the same days, and is NaN before and after a series' life.

    `levels` has a column for each factor that moves in logs. `zeros_pct` has each curve's zero
    rates, by tenor in years. `treasuries` has each bond's `price` and `accrued`.
    """

    levels: pd.DataFrame
    zeros_pct: Mapping[str, pd.DataFrame]
    treasuries: Mapping[BondTerms, pd.DataFrame]

    def day(self, row: int) -> date:
        day: date = self.levels.index[row].date()
        return day

    def level(self, factor: str, row: int) -> float:
        return float(self.levels[factor].iloc[row])

    def growth(self, factor: str, row: int) -> float:
        """The simple return from this close to the next."""
        return self.level(factor, row + 1) / self.level(factor, row) - 1

    def curve(self, name: str, row: int) -> ZeroCurve:
        zeros = self.zeros_pct[name]
        return ZeroCurve(name, tuple(zeros.columns), tuple(zeros.to_numpy()[row]))

    def panel(self) -> ReturnPanel:
        """Every factor's moves."""
        moves = 100 * np.log(self.levels).diff()
        for name, zeros in self.zeros_pct.items():
            moves[[rate_factor(name, tenor) for tenor in zeros]] = zeros.diff()
        return ReturnPanel(moves.index[1:].to_numpy(), tuple(moves), moves.to_numpy()[1:])


@cache
def load_market(stocks: tuple[str, ...]) -> Market:
    index = wide_prices("options/spx_index.csv.gz")["close"][FIRST_PRICE:]
    days = index.index
    funds, euro = wide_prices("prices/etfs.csv.gz"), wide_prices("rates/fx_and_overnight.csv")
    dollar = _on(days, 1 / euro["EURUSD"])
    levels = {
        INDEX: index,
        VIX: _on(days, wide_prices("implied/vix.csv")["VIX"]),
        FUTURE: _index_future(days),
        DOLLAR: dollar,
        **{factor: funds[fund] * dollar for fund, factor in IN_EUROS.items()},
        **wide_prices("prices/us_stocks.csv.gz")[list(stocks)],
    }
    zeros = {
        "USD": _zeros_pct("rates/ust_par.csv", "par", days),
        "EUR": _zeros_pct("rates/euro_aaa_spot.csv", "zero", days),
    }
    quotes = pd.read_csv(data_file("bonds/ust_daily_prices.csv.gz"), parse_dates=[0, 2])
    treasuries = {
        BondTerms(coupon, maturity.date()): _on(days, own.set_index("date")[["price", "accrued"]])
        for (coupon, maturity), own in quotes.groupby(["coupon", "maturity"])
    }
    return Market(pd.DataFrame(levels).reindex(days), zeros, treasuries)


def _on(days: pd.Index, quotes: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Each day's latest quote, so that a holiday moves nothing. It ends with the quotes."""
    quotes = quotes.dropna(how="all")
    return quotes.reindex(days[days <= quotes.index[-1]], method="ffill").reindex(days)


def _zeros_pct(name: str, kind: QuoteKind, days: pd.Index) -> pd.DataFrame:
    quotes = _on(days, wide_prices(name))
    tenors = [float(label[:-1]) / (12 if label.endswith("M") else 1) for label in quotes]
    rates: Floats = zero_rates(tenors, quotes.to_numpy(), kind, at=tenors)
    return pd.DataFrame(rates, days, tenors)


def _index_future(days: pd.Index) -> pd.Series:
    """The front E-mini. Its returns are free of rolls from 2015 until the adjusted series ends."""
    bars = wide_prices("futures/front_month.csv.gz")
    front = _on(days, bars["close"][bars["ticker"] == FUTURE])
    adjusted = _on(days, wide_prices("futures/continuous_ratio_adjusted.csv")["ES1"])
    first = adjusted.first_valid_index()
    return adjusted.where(days >= first, front * adjusted[first] / front[first])
