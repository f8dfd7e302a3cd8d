import numpy as np
import pytest
from scipy import optimize

from riskcore.allocation.constraints import Bound, Constraints, turnover
from riskcore.allocation.shares import whole_shares
from riskcore.allocation.targets import InfeasibleError, target_weights
from tests.support.dcc import factor_correlation


def book(seed, holdings=8):
    """A covariance, and weights of which the last is a fixed short."""
    rng = np.random.default_rng(seed)
    volatility = rng.uniform(0.8, 2.5, holdings)
    covariance = factor_correlation(holdings, seed) * np.outer(volatility, volatility)
    current = np.append(1.1 * rng.dirichlet(np.full(holdings - 1, 5)), -0.3)
    return covariance, current, current > 0


def each(name, holdings, **limits):
    return tuple(Bound(name, (column,), **limits) for column in range(holdings))


def searched(covariance, current, free, rules, penalty):
    """SLSQP over purchases and sales, which shares no formulation with the product."""
    count = len(current)

    def weights(trades):
        return current + trades[:count] - trades[count:]

    def slack(trades):
        sums = [weights(trades)[list(bound.members)].sum() for bound in rules.bounds]
        room = [*(sums - rules.lowest), *(rules.highest - sums), *weights(trades)[free]]
        return np.minimum([*room, 2 * (rules.max_turnover or 9) - trades.sum()], 9)

    result = optimize.minimize(
        lambda trades: weights(trades) @ covariance @ weights(trades) + penalty * trades.sum(),
        np.zeros(2 * count),
        bounds=[(0, 2 if can else 0) for can in free] * 2,
        constraints=[
            {"type": "eq", "fun": lambda trades: weights(trades).sum() - current.sum()},
            {"type": "ineq", "fun": slack},
        ],
        tol=1e-13,
        options={"maxiter": 500},
    )
    return weights(result.x)


CASES = {
    "budget alone": (Constraints(), 0.0),
    "holdings": (Constraints(each("range", 7, lowest=0.05, highest=0.25)), 0.0),
    "sector with the short": (Constraints((Bound("sector", (0, 1, 7), 0.3, 0.35),)), 0.0),
    "turnover": (Constraints(max_turnover=0.1), 0.0),
    "costs": (Constraints(), 0.2),
    "all": (Constraints((*each("cap", 7, highest=0.3), Bound("s", (2, 3), 0.3, 0.4)), 0.3), 0.05),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("rules", "penalty"), CASES.values(), ids=CASES)
def test_targets_match_a_numerical_search(rules, penalty, seed):
    covariance, current, free = book(seed)
    weights = target_weights(covariance, current, free, rules, trade_penalty=penalty)
    assert weights == pytest.approx(searched(covariance, current, free, rules, penalty), abs=1e-5)
    assert weights[-1] == current[-1]
    assert weights.sum() == pytest.approx(current.sum(), abs=1e-12)
    rescaled = target_weights(covariance * 1e-8, current, free, rules, trade_penalty=penalty * 1e-8)
    assert rescaled == pytest.approx(weights, abs=1e-7)


def test_bounds_that_leave_one_choice_are_met():
    covariance, current, free = book(0)
    weights = target_weights(covariance, current, free, Constraints(each("c", 7, highest=1.1 / 7)))
    assert weights[:7] == pytest.approx(np.full(7, 1.1 / 7), abs=1e-7)


@pytest.mark.parametrize(
    "options", [{"constraints": Constraints(max_turnover=0)}, {"trade_penalty": 50.0}, {"band": 1}]
)
def test_no_trade_means_exactly_none(options):
    covariance, current, free = book(1)
    assert np.array_equal(target_weights(covariance, current, free, **options), current)


@pytest.mark.parametrize(
    ("bounds", "cap", "names"),
    [
        (each("cap", 7, highest=0.1), 0.9, ("cap",)),
        (each("cap", 7, highest=1.1 / 7 - 1e-6), None, ("cap",)),
        (each("floor", 7, lowest=0.2), None, ("floor",)),
        ((Bound("A", (0,), 0.7), Bound("B", (1,), 0.0), Bound("C", (2,), 0.5)), None, ("A", "C")),
        ((*each("cap", 7, highest=0.2), Bound("tech", (0, 1), 0.5)), None, ("cap", "tech")),
        ((Bound("A", (0,), 0.9),), 0.05, ("A", "max_turnover")),
        ((Bound("A", (0,), 0.9),), 0.0, ("A", "max_turnover")),
        ((Bound("empty", (), 0.1),), None, ("empty",)),
        ((Bound("short", (7,), 0.0),), None, ("short",)),
    ],
)
def test_only_the_constraints_in_conflict_are_named(bounds, cap, names):
    rules = Constraints((Bound("harmless", (3, 4), 0.0, 1.0), *bounds), cap)
    with pytest.raises(InfeasibleError, match=names[0]) as refusal:
        target_weights(*book(0), rules)
    assert refusal.value.names == names


@pytest.mark.parametrize("seed", range(8))
def test_the_band_leaves_no_small_trade_and_still_lowers_risk(seed):
    covariance, current, free = book(seed, holdings=25)
    rules = Constraints(each("cap", 24, highest=0.15), 0.4)
    weights = target_weights(covariance, current, free, rules, band=0.03)
    sizes = np.abs(weights - current)
    assert sizes[sizes > 0].min() >= 0.03 - 1e-7
    assert weights.sum() == pytest.approx(current.sum())
    assert not rules.broken_by(weights, current)
    assert weights @ covariance @ weights < current @ covariance @ current


def test_a_bound_outranks_the_band():
    covariance, current, free = book(0)
    rules = Constraints((Bound("A", (0,), highest=current[0] - 0.001),))
    weights = target_weights(covariance, current, free, rules, band=0.9)
    assert not rules.broken_by(weights, current)
    assert np.count_nonzero(weights != current) == 2


@pytest.mark.parametrize("seed", range(20))
def test_whole_shares_respect_the_constraints_and_borrow_nothing(seed):
    covariance, current, free = book(seed, holdings=15)
    share_weights = np.random.default_rng(seed).uniform(1e-5, 2e-3, 15)
    rules = Constraints((*each("cap", 14, highest=0.15), Bound("s", (0, 1, 2), 0.2, 0.3)), 0.3)
    target = target_weights(covariance, current, free, rules)

    shares = whole_shares(target, current, share_weights, rules)

    weights = current + shares * share_weights
    assert np.array_equal(shares, np.round(shares))
    assert not shares[target == current].any()
    assert weights[free].min() >= 0
    assert -0.005 < weights.sum() - current.sum() <= 1e-12
    assert not rules.broken_by(weights, current)
    assert turnover(weights, target) < 0.01


def test_a_holding_is_sold_to_the_last_share():
    current, share_weights = np.array([0.3, 0.7]), np.array([0.1, 0.07])
    shares = whole_shares(np.array([0.0, 1.0]), current, share_weights, Constraints())
    assert shares.tolist() == [-3, 4]
