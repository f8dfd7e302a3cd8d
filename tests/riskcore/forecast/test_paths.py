import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

from riskcore.correlation.dcc import fit_dcc, uncorrelate
from riskcore.errors import DataError
from riskcore.forecast.path_correlation import correlation_paths
from riskcore.forecast.path_shocks import RandomShocks, whitened
from riskcore.forecast.path_volatility import path_marginals
from riskcore.forecast.paths import Simulation, fitted_marginals, simulate
from riskcore.methods.simulated import DCC_FHS
from tests.support.dcc import factor_correlation, rescaled, simulate_dcc
from tests.support.paths import (
    LiteralPaths,
    gjr_members,
    known_model,
    mixed_members,
    plain_residuals,
)


def singles(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, dtype=np.float32)


@pytest.mark.parametrize("scale", [1e-6, 0.01, 1.0, 30.0])
def test_every_member_follows_its_recursion(scale):
    members = [mixed_members(scale), gjr_members(2.0), mixed_members()]
    volatility = np.array([[1e-4 * scale, 1, 1], [scale, 2, 1]])  # the first spans _exp's range
    z = singles(20, 3, 77)
    returns, is_capped = path_marginals(members, volatility, cap=100).returns(z, (1, 2, 20))
    for column, each in enumerate(members):
        expected = plain_residuals(each, z[:, column].astype(float)).cumsum(axis=0)[[0, 1, 19]]
        np.testing.assert_allclose(returns[:, column], expected, atol=3e-5 * abs(expected).max())
    assert not is_capped.any()


def test_an_exploding_path_is_held_at_the_cap_and_counted():
    z = np.full((30, 1, 2), 0.5, dtype=np.float32)
    z[5:, 0, 1] = -50
    marginals = path_marginals([mixed_members()], np.array([[1.0], [2.0]]))
    returns, is_capped = marginals.returns(z, (5, 29, 30))
    assert is_capped.tolist() == [[False, False], [False, True], [False, True]]
    assert returns[2, 0, 1] - returns[1, 0, 1] == pytest.approx(-50 * 10 * 2.0, rel=1e-4)


def test_a_runaway_egarch_member_counts_for_three_times_its_peers():
    members = mixed_members()
    z = np.array([-60, 1], dtype=np.float32).reshape(2, 1, 1)
    returns, _ = path_marginals([members], np.ones((1, 1)), cap=1000).returns(z, (1, 2))
    shock = returns[0, 0, 0]
    garch = np.sqrt(0.04 + 0.05 * shock**2 + 0.04 * 1.3**2 + 0.5 * 1.2 + 0.37)
    gjr = np.sqrt(0.05 + 0.12 * shock**2 + 0.05 * 1.2**2 + 0.85 * 1.5)
    peers = (0.1 * garch + 0.2 * gjr) / 0.3
    assert returns[1, 0, 0] - shock == pytest.approx((0.3 + 0.7 * 3) * peers, rel=1e-4)


def test_egarch_alone_has_no_peers_to_hold_it_back():
    members = replace(mixed_members(), is_egarch=np.ones(4, dtype=bool))
    z = singles(5, 1, 20)
    returns, _ = path_marginals([members], np.ones((1, 1))).returns(z, (5,))
    np.testing.assert_allclose(returns[0, 0], plain_residuals(members, z[:, 0]).sum(0), atol=1e-4)


def test_the_literal_form_takes_the_symmetric_root_of_each_paths_own_q():
    target, start = factor_correlation(4), 1.3 * factor_correlation(4, seed=1)
    u = singles(6, 3, 4)
    z = LiteralPaths(0.1, 0.8, target, start).correlate(list(u), None)
    for path in range(3):
        q = start
        for day in range(6):
            shock = linalg.sqrtm(rescaled(q)) @ u[day, path]
            np.testing.assert_allclose(z[day, :, path], shock, atol=1e-6)
            q = 0.1 * target + 0.1 * np.outer(shock, shock) + 0.8 * q


