"""What one desk held in spring 2020, and what it was worth, worked out without nightrisk."""

from dataclasses import dataclass

import pandas as pd

from benchmarks.common import data_file, wide_prices

EVE = pd.Timestamp("2020-01-31")
FAMILY_TRADES = {
    EVE: {"SPY": 900, "AGG": 4000, "GLD": 700, "AAPL": 1500, "JPM": 800, "BRK-B": 300, "XOM": 900},
    pd.Timestamp("2020-02-20"): {"AAPL": -500, "TLT": 300},
    pd.Timestamp("2020-03-17"): {"SPY": -400, "XOM": -900},
    pd.Timestamp("2020-04-15"): {"SPY": 300, "MSFT": 250},
}
FAMILY_BILL_USD = 99_500
GLOBAL_SALE = pd.Timestamp("2020-03-13")
INDEX_DATES = pd.to_datetime(["2020-01-31", "2020-02-28", "2020-03-31", "2020-04-30"])


@dataclass(frozen=True)
class World:
    """`currencies` lists the Global portfolio's holdings, and `sectors` the Index portfolio's."""

    american: pd.DataFrame
    foreign: pd.DataFrame
    rates: pd.DataFrame
    currencies: pd.Series
    sectors: pd.Series


def load(names: int) -> World:
    stocks = wide_prices("prices/us_stocks.csv.gz")["2007":"2020-04"]
    american = stocks.join(wide_prices("prices/etfs.csv.gz")[["SPY", "AGG", "GLD", "TLT"]])
    listed = stocks.count()[stocks.loc[EVE].notna()]
    longest = listed.sort_values(ascending=False, kind="stable").index[:names]
    currencies = pd.read_csv(data_file("multiccy/tickers.csv"), index_col="ticker")["currency"]
    sectors = pd.read_csv(data_file("prices/us_sectors.csv"), index_col="ticker")["sector"]
    held = {*longest, *pd.DataFrame(FAMILY_TRADES).index, *currencies.index[currencies == "USD"]}
    return World(
        american=american[sorted(held)],
        foreign=wide_prices("multiccy/prices.csv")[currencies.index[currencies != "USD"]],
        rates=wide_prices("multiccy/fx_yahoo.csv").shift(-1),  # Yahoo stamps them a day late
        currencies=currencies,
        sectors=sectors.reindex(longest),
    )


def family_book(world: World, day: pd.Timestamp) -> tuple[pd.Series, float]:
    """Shares, and dollars in cash."""
    trades = pd.DataFrame(FAMILY_TRADES).T.fillna(0)[:day]
    later = trades.iloc[1:]
    spent = (later * world.american.loc[later.index, later.columns]).sum().sum()
    return trades.sum(), round(150_000 - spent, 2)


def global_book(world: World, day: pd.Timestamp) -> tuple[pd.Series, pd.Series]:
    """Shares, and cash by currency. A third of every long holding is sold in March."""
    shares = (500_000 / _global_prices_gbp(world, EVE)).round()
    shares["LLOY.L"] *= -1
    sold = (shares.clip(lower=0) / 3).round() * (day >= GLOBAL_SALE)
    proceeds = round((sold * _global_prices_gbp(world, GLOBAL_SALE)).sum())
    return shares - sold, pd.Series({"GBP": 400_000 + proceeds, "EUR": 250_000})


def index_book(world: World, day: pd.Timestamp) -> pd.Series:
    """Shares, brought back to equal weights at each month's end."""
    rebalanced = INDEX_DATES[INDEX_DATES.searchsorted(day, side="right") - 1]
    return (100_000 / world.american.loc[rebalanced, world.sectors.index]).round()


def navs(world: World, held_on: pd.Timestamp, priced_on: pd.Timestamp) -> dict[str, float]:
    dollars = world.american[:priced_on].ffill().iloc[-1]
    family_shares, family_cash = family_book(world, held_on)
    global_shares, global_cash = global_book(world, held_on)
    return {
        "Family": (family_shares * dollars).sum() + family_cash + FAMILY_BILL_USD,
        "Global": (global_shares * _global_prices_gbp(world, priced_on)).sum()
        + (global_cash * _pounds_per_unit(world, priced_on)).sum(),
        "Index": (index_book(world, held_on) * dollars).sum(),
    }


def _global_prices_gbp(world: World, day: pd.Timestamp) -> pd.Series:
    closes = world.foreign.join(world.american, how="outer")[world.currencies.index]
    return closes[:day].ffill().iloc[-1] * world.currencies.map(_pounds_per_unit(world, day))


def _pounds_per_unit(world: World, day: pd.Timestamp) -> pd.Series:
    rates = world.rates[:day].ffill().iloc[-1]
    pound = rates["GBPUSD=X"]
    dollars = {"GBP": pound, "GBp": pound / 100, "EUR": rates["EURUSD=X"], "USD": 1.0}
    return pd.Series(dollars | {"JPY": 1 / rates["JPY=X"]}) / pound
