"""A night of shares, beside one with bonds and options too: `python -m benchmarks.instruments`.

Both portfolios have a set-up night in one database, so that they share their monthly fits. Each
timed night is a fresh `nightrisk run` of one portfolio, on two cores and with its PDF, in a copy of
that workspace: it finds none of its own day's fits.
"""

import argparse
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Usage, data_file, markdown, measured, wide_prices
from riskcore.pricing.options import Option

SET_UP_NIGHT, TIMED_NIGHT = "2025-12-17", "2025-12-18"  # the first is the day of LQD's prices
NAMES, BONDS = 480, 500  # and as many options as bonds
EXPOSURE = 100_000  # of each share, and the face value or notional of each other holding
RATE_PCT, DIVIDEND_YIELD_PCT = 3.6, 2.0
PORTFOLIOS = ("shares", "mixed")
CONFIG = """
[prices]
source = "csv"
files = ["prices.csv"]
[curves.USD]
files = ["treasury.csv"]
kind = "par"
[series]
files = ["series.csv"]
[compute]
workers = 2
[risk]
backtest_days = 0
[[portfolio]]
name = "shares"
positions = "shares.csv"
[[portfolio]]
name = "mixed"
positions = "mixed.csv"
"""


def share_rows(prices: pd.DataFrame) -> pd.DataFrame:
    quantities = (EXPOSURE / prices.loc[SET_UP_NIGHT]).round()
    return pd.DataFrame({"ticker": prices.columns, "quantity": quantities.to_numpy()})


def bond_rows(count: int) -> pd.DataFrame:
    """LQD's largest holdings, at its prices."""
    fund = pd.read_csv(data_file("bonds/ishares_LQD_holdings.csv.gz"))
    bonds = fund[fund["Asset Class"] == "Fixed Income"].head(count)
    return pd.DataFrame(
        {
            "ticker": bonds["ISIN"],
            "type": "bond",
            "quantity": EXPOSURE,
            "price": bonds["Price"],
            "coupon": bonds["Coupon (%)"],
            "maturity": pd.to_datetime(bonds["Maturity"], format="%b %d, %Y").dt.date,
            "spread": "BBB",
        }
    )


def option_rows(prices: pd.DataFrame, count: int) -> Iterator[dict[str, object]]:
    """American options on each share in turn, marked on the last day at its past volatility."""
    generator, day = np.random.default_rng(0), prices.index[-1].date()
    volatilities_pct = 100 * np.log(prices[:SET_UP_NIGHT].tail(250)).diff().std() * np.sqrt(252)
    for number, share in enumerate(np.resize(prices.columns, count)):
        first_price = prices.at[SET_UP_NIGHT, share]
        option = Option(
            name=f"OPTION{number}",
            contracts=int(generator.choice([-1, 1]) * np.ceil(EXPOSURE / first_price / 100)),
            multiplier=100,
            right="call" if number % 2 else "put",
            strike=round(first_price * generator.uniform(0.9, 1.1), 2),
            expiry=date(2026, 1, 16) + timedelta(weeks=int(generator.integers(48))),
            underlying=share,
            spot=prices[share].iloc[-1],
            volatility_pct=volatilities_pct[share],
            rate_pct=RATE_PCT,
            dividend_yield_pct=DIVIDEND_YIELD_PCT,
            is_american=True,
        )
        yield {
            "ticker": option.name,
            "type": "option",
            "quantity": option.contracts,
            "price": round(option.price(day), 4),
            **{term: getattr(option, term) for term in ("underlying", "right", "strike", "expiry")},
            "exercise": "american",
            "volatility": "VIX",
            "dividend_yield": DIVIDEND_YIELD_PCT,
        }


def write_inputs(folder: Path, prices: pd.DataFrame, bonds: int) -> None:
    """Every file as it stood on the prices' last day."""
    series = [wide_prices("implied/vix.csv")["VIX"], wide_prices("rates/credit_spreads.csv")["BBB"]]
    histories = {
        "prices": prices,
        "treasury": wide_prices("rates/ust_par.csv"),
        "series": pd.concat(series, axis=1, sort=True),
    }
    for name, history in histories.items():
        history[prices.index[0] : prices.index[-1]].to_csv(folder / f"{name}.csv")
    shares, options = share_rows(prices), pd.DataFrame(option_rows(prices, bonds))
    shares.to_csv(folder / "shares.csv", index=False)
    pd.concat([shares, bond_rows(bonds), options]).to_csv(folder / "mixed.csv", index=False)
    (folder / "nightrisk.toml").write_text(CONFIG)


