import numpy as np
import pytest

from riskcore.errors import DataError
from riskcore.forecast.horizon import covariance_forecast, cumulative_covariance
from tests.support.dcc import rescaled
from tests.support.paths import real_model


@pytest.mark.parametrize("correlation", ["dcc", "ccc"])
def test_each_day_and_their_sum_follow_the_expected_recursion(correlation):
    model = real_model()
    fit = model.correlation_fit(correlation)
    volatility = np.array([marginal.volatility_forecast(10) for marginal in model.marginals]).T
    q, days = fit.next_q(), []
    for sigma in volatility:
        days.append(rescaled(q) * np.outer(sigma, sigma))
        q = (1 - fit.alpha - fit.beta) * fit.target + (fit.alpha + fit.beta) * q
    np.testing.assert_allclose(days[0], model.covariance(correlation))
    np.testing.assert_allclose(covariance_forecast(model, 10, correlation), days[-1])
    np.testing.assert_allclose(cumulative_covariance(model, 10, correlation), sum(days))


def test_a_horizon_of_no_days_is_refused():
    with pytest.raises(DataError, match="1 or more"):
        cumulative_covariance(real_model(), 0)
