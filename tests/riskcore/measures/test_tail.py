import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from riskcore.errors import DataError
from riskcore.measures.tail import empirical_tail, normal_tail, standard_errors, var_interval
from riskcore.pricing.linear import LinearPortfolio
from riskcore.stress.stressed_es import stressed_tail


def test_95_zeros_and_five_losses_have_an_es_of_three():
    tail = empirical_tail([0] * 95 + [1, 2, 3, 4, 5], 0.95)

    assert tail.es == pytest.approx(3)
    assert tail.var == pytest.approx(0.95)  # rank 95.95, between 0 and 1


def test_a_loss_exactly_at_var_counts_towards_es():
    tail = empirical_tail(np.arange(1.0, 100.0), 0.55)  # 100 × 0.55 is 55.00000000000001

    assert (tail.var, tail.es) == (55, 77)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=300), st.sampled_from([0.95, 0.975, 0.99])
)
def test_var_is_weibulls_quantile_and_es_is_no_less(losses, confidence):
    tail = empirical_tail(losses, confidence)
    low, high = var_interval(losses, confidence)

    assert tail.var == pytest.approx(np.quantile(losses, confidence, method="weibull"), abs=1e-6)
    assert low <= tail.var <= high
    assert tail.es >= tail.var


def test_the_normal_tail_matches_numerical_integration():
    law = stats.norm(-0.3, 2.0)

    tail = normal_tail(2.0, 0.3, 0.975)

    assert tail.var == pytest.approx(law.ppf(0.975))
    assert tail.es == pytest.approx(law.expect(lb=tail.var, conditional=True))


def test_sampling_errors_match_the_spread_of_repeated_samples():
    samples = np.random.default_rng(0).standard_t(6, (600, 2000))
    tails = np.array([list(vars(empirical_tail(s, 0.99)).values()) for s in samples])
    errors = np.array([list(vars(standard_errors(s, 0.99)).values()) for s in samples])
    low, high = np.array([var_interval(s, 0.99) for s in samples]).T
    truth = stats.t(6).ppf(0.99)

    np.testing.assert_allclose(errors.mean(axis=0), tails.std(axis=0), rtol=0.15)
    assert np.mean((low <= truth) & (truth <= high)) == pytest.approx(0.9, abs=0.04)


def test_pnl_revalues_each_holding():
    halved_and_doubled = 100 * np.log([0.5, 2.0])

    assert LinearPortfolio({"A": 100.0, "B": 100.0}).pnl(halved_and_doubled) == pytest.approx(50)


@pytest.mark.parametrize(
    ("losses", "confidence", "cause"),
    [([], 0.99, "non-empty"), ([1, np.nan], 0.99, "NaN"), ([1, 2], 99, "fraction")],
)
def test_bad_input_is_refused(losses, confidence, cause):
    with pytest.raises(DataError, match=cause):
        empirical_tail(losses, confidence)


def test_stressed_es_finds_the_books_own_worst_year():
    returns = np.random.default_rng(0).normal(0, 0.1, (1000, 1))
    returns[100:130:5] = 100 * np.log(0.90)
    returns[700:730:5] = 100 * np.log(1.05)

    long, long_start = stressed_tail(returns, LinearPortfolio({"A": 100.0}))
    short, short_start = stressed_tail(returns, LinearPortfolio({"A": -100.0}))

    assert long.es == pytest.approx(10)  # 97.5% of 250 days leaves six
    assert long_start <= 100 < 125 < long_start + 250
    assert short.es == pytest.approx(5)
    assert short_start <= 700 < 725 < short_start + 250
