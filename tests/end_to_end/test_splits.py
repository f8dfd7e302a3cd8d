"""Splits that the source does not record, and the remedies that their warnings name."""

import re
from datetime import UTC, datetime

import pytest

from nightrisk.pipeline.publish import Outputs
from nightrisk.service import Service
from tests.support.workspace import CASH, PORTFOLIO, QUANTITIES
from tests.support.yahoo import serve_yahoo

DATED = PORTFOLIO.replace("positions.csv", "book_*.csv")
RISK = {"backtest_days": 0, "horizons": [1]}


def warnings(workspace, day):
    rows = workspace.ask(f"SELECT detail FROM v_data_issues WHERE is_warning AND as_of = '{day}'")
    return [row["detail"] for row in rows]


def paste(workspace, warning, key, portfolio=PORTFOLIO, **sections):
    table = re.search(r"\[instruments\.\S+\]", warning)[0]
    line = re.search(rf"{key} = (\[.*?\]|{{.*?}})", warning)[0]
    workspace.configure(f"{portfolio}\n{table}\n{line}\n", risk=RISK, **sections)


def assert_is_right(workspace, day):
    assert warnings(workspace, day) == []
    nav = sum(workspace.prices.loc[day, ticker] * each for ticker, each in QUANTITIES.items())
    recorded = workspace.value(f"SELECT nav FROM v_valuation WHERE as_of = '{day}'")
    assert recorded == pytest.approx(nav + CASH)


def date_positions(workspace, day, **changed):
    workspace.write_positions(QUANTITIES | {"CASH": CASH} | changed, f"book_{day}.csv")


def adjusted_night(workspace, day, **factors):
    prices = workspace.prices[:day].copy()
    for ticker, factor in factors.items():
        prices[ticker] *= factor
    workspace.write_prices(prices)
    workspace.night(day)
    return warnings(workspace, day)


@pytest.mark.parametrize("cure", ["new positions", "corrected positions", "splits", "undone"])
def test_adjusted_prices_through_a_split_warn_until_the_quantity_is_settled(workspace, cure):
    workspace.configure(DATED, risk=RISK)
    date_positions(workspace, "2019-10-31")
    assert adjusted_night(workspace, "2019-11-04") == []
    (first,) = [w for w in adjusted_night(workspace, "2019-11-05", AAPL=0.1) if "AAPL" in w]
    assert adjusted_night(workspace, "2019-11-20", AAPL=0.1) == [first]
    assert "by 0.1, as for a split, and the quantity held dates from 2019-10-31" in first

    if cure == "splits":
        paste(workspace, first, "splits", DATED)
    elif cure != "undone":
        day = "2019-11-21" if cure == "new positions" else "2019-10-31"
        date_positions(workspace, day, AAPL=10 * QUANTITIES["AAPL"])
    for day in ("2019-11-21", "2019-11-22"):  # the first tells of the change
        adjusted_night(workspace, day, AAPL=1 if cure == "undone" else 0.1)
    assert_is_right(workspace, "2019-11-22")


def test_on_yahoo_a_wrong_price_is_overridden_and_a_split_is_declared(workspace):
    day, source = "2019-11-05", {"source": "yahoo", "files": None}
    workspace.configure(prices=source, risk=RISK)
    served = workspace.prices[:day].copy()

    def night(day):
        for ticker in QUANTITIES:
            yahoo.add(ticker, served[ticker][:day])
        now = datetime.fromisoformat(day).replace(hour=23, minute=30, tzinfo=UTC)
        Service(workspace.config, lambda: now).run(None, None, Outputs(report=False, mail=False))
        return warnings(workspace, day)

    served.loc[day, "AAPL"] /= 2
    served.loc[day, "XOM"] *= 1.3
    with serve_yahoo() as yahoo:
        assert night("2019-11-04") == []
        split, mistyped = night(day)
        assert (split[:15], mistyped[:13]) == ("AAPL moved -50%", "XOM moved +33")

        right = workspace.prices.XOM[day]
        (workspace.folder / "fix.csv").write_text(f"date,ticker,close\n{day},XOM,{right}\n")
        paste(workspace, split, "splits", prices=source | {"files": ["fix.csv"]})
        night(day)

    assert_is_right(workspace, day)
    assert "reproduces" in workspace.ok("reproduce", 3).out
