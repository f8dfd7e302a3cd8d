import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from riskcore.correlation import dcc
from riskcore.correlation.ccc import fit_ccc
from riskcore.correlation.dcc import fit_dcc
from riskcore.errors import DataError
from tests.support.dcc import factor_correlation, plain_correlations, rescaled, simulate_dcc


@pytest.fixture(scope="module", params=[(1, 64), (4, 128), (4, 129), (90, 150)], ids=str)
def fit(request):
    assets, days = request.param
    return replace(fit_dcc(simulate_dcc(days, assets)), alpha=0.04, beta=0.93)


@pytest.fixture(scope="module")
def matrices(fit):
    return plain_correlations(fit.z, fit.target, fit.alpha, fit.beta)


def test_correlations_follow_the_recursion(fit, matrices):
    days, assets = fit.z.shape
    np.testing.assert_allclose(fit.correlations(), matrices[:-1], atol=1e-12)
    np.testing.assert_allclose(dcc.correlation_at(fit, 37), matrices[37], atol=1e-12)
    some = [0, 5, 5, days]
    np.testing.assert_allclose(list(dcc.iter_correlations(fit, some)), matrices[some], atol=1e-12)
    np.testing.assert_allclose(
        dcc.pair_correlations(fit, 0, assets - 1), matrices[:, 0, -1], atol=1e-12
    )
    pairs = matrices[:, *np.triu_indices(assets, min(1, assets - 1))]
    np.testing.assert_allclose(dcc.average_correlations(fit), pairs.mean(axis=1), atol=1e-12)


def test_portfolio_variances_are_the_quadratic_forms(fit, matrices):
    rng = np.random.default_rng(1)
    volatility = rng.uniform(0.5, 3, matrices.shape[:2])
    exposures = rng.normal(size=(3, len(fit.target)))
    risks = volatility[:, None] * exposures
    for model, truth in [(fit, matrices), (dcc.constant_dcc(fit), matrices[:1])]:
        np.testing.assert_allclose(
            dcc.portfolio_variances(model, volatility, exposures),
            (risks @ truth * risks).sum(axis=2),
            rtol=1e-11,
        )


def test_uncorrelating_inverts_each_days_symmetric_root(fit, matrices):
    u, constant = dcc.uncorrelate(fit), dcc.uncorrelate(dcc.constant_dcc(fit))
    for day in [0, 1, 40, 63, len(u) - 1]:
        np.testing.assert_allclose(linalg.sqrtm(matrices[day]) @ u[day], fit.z[day], atol=1e-5)
    np.testing.assert_allclose(constant @ linalg.sqrtm(matrices[0]), fit.z, atol=1e-10)


def test_forecasts_start_from_tomorrow_and_decay_at_alpha_plus_beta(fit, matrices):
    np.testing.assert_allclose(fit.forecast(1), matrices[-1], atol=1e-12)
    q = fit.next_q()
    for _ in range(9):
        q = (1 - fit.alpha - fit.beta) * fit.target + fit.alpha * q + fit.beta * q
    np.testing.assert_allclose(fit.forecast(10), rescaled(q), atol=1e-12)


def test_extending_keeps_the_parameters_and_the_past():
    z = simulate_dcc(330, 4)
    fit = fit_dcc(z[:300])
    longer = pickle.loads(pickle.dumps(dcc.extend_dcc(fit, z[300:])))
    expected = plain_correlations(z, z[:300].T @ z[:300] / 300, fit.alpha, fit.beta)
    np.testing.assert_allclose(longer.correlations(), expected[:-1], atol=1e-12)


@pytest.mark.parametrize(
    ("assets", "days", "nu"), [(5, 4000, None), (5, 4000, 7), (200, 1500, None)]
)
def test_known_parameters_are_recovered(assets, days, nu):
    z = simulate_dcc(days, assets, 0.03, 0.95, nu=nu)
    fit = fit_dcc(z, distribution="t" if nu else "normal")
    assert fit.is_composite == (assets > 25)
    # About three standard errors of the five-name estimates.
    assert fit.alpha == pytest.approx(0.03, abs=0.005)
    assert fit.beta == pytest.approx(0.95, abs=0.01)
    assert fit.nu == (pytest.approx(nu, abs=0.8) if nu else None)


def test_the_composite_likelihood_recovers_student_tails():
    fit = fit_dcc(simulate_dcc(2000, 30, nu=7), distribution="t")
    assert fit.nu == pytest.approx(7, abs=1)
    assert fit.alpha == pytest.approx(0.03, abs=0.005)


@pytest.mark.parametrize("assets", [6, 60])
def test_column_order_changes_nothing(assets):
    z = simulate_dcc(400, assets)
    order = np.random.default_rng(2).permutation(assets)
    fit, shuffled = fit_dcc(z), fit_dcc(z[:, order])
    assert (shuffled.alpha, shuffled.beta) == (fit.alpha, fit.beta)
    np.testing.assert_allclose(shuffled.forecast(5), fit.forecast(5)[np.ix_(order, order)])
    np.testing.assert_allclose(dcc.uncorrelate(shuffled), dcc.uncorrelate(fit)[:, order], atol=1e-6)


