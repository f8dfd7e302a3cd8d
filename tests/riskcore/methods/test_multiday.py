from dataclasses import replace

import numpy as np
import pytest

from riskcore.correlation.dcc import fit_dcc
from riskcore.errors import DataError
from riskcore.forecast.path_correlation import correlation_paths
from riskcore.forecast.paths import (
    Simulation,
    fitted_marginals,
    past_shocks,
    simulate,
)
from riskcore.measures.contributions import scenario_contributions
from riskcore.measures.lagged import lagged_variance_ratio
from riskcore.measures.tail import empirical_tail, standard_errors
from riskcore.methods.inputs import latest_inputs
from riskcore.methods.method import forecast_loss, simulated_loss
from riskcore.methods.settings import RiskSettings
from riskcore.methods.simulated import DCC_FHS, DCC_MONTE_CARLO
from riskcore.stress.correlation import CorrelationShock, stressed_tails
from tests.support.joint import held
from tests.support.paths import (
    LiteralPaths,
    known_model,
    plain_residuals,
    plain_shocks,
    real_model,
    reordered,
)

BOOK = np.array([400.0, 300.0, -250.0, 200.0, 100.0])


def loss_over(days, model, exposures, method, paths=1000, seed=0):
    settings = RiskSettings(challenger_paths=paths, seed=lambda day, purpose: seed)
    inputs = latest_inputs(model, held(model.tickers, exposures), settings)
    return forecast_loss(inputs, method, days)


def paths_of(model, days, paths, method=DCC_FHS, form=correlation_paths):
    fit = model.dcc
    process = form(fit.alpha, fit.beta, fit.target, fit.next_q()), method.paths(model)[1]
    ((simulated,),) = simulate([Simulation(fitted_marginals(model), *process, (days,), paths, 0)])
    return simulated


def true_losses(model, exposures, q, target, alpha, beta, paths=60_000):
    """Ten days of the process that `known_model` came from."""
    z = plain_shocks(q, target, alpha, beta, days=10, paths=paths, nu=model.dcc.nu, seed=5)
    returns = [
        plain_residuals(marginal.members, z[:, :, column]).sum(axis=0)
        for column, marginal in enumerate(model.marginals)
    ]
    return -np.expm1(np.column_stack(returns) / 100) @ exposures


def assert_same_tail(losses, others, confidence):
    """Within three standard errors of the difference between two independent samples."""
    tails = [empirical_tail(each, confidence) for each in (losses, others)]
    errors = [standard_errors(each, confidence) for each in (losses, others)]
    assert tails[0].var == pytest.approx(tails[1].var, abs=3 * np.hypot(*(e.var for e in errors)))
    assert tails[0].es == pytest.approx(tails[1].es, abs=3 * np.hypot(*(e.es for e in errors)))


@pytest.mark.parametrize("nu", [None, 7.0])
def test_simulated_risk_matches_a_known_dcc_garch_process(nu):
    model = known_model(5, 8000, nu=nu)
    fit = model.dcc
    truth = true_losses(model, BOOK, fit.next_q(), fit.target, fit.alpha, fit.beta)
    for method in ("dcc_fhs", "dcc_monte_carlo"):
        losses = loss_over(10, model, BOOK, method, 30_000).losses
        for confidence in (0.95, 0.99):
            assert_same_tail(losses, truth, confidence)


def test_ccc_simulation_matches_constant_correlation():
    model = known_model(5, 8000, 0.0, 0.0)
    model = replace(model, dcc=replace(model.dcc, alpha=0.1, beta=0.89))  # which CCC must ignore
    truth = true_losses(model, BOOK, model.dcc.target, model.dcc.target, 0.0, 0.0)
    assert_same_tail(loss_over(10, model, BOOK, "ccc_fhs", 30_000).losses, truth, 0.99)


@pytest.mark.parametrize(("assets", "paths"), [(5, 10_240), (20, 3072), (50, 1024)])
def test_the_fast_form_agrees_with_the_literal_one(assets, paths):
    model = real_model(assets) if assets <= 20 else known_model(assets, nu=6)
    long, hedged = np.ones(assets), np.resize([1.0, -1.0], assets)
    forms = [paths_of(model, 20, paths, form=form) for form in (correlation_paths, LiteralPaths)]
    for book in (long, hedged):
        ours, theirs = (simulated_loss(held(model.tickers, book), form) for form in forms)
        # The forms share their draws, so they must agree better than independent runs would.
        assert ours.losses.std() == pytest.approx(theirs.losses.std(), rel=0.03)
        for confidence in (0.95, 0.99):
            error = standard_errors(theirs.losses, confidence)
            tail, expected = ours.tail(confidence), theirs.tail(confidence)
            assert tail.var == pytest.approx(expected.var, abs=2 * error.var)
            assert tail.es == pytest.approx(expected.es, abs=2 * error.es)


def test_a_large_books_first_day_has_the_forecast_volatility():
    model = known_model(200, 420, nu=6)
    model = replace(model, dcc=fit_dcc(model.z))
    pool = list(past_shocks(model).pool[None])
    z = DCC_FHS.paths(model)[0].over(1).correlate(pool, np.random.default_rng(0))[0]
    covariance = model.covariance()
    for book in np.ones(200), np.resize([1, -1], 200), np.linalg.solve(covariance, np.ones(200)):
        simulated = (book * model.volatility[-1]) @ z
        assert simulated.std() == pytest.approx(np.sqrt(book @ covariance @ book), rel=1e-4)