@pytest.mark.parametrize("assets", [1, 2, 6])
def test_the_fast_form_gives_a_path_exactly_its_own_correlation(assets):
    """All paths share five days, signs included; the sixth's covariance is then their one R."""
    paths = 200_000
    target, q = factor_correlation(assets), 1.3 * factor_correlation(assets, seed=1)
    shocks = [np.tile(2 * day, (paths, 1)) for day in singles(5, assets)] + [singles(paths, assets)]

    class SharedPast:
        def integers(self, high, size, dtype):
            rng = np.random.default_rng(size[0])
            drawn = rng.integers(high, size=size if size[0] == 6 else (size[0], 1), dtype=dtype)
            return np.broadcast_to(drawn, size)

    z = correlation_paths(0.15, 0.8, target, q).over(6).correlate(shocks, SharedPast())
    for shock in z[:5, :, 0]:
        q = 0.05 * target + 0.15 * np.outer(shock, shock) + 0.8 * q
    np.testing.assert_allclose(z[5] @ z[5].T / paths, rescaled(q), atol=0.012)


@pytest.mark.parametrize(("alpha", "beta", "days"), [(0.0, 0.0, 5), (0.05, 0.9, 1)])
def test_the_two_forms_coincide_on_day_one_and_under_constant_correlation(alpha, beta, days):
    target = 0.9 * factor_correlation(7)
    start = factor_correlation(7, seed=1) if alpha else target
    fast, literal = (
        form(alpha, beta, target, start)
        .over(days)
        .correlate(list(singles(days, 50, 7)), np.random.default_rng(0))
        for form in (correlation_paths, LiteralPaths)
    )
    np.testing.assert_allclose(fast, literal, atol=1e-5)


@pytest.mark.parametrize(("days", "assets"), [(300, 1), (300, 4), (300, 140), (60, 60), (30, 80)])
def test_past_shocks_have_exactly_unit_covariance(days, assets):
    z = simulate_dcc(days, assets, nu=6)
    if assets > 1:
        z[:, 0], z[:, 1] = 0.0, z[:, 2]
    fit = fit_dcc(z)
    pool = whitened(uncorrelate(fit), fit.forecast(1), np.arange(assets))
    np.testing.assert_allclose(pool.mean(axis=0), 0, atol=1e-8)
    np.testing.assert_allclose(pool.T @ pool / len(pool), np.eye(assets), atol=1e-10)


def test_whitening_a_large_book_leaves_the_markets_shocks_alone():
    fit = fit_dcc(simulate_dcc(300, 140, nu=5))
    u, correlation = uncorrelate(fit), fit.forecast(1)
    market = np.linalg.eigh(correlation)[1][:, -1]
    pool = whitened(u, correlation, np.arange(140))
    np.testing.assert_allclose(pool @ market, stats.zscore(u @ market), atol=1e-3)


@pytest.mark.parametrize("nu", [None, 6.0])
def test_random_shocks_follow_their_law(nu):
    drawn = RandomShocks(np.array([1, 0]), nu).draw(np.random.default_rng(0), 50_000)
    law = stats.norm() if nu is None else stats.t(nu, scale=np.sqrt((nu - 2) / nu))
    assert stats.kstest(drawn.sum(axis=1) / np.sqrt(2), law.cdf).pvalue > 0.01


@pytest.fixture(scope="module")
def simulation():
    model = known_model(4, 300)
    parts = fitted_marginals(model), *DCC_FHS.paths(model)
    return Simulation(*parts, horizons=(3, 10), paths=4500, seed=7)


def test_any_executor_gives_the_same_paths(simulation):
    def remote_and_backwards(function, tasks):
        shipped = [pickle.loads(pickle.dumps((function, task))) for task in tasks]
        return reversed([work(task) for work, task in reversed(shipped)])

    other = replace(simulation, seed=8, paths=300)
    first, second = simulate([other, simulation], remote_and_backwards)
    (alone,) = simulate([simulation])
    assert second[1].returns_pct.shape == (4500, 4)
    np.testing.assert_array_equal(second[1].returns_pct, alone[1].returns_pct)
    assert len(np.unique(np.vstack([first[1].returns_pct, alone[1].returns_pct]), axis=0)) == 4800


def test_more_paths_or_days_leave_the_earlier_ones_alone(simulation):
    small, large = simulate([replace(simulation, horizons=(3,), paths=300), simulation])
    np.testing.assert_array_equal(small[0].returns_pct, large[0].returns_pct[:300])


@pytest.mark.parametrize(
    "change", [{"horizons": ()}, {"horizons": (0, 1)}, {"horizons": (5, 5)}, {"paths": 0}]
)
def test_an_impossible_simulation_is_refused(simulation, change):
    with pytest.raises(DataError, match=r"Horizons|path"):
        replace(simulation, **change)
