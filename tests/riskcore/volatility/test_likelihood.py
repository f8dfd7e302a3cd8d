import numpy as np
import pytest

from riskcore.volatility.fitting import fit_garch
from riskcore.volatility.optimiser.derivatives import differentiate
from riskcore.volatility.optimiser.likelihood import EXACT, evaluate
from riskcore.volatility.optimiser.window import prepare_window
from riskcore.volatility.specs import SPECS, parse_spec
from tests.support.garch import filter_garch, oracle, oracle_fit, stock

OWN_SPECS = tuple(map(parse_spec, ["arch(1)-normal", "arch(2)-t", "gjr(2,2)-t", "egarch(2,2)-ged"]))


@pytest.mark.parametrize("spec", SPECS + OWN_SPECS, ids=str)
def test_the_likelihood_at_archs_parameters_is_archs_and_ours_is_no_lower(spec):
    y, _ = stock("JPM")
    expected = oracle_fit(y, spec)

    filtered = filter_garch(y, spec, expected.params)

    assert filtered.param_names == tuple(expected.params.index)
    assert filtered.loglikelihood == pytest.approx(expected.loglikelihood, rel=1e-10)
    np.testing.assert_allclose(filtered.volatility, expected.conditional_volatility, rtol=1e-9)
    np.testing.assert_allclose(filtered.std_residuals, expected.std_resid, atol=1e-9)
    forecast = expected.forecast(horizon=1).variance.iloc[-1, 0]
    assert filtered.next_volatility**2 == pytest.approx(forecast, rel=1e-6)
    assert fit_garch(y, spec).loglikelihood > expected.loglikelihood - 0.01


def test_a_variance_on_its_floor_is_treated_as_arch_treats_it():
    y = stock("JPM")[0].copy()
    y[300:360] = 0
    spec, params = parse_spec("garch(1,1)-t"), [0.0, 2e-8 * y.var(), 0.5, 0.3, 4.0]
    filtered = filter_garch(y, spec, params)
    expected = oracle(y, spec).fix(params)
    assert expected.conditional_volatility[330] ** 2 > 2 * params[1] / (1 - params[3])
    assert filtered.loglikelihood == pytest.approx(expected.loglikelihood, rel=1e-10)


def derivatives(window, spec, theta):
    model = window.model(spec)
    loglikelihood, clamped = evaluate(window.work, model, theta, EXACT)
    gradient, hessian = np.empty(len(theta)), np.empty((len(theta), len(theta)))
    differentiate(window.work, model, theta, clamped, gradient, hessian)
    return loglikelihood, gradient, hessian, clamped


def check_against_differences(window, spec, theta, steps):
    _, gradient, hessian, _ = derivatives(window, spec, theta)
    means = len(window.mean_start)
    has_corner = spec.dist == "ged" or spec.family == "egarch"
    for i, step in enumerate(np.diag(steps)):
        up, down = derivatives(window, spec, theta + step), derivatives(window, spec, theta - step)
        slope = (up[0] - down[0]) / (2 * steps[i])
        assert gradient[i] == pytest.approx(slope, rel=1e-5, abs=1e-4)
        exact = slice(means if has_corner and i < means else 0, None)  # corners are smoothed
        curvature = (up[1] - down[1]) / (2 * steps[i])
        np.testing.assert_allclose(hessian[i, exact], curvature[exact], rtol=1e-4, atol=1e-2)


@pytest.mark.parametrize(("ar_lags", "has_constant"), [(0, True), (0, False), (2, True)])
@pytest.mark.parametrize("spec", SPECS + OWN_SPECS, ids=str)
def test_scores_and_hessian_match_finite_differences(spec, ar_lags, has_constant):
    window = prepare_window(stock("KO")[0].copy(), ar_lags, has_constant)
    variance = [0.03, *[0.08, 0.03][: spec.p], *[-0.04, 0.02][: spec.o], *[0.6, 0.25][: spec.q]]
    shape = {"normal": [], "t": [1 / 6], "ged": [1 / 1.4]}[spec.dist]
    theta = np.concatenate((window.mean_start + 0.01, variance, shape))
    check_against_differences(window, spec, theta, np.full(len(theta), 1e-7))


def test_derivatives_hold_when_some_days_are_clamped():
    y = stock("JPM")[0].copy()
    y[300:360] = 0
    window, spec = prepare_window(y, 0, False), parse_spec("egarch(1,1)-t")
    theta = np.array([-0.3, 0.9, 0.0, 0.97, 0.25])
    assert derivatives(window, spec, theta)[3] > 10
    check_against_differences(window, spec, theta, np.full(len(theta), 1e-7))
