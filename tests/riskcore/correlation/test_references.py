"""Published results: rmgarch 1.4.2 on five Dow stocks, and van der Hulst (2025) on two."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from riskcore.allocation.minimum_variance import min_variance
from riskcore.correlation.ccc import fit_ccc
from riskcore.correlation.dcc import correlation_at, fit_dcc
from riskcore.volatility.fitting import fit_garch
from riskcore.volatility.specs import parse_spec
from tests.support.data import data_file, returns_pct, wide_prices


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


def test_apple_and_microsoft():
    returns = returns_pct(wide_prices("prices/aapl_msft_2010_2024.csv"))
    fits = [
        fit_garch(returns[name].to_numpy(), parse_spec("garch(1,1)-normal")) for name in returns
    ]
    z = np.column_stack([fit.std_residuals for fit in fits])
    volatility = np.column_stack([fit.volatility for fit in fits])
    scales = volatility[:, :, None] * volatility[:, None, :]
    for correlations, correlation, apple_weight in [
        (fit_ccc(z).correlation, 0.5016, 0.4146),
        (fit_dcc(z).correlations(), 0.5015, 0.4121),
    ]:
        assert correlations[..., 0, 1].mean() == pytest.approx(correlation, abs=0.002)
        weights = [min_variance(covariance)[0] for covariance in correlations * scales]
        assert np.mean(weights) == pytest.approx(apple_weight, abs=0.002)
