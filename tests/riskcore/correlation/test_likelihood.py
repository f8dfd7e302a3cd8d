import numpy as np
import pytest
from scipy import stats

from riskcore.arrays import frozen
from riskcore.correlation.likelihood import Likelihood, pair_offsets
from riskcore.correlation.search import maximise
from tests.support.dcc import plain_correlations, simulate_dcc


def likelihood_of(z, is_composite):
    return Likelihood(frozen(z), frozen(z.T @ z / len(z)), is_composite)


def scipy_mean(z, alpha, beta, nu):
    matrices = plain_correlations(z, z.T @ z / len(z), alpha, beta)
    distributions = [
        stats.multivariate_normal(cov=r)
        if nu is None
        else stats.multivariate_t(shape=r * (nu - 2) / nu, df=nu)
        for r in matrices[:-1]
    ]
    return np.mean([each.logpdf(shock) for each, shock in zip(distributions, z, strict=True)])


@pytest.mark.parametrize("nu", [None, 6.0])
def test_the_full_likelihood_is_scipys_density(nu):
    z = simulate_dcc(150, 5)
    value, _ = likelihood_of(z, False)(0.04, 0.9, nu)
    assert value == pytest.approx(scipy_mean(z, 0.04, 0.9, nu), rel=1e-12)


@pytest.mark.parametrize("nu", [None, 6.0])
def test_the_composite_likelihood_of_five_series_averages_all_ten_pairs(nu):
    z = simulate_dcc(70, 5)
    pairs = [scipy_mean(z[:, [i, j]], 0.04, 0.9, nu) for i in range(5) for j in range(i)]
    value, _ = likelihood_of(z, True)(0.04, 0.9, nu)
    assert value == pytest.approx(np.mean(pairs), rel=1e-12)


@pytest.mark.parametrize("is_composite", [False, True])
@pytest.mark.parametrize("point", [(0.04, 0.9), (0.01, 0.2, 5.0), (0.02, 0.97, 30.0)])
def test_gradients_match_finite_differences(is_composite, point):
    likelihood = likelihood_of(simulate_dcc(200, 19, nu=7), is_composite)
    differences = [
        (likelihood(*(point + step))[0] - likelihood(*(point - step))[0]) / 2e-6
        for step in 1e-6 * np.eye(len(point))
    ]
    np.testing.assert_allclose(likelihood(*point)[1][: len(point)], differences, 1e-5, 1e-7)


@pytest.mark.parametrize("assets", [2, 3, 17, 26, 480])
def test_no_series_is_paired_with_itself_and_no_offset_repeats(assets):
    offsets = pair_offsets(assets)
    assert len(set(offsets)) == len(offsets) > 0
    assert offsets.min() >= 1
    assert offsets.max() <= assets / 2


@pytest.mark.parametrize("truth", [(0, 0), (0.1, 0.1), (0.02, 0.9), (0.004, 0.995), (0.2, 0.79)])
@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_fine_grid_beats_the_search(truth, seed):
    likelihood = likelihood_of(simulate_dcc(500, 3, *truth, seed=seed), False)
    grid = [
        likelihood(share * (1 - beta), beta)[0]
        for beta in 1 - np.geomspace(1, 0.001, 25)
        for share in np.geomspace(0.002, 0.99, 25)
    ]
    assert 500 * (maximise(likelihood, is_student=False).loglikelihood - max(grid)) > -0.01
