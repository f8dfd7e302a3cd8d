from dataclasses import replace

import numpy as np
import pytest

from riskcore.errors import DataError
from riskcore.forecast.calibration import extend_joint, refitted_model
from riskcore.forecast.fitter import Fitter
from riskcore.market.panel import ReturnPanel
from tests.support.joint import JOINT, edited, known_market

PANEL = known_market().panel


def fitted(panel, settings=JOINT):
    return refitted_model(panel, settings, Fitter())


def test_tomorrows_covariance_is_close_to_the_truth():
    market = known_market(days=3000)
    settings = replace(JOINT, volatility=replace(JOINT.volatility, window=None))

    model = fitted(market.panel, settings)

    assert len(model.dates) == 3000
    truth = market.covariances[-1]
    scale = np.sqrt(np.outer(np.diag(truth), np.diag(truth)))
    np.testing.assert_allclose(model.covariance() / scale, truth / scale, atol=0.12)


def test_returns_divided_by_100_give_volatility_divided_by_100():
    small = ReturnPanel(PANEL.dates, PANEL.tickers, PANEL.returns_pct / 100)

    np.testing.assert_allclose(100 * fitted(small).volatility, fitted(PANEL).volatility, rtol=1e-4)


def test_a_halt_carries_the_volatility_of_its_first_day():
    model = fitted(edited(PANEL, (slice(-120, None), 1, np.nan)))

    assert np.ptp(model.volatility[-121:, 1]) == 0
    assert model.volatility[-1, 1] == model.marginals[1].next_volatility
    assert not model.observed[-120:, 1].any()
    assert model.z[-120:, 1].std() == pytest.approx(1, abs=0.3)
    assert model.dcc.forecast()[0, 1] > 0.1
    np.testing.assert_allclose(model.returns_pct, model.mean[:-1] + model.volatility[:-1] * model.z)


def test_marginals_see_only_observed_returns():
    gaps = edited(PANEL, (slice(500, 520), 0, np.nan), (-3, 0, np.nan))

    model = fitted(gaps)

    seen = model.observed[:, 0]
    own = gaps.returns_pct[-600:, 0]
    np.testing.assert_array_equal(model.returns_pct[seen, 0], own[seen])
    np.testing.assert_allclose(model.z[seen, 0], model.marginals[0].std_residuals[-seen.sum() :])


def test_short_histories_get_smaller_models_and_shorten_nobody_elses():
    late = edited(
        PANEL, (slice(-250), 1, np.nan), (slice(-249), 2, np.nan), (slice(None), 3, np.nan)
    )

    model = fitted(late)

    assert len(model.dates) == 600
    assert [fit.tier for fit in model.marginals] == ["scored", "small", "small", "small"]
    assert model.proxied == ("S02", "S03")
    np.testing.assert_array_equal(model.volatility[:, 0], fitted(PANEL).volatility[:, 0])
    np.testing.assert_allclose(model.z.std(axis=0), 1, atol=0.2)


def test_days_before_any_modelled_holding_are_not_invented():
    model = fitted(edited(PANEL, (slice(-300), slice(None), np.nan)))

    assert len(model.dates) == 300


def test_a_book_without_a_year_of_history_is_refused():
    with pytest.raises(DataError, match=r"No holding has the 250 .* has 249"):
        fitted(PANEL.through(PANEL.dates[248]))
    with pytest.raises(DataError, match="no holding that carries market risk"):
        fitted(PANEL.select([]))


def test_extending_leaves_the_earlier_rows_alone():
    gaps = edited(PANEL, (slice(-100), 0, np.nan), (slice(-15, -5), 1, np.nan))
    model = fitted(gaps.through(PANEL.dates[-11]))

    longer = extend_joint(model, gaps)

    assert len(longer.dates) == len(longer.dcc.z) == 610
    np.testing.assert_array_equal(longer.volatility[:601], model.volatility)
    np.testing.assert_array_equal(longer.z[:600], model.z)
    with pytest.raises(DataError, match="own days"):
        extend_joint(longer, gaps.through(PANEL.dates[-2]))
