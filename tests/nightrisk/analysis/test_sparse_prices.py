"""Holdings that are priced weekly or monthly, against the same holdings priced daily."""

from datetime import date

import numpy as np
import pytest

from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.domain.books import Holding
from riskcore.forecast.calibration import JointSettings, extend_joint, refitted_model
from riskcore.forecast.fitter import Fitter
from riskcore.pricing.linear import LinearPortfolio
from riskcore.stress.history import filled_history
from riskcore.stress.replays import Episode, replay, worst_window
from riskcore.volatility.settings import VolatilitySettings
from tests.support.books import run_inputs, run_settings
from tests.support.data import sample_prices

AS_OF = date(2019, 12, 31)
TICKERS = ["BAC", "JPM", "KO", "XOM"]
JPM = 1
SETTINGS = JointSettings(VolatilitySettings(specs=("garch(1,1)-normal",), scoring_months=6))


def panel(every=1, sparse=("JPM",), *, copied=False, since="2013", **keys):
    closes = sample_prices().loc[since : str(AS_OF), TICKERS]
    prices = dict(closes.items())
    for ticker in sparse:
        struck = closes[ticker][::-every][::-1]
        prices[ticker] = struck.reindex(closes.index).ffill() if copied else struck
    settings = run_settings(**keys)
    rows = [Holding(ticker, value=1) for ticker in TICKERS]
    return load_snapshot(settings, run_inputs(settings, prices, rows, AS_OF)).panel


def fitted(returns):
    return refitted_model(returns, SETTINGS, Fitter())


def volatility_and_correlation(returns):
    """JPM's for tomorrow, and its correlation with BAC."""
    covariance = fitted(returns).covariance()
    volatility = np.sqrt(np.diag(covariance))
    return volatility[JPM], covariance[0, JPM] / (volatility[0] * volatility[JPM])


@pytest.mark.parametrize("since", ["2013", "2017"])
@pytest.mark.parametrize("copied", [False, True], ids=["blank between", "copied between"])
@pytest.mark.parametrize("every", [5, 21])
def test_volatility_and_correlation_are_near_those_of_daily_prices(every, copied, since):
    volatility, correlation = volatility_and_correlation(panel(every, copied=copied, since=since))

    daily_volatility, daily_correlation = volatility_and_correlation(panel(since=since))
    assert volatility == pytest.approx(daily_volatility, rel=0.25)
    assert correlation > 0.6 * daily_correlation


def test_a_book_that_is_all_priced_weekly_keeps_its_risk():
    weekly, daily = fitted(panel(5, TICKERS)), fitted(panel())

    assert np.sqrt(weekly.covariance().sum() / daily.covariance().sum()) == pytest.approx(1, 0.25)


def test_without_scaling_a_weeks_move_counts_as_one_days():
    unscaled, _ = volatility_and_correlation(panel(5, model={"scale_gaps": False}))

    assert unscaled == pytest.approx(np.sqrt(5) * volatility_and_correlation(panel(5))[0], 0.01)


def test_cumulative_moves_stay_exact_and_no_month_is_the_worst_day():
    monthly, daily = panel(21), panel()
    start, end = monthly.dates[[-1 - 21 * 15, -1 - 21 * 12]].tolist()
    jpm = LinearPortfolio({ticker: float(ticker == "JPM") for ticker in TICKERS})
    histories = [filled_history(each) for each in (monthly, daily)]

    losses = [replay(each, jpm, Episode("", start, end)).loss for each in histories]
    assert losses[0] == pytest.approx(losses[1])
    assert monthly.returns_pct[-1, JPM] == pytest.approx(daily.returns_pct[-21:, JPM].sum())
    worst = [worst_window(each, jpm, 1).loss for each in histories]
    assert worst[0] <= worst[1]
    spreads = [each.with_own_risk()[:, JPM].std() for each in histories]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.25)


@pytest.mark.parametrize("every", [5, 21])
def test_a_day_in_a_gap_knows_nothing_of_the_price_that_ends_it(every):
    whole = panel(every)
    model = fitted(whole.through(whole.dates[-30]))

    early, late = extend_joint(model, whole.through(whole.dates[-3])), extend_joint(model, whole)

    np.testing.assert_allclose(early.z, late.z[:-2], rtol=1e-12)
    np.testing.assert_allclose(early.volatility, late.volatility[:-2], rtol=1e-12)
