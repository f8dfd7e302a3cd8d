from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskcore.errors import DataError
from riskcore.market.alignment import frozen_bars, returns_across_gaps
from riskcore.market.breaks import repair_breaks
from riskcore.market.splits import implied_splits
from tests.support.data import data_file, wide_prices


def days(count):
    return np.datetime64("2022-06-01") + np.arange(count)


def repair(closes, splits=None, **options):
    closes = closes.dropna()
    dates = closes.index.to_numpy().astype("datetime64[D]")
    return repair_breaks(dates, closes.to_numpy(), splits, **options)


def recorded(name):
    table = pd.read_csv(data_file(f"yahoo/faults/{name}.csv"), index_col=0)
    return table.set_axis(pd.to_datetime(table.index.str[:10])).sort_index()


def repair_recorded(name):
    table = recorded(name)
    splits = {day.date(): ratio for day, ratio in table["Stock Splits"].items() if ratio > 0}
    return repair(table["Adj Close"], splits, in_hundredths="-L-" in name or "-JO-" in name)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("AET-L-1d-100x-error", "unit"),
        ("SSW-JO-1d-100x-error", "unit"),
        ("4063-T-1d-bad-stock-split", "split"),
        ("CNE-L-1d-bad-stock-split", "split"),
        ("MOB-ST-1d-bad-stock-split", "split"),
    ],
)
def test_recorded_faults_are_repaired_to_their_published_fix(name, kind):
    repaired = repair_recorded(name)
    assert {each.kind for each in repaired.breaks} == {kind}
    fixed = recorded(f"{name}-fixed")["Adj Close"].dropna()
    unit = 100 if name.startswith("SSW") else 1  # its fix is in rand, though it is quoted in cents
    assert repaired.prices == pytest.approx(unit * fixed.to_numpy(), rel=1e-4)


def test_a_ten_thousandfold_error_among_wild_real_moves_is_repaired():
    repaired = repair_recorded("ALPHA-PA-1d-bad-stock-split")
    assert [each.first for each in repaired.breaks if each.kind == "split"] == [date(2023, 5, 8)]
    assert 0.3 < np.nanmin(repaired.prices) < np.nanmax(repaired.prices) < 3.1


def test_month_long_unit_errors_are_repaired_and_the_control_is_untouched():
    repaired = repair_recorded("NVT-L-1d-bad-div")
    assert [(each.kind, each.factor) for each in repaired.breaks] == [("unit", 0.01)] * 2
    assert np.abs(np.diff(np.log(repaired.prices))).max() < 0.25
    assert repair_recorded("CALM-1d-no-bad-divs").breaks == ()


def test_of_forty_london_stocks_only_the_four_bad_prints_are_changed():
    changed = {}
    for ticker, closes in wide_prices("prices/london_pence.csv.gz").items():
        repaired, closes = repair(closes, in_hundredths=True), closes.dropna()
        for bar in np.flatnonzero(repaired.prices != closes):
            changed[ticker] = (closes.index[bar].date(), repaired.prices[bar] / closes.iloc[bar])
    bad_print = (date(2022, 6, 14), pytest.approx(100))
    assert changed == dict.fromkeys(["BA.L", "BMY.L", "PFD.L", "QQ.L"], bad_print)


@pytest.mark.parametrize("name", ["us_stocks", "etfs", "crypto"])
def test_real_moves_are_never_changed(name):
    for _, closes in wide_prices(f"prices/{name}.csv.gz").items():
        repaired = repair(closes)
        np.testing.assert_array_equal(repaired.prices, closes.dropna())
        assert repaired.breaks == ()


def test_a_squeeze_that_unwinds_over_wild_days_is_no_bad_print():
    closes = np.array([77, 148, 348, 194, 325, 225, 90, 92.0])
    assert repair_breaks(days(8), closes).prices.tolist() == closes.tolist()