def night(folder: Path, portfolio: str, *flags: str) -> Usage:
    command = [sys.executable, "-m", "nightrisk", "run", "-v", "-c", str(folder / "nightrisk.toml")]
    return measured([*command, "--portfolio", portfolio, *flags], folder / f"{portfolio}.log")


def check_modelled(folder: Path, portfolio: str) -> None:
    """A night that left holdings unpriced would be quick for the wrong reason."""
    query = """
        SELECT COUNT(*) FROM v_positions WHERE portfolio = ? AND status <> 'unmodelled'
        AND run_id = (SELECT MAX(run_id) FROM v_positions)
    """
    with closing(sqlite3.connect(folder / "nightrisk.db")) as database:
        (modelled,) = database.execute(query, [portfolio]).fetchone()
    if modelled < (held := len(pd.read_csv(folder / f"{portfolio}.csv"))):
        log = (folder / f"{portfolio}.log").read_text()
        raise SystemExit(f"Only {modelled} of {portfolio}'s {held} holdings are modelled:\n{log}")


def prepare(folder: Path, prices: pd.DataFrame, bonds: int) -> None:
    """The set-up nights, which also compile the kernels. Fits that are there already are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    write_inputs(folder, prices[:SET_UP_NIGHT], bonds)
    for portfolio in PORTFOLIOS:
        night(folder, portfolio, "--force")
        check_modelled(folder, portfolio)


def ordinary_night(prepared: Path, prices: pd.DataFrame, bonds: int, portfolio: str) -> Usage:
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(prepared, Path(scratch) / "workspace")
        write_inputs(folder, prices, bonds)
        usage = night(folder, portfolio)
        check_modelled(folder, portfolio)
        shutil.copy(folder / f"{portfolio}.log", prepared.parent)
    return usage


def table(usages: Mapping[str, Sequence[Usage]], names: int, bonds: int) -> str:
    """The median time and the highest memory of each portfolio's nights."""
    seconds = {name: np.median([each.seconds for each in own]) for name, own in usages.items()}
    titles = f"{names} shares", f"The same, {bonds} bonds and {bonds} options"
    rows = [
        (
            title,
            len(usages[name]),
            f"{seconds[name]:.1f} s",
            f"{seconds[name] / seconds['shares']:.2f}",
            f"{max(each.peak_gb for each in usages[name]):.2f} GB",
        )
        for name, title in zip(PORTFOLIOS, titles, strict=True)
    ]
    return markdown(("Ordinary night", "Runs", "Time", "÷ shares alone", "Peak memory"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=NAMES, help="the rest is in proportion")
    parser.add_argument("--repeats", type=int, default=3, help="timed nights for each portfolio")
    parser.add_argument("--keep", type=Path, help="keep the set-up and the logs here, for reuse")
    parser.add_argument("--prepare", action="store_true", help="only set up, or set up again")
    options = parser.parse_args()
    if options.prepare and not options.keep:
        parser.error("--prepare needs --keep DIR")
    prices = wide_prices("prices/us_stocks.csv.gz")["2007":TIMED_NIGHT]
    prices = prices[prices.count().sort_values(ascending=False, kind="stable").index]
    prices, bonds = prices.iloc[:, : options.names], round(options.names * BONDS / NAMES)
    with tempfile.TemporaryDirectory() as scratch:
        prepared = (options.keep or Path(scratch)) / str(options.names)
        if options.prepare or not (prepared / "ready").exists():
            prepare(prepared, prices, bonds)
            (prepared / "ready").touch()
        if options.prepare:
            return
        usages: dict[str, list[Usage]] = {name: [] for name in PORTFOLIOS}
        for name in PORTFOLIOS * options.repeats:
            usages[name].append(ordinary_night(prepared, prices, bonds, name))
    print(table(usages, options.names, bonds))


if __name__ == "__main__":
    main()
