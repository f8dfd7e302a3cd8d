"""Moves that are kept: which warn, for how long, and how the user settles them."""

import re
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.domain.books import Book, Holding
from tests.support.books import AS_OF, price_series, run_inputs, run_settings, walk
from tests.support.data import wide_prices

DAYS = walk(0).index
LONG_AGO = DAYS[0].date()


def load(prices, as_of=AS_OF, held=None, since=LONG_AGO, **keys):
    """A book of 100 shares of each of `held`, by default of everything."""
    settings = run_settings(max_book_age_days=10_000, **keys)
    rows = tuple(Holding(ticker, quantity=100) for ticker in held or prices)
    return load_snapshot(settings, run_inputs(settings, prices, [Book(since, rows)], as_of))


def market(names):
    return {f"S{seed}": (walk(seed) * walk(999)) ** 0.8 for seed in range(names)}


def scaled_from(closes, bar, factor):
    return closes * np.where(closes.index >= closes.index[bar], factor, 1)


def warnings(snapshot):
    return [issue for issue in snapshot.issues if issue.is_warning]


def warned(snapshot):
    return [issue.ticker for issue in warnings(snapshot)]


def nights_warned(prices, first_bar, **keys):
    return [bool(warnings(load(prices, day.date(), **keys))) for day in DAYS[first_bar:]]


def returns(snapshot, ticker):
    values = snapshot.panel.select([ticker]).returns_pct[:, 0]
    return pd.Series(values, pd.DatetimeIndex(snapshot.panel.dates))


def remedy(issue, key):
    """The `[instruments]` that result from pasting one of a warning's own lines."""
    table = re.search(r"\[instruments\.\S+\]", issue.detail)[0]
    line = re.search(rf"{key} = (\[.*?\]|{{.*?}})", issue.detail)[0]
    return tomllib.loads(f"{table}\n{line}")


def real(tickers, last):
    closes = wide_prices("prices/us_stocks.csv.gz")[:last][-400:]
    closes = closes.drop(columns=["AMCR", "FERG", "SW"])  # their early prices are stale
    return dict(closes[tickers].items()) if tickers else dict(closes.dropna(axis=1).items())


@pytest.mark.parametrize("tickers", [["DHR"], ["DHR", "MMM", "GE"], None], ids=["1", "3", "all"])
def test_danahers_spin_off_warns_and_is_kept_until_it_is_called_false(tickers):
    prices, day = real(tickers, "2016-07-20"), date(2016, 7, 5)
    since = date(2016, 6, 30)
    assert warnings(load(prices, date(2016, 7, 1), since=since)) == []

    snapshot = load(prices, day, since=since)
    (issue,) = warnings(snapshot)
    assert issue.detail.startswith("DHR moved +61% on 2016-07-05")
    assert returns(snapshot, "DHR").iloc[-1] == pytest.approx(100 * np.log(1.61), abs=0.5)

    later = load(prices, date(2016, 7, 12), since=since)
    assert "DHR" not in warned(later)
    assert any("on 2016-07-05 (+61%)" in issue.detail for issue in later.issues)

    corrected = load(prices, date(2016, 7, 6), since=since, **remedy(issue, "false_moves"))
    assert warned(corrected) == []
    assert returns(corrected, "DHR").abs().max() < 10
    assert "false_move" in {issue.kind for issue in corrected.issues}


@pytest.mark.parametrize(
    ("ticker", "day"), [("AIG", "2008-09-15"), ("PCG", "2019-01-14"), ("OXY", "2020-03-09")]
)
def test_a_real_crash_stays_and_confirming_it_ends_the_warning(ticker, day):
    prices, day = real([ticker, "KO", "JNJ"], day), date.fromisoformat(day)
    (issue,) = warnings(load(prices, day, since=day))

    confirmed = load(prices, day, since=day, **remedy(issue, "real_moves"))

    assert warned(confirmed) == []
    crash_pct = 100 * np.diff(np.log(prices[ticker]))[-1]
    assert returns(confirmed, ticker).iloc[-1] == pytest.approx(crash_pct)


@pytest.mark.parametrize("names", [1, 3, 480])
@pytest.mark.parametrize("ratio", [1.5, 2, 0.1])
def test_an_unrecorded_split_warns_and_the_warnings_line_restates_it(names, ratio):
    true = market(names)
    prices = true | {"S0": scaled_from(true["S0"], -1, 1 / ratio)}
    (issue,) = warnings(load(prices))

    mended = load(prices, **remedy(issue, "splits"))

    assert warned(mended) == []
    assert mended.book.positions[0].exposure == pytest.approx(100 * true["S0"].iloc[-1])
    assert returns(mended, "S0").to_numpy() == pytest.approx(100 * np.diff(np.log(true["S0"])))


@pytest.mark.parametrize(
    ("names", "factor", "nights"),
    [
        (3, 0.5, 5),  # it swamps the book
        (3, 0.25, 5),
        (20, 0.6, 3),  # it looks like a fault, and matters
        (60, 1.5, 1),  # it only looks like one
        (3, 0.9, 1),  # it only matters
        (40, 0.88, 0),  # a bad day's earnings
    ],
)
def test_a_kept_move_warns_for_five_nights_at_most(names, factor, nights):
    prices = market(names)
    prices["S0"] = scaled_from(prices["S0"], -7, factor)

    assert nights_warned(prices, -8) == [False] + [True] * nights + [False] * (7 - nights)


