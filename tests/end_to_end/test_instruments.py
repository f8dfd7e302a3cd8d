"""Books of bonds and derivatives, through the command line."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support.data import data_file
from tests.support.ucits import UcitsFund
from tests.support.workspace import QUIET, Workspace

COLUMNS = (
    "ticker,type,quantity,currency,price,underlying,multiplier,expiry,strike,right,coupon,maturity"
)
MARKET = '[curves.USD]\nfiles = ["usd.csv"]\nkind = "zero"\n'
BOOKS = {
    "shares": ["AAPL,,10000"],
    "hedged": ["AAPL,,10000", "HEDGE,future,-100,,,AAPL,100"],
    "euros": ["CASH,,1000000,EUR"],
    "sold": ["CASH,,1000000,EUR", "FWD,fx_forward,-1000000,EUR,,,,2019-12-20,1.1"],
    "straddle": [
        "CALL,option,-100,,,KO,,2019-11-15,50,call",
        "PUT,option,-100,,,KO,,2019-11-15,50,put",
        "CASH,,1000000",
    ],
    "ending": [
        "NOTE,bond,1000000,,100,,,,,,5,2024-10-16",
        "BILL,bond,500000,,99.99,,,,,,0,2019-10-16",
        "PUT,option,100,,5.1,KO,,2019-10-16,55,put",
        "FUT,future,20,,,AAPL,100,2019-10-16",
        "CASH,,100000",
    ],
}
NIGHTS = ["2019-10-15", "2019-10-16", "2019-10-17"]
DATA_WARNINGS = (  # the others are of the model, which has few paths here
    "SELECT portfolio, as_of, detail FROM v_data_issues "
    "WHERE is_warning AND kind NOT IN ('method_switched', 'fragile_shortfall')"
)


def _write_book(desk, name, rows):
    width = COLUMNS.count(",")
    lines = [COLUMNS, *(row + "," * (width - row.count(",")) for row in rows)]
    (desk.folder / f"{name}.csv").write_text("\n".join(lines))
    return f'[[portfolio]]\nname = "{name}"\npositions = "{name}.csv"\n'


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = Workspace(tmp_path_factory.mktemp("instruments"))
    walks = np.random.default_rng(0).normal(size=(2, len(desk.prices))).cumsum(axis=1)
    euro, rate = (pd.Series(each, desk.prices.index) for each in walks)
    desk.prices["EURUSD=X"] = 1.1 * np.exp(0.005 * (euro - euro[NIGHTS[0]]))
    desk.prices["KO"] *= 50 / desk.prices.loc[NIGHTS[0], "KO"]
    desk.write_prices()
    pd.DataFrame({"5Y": 3 + 0.04 * rate}).round(3).to_csv(desk.folder / "usd.csv")
    portfolios = "".join(_write_book(desk, name, rows) for name, rows in BOOKS.items())
    desk.configure(MARKET + portfolios)
    desk.night(NIGHTS[0])
    for day in NIGHTS[1:]:
        desk.night(day, (*QUIET, "--portfolio", "ending"))
    return desk


def _var(desk, portfolio):
    return desk.value(
        f"SELECT var FROM v_risk WHERE portfolio = '{portfolio}' AND as_of = '{NIGHTS[0]}' "
        "AND is_official AND horizon_days = 1 AND confidence = 0.99"
    )


def _rows(desk, view, portfolio):
    return desk.frame(f"SELECT * FROM {view} WHERE portfolio = '{portfolio}' ORDER BY as_of")


def test_nav_leaves_out_a_futures_notional(desk):
    shares, hedged = (_rows(desk, "v_positions", name) for name in ("shares", "hedged"))
    assert hedged["value"].sum() == pytest.approx(shares["value"].sum())
    assert hedged["exposure"].sum() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("bare", "hedged"), [("shares", "hedged"), ("euros", "sold")])
def test_a_hedged_book_has_almost_no_var(desk, bare, hedged):
    assert _var(desk, hedged) < 0.03 * _var(desk, bare)


def test_a_short_straddles_var_is_far_above_its_deltas(desk):
    delta = abs(_rows(desk, "v_positions", "straddle").query("type == 'option'").exposure.sum())
    worst_move = desk.prices.loc[: NIGHTS[0], "KO"].pct_change().abs().quantile(0.99)
    assert _var(desk, "straddle") > 3 * delta * worst_move


def test_a_coupon_an_expiry_and_a_maturity_move_nav_by_the_pnl_alone(desk):
    navs = _rows(desk, "v_positions", "ending").groupby("as_of")["value"].sum()
    pnl_pct = _rows(desk, "v_backtest", "ending").groupby("as_of")["pnl_pct"].first()[NIGHTS[:2]]
    assert 100 * navs.pct_change().dropna().to_numpy() == pytest.approx(
        pnl_pct.to_numpy(), abs=1e-3
    )


def test_no_night_warns_of_its_data(desk):
    assert desk.ask(DATA_WARNINGS) == []


def test_a_night_is_reproduced(desk):
    desk.ok("reproduce", _rows(desk, "v_runs", "ending")["run_id"].max())


def test_days_before_the_positions_are_backfilled_pro_forma(desk):
    desk.ok("backfill", "--portfolio", "ending", "--from", "2019-09-03", "--to", "2019-09-05")
    days = _rows(desk, "v_valuation", "ending").set_index("as_of")
    assert days["is_pro_forma"].astype(bool).tolist() == [True] * 3 + [False] * 3
    assert days["nav"]["2019-09-03"] == pytest.approx(days["nav"][NIGHTS[0]])


def test_a_what_if_takes_each_type_held_or_new(desk):
    trades = [
        "AAPL,,-5000",
        "FUT,future,-50,,,AAPL,100",
        "FWD,fx_forward,1000,EUR,,,,2019-12-20,1.1",
        "NOTE,bond,1000,,100,,,,,,5,2024-10-16",
        "PUT,option,1,,,KO,,2019-11-15,50,put",
    ]
    _write_book(desk, "trades", trades)
    before, after = _what_if(desk, "shares")
    assert after < 0.01 * before
    (desk.folder / "trades.csv").write_text("ticker,quantity\nHEDGE,100\n")
    assert _what_if(desk, "hedged") == pytest.approx([0, _var(desk, "shares")], abs=0.01)


def _what_if(desk, portfolio):
    """One-day VaR, before and after."""
    out = desk.ok("whatif", "--trades", desk.folder / "trades.csv", "--portfolio", portfolio).out
    figures = re.search(r"^1-day 99% VaR, USD +(\S+) +(\S+)", out, re.MULTILINE).groups()
    return [float(each.replace(",", "")) for each in figures]


def test_crude_below_zero_is_refused_by_name(tmp_path):
    futures = pd.read_csv(data_file("futures/front_month.csv.gz"), index_col=0, parse_dates=True)
    desk = Workspace(tmp_path)
    desk.prices["CL=F"] = futures.loc[futures.ticker == "CL=F", "close"]
    desk.write_prices()
    desk.configure(_write_book(desk, "oil", ["CL=F,future,10,,,,1000", "CASH,,1000000"]))
    finished = desk.cli("run", "--as-of", "2020-04-20", *QUIET)
    assert finished.status == 2
    assert re.search(r'CL=F.*"-37.63" is not a positive price', finished.err, re.DOTALL)


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """The nights of an expiry, the day after it, and new positions. Euro rates are below zero."""
    fund = UcitsFund(tmp_path_factory.mktemp("ucits"))
    for day in ("2020-03-20", "2020-03-23", "2020-03-31"):
        fund.night(day)
    return fund


def test_the_ucits_fund_is_modelled_through_march_2020(fund):
    runs = fund.frame("SELECT DISTINCT as_of, modelled_pct FROM v_risk")
    assert len(runs) == 3
    assert runs["modelled_pct"].min() >= 99
    official = "is_official AND horizon_days = 1 AND confidence = 0.99"
    assert (
        fund.frame(f"SELECT var_pct FROM v_risk WHERE {official}")["var_pct"].between(0.5, 8).all()
    )
    assert fund.ask(DATA_WARNINGS) == []


def test_the_manuals_fund_is_priced(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "instruments.md").read_text(encoding="utf-8")
    positions, configuration = re.findall(r"```(?:csv|toml)\n(.*?)```", page, re.DOTALL)
    fund = UcitsFund(tmp_path)
    (tmp_path / "positions.csv").write_text(positions)
    settings = fund.config_file.read_text().partition("[curves.EUR]")[0]
    fund.config_file.write_text(settings + configuration)
    fund.night("2020-02-28")
    assert set(fund.frame("SELECT status FROM v_positions")["status"]) == {"modelled", "cash"}
    assert fund.ask(DATA_WARNINGS) == []


def test_a_sold_option_keeps_its_pnl_and_a_late_curve_raises_nothing(desk, tmp_path):
    own = Workspace(tmp_path)
    curve = pd.read_csv(desk.folder / "usd.csv", index_col=0)
    curve[: NIGHTS[0]].to_csv(tmp_path / "usd.csv")
    kept = ["AAPL,,10000", "NOTE,bond,1000,,100,,,,,,5,2024-10-16"]
    rows = [*kept, "PUT,option,10,,3,KO,,2019-12-20,47,put"]
    own.configure(MARKET + _write_book(own, "fund", rows))
    own.night(NIGHTS[0])
    _write_book(own, "fund", [*kept, "CASH,,3000"])
    own.night(NIGHTS[1])
    assert own.value(f"SELECT MAX(pnl_pct) FROM v_backtest WHERE as_of = '{NIGHTS[0]}'") is not None
    assert own.ask(DATA_WARNINGS) == []


def test_postgresql_records_and_reproduces_the_same_priced_nights(desk, tmp_path, postgres):
    own = Workspace(tmp_path, postgres.new_database())
    own.write_prices(desk.prices)
    shutil.copy(desk.folder / "usd.csv", tmp_path)
    own.configure(MARKET + _write_book(own, "ending", BOOKS["ending"]))
    for day in NIGHTS[:2]:
        own.night(day)
    assert _var(own, "ending") == pytest.approx(_var(desk, "ending"))
    ours, theirs = (
        _rows(each, "v_backtest", "ending").groupby("as_of")["pnl_pct"].first()[NIGHTS[0]]
        for each in (own, desk)
    )
    assert ours == pytest.approx(theirs)
    own.ok("reproduce", _rows(own, "v_runs", "ending")["run_id"].max())


def test_a_new_issue_counts_only_the_interest_since_its_dated_date(desk, tmp_path):
    own = Workspace(tmp_path)
    shutil.copy(desk.folder / "usd.csv", tmp_path)
    (tmp_path / "positions.csv").write_text(
        "ticker,type,quantity,price,coupon,maturity,Dated Date,day_count\n"
        "NEW,bond,1000000,100,6,2030-01-15,2019-09-15,30/360\n"
    )
    own.configure(MARKET + '[[portfolio]]\nname = "fund"\npositions = "positions.csv"\n')
    own.night(NIGHTS[0])
    assert own.value("SELECT value FROM v_positions") == pytest.approx(1_005_000)
    own.night(NIGHTS[1])
    own.ok("reproduce", 2)
