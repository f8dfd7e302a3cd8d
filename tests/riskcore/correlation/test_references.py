"""Published results: rmgarch 1.4.2 on five Dow stocks."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from riskcore.correlation.dcc import correlation_at, fit_dcc
from tests.support.data import data_file


@pytest.fixture(scope="module")
def published():
    return json.loads(data_file("reference/expected.json").read_text())["dji30ret_5.csv"]


@pytest.fixture(scope="module")
def dow(published):
    """Shocks and volatilities (with tomorrow's) under the published margins and start-up."""
    returns = pd.read_csv(data_file("reference/dji30ret_5.csv"), index_col="date")
    mu, omega, alpha, beta = (
        np.array([published["marginals"][ticker][name] for ticker in returns])
        for name in ("mu", "omega", "alpha", "beta")
    )
    residuals = returns.to_numpy() - mu
    variances = [(residuals**2).mean(axis=0)]
    for residual in residuals:
        variances.append(omega + alpha * residual**2 + beta * variances[-1])
    volatility = np.sqrt(variances)
    return residuals / volatility[:-1], volatility


@pytest.mark.parametrize(
    ("distribution", "key"), [("normal", "dcc_normal"), ("t", "dcc_student_t")]
)
def test_rmgarch_estimates(published, dow, distribution, key):
    z, volatility = dow
    fit, expected = fit_dcc(z, distribution=distribution), published[key]
    assert (fit.alpha, fit.beta) == pytest.approx((expected["a"], expected["b"]), abs=1e-3)
    assert fit.nu == pytest.approx(expected.get("nu"), abs=0.02)
    # rmgarch demeans z for its target, which moves the likelihood a little.
    joint = fit.loglikelihood - np.log(volatility[:-1]).sum()
    assert joint == pytest.approx(expected["loglik"], abs=0.5)


def test_rmgarch_one_step_covariance(published, dow):
    z, volatility = dow
    fit, expected = fit_dcc(z), published["dcc_normal"]
    scale = np.outer(volatility[-1], volatility[-1])
    # Our target is z'z/T. rmgarch's is the covariance of z, which removes its mean.
    np.testing.assert_allclose(fit.forecast(1) * scale, expected["one_step_covariance"], rtol=0.01)
    same = replace(fit, alpha=expected["a"], beta=expected["b"], target=np.cov(z.T))
    np.testing.assert_allclose(same.forecast(1) * scale, expected["one_step_covariance"], rtol=1e-9)
    np.testing.assert_allclose(correlation_at(same, 999), expected["last_correlation"], atol=1e-9)