def test_the_stated_error_is_the_spread_between_seeds():
    runs = [loss_over(5, real_model(), BOOK, "dcc_fhs", 2000, seed) for seed in range(60)]
    stated = np.mean([standard_errors(run.losses, 0.975).var for run in runs])
    assert np.std([run.tail(0.975).var for run in runs]) == pytest.approx(stated, rel=0.3)


@pytest.mark.parametrize("method", ["dcc_fhs", "ccc_fhs", "dcc_monte_carlo"])
@pytest.mark.parametrize("seed", range(3))
def test_properties(method, seed):
    rng = np.random.default_rng(seed)
    model, book, order = real_model(), rng.normal(size=5), rng.permutation(5)
    loss = loss_over(10, model, book, method, seed=seed)
    doubled = loss_over(10, model, 2 * book, method, seed=seed)
    shuffled = loss_over(10, reordered(model, order), book[order], method, seed=seed)
    for confidence in (0.95, 0.975, 0.99):
        tail, parts = loss.tail(confidence), loss.components(confidence)
        assert tail.es >= tail.var
        assert (parts.var.sum(), parts.es.sum()) == pytest.approx((tail.var, tail.es), rel=1e-12)
        twice = doubled.tail(confidence)
        assert (twice.var, twice.es) == pytest.approx((2 * tail.var, 2 * tail.es), rel=1e-12)
        assert shuffled.tail(confidence).var == pytest.approx(tail.var, rel=1e-4)
        np.testing.assert_allclose(shuffled.components(confidence).es, parts.es[order], atol=1e-5)


def test_the_normal_volatility_is_close_to_the_simulated_one():
    model = real_model()
    spread = (paths_of(model, 10, 40_000, DCC_MONTE_CARLO).returns_pct @ BOOK / 100).std()
    assert loss_over(10, model, BOOK, "dcc_normal").volatility == pytest.approx(spread, rel=0.02)


def test_scenario_shares_of_a_normal_book_are_its_euler_shares():
    covariance = real_model().covariance()
    profits = np.random.default_rng(0).multivariate_normal(np.zeros(5), covariance, 200_000) * BOOK
    shares = BOOK * (covariance @ BOOK) / (BOOK @ covariance @ BOOK)
    parts = scenario_contributions(profits, 0.99)
    np.testing.assert_allclose(parts.var / parts.var.sum(), shares, atol=0.03)
    np.testing.assert_allclose(parts.es / parts.es.sum(), shares, atol=0.015)


@pytest.mark.parametrize("size", [1, 2, 30, 99, 250])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.99])
def test_scenario_shares_add_up_with_ties_and_few_scenarios(size, confidence):
    for profits in np.zeros((size, 3)), np.random.default_rng(size).integers(-2, 2, (size, 3)) / 10:
        tail = empirical_tail(-profits.sum(axis=1), confidence)
        parts = scenario_contributions(profits, confidence)
        assert (parts.var.sum(), parts.es.sum()) == pytest.approx((tail.var, tail.es), abs=1e-12)


@pytest.mark.parametrize("reverts", [False, True])
def test_correlation_stress_matches_the_known_process_from_that_start(reverts):
    model = known_model(5, 8000)
    start = np.where(np.eye(5), 1.0, 0.8)
    dynamics = (model.dcc.target, 0.05, 0.7) if reverts else (start, 0.0, 0.0)
    truth = true_losses(model, np.ones(5), start, *dynamics)
    shock = CorrelationShock(0.8, reverts, (0.05, 0.7))
    (tails,) = stressed_tails(
        model, held(model.tickers, np.ones(5)), [shock], [1, 10], 0.95, paths=60_000
    )
    assert tails[10].var == pytest.approx(empirical_tail(truth, 0.95).var, rel=0.03)
    risks = model.volatility[-1] / 100
    assert tails[1].var == pytest.approx(1.645 * np.sqrt(risks @ start @ risks), rel=0.04)


def test_a_long_book_suffers_at_high_correlation_and_a_hedged_one_at_low():
    shocks = [CorrelationShock(0.8), CorrelationShock(0.3)]
    for book, sign in [(np.ones(5), 1), (np.array([1.0, -1, 1, -1, 0]), -1)]:
        high, low = stressed_tails(
            real_model(), held(real_model().tickers, book), shocks, [1, 20], 0.99
        )
        assert all(sign * (high[days].var - low[days].var) > 0 for days in (1, 20))


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        (CorrelationShock(-0.3), "above -0.25"),
        (CorrelationShock(1.0), "below 1"),
        (CorrelationShock(0.5, True, (0.2, 0.8)), "α . β < 1"),
    ],
)
def test_an_impossible_stress_is_refused(shock, message):
    with pytest.raises(DataError, match=message):
        stressed_tails(real_model(), held(real_model().tickers, BOOK), [shock], [10], 0.99)


def test_the_lagged_ratio_is_that_of_a_market_that_follows_a_day_later():
    news = np.random.default_rng(0).standard_normal(50_001)
    z = np.column_stack([news[1:], news[:-1]])
    # Ten days hold nine shocks twice and two once: a variance of 38, where 20 is modelled.
    ratio, error = lagged_variance_ratio(z, np.ones(2), ["XNYS", "XTKS"], 10)
    assert ratio == pytest.approx(38 / 20, abs=3 * error)
    assert error < 0.01
    assert lagged_variance_ratio(z, np.ones(2), ["XNYS", "XNYS"], 10)[0] == 1
