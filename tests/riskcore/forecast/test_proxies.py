import numpy as np
import pytest

from riskcore.forecast.proxies import fill_unobserved, proxy_fill
from riskcore.market.panel import ReturnPanel

DAYS = 3000
DATES = np.busday_offset("2010-01-04", np.arange(DAYS))


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((DAYS, *shape))


def listed_late(returns, own_days):
    return np.where(np.arange(DAYS) < DAYS - own_days, np.nan, returns)


def test_a_new_listing_keeps_its_beta_and_its_own_risk():
    index = noise(0)
    own = 1.5 * index + 2 * noise(1)
    panel = ReturnPanel(DATES, ("NEW",), listed_late(own, 1000)[:, None], {"NEW": index})

    filled = fill_unobserved(panel)[:, 0]

    np.testing.assert_array_equal(filled[2000:], own[2000:])
    beta = np.polyfit(index[:2000], filled[:2000], 1)[0]
    assert beta == pytest.approx(1.5, abs=0.2)
    assert np.std(filled[:2000] - beta * index[:2000]) == pytest.approx(2, rel=0.08)


def test_a_holding_with_no_returns_is_as_risky_as_a_typical_one():
    returns = noise(0, 1) + 1.5 * noise(1, 12)
    returns[:, 0] = np.nan

    filled = fill_unobserved(ReturnPanel(DATES, tuple("ABCDEFGHIJKL"), returns))

    assert filled[:, 0].std() == pytest.approx(np.hypot(1, 1.5), rel=0.08)
    assert np.corrcoef(filled[:, 0], filled[:, 1:].mean(axis=1))[0, 1] > 0.5


def test_a_bill_fund_does_not_take_on_its_neighbours_risk():
    returns = np.column_stack([listed_late(0.02 * noise(0), 100), 2 * noise(1)])

    filled = fill_unobserved(ReturnPanel(DATES, ("BILLS", "STOCK"), returns))

    assert filled[:2900, 0].std() == pytest.approx(0.02, rel=0.25)


@pytest.mark.parametrize("others", [np.empty((DAYS, 0)), np.zeros((DAYS, 1))])
def test_with_nothing_to_follow_a_gap_has_the_holdings_own_volatility(others):
    returns = np.column_stack([listed_late(3 * noise(0), 1000), others])

    filled = fill_unobserved(ReturnPanel(DATES, ("A", "B")[: returns.shape[1]], returns))

    assert filled[:2000, 0].std() == pytest.approx(3, rel=0.1)


def test_two_new_listings_do_not_share_their_residuals():
    returns = np.full((DAYS, 2), np.nan)
    index = noise(0)

    filled = fill_unobserved(ReturnPanel(DATES, ("A", "B"), returns, {"A": index, "B": index}))

    assert abs(np.corrcoef((filled - index[:, None]).T)[0, 1]) < 0.06


def test_stand_ins_depend_on_neither_column_order_nor_later_days():
    returns = noise(0, 1) + noise(1, 4)
    returns[np.random.default_rng(2).random(returns.shape) < 0.2] = np.nan
    panel = ReturnPanel(DATES, tuple("ABCD"), returns)

    whole = proxy_fill(panel, fitted_days=1000).returns_pct
    cut = proxy_fill(panel.through(DATES[1019]), fitted_days=1000).returns_pct
    turned = proxy_fill(panel.select("DCBA"), fitted_days=1000).returns_pct

    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(cut, whole[:1020])
    np.testing.assert_allclose(turned[:, ::-1], whole, atol=1e-10)
