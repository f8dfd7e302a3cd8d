"""Real historical prices that installed packages ship, and a made-up book that holds them."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

NIGHTS = 4
BOOKS = 14
REBALANCE_EVERY_DAYS = 21
BOOK_VALUE = 24_000_000
CASH = 1_000_000
FIRST_DAY = "2007-01-01"

# Sector, and share of the book.
_STOCKS = {
    "AAPL": ("Technology", 0.14),
    "MSFT": ("Technology", 0.13),
    "AMD": ("Technology", 0.06),
    "JPM": ("Financials", 0.10),
    "BAC": ("Financials", 0.06),
    "UNH": ("Health care", 0.09),
    "JNJ": ("Health care", 0.08),
    "LLY": ("Health care", 0.06),
    "XOM": ("Energy", 0.08),
    "HD": ("Consumer discretionary", 0.07),
    "PG": ("Consumer staples", 0.07),
    "KO": ("Consumer staples", 0.06),
}
_INDICES = {"SP500": ("Equity index", 0.5), "NASDAQ": ("Equity index", 0.35), "WTI": ("Oil", 0.15)}


@dataclass(frozen=True)
class SampleBook:
    description: str
    prices_csv: str
    positions_csv: str
    last_days: list[str]


def sample_book() -> SampleBook:
    """skfolio's stocks where the `demo` extra is installed, and otherwise arch's three series."""
    package = find_spec("skfolio")  # read its file directly: importing it takes seconds
    if package and package.origin:
        folder = Path(package.origin).parent / "datasets" / "data"
        stocks, index = (
            pd.read_csv(folder / name, index_col=0, parse_dates=True)
            for name in ("sp500_dataset.csv.gz", "sp500_index.csv.gz")
        )
        prices = stocks[list(_STOCKS)].assign(SP500=index.iloc[:, 0])
        return _book(prices, _STOCKS, "US stocks, from skfolio")
    from arch.data import nasdaq, sp500, wti

    prices = pd.DataFrame(
        {"SP500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"]}
    )
    prices["WTI"] = wti.load().iloc[:, 0]
    return _book(prices, _INDICES, "two US indices and oil, from arch")


def _book(prices: pd.DataFrame, holdings: dict[str, tuple[str, float]], what: str) -> SampleBook:
    month_end = prices.index[-1] - pd.offsets.MonthEnd()  # a whole month, for the committee
    prices = prices.loc[FIRST_DAY:month_end].rename_axis("date")
    days = list(prices.dropna().index.strftime("%Y-%m-%d"))
    positions = ["date,ticker,quantity,sector"]
    for day in days[-NIGHTS::-REBALANCE_EVERY_DAYS][:BOOKS][::-1]:
        positions += [
            f"{day},{ticker},{BOOK_VALUE * share / prices.loc[day, ticker]:.0f},{sector}"
            for ticker, (sector, share) in holdings.items()
        ]
        positions.append(f"{day},CASH,{CASH},")
    return SampleBook(
        description=f"real historical prices of {what}, ending on {days[-1]}",
        prices_csv=prices.to_csv(lineterminator="\n"),
        positions_csv="\n".join([*positions, ""]),
        last_days=days[-NIGHTS:],
    )
