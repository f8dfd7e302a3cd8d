"""Adjusted closes that Yahoo got wrong, and right ones that must be left alone."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from nightrisk.config.file import Config
from nightrisk.sources.yahoo.source import YahooSource
from tests.support.books import price_series, walk
from tests.support.data import data_file
from tests.support.yahoo import LATER

EX = 40  # the bar on which the simulated payouts go ex


def recorded(name):
    frame = pd.read_csv(data_file(f"yahoo/faults/{name}.csv"), index_col=0)
    return frame.set_axis(pd.to_datetime(frame.index.str[:10])).sort_index()[:"2025"]


def growth(prices):
    return np.asarray(prices)[1:] / np.asarray(prices)[:-1]


@pytest.fixture
def read(yahoo, fetch):
    def series_and_kinds(bars):
        yahoo.add("A", bars)
        pull = fetch("A", through=LATER.date())
        assert not any(issue.is_warning for issue in pull.issues)
        return pull.series["A"], [issue.kind for issue in pull.issues]

    return series_and_kinds


def paying(paid, adjusted_for, *, late=0, **listed):
    """Bars whose close falls by `paid`, and the true growth. All are fractions of the close."""
    true = walk(3, days=60)
    close = true * np.where(np.arange(60) >= EX, 1 - paid, 1)
    factors = np.where(np.arange(60) < EX + late, 1 - adjusted_for, 1)
    bars = pd.DataFrame({"Close": close, "Adj Close": close * factors})
    for name, size in listed.items():
        bars[name.replace("_", " ")] = np.where(np.arange(60) == EX, size * close.iloc[EX - 1], 0)
    return bars, growth(true)


@pytest.mark.parametrize("fund", ["JENYX", "VWILX"])
@pytest.mark.parametrize("is_left_out", [False, True])
def test_a_real_funds_gains_are_repaired_from_close_and_cash(read, fund, is_left_out):
    bars = recorded(f"{fund}-1d-cg-double-count")
    if is_left_out:
        bars["Adj Close"] = bars.Close
    series, kinds = read(bars)
    total = ((bars.Close + bars.Dividends) / bars.Close.shift())[1:]
    is_gain = (bars["Capital Gains"] > 0)[1:]
    assert growth(series.adjusted)[is_gain] == pytest.approx(total[is_gain].to_numpy(), abs=1e-9)
    assert growth(series.adjusted) == pytest.approx(total.to_numpy(), abs=1e-3)
    assert "capital_gain" in kinds
    if fund == "JENYX":
        day = series.dates[1:] == np.datetime64("2025-11-13")
        assert growth(series.adjusted)[day] - 1 == pytest.approx([-0.0074], abs=1e-4)


@pytest.mark.parametrize(
    ("paid", "adjusted_for", "keys", "kinds"),
    [
        (0.31, 0.61, {"Dividends": 0.31, "Capital_Gains": 0.30}, ["capital_gain"]),
        (0.10, 0.20, {"Dividends": 0.10, "Capital_Gains": 0.10}, ["capital_gain"]),
        (0.10, 0.20, {"Dividends": 0.10, "Capital_Gains": 0.10, "late": 1}, ["capital_gain"]),
        (0.31, 0.01, {"Dividends": 0.31, "Capital_Gains": 0.30}, ["capital_gain"]),
        (0.31, 0.01, {"Dividends": 0.01, "Capital_Gains": 0.30}, ["capital_gain"]),
        (0.10, 0.00, {"Capital_Gains": 0.10}, ["capital_gain"]),
        (0.11, 0.11, {"Dividends": 0.01, "Capital_Gains": 0.10}, []),
        (0.18, 0.18, {"Dividends": 0.10, "Capital_Gains": 0.08}, []),
        (0.04, 0.04, {"Dividends": 0.20, "Capital_Gains": 0.20}, []),
        (0.03, 0.00, {"Dividends": 0.03}, ["dividend_added"]),
        (0.40, 0.00, {"Dividends": 0.40}, ["dividend_added"]),
        (0.03, 0.0003, {"Dividends": 0.03}, ["dividend_added"]),  # pounds taken for pence
        *((0.004, 0.004, {"Dividends": 0.004 * times}, []) for times in (2, 5, 20, 50, 100)),
        (0.00, 0.00, {"Dividends": 0.20}, []),  # a spin-off that the close already allows for
    ],
)
def test_a_payout_counts_once(read, paid, adjusted_for, keys, kinds):
    bars, true = paying(paid, adjusted_for, **keys)
    series, found = read(bars)
    assert found == kinds
    assert growth(series.adjusted) == pytest.approx(true, abs=2e-3)


def test_a_gain_on_a_null_day_goes_to_the_next_bar(read):
    bars, true = paying(0.1, 0.0, Capital_Gains=0.1)
    bars.loc[bars.index[EX], ["Close", "Adj Close"]] = np.nan
    series, _ = read(bars)
    assert growth(series.adjusted).prod() == pytest.approx(true.prod(), abs=3e-3)


def test_real_dividends_listed_at_five_times_their_size_are_left_alone(read):
    bars = recorded("CALM-1d-no-bad-divs")
    series, kinds = read(bars.assign(Dividends=5 * bars.Dividends))
    assert (series.adjusted.tolist(), kinds) == (bars["Adj Close"].tolist(), [])


def test_of_the_recorded_histories_only_those_with_a_missed_or_doubled_payout_are_changed(read):
    changed = {}
    for path in sorted(data_file("yahoo/faults").glob("*.csv")):
        bars = recorded(path.stem)
        series, kinds = read(bars)
        if kinds or series.adjusted.tolist() != bars["Adj Close"].dropna().tolist():
            changed[path.stem] = kinds
    assert changed == {
        "1398-HK-1d-bad-div": ["dividend_added"],
        "8TRA-DE-1d-missing-div-adjust": ["dividend_added"],
        "JENYX-1d-cg-double-count": ["capital_gain"],
        "VWILX-1d-cg-double-count": ["capital_gain"],
    }


@pytest.mark.parametrize("name", ["8TRA-DE-1d-missing-div-adjust", "1398-HK-1d-bad-div"])
def test_a_missed_dividend_is_put_in_as_yfinance_would(read, name):
    series, _ = read(recorded(name))
    fixed = recorded(f"{name}-fixed")["Adj Close"].dropna()
    assert series.adjusted == pytest.approx(fixed.to_numpy(), rel=1e-4)


@pytest.mark.parametrize("days", [slice(10, 17), slice(0, 30), slice(55, 60)])
@pytest.mark.parametrize("factor", [np.inf, -1, 0, 1e30])
def test_days_with_an_unusable_adjusted_close_use_the_close(read, days, factor):
    bars, true = paying(0.03, 0.03)
    bars.iloc[days, 1] *= factor
    series, kinds = read(bars)
    assert (series.close.tolist(), kinds) == (bars.Close.tolist(), ["close_used"])
    assert growth(series.adjusted) == pytest.approx(true, abs=1e-12)


@pytest.fixture
def source(tmp_path):
    config = Config(folder=tmp_path, portfolio=[{"name": "x", "positions": "x.csv"}])
    return YahooSource(config, lambda: LATER)


def test_a_gain_that_was_stored_counted_twice_is_repaired_years_later(yahoo, source):
    bars = recorded("JENYX-1d-cg-double-count")[:"2025-06-30"]
    yahoo.add("A", bars)
    stored = price_series("A", bars.Close, adjusted=bars["Adj Close"], currency="USD")
    prices, _ = source.fetch(["A"], {"A": stored}, date(2025, 6, 30))
    assert growth(stored.adjusted).max() > 1.12
    day = stored.dates[1:] == np.datetime64("2024-11-13")
    assert growth(prices["A"].adjusted)[day] == pytest.approx([(60.29 + 6.927) / 67.12])

    source.fetch(["A"], prices, date(2025, 6, 30))
    assert yahoo.pulls("A")[-1].start.date() > date(2025, 5, 1)


def test_a_dividend_adjusted_a_day_early_is_not_added_as_it_leaves_the_overlap(yahoo, source):
    bars, _ = paying(0.03, 0.03, late=-1, Dividends=0.03)
    later = pd.bdate_range(bars.index[-1], periods=8)[1:]
    bars = bars.reindex([*bars.index, *later]).ffill()
    yahoo.add("A", bars)
    prices = {}
    for day in bars.index[EX + 10 :]:
        prices, _ = source.fetch(["A"], prices, day.date())
        assert growth(prices["A"].adjusted) == pytest.approx(growth(bars["Adj Close"][:day]))


@pytest.mark.parametrize(("through", "is_warning"), [("2023-06-02", True), ("2023-06-30", False)])
def test_a_close_below_zero_is_named_and_warns_while_new(yahoo, fetch, through, is_warning):
    close = walk(3, days=60)
    close["2023-06-01"] = -37.63
    yahoo.add("CL=F", pd.DataFrame({"Close": close, "Adj Close": close}))
    pull = fetch("CL=F", through=date.fromisoformat(through))
    (issue,) = pull.issues
    assert "below zero on 2023-06-01" in issue.detail
    assert issue.is_warning == is_warning
