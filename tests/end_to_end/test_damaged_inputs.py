"""A good night's files are damaged in one seeded way at a time. No large error may pass as `ok`.

The night before was recorded from sound files, so there is always evidence of the damage.
"""

import os
import random
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support.workspace import QUIET, Folder

EVE, DAY = "2020-02-19", "2020-02-20"
LARGE = 0.2
TRIES = int(os.environ.get("NIGHTRISK_DAMAGE_TRIES", "2"))  # of each damage to each form of book

QUANTITIES = {"NORTH": 3000, "SOUTH": 5000, "WEST": -600, "RHINE.DE": 2000, "THAMES.L": 9000}
CONFIGURATION = """
[prices]
source = "csv"
files = ["prices.csv"]
fx_lag_days = 0
[model]
specs = ["gjr(1,1)-t"]
window = 500
weighting = "equal"
[risk]
horizons = [1]
backtest_days = 0
challenger_paths = 1000
[stress]
correlations = []
[compute]
workers = 1
[[portfolio]]
name = "fund"
positions = "positions.csv"
"""


def sound_prices():
    prices = pd.read_csv(Path(__file__).parents[1] / "pins/prices.csv.gz")
    prices = prices[prices.date.between("2017-12-01", DAY)].drop(columns=["adj_close", "volume"])
    return prices.sort_values(["date", "ticker"], ignore_index=True)


def sound_book(form, day, prices):
    """Tonight's has a small trade, paid for in cash."""
    close = prices[prices.date == day].set_index("ticker").close
    book = pd.DataFrame({"quantity": pd.Series(QUANTITIES, dtype=float), "currency": "USD"})
    book.loc["NORTH", "quantity"] += 100 * (day == DAY)
    book["value"] = book.quantity * close
    book.loc[["RHINE.DE", "THAMES.L"], "currency"] = "EUR", "GBP"
    book.loc["THAMES.L", "value"] /= 100
    cash = 60_000 - 100 * close["NORTH"] * (day == DAY)
    book.loc["CASH"] = cash, "USD", cash
    rates = {"USD": 1, "EUR": close["EURUSD=X"], "GBP": close["GBPUSD=X"]}
    in_dollars = book.value * book.currency.map(rates)
    book["weight"] = in_dollars / in_dollars.sum()
    book = book.round(6).rename_axis("ticker").reset_index().assign(date=day)
    return book[["date", "ticker", *FORMS[form]]], in_dollars.sum()


FORMS = {
    "quantities": ["quantity"],
    "a set NAV": ["quantity"],
    "a statement": ["quantity", "value", "currency"],
    "values": ["value", "currency"],
    "weights": ["weight"],
}


def some_rows(rng, table):
    """One row or all of a book. Of prices: a ticker's last, recent or all; or the last day's."""
    if "close" not in table:
        return rng.choice([table.index, *([row] for row in table.index)])
    own = table.ticker == rng.choice([*QUANTITIES, "EURUSD=X", "GBPUSD=X"])
    choices = [own & (table.date == DAY), own & (table.date >= "2020-02-10"), own]
    return table.index[rng.choice([*choices, table.date == DAY])]


def amounts(table):
    return [name for name in ("quantity", "value", "weight", "close") if name in table]


def cut(rng, table):
    if rng.random() < 0.5:
        return table.drop(some_rows(rng, table))
    return table[: -rng.randint(1, len(table) - 1 if "close" not in table else 30)]


def duplicate(rng, table):
    return pd.concat([table, table.loc[some_rows(rng, table)]])


def misdate(rng, table):
    rows, shift = some_rows(rng, table), pd.Timedelta(days=rng.choice([-365, -31, -1, 1, 31, 365]))
    table.loc[rows, "date"] = (pd.to_datetime(table.date[rows]) + shift).dt.strftime("%Y-%m-%d")
    return table


def rescale(rng, table):
    factor = rng.choice([0.001, 0.01, 0.1, 0.5, 2, 3, 10, 100, 1000])
    table.loc[some_rows(rng, table), rng.choice(amounts(table))] *= factor
    return table


def rename(rng, table):
    rows = some_rows(rng, table)
    rows = rows[:1] if table.ticker[rows].nunique() > 1 else rows
    table.loc[rows, "ticker"] = rng.choice(["INDEX", "YOUNG", "FUJI.T", "NORTH", "TYPO"])
    return table


def change_sign(rng, table):
    columns = rng.choice([amounts(table), [rng.choice(amounts(table))]])
    table.loc[some_rows(rng, table), columns] *= -1
    return table


def change_currency(rng, table):
    rows = some_rows(rng, table)
    table.loc[rows, "currency"] = rng.choice(["USD", "EUR", "GBP", "GBp", "JPY"])
    return table


DAMAGES = (cut, duplicate, misdate, rescale, rename, change_sign, change_currency)


def tonight(eve, folder, files):
    """The night's status, VaR and NAV. A refusal has no figures."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(eve, folder)
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    desk = Folder(folder)
    finished = desk.cli("run", "--as-of", DAY, *QUIET)
    assert "Unexpected fault" not in finished.err, finished.err
    if finished.status:
        return "refused", None
    (row,) = desk.ask(
        "SELECT status, var, nav FROM v_risk JOIN v_runs USING (run_id) "
        f"WHERE v_runs.as_of = '{DAY}' AND is_official AND confidence = 0.99"
    )
    return row.pop("status"), row


@pytest.mark.parametrize("form", FORMS)
def test_damage_that_moves_var_or_nav_by_a_fifth_is_never_ok(form, tmp_path):
    prices, eve = sound_prices(), tmp_path / "eve"
    eve.mkdir()
    book, nav = sound_book(form, EVE, prices)
    (eve / "nightrisk.toml").write_text(
        CONFIGURATION + f"nav = {nav:.0f}\n" * (form == "a set NAV")
    )
    book.to_csv(eve / "positions.csv", index=False)
    prices[prices.date <= EVE].to_csv(eve / "prices.csv", index=False)
    Folder(eve).night(EVE)
    sound = {"prices": prices, "positions": sound_book(form, DAY, prices)[0]}
    status, truth = tonight(eve, tmp_path / "night", sound)
    assert status == "ok"

    passed, caught = [], 0
    for damage in DAMAGES:
        for name in sound:
            for attempt in range(TRIES):
                seed = f"{form} {damage.__name__} {name} {attempt}"
                damaged = damage(random.Random(seed), sound[name].copy())
                status, figures = tonight(eve, tmp_path / "night", sound | {name: damaged})
                if figures and max(abs(figures[key] / truth[key] - 1) for key in truth) > LARGE:
                    caught += status != "ok"
                    passed += [(seed, figures, damaged.tail(8))] * (status == "ok")
    assert passed == []
    assert caught > 0