def test_a_large_book_never_holds_a_matrix_for_every_day():
    days, assets = 1000, 150
    z = simulate_dcc(days, assets)
    fit_dcc(z[:100, :30])  # compiling allocates too
    tracemalloc.start()
    fit = fit_dcc(z)
    dcc.uncorrelate(fit)
    dcc.average_correlations(fit)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * days * assets**2 / 5


def test_ccc_is_the_correlation_of_the_shocks():
    z = simulate_dcc(300, 4) * [1, 2, 0.5, 1]
    z -= z.mean(axis=0)
    np.testing.assert_allclose(fit_ccc(z).correlation, np.corrcoef(z.T), atol=1e-12)


@pytest.mark.parametrize("days", [40, 99, 100, 101, 300])
def test_shrinkage_gives_a_safer_minimum_variance_book(days):
    truth = factor_correlation(100)
    z = np.random.default_rng(3).multivariate_normal(np.zeros(100), truth, days)

    def true_variance(estimate):
        weights = np.linalg.pinv(estimate).sum(axis=1)
        return weights @ truth @ weights / weights.sum() ** 2

    shrunk = true_variance(fit_ccc(z).correlation)
    assert shrunk < 0.9 * true_variance(rescaled(z.T @ z))
    assert shrunk < 2.5 * true_variance(truth)


def assert_valid(fit):
    assert fit.alpha >= 0
    assert 0 <= fit.beta < 1 - fit.alpha
    assert np.linalg.eigvalsh(fit.forecast(1))[0] > 0
    assert np.isfinite(dcc.uncorrelate(fit)).all()


@pytest.mark.parametrize("assets", [1, 4, 40])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_identical_series_is_noted_and_leaves_the_estimates_alone(assets, sign):
    z = simulate_dcc(400, assets)
    fit, alone = fit_dcc(np.column_stack([z, sign * z[:, 0]])), fit_dcc(z)
    assert_valid(fit)
    assert "identically" in fit.notes[0]
    assert (fit.alpha, fit.beta) == pytest.approx((alone.alpha, alone.beta), abs=1e-5)
    assert fit.forecast(1)[0, -1] == pytest.approx(sign, abs=1e-5)


@pytest.mark.parametrize("assets", [0, 1, 4, 40])
@pytest.mark.parametrize("level", [0.0, -1.0])
def test_a_constant_series_is_noted_and_uncorrelated(assets, level):
    z = np.column_stack([np.full(400, level), simulate_dcc(400, 40)[:, :assets]])
    fit = fit_dcc(z, names=["PEG", *map(str, range(assets))])
    assert_valid(fit)
    assert fit.notes[0].startswith("PEG never varies")
    assert not fit.target[0, 1:].any()


@pytest.mark.parametrize("scale", [0.01, 20])
def test_shocks_in_another_unit_give_the_same_correlations_and_a_note(scale):
    z = simulate_dcc(1000, 3)
    z /= np.sqrt(np.mean(z**2, axis=0))
    fit, rescaled = fit_dcc(z), fit_dcc(scale * z)
    np.testing.assert_allclose(rescaled.forecast(1), fit.forecast(1), atol=1e-4)
    assert (fit.notes, "3 series are far from unit variance" in rescaled.notes[0]) == ((), True)


def test_the_last_days_correlations_can_be_had_alone():
    fit = fit_dcc(simulate_dcc(200, 3))
    np.testing.assert_allclose(fit.correlations(last=5), fit.correlations()[-5:], atol=1e-12)
    assert fit.correlations(last=900).shape == (200, 3, 3)


def test_a_combination_of_other_series_is_noted():
    z = simulate_dcc(400, 4)
    fit = fit_dcc(np.column_stack([z, z.mean(axis=1)]))
    assert_valid(fit)
    assert "combination" in fit.notes[0]


def test_more_assets_than_days_is_noted():
    fit = fit_dcc(simulate_dcc(15, 22))
    assert_valid(fit)
    assert "more assets (22) than days (15)" in fit.notes[0]
    assert np.linalg.eigvalsh(fit.forecast(1))[0] > 0.01


def test_a_day_on_which_nothing_moves_has_no_shock():
    z = simulate_dcc(300, 5)
    z[100] = 0
    u = dcc.uncorrelate(replace(fit_dcc(z), alpha=0.03, beta=0.9))
    assert np.isfinite(u).all()
    assert not u[100].any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda z: fit_dcc(z[:, 0]), "days, assets"),
        (lambda z: fit_ccc(z[:5]), "at least 10 days"),
        (lambda z: fit_dcc(np.where(z == z[7, 1], np.nan, z)), "row 7, column 1"),
        (lambda z: fit_dcc(z, distribution="ged"), "ged"),
        (lambda z: fit_dcc(z, names=["A"]), "1 names for 3"),
        (lambda z: fit_dcc(z).forecast(0), "1 or more"),
        (lambda z: dcc.correlation_at(fit_dcc(z), -1), "ascend"),
        (lambda z: dcc.extend_dcc(fit_dcc(z), z[:, :2]), "same columns"),
        (lambda z: dcc.portfolio_variances(fit_dcc(z), z, z), "shape"),
        (lambda z: dcc.DccFit(0, 0, np.eye(500), np.zeros((1000, 500))).correlations(), "1.9 GB"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(DataError, match=message):
        call(simulate_dcc(50, 3))