def test_a_mistyped_price_that_comes_back_warns_on_and_no_night_sees_its_return_early():
    prices = market(3)
    prices["S0"].iloc[-6] *= 1.14
    first, second = (warnings(load(prices, day.date())) for day in DAYS[-6:-4])

    assert "came straight back" not in first[0].detail
    assert "came straight back" in second[-1].detail
    assert nights_warned(prices, -6) == [True] * 3 + [False] * 3


@pytest.mark.parametrize(("factor", "expected"), [(1.2, ["S0"]), (0.8, [])])
def test_a_close_may_fall_against_its_adjusted_close_but_not_rise(factor, expected):
    prices = market(20)
    prices["S0"] = price_series("S0", scaled_from(prices["S0"], -1, factor), adjusted=prices["S0"])

    assert warned(load(prices)) == expected
    assert warned(load(prices, instruments={"S0": {"real_moves": AS_OF}})) == []


def test_an_old_unrecorded_split_warns_for_the_first_five_nights_that_it_is_held():
    prices = market(3)
    prices["S0"] = scaled_from(prices["S0"], -100, 0.25)

    assert nights_warned(prices, -6, since=DAYS[-6].date()) == [True] * 5 + [False]


def test_ten_percent_is_a_fault_in_a_calm_bond_fund_and_nothing_in_a_wild_stock():
    def with_jump(volatility_pct):
        return market(20) | {"X": scaled_from(100 * (walk(50) / 100) ** volatility_pct, -1, 1.1)}

    assert warned(load(with_jump(0.3))) == ["X"]
    assert warned(load(with_jump(4), held=["X"])) == []


def test_a_move_is_judged_by_the_days_that_it_took():
    fallen = scaled_from(walk(1), -1, 0.88)

    def kinds(closes):
        return {issue.kind for issue in load({"X": closes}).issues}

    assert "jump" in kinds(fallen)
    assert "jump" not in kinds(fallen.drop(DAYS[-21:-1]))
    assert "jump" not in kinds(fallen.mask(DAYS.isin(DAYS[-21:-1])).ffill())


def test_a_move_that_its_market_shares_is_no_surprise():
    prices = {f"S{seed}": walk(seed).mask(DAYS[-1] == DAYS).ffill() for seed in range(5)}
    prices["S0"] = scaled_from(prices["S0"], -1, 0.93)
    assert warned(load(prices, held=["S0"], benchmark="S1")) == ["S0"]

    prices["S1"] = scaled_from(prices["S1"], -1, 0.97)
    assert warned(load(prices, held=["S0"], benchmark="S1")) == []


@pytest.mark.parametrize("names", [1, 3, 40])
@pytest.mark.parametrize("factor", [0.5, 0.9, 1.1, 10])
def test_a_rescaled_row_is_not_taken_for_the_markets_move(names, factor):
    prices = {ticker: scaled_from(closes, -1, factor) for ticker, closes in market(names).items()}

    found = warnings(load(prices))

    assert {issue.kind for issue in found} == {"jump"}
    assert len(found) <= 3


@pytest.mark.parametrize(
    "keys",
    [
        {"benchmark": "X"},
        {"limit": [{"preset": "ucits", "reference": {"X": 1}}]},
        {"instruments": {"S0": {"proxy": "X"}}},
    ],
)
def test_a_series_that_is_used_but_not_held_is_judged_too(keys):
    prices = market(1) | {"X": scaled_from(walk(7), -1, 0.85)}

    assert warned(load(prices, held=["S0"], **keys)) == ["X"]


@pytest.mark.parametrize("factor", [1 / 1.1**2, 1.08, 10])
def test_a_wrong_exchange_rate_warns_until_it_is_confirmed(factor):
    rate = 1.1 * (walk(4, 400, "24/5") / 100) ** 0.5
    prices = {"X": walk(1, calendar="XETR"), "EURUSD=X": scaled_from(rate, -1, factor)}
    euros = {"X": {"currency": "EUR"}}
    (issue,) = warnings(load(prices, held=["X"], instruments=euros))
    assert issue.ticker == "EURUSD=X"

    confirmed = euros | remedy(issue, "real_moves")["instruments"]
    assert warned(load(prices, held=["X"], instruments=confirmed)) == []


def test_a_collapse_too_deep_to_be_believed_is_believed_once_confirmed():
    prices = {"X": scaled_from(walk(1), -1, 0.01)}

    snapshot = load(prices, instruments={"X": {"real_moves": AS_OF}})

    assert snapshot.book.valuation.nav == pytest.approx(100)
    assert returns(snapshot, "X").iloc[-1] < -450
    assert warned(snapshot) == []


def test_twenty_real_stocks_warn_on_at_most_two_percent_of_a_years_nights():
    from benchmarks.alarms import nightly_warnings, real_closes

    wide_prices("prices/us_stocks.csv.gz")  # skips, where the benchmark would exit
    nights = nightly_warnings(real_closes(), date(2023, 1, 1), nights=250, names=20, seed=0)

    assert len(nights) == 250
    assert sum(map(bool, nights)) <= 5