@pytest.mark.parametrize(
    ("closes", "in_hundredths", "kind", "expected"),
    [
        ([612.2, 609.6, 5.854, 5.872], True, "unit", [612.2, 609.6, 585.4, 587.2]),
        ([612.2, 609.6, 5.854, 5.872], False, "withheld", [612.2, 609.6, 5.854, 5.872]),
        ([6.1, 612, 610, 611], True, "unit", [610, 612, 610, 611]),
        ([612] * 5 + [61000], True, "withheld", [612] * 5 + [61000]),
        ([50, 51, 0.02], False, "withheld", [50, 51, 0.02]),
        ([50, 510, 52], False, "spike", [50, 51, 52]),
        ([50, 170, 171, 52], False, "discarded", [50, np.nan, np.nan, 52]),
        ([50, 12.5, 12.6], False, None, [50, 12.5, 12.6]),
    ],
)
def test_only_evidence_changes_a_price(closes, in_hundredths, kind, expected):
    repaired = repair_breaks(
        days(len(closes)), np.array(closes, float), in_hundredths=in_hundredths
    )
    assert [each.kind for each in repaired.breaks] == ([kind] if kind else [])
    np.testing.assert_allclose(repaired.prices, expected)


@pytest.mark.parametrize("ratio", [1.5, 2, 10, 100, 0.1, 0.01])
@pytest.mark.parametrize("power", [1, -1], ids=["left out", "applied twice"])
def test_a_recorded_split_explains_a_jump_of_its_size(ratio, power):
    truth = np.array([50, 51, 50, 52.0])
    given = truth * np.array([ratio, ratio, 1, 1.0]) ** power
    repaired = repair_breaks(days(4), given, {date(2022, 6, 3): ratio})
    assert repaired.prices == pytest.approx(truth)


@pytest.mark.parametrize("in_hundredths", [True, False])
def test_no_mix_of_unit_errors_leaves_a_false_return(in_hundredths):
    rng = np.random.default_rng(0)
    for _ in range(500):
        truth = 500 * np.exp(rng.normal(0, 0.02, 60).cumsum())
        given = truth.copy()
        for start in rng.integers(0, 60, 3):
            given[start : start + rng.integers(1, 15)] *= rng.choice([0.01, 100])
        repaired = repair_breaks(days(60), given, in_hundredths=in_hundredths)
        withheld = [each.first for each in repaired.breaks if each.kind == "withheld"]
        errors = np.diff(np.log(repaired.prices / truth))
        is_used = ~np.isin(days(60)[1:], np.array(withheld, "datetime64[D]")) & ~np.isnan(errors)
        assert np.abs(errors[is_used]).max() < 1e-9


def test_prices_that_are_not_positive_are_refused():
    with pytest.raises(DataError, match="positive and finite"):
        repair_breaks(days(2), np.array([1.0, 0.0]))


@pytest.mark.parametrize(
    ("close", "expected"), [(150, [1.5]), (400, [4]), (10, [0.1]), (173, []), (10_000, [])]
)
def test_only_a_round_jump_in_the_close_alone_implies_a_split(close, expected):
    splits = implied_splits(days(2), np.array([close, 103.0]), np.array([100, 103.0]))
    assert list(splits.values()) == expected


def test_a_lively_price_freezes_on_its_fifth_repeat_but_a_quiet_or_traded_one_never():
    unknown = np.full(10, np.nan)
    lively = np.array([100, 102, *[101] * 7, 99.0])
    assert np.flatnonzero(frozen_bars(lively, unknown)).tolist() == [7, 8]
    assert not frozen_bars(lively, np.ones(10)).any()
    assert not frozen_bars(lively + 10_000, unknown).any()


def test_the_move_across_a_gap_lands_when_the_price_resumes():
    observed = np.array([False, True, False, True, True])
    returns = returns_across_gaps(np.array([9, 0.01, 9, 0.04, 0.02]), observed)
    np.testing.assert_allclose(returns, [np.nan, np.nan, np.nan, 3, -2])
