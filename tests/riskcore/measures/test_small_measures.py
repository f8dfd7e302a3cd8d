import numpy as np
import pytest

from riskcore.errors import DataError
from riskcore.measures.beta import against_benchmark
from riskcore.measures.concentration import diversification_ratio
from riskcore.measures.drawdown import drawdowns_pct
from riskcore.stress.shocks import conditional_moves


def test_a_first_days_fall_is_a_drawdown():
    assert drawdowns_pct([-10, 5, 20, -50]) == pytest.approx([10, 5.5, 0, 50])


def test_drawdown_runs_from_nothing_to_everything():
    assert list(drawdowns_pct([1, 2])) == [0, 0]
    assert list(drawdowns_pct([-150, -150])) == [100, 100]
    with pytest.raises(DataError, match="missing"):
        drawdowns_pct([1, np.nan])


def test_four_independent_holdings_halve_risk():
    assert diversification_ratio(np.array([1.0, -1, 1, 1]), np.eye(4)) == pytest.approx(2)


def test_beta_ignores_a_gap_and_the_day_that_makes_it_up():
    benchmark = np.random.default_rng(0).standard_normal(100)
    book = 2 * benchmark
    benchmark[50:52] = np.nan, benchmark[50:52].sum()
    assert against_benchmark(book, benchmark)[0] == pytest.approx(2)
    assert against_benchmark(book[:59], benchmark[:59]) is None


def test_followers_move_as_a_regression_predicts():
    rng = np.random.default_rng(1)
    sample = rng.standard_normal((500, 4)) @ rng.standard_normal((4, 4))
    slopes = np.linalg.lstsq(sample[:, [3, 1]], sample)[0]
    moves = np.array([-10.0, 2.0])
    assert conditional_moves(sample.T @ sample, [3, 1], moves) == pytest.approx(moves @ slopes)


def test_twins_may_move_together_but_not_apart():
    covariance = np.array([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])
    assert conditional_moves(covariance, [0, 1], np.array([-8.0, -8]))[2] == pytest.approx(-4)
    with pytest.raises(DataError, match="almost as one"):
        conditional_moves(covariance, [0, 1], np.array([-8.0, 8]))


def test_a_nearly_constant_instrument_cannot_lead_the_others():
    with pytest.raises(DataError, match="hardly varies"):
        conditional_moves(np.array([[1e-6, 1e-4], [1e-4, 1]]), [0], np.array([-5.0]))
